//! Boundary data: the outside states, and the diffusive flux g of the components that a side does not hold.

use stdg_mesh::{Across, Face};

use super::{DataError, Loader};
use crate::flux::Flux;
use crate::layout::{Batch, Layout};
use crate::simd::{LANES, Pack};
use crate::state::{State, Vector};
use crate::tensor::Stencil;

impl Layout {
    /// The conditions on a face of a batch, each with the lanes that have it.
    pub(crate) fn conditions(&self, batch: &Batch, face: Face) -> impl Iterator<Item = (usize, [bool; LANES])> + use<> {
        let of_lane = batch.cells.map(|cell| match self.space.part.across(cell, face) {
            Across::Boundary(label) => Some(self.space.forms.problem.condition_index(label)),
            _ => None,
        });
        let distinct = (0..LANES).filter(move |&lane| !of_lane[..lane].contains(&of_lane[lane]));
        distinct.filter_map(move |lane| Some((of_lane[lane]?, of_lane.map(|other| other == of_lane[lane]))))
    }
}

impl Loader {
    /// Adds g to `terms` and puts minus the outside states into `outside`. Returns whether there are any data.
    pub(super) fn add_boundary(
        &mut self,
        layout: &Layout,
        index: usize,
        slab: u64,
        terms: &mut [Pack],
    ) -> Result<bool, DataError> {
        let batch = &layout.batches[index];
        let forms = &layout.space.forms;
        let dimension = layout.dimension();
        let length = batch.parts * batch.degree.trace_len(dimension);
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
                let stencil = Stencil::face(space, dimension, face);
                let times = forms.problem.time.times(slab, time);
                self.sampler.locate_and_measure(&layout.space, batch, stencil);
                if let Some(data) = outside {
                    data.sample_lanes(&times, &self.sampler, dimension, lanes, &mut self.values)?;
                    let in_space = stencil.projection(batch.degree.line_modes());
                    let in_time = time.projection(batch.degree.time_modes());
                    self.sampler.tensor.apply(in_space, Some(in_time), &self.values, &mut self.modes);
                    self.outside[face.index() * length..]
                        .iter_mut()
                        .zip(&self.modes)
                        .for_each(|(out, &mode)| *out = *out - mode);
                }
                let gradient = forms.programs.exact_gradient.as_ref().filter(|_| forms.problem.manufacture);
                let Some(data) = gradient.or(flux.as_ref()) else { continue };
                data.sample_lanes(&times, &self.sampler, dimension, lanes, &mut self.weights)?;
                self.values.clear();
                self.values.resize(times.len() * forms.components() * stencil.len(), Pack::ZERO);
                match (gradient, dimension) {
                    (None, _) => {
                        let pressures = self.values.chunks_mut(forms.components() * stencil.len());
                        pressures
                            .zip(self.weights.chunks(stencil.len()))
                            .for_each(|(p, g)| p[..g.len()].copy_from_slice(g));
                    }
                    (Some(_), 2) => self.unheld_flux::<2>(layout, batch, face, stencil.len()),
                    (Some(_), _) => self.unheld_flux::<3>(layout, batch, face, stencil.len()),
                }
                self.project(batch, Some(time), stencil);
                batch.kernels.lift(face, &self.modes, terms);
            }
        }
        Ok(has_data)
    }

    /// From the exact gradient in `weights`, writes D ∇u·n less the part that the face holds to `values`.
    fn unheld_flux<const D: usize>(&mut self, layout: &Layout, batch: &Batch, face: Face, points: usize) {
        let model = layout.model(batch);
        let flux: &Flux<Pack> = layout.flux(batch, face);
        for (gradient, out) in self.weights.chunks(D * (D + 1) * points).zip(self.values.chunks_mut((D + 1) * points)) {
            for point in 0..points {
                let normal = Vector::<Pack, D>::from_fn(|i| self.sampler.at(point).normal.0[i]);
                let slope =
                    State::from_fn(|c| Vector::from_fn(|k| gradient[(k * (D + 1) + c) * points + point]).dot(normal));
                let held = flux.held(slope, normal);
                (0..=D).for_each(|c| out[c * points + point] = slope.get(c) * model.diffusion(c) - held.get(c));
            }
        }
    }
}
