//! The expression graph, simplified as it is built.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

use crate::field::Field;
use crate::function::{Function, Operator};

/// An independent variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    /// t.
    Time,
    /// x, y or z, as 0, 1 or 2.
    Axis(usize),
}

impl Variable {
    fn bit(self) -> u8 {
        match self {
            Self::Time => 1,
            Self::Axis(axis) => 2 << axis,
        }
    }
}

/// Beside the bits of the variables: a field occurs.
const FIELD_BIT: u8 = 1 << 4;

pub(crate) enum Node {
    Number(f64),
    Variable(Variable),
    Call(Function, Formula),
    Binary(Operator, Formula, Formula),
    If(Formula, Formula, Formula),
    Field(Rc<dyn Field>),
}

struct Shared {
    node: Node,
    variables: u8,
    depth: usize,
}

/// A function of t, x, y and z. Clones share their nodes.
#[derive(Clone)]
pub struct Formula(Rc<Shared>);

impl Formula {
    fn new(node: Node) -> Self {
        let over = |children: &[&Formula]| {
            children.iter().fold((0, 0), |(variables, depth), c| (variables | c.0.variables, c.0.depth.max(depth)))
        };
        let (variables, depth) = match &node {
            Node::Number(_) => (0, 0),
            Node::Variable(variable) => (variable.bit(), 0),
            // It counts as free of z, so that it may stand in a plane case too.
            Node::Field(_) => (FIELD_BIT | Variable::Axis(0).bit() | Variable::Axis(1).bit(), 0),
            Node::Call(_, a) => over(&[a]),
            Node::Binary(_, a, b) => over(&[a, b]),
            Node::If(c, a, b) => over(&[c, a, b]),
        };
        Self(Rc::new(Shared { node, variables, depth: depth + 1 }))
    }

    /// The value of `field` at the position.
    pub fn field(field: Rc<dyn Field>) -> Self {
        Self::new(Node::Field(field))
    }

    /// Whether a field occurs. Derivatives take it for constant.
    pub fn uses_field(&self) -> bool {
        self.0.variables & FIELD_BIT != 0
    }

    /// Whether it is a constant plus a constant times a field. An enclosure of that is as narrow as the field's range.
    pub fn is_scaled_field(&self) -> bool {
        use Operator::{Add, Divide, Multiply, Subtract};
        match self.node() {
            Node::Field(_) => true,
            Node::Binary(Add | Subtract | Multiply | Divide, a, b) if b.constant().is_some() => a.is_scaled_field(),
            Node::Binary(Add | Subtract | Multiply, a, b) => a.constant().is_some() && b.is_scaled_field(),
            _ => false,
        }
    }

    /// The value, if it depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        match self.0.node {
            Node::Number(value) => Some(value),
            _ => None,
        }
    }

    /// Whether this is the constant 0.
    pub fn is_zero(&self) -> bool {
        self.constant() == Some(0.0)
    }

    /// Whether `variable` occurs.
    pub fn uses(&self, variable: Variable) -> bool {
        self.0.variables & variable.bit() != 0
    }

    /// Whether x, y or z occurs.
    pub fn uses_space(&self) -> bool {
        self.0.variables & !Variable::Time.bit() != 0
    }

    /// `then` where `self` is not zero, else `otherwise`.
    pub(crate) fn select(self, then: Self, otherwise: Self) -> Self {
        match self.constant() {
            Some(condition) if condition.is_nan() => self,
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then.is_zero() && otherwise.is_zero() => then,
            None => Self::new(Node::If(self, then, otherwise)),
        }
    }

    pub(crate) fn node(&self) -> &Node {
        &self.0.node
    }

    pub(crate) fn depth(&self) -> usize {
        self.0.depth
    }

    /// Equal for clones. Walks remember it, or shared nodes would cost exponential time.
    pub(crate) fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    pub(crate) fn call(self, function: Function) -> Self {
        match self.constant() {
            Some(value) => function.on_numbers()(value).into(),
            None => Self::new(Node::Call(function, self)),
        }
    }

    pub(crate) fn binary(self, operator: Operator, other: Self) -> Self {
        use Operator::{Add, Divide, Multiply, Power, Subtract};
        match (operator, self.constant(), other.constant()) {
            (_, Some(a), Some(b)) => operator.apply(a, b).into(),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => other,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => self,
            (Multiply | Divide, Some(0.0), _) => self,
            (Power, _, Some(0.0)) => 1.0.into(),
            (Power, _, Some(2.0)) => self.clone() * self,
            (Power, _, Some(3.0)) => self.clone() * self.clone() * self,
            _ => Self::new(Node::Binary(operator, self, other)),
        }
    }

    pub(crate) fn power(self, exponent: impl Into<Self>) -> Self {
        self.binary(Operator::Power, exponent.into())
    }
}

impl Default for Formula {
    fn default() -> Self {
        0.0.into()
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self::new(Node::Number(value))
    }
}

impl From<Variable> for Formula {
    fn from(variable: Variable) -> Self {
        Self::new(Node::Variable(variable))
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $operator:ident),*) => {$(
        impl<R: Into<Formula>> $name<R> for Formula {
            type Output = Self;
            fn $method(self, other: R) -> Self {
                self.binary(Operator::$operator, other.into())
            }
        }
    )*};
}
arithmetic!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);

impl Neg for Formula {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl std::iter::Sum for Formula {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}
