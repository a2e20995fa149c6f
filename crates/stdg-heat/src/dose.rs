//! The thermal dose in cumulative equivalent minutes at 43 °C: ∫ R^(43 − T) dt with R = ½ from 43 °C up and ¼ below
//! (Sapareto and Dewey, Int. J. Radiat. Oncol. Biol. Phys. 10, 787, 1984).

/// The rate is cut off at 2 to this power, which 143 °C reaches, so that doses fit single precision.
const HIGHEST_EXPONENT: f32 = 100.0;

fn exponent(temperature: f32) -> f32 {
    let excess = temperature - 43.0;
    if excess >= 0.0 { excess.min(HIGHEST_EXPONENT) } else { 2.0 * excess.max(-50.0) }
}

/// The dose of `seconds` in which the logarithm of its rate changes steadily between those of two temperatures.
#[inline]
pub(crate) fn gained(seconds: f32, temperatures: [f32; 2]) -> f32 {
    let [first, last] = temperatures.map(exponent);
    let half = std::f32::consts::LN_2 * (last - first) / 2.0;
    let mean = if half.abs() < 0.3 { 1.0 + half * half / 6.0 } else { half.sinh() / half };
    seconds / 60.0 * ((first + last) / 2.0).exp2() * mean
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_doubles_the_rate_above_43_and_quadruples_it_below() {
        assert_eq!([42.0, 43.0, 45.0].map(|temperature| gained(60.0, [temperature; 2])), [0.25, 1.0, 4.0]);
        let ramp = (2_f32.powi(10) - 1.0) / (10.0 * std::f32::consts::LN_2);
        assert!((gained(60.0, [43.0, 53.0]) / ramp - 1.0).abs() < 1e-5);
    }
}
