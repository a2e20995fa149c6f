//! `mesh`, and the names of its groups.

use stdg_formula::Dimension;
use stdg_mesh::{Axis, Group, Interval, Mesh};

use crate::entry::{Entry, suggestion};
use crate::error::Result;
use crate::key::keys;

keys! {
    pub top {
        MESH "mesh": Table(cells::ALL), "The cells.";
    }
    cells {
        BOX "box": Table(brick::ALL), "A box along the axes.";
        FILE "file": Text, "A Gmsh file, instead of a box.";
        SCALE "scale": Number, "The length of one unit of the file.", Default "1";
        REFINE "refine": Number, "Uniform halvings.", Default "0";
        AXISYMMETRIC "axisymmetric": Flag, "Whether x is the axis and y the radius.", Default "false";
    }
    brick {
        LOWER "lower": POINT, "The lowest corner.";
        UPPER "upper": POINT, "The highest corner.";
        CELLS "cells": POINT, "The cells along each axis.";
        EDGES "edges": List(&POINT), "For each axis, coordinates that get a cell edge, instead of the corners.";
        SIZE "size": Either(&Number, &POINT), "The largest cell width, instead of `cells`.";
    }
}

const MOST_CELLS: u64 = 1 << 40;

pub fn read(section: Entry) -> Result<Mesh> {
    let section = section.table(cells::ALL)?;
    let mut mesh = match section.one_of(&[cells::BOX, cells::FILE])? {
        (key, entry) if key == cells::BOX => {
            section.forbid(&[cells::SCALE], "scales a `file`; give a box's lengths with units, as in 30 mm")?;
            Mesh::from_axes(axes(&entry.table(brick::ALL)?)?)
        }
        (_, entry) => {
            let path = entry.path()?;
            let scale = section.value(cells::SCALE)?.positive(Dimension::LENGTH)?;
            let mut imported =
                entry.context.files.mesh(&path).map_err(|cause| entry.error(format!("{}: {cause}", path.display())))?;
            imported.warnings.iter().for_each(|warning| entry.warn(warning));
            entry.context.notes.borrow_mut().extend(imported.notes);
            imported.blocks.scale(scale);
            Mesh::from_blocks(imported.blocks)
        }
    };
    let refine = section.value(cells::REFINE)?;
    let times = refine.integer(0..=20)? as u32;
    check_count(&refine, mesh.cells() as f64 * 2f64.powi((times as usize * mesh.dimension()) as i32))?;
    mesh.refine(times);
    let axisymmetric = section.value(cells::AXISYMMETRIC)?;
    if axisymmetric.flag()? {
        mesh.make_axisymmetric().map_err(|cause| axisymmetric.error(cause))?;
    }
    let [lower, upper] = mesh.bounds();
    let farthest = lower.iter().chain(&upper).fold(0.0, |farthest, x| x.abs().max(farthest));
    let resolvable = mesh.edge_lengths()[0] > (1e-12 * farthest).max(1e-30) && farthest < 1e30;
    section.ensure(
        resolvable,
        "its cells are too small or too large to compute with; check the lengths and their units",
    )?;
    Ok(mesh)
}

fn check_count(entry: &Entry, cells: f64) -> Result<()> {
    entry.ensure(cells <= MOST_CELLS as f64, format!("makes {cells:.1e} cells; the limit is {:.1e}", MOST_CELLS as f64))
}

/// The fewest equal pieces of `length` that are no longer than `longest`, give or take rounding.
pub fn pieces(length: f64, longest: f64) -> f64 {
    (length / longest * (1.0 - 1e-12)).ceil().max(1.0)
}

fn axes(section: &Entry) -> Result<Vec<Axis>> {
    let (kind, first) = section.one_of(&[brick::LOWER, brick::EDGES])?;
    let dimension = first.list()?.len();
    first.ensure(
        (2..=3).contains(&dimension),
        format!("expected 2 or 3 entries, one for each axis, found {dimension}"),
    )?;
    let edges: Vec<Vec<Entry>> = if kind == brick::EDGES {
        section.forbid(
            &[brick::UPPER, brick::CELLS],
            "does not go with `edges`; `size` divides the intervals between them",
        )?;
        first.list()?.iter().map(Entry::list).collect::<Result<_>>()?
    } else {
        section.one_of(&[brick::CELLS, brick::SIZE])?;
        let upper = section.value(brick::UPPER)?;
        first.per_axis(dimension.min(upper.list()?.len()).max(2))?;
        first.list()?.into_iter().zip(upper.per_axis(dimension)?).map(|(lower, upper)| vec![lower, upper]).collect()
    };
    let mut axes = Vec::new();
    let mut total = 1.0;
    for (k, edges) in edges.iter().enumerate() {
        first.ensure(edges.len() >= 2, "each axis needs at least two edges")?;
        let mut intervals = Vec::new();
        for pair in edges.windows(2) {
            let [lower, upper] = [pair[0].number(Dimension::LENGTH)?, pair[1].number(Dimension::LENGTH)?];
            pair[1].ensure(upper > lower, format!("must be greater than {lower}, but is {upper}"))?;
            let cells = match (section.get(brick::CELLS), section.get(brick::SIZE)) {
                (Some(cells), _) => cells.per_axis(dimension)?[k].integer(1..=MOST_CELLS)? as f64,
                (_, Some(size)) if size.is_list() => {
                    pieces(upper - lower, size.per_axis(dimension)?[k].positive(Dimension::LENGTH)?)
                }
                (_, Some(size)) => pieces(upper - lower, size.positive(Dimension::LENGTH)?),
                _ => 1.0,
            };
            intervals.push(Interval { lower, upper, cells: cells as u64 });
        }
        total *= intervals.iter().map(|interval| interval.cells as f64).sum::<f64>();
        check_count(&section.get(brick::CELLS).unwrap_or_else(|| section.clone()), total)?;
        axes.push(Axis::new(intervals));
    }
    Ok(axes)
}

/// The group among `groups` that `name` means. A name goes before a number.
pub fn find_group<'m>(entry: &Entry, name: &str, what: &str, mesh: &Mesh, groups: &[&'m Group]) -> Result<&'m Group> {
    let numbered = |group: &&&Group| group.number.is_some_and(|number| name.parse() == Ok(number as f64));
    groups.iter().find(|group| group.name == name).or_else(|| groups.iter().find(numbered)).copied().ok_or_else(|| {
        let names: Vec<_> = groups.iter().map(ToString::to_string).collect();
        let hint = suggestion(name, groups.iter().map(|group| group.name.as_str()));
        let known = match names[..] {
            [] if mesh.groups().is_empty() => {
                "no element is in a group. Format 2.2 loses them with Mesh.SaveAll; save without that, or as 4.1".into()
            }
            [] => "it has none".into(),
            _ => format!("it has {}", names.join(", ")),
        };
        entry.error(format!("the mesh has no {what} `{name}`{hint}; {known}"))
    })
}
