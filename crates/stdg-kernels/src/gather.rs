//! The traces of a batch's neighbors, brought into its own lanes.

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_mesh::Face;
use stdg_tensor::simd::Lanes;
use stdg_tensor::{LANES, Pack, array, each_lane, vectorized};

use crate::kernel::{Kernel, Square, rolled, with_axis};

/// A vector together with its traces, those of ghosts included.
#[derive(Clone, Copy)]
pub struct Traced<'a> {
    /// The coefficients.
    pub values: &'a [Pack],
    /// What this rank's batches published and the other ranks sent.
    pub traces: &'a [Pack],
}

/// Where the neighbors across one face are.
pub enum Origin {
    /// Nowhere: the outside is zero.
    None,
    /// Lane for lane in one batch, which starts here in a vector of doubles and in one of pairs.
    Batch([usize; 2]),
    /// Each lane's trace starts here in the vector of traces, for doubles and for pairs.
    Traces([[u32; LANES]; 2]),
}

/// Lane by lane, what turns a neighbor's trace into the cell's own coordinates.
#[derive(Clone, Copy, PartialEq)]
pub struct Turn {
    /// The factors on the trace as it is, and on the trace with its two coordinates exchanged: 0 or 1.
    pub shares: [Pack; 2],
    /// −1 where a coordinate on the face is reversed, which changes the sign of its odd modes.
    pub flips: [Pack; 2],
    /// −1 where the neighbor's axis across the face runs against ours.
    pub direction: Pack,
}

/// How to get the neighbors' traces on one face.
pub struct Route {
    /// The batch's face.
    pub face: Face,
    /// Where the traces are.
    pub origin: Origin,
    /// An index into the layout's turns.
    pub turn: Option<u32>,
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    pub(super) fn gather_faces(
        routes: &[Route],
        turns: &[Turn],
        u: Traced,
        [modes, parts]: [usize; 2],
        out: &mut [Pack],
    ) {
        let length = parts * modes * C * N * Z;
        vectorized! {
            for (index, route) in routes.iter().enumerate() {
                let out: &mut [T] = cast_slice_mut(&mut out[index * length..][..length]);
                match &route.origin {
                    Origin::None => out.fill(T::splat(0.0)),
                    Origin::Batch(starts) => {
                        let u = cast_slice(&u.values[starts[T::MODES - 1]..][..modes * C * N * N * Z]);
                        with_axis!(route.face.axis(), trace_along(-route.face.sign(), u, cast_slice_mut(out)));
                    }
                    Origin::Traces(starts) => collect(&starts[T::MODES - 1], cast_slice(u.traces), out),
                }
                if let Some(turn) = route.turn {
                    Self::turn(&turns[turn as usize], modes * C, cast_slice_mut(out));
                }
            }
        }
    }

    /// The squares from `fields` on are slopes.
    #[inline(always)]
    fn turn(turn: &Turn, fields: usize, squares: &mut [Square<T, N, Z>]) {
        let flips: [T; 2] = array!(|k| T::load(&turn.flips[k]));
        let mut shares: [T; 2] = array!(|k| T::load(&turn.shares[k]));
        for (field, square) in squares.iter_mut().enumerate() {
            if field == fields {
                shares = array!(|k| shares[k] * T::load(&turn.direction));
            }
            let theirs = *square;
            for t in rolled(Z) {
                let sign = if t % 2 == 1 { flips[1] } else { T::splat(1.0) };
                for s in 0..N {
                    let mut mode = theirs[t][s] * shares[0];
                    if D == 3 {
                        mode = mode.plus(shares[1], theirs[s][t]);
                    }
                    square[t][s] = mode * if s % 2 == 1 { sign * flips[0] } else { sign };
                }
            }
        }
    }
}

/// Fills each lane of `out` with the numbers that lie in one piece from its start on.
#[inline(always)]
fn collect<T: Lanes>(starts: &[u32; LANES], traces: &[T], out: &mut [T]) {
    let count = out.len().div_ceil(LANES);
    let lanes = each_lane!(|lane| &traces[starts[lane] as usize..][..count]);
    for (chunk, out) in out.chunks_mut(LANES).enumerate() {
        let packs = T::transpose(each_lane!(|lane| lanes[lane][chunk]));
        each_lane!(|i| if let Some(out) = out.get_mut(i) {
            *out = packs[i];
        });
    }
}
