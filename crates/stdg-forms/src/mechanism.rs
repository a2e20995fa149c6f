//! Relaxation on a slab. The r_l of [`Relaxation`](stdg_physics::Relaxation) need no place among the unknowns.
//!
//! With θ = τ_l/step, the scheme θ (T r − φ(0) r⁻) + r = p gives step · ∂t r = T F p − F φ(0) r⁻ for F = (1 + θT)⁻¹.
//! So all that one slab hands to the next is each r_l at its end. Those fields are the *memory*.

use stdg_kernels::TimeOperator;
use stdg_linalg::Mat;
use stdg_tensor::Rule;
use stdg_tensor::basis::TimeMatrix;

/// One mechanism, for one degree in time.
pub(crate) struct Mechanism {
    /// θ.
    pub lag: f64,
    /// T F.
    pub from_pressure: TimeMatrix,
    /// F φ(0), in the first column.
    pub from_start: TimeMatrix,
}

/// A matrix with these `modes` rows and columns.
pub(crate) fn time_matrix(modes: [usize; 2], entry: impl Fn(usize, usize) -> f64) -> TimeMatrix {
    std::array::from_fn(|a| std::array::from_fn(|b| if a < modes[0] && b < modes[1] { entry(a, b) } else { 0.0 }))
}

impl Mechanism {
    /// For the relaxation time `tau`, on a slab with this many `modes` in time.
    pub fn new(tau: f64, time: &TimeOperator, modes: usize) -> Self {
        let lag = tau * time.rate;
        let filter = Mat::from_shape_fn((modes, modes), |(a, b)| f64::from(a == b) + lag * time.matrix[a][b]);
        let filter = stdg_linalg::inverse(filter);
        let times = |a: usize, column: &dyn Fn(usize) -> f64| (0..modes).map(|k| filter[(a, k)] * column(k)).sum();
        Self {
            lag,
            from_pressure: time_matrix([modes; 2], |a, b| times(a, &|k| time.matrix[k][b])),
            from_start: time_matrix([modes, 1], |a, _| times(a, &|k| Rule::end(0).values[0][k])),
        }
    }
}
