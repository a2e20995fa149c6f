//! `output` and `checkpoint`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use stdg_formula::Dimension;
use stdg_mesh::{Mesh, Point, describe};
use stdg_physics::{Averaging, Period, Problem, Signal, TimeGrid, Transducer};

use super::grid::{self, Grid};
use super::heat;
use super::numerics::MOST_SLABS;
use crate::entry::Entry;
use crate::error::{CaseError, Result};
use crate::key::{Key, keys};
use crate::places;
use crate::volume::NamedVolume;

keys! {
    pub top {
        CHECKPOINT "checkpoint": Table(checkpoint::ALL), "Checkpoints for `--resume`.", Otherwise "only on a signal";
        OUTPUT "output": Table(output::ALL), "The results.", Default "{}";
    }
    checkpoint {
        EVERY "every": Number, "The slabs between two checkpoints; with `steady`, the sweeps.";
    }
    output {
        DIRECTORY "directory": Text, "Where the results go.",
            Otherwise "the case's name, in the working directory; `NAME.results` if the case file is just `NAME`";
        PROBES "probes": Named(&Either(&POINT, &Text)),
            "A point whose signals go into `probes.csv`. Under the name `file`, also a table of name (optional), x, y, z.";
        ELEMENTS "elements": Flag, "The mean pressure on each element, in `elements.csv`.", Otherwise "false";
        PROBE_STEP "probe_step": Number, "The time between the rows of `probes.csv` and `elements.csv`.", Otherwise "one slab; with `steady`, 1/64 of the highest harmonic's period";
        FIELDS "fields": Table(fields::ALL), "The solution over time, in `fields.vtkhdf`.";
        STATISTICS "statistics": Table(statistics::ALL), "Peaks, means and harmonics, in `statistics.vtkhdf`.",
            Otherwise "on with `steady`";
        LINES "lines": Named(&Table(line::ALL)), "The statistics along a line, in `line_NAME.csv`. It turns them on.";
        GRID "grid": Table(grid::grid::ALL), "The statistics and the heat on voxels, in `grid_NAME.nii.gz`. It turns them on.";
    }
    fields {
        EVERY "every": Number, "The slabs between two fields; with `steady`, the sixteenths of a period.";
    }
    statistics {
        FROM "from": Number, "When they start. They end with the run.", Default "0";
        FREQUENCY "frequency": Number, "The fundamental.", Otherwise "the transducers', if they agree";
        HARMONICS "harmonics": Number, "How many to take, if there is a frequency.",
            Otherwise "`3`; with `steady`, all of its own";
        WITHIN "within": Formula, "A condition on position. The `peak` is looked for only where it holds.", Otherwise "everywhere";
    }
    line {
        FROM "from": POINT, "The first point.";
        TO "to": POINT, "The last point.";
        POINTS "points": Number, "How many.", Default "101";
    }
}

const MOST_LINE_POINTS: u64 = 100_000;
const LARGEST_TABLE: u64 = 64 << 20;
const MOST_HARMONICS: u64 = 100;

/// A point of the mesh.
#[derive(Clone, Debug)]
pub struct Probe {
    /// Its coordinates.
    pub point: Point,
    /// The cells that touch it, each with the point in its own coordinates.
    pub cells: Vec<(u64, Point)>,
}

/// Points along a line.
#[derive(Clone, Debug)]
pub struct Line {
    /// The user's name for it.
    pub name: String,
    /// Evenly spaced.
    pub points: Vec<Probe>,
}

/// `output`.
#[derive(Clone, Debug)]
pub struct Output {
    /// Where the results go.
    pub directory: PathBuf,
    /// With their names.
    pub probes: Vec<(String, Probe)>,
    /// The time between probes' rows, unless they go by slabs.
    pub probe_step: Option<f64>,
    /// The slabs between two fields.
    pub fields_every: Option<u64>,
    /// The interval of the statistics.
    pub statistics: Option<Averaging>,
    /// Where the peak is looked for.
    pub within: Option<stdg_formula::Formula>,
    /// Lines of statistics.
    pub lines: Vec<Line>,
    /// The voxels of the NIfTI files.
    pub grid: Option<Grid>,
    /// Whether the pressure on the elements is written.
    pub elements: bool,
}

/// The `every` of `checkpoint` or `fields`.
fn every(section: Option<Entry>, keys: &[Key], key: Key) -> Result<Option<u64>> {
    section.map(|section| section.table(keys)?.value(key)?.integer(1..=u64::MAX >> 11)).transpose()
}

pub fn checkpoint_every(root: &Entry) -> Result<Option<u64>> {
    every(root.get(top::CHECKPOINT), checkpoint::ALL, checkpoint::EVERY)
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

/// A probe, or those of a file. Rows without a name are numbered from 0.
fn probes((name, entry): (String, Entry), mesh: &Mesh) -> Result<Vec<(String, Probe)>> {
    if name != "file" || entry.is_list() {
        return Ok(vec![(name, probe(&entry, mesh, entry.point(mesh.dimension())?)?)]);
    }
    let table = entry.parse_file(LARGEST_TABLE, |text| places::parse(text, mesh.dimension()))?;
    let named = |(row, place): (usize, places::Place)| {
        let point = place.point.map(|x| x * table.scale.unwrap_or(1.0));
        let hint = |error| {
            CaseError(format!(
                "{error}; see line {} of the file, whose unit is metres unless a heading is like `x (mm)`",
                place.line
            ))
        };
        Ok((place.name.clone().unwrap_or_else(|| row.to_string()), probe(&entry, mesh, point).map_err(hint)?))
    };
    table.places.into_iter().enumerate().map(named).collect()
}

fn line((name, entry): (String, Entry), mesh: &Mesh) -> Result<Line> {
    let entry = entry.table(line::ALL)?;
    let fits = !name.contains(['/', '\\']) && !name.contains(char::is_control) && name.len() < 200;
    entry.ensure(fits, "a line's name becomes part of a file name, so it must be short and have no slash")?;
    let [from, to] =
        [entry.value(line::FROM)?.point(mesh.dimension())?, entry.value(line::TO)?.point(mesh.dimension())?];
    let last = entry.value(line::POINTS)?.integer(2..=MOST_LINE_POINTS)? - 1;
    let at = |i: u64| {
        [0, 1, 2].map(|k| if i == last { to[k] } else { from[k] + (to[k] - from[k]) * i as f64 / last as f64 })
    };
    Ok(Line { name, points: (0..=last).map(|i| probe(&entry, mesh, at(i))).collect::<Result<_>>()? })
}

fn averaging(section: Entry, problem: &Problem, time: TimeGrid, drive: Option<f64>) -> Result<Averaging> {
    let section = section.table(statistics::ALL)?;
    let end = time.end;
    let start = section.value(statistics::FROM)?;
    let from = start.non_negative(Dimension::TIME)?;
    start.ensure(from < end - 1e-6 * time.step(), format!("must be before `time.end`, which is {end:e}"))?;
    let steady_from = |transducer: &Transducer| match *transducer.signal {
        Signal::Tone { frequency, ramp_cycles, cycles: None } => transducer.start() + ramp_cycles / frequency,
        _ => 0.0,
    };
    if problem.transducers.iter().any(|transducer| from < steady_from(transducer) * (1.0 - 1e-9)) {
        start.warn("a continuous drive has not reached its amplitude by then, so means and harmonics will be too low");
    }
    let Some(frequency) =
        section.get(statistics::FREQUENCY).or_else(|| drive.map(|drive| section.or(statistics::FREQUENCY, drive)))
    else {
        section.forbid(&[statistics::HARMONICS], "needs a `frequency`")?;
        return Ok(Averaging { from, frequency: None, harmonics: 0 });
    };
    let frequency = frequency.positive(Dimension::FREQUENCY)?;
    let averaging = Averaging {
        from,
        frequency: Some(frequency),
        harmonics: section.or(statistics::HARMONICS, 3).integer(0..=MOST_HARMONICS)? as usize,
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

fn over_period(section: Entry, period: Period) -> Result<Averaging> {
    let section = section.table(statistics::ALL)?;
    section.forbid(&[statistics::FROM], "a `steady` state is the same in every period, so it has no start")?;
    if let Some(entry) = section.get(statistics::FREQUENCY) {
        let is_same = (entry.positive(Dimension::FREQUENCY)? / period.frequency - 1.0).abs() < 1e-9;
        entry.ensure(is_same, format!("must be that of the `steady` state, {}", period.frequency))?;
    }
    let entry = section.or(statistics::HARMONICS, period.harmonics);
    let harmonics = entry.integer(0..=MOST_HARMONICS)? as usize;
    entry.ensure(
        harmonics <= period.harmonics,
        format!("is more than the {} of `steady.harmonics`", period.harmonics),
    )?;
    Ok(Averaging { from: 0.0, frequency: Some(period.frequency), harmonics })
}

/// The case's name, unless a case file with no extension has taken it.
fn default_directory(case: &Path) -> PathBuf {
    let name = PathBuf::from(case.file_stem().unwrap_or_default());
    if case.extension().is_none() && name.is_file() { name.with_extension("results") } else { name }
}

/// `directory` is the one from the command line, and `drive` the transducers' frequency.
pub fn read(
    root: &Entry,
    (mesh, volumes): (&Mesh, &[Rc<NamedVolume>]),
    problem: &Problem,
    (time, steady): (TimeGrid, Option<Period>),
    directory: Option<&Path>,
    drive: Option<f64>,
) -> Result<Output> {
    let section = root.value(top::OUTPUT)?.table(output::ALL)?;
    let named = section.get(output::DIRECTORY).map(|entry| entry.path()).transpose()?;
    let directory = directory.map(Path::to_path_buf).or(named).unwrap_or_else(|| default_directory(root.context.file));
    let absolute =
        std::path::absolute(&directory).map_err(|error| section.error(format!("the output directory: {error}")))?;
    section.fill(Some(output::DIRECTORY), absolute.display().to_string());

    let all = |key: Key| section.get(key).map_or(Ok(Vec::new()), |entry| entry.named());
    let probes =
        all(output::PROBES)?.into_iter().map(|named| probes(named, mesh)).collect::<Result<Vec<_>>>()?.concat();
    let mut names = HashSet::new();
    if let Some((name, _)) = probes.iter().find(|(name, _)| !names.insert(name)) {
        section.forbid(&[output::PROBES], format!("two probes have the name `{name}`"))?;
    }
    let elements = section.get(output::ELEMENTS).map_or(Ok(false), |entry| entry.flag())?;
    if elements && problem.transducers.is_empty() {
        section.forbid(&[output::ELEMENTS], "needs `transducers`; one with `pressure: 0` only listens")?;
    }
    let grid = section.get(output::GRID).map(|entry| grid::read(entry, mesh, volumes)).transpose()?;
    let probe_step = |entry: Entry| {
        let step = entry.positive(Dimension::TIME)?;
        entry.ensure(!probes.is_empty() || elements, "needs `probes`")?;
        if step > time.end {
            entry.warn("is longer than the run; a bare time is in seconds");
        }
        entry.ensure(time.end / step <= MOST_SLABS as f64, format!("makes more than {MOST_SLABS} rows")).map(|()| step)
    };
    let probe_step = section.get(output::PROBE_STEP).map(probe_step).transpose()?;
    let lines: Vec<_> = all(output::LINES)?.into_iter().map(|named| line(named, mesh)).collect::<Result<_>>()?;
    let needs_statistics = !lines.is_empty() || grid.is_some() || root.get(heat::top::HEAT).is_some();
    let statistics = match steady {
        Some(period) => Some(over_period(section.or(output::STATISTICS, "{}"), period)?),
        None if !needs_statistics && section.get(output::STATISTICS).is_none() => None,
        None => Some(averaging(section.or(output::STATISTICS, "{}"), problem, time, drive)?),
    };
    let within = section.get(output::STATISTICS).and_then(|section| section.get(statistics::WITHIN));
    Ok(Output {
        within: within.map(|entry| entry.of_position(mesh, None)).transpose()?,
        directory,
        probes,
        probe_step,
        fields_every: every(section.get(output::FIELDS), fields::ALL, fields::EVERY)?,
        statistics,
        lines,
        grid,
        elements,
    })
}
