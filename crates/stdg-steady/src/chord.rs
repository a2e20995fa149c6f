//! The unit of storage of a pass.
//!
//! Most cells of a steep beam have a few harmonics, and their neighbors on the axis have all. So a pass gives the lanes
//! to the harmonics of one cell, where all else gives them to the cells of a batch. Eight harmonics are a *chord*. It
//! is laid out like one harmonic of a batch. A cell keeps its chords one after another, up to the last that is not zero.

use std::ops::Range;

use stdg_linalg::Complex;
use stdg_tensor::{LANES, Pack};

use crate::pieces;

/// One entry of a slot for all harmonics of a chord: its real and its imaginary part.
pub(crate) type Wave = [Pack; 2];

/// The chord and the lane of a harmonic.
pub(crate) fn place(harmonic: usize) -> (usize, usize) {
    ((harmonic - 1) / LANES, (harmonic - 1) % LANES)
}

/// The harmonic in a lane of a chord.
pub(crate) fn harmonic(chord: usize, lane: usize) -> usize {
    chord * LANES + lane + 1
}

/// The chords that hold this many harmonics.
pub(crate) fn count(harmonics: usize) -> usize {
    harmonics.div_ceil(LANES)
}

/// Where a chord of this `length` lies in a cell's vector.
pub(crate) fn range(chord: usize, length: usize) -> Range<usize> {
    chord * length..(chord + 1) * length
}

/// The chords of one `lane` of a batch, from its packs for each harmonic in turn. No packs stand for zeros.
pub(crate) fn gather<'a>(harmonics: impl Iterator<Item = &'a [Pack]>, lane: usize) -> Vec<Pack> {
    let mut chords = Vec::new();
    for (number, packs) in (1..).zip(harmonics).filter(|(_, packs)| packs.iter().any(|pack| pack.0[lane] != 0.0)) {
        let (chord, place) = place(number);
        let range = range(chord, packs.len());
        pieces::extend(&mut chords, range.end);
        copy_lane((packs, lane), (&mut chords[range], place));
    }
    chords
}

/// One lane of a wave.
pub(crate) fn get([re, im]: &Wave, lane: usize) -> Complex {
    Complex::new(re.0[lane], im.0[lane])
}

pub(crate) fn set([re, im]: &mut Wave, lane: usize, number: Complex) {
    [re.0[lane], im.0[lane]] = [number.re, number.im];
}

/// Copies one lane of some packs into a lane of others.
pub(crate) fn copy_lane((from, from_lane): (&[Pack], usize), (to, to_lane): (&mut [Pack], usize)) {
    to.iter_mut().zip(from).for_each(|(to, from)| to.0[to_lane % LANES] = from.0[from_lane % LANES]);
}
