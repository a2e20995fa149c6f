//! How a cell's energy is spread over its modes, which tells what another degree would miss.

use stdg_forms::DataError;
use stdg_mesh::Face;
use stdg_tensor::basis::unravel;
use stdg_tensor::{MAX_MODES, Pack, Real, Rule};

use crate::scratch::Scratch;
use crate::slab::{Instant, Slab};

/// Means over the slab of ‖M^½ u‖² on one cell, by degree. The entry after the cell's own degree is an estimate from
/// the jumps: an upwind scheme that lacks a mode of degree k and size a leaves a jump of 2a√(2k + 1).
/// `docs/adaptivity.md` derives it.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Spectrum {
    /// By the degree in time.
    pub time: [f64; MAX_MODES + 1],
    /// By the highest degree in any direction.
    pub space: [f64; MAX_MODES + 1],
}

impl Scratch {
    /// Adds `share` of each cell's spectrum to `spectra`.
    pub fn add_spectra(
        &mut self,
        slab: Slab,
        before: &Instant,
        share: f64,
        spectra: &mut [Spectrum],
    ) -> Result<(), DataError> {
        let layout = slab.layout();
        let space = &slab.layout().space;
        let dimension = slab.layout().dimension();
        let carried = before.values_in(layout);
        let mut shells = Vec::new();
        for (index, batch) in layout.reached() {
            let u = &slab.u.values[batch.slab.clone()];
            let energy = &layout.weights(batch).energy;
            let m = batch.degree.time_modes();
            let n = batch.degree.line_modes();
            let modes = batch.degree.space_modes(dimension);
            if shells.len() != modes {
                shells = (0..modes).map(|mode| unravel(mode, n).into_iter().max().unwrap_or(0)).collect();
            }
            let mut in_time = [Pack::ZERO; MAX_MODES + 1];
            let mut in_space = [Pack::ZERO; MAX_MODES + 1];
            for (a, mode) in u.chunks(batch.instant.len()).enumerate() {
                for (c, field) in mode.chunks(modes).enumerate() {
                    for (&coefficient, &shell) in field.iter().zip(&shells) {
                        let scaled = coefficient * energy[c.min(1)];
                        in_time[a] = in_time[a].plus(scaled, scaled);
                        in_space[shell] = in_space[shell].plus(scaled, scaled);
                    }
                }
            }

            let jump = &mut self.traces[0];
            self.sampler.kronecker.apply([], Some(Rule::end(0).evaluation(m)), u, jump);
            space.forms.dense.subtract_from(&carried[batch.instant.clone()], jump);
            let parts = [&jump[..modes], &jump[modes..]];
            (0..2).for_each(|c| {
                in_time[m]
                    .add_scaled(0.25 / (2 * m + 1) as f64, space.forms.dense.squares(parts[c]) * energy[c] * energy[c])
            });
            for face in Face::all(dimension) {
                // For a wave that comes in, this norm is 2cτ/h times the jump's energy spread over the cell.
                let width = Pack::from_fn(|lane| space.lengths(batch.cells[lane])[face.axis()]);
                let factor = 0.125 / ((2 * n + 1) as f64 * layout.model(batch).speed() * slab.time.step());
                // The penalty shrinks jumps that the missing mode would otherwise leave.
                let flux = slab.operator.coefficients.flux(index, face);
                let model = layout.model(batch);
                let shrinking = Pack::splat(1.0)
                    + flux.penalty
                        * (flux.diffusion.pressure * (1.0 / model.alpha)
                            + flux.diffusion.normal * (1.0 / model.epsilon))
                        * (1.0 / model.speed());
                in_space[n]
                    .add_scaled(factor, self.upwind_jumps(slab, index, face)?.incoming * width * shrinking * shrinking);
            }
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                (0..=m).for_each(|k| spectra[cell].time[k] += share * in_time[k].0[lane]);
                (0..=n).for_each(|k| spectra[cell].space[k] += share * in_space[k].0[lane]);
            }
        }
        Ok(())
    }
}
