//! Decides from what earlier solves showed how much to sweep in each GMRES iteration.
//!
//! A sweep of the linear part costs a fraction of an iteration, so iterations should be few and strong. But sweeps
//! gain nothing once the nonlinear terms that they leave out dominate, or where they diverge.

use stdg_case::Preconditioner;
use stdg_forms::Precision;
use stdg_physics::Problem;

/// What one application of the preconditioner does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sweeps {
    pub kind: Preconditioner,
    pub count: usize,
    pub precision: Precision,
    /// Whether they apply the whole Jacobian. The block inverses are linear either way.
    pub with_nonlinear_terms: bool,
    /// Whether they visit stiff cells several times, which would make matters worse where they diverge.
    pub with_repeats: bool,
    /// Whether each slab hands on its end after every sweep, and not only after its last.
    pub pipelined: bool,
}

/// The sums of the squares of the steps that three of the sweeps took. They show how fast sweeps converge.
#[derive(Clone, Copy, Default)]
pub(crate) struct Steps {
    pub first: f64,
    pub last_but_one: f64,
    pub last: f64,
}

// The constants below are fitted to the run times of the cases in `docs/performance.md`.
const MOST_SWEEPS: usize = 32;
/// Single precision lets an iteration gain about this much.
const LOWEST_FLOOR: f64 = 2e-6;

/// Above this reduction by an iteration of exact linear solves, the sweeps take in the nonlinear terms.
const STRONGLY_NONLINEAR: f64 = 0.3;

/// Sweeps aim this far below their share of the reduction: one too many is cheaper than another iteration.
const MARGIN: f64 = 0.7;
/// Sweeps get at least this share, however close the floor is.
const LEAST_SHARE: f64 = 0.3;
/// A floor that an iteration has not met is lowered by this factor.
const FLOOR_RELIEF: f64 = 1.2;

pub(crate) struct Pace {
    nonlinear: bool,
    /// The mean factor by which a sweep reduces the residual.
    contraction: f64,
    /// The factor below which more sweeps have not brought an iteration.
    floor: f64,
    with_nonlinear_terms: bool,
    /// Whether sweeps stay within the range of single precision.
    in_range: bool,
    /// Whether they have always converged.
    reliable: bool,
    most_sweeps: usize,
}

impl Pace {
    pub fn new(problem: &Problem, step: f64) -> Self {
        // cτ stands for the size of a cell.
        let moderate_units = problem.models().all(|model| {
            [model.alpha, model.epsilon].iter().all(|mass| (1e-12..1e6).contains(mass))
                && (1e-8..1e3).contains(&(model.speed() * step))
        });
        let nonlinear = problem.is_nonlinear();
        Self {
            nonlinear,
            contraction: 0.3,
            floor: if nonlinear { 1e-3 } else { LOWEST_FLOOR },
            with_nonlinear_terms: false,
            in_range: moderate_units,
            reliable: true,
            most_sweeps: MOST_SWEEPS,
        }
    }

    /// For a solve that is to reduce the residual by `tolerance`.
    pub fn sweeps(&self, kind: Preconditioner, tolerance: f64, pipelined: bool) -> Sweeps {
        let iterations = (tolerance.ln() / self.floor.ln()).ceil().max(1.0);
        let wanted = tolerance.powf(1.0 / iterations);
        // What the floor leaves to the sweeps.
        let share = MARGIN * (wanted * wanted - self.floor * self.floor).sqrt().max(LEAST_SHARE * wanted);
        let count = (share.ln() / self.contraction.min(0.95).ln()).ceil() as usize;
        let count = if self.contraction < 1.0 { count.clamp(2, self.most_sweeps) } else { 2 };
        let paired = kind == Preconditioner::GaussSeidel && self.in_range && !self.with_nonlinear_terms;
        let precision = if paired { Precision::Paired } else { Precision::Double };
        Sweeps {
            kind,
            count,
            precision,
            with_nonlinear_terms: self.with_nonlinear_terms,
            with_repeats: self.reliable,
            pipelined,
        }
    }

    /// Turns to the safest sweeps for good, after they overflowed. Returns whether that changes anything.
    pub fn retreat(&mut self) -> bool {
        self.in_range = false;
        self.reliable = false;
        std::mem::replace(&mut self.most_sweeps, 2) > 2
    }

    /// `reduction` is that of the residual in a mean iteration.
    pub fn learn(&mut self, sweeps: Sweeps, steps: Steps, reduction: f64) {
        if !steps.last.is_finite() {
            self.retreat();
            return;
        } else if !(steps.first > 0.0 && steps.last_but_one > 0.0 && reduction > 0.0) {
            return;
        }
        let last = (steps.last / steps.last_but_one).sqrt();
        // The size of the step that another sweep would have taken.
        let left = (steps.last / steps.first).sqrt() * last.min(1.0);
        let floored = (self.nonlinear && reduction > 3.0 * left) || reduction < 2.0 * LOWEST_FLOOR;
        self.reliable &= left < 1.0;
        let seen = if floored { left } else { reduction }.powf(1.0 / sweeps.count as f64);
        self.contraction = (self.contraction * if left < 1.0 { seen } else { last }).sqrt().max(1e-3);
        self.floor =
            if floored { reduction } else { self.floor.min(reduction) / FLOOR_RELIEF }.clamp(LOWEST_FLOOR, 0.5);
        self.with_nonlinear_terms |= self.nonlinear && self.floor > STRONGLY_NONLINEAR;
    }
}
