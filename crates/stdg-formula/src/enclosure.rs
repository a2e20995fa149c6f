//! Bounds on a formula in a box, by interval arithmetic (Moore, *Interval Analysis*, 1966).
//!
//! They may be wide, but they miss no detail however thin, which samples would.

use crate::field::{Corners, Field};
use crate::function::{Function, Operator};

/// What is known of a formula in a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Enclosure {
    /// No value is lower.
    pub lower: f64,
    /// No value is higher.
    pub upper: f64,
    /// Whether it may jump, or be undefined somewhere.
    pub may_jump: bool,
    /// The finest detail of the fields that vary in it, or infinity.
    pub grain: f64,
}

const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

fn hull(values: &[f64]) -> [f64; 2] {
    if values.iter().any(|value| value.is_nan()) {
        return UNBOUNDED;
    }
    values.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[lower, upper], &x| [lower.min(x), upper.max(x)])
}

impl Enclosure {
    pub(crate) fn between(lower: f64, upper: f64) -> Self {
        Self::new(hull(&[lower, upper]), false, f64::INFINITY)
    }

    fn new([lower, upper]: [f64; 2], may_jump: bool, grain: f64) -> Self {
        if lower == upper {
            return Self { lower, upper, may_jump: false, grain: f64::INFINITY };
        }
        Self { lower, upper, may_jump: may_jump || [lower, upper] == UNBOUNDED, grain }
    }

    pub(crate) fn of_field(field: &dyn Field, corners: Corners) -> Self {
        Self::new(hull(&field.range(corners)), !field.is_continuous(corners), field.grain())
    }

    /// As a condition: whether it holds in all of the box or in none, if that is certain.
    pub fn truth(self) -> Option<bool> {
        if self.lower == 0.0 && self.upper == 0.0 { Some(false) } else { (!self.has_zero()).then_some(true) }
    }

    /// No value is larger in size.
    pub fn size(self) -> f64 {
        self.upper.max(-self.lower)
    }

    fn has_zero(self) -> bool {
        self.lower <= 0.0 && 0.0 <= self.upper
    }

    /// The value nearest to zero.
    fn least(self) -> f64 {
        0.0_f64.clamp(self.lower, self.upper)
    }

    pub(crate) fn square(self) -> Self {
        Self::new(hull(&[self.lower, self.least(), self.upper].map(|x| x * x)), self.may_jump, self.grain)
    }

    pub(crate) fn call(self, function: Function) -> Self {
        use Function::*;
        let at = function.on_numbers();
        let ends = [at(self.lower), at(self.upper)];
        let width = self.upper - self.lower;
        let range = match function {
            _ if width == 0.0 => hull(&ends),
            _ if [self.lower, self.upper] == UNBOUNDED => UNBOUNDED,
            // Their slopes are at most 1.
            Sin | Cos | J0 | J1 => {
                let middle = (ends[0] + ends[1]) / 2.0;
                hull(&[(middle - width / 2.0).max(-1.0), (middle + width / 2.0).min(1.0)])
            }
            Tan if width > 1.0 || ends[0] > ends[1] => UNBOUNDED,
            Abs | Cosh => hull(&[ends[0], at(self.least()), ends[1]]),
            Tan | Asin | Acos | Atan | Sinh | Tanh | Asinh | Acosh | Atanh | Exp | Log | Sqrt | Sign | Floor | Ceil
            | Round | Erf => hull(&ends),
        };
        Self::new(range, self.may_jump || matches!(function, Sign | Floor | Ceil | Round), self.grain)
    }

    pub(crate) fn binary(self, operator: Operator, other: Self) -> Self {
        use Operator::*;
        let at = |a: f64, b: f64| operator.apply(a, b);
        let corners = || {
            let [a, b] = [self, other];
            hull(&[at(a.lower, b.lower), at(a.lower, b.upper), at(a.upper, b.lower), at(a.upper, b.upper)])
        };
        let is_whole_power = other.lower == other.upper && other.lower.fract() == 0.0 && other.lower > 0.0;
        let range = match operator {
            _ if self.lower == self.upper && other.lower == other.upper => corners(),
            Divide if other.has_zero() => UNBOUNDED,
            Power if is_whole_power => hull(&[self.lower, self.least(), self.upper].map(|x| at(x, other.lower))),
            Power if self.lower < 0.0 => UNBOUNDED,
            Atan2 if self.has_zero() && other.lower <= 0.0 => UNBOUNDED,
            Equal if self.lower <= other.upper && other.lower <= self.upper => [0.0, 1.0],
            // Each of these is monotone in either operand.
            Add | Subtract | Multiply | Divide | Power | Atan2 | Less | LessOrEqual | Equal => corners(),
        };
        let may_jump = self.may_jump || other.may_jump || matches!(operator, Less | LessOrEqual | Equal);
        Self::new(range, may_jump, self.grain.min(other.grain))
    }

    /// `then` where `self` holds, else `otherwise`. `is_extremum` says that this is the lesser or greater of the two.
    pub(crate) fn select(self, then: Self, otherwise: Self, is_extremum: bool) -> Self {
        match self.truth() {
            Some(true) => then,
            Some(false) => otherwise,
            None => Self::new(
                hull(&[then.lower, then.upper, otherwise.lower, otherwise.upper]),
                !is_extremum || then.may_jump || otherwise.may_jump,
                self.grain.min(then.grain).min(otherwise.grain),
            ),
        }
    }
}
