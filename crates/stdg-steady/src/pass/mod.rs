//! A round for steep waves: a *pass* along the beam, which solves one slice after another with its nonlinear terms.
//!
//! Over a shock distance, harmonic n turns by n radians more or less as the pressure changes. Solving for the harmonics
//! under a frozen load therefore diverges, unless the load is frozen over a short way only.
//!
//! A slice takes the echoes from ahead as they are. So each pass starts from the exact linear solves under the load of
//! the last one, which bring the echoes up to date, and only its change is one-way.

mod ahead;
pub(crate) mod inverses;
mod member;
mod slice;
mod slices;
mod stiffness;
mod waves;

use stdg_comm::Group;
use stdg_forms::{Layout, Operator, Space};
use stdg_linalg::Complex;
use stdg_physics::Period;
use stdg_tensor::Pack;

use self::ahead::Ahead;
use self::inverses::{Cells, ChordInverses};
pub(crate) use self::slice::MIXED_IN_SLICE;
use self::slices::Slicing;
pub(crate) use self::slices::shock_distances;
use self::stiffness::Shorteners;
use self::waves::Waves;
use crate::amplitudes::Amplitudes;
use crate::chord::{self, Wave};
use crate::harmonic::Harmonic;
use crate::inverses::{ChordExchange, ChordWanted};
use crate::load::{Load, Loads, lane_of};
use crate::network::Network;
use crate::products::CellProducts;

/// What a pass works on.
pub(crate) struct Field<'a> {
    pub ranks: &'a Group,
    pub operator: &'a Operator,
    pub network: &'a Network,
    pub harmonics: &'a [Harmonic],
}

impl Field<'_> {
    fn cells(&self) -> Cells<'_> {
        Cells { network: self.network, harmonics: self.harmonics }
    }
}

/// Its vectors have the [chords](crate::chord) of each own cell.
pub(crate) struct Passes {
    period: Period,
    /// The own cells of each.
    slices: Vec<Vec<usize>>,
    /// The solution.
    pub chords: Vec<Vec<Pack>>,
    /// The data less the terms on the faces. Those terms hold the jumps to the cells ahead, which a pass has yet to
    /// reach. So they stay as they were before it.
    frozen: Vec<Vec<Pack>>,
    /// The whole load before the pass.
    loads: Vec<Vec<Pack>>,
    /// What the pass has changed. It takes the memory of the last two as the pass goes on.
    changes: Vec<Vec<Pack>>,
    waves: Waves,
    ahead: Ahead,
    /// As many zeros as any cell has waves.
    silence: Vec<Wave>,
    products: CellProducts,
    inverses: ChordInverses,
    shorteners: Shorteners,
    /// Of all slices so far.
    pub iterations: u64,
}

/// The load on one harmonic before a pass.
pub(crate) struct LoadBefore<'a> {
    layout: &'a Layout,
    loads: &'a [Vec<Pack>],
    harmonic: usize,
}

impl Loads for LoadBefore<'_> {
    fn of_cell<'a>(&self, (batch, lane): (usize, usize), numbers: &'a mut Vec<Complex>) -> Option<&'a [Complex]> {
        let batch = &self.layout.batches[batch];
        let (chord, place) = chord::place(self.harmonic);
        lane_of(self.loads[batch.cells[lane]].get(chord::range(chord, batch.slab.len()))?, place, numbers)
    }
}

impl Passes {
    /// Collective.
    pub fn new(ranks: &Group, operator: &Operator, network: &Network, period: Period, captures_shocks: bool) -> Self {
        let layout = &*operator.layout;
        let slicing = Slicing::new(ranks, &layout.space, period.beam);
        let cells = layout.space.part.owned();
        let most_waves = (0..cells).map(|cell| network.of_cell(cell).len()).max().unwrap_or(0);
        Self {
            period,
            slices: slicing.cells(),
            chords: vec![Vec::new(); cells],
            frozen: vec![Vec::new(); cells],
            loads: vec![Vec::new(); cells],
            changes: vec![Vec::new(); cells],
            waves: Waves::new(&layout.space, network, &slicing, period.harmonics),
            ahead: Ahead::new(&layout.space, network, &slicing, period.beam),
            silence: vec![[Pack::ZERO; 2]; most_waves],
            products: CellProducts::new(operator, period, captures_shocks),
            inverses: ChordInverses::new(layout),
            shorteners: Shorteners::default(),
            iterations: 0,
        }
    }

    pub fn slices(&self) -> usize {
        self.slices.len()
    }

    /// Finds the loads before a pass. `amplitudes` hold the same as the chords.
    pub fn find_loads(&mut self, operator: &Operator, data: &[Load], amplitudes: &Amplitudes) {
        let layout = &*operator.layout;
        for (index, batch) in layout.batches.iter().enumerate() {
            let cells = &batch.cells[..batch.used];
            for (lane, &cell) in cells.iter().enumerate() {
                let terms = data.iter().map(|data| &data.0[index][..]);
                self.frozen[cell] = chord::gather(terms, lane);
            }
            self.products.subtract_on_faces((operator, index), (amplitudes, &self.chords), &mut self.frozen);
            for &cell in cells {
                self.loads[cell].clone_from(&self.frozen[cell]);
                self.products.subtract_in_cell(layout, cell, &self.chords[cell], &mut self.loads[cell]);
            }
        }
    }

    /// What [`Self::find_loads`] has found for one harmonic.
    pub fn load<'a>(&'a self, layout: &'a Layout, harmonic: usize) -> LoadBefore<'a> {
        LoadBefore { layout, loads: &self.loads, harmonic }
    }

    /// Takes the waves of the linear solves. From now on a pressure below `negligible` is left out of the nonlinear terms.
    pub fn begin(&mut self, field: &Field, negligible: f64) {
        self.products.negligible = negligible;
        let space = &field.operator.layout.space;
        let faint = |cell: usize, harmonic: usize| faintest_wave(space, cell, negligible) / harmonic as f64;
        self.waves.read(field.network, field.harmonics, faint);
        for cell in 0..self.chords.len() {
            if self.ahead.concerns(cell) {
                self.note_waves(field, cell);
            }
        }
    }

    /// Tells [`Ahead`] the waves of an own cell before the pass.
    fn note_waves(&mut self, field: &Field, cell: usize) {
        let layout = &*field.operator.layout;
        let length = layout.batches[layout.batch_of(cell).0].slab.len();
        let silence = &self.silence[..field.network.of_cell(cell).len()];
        let mut outgoing = silence.to_vec();
        for chord in 0..chord::count(self.period.harmonics) {
            let load = self.loads[cell].get(chord::range(chord, length));
            let incoming = self.waves.of(field.network, cell, chord);
            if chord > 0 && load.is_none() && incoming.is_none() {
                return;
            }
            let incoming = incoming.unwrap_or(silence);
            let exchange = ChordExchange { incoming, load, wanted: ChordWanted::Outgoing(&mut outgoing) };
            self.inverses.solve(field.cells(), (cell, chord), [true; _], exchange);
            self.ahead.note((cell, chord), incoming, &outgoing);
        }
    }

    /// Gives the waves back, for the next linear solves.
    pub fn end(&self, network: &Network, harmonics: &mut [Harmonic]) {
        self.waves.write(network, harmonics);
    }

    /// The change in the latest pass, with the weights of the energy's norm.
    pub fn take_changes(&mut self) -> Vec<Vec<Pack>> {
        self.changes.iter_mut().map(std::mem::take).collect()
    }
}

/// The norm of the waves that bring a cell a tenth of this `pressure`. With diffusion they have other units, and all count.
fn faintest_wave(space: &Space, cell: usize, pressure: f64) -> f64 {
    let area = space.measure(cell) / space.shapes[cell].size;
    if space.model(cell).is_lossy() { 0.0 } else { 0.1 * pressure * (2.0 * area / space.impedance(cell)).sqrt() }
}
