//! The steady solve: its loop, its checkpoints, and its warnings.
//!
//! Every method is collective, and every error is the same on all ranks.

mod doubts;
mod method;
mod restart;
mod state;

pub(crate) use state::{Steady, need};
