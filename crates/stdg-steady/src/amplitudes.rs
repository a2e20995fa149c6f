//! The unknowns of coupled harmonics, and their norm.

use stdg_comm::Group;
use stdg_forms::{Batch, Layout, Precision, Traced};
use stdg_newton::{Direction, Halo};
use stdg_tensor::Pack;

/// All harmonics of a solution, with the traces that the face term reads.
pub(crate) struct Amplitudes {
    /// One harmonic after another.
    pub values: Vec<Pack>,
    traces: Vec<Vec<Pack>>,
    halo: Halo,
}

impl Amplitudes {
    pub fn new(layout: &Layout, values: Vec<Pack>, harmonics: usize) -> Self {
        let traces = vec![vec![Pack::ZERO; layout.traces_len(Precision::Double)]; harmonics];
        Self { values, traces, halo: Halo::default() }
    }

    /// The place of one harmonic in `values`.
    pub fn range(&self, harmonic: usize) -> std::ops::Range<usize> {
        let length = self.values.len() / self.traces.len();
        (harmonic - 1) * length..harmonic * length
    }

    /// Collective. Brings the traces of a harmonic up to date.
    pub fn publish(&mut self, ranks: &Group, layout: &Layout, harmonic: usize) {
        let range = self.range(harmonic);
        let traces = &mut self.traces[harmonic - 1];
        layout.publish(&self.values[range], traces);
        self.halo.exchange((ranks, Direction::Both), (layout, Precision::Double), traces, |_| ());
    }

    pub fn of(&self, harmonic: usize) -> Traced<'_> {
        Traced { values: &self.values[self.range(harmonic)], traces: &self.traces[harmonic - 1] }
    }
}

/// Multiplies one harmonic of a batch by `factor` and by the weights with which its plain norm is the root of its energy.
pub(crate) fn weigh(layout: &Layout, batch: &Batch, factor: f64, u: &mut [Pack]) {
    let energy = layout.weights(batch).energy.map(|weight| weight * factor);
    for (field, packs) in u.chunks_mut(batch.degree.space_modes(layout.dimension())).enumerate() {
        let weight = energy[(field % (layout.dimension() + 1)).min(1)];
        packs.iter_mut().for_each(|pack| *pack = *pack * weight);
    }
}

/// The mean square of the pressure's amplitude in each cell of a batch, from one of its harmonics.
pub(crate) fn pressure_squares(layout: &Layout, batch: &Batch, u: &[Pack]) -> Pack {
    let modes = batch.degree.space_modes(layout.dimension());
    u.chunks(batch.instant.len()).fold(Pack::ZERO, |sum, part| sum + layout.space.forms.dense.squares(&part[..modes]))
}
