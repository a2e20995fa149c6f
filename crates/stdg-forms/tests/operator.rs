//! The kernels against the plain reference, and what the scheme must conserve.

use std::rc::Rc;

use fastrand::Rng;
use stdg_forms::*;
use stdg_formula::{Formula, Scope};
use stdg_mesh::{Axis, Interval, Mesh, Part, Partition, gmsh};

const MODEL: Model =
    Model { alpha: 0.7, beta: 0.02, gamma: 4.0, delta: 0.6, epsilon: 1.9, zeta: 0.03, eta: 1.3, theta: 0.8 };
const LINEAR: Model = Model { gamma: 0.0, delta: 0.0, eta: 0.0, theta: 0.0, ..MODEL };
const LOSSLESS: Model = Model { beta: 0.0, zeta: 0.0, ..MODEL };

fn box_mesh(cells: &[u64]) -> Mesh {
    let axis =
        |(k, &cells): (usize, &u64)| Axis::new(vec![Interval { lower: 0.0, upper: 1.0 + 0.3 * k as f64, cells }]);
    Mesh::from_axes(cells.iter().enumerate().map(axis).collect())
}

fn graded_mesh() -> Mesh {
    let interval = |lower, upper, cells| Interval { lower, upper, cells };
    let x = vec![interval(0.0, 0.4, 2), interval(0.4, 0.5, 1), interval(0.5, 1.0, 4)];
    Mesh::from_axes(vec![Axis::new(x), Axis::new(vec![interval(0.0, 1.0, 3)])])
}

/// Curved quadrilaterals, or two tetrahedra split into hexahedra.
fn file_mesh(dimension: usize) -> Mesh {
    let tetrahedra = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n\
                      $EndNodes\n$Elements\n2\n1 4 0 1 2 3 4\n2 4 0 4 5 2 3\n$EndElements\n";
    let bytes = if dimension == 2 {
        include_bytes!("../../stdg-mesh/tests/samples/disc_41_text.msh")
    } else {
        tetrahedra.as_bytes()
    };
    Mesh::from_blocks(gmsh::read(bytes).unwrap().blocks)
}

fn axisymmetric() -> Mesh {
    let mut mesh = box_mesh(&[4, 3]);
    mesh.make_axisymmetric().unwrap();
    mesh
}

fn problem(mesh: &Mesh, model: Model) -> Problem {
    use BoundaryType::*;
    let zeros = vec![Formula::default(); mesh.dimension() + 1];
    let condition =
        |kind| Condition { key: String::new(), kind, data: zeros.clone(), flux: Formula::default(), layer: None };
    Problem {
        time: TimeGrid { end: 0.05, slabs: 1 },
        scheme: Scheme { nonlinear_faces: true, symmetry: 1.0, penalty: None, data_points: None },
        model,
        regions: Vec::new(),
        conditions: [Wall, Dirichlet, Neumann, Pressure, Absorbing].map(condition).into(),
        condition_of_label: vec![0, 1, 2, 3, 4, 0],
        source: zeros.clone(),
        transducers: Vec::new(),
        initial: zeros,
        exact: None,
        manufacture: false,
    }
}

fn layout(mesh: Mesh, problem: Problem, simd: Simd, degree: impl FnMut(u64) -> Degree) -> Rc<Layout> {
    let forms = Forms::new(problem, &mesh, simd);
    let cells = mesh.cells();
    let space = Space::new(forms, Part::new(Rc::new(mesh), Rc::new(Partition::even(cells, 1)), 0));
    Layout::new(space, (0..cells).map(degree).collect())
}

fn uniform(time: u8, space: u8) -> impl Fn(u64) -> Degree {
    move |_| Degree { time, space }
}

fn mixed(highest: u8) -> impl FnMut(u64) -> Degree {
    let mut rng = Rng::with_seed(5);
    move |_| Degree { time: rng.u8(0..=highest.min(2)), space: rng.u8(0..=highest) }
}

fn random(layout: &Layout, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    (0..layout.unknowns()).map(|_| 0.1 * (rng.f64() - 0.5)).collect()
}

/// The traces start from what another layout might have left.
fn traced(layout: &Layout, numbers: &[f64]) -> (Vec<Pack>, Vec<Pack>) {
    let mut values = layout.zeros(Extent::Slab);
    let mut traces = vec![Pack([1.0; _]); layout.traces_len(Precision::Double)];
    layout.fill_from_cells(Extent::Slab, layout.degrees(), numbers, &mut values);
    layout.publish(&values, &mut traces);
    (values, traces)
}

/// The operator on `u`, or its derivative at `about`, in the order of the cells.
fn apply(layout: &Layout, u: &[f64], about: Option<&[f64]>) -> Vec<f64> {
    apply_with(layout, u, about, Quadrature::Exact)
}

fn apply_with(layout: &Layout, u: &[f64], about: Option<&[f64]>, quadrature: Quadrature) -> Vec<f64> {
    let (values, traces) = traced(layout, u);
    let state = about.map(|about| traced(layout, about));
    let terms = state
        .as_ref()
        .map_or(Terms::Nonlinear, |(values, traces)| Terms::Jacobian(Traced { values, traces }, quadrature));
    let mut out = layout.zeros(Extent::Slab);
    let u = Traced { values: &values, traces: &traces };
    Workspace::new(layout.space.forms.dimension).apply(layout, &layout.stages.inner, terms, u, &mut out);
    layout.to_cells(Extent::Slab, &out)
}

fn by_cell<'a>(layout: &Layout, mut numbers: &'a [f64]) -> Vec<&'a [f64]> {
    layout
        .degrees()
        .iter()
        .map(|degree| numbers.split_off(..degree.unknowns(layout.space.forms.dimension)).unwrap())
        .collect()
}

fn reference_product(layout: &Layout, u: &[f64], about: &[f64]) -> Vec<f64> {
    let u = by_cell(layout, u);
    let about = by_cell(layout, about);
    let mut out = Vec::new();
    for cell in 0..u.len() {
        let mut rows = vec![0.0; u[cell].len()];
        for coupling in reference::jacobian(layout, cell, &|cell| about[cell]) {
            let x = u[coupling.cell];
            rows.iter_mut().zip(coupling.entries.chunks(x.len())).for_each(|(sum, row)| *sum += dot(row, x));
        }
        out.extend(rows);
    }
    out
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn combined(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

#[track_caller]
fn assert_close(a: &[f64], b: &[f64], tolerance: f64) {
    let difference = combined(a, -1.0, b);
    let relative = (dot(&difference, &difference) / dot(b, b)).sqrt();
    assert!(relative < tolerance, "{relative:e}");
}

/// On every instruction set: the Jacobian against the reference, and against differences of the operator.
#[track_caller]
fn check<F: FnMut(u64) -> Degree>(mesh: impl Fn() -> Mesh, adjust: impl Fn(&mut Problem), degrees: impl Fn() -> F) {
    let mut expected = None;
    for simd in Simd::available() {
        let mut problem = problem(&mesh(), MODEL);
        adjust(&mut problem);
        let layout = layout(mesh(), problem, simd, degrees());
        let u = random(&layout, 1);
        let w = random(&layout, 2);
        let product = apply(&layout, &u, Some(&w));
        assert_close(&product, expected.get_or_insert_with(|| reference_product(&layout, &u, &w)), 1e-11);
        // Central differences of a quadratic are exact.
        let [above, below] = [0.5, -0.5].map(|step| apply(&layout, &combined(&w, step, &u), None));
        assert_close(&combined(&above, -1.0, &below), &product, 1e-11);
    }
}

#[test]
fn every_degree_matches_the_reference() {
    for degree in 0..=MAX_DEGREE {
        check(|| box_mesh(&[3, 3]), |_| (), || uniform(MAX_DEGREE - degree, degree));
        check(|| file_mesh(2), |_| (), || uniform(degree / 3, degree));
    }
    for degree in 0..=3 {
        check(|| box_mesh(&[2, 3, 2]), |_| (), || uniform(1 - degree / 2, degree));
        check(|| file_mesh(3), |_| (), || uniform(1 - degree / 2, degree));
    }
}

#[test]
fn the_highest_degrees_in_3d_match_the_reference() {
    for degree in 4..=MAX_DEGREE {
        check(
            || box_mesh(&[1, 1, 2]),
            |_| (),
            || move |cell| Degree { time: 0, space: if cell == 0 { degree } else { 1 } },
        );
    }
}

#[test]
fn variants_match_the_reference() {
    let variants: [fn(&mut Problem); 5] = [
        |problem| {
            problem.scheme = Scheme { nonlinear_faces: false, symmetry: -1.0, penalty: Some(40.0), data_points: None }
        },
        |problem| problem.model = LOSSLESS,
        |problem| (problem.model, problem.scheme.symmetry) = (LINEAR, 0.0),
        |problem| problem.conditions[0].layer = Some(0.3),
        |problem| {
            let region = |condition, model| Region {
                selection: Selection::Where(Scope::default().parse(condition).unwrap().formula),
                model,
            };
            problem.regions =
                vec![region("x > 0.45", Model { alpha: 3.0, zeta: 0.1, ..MODEL }), region("y > 0.6", LOSSLESS)];
        },
    ];
    for variant in variants {
        for mesh in [|| box_mesh(&[5, 8]), graded_mesh, axisymmetric, || file_mesh(2)] {
            check(mesh, variant, || uniform(1, 2));
            check(mesh, variant, || mixed(3));
        }
        check(|| box_mesh(&[2, 2, 3]), variant, || mixed(2));
        check(|| file_mesh(3), variant, || mixed(2));
    }
}

#[test]
fn the_reduced_jacobian_is_exact_about_a_state_that_is_linear_in_each_cell() {
    for mesh in [box_mesh(&[3, 4]), graded_mesh(), box_mesh(&[2, 2, 3])] {
        let dimension = mesh.dimension();
        let cells = mesh.cells() as usize;
        let problem = problem(&mesh, MODEL);
        let layout = layout(mesh, problem, Simd::available()[0], uniform(2, 3));
        let u = random(&layout, 1);
        let rough = random(&layout, 2);
        let mut state = layout.zeros(Extent::Slab);
        layout.fill_from_cells(Extent::Slab, &vec![Degree { time: 1, space: 1 }; cells], &rough, &mut state);
        let both =
            |w: &[f64]| [Quadrature::Reduced, Quadrature::Exact].map(|rule| apply_with(&layout, &u, Some(w), rule));
        let [reduced, exact] = both(&layout.to_cells(Extent::Slab, &state));
        assert_close(&reduced, &exact, 1e-12);
        assert!(!both(&rough).is_sorted_by(PartialEq::eq), "in {dimension}D the rules should differ on a rough state");
    }
}

/// u·(operator u) = ½ E(start) + ½ E(end) + dissipation, so the energy cannot grow.
#[test]
fn the_linear_scheme_only_loses_energy() {
    let lossless = Model { beta: 0.0, zeta: 0.0, ..LINEAR };
    for model in [LINEAR, lossless, Model { beta: 10.0, zeta: 10.0, ..LINEAR }] {
        for (mesh, degree) in [(box_mesh(&[4, 5]), 3), (graded_mesh(), 1), (box_mesh(&[2, 3, 2]), 2)] {
            let problem = problem(&mesh, model);
            let layout = layout(mesh, problem, Simd::available()[0], mixed(degree));
            let dimension = layout.space.forms.dimension;
            let energy = |layout: &Layout, extent: Extent, a: &[f64], b: &[f64], power: i32| {
                let scales = (0..layout.degrees().len()).flat_map(|cell| {
                    let degree = extent.degree(layout.degrees()[cell]);
                    let component = move |i| i / degree.space_modes(dimension) % (dimension + 1);
                    (0..degree.unknowns(dimension)).map(move |i| layout.energy_scale(cell, component(i)).powi(power))
                });
                scales.zip(a.iter().zip(b)).map(|(scale, (a, b))| scale * a * b).sum::<f64>()
            };
            for seed in 0..20 {
                let u = random(&layout, seed);
                let ends = [0, 1].map(|side| {
                    let mut instant = layout.zeros(Extent::Instant);
                    layout.at_end(side, &traced(&layout, &u).0, &mut instant);
                    let instant = layout.to_cells(Extent::Instant, &instant);
                    energy(&layout, Extent::Instant, &instant, &instant, 2)
                });
                assert!(energy(&layout, Extent::Slab, &u, &apply(&layout, &u, None), 1) > (ends[0] + ends[1]) / 2.0);
            }
        }
    }
}

#[track_caller]
fn assert_solves_its_block(layout: &Layout, cell: usize, tolerance: f64) {
    let size = layout.unknowns() as usize / layout.degrees().len();
    let only_the_cell = |numbers: Vec<f64>| -> Vec<f64> {
        numbers.iter().enumerate().map(|(i, x)| x * f64::from(i / size == cell)).collect()
    };
    let u = only_the_cell(random(layout, 3));
    let mut solved = layout.zeros(Extent::Slab);
    let defect = traced(layout, &only_the_cell(apply(layout, &u, None))).0;
    Workspace::new(layout.space.forms.dimension).add_block_inverse(layout, &defect, &mut solved);
    assert_close(&layout.to_cells(Extent::Slab, &solved), &u, tolerance);
}

#[test]
fn the_block_inverse_solves_a_cell_among_its_like() {
    for (cells, degree) in [(&[3, 3][..], (1, 1)), (&[3, 3], (6, 4)), (&[3, 3], (0, 0)), (&[3, 3, 3], (3, 2))] {
        let mesh = box_mesh(cells);
        let problem = problem(&mesh, LINEAR);
        let middle = mesh.locate([0.5, 0.65, 0.8])[0].0 as usize;
        let layout = layout(mesh, problem, Simd::available()[0], uniform(degree.0, degree.1));
        // The inverse has single precision, and the eigenvectors of seven modes in time cost it three digits.
        assert_solves_its_block(&layout, middle, if degree.0 == 6 { 1e-3 } else { 1e-5 });
    }
}

#[test]
fn unlike_cells_fill_their_batches_and_bring_their_own_inverses() {
    let interval = |k: i32| Interval { lower: 0.01 * 3_f64.powi(k), upper: 0.01 * 3_f64.powi(k + 1), cells: 1 };
    let mesh = Mesh::from_axes([0, 1].map(|_| Axis::new((0..4).map(interval).collect())).into());
    let problem = problem(&mesh, LINEAR);
    let layout = layout(mesh, problem, Simd::available()[0], uniform(2, 2));
    assert_eq!(layout.len(Extent::Slab) * LANES, layout.unknowns() as usize);
    (0..16).for_each(|cell| assert_solves_its_block(&layout, cell, 1e-5));
}

#[test]
fn sweeps_of_pairs_match_those_of_doubles() {
    let meshes: [fn() -> Mesh; 5] =
        [|| box_mesh(&[9, 8]), axisymmetric, || file_mesh(2), || box_mesh(&[2, 3, 2]), || file_mesh(3)];
    for (simd, mesh) in Simd::available().into_iter().flat_map(|simd| meshes.map(|mesh| (simd, mesh))) {
        let highest = if mesh().dimension() == 2 { MAX_DEGREE } else { 4 };
        for (model, space) in
            [LINEAR, LOSSLESS].into_iter().flat_map(|model| (0..=highest + 1).map(move |q| (model, q)))
        {
            let mut mixed = mixed(3);
            let uniform = uniform(space % 4, space);
            let degree = |cell| if space > highest { mixed(cell) } else { uniform(cell) };
            let layout = layout(mesh(), problem(&mesh(), model), simd, degree);
            let load = traced(&layout, &random(&layout, 4)).0;
            let mut workspace = Workspace::new(mesh().dimension());
            let mut sweep_twice = |precision, load: &[Pack]| {
                let mut u = vec![Pack::ZERO; load.len()];
                let mut traces = vec![Pack::ZERO; layout.traces_len(precision)];
                for _ in 0..2 {
                    workspace.relax(
                        &layout,
                        &layout.stages.inner,
                        (precision, Terms::Linear),
                        [&mut u, &mut traces],
                        load,
                    );
                }
                u
            };
            let mut pairs = vec![Pack::ZERO; layout.pairs_len()];
            let mut from_pairs = layout.zeros(Extent::Slab);
            layout.pair(&load, &mut pairs);
            layout.unpair(&sweep_twice(Precision::Paired, &pairs), &mut from_pairs);
            let [ours, doubles] =
                [from_pairs, sweep_twice(Precision::Double, &load)].map(|u| layout.to_cells(Extent::Slab, &u));
            assert_close(&ours, &doubles, 1e-4);
        }
    }
}
