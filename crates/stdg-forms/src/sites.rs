//! The stored geometry of a batch of mapped cells, point by point.

use stdg_kernels::{FaceSite, Geometry, Site};
use stdg_mesh::{Across, Face};
use stdg_physics::{Model, Vector};
use stdg_tensor::{Degree, Pack, Quadrature, Real, Rule, TensorRule, array};

use crate::batch::{Batch, Precision};
use crate::sampler::{Sampler, invert};
use crate::space::Space;

#[derive(Default)]
pub(crate) struct Sites {
    /// The sites of the linear terms followed by those of the faces, for doubles and for pairs.
    linear: [Vec<Pack>; 2],
    nonlinear: Vec<Pack>,
    /// For each quadrature and face, n dS/|K| at the points of the nonlinear face term; zero where it does not apply.
    pub normals: [[Vec<Pack>; 6]; 2],
}

impl Sites {
    /// `faces` gives each face's highest degree, and 1 in the lanes where the nonlinear term applies.
    pub fn new(
        space: &Space,
        batch: &Batch,
        model: &Model,
        faces: impl Fn(Face) -> (Degree, Pack),
        sampler: &mut Sampler,
    ) -> Self {
        let dimension = space.forms.dimension;
        let mut this = Self::default();
        let sites = if dimension == 2 { sites::<2> } else { sites::<3> };
        let face_sites = if dimension == 2 { face_sites::<2> } else { face_sites::<3> };
        let nodes = |quadrature: Quadrature| TensorRule::volume(quadrature.rule(batch.degree.line_modes()), dimension);
        sites(space, batch, nodes(Quadrature::Reduced), sampler, &mut this.linear[0]);
        Face::all(dimension).for_each(|face| face_sites(space, batch, model, face, sampler, &mut this.linear[0]));
        if model.is_nonlinear() {
            sites(space, batch, nodes(Quadrature::Exact), sampler, &mut this.nonlinear);
        }
        if model.is_nonlinear() && space.forms.problem.scheme.nonlinear_faces {
            for face in Face::all(dimension) {
                let (degree, applies) = faces(face);
                for quadrature in [Quadrature::Exact, Quadrature::Reduced] {
                    let nodes = TensorRule::face(quadrature.rule(degree.line_modes()), dimension, face);
                    sampler.measure(space, batch, nodes);
                    for sample in (0..nodes.len()).map(|point| sampler.at(point)) {
                        let normal = sample.normal * (sample.jacobian * applies);
                        this.normals[quadrature as usize][face.index()].extend(&normal.0[..dimension]);
                    }
                }
            }
        }
        let doubles: &[f64] = bytemuck::cast_slice(&this.linear[0]);
        let mut packs = vec![Pack::ZERO; this.linear[0].len().div_ceil(2)];
        let singles: &mut [f32] = bytemuck::cast_slice_mut(&mut packs);
        singles.iter_mut().zip(doubles).for_each(|(single, &double)| *single = double as f32);
        this.linear[1] = packs;
        this
    }

    pub fn linear(&self, precision: Precision) -> &[Pack] {
        &self.linear[precision as usize]
    }

    pub fn geometry(&self, precision: Precision) -> Geometry<'_> {
        Geometry::Mapped { linear: self.linear(precision), nonlinear: &self.nonlinear }
    }
}

fn sites<const D: usize>(space: &Space, batch: &Batch, nodes: TensorRule, sampler: &mut Sampler, out: &mut Vec<Pack>) {
    sampler.measure(space, batch, nodes);
    for point in 0..nodes.len() {
        let sample = sampler.at(point);
        let site = Site::<Pack, D> {
            metric: sample.metric(),
            jacobian: sample.jacobian,
            inverse_jacobian: Pack::splat(1.0) / sample.jacobian,
            inverse_radius: sample.inverse_radius,
            damping: Sampler::damping(space, batch, nodes, point),
        };
        site.store(out);
    }
    out.shrink_to_fit();
}

fn face_sites<const D: usize>(
    space: &Space,
    batch: &Batch,
    model: &Model,
    face: Face,
    sampler: &mut Sampler,
    out: &mut Vec<Pack>,
) {
    let nodes = TensorRule::face(Rule::gauss(batch.degree.line_modes()), D, face);
    let lossy = model.is_lossy();
    let mut outside_tangent = Vec::new();
    if lossy {
        let modes = space.part.mesh().order() + 1;
        let mut series = Vec::new();
        let length = modes.pow(D as u32 - 1);
        Sampler::gather(
            space,
            batch,
            |curved| &curved.outside_tangents[face.index() * length..][..length],
            &mut series,
        );
        sampler.kronecker.apply(nodes.of_trace(modes), None, &series, &mut outside_tangent);
    }
    sampler.measure(space, batch, nodes);
    let axes = [face.axis(), face.tangents()[0], face.tangents()[1]];
    // On the boundary the gradient is the inside's alone, though the data outside have slopes along the face.
    let is_inner = |lane: usize| matches!(space.part.across(batch.cells[lane], face), Across::Cell(_));
    let shares = [Pack::splat(1.0), Pack::from_fn(|lane| f64::from(u8::from(is_inner(lane))))];
    for point in 0..nodes.len() {
        let sample = sampler.at(point);
        let conormals = lossy.then(|| {
            let mut tangents = sample.tangents;
            (0..D).for_each(|i| tangents[face.axis()].0[i] = outside_tangent[i * nodes.len() + point]);
            let metrics = [sample.metric, invert(tangents).0];
            [0, 1].map(|side| array!(|k| metrics[side][axes[k]].dot(sample.normal) * shares[side]))
        });
        FaceSite::<Pack, D> { normal: Vector::from_fn(|i| sample.normal.0[i]), jacobian: sample.jacobian, conormals }
            .store(out);
    }
    out.shrink_to_fit();
}
