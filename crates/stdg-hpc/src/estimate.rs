//! `estimated_error`: the largest error of the pressure, over its peak. `docs/accuracy.md` derives and tests it.

use std::f64::consts::TAU;

use stdg_forms::Layout;
use stdg_measure::{Spectrum, obliquity};
use stdg_mesh::{Across, Face};
use stdg_tensor::Pack;

use crate::cells::Cells;
use crate::drive::stated_frequency;
use crate::setting::Setting;

/// A run warns above this.
pub(crate) const TOLERATED: f64 = 0.05;
/// The largest error in a cell or a slab, over the root of the energy that its degree misses.
const TAIL: [f64; 2] = [1.0, 1.0];
/// The share of the mesh's length that the wave has come when its error is largest against the peak.
const PATH: f64 = 0.6;
/// ∫ s/c across an absorbing layer.
const LAYER_DEPTH: f64 = 1.425;
/// The front of a layer of thickness L sends back this times tan²θ/((kL)² cos θ), from the kink of its damping.
const LAYER_FRONT: f64 = 0.3;
/// The error that the echoes of open sides bring about, over their root mean square there.
const ECHO: f64 = 1.0;

/// Sums over the cells that count, at one time.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sample {
    pub energy: f64,
    /// The energy that the degrees in time and in space miss.
    pub tails: [f64; 2],
    /// Half of the power that the slabs and the cells dissipate.
    pub losses: [f64; 2],
    /// The area of the open sides, and its integral of the energy density that they send back.
    pub open_area: f64,
    pub echo: f64,
}

/// Collective. Whether each own cell has a transducer, or shares a face with one that does. The field is singular at a
/// rim, so a slow decay of the modes there says nothing of the waves that pass.
pub(crate) fn near_transducers(setting: &Setting, cells: &Cells) -> Vec<bool> {
    let part = &cells.space.part;
    let radiates = (0..cells.count()).map(|cell| u8::from(cells.loader.radiates(cell))).collect();
    let radiates = setting.ranks.space.with_ghosts(part, radiates);
    let is_near = |cell: usize| {
        let is_beside = |face| matches!(part.across(cell, face), Across::Cell(other) if radiates[other.cell] > 0);
        radiates[cell] > 0 || Face::all(setting.forms.dimension).any(is_beside)
    };
    (0..cells.count()).map(is_near).collect()
}

/// The energy density that comes back from a face of an own cell, if that is open or the front of a layer.
fn echo(
    setting: &Setting,
    layout: &Layout,
    u: &[Pack],
    (cell, face): (usize, Face),
    in_layer: &[u8],
    density: f64,
) -> Option<f64> {
    let space = &layout.space;
    let problem = &space.forms.problem;
    let sine = || obliquity(layout, u, cell, face).min(0.97);
    let reflection = match space.part.across(cell, face) {
        Across::Boundary(label) if problem.boundary_type(label).is_open() => {
            let condition = problem.condition(label);
            if problem.manufacture || condition.data.iter().any(|formula| !formula.is_zero()) {
                return None;
            }
            let cosine = (1.0 - sine()).sqrt();
            let depth = if in_layer[cell] > 0 { LAYER_DEPTH / cosine } else { 0.0 };
            (1.0 - cosine) / (1.0 + cosine) * (-depth).exp()
        }
        Across::Cell(other) if in_layer[other.cell] > in_layer[cell] => {
            let thickness = problem.conditions.iter().filter_map(|condition| condition.layer).fold(f64::MAX, f64::min);
            let phase = TAU * stated_frequency(setting)? * thickness / space.slowest_speed(cell);
            let sine = sine();
            (LAYER_FRONT * sine / (1.0 - sine).powf(1.5) / (phase * phase)).min(0.5)
        }
        _ => return None,
    };
    Some(reflection * reflection * density)
}

/// Which own cells count, and which cells and ghosts lie in a layer.
pub(crate) struct Census {
    near_transducers: Vec<bool>,
    in_layer: Vec<u8>,
}

impl Census {
    /// Collective.
    pub fn new(setting: &Setting, cells: &Cells) -> Self {
        let in_layer = (0..cells.count()).map(|cell| cells.space.lies_in_layer(cell).into()).collect();
        let in_layer: Vec<u8> = setting.ranks.space.with_ghosts(&cells.space.part, in_layer);
        let mut near_transducers = near_transducers(setting, cells);
        if !setting
            .ranks
            .space
            .any(near_transducers.iter().zip(&in_layer).any(|(&near, &in_layer)| !near && in_layer == 0))
        {
            near_transducers.fill(false);
        }
        Self { near_transducers, in_layer }
    }

    /// This rank's sums for a solution `u` with these `spectra`, and the highest energy density of a cell that counts.
    pub fn sample(&self, setting: &Setting, layout: &Layout, u: &[Pack], spectra: &[Spectrum]) -> (Sample, f64) {
        let space = &layout.space;
        let (mut sample, mut highest) = (Sample::default(), 0.0_f64);
        for (cell, (spectrum, degree)) in spectra.iter().zip(layout.own_degrees()).enumerate() {
            let energy: f64 = spectrum.space[..degree.line_modes()].iter().sum();
            let density = energy / space.measure(cell);
            for face in Face::all(layout.dimension()).filter(|_| !self.near_transducers[cell]) {
                let Some(echo) = echo(setting, layout, u, (cell, face), &self.in_layer, density) else { continue };
                let area = space.measure(cell) / space.lengths(cell)[face.axis()];
                sample.open_area += if self.in_layer[cell] > 0 { 0.0 } else { area };
                sample.echo += area * echo;
            }
            if self.in_layer[cell] > 0 || self.near_transducers[cell] {
                continue;
            }
            highest = highest.max(density);
            sample.energy += energy;
            let transit = space.lengths(cell).iter().copied().fold(0.0, f64::max) / space.model(cell).speed();
            let tails = [spectrum.time[degree.time_modes()], spectrum.space[degree.line_modes()]];
            for (axis, (degree, crossing)) in
                [(degree.time, setting.case.time.step()), (degree.space, transit)].into_iter().enumerate()
            {
                sample.tails[axis] += tails[axis];
                sample.losses[axis] += 2.0 * f64::from(2 * degree + 3) * tails[axis] / crossing;
            }
        }
        (sample, highest)
    }
}

impl Sample {
    /// The mean energy density that the open sides send back.
    pub fn mean_echo(&self) -> f64 {
        if self.open_area > 0.0 { self.echo / self.open_area } else { 0.0 }
    }
}

/// The time for which a wave stays in the mesh and gathers errors.
pub(crate) fn age(setting: &Setting) -> f64 {
    let case = &setting.case;
    let problem = &case.problem;
    let [lower, upper] = case.mesh.bounds();
    let path = PATH * (0..3).map(|k| upper[k] - lower[k]).fold(0.0, f64::max);
    let labels = case.mesh.boundary().into_iter().map(|(.., label)| label);
    let is_open = labels.into_iter().any(|label| problem.condition(label).lets_out());
    let loss = problem.background.attenuation.zip(stated_frequency(setting)).map_or(0.0, |(law, f)| law.loss(f));
    let reach = if is_open || case.steady.is_some() { path } else { f64::INFINITY };
    reach.min(1.0 / loss) / problem.background.model.speed()
}

/// The parts of an error.
#[derive(Default, Debug)]
pub(crate) struct Estimate {
    /// What the degrees in time and in space miss, over the energy.
    pub tails: [f64; 2],
    /// The share of its amplitude that the wave loses to the slabs and to the cells.
    pub drifts: [f64; 2],
    /// The energy density that open sides send back, over the highest.
    pub echo: f64,
    /// What the slabs miss of the signals, over their norm.
    pub signals: f64,
    /// What the solver leaves.
    pub solver: f64,
}

impl Estimate {
    /// Each part with its remedy.
    fn parts(&self, setting: &Setting) -> [(f64, &'static str); 4] {
        let of_axis = |k: usize| (TAIL[k] * self.tails[k].sqrt()).hypot(-(-self.drifts[k]).exp_m1());
        // A side around an axis focuses its echo there.
        let radius = setting.case.mesh.bounds()[1][1];
        let waves =
            stated_frequency(setting).map_or(0.0, |f| f * radius / setting.case.problem.background.model.speed());
        let gain = if setting.case.mesh.is_axisymmetric() { (TAU * waves).sqrt().max(1.0) } else { 1.0 };
        [
            (of_axis(0).hypot(self.signals), "the time step; shorten `time.step`, or raise `degree.time`"),
            (of_axis(1), "the mesh; use smaller cells, or raise `degree.space`"),
            (
                ECHO * gain * self.echo.sqrt(),
                "echoes of sides that should let the wave out; give them an absorbing `layer` of two wavelengths, or move them away",
            ),
            (self.solver, "the solver; lower `solver.tolerance`"),
        ]
    }

    /// The estimate, and the warning that it calls for.
    pub fn total(&self, setting: &Setting) -> (f64, Option<String>) {
        let parts = self.parts(setting);
        tracing::debug!(estimate = ?self, parts = ?parts.map(|part| part.0));
        let total = parts.iter().fold(0.0_f64, |sum, part| sum.hypot(part.0)).min(1.0);
        let (_, remedy) = parts.into_iter().fold(parts[0], |a, b| if b.0 > a.0 { b } else { a });
        (
            total,
            (total > TOLERATED).then(|| format!("the estimated error is {:.0} %, mostly from {remedy}", 100.0 * total)),
        )
    }
}
