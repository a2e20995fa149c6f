//! The space-time DG scheme on one rank: layouts, traces, the operator and the load.
//!
//! [`Forms`] holds the problem, a [`Space`] adds a rank's cells, and a [`Layout`] adds their degrees. An [`Operator`]
//! joins a layout with [`Coefficients`] and a time operator. Nothing here knows how the equations are solved, and
//! there is no I/O and no MPI: traces of ghosts are packed and unpacked, and others carry them.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod batch;
mod coefficients;
mod contrast;
mod data;
mod distinct;
mod excess;
mod forms;
mod layout;
mod line;
mod mechanism;
mod media;
mod memory;
mod operator;
mod programs;
pub mod reference;
mod sampler;
mod sites;
mod space;
mod workspace;

pub use batch::{Batch, Extent, Kind, Precision, Weights};
pub use coefficients::Coefficients;
pub use contrast::Contrast;
pub use data::{Interval, Loader, Sheets};
pub use forms::Forms;
pub use layout::{Layout, Link, Stages};
pub use line::{Line, LineDesign, Sources, gauss_bases};
pub use media::{Census, Media, Variation};
pub use operator::Operator;
pub use programs::{Data, DataError, Points, Programs};
pub use sampler::{Sample, Sampler};
pub use space::{Shape, Space, brick_diameter};
pub use stdg_kernels::{TimeOperator, Traced};
pub use workspace::{Terms, Workspace};
