//! Decides from what earlier Newton steps showed how exact a Jacobian to use.

use stdg_forms::Quadrature;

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

    /// Given the factors by which GMRES and the whole Newton step reduced the residual.
    pub fn learn(&mut self, quadrature: Quadrature, [promised, achieved]: [f64; 2]) {
        let fell_short = quadrature == Quadrature::Reduced && (achieved > 2.0 * promised || achieved.is_nan());
        self.floor = if fell_short { (2.0 * achieved).min(2.0) } else { 0.9 * self.floor };
    }
}
