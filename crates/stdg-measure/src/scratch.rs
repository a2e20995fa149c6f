//! The memory that all measurements share, and the steps that they have in common.

use stdg_forms::{Batch, Layout, Sampler, Space};
use stdg_tensor::{Pack, Rule, TensorRule};

/// The two integrals that the paper follows over time.
#[derive(Clone, Copy)]
pub struct Functionals {
    /// P = ∫ p.
    pub pressure: f64,
    /// E = ∫ v·v.
    pub energy: f64,
}

/// Measures slabs, reusing its memory.
pub struct Scratch {
    pub(crate) sampler: Sampler,
    pub(crate) weights: Vec<Pack>,
    /// `[time][component][point]`, like `slopes` and `data`.
    pub(crate) values: Vec<Pack>,
    pub(crate) slopes: [Vec<Pack>; 3],
    pub(crate) data: Vec<Pack>,
    pub(crate) traces: [Vec<Pack>; 3],
}

impl Scratch {
    /// For any layout of these cells.
    pub fn new(space: &Space) -> Self {
        let sampler = Sampler::new(space);
        let slopes = Default::default();
        let traces = Default::default();
        Self { sampler, weights: Vec::new(), values: Vec::new(), slopes, data: Vec::new(), traces }
    }

    /// The functionals of an instant.
    pub fn functionals(&mut self, layout: &Layout, instant: &[Pack]) -> Functionals {
        let dense = layout.space.forms.dense;
        let mut pressure = Pack::ZERO;
        let mut energy = Pack::ZERO;
        for (index, batch) in layout.reached() {
            let u = &instant[batch.instant.clone()];
            let measure = layout.weights(batch).measure;
            if layout.is_orthonormal() {
                pressure += measure * u[0];
                energy += measure * dense.squares(&u[batch.degree.space_modes(layout.dimension())..]);
                continue;
            }
            let (nodes, weights) = layout.integration_rule(index, &mut self.sampler);
            self.evaluate(batch, u, None, nodes);
            let (p, v) = self.values.split_at(nodes.len());
            p.iter().zip(weights).for_each(|(&p, &weight)| pressure += measure * weight * p);
            v.chunks(p.len()).for_each(|v| energy += measure * dense.weighted_squares(weights, v));
        }
        Functionals { pressure: pressure.sum(), energy: energy.sum() }
    }

    /// Fills `values`. Without a rule in time, the time modes stay as they are.
    pub(crate) fn evaluate(&mut self, batch: &Batch, u: &[Pack], time: Option<&Rule>, nodes: TensorRule) {
        let in_time = time.map(|rule| rule.evaluation(batch.degree.time_modes()));
        self.sampler.kronecker.apply(nodes.of_cell(batch.degree.line_modes(), None), in_time, u, &mut self.values);
    }

    /// Fills `slopes` with ∂u/∂ξ_k.
    pub(crate) fn differentiate(
        &mut self,
        batch: &Batch,
        u: &[Pack],
        time: Option<&Rule>,
        nodes: TensorRule,
        dimension: usize,
    ) {
        let in_time = time.map(|rule| rule.evaluation(batch.degree.time_modes()));
        for (k, slopes) in self.slopes[..dimension].iter_mut().enumerate() {
            self.sampler.kronecker.apply(nodes.of_cell(batch.degree.line_modes(), Some(k)), in_time, u, slopes);
        }
    }

    /// ∂u/∂x_i for entry `index` of `slopes`, which lies at `point`.
    pub(crate) fn gradient(&self, dimension: usize, index: usize, point: usize, i: usize) -> Pack {
        let metric = &self.sampler.at(point).metric;
        (1..dimension)
            .fold(metric[0].0[i] * self.slopes[0][index], |sum, k| sum + metric[k].0[i] * self.slopes[k][index])
    }

    /// The weighted sums over time and points of the squares of each component of `values`.
    pub(crate) fn squares(&self, layout: &Layout, time_weights: &[f64]) -> [Pack; 4] {
        let forms = &layout.space.forms;
        let mut sums = [Pack::ZERO; 4];
        for (field, values) in self.values.chunks(self.weights.len()).enumerate() {
            let time = field / forms.components();
            let component = field % forms.components();
            sums[component] += forms.dense.weighted_squares(&self.weights, values) * time_weights[time];
        }
        sums
    }

    pub(crate) fn subtract_data(&mut self) {
        self.values.iter_mut().zip(&self.data).for_each(|(value, &data)| *value = *value - data);
    }
}

/// Adds the lanes of `pack` to the entries of the batch's cells.
pub(crate) fn scatter(batch: &Batch, pack: Pack, cells: &mut [f64]) {
    batch.cells[..batch.used].iter().zip(pack.0).for_each(|(&cell, value)| cells[cell] += value);
}

/// Σ_c M_c squares_c.
pub(crate) fn energy(layout: &Layout, batch: &Batch, squares: [Pack; 4]) -> Pack {
    squares[0] * layout.model(batch).alpha + (squares[1] + squares[2] + squares[3]) * layout.model(batch).epsilon
}
