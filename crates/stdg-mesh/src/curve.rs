//! Numbers the cells of a grid by halving its longest side again and again.

pub(crate) type Index = [u64; 3];

/// Descends to one cell. `upper_half` is told the axis, the first index and the first number of the upper half.
fn descend(mut extent: Index, upper_half: impl Fn(usize, u64, u64) -> bool) -> (Index, u64) {
    let mut index = [0; 3];
    let mut number = 0;
    loop {
        // Ties go to the last axis, which keeps rows along x long.
        let axis = (0..3).max_by_key(|&axis| extent[axis]).unwrap_or(0);
        if extent[axis] == 1 {
            return (index, number);
        }
        let half = extent[axis] / 2;
        let below = half * extent[(axis + 1) % 3] * extent[(axis + 2) % 3];
        if upper_half(axis, index[axis] + half, number + below) {
            index[axis] += half;
            number += below;
            extent[axis] -= half;
        } else {
            extent[axis] = half;
        }
    }
}

pub(crate) fn number(extent: Index, index: Index) -> u64 {
    descend(extent, |axis, first, _| index[axis] >= first).1
}

pub(crate) fn index(extent: Index, number: u64) -> Index {
    descend(extent, |_, _, first| number >= first).0
}
