//! Warns if a continuous wave has not settled when its statistics are taken.

use std::collections::BTreeSet;

use stdg_case::Case;
use stdg_mesh::{Partition, describe};
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_physics::Averaging;

use crate::drive;
use crate::error::Result;
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

const SECTION: &str = "settling";
/// A wave has settled once no cell's amplitude changes over the statistics by this share of the highest.
const SETTLED: f64 = 0.04;

pub(super) struct Settling {
    averaging: Averaging,
    /// For each own cell, the energy density at the start and at the end of the whole periods. Each rank along time has
    /// those of its own slabs, and zero for the others.
    densities: Vec<[f64; 2]>,
    /// False after a checkpoint that lacks the start.
    is_known: bool,
}

impl Settling {
    pub fn new(case: &Case) -> Option<Self> {
        let averaging = case.output.statistics?;
        let is_periodic = drive::is_continuous(case, averaging.frequency?, averaging.from);
        is_periodic.then_some(Self { averaging, densities: Vec::new(), is_known: true })
    }

    /// Collective.
    fn gather(&mut self, setting: &Setting) {
        setting.ranks.time.max_each(self.densities.as_flattened_mut());
    }
}

impl Observer for Settling {
    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        self.is_known = checkpoint.length(SECTION) > 0;
        if self.is_known {
            self.densities = checkpoint.share(&context.setting.ranks.space, SECTION, context.cells.count())?;
        }
        if checkpoint.state.end != context.setting.case.time.end {
            let is_later = self.averaging.cut(context.setting.case.time.end) > self.averaging.cut(checkpoint.state.end);
            self.densities.iter_mut().filter(|_| is_later).for_each(|[_, end]| *end = 0.0);
        }
        Ok(())
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.densities.resize(context.cells.count(), [0.0; 2]);
        Ok(())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, _: &[f64]) -> Result<()> {
        let time = context.setting.case.time;
        for (side, instant) in [self.averaging.from, self.averaging.cut(time.end)].into_iter().enumerate() {
            let place = instant / time.step();
            let index = (place - 1e-6).max(0.0) as u64;
            if let Some(&slab) = window.own.iter().find(|slab| slab.index == index && context.is_last_pass) {
                let densities = context.cells.scratch.energy_densities(slab, (place - index as f64).min(1.0));
                self.densities.iter_mut().zip(densities).for_each(|(both, density)| both[side] = density);
            }
        }
        Ok(())
    }

    fn redistribute(&mut self, setting: &Setting, partitions: [&Partition; 2]) {
        self.densities = setting.ranks.space.redistribute(partitions, &self.densities, |_| 1);
    }

    fn save<'a>(&'a mut self, context: &Context, draft: &mut Draft<'a>) {
        self.gather(context.setting);
        draft.add(SECTION, if self.is_known { &self.densities[..] } else { &[] });
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        self.gather(context.setting);
        let space = &context.cells.space;
        let counted = (0..space.part.owned()).filter(|&cell| !space.lies_in_layer(cell));
        let change = |cell: usize| (self.densities[cell][1].sqrt() - self.densities[cell][0].sqrt()).abs();
        let highest = |side: usize| counted.clone().map(|cell| self.densities[cell][side]).fold(0.0, f64::max).sqrt();
        let [at_start, at_end] = ranks.world.max([0, 1].map(highest));
        let highest = at_start.max(at_end);
        // Lines and probes show what the user looks at. The wave may still be on its way beyond them.
        let lines = case.output.lines.iter().flat_map(|line| &line.points);
        let points = lines.chain(case.output.probes.iter().map(|(_, probe)| probe));
        let watched: BTreeSet<_> = points.flat_map(|probe| &probe.cells).map(|&(cell, _)| cell).collect();
        let is_any = watched.is_empty() || (at_end - at_start).abs() > SETTLED * highest;
        let own: BTreeSet<_> = watched.iter().filter_map(|&cell| space.part.local(cell)).collect();
        let worst =
            counted.filter(|cell| is_any || own.contains(cell)).max_by(|&a, &b| change(a).total_cmp(&change(b)));
        let [most] = ranks.world.max([worst.map_or(0.0, change)]);
        let place = worst
            .filter(|&cell| change(cell) == most)
            .map(|cell| describe(&space.center(cell)[..case.mesh.dimension()]));
        if let Some(place) = ranks.world.first_text(place).filter(|_| self.is_known && most > SETTLED * highest) {
            let cause = format!(
                "the wave has not settled by then: near x = {place} it still changes by {:.0} % of the highest amplitude; start \
                 the statistics and end the run later, or use `steady`",
                100.0 * most / highest
            );
            context.messages.warn_about_case(case.blame("output.statistics.from", cause));
        }
        Ok(())
    }
}
