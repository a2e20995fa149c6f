//! Users' formulas in t, x, y and z: parsing, derivatives, separation of time from space, and evaluation.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod derivative;
mod enclosure;
mod error;
mod field;
mod formula;
mod function;
mod lexer;
mod parser;
mod program;
mod separate;
mod units;

pub use enclosure::Enclosure;
pub use error::ParseError;
pub use field::{Corners, Field};
pub use formula::{Formula, Variable};
pub use parser::{Quantity, Scope, check_name, names_in};
pub use program::Program;
pub use separate::{Product, Separated};
pub use units::Dimension;
