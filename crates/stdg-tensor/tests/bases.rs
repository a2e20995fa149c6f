//! Rules, bases and sum factorisation.

use stdg_tensor::basis::{TIME_DERIVATIVE, legendre};
use stdg_tensor::*;

#[test]
fn gauss_rules_are_exact_up_to_their_degree() {
    for count in 1..=MAX_POINTS {
        let rule = Rule::gauss(count);
        let power = 2 * count as i32 - 1;
        let integral: f64 = rule.points.iter().zip(&rule.weights).map(|(x, weight)| weight * x.powi(power)).sum();
        assert!((integral * f64::from(power + 1) - 1.0).abs() < 1e-13, "{count} points");
    }
}

#[test]
fn the_basis_is_orthonormal_and_gives_the_time_matrix() {
    let rule = Rule::gauss(MAX_MODES);
    for (a, b) in (0..MAX_MODES).flat_map(|a| (0..MAX_MODES).map(move |b| (a, b))) {
        let tested = |values: &[[f64; MAX_MODES]]| {
            rule.tests.iter().zip(values).map(|(test, row)| test[a] * row[b]).sum::<f64>()
        };
        assert!((tested(&rule.values) - f64::from(a == b)).abs() < 1e-13);
        assert!((tested(&rule.slopes) + legendre(a, 0.0).0 * legendre(b, 0.0).0 - TIME_DERIVATIVE[a][b]).abs() < 1e-11);
    }
}

#[test]
fn projection_undoes_evaluation_on_every_instruction_set() {
    let mut rng = fastrand::Rng::with_seed(1);
    let modes: Vec<_> = (0..2 * 27).map(|_| Pack::from_fn(|_| rng.f64())).collect();
    let nodes = TensorRule::volume(Rule::gauss(9), 3);
    for simd in Simd::available() {
        let mut kronecker = Kronecker::new(dense(simd));
        let mut values = Vec::new();
        let mut back = Vec::new();
        kronecker.apply(nodes.of_cell(3, None), None, &modes, &mut values);
        kronecker.apply(nodes.projection(3), None, &values, &mut back);
        assert!(dense(simd).subtract_from(&modes, &mut back).sum() < 1e-26, "{}", simd.name());
    }
}

#[test]
fn degrees_share_their_lowest_modes() {
    let mut pairs = Vec::new();
    Degree { time: 0, space: 1 }.common_modes(Degree { time: 1, space: 2 }, 2, |here, there| pairs.push((here, there)));
    assert_eq!(pairs.len(), 12);
    assert_eq!(pairs[..5], [(0, 0), (1, 1), (2, 3), (3, 4), (4, 9)]);
}
