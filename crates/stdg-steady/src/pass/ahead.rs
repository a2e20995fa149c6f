//! Foresees what the cells of later slices will send back.
//!
//! A plane wave that meets a face at the angle θ has a part in both of the face's waves: the one that comes back is
//! (1 − cos θ)/(1 + cos θ) times the one that leaves. If that stayed as it was before the pass, every oblique face would
//! reflect a part of the change. So it follows the change of the one that leaves, as for a wave along the beam. This is
//! the transmission condition of an optimized Schwarz method. It does nothing once the passes have converged.

use std::ops::Range;

use stdg_forms::Space;
use stdg_mesh::{Across, Face, Point, dot, invert, unit};
use stdg_tensor::{Pack, Real};

use super::slices::Slicing;
use super::waves::Waves;
use crate::chord::{self, Wave};
use crate::network::Network;

/// A face that sends back less than this counts as square to the beam.
const SLIGHT: f64 = 1e-3;

/// An oblique face to a later slice.
struct Mirror {
    /// Among the waves of its cell.
    entries: Range<usize>,
    /// What comes back over what leaves.
    share: f64,
    /// For each chord, what came back before the pass beyond that share.
    rest: Vec<Wave>,
}

/// The mirrors of each own cell.
pub(super) struct Ahead(Vec<Vec<Mirror>>);

/// cos θ at the center of a face, or 0 if the beam comes in there.
fn cosine(space: &Space, cell: usize, face: Face, beam: Point) -> f64 {
    let (_, tangents) = space.part.mapping(cell).evaluate(face.embed(face.side() as f64, [0.5; 2]));
    let normal = unit(invert(tangents).0[face.axis()]).unwrap_or_default();
    (face.sign() * dot(normal, beam)).max(0.0)
}

impl Ahead {
    pub fn new(space: &Space, network: &Network, slicing: &Slicing, beam: Point) -> Self {
        let of_cell = |cell: usize| {
            let mut mirrors = Vec::new();
            let mut end = 0;
            for (face, slot) in network.slots_of(cell) {
                end += slot.len();
                let Across::Cell(other) = space.part.across(cell, face) else { continue };
                if slot.has_slopes || slicing.of_cell(other.cell) <= slicing.of_cell(cell) {
                    continue;
                }
                let cosine = cosine(space, cell, face, beam);
                let share = (1.0 - cosine) / (1.0 + cosine);
                if share > SLIGHT {
                    mirrors.push(Mirror { entries: end - slot.len()..end, share, rest: Vec::new() });
                }
            }
            mirrors
        };
        Self((0..space.part.owned()).map(of_cell).collect())
    }

    /// Whether an own cell has an oblique face to a later slice.
    pub fn concerns(&self, cell: usize) -> bool {
        !self.0[cell].is_empty()
    }

    /// Notes one chord of the waves of a cell before a pass. The chords come in turn, from the first.
    pub fn note(&mut self, (cell, chord): (usize, usize), incoming: &[Wave], outgoing: &[Wave]) {
        for Mirror { entries, share, rest } in &mut self.0[cell] {
            rest.truncate(chord * entries.len());
            let pairs = incoming[entries.clone()].iter().zip(&outgoing[entries.clone()]);
            rest.extend(pairs.map(|(back, out)| [0, 1].map(|part| back[part] - out[part] * *share)));
        }
    }

    /// Sets what comes back to a cell, for one chord of its `outgoing` waves.
    pub fn answer(&self, network: &Network, waves: &mut Waves, (cell, chord): (usize, usize), outgoing: &[Wave]) {
        for Mirror { entries, share, rest } in &self.0[cell] {
            let rest = rest.get(chord::range(chord, entries.len()));
            let back = &mut waves.of_mut(network, cell, chord)[entries.clone()];
            for (i, (back, out)) in back.iter_mut().zip(&outgoing[entries.clone()]).enumerate() {
                let rest = rest.map_or([Pack::ZERO; 2], |rest| rest[i]);
                *back = [0, 1].map(|part| rest[part].plus(out[part], Pack::splat(*share)));
            }
        }
    }
}
