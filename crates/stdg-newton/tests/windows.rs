//! Newton's method on one rank.

use std::rc::Rc;

use stdg_case::{Operator, Preconditioner, Settings};
use stdg_comm::{Mpi, Ranks};
use stdg_forms::{Extent, Forms, Precision, Space, Terms, Traced, Workspace};
use stdg_newton::{History, Solver, Window};
use stdg_petsc::Petsc;
use stdg_precond::{Blocks, Classes};
use stdg_samples::*;
use stdg_tensor::{Pack, Simd};

fn window() -> Window {
    let mesh = box_mesh(&[4, 3]);
    let degrees = (0..mesh.cells()).map(mixed(2)).collect();
    let space = Space::new(Forms::new(problem(&mesh, MODEL), &mesh, Simd::available()[0]), whole(mesh));
    let system = Classes::new(space, Blocks::new(TIME.step())).system(degrees);
    Window { systems: vec![Rc::new(system)], before: None, continues: false, slabs: 1 }
}

fn vector(window: &Window, numbers: &[f64]) -> Vec<Pack> {
    let layout = window.systems[0].layout();
    let mut values = layout.zeros(Extent::Slab);
    layout.fill_from_cells(Extent::Slab, layout.degrees(), numbers, &mut values);
    values
}

#[test]
fn every_setting_finds_the_solution_that_the_load_was_made_from() {
    let mpi = Mpi::start().unwrap();
    let ranks = Ranks::new(&mpi.world(), 1);
    let petsc = Petsc::start(&[]).unwrap();
    let window = window();
    let layout = window.systems[0].layout();
    let exact: Vec<_> = random(layout.unknowns(), 1).iter().map(|x| 0.1 * x).collect();
    let values = vector(&window, &exact);
    let mut traces = vec![Pack::ZERO; layout.traces_len(Precision::Double)];
    layout.publish(&values, &mut traces);
    let mut load = layout.zeros(Extent::Slab);
    let traced = Traced { values: &values, traces: &traces };
    Workspace::new(2).apply(&window.systems[0].operator, &layout.stages.inner, Terms::Nonlinear, traced, &mut load);

    for preconditioner in [Preconditioner::GaussSeidel, Preconditioner::Jacobi] {
        for operator in [Operator::MatrixFree, Operator::Assembled] {
            let settings = Settings { tolerance: 1e-11, preconditioner, operator };
            let mut u = layout.zeros(Extent::Slab);
            Solver::new(&petsc, &ranks, &layout.space.forms, TIME.step(), settings)
                .solve(&window, &load, &mut u)
                .unwrap();
            assert_close(&layout.to_cells(Extent::Slab, &u), &exact, 1e-9);
        }
    }
}

#[test]
fn the_guess_continues_a_tone_at_any_step() {
    let window = window();
    let layout = window.systems[0].layout();
    let [cosine, sine] = [1, 2].map(|seed| random(layout.unknowns(), seed));
    let at =
        |step: f64| -> Vec<f64> { cosine.iter().zip(&sine).map(|(c, s)| c * step.cos() + s * step.sin()).collect() };
    let mut history = History::default();
    (0..5).for_each(|step| history.push(&window, vector(&window, &at(step.into()))));
    assert_close(&layout.to_cells(Extent::Slab, &history.guess(&window).unwrap()), &at(5.0), 1e-9);
}
