//! The linear terms on cells of any shape, by collocation at N Gauss points a direction.
//!
//! At those points the mass matrix is diagonal. The space terms are divided by it, which leaves the time terms
//! as they are on a brick.

use stdg_physics::{Jet, State};
use stdg_tensor::simd::Lanes;
use stdg_tensor::{Pack, array, vectorized};

use crate::cells::{Cells, Prior};
use crate::collocation::{Folded, to_modes, to_points};
use crate::kernel::{Cube, Kernel, Operands, Square, rolled};
use crate::line::entry;
use crate::site::{FaceSite, Site};

/// Calls a function for each axis, which it takes as a constant.
macro_rules! each_axis {
    ($function:ident$(::<$lossy:ident>)?($($argument:expr),*)) => {
        Self::$function::<0, $($lossy)?>($($argument),*);
        Self::$function::<1, $($lossy)?>($($argument),*);
        if D == 3 {
            Self::$function::<2, $($lossy)?>($($argument),*);
        }
    };
}

/// One mode in time at the points. Each array first holds u, and then the factors of the same quantity of z.
struct Points<'a, T, const C: usize, const N: usize, const Z: usize> {
    values: &'a mut [Cube<T, N, Z>; C],
    /// ∂/∂ξ_k.
    slopes: &'a mut [[Cube<T, N, Z>; C]],
    /// For each face, the values and the slopes across it.
    faces: &'a mut [[[Square<T, N, Z>; C]; 2]],
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    pub(super) fn mapped<const LOSSY: bool>(
        cells: &Cells,
        sites: &[T::Stored],
        (u, outside): Operands<T, C, N, Z>,
        prior: Prior,
        out: &mut [[Cube<T, N, Z>; C]],
        spare: &mut [Pack],
    ) {
        let modes = u.len();
        let parts = 1 + usize::from(LOSSY);
        let sites_per_face = N * Z * FaceSite::<T, D>::packs(LOSSY);
        let (cubes, squares) = spare.split_at_mut(C * C * N * N * Z);
        vectorized! {
            let (values, slopes) = bytemuck::cast_slice_mut(cubes).split_at_mut(1);
            let (faces, beside) = squares[..6 * D * C * N * Z].split_at_mut(4 * D * C * N * Z);
            let faces = bytemuck::cast_slice_mut(faces);
            let beside = bytemuck::cast_slice_mut(beside);
            let mut points = Points { values: &mut values[0], slopes: &mut slopes[..D], faces };
            let (sites, face_sites) = sites.split_at(N * N * Z * Site::<T, D>::PACKS);
            let paces: [usize; 4] = array!(|k| cells.ahead[k].len().div_ceil(modes * N * N * Z));
            for a in 0..modes {
                each_axis!(evaluate(&u[a], points.values));
                each_axis!(differentiate::<LOSSY>(&mut points));
                Self::volume::<LOSSY>(cells, sites, (a, paces), &mut points);
                for face in rolled(2 * D) {
                    let outside = [&outside[face * parts * modes + a], &outside[((face + 1) * parts - 1) * modes + a]];
                    let sites = &face_sites[face * sites_per_face..][..sites_per_face];
                    Self::face::<LOSSY>(cells, face, sites, outside, &mut points.faces[face], &mut beside[0]);
                }
                each_axis!(test::<LOSSY>(sites, &mut points));
                each_axis!(project(points.values));
                Self::finish(cells, (u, a), points.values, prior, &mut out[a]);
            }
        }
    }

    pub(super) fn divide_by_jacobian(sites: &[T::Stored], terms: &mut [[Cube<T, N, Z>; C]]) {
        vectorized! {
            for terms in terms {
                let mut values = *terms;
                each_axis!(evaluate(terms, &mut values));
                for point in rolled(N * N * Z) {
                    let inverse_jacobian = Site::<T, D>::load(sites, point).inverse_jacobian;
                    for c in 0..C {
                        terms[c].as_flattened_mut().as_flattened_mut()[point] =
                            values[c].as_flattened().as_flattened()[point] * inverse_jacobian;
                    }
                }
                each_axis!(project(terms));
            }
        }
    }

    /// To the points along one axis. The first reads `modes`, and the others go on in `values`.
    #[inline(always)]
    fn evaluate<const AXIS: usize>(modes: &[Cube<T, N, Z>; C], values: &mut [Cube<T, N, Z>; C]) {
        for c in rolled(C) {
            for t in rolled(Z) {
                for s in rolled(N) {
                    let source = if AXIS == 0 { &modes[c] } else { &values[c] };
                    let line = to_points::<T, N>(array!(|i| entry!(source, i, s, t)));
                    for i in 0..N {
                        entry!(values[c], i, s, t) = line[i];
                    }
                }
            }
        }
    }

    /// Back to modes along one axis.
    #[inline(always)]
    fn project<const AXIS: usize>(values: &mut [Cube<T, N, Z>; C]) {
        for c in rolled(C) {
            let cube = &mut values[c];
            for t in rolled(Z) {
                for s in rolled(N) {
                    let line = to_modes::<T, N>(array!(|i| entry!(cube, i, s, t)));
                    for i in 0..N {
                        entry!(cube, i, s, t) = line[i];
                    }
                }
            }
        }
    }

    /// The slopes along one axis, and the traces on its two faces.
    #[inline(always)]
    fn differentiate<const AXIS: usize, const LOSSY: bool>(points: &mut Points<T, C, N, Z>) {
        for c in rolled(C) {
            for t in rolled(Z) {
                for s in rolled(N) {
                    let line = Folded::<T, N>::new(array!(|i| entry!(points.values[c], i, s, t)));
                    let slopes = line.derivative().unfold();
                    let ends = [line.ends::<0>(), line.ends::<1>()];
                    for i in 0..N {
                        entry!(points.slopes[AXIS][c], i, s, t) = slopes[i];
                    }
                    for side in 0..2 {
                        for part in 0..1 + usize::from(LOSSY) {
                            points.faces[2 * AXIS + side][part][c][t][s] = ends[part][side];
                        }
                    }
                }
            }
        }
    }

    /// The adjoint of [`Self::differentiate`], divided by the jacobian and added to the values.
    #[inline(always)]
    fn test<const AXIS: usize, const LOSSY: bool>(sites: &[T::Stored], points: &mut Points<T, C, N, Z>) {
        for t in rolled(Z) {
            for s in rolled(N) {
                let point = |i: usize| [(t * N + s) * N + i, (t * N + i) * N + s, (i * N + t) * N + s][AXIS];
                let inverse_jacobian: [T; N] = array!(|i| Site::<T, D>::load(sites, point(i)).inverse_jacobian);
                for c in rolled(C) {
                    let mut line = Folded::<T, N>::zero();
                    if LOSSY {
                        line = Folded::new(array!(|i| entry!(points.slopes[AXIS][c], i, s, t))).adjoint_derivative();
                        line.lift::<1>(array!(|side| points.faces[2 * AXIS + side][1][c][t][s]));
                    }
                    line.lift::<0>(array!(|side| points.faces[2 * AXIS + side][0][c][t][s]));
                    let line = line.unfold();
                    for i in 0..N {
                        let term = &mut entry!(points.values[c], i, s, t);
                        *term = term.plus(inverse_jacobian[i], line[i]);
                    }
                }
            }
        }
    }

    /// The factors of z over the jacobian, and in a lossy medium the factors of ∂z/∂ξ_k. `paces` are the packs to
    /// fetch ahead at each point.
    #[inline(always)]
    fn volume<const LOSSY: bool>(
        cells: &Cells,
        sites: &[T::Stored],
        (mode, paces): (usize, [usize; 4]),
        points: &mut Points<T, C, N, Z>,
    ) {
        let model = *cells.model;
        for point in rolled(N * N * Z) {
            let site = Site::<T, D>::load(sites, point);
            let done = mode * N * N * Z + point;
            for k in 0..paces.len() {
                T::prefetch(cells.ahead[k], done * paces[k], paces[k]);
            }
            macro_rules! at_point {
                ($cube:expr) => {
                    $cube.as_flattened_mut().as_flattened_mut()[point]
                };
            }
            let value = Self::state(&array!(|c| at_point!(points.values[c])));
            let slopes = array!(|k| Self::state(&array!(|c| at_point!(points.slopes[k][c]))));
            let u = Jet::mapped(value, slopes, &site.metric, site.inverse_radius);
            let mut term = model.wave(&u, site.damping);
            if LOSSY {
                if D == 2 {
                    term.v.0[1] =
                        term.v.0[1].plus(site.inverse_radius * site.inverse_radius * model.zeta, value.v.0[1]);
                }
                for c in 0..C {
                    let flux = u.gradient_of(c) * (site.jacobian * model.diffusion(c));
                    for k in 0..D {
                        at_point!(points.slopes[k][c]) = site.metric[k].dot(flux);
                    }
                }
            }
            for c in 0..C {
                at_point!(points.values[c]) = term.get(c);
            }
        }
    }

    /// The upwind flux and the interior penalty. `outside` has the neighbor's values and slopes as modes.
    #[inline(always)]
    fn face<const LOSSY: bool>(
        cells: &Cells,
        face: usize,
        sites: &[T::Stored],
        outside: [&[Square<T, N, Z>; C]; 2],
        inside: &mut [[Square<T, N, Z>; C]; 2],
        beside: &mut [[[Square<T, N, Z>; C]; 2]; D],
    ) {
        /// Applies `operation` to each line of a square along the face coordinate `tangent`.
        macro_rules! along {
            ($tangent:expr, $square:expr, |$line:ident| $operation:expr) => {{
                let mut square: Square<T, N, Z> = $square;
                for other in rolled(Z) {
                    let $line: [T; N] = if $tangent == 0 { square[other] } else { array!(|i| square[i][other]) };
                    let line = $operation;
                    for i in 0..N {
                        *if $tangent == 0 { &mut square[other][i] } else { &mut square[i][other] } = line[i];
                    }
                }
                square
            }};
        }
        macro_rules! at_points {
            ($modes:expr) => {{
                let square = along!(0, $modes, |line| to_points(line));
                if D == 3 { along!(1, square, |line| to_points(line)) } else { square }
            }};
        }
        let flux = Self::flux(cells, face);
        // The outside's values and slopes across the face, and the slopes of both sides along it.
        let ([values, across], along) = beside.split_first_mut().expect("there is an axis");
        for c in rolled(C) {
            values[c] = at_points!(outside[0][c]);
        }
        for c in rolled(if LOSSY { C } else { 0 }) {
            across[c] = at_points!(outside[1][c]);
            for k in 1..D {
                along[k - 1][0][c] = along!(k - 1, inside[0][c], |line| Folded::new(line).derivative().unfold());
                along[k - 1][1][c] = along!(k - 1, values[c], |line| Folded::new(line).derivative().unfold());
            }
        }
        for point in rolled(N * Z) {
            macro_rules! state {
                ($squares:expr) => {
                    Self::state(&array!(|c| $squares[c].as_flattened()[point]))
                };
            }
            let site = FaceSite::<T, D>::load::<LOSSY>(sites, point);
            let jump = state!(values) - state!(inside[0]);
            let w = flux.upwind(jump.p, site.normal.dot(jump.v));
            let mut term = State { p: w, v: site.normal * (w * -cells.impedance) };
            if let Some(conormals) = site.conormals {
                let mut penalized = jump * flux.penalty;
                penalized = penalized.plus(conormals[0][0], state!(inside[1])).plus(conormals[1][0], state!(across));
                for k in 1..D {
                    penalized = penalized.plus(conormals[0][k], state!(along[k - 1][0]));
                    penalized = penalized.plus(conormals[1][k], state!(along[k - 1][1]));
                }
                term = term - flux.held(penalized, site.normal);
                let symmetry_term = flux.held(jump, site.normal) * (site.jacobian * cells.symmetry);
                for c in 0..C {
                    inside[1][c].as_flattened_mut()[point] = symmetry_term.get(c) * conormals[0][0];
                    for k in 1..D {
                        along[k - 1][0][c].as_flattened_mut()[point] = symmetry_term.get(c) * conormals[0][k];
                    }
                }
            }
            for c in 0..C {
                inside[0][c].as_flattened_mut()[point] = term.get(c) * site.jacobian;
            }
        }
        for c in rolled(if LOSSY { C } else { 0 }) {
            for k in 1..D {
                let terms = along!(k - 1, along[k - 1][0][c], |line| Folded::new(line).adjoint_derivative().unfold());
                for point in 0..N * Z {
                    inside[0][c].as_flattened_mut()[point] += terms.as_flattened()[point];
                }
            }
        }
    }
}
