//! `heat`, and the `thermal` values of media.

use stdg_formula::Dimension;
use stdg_mesh::Mesh;
use stdg_physics::{MATERIALS, Problem};

use super::media;
use super::properties::{medium, thermal};
use crate::entry::Entry;
use crate::error::Result;
use crate::key::{Key, keys};

keys! {
    pub top {
        HEAT "heat": Table(heat::ALL), "The temperature that the wave's `heating` brings about, by Pennes' equation.";
    }
    heat {
        INITIAL "initial": Number, "The temperature in °C at the start, of the blood, and on all sides but walls.", Default "37";
        SCHEDULE "schedule": List(&Table(step::ALL)), "The steps, one after another.";
        SOURCE "source": Formula, "A further source in W/m³, as a formula of position.", Default "0";
    }
    step {
        DURATION "duration": Number, "How long it lasts.";
        DUTY "duty": Number, "The factor on all sources: the share of the time in which the sound is on.", Default "1";
    }
}

type Property = stdg_formula::Formula;

/// One step of a schedule.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// In seconds.
    pub duration: f64,
    /// The factor on the sources.
    pub duty: f64,
}

/// The thermal values of one medium, as formulas of position.
#[derive(Clone, Debug)]
pub struct Tissue {
    /// Its key in the case file, for messages.
    pub key: String,
    /// ρ, the specific heat, the conductivity, the perfusion, and the share of the loss that turns to heat.
    pub formulas: [Property; 5],
}

/// `heat`.
#[derive(Clone, Debug)]
pub struct Heat {
    /// In °C.
    pub initial: f64,
    /// It has at least one step.
    pub schedule: Vec<Step>,
    /// In W/m³.
    pub source: Property,
    /// One for each medium of the problem.
    pub tissues: Vec<Tissue>,
}

/// The specific heat, the conductivity, the perfusion and the share absorbed, as far as a `medium` gives them.
fn given(entry: &Entry, mesh: &Mesh) -> Result<[Option<Property>; 4]> {
    let name = entry.text().is_ok().then(|| entry.clone()).or_else(|| entry.get(medium::MATERIAL));
    let material = name.and_then(|name| MATERIALS.iter().find(|material| name.is(material.name)));
    let named = material.map(|material| material.thermal);
    let section = entry.get(medium::THERMAL).map(|section| section.table(thermal::ALL)).transpose()?;
    let read = |key: Key, otherwise: Option<f64>, unit: Option<Dimension>, highest: f64| {
        let Some(entry) = section.as_ref().and_then(|section| section.get(key)) else {
            return Ok(otherwise.map(Property::from));
        };
        let formula = entry.of_position(mesh, unit)?;
        if formula.constant().is_some() {
            let value = if key == thermal::SPECIFIC_HEAT { entry.positive(unit) } else { entry.non_negative(unit) }?;
            let hint =
                if key == thermal::PERFUSION { "; it is blood volume over tissue volume and second" } else { "" };
            entry.ensure(value <= highest, format!("must be at most {highest}{hint}"))?;
        }
        Ok(Some(formula))
    };
    Ok([
        read(thermal::SPECIFIC_HEAT, named.map(|named| named.specific_heat), None, 1e9)?,
        read(thermal::CONDUCTIVITY, named.map(|named| named.conductivity), None, 1e9)?,
        read(thermal::PERFUSION, Some(named.map_or(0.0, |named| named.perfusion)), Some(Dimension::FREQUENCY), 1.0)?,
        read(thermal::ABSORBED, Some(1.0), Some(Dimension::NONE), 1.0)?,
    ])
}

fn step(entry: Entry) -> Result<Step> {
    let entry = entry.table(step::ALL)?;
    let share = entry.value(step::DUTY)?;
    let duty = share.non_negative(Dimension::NONE)?;
    share.ensure(duty <= 1.0, "is a share of the time, so at most 1")?;
    Ok(Step { duration: entry.value(step::DURATION)?.positive(Dimension::TIME)?, duty })
}

/// Checks the thermal values of all media, even without `heat`.
pub fn read(root: &Entry, mesh: &Mesh, problem: &Problem) -> Result<Option<Heat>> {
    let section = root.get(top::HEAT).map(|section| section.table(heat::ALL)).transpose()?;
    let mut tissues = Vec::new();
    for (parent, medium) in media::parents(root)?.into_iter().zip(problem.media()) {
        let Some(entry) = parent.get(media::top::MEDIUM) else {
            if section.is_some() {
                parent.forbid(&[media::top::MODEL], "has no thermal values, which `heat` needs; give a `medium`")?;
            }
            continue;
        };
        match given(&entry, mesh)? {
            [Some(specific_heat), Some(conductivity), Some(perfusion), Some(absorbed)] => {
                let density = medium.profile.as_ref().map_or(medium.model.epsilon.into(), |p| p.density.clone());
                tissues.push(Tissue { key: entry.key(), formulas: [density, specific_heat, conductivity, perfusion, absorbed] });
            }
            _ => entry.ensure(
                section.is_none(),
                "has no thermal values, which `heat` needs; give it `thermal` with a `conductivity` and a `specific_heat`, or name a `material`",
            )?,
        }
    }
    let Some(section) = section else { return Ok(None) };
    let entry = section.value(heat::INITIAL)?;
    let initial = entry.number(Dimension::NONE)?;
    entry.ensure((-50.0..100.0).contains(&initial), "is in °C, and must lie between −50 and 100")?;
    let steps = section.value(heat::SCHEDULE)?;
    let schedule: Vec<_> = steps.list()?.into_iter().map(step).collect::<Result<_>>()?;
    steps.ensure(!schedule.is_empty(), "needs a step, as in [{duration: 2 s}]")?;
    let source = section.value(heat::SOURCE)?.of_position(mesh, Some(Dimension::POWER.times(Dimension::LENGTH, -3)))?;
    Ok(Some(Heat { initial, schedule, source, tissues }))
}
