//! From values at points to terms.

use stdg_tensor::{Pack, Rule, TensorRule};

use super::interval::Series;
use crate::batch::Batch;
use crate::sampler::Sampler;
use crate::space::Space;

/// The memory that all data pass through.
pub(super) struct Projector {
    pub sampler: Sampler,
    /// `[time][component][point]`.
    pub values: Vec<Pack>,
    pub modes: Vec<Pack>,
}

impl Projector {
    pub fn new(space: &Space) -> Self {
        Self { sampler: Sampler::new(space), values: Vec::new(), modes: Vec::new() }
    }

    /// Multiplies `values` by the Jacobian that the sampler measured.
    pub fn weigh(&mut self, nodes: TensorRule) {
        for field in self.values.chunks_mut(nodes.len()) {
            field.iter_mut().enumerate().for_each(|(point, value)| *value = *value * self.sampler.at(point).jacobian);
        }
    }

    /// Turns `values` at the measured points into terms, in `modes`.
    pub fn project(&mut self, batch: &Batch, time: Option<&Rule>, nodes: TensorRule) {
        if batch.kind.mapped || nodes.face.is_some() {
            self.weigh(nodes);
        }
        self.test(batch, time, nodes);
    }

    /// Integrates `values` against the modes over the reference cell or face, into `modes`.
    pub fn test(&mut self, batch: &Batch, time: Option<&Rule>, nodes: TensorRule) {
        let in_time = time.map(|rule| rule.projection(batch.degree.time_modes()));
        self.sampler.kronecker.apply(
            nodes.projection(batch.degree.line_modes()),
            in_time,
            &self.values,
            &mut self.modes,
        );
    }

    /// Adds the projection of `values` to `terms`.
    pub fn add_to(&mut self, batch: &Batch, time: &Rule, nodes: TensorRule, terms: &mut [Pack]) {
        self.project(batch, Some(time), nodes);
        terms.iter_mut().zip(&self.modes).for_each(|(term, &mode)| *term += mode);
    }
}

/// Adds `in_time` ⊗ `shape` to one component in one lane of a cell's terms.
pub(super) fn add_product(
    terms: &mut [Pack],
    mode_len: usize,
    (start, lane): (usize, usize),
    in_time: &Series,
    shape: &[f64],
) {
    for (mode, &factor) in terms.chunks_mut(mode_len).zip(in_time).filter(|(_, factor)| **factor != 0.0) {
        mode[start..].iter_mut().zip(shape).for_each(|(term, shape)| term.0[lane] += factor * shape);
    }
}
