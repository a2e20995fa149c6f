//! One cell while its slice is solved.
//!
//! Only the few cells around a shock need many iterations. So a cell remembers its load and its outgoing waves, and finds
//! them anew only once what they follow from has changed enough.

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_forms::Layout;
use stdg_tensor::{Dense, LANES, Pack};

use super::stiffness::Shortening;
use super::{Field, Passes, faintest_wave};
use crate::chord::{self, Wave};
use crate::inverses::{ChordExchange, ChordWanted};
use crate::pieces;

/// An own cell of the slice.
pub(super) struct Member {
    pub cell: usize,
    /// Its chords before the pass.
    pub before: Vec<Pack>,
    pub shortening: Shortening,
    /// A change of this size in the energy's norm is too small to follow.
    stale: f64,
    /// The same for the square of the norm of a chord's waves.
    stale_waves: f64,
    /// The right-hand side, and the chords that its nonlinear terms are of.
    load: Vec<Pack>,
    loaded_at: Vec<Pack>,
    /// For each chord of the load, the lanes that are not zero.
    loaded_lanes: Vec<[bool; LANES]>,
    /// The waves that the load alone sends out.
    emission: Vec<Wave>,
    /// For each chord, the squares of the norms of waves that are too faint to matter.
    faint: Vec<Pack>,
    /// For each chord.
    passages: Vec<Option<Passage>>,
}

/// What a cell without a load has made of some waves.
#[derive(Default)]
struct Passage {
    lanes: [bool; LANES],
    incoming: Vec<Wave>,
    outgoing: Vec<Wave>,
}

/// The weights with which the plain norm of an own cell's p and v is the root of their energy.
fn weights(layout: &Layout, cell: usize) -> [f64; 2] {
    let (index, lane) = layout.batch_of(cell);
    layout.weights(&layout.batches[index]).energy.map(|weight| weight.0[lane])
}

/// The chords `u` of an own cell, times its [`weights`].
pub(super) fn weighted(layout: &Layout, cell: usize, u: &[Pack]) -> Vec<Pack> {
    let batch = &layout.batches[layout.batch_of(cell).0];
    let weights = weights(layout, cell).map(|weight| Pack([weight; LANES]));
    let mut weighted = vec![Pack::ZERO; u.len()];
    for (weighted, u) in weighted.chunks_mut(batch.instant.len()).zip(u.chunks(batch.instant.len())) {
        layout.space.forms.dense.add_weighted(weighted, &weights, 1.0, u, batch.degree.space_modes(layout.dimension()));
    }
    weighted
}

impl Member {
    /// From now on it does not follow a change of `stale` or less, in the energy's norm.
    pub fn set_stale(&mut self, layout: &Layout, stale: f64) {
        self.stale = stale;
        self.stale_waves = faintest_wave(&layout.space, self.cell, stale / weights(layout, self.cell)[0]).powi(2);
    }
}

impl Passes {
    /// With the load that the cell had before the pass.
    pub(super) fn member(&mut self, field: &Field, cell: usize) -> Member {
        let faintest = faintest_wave(&field.operator.layout.space, cell, self.products.negligible);
        let faint = |chord: usize| Pack::from_fn(|lane| (faintest / chord::harmonic(chord, lane) as f64).powi(2));
        let chords = 0..chord::count(self.period.harmonics);
        let mut member = Member {
            cell,
            before: self.chords[cell].clone(),
            shortening: Shortening::default(),
            stale: 0.0,
            stale_waves: 0.0,
            load: std::mem::take(&mut self.loads[cell]),
            loaded_at: self.chords[cell].clone(),
            loaded_lanes: Vec::new(),
            emission: Vec::new(),
            faint: chords.clone().map(faint).collect(),
            passages: chords.map(|_| None).collect(),
        };
        self.emit(field, &mut member);
        member
    }

    /// The [weighted] change of an own cell since it had the chords `before`.
    pub(super) fn change_since(&self, layout: &Layout, cell: usize, mut before: Vec<Pack>) -> Vec<Pack> {
        pieces::subtract_from(layout.space.forms.dense, &self.chords[cell], &mut before);
        weighted(layout, cell, &before)
    }

    /// Finds the load of a cell anew, unless it has hardly changed.
    pub(super) fn renew_load(&mut self, field: &Field, member: &mut Member) {
        let layout = &*field.operator.layout;
        let change = self.change_since(layout, member.cell, member.loaded_at.clone());
        if layout.space.forms.dense.squares(&change).sum() <= member.stale * member.stale {
            return;
        }
        let u = &self.chords[member.cell];
        member.loaded_at.clone_from(u);
        member.load.clone_from(&self.frozen[member.cell]);
        self.products.subtract_in_cell(layout, member.cell, u, &mut member.load);
        self.emit(field, member);
    }

    /// Finds what follows from the load of a cell.
    fn emit(&mut self, field: &Field, member: &mut Member) {
        let layout = &*field.operator.layout;
        let loads = member.load.chunks(layout.batches[layout.batch_of(member.cell).0].slab.len());
        let lanes = |load: &[Pack]| layout.space.forms.dense.squares(load).0.map(|square| square != 0.0);
        member.loaded_lanes = loads.clone().map(lanes).collect();
        let entries = field.network.of_cell(member.cell).len();
        member.emission.resize(loads.len() * entries, [Pack::ZERO; 2]);
        for (chord, load) in loads.enumerate() {
            let wanted = ChordWanted::Outgoing(&mut member.emission[chord::range(chord, entries)]);
            let exchange = ChordExchange { incoming: &self.silence[..entries], load: Some(load), wanted };
            self.inverses.solve(field.cells(), (member.cell, chord), member.loaded_lanes[chord], exchange);
        }
    }

    /// The lanes of a chord that have a load or a wave that matters, unless none has. Most cells have few harmonics.
    fn needed(&self, field: &Field, member: &Member, chord: usize) -> Option<[bool; LANES]> {
        let mut needed = member.loaded_lanes.get(chord).copied().unwrap_or_default();
        if let Some(waves) = self.waves.of(field.network, member.cell, chord) {
            let squares = field.operator.layout.space.forms.dense.squares(cast_slice(waves));
            for (lane, is_needed) in needed.iter_mut().enumerate() {
                *is_needed |= squares.0[lane] > member.faint[chord].0[lane] || squares.0[lane].is_nan();
            }
        }
        needed.contains(&true).then_some(needed)
    }

    /// Sends out one chord of the waves of a cell. `spare` is as long as the silence.
    pub(super) fn pass_on(&mut self, field: &Field, member: &mut Member, chord: usize, spare: &mut [Wave]) {
        let (network, dense) = (field.network, field.operator.layout.space.forms.dense);
        let place = (member.cell, chord);
        let Some(lanes) = self.needed(field, member, chord) else { return self.waves.send(network, place, None) };
        let entries = network.of_cell(member.cell).len();
        let incoming = self.waves.of(network, member.cell, chord).unwrap_or(&self.silence[..entries]);
        let spare = &mut spare[..entries];
        match &mut member.passages[chord] {
            Some(passage) if passage.serves(dense, (lanes, incoming), member.stale_waves, spare) => {
                spare.copy_from_slice(&passage.outgoing);
            }
            stale => {
                let exchange = ChordExchange { incoming, load: None, wanted: ChordWanted::Outgoing(spare) };
                self.inverses.solve(field.cells(), place, lanes, exchange);
                let passage = stale.get_or_insert_default();
                passage.lanes = lanes;
                incoming.clone_into(&mut passage.incoming);
                spare.clone_into(&mut passage.outgoing);
            }
        }
        if let Some(emission) = member.emission.get(chord::range(chord, entries)) {
            dense.add_scaled(cast_slice_mut(spare), 1.0, cast_slice(emission));
        }
        self.waves.send(network, place, Some(spare));
        self.ahead.answer(network, &mut self.waves, place, spare);
    }

    /// The chords that a cell has under its load and its incoming waves.
    pub(super) fn respond(&mut self, field: &Field, member: &Member) -> Vec<Pack> {
        let layout = &*field.operator.layout;
        let length = layout.batches[layout.batch_of(member.cell).0].slab.len();
        let silence = &self.silence[..field.network.of_cell(member.cell).len()];
        let mut u = Vec::new();
        for chord in (0..chord::count(self.period.harmonics)).rev() {
            let Some(needed) = self.needed(field, member, chord) else { continue };
            let range = chord::range(chord, length);
            pieces::extend(&mut u, range.end);
            let exchange = ChordExchange {
                incoming: self.waves.of(field.network, member.cell, chord).unwrap_or(silence),
                load: member.load.get(range.clone()),
                wanted: ChordWanted::Amplitude(&mut u[range]),
            };
            self.inverses.solve(field.cells(), (member.cell, chord), needed, exchange);
        }
        u
    }
}

impl Passage {
    /// Whether it has these lanes, and waves whose squared distance from the `incoming` ones is at most `stale`.
    fn serves(
        &self,
        dense: &dyn Dense,
        (lanes, incoming): ([bool; LANES], &[Wave]),
        stale: f64,
        spare: &mut [Wave],
    ) -> bool {
        spare.copy_from_slice(&self.incoming);
        lanes == self.lanes && dense.subtract_from(cast_slice(incoming), cast_slice_mut(spare)).sum() <= stale
    }
}
