//! From harmonics to the values at evenly spaced instants of a period, and back.
//!
//! The instants come in fours, t, −t, π + t and π − t, which share their sines and cosines up to the signs. For up to
//! a hundred harmonics that makes the plain sums as fast as a fast Fourier transform.

use std::f64::consts::TAU;

use stdg_tensor::{Phasor, Real};

/// Enough instants that the product of two series has no alias among the harmonics that are wanted of it.
pub(super) struct Instants {
    /// For each instant of the first quarter, e^(int) for n from 1, in pairs of an odd and an even n.
    turns: Vec<Vec<[Phasor<f64>; 2]>>,
}

impl Instants {
    /// For factors up to the harmonic `highest`, and a product up to the harmonic `wanted`, which is no lower.
    pub fn new(highest: usize, wanted: usize) -> Self {
        let quarter = (2 * highest + wanted + 1).div_ceil(4);
        let turn = |instant: usize, n: usize| {
            let (im, re) = (TAU * n as f64 * (instant as f64 + 0.5) / (4 * quarter) as f64).sin_cos();
            Phasor { re, im }
        };
        let pairs = |instant| (0..wanted.div_ceil(2)).map(|k| [1, 2].map(|n| turn(instant, 2 * k + n))).collect();
        Self { turns: (0..quarter).map(pairs).collect() }
    }

    /// The number of fours.
    pub fn quarter(&self) -> usize {
        self.turns.len()
    }

    /// Σ Re(û_n e^(int)) at each instant.
    #[inline(always)]
    pub fn synthesize<T: Real>(&self, pairs: &[[Phasor<T>; 2]], values: &mut [[T; 4]]) {
        for (turns, values) in self.turns.iter().zip(values) {
            let [mut odd, mut even] = [Phasor::<T>::splat(0.0); 2];
            for (turn, pair) in turns.iter().zip(pairs) {
                odd.re = odd.re.plus(pair[0].re, T::splat(turn[0].re));
                odd.im = odd.im.plus(pair[0].im, T::splat(turn[0].im));
                even.re = even.re.plus(pair[1].re, T::splat(turn[1].re));
                even.im = even.im.plus(pair[1].im, T::splat(turn[1].im));
            }
            let [near, far] = [even + odd, even - odd];
            *values = [near.re - near.im, near.re + near.im, far.re - far.im, far.re + far.im];
        }
    }

    /// The reverse of [`Self::synthesize`]. The `values` are of no more use afterwards.
    #[inline(always)]
    pub fn analyze<T: Real>(&self, values: &mut [[T; 4]], pairs: &mut [[Phasor<T>; 2]]) {
        for values in values.iter_mut() {
            let near = Phasor { re: values[0] + values[1], im: values[1] - values[0] };
            let far = Phasor { re: values[2] + values[3], im: values[3] - values[2] };
            let [odd, even] = [near - far, near + far];
            *values = [odd.re, odd.im, even.re, even.im];
        }
        let weight = 0.5 / self.quarter() as f64;
        for (k, pair) in pairs.iter_mut().enumerate() {
            let [mut odd, mut even] = [Phasor::<T>::splat(0.0); 2];
            for (turns, values) in self.turns.iter().zip(&*values) {
                odd.re = odd.re.plus(values[0], T::splat(turns[k][0].re));
                odd.im = odd.im.plus(values[1], T::splat(turns[k][0].im));
                even.re = even.re.plus(values[2], T::splat(turns[k][1].re));
                even.im = even.im.plus(values[3], T::splat(turns[k][1].im));
            }
            *pair = [odd * weight, even * weight];
        }
    }
}
