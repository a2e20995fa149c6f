//! What the scheme needs to know of a rank's cells, whatever their degrees.

mod class;
mod curved;
mod layer;
mod pool;
mod shape;

use std::cell::RefCell;
use std::rc::Rc;

pub(crate) use class::Class;
pub(crate) use curved::Curved;
use rustc_hash::FxHashMap;
pub(crate) use shape::{Shape, exact_points};
use stdg_formula::Program;
use stdg_mesh::{Across, Face, Part, Point};

use crate::basis::Degree;
use crate::block::OwnBlocks;
use crate::flux::Flux;
use crate::forms::Forms;
use crate::model::Model;
use crate::problem::{Problem, Selection};
use crate::simd::LANES;

/// A rank's cells with their media and geometry.
pub struct Space {
    /// The problem.
    pub forms: Rc<Forms>,
    /// The cells.
    pub part: Part,
    /// For own cells and ghosts.
    pub(crate) shapes: Vec<Shape>,
    media: Vec<usize>,
    /// For each pair of media, the flux between them but for its penalty.
    interfaces: Vec<Flux<f64>>,
    /// For own cells: an index into `classes`, and the geometry of the mapped ones.
    pub(crate) class_of: Vec<u32>,
    pub(crate) curved: Vec<Option<Box<Curved>>>,
    pub(crate) classes: Vec<Class>,
    pools: FxHashMap<usize, u32>,
    pub(crate) rows: Vec<usize>,
    pub(crate) own_blocks: RefCell<OwnBlocks>,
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
        let class_of = Vec::new();
        let curved = Vec::new();
        let classes = Vec::new();
        let rows = part.in_rows();
        let interfaces = forms
            .problem
            .media()
            .flat_map(|inside| forms.problem.media().map(move |outside| Flux::inner(inside, outside, 0.0)))
            .collect();
        let mut space = Self {
            forms,
            part,
            shapes,
            media,
            interfaces,
            class_of,
            curved,
            classes,
            pools: FxHashMap::default(),
            rows,
            own_blocks: RefCell::default(),
            census,
        };
        space.classify();
        space.pools = space.find_pools();
        Rc::new(space)
    }

    fn classify(&mut self) {
        let part = &self.part;
        let problem = &self.forms.problem;
        let exact_widths = |cell: usize| self.shapes[cell].widths.map(f64::to_bits);
        let mut alike = FxHashMap::<_, usize>::default();
        (0..part.owned()).for_each(|cell| *alike.entry(exact_widths(cell)).or_default() += 1);
        let layers = layer::Layers::new(problem, part.mesh());
        let mut numbers = FxHashMap::default();
        for cell in 0..part.owned() {
            let shape = &self.shapes[cell];
            let model = problem.medium(self.media[cell]);
            let absorber = layers.absorber(part, cell, model.speed());
            // Bricks of a rare size would leave most lanes of their batches empty.
            let common = part.brick(cell).is_some() && (alike.len() == 1 || alike[&exact_widths(cell)] >= LANES / 2);
            let mapped = !common || part.mesh().is_axisymmetric() || !absorber.is_empty();
            let class = Class::new(&self.forms, shape, self.media[cell], [common, mapped], absorber.rate([0.5; 3]));
            self.class_of.push(*numbers.entry(class).or_insert_with(|| {
                self.classes.push(class);
                self.classes.len() as u32 - 1
            }));
            self.curved.push(mapped.then(|| Box::new(Curved::new(part, cell, model.is_lossy(), absorber))));
        }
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
        self.curved[cell]
            .as_ref()
            .is_some_and(|curved| curved.absorber.rate([0.5; 3]) * self.forms.problem.time.step() > 1e-9)
    }

    /// An entry for each region.
    pub fn census(&self) -> &[Census] {
        &self.census
    }

    /// σ on a face of an own cell. `degrees` covers the ghosts too.
    pub(crate) fn penalty(&self, degrees: &[Degree], cell: usize, face: Face) -> f64 {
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

    /// The coefficients of a face of an own cell.
    pub(crate) fn flux(&self, degrees: &[Degree], cell: usize, face: Face) -> Flux<f64> {
        let model = self.model(cell);
        let sigma = if model.is_lossy() { self.penalty(degrees, cell, face) } else { 0.0 };
        match self.part.across(cell, face) {
            Across::Cell(other) => Flux {
                outside_inverse_width: 1.0 / self.shapes[other.cell].lengths[face.axis()],
                penalty: 2.0 * sigma,
                ..self.interfaces[self.media[cell] * (self.forms.problem.regions.len() + 1) + self.media[other.cell]]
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
