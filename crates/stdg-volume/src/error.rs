//! Why a file cannot be used.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

/// Why a volume cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", file.display(), cause.0)]
pub struct Error {
    pub(crate) file: PathBuf,
    pub(crate) cause: Cause,
}

/// An error without the name of its file.
#[derive(Clone, Debug)]
pub(crate) struct Cause(pub String);

pub(crate) type Result<T> = std::result::Result<T, Cause>;

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        Self(match error.kind() {
            ErrorKind::UnexpectedEof => "the file is cut off".into(),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => format!("the file is damaged ({error})"),
            ErrorKind::NotFound => "there is no such file".into(),
            _ => format!("the file cannot be read ({error})"),
        })
    }
}

/// Returns with a formatted [`Cause`].
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::error::Cause(format!($($format)*))) };
}
pub(crate) use refuse;

/// Quotes text from a file for a message. A damaged file can hold any amount of it.
pub(crate) fn quote(text: &str) -> String {
    let short: String = text.chars().take(80).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{short}`")
}
