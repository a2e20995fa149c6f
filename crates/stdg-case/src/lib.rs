//! Turns a YAML file, with its overrides, into a validated case.
//!
//! Each file in `sections` declares its keys and reads them. The JSON Schema and the manual's table come from the
//! same declarations.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod case;
mod entry;
mod error;
mod features;
mod files;
mod hounsfield;
mod identity;
mod k_wave;
mod key;
mod losses;
mod options;
mod periodic;
mod placement;
mod places;
mod reciprocal;
pub mod schema;
mod sections;
mod steering;
mod table;
mod text;
mod volume;
mod waveform;
mod yaml;

pub use case::Case;
pub use error::CaseError;
pub use files::Files;
pub use options::{
    Adaptivity, Limits, Marking, Operator, Preconditioner, Settings, SolverOptions, Strategy, WindowLength,
};
pub use sections::grid::Grid;
pub use sections::heat::{Heat, Step, Tissue};
pub use sections::output::{Line, Output, Probe};
pub use volume::{NamedVolume, Overview, Placement, Volume, VolumeSource};
