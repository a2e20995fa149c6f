//! Boundary data: the outside states, and the diffusive flux g of the components that a side does not hold.

use stdg_mesh::Face;
use stdg_physics::{State, Vector};
use stdg_tensor::{Pack, TensorRule};

use super::interval::Interval;
use super::projector::Projector;
use crate::operator::Operator;
use crate::programs::DataError;

#[derive(Default)]
pub(super) struct Boundary {
    /// Minus the outside states of the latest batch that had any, as the linear kernel reads traces.
    pub outside: Vec<Pack>,
    /// The samples of g, or of the exact gradient.
    samples: Vec<Pack>,
}

impl Boundary {
    /// Adds g to `terms` and fills `outside`. Returns whether the batch has any data.
    pub fn add(
        &mut self,
        projector: &mut Projector,
        (operator, index): (&Operator, usize),
        interval: Interval,
        terms: &mut [Pack],
    ) -> Result<bool, DataError> {
        let layout = &*operator.layout;
        let batch = &layout.batches[index];
        let forms = &layout.space.forms;
        let dimension = layout.dimension();
        let length = batch.parts * batch.degree.trace_len(dimension);
        let gradient = if forms.problem.manufacture { forms.programs.exact_gradient.as_ref() } else { None };
        let mut has_data = false;
        for face in Face::all(dimension).filter(|&face| layout.link(index, face).touches_boundary) {
            for (condition, lanes) in layout.conditions(batch, face) {
                let outside = &forms.programs.outside[condition];
                let flux = &forms.programs.fluxes[condition];
                if outside.is_none() && flux.is_none() {
                    continue;
                } else if !std::mem::replace(&mut has_data, true) {
                    self.outside.clear();
                    self.outside.resize(2 * dimension * length, Pack::ZERO);
                }
                let [time, space] = forms.problem.scheme.data_rules(batch.degree);
                let time = interval.rule_or(time);
                let times = interval.times(time);
                let nodes = TensorRule::face(space, dimension, face);
                projector.sampler.locate_and_measure(&layout.space, batch, nodes);
                if let Some(data) = outside {
                    data.sample_lanes(&times, projector.sampler.points(), lanes, &mut projector.values)?;
                    projector.test(batch, Some(time), nodes);
                    let trace = &mut self.outside[face.index() * length..];
                    trace.iter_mut().zip(&projector.modes).for_each(|(out, &mode)| *out = *out - mode);
                }
                let Some(data) = gradient.or(flux.as_ref()) else { continue };
                data.sample_lanes(&times, projector.sampler.points(), lanes, &mut self.samples)?;
                projector.values.clear();
                projector.values.resize(times.len() * forms.components() * nodes.len(), Pack::ZERO);
                match (gradient, dimension) {
                    (None, _) => {
                        let states = projector.values.chunks_mut(forms.components() * nodes.len());
                        states.zip(self.samples.chunks(nodes.len())).for_each(|(p, g)| p[..g.len()].copy_from_slice(g));
                    }
                    (Some(_), 2) => self.unheld_flux::<2>(projector, (operator, index), face, nodes.len()),
                    (Some(_), _) => self.unheld_flux::<3>(projector, (operator, index), face, nodes.len()),
                }
                projector.project(batch, Some(time), nodes);
                batch.kernels.doubles.lift(face, &projector.modes, terms);
            }
        }
        Ok(has_data)
    }

    /// From the exact gradient in `samples`, writes D ∇u·n less the part that the face holds to the projector.
    fn unheld_flux<const D: usize>(
        &self,
        projector: &mut Projector,
        (operator, index): (&Operator, usize),
        face: Face,
        points: usize,
    ) {
        let model = &operator.coefficients.media[operator.layout.batches[index].kind.medium];
        let flux = operator.coefficients.flux(index, face);
        for (gradient, out) in
            self.samples.chunks(D * (D + 1) * points).zip(projector.values.chunks_mut((D + 1) * points))
        {
            for point in 0..points {
                let normal = Vector::<Pack, D>::from_fn(|i| projector.sampler.at(point).normal.0[i]);
                let slope =
                    State::from_fn(|c| Vector::from_fn(|k| gradient[(k * (D + 1) + c) * points + point]).dot(normal));
                let held = flux.held(slope, normal);
                (0..=D).for_each(|c| out[c * points + point] = slope.get(c) * model.diffusion(c) - held.get(c));
            }
        }
    }
}
