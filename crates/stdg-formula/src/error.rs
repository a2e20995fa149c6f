//! Why a text is no formula.

/// Why a text is no formula.
#[derive(Debug, thiserror::Error)]
#[error("{cause} (character {column})")]
pub struct ParseError {
    /// Counted in characters, from 1.
    pub column: usize,
    /// What is wrong there.
    pub cause: String,
}
