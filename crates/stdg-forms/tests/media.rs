//! Media within cells: their projection, and the energy of the scheme with them.

use std::rc::Rc;

use stdg_forms::*;
use stdg_mesh::Mesh;
use stdg_physics::{Model, Problem, Relaxation};
use stdg_samples::*;
use stdg_tensor::{Kronecker, Pack, Quadrature, Rule, Simd, TensorRule};

const WATER: Model =
    Model { alpha: 1.0, beta: 0.0, gamma: 0.0, delta: 0.0, epsilon: 1.0, zeta: 0.0, eta: 0.0, theta: 0.0 };
const BONE: Model = Model { alpha: 0.155, epsilon: 1.85, ..WATER };

fn space(mesh: Mesh, adjust: impl FnOnce(&mut Problem)) -> Rc<Space> {
    let mut problem = problem(&mesh, WATER);
    adjust(&mut problem);
    Space::new(Forms::new(problem, &mesh, Simd::available()[0]), whole(mesh))
}

/// ∫ ε over the mesh.
fn mass(space: &Space) -> f64 {
    let density =
        |cell: usize| space.variation(cell).map_or(space.model(cell).epsilon, |variation| variation.mean.epsilon);
    (0..space.part.owned()).map(|cell| density(cell) * space.measure(cell)).sum()
}

#[test]
fn a_plate_keeps_its_thickness_wherever_it_lies() {
    for (cells, across) in [(&[4, 3][..], 1.3), (&[4, 1, 2], 1.3 * 1.6)] {
        for (start, thickness) in [(0.113, 0.4), (0.3007, 0.01), (0.26, 0.003)] {
            let plate = region(&format!("{start} < x < {start} + {thickness}"), BONE, None);
            let found = (mass(&space(box_mesh(cells), |problem| problem.regions = vec![plate])) / across - 1.0) / 0.85;
            assert!((found - thickness).abs() < 0.25 / 1000.0, "{found} for {thickness}");
        }
    }
}

#[test]
fn an_interface_on_faces_cuts_no_cell() {
    let space = space(box_mesh(&[10, 3]), |problem| problem.regions = vec![region("0.3 <= x < 0.7", BONE, None)]);
    assert!((0..30).all(|cell| space.variation(cell).is_none()
        && space.medium(cell) == usize::from((0.3..0.7).contains(&space.center(cell)[0]))));
}

#[test]
fn a_smooth_medium_has_its_values_at_the_gauss_points() {
    let space = space(file_mesh(2), |problem| problem.background = varying("1", "1 + sin(x + y)/3"));
    let nodes = TensorRule::volume(Rule::gauss(7), 2);
    for cell in 0..space.part.owned() {
        let mixtures = space.variation(cell).unwrap().at_gauss(7, &mut Kronecker::new(space.forms.dense));
        for (point, mixture) in mixtures.iter().enumerate() {
            let [x, y, _] = space.part.mapping(cell).point(nodes.reference(point));
            assert!((mixture.epsilon - 1.0 - (x + y).sin() / 3.0).abs() < 1e-6);
        }
    }
}

#[test]
fn a_cell_with_air_and_tissue_takes_what_fills_most_of_it() {
    let air = Model { alpha: 16000.0, epsilon: 1.2e-3, ..WATER };
    let space = space(box_mesh(&[2, 1]), |problem| problem.regions = vec![region("0.4 < x < 0.9", air, None)]);
    let cells =
        [0, 1].map(|cell| space.variation(cell).map(|cell| (cell.is_rounded, cell.is_constant(), cell.mean.alpha)));
    assert_eq!(cells, [Some((true, true, 1.0)), Some((true, true, 16000.0))]);
}

/// From rest, u·(operator u) is the energy at the end, with that of the memory, plus all that was dissipated.
#[test]
fn masses_and_relaxation_are_passive_for_every_power() {
    for power in [0.0, 0.5, 0.999, 1.0, 1.001, 1.5, 2.0] {
        let space = space(box_mesh(&[3, 3]), |problem| {
            problem.regions = vec![region("hypot(x - 0.4, y - 0.6) < 0.37", BONE, Some(power))];
            problem.relaxation = Some(Relaxation::new([0.4, 12.0], problem.mixing.frequency));
        });
        for cell in (0..9).filter_map(|cell| space.variation(cell)) {
            for mixture in (1..=7).flat_map(|modes| cell.at_gauss(modes, &mut Kronecker::new(space.forms.dense))) {
                let relaxing = space.forms.problem.relaxation.as_ref().unwrap().of(&mixture);
                assert!(relaxing.alpha > 0.0 && mixture.epsilon > 0.0 && relaxing.strengths.iter().all(|&d| d >= 0.0));
            }
        }
        let operator = Operator::new(
            Layout::new(space, (0..9).map(mixed(5)).collect(), |_, _| 0),
            TimeOperator::slab(TIME.step()),
        );
        let layout = &operator.layout;
        for seed in 0..10 {
            let mut values = layout.zeros(Extent::Slab);
            let mut traces = vec![Pack::ZERO; layout.traces_len(Precision::Double)];
            layout.fill_from_cells(Extent::Slab, layout.degrees(), &random(layout.unknowns(), seed), &mut values);
            layout.publish(&values, &mut traces);
            let u = Traced { values: &values, traces: &traces };
            let mut out = layout.zeros(Extent::Slab);
            Workspace::new(2).apply(
                &operator,
                &layout.stages.inner,
                Terms::Jacobian(u, Quadrature::Exact),
                u,
                &mut out,
            );
            let work = |cell: usize| {
                let modes = layout.degrees()[cell].space_modes(2);
                let pairs =
                    layout.coefficients(Extent::Slab, &values, cell).zip(layout.coefficients(Extent::Slab, &out, cell));
                pairs
                    .enumerate()
                    .map(|(i, (u, residual))| layout.energy_scale(cell, i / modes % 3) * u * residual)
                    .sum::<f64>()
            };
            assert!((0..9).map(work).sum::<f64>() > 0.0);
        }
    }
}
