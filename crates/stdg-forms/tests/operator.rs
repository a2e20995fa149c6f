//! The kernels against the plain reference, and what the scheme must conserve.

use stdg_forms::*;
use stdg_mesh::Mesh;
use stdg_physics::{Model, Problem, Relaxation, Scheme};
use stdg_samples::*;
use stdg_tensor::{Degree, MAX_DEGREE, Pack, Quadrature, Simd};

fn operator(mesh: Mesh, problem: Problem, simd: Simd, degree: impl FnMut(u64) -> Degree) -> Operator {
    let degrees = (0..mesh.cells()).map(degree).collect();
    let space = Space::new(Forms::new(problem, &mesh, simd), whole(mesh));
    Operator::new(Layout::new(space, degrees, |_, _| 0), TimeOperator::slab(TIME.step()))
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
fn apply(operator: &Operator, u: &[f64], about: Option<&[f64]>) -> Vec<f64> {
    apply_with(operator, u, about, Quadrature::Exact)
}

fn apply_with(operator: &Operator, u: &[f64], about: Option<&[f64]>, quadrature: Quadrature) -> Vec<f64> {
    let layout = &operator.layout;
    let (values, traces) = traced(layout, u);
    let state = about.map(|about| traced(layout, about));
    let terms = state
        .as_ref()
        .map_or(Terms::Nonlinear, |(values, traces)| Terms::Jacobian(Traced { values, traces }, quadrature));
    let mut out = layout.zeros(Extent::Slab);
    let u = Traced { values: &values, traces: &traces };
    Workspace::new(layout.space.forms.dimension).apply(operator, &layout.stages.inner, terms, u, &mut out);
    layout.to_cells(Extent::Slab, &out)
}

fn by_cell<'a>(layout: &Layout, mut numbers: &'a [f64]) -> Vec<&'a [f64]> {
    layout
        .degrees()
        .iter()
        .map(|degree| numbers.split_off(..degree.unknowns(layout.space.forms.dimension)).unwrap())
        .collect()
}

fn reference_product(operator: &Operator, u: &[f64], about: &[f64]) -> Vec<f64> {
    let layout = &operator.layout;
    let u = by_cell(layout, u);
    let about = by_cell(layout, about);
    let mut out = Vec::new();
    for cell in 0..u.len() {
        let mut rows = vec![0.0; u[cell].len()];
        for coupling in reference::jacobian(operator, cell, &|cell| about[cell]) {
            let x = u[coupling.cell];
            rows.iter_mut().zip(coupling.entries.chunks(x.len())).for_each(|(sum, row)| *sum += dot(row, x));
        }
        out.extend(rows);
    }
    out
}

/// On every instruction set: the Jacobian against the reference, and against differences of the operator.
#[track_caller]
fn check<F: FnMut(u64) -> Degree>(mesh: impl Fn() -> Mesh, adjust: impl Fn(&mut Problem), degrees: impl Fn() -> F) {
    let mut expected = None;
    for simd in Simd::available() {
        let mut problem = problem(&mesh(), MODEL);
        adjust(&mut problem);
        let operator = operator(mesh(), problem, simd, degrees());
        let layout = operator.layout.clone();
        let u = random(layout.unknowns(), 1);
        let w = random(layout.unknowns(), 2);
        let product = apply(&operator, &u, Some(&w));
        assert_close(&product, expected.get_or_insert_with(|| reference_product(&operator, &u, &w)), 1e-11);
        // Central differences of a quadratic are exact.
        let [above, below] = [0.5, -0.5].map(|step| apply(&operator, &combined(&w, step, &u), None));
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
    let variants: [fn(&mut Problem); 7] = [
        |problem| {
            problem.scheme = Scheme { nonlinear_faces: false, symmetry: -1.0, penalty: Some(40.0), data_points: None }
        },
        |problem| problem.background = LOSSLESS.into(),
        |problem| (problem.background, problem.scheme.symmetry) = (LINEAR.into(), 0.0),
        |problem| problem.conditions[0].layer = Some(0.3),
        |problem| {
            problem.regions = vec![
                region("x > 0.45", Model { alpha: 3.0, zeta: 0.1, ..MODEL }, None),
                region("y > 0.6", LOSSLESS, None),
            ];
        },
        |problem| {
            problem.background = varying("1 + x*y/2", "1 + sin(3*x)/3");
            problem.regions = vec![region("x + y > 0.9", LOSSLESS, Some(1.1))];
            problem.relaxation = Some(Relaxation::new([0.5, 8.0], problem.mixing.frequency));
        },
        |problem| {
            let slice = |i: u8| {
                region(
                    &format!("x > {i}/20"),
                    Model::from_medium(1.0 + f64::from(i) / 30.0, 1.0, Some(3.0), 0.0),
                    Some(1.0),
                )
            };
            problem.regions = (0..20).map(slice).collect();
            problem.relaxation = Some(Relaxation::new([0.5, 8.0], problem.mixing.frequency));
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
        let operator = operator(mesh, problem, Simd::available()[0], uniform(2, 3));
        let layout = operator.layout.clone();
        let u = random(layout.unknowns(), 1);
        let rough = random(layout.unknowns(), 2);
        let mut state = layout.zeros(Extent::Slab);
        layout.fill_from_cells(Extent::Slab, &vec![Degree { time: 1, space: 1 }; cells], &rough, &mut state);
        let both =
            |w: &[f64]| [Quadrature::Reduced, Quadrature::Exact].map(|rule| apply_with(&operator, &u, Some(w), rule));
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
            let operator = operator(mesh, problem, Simd::available()[0], mixed(degree));
            let layout = operator.layout.clone();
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
                let u = random(layout.unknowns(), seed);
                let ends = [0, 1].map(|side| {
                    let mut instant = layout.zeros(Extent::Instant);
                    layout.at_end(side, &traced(&layout, &u).0, &mut instant);
                    let instant = layout.to_cells(Extent::Instant, &instant);
                    energy(&layout, Extent::Instant, &instant, &instant, 2)
                });
                assert!(energy(&layout, Extent::Slab, &u, &apply(&operator, &u, None), 1) > (ends[0] + ends[1]) / 2.0);
            }
        }
    }
}

#[test]
fn the_operator_follows_the_coefficients_and_the_time_operator_that_it_is_given() {
    let other = Model { beta: 0.05, gamma: 1.0, theta: 0.1, ..MODEL };
    for mesh in [|| box_mesh(&[4, 3]), || file_mesh(2)] {
        let build = |model| operator(mesh(), problem(&mesh(), model), Simd::available()[0], uniform(2, 2));
        let mut given = build(MODEL);
        given.coefficients = Coefficients::new(&given.layout, vec![other]);
        let u = random(given.layout.unknowns(), 1);
        assert_close(&apply(&given, &u, None), &apply(&build(other), &u, None), 1e-14);
        given.time = TimeOperator::none(0.3);
        assert_close(&apply(&given, &u, Some(&u)), &reference_product(&given, &u, &u), 1e-11);
    }
}
