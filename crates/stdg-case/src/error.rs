//! What reading a case can fail with.

/// What is wrong with a case, with its file, line and key.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct CaseError(pub(crate) String);

pub(crate) type Result<T> = std::result::Result<T, CaseError>;
