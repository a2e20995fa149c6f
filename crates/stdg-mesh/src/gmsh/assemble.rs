//! Turns a file's elements into connected quadrilaterals or hexahedra.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::element::{ElementType, Shape};
use super::sections::{Contents, Run, Tag};
use crate::blocks::{Blocks, Group};
use crate::connect::face_key;
use crate::mapping::{Point, lattice};

/// A file's cells, and what the user should know about how they were read.
pub struct Imported {
    /// The quadrilaterals or hexahedra.
    pub blocks: Blocks,
    /// What was changed, with no effect on the problem.
    pub notes: Vec<String>,
    /// What the file asks for and does not get.
    pub warnings: Vec<String>,
}

use crate::error::{MeshError, describe};

/// Keeps every count within METIS's 32-bit indices.
const MOST_BLOCKS: usize = 50_000_000;

struct Element<'a> {
    kind: ElementType,
    tag: u64,
    nodes: &'a [u32],
    label: u32,
}

/// Numbers the distinct sets of groups. Label 0 is the empty set.
#[derive(Default)]
struct Labels(BTreeMap<Vec<Tag>, u32>);

impl Labels {
    fn of(&mut self, mut groups: Vec<Tag>) -> u32 {
        groups.sort_unstable();
        groups.dedup();
        let next = self.0.len() as u32 + 1;
        if groups.is_empty() { 0 } else { *self.0.entry(groups).or_insert(next) }
    }

    fn into_groups(self, names: &BTreeMap<Tag, String>) -> Vec<Group> {
        let mut members = BTreeMap::<Tag, Vec<usize>>::new();
        for (groups, label) in self.0 {
            groups.into_iter().for_each(|group| members.entry(group).or_default().push(label as usize));
        }
        let group = |(tag, labels): (Tag, _)| Group {
            dimension: tag.0,
            number: Some(tag.1),
            name: names.get(&tag).cloned().unwrap_or_default(),
            labels,
        };
        members.into_iter().map(group).collect()
    }
}

/// Up to eight points in rising order, as a key.
fn sorted(points: impl Iterator<Item = u32>) -> [u32; 8] {
    let mut key = [u32::MAX; 8];
    key.iter_mut().zip(points).for_each(|(slot, point)| *slot = point);
    key.sort_unstable();
    key
}

/// The elements of one dimension. Format 2.2 repeats an element for each of its groups; those become one.
fn elements<'a>(runs: &'a [Run], dimension: usize, labels: &mut Labels) -> Vec<Element<'a>> {
    let nodes = |run: &'a Run, i: usize| &run.nodes[i * run.kind.nodes..][..run.kind.nodes];
    let mut keyed = Vec::new();
    for (which, run) in runs.iter().enumerate().filter(|(_, run)| run.kind.shape.dimension() == dimension) {
        let corners = |i| sorted(nodes(run, i)[..run.kind.shape.corners()].iter().copied());
        keyed.extend((0..run.tags.len()).map(|i| (corners(i), which, i)));
    }
    keyed.sort_unstable();
    let merge = |copies: &[([u32; 8], usize, usize)]| {
        let groups = copies.iter().flat_map(|copy| &runs[copy.1].groups).map(|&group| (dimension, group));
        let run = &runs[copies[0].1];
        let i = copies[0].2;
        Element { kind: run.kind, tag: run.tags[i], nodes: nodes(run, i), label: labels.of(groups.collect()) }
    };
    keyed.chunk_by(|a, b| a.0 == b.0).map(merge).collect()
}

/// One block that an element turns into.
struct Child {
    corners: Vec<Vec<usize>>,
    /// For each node, the weights of the element's nodes, and which corner it is, if any.
    nodes: Vec<(Vec<f64>, Option<usize>)>,
}

fn children(kind: ElementType, halved: bool, order: usize) -> Vec<Child> {
    let corner = |at: Point| at.iter().all(|x| x.fract() == 0.0).then(|| (at[0] + 2.0 * at[1] + 4.0 * at[2]) as usize);
    let child = |corners: Vec<Vec<usize>>| {
        let nodes = kind.weights(&corners, order).into_iter().zip(lattice(kind.shape.dimension(), order).map(corner));
        Child { nodes: nodes.collect(), corners }
    };
    if halved { kind.shape.halved_children() } else { kind.shape.children() }.into_iter().map(child).collect()
}

/// Makes the points of children, sharing those in the middle of edges and faces.
struct Splitter {
    halved: bool,
    children: BTreeMap<ElementType, Vec<Child>>,
    middles: FxHashMap<[u32; 8], u32>,
}

impl Splitter {
    /// The nodes of the element's children, one child after another.
    fn split(&mut self, element: &Element, order: usize, points: &mut Vec<Point>) -> Vec<u32> {
        let children = self.children.entry(element.kind).or_insert_with(|| children(element.kind, self.halved, order));
        let mut nodes = Vec::new();
        for child in children {
            for (weights, corner) in &child.nodes {
                let create = || {
                    let origin = points[element.nodes[0] as usize];
                    let offset = |i: usize| {
                        weights
                            .iter()
                            .zip(element.nodes)
                            .map(|(w, &n)| w * (points[n as usize][i] - origin[i]))
                            .sum::<f64>()
                    };
                    let point = [0, 1, 2].map(|i| origin[i] + offset(i));
                    points.push(point);
                    points.len() as u32 - 1
                };
                let is_node =
                    |i: &usize| weights.iter().enumerate().all(|(j, w)| (w - f64::from(j == *i)).abs() < 1e-9);
                nodes.push(match corner.map(|corner| &child.corners[corner][..]) {
                    Some(&[corner]) => element.nodes[corner],
                    Some(set) => {
                        *self.middles.entry(sorted(set.iter().map(|&c| element.nodes[c]))).or_insert_with(create)
                    }
                    None => (0..weights.len()).find(is_node).map_or_else(create, |i| element.nodes[i]),
                });
            }
        }
        nodes
    }
}

pub(super) fn assemble(contents: Contents) -> Result<Imported, MeshError> {
    let Contents { points, runs, names, periodic, partitions, partition_count, .. } = contents;
    let dimension = runs.iter().map(|run| run.kind.shape.dimension()).max().filter(|&d| d >= 2).ok_or_else(|| {
        MeshError(
            "the file has no surface or volume elements; once there are physical groups Gmsh saves only those, \
                   so add a Physical Surface or Volume"
                .into(),
        )
    })?;
    if let (Some(only), 1) = (partitions[dimension].first(), partitions[dimension].len())
        && partition_count != Some(1)
    {
        let count = partition_count.map_or_else(String::new, |count| format!(" of {count}"));
        return Err(MeshError(format!(
            "the file holds only partition {only}{count} of a mesh that Gmsh has split; save the whole mesh in one file, \
             without -part or with Mesh.PartitionSplitMeshFiles = 0. stdg-hpc partitions it by itself"
        )));
    }
    let mut labels = Labels::default();
    let cells = elements(&runs, dimension, &mut labels);
    let facets = elements(&runs, dimension - 1, &mut labels);
    let order = cells.iter().map(|cell| cell.kind.order).max().unwrap_or(1);
    let mut blocks = Blocks { dimension, order, points, groups: labels.into_groups(&names), ..Blocks::default() };
    if dimension == 2 {
        flatten(&mut blocks.points, &cells)?;
    }

    let to_split = cells.iter().filter(|c| !matches!(c.kind.shape, Shape::Quadrilateral | Shape::Hexahedron)).count();
    let mut splitter = Splitter { halved: to_split > 0, children: BTreeMap::new(), middles: FxHashMap::default() };
    for cell in &cells {
        let nodes = splitter.split(cell, order, &mut blocks.points);
        for nodes in nodes.chunks(blocks.nodes_per_block()) {
            blocks.nodes.extend(nodes);
            blocks.labels.push(cell.label);
            blocks.orient(blocks.len() - 1).map_err(|place| {
                MeshError(format!(
                    "element {} near {place} is tangled: it folds over or is flat; mesh again with smaller cells \
                     there, or with Mesh.HighOrderOptimize",
                    cell.tag
                ))
            })?;
        }
        if blocks.len() > MOST_BLOCKS {
            return Err(MeshError(format!("more than {MOST_BLOCKS} cells; use a coarser file and `mesh.refine`")));
        }
    }
    let mut face_labels = FxHashMap::default();
    for facet in facets.iter().filter(|facet| facet.label != 0) {
        for corners in splitter.split(facet, 1, &mut blocks.points).chunks(1 << (dimension - 1)) {
            face_labels.insert(face_key([0, 1, 2, 3].map(|i| corners[i % corners.len()])), facet.label);
        }
    }
    blocks.connect(&face_labels)?;
    blocks.reorder()?;
    blocks.check_conforming()?;

    let (from, into) = [("triangles", "quadrilaterals"), ("tetrahedra or prisms", "hexahedra")][dimension - 2];
    let split = format!("split {} elements, {to_split} of them {from}, into {} {into}", cells.len(), blocks.len());
    let unheeded = "the $Periodic section is not honoured: those sides are ordinary boundaries";
    let notes = (to_split > 0).then_some(split).into_iter().collect();
    Ok(Imported { blocks, notes, warnings: periodic.then(|| unheeded.into()).into_iter().collect() })
}

/// Moves a mesh that lies in a plane z = constant to z = 0.
fn flatten(points: &mut [Point], cells: &[Element]) -> Result<(), MeshError> {
    let used = || cells.iter().flat_map(|cell| cell.nodes).map(|&node| points[node as usize]);
    let first = used().next().unwrap_or_default();
    let size = used().map(|point| (point[0] - first[0]).abs().max((point[1] - first[1]).abs())).fold(0.0, f64::max);
    if let Some(point) = used().find(|point| (point[2] - first[2]).abs() > 1e-6 * size) {
        return Err(MeshError(format!(
            "the file has only surface elements, and they leave the plane z = {} at {}; draw a 2D mesh in x and y, \
             or give a 3D one a Physical Volume and mesh it with -3",
            first[2],
            describe(&point)
        )));
    }
    points.iter_mut().for_each(|point| point[2] = 0.0);
    Ok(())
}
