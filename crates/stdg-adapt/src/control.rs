//! Accuracy on request: after each window, what every cell needs, and whether the window was fine enough.
//!
//! The derivation is in `docs/adaptivity.md`.

use stdg_case::Limits;
use stdg_comm::Group;
use stdg_forms::Space;
use stdg_measure::Spectrum;
use stdg_mesh::{Across, Face};
use stdg_physics::TimeGrid;
use stdg_tensor::{Degree, MAX_DEGREE};

const LEVELS: usize = MAX_DEGREE as usize + 1;
/// The share of the tolerance to aim at, which leaves room for what the estimate misses.
const AIM: f64 = 0.7;
/// A window is solved again once its estimated squared error is this many times its share.
const REDO_ABOVE: f64 = 2.0;
/// A wave is taken to have at most this many times the energy of its variation within a cell.
const WAVE_OVER_VARIATION: f64 = 30.0;

/// Integrals over the accepted windows.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    /// ∫ ‖M^½ u‖² dt.
    pub energy: f64,
    /// The estimated squared error.
    pub error: f64,
    /// Its part from cells at the highest degree allowed in time.
    pub capped_in_time: f64,
    /// Its part from cells at the highest degree allowed in space.
    pub capped_in_space: f64,
}

impl Budget {
    /// The estimated relative L² error.
    pub fn estimate(&self) -> f64 {
        if self.energy > 0.0 { (self.error / self.energy).sqrt() } else { 0.0 }
    }

    /// The estimated error ‖M^½ e‖ over space and time.
    pub fn indicator(&self) -> f64 {
        self.error.sqrt()
    }

    /// What to tell the user if `max_degree` has kept the run from its tolerance.
    pub fn shortfall(&self, tolerance: f64) -> Option<String> {
        let allowed = tolerance * tolerance * self.energy;
        let remedies = [("time", "take more steps (`time.steps`)"), ("space", "refine the mesh (`mesh.refine`)")];
        let guilty =
            remedies.iter().zip([self.capped_in_time, self.capped_in_space]).filter(|(_, part)| *part > allowed / 2.0);
        let advice: Vec<_> = guilty
            .map(|((axis, remedy), _)| {
                format!("raise `adaptivity.max_degree.{axis}` if it is below {MAX_DEGREE}, or {remedy}")
            })
            .collect();
        (self.capped_in_time + self.capped_in_space > allowed).then(|| {
            format!(
                "max_degree keeps the run from its tolerance of {tolerance:e}: the estimated error is {:.1e}; {}",
                self.estimate(),
                advice.join("; ")
            )
        })
    }
}

/// What to do after a window.
pub enum Verdict {
    /// Solve it again.
    Redo {
        /// The degrees to use.
        raised: Vec<Degree>,
        /// What the window would have added to the budget.
        estimate: Budget,
    },
    /// Go on with these.
    Accept(Vec<Degree>),
}

/// The controller.
pub struct Control {
    /// The relative L² error to aim at.
    pub tolerance: f64,
    /// The degrees that it may use.
    pub limits: Limits,
    /// The slabs of the whole run.
    pub time: TimeGrid,
}

/// The squared errors of one cell, in time and in space, if its degree there were 0, 1, … up to its present one.
struct Errors([[f64; LEVELS]; 2]);

fn both(degree: Degree) -> [usize; 2] {
    [degree.time.into(), degree.space.into()]
}

impl Errors {
    /// `crossings` are the slabs, and the cells that a wave crosses, over the whole run.
    fn new(spectrum: &Spectrum, degree: Degree, crossings: [f64; 2]) -> Self {
        let shells = [&spectrum.time, &spectrum.space];
        let variation = shells.iter().flat_map(|shells| &shells[1..]).sum::<f64>();
        let wave = (spectrum.space[0] + variation).min(WAVE_OVER_VARIATION * variation);
        Self([0, 1].map(|axis| {
            let mut errors = [0.0; LEVELS];
            let mut tail = 0.0;
            for k in (0..=both(degree)[axis]).rev() {
                tail += shells[axis][k + 1];
                // Each crossing dissipates 4(2k + 3) times the tail; 1/3 is the mean square of a steady drift.
                let drift = (2.0 * (2 * k + 3) as f64 * crossings[axis] * tail).powi(2) / 3.0;
                errors[k] = tail + if drift < wave * wave { drift / wave } else { wave };
            }
            errors
        }))
    }
}

impl Control {
    /// Collective. `spectra` are the means over a window of this `duration`, whose cells have `degrees`.
    ///
    /// The field in a `singular` cell never converges, but that does not harm the waves which leave it. So such a cell
    /// gets the highest degree in space, and its error in space does not count.
    pub fn assess(
        &self,
        ranks: &Group,
        space: &Space,
        degrees: &[Degree],
        (spectra, singular): (&[Spectrum], &[bool]),
        duration: f64,
        budget: &mut Budget,
    ) -> Verdict {
        let time = self.time;
        let highest = both(self.limits.highest);
        let transits: Vec<_> = (0..degrees.len()).map(|cell| transit_time(space, cell)).collect();
        let mut errors: Vec<_> = (0..degrees.len())
            .map(|cell| Errors::new(&spectra[cell], degrees[cell], [time.slabs as f64, time.end / transits[cell]]))
            .collect();
        errors
            .iter_mut()
            .zip(singular)
            .filter(|(_, is_singular)| **is_singular)
            .for_each(|(errors, _)| errors.0[1].fill(0.0));
        let energy_of = |cell: usize| spectra[cell].space.iter().sum::<f64>();
        let [energy] = ranks.sum([(0..degrees.len()).map(energy_of).sum::<f64>()]);

        // Once the wave has left, what remains need not be accurate by its own measure.
        let share = (AIM * self.tolerance).powi(2) * energy.max(budget.energy / time.end);
        let mut capped = [0.0; 2];
        let mut curable = 0.0;
        let mut active = 0.0;
        for (cell, errors) in errors.iter().enumerate() {
            active += f64::from(energy_of(cell) > share / space.part.mesh().cells() as f64);
            for (axis, own) in both(degrees[cell]).into_iter().enumerate() {
                *if own < highest[axis] { &mut curable } else { &mut capped[axis] } += errors.0[axis][own];
            }
        }
        let [capped_time, capped_space, curable, active] = ranks.sum([capped[0], capped[1], curable, active]);
        let threshold = share / active.max(1.0);
        let needed = |(errors, degree): (&Errors, &Degree)| {
            let [time, space] = [0, 1].map(|axis| {
                let own = both(*degree)[axis];
                (0..=own).rev().find(|&k| errors.0[axis][k] > threshold).map_or(0, |k| k as u8 + 1)
            });
            Degree { time, space }.join(self.limits.lowest).meet(self.limits.highest)
        };
        let mut next = spread(ranks, space, errors.iter().zip(degrees).map(needed).collect(), &transits, duration);
        let pinned = next.iter_mut().zip(singular).filter(|(_, is_singular)| **is_singular);
        pinned.for_each(|(degree, _)| degree.space = self.limits.highest.space);

        let estimate = Budget {
            energy: duration * energy,
            error: duration * (capped_time + capped_space + curable),
            capped_in_time: duration * capped_time,
            capped_in_space: duration * capped_space,
        };
        if curable > REDO_ABOVE * share {
            let raised: Vec<_> = next.iter().zip(degrees).map(|(next, now)| next.join(*now)).collect();
            if ranks.any(raised != degrees) {
                return Verdict::Redo { raised, estimate };
            }
        }
        budget.energy += estimate.energy;
        budget.error += estimate.error;
        budget.capped_in_time += estimate.capped_in_time;
        budget.capped_in_space += estimate.capped_in_space;
        Verdict::Accept(next)
    }
}

/// The time in which a wave crosses a cell's narrowest width.
fn transit_time(space: &Space, cell: usize) -> f64 {
    space.lengths(cell).iter().copied().fold(f64::INFINITY, f64::min) / space.model(cell).speed()
}

/// Hands each cell's degrees on to every cell that a wave from it can enter within `duration`.
fn spread(ranks: &Group, space: &Space, mut degrees: Vec<Degree>, transits: &[f64], duration: f64) -> Vec<Degree> {
    // For each degree from 1 in time and in space: the share of the duration left when a wave leaves the cell.
    type Reach = [[f32; LEVELS - 1]; 2];
    let start = |degree: &Degree| both(*degree).map(|degree| std::array::from_fn(|k| f32::from(k < degree)));
    let mut reach: Vec<Reach> = degrees.iter().map(start).collect();
    loop {
        let before = ranks.with_ghosts(&space.part, reach.clone());
        let mut goes_on = false;
        for (cell, degree) in degrees.iter_mut().enumerate() {
            let mut arriving = Reach::default();
            for face in Face::all(space.forms.dimension) {
                let Across::Cell(other) = space.part.across(cell, face) else { continue };
                arriving
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(before[other.cell].as_flattened())
                    .for_each(|(a, b)| *a = a.max(*b));
            }
            let [time, space] = arriving.map(|levels| levels.iter().filter(|&&left| left > 0.0).count() as u8);
            *degree = degree.join(Degree { time, space });
            for (own, arriving) in reach[cell].as_flattened_mut().iter_mut().zip(arriving.as_flattened()) {
                let left = arriving - (transits[cell] / duration) as f32 * 1.001;
                goes_on |= left > *own;
                *own = own.max(left);
            }
        }
        if !ranks.any(goes_on) {
            return degrees;
        }
    }
}
