//! A power law of loss over time, as relaxation in the compressibility (Nachman, Smith and Waag, J. Acoust. Soc. Am.
//! 88, 1584, 1990):
//!
//! ```text
//! ∂t (α∞ p + Σ d_l r_l) + div v + … = p_S,     τ_l ∂t r_l + r_l = p
//! ```
//!
//! So α(ω) = α∞ + Σ d_l/(1 + iωτ_l). With α∞ > 0 and d_l ≥ 0 it can only take energy, and it is causal, so the
//! dispersion follows from the loss. All media share the τ_l, which lets the d_l vary within a cell.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};

use rustc_hash::FxHashMap;

use crate::mixture::{Mixture, STRONGEST_LOSS};

/// The most mechanisms, however wide the band.
pub const MOST_MECHANISMS: usize = 12;
/// Mechanisms this far apart fit any power within 1 %.
const SPACING: f64 = 4.0;
/// The powers 0 and 2 need a mechanism this far outside the band to be within 0.4 %.
const OVERHANG: f64 = 16.0;
/// α∞ keeps this share of α. A strong loss gives up its fastest mechanisms for that.
const LEAST_INSTANT_SHARE: f64 = 0.2;
/// Fits are kept for powers in these steps.
const POWER_STEP: f64 = 0.002;
/// Below this `loss`/α, the fit does not depend on it.
const WEAK_LOSS: f64 = 1e-3;
const FITTED_FREQUENCIES: usize = 48;
const DESCENT_STEPS: usize = 600;

type Strengths = [f64; MOST_MECHANISMS];

/// The mechanisms of a run.
#[derive(Clone, Debug)]
pub struct Relaxation {
    /// τ_l, the slowest first.
    pub times: Vec<f64>,
    /// The frequencies between which the law holds.
    pub band: [f64; 2],
    /// That of the mixtures, at which loss and speed are exact.
    frequency: f64,
    /// d_l/`loss` and (α − α∞)/`loss`, by power and strength of loss.
    fits: RefCell<FxHashMap<[i32; 2], (Strengths, f64)>>,
}

/// The coefficients at one point.
#[derive(Clone, Copy, Default)]
pub struct Relaxing {
    /// α∞.
    pub alpha: f64,
    /// d_l.
    pub strengths: Strengths,
}

impl Relaxation {
    /// For mixtures at a `frequency` within the `band`.
    pub fn new(band: [f64; 2], frequency: f64) -> Self {
        let width = band[1] / band[0];
        let gaps = ((width.ln() / SPACING.ln()).ceil() as usize).clamp(1, MOST_MECHANISMS - 3);
        let within = (0..=gaps).map(|i| band[0] * width.powf(i as f64 / gaps as f64));
        let frequencies = [band[0] / OVERHANG].into_iter().chain(within).chain([band[1] * OVERHANG]);
        Self { times: frequencies.map(|f| 1.0 / (TAU * f)).collect(), band, frequency, fits: RefCell::default() }
    }

    /// The coefficients that give a mixture its loss.
    pub fn of(&self, mixture: &Mixture) -> Relaxing {
        if mixture.loss <= 0.0 {
            return Relaxing { alpha: mixture.alpha, ..Relaxing::default() };
        }
        let strength = (mixture.loss / mixture.alpha).max(WEAK_LOSS);
        let key = [(mixture.power() / POWER_STEP).round() as i32, (4.0 * strength.log2()).ceil() as i32];
        let fit = || self.fit(f64::from(key[0]) * POWER_STEP, (f64::from(key[1]) / 4.0).exp2());
        let (strengths, relaxed) = *self.fits.borrow_mut().entry(key).or_insert_with(fit);
        Relaxing {
            alpha: (mixture.alpha - relaxed * mixture.loss).max(LEAST_INSTANT_SHARE * mixture.alpha),
            strengths: strengths.map(|strength| strength * mixture.loss),
        }
    }

    /// The entry of `fits` for a mixture with α = 1 and this `loss`.
    fn fit(&self, power: f64, loss: f64) -> (Strengths, f64) {
        let mixture = Mixture { alpha: 1.0, epsilon: 1.0, loss, loss_power: loss * power, ..Mixture::default() };
        let omega = TAU * self.frequency;
        let mut count = self.times.len();
        loop {
            let times = &self.times[..count];
            let mut strengths = self.least_squares(&mixture, times);
            let sum = |part: fn(f64) -> f64| times.iter().zip(strengths).map(|(tau, d)| d * part(omega * tau)).sum();
            let fitted: f64 = sum(|x| x / (1.0 + x * x));
            let relaxed = sum(|x| 1.0 / (1.0 + x * x)) / fitted;
            if 1.0 - relaxed * loss >= LEAST_INSTANT_SHARE || count == 1 {
                strengths.iter_mut().for_each(|strength| *strength /= fitted);
                return (strengths, relaxed);
            }
            count -= 1;
        }
    }

    /// The d_l ≥ 0 with the least relative error in Im α, by coordinate descent.
    fn least_squares(&self, mixture: &Mixture, times: &[f64]) -> Strengths {
        let [lowest, highest] = self.band;
        let highest = highest.min((1.0 / (3.0 * TAU * times[times.len() - 1])).max(self.frequency));
        // Chebyshev's points keep the error from gathering at the ends of the band.
        let spread =
            (0..FITTED_FREQUENCIES).map(|i| (1.0 - (PI * i as f64 / (FITTED_FREQUENCIES - 1) as f64).cos()) / 2.0);
        let mut normal = [Strengths::default(); MOST_MECHANISMS];
        let mut right = Strengths::default();
        for frequency in spread.map(|share| lowest * (highest / lowest).powf(share)).chain([self.frequency]) {
            let alpha = mixture.compressibility(self.frequency, frequency);
            // No wave is left to be wrong about where the loss is that strong.
            if frequency != self.frequency && !(0.0..STRONGEST_LOSS * alpha.re).contains(&-alpha.im) {
                continue;
            }
            let row: Vec<_> =
                times.iter().map(|tau| TAU * frequency * tau).map(|x| x / (1.0 + x * x) / -alpha.im).collect();
            for l in 0..row.len() {
                right[l] += row[l];
                (0..row.len()).for_each(|m| normal[l][m] += row[l] * row[m]);
            }
        }
        let mut strengths = Strengths::default();
        for l in (0..DESCENT_STEPS).flat_map(|_| 0..times.len()) {
            let fitted: f64 = normal[l].iter().zip(strengths).map(|(entry, d)| entry * d).sum();
            strengths[l] = (strengths[l] + (right[l] - fitted) / normal[l][l]).max(0.0);
        }
        strengths
    }
}
