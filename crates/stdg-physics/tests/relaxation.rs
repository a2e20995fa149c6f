//! Mixtures and relaxation against the power law.

use std::f64::consts::TAU;

use num_complex::Complex64;
use stdg_physics::*;

const WATER: (f64, f64) = (1000.0, 1500.0);

fn medium(value: f64, power: f64) -> Medium {
    let attenuation = Some(Attenuation { value, at: 1e6, power });
    Medium { model: Model::from_medium(WATER.0, WATER.1, None, 0.0), attenuation, profile: None }
}

/// k/ω of the medium, as the law has it and as relaxation does.
fn slownesses(relaxation: &Relaxation, medium: &Medium, frequency: f64) -> [Complex64; 2] {
    let relaxing = relaxation.of(&Mixer::new(5e5).mixture(&medium.model, medium.attenuation));
    assert!(relaxing.alpha > 0.0 && relaxing.strengths.iter().all(|&strength| strength >= 0.0));
    let terms =
        relaxation.times.iter().zip(relaxing.strengths).map(|(tau, d)| d / Complex64::new(1.0, TAU * frequency * tau));
    [medium.compressibility(frequency), terms.sum::<Complex64>() + relaxing.alpha].map(|alpha| (alpha * WATER.0).sqrt())
}

#[test]
fn relaxation_follows_every_power_over_its_band() {
    let relaxation = Relaxation::new([2e5, 6e6], 5e5);
    for power in (0..=40).map(|i| f64::from(i) / 20.0).chain([0.999, 1.001, 1.0861]) {
        for frequency in (0..=30).map(|i| 2e5 * 30_f64.powf(f64::from(i) / 30.0)) {
            let [law, ours] = slownesses(&relaxation, &medium(6.0, power), frequency);
            assert!(
                (ours.im / law.im - 1.0).abs() < 0.01,
                "the loss of power {power} at {frequency}: {ours} for {law}"
            );
            assert!(
                (ours.re / law.re - 1.0).abs() < 1e-3,
                "the speed of power {power} at {frequency}: {ours} for {law}"
            );
        }
    }
}

#[test]
fn a_strong_loss_is_passive_and_exact_at_the_drive() {
    let relaxation = Relaxation::new([2e5, 6e6], 5e5);
    for (value, power) in
        [100.0, 400.0, 900.0].into_iter().flat_map(|value| [0.5, 1.0, 1.5, 2.0].map(|power| (value, power)))
    {
        let [law, ours] = slownesses(&relaxation, &medium(value, power), 5e5);
        assert!((ours / law - 1.0).norm() < 1e-12, "{value} Np/m with power {power}: {ours} for {law}");
    }
}

#[test]
fn a_mixture_of_one_medium_has_its_law() {
    for power in [0.0, 1.0, 1.3, 2.0] {
        let medium = medium(50.0, power);
        let mixture = Mixer::new(5e5).mixture(&medium.model, medium.attenuation);
        assert!((mixture.compressibility(5e5, 3e6) / medium.compressibility(3e6) - 1.0).norm() < 1e-12);
    }
}

#[test]
fn the_scaled_terms_of_a_reference_have_the_nonlinearity_of_the_mixture() {
    let [reference, model] = [(1250.0, 1400.0, 5.0), (950.0, 1478.0, 9.6)]
        .map(|(rho, c, ratio)| Model::from_medium(rho, c, Some(ratio), 0.0));
    let [p, v] = Mixer::new(1.0).mixture(&model, None).nonlinear_factors(&reference);
    let Model { gamma, delta, eta, theta, .. } = reference;
    let scaled = Model { gamma: p * gamma, delta: p * delta, eta: v * eta, theta: v * theta, ..model };
    assert!((scaled.nonlinearity() / model.nonlinearity() - 1.0).abs() < 1e-14);
}
