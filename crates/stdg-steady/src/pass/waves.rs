//! The waves of all harmonics during a pass, and their ways between the cells.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use rustc_hash::FxHashMap;
use stdg_comm::Group;
use stdg_forms::Space;
use stdg_linalg::Complex;
use stdg_mesh::{Across, Face};
use stdg_tensor::{LANES, Pack};

use super::slices::Slicing;
use crate::chord::{self, Wave};
use crate::harmonic::Harmonic;
use crate::network::{Letter, Network, swap};
use crate::pieces;

/// Some of the entries that come into an own cell.
#[derive(Clone)]
struct Inlet {
    cell: usize,
    entries: Range<usize>,
}

/// Where the wave in one slot of a cell goes.
enum Destination {
    /// To another own cell.
    Cell(Inlet),
    /// Back to the cell: it is an inner wave.
    Itself(Range<usize>),
    /// To these entries of the outbox.
    Rank(Range<usize>),
}

/// The waves that a slice shares with one other rank.
struct Post {
    rank: usize,
    /// Places in the outbox.
    sent: Vec<Range<usize>>,
    received: Vec<Inlet>,
}

pub(crate) struct Waves {
    /// For each own cell, the chords of the waves that come into it.
    pub incoming: Vec<Vec<Pack>>,
    /// For each own cell, where each slot leads.
    routes: Vec<Vec<Destination>>,
    /// For each slice.
    posts: Vec<Vec<Post>>,
    /// For each chord, the waves for other ranks.
    outboxes: Vec<Vec<Wave>>,
}

impl Inlet {
    /// Puts one chord of waves here. None stands for zeros.
    fn receive(&self, network: &Network, incoming: &mut [Vec<Pack>], chord: usize, waves: Option<&[Wave]>) {
        let range = chord::range(chord, 2 * network.of_cell(self.cell).len());
        let chords = &mut incoming[self.cell];
        if waves.is_some() {
            pieces::extend(chords, range.end);
        }
        let Some(own) = chords.get_mut(range) else { return };
        overwrite(&mut cast_slice_mut(own)[self.entries.clone()], waves);
    }
}

fn overwrite(old: &mut [Wave], new: Option<&[Wave]>) {
    match new {
        Some(new) => old.copy_from_slice(new),
        None => old.fill([Pack::ZERO; 2]),
    }
}

impl Waves {
    pub fn new(space: &Space, network: &Network, slicing: &Slicing, harmonics: usize) -> Self {
        let part = &space.part;
        let inlet = |cell: usize, face: Face| {
            let before = network.slots_of(cell).take_while(|(other, _)| *other != face);
            let start = before.map(|(_, slot)| slot.len()).sum::<usize>();
            let length = network.slots_of(cell).find(|(other, _)| *other == face).map_or(0, |(_, slot)| slot.len());
            Inlet { cell, entries: start..start + length }
        };
        let mut in_outbox = FxHashMap::default();
        let mut facing = FxHashMap::default();
        let mut outbox = 0;
        let mut routes = Vec::new();
        for cell in 0..part.owned() {
            let mut own = Vec::new();
            for (face, slot) in network.slots_of(cell) {
                let Across::Cell(other) = part.across(cell, face) else { continue };
                if other.cell < part.owned() {
                    own.push(Destination::Cell(inlet(other.cell, other.face)));
                    continue;
                }
                own.push(Destination::Rank(outbox..outbox + slot.len()));
                in_outbox.insert((cell, face), outbox..outbox + slot.len());
                facing.insert((other.cell, other.face), inlet(cell, face));
                outbox += slot.len();
            }
            let end = network.of_cell(cell).len();
            own.extend(network.inner_slot(cell).map(|slot| Destination::Itself(end - slot.len()..end)));
            routes.push(own);
        }
        let mut posts: Vec<_> = (0..slicing.count()).map(|_| Vec::new()).collect();
        for border in part.borders() {
            let mut of_slice = FxHashMap::<usize, Post>::default();
            let none = || Post { rank: border.rank, sent: Vec::new(), received: Vec::new() };
            for side in &border.send {
                of_slice.entry(slicing.of_cell(side.0)).or_insert_with(none).sent.push(in_outbox[side].clone());
            }
            for side in &border.receive {
                of_slice.entry(slicing.of_cell(side.0)).or_insert_with(none).received.push(facing[side].clone());
            }
            of_slice.into_iter().for_each(|(slice, post)| posts[slice].push(post));
        }
        let outboxes = vec![vec![[Pack::ZERO; 2]; outbox]; chord::count(harmonics)];
        Self { incoming: vec![Vec::new(); part.owned()], routes, posts, outboxes }
    }

    /// Takes the waves of the `harmonics`. A cell ends with the last one that is above its `faint(cell, harmonic)`.
    pub fn read(&mut self, network: &Network, harmonics: &[Harmonic], faint: impl Fn(usize, usize) -> f64) {
        for (cell, chords) in self.incoming.iter_mut().enumerate() {
            let range = network.of_cell(cell);
            let of_harmonic = |number: usize| &harmonics[number - 1].incoming[range.clone()];
            let is_loud = |&number: &usize| {
                of_harmonic(number).iter().map(Complex::norm_sqr).sum::<f64>() > faint(cell, number).powi(2)
            };
            let count = chord::count((1..=harmonics.len()).rfind(is_loud).unwrap_or(0));
            chords.clear();
            pieces::extend(chords, count * 2 * range.len());
            for number in 1..=harmonics.len().min(count * LANES) {
                let (chord, lane) = chord::place(number);
                let waves = &mut cast_slice_mut::<_, Wave>(chords)[chord::range(chord, range.len())];
                waves.iter_mut().zip(of_harmonic(number)).for_each(|(wave, &entry)| chord::set(wave, lane, entry));
            }
        }
    }

    /// Gives the waves back to the `harmonics`.
    pub fn write(&self, network: &Network, harmonics: &mut [Harmonic]) {
        for cell in 0..self.incoming.len() {
            for (number, harmonic) in (1..).zip(&mut *harmonics) {
                let (chord, lane) = chord::place(number);
                let entries = &mut harmonic.incoming[network.of_cell(cell)];
                match self.of(network, cell, chord) {
                    Some(waves) => entries.iter_mut().zip(waves).for_each(|(to, wave)| *to = chord::get(wave, lane)),
                    None => entries.fill(Complex::ZERO),
                }
            }
        }
    }

    /// One chord of those that come into an own cell, unless the cell ends before it.
    pub fn of(&self, network: &Network, cell: usize, chord: usize) -> Option<&[Wave]> {
        cast_slice(&self.incoming[cell]).get(chord::range(chord, network.of_cell(cell).len()))
    }

    /// The same to change it. The cell gains the chord if it lacks it.
    pub fn of_mut(&mut self, network: &Network, cell: usize, chord: usize) -> &mut [Wave] {
        let range = chord::range(chord, 2 * network.of_cell(cell).len());
        pieces::extend(&mut self.incoming[cell], range.end);
        cast_slice_mut(&mut self.incoming[cell][range])
    }

    /// Hands one chord of the `outgoing` waves of a cell to its neighbors on this rank, and keeps those for other ranks.
    /// None stands for zeros.
    pub fn send(&mut self, network: &Network, (cell, chord): (usize, usize), mut outgoing: Option<&[Wave]>) {
        let mut next = |length: usize| outgoing.as_mut().and_then(|rest| rest.split_off(..length));
        for destination in &self.routes[cell] {
            match destination {
                Destination::Cell(inlet) => {
                    inlet.receive(network, &mut self.incoming, chord, next(inlet.entries.len()));
                }
                Destination::Rank(entries) => {
                    overwrite(&mut self.outboxes[chord][entries.clone()], next(entries.len()))
                }
                // Unrelaxed, it could go to and fro for ever.
                Destination::Itself(entries) => {
                    let relaxed = next(entries.len()).map(|new| {
                        let old = self.of(network, cell, chord).map(|old| &old[entries.clone()]);
                        let mean =
                            |i: usize, part: usize| (new[i][part] + old.map_or(Pack::ZERO, |old| old[i][part])) * 0.5;
                        (0..new.len()).map(|i| [mean(i, 0), mean(i, 1)]).collect::<Vec<_>>()
                    });
                    let inlet = Inlet { cell, entries: entries.clone() };
                    inlet.receive(network, &mut self.incoming, chord, relaxed.as_deref());
                }
            }
        }
    }

    /// Swaps with the neighboring ranks what the cells of a slice have sent.
    pub fn exchange(&mut self, ranks: &Group, network: &Network, slice: usize) {
        let posts = &self.posts[slice];
        if posts.is_empty() {
            return;
        }
        let letter = |Post { rank, sent, received }: &Post| {
            let pieces = self.outboxes.iter().flat_map(|outbox| sent.iter().flat_map(|range| &outbox[range.clone()]));
            let length: usize = received.iter().map(|inlet| inlet.entries.len()).sum();
            Letter { rank: *rank, sent: pieces.copied().collect(), expected: self.outboxes.len() * length }
        };
        let replies = swap(ranks, posts.iter().map(letter).collect());
        for (post, message) in posts.iter().zip(&replies) {
            let mut rest = &message[..];
            for (chord, inlet) in (0..self.outboxes.len()).flat_map(|c| post.received.iter().map(move |i| (c, i))) {
                let waves = rest.split_off(..inlet.entries.len());
                let waves = waves.filter(|waves| waves.iter().any(|wave| *wave != [Pack::ZERO; 2]));
                inlet.receive(network, &mut self.incoming, chord, waves);
            }
        }
    }
}
