//! The space-time DG scheme on one rank: bases, the model, residual, Jacobian, cell blocks, data and norms.
//!
//! [`Forms`] holds the problem, a [`Space`] adds a rank's cells, and a [`Layout`] adds one slab's degrees. There is no
//! I/O and no MPI here: traces of ghosts are packed and unpacked, and others carry them.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod basis;
mod block;
mod data;
mod flux;
mod forms;
mod kernels;
mod layout;
mod model;
mod observe;
mod operator;
mod problem;
pub mod reference;
mod sampler;
mod simd;
mod space;
mod state;
mod tensor;

pub use basis::{Degree, MAX_DEGREE, MAX_POINTS, Quadrature};
pub use data::{DataError, Loader, Signal, Surface, Transducer, across};
pub use flux::BoundaryType;
pub use forms::Forms;
pub use kernels::Dense;
pub use layout::{Extent, Layout, Precision, Stages, Traced};
pub use model::Model;
pub use observe::{
    Averaging, Instability, Instant, Moments, Observer, PointSeries, Slab, Spectrum, SquaredErrors, Steepness,
};
pub use operator::{Terms, Workspace};
pub use problem::{Condition, Problem, Region, Scheme, Selection, TimeGrid};
pub use simd::{LANES, Pack, Simd};
pub use space::{Census, Space};
