//! The kernels on a single brick. `stdg-forms` holds all of them to the plain reference on whole meshes.

use stdg_kernels::*;
use stdg_mesh::Face;
use stdg_physics::{Flux, Model};
use stdg_tensor::{Degree, Pack, Real, Simd};

fn tuned(sizes: Sizes) -> impl Iterator<Item = KernelSet> {
    Simd::available().into_iter().filter_map(move |simd| KernelSet::tuned(simd, sizes))
}

#[test]
fn lifting_is_the_transpose_of_taking_a_trace() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut random = |count: usize| -> Vec<_> { (0..count).map(|_| Pack::from_fn(|_| rng.f64())).collect() };
    let dot = |a: &[Pack], b: &[Pack]| a.iter().zip(b).map(|(&a, &b)| (a * b).sum()).sum::<f64>();
    for (dimension, space) in [(2, 0), (2, 6), (3, 3)] {
        let degree = Degree { time: 1, space };
        let u = random(degree.unknowns(dimension));
        let flux = random(degree.trace_len(dimension));
        for kernels in tuned(Sizes { dimension, modes: degree.line_modes() }) {
            for face in Face::all(dimension) {
                let mut trace = flux.clone();
                let mut lifted = vec![Pack::ZERO; u.len()];
                kernels.doubles.trace(face, &u, &mut trace);
                kernels.doubles.lift(face, &flux, &mut lifted);
                assert!((dot(&trace, &flux) - dot(&u, &lifted)).abs() < 1e-9);
            }
        }
    }
}

#[test]
fn a_slope_of_pressure_drives_the_velocity() {
    let degree = Degree { time: 0, space: 1 };
    let no_face = Flux::default();
    let cells = Cells {
        model: &Model::default(),
        impedance: 1.0,
        time: &TimeOperator::none(2.0),
        symmetry: 1.0,
        scale: &[Pack::splat(1.0); 2],
        geometry: Geometry::Brick([4.0, 1.0, 1.0]),
        fluxes: [&no_face; 6],
        ahead: [&[]; _],
    };
    // p = ξ − ½ on a cell of width ¼.
    let mut u = vec![Pack::ZERO; degree.unknowns(2)];
    u[1] = Pack::splat(0.5 / 3_f64.sqrt());
    for kernels in tuned(Sizes { dimension: 2, modes: 2 }) {
        let mut out = u.clone();
        let outside = vec![Pack::ZERO; 4 * degree.trace_len(2)];
        kernels.doubles.linear(
            &cells,
            [&u, &outside],
            Prior::Nothing,
            &mut out,
            &mut vec![Pack::ZERO; spare_len(2, degree)],
        );
        for (mode, term) in out.iter().enumerate() {
            assert!((term.0[0] - if mode == 4 { 2.0 * 4.0 } else { 0.0 }).abs() < 1e-14);
        }
    }
}
