//! Writes a formula as a sum of (function of time) × (function of space), as far as it goes.

use rustc_hash::FxHashMap;

use crate::formula::{Formula, Node, Variable};
use crate::function::{Function, Operator};

/// Past this many products, storing their projections costs more than it saves.
const MOST_PRODUCTS: usize = 48;

/// `time(t) · space(x)`. Where one factor is zero the other may be undefined, and the product counts as zero.
#[derive(Clone)]
pub struct Product {
    /// Depends on t alone.
    pub time: Formula,
    /// Does not depend on t.
    pub space: Formula,
}

/// `Σ products + rest`.
#[derive(Clone, Default)]
pub struct Separated {
    /// The part that separates.
    pub products: Vec<Product>,
    /// What does not.
    pub rest: Formula,
}

impl Formula {
    /// Separates time from space.
    pub fn separate(&self) -> Separated {
        separate(self, &mut FxHashMap::default())
    }
}

type Known = FxHashMap<usize, Separated>;

fn separate(f: &Formula, known: &mut Known) -> Separated {
    let one = || Formula::from(1.0);
    if f.is_zero() {
        return Separated::default();
    } else if !f.uses(Variable::Time) {
        return whole(vec![Product { time: one(), space: f.clone() }]);
    } else if !f.uses_space() {
        return whole(vec![Product { time: f.clone(), space: one() }]);
    } else if let Some(result) = known.get(&f.identity()) {
        return result.clone();
    }
    let result = split(f, known)
        .filter(|parts| parts.products.len() <= MOST_PRODUCTS)
        .unwrap_or_else(|| Separated { products: Vec::new(), rest: f.clone() });
    known.insert(f.identity(), result.clone());
    result
}

fn split(f: &Formula, known: &mut Known) -> Option<Separated> {
    let mut products = |g: &Formula| Some(separate(g, known)).filter(|s| s.rest.is_zero()).map(|s| s.products);
    match f.node() {
        Node::Binary(operator @ (Operator::Add | Operator::Subtract), a, b) => {
            let a = separate(a, known);
            let b = separate(b, known);
            let sign = if *operator == Operator::Add { 1.0 } else { -1.0 };
            let signed = b.products.into_iter().map(|p| Product { time: p.time, space: p.space * sign });
            Some(Separated { products: a.products.into_iter().chain(signed).collect(), rest: a.rest + b.rest * sign })
        }
        Node::Binary(Operator::Multiply, a, b) => Some(pairwise(&products(a)?, Operator::Multiply, &products(b)?)),
        Node::Binary(Operator::Divide, a, b) => {
            Some(pairwise(&products(a)?, Operator::Divide, &products(b).filter(|b| b.len() == 1)?))
        }
        Node::Call(function @ (Function::Sin | Function::Cos), phase) => angle_sum(*function, &products(phase)?),
        Node::If(condition, a, b) if !(condition.uses(Variable::Time) && condition.uses_space()) => {
            let zero = Formula::default;
            let then = products(a)?.into_iter().map(|p| guard(p, condition, |g| condition.clone().select(g, zero())));
            let other = products(b)?.into_iter().map(|p| guard(p, condition, |g| condition.clone().select(zero(), g)));
            Some(whole(then.chain(other).collect()))
        }
        _ => None,
    }
}

fn whole(products: Vec<Product>) -> Separated {
    Separated { products, rest: Formula::default() }
}

fn pairwise(left: &[Product], operator: Operator, right: &[Product]) -> Separated {
    let combine = |a: &Product, b: &Product| Product {
        time: a.time.clone().binary(operator, b.time.clone()),
        space: a.space.clone().binary(operator, b.space.clone()),
    };
    whole(left.iter().flat_map(|a| right.iter().map(move |b| combine(a, b))).collect())
}

/// Wraps the factor that depends on the same variables as `condition`.
fn guard(product: Product, condition: &Formula, wrap: impl Fn(Formula) -> Formula) -> Product {
    if condition.uses_space() {
        Product { space: wrap(product.space), ..product }
    } else {
        Product { time: wrap(product.time), ..product }
    }
}

/// sin(a + b) = sin a cos b + cos a sin b and cos(a + b) = cos a cos b − sin a sin b, for a(t) and b(x).
fn angle_sum(function: Function, phase: &[Product]) -> Option<Separated> {
    let mut a = Formula::default();
    let mut b = Formula::default();
    for Product { time, space } in phase {
        let term = time.clone() * space.clone();
        match (term.uses(Variable::Time), term.uses_space()) {
            (true, true) => return None,
            (true, false) => a = a + term,
            (false, _) => b = b + term,
        }
    }
    let sin_a = a.clone().call(Function::Sin);
    let cos_a = a.call(Function::Cos);
    let [with_cos, with_sin] = if function == Function::Sin { [sin_a, cos_a] } else { [cos_a, -sin_a] };
    Some(whole(vec![
        Product { time: with_cos, space: b.clone().call(Function::Cos) },
        Product { time: with_sin, space: b.call(Function::Sin) },
    ]))
}
