//! `transducers`: their elements, and how strongly and when each is driven.

use std::f64::consts::{PI, TAU};

use stdg_formula::Dimension;
use stdg_mesh::{Mesh, Point};
use stdg_physics::{Geometry, Problem, Steering, Transducer};

use super::shapes::{self, Element, MOST_ELEMENTS, array, bowl, elements, piston, rectangle};
use super::signals::{Signals, signal};
use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;
use crate::steering;

keys! {
    pub top {
        TRANSDUCERS "transducers": List(&Table(transducer::ALL)), "A list of radiating surfaces.";
    }
    pub transducer {
        BOWL "bowl": Table(bowl::ALL), "A spherical cap; in plane 2D an arc.";
        PISTON "piston": Table(piston::ALL), "Instead: a disc; in plane 2D a strip.";
        RECTANGLE "rectangle": Table(rectangle::ALL), "Instead: a rectangle.";
        ELEMENTS "elements": Table(elements::ALL), "Instead: flat elements at the places in a table.";
        PRESSURE "pressure": Number, "ρc times the amplitude of the normal velocity.";
        POWER "power": Number,
            "Instead: the acoustic power, Σ area · (weight · pressure)²/(2ρc). In plane 2D it is that of one metre of depth.";
        SIGNAL "signal": Table(signal::ALL), "The course in time.";
        DELAY "delay": Number, "When the signal starts.", Default "0";
        ARRAY "array": Table(array::ALL), "Copies of the surface, on a grid around its place.";
        WEIGHTS "weights": Either(&Choice(&["hann"]), &POINT), "A factor on the pressure of each element, or a window over an `array`.";
        DELAYS "delays": POINT, "A further delay for each element.";
        STEER "steer": POINT, "Adds the delays with which all steered elements arrive at this point together.";
        CORRECT "correct": Flag, "Finds those delays through the real medium, not along straight lines.", Otherwise "false";
    }
}

/// Where the first transducer lies, if the case has one that can be read.
pub fn first_place(root: &Entry, mesh: &Mesh) -> Option<Point> {
    let first = root.get(top::TRANSDUCERS)?.list().ok()?.into_iter().next()?;
    let places = [
        (transducer::BOWL, bowl::APEX),
        (transducer::PISTON, piston::CENTER),
        (transducer::RECTANGLE, rectangle::CENTER),
        (transducer::ELEMENTS, elements::ORIGIN),
    ];
    places.into_iter().find_map(|(shape, place)| first.get(shape)?.get(place))?.point(mesh.dimension()).ok()
}

/// The entry of each transducer.
pub fn entries<'a>(root: &Entry<'a>) -> Result<Vec<Entry<'a>>> {
    root.get(top::TRANSDUCERS).map_or(Ok(Vec::new()), |list| list.list())
}

fn elements_of(entry: &Entry, mesh: &Mesh) -> Result<Vec<Element>> {
    let kinds = [transducer::BOWL, transducer::PISTON, transducer::RECTANGLE, transducer::ELEMENTS];
    let surface = match entry.one_of(&kinds)? {
        (kind, shape) if kind == transducer::BOWL => shapes::read_bowl(shape, mesh)?,
        (kind, shape) if kind == transducer::PISTON => shapes::read_piston(shape, mesh)?,
        (kind, shape) if kind == transducer::RECTANGLE => shapes::read_rectangle(shape, mesh)?,
        (_, table) => {
            entry.forbid(&[transducer::ARRAY], "does not go with `elements`, whose table gives all places")?;
            return shapes::read_table(table, mesh);
        }
    };
    match entry.get(transducer::ARRAY) {
        Some(array) => shapes::read_array(array, mesh, surface),
        None => Ok(vec![surface.into()]),
    }
}

fn one_for_each(list: &Entry, count: usize, unit: Dimension) -> Result<Vec<f64>> {
    let entries = list.list()?;
    list.ensure(entries.len() == count, format!("has {} entries, but there are {count} element(s)", entries.len()))?;
    entries.iter().map(|entry| entry.number(unit)).collect()
}

fn weights(entry: &Entry, elements: &[Element]) -> Result<Vec<f64>> {
    let factors = match entry.get(transducer::WEIGHTS) {
        None => vec![1.0; elements.len()],
        Some(list) if list.is_list() => one_for_each(&list, elements.len(), Dimension::NONE)?,
        Some(window) => {
            window.choice(&["hann"], &[()])?;
            window.ensure(
                entry.get(transducer::ARRAY).is_some(),
                "a window needs an `array`; list the weights instead",
            )?;
            // Its zeros lie one pitch beyond the outer elements, so that none is silent.
            let last = elements[elements.len() - 1].index;
            let hann = |k: usize, index: u64| (PI * (index + 1) as f64 / (last[k] + 2) as f64).sin().powi(2);
            elements.iter().map(|element| (0..3).map(|k| hann(k, element.index[k])).product()).collect()
        }
    };
    Ok(elements.iter().zip(factors).map(|(element, factor)| element.weight.unwrap_or(1.0) * factor).collect())
}

/// The delay of each element after the transducer's own. A phase φ makes the signal sin(ωt + φ).
fn delays(entry: &Entry, elements: &[Element], frequency: Option<f64>) -> Result<Vec<f64>> {
    let mut delays = match entry.get(transducer::DELAYS) {
        Some(list) => one_for_each(&list, elements.len(), Dimension::TIME)?,
        None => vec![0.0; elements.len()],
    };
    for (delay, element) in delays.iter_mut().zip(elements) {
        *delay += element.delay.unwrap_or(0.0);
        if let Some(phase) = element.phase {
            let frequency =
                frequency.ok_or_else(|| entry.error("its table has phases, so its signal needs a `frequency`"))?;
            *delay += (-phase).rem_euclid(TAU) / (TAU * frequency);
        }
    }
    let earliest = delays.iter().copied().fold(0.0, f64::min);
    if earliest < 0.0 {
        entry.note(format!("some delays are negative, so all of its elements start {:e} later", -earliest));
    }
    Ok(delays.into_iter().map(|delay| delay - earliest).collect())
}

/// The pressure of an element whose weight is 1.
fn pressure(entry: &Entry, mesh: &Mesh, problem: &Problem, elements: &[Element], weights: &[f64]) -> Result<f64> {
    let (key, power) = entry.one_of(&[transducer::PRESSURE, transducer::POWER])?;
    if key == transducer::PRESSURE {
        return power.number(Dimension::PRESSURE);
    }
    let per_depth = Dimension::POWER.times(Dimension::LENGTH, -1);
    let is_per_depth = Geometry::of(mesh) == Geometry::Plane && power.quantity()?.dimension == Some(per_depth);
    let watts = power.non_negative(if is_per_depth { per_depth } else { Dimension::POWER })?;
    let of_unit_pressure = |(Element { surface, .. }, weight): (&Element, &f64)| {
        let front = stdg_mesh::moved(surface.nearest_middle(surface.apex), 1e-3 * mesh.typical_length(), surface.axis);
        let label = mesh.locate(front).first().map_or(0, |&(cell, _)| mesh.label_of(cell));
        let [speed, density] = problem.medium(problem.medium_at(label, front)).speed_and_density(front);
        surface.area() * weight * weight / (2.0 * density * speed)
    };
    let pressure = (watts / elements.iter().zip(weights).map(of_unit_pressure).sum::<f64>()).sqrt();
    power.ensure(pressure.is_finite(), "cannot be reached, since all weights are zero").map(|()| pressure)
}

fn steering(entry: &Entry, mesh: &Mesh, frequency: Option<f64>) -> Result<Option<Steering>> {
    let is_corrected = entry.get(transducer::CORRECT).map_or(Ok(false), |entry| entry.flag())?;
    let Some(steer) = entry.get(transducer::STEER) else {
        return if is_corrected {
            entry.forbid(&[transducer::CORRECT], "needs `steer`, the point to correct for")
        } else {
            Ok(())
        }
        .map(|()| None);
    };
    let target = steer.point(mesh.dimension())?;
    if is_corrected {
        let correct = entry.value(transducer::CORRECT)?;
        correct.ensure(frequency.is_some(), "needs the signal's `frequency`, at which the delays are found")?;
        steer
            .ensure(!mesh.locate(target).is_empty(), "lies outside the mesh, so `correct` cannot start a wave there")?;
    }
    Ok(Some(Steering { target, delay: 0.0, is_corrected }))
}

/// The elements of all transducers, in a run that lasts until `end`.
pub fn read(root: &Entry, mesh: &Mesh, problem: &Problem, end: f64) -> Result<Vec<Transducer>> {
    let mut transducers = Vec::new();
    let mut signals = Signals { end, files: Default::default() };
    for entry in entries(root)? {
        let entry = entry.table(transducer::ALL)?;
        let elements = elements_of(&entry, mesh)?;
        let weights = weights(&entry, &elements)?;
        let pressure = pressure(&entry, mesh, problem, &elements, &weights)?;
        let delay = entry.value(transducer::DELAY)?.non_negative(Dimension::TIME)?;
        let (signal, frequency) = signals.read(entry.value(transducer::SIGNAL)?, delay)?;
        let delays = delays(&entry, &elements, frequency)?;
        if delays.iter().any(|further| delay + further >= end) {
            entry.warn("its `delay` outlasts the run, so it stays silent; a bare time is in seconds");
        } else if frequency.is_some_and(|frequency| delays.iter().any(|delay| delay * frequency > 1e4)) {
            entry.warn("an element's delay is over 10,000 periods; a bare time is in seconds");
        }
        let steering = steering(&entry, mesh, frequency)?;
        let drives = weights.into_iter().zip(delays);
        transducers.extend(elements.into_iter().zip(drives).map(|(element, (weight, further))| Transducer {
            key: entry.key(),
            surface: element.surface,
            pressure: pressure * weight,
            weight,
            signal: signal.clone(),
            frequency,
            delay: delay + further,
            correction: 0.0,
            steering,
        }));
        entry.ensure(transducers.len() as u64 <= MOST_ELEMENTS, format!("makes more than {MOST_ELEMENTS} elements"))?;
    }
    if transducers.iter().filter(|transducer| transducer.steering.is_some()).count() == 1 {
        let cause = "a single element cannot be steered; use `array`, or steer several";
        entries(root)?.iter().try_for_each(|entry| entry.forbid(&[transducer::STEER], cause))?;
    }
    steering::along_straight_lines(&mut transducers, problem.background.model.speed());
    Ok(transducers)
}
