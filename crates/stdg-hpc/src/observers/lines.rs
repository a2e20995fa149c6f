//! `line_NAME.csv`: the statistics along lines.

use stdg_case::{Case, Probe};
use stdg_forms::Extent;
use stdg_measure::{Cycle, Moments, Periodic, PointSeries};
use stdg_output::Table;
use stdg_output::checkpoint::{Checkpoint, Draft};

use super::gathered::Gathered;
use crate::error::{Error, Result};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

const SECTION: &str = "lines";

pub(super) struct Lines {
    /// On the roots of space: the points of all lines.
    points: Gathered,
}

fn file(name: &str) -> String {
    format!("line_{name}.csv")
}

fn points(case: &Case) -> impl Iterator<Item = &Probe> {
    case.output.lines.iter().flat_map(|line| &line.points)
}

fn own_points(setting: &Setting) -> usize {
    if setting.ranks.space.is_root() { points(&setting.case).count() } else { 0 }
}

impl Lines {
    pub fn new(case: &Case) -> Option<Self> {
        let moments = Moments { averaging: case.output.statistics? };
        (!case.output.lines.is_empty()).then(|| Self { points: Gathered::new(moments, 1) })
    }
}

fn files(case: &Case) -> Vec<String> {
    case.output.lines.iter().map(|line| file(&line.name)).collect()
}

/// Collective. `results` gives those of each point in turn, on the root.
fn write(setting: &Setting, moments: Moments, mut results: impl Iterator<Item = Vec<f64>>) -> Result<()> {
    let case = &setting.case;
    let dimension = case.mesh.dimension();
    let mut names = moments.names();
    // Intensity and heating come last, and are not for lines.
    names.truncate(names.len() - 2);
    let axes = ["x", "y", "z"][..dimension].iter().map(|&axis| axis.into());
    let header = Table::header(&axes.chain(names.iter().cloned()).collect::<Vec<_>>());
    let world = &setting.ranks.world;
    let lines = if world.is_root() { &case.output.lines[..] } else { &[] };
    let written = lines.iter().try_for_each(|line| {
        let row = |(probe, results): (&Probe, Vec<f64>)| [&probe.point[..dimension], &results[..names.len()]].concat();
        let mut table = Table::create(&case.output.directory.join(file(&line.name)), header.clone())?;
        table.append(line.points.iter().zip(&mut results).map(row))
    });
    world.agree(written).map_err(Error::other)
}

impl Observer for Lines {
    fn files(&self, setting: &Setting) -> Vec<String> {
        files(&setting.case)
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        self.points.restore(context.setting, checkpoint, SECTION, own_points(context.setting))
    }

    fn open(&mut self, context: &mut Context) -> Result<()> {
        self.points.open(own_points(context.setting));
        Ok(())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, _: &[f64]) -> Result<()> {
        let moments = self.points.moments;
        for slab in window.own.iter().filter(|slab| context.is_last_pass && moments.covers(slab)) {
            let share = |probe: &Probe| PointSeries::share(slab.layout(), Extent::Slab, slab.u.values, &probe.cells);
            let mut series: Vec<_> = points(&context.setting.case).map(share).collect();
            context.setting.ranks.space.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut series));
            moments.add_points(slab.time, slab.index, &series, &mut self.points.kept);
        }
        Ok(())
    }

    fn save<'a>(&'a mut self, context: &Context, draft: &mut Draft<'a>) {
        self.points.gather(context.setting);
        draft.add(SECTION, &self.points.kept);
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        self.points.gather(context.setting);
        let results = |kept| self.points.moments.results(kept, 0, context.setting.case.time.end);
        write(context.setting, self.points.moments, self.points.kept.chunks(self.points.per_item()).map(results))
    }
}

/// The lines of a steady state.
pub(super) struct PeriodicLines {
    moments: Moments,
}

impl PeriodicLines {
    pub fn new(case: &Case) -> Option<Self> {
        let moments = Moments { averaging: case.output.statistics? };
        (!case.output.lines.is_empty()).then_some(Self { moments })
    }
}

impl Observer for PeriodicLines {
    fn files(&self, setting: &Setting) -> Vec<String> {
        files(&setting.case)
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        let amplitudes = points(&context.setting.case).flat_map(|probe| solution.share(probe.point, &probe.cells));
        let mut pressures: Vec<_> = amplitudes.map(|amplitude| amplitude[0]).collect();
        context.setting.ranks.world.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut pressures));
        let mut cycle = Cycle::new(solution, self.moments.averaging.harmonics);
        let carried = super::rows::carried(&context.setting.ranks.world, solution, points(&context.setting.case));
        let results = pressures.chunks(solution.harmonics.len()).zip(carried).map(|(pressure, carried)| {
            let mut results = Vec::new();
            cycle.of_pressure(pressure, carried, |value| results.push(value));
            results
        });
        write(context.setting, self.moments, results)
    }
}
