//! What the kernels are told of a batch.

use stdg_physics::{Flux, Model};
use stdg_tensor::Pack;

use crate::time::TimeOperator;

/// The geometry of a batch, as the kernels read it.
#[derive(Clone, Copy)]
pub enum Geometry<'a> {
    /// Equal cells along the axes, with these 1/h.
    Brick([f64; 3]),
    /// Cells of any shape. For pairs the sites are in single precision.
    Mapped {
        /// [`Site`](crate::Site)s at the points of the linear terms, then [`FaceSite`](crate::FaceSite)s face by face.
        linear: &'a [Pack],
        /// Sites at the points of the nonlinear terms.
        nonlinear: &'a [Pack],
    },
}

/// The inputs of a batch's operator, apart from its unknowns.
pub struct Cells<'a> {
    /// The coefficients of the equations.
    pub model: &'a Model,
    /// The model's Z, kept so that no kernel takes a root.
    pub impedance: f64,
    /// What stands for ∂t.
    pub time: &'a TimeOperator,
    /// Θ of the interior penalty.
    pub symmetry: f64,
    /// √(|K|/M) for p and for v. With the time operator's duration it turns terms into residuals.
    pub scale: &'a [Pack; 2],
    /// The cells' shapes.
    pub geometry: Geometry<'a>,
    /// The coefficients of each face.
    pub fluxes: [&'a Flux<Pack>; 6],
    /// What the next batch will read first. Fetching it while computing hides the wait for memory.
    pub ahead: [&'a [Pack]; 4],
}

/// What the output of the linear kernel holds when it is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prior {
    /// Anything; it is overwritten.
    Nothing,
    /// Terms that are to be added to the linear ones.
    Terms,
}
