//! The steady state solves the equations of a march, with a rotation for ∂t.

use std::rc::Rc;

use stdg_comm::Mpi;
use stdg_forms::{
    Extent, Forms, Interval, Layout, Loader, Operator, Precision, Space, Terms, TimeOperator, Traced, Workspace,
};
use stdg_petsc::Petsc;
use stdg_physics::{Model, Period};
use stdg_samples::*;
use stdg_steady::{Outcome, Size, Solver};
use stdg_tensor::{Degree, Pack, Rule, Simd};

const PERIOD: Period =
    Period { frequency: 1.0, harmonics: 1, highest_in_data: 1, settled: 1, beam: [0.0, -1.0, 0.0], slowness: None };

/// The operator of a march applied to `u`, and its load.
fn both_sides(layout: &Rc<Layout>, loader: &mut Loader, u: &[Pack]) -> [Vec<f64>; 2] {
    let mut time = TimeOperator::none(1.0 / PERIOD.angular(1));
    time.matrix[0][1] = -1.0;
    time.matrix[1][0] = 1.0;
    let operator = Operator::new(layout.clone(), time);
    let mut traces = vec![Pack::ZERO; layout.traces_len(Precision::Double)];
    layout.publish(u, &mut traces);
    let [mut applied, mut load] = [(); 2].map(|()| layout.zeros(Extent::Slab));
    let traced = Traced { values: u, traces: &traces };
    Workspace::new(layout.dimension()).apply(&operator, &layout.stages.inner, Terms::Linear, traced, &mut applied);
    let interval = Interval { time: PERIOD.grid(), slab: 0, rule: Some(&Rule::harmonic(1, 8)) };
    loader.load(&operator, interval, &mut load).unwrap();
    [applied, load].map(|vector| layout.to_cells(Extent::Slab, &vector))
}

#[test]
fn on_every_kind_of_mesh_with_and_without_diffusion() {
    let mpi = Mpi::start().unwrap();
    let ranks = mpi.world();
    let petsc = Petsc::start(&[]).unwrap();
    for model in [LINEAR, Model { beta: 0.0, zeta: 0.0, ..LINEAR }] {
        for mesh in [graded_mesh(), axisymmetric(), box_mesh(&[2, 3, 2]), file_mesh(2), file_mesh(3)] {
            let mut problem = problem(&mesh, model);
            problem.source[0] = formula("sin(2*pi*t - x) * exp(y)");
            problem.source[2] = formula("cos(2*pi*t) * x");
            problem.conditions.iter_mut().for_each(|condition| condition.data[1] = formula("sin(2*pi*t + y)"));
            problem.conditions[0].kind = stdg_physics::BoundaryType::Dirichlet;
            let mut degree = mixed(2);
            // A cell sends its wave at its own points, which on a curved face differ from a neighbor's of another degree.
            let degrees =
                (0..mesh.cells()).map(|cell| Degree::harmonic(if mesh.is_box() { degree(cell).space } else { 2 }));
            let degrees = degrees.collect();
            let size = Size::new(&mesh, &problem, &PERIOD, Degree::harmonic(2));
            let space = Space::new(Forms::new(problem, &mesh, Simd::available()[0]), whole(mesh));
            let mut loader = Loader::new(&space, 2).unwrap();
            let layout = Layout::new(space, degrees, |_, _| 0);

            let mut solver =
                Solver::new(&petsc, &ranks, layout.clone(), (PERIOD, size), (stdg_steady::Approach::Mild, 1e-12))
                    .unwrap();
            solver.load(&mut loader).unwrap();
            assert!(solver.solve(&mut |_| true).unwrap() == Outcome::Converged);
            let [applied, load] = both_sides(&layout, &mut loader, &solver.into_harmonics()[0]);
            assert_close(&applied, &load, 1e-9);
        }
    }
}
