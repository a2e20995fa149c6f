//! `steady`, and what does not go with it.

use stdg_formula::Dimension;
use stdg_mesh::{Face, Mesh, Point, dot, length, moved, towards, unit};
use stdg_physics::{Period, Problem, Signal};

use super::data;
use super::signals::signal;
use super::transducers::{self, transducer};
use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;
use crate::periodic::Content;

keys! {
    pub top {
        STEADY "steady": Table(steady::ALL), "Instead of `time`: solve for the periodic state that a long tone settles into.";
    }
    steady {
        HARMONICS "harmonics": Number, "How many multiples of the frequency to solve for.", Default "1";
        FREQUENCY "frequency": Number, "The fundamental.", Otherwise "the transducers'";
        BEAM "beam": POINT, "The direction in which the higher harmonics travel.",
            Otherwise "that of the transducers if they agree, or else away from the one driven side of a box";
    }
}

const MOST_HARMONICS: u64 = 100;
/// A wavelength of this many times the mesh means a frequency in other units.
const LONGEST_WAVE: f64 = 10.0;
/// Data are warned of once this share of their root mean square lies outside the harmonics solved for.
const LEFT_OUT: f64 = 1e-3;

/// Refuses what has no periodic state, before its files are read.
pub fn refuse_transients(root: &Entry) -> Result<()> {
    root.forbid(&[data::top::INITIAL], "a `steady` state has no start; use `time` instead")?;
    for entry in signals(root)? {
        entry.forbid(&[signal::CYCLES], "a burst has no `steady` state; remove `cycles`, or use `time`")?;
        entry.forbid(&[signal::FILE], "a waveform file has no `steady` state; give a `frequency`, or use `time`")?;
    }
    Ok(())
}

fn signals<'a>(root: &Entry<'a>) -> Result<Vec<Entry<'a>>> {
    Ok(transducers::entries(root)?.iter().filter_map(|entry| entry.get(transducer::SIGNAL)).collect())
}

fn frequency(root: &Entry, section: &Entry) -> Result<f64> {
    let named = signals(root)?.into_iter().filter_map(|entry| entry.get(signal::FREQUENCY));
    let mut entries = section.get(steady::FREQUENCY).into_iter().chain(named);
    let first = entries.next().ok_or_else(|| section.error("needs a `frequency`, since no transducer names one"))?;
    let frequency = first.positive(Dimension::FREQUENCY)?;
    first.ensure((1e-50..1e50).contains(&frequency), "is too small or too large to compute with")?;
    for entry in entries {
        let other = entry.positive(Dimension::FREQUENCY)?;
        entry.ensure(
            (other / frequency - 1.0).abs() < 1e-9,
            format!(
                "is {other}, but `{}` is {frequency}; different frequencies have no common `steady` state, so solve for \
                 each alone, or use `time`",
                first.key()
            ),
        )?;
    }
    section.or(steady::FREQUENCY, frequency);
    Ok(frequency)
}

/// The number of periods after which every transducer has its full amplitude.
pub(crate) fn settled(problem: &Problem, frequency: f64) -> u64 {
    let start = problem.transducers.iter().map(|transducer| match *transducer.signal {
        Signal::Tone { ramp_cycles, .. } => transducer.start() * frequency + ramp_cycles,
        _ => transducer.start() * frequency,
    });
    start.fold(0.0, f64::max).min(1e12) as u64 + 1
}

/// The highest harmonic in any data. Refuses data that lack the period.
fn highest_in_data(root: &Entry, mesh: &Mesh, problem: &Problem, frequency: f64, harmonics: usize) -> Result<usize> {
    let mut data = vec![(root.get(data::top::SOURCE), problem.source.clone())];
    data.push((root.get(data::top::EXACT), problem.exact.clone().unwrap_or_default()));
    for (_, entry) in root.get(data::top::BOUNDARY).map_or(Ok(Vec::new()), |sides| sides.named())? {
        let condition = problem.conditions.iter().filter(|condition| condition.key == entry.key());
        let formulas =
            condition.flat_map(|condition| condition.data.iter().chain([&condition.flux])).cloned().collect();
        data.push((Some(entry), formulas));
    }
    for entry in signals(root)?.into_iter().filter_map(|entry| entry.get(signal::FORMULA)) {
        let formula = entry.quantity()?.formula;
        data.push((Some(entry), vec![formula]));
    }

    let mut highest = 1;
    for (entry, formulas) in data.into_iter().filter_map(|(entry, formulas)| Some((entry?, formulas))) {
        let content = Content::of(&formulas, mesh, frequency).ok_or_else(|| {
            entry.error(format!(
                "is not periodic with the period {:e} of the `steady` state; remove any ramp or envelope, or use `time`",
                1.0 / frequency
            ))
        })?;
        let left_out = content.share_outside(1..=harmonics);
        if left_out > LEFT_OUT {
            entry.warn(format!(
                "{:.1} % of it is constant in time or lies above harmonic {harmonics}, and `steady` leaves that out",
                100.0 * left_out
            ));
        }
        highest = highest.max(content.highest());
    }
    // The products of a manufactured solution with itself are a part of its source.
    Ok(if problem.manufacture && problem.is_nonlinear() { 2 * highest } else { highest })
}

/// The direction that the transducers share, or that leads away from the only side of a box with data.
fn default_beam(mesh: &Mesh, problem: &Problem) -> Option<Point> {
    if let Some(first) = problem.transducers.first() {
        let axis = first.surface.axis;
        if problem.transducers.iter().all(|other| dot(other.surface.axis, axis) > 1.0 - 1e-6) {
            return Some(axis);
        }
        // The elements of one curved array lean towards its axis from all sides.
        let sum = problem.transducers.iter().fold([0.0; 3], |sum, other| moved(sum, 1.0, other.surface.axis));
        let is_one_array = problem.transducers.iter().all(|other| other.key == first.key);
        return unit(sum).filter(|_| is_one_array);
    }
    let has_data = |face: &Face| {
        let condition = problem.condition(face.index());
        condition.data.iter().chain([&condition.flux]).any(|formula| !formula.is_zero())
    };
    let driven: Vec<_> = Face::all(mesh.dimension()).filter(has_data).collect();
    match driven[..] {
        [side] if mesh.is_box() && (side.axis() == 0 || !mesh.is_axisymmetric()) => {
            Some([0, 1, 2].map(|k| if k == side.axis() { -side.sign() } else { 0.0 }))
        }
        _ => None,
    }
}

fn given_beam(entry: &Entry, mesh: &Mesh) -> Result<Point> {
    let direction = entry.vector(mesh.dimension(), None)?;
    let length = length(direction);
    entry.ensure(length > 0.0 && length.is_finite(), "gives no direction")?;
    entry.ensure(direction[1] == 0.0 || !mesh.is_axisymmetric(), "in axisymmetry the beam runs along x")?;
    Ok(direction.map(|x| x / length))
}

pub fn read(root: &Entry, section: Entry, mesh: &Mesh, problem: &Problem) -> Result<Period> {
    let section = section.table(steady::ALL)?;
    let harmonics = section.value(steady::HARMONICS)?.integer(1..=MOST_HARMONICS)? as usize;
    let frequency = frequency(root, &section)?;
    let [lower, upper] = mesh.bounds();
    let wavelength = problem.background.model.speed() / frequency;
    if wavelength > LONGEST_WAVE * length(towards(lower, upper)) && root.get(super::media::top::MEDIUM).is_some() {
        section.warn(format!(
            "at {frequency} Hz a wavelength is {wavelength:.3e} m, far more than the mesh; a bare frequency is in Hz"
        ));
    }
    let highest_in_data = highest_in_data(root, mesh, problem, frequency, harmonics)?;
    let drives_higher = highest_in_data.min(harmonics) > 1;
    if drives_higher {
        section.forbid(&[steady::BEAM], "the data hold higher harmonics themselves, so those get no carrier")?;
    }
    let given = section.get(steady::BEAM).map(|entry| given_beam(&entry, mesh)).transpose()?;
    let beam = given.or_else(|| default_beam(mesh, problem));
    let medium = problem.models().find(|model| model.is_nonlinear());
    let slowness = beam.zip(medium).map(|(beam, model)| beam.map(|x| x / model.speed()));
    Ok(Period {
        frequency,
        harmonics,
        highest_in_data,
        settled: settled(problem, frequency),
        beam: beam.unwrap_or([1.0, 0.0, 0.0]),
        slowness: if drives_higher { None } else { slowness },
    })
}
