//! Where each batch finds the traces of its neighbors.
//!
//! If they sit in the same lanes of one batch, it reads that batch. Otherwise it collects them from a vector of traces:
//! those of ghosts, and those that own batches publish. A neighbor of another degree is a *patch*, copied by itself.

use std::ops::Range;

use rustc_hash::FxHashMap;
use stdg_kernels::{Origin, Route, Turn};
use stdg_mesh::{Across, Face, Neighbor, Orientation};
use stdg_tensor::{Degree, LANES, Pack};

use crate::batch::Batch;
use crate::distinct::Distinct;
use crate::space::Space;

/// The trace of one cell on one face, which lies in one piece in the vector of traces.
#[derive(Clone, Copy)]
pub(super) struct Source {
    /// Its first pack, for doubles and for pairs.
    pub starts: [u32; 2],
    pub degree: Degree,
    /// 2 with slopes, and 1 without.
    pub parts: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Patch {
    pub face: Face,
    pub lane: usize,
    pub source: Source,
    pub orientation: Orientation,
    /// Whether the neighbor's axis across the face runs against ours.
    pub opposed: bool,
}

/// One face of a batch.
pub struct Link {
    /// The highest degrees on either side, in any lane.
    pub degree: Degree,
    /// Whether some lane lies on the boundary.
    pub touches_boundary: bool,
}

/// What a batch has to do besides following its routes. Places are given for doubles and for pairs.
#[derive(Default)]
pub(super) struct Duties {
    pub patches: Range<usize>,
    /// The faces whose traces it publishes, each with where those of its lanes start.
    pub published: Vec<(Face, [[u32; LANES]; 2])>,
    /// Where it first meets new parts of a vector: the batch among its neighbors that lies furthest on.
    pub leading_edge: [usize; 2],
    /// The published traces that it reads.
    pub collected: [Range<usize>; 2],
}

/// The traces that go to one other rank, and those that come from it.
pub(super) struct Exchange {
    pub sent: Vec<Source>,
    pub received: Vec<Source>,
}

/// The vector of traces starts with three stretches of `spare` packs: zeros for lanes without a neighbor, a bin for
/// the lanes that nobody reads, and room for the trace of one batch.
#[derive(Default)]
pub(super) struct Links {
    /// For each batch, face after face.
    pub links: Vec<Link>,
    pub routes: Vec<Route>,
    pub duties: Vec<Duties>,
    pub turns: Vec<Turn>,
    pub patches: Vec<Patch>,
    /// One for each border.
    pub exchanges: Vec<Exchange>,
    /// The packs in a vector of traces.
    pub lengths: [usize; 2],
    pub spare: usize,
}

struct Builder<'a> {
    space: &'a Space,
    degrees: &'a [Degree],
    batches: &'a [Batch],
    places: &'a [(u32, u8)],
    ghosts: FxHashMap<(usize, Face), Source>,
    turns: Distinct<Turn>,
    links: Links,
}

impl Builder<'_> {
    fn parts(&self, cell: usize) -> usize {
        1 + usize::from(self.space.model(cell).is_lossy())
    }

    /// Room for a trace of `cell`.
    fn allot(&mut self, cell: usize) -> Source {
        let degree = self.degrees[cell];
        let parts = self.parts(cell);
        let starts = self.links.lengths.map(|length| length as u32);
        for (length, degree) in self.links.lengths.iter_mut().zip([degree, degree.paired()]) {
            *length += (parts * degree.trace_len(self.space.forms.dimension)).div_ceil(LANES);
        }
        Source { starts, degree, parts }
    }

    /// A face has one reader, so each is asked for once.
    fn source(&mut self, cell: usize, face: Face) -> Source {
        let Some(&(batch, lane)) = self.places.get(cell) else { return self.ghosts[&(cell, face)] };
        let source = self.allot(cell);
        let bin = self.links.spare as u32;
        let published = &mut self.links.duties[batch as usize].published;
        let index = published.iter().position(|entry| entry.0 == face).unwrap_or_else(|| {
            published.push((face, [[bin; LANES]; 2]));
            published.len() - 1
        });
        (0..2).for_each(|k| published[index].1[k][usize::from(lane)] = source.starts[k]);
        source
    }

    /// The neighbor's batch, if it is in the same lane there and its trace needs no turning.
    fn aligned(&self, lane: usize, face: Face, other: Neighbor<usize>) -> Option<&Batch> {
        let &(index, other_lane) = self.places.get(other.cell)?;
        let straight = other.face == face.opposite() && other.orientation == Orientation::default();
        (straight && usize::from(other_lane) == lane).then(|| &self.batches[index as usize])
    }

    fn link(&mut self, batch: &Batch, face: Face) {
        let across = batch.cells.map(|cell| self.space.part.across(cell, face));
        let mut degree = batch.degree;
        let mut alike = [None; LANES];
        for lane in 0..batch.used {
            let Across::Cell(other) = across[lane] else { continue };
            degree = degree.join(self.degrees[other.cell]);
            if self.degrees[other.cell] == batch.degree && self.parts(other.cell) >= self.parts(batch.cells[0]) {
                alike[lane] = Some(other);
            } else {
                let source = self.source(other.cell, other.face);
                let opposed = face.side() == other.face.side();
                self.links.patches.push(Patch { face, lane, source, orientation: other.orientation, opposed });
            }
        }
        let touches_boundary = across.iter().any(|across| matches!(across, Across::Boundary(_)));
        self.links.links.push(Link { degree, touches_boundary });
        let route = self.route(batch, face, alike);
        self.links.routes.push(route);
    }

    /// To the `neighbors`, and to zero in the other lanes.
    fn route(&mut self, batch: &Batch, face: Face, neighbors: [Option<Neighbor<usize>>; LANES]) -> Route {
        let mut starts = (0..LANES).filter_map(|lane| {
            Some(self.aligned(lane, face, neighbors[lane]?).map(|other| [other.slab.start, other.pairs.start]))
        });
        let Some(first) = starts.next() else { return Route { face, origin: Origin::None, turn: None } };
        let (origin, turns) = match first {
            Some(only) if starts.all(|other| other == first) => {
                (Origin::Batch(only), neighbors[..batch.used].iter().any(Option::is_none))
            }
            _ => {
                let starts = neighbors.map(|other| other.map_or([0; 2], |o| self.source(o.cell, o.face).starts));
                let turned =
                    |o: &Neighbor<usize>| o.orientation != Orientation::default() || o.face.side() == face.side();
                (Origin::Traces([0, 1].map(|k| starts.map(|lane| lane[k]))), neighbors.iter().flatten().any(turned))
            }
        };
        let turn = turns.then(|| {
            let mask = |test: &dyn Fn(Neighbor<usize>) -> bool| Pack(neighbors.map(|o| f64::from(o.is_some_and(test))));
            let sign = |test: &dyn Fn(Neighbor<usize>) -> bool| mask(test).map(|holds| 1.0 - 2.0 * holds);
            let Turn { shares, flips, direction } = Turn {
                shares: [false, true].map(|swap| mask(&|other| other.orientation.swap == swap)),
                flips: [0, 1].map(|k| sign(&|other| other.orientation.flip[k])),
                direction: sign(&|other| other.face.side() == face.side()),
            };
            self.turns.insert(Turn { shares, flips, direction }, &[shares[0], flips[0], flips[1], direction])
        });
        Route { face, origin, turn }
    }
}

impl Links {
    pub fn new(space: &Space, degrees: &[Degree], batches: &[Batch], places: &[(u32, u8)]) -> Self {
        let dimension = space.forms.dimension;
        let spare = batches
            .iter()
            .map(|batch| 2 * batch.degree.trace_len(dimension))
            .max()
            .unwrap_or(0)
            .next_multiple_of(LANES);
        let duties = batches.iter().map(|_| Duties::default()).collect();
        let links = Self { duties, lengths: [3 * spare; 2], spare, ..Self::default() };
        let mut builder =
            Builder { space, degrees, batches, places, ghosts: FxHashMap::default(), turns: Distinct::new(), links };
        for border in space.part.borders() {
            let received: Vec<_> = border.receive.iter().map(|&(ghost, _)| builder.allot(ghost)).collect();
            builder.ghosts.extend(border.receive.iter().copied().zip(received.iter().copied()));
            let sent = border.send.iter().map(|&(cell, face)| builder.source(cell, face)).collect();
            builder.links.exchanges.push(Exchange { sent, received });
        }
        for (index, batch) in batches.iter().enumerate() {
            let first = builder.links.patches.len();
            let before = builder.links.lengths;
            Face::all(dimension).for_each(|face| builder.link(batch, face));
            let Self { routes, duties, patches, lengths, .. } = &mut builder.links;
            let read = routes[index * 2 * dimension..].iter().filter_map(|route| match route.origin {
                Origin::Batch(starts) => Some(starts),
                _ => None,
            });
            duties[index].leading_edge = read.fold([batch.slab.start, batch.pairs.start], Ord::max);
            duties[index].collected = [0, 1].map(|k| before[k]..lengths[k]);
            duties[index].patches = first..patches.len();
        }
        Self { turns: builder.turns.values, ..builder.links }
    }
}
