//! The nonlinear terms, at Gauss points.
//!
//! With `K = 1` field the result is the quadratic term; with `K = 2` it is the derivative at the second.

use bytemuck::{Pod, cast_mut, cast_ref, cast_slice, cast_slice_mut};
use stdg_physics::{Jet, Model, State, Vector};
use stdg_tensor::simd::Lanes;
use stdg_tensor::{MAX_MODES, Quadrature, Rule, array, vectorized};

use crate::cells::{Cells, Geometry};
use crate::kernel::{Cube, Kernel, Square, rolled};
use crate::site::Site;

type Row = [f64; MAX_MODES];

/// Σ_k φ_k(x) entry(k), using φ_0 = 1.
macro_rules! value {
    ($row:expr, |$k:ident| $entry:expr) => {{
        let mut sum = {
            let $k = 0;
            $entry
        };
        for $k in 1..N {
            sum.add_scaled($row[$k], $entry);
        }
        sum
    }};
}

/// Σ_k φ_k′(x) entry(k), using φ_0′ = 0.
macro_rules! slope {
    ($row:expr, |$k:ident| $entry:expr) => {{
        let mut sum = if N > 1 {
            let $k = 1;
            $entry * $row[1]
        } else {
            T::splat(0.0)
        };
        for $k in 2..N {
            sum.add_scaled($row[$k], $entry);
        }
        sum
    }};
}

/// `target += factor · source`, for arrays of any shape.
#[inline(always)]
fn add_scaled<T: Lanes, A: Pod>(target: &mut A, factor: f64, source: &A) {
    let target: &mut [T] = cast_slice_mut(std::slice::from_mut(target));
    let source: &[T] = cast_slice(std::slice::from_ref(source));
    for i in 0..size_of::<A>() / size_of::<T>() {
        target[i].add_scaled(factor, source[i]);
    }
}

/// The value of a series in time at the point whose basis values are `row`. Its entries come in lines of `N`.
#[inline(always)]
fn at_time<T: Lanes, const N: usize>(row: &Row, modes: &[[T; N]], now: &mut [[T; N]]) {
    let lines = now.len();
    let count = (modes.len() / now.len()).min(MAX_MODES);
    for line in rolled(lines) {
        let mut sum = modes[line];
        for a in 1..count {
            add_scaled::<T, _>(&mut sum, row[a], &modes[a * lines + line]);
        }
        now[line] = sum;
    }
}

/// Adds the share of time point `g` to every mode; the first point starts the sums.
#[inline(always)]
fn test_in_time<T: Lanes, const N: usize>(time: &Rule, g: usize, now: &[[T; N]], modes: &mut [[T; N]]) {
    for a in 0..(modes.len() / now.len()).min(MAX_MODES) {
        let mode = &mut modes[a * now.len()..][..now.len()];
        let test = time.tests[g][a];
        for line in rolled(now.len()) {
            let mut sum = if g == 0 { [T::splat(0.0); N] } else { mode[line] };
            add_scaled::<T, _>(&mut sum, test, &now[line]);
            mode[line] = sum;
        }
    }
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    pub(super) fn nonlinear_volume<const K: usize>(
        (cells, quadrature): (&Cells, Quadrature),
        fields: [&[[Cube<T, N, Z>; C]]; K],
        terms: &mut [[Cube<T, N, Z>; C]],
    ) {
        let time = quadrature.rule(terms.len());
        let rule = quadrature.rule(N);
        let values = &rule.values[..];
        let slopes = &rule.slopes[..rule.values.len()];
        let tests = &rule.tests[..rule.values.len()];
        let geometry = match cells.geometry {
            Geometry::Mapped { linear, .. } if quadrature == Quadrature::Reduced => {
                Geometry::Mapped { linear, nonlinear: linear }
            }
            geometry => geometry,
        };
        let medium = (*cells.model, geometry);
        let zero = T::splat(0.0);
        vectorized! {
            let mut now = [[[[[zero; N]; N]; Z]; C]; K];
            let mut sum = [[[[zero; N]; N]; Z]; C];
            // In 3D, the values and the z slopes on one plane of points.
            let mut planes = [[[[[zero; N]; N]; C]; 2]; K];
            for g in 0..time.len() {
                for f in rolled(K) {
                    at_time::<T, N>(&time.values[g], cast_slice(fields[f]), cast_slice_mut(&mut now[f]));
                }
                for z in 0..if D == 3 { values.len() } else { 1 } {
                    for f in rolled(if D == 3 { K } else { 0 }) {
                        for c in rolled(C) {
                            for j in rolled(N) {
                                for i in 0..N {
                                    planes[f][0][c][j][i] = value!(values[z], |k| now[f][c][k][j][i]);
                                    planes[f][1][c][j][i] = slope!(slopes[z], |k| now[f][c][k][j][i]);
                                }
                            }
                        }
                    }
                    let planes = array!(|f| array!(|k| if D == 3 { &planes[f][k] } else { cast_ref(&now[f]) }));
                    let mut tested = [[[zero; N]; N]; C];
                    let out = if D == 3 { &mut tested } else { cast_mut(&mut sum) };
                    Self::nonlinear_plane::<K>(&medium, [values, slopes, tests], planes, z, out);
                    Self::test_last_axis(tests, z, &tested, &mut sum);
                }
                test_in_time::<T, N>(time, g, cast_slice(&sum), cast_slice_mut(terms));
            }
        }
    }

    /// In 3D, adds a plane of points in a cell, or a line on a face, to the modes across it. The first starts the sums.
    #[inline(always)]
    fn test_last_axis<A: Pod>(tests: &[Row], point: usize, tested: &[A; C], sum: &mut [[A; Z]; C]) {
        for c in rolled(if D == 3 { C } else { 0 }) {
            for (line, tested) in cast_slice::<_, [T; N]>(std::slice::from_ref(&tested[c])).iter().enumerate() {
                for k in 0..Z {
                    let sum = &mut cast_slice_mut::<_, [T; N]>(std::slice::from_mut(&mut sum[c][k]))[line];
                    *sum =
                        array!(|i| if point == 0 { T::splat(0.0) } else { sum[i] }
                            .plus(T::splat(tests[point][k]), tested[i]));
                }
            }
        }
    }

    #[inline(always)]
    fn nonlinear_plane<const K: usize>(
        medium: &(Model, Geometry),
        [values, slopes, tests]: [&[Row]; 3],
        planes: [[&[[[T; N]; N]; C]; 2]; K],
        z: usize,
        tested: &mut [[[T; N]; N]; C],
    ) {
        let zero = T::splat(0.0);
        // The values, the y slopes and the z slopes on one line of points.
        let mut lines = [[[[zero; N]; D]; C]; K];
        *tested = [[[zero; N]; N]; C];
        for y in 0..values.len() {
            for f in 0..K {
                for c in 0..C {
                    for i in 0..N {
                        lines[f][c][0][i] = value!(values[y], |j| planes[f][0][c][j][i]);
                        lines[f][c][1][i] = slope!(slopes[y], |j| planes[f][0][c][j][i]);
                        if D == 3 {
                            lines[f][c][2][i] = value!(values[y], |j| planes[f][1][c][j][i]);
                        }
                    }
                }
            }
            let mut line = [[zero; N]; C];
            for x in 0..values.len() {
                let mut samples = [[[zero; C]; C]; K];
                for f in 0..K {
                    for c in 0..C {
                        samples[f][0][c] = value!(values[x], |i| lines[f][c][0][i]);
                        samples[f][1][c] = slope!(slopes[x], |i| lines[f][c][0][i]);
                        for k in 1..D {
                            samples[f][k + 1][c] = value!(values[x], |i| lines[f][c][k][i]);
                        }
                    }
                }
                let term = Self::nonlinear_point(medium, &samples, (z * values.len() + y) * values.len() + x);
                for c in 0..C {
                    for i in 0..N {
                        line[c][i].add_scaled(tests[x][i], term.get(c));
                    }
                }
            }
            for c in 0..C {
                for j in 0..N {
                    add_scaled::<T, _>(&mut tested[c][j], tests[y][j], &line[c]);
                }
            }
        }
    }

    /// `samples[field]` has the values and then the slopes along each reference axis.
    #[inline(always)]
    fn nonlinear_point<const K: usize>(
        (model, geometry): &(Model, Geometry),
        samples: &[[[T; C]; C]; K],
        point: usize,
    ) -> State<T, D> {
        match *geometry {
            Geometry::Brick(inverse_widths) => {
                let u = Self::brick_jet(&samples[0], inverse_widths);
                let w = Self::brick_jet(&samples[K - 1], inverse_widths);
                Self::quadratic::<K>(model, &u, &w)
            }
            Geometry::Mapped { nonlinear, .. } => {
                let site = Site::load(cast_slice(nonlinear), point);
                let u = Self::mapped_jet(&samples[0], &site);
                let w = Self::mapped_jet(&samples[K - 1], &site);
                Self::quadratic::<K>(model, &u, &w) * site.jacobian
            }
        }
    }

    #[inline(always)]
    fn quadratic<const K: usize>(model: &Model, u: &Jet<T, D>, w: &Jet<T, D>) -> State<T, D> {
        if K == 1 { model.nonlinear(u, u.value) } else { model.nonlinear(w, u.value) + model.nonlinear(u, w.value) }
    }

    #[inline(always)]
    pub(super) fn state(components: &[T; C]) -> State<T, D> {
        State::from_fn(|c| components[c])
    }

    #[inline(always)]
    fn brick_jet(samples: &[[T; C]; C], inverse_widths: [f64; 3]) -> Jet<T, D> {
        let mut gradient = [Self::state(&samples[0]); D];
        for k in 0..D {
            gradient[k] = Self::state(&samples[k + 1]) * T::splat(inverse_widths[k]);
        }
        Jet::new(Self::state(&samples[0]), gradient)
    }

    #[inline(always)]
    fn mapped_jet(samples: &[[T; C]; C], site: &Site<T, D>) -> Jet<T, D> {
        let slopes = array!(|k| Self::state(&samples[k + 1]));
        Jet::mapped(Self::state(&samples[0]), slopes, &site.metric, site.inverse_radius)
    }

    pub(super) fn nonlinear_jumps<const K: usize>(
        (model, quadrature): (&Model, Quadrature),
        normals: &[[T; D]],
        fields: [[&[[Square<T, N, Z>; C]]; 2]; K],
        flux: &mut [[Square<T, N, Z>; C]],
    ) {
        let time = quadrature.rule(flux.len());
        let rule = quadrature.rule(N);
        let values = &rule.values[..];
        let tests = &rule.tests[..rule.values.len()];
        let model = *model;
        let zero = T::splat(0.0);
        let normal_stride = usize::from(normals.len() > 1);
        vectorized! {
            let mut now = [[[[[zero; N]; Z]; C]; 2]; K];
            let mut sum = [[[zero; N]; Z]; C];
            // The sum of both sides and the jump, on one line of points.
            let mut lines = [[[[zero; N]; C]; 2]; K];
            for g in 0..time.len() {
                for f in 0..K {
                    for side in 0..2 {
                        let modes = cast_slice(&fields[f][side][..flux.len()]);
                        at_time::<T, N>(&time.values[g], modes, cast_slice_mut(&mut now[f][side]));
                    }
                }
                for t in 0..if D == 3 { values.len() } else { 1 } {
                    for f in 0..K {
                        for c in 0..C {
                            for i in 0..N {
                                let mut sides = [now[f][0][c][0][i], now[f][1][c][0][i]];
                                for j in 1..Z {
                                    sides[0].add_scaled(values[t][j], now[f][0][c][j][i]);
                                    sides[1].add_scaled(values[t][j], now[f][1][c][j][i]);
                                }
                                lines[f][0][c][i] = sides[1] + sides[0];
                                lines[f][1][c][i] = sides[1] - sides[0];
                            }
                        }
                    }
                    let mut line = [[zero; N]; C];
                    for s in 0..values.len() {
                        let mut states = [[Self::state(&[zero; C]); 2]; K];
                        for f in 0..K {
                            for part in 0..2 {
                                states[f][part] = State::from_fn(#[inline(always)] |c| value!(values[s], |i| lines[f][part][c][i]));
                            }
                        }
                        let u = states[0];
                        let w = states[K - 1];
                        let normal = Vector(normals[normal_stride * (t * values.len() + s)]);
                        let mut term = model.nonlinear_face(w[0], u[1], normal);
                        if K == 2 {
                            term = term + model.nonlinear_face(u[0], w[1], normal);
                        }
                        for c in 0..C {
                            for i in 0..N {
                                line[c][i].add_scaled(tests[s][i], term.get(c));
                            }
                        }
                    }
                    Self::test_last_axis(tests, t, &line, &mut sum);
                    if D == 2 {
                        sum = bytemuck::cast(line);
                    }
                }
                test_in_time::<T, N>(time, g, cast_slice(&sum), cast_slice_mut(flux));
            }
        }
    }
}
