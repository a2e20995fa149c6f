//! The linear terms on cells along the axes, where each direction acts on lines of coefficients by itself.

use stdg_physics::Flux;
use stdg_tensor::simd::{Lanes, Mixer};
use stdg_tensor::{MAX_MODES, array, vectorized};

use crate::cells::{Cells, Prior};
use crate::kernel::{Cube, Kernel, Operands, Square, rolled};
use crate::line::{derivative, ends, entry, lift, test_with_slopes};

/// One component on a line of coefficients.
#[derive(Clone, Copy)]
struct AlongLine<T, const N: usize> {
    /// ∂u/∂ξ.
    slope: [T; N],
    /// Outside minus inside, at both ends.
    jumps: [T; 2],
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    /// Completes mode `a` in time: `out = scale · (terms + M ∂t u + the terms that out has)`.
    #[inline(always)]
    pub(super) fn finish(
        cells: &Cells,
        (u, a): (&[[Cube<T, N, Z>; C]], usize),
        terms: &[Cube<T, N, Z>; C],
        prior: Prior,
        out: &mut [Cube<T, N, Z>; C],
    ) {
        let modes = u.len().min((MAX_MODES + 1) / T::MODES);
        let mut in_time = [Mixer::<T>::new(&cells.time.matrix, [a, 0]); MAX_MODES + 1];
        for b in 1..modes {
            in_time[b] = Mixer::new(&cells.time.matrix, [a, b]);
        }
        let rates = [cells.model.alpha * cells.time.rate, cells.model.epsilon * cells.time.rate];
        for c in rolled(C) {
            let rate = T::splat(rates[c.min(1)]);
            let scale = T::load(&cells.scale[c.min(1)]) * cells.time.duration;
            for line in rolled(N * Z) {
                let mut sum = [T::splat(0.0); N];
                for b in 0..modes {
                    sum = array!(|i| in_time[b].onto(sum[i], u[b][c].as_flattened()[line][i]));
                }
                let terms = &terms[c].as_flattened()[line];
                let out = &mut out[c].as_flattened_mut()[line];
                for i in 0..N {
                    out[i] =
                        if prior == Prior::Terms { terms[i] + out[i] } else { terms[i] }.plus(rate, sum[i]) * scale;
                }
            }
        }
    }

    pub(super) fn brick<const LOSSY: bool>(
        cells: &Cells,
        inverse_widths: [f64; 3],
        (u, outside): Operands<T, C, N, Z>,
        prior: Prior,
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
                Self::finish(cells, (u, a), &terms, prior, &mut out[a]);
            }
        }
    }

    /// Adds the derivatives along one axis and its two faces. `outside[side]` holds values and slopes.
    ///
    /// Only p and the velocity along the axis carry a wave along it. The other velocities only diffuse.
    #[inline(always)]
    fn add_axis<const AXIS: usize, const LOSSY: bool>(
        cells: &Cells,
        inverse_width: f64,
        (u, mode): (&[Cube<T, N, Z>; C], usize),
        outside: [[&[Square<T, N, Z>; C]; 2]; 2],
        terms: &mut [Cube<T, N, Z>; C],
    ) {
        let zero = T::splat(0.0);
        let faces = [Self::flux(cells, 2 * AXIS), Self::flux(cells, 2 * AXIS + 1)];
        let model = *cells.model;
        let impedance = cells.impedance;
        let symmetry = cells.symmetry;
        for t in rolled(Z) {
            for s in rolled(N) {
                T::prefetch(cells.ahead[AXIS], ((mode * Z + t) * N + s) * C * N, C * N);
                if D == 2 {
                    T::prefetch(cells.ahead[2], ((mode * D + AXIS) * N + s) * 2 * C, 2 * C);
                }
                macro_rules! along_line {
                    ($c:expr) => {{
                        let mut line = [zero; N];
                        for i in 0..N {
                            line[i] = entry!(u[$c], i, s, t);
                        }
                        let [left, right] = ends(&line, N);
                        let jumps = [outside[0][0][$c][t][s] - left, outside[1][0][$c][t][s] - right];
                        AlongLine { slope: derivative(&line), jumps }
                    }};
                }
                // Adds to the equation of component `c` its wave terms within the line and at its ends, and its
                // diffusion. `held` names what the faces' penalty takes this component for.
                macro_rules! add_equation {
                    ($c:expr, $component:expr, held: $held:ident, within: $within:expr, at_ends: $at_ends:expr) => {{
                        let AlongLine::<T, N> { slope, jumps } = $component;
                        let mut within: [T; N] = $within;
                        let mut at_ends: [T; 2] = $at_ends;
                        if LOSSY {
                            let inside_slopes = ends(&slope, N - 1);
                            // Θ κD [u] n, which ∂z/∂x tests.
                            let mut symmetry_terms = [zero; 2];
                            for side in 0..2 {
                                let face = &faces[side];
                                let normal = [-1.0, 1.0][side];
                                let both_slopes = (inside_slopes[side] * inverse_width)
                                    .plus(face.outside_inverse_width, outside[side][1][$c][t][s]);
                                let penalized = face.penalized(both_slopes * normal, jumps[side]);
                                at_ends[side] = at_ends[side].plus(-face.diffusion.$held, penalized);
                                symmetry_terms[side] =
                                    face.diffusion.$held * (symmetry * inverse_width * normal) * jumps[side];
                            }
                            // D ∂u/∂x, which ∂z/∂x tests too.
                            let mut diffusive_flux = slope;
                            for i in 0..N - 1 {
                                diffusive_flux[i] = slope[i] * (model.diffusion($c) * inverse_width);
                            }
                            lift(symmetry_terms, &mut diffusive_flux, N - 1);
                            test_with_slopes(diffusive_flux, &mut within);
                        }
                        lift(at_ends, &mut within, N);
                        for i in 0..N {
                            entry!(terms[$c], i, s, t).add_scaled(inverse_width, within[i]);
                        }
                    }};
                }
                let p = along_line!(0);
                let v = along_line!(AXIS + 1);
                // The upwind flux is w (1, −Z n), and n is −1 and 1 at the two ends.
                let w = [faces[0].upwind(p.jumps[0], -v.jumps[0]), faces[1].upwind(p.jumps[1], v.jumps[1])];
                add_equation!(0, p, held: pressure, within: v.slope, at_ends: w);
                add_equation!(AXIS + 1, v, held: normal, within: p.slope, at_ends: [w[0] * impedance, w[1] * -impedance]);
                if LOSSY {
                    for other in 1..D {
                        let c = (AXIS + other) % D + 1;
                        add_equation!(c, along_line!(c), held: tangential, within: [zero; N], at_ends: [zero; 2]);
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
