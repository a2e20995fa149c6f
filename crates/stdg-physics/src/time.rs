//! Intervals of time.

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
