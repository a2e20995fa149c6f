//! Media in SI units, and the built-in ones. `docs/meshes-and-media.md` gives their sources.

use std::f64::consts::{FRAC_PI_2, LN_10, TAU};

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

    /// From Np/m at 1 MHz.
    const fn at_megahertz(value: f64, power: f64) -> Self {
        Self { value, at: 1e6, power }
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

/// What Pennes' equation needs of a tissue.
#[derive(Clone, Copy)]
pub struct Thermal {
    /// In J/kg/K.
    pub specific_heat: f64,
    /// In W/m/K.
    pub conductivity: f64,
    /// Blood volume over tissue volume and second.
    pub perfusion: f64,
}

/// From a row of the IT'IS database, whose perfusion is in mL/min/kg.
const fn thermal(density: f64, specific_heat: f64, conductivity: f64, perfusion: f64) -> Thermal {
    Thermal { specific_heat, conductivity, perfusion: perfusion * density / 60e6 }
}

const WATER: Thermal = thermal(994.0, 4178.0, 0.6045, 0.0);
const SKIN: Thermal = thermal(1109.0, 3390.5, 0.3722, 106.4);
const FAT: Thermal = thermal(911.0, 2348.3, 0.2115, 32.7);
const MUSCLE: Thermal = thermal(1090.4, 3421.2, 0.495, 36.7);
const LIVER: Thermal = thermal(1078.75, 3540.2, 0.5191, 860.5);
const BRAIN: Thermal = thermal(1045.5, 3630.0, 0.5132, 558.6);
const BLOOD: Thermal = thermal(1049.75, 3617.0, 0.5169, 10000.0);
const CORTICAL: Thermal = thermal(1908.0, 1312.8, 0.32, 10.0);
const TRABECULAR: Thermal = thermal(1178.3, 2274.0, 0.3125, 30.0);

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
    /// How it holds and carries heat.
    pub thermal: Thermal,
}

const fn material(
    name: &'static str,
    sound_speed: f64,
    density: f64,
    b_over_a: Option<f64>,
    attenuation: Attenuation,
    thermal: Thermal,
) -> Material {
    Material { name, sound_speed, density, b_over_a, attenuation, thermal }
}

/// The materials that a case can name.
pub const MATERIALS: [Material; 18] = [
    material("water", 1500.0, 1000.0, Some(5.0), Attenuation::in_decibels(0.0, 5e5), WATER),
    material("skin", 1610.0, 1090.0, None, Attenuation::in_decibels(0.2, 5e5), SKIN),
    material("brain", 1560.0, 1040.0, None, Attenuation::in_decibels(0.3, 5e5), BRAIN),
    material("cortical_bone", 2800.0, 1850.0, None, Attenuation::in_decibels(4.0, 5e5), CORTICAL),
    material("trabecular_bone", 2300.0, 1700.0, None, Attenuation::in_decibels(8.0, 5e5), TRABECULAR),
    material("fat", 1478.0, 950.0, Some(9.6), Attenuation::in_decibels(0.48, 1e6), FAT),
    material("liver", 1570.0, 1064.0, Some(7.6), Attenuation::in_decibels(0.5, 1e6), LIVER),
    material("muscle", 1547.0, 1050.0, Some(9.0), Attenuation::in_decibels(1.09, 1e6), MUSCLE),
    material("soft_tissue", 1540.0, 1000.0, Some(9.0), Attenuation::in_decibels(0.5, 1e6), MUSCLE),
    // The IT'IS database of tissue properties, version 4.1 (Hasgall et al., 2022, doi:10.13099/VIP21000-04-1).
    material("itis_water", 1482.3, 994.0, Some(4.96), Attenuation::at_megahertz(0.0253, 2.0), WATER),
    material("itis_skin", 1624.0, 1109.0, None, Attenuation::at_megahertz(21.158, 1.0), SKIN),
    material("itis_fat", 1440.2, 911.0, Some(10.07), Attenuation::at_megahertz(4.3578, 1.0861), FAT),
    material("itis_muscle", 1588.4, 1090.4, Some(7.17), Attenuation::at_megahertz(7.1088, 1.0827), MUSCLE),
    material("itis_liver", 1585.7, 1078.75, Some(7.28), Attenuation::at_megahertz(6.915, 1.0), LIVER),
    material("itis_brain", 1546.3, 1045.5, Some(6.72), Attenuation::at_megahertz(6.8032, 1.3), BRAIN),
    material("itis_blood", 1578.2, 1049.75, Some(6.11), Attenuation::at_megahertz(2.3676, 1.0498), BLOOD),
    material("itis_cortical_skull", 2813.7, 1908.0, None, Attenuation::at_megahertz(54.553, 1.0), CORTICAL),
    material("itis_trabecular_bone", 2117.5, 1178.3, None, Attenuation::at_megahertz(47.0, 1.2), TRABECULAR),
];
