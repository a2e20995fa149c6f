//! Absorbing layers. They add s M u to the equations, which damps p and v alike and so keeps the impedance.

use stdg_mesh::{Face, Mapping, Mesh, Part, Point, dot, length};
use stdg_physics::Problem;

/// s = (c/L) Σ_k PROFILE_k (depth/L)^(k+1) in a layer of thickness L.
///
/// Stronger layers reflect at their front, weaker ones at their back. These numbers minimise the largest plane-wave
/// reflection up to 60° for layers two to three wavelengths thick; `docs/validation.md` has the reflections.
const PROFILE: [f64; 4] = [0.6, 2.1, 1.3, 0.5];

/// A depth/L below this is the rounding error of a layer that ends on a face.
const ROUNDING: f64 = 1e-9;

/// The damping in one cell: for each layer that reaches it, c/L, and depth/L as the x of a mapping.
#[derive(Default)]
pub(crate) struct Absorber(Vec<(f64, Mapping)>);

impl Absorber {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a point of the reference cell lies in a layer.
    pub fn covers(&self, reference: Point) -> bool {
        self.0.iter().any(|(_, depth)| depth.point(reference)[0] > ROUNDING)
    }

    /// s at a point of the reference cell. Layers add up in a corner.
    pub fn rate(&self, reference: Point) -> f64 {
        self.0.iter().map(|(rate, depth)| rate * profile(depth.point(reference)[0])).sum()
    }

    /// In a box: the part of s that comes from the layers across one axis, at this coordinate of the reference cell.
    pub fn rate_along(&self, axis: usize, coordinate: f64) -> f64 {
        let of_layer = |(rate, depth): &(f64, Mapping)| {
            let [start, end] = [0, 1 << axis].map(|corner| depth.nodes[corner][0]);
            if (end - start).abs() > ROUNDING { rate * profile(start + (end - start) * coordinate) } else { 0.0 }
        };
        self.0.iter().map(of_layer).sum()
    }
}

/// s L/c at this depth/L.
fn profile(depth: f64) -> f64 {
    PROFILE.iter().rev().fold(0.0, |sum, factor| (sum + factor) * depth.max(0.0))
}

/// A boundary face and the box around it.
struct Facet {
    mapping: Mapping,
    face: Face,
    bounds: [Point; 2],
}

struct Layer {
    thickness: f64,
    facets: Vec<Facet>,
}

pub(super) struct Layers(Vec<Layer>);

fn gap([a, b]: [[Point; 2]; 2]) -> f64 {
    (0..3).map(|i| (a[0][i] - b[1][i]).max(b[0][i] - a[1][i]).max(0.0).powi(2)).sum::<f64>().sqrt()
}

impl Facet {
    fn new(mapping: Mapping, face: Face) -> Self {
        let on_face = |at: Point| mapping.point(face.embed(face.side() as f64, [at[0], at[1]]));
        let bounds = Mapping::interpolate(mapping.dimension, mapping.order, on_face).bounds();
        Self { mapping, face, bounds }
    }

    /// By steepest descent along each face coordinate in turn.
    fn distance(&self, point: Point) -> f64 {
        let mut reference = self.face.embed(self.face.side() as f64, [0.5; 2]);
        let tangents = self.face.tangents();
        let miss = |x: Point| [0, 1, 2].map(|i| point[i] - x[i]);
        for &k in tangents[..self.mapping.dimension - 1].iter().cycle().take(4) {
            let (x, tangents) = self.mapping.evaluate(reference);
            reference[k] = (reference[k] + dot(miss(x), tangents[k]) / dot(tangents[k], tangents[k])).clamp(0.0, 1.0);
        }
        length(miss(self.mapping.point(reference)))
    }
}

impl Layers {
    /// A layer for each side of a box, and for each condition on a mesh from a file.
    pub fn new(problem: &Problem, mesh: &Mesh) -> Self {
        let mut layers = std::collections::BTreeMap::new();
        if problem.conditions.iter().any(|condition| condition.layer.is_some()) {
            for (mapping, face, label) in mesh.boundary() {
                let Some(thickness) = problem.condition(label).layer else { continue };
                let key = if mesh.is_box() { label } else { problem.condition_index(label) };
                layers
                    .entry(key)
                    .or_insert(Layer { thickness, facets: Vec::new() })
                    .facets
                    .push(Facet::new(mapping, face));
            }
        }
        Self(layers.into_values().collect())
    }

    pub fn absorber(&self, part: &Part, cell: usize, speed: f64) -> Absorber {
        if self.0.is_empty() {
            return Absorber::default();
        }
        let mapping = part.mapping(cell);
        let bounds = mapping.bounds();
        let in_layer = |layer: &Layer| {
            let mut near: Vec<_> = layer.facets.iter().filter(|f| gap([f.bounds, bounds]) < layer.thickness).collect();
            if near.is_empty() {
                return None;
            }
            near.sort_by(|a, b| gap([a.bounds, bounds]).total_cmp(&gap([b.bounds, bounds])));
            let depth = Mapping::interpolate(mapping.dimension, mapping.order, |reference| {
                let point = mapping.point(reference);
                let distance = near.iter().fold(f64::INFINITY, |best, facet| {
                    if gap([facet.bounds, [point; 2]]) < best { best.min(facet.distance(point)) } else { best }
                });
                [1.0 - distance / layer.thickness, 0.0, 0.0]
            });
            depth.nodes.iter().any(|node| node[0] > ROUNDING).then(|| (speed / layer.thickness, depth))
        };
        Absorber(self.0.iter().filter_map(in_layer).collect())
    }
}
