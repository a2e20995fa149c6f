//! Input files, which one rank reads for all.

use std::io::Read;
use std::path::Path;

use stdg_case::{Volume, VolumeSource};
use stdg_comm::Group;
use stdg_formula::Corners;
use stdg_mesh::Blocks;
use stdg_mesh::gmsh::{self, Imported};

use crate::volumes::Voxels;

const LARGEST_MESH: u64 = 16 << 30;

pub(crate) struct SharedFiles<'a>(pub &'a Group);

fn read_at_most(path: &Path, largest: u64) -> Result<Vec<u8>, String> {
    let cannot_read = |cause: std::io::Error| format!("cannot read the file: {cause}");
    let file = std::fs::File::open(path).map_err(cannot_read)?;
    let mut bytes = Vec::new();
    let metadata = file.metadata().map_err(cannot_read)?;
    // A pipe or device has no length to go by, and may have no end.
    let largest = if metadata.is_file() { largest } else { largest.min(256 << 20) };
    if metadata.len() > largest || file.take(largest + 1).read_to_end(&mut bytes).map_err(cannot_read)? as u64 > largest
    {
        return Err(format!("the file is larger than the limit of {} MiB", largest >> 20));
    }
    Ok(bytes)
}

impl stdg_case::Files for SharedFiles<'_> {
    fn read(&self, path: &Path, largest: u64) -> Result<Vec<u8>, String> {
        let mut bytes = self.0.agree(if self.0.is_root() { read_at_most(path, largest) } else { Ok(Vec::new()) })?;
        self.0.broadcast(0, &mut bytes);
        Ok(bytes)
    }

    fn volume(&self, source: &VolumeSource, dimension: usize, bounds: Corners) -> Result<Box<dyn Volume>, String> {
        Ok(Box::new(Voxels::open(self.0, source, dimension, bounds)?))
    }

    /// Only the root, which does the talking, gets the notes and warnings.
    fn mesh(&self, path: &Path) -> Result<Imported, String> {
        let import = || gmsh::read(&read_at_most(path, LARGEST_MESH)?).map_err(|cause| cause.to_string());
        let imported = self.0.agree(self.0.is_root().then(|| stdg_comm::keeping_handlers(import)).transpose())?;
        let mut bytes = imported
            .as_ref()
            .filter(|_| self.0.size() > 1)
            .map_or_else(Vec::new, |imported| imported.blocks.to_bytes());
        self.0.broadcast(0, &mut bytes);
        Ok(imported.unwrap_or_else(|| Imported {
            blocks: Blocks::from_bytes(&bytes),
            notes: Vec::new(),
            warnings: Vec::new(),
        }))
    }
}
