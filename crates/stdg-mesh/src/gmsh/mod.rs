//! Reads Gmsh files: formats 2.2 and 4.1, text and binary.

mod assemble;
mod element;
mod scanner;
mod sections;

pub use assemble::Imported;

use crate::error::MeshError;

/// Reads the contents of a `.msh` file.
pub fn read(bytes: &[u8]) -> Result<Imported, MeshError> {
    assemble::assemble(sections::parse(bytes)?)
}
