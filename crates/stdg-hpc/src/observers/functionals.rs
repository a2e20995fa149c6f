//! `functionals.csv`: P and E at the end of every slab. This is the plainest observer, and the one to copy.

use stdg_case::Case;
use stdg_forms::DataError;
use stdg_measure::Instant;
use stdg_output::checkpoint::{Checkpoint, Draft};

use super::table::TimeTable;
use crate::error::Result;
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

pub(super) struct Functionals {
    table: TimeTable,
}

impl Functionals {
    pub fn new(_: &Case) -> Option<Self> {
        Some(Self { table: TimeTable::new("functionals", vec!["P".into(), "E".into()]) })
    }
}

/// This rank's share of a row.
fn row(context: &mut Context, instant: &Instant) -> [f64; 2] {
    let functionals = context.cells.scratch.functionals(&instant.layout, &instant.values);
    [functionals.pressure, functionals.energy]
}

impl Observer for Functionals {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![self.table.file()]
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        self.table.restore(context.setting, checkpoint)
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.table.open(context.setting)
    }

    fn start(&mut self, context: &mut Context, initial: &Instant) -> Result<()> {
        self.table.start(context.setting, row(context, initial).into())
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        let mut rows = vec![[0.0; 2]; window.count()];
        window.steps().for_each(|step| rows[step.position] = row(context, step.end));
        Ok(rows.into_flattened())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, sums: &[f64]) -> Result<()> {
        let time = context.setting.case.time;
        self.table.append(window.slabs.clone().map(|slab| time.at(slab, 1.0)), sums)
    }

    fn save<'a>(&'a mut self, _: &Context, draft: &mut Draft<'a>) {
        self.table.save(draft);
    }
}
