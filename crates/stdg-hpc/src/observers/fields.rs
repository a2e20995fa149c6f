//! `fields.vtkhdf`: the solution and the indicator, every so many slabs.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::rc::Rc;

use stdg_adapt::{Plan, Record};
use stdg_case::Case;
use stdg_forms::{DataError, Layout};
use stdg_measure::{Instant, Periodic, Scratch};
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::vtkhdf::{Grid, RewindError, Series, Values};

use super::lattice::grid;
use crate::error::{Error, Result};
use crate::indicators::{Indicators, restore_plan, save_plan};
use crate::observer::{Context, Finished, Observer};
use crate::setting::Setting;

const FILE: &str = "fields.vtkhdf";

#[derive(Default)]
pub(super) struct Fields {
    every: u64,
    series: Series,
    /// The latest step's indicator, while it lacks the jump at the end of its slab.
    incomplete: Plan,
    /// What `measure` has found for `record`.
    indicators: Indicators,
    snapshots: VecDeque<Snapshot>,
}

/// An instant at the points of its cells.
struct Snapshot {
    layout: Rc<Layout>,
    orders: Vec<usize>,
    pressure: Vec<f64>,
    velocity: Vec<f64>,
}

impl Snapshot {
    fn new(scratch: &mut Scratch, instant: &Instant) -> Self {
        Self::from_lattices(&instant.layout, |order| scratch.on_lattice(&instant.layout, &instant.values, order))
    }

    /// `lattices` gives the values of each cell, if told the order of the lattice for each degree.
    fn from_lattices(layout: &Rc<Layout>, lattices: impl FnOnce(&dyn Fn(u8) -> usize) -> Vec<Vec<f64>>) -> Self {
        let mesh = layout.space.part.mesh();
        let order = |degree: u8| mesh.order().max(degree.into());
        let mut pressure = Vec::new();
        let mut velocity = Vec::new();
        for cell in lattices(&order) {
            let points = cell.len() / (mesh.dimension() + 1);
            pressure.extend(&cell[..points]);
            velocity.extend(
                (0..points).flat_map(|point| [1, 2, 3].map(|c| cell.get(c * points + point).copied().unwrap_or(0.0))),
            );
        }
        let orders = layout.own_degrees().iter().map(|degree| order(degree.space)).collect();
        Self { layout: layout.clone(), orders, pressure, velocity }
    }
}

fn path(setting: &Setting) -> PathBuf {
    setting.case.output.directory.join(FILE)
}

fn roots(squares: &[f64]) -> Vec<f64> {
    squares.iter().map(|square| square.sqrt()).collect()
}

impl Fields {
    pub fn new(case: &Case) -> Option<Self> {
        Some(Self { every: case.output.fields_every?, ..Self::default() })
    }

    /// Whether the end of `slab` is written.
    fn is_due(&self, setting: &Setting, slab: u64) -> bool {
        (slab + 1).is_multiple_of(self.every) || slab + 1 == setting.case.time.slabs
    }

    /// Collective. Adds a step. The ranks that solved it give their `own` cells and indicators.
    fn write(&mut self, setting: &Setting, time: f64, own: Option<(Snapshot, Vec<f64>)>) -> Result<()> {
        let world = &setting.ranks.world;
        let is_steady = setting.case.steady.is_some();
        let new_grid = self.series.is_empty() || setting.case.adaptivity.is_some() && !is_steady;
        let (cells, degrees, pressure, velocity, indicators) =
            own.map_or_else(Default::default, |(Snapshot { layout, orders, pressure, velocity }, indicators)| {
                let cells = if new_grid { grid(&layout.space, orders) } else { Grid::default() };
                (cells, layout.own_degrees().to_vec(), pressure, velocity, indicators)
            });
        let arrays = [
            ("pressure", Values::Scalars(pressure)),
            ("velocity", Values::Vectors(velocity)),
            ("degree_time", Values::Labels(degrees.iter().map(|degree| degree.time.into()).collect())),
            ("degree_space", Values::Labels(degrees.iter().map(|degree| degree.space.into()).collect())),
            ("indicator", Values::OfCells(indicators)),
            ("rank", Values::Labels(vec![world.rank() as i32; degrees.len()])),
        ];
        let cells = new_grid.then_some((setting.forms.dimension, &cells));
        let kept = arrays.into_iter().filter(|(name, _)| !(is_steady && ["degree_time", "indicator"].contains(name)));
        let arrays: Vec<_> = kept.map(|(name, values)| (name.into(), values)).collect();
        let written = self.series.append(world, &path(setting), Some(time), cells, &arrays);
        written.map_err(|cause| Error::other(cause).or_abort(&setting.ranks))
    }
}

impl Observer for Fields {
    fn files(&self, _: &Setting) -> Vec<String> {
        vec![FILE.into()]
    }

    fn bytes_per_cell(&self, setting: &Setting) -> f64 {
        // Statistics are written later, and take more.
        let case = &setting.case;
        let points = (case.degree.line_modes().max(2) as f64).powi(case.mesh.dimension() as i32);
        if case.output.statistics.is_some() { 0.0 } else { 100.0 * points }
    }

    fn restore(&mut self, context: &Context, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        let done = &checkpoint.state.tally.pass;
        self.series = (&done.fields).into();
        self.incomplete = restore_plan(context, checkpoint)?;
        // The field that ended an earlier, shorter run stays as it is.
        let setting = context.setting;
        let latest = done.slabs.checked_sub(1).filter(|&slab| !self.series.is_empty() && self.is_due(setting, slab));
        self.incomplete.records.retain(|&slab, _| Some(slab) == latest);
        Ok(())
    }

    /// Cuts the file back to the checkpoint. If it is damaged, sets it aside.
    fn open(&mut self, context: &mut Context) -> Result<()> {
        let ranks = &context.setting.ranks;
        let path = path(context.setting);
        if self.series.is_empty() {
            return Ok(());
        }
        let cause = match self.series.rewind(&ranks.world, &path) {
            Ok(()) => return Ok(()),
            Err(RewindError::Other(cause)) => return Err(Error::other(cause).or_abort(ranks)),
            Err(RewindError::Damaged(cause)) => cause,
        };
        let names = (1..).map(|n| path.with_extension(format!("damaged{n}.vtkhdf")));
        let aside = names.into_iter().find(|name| !name.exists()).unwrap_or_default();
        let kept = ranks.world.any(ranks.world.is_root() && std::fs::rename(&path, &aside).is_ok());
        self.series = Series::default();
        self.incomplete = Plan::default();
        let old = if kept { format!(", and the old one is {}", aside.display()) } else { String::new() };
        context.messages.warn(format!("{cause}; a new file starts at the checkpoint{old}"));
        Ok(())
    }

    fn start(&mut self, context: &mut Context, initial: &Instant) -> Result<()> {
        if !context.is_last_pass {
            return Ok(());
        }
        let cells = &mut context.cells;
        let own = || (Snapshot::new(&mut cells.scratch, initial), vec![0.0; cells.count()]);
        self.write(context.setting, 0.0, context.setting.ranks.time.is_root().then(own))
    }

    fn reads_faces(&self, setting: &Setting, slab: u64) -> bool {
        self.is_due(setting, slab)
    }

    fn measure(&mut self, context: &mut Context, window: &Finished) -> std::result::Result<Vec<f64>, DataError> {
        if context.is_last_pass {
            let setting = context.setting;
            self.indicators = Indicators::measure(context, window, |slab| self.is_due(setting, slab))?;
            let due = window.steps().filter(|step| self.is_due(setting, step.slab.index));
            self.snapshots = due.map(|step| Snapshot::new(&mut context.cells.scratch, step.end)).collect();
        }
        Ok(Vec::new())
    }

    fn record(&mut self, context: &mut Context, window: &Finished, _: &[f64]) -> Result<()> {
        if !context.is_last_pass {
            return Ok(());
        }
        let setting = context.setting;
        self.indicators.share(context);
        for (position, slab) in window.slabs.clone().enumerate() {
            if let Some(squares) = self.indicators.complete_previous(context, &mut self.incomplete, slab, position) {
                let own = if setting.ranks.time.is_root() { roots(squares) } else { Vec::new() };
                let amended = self.series.amend(&setting.ranks.world, &path(setting), "indicator", &own);
                amended.map_err(|cause| Error::other(cause).or_abort(&setting.ranks))?;
                self.incomplete.records.clear();
            }
            if self.is_due(setting, slab) {
                let squares = self.indicators.squares(position);
                let is_own = window.own.iter().any(|own| own.index == slab);
                let snapshot = if is_own { self.snapshots.pop_front() } else { None };
                self.write(setting, setting.case.time.at(slab, 1.0), snapshot.map(|own| (own, roots(&squares))))?;
                let partition = context.cells.partition().clone();
                let degrees = vec![setting.case.degree; squares.len()];
                self.incomplete.records.insert(slab, Record { partition, degrees, squares });
            }
        }
        Ok(())
    }

    fn save(&mut self, context: &Context, draft: &mut Draft) {
        draft.state.tally.pass.fields = (&self.series).into();
        if !context.setting.marks() {
            save_plan(context, &mut self.incomplete, draft);
        }
    }
}

/// `fields.every` counts in these parts of a period.
const STEPS_IN_PERIOD: u64 = 16;

/// One period of a steady state, without its end, so that it plays in a loop.
pub(super) struct PeriodicFields(Fields);

impl PeriodicFields {
    pub fn new(case: &Case) -> Option<Self> {
        Fields::new(case).map(Self)
    }
}

impl Observer for PeriodicFields {
    fn files(&self, setting: &Setting) -> Vec<String> {
        self.0.files(setting)
    }

    fn record_period(&mut self, context: &mut Context, solution: &Periodic) -> Result<()> {
        for step in (0..STEPS_IN_PERIOD).step_by(self.0.every.min(STEPS_IN_PERIOD) as usize) {
            let fraction = step as f64 / STEPS_IN_PERIOD as f64;
            let scratch = &mut context.cells.scratch;
            let snapshot =
                Snapshot::from_lattices(&solution.layout, |order| scratch.period_on_lattice(solution, fraction, order));
            self.0.write(context.setting, context.setting.case.time.at(0, fraction), Some((snapshot, Vec::new())))?;
        }
        Ok(())
    }
}
