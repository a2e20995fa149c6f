//! One self-contained HTML page of pictures of a finished run.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod chart;
mod page;
mod raster;
mod spectrum;

pub use page::draw;
