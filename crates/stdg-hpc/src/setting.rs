//! What stays the same throughout a run.

use std::cell::OnceCell;
use std::rc::Rc;
use std::time::Instant;

use stdg_case::{Case, Strategy};
use stdg_comm::{Group, Ranks};
use stdg_forms::{DataError, Forms};
use stdg_petsc::Petsc;
use stdg_tensor::Simd;

use crate::arrangement::Arrangement;
use crate::error::Error;
use crate::stop::Stop;

pub(crate) struct Setting<'a> {
    pub case: Case,
    pub arrangement: Arrangement,
    pub ranks: Ranks,
    pub forms: Rc<Forms>,
    pub petsc: &'a Petsc,
    pub stop: Stop<'a>,
    pub started: Instant,
    /// What `drive::stated_frequency` has found.
    pub frequency: OnceCell<Option<f64>>,
    /// With `correct`, the time that the wave of each steered element takes.
    pub flights: Vec<f64>,
}

impl<'a> Setting<'a> {
    /// Collective.
    pub fn new(case: Case, world: &Group, simd: Simd, petsc: &'a Petsc, stop: Stop<'a>) -> Result<Self, Error> {
        let arrangement = Arrangement::new(&case, world.size())?;
        Ok(Self {
            ranks: Ranks::new(world, arrangement.time_ranks),
            forms: Forms::new(case.problem.clone(), &case.mesh, simd),
            case,
            arrangement,
            petsc,
            stop,
            started: Instant::now(),
            frequency: OnceCell::new(),
            flights: Vec::new(),
        })
    }

    pub fn strategy(&self) -> Option<Strategy> {
        self.case.adaptivity.map(|adaptivity| adaptivity.strategy)
    }

    /// Whether the run is solved several times, with the paper's marking in between.
    pub fn marks(&self) -> bool {
        matches!(self.strategy(), Some(Strategy::Refinements(_)))
    }

    /// The error that names the line of a formula which cannot be evaluated.
    pub fn bad_data(&self, error: DataError) -> Error {
        Error::input(self.case.blame(&error.key, error.cause))
    }
}
