//! What can be said of a case before solving it.

use stdg_case::Case;
use stdg_formula::Program;
use stdg_mesh::{describe, length, towards};
use stdg_physics::{Signal, Transducer};

use crate::cells::Cells;
use crate::drive::{periods_of_tone, stated_frequency};
use crate::error::{Error, Result};
use crate::setting::Setting;
use crate::{media_advice, resolution};

/// The periods from which a tone counts as long.
const LONG_TONE: f64 = 10.0;
/// A layer of fewer wavelengths than this sends back over 5 % of a wave that comes at 60°.
const THINNEST_LAYER: f64 = 0.7;

/// As in `element 17, at (0.1, 0.2),`, or nothing if the transducer has only one.
fn name(setting: &Setting, elements: &[Transducer], index: usize) -> Option<String> {
    let place = describe(&elements[index].surface.apex[..setting.forms.dimension]);
    (elements.len() > 1).then(|| format!("element {index} (counted from 0), at {place},"))
}

/// Collective. Refuses transducers that miss the mesh.
fn transducers(setting: &Setting, cells: &Cells, warnings: &mut Vec<String>) -> Result<()> {
    let case = &setting.case;
    let all = &case.problem.transducers;
    let mut areas = cells.loader.sheets.areas().to_vec();
    let mut is_damped = vec![0_u8; all.len()];
    let in_layers = (0..cells.count()).filter(|&cell| cells.space.lies_in_layer(cell));
    in_layers.flat_map(|cell| cells.loader.sheets.in_cell(cell)).for_each(|element| is_damped[element] = 1);
    setting.ranks.space.sum_each(&mut areas);
    setting.ranks.space.max_each(&mut is_damped);
    let mut first = 0;
    for elements in all.chunk_by(|a, b| a.key == b.key) {
        let key = &elements[0].key;
        let shares: Vec<_> =
            elements.iter().zip(&areas[first..]).map(|(element, area)| area / element.surface.area()).collect();
        let inside = shares.iter().sum::<f64>() / shares.len() as f64;
        let outside: Vec<_> = (0..shares.len()).filter(|&index| shares[index] < 0.99).collect();
        if inside == 0.0 {
            let [lower, upper] = case.mesh.bounds().map(|corner| describe(&corner[..setting.forms.dimension]));
            let place = describe(&elements[0].surface.apex[..setting.forms.dimension]);
            let cause = format!(
                "lies outside the mesh; a bare length is in metres. It is at {place}, and the mesh between {lower} and {upper}"
            );
            return Err(Error::input(case.blame(key, cause)));
        } else if let Some(&index) = outside.first() {
            let more = outside.len() - 1;
            let which = name(setting, elements, index).map(|name| format!("; {name} and {more} more reach outside"));
            let cause = format!("only {:.0} % of its surface lies inside the mesh", (100.0 * inside).min(99.0));
            warnings.push(case.blame(key, cause + &which.unwrap_or_default()));
        }
        let damped: Vec<_> = (0..elements.len()).filter(|&index| is_damped[first + index] > 0).collect();
        if let Some(&index) = damped.first() {
            let which =
                name(setting, elements, index).map(|name| format!(" That is {name} and {} more.", damped.len() - 1));
            let cause = "a transducer touches a cell of an absorbing layer, which damps its wave; enlarge the mesh.";
            warnings.push(case.blame(key, cause.to_owned() + &which.unwrap_or_default()));
        }
        first += elements.len();
    }
    Ok(())
}

/// Collective.
fn layers(setting: &Setting, cells: &Cells, warnings: &mut Vec<String>) {
    let case = &setting.case;
    let wavelength =
        stated_frequency(setting).map_or(0.0, |frequency| case.problem.background.model.speed() / frequency);
    let mut layers = case.problem.conditions.iter().filter_map(|condition| Some((&condition.key, condition.layer?)));
    // A wave along a single row of cells meets its layer head on, and then any thickness works.
    let is_duct = case.mesh.cells_across() >= case.mesh.cells() as f64;
    if let Some((key, thickness)) = layers.find(|layer| layer.1 < THINNEST_LAYER * wavelength && !is_duct) {
        let cause = format!(
            "is only {:.2} wavelengths thick, so it sends oblique waves back; make it two wavelengths, or {:.2e}",
            thickness / wavelength,
            2.0 * wavelength
        );
        warnings.push(case.blame(&format!("{key}.layer"), cause));
    }
    let space = &cells.space;
    let is_damped =
        |&(cell, reference): &(u64, _)| space.part.local(cell).is_some_and(|cell| space.is_damped(cell, reference));
    let damped = case.output.probes.iter().position(|(_, probe)| probe.cells.iter().any(is_damped));
    if let [from_end @ (1..)] =
        setting.ranks.space.max([damped.map_or(0, |index| case.output.probes.len() - index) as u64])
    {
        let (name, _) = &case.output.probes[case.output.probes.len() - from_end as usize];
        let cause =
            "lies in an absorbing layer, where the wave is damped on purpose; move the probe, or enlarge the mesh";
        warnings.push(case.blame(&format!("output.probes.{name}"), cause));
    }
}

/// The time by which the middle of each element's wave has come to its focus along a straight line, if that is in the mesh.
pub(crate) fn arrival(setting: &Setting) -> Option<f64> {
    let case = &setting.case;
    let of_element = |element: &Transducer| {
        let focus = element.focus().filter(|&focus| element.pressure != 0.0 && !case.mesh.locate(focus).is_empty())?;
        let rise = match *element.signal {
            Signal::Tone { frequency, ramp_cycles, .. } => (ramp_cycles + 0.5) / frequency,
            _ => 0.0,
        };
        Some(
            element.start()
                + rise
                + length(towards(element.surface.apex, focus)) / case.problem.background.model.speed(),
        )
    };
    case.problem.transducers.iter().filter_map(of_element).reduce(f64::max)
}

/// Collective. Refuses regions and transducers that miss the mesh, and returns warnings.
pub(crate) fn examine(setting: &Setting, cells: &Cells) -> Result<Vec<String>> {
    let case = &setting.case;
    let group = &setting.ranks.space;
    let mut warnings = media_advice::examine(setting, cells)?;
    transducers(setting, cells, &mut warnings)?;
    layers(setting, cells, &mut warnings);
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
    resolution::examine(setting, cells, &mut warnings);
    let is_cut_off =
        |arrival: &f64| case.steady.is_none() && case.output.statistics.is_some() && *arrival > case.time.end;
    if let Some(arrival) = arrival(setting).filter(is_cut_off) {
        let cause = format!(
            "the wave is at its focus only at about {arrival:.2e}, so the statistics miss it; end the run later"
        );
        warnings.push(case.blame("time.end", cause));
    }
    if periods_of_tone(case).is_some_and(|periods| periods >= LONG_TONE) {
        tracing::info!(
            "the drive is a long tone; `steady` in place of `time` finds the state that it settles into much faster"
        );
    }
    Ok(warnings)
}

/// The largest κ of any medium, where a crest runs at c (1 + κp).
pub(crate) fn strongest_nonlinearity(case: &Case) -> f64 {
    case.problem.media().map(|medium| medium.model.nonlinearity().abs()).fold(0.0, f64::max)
}

/// A warning if a real medium needs more than the quadratic terms at this pressure. The cubic ones change the
/// steepening by about κp/2, which is 5 % at the limit.
pub(crate) fn beyond_the_model(case: &Case, pressure: f64) -> Option<String> {
    let limit = 0.1 / strongest_nonlinearity(case);
    (case.is_physical() && pressure > limit).then(|| {
        format!(
            "the pressure reaches {:.0} MPa, and the quadratic model ends at {:.0} MPa in these media: the terms that it \
             leaves out would change the steepening by over 5 %",
            pressure / 1e6,
            limit / 1e6
        )
    })
}
