//! The operator on one batch of cells, by sum factorisation, with one SIMD lane a cell.
//!
//! Layouts, the last index fastest, each entry a [`Pack`]:
//!
//! | what | indices |
//! | --- | --- |
//! | cell | time mode, component, z mode, y mode, x mode |
//! | trace | value or ∂/∂ξ_axis, time mode, component, second face mode, first face mode |
//!
//! Space degree and dimension are known at compile time. The time degree only counts outer loops. In sweeps a
//! "time mode" is a pair of them; see [`Lanes`].

mod brick;
mod collocation;
mod dense;
mod gather;
mod line;
mod mapped;
mod nonlinear;
mod relax;
mod site;

use std::marker::PhantomData;

pub use dense::Dense;
pub(crate) use dense::dense;
pub(crate) use gather::{Origin, Route, Turn};
pub(crate) use relax::{Group, Inverse};
pub(crate) use site::{FaceSite, Site};
use stdg_mesh::Face;

use crate::basis::{Degree, Quadrature};
use crate::flux::Flux;
use crate::layout::Traced;
use crate::model::Model;
use crate::simd::{ForLanes, Lanes, Pack, Simd, vectorized};

/// The geometry of a batch, as the kernels read it.
#[derive(Clone, Copy)]
pub(crate) enum Geometry<'a> {
    /// Equal cells along the axes, with these 1/h.
    Brick([f64; 3]),
    /// [`Site`]s at the points of the linear rule followed by [`FaceSite`]s face by face, and [`Site`]s at the points
    /// of the nonlinear rule. For pairs they are in single precision.
    Mapped { linear: &'a [Pack], nonlinear: &'a [Pack] },
}

/// What the kernels know of a batch.
pub(crate) struct Cells<'a> {
    pub model: &'a Model,
    pub impedance: f64,
    /// 1/τ.
    pub inverse_step: f64,
    /// Θ.
    pub symmetry: f64,
    /// τ √(|K|/M) for p and for v.
    pub scale: &'a [Pack; 2],
    pub geometry: Geometry<'a>,
    pub fluxes: [&'a Flux<Pack>; 6],
    /// What the next batch will read first. Fetching it while computing hides the wait for memory.
    pub ahead: [&'a [Pack]; 4],
}

/// What lies inside and what lies outside.
pub(crate) type Sides<'a> = [&'a [Pack]; 2];

/// The kernels of one dimension, space degree and instruction set that exist in both precisions.
///
/// A *term* is an integral against each test function, divided by τ|K|.
pub(crate) trait LinearKernels {
    /// The values on a face, and the slopes too if `trace` has room for them.
    fn trace(&self, face: Face, u: &[Pack], trace: &mut [Pack]);

    /// The neighbors' traces, one route after another. `sizes` are the modes in time, and 2 with slopes or else 1.
    fn gather(&self, routes: &[Route], turns: &[Turn], u: Traced, sizes: [usize; 2], out: &mut [Pack]);

    /// `out = scale · (linear terms + out)`, where `out` counts as zero unless it `has_terms`.
    /// `sides` are the cells' unknowns, and their neighbors' traces with slopes if the medium is lossy.
    fn linear(&self, cells: &Cells, sides: Sides, has_terms: bool, out: &mut [Pack], spare: &mut [Pack]);
}

/// Those for pairs of modes in single precision.
pub(crate) trait PairKernels: LinearKernels {
    /// The rows in a tile of a [`Group`].
    fn tile(&self) -> usize;

    /// Adds to `u` the inverse times `defect[0] − defect[1]`. Returns the sum of the squares of the scaled step.
    fn correct(&self, inverse: &Inverse, defect: [&[Pack]; 2], u: &mut [Pack], spare: &mut [Pack]) -> f64;
}

/// Those in double precision.
pub(crate) trait Kernels: LinearKernels {
    /// Adds the terms of `flux` on a face to those of the cell.
    fn lift(&self, face: Face, flux: &[Pack], terms: &mut [Pack]);

    /// The terms of N(u, u), or with `about` = w of N(w, u) + N(u, w).
    fn nonlinear(&self, cells: &Cells, u: &[Pack], about: Option<(&[Pack], Quadrature)>, terms: &mut [Pack]);

    /// The nonlinear face term or its derivative. `normals` is n dS/|K|, at each point or once for all.
    fn nonlinear_face(
        &self,
        model: &Model,
        normals: &[Pack],
        u: Sides,
        about: Option<(Sides, Quadrature)>,
        flux: &mut [Pack],
    );

    /// Multiplies terms by |K| times the inverse mass matrix, which for bricks changes nothing.
    fn inverse_mass(&self, geometry: Geometry, terms: &mut [Pack]);
}

/// The packs that kernels may overwrite in `spare`.
pub(crate) fn spare_len(dimension: usize, degree: Degree) -> usize {
    let at_points =
        (dimension + 1) * degree.steady().unknowns(dimension) + 6 * dimension * degree.steady().trace_len(dimension);
    at_points.max(3 * degree.paired().unknowns(dimension))
}

/// `D` dimensions, `C = D + 1` components, `N` modes a direction; `Z` is `N` in 3D and 1 in 2D.
struct Kernel<T, const D: usize, const C: usize, const N: usize, const Z: usize>(PhantomData<T>);

type Cube<T, const N: usize, const Z: usize> = [[[T; N]; N]; Z];
type Square<T, const N: usize, const Z: usize> = [[T; N]; Z];
/// The unknowns of a batch, and the traces of its neighbors.
type Operands<'a, T, const C: usize, const N: usize, const Z: usize> =
    (&'a [[Cube<T, N, Z>; C]], &'a [[Square<T, N, Z>; C]]);

/// `0..count` as a loop that the compiler leaves rolled up unless it is short. Unrolled outer loops would overflow the
/// processor's cache of instructions, and take minutes to build.
#[inline(always)]
fn rolled(count: usize) -> impl Iterator<Item = usize> {
    // An index that cannot be out of bounds leaves the compiler no other clue to the count.
    (0..if count <= 2 { count } else { std::hint::black_box(count) }).map(move |i| i.min(count - 1))
}

/// Calls a function that takes the axis as a constant.
macro_rules! with_axis {
    ($axis:expr, $function:ident($($argument:expr),*)) => {
        match $axis {
            0 => Self::$function::<0>($($argument),*),
            2 if D == 3 => Self::$function::<2>($($argument),*),
            _ => Self::$function::<1>($($argument),*),
        }
    };
}
use with_axis;

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> LinearKernels for Kernel<T, D, C, N, Z> {
    fn trace(&self, face: Face, u: &[Pack], trace: &mut [Pack]) {
        let u = bytemuck::cast_slice(u);
        let trace = bytemuck::cast_slice_mut(trace);
        vectorized!(with_axis!(face.axis(), trace_along(face.sign(), u, trace)));
    }

    fn gather(&self, routes: &[Route], turns: &[Turn], u: Traced, sizes: [usize; 2], out: &mut [Pack]) {
        Self::gather_faces(routes, turns, u, sizes, out);
    }

    fn linear(&self, cells: &Cells, [u, outside]: Sides, has_terms: bool, out: &mut [Pack], spare: &mut [Pack]) {
        let sides = (bytemuck::cast_slice(u), bytemuck::cast_slice(outside));
        let out = bytemuck::cast_slice_mut(out);
        match (cells.geometry, cells.model.is_lossy()) {
            (Geometry::Brick(widths), true) => Self::brick::<true>(cells, widths, sides, has_terms, out),
            (Geometry::Brick(widths), false) => Self::brick::<false>(cells, widths, sides, has_terms, out),
            (Geometry::Mapped { linear, .. }, true) => {
                Self::mapped::<true>(cells, bytemuck::cast_slice(linear), sides, has_terms, out, spare)
            }
            (Geometry::Mapped { linear, .. }, false) => {
                Self::mapped::<false>(cells, bytemuck::cast_slice(linear), sides, has_terms, out, spare)
            }
        }
    }
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> PairKernels for Kernel<T, D, C, N, Z> {
    fn tile(&self) -> usize {
        Self::TILE
    }

    fn correct(&self, inverse: &Inverse, defect: [&[Pack]; 2], u: &mut [Pack], spare: &mut [Pack]) -> f64 {
        Self::add_inverse(inverse, defect, u, spare)
    }
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernels for Kernel<T, D, C, N, Z> {
    fn lift(&self, face: Face, flux: &[Pack], terms: &mut [Pack]) {
        let flux = bytemuck::cast_slice(flux);
        let terms = bytemuck::cast_slice_mut(terms);
        with_axis!(face.axis(), lift_along(face.sign(), flux, terms));
    }

    fn nonlinear(&self, cells: &Cells, u: &[Pack], about: Option<(&[Pack], Quadrature)>, terms: &mut [Pack]) {
        let terms = bytemuck::cast_slice_mut(terms);
        match about {
            None => Self::nonlinear_volume((cells, Quadrature::Exact), [bytemuck::cast_slice(u)], terms),
            Some((w, quadrature)) => {
                Self::nonlinear_volume((cells, quadrature), [u, w].map(bytemuck::cast_slice), terms)
            }
        }
    }

    fn nonlinear_face(
        &self,
        model: &Model,
        normals: &[Pack],
        u: Sides,
        about: Option<(Sides, Quadrature)>,
        flux: &mut [Pack],
    ) {
        let normals = bytemuck::cast_slice(normals);
        let flux = bytemuck::cast_slice_mut(flux);
        let u = u.map(bytemuck::cast_slice);
        match about {
            None => Self::nonlinear_jumps((model, Quadrature::Exact), normals, [u], flux),
            Some((w, quadrature)) => {
                Self::nonlinear_jumps((model, quadrature), normals, [u, w.map(bytemuck::cast_slice)], flux)
            }
        }
    }

    fn inverse_mass(&self, geometry: Geometry, terms: &mut [Pack]) {
        if let Geometry::Mapped { linear, .. } = geometry {
            Self::divide_by_density(bytemuck::cast_slice(linear), bytemuck::cast_slice_mut(terms));
        }
    }
}

/// The kernels in double precision, and those for pairs.
pub(crate) type KernelSet = (&'static dyn Kernels, &'static dyn PairKernels);

pub(crate) fn kernels(simd: Simd, dimension: usize, space_degree: u8) -> KernelSet {
    struct Choice(usize, u8);
    impl ForLanes for Choice {
        type Output = KernelSet;
        fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
            macro_rules! choose {
                ($($n:literal)*) => {
                    match (self.0, self.1 + 1) {
                        $(
                            (2, $n) => (&Kernel::<T, 2, 3, $n, 1>(PhantomData), &Kernel::<P, 2, 3, $n, 1>(PhantomData)),
                            (3, $n) => (&Kernel::<T, 3, 4, $n, $n>(PhantomData), &Kernel::<P, 3, 4, $n, $n>(PhantomData)),
                        )*
                        _ => unreachable!("cases are checked for their dimension and degrees"),
                    }
                };
            }
            choose!(1 2 3 4 5 6 7)
        }
    }
    simd.dispatch(Choice(dimension, space_degree))
}
