//! Decides from what earlier Newton steps showed how exact a Jacobian to use.

use stdg_tensor::Quadrature;

/// The reduced Jacobian is blamed if a step leaves this many times the residual that GMRES reported.
const SHORTFALL: f64 = 2.0;
/// The floor sinks by this factor in each good step, so that the reduced Jacobian is tried again.
const FORGETTING: f64 = 0.9;

#[derive(Default)]
pub(crate) struct Accuracy {
    /// The factor below which a step has not brought the residual with the reduced Jacobian.
    floor: f64,
}

impl Accuracy {
    /// The reduced Jacobian is much cheaper, and as good while the solution is smooth within each cell.
    pub fn quadrature(&self, tolerance: f64) -> Quadrature {
        if tolerance > self.floor { Quadrature::Reduced } else { Quadrature::Exact }
    }

    /// GMRES has `promised` to reduce the residual by one factor, and the Newton step has `achieved` another.
    pub fn learn(&mut self, quadrature: Quadrature, promised: f64, achieved: f64) {
        let fell_short = quadrature == Quadrature::Reduced && (achieved > SHORTFALL * promised || achieved.is_nan());
        self.floor = if fell_short { SHORTFALL * achieved.min(1.0) } else { FORGETTING * self.floor };
    }
}
