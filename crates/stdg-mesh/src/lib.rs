//! Cells, faces and geometry, from boxes and Gmsh files, and their partition among ranks.
//!
//! A mesh is a list of blocks, each divided into the same grid of cells: one block for a box, and one for each
//! quadrilateral or hexahedron of a file. Cells are numbered so that any range of numbers is a compact region.
//! They are never stored; a rank builds the [`Part`] that it owns.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod blocks;
mod connect;
mod curve;
mod error;
mod face;
pub mod gmsh;
mod grid;
mod locate;
mod mapping;
mod mesh;
mod order;
mod part;
mod partition;
mod sides;

pub use blocks::{Blocks, Group};
pub use error::{MeshError, describe};
pub use face::{Across, Face, Neighbor, Orientation};
pub use grid::{Axis, Interval};
pub use mapping::{Mapping, Point, cross, dot, invert, length, moved, towards, unit};
pub use mesh::{Brick, Mesh};
pub use part::{Border, Part};
pub use partition::Partition;
pub use sides::Side;
