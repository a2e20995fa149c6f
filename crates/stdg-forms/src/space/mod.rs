//! What the scheme needs to know of a rank's cells, whatever their degrees.

mod curved;
mod layer;
mod shape;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_mesh::{Across, Face, Part, Point};
use stdg_physics::{Flux, Mixer, Mixture, Model};
use stdg_tensor::{Degree, Kronecker, LANES, Rule};

use crate::forms::Forms;
use crate::media::{Media, Variation};

pub(crate) use curved::Curved;
pub(crate) use shape::exact_points;
pub use shape::{Shape, brick_diameter};

/// Media whose impedances differ by less than this factor meet smoothly enough for the nonlinear face term.
const ALIKE: f64 = 1.3;
/// Open sides take the impedance of a cell that varies in these relative steps, so that cells can share their fluxes.
/// That reflects at most 0.025 %.
const IMPEDANCE_STEP: f64 = 1e-3;

/// A rank's cells with their media and geometry.
pub struct Space {
    /// The problem.
    pub forms: Rc<Forms>,
    /// The cells.
    pub part: Part,
    /// For own cells and ghosts.
    pub shapes: Vec<Shape>,
    /// What the cells hold.
    pub media: Media,
    /// For own cells: whether it is a brick, and one of enough equal ones to fill batches.
    common: Vec<bool>,
    /// For own cells: the geometry of those that need the kernel for any shape.
    pub(crate) curved: Vec<Option<Box<Curved>>>,
    /// The own cells in the order in which they fill batches.
    pub rows: Vec<usize>,
}

impl Space {
    /// Examines the cells of `part`.
    pub fn new(forms: Rc<Forms>, part: Part) -> Rc<Self> {
        let shapes: Vec<_> = (0..part.with_ghosts()).map(|cell| Shape::new(&part, cell)).collect();
        let media = Media::new(&forms, &part);
        let exact_widths = |cell: usize| shapes[cell].widths.map(f64::to_bits);
        let mut alike = FxHashMap::<_, usize>::default();
        (0..part.owned()).for_each(|cell| *alike.entry(exact_widths(cell)).or_default() += 1);
        // Bricks of a rare size would leave most lanes of their batches empty.
        let is_common =
            |cell: usize| part.mesh().is_box() && (alike.len() == 1 || alike[&exact_widths(cell)] >= LANES / 2);
        let common: Vec<_> = (0..part.owned()).map(is_common).collect();

        let layers = layer::Layers::new(&forms.problem, part.mesh());
        let curved = |cell: usize| {
            let model = &media.table[media.of_cell[cell]].model;
            let absorber = layers.absorber(&part, cell, model.speed());
            let mapped = !common[cell] || part.mesh().is_axisymmetric() || !absorber.is_empty();
            mapped.then(|| Box::new(Curved::new(&part, cell, model.is_lossy(), absorber)))
        };
        let curved = (0..part.owned()).map(curved).collect();
        let rows = part.in_rows();
        Rc::new(Self { forms, part, shapes, media, common, curved, rows })
    }

    /// The number of the medium of an own cell or a ghost, in [`Media::table`].
    pub fn medium(&self, cell: usize) -> usize {
        self.media.of_cell[cell]
    }

    /// The true medium of an own cell or a ghost, if its model is only a reference.
    pub fn variation(&self, cell: usize) -> Option<&Variation> {
        self.media.variations[cell].as_deref()
    }

    /// The true medium of an own cell at the points of `rule` along each axis, or one for all if it is constant.
    pub fn mixtures_on(&self, cell: usize, rule: &Rule, kronecker: &mut Kronecker) -> Vec<Mixture> {
        let medium = &self.media.table[self.medium(cell)];
        match self.variation(cell) {
            Some(variation) => variation.on(rule, kronecker),
            None => vec![Mixer::new(self.forms.problem.mixing.frequency).mixture(&medium.model, medium.loss())],
        }
    }

    /// The numbers of the problem's media that an own cell may hold.
    pub fn candidates(&self, cell: usize) -> &[usize] {
        self.media.candidates.get(cell).map_or(&[0], |media| media)
    }

    /// The number of the problem's medium at each of these points of an own cell.
    pub fn media_at(&self, cell: usize, points: &[Point]) -> Vec<usize> {
        let candidates = self.candidates(cell);
        let mut media = vec![candidates[0]; points.len()];
        for &medium in &candidates[1..] {
            let holds = self.forms.programs.condition(medium).at_points(points);
            media.iter_mut().zip(holds).filter(|(_, holds)| holds.abs() > 0.0).for_each(|(held, _)| *held = medium);
        }
        media
    }

    /// Whether a point of an own cell lies in an absorbing layer.
    pub fn is_damped(&self, cell: usize, reference: Point) -> bool {
        self.curved[cell].as_ref().is_some_and(|curved| curved.absorber.covers(reference))
    }

    /// The lowest speed of sound in an own cell or a ghost.
    pub fn slowest_speed(&self, cell: usize) -> f64 {
        self.variation(cell).map_or_else(|| self.model(cell).speed(), |variation| variation.slowest)
    }

    /// The mean impedance of an own cell or a ghost.
    pub fn impedance(&self, cell: usize) -> f64 {
        self.variation(cell).map_or_else(|| self.model(cell).impedance(), |variation| variation.mean.impedance())
    }

    /// The coefficients of each medium in [`Media::table`].
    pub fn models(&self) -> Vec<Model> {
        self.media.table.iter().map(|medium| medium.model).collect()
    }

    /// Whether an own cell is a brick, and one of enough equal ones to fill batches.
    pub fn is_common_brick(&self, cell: usize) -> bool {
        self.common[cell]
    }

    /// Whether an own cell needs the kernel for any shape.
    pub fn is_mapped(&self, cell: usize) -> bool {
        self.curved[cell].is_some()
    }

    /// The rate at which absorbing layers damp at a point of an own cell.
    pub fn damping(&self, cell: usize, reference: Point) -> f64 {
        self.curved[cell].as_ref().map_or(0.0, |curved| curved.absorber.rate(reference))
    }

    /// In a box: the part of that rate that varies along one axis, at this coordinate of an own cell.
    pub fn damping_along(&self, cell: usize, axis: usize, coordinate: f64) -> f64 {
        self.curved[cell].as_ref().map_or(0.0, |curved| curved.absorber.rate_along(axis, coordinate))
    }

    /// The coefficients of the medium of an own cell or a ghost, or of its reference.
    pub fn model(&self, cell: usize) -> &Model {
        &self.media.table[self.medium(cell)].model
    }

    /// A cell's area or volume; in axisymmetry that of its ring.
    pub fn measure(&self, cell: usize) -> f64 {
        self.shapes[cell].measure
    }

    /// A cell's extent along each of its axes.
    pub fn lengths(&self, cell: usize) -> &[f64] {
        &self.shapes[cell].lengths[..self.forms.dimension]
    }

    /// A cell's center.
    pub fn center(&self, cell: usize) -> Point {
        self.shapes[cell].center
    }

    /// Whether the center of an own cell lies in an absorbing layer.
    pub fn lies_in_layer(&self, cell: usize) -> bool {
        self.is_damped(cell, [0.5; 3])
    }

    /// σ on a face of an own cell. `degrees` covers the ghosts too.
    ///
    /// Unless the case fixes it, σ = (q + 1)² |F|/|K|, the larger of both sides and twice that on the boundary
    /// (`docs/method.md`).
    pub fn penalty(&self, degrees: &[Degree], cell: usize, face: Face) -> f64 {
        let automatic = |cell: usize, face: Face| {
            let shape = &self.shapes[cell];
            degrees[cell].line_modes().pow(2) as f64 * shape.face_ratios[face.index()] * shape.distortion
        };
        match (self.forms.problem.scheme.penalty, self.part.across(cell, face)) {
            (Some(constant), _) => constant / self.shapes[cell].diameters[face.index()],
            (None, Across::Cell(other)) => automatic(cell, face).max(automatic(other.cell, other.face)),
            (None, _) => 2.0 * automatic(cell, face),
        }
    }

    /// The coefficients of a face of an own cell, where medium i has the coefficients `media[i]`.
    pub fn flux(&self, media: &[Model], degrees: &[Degree], cell: usize, face: Face) -> Flux<f64> {
        let model = &media[self.medium(cell)];
        let sigma = if model.is_lossy() { self.penalty(degrees, cell, face) } else { 0.0 };
        match self.part.across(cell, face) {
            Across::Cell(other) => {
                let outside = &media[self.medium(other.cell)];
                let mut flux = Flux::inner(model, outside, sigma);
                flux.outside_inverse_width = 1.0 / self.shapes[other.cell].lengths[face.axis()];
                if self.variation(cell).or(self.variation(other.cell)).is_some() {
                    let is_alike = (model.impedance() / outside.impedance()).ln().abs() < ALIKE.ln();
                    flux.nonlinear = f64::from(is_alike && model.is_nonlinear() && outside.is_nonlinear());
                }
                flux
            }
            Across::Boundary(label) => {
                let kind = self.forms.problem.boundary_type(label);
                let flux = Flux::boundary(model, kind, sigma);
                match self.variation(cell) {
                    Some(variation) if kind.is_open() => {
                        let steps = (variation.on_face(face).impedance() / model.impedance()).ln() / IMPEDANCE_STEP;
                        flux.open_to(model, model.impedance() * (steps.round() * IMPEDANCE_STEP).exp())
                    }
                    _ => flux,
                }
            }
            Across::Axis => Flux::default(),
        }
    }
}
