//! The residual error indicator of Corallo, Lehner and Wieners (arXiv:2602.12788), weighted so that it marks the same
//! cells in any units.

use stdg_forms::{Data, DataError, Loader, Sampler};
use stdg_mesh::Face;
use stdg_physics::{Jet, Model, State, Vector};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Pack, Real, Rule, TensorRule, array, vectorized};

use crate::scratch::{Scratch, scatter};
use crate::slab::Slab;

impl Scratch {
    /// For each cell, ς² without the jumps in time:
    /// (h/c) ‖M^−½ ((M ∂t + A) u + N(u, u) − f)‖² + ½ ∫ ‖\[p\]‖²/Z + Z ‖n·\[v\]‖² dt.
    pub fn indicator(&mut self, slab: Slab, loader: &Loader) -> Result<Vec<f64>, DataError> {
        let layout = slab.layout();
        let space = &slab.layout().space;
        let mut cells = vec![0.0; space.part.owned()];
        for (index, batch) in layout.batches.iter().enumerate() {
            let source = loader.source_on(layout, batch);
            let residual = if layout.dimension() == 2 {
                self.residual::<2>(slab, index, source)?
            } else {
                self.residual::<3>(slab, index, source)?
            };
            let size = Pack::from_fn(|lane| space.shapes[batch.cells[lane]].size);
            let mut sum = residual * size * (1.0 / layout.model(batch).speed());
            for face in Face::all(layout.dimension()) {
                sum.add_scaled(0.5, self.upwind_jumps(slab, index, face)?.both_ways);
            }
            scatter(batch, sum, &mut cells);
        }
        Ok(cells)
    }

    fn residual<const D: usize>(&mut self, slab: Slab, index: usize, source: Option<&Data>) -> Result<Pack, DataError> {
        let layout = slab.layout();
        let batch = &layout.batches[index];
        let forms = &layout.space.forms;
        let mut rules = forms.problem.scheme.data_rules(batch.degree);
        let model = layout.model(batch);
        let mut has_source = false;
        if let Some(source) = source {
            self.sampler.locate(&layout.space, batch, TensorRule::volume(rules[1], D));
            source.sample(&slab.time.times(slab.index, rules[0]), self.sampler.points(), &mut self.data)?;
            has_source = self.data.iter().any(|pack| *pack != Pack::ZERO);
        }
        // What the true medium has beyond the model counts as a source.
        if slab.operator.excess_within(index, [slab.u.values, slab.memory], &mut self.weights) {
            let excess = std::mem::take(&mut self.weights);
            self.evaluate(batch, &excess, Some(rules[0]), TensorRule::volume(rules[1], D));
            if !std::mem::replace(&mut has_source, true) {
                self.data.clear();
                self.data.resize(self.values.len(), Pack::ZERO);
            }
            forms.dense.add_scaled(&mut self.data, -1.0, &self.values);
        }
        if !has_source && !batch.kind.mapped {
            // The square of the residual is a polynomial, which these integrate exactly.
            let exact = [batch.degree.time_modes(), batch.degree.line_modes()].map(|modes| 2 * modes - 1);
            rules = [0, 1].map(|k| Rule::gauss(rules[k].len().min(exact[k])));
        }
        let [time, space] = rules;
        let u = &slab.u.values[batch.slab.clone()];
        let nodes = TensorRule::volume(space, D);
        self.sampler.measure(&layout.space, batch, nodes);
        self.sampler.weights(nodes, &mut self.weights);
        self.evaluate(batch, u, None, nodes);
        self.differentiate(batch, u, None, nodes, D);
        let damping = |point| Sampler::damping(&layout.space, batch, nodes, point);
        let residual =
            Residual::<D> { scratch: self, model, time, rate: slab.operator.time.rate, has_source, damping: &damping };
        Ok(forms.simd.dispatch(residual) * layout.weights(batch).measure * slab.time.step())
    }
}

/// The mean of the weighted square of the residual, from the scratch's modes in time at the points.
struct Residual<'a, const D: usize> {
    scratch: &'a Scratch,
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
        let Self { scratch, model, time, rate, has_source, damping } = self;
        let points = scratch.weights.len();
        let inverse_mass = [model.alpha, model.epsilon].map(f64::recip);
        let modes = scratch.values.len() / ((D + 1) * points);
        vectorized! {
            let mut sum = T::splat(0.0);
            for point in 0..points {
                let sample = scratch.sampler.at(point);
                let damping = T::load(&damping(point));
                let metric = array!(|k| Vector(array!(|i| T::load(&sample.metric[k].0[i]))));
                for g in 0..time.len() {
                    macro_rules! state {
                        ($values:expr, $index:expr) => {
                            State::<T, D>::from_fn(#[inline(always)] |c| T::load(&$values[($index * (D + 1) + c) * points + point]))
                        };
                    }
                    let mut value = state!(scratch.values, 0);
                    let mut slopes: [_; D] = array!(|k| state!(scratch.slopes[k], 0));
                    let mut change = State::<T, D>::from_fn(#[inline(always)] |_| T::splat(0.0));
                    for a in 1..modes {
                        let mode = state!(scratch.values, a);
                        let factor = T::splat(time.values[g][a]);
                        value = value.plus(factor, mode);
                        change = change.plus(T::splat(time.slopes[g][a]), mode);
                        slopes = array!(|k| slopes[k].plus(factor, state!(scratch.slopes[k], a)));
                    }
                    let u = Jet::mapped(value, slopes, &metric, T::load(&sample.inverse_radius));
                    let mut residual = model.wave(&u, damping) + model.nonlinear(&u, u.value);
                    if has_source {
                        residual = residual - state!(scratch.data, g);
                    }
                    let weight = T::load(&scratch.weights[point]) * time.weights[g];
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
