//! The coefficients of the operator in space: by batch, by face and by point.

use std::cell::{OnceCell, RefCell};

use stdg_mesh::Face;
use stdg_physics::{Flux, Model};
use stdg_tensor::Pack;

use crate::contrast::Contrast;
use crate::distinct::Distinct;
use crate::layout::Layout;
use crate::sampler::Sampler;
use crate::sites::Sites;

/// What the operator multiplies the unknowns of one layout by.
pub struct Coefficients {
    pub(crate) media: Vec<Model>,
    pub(crate) impedances: Vec<f64>,
    fluxes: Vec<Flux<Pack>>,
    batches: Vec<OfBatch>,
    sampler: RefCell<Sampler>,
}

struct OfBatch {
    /// An index into `fluxes` for each face.
    fluxes: [u32; 6],
    /// Worked out when a kernel first needs them, since they are large.
    sites: OnceCell<Box<Sites>>,
    /// Likewise.
    contrast: OnceCell<Option<Box<Contrast>>>,
}

impl Coefficients {
    /// Those of the problem's media.
    pub fn of_problem(layout: &Layout) -> Self {
        Self::new(layout, layout.space.models())
    }

    /// With `media[i]` in place of medium i. The layout has room for slopes only where its own medium has diffusion, so
    /// `media[i]` must have diffusion in just those cases.
    pub fn new(layout: &Layout, media: Vec<Model>) -> Self {
        let mut fluxes = Distinct::new();
        let mut batches = Vec::with_capacity(layout.batches.len());
        for batch in &layout.batches {
            let mut indices = [0; 6];
            for face in Face::all(layout.dimension()) {
                let lanes = batch.cells.map(|cell| layout.space.flux(&media, layout.degrees(), cell, face));
                let flux = Flux::from_fn(|field| Pack::from_fn(|lane| field(&lanes[lane])));
                indices[face.index()] =
                    fluxes.insert(flux, &[flux.upwind.pressure, flux.penalty, flux.outside_inverse_width]);
            }
            batches.push(OfBatch { fluxes: indices, sites: OnceCell::new(), contrast: OnceCell::new() });
        }
        let impedances = media.iter().map(Model::impedance).collect();
        Self { media, impedances, fluxes: fluxes.values, batches, sampler: Sampler::new(&layout.space).into() }
    }

    /// The coefficients of one face of a batch.
    #[inline]
    pub fn flux(&self, batch: usize, face: Face) -> &Flux<Pack> {
        &self.fluxes[self.batches[batch].fluxes[face.index()] as usize]
    }

    /// What the true medium of a batch has beyond its model, if anything.
    #[inline]
    pub fn contrast(&self, layout: &Layout, index: usize) -> Option<&Contrast> {
        let make = || {
            let batch = &layout.batches[index];
            let kronecker = &mut self.sampler.borrow_mut().kronecker;
            Contrast::new(&layout.space, batch, &self.media[batch.kind.medium], kronecker).map(Box::new)
        };
        self.batches[index].contrast.get_or_init(make).as_deref()
    }

    /// The sites of a batch, if it is mapped.
    #[inline]
    pub(crate) fn sites(&self, layout: &Layout, index: usize) -> Option<&Sites> {
        let batch = layout.batches.get(index).filter(|batch| batch.kind.mapped)?;
        Some(self.batches[index].sites.get_or_init(|| {
            let faces = |face: Face| (layout.link(index, face).degree, self.flux(index, face).nonlinear);
            let model = &self.media[batch.kind.medium];
            Box::new(Sites::new(&layout.space, batch, model, faces, &mut self.sampler.borrow_mut()))
        }))
    }
}
