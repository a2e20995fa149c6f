//! Inexact Newton's method with backtracking.

use std::time::Instant;

use stdg_case::{Operator, Settings};
use stdg_comm::Ranks;
use stdg_forms::{Forms, Traced};
use stdg_petsc::{Krylov, Outcome, Petsc, PetscError};
use stdg_tensor::Pack;

use crate::accuracy::Accuracy;
use crate::assembled::Assembled;
use crate::linear::{Linearization, MatrixFree};
use crate::operator::WindowOperator;
use crate::pace::{Pace, Steps, Sweeps};
use crate::window::Window;
use crate::work::Work;

const MOST_STEPS: usize = 40;
const MOST_HALVINGS: i32 = 6;
/// The residual that GMRES reports is checked below this tolerance, and after more iterations than these.
const LEAST_TRUSTED: f64 = 1e-10;
const MOST_TRUSTED: usize = 3;
/// Newton gives up after this many steps in a row that gain less than a tenth.
const MOST_STALLS: usize = 3;
/// A linear solve aims at this share of the tolerance, so that no further step is needed for a hair.
const AIM: f64 = 0.8;
/// The neglected quadratic term is taken to be this share of the relative residual.
const QUADRATIC_SHARE: f64 = 0.01;
/// In longer windows a sweep for each round would carry a wave too few cells.
const LONGEST_PIPELINE: usize = 16;

/// Why a window has no solution. Every rank gets the same, except for `Petsc`.
#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    /// The residual stopped falling.
    #[error("Newton's method stalled at a relative residual of {residual:.1e} in step {step}")]
    Stalled {
        /// ‖r‖/‖ℓ‖.
        residual: f64,
        /// Counted from 1.
        step: usize,
    },
    /// The right-hand side is too large to square.
    #[error("the solution has grown past the range of floating-point numbers")]
    Overflow,
    /// PETSc failed, perhaps on this rank alone.
    #[error(transparent)]
    Petsc(#[from] PetscError),
}

enum Linear<'p> {
    MatrixFree(MatrixFree<'p>),
    Assembled(Box<Assembled<'p>>),
}

/// Solves one window after another.
pub struct Solver<'a> {
    petsc: &'a Petsc,
    settings: Settings,
    nonlinear: bool,
    operator: WindowOperator<'a>,
    linear: Option<Linear<'a>>,
    pace: Pace,
    accuracy: Accuracy,
    defect: Vec<Pack>,
    step: Vec<Pack>,
}

impl<'a> Solver<'a> {
    /// For any windows of one problem whose slabs have the length `step`.
    pub fn new(petsc: &'a Petsc, ranks: &'a Ranks, forms: &Forms, step: f64, settings: Settings) -> Self {
        Self {
            petsc,
            settings,
            nonlinear: forms.problem.is_nonlinear(),
            operator: WindowOperator::new(ranks, forms.dense, forms.dimension),
            linear: None,
            pace: Pace::new(&forms.problem, step),
            accuracy: Accuracy::default(),
            defect: Vec::new(),
            step: Vec::new(),
        }
    }

    /// Collective. Fails if PETSc's options name what does not exist or cannot work.
    pub fn check_options(&self) -> Result<(), String> {
        let krylov = Krylov::new(self.petsc, self.operator.ranks.world.communicator(), 1, None);
        let name = krylov.and_then(|krylov| krylov.preconditioner()).map_err(|error| error.to_string())?;
        if self.settings.operator == Operator::MatrixFree && !["shell", "none"].contains(&name.as_str()) {
            return Err(format!("-pc_type {name} needs a matrix; add --set solver.operator=assembled"));
        }
        Ok(())
    }

    /// What has been done so far.
    pub fn work(&self) -> Work {
        self.operator.work
    }

    /// Slab `index` of the solution that [`Self::solve`] last found, given its `values`, with its traces.
    pub fn traced<'s>(&'s self, index: usize, values: &'s [Pack]) -> Traced<'s> {
        Traced { values, traces: &self.operator.state_traces[index] }
    }

    /// Sets the memory of relaxation that the later slabs of the next window inherit from its start. The load of the
    /// first slab holds that slab's share.
    pub fn remember(&mut self, memory: &[Pack]) {
        self.operator.memory.clear();
        self.operator.memory.extend_from_slice(memory);
    }

    /// Sets the relative residual that the next windows are solved to.
    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.settings.tolerance = tolerance;
    }

    /// Collective. Improves the guess `u` until the window's equations hold with the right-hand side `load`.
    pub fn solve(&mut self, window: &Window, load: &[Pack], u: &mut [Pack]) -> Result<(), SolveError> {
        let world = &self.operator.ranks.world;
        let dense = self.operator.dense;
        self.operator.prepare(window);
        self.defect.resize(u.len(), Pack::ZERO);
        let fits = match &self.linear {
            Some(Linear::MatrixFree(linear)) => linear.fits(u.len()),
            Some(Linear::Assembled(linear)) => linear.fits(window),
            None => false,
        };
        let guessed = self.operator.defect(window, u, load, &mut self.defect);
        let [mut residual, scale, misfits] =
            world.sum([guessed, dense.squares(load).sum(), f64::from(!fits)]).map(f64::sqrt);
        if !scale.is_finite() {
            return Err(SolveError::Overflow);
        } else if misfits > 0.0 {
            self.renew_linear(window)?;
        }
        if residual.is_nan() || residual > scale {
            u.fill(Pack::ZERO);
            self.operator.defect(window, u, load, &mut self.defect);
            residual = scale;
        }

        let target = self.settings.tolerance * scale;
        let mut stalls = 0;
        for step in 1.. {
            if residual <= target {
                break;
            }
            // Solving further than the neglected quadratic term would be wasted.
            let quadratic = if self.nonlinear { QUADRATIC_SHARE * residual / scale } else { 1e-10 };
            let forcing = (AIM * target / residual).max(quadratic).min(0.9);
            let pipelined = self.operator.ranks.time.size() > 1
                && window.slabs <= LONGEST_PIPELINE.max(self.operator.ranks.time.size());
            self.operator.quadrature = self.accuracy.quadrature(forcing);
            let (sweeps, outcome, steps) = loop {
                let sweeps = self.pace.sweeps(self.settings.preconditioner, forcing, pipelined);
                let (outcome, steps) = self.solve_linear(window, u, sweeps, forcing)?;
                if outcome.residual.is_finite() || !self.pace.retreat() {
                    break (sweeps, outcome, steps);
                }
            };
            if !outcome.residual.is_finite() {
                return Err(SolveError::Stalled { residual: residual / scale, step });
            }

            let before = residual;
            let reduction = (outcome.residual / before).powf(1.0 / outcome.iterations.max(1) as f64);
            dense.add_scaled(u, 1.0, &self.step);
            // Without nonlinear terms GMRES has found the new residual already, unless rounding may have misled it.
            let known =
                !self.nonlinear && outcome.is_true && outcome.iterations <= MOST_TRUSTED && outcome.residual <= target;
            let trusted =
                known && self.settings.tolerance >= LEAST_TRUSTED && self.settings.operator == Operator::MatrixFree;
            let defect = if trusted {
                self.operator.trace(window, u);
                0.0
            } else {
                self.operator.defect(window, u, load, &mut self.defect)
            };
            let [defect, first, last_but_one, last] = world.sum([defect, steps.first, steps.last_but_one, steps.last]);
            self.pace.learn(sweeps, Steps { first, last_but_one, last }, reduction);
            residual = if trusted { outcome.residual } else { defect.sqrt() };
            self.accuracy.learn(self.operator.quadrature, outcome.residual / before, residual / before);
            for halving in 1..=MOST_HALVINGS {
                if residual < before || !self.nonlinear {
                    break;
                }
                dense.add_scaled(u, -(0.5_f64.powi(halving)), &self.step);
                residual = world.sum([self.operator.defect(window, u, load, &mut self.defect)])[0].sqrt();
            }
            tracing::debug!(
                step,
                before = before / scale,
                after = residual / scale,
                gmres = outcome.iterations,
                ?sweeps
            );
            stalls = if residual < 0.9 * before { 0 } else { stalls + 1 };
            let hopeless = !residual.is_finite() || stalls == MOST_STALLS || step == MOST_STEPS;
            if hopeless && (residual > target || residual.is_nan()) {
                return Err(SolveError::Stalled { residual: before.min(residual) / scale, step });
            }
        }
        Ok(())
    }

    fn renew_linear(&mut self, window: &Window) -> Result<(), PetscError> {
        let slack = if self.linear.take().is_some() { 0.1 } else { 0.0 };
        self.linear = Some(match self.settings.operator {
            Operator::MatrixFree => {
                Linear::MatrixFree(MatrixFree::new(self.petsc, &self.operator, window.packs(), slack)?)
            }
            Operator::Assembled => {
                Linear::Assembled(Box::new(Assembled::new(self.petsc, self.operator.ranks, window)?))
            }
        });
        Ok(())
    }

    /// Solves for `step`. Also returns the sizes of the steps that the sweeps took.
    fn solve_linear(
        &mut self,
        window: &Window,
        state: &[Pack],
        sweeps: Sweeps,
        tolerance: f64,
    ) -> Result<(Outcome, Steps), PetscError> {
        let start = Instant::now();
        let vectors = [&mut self.defect, &mut self.step];
        let mut system = Linearization {
            operator: &mut self.operator,
            window,
            state,
            sweeps,
            steps: Steps::default(),
            seconds: 0.0,
        };
        let outcome = match self.linear.as_mut().expect("`solve` has made it") {
            Linear::MatrixFree(linear) => linear.solve(&mut system, vectors, tolerance),
            Linear::Assembled(linear) => linear.solve(&mut system, self.nonlinear, vectors, tolerance),
        }?;
        let steps = system.steps;
        let work = &mut system.operator.work;
        work.gmres_seconds += start.elapsed().as_secs_f64() - system.seconds;
        work.newton_iterations += 1;
        work.gmres_iterations += outcome.iterations as u64;
        Ok((outcome, steps))
    }
}
