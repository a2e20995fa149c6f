//! Which cells share a batch, and the order in which a sweep takes the batches.
//!
//! Gauss–Seidel converges twice as fast as Jacobi only where one of two neighbors waits for the other. So neighbors
//! are kept out of one batch, and across a border the higher rank goes first.

use stdg_mesh::{Across, Face, Part};

use super::Batch;
use crate::simd::LANES;

/// The batches of a slab, by the ghosts that they read.
#[derive(Default)]
pub struct Stages {
    /// None.
    pub inner: Vec<u32>,
    /// Those of a lower rank.
    pub early: Vec<u32>,
    /// Only those of higher ranks.
    pub late: Vec<u32>,
}

/// For each own cell, whether it touches a lower rank and whether it touches a higher one.
pub(super) fn contacts(part: &Part) -> Vec<[bool; 2]> {
    let mut contacts = vec![[false; 2]; part.owned()];
    for border in part.borders() {
        border.send.iter().for_each(|&(cell, _)| contacts[cell][usize::from(border.rank > part.rank())] = true);
    }
    contacts
}

impl Stages {
    pub(super) fn new(batches: &[Batch], contacts: &[[bool; 2]]) -> Self {
        let mut stages = Self::default();
        for (index, batch) in batches.iter().enumerate() {
            let stage = match [0, 1].map(|side| batch.cells.iter().any(|&cell| contacts[cell][side])) {
                [true, _] => &mut stages.early,
                [false, true] => &mut stages.late,
                [false, false] => &mut stages.inner,
            };
            stage.push(index as u32);
        }
        stages
    }
}

/// The cells of each batch, and how many of them it uses, for like cells listed row by row.
pub(super) fn arrange(part: &Part, contacts: &[[bool; 2]], cells: &[usize]) -> Vec<([usize; LANES], usize)> {
    let (early, others): (Vec<usize>, Vec<usize>) = cells.iter().partition(|&&cell| contacts[cell][0]);
    if early.len() >= LANES && others.iter().filter(|&&cell| contacts[cell][1]).count() >= LANES {
        [stretches(part, &early), stretches(part, &others)].concat()
    } else {
        stretches(part, cells)
    }
}

/// Cuts the list into one stretch for each lane; batch b holds the b-th cell of every stretch. So the neighbors of a
/// batch across a face are mostly another batch, lane for lane.
fn stretches(part: &Part, cells: &[usize]) -> Vec<([usize; LANES], usize)> {
    let stretches: Vec<_> = cells.chunks(cells.len().div_ceil(LANES)).collect();
    let touch = |a: usize, b: usize| {
        Face::all(part.mesh().dimension()).any(|face| matches!(part.across(a, face), Across::Cell(o) if o.cell == b))
    };
    // Where a stretch is a single row or plane, every second one runs a cell ahead.
    let lead = usize::from(stretches.len() > 1 && touch(stretches[0][0], stretches[1][0]));
    let batch = |b: usize| {
        let used = stretches.iter().filter(|stretch| b < stretch.len()).count();
        let cell = |lane: usize| stretches[lane][(b + lead * (lane % 2)) % stretches[lane].len()];
        (std::array::from_fn(|lane| cell(if lane < used { lane } else { 0 })), used)
    };
    (0..stretches[0].len()).map(batch).collect()
}
