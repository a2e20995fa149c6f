//! The spectrum of a probe.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

/// The amplitudes under a Hann window, up to where they have fallen by 80 dB.
pub(crate) fn spectrum(times: &[f64], signal: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let count = signal.len();
    let length = 4 * signal.len().next_power_of_two();
    let windowed = |i: usize| {
        signal.get(i).map_or(0.0, |x| x * (std::f64::consts::PI * i as f64 / (count - 1) as f64).sin().powi(2))
    };
    let mut buffer: Vec<_> = (0..length).map(|i| Complex::new(windowed(i), 0.0)).collect();
    FftPlanner::new().plan_fft_forward(length).process(&mut buffer);
    let mut amplitudes: Vec<_> = buffer[..length / 2].iter().map(|z| 4.0 * z.norm() / count as f64).collect();
    let floor = 1e-4 * amplitudes.iter().copied().fold(0.0, f64::max);
    amplitudes.truncate(amplitudes.iter().rposition(|&a| a > floor).unwrap_or(0) * 5 / 4 + 8);
    let resolution = (count - 1) as f64 / (times[count - 1] - times[0]) / length as f64;
    ((0..amplitudes.len()).map(|k| k as f64 * resolution).collect(), amplitudes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_shows_its_frequency_and_amplitude() {
        let times: Vec<_> = (0..400).map(|i| f64::from(i) / 200.0).collect();
        let signal: Vec<_> = times.iter().map(|t| 3.0 * (std::f64::consts::TAU * 12.0 * t).sin()).collect();
        let (frequencies, amplitudes) = spectrum(&times, &signal);
        let (frequency, amplitude) = frequencies.iter().zip(&amplitudes).max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        assert!((frequency - 12.0).abs() < 0.1 && (amplitude - 3.0).abs() < 0.03);
    }
}
