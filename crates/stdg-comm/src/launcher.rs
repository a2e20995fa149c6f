//! What the environment tells of how this process was started, before MPI starts.

use std::io::IsTerminal;

/// The variables in which `mpirun` and its kin give the number of ranks.
const SIZES: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"];
const STEP_SIZE: &str = "SLURM_STEP_NUM_TASKS";

fn number(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.parse().ok()
}

fn is_set(name: &str) -> bool {
    std::env::var_os(name).is_some()
}

/// Whether this is a command within a SLURM step that is no MPI job: a step of one task, or an interactive shell.
///
/// MPI would join such a step, which fails without PMI, and with it works only for the first command.
pub(crate) fn is_within_plain_step() -> bool {
    let by_mpirun = is_set("OMPI_COMM_WORLD_SIZE") || is_set("MPI_LOCALNRANKS");
    let is_task = number("SLURM_TASK_PID") == Some(std::process::id() as usize);
    let is_typed = is_set("SLURM_PTY_PORT") && !is_task && std::io::stdin().is_terminal();
    let has_peers = [STEP_SIZE, "PMI_SIZE"].into_iter().filter_map(number).any(|size| size > 1);
    is_set("SLURM_STEP_ID") && !by_mpirun && (is_typed || !has_peers)
}

/// The rank that `mpirun` or `srun` has given this process.
pub fn launcher_rank() -> Option<usize> {
    let rank = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].into_iter().find_map(number);
    if is_within_plain_step() { None } else { rank }
}

/// The variable that gives the number of processes started together, and that number.
pub fn launcher_size() -> Option<(&'static str, usize)> {
    let step = is_set("SLURM_STEP_ID").then_some(STEP_SIZE);
    let size = SIZES.into_iter().chain(step).find_map(|name| Some((name, number(name)?)));
    if is_within_plain_step() { None } else { size }
}
