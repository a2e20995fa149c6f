//! The sections of the page, one for each file of a run.

use std::path::{Path, PathBuf};

use serde_json::Value;
use stdg_output::field_file::{Field, FieldFile, Snapshot};
use stdg_output::{cannot, read_columns, replace};

use crate::chart::{self, Axis, Curve, Scale};
use crate::raster::{self, Plane};
use crate::spectrum::spectrum;

const MOST_SNAPSHOTS: usize = 4;
const STYLE: &str = "body{font-family:sans-serif;margin:2em;color:#222}section{display:flex;flex-wrap:wrap;gap:1em}\
                     figure{margin:0}figcaption{text-align:center;font-weight:bold;max-width:620px;overflow-wrap:anywhere}\
                     svg{max-width:100%;height:auto}th{text-align:left;padding-right:1em;vertical-align:top}";

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

struct Page<'a> {
    directory: &'a Path,
    summary: Value,
    html: String,
}

impl Page<'_> {
    /// Units are known only where the case gave a medium.
    fn axis(&self, name: &str, unit: &'static str) -> Axis {
        Axis { name: name.into(), unit: if self.summary["units"] == "SI" { unit } else { "" } }
    }

    fn section(&mut self, heading: &str, figures: Vec<(String, String)>) {
        self.html += &format!("<h2>{}</h2><section>", escape(heading));
        figures.iter().for_each(|(caption, svg)| {
            self.html += &format!("<figure><figcaption>{}</figcaption>{svg}</figure>\n", escape(caption))
        });
        self.html += "</section>\n";
    }

    fn overview(&mut self) {
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let facts = [
            ("status", "/status"),
            ("error", "/error"),
            ("cells", "/mesh/cells"),
            if self.summary["steady"].is_object() { ("harmonics", "/steady/harmonics") } else { ("slabs", "/slabs") },
            ("unknowns", "/unknowns"),
            ("ranks", "/ranks"),
        ];
        let facts = facts.into_iter().filter_map(|(name, pointer)| Some((name, self.summary.pointer(pointer)?)));
        let warnings = self.summary["warnings"].as_array().into_iter().flatten().map(|warning| ("warning", warning));
        let rows: String =
            facts.chain(warnings).map(|(name, value)| format!("<tr><th>{name}<td>{}", escape(&plain(value)))).collect();
        self.html += &format!("<table>{rows}</table>\n");
        if self.summary["units"] != "SI" {
            self.html += "<p>The case gives a model and no medium, so all axes are in the case's own units.</p>\n";
        }
    }

    fn functionals(&mut self, path: &Path) -> Result<(), String> {
        let table = read_columns(path)?;
        let volume = self.summary["mesh"]["dimension"] == 3 || self.summary["mesh"]["axisymmetric"] == true;
        let units = if volume { ["Pa·m³", "m⁵/s²"] } else { ["Pa·m²", "m⁴/s²"] };
        let figure = |i: usize| {
            let chart = chart::lines(
                &self.axis("t", "s"),
                &table[0].1,
                &self.axis(&table[i + 1].0, units[i]),
                &table[i + 1..i + 2],
                Scale::Linear,
            )?;
            Ok((["P = ∫ p", "E = ∫ v·v"][i].into(), chart))
        };
        let figures = (0..2).map(figure).collect::<Result<_, String>>()?;
        self.section("Functionals", figures);
        Ok(())
    }

    fn probes(&mut self, path: &Path) -> Result<(), String> {
        let table = read_columns(path)?;
        let time = self.axis("t", "s");
        if table[0].1.len() <= 2 {
            return Ok(());
        }
        for probe in table[1..].chunk_by(|_, next| !next.0.ends_with(".p")) {
            let velocities: Vec<_> = probe[1..]
                .iter()
                .map(|(name, values)| (name.rsplit('.').next().unwrap_or_default().into(), values.clone()))
                .collect();
            let (frequencies, amplitudes) = spectrum(&table[0].1, &probe[0].1);
            let frequency = self.axis("frequency", "Hz");
            let amplitude = self.axis("amplitude of p", "Pa");
            let figures = vec![
                (
                    "Pressure".into(),
                    chart::lines(&time, &table[0].1, &self.axis("p", "Pa"), &probe[..1], Scale::Linear)?,
                ),
                (
                    "Spectrum, with a Hann window".into(),
                    chart::lines(
                        &frequency,
                        &frequencies,
                        &amplitude,
                        &[(String::new(), amplitudes)],
                        Scale::Logarithmic,
                    )?,
                ),
                (
                    "Velocity".into(),
                    chart::lines(&time, &table[0].1, &self.axis("v", "m/s"), &velocities, Scale::Linear)?,
                ),
            ];
            self.section(
                &format!("Probe {}", probe[0].0.strip_suffix(".p").unwrap_or_default().trim_start_matches('\'')),
                figures,
            );
        }
        Ok(())
    }

    fn line(&mut self, path: &Path, name: &str) -> Result<(), String> {
        let table = read_columns(path)?;
        let (place, values) = table.split_at(table.iter().take_while(|column| column.0.len() == 1).count());
        let moving: Vec<_> = place.iter().filter(|(_, x)| x.first() != x.last()).collect();
        let from_start = |i: usize| moving.iter().map(|(_, x)| (x[i] - x[0]).powi(2)).sum::<f64>().sqrt();
        let (label, along) = if let [only] = moving[..] {
            only.clone()
        } else {
            ("distance".into(), (0..table[0].1.len()).map(from_start).collect())
        };
        let mut figures = Vec::new();
        for (caption, numbered) in [("Peaks and root mean square", false), ("Harmonics", true)] {
            let wanted = |column: &&Curve| {
                column.0.strip_prefix("p_").is_some_and(|rest| rest.parse::<u32>().is_ok() == numbered)
            };
            let curves: Vec<_> = values.iter().filter(wanted).take(8).cloned().collect();
            if !curves.is_empty() {
                figures.push((
                    caption.into(),
                    chart::lines(&self.axis(&label, "m"), &along, &self.axis("p", "Pa"), &curves, Scale::Linear)?,
                ));
            }
        }
        self.section(&format!("Line {name}"), figures);
        Ok(())
    }

    /// In 3D, the first `slices` planes through the largest value of `guide`.
    fn maps(
        &self,
        snapshot: &Snapshot,
        guide: &Field,
        (field, label): (&Field, Axis),
        slices: usize,
    ) -> Result<Vec<(String, String)>, String> {
        let planes = if snapshot.dimension == 2 {
            vec![Plane::FLAT]
        } else {
            Plane::through(snapshot.hottest(guide))[..slices].to_vec()
        };
        let when = snapshot.time.map_or_else(String::new, |time| format!(" at {}", self.axis("t", "s").equals(time)));
        let figure = |plane: Plane| {
            let name = |axis: usize| self.axis(["x", "y", "z"][axis], "m");
            let cut = plane.cut.map_or_else(String::new, |(axis, place)| format!(", {}", name(axis).equals(place)));
            Ok((
                format!("{}{when}{cut}", label.name),
                chart::map(&plane.axes.map(name), &label, &raster::draw(snapshot, field, plane))?,
            ))
        };
        planes.into_iter().map(figure).collect()
    }

    fn fields(&mut self, path: &Path) -> Result<(), String> {
        let file = FieldFile::open(path)?;
        let mut pressures = Vec::new();
        let mut degrees = Vec::new();
        let mut steps: Vec<_> =
            (1..=MOST_SNAPSHOTS).map(|i| ((file.steps().max(1) - 1) * i).div_ceil(MOST_SNAPSHOTS)).collect();
        steps.dedup();
        for &step in &steps {
            let snapshot = file.snapshot(step)?;
            let pressure = file.field(&snapshot, "pressure")?;
            pressures.extend(self.maps(&snapshot, &pressure, (&pressure, self.axis("pressure", "Pa")), 2)?);
            // Without adaptivity the degrees are the same at all times.
            if self.summary["adaptivity"].as_array().is_some_and(|solves| !solves.is_empty()) || step == steps[0] {
                let names = if self.summary["steady"].is_object() { 1 } else { 2 };
                for name in ["degree_space", "degree_time"].into_iter().take(names) {
                    degrees.extend(self.maps(
                        &snapshot,
                        &pressure,
                        (&file.field(&snapshot, name)?, self.axis(name, "")),
                        1,
                    )?);
                }
            }
        }
        self.section("Pressure", pressures);
        self.section("Degrees", degrees);
        Ok(())
    }

    fn statistics(&mut self, path: &Path) -> Result<(), String> {
        let file = FieldFile::open(path)?;
        let snapshot = file.snapshot(0)?;
        let mut figures = Vec::new();
        let guide = file.field(&snapshot, "p_max")?;
        for (name, unit) in
            [("p_max", "Pa"), ("p_min", "Pa"), ("p_1", "Pa"), ("p_2", "Pa"), ("intensity", "W/m²"), ("heating", "W/m³")]
        {
            let Ok(field) = file.field(&snapshot, name) else { continue };
            figures.extend(self.maps(
                &snapshot,
                &guide,
                (&field, self.axis(name, unit)),
                if name == "p_max" { 3 } else { 1 },
            )?);
        }
        self.section("Statistics", figures);
        Ok(())
    }
}

/// Draws the results in `directory`, and returns the page's path.
pub fn draw(directory: &Path) -> Result<PathBuf, String> {
    let path = directory.join("summary.json");
    let text = std::fs::read_to_string(&path)
        .map_err(cannot("read", &path))
        .map_err(|cause| cause + "; is this the directory of a finished run?")?;
    let mut page =
        Page { directory, summary: serde_json::from_str(&text).map_err(cannot("read", &path))?, html: String::new() };
    page.overview();
    let files: Vec<String> = serde_json::from_value(page.summary["files"].clone()).map_err(cannot("read", &path))?;
    for file in &files {
        let path = &page.directory.join(file);
        match file.as_str() {
            _ if !path.exists() => page.html += &format!("<p>{} is missing.</p>\n", escape(file)),
            "functionals.csv" => page.functionals(path)?,
            "probes.csv" => page.probes(path)?,
            "fields.vtkhdf" => page.fields(path)?,
            "statistics.vtkhdf" => page.statistics(path)?,
            _ => file
                .strip_prefix("line_")
                .and_then(|rest| rest.strip_suffix(".csv"))
                .map_or(Ok(()), |name| page.line(path, name))?,
        }
    }
    if !files.iter().any(|file| file.ends_with(".vtkhdf")) {
        page.html += "<p>For maps, run with <code>--set output.fields.every=N</code>.</p>\n";
    }
    let whole = directory.canonicalize().unwrap_or_default();
    let title = escape(&whole.file_name().unwrap_or_default().to_string_lossy());
    let target = directory.join("plots.html");
    let head = format!(
        "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><title>{title}</title><style>{STYLE}</style>\n<h1>{title}</h1>\n"
    );
    replace(&target, &(head + &page.html + "</html>\n")).map(|()| target)
}
