//! What the scheme needs to know of a rank's cells, whatever their degrees.

mod curved;
mod layer;

mod shape;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_formula::Program;
use stdg_mesh::{Across, Face, Part, Point};
use stdg_physics::{Flux, Model, Problem, Selection};
use stdg_tensor::{Degree, LANES};

use crate::forms::Forms;

pub(crate) use curved::Curved;
pub(crate) use shape::exact_points;
pub use shape::{Shape, brick_diameter};
/// A rank's cells with their media and geometry.
pub struct Space {
    /// The problem.
    pub forms: Rc<Forms>,
    /// The cells.
    pub part: Part,
    /// For own cells and ghosts.
    pub shapes: Vec<Shape>,
    media: Vec<usize>,
    /// For own cells: whether it is a brick, and one of enough equal ones to fill batches.
    common: Vec<bool>,
    /// For own cells: the geometry of those that need the kernel for any shape.
    pub(crate) curved: Vec<Option<Box<Curved>>>,
    /// The own cells in the order in which they fill batches.
    pub rows: Vec<usize>,
    census: Vec<Census>,
}

/// How a region fares among a rank's own cells.
#[derive(Clone, Copy, Default)]
pub struct Census {
    /// The cells that it selects.
    pub selected: u64,
    /// Those that no later region takes.
    pub kept: u64,
    /// A cell center where its condition is not a number.
    pub undefined: Option<Point>,
}

impl Space {
    /// Examines the cells of `part`.
    pub fn new(forms: Rc<Forms>, part: Part) -> Rc<Self> {
        let shapes: Vec<_> = (0..part.with_ghosts()).map(|cell| Shape::new(&part, cell)).collect();
        let (media, census) = assign_media(&forms.problem, &part, &shapes);
        let exact_widths = |cell: usize| shapes[cell].widths.map(f64::to_bits);
        let mut alike = FxHashMap::<_, usize>::default();
        (0..part.owned()).for_each(|cell| *alike.entry(exact_widths(cell)).or_default() += 1);
        // Bricks of a rare size would leave most lanes of their batches empty.
        let is_common =
            |cell: usize| part.mesh().is_box() && (alike.len() == 1 || alike[&exact_widths(cell)] >= LANES / 2);
        let common: Vec<_> = (0..part.owned()).map(is_common).collect();

        let layers = layer::Layers::new(&forms.problem, part.mesh());
        let curved = |cell: usize| {
            let model = forms.problem.medium(media[cell]);
            let absorber = layers.absorber(&part, cell, model.speed());
            let mapped = !common[cell] || part.mesh().is_axisymmetric() || !absorber.is_empty();
            mapped.then(|| Box::new(Curved::new(&part, cell, model.is_lossy(), absorber)))
        };
        let curved = (0..part.owned()).map(curved).collect();
        let rows = part.in_rows();
        Rc::new(Self { forms, part, shapes, media, common, curved, rows, census })
    }

    /// The number of the medium of an own cell or a ghost, as [`Problem::medium`] takes it.
    pub fn medium(&self, cell: usize) -> usize {
        self.media[cell]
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

    /// The medium of an own cell or a ghost.
    pub fn model(&self, cell: usize) -> &Model {
        self.forms.problem.medium(self.media[cell])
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
        self.curved[cell].as_ref().is_some_and(|curved| curved.absorber.covers([0.5; 3]))
    }

    /// An entry for each region.
    pub fn census(&self) -> &[Census] {
        &self.census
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
        let model = &media[self.media[cell]];
        let sigma = if model.is_lossy() { self.penalty(degrees, cell, face) } else { 0.0 };
        match self.part.across(cell, face) {
            Across::Cell(other) => Flux {
                outside_inverse_width: 1.0 / self.shapes[other.cell].lengths[face.axis()],
                ..Flux::inner(model, &media[self.media[other.cell]], sigma)
            },
            Across::Boundary(label) => Flux::boundary(model, self.forms.problem.condition(label).kind, sigma),
            Across::Axis => Flux::default(),
        }
    }
}

fn assign_media(problem: &Problem, part: &Part, shapes: &[Shape]) -> (Vec<usize>, Vec<Census>) {
    let mut media = vec![0; shapes.len()];
    let mut census = vec![Census::default(); problem.regions.len()];
    for (index, region) in problem.regions.iter().enumerate() {
        let mut inside = vec![0.0; shapes.len()];
        match &region.selection {
            Selection::Labels(labels) => {
                (0..shapes.len()).for_each(|cell| inside[cell] = f64::from(labels.contains(&part.label(cell))));
            }
            Selection::Where(condition) => {
                let centers = [0, 1, 2].map(|k| shapes.iter().map(|shape| shape.center[k]).collect::<Vec<_>>());
                let program = Program::new(std::slice::from_ref(condition));
                program.evaluate(&[0.0], &centers.each_ref().map(Vec::as_slice), &mut inside);
            }
        }
        for cell in (0..shapes.len()).filter(|&cell| inside[cell] != 0.0) {
            media[cell] = index + 1;
            census[index].selected += u64::from(cell < part.owned());
            census[index].undefined = census[index].undefined.or(inside[cell].is_nan().then_some(shapes[cell].center));
        }
    }
    media[..part.owned()].iter().filter(|&&medium| medium > 0).for_each(|medium| census[medium - 1].kept += 1);
    (media, census)
}
