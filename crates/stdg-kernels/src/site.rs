//! The stored geometry of mapped cells, point by point.

use stdg_physics::Vector;
use stdg_tensor::simd::Lanes;
use stdg_tensor::{Pack, array};

/// The geometry at a point in a cell.
pub struct Site<T, const D: usize> {
    /// ∇ξ_k.
    pub metric: [Vector<T, D>; D],
    /// dx/(|K| dξ), with the 2πy of axisymmetry.
    pub jacobian: T,
    /// 1/`jacobian`.
    pub inverse_jacobian: T,
    /// 1/y in axisymmetry, else 0.
    pub inverse_radius: T,
    /// The rate at which an absorbing layer damps.
    pub damping: T,
}

impl<const D: usize> Site<Pack, D> {
    /// Appends the site in the order that the kernels read.
    pub fn store(&self, sites: &mut Vec<Pack>) {
        sites.extend(self.metric.iter().flat_map(|row| row.0));
        sites.extend([self.jacobian, self.inverse_jacobian, self.inverse_radius, self.damping]);
    }
}

impl<T: Lanes, const D: usize> Site<T, D> {
    pub(super) const PACKS: usize = D * D + 4;

    #[inline(always)]
    pub(super) fn load(sites: &[T::Stored], point: usize) -> Self {
        let site = &sites[point * Self::PACKS..][..Self::PACKS];
        let metric = array!(|k| Vector(array!(|i| T::widen(&site[k * D + i]))));
        let [jacobian, inverse_jacobian, inverse_radius, damping] = array!(|i| T::widen(&site[D * D + i]));
        Self { metric, jacobian, inverse_jacobian, inverse_radius, damping }
    }
}

/// The geometry at a point on a face.
pub struct FaceSite<T, const D: usize> {
    /// The outer unit normal.
    pub normal: Vector<T, D>,
    /// dS/(|K| dξ).
    pub jacobian: T,
    /// In a lossy medium: n·∇ξ inside and outside, for the axis across the face and then those along it.
    pub conormals: Option<[[T; D]; 2]>,
}

impl<const D: usize> FaceSite<Pack, D> {
    /// Appends the site in the order that the kernels read.
    pub fn store(&self, sites: &mut Vec<Pack>) {
        sites.extend(self.normal.0.into_iter().chain([self.jacobian]));
        sites.extend(self.conormals.iter().flatten().flatten());
    }
}

impl<T: Lanes, const D: usize> FaceSite<T, D> {
    pub(super) const fn packs(lossy: bool) -> usize {
        if lossy { 3 * D + 1 } else { D + 1 }
    }

    #[inline(always)]
    pub(super) fn load<const LOSSY: bool>(sites: &[T::Stored], point: usize) -> Self {
        let packs = const { Self::packs(LOSSY) };
        let site = &sites[point * packs..][..packs];
        Self {
            normal: Vector(array!(|k| T::widen(&site[k]))),
            jacobian: T::widen(&site[D]),
            conormals: if LOSSY {
                Some(array!(|side| array!(|k| T::widen(&site[(side + 1) * D + 1 + k]))))
            } else {
                None
            },
        }
    }
}
