//! The charts of the tables: probes, lines, the temperature and the functionals.

use std::path::Path;

use stdg_output::read_columns;

use crate::chart::{self, Curve, Scale};
use crate::results::{Figure, Results, varies};
use crate::spectrum::spectrum;

const MOST_PROBES: usize = 12;

fn largest(curves: &[Curve]) -> f64 {
    curves.iter().flat_map(|curve| &curve.1).fold(0.0, |largest, value| largest.max(value.abs()))
}

/// The figures of each probe, with its name.
pub(super) fn probes(results: &Results, path: &Path) -> Result<Vec<(String, Vec<Figure>)>, String> {
    let table = read_columns(path)?;
    let (time, times) = (results.axis("time", "s"), &table[0].1);
    let of_probe = |probe: &[Curve]| {
        let mut figures = Vec::new();
        if varies(&probe[0].1, 0.0) {
            let caption = if results.is_steady() { "Pressure over one period" } else { "Pressure over time" };
            figures.push(Figure::new(
                caption,
                chart::lines(&time, times, &results.axis("pressure", "Pa"), &probe[..1], Scale::Linear)?,
            ));
        }
        if let Some(found) =
            spectrum(times, &probe[0].1, results.frequency()).filter(|_| !figures.is_empty() && !results.is_sine())
        {
            let [from, to] = found.interval.map(|time| results.quantity(time.max(0.0), "s"));
            let (caption, scale) = match found.is_discrete {
                true => ("Amplitudes of the harmonics", Scale::Stems),
                false => ("Spectrum, as the amplitude of a tone that lasts", Scale::Logarithmic),
            };
            let [x, y] = [results.axis("frequency", "Hz"), results.axis("amplitude", "Pa")];
            let drawing = chart::lines(&x, &found.frequencies, &y, &[(String::new(), found.amplitudes)], scale)?;
            figures.push(Figure::new(format!("{caption} from {from} to {to}"), drawing));
        }
        let moving = probe[1..].iter().filter(|(_, values)| varies(values, 1e3 * largest(&probe[1..])));
        let velocities: Vec<_> =
            moving.map(|(name, values)| (format!("along {}", &name[name.len() - 1..]), values.clone())).collect();
        if !velocities.is_empty() && !results.is_sine() {
            let drawing = chart::lines(&time, times, &results.axis("velocity", "m/s"), &velocities, Scale::Linear)?;
            figures.push(Figure::new("Particle velocity over time", drawing));
        }
        Ok((probe[0].0.strip_suffix(".p").unwrap_or_default().trim_start_matches('\'').into(), figures))
    };
    table[1..]
        .chunk_by(|_, next| [".vx", ".vy", ".vz"].iter().any(|end| next.0.ends_with(end)))
        .take(MOST_PROBES)
        .map(of_probe)
        .collect()
}

pub(super) fn line(results: &Results, path: &Path) -> Result<Vec<Figure>, String> {
    let table = read_columns(path)?;
    let (place, values) = table.split_at(table.iter().take_while(|column| column.0.len() == 1).count());
    let moving: Vec<_> = place.iter().filter(|(_, x)| x.first() != x.last()).collect();
    let from_start = |i: usize| moving.iter().map(|(_, x)| (x[i] - x[0]).powi(2)).sum::<f64>().sqrt();
    let (label, along) = match moving[..] {
        [(name, y)] if name == "y" && results.summary["mesh"]["axisymmetric"] == true => ("r".into(), y.clone()),
        [only] => only.clone(),
        _ => ("distance".into(), (0..table[0].1.len()).map(from_start).collect()),
    };
    let named = |name: &str, words: String| Some((words, values.iter().find(|column| column.0 == name)?.1.clone()));
    let peaks = [("p_max", "positive peak"), ("p_min", "negative peak"), ("p_rms", "root mean square")];
    let peaks: Vec<_> = peaks.into_iter().filter_map(|(name, words)| named(name, words.into())).collect();
    let mut harmonics: Vec<_> = (1..=8).filter_map(|n| named(&format!("p_{n}"), format!("harmonic {n}"))).collect();
    harmonics.retain(|curve| largest(std::slice::from_ref(curve)) > 3e-3 * largest(&peaks));
    let charts = match results.is_sine() {
        true => vec![("Pressure amplitude", harmonics)],
        false => vec![("Peak pressures", peaks), ("Amplitudes of the harmonics", harmonics)],
    };
    let figure = |(caption, curves): (&str, Vec<Curve>)| {
        let drawing =
            chart::lines(&results.axis(&label, "m"), &along, &results.axis("pressure", "Pa"), &curves, Scale::Linear)?;
        Ok(Figure::new(format!("{caption} along the line{}", results.interval()), drawing))
    };
    charts.into_iter().filter(|(_, curves)| curves.iter().any(|curve| varies(&curve.1, 0.0))).map(figure).collect()
}

pub(super) fn temperature(results: &Results, path: &Path) -> Result<Option<Figure>, String> {
    let table = read_columns(path)?;
    let at_probes = table
        .iter()
        .filter_map(|(name, values)| Some((format!("probe {}", name.strip_suffix(".temperature")?), values.clone())));
    let curves: Vec<_> = [("hottest point".into(), table[1].1.clone())].into_iter().chain(at_probes).take(8).collect();
    let drawing = chart::lines(
        &results.axis("time", "s"),
        &table[0].1,
        &results.axis("temperature", "°C"),
        &curves,
        Scale::Linear,
    )?;
    Ok(varies(&table[1].1, 0.0).then(|| Figure::new("Temperature over time", drawing)))
}

pub(super) fn functionals(results: &Results, path: &Path) -> Result<Vec<Figure>, String> {
    let table = read_columns(path)?;
    let is_solid = results.summary["mesh"]["dimension"] == 3 || results.summary["mesh"]["axisymmetric"] == true;
    let units = if is_solid { ["Pa·m³", "m⁵/s²"] } else { ["Pa·m²", "m⁴/s²"] };
    let captions =
        ["P, the integral of the pressure over the mesh", "E, the integral of the squared velocity over the mesh"];
    let figure = |(curve, (caption, unit)): (&Curve, (&str, &'static str))| {
        let [x, y] = [results.axis("time", "s"), results.axis(&curve.0, unit)];
        Ok(Figure::new(caption, chart::lines(&x, &table[0].1, &y, std::slice::from_ref(curve), Scale::Linear)?))
    };
    table[1..]
        .iter()
        .zip(captions.into_iter().zip(units))
        .filter(|(curve, _)| varies(&curve.1, 0.0))
        .map(figure)
        .collect()
}
