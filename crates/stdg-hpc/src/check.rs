//! What `check` prints: the size of a case, and its physics as they were understood.

use stdg_case::Case;
use stdg_mesh::{describe, length, towards};
use stdg_physics::{Medium, Outline, Signal, Transducer};
use stdg_plot::quantity;
use stdg_steady::Size;

use crate::advice::arrival;
use crate::cells::Cells;
use crate::drive::stated_frequency;
use crate::march;
use crate::media_advice;
use crate::memory::{self, Estimate};
use crate::resolution::slowest_cell;
use crate::setting::Setting;

/// Longer lists of media or transducers are cut off.
const MOST_LISTED: usize = 12;
const DECIBELS_PER_CM: f64 = 11.512925464970229;
/// The seconds for an unknown of a linear march on one core, in 2D and 3D, from `docs/validation.md`.
const OF_MARCH: [f64; 2] = [55e-9, 150e-9];
/// The same in either dimension where it solves for waves, from `docs/performance.md`.
const OF_WAVES: f64 = 12e-9;
/// The same for a steady solve on a box, as a fixed part and one for each cell across, from `docs/steady.md`.
const OF_STEADY: [f64; 2] = [45e-9, 1.3e-9];
/// The same for passes, from `docs/shocks.md`.
const OF_PASSES: f64 = 400e-9;

fn medium(case: &Case, medium: &Medium, frequency: Option<f64>) -> String {
    let model = medium.model;
    let is_nonlinear = model.is_nonlinear() && case.steady.is_none_or(|period| period.harmonics > 1);
    let kind = match (model.is_nonlinear(), is_nonlinear) {
        (false, _) => "linear".into(),
        (true, false) => "nonlinear, but solved as linear with one harmonic".into(),
        _ if medium.profile.is_some() || medium.attenuation.is_none() => "nonlinear".into(),
        _ => format!("nonlinear with B/A = {:.3}", model.gamma / model.alpha - 1.0),
    };
    if medium.profile.is_some() {
        return format!(
            "varies with position, {}, {kind}",
            if medium.attenuates() { "with a loss" } else { "lossless" }
        );
    }
    let Some(law) = medium.attenuation else {
        return format!(
            "a model with the wave speed {:.4}, {}, {kind}",
            model.speed(),
            if model.is_lossy() { "diffusive" } else { "lossless" }
        );
    };
    let at = frequency.unwrap_or(law.at);
    let loss = match law.value {
        0.0 => "lossless".into(),
        _ => format!("{:.3} dB/cm at {} (power {})", law.loss(at) / DECIBELS_PER_CM, quantity(at, "Hz"), law.power),
    };
    format!("{:.0} m/s, {:.0} kg/m³, {loss}, {kind}", model.speed(), model.epsilon)
}

fn transducer(case: &Case, elements: &[Transducer]) -> String {
    let unit = |unit: &'static str| if case.is_physical() { unit } else { "" };
    let Transducer { surface, signal, .. } = &elements[0];
    let shape = match surface.outline {
        Outline::Rectangle([a, b]) => {
            format!("rectangle(s) of {} × {}", quantity(2.0 * a, unit("m")), quantity(2.0 * b, unit("m")))
        }
        Outline::Ring(_) if surface.curvature > 0.0 => {
            format!("bowl(s) {} across", quantity(2.0 * surface.radius(), unit("m")))
        }
        Outline::Ring(_) => format!("piston(s) {} across", quantity(2.0 * surface.radius(), unit("m"))),
    };
    let course = match **signal {
        Signal::Tone { frequency, cycles: None, .. } => {
            format!("a continuous tone of {}", quantity(frequency, unit("Hz")))
        }
        Signal::Tone { frequency, cycles: Some(cycles), .. } => {
            format!("{cycles} cycles of {}", quantity(frequency, unit("Hz")))
        }
        Signal::Formula(_) => "a formula".into(),
        Signal::Samples(ref samples) => {
            format!("a waveform that ends at {}", quantity(samples[samples.len() - 1][0], unit("s")))
        }
    };
    let pressure = elements.iter().map(|element| element.pressure.abs()).fold(0.0, f64::max);
    let squares: f64 = elements.iter().map(|element| element.surface.area() * element.pressure.powi(2)).sum();
    let is_solid = case.is_physical() && (case.mesh.dimension() == 3 || case.mesh.is_axisymmetric());
    let power = quantity(squares / (2.0 * case.problem.background.model.impedance()), "W");
    let power = if is_solid && matches!(**signal, Signal::Tone { .. }) { format!(" ({power})") } else { String::new() };
    let aim = elements[0].focus().map(|focus| format!(", aimed at {}", describe(&focus[..case.mesh.dimension()])));
    format!(
        "{} {shape}, {}{power}, {course}{}",
        elements.len(),
        quantity(pressure, unit("Pa")),
        aim.unwrap_or_default()
    )
}

fn physics(setting: &Setting) -> Vec<String> {
    let case = &setting.case;
    let problem = &case.problem;
    let frequency = stated_frequency(setting);
    let name = |index: usize| index.checked_sub(1).map_or("medium".into(), |region| format!("regions.{region}"));
    let media =
        problem.media().enumerate().map(|(index, of)| format!("{}: {}", name(index), medium(case, of, frequency)));
    let groups = problem.transducers.chunk_by(|a, b| a.key == b.key);
    let drives = groups.map(|elements| format!("{}: {}", elements[0].key, transducer(case, elements)));
    let mut lines: Vec<_> = media.take(MOST_LISTED).chain(drives.take(MOST_LISTED)).collect();
    let sides = problem.conditions.iter().filter(|condition| condition.data.iter().any(|formula| !formula.is_zero()));
    lines.extend(sides.map(|condition| format!("{}: drives the case with its formulas", condition.key)));
    for (key, formulas) in [("source", &problem.source), ("initial", &problem.initial)] {
        lines.extend(
            formulas
                .iter()
                .any(|formula| !formula.is_zero())
                .then(|| format!("{key}: drives the case with its formulas")),
        );
    }
    if case.steady.is_none() {
        let time = |seconds: f64| quantity(seconds, if case.is_physical() { "s" } else { "" });
        let [lower, upper] = case.mesh.bounds();
        let crossing = time(length(towards(lower, upper)) / problem.background.model.speed());
        let focus = arrival(setting)
            .map(|arrival| format!("{} to the focus (with the ramp), ", time(arrival)))
            .unwrap_or_default();
        lines.push(format!(
            "travel times: {focus}{crossing} from corner to corner; the run ends at {}",
            time(case.time.end)
        ));
    }
    lines
}

/// It may be off by a factor of 3, and more for a wave near its shock or in a cavity.
fn seconds(setting: &Setting, unknowns: f64, varying: f64) -> f64 {
    let case = &setting.case;
    let is_nonlinear = case.problem.is_nonlinear();
    let digits = (-case.solver.settings.tolerance.log10() / 4.0).max(0.75);
    let each = match case.steady {
        Some(period) => {
            let dense = if case.mesh.is_box() { 1.0 } else { [20.0, 1000.0][case.mesh.dimension() - 2] };
            if Size::new(&case.mesh, &case.problem, &period, case.degree).calls_for_passes() {
                OF_PASSES * (1.0 + 3.0 * varying) * dense
            } else {
                let rounds = if is_nonlinear && period.harmonics > 1 { 8.0 } else { 1.0 };
                (OF_STEADY[0] + OF_STEADY[1] * case.mesh.cells_across() * (1.0 + 10.0 * varying)) * rounds * dense
            }
        }
        None if march::solves_for_waves(setting) => {
            let corrects = march::slabs(setting).need_corrections(case.solver.settings.tolerance);
            OF_WAVES
                * march::reached_share(setting)
                * (1.0 + f64::from(is_nonlinear) + 1.5 * varying)
                * if corrects { 2.0 * digits } else { 1.0 }
        }
        None => {
            let factors =
                [(is_nonlinear, 2.5), (case.problem.media().any(Medium::attenuates), 1.5), (!case.mesh.is_box(), 2.0)];
            OF_MARCH[case.mesh.dimension() - 2]
                * digits
                * factors.iter().filter(|factor| factor.0).map(|factor| factor.1).product::<f64>()
        }
    };
    let corrects =
        case.problem.transducers.iter().any(|element| element.steering.is_some_and(|steering| steering.is_corrected));
    unknowns * each * if corrects && case.steady.is_some() { 1.7 } else { 1.0 } / setting.ranks.world.size() as f64
}

/// Collective. What `check` prints. Without `cells` they did not fit in memory.
pub(crate) fn report(setting: &Setting, estimate: &Estimate, cells: Option<&Cells>) -> String {
    let case = &setting.case;
    let problem = &setting.case.problem;
    let (unit, count) = case.steady.map_or(("slabs", case.time.slabs), |period| ("harmonics", period.harmonics as u64));
    let unknowns =
        u128::from(case.mesh.cells()) * u128::from(count) * case.degree.unknowns(case.mesh.dimension()) as u128;
    let data = problem.exact.iter().flatten();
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
    let own = cells.map_or(0, |cells| (0..cells.count()).filter(|&cell| cells.space.variation(cell).is_some()).count());
    let varying = setting.ranks.space.sum([own as f64])[0] / case.mesh.cells() as f64;
    let seconds = seconds(setting, unknowns as f64, varying).max(1.0);
    let seconds = seconds.min(1e12);
    let duration = indicatif::HumanDuration(std::time::Duration::from_secs_f64(seconds));
    lines.push(format!("run time: roughly {duration} on {} rank(s){adapts}", estimate.ranks()));
    lines.extend(physics(setting));
    lines.extend(media_advice::report(setting, cells));
    lines.extend(
        estimate
            .check_fits(setting)
            .err()
            .map(|error| format!("It cannot run here, so its data were not sampled: {error}")),
    );
    lines.join("\n")
}
