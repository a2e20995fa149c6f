//! Finds the waves of one harmonic under a given load: x = G x + b, where G is a sweep.
//!
//! The residual comes from an exact sweep, and its correction from fast ones, so single precision limits no result.
//! GMRES works on 1 − R^k for a relaxed sweep R, which is 1 − G times a polynomial in G. A wave needs many sweeps to
//! cross the mesh in any case, and taking k at a time saves that factor in vectors.

use std::time::Instant;

use bytemuck::{cast_slice, cast_slice_mut, zeroed_vec};
use stdg_comm::Group;
use stdg_forms::Operator;
use stdg_linalg::Complex;
use stdg_newton::Work;
use stdg_petsc::{Krylov, Petsc, PetscError, System};
use stdg_physics::Period;

use crate::harmonic::{Emission, Harmonic};
use crate::inverses::Inverses;
use crate::load::Load;
use crate::network::Network;
use crate::size::Size;
use crate::sweep::{self, Rows};

/// Single precision lets one cycle of GMRES reduce the residual by about this much.
const REACH_OF_A_CYCLE: f64 = 1e-5;
/// GMRES aims this far below the target, so that the exact residual meets it too.
const MARGIN: f64 = 0.9;

/// Why no steady state was found.
#[derive(Debug, thiserror::Error)]
pub enum SteadyError {
    /// The residual of one harmonic has stopped falling.
    #[error("the residual of harmonic {harmonic} has stalled at {residual:.1e} after {sweeps} sweeps")]
    Stalled {
        /// Which.
        harmonic: usize,
        /// Relative to the load.
        residual: f64,
        /// Of the whole solve.
        sweeps: u64,
    },
    /// The harmonics do not settle.
    #[error("the harmonics still change by {change:.1e} after {rounds} rounds")]
    Unsettled {
        /// The smallest relative change in a round.
        change: f64,
        /// How many were made.
        rounds: u64,
    },
    /// PETSc has failed, perhaps on some ranks only.
    #[error(transparent)]
    Petsc(#[from] PetscError),
}

/// How a call of [`Solver::solve`](crate::Solver::solve) ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// The tolerance is met.
    Converged,
    /// The watcher has asked for a pause. Another call goes on.
    Paused,
    /// The wave needs a new solver with [`Approach::Steep`](crate::Approach::Steep).
    Steep,
}

/// How far a solve has come.
#[derive(Clone, Copy)]
pub struct Report {
    /// The relative residual, or with nonlinear terms the relative change in the latest round.
    pub residual: f64,
    /// So far.
    pub sweeps: u64,
    /// Whether a pause now would lose nothing.
    pub is_at_rest: bool,
}

/// Sees each [`Report`], and says whether to go on. It is collective, and gives all ranks the same answer.
pub type Watcher<'a> = &'a mut dyn FnMut(Report) -> bool;

/// When to end a solve. Residuals are absolute.
pub(crate) struct Goal {
    /// For messages.
    pub harmonic: usize,
    /// The size of the load, which reports are relative to.
    pub scale: f64,
    /// This residual is enough.
    pub residual: f64,
    /// So is this share of the first.
    pub reduction: f64,
}

/// How a solve ended.
pub(crate) struct Reached {
    pub residual: f64,
    /// Whether the watcher ended it early.
    pub is_paused: bool,
}

/// 1 − R^k, as GMRES sees it.
struct Powers<'a> {
    ranks: &'a Group,
    network: &'a Network,
    inverses: &'a dyn Inverses,
    rows: &'a mut Rows,
    sweeps: usize,
    work: &'a mut Work,
    watcher: Watcher<'a>,
    /// The relative residual at the start of the cycle.
    start: f64,
    is_paused: bool,
}

impl System for Powers<'_> {
    fn multiply(&mut self, x: &[f64], y: &mut [f64]) {
        let Self { ranks, network, inverses, rows, .. } = self;
        let (x, y): (&[Complex], &mut [Complex]) = (cast_slice(x), cast_slice_mut(y));
        timed(ranks, self.work, self.sweeps, || {
            rows.read(network, *inverses, x);
            rows.relax(ranks, network, *inverses, self.sweeps);
            rows.write(network, *inverses, |index, wave| y[index] = x[index] - wave);
        });
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(r);
    }

    fn goes_on(&mut self, residual: f64) -> bool {
        let report = Report { residual: self.start * residual, sweeps: self.work.sweeps, is_at_rest: false };
        tracing::trace!(residual = report.residual, sweeps = report.sweeps);
        self.is_paused = self.is_paused || !(self.watcher)(report);
        !self.is_paused
    }
}

/// Counts `sweeps`, and the time that `action` takes without its communication.
fn timed(ranks: &Group, work: &mut Work, sweeps: usize, action: impl FnOnce()) {
    let start = Instant::now();
    let waited = ranks.traffic().seconds;
    action();
    let seconds = start.elapsed().as_secs_f64() - (ranks.traffic().seconds - waited);
    work.sweeps += sweeps as u64;
    work.sweep_seconds += seconds;
    work.kernel_seconds += seconds;
}

/// Gives up on a residual that has not halved for long.
struct Patience {
    harmonic: usize,
    residual: f64,
    sweeps: u64,
}

/// The memory and the Krylov solver that all harmonics share.
pub(crate) struct Linear<'a> {
    ranks: &'a Group,
    pub network: Network,
    size: Size,
    krylov: Krylov<'a>,
    rows: Rows,
    waves: Vec<Complex>,
    residual: Vec<Complex>,
    step: Vec<Complex>,
    /// That of a paused solve, which the next one takes up.
    patience: Option<Patience>,
    pub work: Work,
}

impl<'a> Linear<'a> {
    /// Collective.
    pub fn new(petsc: &'a Petsc, ranks: &'a Group, network: Network, size: Size) -> Result<Self, PetscError> {
        let length = network.len();
        Ok(Self {
            ranks,
            krylov: Krylov::cycle(petsc, ranks.communicator(), 2 * length, size.iterations_in_cycle())?,
            rows: Rows::new(&network),
            waves: zeroed_vec(length),
            residual: zeroed_vec(length),
            step: zeroed_vec(length),
            patience: None,
            work: Work::default(),
            network,
            size,
        })
    }

    /// Inverts the cells for each harmonic with `data` that `harmonics` still lacks.
    pub fn prepare(
        &mut self,
        operator: &Operator,
        (period, tolerance): (&Period, f64),
        data: &[Load],
        harmonics: &mut Vec<Harmonic>,
    ) {
        let start = Instant::now();
        for (index, data) in data.iter().enumerate().skip(harmonics.len()) {
            harmonics.push(Harmonic::new(operator, &self.network, (period, index + 1), data, tolerance));
        }
        self.work.kernel_seconds += start.elapsed().as_secs_f64();
    }

    /// Frees all but the network.
    pub fn into_network(self) -> Network {
        self.network
    }

    /// Collective. The norm of the waves of the latest solve.
    pub fn norm_of_waves(&self) -> f64 {
        self.ranks.sum([self.waves.iter().map(Complex::norm_sqr).sum::<f64>()])[0].sqrt()
    }

    /// Collective. Improves the incoming waves of `harmonic`.
    pub fn solve(
        &mut self,
        harmonic: &mut Harmonic,
        emission: &Emission,
        goal: Goal,
        watcher: Watcher,
    ) -> Result<Reached, SteadyError> {
        self.work.newton_iterations += 1;
        self.network.unknowns_of(&harmonic.incoming, &mut self.waves);
        let mut residual = self.find_residual(harmonic, emission);
        let target = goal.residual.max(goal.reduction * residual);
        let paused = self.patience.take().filter(|patience| patience.harmonic == goal.harmonic);
        let mut patience = paused.unwrap_or(Patience { harmonic: goal.harmonic, residual, sweeps: self.work.sweeps });
        let mut is_paused = false;
        while residual > target || residual.is_nan() {
            if residual < patience.residual / 2.0 {
                patience = Patience { residual, sweeps: self.work.sweeps, ..patience };
            }
            if !residual.is_finite() || self.work.sweeps - patience.sweeps > self.size.patience() {
                let residual = residual / goal.scale;
                return Err(SteadyError::Stalled { harmonic: goal.harmonic, residual, sweeps: self.work.sweeps });
            }
            if is_paused {
                self.patience = Some(patience);
                return Ok(Reached { residual, is_paused });
            }
            let reduction = (MARGIN * target / residual).max(REACH_OF_A_CYCLE);
            is_paused = self.correct(&*harmonic.inverses, [residual, goal.scale], reduction, watcher)?;
            residual = self.find_residual(harmonic, emission);
            let report = Report { residual: residual / goal.scale, sweeps: self.work.sweeps, is_at_rest: true };
            tracing::debug!(harmonic = goal.harmonic, residual = report.residual, sweeps = report.sweeps);
            is_paused = is_paused || (residual > target && !watcher(report));
        }
        Ok(Reached { residual, is_paused })
    }

    /// Collective. Leaves G x + b − x in `residual`, and returns its norm.
    fn find_residual(&mut self, harmonic: &mut Harmonic, emission: &Emission) -> f64 {
        let Self { ranks, network, waves, residual, work, .. } = self;
        let mut squares = 0.0;
        timed(ranks, work, 1, || {
            residual.copy_from_slice(waves);
            sweep::exact(ranks, network, harmonic, emission, residual);
            for (residual, wave) in residual.iter_mut().zip(&*waves) {
                *residual -= wave;
                squares += residual.norm_sqr();
            }
        });
        work.applications += 1;
        ranks.sum([squares])[0].sqrt()
    }

    /// Collective. One cycle of GMRES on a residual of this `norm`. Returns whether the watcher has ended it.
    fn correct(
        &mut self,
        inverses: &dyn Inverses,
        [norm, scale]: [f64; 2],
        reduction: f64,
        watcher: Watcher,
    ) -> Result<bool, PetscError> {
        let Self { ranks, network, rows, work, .. } = self;
        let sweeps = self.size.sweeps_in_iteration();
        self.residual.iter_mut().for_each(|entry| *entry /= norm);
        let start = Instant::now();
        let elsewhere = work.kernel_seconds + ranks.traffic().seconds;
        let mut powers =
            Powers { ranks, network, inverses, rows, sweeps, work, watcher, start: norm / scale, is_paused: false };
        let outcome = self.krylov.solve(
            &mut powers,
            cast_slice_mut(&mut self.residual),
            cast_slice_mut(&mut self.step),
            reduction,
        )?;
        let is_paused = powers.is_paused;
        work.gmres_iterations += outcome.iterations as u64;
        work.gmres_seconds +=
            start.elapsed().as_secs_f64() - (work.kernel_seconds + ranks.traffic().seconds - elsewhere);

        timed(ranks, work, sweeps - 1, || {
            rows.read(network, inverses, &self.step);
            rows.sum_powers(ranks, network, inverses, sweeps);
            rows.write(network, inverses, |index, step| self.waves[index] += step * norm);
        });
        Ok(is_paused)
    }
}
