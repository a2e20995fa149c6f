//! One self-contained HTML page of pictures of a finished run.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod answer;
mod chart;
mod curves;
mod maps;
mod page;
mod raster;
mod results;
mod scene;
mod spectrum;

pub use answer::{answer, quantity};
pub use page::draw;
