//! `errors` in the summary: the distance from the `exact` solution.

use serde_json::{Value, json};
use stdg_case::Case;
use stdg_forms::DataError;
use stdg_measure::{Instant, Periodic};
use stdg_output::checkpoint::{Checkpoint, Draft};

use crate::error::{Result, agree};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

/// The squares of the norms, over the slabs so far.
#[derive(Default)]
pub(super) struct Errors {
    l2: f64,
    dg: f64,
    /// The part of `dg` at the final time, which a later `time.end` replaces.
    at_end: f64,
}

impl Errors {
    pub fn new(case: &Case) -> Option<Self> {
        case.problem.exact.is_some().then(Self::default)
    }
}

impl Observer for Errors {
    fn restore(&mut self, _: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        [self.l2, self.dg, self.at_end] = checkpoint.state.tally.pass.errors;
        Ok(())
    }

    fn start(&mut self, _: &mut Context, _: &Instant) -> Result<()> {
        *self = Self::default();
        Ok(())
    }

    fn reads_faces(&self, _: &Setting, _: u64) -> bool {
        true
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        let scratch = &mut context.cells.scratch;
        let mut own = Self::default();
        for step in window.steps() {
            let errors = scratch.errors(step.slab, step.before)?;
            own.l2 += errors.l2;
            own.dg += errors.dg;
            if step.slab.index + 1 == step.slab.time.slabs {
                own.at_end = scratch.final_error(step.slab)?;
            }
        }
        Ok(vec![own.l2, own.dg, own.at_end])
    }

    fn record(&mut self, _: &mut Context, _: &Finished, sums: &[f64]) -> Result<()> {
        self.l2 += sums[0];
        self.dg += sums[1];
        self.at_end = sums[2];
        Ok(())
    }

    fn save(&mut self, _: &Context, draft: &mut Draft) {
        draft.state.tally.pass.errors = [self.l2, self.dg, self.at_end];
    }

    fn summarize(&self, summary: &mut Value) {
        summary["errors"] = json!({"l2": self.l2.sqrt(), "dg": (self.dg + self.at_end).sqrt()});
    }
}

/// The L² error of a steady state, over one period.
pub(super) struct PeriodicErrors {
    l2: Option<f64>,
}

impl PeriodicErrors {
    pub fn new(case: &Case) -> Option<Self> {
        case.problem.exact.is_some().then_some(Self { l2: None })
    }
}

impl Observer for PeriodicErrors {
    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let setting = context.setting;
        let own = context.cells.scratch.period_error(solution).map_err(|error| setting.bad_data(error));
        self.l2 = Some(setting.ranks.world.sum([agree(&setting.ranks.world, own)?])[0].sqrt());
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        if let Some(l2) = self.l2 {
            summary["errors"] = json!({"l2": l2});
        }
    }
}
