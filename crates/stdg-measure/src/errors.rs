//! Errors against the exact solution.

use stdg_forms::{Data, DataError};
use stdg_mesh::{Across, Face};
use stdg_physics::harmonic_mean;
use stdg_tensor::{Pack, Real, TensorRule};

use crate::scratch::Scratch;
use crate::slab::{Instant, Slab};

/// A slab's share of the squares of the error norms.
#[derive(Clone, Copy, Default)]
pub struct SquaredErrors {
    /// ‖e‖² over space and time.
    pub l2: f64,
    /// ½ Σ ‖M^½ \[e\]_j‖² + ∫ ‖D^½ ∇e‖² + Σ_F ‖\[e_p\]‖²/(2Z) + Z ‖n·\[e_v\]‖²/2 + σ ‖D^½ \[e\]‖² dt.
    pub dg: f64,
}

impl Scratch {
    /// The errors of a slab; zero without an exact solution. The term at the final time is [`Self::final_error`].
    pub fn errors(&mut self, slab: Slab, before: &Instant) -> Result<SquaredErrors, DataError> {
        let layout = slab.layout();
        let mut errors = SquaredErrors::default();
        let Some(exact) = &layout.space.forms.programs.exact else { return Ok(errors) };
        for index in 0..layout.batches.len() {
            self.add_volume_errors(slab, index, exact, &mut errors)?;
            for face in Face::all(layout.dimension()) {
                errors.dg += self.face_error(slab, index, face, exact)?;
            }
        }
        errors.dg +=
            if slab.index == 0 { self.end_error(slab, 0)? } else { self.start_jumps(slab, before)?.iter().sum() };
        Ok(errors)
    }

    /// ½ ‖M^½ e‖² at the end of the slab.
    pub fn final_error(&mut self, slab: Slab) -> Result<f64, DataError> {
        self.end_error(slab, 1)
    }

    fn end_error(&mut self, slab: Slab, side: usize) -> Result<f64, DataError> {
        let mut cells = vec![0.0; slab.layout().space.part.owned()];
        self.add_distance(slab, side, slab.layout().space.forms.programs.exact.as_ref(), &mut cells)?;
        Ok(cells.iter().sum())
    }

    fn add_volume_errors(
        &mut self,
        slab: Slab,
        index: usize,
        exact: &Data,
        errors: &mut SquaredErrors,
    ) -> Result<(), DataError> {
        let layout = slab.layout();
        let forms = &slab.layout().space.forms;
        let batch = &layout.batches[index];
        let dimension = forms.dimension;
        let [time, space] = forms.problem.scheme.data_rules(batch.degree);
        let nodes = TensorRule::volume(space, dimension);
        let times = slab.time.times(slab.index, time);
        let u = &slab.u.values[batch.slab.clone()];
        let model = layout.model(batch);
        let scale = layout.weights(batch).measure * slab.time.step();
        self.sampler.locate_and_measure(&layout.space, batch, nodes);
        self.sampler.weights(nodes, &mut self.weights);
        self.evaluate(batch, u, Some(time), nodes);
        exact.sample(&times, self.sampler.points(), &mut self.data)?;
        forms.dense.subtract_from(&self.data, &mut self.values);
        errors.l2 += self.squares(layout, &time.weights).into_iter().map(|sum| (sum * scale).sum()).sum::<f64>();

        let Some(gradient) = forms.programs.exact_gradient.as_ref().filter(|_| model.is_lossy()) else { return Ok(()) };
        self.differentiate(batch, u, Some(time), nodes, dimension);
        gradient.sample(&times, self.sampler.points(), &mut self.data)?;
        let points = nodes.len();
        let components = forms.components();
        let mut sum = Pack::ZERO;
        for (g, c) in (0..time.len()).flat_map(|g| (0..components).map(move |c| (g, c))) {
            for point in 0..points {
                let entry = (g * components + c) * points + point;
                // In axisymmetry the gradient of v has the further entry v_y/y.
                let hoop = if c == 2 { self.values[entry] * self.sampler.at(point).inverse_radius } else { Pack::ZERO };
                let square = (0..dimension).fold(hoop * hoop, |square, i| {
                    let miss = self.gradient(dimension, entry, point, i)
                        - self.data[((g * dimension + i) * components + c) * points + point];
                    square.plus(miss, miss)
                });
                sum = sum.plus(self.weights[point] * (time.weights[g] * model.diffusion(c)), square);
            }
        }
        errors.dg += (sum * scale).sum();
        Ok(())
    }

    fn face_error(&mut self, slab: Slab, index: usize, face: Face, exact: &Data) -> Result<f64, DataError> {
        let jumps = self.face_jumps(slab, index, face, |_| Some(exact))?;
        let layout = slab.layout();
        let space = &slab.layout().space;
        let batch = &slab.layout().batches[index];
        let model = layout.model(batch);
        let lossy = layout.model(batch).is_lossy();
        let impedance = model.impedance();
        let of_lane = |(lane, &cell): (usize, &usize)| {
            // An inner face is met from both sides.
            let (share, other) = match space.part.across(cell, face) {
                Across::Cell(other) => (0.5, space.model(other.cell)),
                _ => (1.0, model),
            };
            let z = if std::ptr::eq(model, other) { impedance } else { (impedance + other.impedance()) / 2.0 };
            let mut sum = jumps.p.0[lane] / (2.0 * z) + z * jumps.normal.0[lane] / 2.0;
            if lossy {
                let [beta, zeta] = [0, 1].map(|c| harmonic_mean(model.diffusion(c), other.diffusion(c)));
                sum += space.penalty(layout.degrees(), cell, face) * (beta * jumps.p.0[lane] + zeta * jumps.v.0[lane]);
            }
            share * sum
        };
        Ok(batch.cells[..batch.used].iter().enumerate().map(of_lane).sum())
    }
}
