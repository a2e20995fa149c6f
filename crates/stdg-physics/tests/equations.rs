//! Media, fluxes and signals against their formulas.

use std::f64::consts::TAU;

use stdg_physics::*;

fn model_of(material: &Material) -> Model {
    let diffusivity = material.attenuation.diffusivity(material.sound_speed);
    Model::from_medium(material.density, material.sound_speed, material.b_over_a, diffusivity)
}

#[test]
fn a_material_has_its_speed_impedance_and_loss() {
    for material in &MATERIALS {
        let model = model_of(material);
        assert!((model.speed() / material.sound_speed - 1.0).abs() < 1e-14);
        assert!((model.impedance() / (material.density * material.sound_speed) - 1.0).abs() < 1e-14);
        // A plane wave decays at the rate (D/M) k² in time.
        let wavenumber = TAU * material.attenuation.at / material.sound_speed;
        let loss = model.diffusivity() * wavenumber.powi(2) / material.sound_speed;
        assert!((loss - material.attenuation.value).abs() < 1e-10, "{}", material.name);
    }
}

#[test]
fn the_upwind_flux_leaves_an_outgoing_wave_alone() {
    let model = model_of(&MATERIALS[0]);
    let outgoing = Flux::boundary(&model, BoundaryType::Absorbing, 0.0).upwind(-1.0, -1.0 / model.impedance());
    assert!(outgoing.abs() < 1e-20);
    // A wall corrects n·v to zero, whatever p is.
    assert_eq!(Flux::boundary(&model, BoundaryType::Wall, 0.0).upwind(-5.0, -2.0), -2.0);
}

#[test]
fn both_sides_of_an_interface_agree_on_its_pressure_and_velocity() {
    let [water, bone] = [0, 3].map(|index| model_of(&MATERIALS[index]));
    let [jump_p, jump_v] = [3e5, 0.7];
    let inside = Flux::inner(&water, &bone, 0.0).upwind(jump_p, jump_v);
    let outside = Flux::inner(&bone, &water, 0.0).upwind(-jump_p, jump_v);
    assert!((inside + outside - jump_v).abs() < 1e-14);
    assert!((bone.impedance() * outside - water.impedance() * inside - jump_p).abs() < 1e-8);
}

#[test]
fn a_burst_is_silent_before_and_after() {
    let burst = Signal::Tone { frequency: 2.0, ramp_cycles: 1.0, cycles: Some(4.0) };
    let values = burst.at(&[-0.1, 0.625, 2.1]);
    assert!(values[0] == 0.0 && (values[1] - 1.0).abs() < 1e-12 && values[2] == 0.0);
    assert_eq!(Signal::Samples(vec![[0.0, 1.0], [2.0, 3.0]]).at(&[-1.0, 0.5, 3.0]), [0.0, 1.5, 0.0]);
}

#[test]
fn means_cover_whole_periods() {
    assert_eq!(Averaging { from: 1.0, frequency: Some(2.0), harmonics: 1 }.cut(2.7), 2.5);
}
