//! Decides how much to sweep in each GMRES iteration, from what earlier solves showed.
//!
//! A sweep of the linear part costs a fraction of an iteration, so iterations should be few and strong. But sweeps
//! gain nothing once the nonlinear terms that they leave out dominate, or where they diverge.

use stdg_forms::{Precision, Problem};

use crate::Preconditioner;

/// What one application of the preconditioner does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sweeps {
    pub kind: Preconditioner,
    pub count: usize,
    pub precision: Precision,
    /// Whether they apply the whole Jacobian. The block inverses are linear either way.
    pub with_nonlinear_terms: bool,
    /// Whether each slab hands on its end after every sweep, and not only after its last.
    pub pipelined: bool,
}

const MOST_SWEEPS: usize = 24;

/// Above this reduction by an iteration of exact linear solves, the sweeps take in the nonlinear terms.
const STRONGLY_NONLINEAR: f64 = 0.3;

pub(crate) struct Pace {
    /// The factor by which a sweep reduces its step.
    contraction: f64,
    /// The factor below which more sweeps have not brought an iteration.
    floor: f64,
    with_nonlinear_terms: bool,
    /// Whether the problem's units keep a sweep within the range of single precision.
    moderate_units: bool,
}

impl Pace {
    pub fn new(problem: &Problem) -> Self {
        // cτ stands for the size of a cell.
        let moderate_units = problem.media().all(|model| {
            [model.alpha, model.epsilon].iter().all(|mass| (1e-12..1e6).contains(mass))
                && (1e-8..1e3).contains(&(model.speed() * problem.time.step()))
        });
        Self { contraction: 0.3, floor: 1e-3, with_nonlinear_terms: false, moderate_units }
    }

    /// For a solve that is to reduce the residual by `tolerance`.
    pub fn sweeps(&self, kind: Preconditioner, tolerance: f64, pipelined: bool) -> Sweeps {
        let iterations = (tolerance.ln() / self.floor.ln()).ceil().max(1.0);
        let count = (tolerance.ln() / iterations / self.contraction.min(0.95).ln()).ceil() as usize;
        let count = if self.contraction < 1.0 { count.clamp(2, MOST_SWEEPS) } else { 2 };
        let paired = kind == Preconditioner::GaussSeidel && self.moderate_units && !self.with_nonlinear_terms;
        let precision = if paired { Precision::Paired } else { Precision::Double };
        Sweeps { kind, count, precision, with_nonlinear_terms: self.with_nonlinear_terms, pipelined }
    }

    /// `squares` are those of the steps in the last two sweeps, and `reduction` that of a mean iteration.
    pub fn learn(&mut self, sweeps: Sweeps, squares: [f64; 2], reduction: f64, nonlinear: bool) {
        if squares[0] > 0.0 && reduction > 0.0 && squares[1].is_finite() {
            self.contraction = (self.contraction * (squares[1] / squares[0]).sqrt()).sqrt().max(1e-3);
            let expected = self.contraction.powi(sweeps.count as i32);
            let floor = if reduction > 2.0 * expected { reduction } else { self.floor.min(reduction) / 1.5 };
            self.floor = floor.clamp(1e-12, 0.5);
            self.with_nonlinear_terms |= nonlinear && self.floor > STRONGLY_NONLINEAR;
        }
    }
}
