//! Block inverses, and sweeps with them.

use stdg_forms::*;
use stdg_mesh::{Axis, Interval, Mesh, gmsh};
use stdg_physics::Model;
use stdg_precond::{Blocks, Classes, Sweeper, System};
use stdg_samples::*;
use stdg_tensor::{Degree, LANES, MAX_DEGREE, Pack, Simd};

fn system(mesh: Mesh, model: Model, simd: Simd, step: f64, degree: impl FnMut(u64) -> Degree) -> System {
    let degrees = (0..mesh.cells()).map(degree).collect();
    let space = Space::new(Forms::new(problem(&mesh, model), &mesh, simd), whole(mesh));
    Classes::new(space, Blocks::new(step)).system(degrees)
}

fn vector(layout: &Layout, numbers: &[f64]) -> Vec<Pack> {
    let mut values = layout.zeros(Extent::Slab);
    layout.fill_from_cells(Extent::Slab, layout.degrees(), numbers, &mut values);
    values
}

#[track_caller]
fn assert_solves_its_block(system: &System, cell: usize, tolerance: f64) {
    let layout = system.layout();
    let size = layout.unknowns() as usize / layout.degrees().len();
    let only_the_cell = |numbers: Vec<f64>| -> Vec<f64> {
        numbers.iter().enumerate().map(|(i, x)| x * f64::from(i / size == cell)).collect()
    };
    let u = only_the_cell(random(layout.unknowns(), 3));
    let values = vector(layout, &u);
    let mut traces = vec![Pack::ZERO; layout.traces_len(Precision::Double)];
    layout.publish(&values, &mut traces);
    let mut sweeper = Sweeper::new(layout.dimension());
    let mut product = layout.zeros(Extent::Slab);
    let traced = Traced { values: &values, traces: &traces };
    sweeper.workspace.apply(&system.operator, &layout.stages.inner, Terms::Linear, traced, &mut product);
    let defect = vector(layout, &only_the_cell(layout.to_cells(Extent::Slab, &product)));
    let mut solved = layout.zeros(Extent::Slab);
    sweeper.add_block_inverse(system, &defect, &mut solved);
    assert_close(&layout.to_cells(Extent::Slab, &solved), &u, tolerance);
}

/// The solution after `count` sweeps from zero for a random load, and the squares of each sweep's steps.
fn sweep(system: &System, precision: Precision, count: usize) -> (Vec<f64>, Vec<f64>) {
    let layout = system.layout();
    let mut doubles = vector(layout, &random(layout.unknowns(), 4));
    let mut load = doubles.clone();
    if precision == Precision::Paired {
        load.resize(layout.pairs_len(), Pack::ZERO);
        layout.pair(&doubles, &mut load);
    }
    let mut u = vec![Pack::ZERO; load.len()];
    let mut traces = vec![Pack::ZERO; layout.traces_len(precision)];
    let mut sweeper = Sweeper::new(layout.dimension());
    let relax =
        |_| sweeper.relax(system, &layout.stages.inner, (precision, Terms::Linear), [&mut u, &mut traces], &load);
    let squares = (0..count).map(relax).collect();
    if precision == Precision::Paired {
        layout.unpair(&u, &mut doubles)
    } else {
        doubles = u
    }
    (layout.to_cells(Extent::Slab, &doubles), squares)
}

#[test]
fn the_block_inverse_solves_a_cell_among_its_like() {
    for (cells, degree) in [(&[3, 3][..], (1, 1)), (&[3, 3], (6, 4)), (&[3, 3], (0, 0)), (&[3, 3, 3], (3, 2))] {
        let mesh = box_mesh(cells);
        let middle = mesh.locate([0.5, 0.65, 0.8])[0].0 as usize;
        let system = system(mesh, LINEAR, Simd::available()[0], TIME.step(), uniform(degree.0, degree.1));
        // The inverse has single precision, and the eigenvectors of seven modes in time cost it three digits.
        assert_solves_its_block(&system, middle, if degree.0 == 6 { 1e-3 } else { 1e-5 });
    }
}

#[test]
fn unlike_cells_fill_their_batches_and_bring_their_own_inverses() {
    let interval = |k: i32| Interval { lower: 0.01 * 3_f64.powi(k), upper: 0.01 * 3_f64.powi(k + 1), cells: 1 };
    let mesh = Mesh::from_axes([0, 1].map(|_| Axis::new((0..4).map(interval).collect())).into());
    let system = system(mesh, LINEAR, Simd::available()[0], TIME.step(), uniform(2, 2));
    assert_eq!(system.layout().len(Extent::Slab) * LANES, system.layout().unknowns() as usize);
    (0..16).for_each(|cell| assert_solves_its_block(&system, cell, 1e-5));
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
            let degree = |cell| if space > highest { mixed(cell) } else { uniform(space % 4, space)(cell) };
            let system = system(mesh(), model, simd, TIME.step(), degree);
            assert_close(&sweep(&system, Precision::Paired, 2).0, &sweep(&system, Precision::Double, 2).0, 1e-4);
        }
    }
}

/// At this degree the cells have neither a parallelogram nor an inverse of their own, so only the shift of the
/// brick's diagonal keeps the sweeps from diverging.
#[test]
fn sweeps_converge_on_skewed_cells_that_a_brick_stands_in_for() {
    let tetrahedron = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0.6 0.5 0\n4 0.5 0.3 0.6\n\
                       $EndNodes\n$Elements\n1\n1 4 0 1 2 3 4\n$EndElements\n";
    let mesh = Mesh::from_blocks(gmsh::read(tetrahedron.as_bytes()).unwrap().blocks);
    let lossless = Model { beta: 0.0, zeta: 0.0, ..LINEAR };
    let (_, squares) =
        sweep(&system(mesh, lossless, Simd::available()[0], TIME.step(), uniform(1, 4)), Precision::Double, 40);
    assert!(squares[39] < 0.1 * squares[0], "{squares:?}");
}
