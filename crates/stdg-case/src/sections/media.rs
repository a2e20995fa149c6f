//! `model`, `medium` and `regions`.

use stdg_formula::{Dimension, Variable};
use stdg_mesh::Mesh;
use stdg_physics::{Attenuation, MATERIALS, Model, Region, Selection};

use super::mesh::find_group;
use crate::entry::Entry;
use crate::error::Result;
use crate::key::{Key, keys};
use crate::options::Method;

keys! {
    pub top {
        MODEL "model": Table(model::ALL), "The coefficients of the equations.";
        MEDIUM "medium": Either(&Material, &Table(medium::ALL)), "Instead of a model: a material, or a medium in SI units.";
        REGIONS "regions": List(&Table(region::ALL)), "A list of other media. A later entry wins.";
    }
    model {
        ALPHA "alpha": Number, "The factor of ∂t p.", Otherwise "1";
        BETA "beta": Number, "The diffusion of p.", Otherwise "0";
        GAMMA "gamma": Number, "The factor of p div v.", Otherwise "0";
        DELTA "delta": Number, "The factor of ∇p·v.", Otherwise "0";
        EPSILON "epsilon": Number, "The factor of ∂t v.", Otherwise "1";
        ZETA "zeta": Number, "The diffusion of v.", Otherwise "0";
        ETA "eta": Number, "The factor of ½∇|v|².", Otherwise "0";
        THETA "theta": Number, "The factor of −½∇p².", Otherwise "0";
    }
    medium {
        SOUND_SPEED "sound_speed": Number, "c.";
        DENSITY "density": Number, "ρ.";
        B_OVER_A "b_over_a": Number, "B/A.", Otherwise "a linear medium";
        ATTENUATION "attenuation": Table(attenuation::ALL), "The loss of a plane wave.", Otherwise "none";
    }
    attenuation {
        VALUE "value": Number, "The loss, as in `0.5 dB/cm`. A bare number is Np/m.";
        AT "at": Number, "The frequency of that loss, and of `sound_speed`.";
        POWER "power": Number, "The loss grows with this power of frequency, from 0 to 2. Any but 2 needs `steady`.",
            Otherwise "2";
    }
    region {
        GROUP "group": Text, "A Gmsh physical name or number.";
        WHERE "where": Formula, "Instead of a group: a condition on cell centers.";
        MEDIUM "medium": top::MEDIUM.kind, "The region's medium.";
        MODEL "model": top::MODEL.kind, "Instead of a medium: the coefficients that differ.";
    }
}

/// A medium as a march takes it, and the attenuation that its diffusion stands for.
#[derive(Clone, Copy)]
pub struct Medium {
    pub model: Model,
    attenuation: Option<Attenuation>,
}

impl Medium {
    /// The coefficients, and the loss that is not in them. A steady solve needs no diffusion for an attenuation.
    pub fn for_method(self, method: Method) -> (Model, Option<Attenuation>) {
        match self.attenuation {
            Some(loss) if method == Method::Steady && loss.value > 0.0 => {
                (Model { beta: 0.0, zeta: 0.0, ..self.model }, Some(loss))
            }
            _ => (self.model, None),
        }
    }
}

/// The medium of a case or a region. A `model` takes what it leaves out from `base`.
pub fn medium(parent: &Entry, base: &Model, method: Method) -> Result<Medium> {
    let (kind, entry) = parent.one_of(&[top::MODEL, top::MEDIUM])?;
    let medium = if kind == top::MODEL {
        Medium { model: model(&entry.clone().table(model::ALL)?, base)?, attenuation: None }
    } else {
        physical(entry.clone(), method)?
    };
    let model = medium.model;
    let sane = [model.alpha, model.epsilon].iter().all(|x| (1e-100..1e100).contains(x))
        && (model.beta + model.zeta).is_finite();
    entry.ensure(sane, "its numbers are too small or too large to compute with").map(|()| medium)
}

fn model(section: &Entry, base: &Model) -> Result<Model> {
    let entry = |key: Key, inherited: f64| section.or(key, format!("{inherited:?}"));
    Ok(Model {
        alpha: entry(model::ALPHA, base.alpha).positive(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
        beta: entry(model::BETA, base.beta).non_negative(Dimension::DIFFUSIVITY.times(Dimension::PRESSURE, -1))?,
        gamma: entry(model::GAMMA, base.gamma).number(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
        delta: entry(model::DELTA, base.delta).number(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
        epsilon: entry(model::EPSILON, base.epsilon).positive(Dimension::DENSITY)?,
        zeta: entry(model::ZETA, base.zeta).non_negative(Dimension::DIFFUSIVITY.times(Dimension::DENSITY, 1))?,
        eta: entry(model::ETA, base.eta).number(Dimension::DENSITY)?,
        theta: entry(model::THETA, base.theta).number(Dimension::NONE.times(Dimension::PRESSURE, -1))?,
    })
}

fn attenuation(section: Entry, method: Method) -> Result<Attenuation> {
    let section = section.table(attenuation::ALL)?;
    let value = section.value(attenuation::VALUE)?;
    let per_frequency = value.quantity()?.dimension == Some(Dimension::ATTENUATION.times(Dimension::TIME, 1));
    value.ensure(
        !per_frequency,
        "give the loss at the frequency `at`, as in 0.5 dB/cm; it grows with the square of frequency, or with `power`",
    )?;
    let read_power = |entry: Entry| {
        let power = entry.non_negative(Dimension::NONE)?;
        entry.ensure(power <= 2.0, format!("must lie between 0 and 2, not {power}"))?;
        let cause = "a run over `time` has only the power 2; any other needs `steady`";
        entry.ensure(power == 2.0 || method == Method::Steady, cause).map(|()| power)
    };
    Ok(Attenuation {
        value: value.non_negative(Dimension::ATTENUATION)?,
        at: section.value(attenuation::AT)?.positive(Dimension::FREQUENCY)?,
        power: section.get(attenuation::POWER).map_or(Ok(2.0), read_power)?,
    })
}

fn physical(entry: Entry, method: Method) -> Result<Medium> {
    if entry.text().is_ok() {
        let material = entry.choice(&MATERIALS.map(|material| material.name), &MATERIALS.each_ref())?;
        return Ok(Medium { model: material.model(), attenuation: Some(material.attenuation) });
    }
    let section = entry.table(medium::ALL)?;
    let sound_speed = section.value(medium::SOUND_SPEED)?.positive(Dimension::SPEED)?;
    let density = section.value(medium::DENSITY)?.positive(Dimension::DENSITY)?;
    let b_over_a = section.get(medium::B_OVER_A).map(|entry| entry.number(Dimension::NONE)).transpose()?;
    let attenuation = section.get(medium::ATTENUATION).map(|entry| attenuation(entry, method)).transpose()?;
    let diffusivity = attenuation.map_or(0.0, |attenuation| attenuation.diffusivity(sound_speed));
    Ok(Medium { model: Model::from_medium(density, sound_speed, b_over_a, diffusivity), attenuation })
}

/// The regions, each with the loss that is not in its coefficients.
pub fn regions(root: &Entry, mesh: &Mesh, base: &Model, method: Method) -> Result<Vec<(Region, Option<Attenuation>)>> {
    let groups: Vec<_> = mesh.groups().iter().filter(|group| group.dimension == mesh.dimension()).collect();
    let region = |entry: Entry| {
        let entry = entry.table(region::ALL)?;
        let selection = match entry.one_of(&[region::GROUP, region::WHERE])? {
            (key, name) if key == region::GROUP => {
                Selection::Labels(find_group(&name, name.text()?, "region", mesh, &groups)?.labels.clone())
            }
            (_, condition) => {
                if condition.quantity()?.dimension == Some(Dimension::LENGTH) {
                    condition.warn("is a length and no comparison, so it holds wherever it is not zero");
                }
                Selection::Where(
                    condition.formula(&(0..mesh.dimension()).map(Variable::Axis).collect::<Vec<_>>(), None)?,
                )
            }
        };
        let (model, loss) = medium(&entry, base, method)?.for_method(method);
        Ok((Region { selection, model }, loss))
    };
    root.get(top::REGIONS).map_or(Ok(Vec::new()), |list| list.list())?.into_iter().map(region).collect()
}
