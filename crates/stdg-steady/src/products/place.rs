//! The nonlinear term at one point of a cell or a face.

use stdg_physics::{Jet, Model, State, Vector};
use stdg_tensor::Real;

/// A state with its gradient. On a face, the sum of both sides and their jump.
pub(super) type Factor<T, const D: usize> = (State<T, D>, [State<T, D>; D]);

/// Where the terms are taken.
#[derive(Clone, Copy)]
pub(super) enum Place<T, const D: usize> {
    Cell { inverse_radius: T },
    Face { normal: Vector<T, D> },
}

impl<T: Real, const D: usize> Place<T, D> {
    /// N(u, z).
    #[inline(always)]
    pub fn term(self, model: &Model, u: &Factor<T, D>, z: &Factor<T, D>) -> State<T, D> {
        match self {
            Self::Cell { inverse_radius } => {
                let mut jet = Jet::new(u.0, u.1);
                jet.divergence = jet.divergence.plus(u.0.v.0[1], inverse_radius);
                model.nonlinear(&jet, z.0)
            }
            Self::Face { normal } => model.nonlinear_face(u.0, z.1[0], normal),
        }
    }
}
