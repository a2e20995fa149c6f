//! The paper's residual error indicator.

use stdg_mesh::Face;

use super::{Observer, Slab, scatter};
use crate::basis::Rule;
use crate::data::{Data, DataError, Loader};
use crate::layout::Batch;
use crate::model::Model;
use crate::sampler::Sampler;
use crate::simd::{ForLanes, Lanes, Pack, Real, vectorized};
use crate::state::{Jet, State, Vector, array};
use crate::tensor::Stencil;

impl Observer {
    /// For each cell, ς² without the jumps in time:
    /// (h/c) ‖M^−½ ((M ∂t + A) u + N(u, u) − f)‖² + ½ ∫ ‖\[p\]‖²/Z + Z ‖n·\[v\]‖² dt.
    pub fn indicator(&mut self, slab: Slab, loader: &Loader) -> Result<Vec<f64>, DataError> {
        let layout = slab.layout;
        let space = &slab.layout.space;
        let mut cells = vec![0.0; space.part.owned()];
        for (index, batch) in layout.batches.iter().enumerate() {
            let source = loader.source_on(layout, batch);
            let residual = if layout.dimension() == 2 {
                self.residual::<2>(slab, batch, source)?
            } else {
                self.residual::<3>(slab, batch, source)?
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

    fn residual<const D: usize>(
        &mut self,
        slab: Slab,
        batch: &Batch,
        source: Option<&Data>,
    ) -> Result<Pack, DataError> {
        let layout = slab.layout;
        let forms = &slab.layout.space.forms;
        let mut rules = forms.problem.scheme.data_rules(batch.degree);
        let model = layout.model(batch);
        let mut has_source = false;
        if let Some(source) = source {
            self.sampler.locate(&layout.space, batch, Stencil::volume(rules[1], D));
            source.sample(&forms.problem.time.times(slab.index, rules[0]), &self.sampler, D, &mut self.data)?;
            has_source = self.data.iter().any(|pack| *pack != Pack::ZERO);
        }
        if !has_source && !batch.class.mapped {
            // The square of the residual is a polynomial, which these integrate exactly.
            let exact = [batch.degree.time_modes(), batch.degree.line_modes()].map(|modes| 2 * modes - 1);
            rules = [0, 1].map(|k| Rule::gauss(rules[k].len().min(exact[k])));
        }
        let [time, space] = rules;
        let u = &slab.u.values[batch.slab.clone()];
        let stencil = Stencil::volume(space, D);
        self.sampler.measure(&layout.space, batch, stencil);
        self.sampler.weights(stencil, &mut self.weights);
        self.evaluate(batch, u, None, stencil);
        self.differentiate(batch, u, None, stencil, D);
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

/// The mean of the weighted square of the residual, from the observer's modes in time at the points.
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
        let points = observer.weights.len();
        let inverse_mass = [model.alpha, model.epsilon].map(f64::recip);
        let modes = observer.values.len() / ((D + 1) * points);
        vectorized! {
            let mut sum = T::splat(0.0);
            for point in 0..points {
                let sample = observer.sampler.at(point);
                let damping = T::load(&damping(point));
                let metric = array!(|k| Vector(array!(|i| T::load(&sample.metric[k].0[i]))));
                for g in 0..time.len() {
                    macro_rules! state {
                        ($values:expr, $index:expr) => {
                            State::<T, D>::from_fn(#[inline(always)] |c| T::load(&$values[($index * (D + 1) + c) * points + point]))
                        };
                    }
                    let mut value = state!(observer.values, 0);
                    let mut slopes: [_; D] = array!(|k| state!(observer.slopes[k], 0));
                    let mut change = State::<T, D>::from_fn(#[inline(always)] |_| T::splat(0.0));
                    for a in 1..modes {
                        let mode = state!(observer.values, a);
                        let factor = T::splat(time.values[g][a]);
                        value = value.plus(factor, mode);
                        change = change.plus(T::splat(time.slopes[g][a]), mode);
                        slopes = array!(|k| slopes[k].plus(factor, state!(observer.slopes[k], a)));
                    }
                    let u = Jet::mapped(value, slopes, &metric, T::load(&sample.inverse_radius));
                    let mut residual = model.wave(&u, damping) + model.nonlinear(&u, u.value);
                    if has_source {
                        residual = residual - state!(observer.data, g);
                    }
                    let weight = T::load(&observer.weights[point]) * time.weights[g];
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
