//! Whether formulas have a period, and which harmonics they hold. Both are found by sampling.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use stdg_formula::{Formula, Program};
use stdg_mesh::Mesh;

/// The samples in a period, which tell harmonics apart up to half as many.
const SAMPLES: usize = 256;
/// The points at which a formula is sampled if time does not separate from space in it.
const POINTS: usize = 64;
/// The periods that are compared with the first. A slow envelope shows only in the late ones.
const LATER_PERIODS: [f64; 3] = [1.0, 7.0, 100.0];
/// A difference or a harmonic below this share of the largest value is rounding, or a frequency given to few digits.
const NEGLIGIBLE: f64 = 1e-5;

/// For each part of some formulas, the share of its mean square in each harmonic from 0.
pub(crate) struct Content(Vec<Vec<f64>>);

/// Points that fill the mesh's bounds evenly, by an additive recurrence with irrational steps.
fn spread_points(mesh: &Mesh) -> [Vec<f64>; 3] {
    let [lower, upper] = mesh.bounds();
    let steps = [2.0_f64, 3.0, 5.0].map(f64::sqrt);
    [0, 1, 2].map(|k| (1..=POINTS).map(|i| lower[k] + (upper[k] - lower[k]) * (i as f64 * steps[k]).fract()).collect())
}

/// The shares of one formula, or `None` if it lacks the period.
fn shares(formula: &Formula, points: &[&[f64]], frequency: f64) -> Option<Vec<f64>> {
    let program = Program::new(std::slice::from_ref(formula));
    let count = points.first().map_or(1, |axis| axis.len());
    let sample = |period: f64| {
        // The odd offset keeps the samples off the jumps of a square wave.
        let times: Vec<_> = (0..SAMPLES).map(|i| (period + (i as f64 + 0.37) / SAMPLES as f64) / frequency).collect();
        let mut values = vec![0.0; SAMPLES * count];
        program.evaluate(&times, points, &mut values);
        // Loading the data reports a value that is not finite, with its place.
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        values
    };
    let first = sample(0.0);
    let largest = first.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let repeats = |&period: &f64| {
        sample(period).iter().zip(&first).all(|(later, value)| (later - value).abs() <= NEGLIGIBLE * period * largest)
    };
    if !LATER_PERIODS.iter().all(repeats) {
        return None;
    }

    let circle: Vec<_> = (0..SAMPLES).map(|i| (TAU * i as f64 / SAMPLES as f64).sin_cos()).collect();
    let power = |harmonic: usize, point: usize| {
        let signal = first[point..].iter().step_by(count).enumerate();
        let [sin, cos] = signal.fold([0.0; 2], |[sin, cos], (i, value)| {
            let turn = circle[i * harmonic % SAMPLES];
            [sin + value / largest * turn.0, cos + value / largest * turn.1]
        });
        (sin * sin + cos * cos) * if harmonic == 0 { 1.0 } else { 2.0 }
    };
    let harmonics = if largest > 0.0 { 0..SAMPLES / 2 } else { 0..0 };
    let powers: Vec<f64> = harmonics.map(|harmonic| (0..count).map(|point| power(harmonic, point)).sum()).collect();
    let total: f64 = powers.iter().sum();
    Some(powers.iter().map(|power| power / total).collect())
}

impl Content {
    /// `None` if a formula lacks the period. Factors of time alone are sampled by themselves, so that even a source
    /// that vanishes at all the points is seen.
    pub fn of(formulas: &[Formula], mesh: &Mesh, frequency: f64) -> Option<Self> {
        let points = spread_points(mesh);
        let mut parts = Vec::new();
        for separated in formulas.iter().filter(|formula| !formula.is_zero()).map(Formula::separate) {
            for product in &separated.products {
                parts.push(shares(&product.time, &[], frequency)?);
            }
            parts.push(shares(&separated.rest, &points.each_ref().map(Vec::as_slice), frequency)?);
        }
        Some(Self(parts))
    }

    /// The largest share of any part's root mean square that lies outside these harmonics.
    pub fn share_outside(&self, harmonics: RangeInclusive<usize>) -> f64 {
        let outside = |shares: &Vec<f64>| {
            shares.iter().enumerate().filter(|(n, _)| !harmonics.contains(n)).map(|(_, share)| share).sum::<f64>()
        };
        self.0.iter().map(outside).fold(0.0, f64::max).sqrt()
    }

    /// The highest harmonic that any part holds.
    pub fn highest(&self) -> usize {
        let of_part = |shares: &Vec<f64>| shares.iter().rposition(|share| share.sqrt() > NEGLIGIBLE);
        self.0.iter().filter_map(of_part).max().unwrap_or(0)
    }
}
