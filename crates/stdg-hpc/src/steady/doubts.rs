//! Why a steady solve has failed, and why one that has converged may still be far off.
//!
//! `docs/steady.md` has the cases that the thresholds are set by.

use stdg_measure::{Carried, CellSurvey, Periodic, Waveform};
use stdg_mesh::{Across, Face, dot};
use stdg_steady::SteadyError;

use crate::error::{Error, Result};
use crate::observer::Context;
use crate::resolution::{longest_share, slowest_cell};

/// A relative residual below this is rounding error.
const ROUNDING: f64 = 1e-12;
/// In a closed cavity, waves this many times as strong as in an open space mean that a resonance is near.
const NEAR_RESONANCE: f64 = 30.0;
/// Beyond this only the scheme's own errors bound them.
const AT_RESONANCE: f64 = 300.0;
/// The share of the fundamental's peak that the top harmonic may have.
const TOP_HARMONIC: f64 = 0.025;
/// The share of the fundamental that a second harmonic may reach, by plane-wave theory, and be left out.
const SECOND_HARMONIC: f64 = 0.05;
/// A harmonic matters from this share of the fundamental's peak.
const MATTERS: f64 = 0.01;
/// The share of the fundamental's amplitude that may run against the beam, or across it.
const OFF_BEAM: f64 = 0.15;
/// The slices across the beam in which the growth of the second harmonic is added up.
const SLICES: usize = 256;

/// Collective. Whether no medium, layer or side takes any power.
fn is_closed(context: &Context) -> bool {
    let problem = &context.setting.case.problem;
    let part = &context.cells.space.part;
    let lets_out = |cell: usize, face: Face| {
        let Across::Boundary(label) = part.across(cell, face) else { return false };
        problem.condition(label).lets_out()
    };
    let is_open = (0..part.owned()).any(|cell| Face::all(part.mesh().dimension()).any(|face| lets_out(cell, face)));
    let is_lossy = problem.media().any(|medium| medium.model.is_lossy() || medium.attenuates());
    !(context.setting.ranks.world.any(is_open) || is_lossy)
}

const CAVITY: &str = "no side lets a wave out and no medium has a loss, so at a resonance there is no steady state; \
                      add an `attenuation` or an `absorbing` side, or change the frequency";

/// Collective. Names the likeliest cause of a failed solve.
pub(super) fn explain(context: &Context, error: &SteadyError) -> Error {
    let cause = match error {
        SteadyError::Stalled { residual, .. } if *residual < ROUNDING => {
            "that is the level of rounding, so raise `solver.tolerance`"
        }
        _ if is_closed(context) => CAVITY,
        SteadyError::Unsettled { .. } if !context.setting.case.captures_shocks => {
            "the wave is probably at or past a shock; turn `scheme.shock_capturing` on"
        }
        SteadyError::Unsettled { .. } => {
            "a shock is probably too strong for its cells, or does not run along `steady.beam`; use shorter cells there or \
             fewer `steady.harmonics`, or use `time`"
        }
        _ if context.setting.case.problem.scheme.penalty.is_some() => "try `scheme.penalty: auto`",
        _ => "the likely cause is a resonance of a cavity with little loss; add an `attenuation` or open the cavity",
    };
    Error::solve(format!("the steady solve does not converge: {error}; {cause}"))
}

/// Collective. The scheme's own damping lets a solve converge at a resonance, to an amplitude that means nothing.
pub(super) fn resonance(context: &mut Context, gain: f64) -> Result<()> {
    // In an open space, each cell along the way passes on about what the load emits.
    let gain = gain / context.setting.case.mesh.cells_across().sqrt();
    if gain < NEAR_RESONANCE || gain.is_nan() || !is_closed(context) {
        return Ok(());
    }
    let found = format!("the waves are {gain:.0} times as strong as in an open space");
    if gain > AT_RESONANCE {
        return Err(Error::solve(format!("the steady solve does not converge to a true state: {found}; {CAVITY}")));
    }
    context.messages.warn_about_case(format!(
        "the cavity is near a resonance ({found}), so the least change of frequency, mesh or loss changes the amplitude"
    ));
    Ok(())
}

/// Collective. Warns of harmonics that are missing or that the mesh cannot carry.
pub(super) fn nonlinear(context: &mut Context, solution: &Periodic) {
    if !context.setting.case.problem.is_nonlinear() {
        return;
    }
    let cells = &mut context.cells;
    let surveys = cells.scratch.survey(solution).into_iter().enumerate();
    let counts = |cell: usize| !cells.space.lies_in_layer(cell) && !cells.loader.radiates(cell);
    let surveys: Vec<_> = surveys.filter(|(cell, _)| counts(*cell)).collect();
    let warnings = if solution.harmonics.len() == 1 {
        [missing_second_harmonic(context, solution, &surveys), None]
    } else {
        let peak = |n: usize| surveys.iter().map(|(_, survey)| survey.peaks[n]).fold(0.0, f64::max);
        let mut peaks: Vec<_> = (0..solution.harmonics.len()).map(peak).collect();
        context.setting.ranks.world.max_each(&mut peaks);
        let shares: Vec<_> = peaks.iter().map(|peak| peak / peaks[0]).collect();
        let too_few = if let Some(fronts) = &solution.fronts {
            context.error_of_fronts = unsettled_peak(context, fronts, &surveys);
            None
        } else {
            context.error_of_harmonics = shares[shares.len() - 1];
            too_few_harmonics(solution, &shares)
        };
        [too_few, unresolved_harmonics(context, solution, &surveys, &shares)]
    };
    warnings.into_iter().flatten().for_each(|warning| context.messages.warn_about_case(warning));
}

/// Collective. What the strongest wave's peak lacks for want of harmonics or of cells that carry them, over that peak.
fn unsettled_peak(context: &Context, fronts: &[Carried], surveys: &[(usize, CellSurvey)]) -> f64 {
    let world = &context.setting.ranks.world;
    let strength = |(_, survey): &(usize, CellSurvey)| survey.strongest.iter().map(|p| p.norm()).sum::<f64>();
    let [highest] = world.max([surveys.iter().map(strength).fold(0.0, f64::max)]);
    let share = surveys.iter().find(|entry| strength(entry) == highest && highest > 0.0).map(|(cell, survey)| {
        let waveform = Waveform::new(survey.strongest.iter().copied(), true);
        let peak = waveform.largest(16 * survey.strongest.len());
        (waveform.unresolved_peak() / peak).hypot(fronts[*cell].doubt)
    });
    world.max([share.unwrap_or(0.0)])[0]
}

fn too_few_harmonics(solution: &Periodic, shares: &[f64]) -> Option<String> {
    let top = shares[shares.len() - 1];
    (top > TOP_HARMONIC).then(|| {
        format!(
            "the top harmonic, number {}, holds {:.1} % of the fundamental's amplitude, so higher ones are missing, and the \
             peaks and the last harmonics are off; raise `steady.harmonics`",
            solution.period.harmonics,
            100.0 * top
        )
    })
}

/// Collective. A plane wave of amplitude p gains a second harmonic of ½ β k p²/(ρc²) in a unit of length. This adds that
/// up for the strongest wave in each slice, which overstates a focus about twofold.
fn missing_second_harmonic(context: &Context, solution: &Periodic, surveys: &[(usize, CellSurvey)]) -> Option<String> {
    let space = &context.cells.space;
    let period = &solution.period;
    let [lower, upper] = space.part.mesh().bounds();
    let extent: f64 = (0..3).map(|k| (upper[k] - lower[k]) * period.beam[k].abs()).sum();
    let start = (dot(lower, period.beam) + dot(upper, period.beam) - extent) / 2.0;
    let mut rates = [0.0_f64; SLICES];
    for (cell, survey) in surveys {
        let of_model = || space.model(*cell).nonlinearity();
        let nonlinearity =
            space.variation(*cell).map_or_else(of_model, |cell| cell.mean.nonlinearity / cell.mean.alpha);
        let rate = 0.5 * nonlinearity.abs() * survey.peaks[0] * period.angular(1) / space.slowest_speed(*cell);
        let middle = dot(space.center(*cell), period.beam) - start;
        let [first, end] =
            [-0.5, 0.5].map(|side| ((middle + side * space.shapes[*cell].size) / extent * SLICES as f64).round());
        rates.iter_mut().take(end as usize).skip(first as usize).for_each(|highest| *highest = highest.max(rate));
    }
    let share = context.setting.ranks.world.max(rates).iter().sum::<f64>() * extent / SLICES as f64;
    (share > SECOND_HARMONIC).then(|| {
        format!(
            "the medium is nonlinear and the wave is strong, but `steady.harmonics` is 1, so the result is that of a linear \
             medium; the second harmonic may reach {:.0} % of the fundamental; raise `steady.harmonics`",
            100.0 * share.min(0.5)
        )
    })
}

/// Collective. Under a carrier, a harmonic that runs against the beam needs twice the resolution that it would without.
fn unresolved_harmonics(
    context: &Context,
    solution: &Periodic,
    surveys: &[(usize, CellSurvey)],
    shares: &[f64],
) -> Option<String> {
    let Context { setting, cells, .. } = context;
    let period = &solution.period;
    let in_nonlinear = surveys.iter().filter(|(cell, _)| cells.space.model(*cell).is_nonlinear());
    let own =
        in_nonlinear.fold([0.0; 2], |[along, against], (_, survey)| [along + survey.along, against + survey.against]);
    let [along, against] = setting.ranks.world.sum(own);
    let off_beam = (against / along).sqrt();
    let highest = shares.iter().rposition(|share| *share > MATTERS).map_or(1, |index| index + 1);
    let (transit, width) = slowest_cell(setting, cells);
    let cycles = transit * period.frequency * highest as f64 * if period.slowness.is_some() { 2.0 } else { 1.0 };
    let allowed = longest_share(crate::arrangement::highest_degree(&setting.case).space);
    tracing::debug!(off_beam, highest, cycles, allowed, "the harmonics");
    if highest == 1 || cycles <= allowed {
        return None;
    }
    let remedy = format!("cells of at most {:.2e} would carry them", width * allowed / cycles);
    if period.slowness.is_none() {
        return Some(format!(
            "the mesh is too coarse for harmonics up to {highest}, which have no carrier; {remedy}, and so may a `steady.beam`"
        ));
    }
    (off_beam > OFF_BEAM).then(|| {
        format!(
            "a strong echo or crossing beams make the carrier wrong: what runs against or across `steady.beam` has {:.0} % of \
             the amplitude along it, and its higher harmonics are lost; {remedy}",
            100.0 * off_beam
        )
    })
}
