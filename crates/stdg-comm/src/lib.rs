//! Ranks in space and time, and the messages between them.
//!
//! Every method of a [`Group`] is collective over it, unless it names the ranks that it talks to.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod cells;
mod group;
mod launcher;
mod ranks;
mod runtime;
mod signals;

pub use group::{Group, Traffic};
pub use launcher::{launcher_rank, launcher_size};
pub use ranks::Ranks;
pub use runtime::{Mpi, abort, default_variable, library};
pub use signals::keeping_handlers;
