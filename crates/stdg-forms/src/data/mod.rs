//! The right-hand side: source, boundary and initial data, which enter by quadrature.

mod boundary;
mod interval;
mod loader;
mod projector;
mod sheet;
mod sheets;
mod source;

pub use interval::Interval;
pub use loader::Loader;
pub use sheets::Sheets;
