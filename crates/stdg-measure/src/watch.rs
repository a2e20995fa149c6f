//! Signs that a nonlinear wave is leaving what the model or the mesh can carry.

use stdg_forms::{DataError, Layout};
use stdg_mesh::{Face, Point};
use stdg_tensor::basis::ROOT;
use stdg_tensor::{Pack, Rule, TensorRule};

use crate::scratch::Scratch;
use crate::slab::{Instant, Slab};

/// A place where (1 + γp)(1 − θp) < 0, so that short waves grow instead of travelling.
#[derive(Clone, Copy)]
pub struct Instability {
    /// The factor that is negative.
    pub factor: &'static str,
    /// The product.
    pub product: f64,
    /// Where.
    pub point: Point,
}

/// The extremes of a slab in nonlinear media. A wave that steepens has a front much faster than its back.
#[derive(Clone, Copy, Default)]
pub struct Steepness {
    /// The largest rate at which the speed of the wave rises, relative to c.
    pub rise: f64,
    /// The largest rate at which it falls.
    pub fall: f64,
    /// The largest |p|.
    pub amplitude: f64,
    /// The batch and lane where it rises fastest.
    front: (usize, usize),
}

impl Scratch {
    /// The worst loss of hyperbolicity among the own cells at one instant, if any.
    pub fn instability(&mut self, layout: &Layout, instant: &[Pack]) -> Option<Instability> {
        let dimension = layout.dimension();
        let mut worst = None::<Instability>;
        for (_, batch) in layout.reached().filter(|(_, batch)| layout.model(batch).is_nonlinear()) {
            let model = layout.model(batch);
            let modes = batch.degree.space_modes(dimension);
            let p = &instant[batch.instant.clone()][..modes];
            // By Cauchy–Schwarz, |p| ≤ (q + 1)^d times the norm of its coefficients.
            let limit = 1.0 / (modes as f64 * model.gamma.abs().max(model.theta.abs()));
            if layout.space.forms.dense.squares(p).0.iter().all(|&square| square < limit * limit) {
                continue;
            }
            let nodes = TensorRule::volume(Rule::gauss(batch.degree.line_modes() + 1), dimension);
            self.evaluate(batch, p, None, nodes);
            for (point, lane) in (0..nodes.len()).flat_map(|point| (0..batch.used).map(move |lane| (point, lane))) {
                let p = self.values[point].0[lane];
                let product = (1.0 + model.gamma * p) * (1.0 - model.theta * p);
                if product < worst.as_ref().map_or(0.0, |worst| worst.product) {
                    let factor = if 1.0 + model.gamma * p < 0.0 { "1 + γp" } else { "1 − θp" };
                    let point = layout.space.part.mapping(batch.cells[lane]).point(nodes.reference(point));
                    worst = Some(Instability { factor, product, point });
                }
            }
        }
        worst
    }

    /// From the mean and the slope in time of p. Cells that are constant in time say nothing.
    pub fn steepness(&mut self, slab: Slab) -> Steepness {
        let layout = slab.layout();
        let mut found = Steepness::default();
        for (index, batch) in layout.reached().filter(|(_, b)| b.degree.time > 0 && layout.model(b).is_nonlinear()) {
            let model = layout.model(batch);
            let modes = batch.degree.space_modes(layout.dimension());
            let u = &slab.u.values[batch.slab.clone()];
            let nodes = TensorRule::volume(Rule::gauss(batch.degree.line_modes()), layout.dimension());
            let mut extremes = |mode: usize, factor: f64| {
                self.evaluate(batch, &u[mode * batch.instant.len()..][..modes], None, nodes);
                let larger =
                    |a: Pack, b: Pack| Pack::from_fn(|lane| if a.0[lane] > b.0[lane] { a.0[lane] } else { b.0[lane] });
                self.values
                    .iter()
                    .fold([Pack::ZERO; 2], |[up, down], &p| [larger(up, p * factor), larger(down, p * -factor)])
            };
            let means = extremes(0, 1.0);
            let rates = extremes(1, model.nonlinearity() * 2.0 * ROOT[1] / slab.time.step());
            for lane in 0..batch.used {
                if rates[0].0[lane] > found.rise {
                    found.rise = rates[0].0[lane];
                    found.front = (index, lane);
                }
                found.fall = found.fall.max(rates[1].0[lane]);
                found.amplitude = found.amplitude.max(means[0].0[lane]).max(means[1].0[lane]);
            }
        }
        found
    }

    /// The center of the steepest cell, and the largest root mean square of a pressure jump on its faces or at its start.
    pub fn front(&mut self, slab: Slab, before: &Instant, steepness: &Steepness) -> Result<(Point, f64), DataError> {
        let (index, lane) = steepness.front;
        let layout = slab.layout();
        let batch = &layout.batches[index];
        let space = &layout.space;
        let cell = batch.cells[lane];
        let model = layout.model(batch);
        let mut square = self.start_jumps(slab, before)?[cell] / (model.alpha * space.measure(cell));
        for face in Face::all(layout.dimension()) {
            let extent = slab.time.step() * space.measure(cell) * space.shapes[cell].face_ratios[face.index()];
            square =
                square.max(self.upwind_jumps(slab, index, face)?.incoming.0[lane] * model.impedance() / (4.0 * extent));
        }
        Ok((space.center(cell), square.sqrt()))
    }
}
