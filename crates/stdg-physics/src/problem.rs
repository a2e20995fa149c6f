//! What is to be solved, apart from the mesh, the slabs and the degrees.

use std::f64::consts::TAU;

use num_complex::Complex64;
use stdg_formula::Formula;
use stdg_tensor::{Degree, Rule};

use crate::flux::BoundaryType;
use crate::materials::Attenuation;
use crate::model::Model;
use crate::transducer::Transducer;

/// The choices that the method leaves open.
#[derive(Clone, Copy, Debug)]
pub struct Scheme {
    /// Whether inner faces carry the nonlinear term.
    pub nonlinear_faces: bool,
    /// Θ: 1, −1 or 0.
    pub symmetry: f64,
    /// C_σ for σ = C_σ / diam(F); without it, σ = (q + 1)² |F|/|K|.
    pub penalty: Option<f64>,
    /// Gauss points a direction for data, errors and the indicator; without it, the degree + 3.
    pub data_points: Option<usize>,
}

impl Scheme {
    /// The rules in time and in space for data on a cell of this degree.
    pub fn data_rules(&self, degree: Degree) -> [&'static Rule; 2] {
        [degree.time, degree.space].map(|degree| Rule::gauss(self.data_points.unwrap_or(usize::from(degree) + 3)))
    }
}

/// Which cells a region covers.
#[derive(Clone, Debug)]
pub enum Selection {
    /// Those with one of these labels.
    Labels(Vec<usize>),
    /// Those at whose center this is not zero.
    Where(Formula),
}

/// A part of the mesh with a medium of its own.
#[derive(Clone, Debug)]
pub struct Region {
    /// Its cells.
    pub selection: Selection,
    /// Its medium.
    pub model: Model,
}

/// A boundary condition. Formulas come as p followed by the components of v, here and in [`Problem`].
#[derive(Clone, Debug)]
pub struct Condition {
    /// Its key in the case file, for messages.
    pub key: String,
    /// Its type.
    pub kind: BoundaryType,
    /// The outside state.
    pub data: Vec<Formula>,
    /// β ∇p·n, where p is not held.
    pub flux: Formula,
    /// The thickness of the absorbing layer in front of it.
    pub layer: Option<f64>,
}

impl Condition {
    /// Whether a wave that comes here leaves the mesh.
    pub fn lets_out(&self) -> bool {
        matches!(self.kind, BoundaryType::Dirichlet | BoundaryType::Absorbing) || self.layer.is_some()
    }
}

/// The equations, their data and the scheme.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The variant of the method.
    pub scheme: Scheme,
    /// The medium outside all regions.
    pub model: Model,
    /// Other media; a later entry wins.
    pub regions: Vec<Region>,
    /// For each medium, a loss that a steady solve puts into the compressibility. Media past the end have none.
    pub losses: Vec<Option<Attenuation>>,
    /// The conditions; the first is the default.
    pub conditions: Vec<Condition>,
    /// The index into `conditions` for each label of the mesh. Labels past the end take the default.
    pub condition_of_label: Vec<usize>,
    /// f.
    pub source: Vec<Formula>,
    /// Sheets of source.
    pub transducers: Vec<Transducer>,
    /// u at t = 0.
    pub initial: Vec<Formula>,
    /// The solution, if known.
    pub exact: Option<Vec<Formula>>,
    /// Whether source, initial and boundary data come from `exact`.
    pub manufacture: bool,
}

impl Problem {
    /// Whether any medium is nonlinear.
    pub fn is_nonlinear(&self) -> bool {
        self.media().any(Model::is_nonlinear)
    }

    /// Medium 0 is `model`, and medium i + 1 that of region i.
    pub fn medium(&self, index: usize) -> &Model {
        index.checked_sub(1).map_or(&self.model, |region| &self.regions[region].model)
    }

    /// α of a medium at one frequency. With a loss it is k²/(εω²) for the complex wavenumber k = ω/c(ω) − i a(ω).
    pub fn compressibility(&self, medium: usize, frequency: f64) -> Complex64 {
        let model = self.medium(medium);
        let Some(Some(attenuation)) = self.losses.get(medium) else { return model.alpha.into() };
        let slowness = 1.0 / model.speed() + attenuation.added_slowness(frequency);
        Complex64::new(slowness, -attenuation.loss(frequency) / (TAU * frequency)).powi(2) / model.epsilon
    }

    /// Every medium, in that order.
    pub fn media(&self) -> impl Iterator<Item = &Model> {
        (0..=self.regions.len()).map(|index| self.medium(index))
    }

    /// The index into `conditions` for a label of the mesh.
    pub fn condition_index(&self, label: usize) -> usize {
        self.condition_of_label.get(label).copied().unwrap_or(0)
    }

    /// The condition on the faces with this label.
    pub fn condition(&self, label: usize) -> &Condition {
        &self.conditions[self.condition_index(label)]
    }
}
