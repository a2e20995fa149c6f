//! Measurements of fields that are known exactly.

use std::f64::consts::{PI, TAU};

use stdg_forms::*;
use stdg_measure::*;
use stdg_mesh::Mesh;
use stdg_physics::{Averaging, TimeGrid};
use stdg_samples::*;
use stdg_tensor::{Degree, Pack, Rule, Simd};

/// The operator of a problem whose exact solution is `exact`, and p = x y, v = (2, 0) on it.
fn projected(mesh: Mesh, exact: [&str; 3]) -> (Operator, Vec<Pack>) {
    let mut problem = problem(&mesh, LOSSLESS);
    problem.initial = ["x * y", "2", "0"].map(formula).into();
    problem.exact = Some(exact.map(formula).into());
    let degrees = vec![Degree { time: 1, space: 2 }; mesh.cells() as usize];
    let space = Space::new(Forms::new(problem, &mesh, Simd::available()[0]), whole(mesh));
    let operator = Operator::new(Layout::new(space.clone(), degrees, |_, _| 0), TimeOperator::slab(TIME.step()));
    let instant = Loader::new(&space, 2).unwrap().initial(&operator).unwrap();
    (operator, instant)
}

#[test]
fn functionals_and_probes_of_a_polynomial() {
    let height: f64 = 1.3;
    let plane = (box_mesh(&[4, 3]), height.powi(2) / 4.0, height);
    for (mesh, pressure, measure) in [plane, (axisymmetric(), PI * height.powi(3) / 3.0, PI * height.powi(2))] {
        let cells = mesh.locate([0.5, 0.2, 0.0]);
        let (Operator { layout, .. }, instant) = projected(mesh, ["0"; 3]);
        let functionals = Scratch::new(&layout.space).functionals(&layout, &instant);
        assert_close(&[functionals.pressure, functionals.energy], &[pressure, 4.0 * measure], 1e-12);
        assert_close(
            &PointSeries::share(&layout, Extent::Instant, &instant, &cells).at(0.0),
            &[0.1, 2.0, 0.0, 0.0],
            1e-12,
        );
    }
}

#[test]
fn the_l2_error_of_a_known_offset() {
    let (operator, values) = projected(box_mesh(&[4, 3]), ["x * y + 3", "2", "4"]);
    let layout = operator.layout.clone();
    let mut u = layout.zeros(Extent::Slab);
    let mut traces = vec![Pack::ZERO; layout.traces_len(Precision::Double)];
    layout.hold(&values, &mut u);
    layout.publish(&u, &mut traces);
    let slab =
        Slab { index: 0, time: TIME, operator: &operator, u: Traced { values: &u, traces: &traces }, memory: &[] };
    let errors = Scratch::new(&layout.space).errors(slab, &Instant { layout, values }).unwrap();
    assert_close(&[errors.l2], &[25.0 * 1.3 * TIME.end], 1e-12);
}

#[test]
fn the_statistics_of_a_cosine() {
    let time = TimeGrid { end: 1.0, slabs: 8 };
    let moments = Moments { averaging: Averaging { from: 0.0, frequency: Some(1.0), harmonics: 1 } };
    let rule = Rule::gauss(12);
    let mut kept = moments.empty(1);
    for slab in 0..time.slabs {
        let mut series = PointSeries::default();
        for (t, tests) in time.times(slab, rule).into_iter().zip(&rule.tests) {
            series.0.iter_mut().zip(tests).for_each(|(mode, test)| mode[0] += test * 3.0 * (TAU * t + 0.5).cos());
        }
        moments.add_points(time, slab, &[series], &mut kept);
    }
    assert_eq!(moments.names()[..5], ["p_max", "p_min", "p_rms", "p_1", "phase_1"]);
    assert_close(&moments.results(&kept, 0, time.end)[..5], &[3.0, -3.0, 3.0 / 2_f64.sqrt(), 3.0, 0.5], 1e-4);
}
