//! Parses formulas with the precedence of mathematics.

use std::collections::BTreeMap;
use std::f64::consts::{LN_2, LN_10, PI};

use crate::error::ParseError;
use crate::formula::{Formula, Node, Variable};
use crate::function::{Function, Operator};
use crate::lexer::{Lexeme, Token, lex};
use crate::units::{Dimension, Unit};

/// Limits that keep every recursive walk within the stack.
const MOST_NESTING: usize = 100;
const MOST_DEPTH: usize = 1000;

/// Functions written in terms of the primitive ones, and their numbers of arguments.
const COMPOSITE: [(&str, usize); 11] = [
    ("if", 3),
    ("min", 2),
    ("max", 2),
    ("pow", 2),
    ("atan2", 2),
    ("hypot", 2),
    ("mod", 2),
    ("log10", 1),
    ("log2", 1),
    ("sech", 1),
    ("erfc", 1),
];

/// A formula in SI units, and its dimension where units settle it. A bare number fits any dimension.
#[derive(Clone)]
pub struct Quantity {
    /// The value.
    pub formula: Formula,
    /// The dimension, if known.
    pub dimension: Option<Dimension>,
}

impl From<Formula> for Quantity {
    fn from(formula: Formula) -> Self {
        Self { formula, dimension: None }
    }
}

/// The names that the user has defined.
#[derive(Default)]
pub struct Scope(BTreeMap<String, Quantity>);

impl Scope {
    /// Lets later formulas use `name`.
    pub fn define(&mut self, name: &str, value: Quantity) {
        self.0.insert(name.into(), value);
    }

    /// Whether `name` has been defined.
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Reads one formula.
    pub fn parse(&self, text: &str) -> Result<Quantity, ParseError> {
        let mut parser = Parser { scope: self, lexemes: lex(text)?, position: 0, nesting: 0 };
        let value = parser.disjunction()?;
        match parser.peek() {
            Token::End => Ok(value),
            Token::Symbol(",") => parser.fail("unexpected comma: decimals take a point, as in 0.5"),
            Token::Symbol(")") => parser.fail("this `)` closes nothing"),
            _ => parser.fail("an operator is missing; a product needs its `*`"),
        }
    }
}

fn is_keyword(name: &str) -> bool {
    built_in(name).is_some() || ["and", "or", "not", "if"].contains(&name)
}

fn is_reserved(name: &str) -> bool {
    is_keyword(name) || arity(name).is_some()
}

/// Fails unless `name` can be defined. It may be that of a function, which a `(` tells apart.
pub fn check_name(name: &str) -> Result<(), String> {
    match lex(name).as_deref() {
        _ if is_keyword(name) => Err(format!("`{name}` already has a meaning in formulas; choose another name")),
        Ok([Lexeme { token: Token::Name(_), .. }, _]) => Ok(()),
        _ => Err("a name consists of letters, digits and `_`, and starts with no digit".into()),
    }
}

/// The names in `text`, without the units that follow numbers.
pub fn names_in(text: &str) -> Vec<String> {
    let scope = Scope::default();
    let mut names = Vec::new();
    let Ok(lexemes) = lex(text) else { return names };
    let mut parser = Parser { scope: &scope, lexemes, position: 0, nesting: 0 };
    loop {
        match parser.advance() {
            Token::End => return names,
            Token::Name(name) if parser.peek() != &Token::Symbol("(") => names.push(name),
            Token::Number(number) => drop(parser.with_unit(number)),
            _ => {}
        }
    }
}

fn built_in(name: &str) -> Option<Formula> {
    Some(match name {
        "t" => Variable::Time.into(),
        "x" => Variable::Axis(0).into(),
        "y" => Variable::Axis(1).into(),
        "z" => Variable::Axis(2).into(),
        "pi" | "π" => PI.into(),
        _ => return None,
    })
}

fn primitive(name: &str) -> Option<Function> {
    Function::NAMED.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

fn arity(name: &str) -> Option<usize> {
    primitive(name).map(|_| 1).or_else(|| COMPOSITE.iter().find(|entry| entry.0 == name).map(|entry| entry.1))
}

fn call(name: &str, arguments: &[Formula]) -> Formula {
    let argument = |index: usize| arguments[index].clone();
    let a = || argument(0);
    let b = || argument(1);
    match (name, primitive(name)) {
        (_, Some(function)) => a().call(function),
        ("if", _) => a().select(b(), argument(2)),
        ("min", _) => compare("<", a(), b()).select(a(), b()),
        ("max", _) => compare(">", a(), b()).select(a(), b()),
        ("pow", _) => a().power(b()),
        ("atan2", _) => a().binary(Operator::Atan2, b()),
        ("hypot", _) => (a().power(2.0) + b().power(2.0)).call(Function::Sqrt),
        ("mod", _) => a() - b() * (a() / b()).call(Function::Floor),
        ("log10", _) => a().call(Function::Log) / LN_10,
        ("log2", _) => a().call(Function::Log) / LN_2,
        ("sech", _) => Formula::from(1.0) / a().call(Function::Cosh),
        ("erfc", _) => Formula::from(1.0) - a().call(Function::Erf),
        _ => unreachable!("`{name}` has an arity, so it is listed above"),
    }
}

fn compare(symbol: &str, a: Formula, b: Formula) -> Formula {
    match symbol {
        "<" => a.binary(Operator::Less, b),
        "<=" => a.binary(Operator::LessOrEqual, b),
        ">" => b.binary(Operator::Less, a),
        ">=" => b.binary(Operator::LessOrEqual, a),
        "==" => a.binary(Operator::Equal, b),
        _ => not(a.binary(Operator::Equal, b)),
    }
}

fn not(a: Formula) -> Formula {
    a.select(0.0.into(), 1.0.into())
}

fn and(a: Formula, b: Formula) -> Formula {
    a.select(not(not(b)), 0.0.into())
}

struct Parser<'a> {
    scope: &'a Scope,
    lexemes: Vec<Lexeme>,
    position: usize,
    nesting: usize,
}

type Parsed = Result<Quantity, ParseError>;

impl Parser<'_> {
    fn ahead(&self, count: usize) -> &Lexeme {
        &self.lexemes[(self.position + count).min(self.lexemes.len() - 1)]
    }

    fn peek(&self) -> &Token {
        &self.ahead(0).token
    }

    fn advance(&mut self) -> Token {
        let token = self.peek().clone();
        self.position += 1;
        token
    }

    /// Consumes the next token if it is one of these symbols or keywords.
    fn accept(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        let text = match self.peek() {
            Token::Symbol(symbol) => *symbol,
            Token::Name(name) => name,
            _ => return None,
        };
        let choice = choices.iter().copied().find(|choice| *choice == text)?;
        self.position += 1;
        Some(choice)
    }

    fn fail<T>(&self, cause: impl Into<String>) -> Result<T, ParseError> {
        Err(ParseError { column: self.ahead(0).column, cause: cause.into() })
    }

    fn bounded(&self, formula: Formula, dimension: Option<Dimension>) -> Parsed {
        if formula.depth() > MOST_DEPTH {
            return self.fail(format!("the formula is more than {MOST_DEPTH} operations deep"));
        }
        Ok(Quantity { formula, dimension })
    }

    /// The dimension that both sides of a sum or comparison share.
    fn common(&self, a: &Quantity, b: &Quantity) -> Result<Option<Dimension>, ParseError> {
        match (a.dimension, b.dimension) {
            (Some(a), Some(b)) if a != b => self.fail(format!("{a} and {b} do not go together")),
            (a, b) => Ok(a.or(b)),
        }
    }

    fn disjunction(&mut self) -> Parsed {
        let mut value = self.conjunction()?;
        while self.accept(&["or"]).is_some() {
            let other = self.conjunction()?.formula;
            value = self.bounded(value.formula.select(1.0.into(), not(not(other))), None)?;
        }
        Ok(value)
    }

    fn conjunction(&mut self) -> Parsed {
        let mut value = self.negation()?;
        while self.accept(&["and"]).is_some() {
            let other = self.negation()?.formula;
            value = self.bounded(and(value.formula, other), None)?;
        }
        Ok(value)
    }

    fn negation(&mut self) -> Parsed {
        let negated = self.accept(&["not"]).is_some();
        let value = self.comparison()?;
        if negated { self.bounded(not(value.formula), None) } else { Ok(value) }
    }

    /// `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> Parsed {
        let mut left = self.sum()?;
        let mut chain = None::<Quantity>;
        while let Some(symbol) = self.accept(&["<", "<=", ">", ">=", "==", "!="]) {
            let right = self.sum()?;
            self.common(&left, &right)?;
            for (variable, other) in [(&left, &right), (&right, &left)] {
                if let Node::Variable(variable) = variable.formula.node() {
                    let dimension = if *variable == Variable::Time { Dimension::TIME } else { Dimension::LENGTH };
                    self.common(&Quantity { formula: Formula::default(), dimension: Some(dimension) }, other)?;
                }
            }
            let link = compare(symbol, left.formula, right.formula.clone());
            chain = Some(self.bounded(if let Some(chain) = chain { and(chain.formula, link) } else { link }, None)?);
            left = right;
        }
        Ok(chain.unwrap_or(left))
    }

    fn sum(&mut self) -> Parsed {
        let mut a = self.product()?;
        while let Some(symbol) = self.accept(&["+", "-"]) {
            let b = self.product()?;
            let dimension = self.common(&a, &b)?;
            a = self.bounded(if symbol == "+" { a.formula + b.formula } else { a.formula - b.formula }, dimension)?;
        }
        Ok(a)
    }

    fn product(&mut self) -> Parsed {
        let mut a = self.signed()?;
        while let Some(symbol) = self.accept(&["*", "/"]) {
            let b = self.signed()?;
            let (formula, power) = if symbol == "*" { (a.formula * b.formula, 1) } else { (a.formula / b.formula, -1) };
            a = self.bounded(formula, a.dimension.zip(b.dimension).map(|(a, b)| a.times(b, power)))?;
        }
        Ok(a)
    }

    /// Every recursion of the grammar passes through here.
    fn signed(&mut self) -> Parsed {
        self.nesting += 1;
        if self.nesting > MOST_NESTING {
            return self.fail(format!("the formula is nested more than {MOST_NESTING} levels deep"));
        }
        let value = match self.accept(&["+", "-"]) {
            Some("-") => self.signed().and_then(|value| self.bounded(-value.formula, value.dimension)),
            Some(_) => self.signed(),
            None => self.power(),
        };
        self.nesting -= 1;
        value
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if self.accept(&["^"]).is_none() {
            return Ok(base);
        }
        let exponent = self.signed()?.formula;
        self.bounded(base.formula.power(exponent), None)
    }

    fn atom(&mut self) -> Parsed {
        match self.peek().clone() {
            Token::Number(number) => {
                self.advance();
                self.with_unit(number)
            }
            Token::Name(name) => self.name(&name),
            Token::Symbol("(") => {
                self.advance();
                let value = self.disjunction()?;
                self.close().map(|()| value)
            }
            Token::Symbol(symbol) => self.fail(format!("a value is missing before `{symbol}`")),
            Token::End => self.fail("the formula ends where a value should follow"),
        }
    }

    fn close(&mut self) -> Result<(), ParseError> {
        match self.advance() {
            Token::Symbol(")") => Ok(()),
            Token::End => self.fail("a `)` is missing"),
            _ => {
                self.position -= 1;
                self.fail("expected an operator or `)`")
            }
        }
    }

    fn name(&mut self, name: &str) -> Parsed {
        let is_call = arity(name).is_some() && self.ahead(1).token == Token::Symbol("(");
        if let Some(value) =
            self.scope.0.get(name).filter(|_| !is_call).cloned().or_else(|| built_in(name).map(Quantity::from))
        {
            self.advance();
            return Ok(value);
        }
        let Some(arity) = arity(name) else { return self.fail(self.unknown(name)) };
        self.advance();
        if self.accept(&["("]).is_none() {
            return self.fail(format!("the function `{name}` needs its argument in parentheses"));
        }
        let mut arguments = vec![self.disjunction()?.formula];
        while self.accept(&[","]).is_some() {
            arguments.push(self.disjunction()?.formula);
        }
        self.close()?;
        if matches!(name, "min" | "max") && arguments.len() > 2 {
            let first = Quantity::from(arguments.remove(0));
            return arguments.into_iter().try_fold(first, |a, b| self.bounded(call(name, &[a.formula, b]), None));
        } else if arguments.len() != arity {
            return self.fail(format!("`{name}` takes {arity} argument(s), not {}", arguments.len()));
        }
        self.bounded(call(name, &arguments), None)
    }

    fn unknown(&self, name: &str) -> String {
        let lower = name.to_lowercase();
        let twin = self.scope.0.keys().find(|known| known.to_lowercase() == lower);
        match twin.or(is_reserved(&lower).then_some(&lower)).filter(|twin| *twin != name) {
            Some(twin) => format!("unknown name `{name}`; names are case-sensitive, did you mean `{twin}`?"),
            None if Unit::named(name.trim_end_matches(['2', '3'])).is_some() => {
                format!("unknown name `{name}`; a unit follows a number, as in `1 mm` or `1000 kg/m^3`")
            }
            None => format!("unknown name `{name}`"),
        }
    }

    /// Case files may define `W` and `inch`, and then mean their definition.
    fn unit_named(&self, name: &str) -> Option<Unit> {
        let yields = |unit: &Unit| unit.dimension == Dimension::POWER || name == "inch";
        Unit::named(name).filter(|unit| !(yields(unit) && self.scope.contains(name)))
    }

    /// Reads the unit after a number, if any: `mm`, `dB/cm`, `kg/m^3`.
    fn with_unit(&mut self, number: f64) -> Parsed {
        let mut unit = Unit::ONE;
        let mut sign = 1;
        let start = self.position;
        while let Token::Name(name) = self.peek().clone() {
            let Some(factor) = self.unit_named(&name) else {
                if is_reserved(&name) || self.scope.contains(&name) {
                    break;
                }
                return self.fail(format!("unknown unit `{name}`; units are case-sensitive, as in mm, us, MHz, kPa"));
            };
            // `2m` beside a defined m, or `5 mm/s` beside a defined s.
            if self.scope.contains(&name) && !self.ahead(0).after_space {
                return self.fail(format!("`{name}` could be the unit or your definition; rename the definition"));
            }
            self.advance();
            unit = unit.times(factor, sign * self.unit_power());
            let joint = self.ahead(0);
            let next = self.ahead(1);
            let is_unit = matches!(&next.token, Token::Name(name) if self.unit_named(name).is_some());
            sign = match joint.token {
                _ if joint.after_space || next.after_space || !is_unit => break,
                Token::Symbol("*") => 1,
                Token::Symbol("/") => -1,
                _ => break,
            };
            self.advance();
        }
        let dimension = (self.position > start).then_some(unit.dimension);
        Ok(Quantity { formula: unit.convert(number).into(), dimension })
    }

    fn unit_power(&mut self) -> i32 {
        let (sign, length) = if self.ahead(1).token == Token::Symbol("-") { (-1, 3) } else { (1, 2) };
        match (self.peek(), &self.ahead(length - 1).token) {
            (Token::Symbol("^"), &Token::Number(power)) if power.fract() == 0.0 && power <= 9.0 => {
                self.position += length;
                sign * power as i32
            }
            _ => 1,
        }
    }
}
