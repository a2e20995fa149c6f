//! Holds the tensor products to the dense inverses, the fast sweeps to the exact ones, the chords to single
//! harmonics, and the products in time to the sums over harmonics.

use std::rc::Rc;

use stdg_forms::{Forms, Layout, Operator, Space, TimeOperator};
use stdg_linalg::Complex;
use stdg_mesh::Mesh;
use stdg_physics::{Model, Period, Problem};
use stdg_samples::*;
use stdg_tensor::{Degree, LANES, Pack, Simd};

use crate::amplitudes::Amplitudes;
use crate::bricks::{Bricks, inner_fields};
use crate::chord;
use crate::dense::Dense;
use crate::harmonic::Harmonic;
use crate::inverses::{ChordExchange, ChordWanted, Exchange, Inverses, Wanted};
use crate::load::Load;
use crate::network::Network;
use crate::pass::inverses::{Cells, ChordInverses, solve_by_lane};
use crate::products::{BatchProducts, CellProducts, Request};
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

/// Two media, one of them with a power law, which meet within cells.
fn operator(mesh: Mesh, model: Model, degree: impl FnMut(u64) -> Degree, simd: Simd) -> Operator {
    let mut problem = problem(&mesh, model);
    problem.regions = vec![region("x + y/5 > 0.8", Model { alpha: 0.3, epsilon: 2.5, ..model }, Some(1.3))];
    operator_of(mesh, problem, degree, simd)
}

fn operator_of(mesh: Mesh, problem: Problem, mut degree: impl FnMut(u64) -> Degree, simd: Simd) -> Operator {
    let degrees = (0..mesh.cells()).map(|cell| Degree::harmonic(degree(cell).space)).collect();
    let space = Space::new(Forms::new(problem, &mesh, simd), whole(mesh));
    Operator::new(Layout::new(Rc::clone(&space), degrees, |_, _| 0), TimeOperator::none(0.3))
}

fn network(layout: &Layout, has_inner_waves: bool) -> Network {
    let inner = |cell: usize| if has_inner_waves { inner_fields(&layout.space, &PERIOD, cell) } else { 0 };
    Network::new(layout, &Stages::new(&layout.space, PERIOD.beam, 4), inner)
}

fn complex(count: usize, seed: u64) -> Vec<Complex> {
    random(2 * count as u64, seed).chunks(2).map(|parts| Complex::new(parts[0], parts[1])).collect()
}

fn boxes() -> [Mesh; 4] {
    [box_mesh(&[5, 4]), graded_mesh(), axisymmetric(), box_mesh(&[3, 2, 2])]
}

/// The outgoing waves on the faces and the amplitude, once any inner wave has settled.
fn respond(
    network: &Network,
    inverses: &dyn Inverses,
    cell: usize,
    on_faces: &[Complex],
    load: &[Complex],
) -> Vec<Complex> {
    let mut incoming = on_faces.to_vec();
    incoming.resize(network.of_cell(cell).len(), Complex::ZERO);
    let mut outgoing = incoming.clone();
    loop {
        inverses.solve(
            network,
            cell,
            Exchange { incoming: &incoming, load: Some(load), wanted: Wanted::Outgoing(&mut outgoing) },
        );
        let mut change = 0.0;
        for (old, new) in incoming.iter_mut().zip(&outgoing).skip(on_faces.len()) {
            change += (new - *old).norm_sqr();
            *old = (*old + new) / 2.0;
        }
        if change < 1e-28 {
            break;
        }
    }
    let mut amplitude = load.to_vec();
    inverses.solve(
        network,
        cell,
        Exchange { incoming: &incoming, load: Some(load), wanted: Wanted::Amplitude(&mut amplitude) },
    );
    [&outgoing[..on_faces.len()], &amplitude].concat()
}

/// Cells that vary keep their factors in single precision.
fn assert_same_as_dense(operator: &Operator, harmonic: usize) {
    let layout = &operator.layout;
    let networks = [true, false].map(|has_inner_waves| network(layout, has_inner_waves));
    let bricks = Bricks::new(layout, &networks[0], (&PERIOD, harmonic), 1e-10);
    let dense = Dense::new(operator, &networks[1], (&PERIOD, harmonic), |_| true);
    for (cell, degree) in layout.own_degrees().iter().enumerate() {
        let incoming = &complex(networks[1].of_cell(cell).len(), 1);
        let load = complex(degree.at_instant().unknowns(layout.dimension()), 2);
        let ours = respond(&networks[0], &bricks, cell, incoming, &load);
        let theirs = respond(&networks[1], &dense, cell, incoming, &load);
        let tolerance = if layout.space.variation(cell).is_some() { 1e-6 } else { 1e-10 };
        assert_close(bytemuck::cast_slice(&ours), bytemuck::cast_slice(&theirs), tolerance);
    }
}

#[test]
fn tensor_products_are_the_inverses_of_the_kernels() {
    for (mesh, harmonic) in [1, 2].into_iter().flat_map(|harmonic| boxes().map(|mesh| (mesh, harmonic))) {
        let highest = if mesh.dimension() == 2 { 6 } else { 2 };
        assert_same_as_dense(&operator(mesh, LOSSLESS, mixed(highest), Simd::available()[0]), harmonic);
    }
}

/// Media that vary from so little that one term of the Born series serves, to so much that none does.
fn smooth_media(highest_in_3d: u8, simd: Simd) -> impl Iterator<Item = Operator> {
    let formulas = [0.003, 0.03, 0.3].into_iter().flat_map(|size| {
        [(format!("1 + {size}*sin(4*x + y)"), "1.1".into()), (format!("1 + {size}*y"), format!("1 + {size}*cos(5*x)"))]
    });
    formulas.flat_map(move |(sound_speed, density)| {
        boxes().map(|mesh| {
            let problem = Problem { background: varying(&sound_speed, &density), ..problem(&mesh, LOSSLESS) };
            let highest = if mesh.dimension() == 2 { 6 } else { highest_in_3d };
            operator_of(mesh, problem, mixed(highest), simd)
        })
    })
}

#[test]
fn smooth_media_are_solved_like_dense_cells() {
    smooth_media(2, Simd::available()[0]).for_each(|operator| assert_same_as_dense(&operator, 2));
}

#[test]
fn fast_sweeps_of_smooth_media_are_nearly_the_exact_ones() {
    for operator in Simd::available().into_iter().flat_map(|simd| smooth_media(6, simd)) {
        let network = network(&operator.layout, true);
        assert_same_sweep(&network, &Bricks::new(&operator.layout, &network, (&PERIOD, 2), 1e-10), 1e-3);
    }
}

/// One sweep of random waves, fast and exact.
fn assert_same_sweep(network: &Network, inverses: &dyn Inverses, tolerance: f64) {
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
    assert_close(bytemuck::cast_slice(&fast), bytemuck::cast_slice(&exact), tolerance);
}

#[test]
fn fast_sweeps_of_bricks_are_the_exact_ones() {
    for simd in Simd::available() {
        let uniform = (0..=6).flat_map(|space| boxes().map(|mesh| operator(mesh, LOSSLESS, uniform(1, space), simd)));
        for operator in uniform.chain(boxes().map(|mesh| operator(mesh, LOSSLESS, mixed(6), simd))) {
            let network = network(&operator.layout, true);
            assert_same_sweep(&network, &Bricks::new(&operator.layout, &network, (&PERIOD, 2), 1e-10), 2e-5);
        }
    }
}

#[test]
fn fast_sweeps_of_dense_cells_are_the_exact_ones() {
    for simd in Simd::available() {
        for (dimension, model) in [(2, LOSSLESS), (2, MODEL), (3, MODEL)] {
            let operator = operator(file_mesh(dimension), model, mixed(2), simd);
            let network = network(&operator.layout, false);
            assert_same_sweep(&network, &Dense::new(&operator, &network, (&PERIOD, 2), |_| false), 2e-5);
        }
    }
}

fn packs(count: usize, seed: u64) -> Vec<Pack> {
    random((count * LANES) as u64, seed).chunks(LANES).map(|lanes| Pack::from_fn(|lane| lanes[lane])).collect()
}

#[test]
fn a_chord_of_a_brick_is_solved_like_each_of_its_harmonics() {
    let period = Period { harmonics: 2 * LANES, ..PERIOD };
    for (simd, mesh) in Simd::available().into_iter().flat_map(|simd| boxes().map(|mesh| (simd, mesh))) {
        let operator = operator(mesh, LOSSLESS, mixed(6), simd);
        let layout = &*operator.layout;
        let network = &network(layout, true);
        let harmonic = |number: usize| Harmonic::new(&operator, network, (&period, number), &Load(Vec::new()), 1e-3);
        let cells = Cells { network, harmonics: &(1..=period.harmonics).map(harmonic).collect::<Vec<_>>() };
        let mut inverses = ChordInverses::new(layout);
        let constant = (0..network.order.len()).filter(|&cell| cells.harmonics[0].constant_brick(cell).is_some());
        assert!(constant.clone().count() > 2);
        for (cell, chord) in constant.flat_map(|cell| [(cell, 0), (cell, 1)]) {
            let waves = packs(2 * network.of_cell(cell).len(), 1);
            let load = packs(layout.batches[layout.batch_of(cell).0].slab.len(), 2);
            let respond = |solve: &mut dyn FnMut(ChordExchange)| {
                let incoming = bytemuck::cast_slice(&waves);
                [None, Some(&load[..])].map(|given| {
                    let [mut outgoing, mut u] = [waves.clone(), load.clone()];
                    let wanted = ChordWanted::Outgoing(bytemuck::cast_slice_mut(&mut outgoing));
                    solve(ChordExchange { incoming, load: given, wanted });
                    solve(ChordExchange { incoming, load: given, wanted: ChordWanted::Amplitude(&mut u) });
                    [outgoing, u].concat()
                })
            };
            let ours = respond(&mut |exchange| inverses.solve(cells, (cell, chord), [true; LANES], exchange));
            let theirs = respond(&mut |exchange| solve_by_lane(cells, (cell, chord), [true; LANES], exchange));
            assert_close(bytemuck::cast_slice(&ours.concat()), bytemuck::cast_slice(&theirs.concat()), 1e-11);
        }
    }
}

#[test]
fn products_in_time_are_the_sums_over_harmonics() {
    // They fill more than a chord, and their products more than a block of instants.
    let period = Period { harmonics: 11, ..PERIOD };
    let meshes = || boxes().into_iter().chain([2, 3].map(file_mesh));
    for (simd, mesh) in Simd::available().into_iter().flat_map(|simd| meshes().map(move |mesh| (simd, mesh))) {
        let operator = &operator(mesh, Model { beta: 0.0, zeta: 0.0, ..MODEL }, mixed(2), simd);
        let layout = &*operator.layout;
        let mut amplitudes = Amplitudes::new(layout, period.harmonics);
        for number in 1..=period.harmonics {
            amplitudes.values[number - 1] = packs(amplitudes.values[0].len(), number as u64);
            amplitudes.publish_own(layout, number);
        }
        let chords: Vec<_> = (0..layout.space.part.owned()).map(|cell| amplitudes.chords(layout, cell)).collect();
        let mut loads = vec![Vec::new(); chords.len()];
        let mut in_time = CellProducts::new(operator, period, false);
        let mut by_sums = BatchProducts::new(layout, period);
        for (index, batch) in layout.batches.iter().enumerate() {
            let terms = |harmonic: usize| {
                let mut load = vec![Pack::ZERO; batch.slab.len()];
                by_sums.subtract(Request { operator, batch: index, harmonic }, &amplitudes, &mut load);
                load
            };
            let each: Vec<_> = (1..=period.harmonics).map(terms).collect();
            in_time.subtract_on_faces((operator, index), (&amplitudes, &chords), &mut loads);
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                in_time.subtract_in_cell(layout, cell, &chords[cell], &mut loads[cell]);
                let expected = chord::gather(each.iter().map(Vec::as_slice), lane);
                assert_eq!(expected.len(), 2 * batch.slab.len());
                assert_close(bytemuck::cast_slice(&loads[cell]), bytemuck::cast_slice(&expected), 1e-12);
            }
        }
    }
}
