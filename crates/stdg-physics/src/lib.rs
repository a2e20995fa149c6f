//! The equations at a point, media, materials, transducers and signals. Nothing here knows cells or ranks.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod flux;
mod materials;
mod medium;
mod mixture;
mod model;
mod problem;
mod relaxation;
mod signal;
mod state;
mod surface;
mod time;
mod transducer;

pub use flux::{BoundaryType, Flux, Held, Jumps, harmonic_mean};
pub use materials::{Attenuation, MATERIALS, Material, Thermal};
pub use medium::{Medium, Profile};
pub use mixture::{Mixer, Mixture, STRONGEST_LOSS};
pub use model::Model;
pub use problem::{Condition, Mixing, Problem, Region, Scheme, Selection};
pub use relaxation::{MOST_MECHANISMS, Relaxation, Relaxing};
pub use signal::{Node, Signal};
pub use state::{Jet, State, Vector};
pub use surface::{Geometry, Outline, Patch, Spot, Surface, across};
pub use time::{Averaging, Period, TimeGrid};
pub use transducer::{Steering, Transducer};
