//! The slices of cells across the beam, and the ways of the waves between their cells.

use std::ops::Range;

use rustc_hash::FxHashMap;
use stdg_comm::Group;
use stdg_forms::{Layout, Space};
use stdg_linalg::Complex;
use stdg_mesh::{Across, Face, Point, dot};
use stdg_physics::Period;
use stdg_tensor::{LANES, Pack};

use crate::amplitudes::pressure_squares;
use crate::harmonic::Harmonic;
use crate::network::{Letter, Network, swap};
use crate::stages::Layers;

/// Where the wave in one slot of a cell goes.
enum Destination {
    /// To this place among the incoming waves of another own cell.
    Cell(usize),
    /// Back to this place among its own: it is an inner wave.
    Itself(usize),
    /// To this place in the outbox.
    Rank(usize),
}

/// The waves that a slice shares with one other rank.
struct Post {
    rank: usize,
    /// Places in the outbox.
    sent: Vec<Range<usize>>,
    /// Places among the incoming waves.
    received: Vec<Range<usize>>,
}

/// This rank's part of one slice.
#[derive(Default)]
pub(crate) struct Slice {
    /// In the direction of the beam, as far as that runs along the slice.
    pub cells: Vec<usize>,
    /// Those that hold them.
    pub batches: Vec<usize>,
    posts: Vec<Post>,
}

impl Slice {
    /// The place in `batches` of the one that holds a cell.
    pub fn place_of(&self, layout: &Layout, cell: usize) -> usize {
        self.batches.partition_point(|&index| index < layout.batch_of(cell).0)
    }
}

/// Carries the waves that a cell sends out.
pub(crate) struct Routes {
    /// For each own cell, the length of each slot and where it leads.
    of_cell: Vec<Vec<(usize, Destination)>>,
    /// For each harmonic, the waves for other ranks.
    outboxes: Vec<Vec<Complex>>,
}

/// Collective. For [`Layout::new`]: a number for each cell that keeps a batch within as few slices as fill it.
pub fn slice_groups<'a>(ranks: &Group, space: &'a Space, beam: Point) -> impl Fn(usize) -> u32 + use<'a> {
    let layers = Layers::new(space.part.mesh(), beam);
    let numbers = numbers(ranks, space, &layers);
    let cells_in_slice = space.part.mesh().cells() as f64 / (numbers.end - numbers.start) as f64;
    let together = (LANES as f64 / cells_in_slice).ceil() as i64;
    move |cell| ((layers.of_cell(space, cell) - numbers.start) / together) as u32
}

/// Collective. Those of all slices.
fn numbers(ranks: &Group, space: &Space, layers: &Layers) -> Range<i64> {
    let own = (0..space.part.owned()).map(|cell| layers.of_cell(space, cell));
    let [first, last] =
        ranks.max(own.fold([i64::MIN; 2], |[first, last], number| [first.max(-number), last.max(number)]));
    -first..last + 1
}

/// Collective. All slices in the direction of the beam, and the routes of the waves.
pub(crate) fn cut(
    ranks: &Group,
    layout: &Layout,
    network: &Network,
    beam: Point,
    harmonics: usize,
) -> (Vec<Slice>, Routes) {
    let space = &*layout.space;
    let part = &space.part;
    let layers = Layers::new(part.mesh(), beam);
    let numbers = numbers(ranks, space, &layers);
    let slice_of = |cell: usize| (layers.of_cell(space, cell) - numbers.start) as usize;
    let mut slices: Vec<_> = numbers.clone().map(|_| Slice::default()).collect();
    for cell in 0..part.owned() {
        let slice = &mut slices[slice_of(cell)];
        slice.cells.push(cell);
        slice.batches.push(layout.batch_of(cell).0);
    }
    for slice in &mut slices {
        let place = |cell: usize| (dot(space.center(cell), beam) as f32, space.center(cell));
        slice.cells.sort_by(|&a, &b| place(a).partial_cmp(&place(b)).unwrap_or(std::cmp::Ordering::Equal));
        slice.batches.sort_unstable();
        slice.batches.dedup();
    }

    let entries = |cell: usize, face: Face| {
        let before = network.slots_of(cell).take_while(|(other, _)| *other != face);
        let start = network.of_cell(cell).start + before.map(|(_, slot)| slot.len()).sum::<usize>();
        start..start + network.slots_of(cell).find(|(other, _)| *other == face).map_or(0, |(_, slot)| slot.len())
    };
    let mut in_outbox = FxHashMap::default();
    let mut facing = FxHashMap::default();
    let mut outbox = 0;
    let mut of_cell = Vec::new();
    for cell in 0..part.owned() {
        let mut routes = Vec::new();
        for (face, slot) in network.slots_of(cell) {
            let Across::Cell(other) = part.across(cell, face) else { continue };
            if other.cell < part.owned() {
                routes.push((slot.len(), Destination::Cell(entries(other.cell, other.face).start)));
                continue;
            }
            routes.push((slot.len(), Destination::Rank(outbox)));
            in_outbox.insert((cell, face), outbox..outbox + slot.len());
            facing.insert((other.cell, other.face), entries(cell, face));
            outbox += slot.len();
        }
        let inner = network.inner_slot(cell).map(|slot| slot.len());
        routes.extend(inner.map(|length| (length, Destination::Itself(network.of_cell(cell).end - length))));
        of_cell.push(routes);
    }
    for border in part.borders() {
        let mut posts = FxHashMap::<usize, Post>::default();
        let none = || Post { rank: border.rank, sent: Vec::new(), received: Vec::new() };
        for side in &border.send {
            posts.entry(slice_of(side.0)).or_insert_with(none).sent.push(in_outbox[side].clone());
        }
        for side in &border.receive {
            posts.entry(slice_of(side.0)).or_insert_with(none).received.push(facing[side].clone());
        }
        posts.into_iter().for_each(|(slice, post)| slices[slice].posts.push(post));
    }
    (slices, Routes { of_cell, outboxes: vec![vec![Complex::ZERO; outbox]; harmonics] })
}

impl Routes {
    /// Hands the `outgoing` waves of a cell to its neighbors on this rank, and keeps those for other ranks.
    pub fn send(&mut self, (index, harmonic): (usize, &mut Harmonic), cell: usize, mut outgoing: &[Complex]) {
        for (length, destination) in &self.of_cell[cell] {
            let wave = outgoing.split_off(..*length).expect("the slots add up");
            match *destination {
                Destination::Cell(start) => harmonic.incoming[start..][..*length].copy_from_slice(wave),
                Destination::Rank(start) => self.outboxes[index][start..][..*length].copy_from_slice(wave),
                // Unrelaxed, it could go to and fro for ever.
                Destination::Itself(start) => {
                    harmonic.incoming[start..].iter_mut().zip(wave).for_each(|(old, new)| *old = (*old + new) / 2.0);
                }
            }
        }
    }

    /// Swaps with the neighboring ranks what the cells of a slice have sent.
    pub fn exchange(&self, ranks: &Group, slice: &Slice, harmonics: &mut [Harmonic]) {
        if slice.posts.is_empty() {
            return;
        }
        let letter = |Post { rank, sent, received }: &Post| {
            let pieces = self.outboxes.iter().flat_map(|outbox| sent.iter().flat_map(|range| &outbox[range.clone()]));
            let length: usize = received.iter().map(Range::len).sum();
            Letter { rank: *rank, sent: pieces.copied().collect(), expected: harmonics.len() * length }
        };
        let replies = swap(ranks, slice.posts.iter().map(letter).collect());
        for (post, message) in slice.posts.iter().zip(&replies) {
            let mut rest = &message[..];
            for harmonic in &mut *harmonics {
                for range in &post.received {
                    harmonic.incoming[range.clone()]
                        .copy_from_slice(rest.split_off(..range.len()).expect("the slots add up"));
                }
            }
        }
    }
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

/// Collective. ∫ κ k p dx for the strongest `fundamental` in each slice. A plane wave has a shock once that is 1.
pub(crate) fn shock_distances(ranks: &Group, layout: &Layout, period: &Period, fundamental: &[Pack]) -> f64 {
    let space = &*layout.space;
    let layers = Layers::new(space.part.mesh(), period.beam);
    let numbers = numbers(ranks, space, &layers);
    let mut steps = vec![0.0_f64; numbers.clone().count()];
    for (cell, pressure) in pressures(layout, fundamental).into_iter().enumerate() {
        let model = space.model(cell);
        let rate = model.nonlinearity().abs() * pressure * period.angular(1) / model.speed();
        let step = &mut steps[(layers.of_cell(space, cell) - numbers.start) as usize];
        *step = step.max(rate * layers.length(space, cell));
    }
    ranks.max_each(&mut steps);
    steps.iter().sum()
}
