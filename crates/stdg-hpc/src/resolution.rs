//! Whether the mesh and the step carry the drive's frequency, as far as that can be told before solving.

use std::f64::consts::TAU;

use stdg_mesh::{Across, Face};

use crate::arrangement::highest_degree;
use crate::cells::Cells;
use crate::drive::stated_frequency;
use crate::setting::Setting;

/// A mesh or step is too coarse for a wave that it damps by more than this in one wavelength or period.
const TOLERATED_LOSS: f64 = 0.01;
/// A medium with this many times less impedance than another takes under 4 % of the power that comes from that.
const LIGHT_MEDIUM: f64 = 100.0;

/// The share of its amplitude that a wave loses in one cycle, if a cell or slab of this degree spans `phase` of it.
///
/// A cell passes the wave on by the (k, k + 1) Padé approximant N/D of the exponential, for which
/// |D|² = |N|² + (phase^(k+1) k!/(2k + 1)!)².
pub(crate) fn numerical_loss(degree: u8, phase: f64) -> f64 {
    let k = f64::from(degree);
    let mut term = [1.0, 0.0];
    let mut numerator = [1.0, 0.0];
    for j in (0..degree).map(f64::from) {
        let factor = phase * (k - j) / ((2.0 * k + 1.0 - j) * (j + 1.0));
        term = [-term[1] * factor, term[0] * factor];
        numerator = [numerator[0] + term[0], numerator[1] + term[1]];
    }
    let excess: f64 = (degree + 1..=2 * degree + 1).map(|j| phase / f64::from(j)).product();
    0.5 * (excess / numerator[0].hypot(numerator[1])).powi(2).ln_1p() * TAU / phase
}

/// The largest share of a cycle that a cell or slab of this degree carries.
pub(crate) fn longest_share(degree: u8) -> f64 {
    (0..1000)
        .map(|i| 2.0 * 0.99_f64.powi(i))
        .find(|share| numerical_loss(degree, TAU * share) <= TOLERATED_LOSS)
        .unwrap_or(0.0)
}

/// Collective. The longest time that a wave takes across any cell, and that cell's width. Air beside tissue does not
/// count, unless a transducer lies in it.
pub(crate) fn slowest_cell(setting: &Setting, Cells { space, loader, .. }: &Cells) -> (f64, f64) {
    // No wave travels across a mesh that is one cell thick.
    let is_crossed = |cell: usize, axis: usize| {
        let inner = |side: u8| matches!(space.part.across(cell, Face(2 * axis as u8 + side)), Across::Cell(_));
        inner(0) || inner(1) || space.part.mesh().cells() == 1
    };
    let width = |cell: usize| {
        space
            .lengths(cell)
            .iter()
            .enumerate()
            .filter(|(axis, _)| is_crossed(cell, *axis))
            .fold(0.0, |widest, (_, width)| width.max(widest))
    };
    let cells = || 0..space.part.owned();
    let impedances: Vec<_> = cells().map(|cell| space.impedance(cell)).collect();
    let [highest] = setting.ranks.world.max([impedances.iter().copied().fold(0.0, f64::max)]);
    let [lowest_driven] = setting
        .ranks
        .world
        .max([cells().filter(|&cell| loader.radiates(cell)).map(|cell| -impedances[cell]).fold(f64::MIN, f64::max)]);
    let least = highest.min(-lowest_driven) / LIGHT_MEDIUM;
    let transits = cells()
        .filter(|&cell| impedances[cell] >= least)
        .map(|cell| (width(cell) / space.slowest_speed(cell), width(cell)));
    let own = transits.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let [transit] = setting.ranks.world.max([own.0]);
    (transit, setting.ranks.world.max([if own.0 == transit { own.1 } else { 0.0 }])[0])
}

/// Collective.
pub(crate) fn examine(setting: &Setting, cells: &Cells, warnings: &mut Vec<String>) {
    let steady = setting.case.steady;
    let Some(mut frequency) = stated_frequency(setting) else { return };
    if let Some(period) = steady.filter(|_| !setting.case.problem.is_nonlinear()) {
        frequency *= period.highest_in_data.min(period.harmonics) as f64;
    }
    let degree = highest_degree(&setting.case);
    let step = setting.case.time.step();
    let (transit, width) = slowest_cell(setting, cells);
    if transit * frequency > longest_share(degree.space) {
        warnings.push(format!(
            "the mesh is too coarse for the frequency {frequency}: it has {:.1} points per wavelength; refine the mesh to cells of at \
             most {:.2e}, or raise `degree.space`",
            degree.line_modes() as f64 / (transit * frequency),
            width * longest_share(degree.space) / (transit * frequency)
        ));
    }
    if steady.is_none() && step * frequency > longest_share(degree.time) {
        warnings.push(format!(
            "the time step is too long for the frequency {frequency}: it has {:.1} points per period; shorten `time.step` to at most \
             {:.2e}, or raise `degree.time`",
            degree.time_modes() as f64 / (step * frequency),
            longest_share(degree.time) / frequency
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loss_is_that_of_the_radau_stability_functions() {
        let phase = 0.8_f64;
        let per_cycle = |gain: f64| -gain.ln() * TAU / 0.8;
        assert!((numerical_loss(0, phase) - per_cycle(1.0 / phase.hypot(1.0))).abs() < 1e-14);
        let gain = (phase / 3.0).hypot(1.0) / (2.0 * phase / 3.0).hypot(1.0 - phase * phase / 6.0);
        assert!((numerical_loss(1, phase) - per_cycle(gain)).abs() < 1e-14);
    }
}
