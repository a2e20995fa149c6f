//! The first guess of a slab's waves, as a combination of those of the last few slabs.
//!
//! Each cell keeps several *sets* of incoming waves. The slabs take turns in all but the last, which is for corrections.

use std::collections::VecDeque;

use stdg_newton::predicting_weights;
use stdg_tensor::{Dense, LANES, Pack};

/// The slabs whose waves are kept. The oldest only shows how to combine the others.
pub(crate) const KEPT: usize = 6;
/// The set of a correction.
pub(crate) const OF_CORRECTION: usize = KEPT;
/// At most this many rows stand for a slab in the fit.
const SAMPLES: usize = 256;
/// A larger weight comes from a slab without any wave, and might overflow single precision.
const LARGEST_WEIGHT: f64 = 1e20;

/// Which set holds which slab.
#[derive(Default)]
pub(crate) struct Sets {
    /// The set of each slab and the unit of its numbers, newest first.
    latest: VecDeque<(usize, f64)>,
}

impl Sets {
    /// Starts a slab with this `unit`. Returns its set, and the weight and the set of each term of its guess.
    ///
    /// `rows(set, place)` is a row of a set in some cell, for any place from 0 to 1. It has no more than `count` cells.
    pub fn next(
        &mut self,
        dense: &dyn Dense,
        unit: f64,
        count: usize,
        rows: impl Fn(usize, f64) -> Pack,
    ) -> (usize, Vec<(f64, usize)>) {
        // Steps of the golden ratio meet every mode and every region evenly.
        let places = (0..SAMPLES.min(count)).map(|i| (i as f64 * 0.618_033_988_749_895).fract());
        let samples = |&(set, own_unit): &(usize, f64)| {
            let halves = places.clone().flat_map(|place| bytemuck::cast::<_, [[f32; LANES]; 2]>(rows(set, place)));
            halves.map(|half| Pack(half.map(|number| f64::from(number) * own_unit / unit))).collect()
        };
        let mut terms = Vec::new();
        if self.latest.len() > 1 {
            let weights = predicting_weights(dense, self.latest.iter().map(samples).collect());
            let used = self.latest.iter().take(self.latest.len() - 1);
            terms.extend(used.zip(weights).map(|(&(set, own_unit), weight)| (weight * own_unit / unit, set)));
        }
        if !terms.iter().all(|(weight, _)| weight.abs() < LARGEST_WEIGHT) {
            terms.clear();
        }
        let set = self.latest.front().map_or(0, |(set, _)| (set + 1) % KEPT);
        self.latest.push_front((set, unit));
        self.latest.truncate(KEPT);
        (set, terms)
    }
}
