//! The geometry of a batch at the points of a rule.

use std::f64::consts::TAU;

use stdg_mesh::Point;
use stdg_physics::Vector;
use stdg_tensor::{Kronecker, Pack, Phasor, Real, TensorRule, array};

use crate::batch::Batch;
use crate::programs::Points;
use crate::space::{Curved, Space};

type Triple = Vector<Pack, 3>;

/// The points along a line in the finest rule that harmonics are multiplied with.
const MOST_KNOWN_ANGLES: usize = stdg_tensor::basis::cubic_points(stdg_tensor::MAX_MODES);

/// The geometry at one point. Vectors have three entries in 2D too.
#[derive(Clone, Copy)]
pub struct Sample {
    /// ∂x/∂ξ_k.
    pub tangents: [Triple; 3],
    /// ∇ξ_k.
    pub metric: [Triple; 3],
    /// dx/(|K| dξ), or on a face dS/(|K| dξ), with the weight of axisymmetry.
    pub jacobian: Pack,
    /// On a face, the outer normal.
    pub normal: Triple,
    /// 1/y in axisymmetry, else 0.
    pub inverse_radius: Pack,
}

/// The gradients ∇ξ_k and the determinant, from the tangents ∂x/∂ξ_k.
pub(crate) fn invert(tangents: [Triple; 3]) -> ([Triple; 3], Pack) {
    let cross = |a: Triple, b: Triple| {
        Triple::from_fn(|i| a.0[(i + 1) % 3] * b.0[(i + 2) % 3] - a.0[(i + 2) % 3] * b.0[(i + 1) % 3])
    };
    let rows: [Triple; 3] = array!(|k| cross(tangents[(k + 1) % 3], tangents[(k + 2) % 3]));
    let determinant = rows[0].dot(tangents[0]);
    let inverse = Pack::splat(1.0) / determinant;
    (array!(|k| rows[k] * inverse), determinant)
}

fn axis(k: usize, length: f64) -> Triple {
    Triple::from_fn(|i| Pack::splat(if i == k { length } else { 0.0 }))
}

/// Samples one batch after another, reusing its memory.
pub struct Sampler {
    /// For callers too, who evaluate at the same points.
    pub kronecker: Kronecker,
    dimension: usize,
    /// `[axis][point]`.
    coordinates: Vec<Pack>,
    series: Vec<Pack>,
    tangents: [Vec<Pack>; 3],
    /// One for each point, or for bricks one for all.
    samples: Vec<Sample>,
}

impl Sampler {
    /// For any batch of these cells.
    pub fn new(space: &Space) -> Self {
        let kronecker = Kronecker::new(space.forms.dense);
        Self {
            kronecker,
            dimension: space.forms.dimension,
            coordinates: Vec::new(),
            series: Vec::new(),
            tangents: Default::default(),
            samples: Vec::new(),
        }
    }

    /// One series of points from each lane's cell, as `[axis][mode]`.
    pub(crate) fn gather(space: &Space, batch: &Batch, series: impl Fn(&Curved) -> &[Point], out: &mut Vec<Pack>) {
        let lanes = batch.cells.map(|cell| series(space.curved[cell].as_ref().expect("the batch is mapped")));
        out.clear();
        for i in 0..space.forms.dimension {
            out.extend((0..lanes[0].len()).map(|mode| Pack::from_fn(|lane| lanes[lane][mode][i])));
        }
    }

    /// Finds the coordinates of the points.
    pub fn locate(&mut self, space: &Space, batch: &Batch, nodes: TensorRule) {
        if batch.kind.mapped {
            Self::gather(space, batch, |curved| &curved.coordinates, &mut self.series);
            let values = nodes.of_cell(space.part.mesh().order() + 1, None);
            return self.kronecker.apply(values, None, &self.series, &mut self.coordinates);
        }
        self.coordinates.clear();
        for (k, width) in batch.kind.widths().into_iter().enumerate().take(space.forms.dimension) {
            let center = Pack::from_fn(|lane| space.shapes[batch.cells[lane]].center[k]);
            let place = |index: [usize; 3]| center + Pack::splat(width * (nodes.coordinate(k, index[k]) - 0.5));
            nodes.indices().for_each(|index| self.coordinates.push(place(index)));
        }
    }

    /// What `locate` found.
    pub fn points(&self) -> Points<'_> {
        Points { coordinates: &self.coordinates, dimension: self.dimension }
    }

    /// e^(iκ·x) at the points that `locate` found.
    pub fn phases(&self, wave_vector: Point, out: &mut Vec<Phasor<Pack>>) {
        let count = self.coordinates.len() / self.dimension;
        out.clear();
        if wave_vector == [0.0; 3] {
            return out.resize(count, Phasor::splat(1.0));
        }
        // Along most lines of a box the angle stays the same.
        let mut known: Vec<(Pack, Phasor<Pack>)> = Vec::new();
        for point in 0..count {
            let angle = (0..self.dimension)
                .fold(Pack::ZERO, |sum, k| sum + self.coordinates[k * count + point] * wave_vector[k]);
            let is_near = |other: &Pack| other.0.iter().zip(angle.0).all(|(a, b)| (a - b).abs() < 1e-12);
            let found = known.iter().find(|(other, _)| is_near(other)).map(|&(_, phase)| phase);
            out.push(found.unwrap_or_else(|| Phasor { re: angle.map(f64::cos), im: angle.map(f64::sin) }));
            if found.is_none() && known.len() < MOST_KNOWN_ANGLES {
                known.push((angle, out[point]));
            }
        }
    }

    /// Finds the samples. For mapped cells it also locates the points.
    pub fn measure(&mut self, space: &Space, batch: &Batch, nodes: TensorRule) {
        self.samples.clear();
        let zero = Pack::ZERO;
        if !batch.kind.mapped {
            let widths = batch.kind.widths();
            let (jacobian, normal) = match nodes.face {
                Some(face) => (1.0 / widths[face.axis()], axis(face.axis(), face.sign())),
                None => (1.0, axis(0, 0.0)),
            };
            let tangents = array!(|k| axis(k, widths[k]));
            let metric = array!(|k| axis(k, 1.0 / widths[k]));
            return self.samples.push(Sample {
                tangents,
                metric,
                jacobian: Pack::splat(jacobian),
                normal,
                inverse_radius: zero,
            });
        }
        self.locate(space, batch, nodes);
        let mesh = space.part.mesh();
        let count = nodes.len();
        for k in 0..mesh.dimension() {
            self.kronecker.apply(nodes.of_cell(mesh.order() + 1, Some(k)), None, &self.series, &mut self.tangents[k]);
        }
        let inverse_measure = Pack::from_fn(|lane| 1.0 / space.measure(batch.cells[lane]));
        for point in 0..count {
            let tangents = array!(|k| match &self.tangents[k] {
                values if k < mesh.dimension() => Triple::from_fn(|i| *values.get(i * count + point).unwrap_or(&zero)),
                _ => axis(2, 1.0),
            });
            let (metric, determinant) = invert(tangents);
            let mut sample = Sample {
                tangents,
                metric,
                jacobian: determinant * inverse_measure,
                normal: metric[0],
                inverse_radius: zero,
            };
            if mesh.is_axisymmetric() {
                let radius = self.coordinates[count + point];
                sample.jacobian = sample.jacobian * radius * TAU;
                sample.inverse_radius = radius.map(|y| if y > 0.0 { 1.0 / y } else { 0.0 });
            }
            if let Some(face) = nodes.face {
                let length = metric[face.axis()].dot(metric[face.axis()]).map(f64::sqrt);
                sample.normal = metric[face.axis()] * (Pack::splat(face.sign()) / length);
                sample.jacobian = sample.jacobian * length;
            }
            self.samples.push(sample);
        }
    }

    /// Finds both the coordinates and the samples.
    pub fn locate_and_measure(&mut self, space: &Space, batch: &Batch, nodes: TensorRule) {
        self.measure(space, batch, nodes);
        if !batch.kind.mapped {
            self.locate(space, batch, nodes);
        }
    }

    /// What `measure` found at a point.
    pub fn at(&self, point: usize) -> &Sample {
        &self.samples[point.min(self.samples.len() - 1)]
    }

    /// The weights that give ∫ · dx/|K|, or on a face ∫ · dS/|K|, from what `measure` found.
    pub fn weights(&self, nodes: TensorRule, out: &mut Vec<Pack>) {
        out.clear();
        nodes
            .indices()
            .enumerate()
            .for_each(|(point, index)| out.push(self.at(point).jacobian * nodes.weight_at(index)));
    }

    /// The damping rate of absorbing layers at a point.
    pub fn damping(space: &Space, batch: &Batch, nodes: TensorRule, point: usize) -> Pack {
        Pack::from_fn(|lane| match &space.curved[batch.cells[lane]] {
            Some(curved) if !curved.absorber.is_empty() => curved.absorber.rate(nodes.reference(point)),
            _ => 0.0,
        })
    }
}

impl Sample {
    /// The metric in `D` dimensions.
    pub fn metric<const D: usize>(&self) -> [Vector<Pack, D>; D] {
        array!(|k| Vector::from_fn(|i| self.metric[k].0[i]))
    }
}
