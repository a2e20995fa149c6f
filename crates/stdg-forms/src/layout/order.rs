//! Which cells share a batch, and the order in which a sweep takes the batches.
//!
//! Gauss–Seidel converges twice as fast as Jacobi only where one of two neighbors waits for the other. So neighbors
//! are kept out of one batch, and across a border the higher rank goes first.

use stdg_mesh::{Across, Face, Part};
use stdg_tensor::LANES;

use crate::batch::Batch;

/// The batches of a slab, by the ghosts that they read.
#[derive(Default)]
pub struct Stages {
    /// The batches that read no ghost.
    pub inner: Vec<u32>,
    /// The batches that read ghosts of a lower rank.
    pub early: Vec<u32>,
    /// The batches that read ghosts of higher ranks only.
    pub late: Vec<u32>,
}

/// The other ranks that a cell shares a face with.
#[derive(Clone, Copy, Default)]
pub(super) struct Contact {
    lower_rank: bool,
    higher_rank: bool,
}

/// The contacts of each own cell.
pub(super) fn contacts(part: &Part) -> Vec<Contact> {
    let mut contacts = vec![Contact::default(); part.owned()];
    for border in part.borders() {
        for &(cell, _) in &border.send {
            contacts[cell].lower_rank |= border.rank < part.rank();
            contacts[cell].higher_rank |= border.rank > part.rank();
        }
    }
    contacts
}

impl Stages {
    pub(super) fn new(batches: &[Batch], contacts: &[Contact]) -> Self {
        let mut stages = Self::default();
        for (index, batch) in batches.iter().enumerate() {
            let stage = if batch.cells.iter().any(|&cell| contacts[cell].lower_rank) {
                &mut stages.early
            } else if batch.cells.iter().any(|&cell| contacts[cell].higher_rank) {
                &mut stages.late
            } else {
                &mut stages.inner
            };
            stage.push(index as u32);
        }
        stages
    }
}

/// Which cells share a batch.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    /// Cells far apart, for sweeps over batches.
    Stretches,
    /// Cells close together, so that a wave reaches few batches.
    Clusters,
}

/// The cells of each batch, and how many of them it uses, for like cells listed row by row.
pub(super) fn arrange(
    part: &Part,
    contacts: &[Contact],
    mut cells: Vec<usize>,
    packing: Packing,
) -> Vec<([usize; LANES], usize)> {
    if packing == Packing::Clusters {
        // Any range of cell numbers is compact.
        cells.sort_unstable();
        let batch = |cells: &[usize]| (std::array::from_fn(|lane| *cells.get(lane).unwrap_or(&cells[0])), cells.len());
        return cells.chunks(LANES).map(batch).collect();
    }
    let (early, others): (Vec<usize>, Vec<usize>) = cells.iter().partition(|&&cell| contacts[cell].lower_rank);
    if early.len() >= LANES && others.iter().filter(|&&cell| contacts[cell].higher_rank).count() >= LANES {
        [stretches(part, &early), stretches(part, &others)].concat()
    } else {
        stretches(part, &cells)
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
