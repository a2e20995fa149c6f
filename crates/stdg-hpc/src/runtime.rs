//! The entry points: what to run, and the process-wide state to run it in.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGTERM, SIGUSR1, SIGXFSZ};
use stdg_case::Case;
use stdg_comm::{Group, Mpi};
use stdg_forms::Space;
use stdg_petsc::Petsc;
use stdg_tensor::Simd;

use crate::error::{Error, Result};
use crate::files::SharedFiles;
use crate::march::{self, March};
use crate::memory::{Estimate, Need};
use crate::run::{Method, Run};
use crate::setting::Setting;
use crate::steady::{self, Steady};
use crate::stop::{Stop, Watchdog};
use crate::summary::Summary;
use crate::{check, correction, observers};

/// A case file and how to run it.
#[derive(Clone, Debug)]
pub struct Job {
    case: PathBuf,
    overrides: Vec<String>,
    output: Option<PathBuf>,
    resume: bool,
    time_limit: Option<Duration>,
}

impl Job {
    /// The case file as it stands.
    pub fn new(case: impl Into<PathBuf>) -> Self {
        Self { case: case.into(), overrides: Vec::new(), output: None, resume: false, time_limit: None }
    }

    /// Adds or replaces a key like `--set`, as in `mesh.box.cells=[64,64]`.
    #[must_use]
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// Writes the results into `directory`, like `--output`.
    #[must_use]
    pub fn output(self, directory: impl Into<PathBuf>) -> Self {
        Self { output: Some(directory.into()), ..self }
    }

    /// Continues from a checkpoint if there is one, like `--resume`.
    #[must_use]
    pub fn resume(self) -> Self {
        Self { resume: true, ..self }
    }

    /// Stops with a checkpoint in time to end within `limit`, like `--time-limit`. The default is the SLURM job's.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }
}

/// MPI and PETSc. A process can start them once, and then run any number of jobs.
///
/// Messages go to [`tracing`], from rank 0 alone.
pub struct Runtime {
    // Dropped in this order.
    petsc: Petsc,
    world: Group,
    _mpi: Mpi,
    simd: Simd,
    stop: Arc<AtomicBool>,
}

impl Runtime {
    /// Starts MPI, and PETSc with these command-line options. Call it before starting any thread.
    ///
    /// From then on SIGUSR1 and SIGTERM make a run write a checkpoint and stop, and a panic ends all ranks, which
    /// would otherwise wait for ever. A signal ends the process itself if it finds a set-up that takes seconds more.
    pub fn start(petsc_options: &[String]) -> Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        // A file past its size limit is to be an error like a full disk, not the end of the process.
        for (signal, flag) in [(SIGUSR1, stop.clone()), (SIGTERM, stop.clone()), (SIGXFSZ, Arc::default())] {
            signal_hook::flag::register(signal, flag).map_err(Error::other)?;
        }
        stdg_output::ignore_file_locks();
        let launched = stdg_comm::launcher_size();
        let mpi = Mpi::start().ok_or_else(|| Error::other("MPI has been started before, which it allows only once"))?;
        let print_panic = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            print_panic(info);
            stdg_comm::abort(1);
        }));
        let world = mpi.world();
        if let Some((variable, count)) = launched.filter(|&(_, count)| count > 1 && world.size() == 1) {
            return Err(Error::input(format!(
                "{variable} says that {count} processes were started, but each is alone, so the launcher is not that of \
                 {}; use that MPI's own `mpirun`, or `srun --mpi=pmix`. To run one copy on purpose, unset {variable}",
                stdg_comm::library()
            )));
        }
        let available = Simd::available();
        let simd = match std::env::var("STDG_SIMD") {
            Err(_) => Ok(available[0]),
            Ok(name) => available.iter().copied().find(|simd| simd.name() == name).ok_or_else(|| {
                format!(
                    "STDG_SIMD is `{name}`, but this machine has {}",
                    available.iter().map(|simd| simd.name()).collect::<Vec<_>>().join(", ")
                )
            }),
        };
        let simd = world.agree(simd).map_err(Error::input)?;
        Ok(Self { petsc: Petsc::start(petsc_options).map_err(Error::input)?, world, _mpi: mpi, simd, stop })
    }

    /// Whether this is rank 0, which should do the printing.
    pub fn is_root(&self) -> bool {
        self.world.is_root()
    }

    /// Solves a case and writes its results.
    pub fn run(&self, job: &Job) -> Result<Summary> {
        let mut watchdog = Some(Watchdog::start(self.stop.clone(), self.is_root()));
        self.with_setting(
            job,
            |_| (),
            |setting| {
                let observers = observers::of(&setting.case);
                Estimate::new(setting, need(setting, None), &observers).check_fits(setting)?;
                correction::correct(setting, &mut || watchdog = None)?;
                watchdog.get_or_insert_with(|| Watchdog::start(self.stop.clone(), self.is_root()));
                let mut run = Run::new(setting, observers)?;
                Estimate::new(setting, need(setting, Some(&run.context.cells.space)), &run.observers)
                    .check_fits(setting)?;
                let mut method = method(&mut run)?;
                drop(watchdog);
                run.execute(&mut *method, job.resume)
            },
        )
    }

    /// Validates a case without solving it or writing anything. Returns a report for people to read.
    pub fn check(&self, job: &Job) -> Result<String> {
        let _watchdog = Watchdog::start(self.stop.clone(), self.is_root());
        // A case for a cluster may name ranks along time that a check on its own does not have.
        let alone = |case: &mut Case| {
            if self.world.size() == 1 {
                case.solver.time_ranks = None;
            }
        };
        self.with_setting(job, alone, |setting| {
            let observers = observers::of(&setting.case);
            let estimate = Estimate::new(setting, need(setting, None), &observers);
            // The cells of a case for a cluster may not fit on the machine that checks it.
            if estimate.check_fits(setting).is_err() {
                return Ok(check::report(setting, &estimate, None));
            }
            let mut run = Run::new(setting, observers)?;
            let estimate =
                estimate.with_cells(&run.context, &run.observers, need(setting, Some(&run.context.cells.space)));
            if estimate.check_fits(setting).is_ok() {
                method(&mut run)?;
            }
            Ok(check::report(setting, &estimate, Some(&run.context.cells)))
        })
    }

    fn with_setting<T>(
        &self,
        job: &Job,
        adjust: impl FnOnce(&mut Case),
        action: impl FnOnce(&mut Setting) -> Result<T>,
    ) -> Result<T> {
        let started = Instant::now();
        let mut stop = Stop::new(&self.stop, job.time_limit);
        let _quiet =
            (!self.is_root()).then(|| tracing::subscriber::set_default(tracing::subscriber::NoSubscriber::new()));
        let mut case = Case::read(&job.case, &job.overrides, job.output.as_deref(), &SharedFiles(&self.world))
            .map_err(Error::input)?;
        case.notes.iter().for_each(|note| tracing::info!("{note}"));
        case.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        adjust(&mut case);
        if self.is_root() {
            stop.watch(&case.output.directory);
        }
        let mut setting = Setting { started, ..Setting::new(case, &self.world, self.simd, &self.petsc, stop)? };
        if setting.case.problem.relaxation.is_some()
            && Estimate::new(&setting, need(&setting, None), &[]).check_fits(&setting).is_ok()
        {
            march::settle_losses(&mut setting)?;
        }
        action(&mut setting)
    }
}

/// Collective. How the case of `run` is solved. Making it checks the data.
fn method<'a>(run: &mut Run<'a>) -> Result<Box<dyn Method + 'a>> {
    Ok(match run.context.setting.case.steady {
        Some(period) => Box::new(Steady::new(run, period)?),
        None => Box::new(March::new(run)?),
    })
}

/// Collective. The memory that that method needs. Only with the `space` does it count what cells that vary add.
fn need(setting: &Setting, space: Option<&Space>) -> Need {
    setting.case.steady.map_or_else(|| march::need(setting, space), |period| steady::need(setting, &period, space))
}
