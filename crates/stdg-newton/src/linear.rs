//! The linear solve of a Newton step, without a matrix.

use std::time::Instant;

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_petsc::{Krylov, Outcome, Petsc, PetscError, System};
use stdg_tensor::{LANES, Pack};

use crate::operator::WindowOperator;
use crate::pace::{Steps, Sweeps};
use crate::window::Window;

/// The Jacobian at one state, with its preconditioner.
pub(crate) struct Linearization<'s, 'a> {
    pub operator: &'s mut WindowOperator<'a>,
    pub window: &'s Window,
    pub state: &'s [Pack],
    pub sweeps: Sweeps,
    /// Summed over all applications of the preconditioner.
    pub steps: Steps,
    /// The time spent here and not in PETSc.
    pub seconds: f64,
}

impl Linearization<'_, '_> {
    pub fn sweep(&mut self, r: &[Pack], z: &mut [Pack]) {
        let start = Instant::now();
        self.operator.precondition(self.window, self.sweeps, self.state, r, z, &mut self.steps);
        self.seconds += start.elapsed().as_secs_f64();
    }

    /// PETSc's vectors as packs. They may be longer than the window's, and their tails stay zero.
    fn packs<'v>(&self, x: &'v [f64], y: &'v mut [f64]) -> (&'v [Pack], &'v mut [Pack]) {
        let (y, tail) = y.split_at_mut(self.state.len() * LANES);
        tail.fill(0.0);
        if y.is_empty() { (&[], &mut []) } else { (cast_slice(&x[..y.len()]), cast_slice_mut(y)) }
    }
}

impl System for Linearization<'_, '_> {
    fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
        let start = Instant::now();
        let (x, y) = self.packs(x, y);
        self.operator.multiply(self.window, self.state, x, y);
        self.seconds += start.elapsed().as_secs_f64();
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        let (r, z) = self.packs(r, z);
        self.sweep(r, z);
    }
}

/// GMRES on the vectors of the kernels themselves.
pub(crate) struct MatrixFree<'p> {
    krylov: Krylov<'p>,
    capacity: usize,
}

impl<'p> MatrixFree<'p> {
    /// `slack` is the share of room to spare, so that adapting degrees seldom needs new vectors.
    pub fn new(petsc: &'p Petsc, operator: &WindowOperator, packs: usize, slack: f64) -> Result<Self, PetscError> {
        let capacity = packs + (packs as f64 * slack) as usize;
        Ok(Self { krylov: Krylov::new(petsc, operator.ranks.world.communicator(), capacity * LANES, None)?, capacity })
    }

    pub fn fits(&self, packs: usize) -> bool {
        packs <= self.capacity && 10 * packs >= 7 * self.capacity
    }

    pub fn solve(
        &mut self,
        system: &mut Linearization,
        [b, x]: [&mut Vec<Pack>; 2],
        tolerance: f64,
    ) -> Result<Outcome, PetscError> {
        let packs = b.len();
        b.resize(self.capacity, Pack::ZERO);
        x.resize(self.capacity, Pack::ZERO);
        let outcome = self.krylov.solve(system, cast_slice_mut(b), cast_slice_mut(x), tolerance);
        b.truncate(packs);
        x.truncate(packs);
        outcome
    }
}
