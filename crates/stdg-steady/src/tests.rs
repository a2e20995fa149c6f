//! Holds the tensor products to the dense inverses, and the fast sweeps to the exact ones.

use std::rc::Rc;

use stdg_forms::{Forms, Layout, Operator, Space, TimeOperator};
use stdg_linalg::Complex;
use stdg_mesh::Mesh;
use stdg_physics::{Attenuation, Model, Period, Region, Selection};
use stdg_samples::*;
use stdg_tensor::{Degree, Simd};

use crate::bricks::Bricks;
use crate::dense::Dense;
use crate::inverses::{Exchange, Inverses, Wanted};
use crate::network::Network;
use crate::stages::Stages;
use crate::sweep::Rows;

const PERIOD: Period = Period {
    frequency: 0.9,
    harmonics: 2,
    highest_in_data: 1,
    settled: 1,
    beam: [1.0, 0.0, 0.0],
    slowness: Some([1.1, 0.0, 0.0]),
};

/// Two media, one of them with a power law.
fn operator(mesh: Mesh, model: Model, mut degree: impl FnMut(u64) -> Degree, simd: Simd) -> Operator {
    let mut problem = problem(&mesh, model);
    let other = Model { alpha: 0.3, epsilon: 2.5, ..model };
    problem.regions = vec![Region { selection: Selection::Where(formula("x > 0.7")), model: other }];
    problem.losses = vec![None, Some(Attenuation { value: 0.4, at: 1.0, power: 1.3 })];
    let degrees = (0..mesh.cells()).map(|cell| Degree::harmonic(degree(cell).space)).collect();
    let space = Space::new(Forms::new(problem, &mesh, simd), whole(mesh));
    Operator::new(Layout::new(Rc::clone(&space), degrees, |_, _| 0), TimeOperator::none(0.3))
}

fn network(layout: &Layout) -> Network {
    Network::new(layout, &Stages::new(&layout.space, PERIOD.beam, 4))
}

fn complex(count: usize, seed: u64) -> Vec<Complex> {
    random(2 * count as u64, seed).chunks(2).map(|parts| Complex::new(parts[0], parts[1])).collect()
}

fn boxes() -> [Mesh; 4] {
    [box_mesh(&[5, 4]), graded_mesh(), axisymmetric(), box_mesh(&[3, 2, 2])]
}

#[test]
fn tensor_products_are_the_inverses_of_the_kernels() {
    for (mesh, harmonic) in [1, 2].into_iter().flat_map(|harmonic| boxes().map(|mesh| (mesh, harmonic))) {
        let highest = if mesh.dimension() == 2 { 6 } else { 2 };
        let operator = operator(mesh, LOSSLESS, mixed(highest), Simd::available()[0]);
        let layout = &operator.layout;
        let network = network(layout);
        let bricks = Bricks::new(layout, &network, &PERIOD, harmonic);
        let dense = Dense::new(&operator, &network, (&PERIOD, harmonic), |_| true);
        for (cell, degree) in layout.own_degrees().iter().enumerate() {
            let incoming = &complex(network.of_cell(cell).len(), 1);
            let load = complex(degree.at_instant().unknowns(layout.dimension()), 2);
            let [ours, theirs] = [&bricks as &dyn Inverses, &dense].map(|inverses| {
                let mut results = [incoming.clone(), load.clone()];
                let [outgoing, amplitude] = &mut results;
                for wanted in [Wanted::Outgoing(outgoing), Wanted::Amplitude(amplitude)] {
                    inverses.solve(&network, cell, Exchange { incoming, load: Some(&load), wanted });
                }
                results.concat()
            });
            assert_close(bytemuck::cast_slice(&ours), bytemuck::cast_slice(&theirs), 1e-10);
        }
    }
}

/// One sweep of random waves, fast and exact.
fn assert_same_sweep(network: &Network, inverses: &dyn Inverses) {
    let mut exact = complex(network.len(), 3);
    let mut fast = exact.clone();
    let mut rows = Rows::new(network);
    rows.read(network, inverses, &fast);
    inverses.pass_on(network, 0..network.order.len(), &mut rows.rows);
    rows.write(network, inverses, |index, wave| fast[index] = wave);
    for &cell in &network.order {
        let mut incoming = vec![Complex::ZERO; network.of_cell(cell).len()];
        let mut outgoing = incoming.clone();
        network.take(cell, &exact, &mut incoming);
        inverses.solve(
            network,
            cell,
            Exchange { incoming: &incoming, load: None, wanted: Wanted::Outgoing(&mut outgoing) },
        );
        network.put(cell, &outgoing, &mut exact);
    }
    assert_close(bytemuck::cast_slice(&fast), bytemuck::cast_slice(&exact), 2e-5);
}

#[test]
fn fast_sweeps_of_bricks_are_the_exact_ones() {
    for simd in Simd::available() {
        let uniform = (0..=6).flat_map(|space| boxes().map(|mesh| operator(mesh, LOSSLESS, uniform(1, space), simd)));
        for operator in uniform.chain(boxes().map(|mesh| operator(mesh, LOSSLESS, mixed(6), simd))) {
            let network = network(&operator.layout);
            assert_same_sweep(&network, &Bricks::new(&operator.layout, &network, &PERIOD, 2));
        }
    }
}

#[test]
fn fast_sweeps_of_dense_cells_are_the_exact_ones() {
    for simd in Simd::available() {
        for (dimension, model) in [(2, LOSSLESS), (2, MODEL), (3, MODEL)] {
            let operator = operator(file_mesh(dimension), model, mixed(2), simd);
            let network = network(&operator.layout);
            assert_same_sweep(&network, &Dense::new(&operator, &network, (&PERIOD, 2), |_| false));
        }
    }
}
