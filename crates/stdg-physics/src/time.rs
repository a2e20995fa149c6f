//! Intervals of time.

use std::f64::consts::TAU;

use stdg_mesh::Point;
use stdg_tensor::Rule;

/// Equal slabs from 0 to `end`.
#[derive(Clone, Copy, Debug)]
pub struct TimeGrid {
    /// T.
    pub end: f64,
    /// The number of slabs.
    pub slabs: u64,
}

impl TimeGrid {
    /// τ.
    pub fn step(self) -> f64 {
        self.end / self.slabs as f64
    }

    /// The time at `fraction` of `slab`.
    pub fn at(self, slab: u64, fraction: f64) -> f64 {
        (slab as f64 + fraction) / self.slabs as f64 * self.end
    }

    /// The times of the points of `rule` in `slab`.
    pub fn times(self, slab: u64, rule: &Rule) -> Vec<f64> {
        rule.points.iter().map(|&fraction| self.at(slab, fraction)).collect()
    }
}

/// The interval of the statistics. Means and harmonics cover its whole periods, and peaks all of it.
#[derive(Clone, Copy, Debug)]
pub struct Averaging {
    /// Its start; it ends with the run.
    pub from: f64,
    /// The fundamental frequency, if any.
    pub frequency: Option<f64>,
    /// How many harmonics to take.
    pub harmonics: usize,
}

impl Averaging {
    /// The end of the last whole period before `end`.
    pub fn cut(&self, end: f64) -> f64 {
        self.frequency.map_or(end, |f| (self.from + ((end - self.from) * f + 1e-6).floor() / f).min(end))
    }
}

/// A steady state: u = Σ Re(û_n e^(inωt)) over the harmonics n from 1.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// ω/2π.
    pub frequency: f64,
    /// The highest n.
    pub harmonics: usize,
    /// The highest harmonic in the data, which may lie above that.
    pub highest_in_data: usize,
    /// The periods after which all ramps and delays are over.
    pub settled: u64,
    /// The unit vector along which most of the power flows.
    pub beam: Point,
    /// The beam over the speed of sound, if the higher harmonics have a carrier.
    pub slowness: Option<Point>,
}

impl Period {
    /// One slab, a period long.
    pub fn grid(&self) -> TimeGrid {
        TimeGrid { end: 1.0 / self.frequency, slabs: 1 }
    }

    /// nω.
    pub fn angular(&self, harmonic: usize) -> f64 {
        TAU * self.frequency * harmonic as f64
    }

    /// The wave vector κ of a harmonic's carrier: û_n = U_n e^(−iκ·x), where U_n is the polynomial.
    ///
    /// The mesh resolves the fundamental in every direction, so that has none.
    pub fn carrier(&self, harmonic: usize) -> Point {
        match self.slowness {
            Some(slowness) if harmonic > 1 => slowness.map(|x| x * self.angular(harmonic)),
            _ => [0.0; 3],
        }
    }
}
