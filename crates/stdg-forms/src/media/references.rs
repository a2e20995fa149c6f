//! The media that stand in for cells that vary, so that those can share batches, fluxes and block inverses.
//!
//! A reference changes no equation: it sets the impedance of the upwind flux, for which any positive one serves.

use rustc_hash::FxHashMap;
use stdg_physics::{Medium, Mixer, Mixture, Model, Problem};

use super::variation::Variation;

/// The α and the ε of references differ by powers of this.
const STEP: f64 = 1.25;
/// A sweep diverges where a mass is over twice that of its block. So a reference has this share of the largest.
const SHARE_OF_LARGEST: f64 = 0.6;
/// The B/A of nonlinear references. A cell scales their terms to its own.
const B_OVER_A: f64 = 5.0;
/// With more constant media than this, their cells share references too, or most batches would be nearly empty.
const MOST_MEDIA: usize = 16;

pub(super) struct References<'a> {
    problem: &'a Problem,
    /// The problem's media, followed by the references so far.
    pub table: Vec<Medium>,
    /// For each of the problem's media, the first that is equal to it.
    pub first_equal: Vec<usize>,
    pools: bool,
    mixer: Mixer,
    known: FxHashMap<[u64; 5], usize>,
}

/// Whether the nonlinear terms are those of a physical medium, which a [`Mixture`] can stand for.
fn is_physical(model: &Model) -> bool {
    !model.is_nonlinear() || [model.delta, model.eta, model.theta] == [model.alpha, model.epsilon, model.alpha]
}

impl<'a> References<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut distinct = FxHashMap::default();
        let first_equal = |(index, medium): (usize, &Medium)| {
            let Model { alpha, beta, gamma, delta, epsilon, zeta, eta, theta } = medium.model;
            let law = medium.attenuation.map_or([0.0; 3], |law| [law.value, law.at, law.power]);
            let key = [alpha, beta, gamma, delta, epsilon, zeta, eta, theta, law[0], law[1], law[2]].map(f64::to_bits);
            if medium.profile.is_some() { index } else { *distinct.entry(key).or_insert(index) }
        };
        let first_equal = problem.media().enumerate().map(first_equal).collect();
        Self {
            problem,
            table: problem.media().cloned().collect(),
            first_equal,
            pools: distinct.len() > MOST_MEDIA && !problem.manufacture,
            mixer: Mixer::new(problem.mixing.frequency),
            known: FxHashMap::default(),
        }
    }

    /// That of a constant medium.
    pub fn mixture(&mut self, medium: usize) -> Mixture {
        let medium = self.problem.medium(medium);
        self.mixer.mixture(&medium.model, medium.attenuation)
    }

    /// The variation of a cell that a constant medium fills, if such cells share references and lose nothing by it.
    pub fn pooled(&mut self, medium: usize) -> Option<Box<Variation>> {
        if !self.pools || medium == 0 || !is_physical(&self.table[medium].model) {
            return None;
        }
        let mixture = self.mixture(medium);
        let keeps_diffusion = self.diffusion(&mixture) == [mixture.beta, mixture.zeta];
        keeps_diffusion.then(|| Box::new(Variation::constant(mixture)))
    }

    /// β and ζ have no part that varies within a cell, so the reference holds all of them.
    fn diffusion(&self, mean: &Mixture) -> [f64; 2] {
        let background = &self.problem.background.model;
        [(mean.beta, background.beta), (mean.zeta, background.zeta)]
            .map(|(value, anchor)| on_grid(value, if anchor > 0.0 { anchor } else { 1.0 }))
    }

    /// The number of a cell's reference.
    pub fn nearest(&mut self, variation: &Variation) -> usize {
        let background = &self.problem.background.model;
        let mean = &variation.mean;
        let alpha = on_grid(mean.alpha.max(SHARE_OF_LARGEST * variation.largest.alpha), background.alpha);
        let epsilon = on_grid(mean.epsilon.max(SHARE_OF_LARGEST * variation.largest.epsilon), background.epsilon);
        let [beta, zeta] = self.diffusion(mean);
        let mut model = Model { alpha, beta, epsilon, zeta, ..Model::default() };
        if mean.nonlinear_share > 0.0 {
            model = Model { gamma: (1.0 + B_OVER_A) * alpha, delta: alpha, eta: epsilon, theta: alpha, ..model };
        }
        *self.known.entry([alpha, beta, epsilon, zeta, model.gamma].map(f64::to_bits)).or_insert_with(|| {
            self.table.push(model.into());
            self.table.len() - 1
        })
    }
}

/// The nearest of `anchor` times a power of [`STEP`], or zero.
fn on_grid(value: f64, anchor: f64) -> f64 {
    if value > 0.0 { anchor * STEP.powi((value / anchor).log(STEP).round() as i32) } else { 0.0 }
}
