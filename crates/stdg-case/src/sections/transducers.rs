//! `transducers`.

use stdg_forms::{Signal, Surface, Transducer};
use stdg_formula::{Dimension, Variable};
use stdg_mesh::{Mesh, Point};

use crate::entry::Entry;
use crate::{Result, schema, text, waveform};

const MOST_ELEMENTS: u64 = 100_000;
const LARGEST_WAVEFORM: u64 = 64 << 20;

fn distance(a: Point, b: Point) -> f64 {
    stdg_mesh::length([0, 1, 2].map(|k| a[k] - b[k]))
}

fn surface(entry: &Entry, mesh: &Mesh) -> Result<Surface> {
    let dimension = mesh.dimension();
    let (kind, shape) = entry.one_of(&["bowl", "piston"])?;
    let shape = shape.table(if kind == "bowl" { schema::BOWL } else { schema::PISTON })?;
    let (apex, pointer, direction) = if kind == "bowl" {
        let apex = shape.require("apex")?.point(dimension)?;
        let focus = shape.require("focus")?;
        let direction = focus.point(dimension).map(|focus| [0, 1, 2].map(|k| focus[k] - apex[k]))?;
        (apex, focus, direction)
    } else {
        let center = shape.require("center")?.point(dimension)?;
        let normal = shape.require("normal")?;
        let direction = normal.vector(dimension, None)?;
        (center, normal, direction)
    };
    let length = distance(direction, [0.0; 3]);
    pointer.ensure(length > 0.0 && length.is_finite(), "gives no direction")?;
    let diameter = shape.require("diameter")?;
    let hole = shape.or("hole", 0);
    let radii = [hole.non_negative(Dimension::LENGTH)? / 2.0, diameter.positive(Dimension::LENGTH)? / 2.0];
    hole.ensure(radii[0] < radii[1], "must be smaller than `diameter`")?;
    let curvature = if kind == "bowl" { 1.0 / length } else { 0.0 };
    diameter
        .ensure(radii[1] * curvature <= 1.0 + 1e-12, "is more than twice the distance from the apex to the focus")?;
    let on_axis = apex[1] == 0.0 && direction[1] == 0.0;
    shape.ensure(
        on_axis || !mesh.is_axisymmetric(),
        "in axisymmetry it must lie on the axis y = 0 and face along it; `hole` makes a ring",
    )?;
    Ok(Surface { apex, axis: direction.map(|x| x / length), curvature, radii })
}

/// The signal, and its frequency if the case gives one.
fn signal(section: Entry, end: f64) -> Result<(Signal, Option<f64>)> {
    let section = section.table(schema::SIGNAL)?;
    if section.get("formula").is_none() && section.get("file").is_none() {
        let frequency = section.require("frequency")?.positive(Dimension::FREQUENCY)?;
        let cycles = section.get("cycles").map(|cycles| cycles.positive(Dimension::NONE)).transpose()?;
        let ramp_cycles =
            section.or("ramp_cycles", if cycles.is_some() { 0 } else { 3 }).non_negative(Dimension::NONE)?;
        if cycles.is_some_and(|cycles| 2.0 * ramp_cycles > cycles) {
            section.warn("the two ramps are longer than the burst, so it never reaches its `pressure`");
        }
        if frequency * end < 0.01 {
            section.warn("the run is shorter than a hundredth of a period; a bare frequency is in Hz");
        }
        return Ok((Signal::Tone { frequency, ramp_cycles, cycles }, Some(frequency)));
    }
    section.forbid(&["ramp_cycles", "cycles"], "shapes a tone, and does not go with `formula` or `file`")?;
    let signal = match section.one_of(&["formula", "file"])? {
        ("formula", entry) => {
            let formula = entry.formula(&[Variable::Time], Some(Dimension::NONE))?;
            if entry.text()?.contains("Pa") {
                entry.warn("it has a pressure in it, though `pressure` multiplies it; its amplitude should be about 1");
            } else if entry.text()?.contains("Hz") && !formula.uses(Variable::Time) {
                entry.warn("it has a frequency in it, but no t");
            }
            Signal::Formula(formula)
        }
        (_, file) => {
            let path = file.path()?;
            let samples = file
                .context
                .files
                .read(&path, LARGEST_WAVEFORM)
                .and_then(|bytes| waveform::parse(&text::decode(&bytes)?));
            let samples = samples.map_err(|cause| file.error(format!("{}: {cause}", path.display())))?;
            if samples.iter().filter(|sample| (0.0..=end).contains(&sample[0])).count() < 2 {
                file.warn("fewer than two of its samples fall within the run; its times are seconds unless the heading names a unit");
            }
            Signal::Samples(samples)
        }
    };
    Ok((signal, section.get("frequency").map(|frequency| frequency.positive(Dimension::FREQUENCY)).transpose()?))
}

/// Where the elements of an `array` lie, from its middle.
fn offsets(entry: &Entry, mesh: &Mesh) -> Result<Vec<Point>> {
    let Some(array) = entry.get("array") else { return Ok(vec![[0.0; 3]]) };
    let array = array.table(schema::ARRAY)?;
    let pitch = array.require("pitch")?.positive(Dimension::LENGTH)?;
    let mut offsets = vec![[0.0; 3]];
    for (k, entry) in array.require("counts")?.per_axis(mesh.dimension())?.into_iter().enumerate() {
        let count = entry.integer(1..=MOST_ELEMENTS / offsets.len() as u64)?;
        entry.ensure(
            k == 0 || count == 1 || !mesh.is_axisymmetric(),
            "in axisymmetry, list rings with a `hole` instead",
        )?;
        let moved = |offset: Point, i: u64| {
            std::array::from_fn(
                |axis| if axis == k { (i as f64 - (count - 1) as f64 / 2.0) * pitch } else { offset[axis] },
            )
        };
        offsets = (0..count).flat_map(|i| offsets.iter().map(move |&offset| moved(offset, i))).collect();
    }
    Ok(offsets)
}

/// The transducers, and the frequencies that they name. Steering assumes straight paths at `speed`.
pub fn read(root: &Entry, mesh: &Mesh, speed: f64, end: f64) -> Result<(Vec<Transducer>, Vec<f64>)> {
    let mut transducers = Vec::new();
    let mut frequencies = Vec::new();
    let mut flights = Vec::new();
    for entry in root.get("transducers").map_or(Ok(Vec::new()), |list| list.list())? {
        let entry = entry.table(schema::TRANSDUCER)?;
        let surface = surface(&entry, mesh)?;
        let pressure = entry.require("pressure")?.number(Dimension::PRESSURE)?;
        let (signal, frequency) = signal(entry.require("signal")?, end)?;
        let delay = entry.or("delay", 0).non_negative(Dimension::TIME)?;
        if delay >= end {
            entry.warn("its `delay` outlasts the run, so it stays silent; a bare time is in seconds");
        }
        let target = entry.get("steer").map(|steer| steer.point(mesh.dimension())).transpose()?;
        frequencies.extend(frequency);
        for offset in offsets(&entry, mesh)? {
            let surface = Surface { apex: [0, 1, 2].map(|k| surface.apex[k] + offset[k]), ..surface.clone() };
            flights.extend(
                target.map(|target| (transducers.len(), distance(surface.nearest_middle(target), target) / speed)),
            );
            transducers.push(Transducer { key: entry.key(), surface, pressure, signal: signal.clone(), delay });
        }
        entry.ensure(transducers.len() as u64 <= MOST_ELEMENTS, format!("makes more than {MOST_ELEMENTS} elements"))?;
    }
    if let [(only, _)] = flights[..] {
        let entry = root.require("transducers")?.list()?.into_iter().find(|entry| entry.key() == transducers[only].key);
        entry.map_or(Ok(()), |entry| {
            entry.forbid(&["steer"], "a single element cannot be steered; use `array`, or steer several")
        })?;
    }
    let longest = flights.iter().map(|flight| flight.1).fold(0.0, f64::max);
    flights.into_iter().for_each(|(index, flight)| transducers[index].delay += longest - flight);
    Ok((transducers, frequencies))
}
