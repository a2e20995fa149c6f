//! What can be measured of a solution: probes, norms, statistics and indicators.
//!
//! Results are sums over a rank's own cells. Nothing here knows files or other ranks.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod errors;
mod indicator;
mod jumps;
mod lattice;
mod maps;
mod obliquity;
mod periodic;
mod points;
mod scratch;
mod slab;
mod spectrum;
mod statistics;
mod viscosity;
mod watch;

pub use errors::SquaredErrors;
pub use maps::{CellMaps, Maps};
pub use obliquity::obliquity;
pub use periodic::{Amplitude, Carried, CellSurvey, Cycle, Periodic, Waveform, front_damping};
pub use points::PointSeries;
pub use scratch::{Functionals, Scratch};
pub use slab::{Instant, Slab};
pub use spectrum::Spectrum;
pub use statistics::Moments;
pub use viscosity::Smoothed;
pub use watch::{Instability, Steepness};
