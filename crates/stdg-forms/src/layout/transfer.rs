//! Moving values between slabs, between layouts, and into the plain order of cells.

use std::ops::Range;

use stdg_tensor::basis::ROOT;
use stdg_tensor::{Degree, Matrix, Pack, Rule};

use super::Layout;
use crate::batch::{Batch, Extent};

impl Layout {
    /// The packs in a vector.
    pub fn len(&self, extent: Extent) -> usize {
        self.batches.last().map_or(0, |batch| extent.range(batch).end)
    }

    /// The packs in a vector of pairs.
    pub fn pairs_len(&self) -> usize {
        self.batches.last().map_or(0, |batch| batch.pairs.end)
    }

    /// Rounds a vector of the slab to one of pairs.
    pub fn pair(&self, u: &[Pack], pairs: &mut [Pack]) {
        for batch in &self.batches {
            self.space.forms.dense.pair(&u[batch.slab.clone()], batch.instant.len(), &mut pairs[batch.pairs.clone()]);
        }
    }

    /// The reverse of [`Self::pair`].
    pub fn unpair(&self, pairs: &[Pack], u: &mut [Pack]) {
        for batch in &self.batches {
            self.space.forms.dense.unpair(&pairs[batch.pairs.clone()], batch.instant.len(), &mut u[batch.slab.clone()]);
        }
    }

    /// A vector of zeros.
    pub fn zeros(&self, extent: Extent) -> Vec<Pack> {
        vec![Pack::ZERO; self.len(extent)]
    }

    /// The packs and the lane that hold an own cell's coefficients.
    pub fn place(&self, extent: Extent, cell: usize) -> (Range<usize>, usize) {
        let (batch, lane) = self.places[cell];
        (extent.range(&self.batches[batch as usize]), lane.into())
    }

    /// An own cell's coefficients.
    pub fn coefficients<'a>(&self, extent: Extent, u: &'a [Pack], cell: usize) -> impl Iterator<Item = f64> + use<'a> {
        let (packs, lane) = self.place(extent, cell);
        u[packs].iter().map(move |pack| pack.0[lane])
    }

    /// The coefficients of the own cells, one cell after another.
    pub fn to_cells(&self, extent: Extent, u: &[Pack]) -> Vec<f64> {
        let mut numbers = Vec::new();
        (0..self.places.len()).for_each(|cell| numbers.extend(self.coefficients(extent, u, cell)));
        numbers
    }

    /// Fills `out` from one cell after another of these `degrees`, dropping or adding modes as needed.
    pub fn fill_from_cells(&self, extent: Extent, degrees: &[Degree], mut numbers: &[f64], out: &mut [Pack]) {
        out.fill(Pack::ZERO);
        for (cell, degree) in degrees.iter().map(|&degree| extent.degree(degree)).enumerate() {
            let (packs, lane) = self.place(extent, cell);
            let own = extent.degree(self.degrees[cell]);
            degree.common_modes(own, self.dimension(), |from, to| out[packs.start + to].0[lane] = numbers[from]);
            numbers = &numbers[degree.unknowns(self.dimension())..];
        }
    }

    /// Fills `out` from a vector in another layout of the same cells, dropping or adding modes as needed.
    pub fn transfer(&self, extent: Extent, from: &Self, u: &[Pack], out: &mut [Pack]) {
        if std::ptr::eq(self, from) || out.is_empty() {
            return out.copy_from_slice(u);
        }
        for batch in &self.batches {
            let out = &mut out[extent.range(batch)];
            out.fill(Pack::ZERO);
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let (packs, source_lane) = from.place(extent, cell);
                let u = &u[packs];
                let [theirs, ours] = [from.degrees[cell], batch.degree].map(|d| extent.degree(d));
                theirs.common_modes(ours, self.dimension(), |from, to| out[to].0[lane] = u[from].0[source_lane]);
            }
        }
    }

    /// The instant at the start (`side` 0) or the end (1) of the slab.
    pub fn at_end(&self, side: usize, u: &[Pack], instant: &mut [Pack]) {
        for (_, batch) in self.reached() {
            let matrix: Matrix = Rule::end(side).evaluation(batch.degree.time_modes());
            let u = &u[batch.slab.clone()];
            let out = &mut instant[batch.instant.clone()];
            self.space.forms.dense.contract(matrix, out.len(), u, out);
        }
    }

    /// The slab that stays at `instant`.
    pub fn hold(&self, instant: &[Pack], u: &mut [Pack]) {
        for batch in &self.batches {
            let (mean, rest) = u[batch.slab.clone()].split_at_mut(batch.instant.len());
            mean.copy_from_slice(&instant[batch.instant.clone()]);
            rest.fill(Pack::ZERO);
        }
    }

    /// Adds `factor` ∫ M u(t⁻)·z(t⁺) to a batch's residual, where `before` is its part of the instant that the slab
    /// starts from, and M that of the cells' model.
    pub(crate) fn add_start(&self, batch: &Batch, factor: f64, before: &[Pack], residual: &mut [Pack]) {
        let energy = &self.weights(batch).energy;
        for (a, mode) in residual.chunks_exact_mut(before.len()).enumerate() {
            let factor = factor * ROOT[a] * if a % 2 == 0 { 1.0 } else { -1.0 };
            self.space.forms.dense.add_weighted(
                mode,
                energy,
                factor,
                before,
                batch.degree.space_modes(self.dimension()),
            );
        }
    }

    /// √(M |K|) for an own cell's component: coefficients times this weigh like the residual.
    pub fn energy_scale(&self, cell: usize, component: usize) -> f64 {
        (self.space.model(cell).mass(component) * self.space.measure(cell)).sqrt()
    }
}
