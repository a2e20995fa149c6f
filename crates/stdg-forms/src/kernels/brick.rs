//! The linear terms on cells along the axes, where each direction acts on lines of coefficients by itself.

use super::line::{derivative, ends, entry, lift, test_with_slopes};
use super::{Cells, Cube, Kernel, Operands, Square, rolled};
use crate::basis::{MAX_MODES, TIME_DERIVATIVE};
use crate::flux::Flux;
use crate::simd::{Lanes, Mixer, vectorized};
use crate::state::array;

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    /// Completes mode `a` in time: `out = scale · (terms + M ∂t u + the start of the slab + out if it has terms)`.
    #[inline(always)]
    pub(super) fn finish(
        cells: &Cells,
        (u, a): (&[[Cube<T, N, Z>; C]], usize),
        terms: &[Cube<T, N, Z>; C],
        has_terms: bool,
        out: &mut [Cube<T, N, Z>; C],
    ) {
        let modes = u.len().min((MAX_MODES + 1) / T::MODES);
        let mut in_time = [Mixer::<T>::new(&TIME_DERIVATIVE, [a, 0]); MAX_MODES + 1];
        for b in 1..modes {
            in_time[b] = Mixer::new(&TIME_DERIVATIVE, [a, b]);
        }
        let rates = [cells.model.alpha, cells.model.epsilon].map(|mass| mass * cells.inverse_step);
        for c in rolled(C) {
            let rate = T::splat(rates[c.min(1)]);
            let scale = T::load(&cells.scale[c.min(1)]);
            for line in rolled(N * Z) {
                let mut sum = [T::splat(0.0); N];
                for b in 0..modes {
                    sum = array!(|i| in_time[b].onto(sum[i], u[b][c].as_flattened()[line][i]));
                }
                let terms = &terms[c].as_flattened()[line];
                let out = &mut out[c].as_flattened_mut()[line];
                for i in 0..N {
                    out[i] = if has_terms { terms[i] + out[i] } else { terms[i] }.plus(rate, sum[i]) * scale;
                }
            }
        }
    }

    pub(super) fn brick<const LOSSY: bool>(
        cells: &Cells,
        inverse_widths: [f64; 3],
        (u, outside): Operands<T, C, N, Z>,
        has_terms: bool,
        out: &mut [[Cube<T, N, Z>; C]],
    ) {
        let modes = u.len();
        let parts = 1 + usize::from(LOSSY);
        vectorized! {
            for a in 0..modes {
                let mut terms = [[[[T::splat(0.0); N]; N]; Z]; C];
                let trace = |face: usize| [&outside[face * parts * modes + a], &outside[((face + 1) * parts - 1) * modes + a]];
                Self::add_axis::<0, LOSSY>(cells, inverse_widths[0], (&u[a], a), [trace(0), trace(1)], &mut terms);
                Self::add_axis::<1, LOSSY>(cells, inverse_widths[1], (&u[a], a), [trace(2), trace(3)], &mut terms);
                if D == 3 {
                    Self::add_axis::<2, LOSSY>(cells, inverse_widths[2], (&u[a], a), [trace(4), trace(5)], &mut terms);
                }
                Self::finish(cells, (u, a), &terms, has_terms, &mut out[a]);
            }
        }
    }

    /// Adds the derivatives along one axis and its two faces. `outside[side]` holds values and slopes.
    #[inline(always)]
    fn add_axis<const AXIS: usize, const LOSSY: bool>(
        cells: &Cells,
        inverse_width: f64,
        (u, mode): (&[Cube<T, N, Z>; C], usize),
        outside: [[&[Square<T, N, Z>; C]; 2]; 2],
        terms: &mut [Cube<T, N, Z>; C],
    ) {
        let zero = T::splat(0.0);
        let fluxes = [Self::flux(cells, 2 * AXIS), Self::flux(cells, 2 * AXIS + 1)];
        let model = *cells.model;
        let impedance = cells.impedance;
        let symmetry = cells.symmetry;
        for t in rolled(Z) {
            for s in rolled(N) {
                T::prefetch(cells.ahead[AXIS], ((mode * Z + t) * N + s) * C * N, C * N);
                // Everything about one component on this line: its derivative and its jumps at both ends.
                macro_rules! examine {
                    ($c:expr) => {{
                        let mut line = [zero; N];
                        for i in 0..N {
                            line[i] = entry!(u[$c], i, s, t);
                        }
                        let [left, right] = ends(&line, N);
                        (derivative(&line), [outside[0][0][$c][t][s] - left, outside[1][0][$c][t][s] - right])
                    }};
                }
                // Adds to `line` and `flux` of one component its diffusion, and all that to `terms`.
                macro_rules! finish {
                    ($c:expr, $held:expr, $examined:expr, $line:expr, $flux:expr) => {{
                        let (slope, jump): ([T; N], [T; 2]) = $examined;
                        let mut line: [T; N] = $line;
                        let mut flux: [T; 2] = $flux;
                        if LOSSY {
                            let inside = ends(&slope, N - 1);
                            let mut tilt = [zero; 2];
                            for side in 0..2 {
                                let face = &fluxes[side];
                                let normal = [-1.0, 1.0][side];
                                let slopes = (inside[side] * inverse_width)
                                    .plus(face.outside_inverse_width, outside[side][1][$c][t][s]);
                                flux[side] = flux[side]
                                    .plus(-face.diffusion[$held], face.penalized(slopes * normal, jump[side]));
                                tilt[side] = face.diffusion[$held] * (symmetry * inverse_width * normal) * jump[side];
                            }
                            let mut gradient = slope;
                            for i in 0..N - 1 {
                                gradient[i] = slope[i] * (model.diffusion($c) * inverse_width);
                            }
                            lift(tilt, &mut gradient, N - 1);
                            test_with_slopes(gradient, &mut line);
                        }
                        lift(flux, &mut line, N);
                        for i in 0..N {
                            entry!(terms[$c], i, s, t).gain(inverse_width, line[i]);
                        }
                    }};
                }
                let p = examine!(0);
                let v = examine!(AXIS + 1);
                let w = [fluxes[0].upwind(p.1[0], -v.1[0]), fluxes[1].upwind(p.1[1], v.1[1])];
                finish!(0, 0, p, v.0, w);
                finish!(AXIS + 1, 1, v, p.0, [w[0] * impedance, w[1] * -impedance]);
                if LOSSY {
                    for other in 1..D {
                        let c = (AXIS + other) % D + 1;
                        finish!(c, 2, examine!(c), [zero; N], [zero; 2]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn flux(cells: &Cells, face: usize) -> Flux<T> {
        Flux::from_fn(
            #[inline(always)]
            |field| T::load(&field(cells.fluxes[face])),
        )
    }
}
