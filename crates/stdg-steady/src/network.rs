//! Where the waves on the faces lie in memory.
//!
//! An inner face has one *slot*. A cell reads there the wave that its neighbor left, and leaves its own in its place.
//! Between two sweeps a slot therefore holds the wave for the earlier of its cells, and those are the unknowns.
//! A brick whose medium varies strongly has one more slot, for its inner wave.

use std::ops::Range;

use bytemuck::Pod;
use rustc_hash::FxHashMap;
use stdg_comm::Group;
use stdg_forms::Layout;
use stdg_linalg::Complex;
use stdg_mesh::{Across, Face};

use crate::stages::Stages;

/// The wave on one face, as `[field][second mode][first mode]` in the coordinates of the cell with the lower number.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    /// Its first entry in a vector of waves.
    start: usize,
    /// Its first row in a vector of rows.
    first_row: u32,
    /// The rows that it takes.
    row_count: u8,
    /// The modes along each direction, which are those that both cells have.
    pub modes: u8,
    /// Whether it holds the values and the slopes of all components, as diffusion needs, and not just the wave.
    pub has_slopes: bool,
    /// Whether it ends a sweep as a copy of another rank's slot, and so is no unknown of this one.
    pub is_copy: bool,
}

impl Slot {
    /// One within this rank and without slopes, which follows `last` in memory.
    fn after(last: Option<&Self>, rows: usize, modes: usize) -> Self {
        Self {
            start: last.map_or(0, |last| last.entries().end),
            first_row: last.map_or(0, |last| last.rows().end as u32),
            row_count: rows as u8,
            modes: modes as u8,
            has_slopes: false,
            is_copy: false,
        }
    }

    pub fn len(&self) -> usize {
        usize::from(self.row_count) * usize::from(self.modes)
    }

    /// Its place in a vector of waves.
    pub fn entries(&self) -> Range<usize> {
        self.start..self.start + self.len()
    }

    /// Its place in a vector of rows.
    #[inline]
    pub fn rows(&self) -> Range<usize> {
        self.first_row as usize..self.first_row as usize + usize::from(self.row_count)
    }
}

/// The slots that pass between this rank and another after one stage, in the order that both use.
struct Handover {
    rank: usize,
    sent: Vec<u32>,
    received: Vec<u32>,
}

/// The own cells that a sweep takes between two exchanges.
pub(crate) struct Stage {
    /// A range of [`Network::order`].
    pub turns: Range<usize>,
    handovers: Vec<Handover>,
}

const NO_SLOT: u32 = u32::MAX;
const INNER: usize = 6;

/// The slots of a rank's cells.
pub(crate) struct Network {
    pub slots: Vec<Slot>,
    /// The own cells in the order of a sweep.
    pub order: Vec<usize>,
    pub stages: Vec<Stage>,
    /// The slot at each face of each own cell, and then its inner one.
    ports: Vec<[u32; 7]>,
    /// Where each own cell starts in a vector that has the slots of one cell after another, and the end of that.
    cell_starts: Vec<usize>,
}

impl Network {
    /// `inner_fields` tells how many fields of each own cell have an inner wave.
    pub fn new(layout: &Layout, stages: &Stages, inner_fields: impl Fn(usize) -> usize) -> Self {
        let space = &*layout.space;
        let part = &space.part;
        let dimension = layout.dimension();
        let stage_of = &stages.of_cell;
        let mut order: Vec<_> = (0..part.owned()).collect();
        order.sort_by_key(|&cell| stage_of[cell]);

        // Slots lie in the order in which a sweep first meets them, so that it reads memory in a few streams.
        let mut slots = Vec::<Slot>::new();
        let mut ports = vec![[NO_SLOT; 7]; part.owned()];
        let mut of_ghosts = FxHashMap::default();
        for (cell, face) in order.iter().flat_map(|&cell| Face::all(dimension).map(move |face| (cell, face))) {
            let Across::Cell(other) = part.across(cell, face) else { continue };
            if ports[cell][face.index()] != NO_SLOT {
                continue;
            }
            let is_remote = other.cell >= part.owned();
            let number = slots.len() as u32;
            ports[cell][face.index()] = number;
            if is_remote {
                of_ghosts.insert((other.cell, other.face), number);
            } else {
                ports[other.cell][other.face.index()] = number;
            }
            let modes = layout.degrees()[cell].meet(layout.degrees()[other.cell]).line_modes();
            let has_slopes = space.model(cell).is_lossy() && space.model(other.cell).is_lossy();
            let fields = if has_slopes { 2 * (dimension + 1) } else { 1 };
            slots.push(Slot {
                has_slopes,
                is_copy: is_remote && stage_of[cell] > stage_of[other.cell],
                ..Slot::after(slots.last(), fields * modes.pow(dimension as u32 - 2), modes)
            });
        }

        for (cell, fields) in order.iter().map(|&cell| (cell, inner_fields(cell))).filter(|(_, fields)| *fields > 0) {
            let modes = layout.degrees()[cell].line_modes();
            ports[cell][INNER] = slots.len() as u32;
            slots.push(Slot::after(slots.last(), fields * modes.pow(dimension as u32 - 1), modes));
        }

        let stage = |stage: u8| {
            let within = |side: &&(usize, Face)| stage_of[side.0] == stage;
            let handovers = part.borders().iter().map(|border| Handover {
                rank: border.rank,
                sent: border.send.iter().filter(within).map(|(cell, face)| ports[*cell][face.index()]).collect(),
                received: border.receive.iter().filter(within).map(|side| of_ghosts[side]).collect(),
            });
            let [first, end] = [stage, stage + 1].map(|stage| order.partition_point(|&cell| stage_of[cell] < stage));
            Stage { turns: first..end, handovers: handovers.collect() }
        };
        let stages = (0..stages.count as u8).map(stage).collect();
        let mut this = Self { slots, order, stages, ports, cell_starts: vec![0] };
        for cell in 0..part.owned() {
            let length: usize = this.all_slots(cell).map(Slot::len).sum();
            this.cell_starts.push(this.cell_starts[cell] + length);
        }
        this
    }

    /// The entries in a vector of waves.
    pub fn len(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.entries().end)
    }

    /// The rows in a vector of rows.
    pub fn rows(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.rows().end)
    }

    /// The inner faces of an own cell, with their slots.
    pub fn slots_of(&self, cell: usize) -> impl Iterator<Item = (Face, &Slot)> + Clone {
        Face::all(3).zip(self.ports[cell]).filter_map(|(face, port)| Some((face, self.slots.get(port as usize)?)))
    }

    /// The slot for the inner wave of an own cell, as `[field][Gauss point]`.
    pub fn inner_slot(&self, cell: usize) -> Option<&Slot> {
        self.slots.get(self.ports[cell][INNER] as usize)
    }

    fn all_slots(&self, cell: usize) -> impl Iterator<Item = &Slot> {
        self.ports[cell].iter().filter_map(|&port| self.slots.get(port as usize))
    }

    /// The place of an own cell in a vector that has the slots of one cell after another.
    pub fn of_cell(&self, cell: usize) -> Range<usize> {
        self.cell_starts[cell]..self.cell_starts[cell + 1]
    }

    /// The length of such a vector.
    pub fn len_by_cell(&self) -> usize {
        self.cell_starts[self.order.len()]
    }

    /// Fills `waves` with the unknowns among the waves that come into each cell.
    pub fn unknowns_of(&self, by_cell: &[Complex], waves: &mut [Complex]) {
        // Backwards, so that the earlier cell of a face writes last.
        for &cell in self.order.iter().rev() {
            self.put(cell, &by_cell[self.of_cell(cell)], waves);
        }
        self.clear_copies(waves);
    }

    /// Reads the slots of a cell, one after another.
    pub fn take(&self, cell: usize, waves: &[Complex], mut own: &mut [Complex]) {
        for slot in self.all_slots(cell) {
            own.split_off_mut(..slot.len()).expect("the slots add up").copy_from_slice(&waves[slot.entries()]);
        }
    }

    /// The reverse of [`Self::take`].
    pub fn put(&self, cell: usize, mut own: &[Complex], waves: &mut [Complex]) {
        for slot in self.all_slots(cell) {
            waves[slot.entries()].copy_from_slice(own.split_off(..slot.len()).expect("the slots add up"));
        }
    }

    /// Makes sure that a norm counts each unknown on one rank only.
    pub fn clear_copies(&self, waves: &mut [Complex]) {
        self.slots.iter().filter(|slot| slot.is_copy).for_each(|slot| waves[slot.entries()].fill(Complex::ZERO));
    }

    /// Swaps with the neighboring ranks what the cells of a stage have left. `place` finds a slot in `vector`.
    pub fn hand_over<T: Pod>(&self, ranks: &Group, stage: &Stage, vector: &mut [T], place: fn(&Slot) -> Range<usize>) {
        let place = |slot: &u32| place(&self.slots[*slot as usize]);
        let letter = |handover: &Handover| {
            let pieces: Vec<_> = handover.sent.iter().map(|slot| &vector[place(slot)]).collect();
            let expected = handover.received.iter().map(|slot| place(slot).len()).sum();
            Letter { rank: handover.rank, sent: pieces.concat(), expected }
        };
        let replies = swap(ranks, stage.handovers.iter().map(letter).collect());
        for (handover, message) in stage.handovers.iter().zip(&replies) {
            let mut rest = &message[..];
            for range in handover.received.iter().map(place) {
                vector[range.clone()].copy_from_slice(rest.split_off(..range.len()).expect("the slots add up"));
            }
        }
    }
}

/// What goes to one other rank, and the length of what comes from it.
pub(crate) struct Letter<T> {
    pub rank: usize,
    pub sent: Vec<T>,
    pub expected: usize,
}

/// Sends the `letters`, and returns what comes from the rank of each.
pub(crate) fn swap<T: Pod>(ranks: &Group, letters: Vec<Letter<T>>) -> Vec<Vec<T>> {
    let mut replies: Vec<_> = letters.iter().map(|letter| vec![T::zeroed(); letter.expected]).collect();
    ranks.exchange(
        letters.iter().filter(|letter| !letter.sent.is_empty()).map(|letter| (letter.rank, &letter.sent[..])),
        letters.iter().zip(&mut replies).map(|(letter, reply)| (letter.rank, &mut reply[..])),
        || (),
    );
    replies
}
