//! What a steady solve carries from one step to the next.

use stdg_adapt::Budget;
use stdg_case::Case;
use stdg_forms::{Layout, Space};
use stdg_newton::Work;
use stdg_output::checkpoint::Draft;
use stdg_output::stored::Solve;
use stdg_physics::Period;
use stdg_steady::{Approach, Size, Solver};
use stdg_tensor::Degree;

use crate::arrangement::highest_degree;
use crate::cells::Cells;
use crate::error::{Error, Result, agree};
use crate::memory::Need;
use crate::run::Run;
use crate::setting::Setting;

/// What a cell's shape, faces, slots and place in a batch take, fitted to the peaks in `docs/steady.md`.
const BYTES_OF_CELL: f64 = 1500.0;

pub(crate) struct Steady<'a> {
    pub(super) setting: &'a Setting<'a>,
    pub(super) period: Period,
    /// Whether the wave has turned out too steep for [`Approach::Mild`].
    pub(super) is_steep: bool,
    /// None once it has given up its solution.
    pub(super) solver: Option<Solver<'a>>,
    /// The finished solves of `adaptivity.tolerance`.
    pub(super) solves: Vec<Solve>,
    /// The estimated error of the latest of them.
    pub(super) budget: Budget,
    /// What earlier solvers have done, those before a checkpoint included.
    pub(super) earlier: Work,
    /// Of the latest solver, over all ranks.
    pub(super) unknowns: u64,
    pub(super) load_imbalance: f64,
    pub(super) occupancy: f64,
    /// Those of earlier solvers.
    pub(super) rounds: u64,
    /// The checkpoint of the solved state, kept until the results are written.
    pub(super) last_draft: Option<Draft<'static>>,
}

fn size(case: &Case, period: &Period, degree: Degree) -> Size {
    Size::new(&case.mesh, &case.problem, period, degree)
}

pub(crate) fn need(setting: &Setting, period: &Period, space: Option<&Space>) -> Need {
    let mut size = size(&setting.case, period, setting.case.degree);
    if let Some(space) = space {
        size = size.with_cells(&setting.ranks.space, space, period);
    }
    let cells = setting.case.mesh.cells() as f64;
    Need {
        cells,
        bytes_per_cell: BYTES_OF_CELL + size.bytes() / cells,
        freed_per_cell: (size.bytes() - size.bytes_of_solution()) / cells,
        entries: size.entries(),
    }
}

impl<'a> Steady<'a> {
    /// Also checks PETSc's options, and samples the data.
    pub fn new(run: &mut Run<'a>, period: Period) -> Result<Self> {
        let setting = run.context.setting;
        let case = &setting.case;
        if setting.petsc.has_option(c"-pc_type").map_err(Error::input)? {
            return Err(Error::input("-pc_type needs a matrix, which a `steady` solve does not have"));
        }
        let mut this = Self {
            setting,
            period,
            is_steep: size(case, &period, case.degree).calls_for_passes(),
            solver: None,
            solves: Vec::new(),
            budget: Budget::default(),
            earlier: Work::default(),
            unknowns: 0,
            load_imbalance: 1.0,
            occupancy: 1.0,
            rounds: 0,
            last_draft: None,
        };
        // A transducer is a jump within its cells, which no estimate of a smooth error would judge well.
        let cells = &mut run.context.cells;
        let first = |cell: usize| if cells.loader.radiates(cell) { highest_degree(case) } else { case.degree };
        let degrees = (0..cells.count()).map(first).collect();
        this.start_solver(cells, degrees)?;
        if !setting.ranks.world.any(this.solver().is_driven()) {
            let cause = "nothing drives it, so it is zero; add `transducers`, a `source` or boundary data";
            run.context.messages.warn_about_case(case.blame("steady", cause));
        }
        Ok(this)
    }

    pub(super) fn solver(&mut self) -> &mut Solver<'a> {
        self.solver.as_mut().expect("there is a solver until the last solve has converged")
    }

    /// Ends the present solver, and counts its work.
    pub(super) fn take_solver(&mut self) -> Option<Solver<'a>> {
        self.earlier = self.work();
        self.rounds += self.solver.as_ref().map_or(0, Solver::rounds);
        self.solver.take()
    }

    /// Starts anew with these degrees of the own cells.
    pub(super) fn start_solver(&mut self, cells: &mut Cells, degrees: Vec<Degree>) -> Result<()> {
        let Setting { case, ranks, petsc, .. } = self.setting;
        drop(self.take_solver());
        let [highest] = ranks.world.max([degrees.iter().map(|degree| degree.space).fold(0, u8::max)]);
        let size = size(case, &self.period, Degree::harmonic(highest));
        self.setting.arrangement.check_indices(case, size.entries())?;
        let degrees = ranks.space.with_ghosts(&cells.space.part, degrees);
        let layout = Layout::new(cells.space.clone(), degrees, |_, _| 0);
        let own = layout.unknowns() * self.period.harmonics as u64;
        [self.unknowns] = ranks.world.sum([own]);
        self.load_imbalance = ranks.world.max([own])[0] as f64 * ranks.world.size() as f64 / self.unknowns as f64;

        let approach =
            if self.is_steep { Approach::Steep { captures_shocks: case.captures_shocks } } else { Approach::Mild };
        let solver =
            Solver::new(petsc, &ranks.space, layout, (self.period, size), (approach, case.solver.settings.tolerance));
        let mut solver = solver.map_err(|error| Error::input(error).or_abort(ranks))?;
        let loaded = solver.load(&mut cells.loader).and_then(|()| cells.loader.check_exact(solver.layout()));
        agree(&ranks.world, loaded.map_err(|error| self.setting.bad_data(error)))?;
        self.occupancy = solver.occupancy();
        self.solver = Some(solver);
        Ok(())
    }

    /// That of all solvers so far.
    pub(super) fn work(&self) -> Work {
        self.solver.as_ref().map_or(self.earlier, |solver| self.earlier + solver.work())
    }
}
