//! Newton's first guess: the next window as a combination of the last few.
//!
//! The weights are those that would have predicted the last window best. For small steps that is polynomial
//! extrapolation of the order that the noise allows; for a steady tone it is exact at any step.

use std::collections::VecDeque;
use std::rc::Rc;

use stdg_forms::{Extent, Layout};
use stdg_tensor::{Dense, Pack};

use crate::window::Window;

/// The windows that a guess combines.
const DEPTH: usize = 6;
/// Where degrees keep changing, older windows tell little and cost a conversion each.
const DEPTH_WHILE_ADAPTING: usize = 4;
/// A front is in another cell every few slabs, and the samples mostly miss it. Weights of a high order would multiply it
/// by up to 63, from where Newton's method may not find back.
const DEPTH_WITH_FRONTS: usize = 2;
/// About this many packs stand for a window in the fit.
const SAMPLES: usize = 400;

/// The latest solutions of this rank, newest first.
#[derive(Default)]
pub struct History {
    window: Window,
    past: VecDeque<Vec<Pack>>,
}

/// Replaces values, newest first, by the backward differences ∇⁰, ∇¹, … at the newest.
fn differences<T>(values: &mut [T], subtract_from: impl Fn(&T, &mut T)) {
    for order in 1..values.len() {
        for i in (order..values.len()).rev() {
            let (newer, older) = values.split_at_mut(i);
            subtract_from(&newer[i - 1], &mut older[0]);
        }
    }
}

/// The x that minimises ‖A x − b‖, from the Gram matrix of the columns of A followed by b. Columns that add nothing
/// to those before them get no weight.
fn least_squares(mut gram: [[f64; DEPTH + 1]; DEPTH + 1], columns: usize) -> [f64; DEPTH] {
    let floors: [f64; DEPTH] = std::array::from_fn(|j| 1e-13 * gram[j][j]);
    for j in 0..columns {
        let pivot = if gram[j][j] > floors[j] { gram[j][j] } else { f64::INFINITY };
        for i in j + 1..=columns {
            let factor = gram[j][i] / pivot;
            (i..=columns).for_each(|k| gram[i][k] -= factor * gram[j][k]);
        }
        gram[j][j] = pivot;
    }
    let mut x = [0.0; DEPTH];
    for j in (0..columns).rev() {
        x[j] = (gram[j][columns] - (j + 1..columns).map(|k| gram[j][k] * x[k]).sum::<f64>()) / gram[j][j];
    }
    x
}

impl History {
    /// Records the solution of `window`, which follows those recorded before.
    pub fn push(&mut self, window: &Window, u: Vec<Pack>) {
        self.convert(window);
        self.past.push_front(u);
        self.past.truncate(DEPTH + 1);
    }

    /// Forgets all but what the guess for a solution with shocks can use.
    pub fn expect_fronts(&mut self) {
        self.past.truncate(DEPTH_WITH_FRONTS + 1);
    }

    fn convert(&mut self, window: &Window) {
        let same_cells = |(a, b): (&Rc<Layout>, &Rc<Layout>)| Rc::ptr_eq(&a.space, &b.space);
        if window.slabs != self.window.slabs || !window.layouts().zip(self.window.layouts()).all(same_cells) {
            self.past.clear();
        }
        if !window.same_as(&self.window) {
            self.past.truncate(DEPTH_WHILE_ADAPTING);
            let mut spare = Vec::new();
            for u in &mut self.past {
                spare.resize(window.packs(), Pack::ZERO);
                for ((layout, packs), (old, old_packs)) in window.each().zip(self.window.each()) {
                    layout.transfer(Extent::Slab, old, &u[old_packs], &mut spare[packs]);
                }
                std::mem::swap(u, &mut spare);
            }
        }
        self.window = window.clone();
    }

    /// A guess for the window after the last, once there is enough to go by.
    pub fn guess(&mut self, window: &Window) -> Option<Vec<Pack>> {
        self.convert(window);
        if self.past.len() < 2 {
            return None;
        }
        let dense = window.layouts().next()?.space.forms.dense;
        let weights = self.weights(dense);
        let mut guess = if self.past.len() > DEPTH { self.past.pop_back()? } else { vec![Pack::ZERO; window.packs()] };
        dense.combine(&weights.into_iter().zip(self.past.iter().map(Vec::as_slice)).collect::<Vec<_>>(), &mut guess);
        Some(guess)
    }

    fn weights(&self, dense: &dyn Dense) -> [f64; DEPTH] {
        let packs = self.past[0].len();
        // Steps of the golden ratio meet every mode and every region evenly.
        let place = |i: usize| ((i as f64 * 0.618_033_988_749_895).fract() * packs as f64) as usize;
        let places: Vec<_> = (0..SAMPLES.min(packs.div_ceil(4))).map(place).collect();
        predicting_weights(dense, self.past.iter().map(|u| places.iter().map(|&pack| u[pack]).collect()).collect())
    }
}

/// The weights of the latest solutions in the next one, given `samples` of two to seven of them, newest first.
/// The oldest gets none.
pub fn predicting_weights(dense: &dyn Dense, mut samples: Vec<Vec<Pack>>) -> [f64; DEPTH] {
    let columns = samples.len() - 1;
    // Differences keep the fit well conditioned. They are fitted to what polynomial extrapolation has missed.
    let mut missed = samples.remove(0);
    differences(&mut samples, |newer, older| _ = dense.subtract_from(newer, older));
    samples.iter().for_each(|difference| dense.add_scaled(&mut missed, -1.0, difference));
    samples.push(missed);
    let mut gram = [[0.0; DEPTH + 1]; DEPTH + 1];
    (0..=columns).for_each(|j| (j..=columns).for_each(|k| gram[j][k] = dense.dot(&samples[j], &samples[k]).sum()));
    let corrections = least_squares(gram, columns);
    std::array::from_fn(|window| {
        let mut unit: [f64; DEPTH] = std::array::from_fn(|j| f64::from(j == window));
        differences(&mut unit, |newer, older| *older = newer - *older);
        (0..columns).map(|j| (1.0 + corrections[j]) * unit[j]).sum()
    })
}
