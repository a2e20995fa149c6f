//! Units of measurement.

use std::f64::consts::{LN_10, PI};
use std::fmt;

/// The powers of length, time and mass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dimension(pub [i32; 3]);

impl Dimension {
    /// A pure number.
    pub const NONE: Self = Self([0, 0, 0]);
    /// m.
    pub const LENGTH: Self = Self([1, 0, 0]);
    /// s.
    pub const TIME: Self = Self([0, 1, 0]);
    /// Hz.
    pub const FREQUENCY: Self = Self([0, -1, 0]);
    /// m/s.
    pub const SPEED: Self = Self([1, -1, 0]);
    /// Pa.
    pub const PRESSURE: Self = Self([-1, -2, 1]);
    /// kg/m³.
    pub const DENSITY: Self = Self([-3, 0, 1]);
    /// Np/m.
    pub const ATTENUATION: Self = Self([-1, 0, 0]);
    /// m²/s.
    pub const DIFFUSIVITY: Self = Self([2, -1, 0]);
    /// W.
    pub const POWER: Self = Self([2, -3, 1]);

    /// The dimension of `self · other^power`.
    pub fn times(self, other: Self, power: i32) -> Self {
        Self(std::array::from_fn(|i| self.0[i].saturating_add(other.0[i].saturating_mul(power))))
    }
}

impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [length, time, mass] = self.0;
        f.write_str(match *self {
            Self::NONE => "a pure number",
            Self::LENGTH => "a length",
            Self::TIME => "a time",
            Self::FREQUENCY => "a frequency",
            Self::SPEED => "a speed",
            Self::PRESSURE => "a pressure",
            Self::DENSITY => "a density",
            Self::ATTENUATION => "a loss per length",
            Self::POWER => "a power",
            Self::DIFFUSIVITY => "a diffusivity",
            _ => return write!(f, "a quantity in m^{length} s^{time} kg^{mass}"),
        })
    }
}

/// `factor · 10^exponent` SI units. The power of ten stays apart so that `64 mm` is exactly the number `0.064`.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub factor: f64,
    pub exponent: i32,
    pub dimension: Dimension,
}

impl Unit {
    pub(crate) const ONE: Self = Self { factor: 1.0, exponent: 0, dimension: Dimension::NONE };

    pub(crate) fn named(name: &str) -> Option<Self> {
        let pure = |factor| Some(Self { factor, ..Self::ONE });
        match name {
            "Np" | "rad" => return pure(1.0),
            "dB" => return pure(LN_10 / 20.0),
            "deg" => return pure(PI / 180.0),
            "inch" => return Some(Self { factor: 2.54, exponent: -2, dimension: Dimension::LENGTH }),
            _ => {}
        }
        let bases = [
            ("m", 0, Dimension::LENGTH),
            ("s", 0, Dimension::TIME),
            ("Hz", 0, Dimension::FREQUENCY),
            ("Pa", 0, Dimension::PRESSURE),
            ("bar", 5, Dimension::PRESSURE),
            ("W", 0, Dimension::POWER),
            ("g", -3, Dimension([0, 0, 1])),
        ];
        bases.into_iter().find_map(|(symbol, exponent, dimension)| {
            let prefix = match name.strip_suffix(symbol)? {
                "" => 0,
                "p" => -12,
                "n" => -9,
                "u" | "µ" | "μ" => -6,
                "m" => -3,
                "c" => -2,
                "k" => 3,
                "M" => 6,
                "G" => 9,
                _ => return None,
            };
            Some(Self { factor: 1.0, exponent: exponent + prefix, dimension })
        })
    }

    /// `self · other^power`.
    pub(crate) fn times(self, other: Self, power: i32) -> Self {
        Self {
            factor: self.factor * other.factor.powi(power),
            exponent: self.exponent.saturating_add(other.exponent.saturating_mul(power)),
            dimension: self.dimension.times(other.dimension, power),
        }
    }

    /// `number` of this unit in SI.
    pub(crate) fn convert(self, number: f64) -> f64 {
        format!("{number}e{}", self.exponent).parse().unwrap_or(number) * self.factor
    }
}
