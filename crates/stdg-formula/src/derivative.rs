//! Symbolic differentiation.

use std::f64::consts::{FRAC_2_SQRT_PI, TAU};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::formula::{Formula, Node, Variable};
use crate::function::{Function, Operator};

impl Formula {
    /// The partial derivative, ignoring the jumps of `if`, `floor` and the like.
    pub fn derivative(&self, variable: Variable) -> Self {
        differentiate(self, variable, &mut FxHashMap::default())
    }

    /// The highest frequency of a sine or cosine whose phase grows steadily with t, or 0.
    pub fn frequency(&self) -> f64 {
        let mut pending = vec![self];
        let mut seen = FxHashSet::default();
        let mut highest = 0.0_f64;
        while let Some(f) = pending.pop() {
            match f.node() {
                _ if !f.uses(Variable::Time) || !seen.insert(f.identity()) => {}
                Node::Call(Function::Sin | Function::Cos, phase) => {
                    highest = highest.max(phase.derivative(Variable::Time).constant().map_or(0.0, f64::abs) / TAU);
                }
                Node::Call(_, a) => pending.push(a),
                Node::Binary(_, a, b) | Node::If(_, a, b) => pending.extend([a, b]),
                _ => {}
            }
        }
        highest
    }
}

fn differentiate(f: &Formula, variable: Variable, known: &mut FxHashMap<usize, Formula>) -> Formula {
    if !f.uses(variable) {
        return Formula::default();
    }
    if let Some(result) = known.get(&f.identity()) {
        return result.clone();
    }
    let mut d = |g: &Formula| differentiate(g, variable, known);
    let result = match f.node() {
        Node::Number(_) | Node::Field(_) => Formula::default(),
        Node::Variable(_) => 1.0.into(),
        Node::Call(function, a) => outer(*function, a.clone(), f.clone()) * d(a),
        Node::Binary(operator, a, b) => binary(*operator, f.clone(), [a.clone(), b.clone()], [d(a), d(b)]),
        Node::If(condition, a, b) => condition.clone().select(d(a), d(b)),
    };
    known.insert(f.identity(), result.clone());
    result
}

/// The derivative of `f = a ∘ b`.
fn binary(operator: Operator, f: Formula, [a, b]: [Formula; 2], [da, db]: [Formula; 2]) -> Formula {
    match operator {
        Operator::Add => da + db,
        Operator::Subtract => da - db,
        Operator::Multiply => da * b + a * db,
        Operator::Divide => (da - f * db) / b,
        Operator::Power => b.clone() * a.clone().power(b - 1.0) * da + f * a.call(Function::Log) * db,
        Operator::Atan2 => (da * b.clone() - a.clone() * db) / (a.power(2.0) + b.power(2.0)),
        Operator::Less | Operator::LessOrEqual | Operator::Equal => Formula::default(),
    }
}

/// `function′(a)`, given `f = function(a)`.
fn outer(function: Function, a: Formula, f: Formula) -> Formula {
    use Function::*;
    let one = || Formula::from(1.0);
    match function {
        Sin => a.call(Cos),
        Cos => -a.call(Sin),
        Tan => one() + f.power(2.0),
        Asin => (one() - a.power(2.0)).power(-0.5),
        Acos => -(one() - a.power(2.0)).power(-0.5),
        Atan => one() / (one() + a.power(2.0)),
        Sinh => a.call(Cosh),
        Cosh => a.call(Sinh),
        Tanh => one() - f.power(2.0),
        Asinh => (a.power(2.0) + 1.0).power(-0.5),
        Acosh => (a.power(2.0) - 1.0).power(-0.5),
        Atanh => one() / (one() - a.power(2.0)),
        Exp => f,
        Log => one() / a,
        Sqrt => Formula::from(0.5) / f,
        Abs => a.call(Sign),
        Sign | Floor | Ceil | Round => Formula::default(),
        Erf => (-a.power(2.0)).call(Exp) * FRAC_2_SQRT_PI,
        J0 => -a.call(J1),
        J1 => a.clone().select(a.clone().call(J0) - f / a, 0.5.into()),
    }
}
