//! The marking and the controller, on one rank.

use std::rc::Rc;

use stdg_adapt::{Budget, Control, Plan, Record, Verdict};
use stdg_case::{Limits, Marking};
use stdg_comm::Group;
use stdg_forms::{Forms, Space};
use stdg_measure::Spectrum;
use stdg_mesh::Partition;
use stdg_samples::*;
use stdg_tensor::{Degree, Simd};

const fn both(degree: u8) -> Degree {
    Degree { time: degree, space: degree }
}

const LIMITS: Limits = Limits { lowest: both(1), highest: both(4) };

/// MPI starts once in a process, so this is one test.
#[test]
fn degrees_follow_the_error() {
    let mpi = stdg_comm::Mpi::start().unwrap();
    the_marking_moves_degrees_by_one_within_their_limits(&mpi.world());
    the_controller_redoes_a_rough_window_and_accepts_a_smooth_one(&mpi.world());
}

fn the_marking_moves_degrees_by_one_within_their_limits(world: &Group) {
    let degrees = [2, 4, 2, 2, 1].map(both).into();
    let record =
        Record { partition: Rc::new(Partition::even(5, 1)), degrees, squares: vec![9.0, 16.0, 0.01, 0.0, 0.0] };
    let mut plan = Plan { records: [(0, record)].into() };
    assert_eq!(plan.indicator(world), 25.01_f64.sqrt());
    plan.mark(world, Marking { steps: 1, refine: 0.1, coarsen: 0.01, is_as_printed: true }, LIMITS, &[true; 4], 4.0);
    assert_eq!(plan.records[&0].degrees, [3, 4, 2, 1, 1].map(both));
}

fn the_controller_redoes_a_rough_window_and_accepts_a_smooth_one(world: &Group) {
    let mesh = box_mesh(&[2, 2]);
    let space = Space::new(Forms::new(problem(&mesh, LINEAR), &mesh, Simd::available()[0]), whole(mesh));
    let control = Control { tolerance: 1e-3, limits: LIMITS, time: TIME };
    let mut budget = Budget::default();
    let mut assess = |decay: f64| {
        let shells = std::array::from_fn(|k| if k <= 3 { decay.powi(k as i32) } else { 0.0 });
        control.assess(
            world,
            &space,
            &[both(2); 4],
            (&[Spectrum { time: shells, space: shells }; 4], &[false; 4]),
            TIME.end,
            &mut budget,
        )
    };
    assert!(matches!(assess(0.3), Verdict::Redo { raised: degrees, .. } if degrees == [both(3); 4]));
    assert!(matches!(assess(1e-5), Verdict::Accept(degrees) if degrees == [both(1); 4]));
    assert!(budget.estimate() < 1e-3 && budget.shortfall(1e-3).is_none());
}
