//! The quadrilaterals or hexahedra of a mesh file, which every rank holds.

use bytemuck::Pod;

use crate::face::{Across, Face, Neighbor, Orientation};
use crate::mapping::{Mapping, Point};

/// A side of a box or a Gmsh physical group.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// That of the mesh for a region, one less for a boundary.
    pub dimension: usize,
    /// Gmsh's number.
    pub number: Option<i64>,
    /// The name; may be empty.
    pub name: String,
    /// The labels of the cells or faces in the group. Those in the same groups share a label.
    pub labels: Vec<usize>,
}

impl std::fmt::Display for Group {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.number {
            Some(number) if self.name.is_empty() => write!(f, "{number}"),
            Some(number) => write!(f, "{} ({number})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// A block's number and `8 · face + orientation`, or [`BOUNDARY`] and a label.
pub(crate) type Link = [u32; 2];
pub(crate) const BOUNDARY: u32 = u32::MAX;

/// Connected cells, all with a positive Jacobian.
#[derive(Clone, Default, PartialEq, Debug)]
pub struct Blocks {
    pub(crate) dimension: usize,
    pub(crate) order: usize,
    pub(crate) points: Vec<Point>,
    /// `(order + 1)^dimension` indices into `points` for each block.
    pub(crate) nodes: Vec<u32>,
    pub(crate) labels: Vec<u32>,
    /// One for each face of each block.
    pub(crate) links: Vec<Link>,
    pub(crate) groups: Vec<Group>,
}

impl Blocks {
    pub(crate) fn len(&self) -> usize {
        self.labels.len()
    }

    pub(crate) fn nodes_per_block(&self) -> usize {
        (self.order + 1).pow(self.dimension as u32)
    }

    pub(crate) fn nodes_of(&self, block: usize) -> &[u32] {
        &self.nodes[block * self.nodes_per_block()..][..self.nodes_per_block()]
    }

    pub(crate) fn mapping(&self, block: usize) -> Mapping {
        let nodes = self.nodes_of(block).iter().map(|&node| self.points[node as usize]).collect();
        Mapping { dimension: self.dimension, order: self.order, nodes }
    }

    /// The points at the corners of a face, the first face coordinate fastest. In 2D the two repeat.
    pub(crate) fn corners(&self, block: usize, face: Face) -> [u32; 4] {
        let n = self.order + 1;
        let nodes = self.nodes_of(block);
        [0, 1, 2, 3].map(|corner| {
            let [i, j, k] = face.embed(face.side(), [corner % 2, corner / 2 * (self.dimension - 2)]);
            nodes[self.order * (i + n * (j + n * k))]
        })
    }

    pub(crate) fn across(&self, block: usize, face: Face) -> Across<usize> {
        match self.links[2 * self.dimension * block + face.index()] {
            [BOUNDARY, label] => Across::Boundary(label as usize),
            [cell, how] => Across::Cell(Neighbor {
                cell: cell as usize,
                face: Face((how / 8) as u8),
                orientation: Orientation::from_bits(how % 8),
            }),
        }
    }

    pub(crate) fn boundary_faces(&self) -> impl Iterator<Item = (usize, Face, usize)> {
        let faces = 2 * self.dimension;
        let on_boundary = self.links.iter().enumerate().filter(|(_, link)| link[0] == BOUNDARY);
        on_boundary.map(move |(i, link)| (i / faces, Face((i % faces) as u8), link[1] as usize))
    }

    /// Multiplies all coordinates by `factor`, which is positive.
    pub fn scale(&mut self, factor: f64) {
        self.points.as_flattened_mut().iter_mut().for_each(|x| *x *= factor);
    }

    /// A message for other ranks of the same program.
    pub fn to_bytes(&self) -> Vec<u8> {
        fn put<T: Pod>(bytes: &mut Vec<u8>, items: &[T]) {
            bytes.extend(size_of_val(items).to_ne_bytes());
            bytes.extend_from_slice(bytemuck::cast_slice(items));
        }
        let mut bytes = Vec::new();
        put(&mut bytes, &[self.dimension, self.order]);
        put(&mut bytes, &self.points);
        put(&mut bytes, &self.nodes);
        put(&mut bytes, &self.labels);
        put(&mut bytes, &self.links);
        for group in &self.groups {
            put(&mut bytes, &[group.dimension]);
            put(&mut bytes, group.number.as_slice());
            put(&mut bytes, group.name.as_bytes());
            put(&mut bytes, &group.labels);
        }
        bytes
    }

    /// The inverse of [`Self::to_bytes`].
    pub fn from_bytes(mut bytes: &[u8]) -> Self {
        fn take<T: Pod>(bytes: &mut &[u8]) -> Vec<T> {
            let (length, rest) = bytes.split_at(size_of::<usize>());
            let (items, rest) = rest.split_at(bytemuck::pod_read_unaligned(length));
            *bytes = rest;
            bytemuck::pod_collect_to_vec(items)
        }
        let bytes = &mut bytes;
        let head: Vec<usize> = take(bytes);
        let points = take(bytes);
        let nodes = take(bytes);
        let labels = take(bytes);
        let links = take(bytes);
        let mut groups = Vec::new();
        while !bytes.is_empty() {
            let dimension = take(bytes)[0];
            let number = take(bytes).pop();
            let name = String::from_utf8_lossy(&take(bytes)).into_owned();
            groups.push(Group { dimension, number, name, labels: take(bytes) });
        }
        Self { dimension: head[0], order: head[1], points, nodes, labels, links, groups }
    }
}
