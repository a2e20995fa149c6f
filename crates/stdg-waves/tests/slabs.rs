//! Whatever the solver returns has a residual within its tolerance, by the scheme's own operator.

use stdg_comm::{Group, Mpi};
use stdg_forms::{Extent, Forms, Interval, Loader, Space, Terms, Workspace};
use stdg_mesh::Mesh;
use stdg_physics::{Model, Problem, Relaxation, TimeGrid};
use stdg_samples::*;
use stdg_tensor::{Degree, Pack, Simd};
use stdg_waves::{GaveUp, Slabs, Solver};

const SLABS: TimeGrid = TimeGrid { end: 0.8, slabs: 8 };
const PLAIN: Model = Model { gamma: 0.0, delta: 0.0, eta: 0.0, theta: 0.0, ..LOSSLESS };
const BONE: Model = Model { alpha: 0.11, epsilon: 3.5, ..PLAIN };

/// A pulse of this `height`, with a source and with data on a side.
fn driven(mesh: &Mesh, model: Model, height: f64) -> Problem {
    let mut problem = problem(mesh, model);
    problem.initial[0] = formula(&format!("{height} * exp(-8 * ((x - 0.4)^2 + y^2))"));
    problem.source[1] = formula(&format!("{height} * sin(5 * t) * x"));
    problem.conditions[1].data[0] = formula(&format!("{height} * sin(4 * t)^2"));
    problem
}

fn with_layers_and_bone(mut problem: Problem) -> Problem {
    problem.conditions.iter_mut().step_by(2).for_each(|condition| condition.layer = Some(0.45));
    problem.regions = vec![region("hypot(x - 0.7, y - 0.8) < 0.4", BONE, Some(1.1))];
    problem.relaxation = Some(Relaxation::new([0.4, 12.0], problem.mixing.frequency));
    problem
}

/// What a march has shown.
struct Outcome {
    /// The largest residual over the tolerance.
    residual: f64,
    /// The exact residuals that the solver needed.
    applications: u64,
    /// The share of the batches that the wave has reached.
    reached: f64,
}

fn march(
    ranks: &Group,
    (mesh, problem): (Mesh, Problem),
    degree: Degree,
    tolerance: f64,
    simd: Simd,
) -> Result<Outcome, GaveUp> {
    let space = Space::new(Forms::new(problem, &mesh, simd), whole(mesh));
    let mut loader = Loader::new(&space, degree.space).unwrap();
    let mut solver = Solver::new(ranks, space.clone(), degree, SLABS.step(), tolerance);
    let operator = solver.operator().clone();
    let layout = &operator.layout;
    let mut instant = loader.initial(&operator).unwrap();
    layout.reach_where(&instant);
    let mut memory = operator.memory_at_rest(&instant);
    let mut workspace = Workspace::new(layout.dimension());
    let mut residual = 0.0_f64;
    for interval in (0..SLABS.slabs).map(|slab| Interval::slab(SLABS, slab)) {
        solver.load(&mut loader, interval).unwrap();
        solver.solve([&instant, &memory])?;
        solver.trace();
        let [mut load, mut defect]: [Vec<Pack>; 2] = [(); 2].map(|()| layout.zeros(Extent::Slab));
        loader.load(&operator, interval, &mut load).unwrap();
        operator.add_start(1.0, [&instant, &memory], &mut load);
        let squares =
            workspace.defect(&operator, &layout.stages.inner, Terms::Nonlinear, solver.solution(), &load, &mut defect);
        assert!(squares.is_finite());
        residual = residual.max((squares / space.forms.dense.squares(&load).sum()).sqrt() / tolerance);
        layout.at_end(1, solver.solution().values, &mut instant);
        operator.advance(solver.solution().values, &mut memory);
    }
    let reached = layout.reached().count() as f64 / layout.batches.len() as f64;
    Ok(Outcome { residual, applications: solver.work().applications, reached })
}

fn meshes() -> [Mesh; 3] {
    [graded_mesh(), axisymmetric(), box_mesh(&[3, 3, 2])]
}

fn linear_media_need_no_exact_residual_at_a_loose_tolerance(ranks: &Group) {
    let simd = Simd::available()[0];
    for (time, space) in [(0, 3), (1, 6), (2, 4), (3, 6), (4, 5), (5, 3), (6, 6)] {
        for (tolerance, is_mixed) in
            [1e-3, 3e-5, 1e-9].into_iter().flat_map(|tolerance| [(tolerance, false), (tolerance, true)])
        {
            for mesh in meshes() {
                let problem = driven(&mesh, PLAIN, 1.0);
                let problem = if is_mixed { with_layers_and_bone(problem) } else { problem };
                let found = march(ranks, (mesh, problem), Degree { time, space }, tolerance, simd).ok().unwrap();
                assert!(found.residual < 1.0, "{} at degrees {time}, {space} and {tolerance}", found.residual);
                assert!(tolerance < 1e-3 || time == 6 || found.applications == 0);
            }
        }
    }
}

fn the_longest_steps_meet_it_too(ranks: &Group) {
    for (time, tolerance) in
        [1, 3, 5].into_iter().flat_map(|time| [1e-3, 1.5e-4, 3e-5, 1e-8].map(|tolerance| (time, tolerance)))
    {
        let (mesh, degree) = (box_mesh(&[3, 3, 2]), Degree { time, space: 6 });
        let problem = driven(&mesh, Model { alpha: 0.0057, epsilon: 1.0, ..PLAIN }, 1.0);
        let speed = problem.models().map(|model| model.speed()).fold(0.0, f64::max);
        let suits = |step: f64| Slabs { mesh: &mesh, problem: &problem, degree, step, speed }.suit();
        assert!(suits(SLABS.step()) && !suits(1.1 * SLABS.step()));
        let found = march(ranks, (mesh, problem), degree, tolerance, Simd::available()[0]).ok().unwrap();
        assert!(found.residual < 1.0, "{} at degree {time} and {tolerance}", found.residual);
    }
}

fn nonlinear_terms_and_weak_diffusion_are_met_on_every_instruction_set(ranks: &Group) {
    let degree = Degree { time: 3, space: 4 };
    for simd in Simd::available() {
        for model in [LOSSLESS, Model { beta: 1e-6, zeta: 2e-6, ..LOSSLESS }] {
            for (mesh, tolerance) in meshes().into_iter().zip([1e-8, 1e-4, 1e-4]) {
                let problem = with_layers_and_bone(driven(&mesh, model, 1e-3));
                let found = march(ranks, (mesh, problem), degree, tolerance, simd).ok().unwrap();
                assert!(found.residual < 1.0, "{}", found.residual);
            }
        }
    }
}

fn collocation_alone_serves_a_smooth_nonlinear_wave(ranks: &Group) {
    for mesh in [box_mesh(&[5, 4]), axisymmetric(), box_mesh(&[3, 3, 2])] {
        let mut problem = problem(&mesh, LOSSLESS);
        problem.condition_of_label.fill(0);
        // Its nonlinear terms are about ten times the tolerance.
        problem.initial[0] = formula("0.005 * cos(pi * x) * cos(pi * y / 1.3)");
        let found =
            march(ranks, (mesh, problem), Degree { time: 3, space: 6 }, 1e-4, Simd::available()[0]).ok().unwrap();
        assert!(found.residual < 1.0, "{}", found.residual);
        assert!((1..SLABS.slabs / 2 + 1).contains(&found.applications));
    }
}

fn cells_far_from_the_wave_sleep(ranks: &Group) {
    let mesh = box_mesh(&[3, 40]);
    let mut problem = problem(&mesh, Model { alpha: 30.0, epsilon: 30.0, ..PLAIN });
    problem.initial[0] = formula("max(1 - 100 * y^2, 0)^4");
    let found = march(ranks, (mesh, problem), Degree { time: 2, space: 3 }, 1e-8, Simd::available()[0]).ok().unwrap();
    assert!(found.residual < 1.0 && found.reached < 0.5, "{} {}", found.residual, found.reached);
}

fn a_strong_wave_is_left_to_newton(ranks: &Group) {
    let mesh = graded_mesh();
    let problem = driven(&mesh, LOSSLESS, 1.0);
    assert!(march(ranks, (mesh, problem), Degree { time: 2, space: 3 }, 1e-8, Simd::available()[0]).is_err());
}

/// MPI starts only once in a process.
#[test]
fn slabs_meet_their_tolerance() {
    let mpi = Mpi::start().unwrap();
    let ranks = mpi.world();
    linear_media_need_no_exact_residual_at_a_loose_tolerance(&ranks);
    the_longest_steps_meet_it_too(&ranks);
    nonlinear_terms_and_weak_diffusion_are_met_on_every_instruction_set(&ranks);
    collocation_alone_serves_a_smooth_nonlinear_wave(&ranks);
    cells_far_from_the_wave_sleep(&ranks);
    a_strong_wave_is_left_to_newton(&ranks);
}
