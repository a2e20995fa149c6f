//! A block inverse applied to a batch, in single precision.
//!
//! In the eigenvectors of T, each pair of modes in time is one complex unknown in space.

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::simd::{Lanes, Mixer};
use stdg_tensor::{MAX_MODES, Pack, array, vectorized};

use crate::kernel::{Cube, Kernel, rolled};

/// Unknowns in space that couple only with each other, and the inverse (X, Y; −Y, X) of their matrix.
pub struct Group {
    /// The pair of modes in time.
    pub pair: usize,
    /// The unknowns, counted within one pair.
    pub indices: Vec<u32>,
    /// (X, Y) in tiles of rows, each tile column by column.
    pub inverse: Vec<[f32; 2]>,
}

/// Overwrites some lanes of a solution, given the defect. Both are in the eigenvectors of T.
pub type Exceptions<'a> = &'a dyn Fn(&[Pack], &mut [Pack]);

/// The block inverse of a batch, as the kernel reads it.
pub struct Inverse<'a> {
    /// Into the eigenvectors of T, and back.
    pub time_bases: &'a [TimeMatrix; 2],
    /// The shared inverse.
    pub groups: &'a [Group],
    /// Unless the cells lie along the axes: the rotation into their frames, by rows.
    pub rotation: Option<&'a [Pack]>,
    /// For the cells that have an inverse of their own.
    pub exceptions: Option<Exceptions<'a>>,
    /// From scaled unknowns to physical ones, for p and for v.
    pub scale: &'a [Pack; 2],
}

const MOST_PAIRS: usize = MAX_MODES.div_ceil(2);

/// Keeps sums of squares away from subnormal numbers, which are slow on some machines.
const SMALLEST_SUM: f64 = 1e-30;

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    const POINTS: usize = N * N * Z;

    /// Even tiles for a brick's largest group: the one whose p is even along every axis.
    pub(super) const TILE: usize = {
        let rows = N.div_ceil(2).pow(D as u32 - 1) * (N.div_ceil(2) + D * (N / 2));
        rows.div_ceil(rows.div_ceil(T::SUMS))
    };

    pub(super) fn add_inverse(
        inverse: &Inverse,
        [load, product]: [&[Pack]; 2],
        u: &mut [Pack],
        spare: &mut [Pack],
    ) -> f64 {
        let size = C * Self::POINTS;
        let pairs = u.len() / (C * Self::POINTS);
        let (defect, rest) = spare.split_at_mut(u.len());
        let (solution, rotated) = rest[..2 * u.len()].split_at_mut(u.len());
        vectorized! {
            let load: &[T] = cast_slice(load);
            let product: &[T] = cast_slice(product);
            for j in 0..pairs {
                let defect: &mut [T] = cast_slice_mut(&mut defect[j * size..][..size]);
                for a in 0..pairs {
                    let into = Mixer::new(&inverse.time_bases[0], [j, a]);
                    let load = &load[a * size..][..size];
                    let product = &product[a * size..][..size];
                    for line in rolled(size / N) {
                        for k in 0..N {
                            let i = line * N + k;
                            defect[i] = into.onto(if a == 0 { T::splat(0.0) } else { defect[i] }, load[i] - product[i]);
                        }
                    }
                }
            }
            if let Some(rotation) = inverse.rotation {
                rotated.copy_from_slice(defect);
                Self::rotate::<false>(rotation, cast_slice_mut(rotated));
            }
            let right = if inverse.rotation.is_some() { &*rotated } else { &*defect };
            for group in inverse.groups {
                let pair = group.pair * size..(group.pair + 1) * size;
                Self::multiply(group, cast_slice(&right[pair.clone()]), cast_slice_mut(&mut solution[pair]));
            }
            if let Some(rotation) = inverse.rotation {
                Self::rotate::<true>(rotation, cast_slice_mut(solution));
            }
            if let Some(exceptions) = inverse.exceptions {
                exceptions(defect, solution);
            }
            Self::add_step(inverse, cast_slice(solution), cast_slice_mut(u))
        }
    }

    /// Turns each velocity by `rotation`, or `BACK`.
    #[inline(always)]
    fn rotate<const BACK: bool>(rotation: &[Pack], x: &mut [[Cube<T, N, Z>; C]]) {
        let rows: [[T; D]; D] = array!(|r| array!(|k| T::load(&rotation[if BACK { k * D + r } else { r * D + k }])));
        for cubes in x {
            for point in rolled(Self::POINTS) {
                let v: [T; D] = array!(|k| cubes[k + 1].as_flattened().as_flattened()[point]);
                for r in 0..D {
                    let mut sum = rows[r][0] * v[0];
                    for k in 1..D {
                        sum = sum.plus(rows[r][k], v[k]);
                    }
                    cubes[r + 1].as_flattened_mut().as_flattened_mut()[point] = sum;
                }
            }
        }
    }

    #[inline(always)]
    fn multiply(group: &Group, x: &[T], y: &mut [T]) {
        let count = group.indices.len();
        let signs = T::by_mode([1.0, -1.0]);
        for tile in 0..count.div_ceil(Self::TILE) {
            let entries = &group.inverse[tile * count * Self::TILE..][..count * Self::TILE];
            let mut sums = [T::splat(0.0); 12];
            for (j, &index) in group.indices.iter().enumerate() {
                let column = &entries[j * Self::TILE..][..Self::TILE];
                let entry = x[index as usize];
                let turned = entry.swapped() * signs;
                for row in 0..Self::TILE {
                    sums[row].add_scaled(column[row][0].into(), entry);
                    sums[row].add_scaled(column[row][1].into(), turned);
                }
            }
            for row in 0..Self::TILE {
                if let Some(&index) = group.indices.get(tile * Self::TILE + row) {
                    y[index as usize] = sums[row];
                }
            }
        }
    }

    /// Adds the solution to `u` in its basis and units. Returns the sum of its squares.
    #[inline(always)]
    fn add_step(inverse: &Inverse, solution: &[[Cube<T, N, Z>; C]], u: &mut [[Cube<T, N, Z>; C]]) -> f64 {
        let pairs = u.len().min(MOST_PAIRS);
        let mut squares = [T::splat(SMALLEST_SUM); N];
        for a in 0..pairs {
            let mut back = [Mixer::<T>::new(&inverse.time_bases[1], [a, 0]); MOST_PAIRS];
            for j in 1..pairs {
                back[j] = Mixer::new(&inverse.time_bases[1], [a, j]);
            }
            for c in rolled(C) {
                let scale = T::load(&inverse.scale[c.min(1)]);
                for line in rolled(N * Z) {
                    let mut step = [T::splat(0.0); N];
                    for j in 0..pairs {
                        step = array!(|i| back[j].onto(step[i], solution[j][c].as_flattened()[line][i]));
                    }
                    let u = &mut u[a][c].as_flattened_mut()[line];
                    for i in 0..N {
                        u[i] = u[i].plus(scale, step[i]);
                        squares[i] = squares[i].plus(step[i], step[i]);
                    }
                }
            }
        }
        for i in 1..N {
            squares[0] += squares[i];
        }
        let [a, b, c, d]: [[f32; 4]; 4] = bytemuck::cast(squares[0]);
        let quarter: [f32; 4] = array!(|i| (a[i] + b[i]) + (c[i] + d[i]));
        f64::from((quarter[0] + quarter[2]) + (quarter[1] + quarter[3]))
    }
}
