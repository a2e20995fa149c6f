//! The times of the rows of `probes.csv` and `elements.csv`.

use std::ops::Range;

use stdg_case::{Case, Probe};
use stdg_comm::Group;
use stdg_measure::Periodic;

use crate::observer::Finished;

/// Unless the case sets a step, the rows in a period of the highest harmonic.
const ROWS_IN_PERIOD: usize = 64;

/// Those of one window.
pub(super) struct Rows<'a> {
    case: &'a Case,
    all: Range<u64>,
}

/// The rows that lie in these slabs; row 0 is at t = 0.
fn within(case: &Case, slabs: Range<u64>) -> Range<u64> {
    let first_after = |slab: u64| match case.output.probe_step {
        // A row that rounding has put just past the end of a slab still belongs to it.
        Some(step) => 1 + ((case.time.at(slab, 0.0) + 1e-7 * step.min(case.time.step())) / step) as u64,
        None => 1 + slab,
    };
    first_after(slabs.start)..first_after(slabs.end)
}

impl<'a> Rows<'a> {
    pub fn new(case: &'a Case, window: &Finished) -> Self {
        Self { case, all: within(case, window.slabs.clone()) }
    }

    pub fn count(&self) -> usize {
        (self.all.end - self.all.start) as usize
    }

    fn time_of(&self, row: u64) -> f64 {
        self.case.output.probe_step.map_or(self.case.time.at(row, 0.0), |step| row as f64 * step)
    }

    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.all.clone().map(|row| self.time_of(row))
    }

    /// Each row of a slab, counted from the window's first, with the fraction of the slab at which it lies.
    pub fn in_slab(&self, slab: u64) -> impl Iterator<Item = (usize, f64)> {
        let time = self.case.time;
        within(self.case, slab..slab + 1).map(move |row| {
            let fraction =
                self.case.output.probe_step.map_or(1.0, |_| (self.time_of(row) - time.at(slab, 0.0)) / time.step());
            ((row - self.all.start) as usize, fraction.min(1.0))
        })
    }
}

/// One period of a steady state, with both of its ends.
pub(super) fn of_period(case: &Case, solution: &Periodic) -> Vec<f64> {
    let period = case.time.end;
    let step = case.output.probe_step.unwrap_or(period / (ROWS_IN_PERIOD * solution.period.harmonics) as f64);
    (0..=(period / step + 1e-7) as u64).map(|row| row as f64 * step).collect()
}

/// Collective. For each point, the harmonics that count for its waveform: those that all of its cells carry.
pub(super) fn carried<'a>(world: &Group, solution: &Periodic, points: impl Iterator<Item = &'a Probe>) -> Vec<usize> {
    let mut left_out: Vec<_> = points.map(|point| solution.left_out(&point.cells)).collect();
    world.max_each(&mut left_out);
    left_out.into_iter().map(|left_out| solution.harmonics.len() - left_out as usize).collect()
}
