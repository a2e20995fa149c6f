//! The keys of each part of a case, and their reader.

pub mod data;
pub mod define;
pub mod media;
pub mod mesh;
pub mod numerics;
pub mod output;
pub mod properties;
pub mod steady;
pub mod transducers;
pub mod volumes;
