//! Where the unknowns of one slab lie in memory.

mod links;
mod order;
mod traces;
mod transfer;

use std::cell::{Cell, OnceCell};
use std::collections::BTreeMap;
use std::rc::Rc;

pub use links::Link;
pub use order::Stages;
use stdg_mesh::{Across, Face};
use stdg_physics::Model;
use stdg_tensor::{Degree, LANES, Pack, Rule, TensorRule};

use self::links::Links;
use self::order::Packing;
use crate::batch::{Batch, Kind, Weights};
use crate::distinct::Distinct;
use crate::sampler::Sampler;
use crate::space::{Space, exact_points};

/// The batches of one slab on one rank.
pub struct Layout {
    /// The cells.
    pub space: Rc<Space>,
    degrees: Vec<Degree>,
    /// In the order of their numbers in a vector.
    pub batches: Vec<Batch>,
    /// The batch and the lane of each own cell.
    places: Vec<(u32, u8)>,
    weights: Vec<Weights>,
    /// For each batch, the weights of [`Self::integration_rule`] once they are asked for.
    integration_weights: Vec<OnceCell<Vec<Pack>>>,
    links: Links,
    /// The batches by the ghosts that they read.
    pub stages: Stages,
    /// For each batch, whether any vector of this layout may be other than zero there.
    reached: Vec<Cell<bool>>,
}

impl Layout {
    /// Arranges cells with these degrees, which cover the ghosts too. Cells share a batch only if `group` gives them
    /// the same number.
    pub fn new(space: Rc<Space>, degrees: Vec<Degree>, group: impl Fn(usize, Degree) -> u32) -> Rc<Self> {
        Self::arranged(space, degrees, group, Packing::Stretches)
    }

    /// With one degree, and with cells that lie close together in each batch. All its vectors must be zero in a batch
    /// until [`Self::reach`] is called for it, and most work skips the batch until then.
    pub fn at_rest(space: Rc<Space>, degree: Degree) -> Rc<Self> {
        let degrees = vec![degree; space.part.with_ghosts()];
        let layout = Self::arranged(space, degrees, |_, _| 0, Packing::Clusters);
        layout.reached.iter().for_each(|reached| reached.set(false));
        layout
    }

    fn arranged(
        space: Rc<Space>,
        degrees: Vec<Degree>,
        group: impl Fn(usize, Degree) -> u32,
        packing: Packing,
    ) -> Rc<Self> {
        let dimension = space.forms.dimension;
        let mut alike = BTreeMap::<(Degree, u32, Kind), Vec<usize>>::new();
        for &cell in &space.rows {
            alike.entry((degrees[cell], group(cell, degrees[cell]), Kind::of(&space, cell))).or_default().push(cell);
        }

        let mut weights = Distinct::new();
        let mut batches = Vec::<Batch>::new();
        let mut places = vec![(0, 0); space.part.owned()];
        let contacts = order::contacts(&space.part);
        for ((degree, group, kind), cells) in alike {
            let kernels = space.forms.kernels(degree);
            for (cells, used) in order::arrange(&space.part, &contacts, cells, packing) {
                (0..used).for_each(|lane| places[cells[lane]] = (batches.len() as u32, lane as u8));
                let [slab, pairs, instant] =
                    batches.last().map_or([0; 3], |batch| [batch.slab.end, batch.pairs.end, batch.instant.end]);
                let own_weights = Weights::new(&space, &cells[..used]);
                batches.push(Batch {
                    cells,
                    used,
                    degree,
                    kind,
                    group,
                    slab: slab..slab + degree.unknowns(dimension),
                    pairs: pairs..pairs + degree.paired().unknowns(dimension),
                    instant: instant..instant + degree.at_instant().unknowns(dimension),
                    kernels,
                    parts: 1 + usize::from(space.model(cells[0]).is_lossy()),
                    inverse_widths: kind.widths().map(f64::recip),
                    weights: weights.insert(own_weights, &own_weights.energy),
                });
            }
        }
        Rc::new(Self {
            links: Links::new(&space, &degrees, &batches, &places),
            stages: Stages::new(&batches, &contacts),
            integration_weights: vec![OnceCell::new(); batches.len()],
            reached: vec![Cell::new(true); batches.len()],
            weights: weights.values,
            space,
            degrees,
            batches,
            places,
        })
    }

    /// Notes that the wave has come to a batch.
    pub fn reach(&self, index: usize) {
        self.reached[index].set(true);
    }

    /// Calls [`Self::reach`] wherever `instant` is not zero.
    pub fn reach_where(&self, instant: &[Pack]) {
        for (index, batch) in self.batches.iter().enumerate() {
            if !self.is_reached(index) && instant[batch.instant.clone()].iter().any(|pack| *pack != Pack::ZERO) {
                self.reach(index);
            }
        }
    }

    /// Whether a vector may be other than zero in a batch.
    pub fn is_reached(&self, index: usize) -> bool {
        self.reached[index].get()
    }

    /// The batches in which a vector may be other than zero, with their numbers.
    pub fn reached(&self) -> impl Iterator<Item = (usize, &Batch)> {
        self.batches.iter().enumerate().filter(|&(index, _)| self.is_reached(index))
    }

    /// Whether the modes of every cell are orthonormal in space, so that a norm is that of the coefficients.
    pub fn is_orthonormal(&self) -> bool {
        let mesh = self.space.part.mesh();
        mesh.is_box() && !mesh.is_axisymmetric()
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

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.space.forms.dimension
    }

    /// The coefficients of a batch's medium, or of its reference.
    pub fn model(&self, batch: &Batch) -> &Model {
        &self.space.media.table[batch.kind.medium].model
    }

    /// The scaling of a batch.
    pub fn weights(&self, batch: &Batch) -> &Weights {
        &self.weights[batch.weights as usize]
    }

    /// One face of a batch.
    pub fn link(&self, batch: usize, face: Face) -> &Link {
        &self.links.links[2 * self.dimension() * batch + face.index()]
    }

    /// The batch and the lane of an own cell.
    pub fn batch_of(&self, cell: usize) -> (usize, usize) {
        let (batch, lane) = self.places[cell];
        (batch as usize, lane.into())
    }

    /// The conditions on a face of a batch, each with the lanes that have it.
    pub fn conditions(&self, batch: &Batch, face: Face) -> impl Iterator<Item = (usize, [bool; LANES])> + use<> {
        let of_lane = batch.cells.map(|cell| match self.space.part.across(cell, face) {
            Across::Boundary(label) => Some(self.space.forms.problem.condition_index(label)),
            _ => None,
        });
        let distinct = (0..LANES).filter(move |&lane| !of_lane[..lane].contains(&of_lane[lane]));
        distinct.filter_map(move |lane| Some((of_lane[lane]?, of_lane.map(|other| other == of_lane[lane]))))
    }

    /// The rule that integrates the square of a solution over a cell exactly, and its weights for ∫ · dx/|K|.
    pub fn integration_rule(&self, index: usize, sampler: &mut Sampler) -> (TensorRule<'static>, &[Pack]) {
        let batch = &self.batches[index];
        let mesh = self.space.part.mesh();
        let points = usize::from(batch.degree.space) + if mesh.is_box() { 1 } else { exact_points(mesh.order()) };
        let nodes = TensorRule::volume(Rule::gauss(points), mesh.dimension());
        let weights = self.integration_weights[index].get_or_init(|| {
            let mut weights = Vec::with_capacity(nodes.len());
            sampler.measure(&self.space, batch, nodes);
            sampler.weights(nodes, &mut weights);
            weights
        });
        (nodes, weights)
    }
}
