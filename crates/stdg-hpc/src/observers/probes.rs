//! `probes.csv`: the solution at points, over time.

use stdg_case::Case;
use stdg_forms::{DataError, Extent};
use stdg_measure::{Instant, Periodic, PointSeries, Waveform};
use stdg_output::checkpoint::{Checkpoint, Draft};

use super::rows::{self, Rows};
use super::table::TimeTable;
use crate::error::{Result, agree};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

/// The rows show a peak if they reach this share of it.
const SHOWN: f64 = 0.95;
/// The times in a slab at which the peak is looked for.
const SAMPLES: u8 = 8;

pub(super) struct Probes {
    table: TimeTable,
    /// For each probe, the largest size of its pressure that this rank has seen, and the largest in its rows.
    peaks: Vec<[f64; 2]>,
}

impl Probes {
    pub fn new(case: &Case) -> Option<Self> {
        table(case).map(|table| Self { table, peaks: vec![[0.0; 2]; case.output.probes.len()] })
    }
}

fn table(case: &Case) -> Option<TimeTable> {
    let components = &["p", "vx", "vy", "vz"][..=case.mesh.dimension()];
    let names = case.output.probes.iter().map(|(name, _)| name);
    let columns: Vec<_> = names.flat_map(|name| components.iter().map(move |c| format!("{name}.{c}"))).collect();
    (!columns.is_empty()).then(|| TimeTable::new("probes", columns))
}

impl Observer for Probes {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![self.table.file()]
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        self.peaks.iter_mut().zip(&checkpoint.state.tally.pass.probe_peaks).for_each(|(own, stored)| *own = *stored);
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
        let rows = Rows::new(case, window);
        let mut values = vec![0.0; rows.count() * self.table.width()];
        for slab in &window.own {
            for (index, (_, probe)) in case.output.probes.iter().enumerate() {
                let series = PointSeries::share(slab.layout(), Extent::Slab, slab.u.values, &probe.cells);
                for (row, fraction) in rows.in_slab(slab.index) {
                    let start = row * self.table.width() + index * components;
                    values[start..][..components].copy_from_slice(&series.at(fraction)[..components]);
                }
                // Each rank's share is scaled to the whole, so that no sum over ranks is needed.
                let own =
                    probe.cells.iter().filter(|(cell, _)| slab.layout().space.part.local(*cell).is_some()).count();
                let size = |fraction: f64| (series.at(fraction)[0] * probe.cells.len() as f64 / own as f64).abs();
                if own > 0 && context.is_last_pass {
                    let [largest, in_rows] = &mut self.peaks[index];
                    *largest =
                        (0..SAMPLES).map(|i| size((f64::from(i) + 0.5) / f64::from(SAMPLES))).fold(*largest, f64::max);
                    *in_rows = rows.in_slab(slab.index).map(|(_, fraction)| size(fraction)).fold(*in_rows, f64::max);
                }
            }
        }
        Ok(values)
    }

    fn record(&mut self, context: &mut Context, window: &Finished, sums: &[f64]) -> Result<()> {
        self.table.append(Rows::new(&context.setting.case, window).times(), sums)
    }

    fn save<'a>(&'a mut self, context: &Context, draft: &mut Draft<'a>) {
        context.setting.ranks.world.max_each(self.peaks.as_flattened_mut());
        draft.state.tally.pass.probe_peaks.clone_from(&self.peaks);
        self.table.save(draft);
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        context.setting.ranks.world.max_each(self.peaks.as_flattened_mut());
        warn_of_missed_peaks(context, &self.peaks);
        Ok(())
    }
}

/// `peaks` has for each probe the largest size of its pressure, and the largest in its rows.
fn warn_of_missed_peaks(context: &mut Context, peaks: &[[f64; 2]]) {
    let case = &context.setting.case;
    let loudest = peaks.iter().map(|peak| peak[0]).fold(0.0, f64::max);
    let is_missed = |(_, [largest, in_rows]): &(_, &[f64; 2])| *largest > 0.05 * loudest && *in_rows < SHOWN * largest;
    if let Some(((name, _), [largest, in_rows])) = case.output.probes.iter().zip(peaks).find(is_missed) {
        let step = case.output.probe_step.unwrap_or(case.time.step()).min(case.time.step()) / 10.0;
        context.messages.warn_about_case(format!(
            "the rows of probe `{name}` reach only {:.0} % of its peak, which lies between them; set `output.probe_step` to {step:.1e} or less",
            100.0 * in_rows / largest
        ));
    }
}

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
        let times = rows::of_period(case, solution);
        let carried = rows::carried(&ranks.world, solution, case.output.probes.iter().map(|(_, probe)| probe));
        let series = amplitudes.chunks(solution.harmonics.len()).zip(carried);
        let probes: Vec<_> = series.map(|(all, carried)| solution.waveforms(&all[..carried])).collect();
        let row = |time: f64| {
            let waveforms = probes.iter().flat_map(|probe| &probe[..=case.mesh.dimension()]);
            waveforms.map(move |waveform| waveform.at(time / period))
        };
        let values: Vec<_> =
            if ranks.world.is_root() { times.iter().copied().flat_map(row).collect() } else { Vec::new() };
        if case.output.probe_step.is_some() {
            let peaks = |[pressure, ..]: &[Waveform; 4]| {
                let in_rows = times.iter().map(|time| pressure.at(time / period).abs()).fold(0.0, f64::max);
                [pressure.largest(16 * solution.harmonics.len()), in_rows]
            };
            warn_of_missed_peaks(context, &probes.iter().map(peaks).collect::<Vec<_>>());
        }
        self.table.open(context.setting)?;
        agree(&ranks.world, self.table.append(times, &values))
    }
}
