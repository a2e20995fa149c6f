//! Gmsh's element types, and how each becomes quadrilaterals or hexahedra.

use stdg_linalg::Mat;

use crate::mapping::{Point, lattice};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    Vertex,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
}

use Shape::*;

/// A shape's nodes in Gmsh's order, as digits that count steps of 1/order along each axis. The lower-order
/// "serendipity" types use the start of the list.
const NODES: [(Shape, [&str; 3]); 7] = [
    (Vertex, ["0"; 3]),
    (Line, ["0 1", "0 2 1", "0 3 1 2"]),
    (Triangle, ["00 10 01", "00 20 02 10 11 01", "00 30 03 10 20 21 12 02 01 11"]),
    (Quadrilateral, ["00 10 11 01", "00 20 22 02 10 21 12 01 11", "00 30 33 03 10 20 31 32 23 13 02 01 11 21 22 12"]),
    (
        Tetrahedron,
        [
            "000 100 010 001",
            "000 200 020 002 100 110 010 001 011 101",
            "000 300 030 003 100 200 210 120 020 010 002 001 012 021 102 201 110 101 011 111",
        ],
    ),
    (
        Hexahedron,
        [
            "000 100 110 010 001 101 111 011",
            "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 110 101 011 211 121 112 \
             111",
            "000 300 330 030 003 303 333 033 100 200 010 020 001 002 310 320 301 302 230 130 331 332 031 032 103 203 \
             013 023 313 323 233 133 110 120 220 210 101 201 202 102 011 012 022 021 311 321 322 312 231 131 132 232 \
             113 213 223 123 111 211 221 121 112 212 222 122",
        ],
    ),
    (
        Prism,
        [
            "000 100 010 001 101 011",
            "000 200 020 002 202 022 100 010 001 110 201 021 102 012 112 101 011 111",
            "000 300 030 003 303 033 100 200 010 020 001 002 210 120 301 302 031 032 103 203 013 023 213 123 110 113 \
             101 201 202 102 011 012 022 021 211 121 122 212 111 112",
        ],
    ),
];

impl Shape {
    pub fn dimension(self) -> usize {
        match self {
            Vertex => 0,
            Line => 1,
            Triangle | Quadrilateral => 2,
            Tetrahedron | Hexahedron | Prism => 3,
        }
    }

    pub fn corners(self) -> usize {
        [1, 2, 3, 4, 4, 8, 6][self as usize]
    }

    /// Each child's corners, the first axis fastest, as the sets of the shape's corners that they are the middle of.
    pub fn children(self) -> Vec<Vec<Vec<usize>>> {
        // A simplex has a child at each vertex, reaching to the middles of the edges, faces and cell around it.
        let simplex = |vertices: usize| -> Vec<Vec<Vec<usize>>> {
            let corner = |vertex: usize, bits: usize| {
                let others = (1..vertices).filter(|k| bits >> (k - 1) & 1 == 1).map(|k| (vertex + k) % vertices);
                others.chain([vertex]).collect()
            };
            (0..vertices).map(|vertex| (0..1 << (vertices - 1)).map(|bits| corner(vertex, bits)).collect()).collect()
        };
        let whole = |corners: &[usize]| vec![corners.iter().map(|&corner| vec![corner]).collect()];
        match self {
            Vertex | Line | Quadrilateral | Hexahedron => whole(&[0, 1, 3, 2, 4, 5, 7, 6][..self.corners()]),
            Triangle | Tetrahedron => simplex(self.corners()),
            Prism => {
                let top = |set: &Vec<usize>| set.iter().map(|corner| corner + 3).collect();
                simplex(3).iter().map(|base| base.iter().cloned().chain(base.iter().map(top)).collect()).collect()
            }
        }
    }

    /// Like `children`, but halved along every edge, so that they fit the children of simplices.
    pub fn halved_children(self) -> Vec<Vec<Vec<usize>>> {
        let axes = match self {
            Line | Quadrilateral | Hexahedron => 0..self.dimension(),
            Prism => 2..3,
            _ => 0..0,
        };
        axes.fold(self.children(), |children, axis| {
            let half = |child: &Vec<Vec<usize>>, side: usize| {
                let middle = |bits: usize| [&child[bits][..], &child[bits ^ 1 << axis]].concat();
                (0..child.len())
                    .map(|bits| if bits >> axis & 1 == side { child[bits].clone() } else { middle(bits) })
                    .collect()
            };
            children.iter().flat_map(|child| [half(child, 0), half(child, 1)]).collect()
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ElementType {
    pub shape: Shape,
    pub order: usize,
    pub nodes: usize,
}

impl ElementType {
    pub fn numbered(number: i64) -> Result<Self, String> {
        let (shape, order, nodes) = match number {
            15 => (Vertex, 1, 1),
            1 => (Line, 1, 2),
            8 => (Line, 2, 3),
            26 => (Line, 3, 4),
            2 => (Triangle, 1, 3),
            9 => (Triangle, 2, 6),
            20 => (Triangle, 3, 9),
            21 => (Triangle, 3, 10),
            3 => (Quadrilateral, 1, 4),
            16 => (Quadrilateral, 2, 8),
            10 => (Quadrilateral, 2, 9),
            39 => (Quadrilateral, 3, 12),
            36 => (Quadrilateral, 3, 16),
            4 => (Tetrahedron, 1, 4),
            11 => (Tetrahedron, 2, 10),
            137 => (Tetrahedron, 3, 16),
            29 => (Tetrahedron, 3, 20),
            5 => (Hexahedron, 1, 8),
            17 => (Hexahedron, 2, 20),
            12 => (Hexahedron, 2, 27),
            99 => (Hexahedron, 3, 32),
            92 => (Hexahedron, 3, 64),
            6 => (Prism, 1, 6),
            18 => (Prism, 2, 15),
            13 => (Prism, 2, 18),
            90 => (Prism, 3, 40),
            7 | 14 | 19 | 118..=131 => {
                return Err("pyramids cannot be split into hexahedra; mesh with tetrahedra alone, or with hexahedra \
                            and prisms"
                    .into());
            }
            _ => {
                return Err(format!(
                    "element type {number} is not supported; use Mesh.ElementOrder 1, 2 or 3, and complete cubic prisms"
                ));
            }
        };
        Ok(Self { shape, order, nodes })
    }

    /// The nodes of the complete element of this shape and order, on the integer lattice.
    fn lattice(self) -> Vec<[usize; 3]> {
        let digits =
            |node: &str| [0, 1, 2].map(|k| node.as_bytes().get(k).map_or(0, |digit| usize::from(digit - b'0')));
        NODES[self.shape as usize].1[self.order - 1].split(' ').map(digits).collect()
    }

    /// The exponents of the monomials that span the element's polynomials, and the nodes that fix them.
    fn space(self) -> (Vec<[usize; 3]>, Vec<[usize; 3]>) {
        // The lattice points of a complete element are also its exponents.
        let mut exponents = self.lattice();
        let mut nodes = self.lattice();
        let order = self.order;
        if self.nodes < nodes.len() {
            match self.shape {
                Quadrilateral | Hexahedron => {
                    exponents.retain(|e| e.iter().filter(|&&k| k > 1).sum::<usize>() <= order)
                }
                Prism => exponents.retain(|e| e[2] <= 1 || e[0] + e[1] <= 1),
                _ => {}
            }
        }
        nodes.truncate(exponents.len());
        (exponents, nodes)
    }

    /// A node that an incomplete cubic leaves out of a triangular face is ¼ Σ edge nodes − ⅙ Σ corners of that face.
    fn face_middle(middle: [usize; 3], node: [usize; 3]) -> f64 {
        let barycentric = |at: [usize; 3]| [at[0], at[1], at[2], 3 - at.iter().sum::<usize>()];
        let middle = barycentric(middle);
        let node = barycentric(node);
        let in_face = (0..4).all(|k| middle[k] > 0 || node[k] == 0);
        match (0..4).any(|k| node[k] == 3 && middle[k] == 1) {
            _ if !in_face => 0.0,
            true => -1.0 / 6.0,
            false => 0.25,
        }
    }

    /// For each node of a child of this `order`, the weights of the element's nodes.
    pub fn weights(self, child: &[Vec<usize>], order: usize) -> Vec<Vec<f64>> {
        let (exponents, nodes) = self.space();
        let place = |node: [usize; 3]| node.map(|i| i as f64 / self.order as f64);
        let monomial = |e: [usize; 3], x: Point| (0..3).map(|k| x[k].powi(e[k] as i32)).product::<f64>();
        let vandermonde =
            Mat::from_shape_fn((nodes.len(), nodes.len()), |(i, j)| monomial(exponents[j], place(nodes[i])));
        let inverse = stdg_linalg::inverse(vandermonde);
        let weights_at = |reference: Point| {
            let mut x = [0.0; 3];
            for (bits, set) in child.iter().enumerate() {
                let factor = |k: usize| if bits >> k & 1 == 1 { reference[k] } else { 1.0 - reference[k] };
                let weight = (0..3).map(factor).product::<f64>() / set.len() as f64;
                set.iter().for_each(|&corner| (0..3).for_each(|k| x[k] += weight * place(nodes[corner])[k]));
            }
            let shape = |i: usize| (0..nodes.len()).map(|j| inverse[(j, i)] * monomial(exponents[j], x)).sum::<f64>();
            let through_middles = |i: usize| {
                (self.nodes..nodes.len()).map(|m| shape(m) * Self::face_middle(nodes[m], nodes[i])).sum::<f64>()
            };
            (0..self.nodes).map(|i| shape(i) + through_middles(i)).collect()
        };
        lattice(self.shape.dimension(), order).map(weights_at).collect()
    }
}
