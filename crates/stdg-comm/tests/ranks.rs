//! Collective calls, on the ranks of a real `mpirun`.

use std::process::Command;
use std::rc::Rc;

use stdg_comm::{Group, Mpi, Ranks, launcher_rank};
use stdg_mesh::{Across, Axis, Face, Interval, Mesh, Part, Partition};

/// Starts itself on four ranks, each of which makes the checks.
#[test]
fn four_ranks_work_together() {
    if launcher_rank().is_some() {
        let mpi = Mpi::start().unwrap();
        reductions(&mpi.world());
        cells(&mpi.world());
        return grid(&mpi.world());
    }
    let done = Command::new("timeout")
        .args(["60", "mpirun", "-n", "4"])
        .arg(std::env::current_exe().unwrap())
        .envs(
            ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"]
                .map(|name| (name, "1")),
        )
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&done.stdout);
    assert!(done.status.success(), "{}: {printed}{}", done.status, String::from_utf8_lossy(&done.stderr));
    assert_eq!(printed.matches("1 passed").count(), 4);
}

fn reductions(world: &Group) {
    let rank = world.rank() as u64;
    assert_eq!((world.sum([rank]), world.max([rank])), ([6], [3]));
    assert_eq!(world.offset(2), (2 * rank, 8));
    assert_eq!(world.gather(rank), [0, 1, 2, 3]);
    assert_eq!(world.agree(if rank < 2 { Ok(()) } else { Err(format!("rank {rank}")) }), Err("rank 2".into()));
}

fn cells(world: &Group) {
    let axis = |cells| Axis::new(vec![Interval { lower: 0.0, upper: 1.0, cells }]);
    let mesh = Rc::new(Mesh::from_axes(vec![axis(5), axis(4)]));
    let even = Partition::even(mesh.cells(), 4);
    let part = Part::new(mesh, Rc::new(even.clone()), world.rank());
    let center = |cell: usize| part.mapping(cell).center();
    let centers = world.with_ghosts(&part, (0..part.owned()).map(center).collect());
    for (cell, face) in (0..part.owned()).flat_map(|cell| Face::all(2).map(move |face| (cell, face))) {
        if let Across::Cell(other) = part.across(cell, face) {
            assert_eq!(centers[other.cell], center(other.cell));
        }
    }

    let numbers: Vec<u64> = even.cells(world.rank()).collect();
    let work: Vec<u64> = numbers.iter().map(|&cell| if cell < 2 { 18 } else { 2 }).collect();
    let balanced = world.balance(&even, &work).unwrap();
    assert_eq!(balanced, Partition::from_counts(&[1, 1, 9, 9]));
    assert!(world.redistribute([&even, &balanced], &numbers, |_| 1).into_iter().eq(balanced.cells(world.rank())));
}

fn grid(world: &Group) {
    let ranks = Ranks::new(world, 2);
    assert_eq!((ranks.space.rank(), ranks.time.rank()), (world.rank() % 2, world.rank() / 2));
    assert!(ranks.all_arrive());
}
