//! Gathers the statistics into `Context::maps`, for the observers after it. `stdg_measure::Moments` defines the quantities.

use stdg_case::Case;
use stdg_measure::{Maps, Moments, Periodic};
use stdg_mesh::Partition;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::lattice;

use super::gathered::Gathered;
use super::lattice::statistics_order;
use crate::error::Result;
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

const SECTION: &str = "statistics";

pub(super) struct Statistics {
    order: usize,
    points_per_cell: usize,
    cells: Gathered,
}

impl Statistics {
    pub fn new(case: &Case) -> Option<Self> {
        let order = statistics_order(case);
        let points_per_cell = lattice::points(case.mesh.dimension(), order);
        let cells = Gathered::new(Moments { averaging: case.output.statistics? }, points_per_cell);
        Some(Self { order, points_per_cell, cells })
    }
}

impl Observer for Statistics {
    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        let own = 8.0 * self.cells.per_item() as f64 + bytes_of_maps(&setting.case, self.cells.moments);
        own * setting.arrangement.time_ranks as f64
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        // Only checkpoints from before `heating` had its present meaning lack this key.
        let is_lossy = context.setting.case.problem.media().any(|medium| medium.model.is_lossy());
        if is_lossy && !checkpoint.state.case.contains_key("scheme.shock_capturing") {
            tracing::info!(
                "up to this checkpoint, `heating` is the viscous dissipation; a new run gives the absorbed power"
            );
        }
        self.cells.restore(context.setting, checkpoint, SECTION, context.cells.count())
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.cells.open(context.cells.count());
        Ok(())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, _: &[f64]) -> Result<()> {
        let moments = self.cells.moments;
        for step in window.steps().filter(|step| context.is_last_pass && moments.covers(&step.slab)) {
            context.cells.scratch.add_statistics(step.slab, step.before, &moments, self.order, &mut self.cells.kept);
            if let Some(smoothed) = window.smoothed {
                moments.add_heat(&step.slab, &smoothed.heat, self.points_per_cell, &mut self.cells.kept);
            }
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
        let setting = context.setting;
        self.cells.gather(setting);
        let moments = self.cells.moments;
        let mut columns = vec![Vec::new(); moments.names().len()];
        for kept in self.cells.kept.chunks(self.cells.per_item()).take_while(|_| setting.ranks.time.is_root()) {
            for point in 0..self.points_per_cell {
                let results = moments.results(kept, point, setting.case.time.end);
                columns.iter_mut().zip(results).for_each(|(column, value)| column.push(value));
            }
        }
        columns.iter_mut().for_each(|column| setting.ranks.time.broadcast(0, column));
        context.maps = Some(maps(&setting.case, moments, columns));
        Ok(())
    }
}

fn maps(case: &Case, moments: Moments, columns: Vec<Vec<f64>>) -> Maps {
    let carrier = |harmonic: usize| case.steady.map_or([0.0; 3], |period| period.carrier(harmonic));
    let carriers = (1..=moments.averaging.harmonics).map(carrier).collect();
    Maps { order: statistics_order(case), names: moments.names(), columns, carriers }
}

fn bytes_of_maps(case: &Case, moments: Moments) -> f64 {
    8.0 * (lattice::points(case.mesh.dimension(), statistics_order(case)) * moments.names().len()) as f64
}

/// The statistics of a steady state.
pub(super) struct PeriodicStatistics {
    moments: Moments,
}

impl PeriodicStatistics {
    pub fn new(case: &Case) -> Option<Self> {
        Some(Self { moments: Moments { averaging: case.output.statistics? } })
    }
}

impl Observer for PeriodicStatistics {
    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        bytes_of_maps(&setting.case, self.moments)
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let case = &context.setting.case;
        let columns =
            context.cells.scratch.period_statistics(solution, self.moments.averaging.harmonics, statistics_order(case));
        context.maps = Some(maps(case, self.moments, columns));
        Ok(())
    }
}
