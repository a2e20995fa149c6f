//! How slabs form windows, and how ranks share them.

use std::ops::Range;

use stdg_case::{Case, Strategy, WindowLength};
use stdg_tensor::Degree;

use crate::error::{Error, Result};

/// With fewer cells than this a rank leaves half of its SIMD lanes empty, and `auto` turns to time.
const FEWEST_CELLS: u64 = 4;
/// Longer pipelines cost more iterations than they gain.
const MOST_AUTOMATIC_TIME_RANKS: u64 = 8;

#[derive(Clone, Copy)]
pub(crate) struct Arrangement {
    pub time_ranks: usize,
    /// The slabs in a window.
    pub window: u64,
}

impl Arrangement {
    pub fn new(case: &Case, ranks: usize) -> Result<Self> {
        let ranks = ranks as u64;
        let slabs = case.time.slabs;
        let chosen = match case.solver.window {
            WindowLength::Auto => None,
            WindowLength::All => Some(slabs),
            WindowLength::Slabs(window) => Some(window.min(slabs)),
        };
        let time_ranks = case.solver.time_ranks.map_or_else(
            || {
                let mut divisors = (1..=chosen.unwrap_or(slabs).min(MOST_AUTOMATIC_TIME_RANKS))
                    .filter(|count| ranks.is_multiple_of(*count));
                let enough = divisors.clone().find(|count| case.mesh.cells() * count >= FEWEST_CELLS * ranks);
                enough.or_else(|| divisors.next_back()).unwrap_or(1)
            },
            |count| count as u64,
        );
        if !ranks.is_multiple_of(time_ranks) {
            let cause = format!(
                "{time_ranks} does not divide the {ranks} rank(s); start a multiple of {time_ranks} with mpirun -n"
            );
            return Err(Error::input(case.blame("solver.time_ranks", cause)));
        }
        Ok(Self { time_ranks: time_ranks as usize, window: chosen.unwrap_or(time_ranks.min(slabs)) })
    }

    /// The slabs of a window that a rank along time gets. Only the last ranks can be left with none.
    pub fn share(&self, slabs: &Range<u64>, time_rank: usize) -> Range<u64> {
        let count = slabs.end - slabs.start;
        let ranks = self.time_ranks as u64;
        let first = |rank: u64| slabs.start + rank * (count / ranks) + rank.min(count % ranks);
        first(time_rank as u64)..first(time_rank as u64 + 1)
    }

    /// Fails if a window of this many unknowns has more than PETSc can index.
    pub fn check_indices(&self, case: &Case, unknowns: f64) -> Result<()> {
        if unknowns <= stdg_petsc::MAX_INDEX as f64 {
            return Ok(());
        }
        let shorter = if self.window > 1 { "use a shorter `solver.window`, or " } else { "" };
        let cause = format!(
            "a window has {unknowns:.3e} unknowns, more than the {} that this 32-bit PETSc can index; {shorter}build against a \
             64-bit PETSc (--with-64-bit-indices, or libpetsc64-real-dev)",
            stdg_petsc::MAX_INDEX
        );
        Err(Error::input(case.blame("solver.window", cause)))
    }
}

/// The highest degrees that any cell can reach.
pub(crate) fn highest_degree(case: &Case) -> Degree {
    let Some(adaptivity) = case.adaptivity else { return case.degree };
    match adaptivity.strategy {
        Strategy::Tolerance(_) => adaptivity.limits.highest,
        Strategy::Refinements(marking) => {
            let steps = marking.steps as u8;
            Degree { time: case.degree.time + steps, space: case.degree.space + steps }.meet(adaptivity.limits.highest)
        }
    }
}
