//! Media in SI units, and the built-in ones. `docs/meshes-and-media.md` gives their sources.

use std::f64::consts::{LN_10, TAU};

use crate::model::Model;

/// The loss of a plane wave's amplitude.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attenuation {
    /// In Np/m.
    pub value: f64,
    /// The frequency at which it holds.
    pub at: f64,
}

impl Attenuation {
    /// From dB/cm.
    const fn in_decibels(value: f64, at: f64) -> Self {
        Self { value: value * LN_10 * 5.0, at }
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
