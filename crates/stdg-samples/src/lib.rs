//! Small meshes and problems that the tests of several crates share. The product does not depend on this crate.

use std::rc::Rc;

use fastrand::Rng;
use stdg_formula::{Formula, Scope};
use stdg_mesh::{Axis, Interval, Mesh, Part, Partition, gmsh};
use stdg_physics::*;
use stdg_tensor::{Degree, MAX_DEGREE};

/// One slab.
pub const TIME: TimeGrid = TimeGrid { end: 0.05, slabs: 1 };
/// A medium with every term, and no two coefficients alike.
pub const MODEL: Model =
    Model { alpha: 0.7, beta: 0.02, gamma: 4.0, delta: 0.6, epsilon: 1.9, zeta: 0.03, eta: 1.3, theta: 0.8 };
/// The same without its nonlinear terms.
pub const LINEAR: Model = Model { gamma: 0.0, delta: 0.0, eta: 0.0, theta: 0.0, ..MODEL };
/// The same without its loss.
pub const LOSSLESS: Model = Model { beta: 0.0, zeta: 0.0, ..MODEL };

/// A box from the origin to (1, 1.3, 1.6).
pub fn box_mesh(cells: &[u64]) -> Mesh {
    let axis =
        |(k, &cells): (usize, &u64)| Axis::new(vec![Interval { lower: 0.0, upper: 1.0 + 0.3 * k as f64, cells }]);
    Mesh::from_axes(cells.iter().enumerate().map(axis).collect())
}

/// The unit square, with cells of three widths.
pub fn graded_mesh() -> Mesh {
    let interval = |lower, upper, cells| Interval { lower, upper, cells };
    let x = vec![interval(0.0, 0.4, 2), interval(0.4, 0.5, 1), interval(0.5, 1.0, 4)];
    Mesh::from_axes(vec![Axis::new(x), Axis::new(vec![interval(0.0, 1.0, 3)])])
}

/// Curved quadrilaterals, or two tetrahedra split into hexahedra.
pub fn file_mesh(dimension: usize) -> Mesh {
    let tetrahedra = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n\
                      $EndNodes\n$Elements\n2\n1 4 0 1 2 3 4\n2 4 0 4 5 2 3\n$EndElements\n";
    let bytes = if dimension == 2 {
        include_bytes!("../../stdg-mesh/tests/samples/disc_41_text.msh")
    } else {
        tetrahedra.as_bytes()
    };
    Mesh::from_blocks(gmsh::read(bytes).unwrap().blocks)
}

/// A box around the x axis.
pub fn axisymmetric() -> Mesh {
    let mut mesh = box_mesh(&[4, 3]);
    mesh.make_axisymmetric().unwrap();
    mesh
}

/// No data, and every type of boundary.
pub fn problem(mesh: &Mesh, model: Model) -> Problem {
    use BoundaryType::*;
    let zeros = vec![Formula::default(); mesh.dimension() + 1];
    let condition =
        |kind| Condition { key: String::new(), kind, data: zeros.clone(), flux: Formula::default(), layer: None };
    Problem {
        scheme: Scheme { nonlinear_faces: true, symmetry: 1.0, penalty: None, data_points: None },
        background: model.into(),
        regions: Vec::new(),
        mixing: Mixing { frequency: 0.9, degree: MAX_DEGREE },
        relaxation: None,
        conditions: [Wall, Dirichlet, Neumann, Pressure, Absorbing].map(condition).into(),
        condition_of_label: vec![0, 1, 2, 3, 4, 0],
        released_labels: Vec::new(),
        source: zeros.clone(),
        transducers: Vec::new(),
        initial: zeros,
        exact: None,
        manufacture: false,
    }
}

/// A region of a constant medium, with a loss of this `power` if there is one.
pub fn region(condition: &str, model: Model, power: Option<f64>) -> Region {
    let attenuation = power.map(|power| Attenuation { value: 0.4, at: 1.0, power });
    Region { selection: Selection::Where(formula(condition)), medium: Medium { model, attenuation, profile: None } }
}

/// A nonlinear medium with these formulas for c and ρ, whose loss and B/A vary too.
pub fn varying(sound_speed: &str, density: &str) -> Medium {
    let profile = Profile {
        key: String::new(),
        sound_speed: formula(sound_speed),
        density: formula(density),
        b_over_a: Some(formula("5 + x")),
        loss: formula("0.02 * (1 + sin(3*y))"),
        at: 1.0.into(),
        power: formula("1 + sin(x)/2"),
    };
    Medium { model: Model::from_medium(1.0, 1.0, Some(5.0), 0.0), attenuation: None, profile: Some(Rc::new(profile)) }
}

/// The same degrees for every cell.
pub fn uniform(time: u8, space: u8) -> impl Fn(u64) -> Degree {
    move |_| Degree { time, space }
}

/// Seeded degrees, at most 2 in time.
pub fn mixed(highest: u8) -> impl FnMut(u64) -> Degree {
    let mut rng = Rng::with_seed(5);
    move |_| Degree { time: rng.u8(0..=highest.min(2)), space: rng.u8(0..=highest) }
}

/// Σ a b.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// a + `factor` · b.
pub fn combined(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// Fails unless ‖a − b‖ < `tolerance` · ‖b‖.
#[track_caller]
pub fn assert_close(a: &[f64], b: &[f64], tolerance: f64) {
    let difference = combined(a, -1.0, b);
    let relative = (dot(&difference, &difference) / dot(b, b)).sqrt();
    assert!(relative < tolerance, "{relative:e}");
}

/// All of a mesh, on one rank.
pub fn whole(mesh: Mesh) -> Part {
    let partition = Partition::even(mesh.cells(), 1);
    Part::new(Rc::new(mesh), Rc::new(partition), 0)
}

/// The formula with this text.
pub fn formula(text: &str) -> Formula {
    Scope::default().parse(text).unwrap().formula
}

/// Seeded numbers of size 0.05.
pub fn random(count: u64, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| 0.1 * (rng.f64() - 0.5)).collect()
}
