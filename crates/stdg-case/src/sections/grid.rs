//! `output.grid`.

use std::rc::Rc;

use stdg_formula::Dimension;
use stdg_mesh::Mesh;

use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;
use crate::volume::{NamedVolume, Placement};

keys! {
    pub grid {
        SPACING "spacing": Either(&Number, &POINT), "The size of a voxel.";
        LOWER "lower": POINT, "The center of the first voxel.", Otherwise "the mesh's lower corner";
        UPPER "upper": POINT, "Where the centers end.", Otherwise "the mesh's upper corner";
        LIKE "like": Text, "Instead: the name of a volume, whose voxels and world frame the files get.";
    }
}

/// NIfTI-1 counts the voxels along an index in 16 bits.
const LONGEST: usize = i16::MAX as usize;
const MOST_VOXELS: f64 = 2e9;

/// The voxels of the files.
#[derive(Clone, Debug)]
pub struct Grid {
    /// How many along each index.
    pub shape: [usize; 3],
    /// Where they lie in the case.
    pub in_case: Placement,
    /// Where the files say that they lie.
    pub in_world: Placement,
}

fn regular(section: &Entry, entry: &Entry, mesh: &Mesh) -> Result<Grid> {
    let dimension = mesh.dimension();
    let spacing = if entry.is_list() { entry.point(dimension)? } else { [entry.number(Dimension::LENGTH)?; 3] };
    entry.ensure(spacing[..dimension].iter().all(|&size| size > 0.0), "must be positive")?;
    let corner = |key, end: usize| section.get(key).map_or(Ok(mesh.bounds()[end]), |entry| entry.point(dimension));
    let [lower, upper] = [corner(grid::LOWER, 0)?, corner(grid::UPPER, 1)?];
    section
        .ensure((0..dimension).all(|k| lower[k] <= upper[k]), "its `upper` corner must not lie below its `lower`")?;
    let [first, last] = mesh.bounds();
    let meets = (0..dimension).all(|k| {
        (lower[k] <= last[k] || mesh.is_axisymmetric())
            && first[k] <= upper[k].max(-lower[k] * f64::from(mesh.is_axisymmetric() && k == 1))
    });
    section.ensure(meets, "lies outside the mesh; a bare length is in metres")?;
    let size = |k: usize| if k < dimension { spacing[k] } else { spacing[0] };
    let shape = [0, 1, 2].map(|k| (((upper[k] - lower[k]) / size(k) + 1e-6) as usize).saturating_add(1));
    entry.ensure(shape != [1; 3] || lower == upper, "is larger than the grid; a bare length is in metres")?;
    let placement =
        Placement { origin: lower, steps: [0, 1, 2].map(|k| [0, 1, 2].map(|i| f64::from(i == k) * size(k))) };
    Ok(Grid { shape, in_case: placement, in_world: placement })
}

pub fn read(section: Entry, mesh: &Mesh, volumes: &[Rc<NamedVolume>]) -> Result<Grid> {
    let section = section.table(grid::ALL)?;
    let grid = match section.one_of(&[grid::SPACING, grid::LIKE])? {
        (key, spacing) if key == grid::SPACING => regular(&section, &spacing, mesh)?,
        (_, name) => {
            section.forbid(&[grid::LOWER, grid::UPPER], "does not go with `like`, which takes all of the volume")?;
            let volume = volumes.iter().find(|volume| name.text().is_ok_and(|text| text == volume.name));
            let overview = volume.ok_or_else(|| name.error("is not a name in `volumes`"))?.get().overview();
            Grid { shape: overview.shape, in_case: overview.in_case, in_world: overview.in_world }
        }
    };
    let voxels: f64 = grid.shape.iter().map(|&count| count as f64).product();
    let fits = voxels <= MOST_VOXELS && grid.shape.iter().all(|&count| count <= LONGEST);
    section
        .ensure(fits, format!("has {:?} voxels, which is too many; take a wider `spacing`", grid.shape))
        .map(|()| grid)
}
