//! The preconditioner of a slab: the inverses of its cells' own blocks, and sweeps with them.
//!
//! [`Classes`] sorts a rank's cells by how alike their blocks are. It makes a [`System`] for given degrees: an operator
//! whose batches each hold one class, with their inverses. A [`Sweeper`] relaxes a system. None of this changes the
//! solution, only how fast it is found.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod block;
mod class;
mod classes;
mod difficulty;
mod own;
mod pool;
mod sweep;
mod system;
mod time;

pub use block::Blocks;
pub use classes::Classes;
pub use sweep::Sweeper;
pub use system::System;
pub use time::TimeBasis;
