//! `source`, `initial`, `exact` and `boundary`.

use std::collections::BTreeSet;

use stdg_formula::{Dimension, Formula, Variable};
use stdg_mesh::Mesh;
use stdg_physics::{BoundaryType, Condition};

use super::mesh::find_group;
use crate::entry::Entry;
use crate::error::Result;
use crate::key::{Key, keys};

keys! {
    pub top {
        SOURCE "source": Table(state::ALL), "The right-hand side.";
        INITIAL "initial": Table(state::ALL), "The state at t = 0.";
        BOUNDARY "boundary": Named(&Table(condition::ALL)),
            "The condition on a side `x_min` … `z_max`, on a Gmsh name or number, or by `default`.",
            Otherwise "`dirichlet`";
        EXACT "exact": Table(exact::ALL), "A known solution. The errors go into the summary.";
    }
    pub state {
        P "p": Formula, "A formula for the pressure's component.", Otherwise "0";
        V "v": List(&Formula), "A formula for each component of the velocity.", Otherwise "0";
    }
    condition {
        TYPE "type": Choice(&["dirichlet", "neumann", "wall", "pressure", "absorbing"]), "What the side does to a wave.";
        P "p": Formula, "The pressure outside a `dirichlet` or `pressure` side.", Otherwise "0";
        V "v": List(&Formula), "The velocity outside a `dirichlet`, `neumann` or `wall` side.", Otherwise "0";
        FLUX "flux": Formula, "β ∇p·n on a `neumann` side.", Otherwise "0";
        LAYER "layer": Number, "The thickness of an absorbing layer inside the mesh.", Otherwise "none";
    }
    pub exact {
        P "p": Formula, "Its pressure.", Otherwise "0";
        V "v": List(&Formula), "The components of its velocity.", Otherwise "0";
        MANUFACTURE "manufacture": Flag, "Whether source, initial and boundary data come from it.", Default "false";
    }
}

/// The name in `boundary` that stands for all other sides.
const DEFAULT: Key = Key { name: "default", ..top::BOUNDARY };

pub const FROM_EXACT: &str = "would be ignored: with `exact.manufacture` the data come from the exact solution";
/// The units of p and v, and of their sources.
pub const STATE_UNITS: [Dimension; 2] = [Dimension::PRESSURE, Dimension::SPEED];
pub const SOURCE_UNITS: [Dimension; 2] = [Dimension::FREQUENCY, Dimension([-2, -2, 1])];

fn variables(mesh: &Mesh) -> Vec<Variable> {
    (0..mesh.dimension()).map(Variable::Axis).chain([Variable::Time]).collect()
}

/// p followed by the components of v, zero where they are not given.
pub fn state(section: Option<&Entry>, mesh: &Mesh, [p_unit, v_unit]: [Dimension; 2]) -> Result<Vec<Formula>> {
    let mut state = vec![Formula::default(); mesh.dimension() + 1];
    if let Some(p) = section.and_then(|section| section.get(state::P)) {
        state[0] = p.formula(&variables(mesh), Some(p_unit))?;
    }
    if let Some(v) = section.and_then(|section| section.get(state::V)) {
        for (formula, entry) in state[1..].iter_mut().zip(v.per_axis(mesh.dimension())?) {
            *formula = entry.formula(&variables(mesh), Some(v_unit))?;
        }
    }
    Ok(state)
}

fn condition(entry: Entry, mesh: &Mesh, manufacture: bool) -> Result<Condition> {
    use BoundaryType::*;
    let entry = entry.table(condition::ALL)?;
    let name = entry.value(condition::TYPE)?;
    let kind = entry.chosen(condition::TYPE, &[Dirichlet, Neumann, Wall, Pressure, Absorbing])?;
    let unused: &[Key] = match kind {
        Dirichlet => &[condition::FLUX],
        Neumann => &[state::P],
        Wall => &[state::P, condition::FLUX],
        Pressure => &[state::V, condition::FLUX],
        Absorbing => &[state::P, state::V, condition::FLUX],
    };
    entry.forbid(unused, format!("has no meaning on a `{}` side", name.text()?))?;
    if manufacture {
        entry.forbid(&[state::P, state::V, condition::FLUX], FROM_EXACT)?;
        entry.forbid(&[condition::LAYER], "would damp the solution that `exact.manufacture` is to give")?;
    }
    let data = state(Some(&entry), mesh, STATE_UNITS)?;
    if kind == Dirichlet && !data[0].is_zero() && entry.get(state::V).is_none() {
        entry.warn("a `dirichlet` side with a p but no v sends in only half of p; `type: pressure` holds p itself");
    }
    let flux = entry
        .get(condition::FLUX)
        .map_or(Ok(Formula::default()), |flux| flux.formula(&variables(mesh), Some(Dimension::SPEED)))?;
    let layer = entry.get(condition::LAYER).map(|layer| layer.positive(Dimension::LENGTH)).transpose()?;
    Ok(Condition { key: entry.key(), kind, data, flux, layer })
}

/// The conditions, the default first, and which of them each label has.
pub fn boundary(root: &Entry, mesh: &Mesh, manufacture: bool) -> Result<(Vec<Condition>, Vec<usize>)> {
    let section = root.or(top::BOUNDARY, "{}");
    let mut named = section.named()?;
    named.retain(|(name, _)| name != DEFAULT.name);
    let mut conditions = vec![condition(section.or(DEFAULT, "{type: dirichlet}"), mesh, manufacture)?];
    let mut of_label = Vec::new();
    let outer: BTreeSet<_> =
        if named.is_empty() { BTreeSet::new() } else { mesh.boundary().iter().map(|face| face.2).collect() };
    let groups: Vec<_> = mesh.groups().iter().filter(|group| group.dimension < mesh.dimension()).collect();
    for (name, entry) in named {
        let group = find_group(&entry, &name, "boundary", mesh, &groups)?;
        let place = if mesh.is_axisymmetric() { "on the axis or inside the mesh" } else { "inside the mesh" };
        entry.ensure(
            group.labels.iter().any(|label| outer.contains(label)),
            format!("lies {place}, where there is no condition"),
        )?;
        for &label in group.labels.iter().filter(|label| outer.contains(label)) {
            of_label.resize(of_label.len().max(label + 1), 0);
            let earlier = std::mem::replace(&mut of_label[label], conditions.len());
            entry.ensure(
                earlier == 0,
                format!("shares faces with `{}`, and a face takes one condition", conditions[earlier].key),
            )?;
        }
        conditions.push(condition(entry, mesh, manufacture)?);
    }
    Ok((conditions, of_label))
}
