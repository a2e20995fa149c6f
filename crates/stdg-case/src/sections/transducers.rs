//! `transducers`.

use stdg_formula::{Dimension, Variable};
use stdg_mesh::{Mesh, Point};
use stdg_physics::{Signal, Surface, Transducer};

use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;
use crate::{text, waveform};

keys! {
    pub top {
        TRANSDUCERS "transducers": List(&Table(transducer::ALL)), "A list of radiating surfaces.";
    }
    pub transducer {
        BOWL "bowl": Table(bowl::ALL), "A spherical cap; in plane 2D an arc.";
        PISTON "piston": Table(piston::ALL), "Instead: a disc; in plane 2D a strip.";
        PRESSURE "pressure": Number, "ρc times the amplitude of the normal velocity.";
        SIGNAL "signal": Table(signal::ALL), "The course in time.";
        DELAY "delay": Number, "When the signal starts.", Default "0";
        ARRAY "array": Table(array::ALL), "Copies of the surface, on a grid around its place.";
        STEER "steer": POINT, "Adds the delays with which all steered elements arrive at this point together.";
    }
    bowl {
        APEX "apex": POINT, "The deepest point.";
        FOCUS "focus": POINT, "The center of curvature.";
        DIAMETER "diameter": Number, "The aperture.";
        HOLE "hole": Number, "The diameter of a central hole.", Default "0";
    }
    piston {
        CENTER "center": POINT, "The middle.";
        NORMAL "normal": POINT, "The direction that it faces.";
        DIAMETER "diameter": Number, "Its size.";
        HOLE "hole": Number, "The diameter of a hole, which makes it a ring.", Default "0";
    }
    pub signal {
        FREQUENCY "frequency": Number,
            "That of a sine that starts at phase 0. With a formula or a file, the one to check the resolution for.";
        CYCLES "cycles": Number, "The length of a burst, ramps included.", Otherwise "continuous";
        RAMP_CYCLES "ramp_cycles": Number, "The raised cosine at the start, and at the end of a burst.",
            Otherwise "3; in a burst 0";
        FORMULA "formula": Formula, "Instead of a sine: a function of t.";
        FILE "file": Text, "Instead of a sine: a CSV file of times and values.";
    }
    array {
        COUNTS "counts": POINT, "The elements along each axis.";
        PITCH "pitch": Number, "The distance between them.";
    }
}

const MOST_ELEMENTS: u64 = 100_000;
const LARGEST_WAVEFORM: u64 = 64 << 20;

fn distance(a: Point, b: Point) -> f64 {
    stdg_mesh::length([0, 1, 2].map(|k| a[k] - b[k]))
}

fn surface(entry: &Entry, mesh: &Mesh) -> Result<Surface> {
    let dimension = mesh.dimension();
    let (kind, shape) = entry.one_of(&[transducer::BOWL, transducer::PISTON])?;
    let shape = shape.table(if kind == transducer::BOWL { bowl::ALL } else { piston::ALL })?;
    let (apex, pointer, direction) = if kind == transducer::BOWL {
        let apex = shape.value(bowl::APEX)?.point(dimension)?;
        let focus = shape.value(bowl::FOCUS)?;
        let direction = focus.point(dimension).map(|focus| [0, 1, 2].map(|k| focus[k] - apex[k]))?;
        (apex, focus, direction)
    } else {
        let center = shape.value(piston::CENTER)?.point(dimension)?;
        let normal = shape.value(piston::NORMAL)?;
        let direction = normal.vector(dimension, None)?;
        (center, normal, direction)
    };
    let length = distance(direction, [0.0; 3]);
    pointer.ensure(length > 0.0 && length.is_finite(), "gives no direction")?;
    let keys = if kind == transducer::BOWL { [bowl::DIAMETER, bowl::HOLE] } else { [piston::DIAMETER, piston::HOLE] };
    let diameter = shape.value(keys[0])?;
    let hole = shape.value(keys[1])?;
    let radii = [hole.non_negative(Dimension::LENGTH)? / 2.0, diameter.positive(Dimension::LENGTH)? / 2.0];
    hole.ensure(radii[0] < radii[1], "must be smaller than `diameter`")?;
    let curvature = if kind == transducer::BOWL { 1.0 / length } else { 0.0 };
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
    let section = section.table(signal::ALL)?;
    if section.get(signal::FORMULA).is_none() && section.get(signal::FILE).is_none() {
        let frequency = section.value(signal::FREQUENCY)?.positive(Dimension::FREQUENCY)?;
        let cycles = section.get(signal::CYCLES).map(|cycles| cycles.positive(Dimension::NONE)).transpose()?;
        let ramp_cycles =
            section.or(signal::RAMP_CYCLES, if cycles.is_some() { 0 } else { 3 }).non_negative(Dimension::NONE)?;
        if cycles.is_some_and(|cycles| 2.0 * ramp_cycles > cycles) {
            section.warn("the two ramps are longer than the burst, so it never reaches its `pressure`");
        }
        if frequency * end < 0.01 {
            section.warn("the run is shorter than a hundredth of a period; a bare frequency is in Hz");
        }
        return Ok((Signal::Tone { frequency, ramp_cycles, cycles }, Some(frequency)));
    }
    section
        .forbid(&[signal::RAMP_CYCLES, signal::CYCLES], "shapes a tone, and does not go with `formula` or `file`")?;
    let signal = match section.one_of(&[signal::FORMULA, signal::FILE])? {
        (key, entry) if key == signal::FORMULA => {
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
    Ok((signal, section.get(signal::FREQUENCY).map(|frequency| frequency.positive(Dimension::FREQUENCY)).transpose()?))
}

/// Where the elements of an `array` lie, from its middle.
fn offsets(entry: &Entry, mesh: &Mesh) -> Result<Vec<Point>> {
    let Some(array) = entry.get(transducer::ARRAY) else { return Ok(vec![[0.0; 3]]) };
    let array = array.table(array::ALL)?;
    let pitch = array.value(array::PITCH)?.positive(Dimension::LENGTH)?;
    let mut offsets = vec![[0.0; 3]];
    for (k, entry) in array.value(array::COUNTS)?.per_axis(mesh.dimension())?.into_iter().enumerate() {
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

/// Where the first transducer lies, if the case has one that can be read.
pub fn first_place(root: &Entry, mesh: &Mesh) -> Option<Point> {
    let first = root.get(top::TRANSDUCERS)?.list().ok()?.into_iter().next()?;
    let place = first.get(transducer::BOWL).and_then(|shape| shape.get(bowl::APEX));
    place.or_else(|| first.get(transducer::PISTON)?.get(piston::CENTER))?.point(mesh.dimension()).ok()
}

/// The transducers, and the frequencies that they name. Steering assumes straight paths at `speed`.
pub fn read(root: &Entry, mesh: &Mesh, speed: f64, end: f64) -> Result<(Vec<Transducer>, Vec<f64>)> {
    let mut transducers = Vec::new();
    let mut frequencies = Vec::new();
    let mut flights = Vec::new();
    for entry in root.get(top::TRANSDUCERS).map_or(Ok(Vec::new()), |list| list.list())? {
        let entry = entry.table(transducer::ALL)?;
        let surface = surface(&entry, mesh)?;
        let pressure = entry.value(transducer::PRESSURE)?.number(Dimension::PRESSURE)?;
        let (signal, frequency) = signal(entry.value(transducer::SIGNAL)?, end)?;
        let delay = entry.value(transducer::DELAY)?.non_negative(Dimension::TIME)?;
        if delay >= end {
            entry.warn("its `delay` outlasts the run, so it stays silent; a bare time is in seconds");
        }
        let target = entry.get(transducer::STEER).map(|steer| steer.point(mesh.dimension())).transpose()?;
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
        let entry =
            root.value(top::TRANSDUCERS)?.list()?.into_iter().find(|entry| entry.key() == transducers[only].key);
        entry.map_or(Ok(()), |entry| {
            entry.forbid(&[transducer::STEER], "a single element cannot be steered; use `array`, or steer several")
        })?;
    }
    let longest = flights.iter().map(|flight| flight.1).fold(0.0, f64::max);
    flights.into_iter().for_each(|(index, flight)| transducers[index].delay += longest - flight);
    Ok((transducers, frequencies))
}
