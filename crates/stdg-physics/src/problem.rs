//! What is to be solved, apart from the mesh, the slabs and the degrees.

use stdg_formula::Formula;
use stdg_mesh::Point;
use stdg_tensor::{Degree, Rule};

use crate::flux::BoundaryType;
use crate::medium::Medium;
use crate::model::Model;
use crate::relaxation::Relaxation;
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

/// What a region covers.
#[derive(Clone, Debug)]
pub enum Selection {
    /// The cells with one of these labels.
    Labels(Vec<usize>),
    /// Where this is not zero, within cells too.
    Where(Formula),
}

/// A part of the mesh with a medium of its own.
#[derive(Clone, Debug)]
pub struct Region {
    /// Its cells.
    pub selection: Selection,
    /// Its medium.
    pub medium: Medium,
}

/// How media that vary within a cell are represented.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    /// The frequency of their [`Mixture`](crate::Mixture)s.
    pub frequency: f64,
    /// The highest degree in space that a cell may get.
    pub degree: u8,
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
        self.kind.is_open() || self.layer.is_some()
    }
}

/// The equations, their data and the scheme.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The variant of the method.
    pub scheme: Scheme,
    /// The medium outside all regions.
    pub background: Medium,
    /// Other media; a later entry wins.
    pub regions: Vec<Region>,
    /// For cells with more than one medium.
    pub mixing: Mixing,
    /// In a march, what gives the media the losses that are not diffusion, if there are any.
    pub relaxation: Option<Relaxation>,
    /// The conditions; the first is the default.
    pub conditions: Vec<Condition>,
    /// The index into `conditions` for each label of the mesh. Labels past the end take the default.
    pub condition_of_label: Vec<usize>,
    /// The labels of `dirichlet` sides without data that a transducer lies on. They act as `absorbing` ones, since
    /// diffusion would otherwise hold the transducer still.
    pub released_labels: Vec<usize>,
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
        self.models().any(Model::is_nonlinear)
    }

    /// Medium 0 is the background, and medium i + 1 that of region i.
    pub fn medium(&self, index: usize) -> &Medium {
        index.checked_sub(1).map_or(&self.background, |region| &self.regions[region].medium)
    }

    /// Every medium, in that order.
    pub fn media(&self) -> impl Iterator<Item = &Medium> {
        (0..=self.regions.len()).map(|index| self.medium(index))
    }

    /// The coefficients of every medium.
    pub fn models(&self) -> impl Iterator<Item = &Model> {
        self.media().map(|medium| &medium.model)
    }

    /// The index into `conditions` for a label of the mesh.
    pub fn condition_index(&self, label: usize) -> usize {
        self.condition_of_label.get(label).copied().unwrap_or(0)
    }

    /// What the faces with this label do.
    pub fn boundary_type(&self, label: usize) -> BoundaryType {
        if self.released_labels.contains(&label) { BoundaryType::Absorbing } else { self.condition(label).kind }
    }

    /// The number of the medium at a point of a cell with this label.
    pub fn medium_at(&self, label: usize, point: Point) -> usize {
        let covers = |region: &Region| match &region.selection {
            Selection::Labels(labels) => labels.contains(&label),
            Selection::Where(condition) => condition.at(0.0, point) != 0.0,
        };
        self.regions.iter().rposition(covers).map_or(0, |region| region + 1)
    }

    /// The condition on the faces with this label.
    pub fn condition(&self, label: usize) -> &Condition {
        &self.conditions[self.condition_index(label)]
    }
}
