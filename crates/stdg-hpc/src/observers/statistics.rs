//! `statistics.vtkhdf`, and the `peak` in it. `stdg_measure::Moments` defines the quantities.

use serde_json::Value;
use stdg_case::Case;
use stdg_measure::{Moments, Periodic};
use stdg_mesh::Partition;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::lattice;
use stdg_output::vtkhdf::{Series, Values};

use super::gathered::Gathered;
use super::lattice::{grid, statistics_order};
use super::peak::Peak;
use crate::cells::Cells;
use crate::error::{Error, Result};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

const FILE: &str = "statistics.vtkhdf";
const SECTION: &str = "statistics";

pub(super) struct Statistics {
    order: usize,
    points_per_cell: usize,
    cells: Gathered,
    peak: Option<Peak>,
}

impl Statistics {
    pub fn new(case: &Case) -> Option<Self> {
        let order = statistics_order(case);
        let points_per_cell = lattice::points(case.mesh.dimension(), order);
        let cells = Gathered::new(Moments { averaging: case.output.statistics? }, points_per_cell);
        Some(Self { order, points_per_cell, cells, peak: None })
    }
}

impl Observer for Statistics {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![FILE.into()]
    }

    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        8.0 * (setting.arrangement.time_ranks * self.cells.per_item()) as f64
            + bytes_to_write(&setting.case, self.cells.moments)
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        self.cells.restore(context.setting, checkpoint, SECTION, context.cells.count())
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.cells.open(context.cells.count());
        Ok(())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, _: &[f64]) -> Result<()> {
        let moments = self.cells.moments;
        for &slab in window.own.iter().filter(|slab| context.is_last_pass && moments.covers(slab)) {
            context.cells.scratch.add_statistics(slab, &moments, self.order, &mut self.cells.kept);
        }
        Ok(())
    }

    fn redistribute(&mut self, setting: &Setting, partitions: [&Partition; 2]) {
        self.cells.kept = setting.ranks.space.redistribute(partitions, &self.cells.kept, |_| self.cells.per_item());
    }

    fn save<'a>(&'a mut self, context: &Context, draft: &mut Draft<'a>) {
        self.cells.gather(context.setting);
        draft.add(SECTION, &self.cells.kept);
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let Context { setting, cells, .. } = context;
        self.cells.gather(setting);
        let moments = self.cells.moments;
        let count = if setting.ranks.time.is_root() { cells.count() } else { 0 };
        let mut columns = vec![Vec::new(); moments.names().len()];
        for kept in self.cells.kept.chunks(self.cells.per_item()).take(count) {
            for point in 0..self.points_per_cell {
                let results = moments.results(kept, point, setting.case.time.end);
                columns.iter_mut().zip(results).for_each(|(column, value)| column.push(value));
            }
        }
        self.peak = write(setting, cells, moments, columns)?;
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        self.peak.iter().for_each(|peak| summary["peak"] = peak.to_json());
    }
}

/// Writing a cell takes a column for each result, three coordinates and an index.
fn bytes_to_write(case: &Case, moments: Moments) -> f64 {
    8.0 * (lattice::points(case.mesh.dimension(), statistics_order(case)) * (moments.names().len() + 4)) as f64
}

/// Collective. Writes the `columns` of the own cells, or of none, and finds the peak.
fn write(setting: &Setting, cells: &Cells, moments: Moments, columns: Vec<Vec<f64>>) -> Result<Option<Peak>> {
    let order = statistics_order(&setting.case);
    let lattices = grid(&cells.space, vec![order; columns[0].len() / lattice::points(setting.forms.dimension, order)]);
    let peak = Peak::find(setting, cells, &lattices, [&columns[0], &columns[1]]);
    let arrays: Vec<_> = moments.names().into_iter().zip(columns.into_iter().map(Values::Scalars)).collect();
    let path = setting.case.output.directory.join(FILE);
    let grid = Some((setting.forms.dimension, &lattices));
    let written = Series::default().append(&setting.ranks.world, &path, None, grid, &arrays);
    written.map_err(|cause| Error::other(cause).or_abort(&setting.ranks))?;
    Ok(peak)
}

/// The statistics of a steady state.
pub(super) struct PeriodicStatistics {
    moments: Moments,
    /// Kept until the solution has been freed, since writing takes more memory.
    columns: Vec<Vec<f64>>,
    peak: Option<Peak>,
}

impl PeriodicStatistics {
    pub fn new(case: &Case) -> Option<Self> {
        Some(Self { moments: Moments { averaging: case.output.statistics? }, columns: Vec::new(), peak: None })
    }
}

impl Observer for PeriodicStatistics {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![FILE.into()]
    }

    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        let case = &setting.case;
        8.0 * (lattice::points(case.mesh.dimension(), statistics_order(case)) * self.moments.names().len()) as f64
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let order = statistics_order(&context.setting.case);
        self.columns = context.cells.scratch.period_statistics(solution, self.moments.averaging.harmonics, order);
        Ok(())
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        self.peak = write(context.setting, &context.cells, self.moments, std::mem::take(&mut self.columns))?;
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        self.peak.iter().for_each(|peak| summary["peak"] = peak.to_json());
    }
}
