//! What every observer looks like, and what it is shown.

use std::ops::Range;

use serde_json::Value;
use stdg_forms::DataError;
use stdg_measure::{Instant, Maps, Periodic, Slab, Smoothed};
use stdg_mesh::{Partition, Point};
use stdg_output::checkpoint::{Checkpoint, Draft};

use crate::cells::Cells;
use crate::error::Result;
use crate::progress::Messages;
use crate::setting::Setting;

/// What an observer may use.
pub(crate) struct Context<'a> {
    pub setting: &'a Setting<'a>,
    pub cells: Cells,
    pub messages: Messages,
    /// False if `adaptivity.steps` will solve the whole run again with other degrees, and so replace these results.
    pub is_last_pass: bool,
    /// The statistics, once they are finished. All ranks along time have them.
    pub maps: Option<Maps>,
    /// The same for the heat.
    pub warmed: Option<Warmed>,
    /// What the higher harmonics lose or lack, over the fundamental, once that is known.
    pub error_of_harmonics: f64,
    /// Whether a shock has been seen, so that the march now captures shocks.
    pub is_capturing: bool,
    /// What that takes from the peaks, over their height.
    pub error_of_fronts: f64,
    /// Whether an observer has given up finishing, because the run is to stop.
    pub is_cut_short: bool,
}

/// What `heat` has done to the own cells.
pub(crate) struct Warmed {
    pub initial: f64,
    pub outcome: stdg_heat::Outcome,
}

impl Warmed {
    pub const NAMES: [&str; 2] = ["temperature", "dose"];

    /// The highest temperature and the dose at a point of an own cell.
    pub fn at(&self, cell: usize, reference: Point) -> [f64; 2] {
        [self.initial + self.outcome.rise.at(cell, reference), self.outcome.log_dose.at(cell, reference).exp2()]
    }
}

/// A solved window of slabs.
pub(crate) struct Finished<'a> {
    /// The slabs of the window, on all ranks along time.
    pub slabs: Range<u64>,
    /// This rank's share of them.
    pub own: Vec<Slab<'a>>,
    /// The instant before the first own slab.
    pub before: &'a Instant,
    /// The end of each own slab.
    pub ends: &'a [Instant],
    /// While shocks are captured, a window is one slab. This is what the viscosity has done to its end.
    pub smoothed: Option<&'a Smoothed>,
}

/// One of this rank's slabs in a window.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub slab: Slab<'a>,
    /// Its place in the window, from 0.
    pub position: usize,
    pub before: &'a Instant,
    pub end: &'a Instant,
}

impl Finished<'_> {
    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        let befores = std::iter::once(self.before).chain(self.ends);
        self.own.iter().zip(befores.zip(self.ends)).map(|(&slab, (before, end))| Step {
            slab,
            position: (slab.index - self.slabs.start) as usize,
            before,
            end,
        })
    }

    pub fn count(&self) -> usize {
        (self.slabs.end - self.slabs.start) as usize
    }
}

/// Something that follows a run and writes a result. The methods come in the order in which a run calls them, and all
/// but [`Self::measure`] and the three that only answer are collective.
#[expect(unused_variables, reason = "an observer does nothing where it has nothing to do")]
pub(crate) trait Observer {
    /// The files that it leaves in the output directory.
    fn files(&self, setting: &Setting) -> Vec<String> {
        Vec::new()
    }

    /// The memory that it needs for each cell, summed over the ranks along time.
    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        0.0
    }

    /// Refuses a case that it could not finish. It must not change a file.
    fn examine(&self, context: &Context) -> Result<()> {
        Ok(())
    }

    /// Takes up what [`Self::save`] stored. It must not change a file yet.
    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        Ok(())
    }

    /// Starts its files, or puts them back as they were at the checkpoint.
    fn open(&mut self, context: &mut Context) -> Result<()> {
        Ok(())
    }

    /// Sees the initial data, at the start of every solve.
    fn start(&mut self, context: &mut Context, initial: &Instant) -> Result<()> {
        Ok(())
    }

    /// Whether it looks at the jumps across faces in this slab. Otherwise the slab may come without its traces.
    fn reads_faces(&self, setting: &Setting, slab: u64) -> bool {
        false
    }

    /// Does what [`Self::measure`] needs of other ranks, before each window.
    fn prepare(&mut self, context: &Context) {}

    /// Looks at this rank's slabs, without talking to other ranks. Returns numbers to be summed over all ranks, as
    /// many on each. The sums of all observers travel together.
    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        Ok(Vec::new())
    }

    /// Gets the `sums` of what [`Self::measure`] returned. An error may be one rank's alone.
    fn record(&mut self, context: &mut Context, window: &Finished, sums: &[f64]) -> Result<()> {
        Ok(())
    }

    /// Sees a solved steady state. A steady solve calls this once, in place of `start`, `measure` and `record`.
    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        Ok(())
    }

    /// Moves what it keeps for each cell from one partition to another.
    fn redistribute(&mut self, setting: &Setting, partitions: [&Partition; 2]) {}

    /// Names the cause of a failed solve, if it can. `ends` are this rank's unconverged slabs, by number.
    fn diagnose(&mut self, context: &mut Context, ends: &[(u64, Instant)]) -> Option<String> {
        None
    }

    /// Adds what it needs to go on to a checkpoint.
    fn save<'a>(&'a mut self, context: &Context, draft: &mut Draft<'a>) {}

    /// Writes what needs the whole run.
    fn finish(&mut self, context: &mut Context) -> Result<()> {
        Ok(())
    }

    /// Adds its keys to `summary.json`.
    fn summarize(&self, summary: &mut Value) {}
}
