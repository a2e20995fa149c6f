//! Which slabs can be solved here, how accurately, and in how much memory.

use stdg_mesh::Mesh;
use stdg_physics::{Model, Problem};
use stdg_tensor::{Degree, MAX_MODES, Pack};

use crate::guess::KEPT;
use crate::kernels::LOWEST_DEGREE;
use crate::rows::Extents;

/// For each degree in time, the relative residual that single precision surely reaches. It grows with the condition of
/// the eigenvectors in time, and with cτ/h once that is above 1.
const FLOOR: [f64; MAX_MODES] = [1e-5, 1e-5, 1e-5, 2e-5, 6e-5, 2e-4, 6e-4];
/// A solve aims at this share of what is allowed.
pub(crate) const AIM: f64 = 0.8;
/// With a larger cτ/h, sweeps without GMRES take too long.
const LONGEST_STEP: f64 = 4.0;
/// The largest τ (D/M) (q + 1)⁴/h². Corrections alone bring in diffusion, and each gains about this factor.
const STRONGEST_DIFFUSION: f64 = 0.02;

/// The slabs of a march.
#[derive(Clone, Copy)]
pub struct Slabs<'a> {
    /// Their cells.
    pub mesh: &'a Mesh,
    /// Their equations.
    pub problem: &'a Problem,
    /// That of all cells.
    pub degree: Degree,
    /// Their length.
    pub step: f64,
    /// The highest sound speed.
    pub speed: f64,
}

/// The bytes that the solver keeps for a cell that is awake.
pub struct Bytes {
    /// In any cell.
    pub always: f64,
    /// More in a cell that has a remainder.
    pub of_remainder: f64,
    /// More again in one whose medium varies, since it shares its inverse with no other.
    pub of_own_inverse: f64,
    /// More in any cell once the exact residual is needed.
    pub of_corrections: f64,
}

impl Slabs<'_> {
    /// The largest cτ/h.
    fn courant(&self) -> f64 {
        self.speed * self.step / self.mesh.edge_lengths()[0]
    }

    /// Whether they can be solved here.
    pub fn suit(&self) -> bool {
        let diffusivity = self.problem.models().map(Model::diffusivity).fold(0.0, f64::max);
        let steepest = self.degree.line_modes().pow(2) as f64 / self.mesh.edge_lengths()[0];
        self.mesh.is_box()
            && self.degree.space >= LOWEST_DEGREE
            && self.courant() <= LONGEST_STEP
            && self.step * diffusivity * steepest.powi(2) <= STRONGEST_DIFFUSION
    }

    /// The relative residual that one solve reaches.
    pub(crate) fn floor(&self) -> f64 {
        FLOOR[usize::from(self.degree.time)] * self.courant().max(1.0)
    }

    /// Whether every slab needs the exact residual to come within `tolerance`.
    pub fn need_corrections(&self, tolerance: f64) -> bool {
        AIM * tolerance < self.floor() || self.problem.models().any(Model::is_lossy)
    }

    /// What they take.
    pub fn bytes(&self) -> Bytes {
        let dimension = self.mesh.dimension();
        let extents = Extents::new(dimension, self.degree);
        let rows = |count: usize| (count * extents.pairs * size_of::<Pack>()) as f64;
        let doubles = (self.degree.unknowns(dimension) * size_of::<f64>()) as f64;
        // Half of a batch's faces are not lane for lane those of another.
        let traces = doubles * dimension as f64 / self.degree.line_modes() as f64;
        Bytes {
            always: doubles + rows(extents.response() + KEPT * extents.faces()),
            of_remainder: rows(extents.fields()),
            // The reciprocals, and the three fields of a contrast for p and for v.
            of_own_inverse: rows(7 * extents.field),
            of_corrections: doubles + traces + rows(extents.faces()),
        }
    }
}
