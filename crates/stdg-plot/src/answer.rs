//! The answer of a run in words, for the terminal and for the top of the page.

use serde_json::Value;

/// A number in at most four digits.
pub(crate) fn short(value: &f64) -> String {
    let rounded = format!("{value:.3e}").parse().unwrap_or(*value) + 0.0;
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// The power of a thousand to divide values up to `largest` by, and the unit then.
pub(crate) fn scaled(largest: f64, unit: &str) -> (f64, String) {
    let power = if largest > 0.0 { (largest.log10() / 3.0).floor() as i32 } else { 0 };
    let takes_prefix = ["s", "m", "Hz", "Pa", "W", "m/s", "W/m²", "W/m³"].contains(&unit);
    match ["p", "n", "µ", "m", "", "k", "M", "G"].get((power + 4) as usize) {
        Some(prefix) if takes_prefix => (1e3_f64.powi(power), format!("{prefix}{unit}")),
        _ if (1e-2..1e4).contains(&largest) || power == 0 => (1.0, unit.into()),
        _ => (1e3_f64.powi(power), format!("×1e{} {unit}", 3 * power).trim_end().into()),
    }
}

/// As in `1.094 MPa`. Without a unit it is the number alone.
pub fn quantity(value: f64, unit: &str) -> String {
    let (divisor, unit) = if unit.is_empty() { (1.0, String::new()) } else { scaled(value.abs(), unit) };
    format!("{} {unit}", short(&(value / divisor))).trim_end().into()
}

struct Words<'a> {
    summary: &'a Value,
}

impl Words<'_> {
    /// Units are known only where the case gave a medium.
    fn of(&self, value: &Value, unit: &str) -> Option<String> {
        Some(quantity(value.as_f64()?, if self.summary["units"] == "SI" { unit } else { "" }))
    }

    fn place(&self, position: &Value) -> Option<String> {
        let (factor, unit) = if self.summary["units"] == "SI" { (1e3, " mm") } else { (1.0, "") };
        let coordinate = |x: &Value| short(&((x.as_f64().unwrap_or(0.0) * factor * 100.0).round() / 100.0));
        Some(format!("({}){unit}", position.as_array()?.iter().map(coordinate).collect::<Vec<_>>().join(", ")))
    }

    fn volume(&self, value: &Value) -> Option<String> {
        let mesh = &self.summary["mesh"];
        let (factor, unit) =
            match (self.summary["units"] == "SI", mesh["dimension"] == 3 || mesh["axisymmetric"] == true) {
                (true, true) => (1e9, " mm³"),
                (true, false) => (1e6, " mm²"),
                _ => (1.0, ""),
            };
        Some(format!("{}{unit}", short(&(value.as_f64()? * factor))))
    }

    fn peak(&self, peak: &Value) -> Option<String> {
        Some(format!("{} at {}", self.of(&peak["pressure"], "Pa")?, self.place(&peak["position"])?))
    }

    fn size(&self, peak: &Value) -> Option<String> {
        let parts = [
            self.of(&peak["length_6db"], "m").map(|length| length + " long"),
            self.of(&peak["width_6db"], "m").map(|width| width + " wide"),
            self.volume(&peak["volume_6db"]),
        ];
        let subject = if parts.iter().any(Option::is_some) { "the rest" } else { "it" };
        let cut = parts.contains(&None).then(|| format!("{subject} reaches a layer or the end of the mesh"));
        peak.is_object().then(|| parts.into_iter().chain([cut]).flatten().collect::<Vec<_>>().join(", "))
    }

    fn temperature(&self, heat: &Value) -> Option<String> {
        let [temperature, time] = [heat["temperature"].as_f64()?, heat["time"].as_f64()?];
        Some(format!("{temperature:.2} °C at {}, after {}", self.place(&heat["position"])?, quantity(time, "s")))
    }
}

/// The names and the values of what a user asks first, from `summary.json`.
pub fn answer(summary: &Value) -> Vec<(String, String)> {
    let words = Words { summary };
    let (peak, heat) = (&summary["peak"], &summary["heat"]);
    let regions = peak["regions"].as_array().filter(|regions| regions.len() <= 8).into_iter().flatten();
    let mut lines = vec![("peak pressure".into(), words.peak(peak)), ("−6 dB size".into(), words.size(peak))];
    lines.extend(
        regions.map(|region| (format!("peak in {}", region["key"].as_str().unwrap_or("")), words.peak(region))),
    );
    let index = peak["mechanical_index"].as_f64().filter(|_| summary["units"] == "SI");
    let dose = heat["dose"].as_f64().zip(words.volume(&heat["lesion_volume"]));
    let error =
        summary["estimated_error"].as_f64().map(|error| format!("{:.1e}", 100.0 * error).parse().unwrap_or(0.0));
    lines.extend(
        [
            ("negative peak", words.of(&peak["negative_pressure"], "Pa")),
            ("mechanical index", index.map(|index| short(&index))),
            ("temperature", words.temperature(heat)),
            ("thermal dose", dose.map(|(dose, lesion)| format!("{} min at 43 °C; lesion {lesion}", short(&dose)))),
            ("estimated error of the pressure", error.map(|error: f64| format!("{} %", short(&error)))),
        ]
        .map(|(name, words)| (name.into(), words)),
    );
    lines.into_iter().filter_map(|(name, words)| Some((name, words?))).collect()
}
