//! The command line.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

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

/// Does on rank 0 what needs no other ranks. Those wait, since `mpirun` ends all as soon as one fails.
fn alone(action: impl FnOnce() -> u8) -> u8 {
    let Some(mpi) = stdg_comm::launcher_rank().and_then(|_| stdg_comm::Mpi::start()) else { return action() };
    let world = mpi.world();
    world.max([if world.is_root() { action() } else { 0 }])[0]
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
            let summary = runtime.run(&if cli.resume { case.job().resume() } else { case.job() })?;
            Ok(if summary.stopped() { STOPPED } else { 0 })
        }),
    }
}

fn main() -> ExitCode {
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
