//! The paper's residual error indicator.

use stdg_mesh::Face;

use super::{Observer, Slab, scatter};
use crate::basis::Rule;
use crate::data::DataError;
use crate::layout::Batch;
use crate::model::Model;
use crate::sampler::Sampler;
use crate::simd::{ForLanes, Lanes, Pack, Real, vectorized};
use crate::state::{Jet, State, Vector, array};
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
        let (mut rules, model) = (forms.problem.scheme.data_rules(batch.degree), layout.model(batch));
        let mut has_source = false;
        if let Some((_, source)) = forms.programs.source(batch.class.medium) {
            self.sampler.locate(&layout.space, batch, Stencil::volume(rules[1], D));
            source.whole.sample(&forms.problem.time.times(slab.index, rules[0]), &self.sampler, D, &mut self.data)?;
            has_source = self.data.iter().any(|pack| *pack != Pack::ZERO);
        }
        if !has_source && !batch.class.mapped {
            // The square of the residual is a polynomial, which these integrate exactly.
            let exact = [batch.degree.time_modes(), batch.degree.line_modes()].map(|modes| 2 * modes - 1);
            rules = [0, 1].map(|k| Rule::gauss(rules[k].len().min(exact[k])));
        }
        let ([time, space], u) = (rules, &slab.u.values[batch.slab.clone()]);
        let stencil = Stencil::volume(space, D);
        self.sampler.measure(&layout.space, batch, stencil);
        self.sampler.weights(stencil, &mut self.weights);
        self.evaluate(batch, u, Some(time), stencil);
        self.differentiate(batch, u, Some(time), stencil, D);
        let in_time = time.differentiation(batch.degree.time_modes());
        self.sampler.tensor.apply(
            stencil.of_cell(batch.degree.line_modes(), None),
            Some(in_time),
            u,
            &mut self.traces[0],
        );
        let damping = |point| Sampler::damping(&layout.space, batch, stencil, point);
        let residual = Residual::<D> {
            observer: self,
            model,
            time,
            rate: batch.block.inverse_step,
            has_source,
            damping: &damping,
        };
        Ok(forms.simd.dispatch(residual) * layout.weights(batch).measure * batch.block.step)
    }
}

/// The mean of the weighted square of the residual, from what the observer has evaluated.
struct Residual<'a, const D: usize> {
    observer: &'a Observer,
    model: &'a Model,
    time: &'a Rule,
    /// 1/τ.
    rate: f64,
    has_source: bool,
    damping: &'a dyn Fn(usize) -> Pack,
}

impl<const D: usize> ForLanes for Residual<'_, D> {
    type Output = Pack;

    fn build<T: Lanes, P: Lanes>(self) -> Pack {
        let Self { observer, model, time, rate, has_source, damping } = self;
        let (points, inverse_mass) = (observer.weights.len(), [model.alpha, model.epsilon].map(f64::recip));
        vectorized! {
            let mut sum = T::splat(0.0);
            for point in 0..points {
                let (sample, damping) = (observer.sampler.at(point), T::load(&damping(point)));
                let metric = array!(|k| Vector(array!(|i| T::load(&sample.metric[k].0[i]))));
                for g in 0..time.len() {
                    macro_rules! state {
                        ($values:expr) => {
                            State::<T, D>::from_fn(#[inline(always)] |c| T::load(&$values[(g * (D + 1) + c) * points + point]))
                        };
                    }
                    let slopes = array!(|k| state!(observer.slopes[k]));
                    let u = Jet::mapped(state!(observer.values), slopes, &metric, T::load(&sample.inverse_radius));
                    let mut residual = model.wave(&u, damping) + model.nonlinear(&u, u.value);
                    if has_source {
                        residual = residual - state!(observer.data);
                    }
                    let (change, weight) = (state!(observer.traces[0]), T::load(&observer.weights[point]) * time.weights[g]);
                    for c in 0..D + 1 {
                        let entry = residual.get(c).plus(T::splat(model.mass(c) * rate), change.get(c));
                        sum = sum.plus(weight * inverse_mass[c.min(1)], entry * entry);
                    }
                }
            }
            bytemuck::cast(sum)
        }
    }
}
