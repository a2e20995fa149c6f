//! The focus: where the pressure is highest, and how large that spot is.

mod field;
mod search;
mod size;

use serde_json::{Value, json};
use stdg_measure::Maps;

use self::field::Field;
use self::search::Found;
use self::size::Size;
use crate::cells::Cells;
use crate::drive::stated_frequency;
use crate::setting::Setting;

const P_MAX: usize = 0;
const P_MIN: usize = 1;

/// Collective. The summary's `peak`. Absorbing layers, the cells of transducers and all that is not `within` are left
/// out, and so there may be none.
pub(crate) fn describe(setting: &Setting, cells: &Cells, maps: &Maps) -> Option<Value> {
    let case = &setting.case;
    let dimension = setting.forms.dimension;
    let field = Field::new(setting, cells, maps);
    let [highest, lowest] = [P_MAX, P_MIN].map(|column| search::everywhere(&field, column));
    let Found { value: pressure, point } = highest?;
    let negative_pressure = lowest.map_or(0.0, |found| found.value.max(0.0));
    let frequency = case.frequencies.iter().copied().reduce(f64::min).or_else(|| stated_frequency(setting));
    let mechanical_index = |negative: f64| frequency.map(|frequency| negative / 1e6 / (frequency / 1e6).sqrt());
    let size = Size::around(&field, point, pressure);
    let intensity = maps.column("intensity").map(|column| field.values(column, &[point])[0]);
    let mut peak = json!({
        "pressure": pressure,
        "position": point[..dimension],
        "length_6db": size.length,
        "width_6db": size.widths[0],
        "widths_6db": size.widths,
        "volume_6db": size.volumes[0],
        "volume_3db": size.volumes[1],
        "negative_pressure": negative_pressure,
        "mechanical_index": mechanical_index(negative_pressure),
        "intensity": intensity,
    });
    if let Some((intensity, duty)) = intensity.zip(pulse_duty(setting)) {
        peak["pulse_average_intensity"] = (intensity / duty).into();
    }
    if !case.problem.regions.is_empty() {
        let [highest, lowest] = [P_MAX, P_MIN].map(|column| search::by_medium(&field, column));
        let of_medium = |(medium, (highest, lowest)): (usize, (Option<Found>, Option<Found>))| {
            let negative = lowest.map(|found| found.value.max(0.0));
            let place = |found: Found| -> Vec<f64> { found.point[..dimension].into() };
            json!({
                "key": medium.checked_sub(1).map_or("medium".into(), |region| format!("regions.{region}")),
                "pressure": highest.map(|found| found.value),
                "position": highest.map(place),
                "negative_pressure": negative,
                "mechanical_index": negative.and_then(mechanical_index),
            })
        };
        let mut all: Vec<_> = highest.into_iter().zip(lowest).enumerate().map(of_medium).collect();
        peak["background"] = all.remove(0);
        peak["regions"] = all.into();
    }
    Some(peak)
}

/// The length of the drive's pulse over that of the statistics, if it is a pulse.
fn pulse_duty(setting: &Setting) -> Option<f64> {
    let case = &setting.case;
    let averaging = case.output.statistics.filter(|_| case.steady.is_none())?;
    let first = case.problem.transducers.iter().find(|element| element.pressure != 0.0)?;
    Some(first.signal.pulse_duration(case.time.end)? / (averaging.cut(case.time.end) - averaging.from))
}
