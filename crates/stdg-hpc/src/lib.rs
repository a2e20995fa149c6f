//! Nonlinear acoustics by a space-time p-adaptive discontinuous Galerkin method.
//!
//! This library does what the `stdg-hpc` command does, and is the project's one stable Rust interface. A program that
//! uses it runs alone or under `mpirun`, and every rank makes the same calls.
//!
//! ```no_run
//! use stdg_hpc::{Job, Runtime};
//!
//! let runtime = Runtime::start(&[])?;
//! let summary = runtime.run(&Job::new("bump.yaml").set("time.steps=256").output("results"))?;
//! println!("{} unknowns", summary.unknowns());
//! # Ok::<(), stdg_hpc::Error>(())
//! ```

mod advice;
mod arrangement;
mod cells;
mod check;
mod correction;
mod directory;
mod drive;
mod error;
mod estimate;
mod files;
mod focus;
mod indicators;
mod march;
mod media_advice;
mod memory;
mod observer;
mod observers;
mod progress;
mod resolution;
mod run;
mod runtime;
mod setting;
mod steady;
mod stop;
mod summary;
mod volumes;

pub use error::Error;
pub use runtime::{Job, Runtime};
pub use summary::Summary;
