//! `volumes`.

use std::cell::OnceCell;
use std::rc::Rc;

use stdg_formula::{Dimension, Formula, Scope, check_name, names_in};
use stdg_mesh::{Mesh, Point, describe};

use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;
use crate::volume::{NamedVolume, Volume, VolumeSource};
use crate::yaml::{Node, Value};

keys! {
    pub top {
        VOLUMES "volumes": Named(&Table(volume::ALL)), "A scan or another voxel file. Its name can stand in any formula of position.";
    }
    volume {
        FILE "file": Text, "NIfTI, NRRD, MetaImage, NumPy, HDF5 or MATLAB.";
        DATASET "dataset": Text, "The array's name in an HDF5, MATLAB or `.npz` file.", Otherwise "the only array";
        SPACING "spacing": Either(&Number, &POINT), "The size of a voxel.", Otherwise "the file's";
        ORIGIN "origin": POINT, "The center of the first voxel.", Otherwise "the file's, or 0";
        TRANSFORM "transform": List(&POINT), "The rows of a 4 × 4 matrix from the file's frame to the case's.", Otherwise "none";
        INTERPOLATION "interpolation": Choice(&["linear", "nearest"]), "The value between voxels.", Default "linear";
        OUTSIDE "outside": Number, "The value beyond the volume.", Otherwise "that at its edge, with a warning";
    }
}

/// The points along each axis at which a volume is looked for in the mesh's bounds.
const PROBES: usize = 17;

fn entries<'a>(root: &Entry<'a>) -> Result<Vec<(String, Entry<'a>)>> {
    root.get(top::VOLUMES).map_or(Ok(Vec::new()), |section| section.named())
}

/// Gives formulas the names of the volumes.
pub(crate) fn declare(root: &Entry, scope: &mut Scope) -> Result<Vec<Rc<NamedVolume>>> {
    let declare = |(name, entry): (String, Entry)| {
        check_name(&name).map_err(|cause| entry.error(cause))?;
        let volume = Rc::new(NamedVolume { name, volume: OnceCell::new() });
        scope.define(&volume.name, Formula::field(volume.clone()).into());
        Ok(volume)
    };
    entries(root)?.into_iter().map(declare).collect()
}

/// Three lengths. A plane case may leave out the last, which is then `missing` of the first.
fn lengths(entry: &Entry, dimension: usize, missing: fn(f64) -> f64) -> Result<Point> {
    let count = if entry.list()?.len() == 3 { 3 } else { dimension };
    let point = entry.point(count)?;
    Ok([point[0], point[1], if count == 3 { point[2] } else { missing(point[0]) }])
}

fn transform(entry: &Entry) -> Result<[[f64; 4]; 4]> {
    let shape = "expected four rows of four numbers, of which the last row is [0, 0, 0, 1]";
    let rows = entry.list()?;
    entry.ensure(rows.len() == 4 && rows.iter().all(|row| row.list().is_ok_and(|row| row.len() == 4)), shape)?;
    let mut matrix = [[0.0; 4]; 4];
    for (i, row) in rows.iter().enumerate() {
        for (j, number) in row.list()?.iter().enumerate() {
            matrix[i][j] = number.number(if i < 3 && j == 3 { Dimension::LENGTH } else { Dimension::NONE })?;
        }
    }
    entry.ensure(matrix[3] == [0.0, 0.0, 0.0, 1.0], shape).map(|()| matrix)
}

fn source(section: &Entry, dimension: usize) -> Result<VolumeSource> {
    let spacing = |entry: Entry| {
        let spacing =
            if entry.is_list() { lengths(&entry, dimension, |x| x)? } else { [entry.number(Dimension::LENGTH)?; 3] };
        entry.ensure(spacing.iter().all(|&size| size > 0.0), "must be positive").map(|()| spacing)
    };
    Ok(VolumeSource {
        file: section.value(volume::FILE)?.path()?,
        dataset: section.get(volume::DATASET).map(|entry| entry.text().map(String::from)).transpose()?,
        spacing: section.get(volume::SPACING).map(spacing).transpose()?,
        origin: section.get(volume::ORIGIN).map(|entry| lengths(&entry, dimension, |_| 0.0)).transpose()?,
        transform: section.get(volume::TRANSFORM).map(|entry| transform(&entry)).transpose()?,
        is_nearest: section.chosen(volume::INTERPOLATION, &[false, true])?,
        outside: section.get(volume::OUTSIDE).map(|entry| entry.number(None)).transpose()?,
    })
}

/// Whether any of the volume lies within the mesh's bounds, as far as a lattice of points can tell.
fn meets(volume: &dyn Volume, mesh: &Mesh) -> bool {
    let [own, other] = [volume.overview().bounds, mesh.bounds()];
    let coordinate = |k: usize, index: usize| {
        let [lower, upper] = [own[0][k].max(other[0][k]), own[1][k].min(other[1][k])];
        (lower + (upper - lower) * (index as f64 + 0.5) / PROBES as f64).clamp(other[0][k], other[1][k])
    };
    (0..PROBES.pow(3)).any(|i| volume.contains([0, 1, 2].map(|k| coordinate(k, i / PROBES.pow(k as u32) % PROBES))))
}

/// Whether all of the mesh lies within the volume.
fn covers(volume: &dyn Volume, mesh: &Mesh) -> bool {
    let bounds = mesh.bounds();
    if (0..8).all(|corner| volume.contains([0, 1, 2].map(|k| bounds[corner >> k & 1][k]))) {
        return true;
    }
    !mesh.is_box()
        && mesh.boundary().iter().all(|(mapping, ..)| mapping.nodes.iter().all(|&node| volume.contains(node)))
}

fn mentions(node: &Node, name: &str) -> bool {
    match &node.value {
        Value::Null => false,
        Value::Scalar(text) => text.contains(name) && names_in(text).iter().any(|other| other == name),
        Value::List(items) => items.iter().any(|item| mentions(item, name)),
        Value::Map(pairs) => pairs.iter().any(|pair| pair.key != top::VOLUMES.name && mentions(&pair.value, name)),
    }
}

/// Opens the volumes that [`declare`] has named.
pub(crate) fn open(root: &Entry, declared: &[Rc<NamedVolume>], mesh: &Mesh) -> Result<()> {
    let dimension = mesh.dimension();
    for ((name, section), declared) in entries(root)?.into_iter().zip(declared) {
        let section = section.table(volume::ALL)?;
        let source = source(&section, dimension)?;
        let volume =
            root.context.files.volume(&source, dimension, mesh.bounds()).map_err(|cause| section.error(cause))?;
        root.context
            .notes
            .borrow_mut()
            .extend(volume.overview().notes.iter().map(|note| format!("volume `{name}`: {note}")));
        let span = |[lower, upper]: [Point; 2], axes: usize| {
            format!("from {} to {}", describe(&lower[..axes]), describe(&upper[..axes]))
        };
        let places =
            format!("it spans {}, and the mesh {}", span(volume.overview().bounds, 3), span(mesh.bounds(), dimension));
        if !meets(&*volume, mesh) {
            let plane = if dimension == 2 { " in the plane z = 0" } else { "" };
            section.warn(format!("misses the mesh: {places}{plane}; move it with `origin` or `transform`, and mind that a bare length is in metres"));
        } else if source.outside.is_none() && !covers(&*volume, mesh) {
            section.warn(format!("does not cover the mesh, so the values at its edge go on beyond it: {places}; say with `outside` what lies there"));
        }
        if !mentions(&root.node, &name) {
            section.warn("no formula uses it");
        }
        let _ = declared.volume.set(volume);
    }
    Ok(())
}
