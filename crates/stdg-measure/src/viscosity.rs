//! The artificial viscosity that keeps a shock as wide as the cells and the slabs can carry.
//!
//! It is that of von Neumann and Richtmyer (J. Appl. Phys. 21, 232, 1950), ν = C ℓ² s, where s is the rate at which
//! the wave steepens and ℓ the spacing of the unknowns. The sensor is that of Persson and Peraire (AIAA 2006-112).
//! s is the larger of those at both ends of a slab, since a front rings in the cell that it has just left.
//!
//! A front crosses a cell in a few slabs and takes hundreds to steepen. So the viscosity need not be in the equations:
//! it acts on the end of each slab, and within each cell, as ∂t u = ν/h² ∂ξ (6 ξ (1 − ξ) ∂ξ u) along each axis. The
//! weight has the mean 1 and vanishes on the faces. Legendre's polynomials are its modes, and the mean does not change,
//! so fronts keep their speed.

use stdg_forms::{Batch, DataError, Layout};
use stdg_mesh::Face;
use stdg_tensor::basis::unravel;
use stdg_tensor::{LANES, Pack, Real, Rule, TensorRule};

use crate::scratch::Scratch;
use crate::slab::{Instant, Slab};

/// C. With it, what the front's width takes from the peaks of a sawtooth about equals what ringing adds.
const STRENGTH: f64 = 1.08;
/// The top mode gets this many times ν, and the others less, by the fourth root of their eigenvalue. That stops the
/// ringing at a lower cost to the first harmonics than one ν for all.
const AT_TOP: f64 = 1.5;
/// A front must be this many times as wide in the unknowns of a slab as in those of a cell, to ring no more.
const IN_TIME: f64 = 1.25;
/// The sensor rises from 0 to 1 between these amplitudes of the top modes, over those of all but the constant.
const ROUGH: [f64; 2] = [0.005, 0.02];
/// A cell in which the wave would take more slabs than this to steepen is left alone.
const MOST_SLABS: f64 = 1e5;

/// What the viscosity has made of the end of a slab.
pub struct Smoothed {
    /// The next slab starts from this.
    pub end: Instant,
    /// For each own cell, the energy per volume that a shock has turned to heat in the slab.
    pub heat: Vec<f64>,
    /// The largest sℓ/c of the own cells, which grows with the height of a front and not with the resolution.
    pub height: f64,
    /// ℓ/c in that cell, times a factor for what the medium does to the front.
    pub blur: f64,
}

/// How a batch's pressure is spread over its modes.
struct Modes {
    /// From 0 to 1.
    sensor: Pack,
    /// The squares of the modes, each times k (k + 1) for its order k along an axis: what the viscosity acts on there.
    slopes: [Pack; 3],
}

impl Modes {
    fn of(batch: &Batch, dimension: usize, u: &[Pack]) -> Self {
        let [last_in_time, last] = [batch.degree.time, batch.degree.space].map(usize::from);
        let [mut varying, mut top_in_space, mut top_in_time] = [Pack::ZERO; 3];
        let mut slopes = [Pack::ZERO; 3];
        for mode in 0..batch.degree.space_modes(dimension) {
            let in_time = u[mode..].iter().step_by(batch.instant.len());
            let squares = in_time.fold(Pack::ZERO, |sum, &p| sum.plus(p, p));
            let top = u[last_in_time * batch.instant.len() + mode];
            top_in_time = top_in_time.plus(top, top);
            if mode == 0 {
                continue;
            }
            varying += squares;
            let orders = unravel(mode, last + 1);
            if orders.contains(&last) {
                top_in_space += squares;
            }
            (0..dimension).for_each(|k| slopes[k].add_scaled(eigenvalue(orders[k]), squares));
        }
        let sensor = Pack::from_fn(|lane| {
            let roughness = (top_in_space.0[lane].max(top_in_time.0[lane]) / varying.0[lane]).sqrt();
            if varying.0[lane] > 0.0 { ((roughness - ROUGH[0]) / (ROUGH[1] - ROUGH[0])).clamp(0.0, 1.0) } else { 0.0 }
        });
        Self { sensor, slopes }
    }

    /// The width of a cell across the front.
    fn width(&self, lane: usize, lengths: &[f64]) -> f64 {
        let slopes = self.slopes.iter().map(|slope| slope.0[lane] + f64::MIN_POSITIVE);
        let [plain, weighted] = slopes
            .zip(lengths)
            .fold([0.0; 2], |[plain, weighted], (slope, h)| [plain + slope, weighted + slope / (h * h)]);
        (plain / weighted).sqrt()
    }
}

/// The error of a front's peaks over that in a lossless medium, if the medium has this `share` of the ν that it needs.
///
/// A front that the medium only just holds gets no viscosity, and so keeps its harmonics. But it rings by about what the
/// viscosity would have taken, and below degree 4 by 1.8 times that. The factors are fitted to Mendousse's wave.
fn harm(batch: &Batch, share: f64) -> f64 {
    let ringing = if batch.degree.space < 4 { 1.0 + 0.8 * share.min(1.0) } else { 1.0 };
    ringing / share.max(1.0).powi(2)
}

/// That of Legendre's polynomial of this order.
fn eigenvalue(order: usize) -> f64 {
    (order * (order + 1)) as f64
}

impl Scratch {
    /// Applies the viscosity to the `end` of a slab, in the nonlinear cells that are not `spared`.
    pub fn smooth(
        &mut self,
        slab: Slab,
        [before, end]: [&Instant; 2],
        spared: impl Fn(usize) -> bool,
    ) -> Result<Smoothed, DataError> {
        let layout = slab.layout();
        let space = &layout.space;
        let step = slab.time.step();
        let mut smoothed = Smoothed { end: end.clone(), heat: vec![0.0; space.part.owned()], height: 0.0, blur: 0.0 };
        let start = before.values_in(layout);
        let mut start_jumps = Vec::new();
        for (index, batch) in layout.batches.iter().enumerate().filter(|(_, batch)| layout.model(batch).is_nonlinear())
        {
            let model = layout.model(batch);
            let modes = Modes::of(batch, layout.dimension(), &slab.u.values[batch.slab.clone()]);
            if modes.sensor == Pack::ZERO {
                continue;
            }
            let u = &mut smoothed.end.values[batch.instant.clone()];
            let rates = [&start[batch.instant.clone()], u].map(|u| self.steepening(layout, batch, u));
            let skew = self.skew(layout, batch);
            let mut viscosities = [0.0; LANES];
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let rate = rates[0].0[lane].max(rates[1].0[lane]);
                if rate * step * MOST_SLABS < 1.0 || spared(cell) {
                    continue;
                }
                let width = modes.width(lane, space.lengths(cell));
                let travel = IN_TIME * model.speed() * step;
                let spacing = (width / batch.degree.line_modes() as f64).max(travel / batch.degree.time_modes() as f64);
                let needed = STRENGTH * spacing * spacing * rate;
                viscosities[lane] = (modes.sensor.0[lane] * needed - model.diffusivity()).max(0.0);
                let crossing = spacing / model.speed();
                if rate * crossing > smoothed.height {
                    smoothed.height = rate * crossing;
                    smoothed.blur = crossing * modes.sensor.0[lane] * harm(batch, model.diffusivity() / needed);
                }
            }
            if viscosities == [0.0; LANES] {
                continue;
            }

            let energy = self.instant_energy(layout, index, u);
            diffuse(layout, batch, Pack(viscosities) * step / skew, u);
            let removed = (energy - self.instant_energy(layout, index, u)) * 0.5;
            if start_jumps.is_empty() {
                start_jumps = self.start_jumps(slab, before)?;
            }
            let mut on_faces = Pack::ZERO;
            for face in Face::all(layout.dimension()) {
                on_faces.add_scaled(0.25, self.upwind_jumps(slab, index, face)?.incoming);
            }
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                // The upwind fluxes take a part of a front's energy too. Where they take most, it is no front.
                let upwind = (start_jumps[cell] + on_faces.0[lane]).min(removed.0[lane]);
                smoothed.heat[cell] = (removed.0[lane] + upwind).max(0.0) / space.measure(cell);
            }
        }
        Ok(smoothed)
    }

    /// The largest s = −κ div v / α in each cell of an instant, where a crest runs at c (1 + κp).
    fn steepening(&mut self, layout: &Layout, batch: &Batch, u: &[Pack]) -> Pack {
        let dimension = layout.dimension();
        let model = layout.model(batch);
        let nodes = TensorRule::volume(Rule::gauss(batch.degree.line_modes()), dimension);
        self.differentiate(batch, &u[batch.degree.space_modes(dimension)..], None, nodes, dimension);
        self.sampler.locate_and_measure(&layout.space, batch, nodes);
        (0..nodes.len()).fold(Pack::ZERO, |largest, point| {
            let along = |i: usize| self.gradient(dimension, i * nodes.len() + point, point, i);
            let rate = (1..dimension).fold(along(0), |sum, i| sum + along(i)) * (-model.nonlinearity() / model.alpha);
            Pack::from_fn(|lane| largest.0[lane].max(rate.0[lane]))
        })
    }

    /// Σ_k |∂v/∂ξ_k|²/h_k² over |∇v|², for the instant of the last [`Self::steepening`]. That is what [`diffuse`] takes
    /// from a front, over what a true Laplacian would. It is 1 if the axes of a cell meet at right angles.
    fn skew(&self, layout: &Layout, batch: &Batch) -> Pack {
        if layout.space.part.mesh().is_box() {
            return Pack::splat(1.0);
        }
        let (dimension, points) = (layout.dimension(), batch.degree.space_modes(layout.dimension()));
        let [mut along_axes, mut along_space] = [Pack::splat(f64::MIN_POSITIVE); 2];
        for k in 0..dimension {
            let inverse_length = Pack(batch.cells.map(|cell| 1.0 / layout.space.lengths(cell)[k]));
            for entry in 0..dimension * points {
                let slope = self.slopes[k][entry] * inverse_length;
                let gradient = self.gradient(dimension, entry, entry % points, k);
                along_axes = along_axes.plus(slope, slope);
                along_space = along_space.plus(gradient, gradient);
            }
        }
        along_axes / along_space
    }
}

/// Multiplies the mode of the orders k by exp(−6 ντ Σ w_k k (k + 1)/h²), given ντ for each lane. [`AT_TOP`] gives w_k.
fn diffuse(layout: &Layout, batch: &Batch, areas: Pack, u: &mut [Pack]) {
    let modes = batch.degree.space_modes(layout.dimension());
    let top = eigenvalue(batch.degree.space.into());
    let weighted = |k: usize| AT_TOP * eigenvalue(k) * (eigenvalue(k) / top).powf(0.25);
    for mode in 1..modes {
        let rates = unravel(mode, batch.degree.line_modes()).map(weighted);
        let factor = Pack::from_fn(|lane| {
            let along = rates.iter().zip(layout.space.lengths(batch.cells[lane]));
            (-6.0 * areas.0[lane] * along.map(|(rate, h)| rate / (h * h)).sum::<f64>()).exp()
        });
        u[mode..].iter_mut().step_by(modes).for_each(|coefficient| *coefficient = *coefficient * factor);
    }
}
