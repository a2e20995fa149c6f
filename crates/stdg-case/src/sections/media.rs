//! `model`, `medium` and `regions`.

use std::f64::consts::{LN_10, TAU};

use stdg_forms::{Model, Region, Selection};
use stdg_formula::{Dimension, Variable};
use stdg_mesh::Mesh;

use super::mesh::find_group;
use crate::entry::Entry;
use crate::materials::MATERIALS;
use crate::{Result, schema};

/// The medium of a case or a region. A `model` takes what it leaves out from `base`.
pub fn medium(parent: &Entry, base: &Model) -> Result<Model> {
    let (kind, entry) = parent.one_of(&["model", "medium"])?;
    let model =
        if kind == "model" { model(&entry.clone().table(schema::MODEL)?, base)? } else { physical(entry.clone())? };
    let sane = [model.alpha, model.epsilon].iter().all(|x| (1e-100..1e100).contains(x))
        && (model.beta + model.zeta).is_finite();
    entry.ensure(sane, "its numbers are too small or too large to compute with").map(|()| model)
}

fn model(section: &Entry, base: &Model) -> Result<Model> {
    let entry = |key: &str, inherited: f64| section.or(key, format!("{inherited:?}"));
    Ok(Model {
        alpha: entry("alpha", base.alpha).positive(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
        beta: entry("beta", base.beta).non_negative(Dimension::DIFFUSIVITY.times(Dimension::PRESSURE, -1))?,
        gamma: entry("gamma", base.gamma).number(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
        delta: entry("delta", base.delta).number(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
        epsilon: entry("epsilon", base.epsilon).positive(Dimension::DENSITY)?,
        zeta: entry("zeta", base.zeta).non_negative(Dimension::DIFFUSIVITY.times(Dimension::DENSITY, 1))?,
        eta: entry("eta", base.eta).number(Dimension::DENSITY)?,
        theta: entry("theta", base.theta).number(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
    })
}

/// b = 2 a c³/ω² for a loss of a Np/m.
fn diffusivity(loss: f64, frequency: f64, sound_speed: f64) -> f64 {
    2.0 * loss * sound_speed.powi(3) / (TAU * frequency).powi(2)
}

fn physical(entry: Entry) -> Result<Model> {
    if entry.text().is_ok() {
        let material = entry.choice(&MATERIALS.map(|material| material.name), &MATERIALS.each_ref())?;
        let (decibels_per_cm, frequency) = material.attenuation;
        let loss = diffusivity(decibels_per_cm * LN_10 * 5.0, frequency, material.sound_speed);
        return Ok(Model::from_medium(material.density, material.sound_speed, material.b_over_a, loss));
    }
    let section = entry.table(schema::MEDIUM)?;
    let sound_speed = section.require("sound_speed")?.positive(Dimension::SPEED)?;
    let density = section.require("density")?.positive(Dimension::DENSITY)?;
    let b_over_a = section.get("b_over_a").map(|entry| entry.number(Dimension::NONE)).transpose()?;
    let loss = |entry: Entry| {
        let entry = entry.table(schema::ATTENUATION)?;
        let value = entry.require("value")?;
        let per_frequency = value.quantity()?.dimension == Some(Dimension::ATTENUATION.times(Dimension::TIME, 1));
        value.ensure(
            !per_frequency,
            "give the loss at the frequency `at`, as in 0.5 dB/cm; here it grows with the square of frequency",
        )?;
        let value = value.non_negative(Dimension::ATTENUATION)?;
        Ok(diffusivity(value, entry.require("at")?.positive(Dimension::FREQUENCY)?, sound_speed))
    };
    Ok(Model::from_medium(density, sound_speed, b_over_a, section.get("attenuation").map_or(Ok(0.0), loss)?))
}

pub fn regions(root: &Entry, mesh: &Mesh, base: &Model) -> Result<Vec<Region>> {
    let groups: Vec<_> = mesh.groups().iter().filter(|group| group.dimension == mesh.dimension()).collect();
    let region = |entry: Entry| {
        let entry = entry.table(schema::REGION)?;
        let selection = match entry.one_of(&["group", "where"])? {
            ("group", name) => Selection::Labels(find_group(&name, name.text()?, "region", &groups)?.labels.clone()),
            (_, condition) => {
                if condition.quantity()?.dimension == Some(Dimension::LENGTH) {
                    condition.warn("is a length and no comparison, so it holds wherever it is not zero");
                }
                Selection::Where(
                    condition.formula(&(0..mesh.dimension()).map(Variable::Axis).collect::<Vec<_>>(), None)?,
                )
            }
        };
        Ok(Region { selection, model: medium(&entry, base)? })
    };
    root.get("regions").map_or(Ok(Vec::new()), |list| list.list())?.into_iter().map(region).collect()
}
