//! When to hold the bricks' nonlinear terms to the scheme's.
//!
//! Collocation leaves out aliases and the face term. For a resolved wave those are a small share of the nonlinear terms,
//! and that share changes slowly. So the exact residual, which costs several solves, is found only now and then.

/// The most slabs from one audit to the next.
const LONGEST_INTERVAL: u64 = 32;
/// Nonlinear terms under this share of the residual that is allowed cannot be wrong by much of it.
const HARMLESS: f64 = 0.3;
/// An audit is also due once the terms have grown by this factor.
const GROWTH: f64 = 1.5;

#[derive(Default)]
pub(crate) struct Audit {
    /// The slabs that may follow the last audit without one, and those that have.
    interval: u64,
    waited: u64,
    /// The terms over the allowed residual, at the last audit.
    audited: f64,
}

impl Audit {
    /// Whether the next slab needs one. Its nonlinear `terms` are this many times the allowed residual.
    pub fn is_due(&mut self, terms: f64) -> bool {
        self.waited += 1;
        terms > HARMLESS && (self.waited >= self.interval || terms > GROWTH * self.audited)
    }

    /// Notes whether a slab with these `terms` was within the tolerance.
    pub fn record(&mut self, terms: f64, has_passed: bool) {
        let interval = if has_passed { (2 * self.interval).clamp(2, LONGEST_INTERVAL) } else { 0 };
        *self = Self { interval, waited: 0, audited: terms };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn audited(terms: impl Fn(usize) -> f64, passes: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut audit = Audit::default();
        let mut is_audited =
            |slab: usize| audit.is_due(terms(slab)).then(|| audit.record(terms(slab), passes(slab))).is_some();
        (0..40).filter(|&slab| is_audited(slab)).collect()
    }

    #[test]
    fn audits_grow_rare_until_one_fails_or_the_wave_grows() {
        assert_eq!(audited(|_| 0.1, |_| true), [0; 0]);
        assert_eq!(audited(|_| 2.0, |_| true), [0, 2, 6, 14, 30]);
        assert_eq!(audited(|_| 2.0, |slab| slab != 14), [0, 2, 6, 14, 15, 17, 21, 29]);
        assert_eq!(audited(|slab| if slab < 20 { 2.0 } else { 4.0 }, |_| true), [0, 2, 6, 14, 20]);
    }
}
