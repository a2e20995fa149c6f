//! `probes.csv`: the solution at points, over time.

use std::ops::Range;

use stdg_case::Case;
use stdg_forms::{DataError, Extent};
use stdg_measure::{Instant, Periodic, PointSeries, state_at};
use stdg_output::checkpoint::{Checkpoint, Draft};

use super::table::TimeTable;
use crate::error::{Result, agree};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

pub(super) struct Probes {
    table: TimeTable,
}

impl Probes {
    pub fn new(case: &Case) -> Option<Self> {
        table(case).map(|table| Self { table })
    }
}

fn table(case: &Case) -> Option<TimeTable> {
    let components = &["p", "vx", "vy", "vz"][..=case.mesh.dimension()];
    let names = case.output.probes.iter().map(|(name, _)| name);
    let columns: Vec<_> = names.flat_map(|name| components.iter().map(move |c| format!("{name}.{c}"))).collect();
    (!columns.is_empty()).then(|| TimeTable::new("probes", columns))
}

/// The rows that lie in these slabs; row 0 is at t = 0.
fn rows(case: &Case, slabs: Range<u64>) -> Range<u64> {
    let first_after = |slab: u64| match case.output.probe_step {
        // A row that rounding has put just past the end of a slab still belongs to it.
        Some(step) => 1 + ((case.time.at(slab, 0.0) + 1e-7 * step.min(case.time.step())) / step) as u64,
        None => 1 + slab,
    };
    first_after(slabs.start)..first_after(slabs.end)
}

fn time_of(case: &Case, row: u64) -> f64 {
    case.output.probe_step.map_or(case.time.at(row, 0.0), |step| row as f64 * step)
}

impl Observer for Probes {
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
        let case = &context.setting.case;
        let mut row = Vec::new();
        for (_, probe) in &case.output.probes {
            let series = PointSeries::share(&initial.layout, Extent::Instant, &initial.values, &probe.cells);
            row.extend(&series.at(0.0)[..=case.mesh.dimension()]);
        }
        self.table.start(context.setting, row)
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        let case = &context.setting.case;
        let components = case.mesh.dimension() + 1;
        let all = rows(case, window.slabs.clone());
        let mut values = vec![0.0; (all.end - all.start) as usize * self.table.width()];
        for slab in &window.own {
            let own = rows(case, slab.index..slab.index + 1);
            if own.is_empty() {
                continue;
            }
            for (index, (_, probe)) in case.output.probes.iter().enumerate() {
                let series = PointSeries::share(slab.layout(), Extent::Slab, slab.u.values, &probe.cells);
                for row in own.clone() {
                    let fraction = match case.output.probe_step {
                        Some(_) => ((time_of(case, row) - case.time.at(slab.index, 0.0)) / case.time.step()).min(1.0),
                        None => 1.0,
                    };
                    let start = (row - all.start) as usize * self.table.width() + index * components;
                    values[start..][..components].copy_from_slice(&series.at(fraction)[..components]);
                }
            }
        }
        Ok(values)
    }

    fn record(&mut self, context: &mut Context, window: &Finished, sums: &[f64]) -> Result<()> {
        let case = &context.setting.case;
        self.table.append(rows(case, window.slabs.clone()).map(|row| time_of(case, row)), sums)
    }

    fn save<'a>(&'a mut self, _: &Context, draft: &mut Draft<'a>) {
        self.table.save(draft);
    }
}

/// Unless the case sets a step, the rows in a period of the highest harmonic.
const ROWS_IN_PERIOD: usize = 64;

/// One period of a steady state, with both of its ends.
pub(super) struct PeriodicProbes {
    table: TimeTable,
}

impl PeriodicProbes {
    pub fn new(case: &Case) -> Option<Self> {
        table(case).map(|table| Self { table })
    }
}

impl Observer for PeriodicProbes {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![self.table.file()]
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        let mut amplitudes: Vec<_> =
            case.output.probes.iter().flat_map(|(_, probe)| solution.share(probe.point, &probe.cells)).collect();
        ranks.world.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut amplitudes));
        let period = case.time.end;
        let step = case.output.probe_step.unwrap_or(period / (ROWS_IN_PERIOD * solution.period.harmonics) as f64);
        let times = || (0..=(period / step + 1e-7) as u64).map(|row| row as f64 * step);
        let row = |time: f64| {
            let states = amplitudes.chunks(solution.harmonics.len()).map(move |probe| state_at(probe, time / period));
            states.flat_map(|state| state.into_iter().take(case.mesh.dimension() + 1))
        };
        let values: Vec<_> = if ranks.world.is_root() { times().flat_map(row).collect() } else { Vec::new() };
        self.table.open(context.setting)?;
        agree(&ranks.world, self.table.append(times(), &values))
    }
}
