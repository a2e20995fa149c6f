//! Which marches start with the solver of [`stdg_waves`].

use stdg_case::{Operator, Preconditioner};

use crate::setting::Setting;

/// Whether a march starts this way. It does not if the case or the command chooses anything of Newton's method.
pub(crate) fn solves_for_waves(setting: &Setting) -> bool {
    let Setting { case, forms, arrangement, petsc, .. } = setting;
    let settings = case.solver.settings;
    (settings.operator, settings.preconditioner) == (Operator::MatrixFree, Preconditioner::GaussSeidel)
        && (arrangement.window, arrangement.time_ranks) == (1, 1)
        && case.adaptivity.is_none()
        && !petsc.has_solver_options()
        && forms.dimension == 3
        && stdg_waves::suits(&case.mesh, &forms.problem, case.degree, case.time.step())
}

