//! Publishing traces, and gathering those of a batch's neighbors.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_kernels::Traced;
use stdg_mesh::Face;
use stdg_tensor::{Degree, LANES, Pack};

use super::Layout;
use super::links::{Patch, Source};
use crate::batch::Precision;

impl Layout {
    /// The packs in a vector of traces.
    pub fn traces_len(&self, precision: Precision) -> usize {
        self.links.lengths[precision as usize]
    }

    /// Writes the traces of `u` that other batches or ranks read.
    pub fn publish(&self, u: &[Pack], traces: &mut [Pack]) {
        // The vector may have served another layout.
        traces[..self.links.spare].fill(Pack::ZERO);
        self.reached().for_each(|(batch, _)| self.publish_batch(batch, Precision::Double, u, traces));
    }

    /// Like [`Self::publish`], for one batch.
    #[inline]
    pub fn publish_batch(&self, index: usize, precision: Precision, u: &[Pack], traces: &mut [Pack]) {
        for (face, starts) in &self.links.duties[index].published {
            let batch = &self.batches[index];
            let first = 2 * self.links.spare;
            let trace = first..first + batch.parts * precision.degree(batch.degree).trace_len(self.dimension());
            precision.kernels(batch).trace(*face, &u[precision.range(batch)], &mut traces[trace.clone()]);
            self.space.forms.dense.scatter(trace, &starts[precision as usize], traces);
        }
    }

    /// What batch `index` will be the first to read of `u`, of another vector and of the traces.
    #[inline]
    pub(crate) fn ahead<'a>(
        &'a self,
        index: usize,
        precision: Precision,
        u: Traced<'a>,
        also: &'a [Pack],
    ) -> [&'a [Pack]; 3] {
        let Some((batch, duties)) = self.batches.get(index).zip(self.links.duties.get(index)) else { return [&[]; 3] };
        let rows = precision.range(batch);
        let edge = duties.leading_edge[precision as usize];

        let traces = &u.traces[duties.collected[precision as usize].clone()];
        [&u.values[edge..][..rows.len()], also.get(rows).unwrap_or_default(), traces]
    }

    fn numbers(&self, source: &Source, precision: Precision) -> Range<usize> {
        let start = source.starts[precision as usize] as usize * LANES;
        start..start + source.parts * precision.degree(source.degree).trace_len(self.dimension())
    }

    /// Appends to `message` the published traces that the rank at `border` needs.
    pub fn pack_border(&self, border: usize, precision: Precision, traces: &[Pack], message: &mut Vec<f64>) {
        for source in &self.links.exchanges[border].sent {
            message.extend_from_slice(&cast_slice(traces)[self.numbers(source, precision)]);
        }
    }

    /// The length of the message from `border`.
    pub fn message_len(&self, border: usize, precision: Precision) -> usize {
        self.links.exchanges[border].received.iter().map(|source| self.numbers(source, precision).len()).sum()
    }

    /// Fills in the traces of the ghosts at `border`.
    pub fn unpack_border(&self, border: usize, precision: Precision, mut message: &[f64], traces: &mut [Pack]) {
        for numbers in self.links.exchanges[border].received.iter().map(|source| self.numbers(source, precision)) {
            let (trace, rest) = message.split_at(numbers.len());
            cast_slice_mut(traces)[numbers].copy_from_slice(trace);
            message = rest;
        }
    }

    /// Fills `out` with the neighbors' traces face after face, in the batch's own degree, orientation and parts; zero
    /// on a boundary.
    #[inline]
    pub(crate) fn gather(&self, index: usize, precision: Precision, u: Traced, out: &mut [Pack]) {
        let batch = &self.batches[index];
        let dimension = self.dimension();
        let routes = &self.links.routes[2 * dimension * index..][..2 * dimension];
        let degree = precision.degree(batch.degree);
        precision.kernels(batch).gather(routes, &self.links.turns, u, [degree.time_modes(), batch.parts], out);
        for patch in self.patches(index) {
            let length = batch.parts * degree.trace_len(dimension);
            patch.apply(dimension, precision, u.traces, degree, &mut out[patch.face.index() * length..][..length]);
        }
    }

    fn patches(&self, index: usize) -> &[Patch] {
        &self.links.patches[self.links.duties[index].patches.clone()]
    }

    /// The values inside and outside a face, in the highest degree on the face. `spare` has room for a trace.
    pub fn both_sides(&self, index: usize, face: Face, u: Traced, sides: [&mut [Pack]; 2], spare: &mut [Pack]) {
        let batch = &self.batches[index];
        let degree = self.link(index, face).degree;
        let dimension = self.dimension();
        let route = std::slice::from_ref(&self.links.routes[2 * dimension * index + face.index()]);
        let mut padded = |out: &mut [Pack], write: &dyn Fn(&mut [Pack])| {
            if degree == batch.degree {
                return write(out);
            }
            write(&mut spare[..batch.degree.trace_len(dimension)]);
            out.fill(Pack::ZERO);
            batch.degree.common_trace_modes(degree, dimension, |from, to| out[to] = spare[from]);
        };
        let [inside, outside] = sides;
        padded(inside, &|out| batch.kernels.doubles.trace(face, &u.values[batch.slab.clone()], out));
        padded(outside, &|out| {
            batch.kernels.doubles.gather(route, &self.links.turns, u, [batch.degree.time_modes(), 1], out)
        });
        for patch in self.patches(index).iter().filter(|patch| patch.face == face) {
            patch.apply(dimension, Precision::Double, u.traces, degree, outside);
        }
    }
}

impl Patch {
    /// Writes the modes that `out`, whose packs are counted by `degree`, has in common with the source.
    fn apply(&self, dimension: usize, precision: Precision, traces: &[Pack], degree: Degree, out: &mut [Pack]) {
        let Self { source, orientation, opposed, .. } = *self;
        let lane = self.lane % LANES;
        let numbers: &[u64] = cast_slice(&traces[source.starts[precision as usize] as usize..]);
        let out: &mut [[u64; LANES]] = cast_slice_mut(out);
        let other = precision.degree(source.degree);
        let length = degree.trace_len(dimension);
        let shared = other.meet(degree);
        let [theirs, ours] = [other, degree].map(Degree::line_modes);
        let [their_field, our_field] = [theirs, ours].map(|n| if dimension == 3 { n * n } else { n });
        for part in 0..source.parts.min(1 + usize::from(out.len() > length)) {
            let numbers = &numbers[part * other.trace_len(dimension)..];
            let out = &mut out[part * length..];
            for t in 0..if dimension == 3 { shared.line_modes() } else { 1 } {
                for s in 0..shared.line_modes() {
                    // Reversing a coordinate changes the sign of the odd modes.
                    let odd = (orientation.flip[0] && s % 2 == 1) ^ (orientation.flip[1] && t % 2 == 1);
                    let signs = if odd ^ (opposed && part == 1) { precision.signs() } else { 0 };
                    let mode = if orientation.swap { s * theirs + t } else { t * theirs + s };
                    for field in 0..shared.time_modes() * (dimension + 1) {
                        out[field * our_field + t * ours + s][lane] = numbers[field * their_field + mode] ^ signs;
                    }
                }
            }
        }
    }
}
