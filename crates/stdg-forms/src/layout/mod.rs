//! Where the unknowns of one slab lie in memory.

mod geometry;
mod links;
mod order;
mod traces;
mod transfer;

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Range;
use std::rc::Rc;

pub use order::Stages;
use rustc_hash::{FxBuildHasher, FxHashMap};
use stdg_mesh::Face;
pub(crate) use traces::common_trace_modes;
pub use traces::{Precision, Traced};
pub use transfer::Extent;

pub(crate) use self::geometry::MappedBatch;
use self::links::{Link, Links};
use crate::basis::Degree;
use crate::block::Block;
use crate::flux::Flux;
use crate::kernels::{Cells, Geometry, Kernels, PairKernels};
use crate::model::Model;
use crate::sampler::Sampler;
use crate::simd::{LANES, Pack};
use crate::space::{Class, Space};
use crate::state::array;

/// Up to [`LANES`] cells of one degree and class. Unused lanes repeat the first cell, with weight and unknowns zero.
pub(crate) struct Batch {
    pub cells: [usize; LANES],
    pub used: usize,
    pub degree: Degree,
    pub class: Class,
    /// Its packs in a vector of the slab, in one of pairs, and in one of an instant.
    pub slab: Range<usize>,
    pub pairs: Range<usize>,
    pub instant: Range<usize>,
    pub kernels: &'static dyn Kernels,
    pub pair_kernels: &'static dyn PairKernels,
    pub block: Rc<Block>,
    /// Whether its traces have values alone (1) or slopes too (2).
    pub parts: usize,
    pub mapped: Option<Box<MappedBatch>>,
    /// Indices into the layout's `weights` and `fluxes`.
    weights: u32,
    fluxes: [u32; 6],
}

/// What turns a batch's physical quantities into the scaled ones of the solver. Pairs are for p and for v.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Weights {
    /// |K|.
    pub measure: Pack,
    /// τ √(|K|/M), from terms to residuals.
    pub scale: [Pack; 2],
    /// √(M |K|), from coefficients to the root of their energy.
    pub energy: [Pack; 2],
    pub inverse_energy: [Pack; 2],
}

/// Stores equal values once, so that a regular mesh reads a few from cache.
struct Distinct<T> {
    values: Vec<T>,
    by_hash: FxHashMap<u64, u32>,
}

impl<T: PartialEq> Distinct<T> {
    fn new() -> Self {
        Self { values: Vec::new(), by_hash: FxHashMap::default() }
    }

    /// `telling` are the parts of `value` that set it apart from most others.
    fn insert(&mut self, value: T, telling: &[Pack]) -> u32 {
        let hash = FxBuildHasher.hash_one(bytemuck::cast_slice::<_, u8>(telling));
        self.by_hash.get(&hash).copied().filter(|&index| self.values[index as usize] == value).unwrap_or_else(|| {
            self.by_hash.insert(hash, self.values.len() as u32);
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }
}

/// The batches of one slab on one rank.
pub struct Layout {
    /// The cells.
    pub space: Rc<Space>,
    degrees: Vec<Degree>,
    pub(crate) batches: Vec<Batch>,
    /// The batch and the lane of each own cell.
    places: Vec<(u32, u8)>,
    weights: Vec<Weights>,
    fluxes: Vec<Flux<Pack>>,
    links: Links,
    /// The order of a sweep.
    pub stages: Stages,
}

impl Layout {
    /// Arranges cells with these degrees, which cover the ghosts too.
    pub fn new(space: Rc<Space>, degrees: Vec<Degree>) -> Rc<Self> {
        let forms = &space.forms;
        let dimension = space.forms.dimension;
        let mut groups = BTreeMap::<(Degree, u32), Vec<usize>>::new();
        for &cell in &space.rows {
            let class = space.pool(cell, degrees[cell]).unwrap_or(space.class_of[cell]);
            groups.entry((degrees[cell], class)).or_default().push(cell);
        }

        let mut weights = Distinct::new();
        let mut fluxes = Distinct::new();
        let mut batches = Vec::<Batch>::new();
        let mut places = vec![(0, 0); space.part.owned()];
        let contacts = order::contacts(&space.part);
        for ((degree, class), group) in groups {
            let class = space.classes[class as usize];
            let (kernels, pair_kernels) = forms.kernels(degree);
            let block = forms.block(class, degree);
            for (cells, used) in order::arrange(&space.part, &contacts, &group) {
                (0..used).for_each(|lane| places[cells[lane]] = (batches.len() as u32, lane as u8));
                let [slab, pairs, instant] =
                    batches.last().map_or([0; 3], |batch| [batch.slab.end, batch.pairs.end, batch.instant.end]);
                let mut flux_of = [0; 6];
                for face in Face::all(dimension) {
                    let lanes = cells.map(|cell| space.flux(&degrees, cell, face));
                    let flux = Flux::from_fn(|field| Pack::from_fn(|lane| field(&lanes[lane])));
                    flux_of[face.index()] =
                        fluxes.insert(flux, &[flux.upwind[0], flux.penalty, flux.outside_inverse_width]);
                }
                let own_weights = Weights::new(&space, &cells[..used]);
                batches.push(Batch {
                    cells,
                    used,
                    degree,
                    class,
                    slab: slab..slab + degree.unknowns(dimension),
                    pairs: pairs..pairs + degree.paired().unknowns(dimension),
                    instant: instant..instant + degree.steady().unknowns(dimension),
                    kernels,
                    pair_kernels,
                    block: block.clone(),
                    parts: 1 + usize::from(space.model(cells[0]).is_lossy()),
                    mapped: None,
                    weights: weights.insert(own_weights, &own_weights.energy),
                    fluxes: flux_of,
                });
            }
        }
        let links = Links::new(&space, &degrees, &batches, &places);
        let mut sampler = Sampler::new(&space);
        for (index, batch) in batches.iter_mut().enumerate().filter(|(_, batch)| batch.class.mapped) {
            let faces = |face: Face| {
                let flux = &fluxes.values[batch.fluxes[face.index()] as usize];
                (links.links[2 * dimension * index + face.index()].degree, flux.nonlinear)
            };
            batch.mapped = Some(Box::new(MappedBatch::new(&space, batch, faces, &mut sampler)));
        }
        let stiffness = |batch: &Batch| {
            let distinct = &batch.cells[..if batch.class.mapped { batch.used } else { 1 }];
            distinct.iter().map(|&cell| space.stiffness(&degrees, cell)).fold(0.0, f64::max)
        };
        let stages = Stages::new(&batches, &contacts, stiffness);
        let weights = weights.values;
        let fluxes = fluxes.values;
        let mut layout = Self { space, degrees, batches, places, weights, fluxes, links, stages };
        for index in 0..layout.batches.len() {
            if layout.batches[index].class.mapped {
                let own_blocks = layout.space.own_blocks.borrow_mut().of(&layout, &layout.batches[index]);
                layout.batches[index].mapped.as_mut().expect("the batch is mapped").own_blocks = own_blocks;
            }
        }
        Rc::new(layout)
    }

    /// The degrees of own cells, followed by those of ghosts.
    pub fn degrees(&self) -> &[Degree] {
        &self.degrees
    }

    /// The degrees of own cells.
    pub fn own_degrees(&self) -> &[Degree] {
        &self.degrees[..self.places.len()]
    }

    /// The number of unknowns of own cells.
    pub fn unknowns(&self) -> u64 {
        self.batches.iter().map(|batch| (batch.used * batch.slab.len()) as u64).sum()
    }

    pub(crate) fn dimension(&self) -> usize {
        self.space.forms.dimension
    }

    pub(crate) fn model(&self, batch: &Batch) -> &Model {
        self.space.forms.problem.medium(batch.class.medium)
    }

    pub(crate) fn weights(&self, batch: &Batch) -> &Weights {
        &self.weights[batch.weights as usize]
    }

    pub(crate) fn flux(&self, batch: &Batch, face: Face) -> &Flux<Pack> {
        &self.fluxes[batch.fluxes[face.index()] as usize]
    }

    pub(crate) fn link(&self, batch: usize, face: Face) -> &Link {
        &self.links.links[2 * self.dimension() * batch + face.index()]
    }

    /// The degree in which the batch of an own cell integrates the nonlinear term on a face.
    pub(crate) fn face_degree(&self, cell: usize, face: Face) -> Degree {
        self.link(self.places[cell].0 as usize, face).degree
    }

    /// The batch as the kernels see it.
    #[inline]
    pub(crate) fn cells<'a>(&'a self, batch: &'a Batch) -> Cells<'a> {
        self.cells_in(batch, Precision::Double)
    }

    #[inline]
    pub(crate) fn cells_in<'a>(&'a self, batch: &'a Batch, precision: Precision) -> Cells<'a> {
        let problem = &self.space.forms.problem;
        Cells {
            model: self.model(batch),
            impedance: batch.block.impedance,
            inverse_step: batch.block.inverse_step,
            symmetry: problem.scheme.symmetry,
            scale: &self.weights(batch).scale,
            geometry: batch
                .mapped
                .as_ref()
                .map_or(Geometry::Brick(batch.block.inverse_widths), |m| m.geometry(precision)),
            ahead: [&[]; _],
            fluxes: array!(|face| &self.fluxes[batch.fluxes[face] as usize]),
        }
    }
}

impl Weights {
    fn new(space: &Space, cells: &[usize]) -> Self {
        let measure = Pack::from_fn(|lane| cells.get(lane).map_or(0.0, |&cell| space.measure(cell)));
        let model = space.model(cells[0]);
        let step = space.forms.problem.time.step();
        let root = measure.map(f64::sqrt);
        let energy = [0, 1].map(|c| root * model.mass(c).sqrt());
        let inverse_energy = energy.map(|energy| energy.map(|e| if e > 0.0 { 1.0 / e } else { 0.0 }));
        Self { measure, scale: [0, 1].map(|c| root * (step / model.mass(c).sqrt())), energy, inverse_energy }
    }
}
