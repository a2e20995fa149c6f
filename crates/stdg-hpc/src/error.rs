//! Failures, and making them the same on all ranks.

use stdg_comm::{Group, Ranks};

const OTHER: u8 = 1;
const BAD_INPUT: u8 = 2;
const SOLVE_FAILED: u8 = 3;
pub(crate) const STOPPED: u8 = 4;

/// Why a run failed. Every rank gets the same.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    status: u8,
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// What the command exits with: 2 for bad input, 3 if the solve failed, 4 if it was stopped before it had
    /// anything to keep, and 1 otherwise.
    pub fn exit_status(&self) -> u8 {
        self.status
    }

    pub(crate) fn input(cause: impl ToString) -> Self {
        Self { status: BAD_INPUT, message: cause.to_string() }
    }

    pub(crate) fn solve(cause: impl ToString) -> Self {
        Self { status: SOLVE_FAILED, message: cause.to_string() }
    }

    pub(crate) fn stopped(cause: impl ToString) -> Self {
        Self { status: STOPPED, message: cause.to_string() }
    }

    pub(crate) fn other(cause: impl ToString) -> Self {
        Self { status: OTHER, message: cause.to_string() }
    }

    /// For a failure inside a collective library call, where other ranks may be waiting for this one. Returns only
    /// if all of them have failed too; otherwise it ends them.
    pub(crate) fn or_abort(self, ranks: &Ranks) -> Self {
        if !ranks.all_arrive() {
            eprintln!("error on rank {}: {self}", ranks.world.rank());
            stdg_comm::abort(self.status.into());
        }
        self
    }
}

/// Collective. Gives every rank the error of the lowest rank that has one.
pub(crate) fn agree<T>(group: &Group, result: Result<T>) -> Result<T> {
    let encoded = result.map_err(|error| format!("{}{}", error.status, error.message));
    group.agree(encoded).map_err(|text| Error { status: text.as_bytes()[0] - b'0', message: text[1..].into() })
}
