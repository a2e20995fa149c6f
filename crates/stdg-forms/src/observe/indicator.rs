//! The paper's residual error indicator.

use stdg_mesh::Face;

use super::{Observer, Slab, scatter};
use crate::data::DataError;
use crate::layout::Batch;
use crate::sampler::Sampler;
use crate::simd::{Pack, Real};
use crate::state::{Jet, State, array};
use crate::tensor::Stencil;

impl Observer {
    /// For each cell, ς² without the jumps in time:
    /// (h/c) ‖M^−½ ((M ∂t + A) u + N(u, u) − f)‖² + ½ ∫ ‖\[p\]‖²/Z + Z ‖n·\[v\]‖² dt.
    pub fn indicator(&mut self, slab: Slab) -> Result<Vec<f64>, DataError> {
        let (layout, space) = (slab.layout, &slab.layout.space);
        let mut cells = vec![0.0; space.part.owned()];
        for (index, batch) in layout.batches.iter().enumerate() {
            let residual = if layout.dimension() == 2 {
                self.residual::<2>(slab, batch)?
            } else {
                self.residual::<3>(slab, batch)?
            };
            let size = Pack::from_fn(|lane| space.shapes[batch.cells[lane]].size);
            let mut sum = residual * size * (1.0 / layout.model(batch).speed());
            for face in Face::all(layout.dimension()) {
                sum.gain(0.5, self.upwind_jumps(slab, index, face)?[0]);
            }
            scatter(batch, sum, &mut cells);
        }
        Ok(cells)
    }

    fn residual<const D: usize>(&mut self, slab: Slab, batch: &Batch) -> Result<Pack, DataError> {
        let (layout, forms) = (slab.layout, &slab.layout.space.forms);
        let [time, space] = forms.problem.scheme.data_rules(batch.degree);
        let (stencil, u, model) = (Stencil::volume(space, D), &slab.u.values[batch.slab.clone()], layout.model(batch));
        self.sampler.locate_and_measure(&layout.space, batch, stencil);
        self.sampler.weights(stencil, &mut self.weights);
        self.evaluate(batch, u, Some(time), stencil);
        self.differentiate(batch, u, Some(time), stencil, D);
        let (rates, in_time) = (&mut self.traces[0], time.differentiation(batch.degree.time_modes()));
        self.sampler.tensor.apply(stencil.of_cell(batch.degree.line_modes(), None), Some(in_time), u, rates);
        let source = forms.programs.source(batch.class.medium);
        if let Some((_, source)) = source {
            source.whole.sample(&forms.problem.time.times(slab.index, time), &self.sampler, D, &mut self.data)?;
        }
        let (points, mut sum) = (stencil.len(), Pack::ZERO);
        for point in 0..points {
            let (sample, damping) = (self.sampler.at(point), Sampler::damping(&layout.space, batch, stencil, point));
            for g in 0..time.len() {
                let state = |values: &[Pack]| State::<Pack, D>::from_fn(|c| values[(g * (D + 1) + c) * points + point]);
                let u = Jet::mapped(
                    state(&self.values),
                    array!(|k| state(&self.slopes[k])),
                    &sample.metric(),
                    sample.inverse_radius,
                );
                let mut residual = model.wave(&u, damping) + model.nonlinear(&u, u.value);
                if source.is_some() {
                    residual = residual - state(&self.data);
                }
                let rate = state(rates);
                for c in 0..=D {
                    let entry = residual.get(c) + rate.get(c) * (model.mass(c) / batch.block.step);
                    sum = sum.plus(self.weights[point] * (time.weights[g] / model.mass(c)), entry * entry);
                }
            }
        }
        Ok(sum * layout.weights(batch).measure * batch.block.step)
    }
}
