//! The spectrum of a probe. Its heights are amplitudes.

use std::f64::consts::TAU;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

/// A wave is there from this share of its peak.
const PRESENT: f64 = 0.05;
const MOST_HARMONICS: usize = 20;

pub(crate) struct Spectrum {
    pub frequencies: Vec<f64>,
    pub amplitudes: Vec<f64>,
    /// The times that it covers.
    pub interval: [f64; 2],
    /// Whether it has only the harmonics of a tone.
    pub is_discrete: bool,
}

/// The harmonics in the last whole periods, if a tone of this `frequency` still sounds then.
fn harmonics(times: &[f64], signal: &[f64], frequency: f64, peak: f64) -> Option<Spectrum> {
    let rows_in_period = 1.0 / (frequency * (times[1] - times[0]));
    // A few periods come nearer to a whole number of rows than one may.
    let misfit = |periods: &f64| {
        (periods * rows_in_period - (periods * rows_in_period).round()).abs() / periods + 1e-3 * periods
    };
    let periods =
        [1.0, 2.0, 3.0, 4.0].into_iter().filter(|periods| periods * rows_in_period < times.len() as f64 - 0.5);
    let rows = (periods.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))? * rows_in_period).round() as usize;
    let (times, signal) = (&times[times.len() - rows..], &signal[signal.len() - rows..]);
    let amplitude = |frequency: &f64| {
        let terms = times.iter().zip(signal).map(|(time, value)| Complex::from_polar(*value, TAU * frequency * time));
        2.0 * terms.sum::<Complex<f64>>().norm() / rows as f64
    };
    let count = (((rows_in_period - 1e-6) / 2.0) as usize).min(MOST_HARMONICS);
    let frequencies: Vec<_> = (1..=count).map(|n| n as f64 * frequency).collect();
    let mut amplitudes: Vec<_> = frequencies.iter().map(amplitude).collect();
    // The peak of a focused shock is several times its fundamental.
    let share = if signal.iter().any(|value| value.abs() > 0.9 * peak) { 0.1 } else { 0.3 };
    let first = *amplitudes.first().filter(|&&first| first > share * peak)?;
    amplitudes.truncate(amplitudes.iter().rposition(|&a| a > 1e-4 * first).unwrap_or(0) + 1);
    let end = times[rows - 1];
    let interval = [end - rows as f64 / (rows_in_period * frequency), end];
    Some(Spectrum { frequencies: frequencies[..amplitudes.len()].into(), amplitudes, interval, is_discrete: true })
}

/// For a tone that goes on, its harmonics. Else that of the time in which the wave is there, up to where it has fallen by 60 dB.
pub(crate) fn spectrum(times: &[f64], signal: &[f64], frequency: Option<f64>) -> Option<Spectrum> {
    let peak = signal.iter().fold(0.0_f64, |peak, x| peak.max(x.abs()));
    let is_present = |value: &f64| value.abs() > PRESENT * peak;
    let [first, last] = [signal.iter().position(is_present)?, signal.iter().rposition(is_present)?];
    if let Some(found) =
        frequency.filter(|_| times.len() > 2).and_then(|frequency| harmonics(times, signal, frequency, peak))
    {
        return Some(found);
    }
    let length = 4 * signal.len().next_power_of_two();
    let mut buffer: Vec<_> = (0..length).map(|i| Complex::from(signal.get(i).copied().unwrap_or(0.0))).collect();
    FftPlanner::new().plan_fft_forward(length).process(&mut buffer);
    let mut amplitudes: Vec<_> =
        buffer[..length / 2].iter().map(|z| 2.0 * z.norm() / (last + 1 - first) as f64).collect();
    let floor = 1e-3 * amplitudes.iter().copied().fold(0.0, f64::max);
    amplitudes.truncate(amplitudes.iter().rposition(|&a| a > floor)? * 5 / 4 + 8);
    let resolution = 1.0 / (times.get(1)? - times[0]) / length as f64;
    let frequencies = (0..amplitudes.len()).map(|k| k as f64 * resolution).collect();
    Some(Spectrum { frequencies, amplitudes, interval: [times[first], times[last]], is_discrete: false })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(wave: impl Fn(f64) -> f64, frequency: Option<f64>) -> Spectrum {
        let times: Vec<_> = (0..=800).map(|i| f64::from(i) / 200.0).collect();
        spectrum(&times, &times.iter().map(|&t| wave(t)).collect::<Vec<_>>(), frequency).unwrap()
    }

    #[test]
    fn a_tone_after_a_silence_shows_the_amplitudes_of_its_harmonics() {
        let found = of(|t| f64::from(t > 2.5) * (3.0 * (TAU * 10.0 * t).sin() + (TAU * 20.0 * t).cos()), Some(10.0));
        assert_eq!(found.frequencies, [10.0, 20.0]);
        assert!((found.amplitudes[0] - 3.0).abs() < 1e-9 && (found.amplitudes[1] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_tone_with_spikes_shows_its_harmonics() {
        assert!(of(|t| (1..=6).map(|n| (TAU * 5.0 * f64::from(n) * t).cos()).sum(), Some(5.0)).is_discrete);
    }

    #[test]
    fn a_burst_shows_its_frequency_and_amplitude() {
        let found = of(|t| f64::from((1.0..2.0).contains(&t)) * 3.0 * (TAU * 12.0 * t).sin(), Some(12.0));
        let (frequency, amplitude) =
            found.frequencies.iter().zip(&found.amplitudes).max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        assert!((frequency - 12.0).abs() < 0.1 && (amplitude - 3.0).abs() < 0.05);
    }
}
