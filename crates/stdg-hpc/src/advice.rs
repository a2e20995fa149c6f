//! What can be said of a case before solving it.

use std::f64::consts::TAU;

use stdg_case::Case;
use stdg_formula::Program;
use stdg_mesh::{Across, Face};
use stdg_physics::{Signal, Transducer};

use crate::arrangement::highest_degree;
use crate::cells::Cells;
use crate::error::{Error, Result};
use crate::media_advice;
use crate::memory::{self, Estimate};
use crate::setting::Setting;

/// A mesh or step is too coarse for a wave that it damps by more than this in one wavelength or period.
const TOLERATED_LOSS: f64 = 0.01;
/// A medium with this many times less impedance than another takes under 4 % of the power that comes from that.
const LIGHT_MEDIUM: f64 = 100.0;
/// The periods from which a tone counts as long.
const LONG_TONE: f64 = 10.0;

/// The share of its amplitude that a wave loses in one cycle, if a cell or slab of this degree spans `phase` of it.
///
/// A cell passes the wave on by the (k, k + 1) Padé approximant N/D of the exponential, for which
/// |D|² = |N|² + (phase^(k+1) k!/(2k + 1)!)².
fn numerical_loss(degree: u8, phase: f64) -> f64 {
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

/// The highest frequency that the transducers or the statistics name, or that a signal's formula shows.
pub(crate) fn stated_frequency(setting: &Setting) -> Option<f64> {
    let case = &setting.case;
    let shown = case.problem.transducers.iter().filter_map(|transducer| match &transducer.signal {
        Signal::Formula(formula) => Some(formula.frequency()).filter(|&frequency| frequency > 0.0),
        _ => None,
    });
    case.frequencies
        .iter()
        .copied()
        .chain(case.output.statistics.and_then(|statistics| statistics.frequency))
        .reduce(f64::max)
        .or_else(|| shown.reduce(f64::max))
}

fn resolution(setting: &Setting, cells: &Cells, warnings: &mut Vec<String>) {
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

/// Whether a march has only transducers that sound one tone, without end, for many periods.
fn is_long_tone(case: &Case) -> bool {
    let transducers = &case.problem.transducers;
    let is_tone = |transducer: &Transducer| matches!(transducer.signal, Signal::Tone { frequency, cycles: None, .. } if frequency == case.frequencies[0]);
    case.steady.is_none()
        && !transducers.is_empty()
        && transducers.iter().all(is_tone)
        && case.time.end * case.frequencies[0] >= LONG_TONE
}

/// Collective. Refuses regions and transducers that miss the mesh, and returns warnings.
pub(crate) fn examine(setting: &Setting, cells: &Cells) -> Result<Vec<String>> {
    let case = &setting.case;
    let group = &setting.ranks.space;
    let mut warnings = media_advice::examine(setting, cells)?;
    let mut coverage = cells.loader.coverage();
    group.sum_each(&mut coverage);
    let elements: Vec<_> = case.problem.transducers.iter().map(|transducer| &transducer.key).zip(coverage).collect();
    for elements in elements.chunk_by(|a, b| a.0 == b.0) {
        let key = elements[0].0;
        let inside = elements.iter().map(|element| element.1).sum::<f64>() / elements.len() as f64;
        if inside == 0.0 {
            return Err(Error::input(case.blame(key, "lies outside the mesh; a bare length is in metres")));
        } else if inside < 0.99 {
            warnings.push(case.blame(key, format!("only {:.0} % of its surface lies inside the mesh", 100.0 * inside)));
        }
    }
    if group
        .any((0..cells.space.part.owned()).any(|cell| cells.space.lies_in_layer(cell) && cells.loader.radiates(cell)))
    {
        let cause = "a transducer touches a cell of an absorbing layer, which damps its wave; enlarge the mesh";
        warnings.push(case.blame("transducers", cause));
    }
    if let Some(condition) = &case.output.within {
        let program = Program::new(std::slice::from_ref(condition));
        let mut steps = Vec::new();
        let may_hold = |cell: usize| {
            let bounds = cells.space.part.mapping(cell).bounds();
            !cells.space.lies_in_layer(cell)
                && program.enclose(bounds, &mut steps).all(|enclosure| enclosure.truth() != Some(false))
        };
        if !group.any((0..cells.count()).any(may_hold)) {
            let cause = "holds nowhere outside the absorbing layers; a bare length is in metres";
            return Err(Error::input(case.blame("output.statistics.within", cause)));
        }
    }
    resolution(setting, cells, &mut warnings);
    if is_long_tone(case) {
        tracing::info!(
            "the drive is a long tone; `steady` in place of `time` finds the state that it settles into much faster"
        );
    }
    Ok(warnings)
}

/// Collective. What `check` prints. Without `cells` they did not fit in memory.
pub(crate) fn report(setting: &Setting, estimate: &Estimate, cells: Option<&Cells>) -> String {
    let case = &setting.case;
    let problem = &setting.case.problem;
    let (unit, count) = case.steady.map_or(("slabs", case.time.slabs), |period| ("harmonics", period.harmonics as u64));
    let unknowns =
        u128::from(case.mesh.cells()) * u128::from(count) * case.degree.unknowns(case.mesh.dimension()) as u128;
    let boundary_data = problem.conditions.iter().flat_map(|condition| &condition.data);
    let data = boundary_data.chain(&problem.source).chain(problem.exact.iter().flatten());
    let frequency = stated_frequency(setting)
        .or_else(|| data.map(|formula| formula.frequency()).filter(|&f| f > 0.0).reduce(f64::max));
    let transit = match cells {
        Some(cells) => slowest_cell(setting, cells).0,
        None => case.mesh.edge_lengths()[1] / problem.models().map(|model| model.speed()).fold(f64::INFINITY, f64::min),
    };
    let resolution = frequency.map_or("unknown, since the case names no frequency".into(), |frequency| {
        let points = [case.degree.line_modes() as f64 / transit, case.degree.time_modes() as f64 / case.time.step()]
            .map(|rate| rate / frequency);
        let in_time = if case.steady.is_some() { String::new() } else { format!("and {:.1} per period, ", points[1]) };
        format!("{:.1} ({in_time}at the frequency {frequency:.6})", points[0]).replace(".000000)", ")")
    });
    let adapts = if case.adaptivity.is_some() { ", before adaptivity" } else { "" };
    let mut lines = vec![
        format!("cells: {}", case.mesh.cells()),
        format!("{unit}: {count}"),
        format!("unknowns: {unknowns}{adapts}"),
        format!("points per wavelength: {resolution}"),
        format!("memory: {} in all on {} rank(s){adapts}", memory::describe(estimate.bytes()), estimate.ranks()),
    ];
    lines.extend(media_advice::report(setting, cells));
    lines.extend(
        estimate
            .check_fits(setting)
            .err()
            .map(|error| format!("It cannot run here, so its data were not sampled: {error}")),
    );
    lines.join("\n")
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
