//! The frequencies at which the media are used: for their mixtures, for relaxation, and to doubt their losses.

use std::f64::consts::TAU;

use stdg_mesh::{Mesh, length};
use stdg_physics::{Attenuation, Medium, Mixing, Problem, Relaxation, STRONGEST_LOSS, Selection, Signal, TimeGrid};
use stdg_tensor::Degree;

use crate::entry::Entry;
use crate::error::Result;
use crate::sections::properties::{attenuation, medium};
use crate::sections::{data, media};

/// Relaxation holds a law from this share of the lowest frequency of the drive, up to this multiple of the highest.
const BAND: [f64; 2] = [0.4, 12.0];
/// It also holds up to the frequency that has this many modes in time in a period, which is all that a slab carries.
const MODES_IN_PERIOD: f64 = 3.0;
/// A loss is used far from its frequency beyond this factor.
const FAR: f64 = 1.4;
/// That matters once the powers 1 and 2 differ by this many Np across the mesh.
const MATTERS: f64 = 0.02;
/// A bare `at` this many times below the drive is meant in kHz or MHz.
const SURELY_OTHER_UNIT: f64 = 200.0;
/// These Np/m at 1 MHz lie between water and blood, but are the dB/cm of most tissues.
const NO_TISSUE: std::ops::Range<f64> = 0.25..1.5;
/// More media than this share their references.
const MANY_MEDIA: usize = 16;

/// The frequencies that the transducers name, or else those that the formulas of the data show.
pub(crate) fn of_drive(problem: &Problem, named: &[f64]) -> Vec<f64> {
    if !named.is_empty() {
        return named.into();
    }
    let signals = problem.transducers.iter().filter_map(|transducer| match &*transducer.signal {
        Signal::Formula(formula) => Some(formula),
        _ => None,
    });
    let data = problem.conditions.iter().flat_map(|condition| &condition.data).chain(&problem.source).chain(signals);
    data.map(|formula| formula.frequency()).filter(|&frequency| frequency > 0.0).collect()
}

/// Each medium with its entry.
fn entries<'a, 'p>(root: &Entry<'a>, problem: &'p Problem) -> Result<Vec<(Entry<'a>, &'p Medium)>> {
    Ok(media::parents(root)?
        .into_iter()
        .zip(problem.media())
        .filter_map(|(parent, medium)| Some((parent.get(media::top::MEDIUM)?, medium)))
        .collect())
}

/// Sets the frequency of the mixtures, and for a march with this grid the relaxation.
pub(crate) fn settle(problem: &mut Problem, mesh: &Mesh, drive: &[f64], march: Option<TimeGrid>, highest: Degree) {
    let lowest = drive.iter().copied().reduce(f64::min);
    let Some(time) = march else {
        problem.mixing = Mixing { frequency: lowest.unwrap_or(1.0), degree: highest.space };
        return;
    };
    let carried = highest.time_modes() as f64 / (MODES_IN_PERIOD * time.step());
    let [lower, upper] = mesh.bounds();
    // A longer wave than the mesh loses little in it.
    let longest = problem.background.model.speed() / length([0, 1, 2].map(|k| upper[k] - lower[k])) / 2.0;
    let top = drive.iter().map(|frequency| BAND[1] * frequency).fold(carried, f64::max);
    let band = [lowest.map_or(longest, |lowest| BAND[0] * lowest).min(top * BAND[0] / BAND[1]), top];
    let stated = problem.media().filter(|medium| medium.attenuates()).find_map(|medium| match &medium.profile {
        Some(profile) => profile.at.constant(),
        None => medium.attenuation.map(|law| law.at),
    });
    let frequency = lowest.or(stated).unwrap_or(carried).clamp(band[0], band[1]);
    problem.mixing = Mixing { frequency, degree: highest.space };

    // Diffusion cannot vary within a cell, so the cells that vary need relaxation for the power 2 as well.
    let cuts =
        problem.regions.iter().any(|region| matches!(region.selection, Selection::Where(_))) && !problem.manufacture;
    let mixes = cuts || problem.regions.len() >= MANY_MEDIA;
    let relaxes = |medium: &Medium| medium.attenuates() && (mixes || !medium.model.is_lossy());
    let has_any = problem.media().any(relaxes);
    problem.relaxation = has_any.then(|| Relaxation::new(band, frequency));
}

/// Names a bare number in an `attenuation` that is surely meant in other units. Returns whether there was one.
fn examine_units(section: &Entry, speed: f64, law: Attenuation, drive: &[f64]) -> Result<bool> {
    let bare =
        |key| section.get(key).filter(|entry| entry.quantity().is_ok_and(|quantity| quantity.dimension.is_none()));
    let far_above = drive.iter().find(|&&frequency| frequency > SURELY_OTHER_UNIT * law.at && law.value > 0.0);
    if let Some((at, &frequency)) = bare(attenuation::AT).zip(far_above) {
        let cause = format!(
            "is {} Hz, but the drive has {frequency} Hz; a bare frequency is in Hz, so write `1 MHz` or `500 kHz`",
            law.at
        );
        at.ensure(law.loss(frequency) * speed < STRONGEST_LOSS * TAU * frequency, &cause)?;
        at.warn(cause);
        return Ok(true);
    }
    let is_tissue = (1400.0..1700.0).contains(&speed) && law.at >= 1e5;
    if let Some(value) =
        bare(attenuation::VALUE).filter(|_| is_tissue && NO_TISSUE.contains(&(law.value * 1e6 / law.at)))
    {
        value.warn(format!(
            "a bare loss is in Np/m, and {0} Np/m is less than any tissue has; write `{0} dB/cm` or `{0} Np/m`",
            law.value
        ));
    }
    Ok(false)
}

/// Refuses losses and media that cannot work with the rest, and warns of a loss that is used far from its frequency.
pub(crate) fn examine(root: &Entry, problem: &Problem, mesh: &Mesh, drive: &[f64]) -> Result<()> {
    let [lower, upper] = mesh.bounds();
    let across = (0..3).map(|k| upper[k] - lower[k]).fold(0.0, f64::max);
    let mut has_warned = false;
    for (entry, medium) in entries(root, problem)? {
        if problem.manufacture {
            let cause = "cannot be manufactured with a loss that is not diffusion; give a `model`";
            if medium.attenuates() && !medium.model.is_lossy() {
                root.forbid(&[data::top::EXACT], cause)?;
            }
            let cause = "can be manufactured in a medium that varies only if that is linear, and has no regions";
            if medium.profile.is_some() && (medium.model.is_nonlinear() || !problem.regions.is_empty()) {
                root.forbid(&[data::top::EXACT], cause)?;
            }
        }
        if let Some((section, law)) = entry.get(medium::ATTENUATION).zip(medium.attenuation) {
            has_warned |= examine_units(&section, medium.model.speed(), law, drive)?;
        }
        if let (Some(law), Some(_)) = (medium.loss(), &problem.relaxation) {
            let frequency = problem.mixing.frequency;
            let cause = format!(
                "its loss ends a wave of {frequency} Hz within half a wavelength, which relaxation cannot hold; a bare loss is in Np/m"
            );
            entry.ensure(law.loss(frequency) * medium.model.speed() < STRONGEST_LOSS * TAU * frequency, cause)?;
        }
        let has_power = entry.get(medium::ATTENUATION).is_some_and(|section| section.get(attenuation::POWER).is_some());
        let law = match &medium.profile {
            Some(profile) => (profile.at.constant().zip(profile.power.constant()).filter(|_| medium.attenuates()))
                .map(|(at, power)| (profile.loss.constant().unwrap_or(f64::INFINITY), at, power)),
            None => medium.attenuation.map(|law| (law.value, law.at, law.power)),
        };
        let is_water =
            [Some(entry.clone()), entry.get(medium::MATERIAL)].iter().flatten().any(|name| name.is("itis_water"));
        let Some((value, at, 2.0)) = law.filter(|_| !has_power && !is_water && !has_warned) else { continue };
        let is_far =
            |ratio: &f64| ratio.ln().abs() > FAR.ln() && value * across * (ratio * ratio - ratio).abs() > MATTERS;
        if let Some(ratio) = drive.iter().map(|frequency| frequency / at).find(is_far) {
            has_warned = true;
            entry.warn(format!(
                "its loss is given at {at} Hz but used at {} Hz. Without `attenuation.power` it grows with the square of \
                 frequency, which makes it {ratio:.2} times that of a tissue with the power 1; state the `power`, or use an `itis_` material",
                ratio * at
            ));
        }
    }
    let uses_volume = problem.exact.iter().flatten().any(|formula| formula.uses_field());
    if problem.manufacture && uses_volume {
        root.forbid(&[data::top::EXACT], "cannot be manufactured from a volume, which has no derivatives")?;
    }
    Ok(())
}
