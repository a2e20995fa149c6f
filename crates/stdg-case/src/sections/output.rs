//! `output` and `checkpoint`.

use std::path::{Path, PathBuf};

use stdg_forms::{Averaging, Problem, Signal, Transducer};
use stdg_formula::Dimension;
use stdg_mesh::{Mesh, Point, describe};

use super::numerics::MOST_SLABS;
use crate::entry::Entry;
use crate::schema::{self, Keys};
use crate::{Line, Output, Probe, Result};

const MOST_LINE_POINTS: u64 = 100_000;
const MOST_HARMONICS: u64 = 100;

/// The `every` of `checkpoint` or `fields`.
pub fn every(section: Option<Entry>, keys: Keys) -> Result<Option<u64>> {
    section.map(|section| section.table(keys)?.require("every")?.integer(1..=u64::MAX >> 11)).transpose()
}

fn probe(entry: &Entry, mesh: &Mesh, point: Point) -> Result<Probe> {
    let cells = mesh.locate(point);
    if cells.is_empty() {
        let [point, lower, upper] =
            [point, mesh.bounds()[0], mesh.bounds()[1]].map(|point| describe(&point[..mesh.dimension()]));
        return Err(
            entry.error(format!("the point {point} is outside the mesh, which lies between {lower} and {upper}"))
        );
    }
    Ok(Probe { point, cells })
}

fn line((name, entry): (String, Entry), mesh: &Mesh) -> Result<Line> {
    let entry = entry.table(schema::LINE)?;
    let fits = !name.contains(['/', '\\']) && !name.contains(char::is_control) && name.len() < 200;
    entry.ensure(fits, "a line's name becomes part of a file name, so it must be short and have no slash")?;
    let [from, to] = [entry.require("from")?.point(mesh.dimension())?, entry.require("to")?.point(mesh.dimension())?];
    let last = entry.or("points", 101).integer(2..=MOST_LINE_POINTS)? - 1;
    let at = |i: u64| {
        [0, 1, 2].map(|k| if i == last { to[k] } else { from[k] + (to[k] - from[k]) * i as f64 / last as f64 })
    };
    Ok(Line { name, points: (0..=last).map(|i| probe(&entry, mesh, at(i))).collect::<Result<_>>()? })
}

fn averaging(section: Entry, problem: &Problem, drive: Option<f64>) -> Result<Averaging> {
    let section = section.table(schema::STATISTICS)?;
    let end = problem.time.end;
    let start = section.or("from", 0);
    let from = start.non_negative(Dimension::TIME)?;
    start.ensure(from < end - 1e-6 * problem.time.step(), format!("must be before `time.end`, which is {end:e}"))?;
    let steady_from = |transducer: &Transducer| match transducer.signal {
        Signal::Tone { frequency, ramp_cycles, cycles: None } => transducer.delay + ramp_cycles / frequency,
        _ => 0.0,
    };
    if problem.transducers.iter().any(|transducer| from < steady_from(transducer) * (1.0 - 1e-9)) {
        start.warn("a continuous drive has not reached its amplitude by then, so means and harmonics will be too low");
    }
    let Some(frequency) = section.get("frequency").or_else(|| drive.map(|drive| section.or("frequency", drive))) else {
        section.forbid(&["harmonics"], "needs a `frequency`")?;
        return Ok(Averaging { from, frequency: None, harmonics: 0 });
    };
    let frequency = frequency.positive(Dimension::FREQUENCY)?;
    let averaging = Averaging {
        from,
        frequency: Some(frequency),
        harmonics: section.or("harmonics", 3).integer(0..=MOST_HARMONICS)? as usize,
    };
    let periods = (end - from) * frequency;
    let cut = averaging.cut(end);
    start
        .ensure(cut > from, format!("leaves {periods:.3} periods before `time.end`, but harmonics need a whole one"))?;
    if (end - cut) * frequency > 1e-6 {
        start.warn(format!(
            "the interval holds {periods:.3} periods; so as not to smear the harmonics, they and the means cover only the whole periods up to t = {cut:.6e}"
        ));
    }
    Ok(averaging)
}

/// The case's name, unless a case file with no extension has taken it.
fn default_directory(case: &Path) -> PathBuf {
    let name = PathBuf::from(case.file_stem().unwrap_or_default());
    if case.extension().is_none() && name.is_file() { name.with_extension("results") } else { name }
}

/// `directory` is the one from the command line, and `drive` the transducers' frequency.
pub fn read(
    root: &Entry,
    mesh: &Mesh,
    problem: &Problem,
    directory: Option<&Path>,
    drive: Option<f64>,
) -> Result<Output> {
    let section = root.or("output", "{}").table(schema::OUTPUT)?;
    let named = section.get("directory").map(|entry| entry.path()).transpose()?;
    let directory = directory.map(Path::to_path_buf).or(named).unwrap_or_else(|| default_directory(root.context.file));
    let absolute =
        std::path::absolute(&directory).map_err(|error| section.error(format!("the output directory: {error}")))?;
    section.fill(Some("directory"), absolute.display().to_string());

    let all = |key: &str| section.get(key).map_or(Ok(Vec::new()), |entry| entry.named());
    let named_probe = |(name, entry): (String, Entry)| Ok((name, probe(&entry, mesh, entry.point(mesh.dimension())?)?));
    let probes: Vec<_> = all("probes")?.into_iter().map(named_probe).collect::<Result<_>>()?;
    let probe_step = |entry: Entry| {
        let step = entry.positive(Dimension::TIME)?;
        entry.ensure(!probes.is_empty(), "needs `probes`")?;
        if step > problem.time.end {
            entry.warn("is longer than the run; a bare time is in seconds");
        }
        entry
            .ensure(problem.time.end / step <= MOST_SLABS as f64, format!("makes more than {MOST_SLABS} rows"))
            .map(|()| step)
    };
    let probe_step = section.get("probe_step").map(probe_step).transpose()?;
    let lines: Vec<_> = all("lines")?.into_iter().map(|named| line(named, mesh)).collect::<Result<_>>()?;
    let statistics = if lines.is_empty() { section.get("statistics") } else { Some(section.or("statistics", "{}")) };
    let statistics = statistics.map(|section| averaging(section, problem, drive)).transpose()?;
    Ok(Output {
        directory,
        probes,
        probe_step,
        fields_every: every(section.get("fields"), schema::FIELDS)?,
        statistics,
        lines,
    })
}
