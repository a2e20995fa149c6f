//! What can be measured of a finished slab. Results are sums over a rank's own cells.

mod errors;
mod indicator;
mod jumps;
mod points;
mod spectrum;
mod statistics;
mod watch;

use std::borrow::Cow;
use std::rc::Rc;

pub use errors::SquaredErrors;
pub use points::PointSeries;
pub use spectrum::Spectrum;
pub use statistics::{Averaging, Moments};
pub use watch::{Instability, Steepness};

use crate::basis::Rule;
use crate::layout::{Batch, Extent, Layout, MappedBatch, Traced};
use crate::sampler::Sampler;
use crate::simd::Pack;
use crate::space::Space;
use crate::tensor::Stencil;

/// A solved slab.
#[derive(Clone, Copy)]
pub struct Slab<'a> {
    /// Its number, from 0.
    pub index: u64,
    /// Its degrees.
    pub layout: &'a Layout,
    /// The solution.
    pub u: Traced<'a>,
}

/// The solution at the end of a slab.
#[derive(Clone)]
pub struct Instant {
    /// That slab's degrees.
    pub layout: Rc<Layout>,
    /// The coefficients.
    pub values: Vec<Pack>,
}

impl Instant {
    /// The coefficients in a layout of the same cells, with modes dropped or added as needed.
    pub fn values_in(&self, layout: &Layout) -> Cow<'_, [Pack]> {
        if std::ptr::eq(layout, &*self.layout) {
            return Cow::Borrowed(&self.values);
        }
        let mut values = layout.zeros(Extent::Instant);
        layout.transfer(Extent::Instant, &self.layout, &self.values, &mut values);
        Cow::Owned(values)
    }
}

/// Measures slabs, reusing its memory.
pub struct Observer {
    sampler: Sampler,
    weights: Vec<Pack>,
    /// `[time][component][point]`, like `slopes` and `data`.
    values: Vec<Pack>,
    slopes: [Vec<Pack>; 3],
    data: Vec<Pack>,
    traces: [Vec<Pack>; 3],
}

impl Observer {
    /// For any layout of these cells.
    pub fn new(space: &Space) -> Self {
        let sampler = Sampler::new(space);
        let slopes = Default::default();
        let traces = Default::default();
        Self { sampler, weights: Vec::new(), values: Vec::new(), slopes, data: Vec::new(), traces }
    }

    /// P = ∫ p and E = ∫ v·v.
    pub fn functionals(&mut self, layout: &Layout, instant: &[Pack]) -> [f64; 2] {
        let dense = layout.space.forms.dense;
        let mut sums = [Pack::ZERO; 2];
        for batch in &layout.batches {
            let u = &instant[batch.instant.clone()];
            let measure = layout.weights(batch).measure;
            let Some(mapped) = &batch.mapped else {
                sums[0] += measure * u[0];
                sums[1] += measure * dense.squares(&u[batch.degree.space_modes(layout.dimension())..]);
                continue;
            };
            let stencil =
                Stencil::volume(MappedBatch::integration_rule(&layout.space, batch.degree), layout.dimension());
            self.evaluate(batch, u, None, stencil);
            let (p, v) = self.values.split_at(stencil.len());
            p.iter().zip(&mapped.weights).for_each(|(&p, &weight)| sums[0] += measure * weight * p);
            v.chunks(p.len()).for_each(|v| sums[1] += measure * dense.weighted_squares(&mapped.weights, v));
        }
        sums.map(Pack::sum)
    }

    /// Fills `values`. Without a rule in time, the time modes stay as they are.
    fn evaluate(&mut self, batch: &Batch, u: &[Pack], time: Option<&Rule>, stencil: Stencil) {
        let in_time = time.map(|rule| rule.evaluation(batch.degree.time_modes()));
        self.sampler.tensor.apply(stencil.of_cell(batch.degree.line_modes(), None), in_time, u, &mut self.values);
    }

    /// Fills `slopes` with ∂u/∂ξ_k.
    fn differentiate(&mut self, batch: &Batch, u: &[Pack], time: Option<&Rule>, stencil: Stencil, dimension: usize) {
        let in_time = time.map(|rule| rule.evaluation(batch.degree.time_modes()));
        for (k, slopes) in self.slopes[..dimension].iter_mut().enumerate() {
            self.sampler.tensor.apply(stencil.of_cell(batch.degree.line_modes(), Some(k)), in_time, u, slopes);
        }
    }

    /// ∂u/∂x_i for entry `index` of `slopes`, which lies at `point`.
    fn gradient(&self, dimension: usize, index: usize, point: usize, i: usize) -> Pack {
        let metric = &self.sampler.at(point).metric;
        (1..dimension)
            .fold(metric[0].0[i] * self.slopes[0][index], |sum, k| sum + metric[k].0[i] * self.slopes[k][index])
    }

    /// The weighted sums over time and points of the squares of each component of `values`.
    fn squares(&self, layout: &Layout, time_weights: &[f64]) -> [Pack; 4] {
        let forms = &layout.space.forms;
        let mut sums = [Pack::ZERO; 4];
        for (field, values) in self.values.chunks(self.weights.len()).enumerate() {
            let time = field / forms.components();
            let component = field % forms.components();
            sums[component] += forms.dense.weighted_squares(&self.weights, values) * time_weights[time];
        }
        sums
    }

    fn subtract_data(&mut self) {
        self.values.iter_mut().zip(&self.data).for_each(|(value, &data)| *value = *value - data);
    }
}

/// Adds the lanes of `pack` to the entries of the batch's cells.
fn scatter(batch: &Batch, pack: Pack, cells: &mut [f64]) {
    batch.cells[..batch.used].iter().zip(pack.0).for_each(|(&cell, value)| cells[cell] += value);
}

/// Σ_c M_c squares_c.
fn energy(layout: &Layout, batch: &Batch, squares: [Pack; 4]) -> Pack {
    squares[0] * layout.model(batch).alpha + (squares[1] + squares[2] + squares[3]) * layout.model(batch).epsilon
}
