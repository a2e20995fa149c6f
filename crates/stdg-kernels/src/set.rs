//! The kernels as traits, so that callers need not know sizes and instruction sets at compile time.

use std::marker::PhantomData;

use stdg_mesh::Face;
use stdg_physics::Model;
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Degree, Pack, Quadrature, Simd, vectorized};

use crate::cells::{Cells, Geometry, Prior};
use crate::gather::{Route, Traced, Turn};
use crate::kernel::{Kernel, with_axis};
use crate::relax::Inverse;

/// What lies inside and what lies outside.
pub type Sides<'a> = [&'a [Pack]; 2];

/// The kernels of one dimension, space degree and instruction set that exist in both precisions.
///
/// A *term* is an integral against each test function, divided by τ|K|.
pub trait LinearKernels {
    /// The values on a face, and the slopes too if `trace` has room for them.
    fn trace(&self, face: Face, u: &[Pack], trace: &mut [Pack]);

    /// The neighbors' traces, one route after another. `sizes` are the modes in time, and 2 with slopes or else 1.
    fn gather(&self, routes: &[Route], turns: &[Turn], u: Traced, sizes: [usize; 2], out: &mut [Pack]);

    /// `out = scale · (linear terms + out)`, where `out` counts as zero unless `prior` says otherwise.
    /// `sides` are the cells' unknowns, and their neighbors' traces with slopes if the medium is lossy.
    fn linear(&self, cells: &Cells, sides: Sides, prior: Prior, out: &mut [Pack], spare: &mut [Pack]);
}

/// The kernels for pairs of modes in single precision.
pub trait PairKernels: LinearKernels {
    /// The rows in a tile of a [`Group`](crate::Group).
    fn tile(&self) -> usize;

    /// Adds to `u` the inverse times `defect[0] − defect[1]`. Returns the sum of the squares of the scaled step.
    fn correct(&self, inverse: &Inverse, defect: [&[Pack]; 2], u: &mut [Pack], spare: &mut [Pack]) -> f64;
}

/// The kernels in double precision.
pub trait Kernels: LinearKernels {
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
pub fn spare_len(dimension: usize, degree: Degree) -> usize {
    let at_points = (dimension + 1) * degree.at_instant().unknowns(dimension)
        + 6 * dimension * degree.at_instant().trace_len(dimension);
    at_points.max(3 * degree.paired().unknowns(dimension))
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> LinearKernels for Kernel<T, D, C, N, Z> {
    fn trace(&self, face: Face, u: &[Pack], trace: &mut [Pack]) {
        let u = bytemuck::cast_slice(u);
        let trace = bytemuck::cast_slice_mut(trace);
        vectorized!(with_axis!(face.axis(), trace_along(face.sign(), u, trace)));
    }

    fn gather(&self, routes: &[Route], turns: &[Turn], u: Traced, sizes: [usize; 2], out: &mut [Pack]) {
        Self::gather_faces(routes, turns, u, sizes, out);
    }

    fn linear(&self, cells: &Cells, [u, outside]: Sides, prior: Prior, out: &mut [Pack], spare: &mut [Pack]) {
        let sides = (bytemuck::cast_slice(u), bytemuck::cast_slice(outside));
        let out = bytemuck::cast_slice_mut(out);
        match (cells.geometry, cells.model.is_lossy()) {
            (Geometry::Brick(widths), true) => Self::brick::<true>(cells, widths, sides, prior, out),
            (Geometry::Brick(widths), false) => Self::brick::<false>(cells, widths, sides, prior, out),
            (Geometry::Mapped { linear, .. }, true) => {
                Self::mapped::<true>(cells, bytemuck::cast_slice(linear), sides, prior, out, spare)
            }
            (Geometry::Mapped { linear, .. }, false) => {
                Self::mapped::<false>(cells, bytemuck::cast_slice(linear), sides, prior, out, spare)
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
            Self::divide_by_jacobian(bytemuck::cast_slice(linear), bytemuck::cast_slice_mut(terms));
        }
    }
}

/// The kernels of one dimension, degree in space and instruction set.
#[derive(Clone, Copy)]
pub struct KernelSet {
    /// In double precision.
    pub doubles: &'static dyn Kernels,
    /// For pairs of modes in single precision.
    pub pairs: &'static dyn PairKernels,
}

/// What the kernels know at compile time.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// 2 or 3.
    pub dimension: usize,
    /// q + 1.
    pub modes: usize,
}

impl ForLanes for Sizes {
    type Output = KernelSet;

    fn build<T: Lanes, P: Lanes>(self) -> KernelSet {
        macro_rules! choose {
            ($($n:literal)*) => {
                match (self.dimension, self.modes) {
                    $(
                        (2, $n) => KernelSet {
                            doubles: &Kernel::<T, 2, 3, $n, 1>(PhantomData),
                            pairs: &Kernel::<P, 2, 3, $n, 1>(PhantomData),
                        },
                        (3, $n) => KernelSet {
                            doubles: &Kernel::<T, 3, 4, $n, $n>(PhantomData),
                            pairs: &Kernel::<P, 3, 4, $n, $n>(PhantomData),
                        },
                    )*
                    _ => unreachable!("cases are checked for their dimension and degrees"),
                }
            };
        }
        choose!(1 2 3 4 5 6 7)
    }
}

impl KernelSet {
    /// The kernels for `simd`, unless it is the fallback of x86-64, which `stdg-fallback` compiles.
    #[inline(never)]
    pub fn tuned(simd: Simd, sizes: Sizes) -> Option<Self> {
        simd.dispatch_tuned(sizes).ok()
    }
}
