//! The loop over solves and windows.
//!
//! Every method is collective, and every error is the same on all ranks. Ranks along time hold the same `instant`,
//! `plan` and `wanted`.

mod observe;
mod restart;
mod solve;

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use stdg_adapt::{Plan, Strategy};
use stdg_case::Case;
use stdg_comm::Ranks;
use stdg_forms::{Degree, Extent, Forms, Instant, Pack, Simd, Space};
use stdg_mesh::Partition;
use stdg_newton::{History, Solver};
use stdg_petsc::Petsc;

use crate::arrangement::Arrangement;
use crate::cells::{CellValues, Cells};
use crate::error::{Error, Result, agree};
use crate::observers::peak::Peak;
use crate::observers::statistics::Statistics;
use crate::observers::tables::Tables;
use crate::progress::Progress;
use crate::tally::{Clock, Cost, Pass, Solve, Tally};
use crate::{Summary, advice, directory};

/// What stays the same throughout a run.
pub(crate) struct Setting<'a> {
    pub case: Case,
    pub arrangement: Arrangement,
    pub ranks: Ranks,
    pub forms: Rc<Forms>,
    pub petsc: &'a Petsc,
    /// Set by a signal.
    pub stop: &'a AtomicBool,
    pub simd: Simd,
    pub started: std::time::Instant,
}

impl Setting<'_> {
    pub fn strategy(&self) -> Option<Strategy> {
        self.case.adaptivity.map(|adaptivity| adaptivity.strategy)
    }

    /// The number of solves.
    fn passes(&self) -> usize {
        if let Some(Strategy::Refinements(marking)) = self.strategy() { marking.steps + 1 } else { 1 }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Done,
    Stopped,
}

pub(crate) struct Run<'a> {
    pub setting: &'a Setting<'a>,
    pub cells: Cells,
    pub solver: Solver<'a>,
    pub tally: Tally,
    pub clock: Clock,
    /// Those about the case, which a resumed run finds again.
    pub warnings: Vec<String>,
    pub resumed_from: Option<f64>,
    pub peak: Option<Peak>,
    /// The solution at the end of the slabs that are done, if any are.
    instant: Option<Instant>,
    /// The degrees of slabs that the plan does not know: uniform, or the controller's latest choice.
    wanted: Vec<Degree>,
    plan: Plan,
    history: History,
    /// With a single window, this rank's slabs of the solve before.
    last_solve: Vec<CellValues>,
    load: Vec<Pack>,
    tables: Tables,
    statistics: Option<Statistics>,
    /// Whether the directory has a checkpoint of this run.
    has_checkpoint: bool,
}

impl<'a> Run<'a> {
    /// Builds this rank's cells and finds what is wrong with the case on them. It writes nothing.
    pub fn new(setting: &'a Setting<'a>) -> Result<Self> {
        let case = &setting.case;
        let ranks = &setting.ranks;
        let solver = Solver::new(setting.petsc, ranks, &setting.forms, case.solver.settings);
        solver.check_options().map_err(Error::input)?;
        let mut cells = Cells::new(setting, Partition::even(case.mesh.cells(), ranks.space.size()))?;
        let advice = advice::examine(setting, &cells)?;
        advice.iter().for_each(|warning| tracing::warn!("{warning}"));
        let warnings = [case.warnings.clone(), advice].concat();

        let wanted = vec![case.degree; cells.count()];
        let layout = cells.layout(setting, &wanted);
        let mut load = layout.zeros(Extent::Slab);
        let sampled = cells.loader.initial(&layout).and_then(|_| cells.loader.load(&layout, 0, &mut load));
        let sampled = sampled.and_then(|()| cells.loader.check_exact(&layout));
        agree(&ranks.world, sampled.map_err(|error| setting.bad_data(error)))?;
        Ok(Self {
            setting,
            statistics: Statistics::new(setting, &cells),
            cells,
            solver,
            tally: Tally::default(),
            clock: Clock::default(),
            warnings,
            resumed_from: None,
            peak: None,
            instant: None,
            wanted,
            plan: Plan::default(),
            history: History::default(),
            last_solve: Vec::new(),
            load,
            tables: Tables::default(),
            has_checkpoint: false,
        })
    }

    pub fn space(&self) -> &Space {
        &self.cells.space
    }

    /// The tally's cost with what this process's solver has added.
    pub fn cost(&self) -> Cost {
        let mut cost = self.tally.cost;
        let work = self.solver.work();
        cost.newton_iterations += work.newton_iterations;
        cost.gmres_iterations += work.gmres_iterations;
        cost.applications += work.applications;
        cost.sweeps += work.sweeps;
        cost
    }

    pub fn execute(mut self, resume: bool) -> Result<Summary> {
        let case = &self.setting.case;
        let world = &self.setting.ranks.world;
        let tables = self.take_over(resume)?;
        let prepared = if world.is_root() { directory::prepare(case, self.has_checkpoint) } else { Ok(()) };
        world.agree(prepared).map_err(Error::input)?;
        let [space, time] = [&self.setting.ranks.space, &self.setting.ranks.time].map(|group| group.size());
        tracing::info!(
            "{} cells × {} slabs on {space} × {time} rank(s) in space × time",
            case.mesh.cells(),
            case.problem.time.slabs
        );

        let ending = self.reopen(tables).and_then(|()| self.march());
        let summary = format!("{:#}\n", self.summary_json(&ending));
        let written = if world.is_root() {
            stdg_output::replace(&case.output.directory.join(directory::SUMMARY), &summary)
        } else {
            Ok(())
        };
        let written = world.agree(written).map_err(Error::other);
        let summary = self.summary(ending?);
        written?;
        let seconds = self.setting.started.elapsed().as_secs_f64();
        let directory = summary.directory().display();
        if summary.stopped() {
            tracing::info!(
                "stopped at t = {:e} with a checkpoint in {directory}; go on with --resume",
                case.problem.time.at(self.tally.pass.slabs, 0.0)
            );
        } else {
            tracing::info!("done: {} unknowns in {seconds:.2} s; the results are in {directory}", summary.unknowns());
        }
        Ok(summary)
    }

    fn march(&mut self) -> Result<Ending> {
        let setting = self.setting;
        let start = std::time::Instant::now();
        self.clock.setup = (start - setting.started).as_secs_f64();
        let ending = self.solve_all();
        self.clock.solve = start.elapsed().as_secs_f64();
        if ending? == Ending::Stopped {
            return Ok(Ending::Stopped);
        }
        self.clocked_output(|run| {
            if let Some(statistics) = &mut run.statistics {
                run.peak = statistics.write(setting, &run.cells)?;
            }
            // A last checkpoint lets a later `time.end` go on, and tells a new run that this one finished.
            if run.has_checkpoint || setting.case.checkpoint_every.is_some() {
                run.checkpoint(Ending::Done)
            } else {
                Ok(())
            }
        })?;
        let last = self.finished_solve();
        self.tally.solves.extend(last);
        let unused = setting.petsc.unused_options().map_err(Error::other)?;
        let shortfall = if let Some(Strategy::Tolerance(tolerance)) = setting.strategy() {
            self.tally.pass.budget.shortfall(tolerance)
        } else {
            None
        };
        for warning in shortfall
            .into_iter()
            .chain((!unused.is_empty()).then(|| format!("PETSc has not used the option(s) {}", unused.join(" "))))
        {
            tracing::warn!("{warning}");
            self.warnings.push(warning);
        }
        Ok(Ending::Done)
    }

    fn solve_all(&mut self) -> Result<Ending> {
        let setting = self.setting;
        let slabs = self.setting.case.problem.time.slabs;
        let done = self.tally.solves.len() as u64 * slabs + self.tally.pass.slabs;
        let mut progress = Progress::new(setting.ranks.world.is_root(), done, setting.passes() as u64 * slabs);
        loop {
            if self.tally.pass.slabs == slabs {
                if self.is_last_pass() {
                    return Ok(Ending::Done);
                }
                self.refine(&progress);
            }
            let window = self.tally.pass.slabs..slabs.min(self.tally.pass.slabs + setting.arrangement.window);
            let solved = self.solve_window(window.clone())?;
            let known = self.tally.warnings.len();
            let signalled = self.clocked_output(|run| run.observe(solved))?;
            self.tally.warnings[known..].iter().for_each(|warning| progress.aside(|| tracing::warn!("{warning}")));
            progress.advance(window.end - window.start);
            let due = setting.case.checkpoint_every.is_some_and(|every| window.end / every > window.start / every);
            if (signalled || due) && !(window.end == slabs && self.is_last_pass()) {
                self.clocked_output(|run| run.checkpoint(Ending::Stopped))?;
                if signalled {
                    return Ok(Ending::Stopped);
                }
            }
        }
    }

    fn is_last_pass(&self) -> bool {
        self.tally.solves.len() + 1 == self.setting.passes()
    }

    fn finished_solve(&self) -> Option<Solve> {
        let indicator = match self.setting.strategy()? {
            Strategy::Refinements(_) => self.plan.indicator(&self.setting.ranks.space),
            Strategy::Tolerance(_) => self.tally.pass.budget.indicator(),
        };
        Some(Solve { unknowns: self.tally.pass.unknowns, indicator })
    }

    /// Marks the cells and goes back to t = 0.
    fn refine(&mut self, progress: &Progress) {
        let (Some(adaptivity), Some(Strategy::Refinements(marking))) =
            (self.setting.case.adaptivity, self.setting.strategy())
        else {
            return;
        };
        if let Some(solve) = self.finished_solve() {
            progress.aside(|| {
                tracing::info!(
                    "solve {}: {} unknowns, indicator {:.4e}",
                    self.tally.solves.len() + 1,
                    solve.unknowns,
                    solve.indicator
                )
            });
            self.tally.solves.push(solve);
        }
        self.plan.mark(&self.setting.ranks.space, marking, adaptivity.limits);
        let watch = self.tally.pass.watch.for_next_solve();
        self.tally.pass = Pass { watch, ..Pass::default() };
        self.instant = None;
        self.history = History::default();
    }

    /// Counts the time that `action` takes, without its communication, as output.
    fn clocked_output<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let waited = || self.setting.ranks.world.traffic().seconds;
        let start = std::time::Instant::now();
        let before = waited();
        let result = action(self);
        self.clock.output += start.elapsed().as_secs_f64() - (self.setting.ranks.world.traffic().seconds - before);
        result
    }
}
