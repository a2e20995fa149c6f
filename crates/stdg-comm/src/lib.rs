//! Ranks in space and time, and the messages between them.
//!
//! Every method of a [`Group`] is collective over it, unless it names the ranks that it talks to.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod cells;
mod group;
mod ranks;
mod runtime;

pub use group::{Group, Traffic};
pub use ranks::Ranks;
pub use runtime::{Mpi, abort, launcher_rank, library};
