//! What a march carries from window to window.

use std::ops::Range;
use std::rc::Rc;

use stdg_adapt::{Budget, Plan};
use stdg_case::Strategy;
use stdg_forms::{DataError, Extent, Interval, Loader, Operator};
use stdg_measure::{Instant, Slab, Smoothed};
use stdg_newton::{History, Solver, Window, Work};
use stdg_precond::{Blocks, System};
use stdg_tensor::{Degree, Pack};

use super::choice::solves_for_waves;
use super::systems::Systems;
use super::values::CellValues;
use crate::arrangement::highest_degree;
use crate::error::{Error, Result, agree};
use crate::estimate::near_transducers;
use crate::indicators::PlanJournal;
use crate::observer::Finished;
use crate::run::Run;
use crate::setting::Setting;

/// Ranks along time hold the same `instant`, `memory`, `plan` and `wanted`.
pub(crate) struct March<'a> {
    pub(super) setting: &'a Setting<'a>,
    pub(super) solver: Solver<'a>,
    pub(super) systems: Systems,
    /// What solves the slabs in place of `solver`, for as long as it can.
    pub(super) waves: Option<Waves<'a>>,
    /// The adaptive solves before the current one.
    pub(super) solves: Vec<Solve>,
    pub(super) pass: Pass,
    pub(super) cost: Cost,
    /// The solution at the end of the slabs that are done, if any are.
    pub(super) instant: Option<Instant>,
    /// The memory of relaxation then, in the same layout.
    pub(super) memory: Vec<Pack>,
    /// The degrees of slabs that the plan does not know: uniform, or the controller's latest choice.
    pub(super) wanted: Vec<Degree>,
    /// The degrees and indicators of the paper's marking.
    pub(super) plan: Plan,
    pub(super) journal: PlanJournal,
    pub(super) history: History,
    /// This rank's slabs of an earlier solve of the next window, if there is one.
    pub(super) last_solve: Vec<CellValues>,
    pub(super) load: Vec<Pack>,
}

/// The solver for a box, and room for the end of its slab.
pub(super) struct Waves<'a> {
    pub solver: stdg_waves::Solver<'a>,
    pub end: Option<Instant>,
}

/// A finished adaptive solve.
#[derive(Clone, Copy)]
pub(super) struct Solve {
    pub unknowns: u64,
    pub indicator: f64,
}

/// Sums over the slabs of the current solve.
#[derive(Default)]
pub(super) struct Pass {
    /// The slabs that are done.
    pub slabs: u64,
    pub unknowns: u64,
    pub budget: Budget,
}

/// Sums over all solves.
#[derive(Default)]
pub(super) struct Cost {
    /// The solver's counts up to the checkpoint that this run resumed from, and those of `waves` once it has given up.
    pub earlier: Work,
    pub repeated_windows: u64,
    pub repartitions: u64,
    /// Over the windows: the unknowns of the busiest rank.
    pub busiest_load: f64,
    /// The same for the mean rank.
    pub mean_load: f64,
}

/// A window's solution on this rank.
pub(super) struct Solved {
    /// The whole window, and this rank's share.
    pub slabs: Range<u64>,
    pub own: Range<u64>,
    /// The degrees of every slab in the window, unless they are all `March::wanted`.
    pub degrees: Vec<Vec<Degree>>,
    pub window: Window,
    pub u: Vec<Pack>,
    /// The instant before this rank's first slab.
    pub before: Instant,
    /// The end of each of its slabs.
    pub ends: Vec<Instant>,
    /// The memory of relaxation at the start of each of its slabs, and at the end of the last.
    pub memories: Vec<Vec<Pack>>,
    /// The last end with its shocks captured, if they are.
    pub smoothed: Option<Smoothed>,
}

impl<'a> March<'a> {
    /// Also checks PETSc's options, and samples the data of the first slab.
    pub fn new(run: &mut Run<'a>) -> Result<Self> {
        let setting = run.context.setting;
        let Setting { case, ranks, .. } = setting;
        let cells = &mut run.context.cells;
        let solver = Solver::new(setting.petsc, ranks, &setting.forms, case.time.step(), case.solver.settings);
        solver.check_options().map_err(Error::input)?;
        let mut wanted = vec![case.degree; cells.count()];
        if let Some(Strategy::Tolerance(_)) = setting.strategy() {
            let singular = wanted.iter_mut().zip(near_transducers(setting, cells)).filter(|(_, is_near)| *is_near);
            singular.for_each(|(degree, _)| degree.space = highest_degree(case).space);
        }
        let mut systems = Systems::new(&cells.space, Blocks::new(case.time.step()));
        let mut waves = solves_for_waves(setting).then(|| {
            let tolerance = case.solver.settings.tolerance;
            let solver =
                stdg_waves::Solver::new(&ranks.space, cells.space.clone(), case.degree, case.time.step(), tolerance);
            Waves { solver, end: None }
        });
        let loader = &mut cells.loader;
        let first = Interval::slab(case.time, 0);
        let sample = |loader: &mut Loader, operator: &Operator| {
            loader.initial(operator).and_then(|_| loader.check_exact(&operator.layout))
        };
        let mut load = Vec::new();
        let sampled = if let Some(Waves { solver, .. }) = &mut waves {
            sample(loader, solver.operator()).and_then(|()| solver.load(loader, first))
        } else {
            let system = systems.with_degrees(setting, &wanted);
            load = system.layout().zeros(Extent::Slab);
            sample(loader, &system.operator).and_then(|()| loader.load(&system.operator, first, &mut load))
        };
        agree(&ranks.world, sampled.map_err(|error| setting.bad_data(error)))?;
        Ok(Self {
            setting,
            solver,
            systems,
            waves,
            solves: Vec::new(),
            pass: Pass::default(),
            cost: Cost::default(),
            instant: None,
            memory: Vec::new(),
            wanted,
            plan: Plan::default(),
            journal: PlanJournal::default(),
            history: History::default(),
            last_solve: Vec::new(),
            load,
        })
    }

    /// Starts from the initial data, in the layout of `operator`.
    pub(super) fn project_initial(
        &mut self,
        loader: &mut Loader,
        operator: &Operator,
    ) -> std::result::Result<(), DataError> {
        let values = loader.initial(operator)?;
        self.start_from(Instant { values, layout: operator.layout.clone() }, operator);
        Ok(())
    }

    /// Starts from an instant in the layout of `operator`, at whose pressure the medium has long been.
    pub(super) fn start_from(&mut self, instant: Instant, operator: &Operator) {
        instant.layout.reach_where(&instant.values);
        self.memory = operator.memory_at_rest(&instant.values);
        self.instant = Some(instant);
    }

    /// The number of solves.
    pub(super) fn passes(&self) -> usize {
        if let Some(Strategy::Refinements(marking)) = self.setting.strategy() { marking.steps + 1 } else { 1 }
    }

    pub(super) fn is_last_pass(&self) -> bool {
        self.solves.len() + 1 == self.passes()
    }

    /// The solver's work, with the counts from before a checkpoint.
    pub(super) fn work(&self) -> Work {
        self.cost.earlier
            + self.solver.work()
            + self.waves.as_ref().map_or_else(Work::default, |waves| waves.solver.work())
    }

    /// The system of the slab at `position` in a window with these degrees.
    pub(super) fn system(&mut self, degrees: &[Vec<Degree>], position: u64) -> Rc<System> {
        self.systems.with_degrees(self.setting, degrees.get(position as usize).unwrap_or(&self.wanted))
    }

    /// The latest solution as observers see it.
    pub(super) fn finished<'s>(&'s self, solved: &'s Solved) -> Finished<'s> {
        let slab = |(position, (_, packs)): (usize, (_, Range<usize>))| Slab {
            index: solved.own.start + position as u64,
            time: self.setting.case.time,
            operator: &solved.window.systems[position].operator,
            u: self.solver.traced(position, &solved.u[packs]),
            memory: &solved.memories[position],
        };
        let own = solved.window.each().enumerate().map(slab).collect();
        Finished {
            slabs: solved.slabs.clone(),
            own,
            before: &solved.before,
            ends: &solved.ends,
            smoothed: solved.smoothed.as_ref(),
        }
    }

    /// Makes a solution the first guess for the same slabs.
    pub(super) fn keep_as_guess(&mut self, solved: &Solved) {
        let slabs = solved.window.each();
        self.last_solve =
            slabs.map(|(layout, packs)| CellValues::new(layout, Extent::Slab, &solved.u[packs])).collect();
    }
}
