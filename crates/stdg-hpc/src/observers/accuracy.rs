//! The summary's `estimated_error`, and the warning that the statistics have missed the wave.

use std::rc::Rc;

use serde_json::Value;
use stdg_case::Strategy;
use stdg_forms::DataError;
use stdg_measure::{Instant, Periodic, Spectrum};
use stdg_mesh::Partition;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::stored;

use crate::drive;
use crate::error::Result;
use crate::estimate::{Census, Estimate, Sample, age};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

/// One slab in this many is sampled, which keeps the cost to a few per cent. It shares no factor with a period's slabs.
const INTERVAL: u64 = 7;
/// The statistics have missed a wave whose amplitude was this many times as high before them.
const MISSED: f64 = 1.3;
/// The error at a focus over a steady solve's tolerance, as `docs/steady.md` measures it.
const OF_TOLERANCE: f64 = 0.3;

#[derive(Default)]
pub(super) struct Accuracy {
    /// With the partition that it was taken of.
    census: Option<(Rc<Partition>, Census)>,
    age: f64,
    /// Its densities are this rank's own until they are saved or used.
    seen: stored::Accuracy,
    estimate: Option<f64>,
}

/// Short runs have at least eight samples, if they have that many slabs.
fn is_sampled(setting: &Setting, slab: u64) -> bool {
    let interval = (setting.case.time.slabs / 8).clamp(1, INTERVAL);
    (slab + 1).is_multiple_of(if interval.is_multiple_of(2) { interval - 1 } else { interval })
}

impl Accuracy {
    /// Collective.
    fn take_census(&mut self, context: &Context) {
        let partition = context.cells.partition();
        if !self.census.as_ref().is_some_and(|(taken, _)| Rc::ptr_eq(taken, partition)) {
            self.census = Some((partition.clone(), Census::new(context.setting, &context.cells)));
        }
    }

    fn add(&mut self, time: f64, sample: &Sample) {
        let seen = &mut self.seen;
        let elapsed = time - std::mem::replace(&mut seen.time, time);
        if sample.energy <= 0.0 {
            return;
        }
        seen.highest_energy = seen.highest_energy.max(sample.energy);
        seen.energies = [0, 1, 2].map(|k| seen.energies[k] + [sample.energy, sample.tails[0], sample.tails[1]][k]);
        seen.echo = seen.echo.max(sample.mean_echo());
        // The wave that is there now has gathered its loss over about its age.
        let kept = (-elapsed / self.age).exp();
        let duration = if self.age.is_finite() { (1.0 - kept) * self.age } else { elapsed };
        for k in 0..2 {
            seen.drifts[k] = kept * seen.drifts[k] + duration * sample.losses[k] / sample.energy.sqrt();
            seen.worst_drifts[k] = seen.worst_drifts[k].max(seen.drifts[k]);
        }
    }

    fn conclude(&mut self, context: &mut Context, estimate: &Estimate) {
        // A tolerance has an estimate of its own, which knows the degrees that it has chosen.
        if !matches!(context.setting.strategy(), Some(Strategy::Tolerance(_))) {
            let (total, warning) = estimate.total(context.setting);
            self.estimate = Some(total);
            warning.into_iter().for_each(|warning| context.messages.warn_about_case(warning));
        }
    }
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

impl Observer for Accuracy {
    fn restore(&mut self, _: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        self.seen = checkpoint.state.tally.pass.accuracy;
        Ok(())
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.age = age(context.setting);
        Ok(())
    }

    fn start(&mut self, _: &mut Context, _: &Instant) -> Result<()> {
        self.seen = stored::Accuracy::default();
        Ok(())
    }

    fn reads_faces(&self, setting: &Setting, slab: u64) -> bool {
        is_sampled(setting, slab)
    }

    fn prepare(&mut self, context: &Context) {
        self.take_census(context);
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        let setting = context.setting;
        let sampled: Vec<_> =
            window.slabs.clone().filter(|&slab| context.is_last_pass && is_sampled(setting, slab)).collect();
        let mut samples = vec![Sample::default(); sampled.len()];
        for step in window.steps() {
            let (Ok(place), Some((_, census))) = (sampled.binary_search(&step.slab.index), &self.census) else {
                continue;
            };
            let mut spectra = vec![Spectrum::default(); context.cells.count()];
            context.cells.scratch.add_spectra(step.slab, step.before, 1.0, &mut spectra)?;
            let has_front = |cell: usize| window.smoothed.is_some_and(|smoothed| smoothed.heat[cell] > 0.0);
            let (sample, density) =
                census.sample(setting, (step.slab.layout(), step.slab.u.values), &spectra, has_front);
            samples[place] = sample;
            let from = setting.case.output.statistics.map_or(0.0, |averaging| averaging.from);
            let highest = &mut self.seen.densities[usize::from(setting.case.time.at(step.slab.index, 1.0) > from)];
            *highest = highest.max(density.energy);
            self.seen.tail_density = self.seen.tail_density.max(density.tail);
        }
        Ok(bytemuck::cast_slice(&samples).into())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, sums: &[f64]) -> Result<()> {
        let sampled = window.slabs.clone().filter(|&slab| is_sampled(context.setting, slab));
        for (slab, sample) in sampled.zip(bytemuck::cast_slice(sums)) {
            self.add(context.setting.case.time.at(slab, 1.0), sample);
        }
        Ok(())
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        let census = Census::new(context.setting, &context.cells);
        let (own, density) =
            census.sample(context.setting, (&solution.layout, &solution.harmonics[0]), &solution.spectra(), |_| false);
        let sample: Sample = bytemuck::cast(ranks.world.sum(bytemuck::cast::<_, [f64; 7]>(own)));
        let [energy, tail] = ranks.world.max([density.energy, density.tail]);
        let estimate = Estimate {
            worst_tail: share(tail, energy),
            harmonics: context.error_of_harmonics,
            tails: [0.0, share(sample.tails[1], sample.energy)],
            drifts: [0.0, self.age * share(sample.losses[1], sample.energy)],
            echo: share(sample.mean_echo(), energy),
            signals: 0.0,
            fronts: context.error_of_fronts,
            solver: OF_TOLERANCE * case.solver.settings.tolerance,
        };
        self.conclude(context, &estimate);
        Ok(())
    }

    fn save(&mut self, context: &Context, draft: &mut Draft) {
        context.setting.ranks.world.max_each(&mut self.seen.densities);
        [self.seen.tail_density] = context.setting.ranks.world.max([self.seen.tail_density]);
        draft.state.tally.pass.accuracy = self.seen;
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        if case.steady.is_some() {
            return Ok(());
        }
        let stored::Accuracy { worst_drifts, energies: [energy, in_time, in_space], echo, densities, .. } = self.seen;
        let [before, during] = ranks.world.max(densities);
        let estimate = Estimate {
            tails: [in_time, in_space].map(|tail| share(tail, energy)),
            worst_tail: share(ranks.world.max([self.seen.tail_density])[0], before.max(during)),
            harmonics: context.error_of_harmonics,
            drifts: worst_drifts.map(|drift| share(drift, self.seen.highest_energy.sqrt())),
            echo: share(echo, before.max(during)),
            fronts: context.error_of_fronts,
            signals: drive::missed_by_slabs(case),
            solver: case.solver.settings.tolerance,
        };
        self.conclude(context, &estimate);

        let (Some(maps), true) = (&context.maps, before > 0.0) else { return Ok(()) };
        // The statistics see every slab, where the samples may have none.
        let space = &context.cells.space;
        let of_cell = |cell: usize| {
            let peaks = [0, 1].map(|column| maps.on_lattice(&space.part, cell, column));
            let squares = peaks[0].iter().zip(peaks[1]).map(|(high, low)| high.max(-low).powi(2));
            space.model(cell).alpha * squares.sum::<f64>() / peaks[0].len() as f64
        };
        let counted = (0..context.cells.count())
            .filter(|&cell| !space.lies_in_layer(cell) && !context.cells.loader.radiates(cell));
        let [during] = ranks.world.max([counted.map(of_cell).fold(during, f64::max)]);
        if before > MISSED * MISSED * during {
            let cause = format!(
                "the wave was {:.1} times as strong before then, so the statistics have missed it; start them earlier",
                (before / during).sqrt().min(1e6)
            );
            context.messages.warn_about_case(case.blame("output.statistics.from", cause));
        }
        Ok(())
    }

    fn summarize(&self, summary: &mut Value) {
        self.estimate.iter().for_each(|&estimate| summary["estimated_error"] = estimate.into());
    }
}
