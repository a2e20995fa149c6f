//! Starting and ending MPI.

use mpi::environment::Universe;
use mpi::traits::Communicator;

use crate::group::Group;
use crate::launcher::{is_within_plain_step, launcher_rank};

/// MPI, from start to finish.
pub struct Mpi(Universe);

impl Mpi {
    /// Starts MPI, which a process can do only once.
    pub fn start() -> Option<Self> {
        // We use no shared file pointer. Open MPI's keeps a named semaphore, and a job that is killed while it holds
        // that makes every later one on the node wait for ever. Its other kind crashes on long paths.
        default_parameter("sharedfp", "^sm,lockedfile");
        if is_within_plain_step() {
            leave_step();
        }
        if launcher_rank().is_none() && std::env::var_os("SLURM_STEP_ID").is_none() {
            // A lone process needs no daemon and no network, and Open MPI starts ten times as fast without them.
            default_parameter("ess_singleton_isolated", "1");
            default_parameter("pml", "ob1");
            default_parameter("btl", "self");
            // Such processes all have the same job number, so each needs a scratch directory of its own.
            let scratch = std::env::temp_dir().join(format!("ompi.stdg-hpc.{}", std::process::id()));
            default_parameter("orte_top_session_dir", scratch);
        }
        mpi::initialize().map(Self)
    }

    /// All ranks.
    pub fn world(&self) -> Group {
        Group::new(self.0.world())
    }
}

/// Sets one of Open MPI's parameters, unless the user has.
fn default_parameter(name: &str, value: impl AsRef<std::ffi::OsStr>) {
    default_variable(&format!("OMPI_MCA_{name}"), value);
}

/// Sets a variable of the environment, unless the user has. Call it before any thread has started.
#[expect(unsafe_code, reason = "the environment is the only interface of MPI and HDF5 before they start")]
pub fn default_variable(name: &str, value: impl AsRef<std::ffi::OsStr>) {
    if std::env::var_os(name).is_none() {
        // SAFETY: starting MPI changes the environment too, so callers already do it before any thread.
        unsafe { std::env::set_var(name, value) };
    }
}

/// Hides the surrounding SLURM step from MPI.
#[expect(unsafe_code, reason = "the environment is MPI's only interface before it starts")]
fn leave_step() {
    let is_of_step = |name: &str| ["PMI_", "PMIX_", "SLURM_STEP"].iter().any(|start| name.starts_with(start));
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_of_step)) {
        // SAFETY: as in `default_variable`.
        unsafe { std::env::remove_var(name) };
    }
}

/// The name and version of the MPI library.
pub fn library() -> String {
    let text = mpi::environment::library_version().unwrap_or_default();
    text.split([',', '\n', '\0']).next().unwrap_or_default().trim().into()
}

/// Ends every rank at once. For failures that the others cannot be told of.
pub fn abort(status: i32) -> ! {
    if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
        mpi::topology::SimpleCommunicator::world().abort(status);
    }
    std::process::exit(status)
}
