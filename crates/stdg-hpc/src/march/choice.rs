//! Which marches start with the solver of [`stdg_waves`].

use stdg_case::{Operator, Preconditioner};
use stdg_physics::Model;
use stdg_waves::Slabs;

use crate::setting::Setting;

const HIGH_DEGREE: u8 = 5;
/// A tolerance from which single precision mostly suffices.
const LOOSE: f64 = 1e-4;

/// A medium that varies counts with its typical speed.
pub(crate) fn slabs<'a>(setting: &'a Setting) -> Slabs<'a> {
    let Setting { case, forms, .. } = setting;
    let speed = forms.problem.models().map(Model::speed).fold(0.0, f64::max);
    Slabs { speed, mesh: &case.mesh, problem: &forms.problem, degree: case.degree, step: case.time.step() }
}

/// Whether a march starts this way. It does not if the case or the command chooses anything of Newton's method.
pub(crate) fn solves_for_waves(setting: &Setting) -> bool {
    let Setting { case, forms, arrangement, petsc, .. } = setting;
    let settings = case.solver.settings;
    // In a plane at a low degree, the sweeps of Newton's method are cheap enough to win where corrections are needed.
    let has_much_work = forms.dimension == 3 || case.mesh.is_axisymmetric() || case.degree.space >= HIGH_DEGREE;
    (settings.operator, settings.preconditioner) == (Operator::MatrixFree, Preconditioner::GaussSeidel)
        && (arrangement.window, arrangement.time_ranks) == (1, 1)
        && case.adaptivity.is_none()
        && !petsc.has_solver_options()
        && (has_much_work || settings.tolerance >= LOOSE)
        && slabs(setting).suit()
}
