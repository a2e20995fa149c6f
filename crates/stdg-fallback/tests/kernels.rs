//! There are kernels for every instruction set.

use stdg_kernels::Sizes;
use stdg_mesh::Face;
use stdg_tensor::{Pack, Simd};

#[test]
fn every_instruction_set_takes_the_same_trace() {
    let u: Vec<_> = (0..4 * 27).map(|i| Pack::from_fn(|lane| f64::from(i * 8 + lane as i32).sin())).collect();
    let trace = |simd: Simd| {
        let mut trace = vec![Pack::ZERO; 4 * 9];
        stdg_fallback::kernels(simd, Sizes { dimension: 3, modes: 3 }).doubles.trace(Face(1), &u, &mut trace);
        trace
    };
    for simd in Simd::available() {
        let at_one = u[0] + u[1] * 3_f64.sqrt() + u[2] * 5_f64.sqrt();
        assert!((trace(simd)[0] - at_one).map(f64::abs).sum() < 1e-13, "{}", simd.name());
    }
}
