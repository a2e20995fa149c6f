//! The times at which data are sampled, and the modes in time that they are tested with.

use stdg_physics::TimeGrid;
use stdg_tensor::{MAX_MODES, Rule};

/// A stretch of time with its modes.
#[derive(Clone, Copy)]
pub struct Interval<'a> {
    /// The slabs.
    pub time: TimeGrid,
    /// Which of them.
    pub slab: u64,
    /// The points and modes for all data, in place of Gauss points and Legendre polynomials.
    pub rule: Option<&'a Rule>,
}

/// The coefficients of a function of time.
pub(super) type Series = [f64; MAX_MODES];

impl<'a> Interval<'a> {
    /// One slab with its polynomials.
    pub fn slab(time: TimeGrid, slab: u64) -> Self {
        Self { time, slab, rule: None }
    }

    /// The rule to use where a slab would take `gauss`.
    pub(super) fn rule_or(&self, gauss: &'a Rule) -> &'a Rule {
        self.rule.unwrap_or(gauss)
    }

    pub(super) fn times(&self, rule: &Rule) -> Vec<f64> {
        self.time.times(self.slab, rule)
    }
}

/// The coefficients of a function with these values at the points of `rule`.
pub(super) fn series(rule: &Rule, values: impl Iterator<Item = f64> + Clone) -> Series {
    std::array::from_fn(|a| values.clone().zip(&rule.tests).map(|(value, test)| value * test[a]).sum())
}
