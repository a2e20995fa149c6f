//! Media in SI units, and the built-in ones. `docs/meshes-and-media.md` gives their sources.

use std::f64::consts::{FRAC_PI_2, LN_10, TAU};

use crate::model::Model;

/// The loss of a plane wave's amplitude.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attenuation {
    /// In Np/m.
    pub value: f64,
    /// The frequency at which it holds.
    pub at: f64,
    /// The loss grows with this power of frequency.
    pub power: f64,
}

impl Attenuation {
    /// From dB/cm.
    const fn in_decibels(value: f64, at: f64) -> Self {
        Self { value: value * LN_10 * 5.0, at, power: 2.0 }
    }

    /// a = a₀ (f/f₀)^y, in Np/m.
    pub fn loss(self, frequency: f64) -> f64 {
        self.value * (frequency / self.at).powf(self.power)
    }

    /// The dispersion that causality demands of that loss, by the Kramers–Kronig relations:
    /// 1/c − 1/c₀ = (a₀/ω₀) tan(πy/2) ((f/f₀)^(y−1) − 1), which at y = 1 becomes −(2a₀/πω₀) ln(f/f₀).
    pub fn added_slowness(self, frequency: f64) -> f64 {
        let logarithm = (frequency / self.at).ln();
        let excess = self.power - 1.0;
        // tan(πy/2) = −1/tan(π(y − 1)/2), which keeps its digits near y = 1.
        let shape = if excess == 0.0 {
            logarithm / FRAC_PI_2
        } else {
            (excess * logarithm).exp_m1() / (FRAC_PI_2 * excess).tan()
        };
        -self.value / (TAU * self.at) * shape
    }

    /// The sound diffusivity b = 2 a c³/ω², whose loss grows with the square of frequency.
    pub fn diffusivity(self, sound_speed: f64) -> f64 {
        2.0 * self.value * sound_speed.powi(3) / (TAU * self.at).powi(2)
    }
}

/// A named medium.
pub struct Material {
    /// What a case calls it.
    pub name: &'static str,
    /// In m/s.
    pub sound_speed: f64,
    /// In kg/m³.
    pub density: f64,
    /// B/A; without it the material is linear.
    pub b_over_a: Option<f64>,
    /// Its loss.
    pub attenuation: Attenuation,
}

impl Material {
    /// Its coefficients.
    pub fn model(&self) -> Model {
        let diffusivity = self.attenuation.diffusivity(self.sound_speed);
        Model::from_medium(self.density, self.sound_speed, self.b_over_a, diffusivity)
    }
}

const fn material(
    name: &'static str,
    sound_speed: f64,
    density: f64,
    b_over_a: Option<f64>,
    attenuation: Attenuation,
) -> Material {
    Material { name, sound_speed, density, b_over_a, attenuation }
}

/// The materials that a case can name.
pub const MATERIALS: [Material; 9] = [
    material("water", 1500.0, 1000.0, Some(5.0), Attenuation::in_decibels(0.0, 5e5)),
    material("skin", 1610.0, 1090.0, None, Attenuation::in_decibels(0.2, 5e5)),
    material("brain", 1560.0, 1040.0, None, Attenuation::in_decibels(0.3, 5e5)),
    material("cortical_bone", 2800.0, 1850.0, None, Attenuation::in_decibels(4.0, 5e5)),
    material("trabecular_bone", 2300.0, 1700.0, None, Attenuation::in_decibels(8.0, 5e5)),
    material("fat", 1478.0, 950.0, Some(9.6), Attenuation::in_decibels(0.48, 1e6)),
    material("liver", 1570.0, 1064.0, Some(7.6), Attenuation::in_decibels(0.5, 1e6)),
    material("muscle", 1547.0, 1050.0, Some(9.0), Attenuation::in_decibels(1.09, 1e6)),
    material("soft_tissue", 1540.0, 1000.0, Some(9.0), Attenuation::in_decibels(0.5, 1e6)),
];
