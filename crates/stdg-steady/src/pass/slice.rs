//! The iteration on one slice: the nonlinear terms of its cells, and their linear response to those, in turn.

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_forms::Layout;
use stdg_tensor::{LANES, Pack};

use super::stiffness::Shortening;
use super::{Field, Passes};
use crate::chord::{self, Wave};
use crate::inverses::{ChordExchange, ChordWanted};
use crate::mixing::Mixing;
use crate::pieces;

// These are tuned on the bowls of `docs/shocks.md`. They change a result only within the tolerance.
/// The iteration reduces its change by this factor.
const REDUCTION: f64 = 0.03;
/// The earlier iterations that Anderson mixing combines.
pub(crate) const MIXED_IN_SLICE: usize = 12;
/// A slice that needs more iterations is left to the next pass.
const MOST_ITERATIONS: usize = 80;
/// The sweeps through a slice in each iteration. What they leave undone damps the change of a pass in every slice, so
/// with 2 a long beam needs twice the passes.
const SWEEPS: usize = 6;
/// A cell keeps its load until it has changed by this much of its share of the target. Only the few cells around a
/// shock need many iterations.
const STALE: f64 = 0.3;

/// An own cell of the slice.
struct Member {
    cell: usize,
    /// The right-hand side, and the chords that its nonlinear terms are of.
    load: Vec<Pack>,
    loaded_at: Vec<Pack>,
    /// For each chord of the load, the lanes that are not zero.
    loaded_lanes: Vec<[bool; LANES]>,
    /// The waves that the load alone sends out.
    emission: Vec<Wave>,
    /// For each chord, the squares of the norms of waves that are too faint to matter.
    faint: Vec<Pack>,
    shortening: Shortening,
}

/// The chords `u` of an own cell, times the weights with which their plain norm is the root of their energy.
fn weighted(layout: &Layout, cell: usize, u: &[Pack]) -> Vec<Pack> {
    let (index, lane) = layout.batch_of(cell);
    let batch = &layout.batches[index];
    let weights = layout.weights(batch).energy.map(|weight| Pack([weight.0[lane]; LANES]));
    let mut weighted = vec![Pack::ZERO; u.len()];
    for (weighted, u) in weighted.chunks_mut(batch.instant.len()).zip(u.chunks(batch.instant.len())) {
        layout.space.forms.dense.add_weighted(weighted, &weights, 1.0, u, batch.degree.space_modes(layout.dimension()));
    }
    weighted
}

impl Passes {
    /// Collective. Solves slice `number`, until its change is `enough`. Returns the last change.
    pub fn solve_slice(&mut self, field: &Field, number: usize, enough: f64) -> f64 {
        let layout = &*field.operator.layout;
        let dense = layout.space.forms.dense;
        let cells_in_slice = layout.space.part.mesh().cells() as f64 / self.slices.len() as f64;
        let mut members: Vec<_> =
            self.slices[number].clone().into_iter().map(|cell| self.member(field, cell)).collect();
        let before: Vec<_> = members.iter().map(|member| member.loaded_at.clone()).collect();
        let mut mixing = Mixing::new(dense, MIXED_IN_SLICE);
        let mut target = enough;
        let mut iteration = 0;
        loop {
            self.sweep(field, number, &members);
            let mut steps = Vec::new();
            let mut residual = Vec::new();
            for member in &members {
                let response = self.respond(field, member);
                let mut step = std::mem::replace(&mut self.chords[member.cell], response);
                pieces::subtract_from(dense, &self.chords[member.cell], &mut step);
                residual.push(weighted(layout, member.cell, &step));
                steps.push(step);
            }
            let change = field.ranks.sum([pieces::dot(dense, &residual, &residual)])[0].sqrt();
            iteration += 1;
            self.iterations += 1;
            if iteration == 1 {
                target = enough.max(REDUCTION * change);
            }
            if change <= target || !change.is_finite() || iteration == MOST_ITERATIONS {
                tracing::trace!(iteration, target, change, "a slice");
                for (Member { cell, .. }, before) in members.into_iter().zip(before) {
                    self.frozen[cell] = Vec::new();
                    self.changes[cell] = self.change_since(layout, cell, before);
                }
                return change;
            }

            // The first step takes up what has changed behind the slice, which tells little about the way ahead.
            for (member, step) in members.iter_mut().zip(&steps) {
                let u = &mut self.chords[member.cell];
                if iteration == 1 {
                    member.shortening = self.shorteners.of_cell(layout, &self.period, member.cell, u);
                } else {
                    member.shortening.apply(step, u);
                }
            }
            if iteration > 1 {
                self.mix(field, &members, &mut mixing, residual);
            }
            for member in &mut members {
                self.renew_load(field, member, STALE * target / cells_in_slice.sqrt());
            }
        }
    }

    /// With the load that the cell had before the pass.
    fn member(&mut self, field: &Field, cell: usize) -> Member {
        let space = &field.operator.layout.space;
        let faint = |chord: usize| Pack::from_fn(|lane| self.faint(space, cell, chord::harmonic(chord, lane)).powi(2));
        let mut member = Member {
            cell,
            faint: (0..chord::count(self.period.harmonics)).map(faint).collect(),
            load: std::mem::take(&mut self.loads[cell]),
            loaded_at: self.chords[cell].clone(),
            loaded_lanes: Vec::new(),
            emission: Vec::new(),
            shortening: Shortening::default(),
        };
        self.emit(field, &mut member);
        member
    }

    /// The [weighted] change of an own cell since it had the chords `before`.
    fn change_since(&self, layout: &Layout, cell: usize, mut before: Vec<Pack>) -> Vec<Pack> {
        pieces::subtract_from(layout.space.forms.dense, &self.chords[cell], &mut before);
        weighted(layout, cell, &before)
    }

    /// Finds the load of a cell anew, unless the cell has changed by less than `stale` since the last time.
    fn renew_load(&mut self, field: &Field, member: &mut Member, stale: f64) {
        let layout = &*field.operator.layout;
        let change = self.change_since(layout, member.cell, member.loaded_at.clone());
        if layout.space.forms.dense.squares(&change).sum() <= stale * stale {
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

    /// Collective. Sweeps to and fro through slice `number`.
    fn sweep(&mut self, field: &Field, number: usize, members: &[Member]) {
        let space = &field.operator.layout.space;
        let mesh = space.part.mesh();
        let sweeps = if mesh.is_box() && mesh.cells() as usize == self.slices.len() { 1 } else { SWEEPS };
        let mut outgoing = self.silence.clone();
        for sweep in (0..sweeps).rev() {
            for chord in 0..chord::count(self.period.harmonics) {
                for step in 0..members.len() {
                    // The last sweep follows the beam.
                    let member = &members[if sweep % 2 == 0 { step } else { members.len() - 1 - step }];
                    let place = (member.cell, chord);
                    let Some(needed) = self.needed(field, member, chord) else {
                        self.waves.send(field.network, place, None);
                        continue;
                    };
                    let entries = field.network.of_cell(member.cell).len();
                    let outgoing = &mut outgoing[..entries];
                    let incoming = self.waves.of(field.network, member.cell, chord).unwrap_or(&self.silence[..entries]);
                    let exchange = ChordExchange { incoming, load: None, wanted: ChordWanted::Outgoing(outgoing) };
                    self.inverses.solve(field.cells(), place, needed, exchange);
                    if let Some(emission) = member.emission.get(chord::range(chord, entries)) {
                        space.forms.dense.add_scaled(cast_slice_mut(outgoing), 1.0, cast_slice(emission));
                    }
                    self.waves.send(field.network, place, Some(outgoing));
                    self.ahead.answer(field.network, &mut self.waves, place, outgoing);
                }
            }
            self.waves.exchange(field.ranks, field.network, number);
        }
    }

    /// The chords that a cell has under its load and its incoming waves.
    fn respond(&mut self, field: &Field, member: &Member) -> Vec<Pack> {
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

    /// Collective. Mixes the chords of a slice. The waves between its cells are a part of its state too.
    fn mix(&mut self, field: &Field, members: &[Member], mixing: &mut Mixing, residual: Vec<Vec<Pack>>) {
        let mut state = vec![Vec::new(); 2 * members.len()];
        let mut swap = |state: &mut [Vec<Pack>]| {
            for (member, [u, waves]) in members.iter().zip(state.as_chunks_mut().0) {
                std::mem::swap(u, &mut self.chords[member.cell]);
                std::mem::swap(waves, &mut self.waves.incoming[member.cell]);
            }
        };
        swap(&mut state);
        mixing.mix(field.ranks, &mut state, residual);
        swap(&mut state);
    }
}
