//! The unknowns of coupled harmonics, and their norm.

use bytemuck::zeroed_vec;
use stdg_comm::Group;
use stdg_forms::{Batch, Extent, Layout, Precision, Traced};
use stdg_newton::{Direction, Halo};
use stdg_tensor::{LANES, Pack};

use crate::chord;

/// All harmonics of a solution, with the traces that the face term reads.
pub(crate) struct Amplitudes {
    /// Of each harmonic.
    pub values: Vec<Vec<Pack>>,
    traces: Vec<Vec<Pack>>,
    halo: Halo,
}

impl Amplitudes {
    /// Zeros.
    pub fn new(layout: &Layout, harmonics: usize) -> Self {
        let zeros = |length: usize| (0..harmonics).map(|_| zeroed_vec(length)).collect();
        let [values, traces] = [layout.len(Extent::Slab), layout.traces_len(Precision::Double)].map(zeros);
        Self { values, traces, halo: Halo::default() }
    }

    /// Brings the traces of a harmonic up to date, but not those of the ghosts.
    pub fn publish_own(&mut self, layout: &Layout, harmonic: usize) {
        layout.publish(&self.values[harmonic - 1], &mut self.traces[harmonic - 1]);
    }

    /// Collective. Those too.
    pub fn publish(&mut self, ranks: &Group, layout: &Layout, harmonic: usize) {
        self.publish_own(layout, harmonic);
        self.halo.exchange(
            (ranks, Direction::Both),
            (layout, Precision::Double),
            &mut self.traces[harmonic - 1],
            |_| (),
        );
    }

    pub fn of(&self, harmonic: usize) -> Traced<'_> {
        Traced { values: &self.values[harmonic - 1], traces: &self.traces[harmonic - 1] }
    }

    /// The [chords](crate::chord) of an own cell.
    pub fn chords(&self, layout: &Layout, cell: usize) -> Vec<Pack> {
        let (index, lane) = layout.batch_of(cell);
        chord::gather(self.values.iter().map(|values| &values[layout.batches[index].slab.clone()]), lane)
    }

    /// Takes the values from the `chords` of each own cell.
    pub fn set_chords(&mut self, layout: &Layout, chords: &[Vec<Pack>]) {
        for batch in &layout.batches {
            for (chord, harmonics) in self.values.chunks_mut(LANES).enumerate() {
                harmonics.iter_mut().for_each(|values| values[batch.slab.clone()].fill(Pack::ZERO));
                for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                    let Some(u) = chords[cell].get(chord::range(chord, batch.slab.len())) else { continue };
                    for (place, values) in harmonics.iter_mut().enumerate() {
                        chord::copy_lane((u, place), (&mut values[batch.slab.clone()], lane));
                    }
                }
            }
        }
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
/// From a chord of a cell, it is that of each harmonic.
pub(crate) fn pressure_squares(layout: &Layout, batch: &Batch, u: &[Pack]) -> Pack {
    let modes = batch.degree.space_modes(layout.dimension());
    u.chunks(batch.instant.len()).fold(Pack::ZERO, |sum, part| sum + layout.space.forms.dense.squares(&part[..modes]))
}

/// The root mean square of the amplitude of a harmonic's pressure in each own cell.
pub(crate) fn pressures(layout: &Layout, u: &[Pack]) -> Vec<f64> {
    let mut pressures = vec![0.0; layout.space.part.owned()];
    for batch in &layout.batches {
        let squares = pressure_squares(layout, batch, &u[batch.slab.clone()]);
        (0..batch.used).for_each(|lane| pressures[batch.cells[lane]] = squares.0[lane].sqrt());
    }
    pressures
}
