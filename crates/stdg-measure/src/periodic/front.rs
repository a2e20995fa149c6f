//! A shock in a series that is cut after N harmonics: what the missing ones would take from it, and its true shape.

use std::f64::consts::{PI, TAU};

use stdg_linalg::Complex;
use stdg_physics::Period;
use stdg_tensor::Real;

/// Doubling the harmonics raises the peak of the 2 MPa bowl of `docs/shocks.md` by about this times the spike.
const OF_SPIKE: f64 = 0.6;

/// For each harmonic in turn, the rate at which it decays, over the nonlinearity κ. `amplitude` gives |p_j|.
///
/// The rate is ½ κ nω (|p_N| + … + |p_(N−n+1)|). In Burgers' equation harmonic n loses ½ κ nω Σ_j p_j* p_(n+j), and the
/// terms with j > N − n are missing. For a sawtooth they sum to just this, so a cut sawtooth stays an exact solution. A
/// smooth wave has no top harmonics, and so loses nothing.
#[inline(always)]
pub fn front_damping<T: Real>(period: &Period, amplitude: impl Fn(usize) -> T) -> impl Iterator<Item = T> {
    let (highest, omega) = (period.harmonics, period.angular(1));
    (1..=highest).scan(T::splat(0.0), move |sum, n| {
        *sum += amplitude(highest + 1 - n);
        Some(*sum * (0.5 * omega * n as f64))
    })
}

/// One period of a field, as a sawtooth and a smooth rest (Eckhoff, Math. Comp. 61, 745, 1993).
pub struct Front {
    /// The phase ωt at which the front passes.
    phase: f64,
    /// B of the sawtooth B Σ sin n(ωt − phase)/n, which jumps by πB.
    height: f64,
    /// C of a term C Σ cos n(ωt − phase)/n beside it. That is a spike, which grows by C with each factor e in harmonics.
    spike: f64,
}

impl Front {
    /// The harmonics that show the front. The last ones bear the errors of the cut.
    fn band(harmonics: usize) -> std::ops::RangeInclusive<usize> {
        (5 * harmonics).div_ceil(8)..=(7 * harmonics).div_ceil(8)
    }

    /// Fits the front to a series.
    pub fn of(series: &[Complex]) -> Self {
        let band = Self::band(series.len());
        if band.clone().all(|n| series[n - 1] == Complex::ZERO) {
            return Self { phase: 0.0, height: 0.0, spike: 0.0 };
        }
        let turn: Complex = band.clone().filter(|&n| n > 1).map(|n| series[n - 1] * series[n - 2].conj()).sum();
        let phase = -turn.arg();
        let terms = band.clone().map(|n| series[n - 1] * Complex::cis(n as f64 * phase) * n as f64);
        let mean = terms.sum::<Complex>() / band.count() as f64;
        Self { phase, height: -mean.im, spike: mean.re }
    }

    /// Turns the series into that of the rest. Its upper half fades out, so that it does not ring.
    pub fn remove_from(&self, series: &mut [Complex]) {
        let step = Complex::cis(-self.phase);
        let mut turn = -Complex::I * self.height;
        let count = series.len() as f64;
        for (n, term) in (1..).map(f64::from).zip(series) {
            turn *= step;
            if self.height == 0.0 && *term == Complex::ZERO {
                continue;
            }
            let fading = (PI * (n / (count + 1.0) - 0.5).max(0.0)).cos().powi(2);
            *term = (*term - turn / n) * fading;
        }
    }

    /// The sawtooth at `fraction` of the period.
    pub fn at(&self, fraction: f64) -> f64 {
        0.5 * self.height * (PI - (TAU * fraction - self.phase).rem_euclid(TAU))
    }

    /// Fills `values` with it at even samples of the period.
    pub fn sample(&self, values: &mut [f64]) {
        let (step, phase) = (TAU / values.len() as f64, self.phase.rem_euclid(TAU));
        for (i, value) in (0..).map(f64::from).zip(values) {
            let since = i * step - phase;
            *value = 0.5 * self.height * (PI - if since < 0.0 { since + TAU } else { since });
        }
    }

    /// The fraction of the period at which it passes, and the sawtooth just before and just after that.
    pub fn jump(&self) -> (f64, [f64; 2]) {
        (self.phase / TAU, [-0.5, 0.5].map(|side| side * PI * self.height))
    }
}

/// One period of a field at a point.
pub struct Waveform {
    series: Vec<Complex>,
    front: Option<Front>,
}

impl Waveform {
    /// From its harmonics. If it `may_jump`, a front is fitted to them.
    pub fn new(harmonics: impl Iterator<Item = Complex>, may_jump: bool) -> Self {
        let mut series: Vec<_> = harmonics.collect();
        let front = may_jump.then(|| Front::of(&series));
        front.iter().for_each(|front| front.remove_from(&mut series));
        Self { series, front }
    }

    /// About what its peak would gain with twice the harmonics.
    pub fn unresolved_peak(&self) -> f64 {
        self.front.as_ref().map_or(0.0, |front| OF_SPIKE * front.spike.abs())
    }

    /// Its largest size at this many even `samples` of the period.
    pub fn largest(&self, samples: usize) -> f64 {
        (0..samples).map(|i| self.at(i as f64 / samples as f64).abs()).fold(0.0, f64::max)
    }

    /// Its value at `fraction` of the period.
    pub fn at(&self, fraction: f64) -> f64 {
        sum_at(&self.series, fraction) + self.front.as_ref().map_or(0.0, |front| front.at(fraction))
    }
}

/// Σ Re(û_n e^(inωt)) at `fraction` of the period, by Horner's rule.
pub(super) fn sum_at(series: &[Complex], fraction: f64) -> f64 {
    let turn = Complex::cis(TAU * fraction);
    series.iter().rev().fold(Complex::ZERO, |sum, term| (sum + term) * turn).re
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_sawtooth_gets_its_front_back() {
        let series = (1..=24).map(f64::from).map(|n| -Complex::I * Complex::cis(-0.7 * n) / n);
        let waveform = Waveform::new(series, true);
        for phase in [0.69, 0.71, 2.0, 6.0] {
            assert!((waveform.at(phase / TAU) - 0.5 * (PI - (phase - 0.7).rem_euclid(TAU))).abs() < 1e-12);
        }
        assert!(waveform.unresolved_peak() < 1e-12);
    }

    #[test]
    fn the_damping_is_what_a_sawtooth_loses_to_the_missing_harmonics() {
        let period =
            Period { frequency: 1.0, harmonics: 9, highest_in_data: 1, settled: 1, beam: [0.0; 3], slowness: None };
        for (n, rate) in (1..).zip(front_damping(&period, |n| 1.0 / n as f64)) {
            let missing: f64 = (10 - n..1_000_000).map(|j| 1.0 / (f64::from(j) * f64::from(n + j))).sum();
            assert!((rate / f64::from(n) / (0.5 * TAU * f64::from(n) * missing) - 1.0).abs() < 1e-4);
        }
    }
}
