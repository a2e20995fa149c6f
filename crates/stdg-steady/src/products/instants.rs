//! From harmonics to the values at evenly spaced instants of a period, and back.
//!
//! The instants come in fours, t, −t, π + t and π − t, which share their sines and cosines up to the signs. For up to
//! a hundred harmonics that makes the plain sums as fast as a fast Fourier transform. A *block* is eight such fours,
//! with a lane for each.

use std::f64::consts::TAU;

use bytemuck::cast;
use stdg_tensor::simd::Lanes;
use stdg_tensor::{LANES, Pack, Phasor, Real, array};

use crate::chord;

/// The harmonics of `C` fields, with a lane for each harmonic of a chord.
pub(super) type Chord<const C: usize> = [Phasor<Pack>; C];

/// The values of one field at a four of instants, as what its odd and its even harmonics get from them.
pub(super) type Folded = [Phasor<Pack>; 2];

/// Enough instants that the product of two series has no alias among the harmonics that are wanted of it.
pub(super) struct Instants {
    /// For each block, e^(int) for each harmonic of the factors.
    by_block: Vec<Vec<Phasor<Pack>>>,
    /// For each chord of the product, e^(int) over half the number of instants, at the first instant of each four.
    by_chord: Vec<Vec<Phasor<Pack>>>,
}

impl Instants {
    /// For factors up to the harmonic `highest`, and a product up to the harmonic `wanted`, which is no lower.
    pub fn new(highest: usize, wanted: usize) -> Self {
        let blocks = (2 * highest + wanted + 1).div_ceil(4 * LANES);
        let fours = blocks * LANES;
        let angle = |four: usize, n: usize| TAU * n as f64 * (four as f64 + 0.5) / (4 * fours) as f64;
        let turn = |angles: Pack| Phasor { re: angles.map(f64::cos), im: angles.map(f64::sin) };
        let of_block = |block: usize, n: usize| turn(Pack::from_fn(|lane| angle(block * LANES + lane, n)));
        let of_chord = |chord: usize, four: usize| {
            let weights = Pack::from_fn(|lane| f64::from(chord::harmonic(chord, lane) <= wanted) * 0.5 / fours as f64);
            turn(Pack::from_fn(|lane| angle(four, chord::harmonic(chord, lane)))).scaled(weights)
        };
        Self {
            by_block: (0..blocks).map(|block| (1..=highest).map(|n| of_block(block, n)).collect()).collect(),
            by_chord: (0..chord::count(wanted)).map(|c| (0..fours).map(|four| of_chord(c, four)).collect()).collect(),
        }
    }

    pub fn blocks(&self) -> usize {
        self.by_block.len()
    }

    /// Those of the product.
    pub fn chords(&self) -> usize {
        self.by_chord.len()
    }

    /// Σ Re(û_n e^(int)) of each field, at the four instants of a block.
    #[inline(always)]
    pub fn synthesize<T: Lanes, const C: usize>(&self, block: usize, series: &[Chord<C>]) -> [[T; 4]; C] {
        let turns = &self.by_block[block];
        let sums: [_; 2] = array!(|parity| {
            let mut sums = [Phasor::<T>::splat(0.0); C];
            for (fields, turns) in series.iter().zip(turns.chunks(LANES)) {
                for half in 0..LANES / 2 {
                    let lane = 2 * half + parity;
                    let Some(turn) = turns.get(lane) else { break };
                    for c in 0..C {
                        sums[c].re.add_scaled(fields[c].re.0[lane], T::load(&turn.re));
                        sums[c].im.add_scaled(fields[c].im.0[lane], T::load(&turn.im));
                    }
                }
            }
            sums
        });
        let [odd, even] = sums;
        array!(|c| {
            let [near, far] = [even[c] + odd[c], even[c] - odd[c]];
            [near.re - near.im, near.re + near.im, far.re - far.im, far.re + far.im]
        })
    }

    /// The first step back from the `values` at the four instants of a block.
    #[inline(always)]
    pub fn fold<T: Lanes>(values: [T; 4]) -> Folded {
        let near = Phasor { re: values[0] + values[1], im: values[1] - values[0] };
        let far = Phasor { re: values[2] + values[3], im: values[3] - values[2] };
        let [odd, even] = [near - far, near + far];
        [Phasor { re: cast(odd.re), im: cast(odd.im) }, Phasor { re: cast(even.re), im: cast(even.im) }]
    }

    /// The second step: from the `folded` fields of all blocks to a four after another, with a lane for each harmonic.
    #[inline(always)]
    pub fn spread<T: Lanes, const C: usize>(folded: &[[Folded; C]], fours: &mut [[Phasor<T>; C]]) {
        let is_odd = T::load(&Pack([1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0]));
        let is_even = T::splat(1.0) - is_odd;
        for (block, fours) in folded.iter().zip(fours.chunks_exact_mut(LANES)) {
            for lane in 0..LANES {
                for (c, [odd, even]) in block.iter().enumerate() {
                    fours[lane][c] = Phasor {
                        re: (is_odd * odd.re.0[lane]).plus(is_even, T::splat(even.re.0[lane])),
                        im: (is_odd * odd.im.0[lane]).plus(is_even, T::splat(even.im.0[lane])),
                    };
                }
            }
        }
    }

    /// The last step: one chord of each field.
    #[inline(always)]
    pub fn analyze<T: Lanes, const C: usize>(&self, chord: usize, fours: &[[Phasor<T>; C]]) -> [Phasor<T>; C] {
        let mut sums = [Phasor::<T>::splat(0.0); C];
        for (fields, turn) in fours.iter().zip(&self.by_chord[chord]) {
            for c in 0..C {
                sums[c].re = sums[c].re.plus(fields[c].re, T::load(&turn.re));
                sums[c].im = sums[c].im.plus(fields[c].im, T::load(&turn.im));
            }
        }
        sums
    }
}
