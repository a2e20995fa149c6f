//! `fields.vtkhdf`. Whatever touches the file is collective over all ranks.

use std::path::PathBuf;
use std::rc::Rc;

use stdg_case::Case;
use stdg_forms::{Instant, Layout, Observer, Space};
use stdg_mesh::Mapping;
use stdg_output::vtkhdf::{Grid, Series, Values};

use crate::directory::FIELDS;
use crate::error::{Error, Result};
use crate::run::Setting;

/// Whether the end of `slab` is written.
pub(crate) fn is_due(case: &Case, slab: u64) -> bool {
    case.output
        .fields_every
        .is_some_and(|every| (slab + 1).is_multiple_of(every) || slab + 1 == case.problem.time.slabs)
}

/// The own cells as lattices of these orders.
pub(super) fn grid(space: &Space, orders: Vec<usize>) -> Grid {
    let lattice = |(cell, &order): (usize, &usize)| {
        let mapping = space.part.mapping(cell);
        Mapping::interpolate(mapping.dimension, order, |reference| mapping.point(reference)).nodes
    };
    Grid { points: orders.iter().enumerate().flat_map(lattice).collect(), orders }
}

/// An instant at the points of its cells.
pub(crate) struct Snapshot {
    layout: Rc<Layout>,
    orders: Vec<usize>,
    pressure: Vec<f64>,
    velocity: Vec<f64>,
}

impl Snapshot {
    pub fn new(observer: &mut Observer, instant: &Instant) -> Self {
        let layout = &instant.layout;
        let mesh = instant.layout.space.part.mesh();
        let order = |degree: u8| mesh.order().max(degree.into());
        let mut pressure = Vec::new();
        let mut velocity = Vec::new();
        for cell in observer.on_lattice(layout, &instant.values, order) {
            let points = cell.len() / (mesh.dimension() + 1);
            pressure.extend(&cell[..points]);
            velocity.extend(
                (0..points).flat_map(|point| [1, 2, 3].map(|c| cell.get(c * points + point).copied().unwrap_or(0.0))),
            );
        }
        let orders = layout.own_degrees().iter().map(|degree| order(degree.space)).collect();
        Self { layout: layout.clone(), orders, pressure, velocity }
    }
}

fn path(setting: &Setting) -> PathBuf {
    setting.case.output.directory.join(FIELDS)
}

/// Adds a step. The ranks that solved it give their `own` cells and indicators.
pub(crate) fn write(
    setting: &Setting,
    series: &mut Series,
    time: f64,
    own: Option<(Snapshot, Vec<f64>)>,
) -> Result<()> {
    let world = &setting.ranks.world;
    let new_grid = series.is_empty() || setting.case.adaptivity.is_some();
    let (cells, degrees, pressure, velocity, indicators) =
        own.map_or_else(Default::default, |(Snapshot { layout, orders, pressure, velocity }, indicators)| {
            let cells = if new_grid { grid(&layout.space, orders) } else { Grid::default() };
            (cells, layout.own_degrees().to_vec(), pressure, velocity, indicators)
        });
    let arrays = [
        ("pressure", Values::Scalars(pressure)),
        ("velocity", Values::Vectors(velocity)),
        ("degree_time", Values::Labels(degrees.iter().map(|degree| degree.time.into()).collect())),
        ("degree_space", Values::Labels(degrees.iter().map(|degree| degree.space.into()).collect())),
        ("indicator", Values::OfCells(indicators)),
        ("rank", Values::Labels(vec![world.rank() as i32; degrees.len()])),
    ];
    let cells = new_grid.then_some((setting.forms.dimension, &cells));
    let written =
        series.append(world, &path(setting), Some(time), cells, &arrays.map(|(name, values)| (name.into(), values)));
    written.map_err(|cause| Error::other(cause).or_abort(&setting.ranks))
}

/// Replaces the latest step's indicators, once the jump at its end is known.
pub(crate) fn amend(setting: &Setting, series: &mut Series, indicators: &[f64]) -> Result<()> {
    if series.is_empty() {
        return Ok(());
    }
    let amended = series.amend(&setting.ranks.world, &path(setting), "indicator", indicators);
    amended.map_err(|cause| Error::other(cause).or_abort(&setting.ranks))
}

/// Cuts the file back to a checkpoint's `series`. If it is damaged, sets it aside and returns a warning.
pub(crate) fn rewind(setting: &Setting, series: &mut Series) -> Result<Option<String>> {
    let world = &setting.ranks.world;
    let path = path(setting);
    if series.is_empty() {
        return Ok(None);
    }
    let Err(cause) = series.rewind(world, &path) else { return Ok(None) };
    let cause = Error::other(cause).or_abort(&setting.ranks);
    let names = (1..).map(|n| path.with_extension(format!("damaged{n}.vtkhdf")));
    let aside = names.into_iter().find(|name| !name.exists()).unwrap_or_default();
    let kept = world.any(world.is_root() && std::fs::rename(&path, &aside).is_ok());
    *series = Series::default();
    let old = if kept { format!(", and the old one is {}", aside.display()) } else { String::new() };
    Ok(Some(format!("{cause}; a new file starts at the checkpoint{old}")))
}
