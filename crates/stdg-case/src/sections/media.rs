//! `model`, `medium` and `regions`.

use std::rc::Rc;

use stdg_formula::Dimension;
use stdg_physics::{Attenuation, Medium, Model, Region, Selection};

use super::mesh::find_group;
use super::properties::{self, Surroundings};
use crate::entry::Entry;
use crate::error::Result;
use crate::key::{Key, keys};
use crate::options::Method;

keys! {
    pub top {
        MODEL "model": Table(model::ALL), "The coefficients of the equations.";
        MEDIUM "medium": Either(&Material, &Table(properties::medium::ALL)), "Instead of a model: a material, or a medium in SI units.";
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
    region {
        GROUP "group": Text, "A Gmsh physical name or number.";
        WHERE "where": Formula, "Instead of a group: a condition on position. It holds within cells too.";
        MEDIUM "medium": top::MEDIUM.kind, "The region's medium.";
        MODEL "model": top::MODEL.kind, "Instead of a medium: the coefficients that differ.";
    }
}

/// Stands in where only the order of a nonlinearity matters.
const TYPICAL_B_OVER_A: f64 = 5.0;

/// What has a `medium` or a `model`: the case, and then each region.
pub fn parents<'a>(root: &Entry<'a>) -> Result<Vec<Entry<'a>>> {
    let regions = root.get(top::REGIONS).map_or(Ok(Vec::new()), |list| list.list())?;
    Ok([root.clone()].into_iter().chain(regions).collect())
}

/// The medium outside all regions.
pub fn background(root: &Entry, around: Surroundings) -> Result<Medium> {
    medium(root, None, around)
}

/// The medium of a case, or of a region in this `background`. A `model` takes what it leaves out from that.
fn medium(parent: &Entry, background: Option<&Medium>, around: Surroundings) -> Result<Medium> {
    let (kind, entry) = parent.one_of(&[top::MODEL, top::MEDIUM])?;
    let medium = if kind == top::MODEL {
        let cause = "would inherit from a `medium` that varies; give a `medium` here too";
        entry.ensure(background.is_none_or(|background| background.profile.is_none()), cause)?;
        let base = background.map_or(Model::default(), with_diffusion);
        model(&entry.clone().table(model::ALL)?, &base)?.into()
    } else {
        physical(&entry, background, around)?
    };
    let model = medium.model;
    let sane = [model.alpha, model.epsilon].iter().all(|x| (1e-100..1e100).contains(x))
        && (model.beta + model.zeta).is_finite();
    entry.ensure(sane, "its numbers are too small or too large to compute with").map(|()| medium)
}

/// The model of a constant medium, with the diffusion that has its loss at the frequency `at`.
fn with_diffusion(medium: &Medium) -> Model {
    let model = medium.model;
    let Some(loss) = medium.loss() else { return model };
    let diffusivity = loss.diffusivity(model.speed());
    Model { beta: model.alpha * diffusivity / 2.0, zeta: model.epsilon * diffusivity / 2.0, ..model }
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

fn physical(entry: &Entry, background: Option<&Medium>, around: Surroundings) -> Result<Medium> {
    let profile = properties::read(entry, around)?;
    let formulas = profile.formulas();
    let is_constant = formulas.iter().all(|formula| formula.constant().is_some());
    let values = match background {
        // The point that is typical of the background may lie where this region's formulas mean nothing.
        Some(background) if !is_constant => {
            let b_over_a = formulas[2].constant().unwrap_or(TYPICAL_B_OVER_A);
            [background.model.speed(), background.model.epsilon, b_over_a, 0.0, 1.0, 2.0]
        }
        _ => formulas.each_ref().map(|formula| formula.at(0.0, around.typical)),
    };
    let (mut model, attenuation) = match profile.with(values) {
        Ok(medium) => medium,
        // Sampling the cells reports this with its place, unless a region covers it.
        Err(_) if !is_constant => (
            Model::from_medium(1000.0, 1500.0, profile.b_over_a.as_ref().map(|_| TYPICAL_B_OVER_A), 0.0),
            Attenuation { value: 0.0, at: 1.0, power: 2.0 },
        ),
        Err(_) => return Err(entry.error("its numbers are too small or too large to compute with")),
    };
    if !is_constant {
        return Ok(Medium { model, attenuation: None, profile: Some(Rc::new(profile)) });
    }
    if around.method == Method::March && attenuation.power == 2.0 {
        let b_over_a = profile.b_over_a.as_ref().and_then(|ratio| ratio.constant());
        model = Model::from_medium(values[1], values[0], b_over_a, attenuation.diffusivity(values[0]));
    }
    Ok(Medium { model, attenuation: Some(attenuation), profile: None })
}

/// The regions, in their `background`.
pub fn regions(root: &Entry, background: &Medium, around: Surroundings) -> Result<Vec<Region>> {
    let mesh = around.mesh;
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
                Selection::Where(condition.of_position(mesh, None)?)
            }
        };
        Ok(Region { selection, medium: medium(&entry, Some(background), around)? })
    };
    root.get(top::REGIONS).map_or(Ok(Vec::new()), |list| list.list())?.into_iter().map(region).collect()
}
