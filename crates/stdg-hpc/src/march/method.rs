//! The loop over solves and windows.

use serde_json::{Map, json};
use stdg_case::Strategy;
use stdg_mesh::{Across, Face};
use stdg_newton::History;
use stdg_output::checkpoint::Checkpoint;
use stdg_output::stored::State;
use stdg_physics::BoundaryType;

use super::state::{March, Pass, Solve};
use crate::error::Result;
use crate::run::{Method, Run};
use crate::summary::{Ending, Report};

impl Method for March<'_> {
    fn solve(&mut self, run: &mut Run) -> Result<Ending> {
        let setting = self.setting;
        let slabs = setting.case.time.slabs;
        let [space, time] = [&setting.ranks.space, &setting.ranks.time].map(|group| group.size());
        tracing::info!(
            "{} cells × {slabs} slabs on {space} × {time} rank(s) in space × time",
            setting.case.mesh.cells()
        );
        let total = self.passes() as u64 * slabs;
        run.context.messages.start_progress(setting.ranks.world.is_root(), self.slabs_done(), total);
        while self.slabs_done() < total {
            if self.pass.slabs == slabs {
                self.refine(run);
            }
            run.context.is_last_pass = self.is_last_pass();
            let first = self.pass.slabs;
            let stops = match self.step_by_waves(run)? {
                Some(stops) => stops,
                None => self.step_by_newton(run)?,
            };
            run.context.messages.show_progress(self.slabs_done(), format!("{}/{total} slabs", self.slabs_done()));
            let is_due = setting.case.checkpoint_every.is_some_and(|every| self.pass.slabs / every > first / every);
            if (stops || is_due) && self.slabs_done() < total {
                run.clocked_output(|run| self.checkpoint(run, Ending::Stopped))?;
                if stops {
                    return Ok(Ending::Stopped);
                }
            }
        }
        if let Some(Strategy::Tolerance(tolerance)) = setting.strategy()
            && let Some(shortfall) = self.pass.budget.shortfall(tolerance)
        {
            run.context.messages.warn_about_case(shortfall);
        }
        Ok(Ending::Done)
    }

    fn check_continues(&self, _: &Run, state: &State) -> std::result::Result<(), (&'static str, String)> {
        self.check_time(state)
    }

    fn restore(&mut self, run: &mut Run, checkpoint: &Checkpoint) -> std::result::Result<bool, String> {
        self.read_checkpoint(&mut run.context, checkpoint)
    }

    fn checkpoint(&mut self, run: &mut Run, ending: Ending) -> Result<()> {
        let draft = self.draft(&run.context);
        run.checkpoint(draft, ending)
    }

    fn report(&mut self, _: &Run, ending: &Result<Ending>) -> Report {
        let case = &self.setting.case;
        let mut more = Map::new();
        if let Some(strategy) = self.setting.strategy() {
            let last = if matches!(ending, Ok(Ending::Done)) { self.finished_solve() } else { None };
            let listed = |solve: &Solve| json!({"unknowns": solve.unknowns, "indicator": solve.indicator});
            more.insert("adaptivity".into(), self.solves.iter().chain(&last).map(listed).collect());
            more.insert("repartitions".into(), self.cost.repartitions.into());
            if let Strategy::Tolerance(_) = strategy {
                more.insert("estimated_error".into(), self.pass.budget.estimate().into());
                more.insert("repeated_windows".into(), self.cost.repeated_windows.into());
            }
        } else {
            // The summary counts the slabs still to come too, where their unknowns are known.
            let cells = case.mesh.cells().saturating_mul(case.time.slabs);
            more.insert(
                "unknowns".into(),
                cells.saturating_mul(case.degree.unknowns(case.mesh.dimension()) as u64).into(),
            );
        }
        let reached = case.time.at(self.pass.slabs, 0.0);
        Report {
            position: format!("at t = {reached:e}"),
            reached,
            unknowns: self.pass.unknowns,
            work: self.work(),
            load_imbalance: if self.cost.mean_load > 0.0 { self.cost.busiest_load / self.cost.mean_load } else { 1.0 },
            more,
        }
    }
}

impl March<'_> {
    /// Solves the next window and shows it. Returns whether the run is to stop.
    fn step_by_newton(&mut self, run: &mut Run) -> Result<bool> {
        // The viscosity acts between two windows.
        let length = if run.context.is_capturing { 1 } else { self.setting.arrangement.window };
        let end = self.setting.case.time.slabs.min(self.pass.slabs + length);
        let mut solved = self.solve_window(run, self.pass.slabs..end)?;
        if run.context.is_capturing {
            solved.smoothed = self.smooth(run, &solved)?;
        }
        run.clocked_output(|run| self.observe(run, solved))
    }

    /// Over all solves.
    fn slabs_done(&self) -> u64 {
        self.solves.len() as u64 * self.setting.case.time.slabs + self.pass.slabs
    }

    fn finished_solve(&self) -> Option<Solve> {
        let indicator = match self.setting.strategy()? {
            Strategy::Refinements(_) => self.plan.indicator(&self.setting.ranks.space),
            Strategy::Tolerance(_) => self.pass.budget.indicator(),
        };
        Some(Solve { unknowns: self.pass.unknowns, indicator })
    }

    /// Marks the cells and goes back to t = 0.
    fn refine(&mut self, run: &mut Run) {
        let Some(adaptivity) = self.setting.case.adaptivity else { return };
        let Strategy::Refinements(marking) = adaptivity.strategy else { return };
        if let Some(solve) = self.finished_solve() {
            self.solves.push(solve);
            let Solve { unknowns, indicator } = solve;
            let number = self.solves.len();
            run.context
                .messages
                .aside(|| tracing::info!("solve {number}: {unknowns} unknowns, indicator {indicator:.4e}"));
        }
        let (ranks, cells) = (&self.setting.ranks.space, &run.context.cells);
        (0..self.setting.case.time.slabs).for_each(|slab| _ = self.plan.fetch(ranks, slab, cells.partition()));
        let is_held = |cell: usize, face: Face| match cells.space.part.across(cell, face) {
            Across::Boundary(label) => self.setting.case.problem.boundary_type(label) == BoundaryType::Dirichlet,
            _ => false,
        };
        let is_inner = |cell: usize| !Face::all(self.setting.forms.dimension).any(|face| is_held(cell, face));
        let is_inner: Vec<_> = (0..cells.count()).map(is_inner).collect();
        self.plan.mark(ranks, marking, adaptivity.limits, &is_inner, self.setting.case.mesh.cells_across());
        run.context.is_capturing = false;
        self.pass = Pass::default();
        self.journal = Default::default();
        self.instant = None;
        self.history = History::default();
    }
}
