//! The page: the answer first, and the solver's figures last.

use std::path::{Path, PathBuf};

use serde_json::Value;
use stdg_output::replace;

use crate::answer::answer;
use crate::chart::{Stroke, escape};
use crate::curves;
use crate::maps::{self, Statistics};
use crate::results::{Figure, Results};

const STYLE: &str = "body{font-family:sans-serif;margin:2em;color:#222;background:#fff}section{display:flex;flex-wrap:wrap;gap:1em}\
                     figure{margin:0}figcaption{text-align:center;font-weight:bold;max-width:620px;overflow-wrap:anywhere}\
                     figure>svg{max-width:100%;height:auto}th{text-align:left;padding-right:1em;vertical-align:top}\
                     .warning{background:#fff3cd;border-left:4px solid #d90;padding:.4em .8em;max-width:70em}\
                     .key{margin:.4em 0;max-width:78em}figure .key{text-align:center;max-width:620px}\
                     .key span{margin-right:1.2em;display:inline-block}.key svg{vertical-align:middle}\
                     .decibel,#decibels:checked~section .linear{display:none}#decibels:checked~section .decibel{display:block}";
const KEY: [(Stroke, &str); 7] = [
    (Stroke::Peak, "peak"),
    (Stroke::Contour, "−6 dB"),
    (Stroke::Transducer, "transducer"),
    (Stroke::Region, "region"),
    (Stroke::Layer, "front of the absorbing layer"),
    (Stroke::Probe, "probe"),
    (Stroke::Line, "line"),
];

/// Nothing, if there are no figures. `above` is HTML.
fn section(heading: &str, above: &str, figures: Vec<Figure>) -> String {
    let figure = |Figure { caption, drawing, class }: Figure| {
        let class = if class.is_empty() { String::new() } else { format!(" class={class}") };
        format!("<figure{class}><figcaption>{}</figcaption>{drawing}</figure>\n", escape(&caption))
    };
    let figures: String = figures.into_iter().map(figure).collect();
    if figures.is_empty() {
        figures
    } else {
        format!("<h2>{}</h2>{above}<section>{figures}</section>\n", escape(heading))
    }
}

fn table(rows: impl IntoIterator<Item = (String, String)>) -> String {
    let rows: String =
        rows.into_iter().map(|(name, value)| format!("<tr><th>{}<td>{}", escape(&name), escape(&value))).collect();
    format!("<table>{rows}</table>\n")
}

fn facts(summary: &Value, pointers: &[(&str, &str)]) -> Vec<(String, String)> {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    pointers.iter().filter_map(|&(name, pointer)| Some((name.into(), plain(summary.pointer(pointer)?)))).collect()
}

fn opening(results: &Results) -> String {
    let summary = &results.summary;
    let failure = if summary["status"] == "done" {
        Vec::new()
    } else {
        facts(summary, &[("status", "/status"), ("error", "/error")])
    };
    let mut html = table(failure.into_iter().chain(answer(summary)));
    for warning in summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str) {
        html += &format!("<p class=warning><b>Warning:</b> {}</p>\n", escape(warning));
    }
    for file in results.files.iter().filter(|file| results.path(file).is_none()) {
        html += &format!("<p>{} is missing.</p>\n", escape(file));
    }
    if summary["units"] != "SI" {
        html += "<p>The case gives a model and no medium, so all axes are in the case's own units.</p>\n";
    }
    if !results.files.iter().any(|file| file.ends_with(".vtkhdf")) {
        html += "<p>For maps, run with <code>--set output.statistics={}</code> or <code>--set output.fields.every=N</code>.</p>\n";
    }
    html
}

fn body(results: &Results) -> Result<String, String> {
    let mut html = opening(results);
    let statistics = results.path("statistics.vtkhdf").map(|path| Statistics::draw(results, &path)).transpose()?;
    let Statistics { pressure, mut heat, others, strokes } = statistics.unwrap_or_default();
    let entry = |(stroke, name): &(Stroke, &str)| format!("<span>{} {name}</span>", stroke.sample());
    let key: String = KEY.iter().filter(|(stroke, _)| strokes.contains(stroke)).map(entry).collect();
    let switch = "<input type=checkbox id=decibels><label for=decibels>in decibels</label>";
    html += &section("Pressure map", &format!("{switch}<p class=key>{key}</p>"), pressure);
    heat.extend(results.path("heat.csv").map(|path| curves::temperature(results, &path)).transpose()?.flatten());
    html += &section("Temperature", "", heat);

    let [snapshots, degrees] =
        results.path("fields.vtkhdf").map(|path| maps::fields(results, &path)).transpose()?.unwrap_or_default();
    let mut snapshots = section("Snapshots", "", snapshots);
    if strokes.is_empty() {
        html += &std::mem::take(&mut snapshots);
    }
    for file in &results.files {
        if let Some((name, path)) =
            file.strip_prefix("line_").and_then(|rest| rest.strip_suffix(".csv")).zip(results.path(file))
        {
            html += &section(&format!("Line {name}"), "", curves::line(results, &path)?);
        }
    }
    for (name, figures) in
        results.path("probes.csv").map(|path| curves::probes(results, &path)).transpose()?.into_iter().flatten()
    {
        html += &section(&format!("Probe {name}"), "", figures);
    }
    html += &(section("Statistics", "", others) + &snapshots);

    let count = if results.is_steady() { ("harmonics", "/steady/harmonics") } else { ("slabs", "/slabs") };
    let pointers =
        [("cells", "/mesh/cells"), count, ("unknowns", "/unknowns"), ("sweeps", "/sweeps"), ("ranks", "/ranks")];
    html += &format!("<h2>Solver</h2>{}", table(facts(&results.summary, &pointers)));
    html += &section("Degrees", "", degrees);
    let functionals = results.path("functionals.csv").map(|path| curves::functionals(results, &path)).transpose()?;
    Ok(html + &section("Functionals", "", functionals.unwrap_or_default()))
}

/// Draws the results in `directory`, and returns the page's path.
pub fn draw(directory: &Path) -> Result<PathBuf, String> {
    let body = body(&Results::open(directory)?)?;
    let whole = directory.canonicalize().unwrap_or_default();
    let title = escape(&whole.file_name().unwrap_or_default().to_string_lossy());
    let head =
        format!("<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><title>{title}</title><style>{STYLE}</style>");
    let target = directory.join("plots.html");
    replace(&target, &format!("{head}\n<h1>{title}</h1>\n{body}</html>\n")).map(|()| target)
}
