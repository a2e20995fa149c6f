//! The command line.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use stdg_hpc::{Error, Job, Runtime};
use tracing::level_filters::LevelFilter;

const BAD_INPUT: u8 = 2;
const STOPPED: u8 = 4;

#[global_allocator]
static ALLOCATOR: stdg_petsc::HugePages = stdg_petsc::HugePages;

const TEMPLATE: &str = include_str!("template.yaml");

const EXAMPLES: &str = "\
Examples:
  stdg-hpc new bowl.yaml                       write an example to start from
  stdg-hpc check bowl.yaml                     validate it, and print its size
  mpirun -n 2 stdg-hpc bowl.yaml               solve it; the results go into bowl/
  stdg-hpc plot bowl                           draw them in bowl/plots.html
  stdg-hpc bowl.yaml --set degree.space=5 --output finer
  stdg-hpc bowl.yaml --set solver.operator=assembled -- -pc_type asm -ksp_view

Exit status: 0 done, 2 bad input, 3 the solve failed, 4 stopped early with a checkpoint, 1 anything else.";

/// Nonlinear acoustics by a space-time p-adaptive discontinuous Galerkin method.
#[derive(Parser)]
#[command(name = "stdg-hpc", after_help = EXAMPLES, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    case: Option<CaseArguments>,
    /// Go on from the checkpoint in the output directory, if there is one
    #[arg(long)]
    resume: bool,
    /// Stop with a checkpoint in time to end within this: 90s, 20min, 2h, [D-]HH:MM:SS or none [default: the SLURM job's]
    #[arg(long, value_name = "TIME", value_parser = time_limit)]
    time_limit: Option<Duration>,
    /// Options for PETSc
    #[arg(last = true, value_name = "PETSC_OPTIONS")]
    petsc: Vec<String>,
}

#[derive(Args)]
struct CaseArguments {
    /// The case file
    #[arg(value_name = "CASE.yaml")]
    file: PathBuf,
    /// Where the results go [default: the case file's name without .yaml]
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Add or replace a key; the value is YAML, and null removes the key
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Subcommand)]
enum Command {
    /// Validate a case, and print its cells, unknowns, points per wavelength and memory
    Check(CaseArguments),
    /// Draw a finished run on one HTML page
    Plot {
        /// The run's output directory
        #[arg(value_name = "DIR")]
        directory: PathBuf,
    },
    /// Write a commented example case
    New {
        /// The file to write, or - for standard output
        #[arg(default_value = "case.yaml")]
        file: PathBuf,
    },
    /// Print the JSON Schema of case files, for editors
    Schema,
}

impl CaseArguments {
    fn job(self) -> Job {
        let job = self.set.into_iter().fold(Job::new(self.file), Job::set);
        self.output.into_iter().fold(job, Job::output)
    }
}

/// Takes what `squeue` prints, too. A bare number is in seconds.
fn time_limit(text: &str) -> Result<Duration, String> {
    let text = text.trim().to_lowercase();
    if ["none", "unlimited"].contains(&text.as_str()) {
        return Ok(Duration::MAX);
    }
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    let units = [("min", 60.0), ("s", 1.0), ("h", 3600.0), ("d", 86400.0)];
    let seconds = match units.into_iter().find_map(|(name, unit)| Some((text.strip_suffix(name)?, unit))) {
        Some((count, unit)) => number(count).map(|count| count * unit),
        None => {
            let (days, clock) = text.split_once('-').map_or((Some(0.0), &*text), |(days, clock)| (number(days), clock));
            let parts = clock.split(':').count();
            let seconds = clock.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + number(part)?));
            let is_clear = parts == 3 || parts < 3 && !text.contains('-');
            days.zip(seconds).map(|(days, seconds)| 86400.0 * days + seconds).filter(|_| is_clear)
        }
    };
    let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.ok_or_else(|| "expected a time such as 90s, 20min, 2h or 1-12:00:00, or `none`".into())
}

fn version() -> String {
    let mpi = stdg_comm::library();
    let petsc = stdg_petsc::version();
    let hdf5 = stdg_output::hdf5_version();
    let simd = std::env::var("STDG_SIMD").unwrap_or_else(|_| stdg_tensor::Simd::available()[0].name());
    format!("{}\nMPI: {mpi}\nPETSc: {petsc}\nHDF5: {hdf5}\nSIMD: {simd}", env!("CARGO_PKG_VERSION"))
}

/// A closed pipe is no failure of ours.
fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{}", text.trim_end());
}

fn complain(status: u8, cause: impl std::fmt::Display) -> u8 {
    if stdg_comm::launcher_rank().unwrap_or(0) == 0 {
        eprintln!("error: {cause}");
    }
    status
}

fn write_example(file: &Path) -> Result<String, String> {
    if file.as_os_str() == "-" {
        return Ok(TEMPLATE.into());
    }
    let written = std::fs::File::create_new(file).and_then(|mut file| file.write_all(TEMPLATE.as_bytes()));
    written.map_err(|cause| format!("cannot write {}: {cause}", file.display()))?;
    Ok(format!("wrote {0}; run it with `stdg-hpc {0}`", file.display()))
}

/// Does on rank 0 what needs no MPI. The others succeed at once, since `mpirun` ends all as soon as one fails.
fn alone(action: impl FnOnce() -> u8) -> u8 {
    if stdg_comm::launcher_rank().unwrap_or(0) == 0 { action() } else { 0 }
}

fn together(petsc: &[String], action: impl FnOnce(&Runtime) -> Result<u8, Error>) -> u8 {
    let report = |error: Error| complain(error.exit_status(), error);
    Runtime::start(petsc).map_or_else(report, |runtime| action(&runtime).unwrap_or_else(report))
}

fn execute(cli: Cli) -> u8 {
    let show = |outcome: Result<String, String>| {
        outcome.map(|text| print(&text)).map_or_else(|cause| complain(BAD_INPUT, cause), |()| 0)
    };
    match (cli.command, cli.case) {
        (Some(Command::Check(case)), _) => together(&[], |runtime| {
            let report = runtime.check(&case.job())?;
            runtime.is_root().then(|| print(&report));
            Ok(0)
        }),
        (Some(Command::Plot { directory }), _) => {
            alone(|| show(stdg_plot::draw(&directory).map(|page| format!("wrote {}", page.display()))))
        }
        (Some(Command::New { file }), _) => alone(|| show(write_example(&file))),
        (Some(Command::Schema), _) => alone(|| show(Ok(stdg_case::schema::json()))),
        (None, None) => alone(|| complain(BAD_INPUT, "a case file is needed; see --help")),
        (None, Some(case)) => together(&cli.petsc, |runtime| {
            let job = cli.time_limit.into_iter().fold(case.job(), Job::time_limit);
            let summary = runtime.run(&if cli.resume { job.resume() } else { job })?;
            Ok(if summary.stopped() { STOPPED } else { 0 })
        }),
    }
}

fn main() -> ExitCode {
    stdg_output::ignore_file_locks();
    let Ok(level) = std::env::var("STDG_LOG").map_or(Ok(LevelFilter::INFO), |level| level.parse()) else {
        return alone(|| complain(BAD_INPUT, "STDG_LOG must be one of off, error, warn, info, debug")).into();
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(std::io::stderr)
        .without_time()
        .with_target(false)
        .init();
    let parsed =
        Cli::command().version(version()).try_get_matches().and_then(|matches| Cli::from_arg_matches(&matches));
    let refuse = |mut error: clap::Error| {
        if error.kind() == ErrorKind::UnknownArgument && error.get(ContextKind::Suggested).is_none() {
            let tip =
                "give one case file, alone to solve it or after `check`; the other commands are plot, new and schema";
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
        alone(|| error.print().map_or(1, |()| error.exit_code() as u8))
    };
    parsed.map_or_else(refuse, execute).into()
}
