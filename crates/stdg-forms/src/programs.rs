//! The problem's formulas, compiled. With `manufacture` this is where the data come from the exact solution.

use std::collections::BTreeMap;

use stdg_formula::{Formula, Product, Program, Variable};
use stdg_mesh::{Mesh, describe};
use stdg_physics::{Medium, Model, Problem, Selection};
use stdg_tensor::{LANES, Pack};

/// Data that cannot be used where they are needed.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct DataError {
    /// The key in the case file.
    pub key: String,
    /// What is wrong, with time and place.
    pub cause: String,
}

impl DataError {
    fn undefined(key: String, time: f64, point: &[f64]) -> Self {
        Self {
            key,
            cause: format!("is not a finite number (NaN or infinite) at t = {time:.6e}, x = {}", describe(point)),
        }
    }
}

/// Points in each lane's cell.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    /// `[axis][point]`.
    pub coordinates: &'a [Pack],
    /// The number of axes.
    pub dimension: usize,
}

/// Formulas with the keys that messages call them by.
pub struct Data {
    program: Program,
    keys: Vec<String>,
}

impl Data {
    /// The components of a state under `key`, perhaps several states in a row.
    fn states(key: &str, formulas: &[Formula], components: usize) -> Self {
        let keys = (0..formulas.len()).map(|i| format!("{key}.{}", if i % components == 0 { "p" } else { "v" }));
        Self { program: Program::new(formulas), keys: keys.collect() }
    }

    fn unless_zero(key: &str, formulas: &[Formula]) -> Option<Self> {
        (!formulas.iter().all(Formula::is_zero)).then(|| Self::states(key, formulas, formulas.len()))
    }

    /// The values at the points, as `[time][formula][point]`, whether finite or not.
    pub fn evaluate(program: &Program, times: &[f64], points: Points, values: &mut Vec<Pack>) {
        let dimension = points.dimension;
        let coordinates: &[f64] = bytemuck::cast_slice(points.coordinates);
        let count = coordinates.len() / dimension;
        let axes = [0, 1, dimension - 1].map(|k| &coordinates[k * count..][..count]);
        values.resize(times.len() * program.outputs() * count / LANES, Pack::ZERO);
        program.evaluate(times, &axes, bytemuck::cast_slice_mut(values));
    }

    /// Like `evaluate`, but fails on a value that is not finite.
    pub fn sample(&self, times: &[f64], points: Points, values: &mut Vec<Pack>) -> Result<(), DataError> {
        self.sample_lanes(times, points, [true; LANES], values)
    }

    /// Like `sample`, with zero in the lanes that are not `wanted`.
    pub fn sample_lanes(
        &self,
        times: &[f64],
        points: Points,
        wanted: [bool; LANES],
        values: &mut Vec<Pack>,
    ) -> Result<(), DataError> {
        Self::evaluate(&self.program, times, points, values);
        for lane in (0..LANES).filter(|&lane| !wanted[lane]) {
            values.iter_mut().for_each(|value| value.0[lane] = 0.0);
        }
        let Some(bad) = first_undefined(values) else { return Ok(()) };
        let count = points.coordinates.len() / points.dimension;
        let pack = bad / LANES;
        let lane = bad % LANES;
        let point: Vec<_> =
            (0..points.dimension).map(|k| points.coordinates[k * count + pack % count].0[lane]).collect();
        let time = pack / count / self.keys.len();
        let formula = pack / count % self.keys.len();
        Err(DataError::undefined(self.keys[formula].clone(), times[time], &point))
    }
}

/// The first number that is not finite.
pub(crate) fn first_undefined(values: &[Pack]) -> Option<usize> {
    let poisoned = values.iter().fold(Pack::ZERO, |sum, &value| sum + value * 0.0).sum().is_nan();
    poisoned.then(|| bytemuck::cast_slice::<_, f64>(values).iter().position(|value| !value.is_finite())).flatten()
}

/// A source as a sum of products of time and space, and what does not separate.
pub(crate) struct Source {
    pub whole: Data,
    /// The component of each product.
    pub components: Vec<usize>,
    pub times: Program,
    pub shapes: Program,
    pub rest: Option<Program>,
}

impl Source {
    fn new(key: &str, formulas: &[Formula]) -> Option<Self> {
        let whole = Data::unless_zero(key, formulas)?;
        let mut products = BTreeMap::new();
        let mut rest = Vec::new();
        for (component, parts) in formulas.iter().map(Formula::separate).enumerate() {
            for Product { time, space } in parts.products {
                let (_, sum) = products.entry((component, format!("{time:?}"))).or_insert((time, Formula::default()));
                *sum = sum.clone() + space;
            }
            rest.push(parts.rest);
        }
        let components = products.keys().map(|key| key.0).collect();
        let (times, shapes): (Vec<_>, Vec<_>) = products.into_values().unzip();
        let rest = (!rest.iter().all(Formula::is_zero)).then(|| Program::new(&rest));
        Some(Self { whole, components, times: Program::new(&times), shapes: Program::new(&shapes), rest })
    }
}

/// The problem's data. `None` stands for zero.
pub struct Programs {
    /// One for each medium if manufactured, else one for all.
    sources: Vec<Option<Source>>,
    /// For each medium, its region's condition.
    conditions: Vec<Program>,
    /// For each medium, the formulas of its profile.
    profiles: Vec<Program>,
    /// u at t = 0.
    pub initial: Option<Data>,
    /// The outside state of each condition.
    pub outside: Vec<Option<Data>>,
    /// β ∇p·n of each condition.
    pub fluxes: Vec<Option<Data>>,
    /// The exact solution.
    pub exact: Option<Data>,
    /// Its gradient as `[axis][component]`, if some medium is lossy.
    pub exact_gradient: Option<Data>,
}

impl Programs {
    pub(crate) fn new(problem: &Problem, mesh: &Mesh) -> Self {
        let components = mesh.dimension() + 1;
        let exact = problem.exact.as_deref();
        let gradient = |u: &[Formula]| -> Vec<_> {
            (0..mesh.dimension()).flat_map(|k| u.iter().map(move |u| u.derivative(Variable::Axis(k)))).collect()
        };
        let manufactured = if problem.manufacture { exact } else { None };
        let data = |key: &str, given: &[Formula]| {
            manufactured.map_or_else(|| Data::unless_zero(key, given), |u| Data::unless_zero("exact", u))
        };
        let flux = |key: &str, flux: &Formula| {
            (!flux.is_zero())
                .then(|| Data { program: Program::new(std::slice::from_ref(flux)), keys: vec![format!("{key}.flux")] })
        };
        let conditions = problem.regions.iter().map(|region| match &region.selection {
            Selection::Where(condition) => Program::new(std::slice::from_ref(condition)),
            Selection::Labels(_) => Program::default(),
        });
        let profile = |medium: &Medium| medium.profile.as_ref().map(|profile| Program::new(&profile.formulas()));
        Self {
            conditions: [Program::default()].into_iter().chain(conditions).collect(),
            profiles: problem.media().map(|medium| profile(medium).unwrap_or_default()).collect(),
            sources: match manufactured {
                Some(u) => problem.media().map(|medium| Source::new("exact", &left_side(medium, u, mesh))).collect(),
                None => vec![Source::new("source", &problem.source)],
            },
            initial: data("initial", &problem.initial),
            outside: problem.conditions.iter().map(|condition| data(&condition.key, &condition.data)).collect(),
            fluxes: problem.conditions.iter().map(|condition| flux(&condition.key, &condition.flux)).collect(),
            exact: exact.map(|u| Data::states("exact", u, components)),
            exact_gradient: match exact {
                Some(u) if problem.models().any(Model::is_lossy) => {
                    Some(Data::states("exact", &gradient(u), components))
                }
                _ => None,
            },
        }
    }

    pub(crate) fn condition(&self, medium: usize) -> &Program {
        &self.conditions[medium]
    }

    pub(crate) fn profile(&self, medium: usize) -> &Program {
        &self.profiles[medium]
    }

    /// The source in a medium, and a number that is the same for media that share it.
    pub(crate) fn source(&self, medium: usize) -> Option<(usize, &Source)> {
        let index = medium.min(self.sources.len() - 1);
        self.sources[index].as_ref().map(|source| (index, source))
    }
}

/// (M ∂t + A − DΔ) u + N(u, u).
fn left_side(medium: &Medium, u: &[Formula], mesh: &Mesh) -> Vec<Formula> {
    let model = &medium.model;
    let [alpha, epsilon] = medium.profile.as_ref().map_or([model.alpha.into(), model.epsilon.into()], |profile| {
        let [speed, density, ..] = profile.formulas();
        [Formula::from(1.0) / (density.clone() * speed.clone() * speed), density]
    });
    let p = &u[0];
    let v = &u[1..];
    let axes = || 0..mesh.dimension();
    let slope = |f: &Formula, k: usize| f.derivative(Variable::Axis(k));
    let over_radius = |f: Formula| if mesh.is_axisymmetric() { f / Variable::Axis(1) } else { Formula::default() };
    let laplacian = |f: &Formula| axes().map(|k| slope(&slope(f, k), k)).sum::<Formula>() + over_radius(slope(f, 1));
    let divergence = axes().map(|k| slope(&v[k], k)).sum::<Formula>() + over_radius(v[1].clone());
    let transport = axes().map(|k| slope(p, k) * v[k].clone()).sum::<Formula>();
    let pressure = p.derivative(Variable::Time) * alpha + divergence.clone() - laplacian(p) * model.beta
        + p.clone() * divergence * model.gamma
        + transport * model.delta;
    let velocity = |k: usize| {
        let hoop = if k == 1 { over_radius(over_radius(v[1].clone())) } else { Formula::default() };
        let convection = axes().map(|i| v[i].clone() * slope(&v[i], k)).sum::<Formula>();
        v[k].derivative(Variable::Time) * epsilon.clone() + slope(p, k) - (laplacian(&v[k]) - hoop) * model.zeta
            + convection * model.eta
            - p.clone() * slope(p, k) * model.theta
    };
    [pressure].into_iter().chain(axes().map(velocity)).collect()
}
