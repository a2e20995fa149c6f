//! What stays the same throughout a run.

use std::rc::Rc;
use std::time::Instant;

use stdg_case::{Case, Strategy};
use stdg_comm::Ranks;
use stdg_forms::{DataError, Forms};
use stdg_petsc::Petsc;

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
}

impl Setting<'_> {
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
