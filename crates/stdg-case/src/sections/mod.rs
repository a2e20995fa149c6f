//! The keys of each part of a case, and their reader.

pub mod data;
pub mod define;
pub mod grid;
pub mod heat;
pub mod media;
pub mod mesh;
pub mod numerics;
pub mod output;
pub mod properties;
pub mod shapes;
pub mod signals;
pub mod steady;
pub mod transducers;
pub mod volumes;
