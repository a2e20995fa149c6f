//! Which cells share a batch, and the order in which a sweep takes the batches.
//!
//! Gauss–Seidel converges twice as fast as Jacobi only where one of two neighbors waits for the other. So neighbors
//! are kept out of one batch, and across a border the higher rank goes first.

use stdg_mesh::{Across, Face, Part};

use super::Batch;
use crate::simd::LANES;

/// The most visits to one batch in a sweep, and the most to all of them over their number.
const MOST_VISITS: [usize; 2] = [24, 2];

/// The batches of a slab, by the ghosts that they read.
#[derive(Default)]
pub struct Stages {
    /// None.
    pub inner: Vec<u32>,
    /// Those of a lower rank.
    pub early: Vec<u32>,
    /// Only those of higher ranks.
    pub late: Vec<u32>,
    /// What a sweep ends with: further visits to the few batches that converge much more slowly than the rest.
    pub repeats: Vec<u32>,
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
    pub(super) fn new(batches: &[Batch], contacts: &[[bool; 2]], stiffness: impl Fn(&Batch) -> f64) -> Self {
        let mut stages =
            Self { repeats: repeats(&batches.iter().map(stiffness).collect::<Vec<_>>()), ..Self::default() };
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

/// Visits each batch as many times as it is stiffer than the median one, in rounds.
fn repeats(stiffness: &[f64]) -> Vec<u32> {
    let mut sorted = stiffness.to_vec();
    let mut repeats = Vec::new();
    sorted.sort_by(f64::total_cmp);
    let Some(median) = sorted.get(sorted.len() / 2) else { return repeats };
    for visits in 2..=MOST_VISITS[0] {
        let round = (0..stiffness.len() as u32).filter(|&batch| stiffness[batch as usize] >= visits as f64 * median);
        if stiffness.len() + repeats.len() + round.clone().count() > MOST_VISITS[1] * stiffness.len() {
            break;
        }
        repeats.extend(round);
    }
    repeats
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
