//! The stored geometry of a batch of mapped cells.

use std::rc::Rc;

use stdg_mesh::{Across, Face};

use super::{Batch, Precision};
use crate::basis::{Degree, Quadrature, Rule, cubic_points};
use crate::block::OwnBlock;
use crate::kernels::{FaceSite, Geometry, Site};
use crate::sampler::{Sampler, invert};
use crate::simd::{Pack, Real};
use crate::space::{Space, exact_points};
use crate::state::{Vector, array};
use crate::tensor::Stencil;

#[derive(Default)]
pub(crate) struct MappedBatch {
    /// The sites of the linear terms followed by those of the faces, for doubles and for pairs.
    linear: [Vec<Pack>; 2],
    nonlinear: Vec<Pack>,
    /// For each quadrature and face, n dS/|K| at the points of the nonlinear face term; zero where it does not apply.
    pub normals: [[Vec<Pack>; 6]; 2],
    /// Unless the cells lie along the axes: the rotation into their frames, by rows.
    pub rotation: Option<Vec<Pack>>,
    /// The lanes whose cells have their own block inverse.
    pub own_blocks: Vec<(usize, Rc<OwnBlock>)>,
    /// The weights of [`Self::integration_rule`].
    pub weights: Vec<Pack>,
}

impl MappedBatch {
    /// `faces` gives each face's highest degree, and 1 in the lanes where the nonlinear term applies.
    pub fn new(space: &Space, batch: &Batch, faces: impl Fn(Face) -> (Degree, Pack), sampler: &mut Sampler) -> Self {
        let dimension = space.forms.dimension;
        let problem = &space.forms.problem;
        let mut this = Self::default();
        let n = batch.degree.line_modes();
        let model = problem.medium(batch.class.medium);
        let sites = if dimension == 2 { sites::<2> } else { sites::<3> };
        sites(space, batch, Stencil::volume(Rule::gauss(n), dimension), sampler, &mut this.linear[0]);
        if model.is_nonlinear() {
            sites(space, batch, Stencil::volume(Rule::gauss(cubic_points(n)), dimension), sampler, &mut this.nonlinear);
        }
        for face in Face::all(dimension) {
            let face_sites = if dimension == 2 { face_sites::<2> } else { face_sites::<3> };
            face_sites(space, batch, face, sampler, &mut this.linear[0]);
            let (degree, applies) = faces(face);
            let has_term = model.is_nonlinear() && problem.scheme.nonlinear_faces;
            for quadrature in [Quadrature::Exact, Quadrature::Reduced].into_iter().filter(|_| has_term) {
                let stencil = Stencil::face(quadrature.rule(degree.line_modes()), dimension, face);
                sampler.measure(space, batch, stencil);
                for sample in (0..stencil.len()).map(|point| sampler.at(point)) {
                    let normal = sample.normal * (sample.density * applies);
                    this.normals[quadrature as usize][face.index()].extend(&normal.0[..dimension]);
                }
            }
        }
        let numbers: &[f64] = bytemuck::cast_slice(&this.linear[0]);
        let mut narrow = vec![Pack::ZERO; this.linear[0].len().div_ceil(2)];
        bytemuck::cast_slice_mut(&mut narrow)
            .iter_mut()
            .zip(numbers)
            .for_each(|(to, &from): (&mut f32, _)| *to = from as f32);
        this.linear[1] = narrow;
        if !space.part.mesh().is_box() {
            let frames = batch.cells.map(|cell| space.shapes[cell].frame);
            let entry = |i: usize| Pack::from_fn(|lane| frames[lane][i / dimension][i % dimension]);
            this.rotation = Some((0..dimension * dimension).map(entry).collect());
        }
        let stencil = Stencil::volume(Self::integration_rule(space, batch.degree), dimension);
        sampler.measure(space, batch, stencil);
        sampler.weights(stencil, &mut this.weights);
        this
    }

    /// The rule that integrates the square of a solution exactly.
    pub fn integration_rule(space: &Space, degree: Degree) -> &'static Rule {
        let mesh = space.part.mesh();
        Rule::gauss(usize::from(degree.space) + if mesh.is_box() { 1 } else { exact_points(mesh.order()) })
    }

    pub fn sites(&self, precision: Precision) -> &[Pack] {
        &self.linear[precision as usize]
    }

    pub fn geometry(&self, precision: Precision) -> Geometry<'_> {
        Geometry::Mapped { linear: self.sites(precision), nonlinear: &self.nonlinear }
    }
}

fn sites<const D: usize>(space: &Space, batch: &Batch, stencil: Stencil, sampler: &mut Sampler, out: &mut Vec<Pack>) {
    sampler.measure(space, batch, stencil);
    for point in 0..stencil.len() {
        let sample = sampler.at(point);
        let site = Site::<Pack, D> {
            metric: sample.metric(),
            density: sample.density,
            inverse_density: Pack::splat(1.0) / sample.density,
            inverse_radius: sample.inverse_radius,
            damping: Sampler::damping(space, batch, stencil, point),
        };
        site.store(out);
    }
    out.shrink_to_fit();
}

fn face_sites<const D: usize>(space: &Space, batch: &Batch, face: Face, sampler: &mut Sampler, out: &mut Vec<Pack>) {
    let stencil = Stencil::face(Rule::gauss(batch.degree.line_modes()), D, face);
    let lossy = space.forms.problem.medium(batch.class.medium).is_lossy();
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
        sampler.tensor.apply(stencil.of_trace(modes), None, &series, &mut outside_tangent);
    }
    sampler.measure(space, batch, stencil);
    let axes = [face.axis(), face.tangents()[0], face.tangents()[1]];
    // On the boundary the gradient is the inside's alone, though the data outside have slopes along the face.
    let is_inner = |lane: usize| matches!(space.part.across(batch.cells[lane], face), Across::Cell(_));
    let shares = [Pack::splat(1.0), Pack::from_fn(|lane| f64::from(u8::from(is_inner(lane))))];
    for point in 0..stencil.len() {
        let sample = sampler.at(point);
        let conormals = lossy.then(|| {
            let mut tangents = sample.tangents;
            (0..D).for_each(|i| tangents[face.axis()].0[i] = outside_tangent[i * stencil.len() + point]);
            let metrics = [sample.metric, invert(tangents).0];
            [0, 1].map(|side| array!(|k| metrics[side][axes[k]].dot(sample.normal) * shares[side]))
        });
        FaceSite::<Pack, D> { normal: Vector::from_fn(|i| sample.normal.0[i]), density: sample.density, conormals }
            .store(out);
    }
    out.shrink_to_fit();
}
