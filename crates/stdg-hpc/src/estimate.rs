//! `estimated_error`: the largest error of the pressure, over its peak. `docs/accuracy.md` derives and tests it.

use std::f64::consts::TAU;

use stdg_forms::{Layout, Space};
use stdg_measure::{Spectrum, obliquity};
use stdg_mesh::{Across, Face};
use stdg_physics::BoundaryType;
use stdg_tensor::Pack;

use crate::cells::Cells;
use crate::drive::stated_frequency;
use crate::setting::Setting;

/// A run warns above this.
pub(crate) const TOLERATED: f64 = 0.05;
// The next six factors, and `ECHO` with its power, are fitted to seeds below 1300 of `scripts/study.py`.
/// The largest error over the root of the share of the energy that the degrees miss.
const TAIL: f64 = 1.5;
/// The same for the cell in which they miss most.
const WORST_TAIL: f64 = 3.3;
/// The share of the mesh's length that the wave has come when its error is largest against the peak.
const PATH: f64 = 0.5;
/// It may have come this many times as far again.
const FURTHER: f64 = 1.2;
/// The peaks of a nonlinear wave rest on its highest harmonics, and so lose this many times as much as its energy shows.
const NONLINEAR: f64 = 3.5;
/// The error of the peaks over what a march's harmonics lose, and over a steady solve's top harmonic.
const HARMONICS: [f64; 2] = [3.0, 0.45];
/// ∫ s/c across an absorbing layer.
const LAYER_DEPTH: f64 = 1.425;
/// The front of a layer of thickness L sends back this times tan²θ/((kL)² cos θ), from the kink of its damping.
const LAYER_FRONT: f64 = 0.3;
/// sin²θ of the most oblique echo that comes back to the beam.
const STEEPEST_ECHO: f64 = 0.65;
/// The error that the echoes of open sides bring about, over their root mean square there.
const ECHO: f64 = 2.3;
/// A side around an axis focuses its echo there, by this power of its circumference in wavelengths.
const FOCUSING: f64 = 1.0 / 3.0;

/// Sums over the cells that count, at one time.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sample {
    pub energy: f64,
    /// The energy that the degrees in time and in space miss.
    pub tails: [f64; 2],
    /// Half of the power that the slabs and the cells dissipate.
    pub losses: [f64; 2],
    /// The area of the open sides.
    pub open_area: f64,
    /// Its integral of the energy density that they send back.
    pub echo: f64,
}

/// The highest energy densities in the cells that count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Densities {
    pub energy: f64,
    /// That which the degree in space misses.
    pub tail: f64,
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
            // A `model` says what its sides are, where a `medium` stands for an open space.
            let is_meant = condition.kind == BoundaryType::Dirichlet
                && problem.background.attenuation.is_none()
                && problem.background.profile.is_none();
            if is_meant || problem.manufacture || condition.data.iter().any(|formula| !formula.is_zero()) {
                return None;
            }
            let cosine = (1.0 - sine()).sqrt();
            let depth = if in_layer[cell] > 0 { LAYER_DEPTH / cosine } else { 0.0 };
            (1.0 - cosine) / (1.0 + cosine) * (-depth).exp()
        }
        Across::Cell(other) if in_layer[other.cell] > in_layer[cell] => {
            let thickness = problem.conditions.iter().filter_map(|condition| condition.layer).fold(f64::MAX, f64::min);
            let phase = TAU * stated_frequency(setting)? * thickness / space.slowest_speed(cell);
            // A grazing echo stays near the side.
            let sine = sine().min(STEEPEST_ECHO);
            (LAYER_FRONT * sine / (1.0 - sine).powf(1.5) / (phase * phase)).min(0.5)
        }
        _ => return None,
    };
    Some(reflection * reflection * density)
}

/// How much of what one cell misses is an error of the pressure that travels on.
fn weight_of_tail(space: &Space, cell: usize) -> f64 {
    let mesh = space.part.mesh();
    let is_side = |face: Face| matches!(space.part.across(cell, face), Across::Boundary(_));
    let is_inner = |axis: usize| [0, 1].iter().any(|side| !is_side(Face(2 * axis as u8 + side)));
    if space.model(cell).is_lossy() && Face::all(mesh.dimension()).any(|face| is_side(face) && is_inner(face.axis())) {
        // The viscous layer at a side is one of the velocity.
        0.0
    } else if space.variation(cell).is_some() && (0..mesh.dimension()).all(is_inner) {
        // So is the jump along an interface. Behind the skull of ITRUSST 5, half of the amplitude fits.
        0.25
    } else {
        1.0
    }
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

    /// This rank's sums for a solution `u` with these `spectra`, and its highest densities.
    pub fn sample(
        &self,
        setting: &Setting,
        (layout, u): (&Layout, &[Pack]),
        spectra: &[Spectrum],
        has_front: impl Fn(usize) -> bool,
    ) -> (Sample, Densities) {
        let space = &layout.space;
        let (mut sample, mut highest) = (Sample::default(), Densities::default());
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
            highest.energy = highest.energy.max(density);
            let tail = spectrum.space[degree.line_modes()] / space.measure(cell);
            highest.tail = highest.tail.max(weight_of_tail(space, cell) * tail);
            sample.energy += energy;
            let transit = space.lengths(cell).iter().copied().fold(0.0, f64::max) / space.model(cell).speed();
            let tails = [spectrum.time[degree.time_modes()], spectrum.space[degree.line_modes()]];
            for (axis, (degree, crossing)) in
                [(degree.time, setting.case.time.step()), (degree.space, transit)].into_iter().enumerate()
            {
                sample.tails[axis] += tails[axis];
                // A captured front sharpens itself again, so its loss does not gather. Its width is a part of its own.
                if !has_front(cell) {
                    sample.losses[axis] += 2.0 * f64::from(2 * degree + 3) * tails[axis] / crossing;
                }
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
    /// The highest density of what the degree in space misses, over the highest of the energy.
    pub worst_tail: f64,
    /// What the harmonics lose or lack, over the fundamental.
    pub harmonics: f64,
    /// What captured shocks lose of their peaks.
    pub fronts: f64,
    /// What the solver leaves.
    pub solver: f64,
}

impl Estimate {
    /// Each part with its remedy.
    fn parts(&self, setting: &Setting) -> [(f64, &'static str); 6] {
        let case = &setting.case;
        let factor = if case.problem.is_nonlinear() && self.harmonics > 1e-3 { NONLINEAR } else { 1.0 };
        let of_axis = |k: usize| (TAIL * self.tails[k].sqrt()).hypot(-(-factor * self.drifts[k]).exp_m1());
        let of_harmonics = match case.steady {
            None => (HARMONICS[0] * self.harmonics, "harmonics that are damped; refine the mesh and the step"),
            Some(_) => (HARMONICS[1] * self.harmonics, "harmonics that are left out; raise `steady.harmonics`"),
        };
        let of_fronts = match case.steady {
            None => "the width of captured shocks, which changes their peaks; refine the mesh and the step",
            Some(_) => {
                "the peak of a steep wave, which rests on the top harmonics; raise `steady.harmonics`, and use smaller cells there"
            }
        };
        let radius = setting.case.mesh.bounds()[1][1];
        let waves =
            stated_frequency(setting).map_or(0.0, |f| f * radius / setting.case.problem.background.model.speed());
        let gain = if setting.case.mesh.is_axisymmetric() { (TAU * waves).powf(FOCUSING).max(1.0) } else { 1.0 };
        [
            (of_axis(0).hypot(self.signals), "the time step; shorten `time.step`, or raise `degree.time`"),
            of_harmonics,
            (
                of_axis(1).hypot(WORST_TAIL * self.worst_tail.sqrt()),
                "the mesh; use smaller cells, or raise `degree.space`",
            ),
            (
                ECHO * gain * self.echo.sqrt(),
                "echoes of sides that should let the wave out; give them an absorbing `layer` of two wavelengths, or move them away",
            ),
            (self.fronts, of_fronts),
            (self.solver, "the solver; lower `solver.tolerance`"),
        ]
    }

    /// The estimate, and the warning that it calls for.
    pub fn total(&self, setting: &Setting) -> (f64, Option<String>) {
        let parts = self.parts(setting);
        tracing::debug!(estimate = ?self, parts = ?parts.map(|part| part.0));
        let total = parts.iter().fold(0.0_f64, |sum, part| sum.hypot(part.0)).min(1.0);
        let (_, remedy) = parts.into_iter().fold(parts[0], |a, b| if b.0 > a.0 { b } else { a });
        // A beam that does not spread keeps its height over the whole mesh, and an echo may add to its loss.
        let [_, _, _, (echo, _), ..] = parts;
        let at_worst = total + FURTHER * (self.drifts[0] + self.drifts[1]) + echo;
        let doubt = if total > TOLERATED { "" } else { " and may exceed 5 %" };
        let digits = usize::from(total < 0.1);
        let warning = || format!("the estimated error is {:.digits$} %{doubt}, mostly from {remedy}", 100.0 * total);
        (total, (at_worst > TOLERATED).then(warning))
    }
}
