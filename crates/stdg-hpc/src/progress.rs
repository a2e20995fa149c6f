//! What a run tells its user: warnings, and a progress bar on a terminal or a line now and then in a log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

const BETWEEN_LINES: Duration = Duration::from_secs(30);
/// With `STDG_PROGRESS=lines`, for a program that draws the bar itself.
const BETWEEN_REPORTS: Duration = Duration::from_millis(250);

/// Every rank keeps the same warnings, and the root prints them.
#[derive(Default)]
pub(crate) struct Messages {
    /// The warnings that a resumed run finds again by itself.
    pub about_case: Vec<String>,
    /// The warnings that arose while solving, which a checkpoint keeps.
    pub while_solving: Vec<String>,
    progress: Option<Progress>,
}

impl Messages {
    pub fn warn(&mut self, warning: String) {
        self.aside(|| tracing::warn!("{warning}"));
        self.while_solving.push(warning);
    }

    pub fn warn_about_case(&mut self, warning: String) {
        self.aside(|| tracing::warn!("{warning}"));
        self.about_case.push(warning);
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn aside(&self, print: impl FnOnce()) {
        match &self.progress {
            Some(progress) => progress.bar.suspend(print),
            None => print(),
        }
    }

    /// Starts a bar that has come to `done` of `total`.
    pub fn start_progress(&mut self, is_root: bool, done: u64, total: u64) {
        self.progress = Some(Progress::new(is_root, done, total));
    }

    /// Moves the bar to `done`, with `status` beside it.
    pub fn show_progress(&mut self, done: u64, status: String) {
        if let Some(progress) = &mut self.progress {
            progress.show(done, status);
        }
    }

    pub fn end_progress(&mut self) {
        self.progress = None;
    }
}

struct Progress {
    bar: ProgressBar,
    last_line: Instant,
    reports: bool,
}

/// `mpirun` gives its ranks pipes, so there its own standard error decides.
fn on_terminal() -> bool {
    let of_launcher = || std::fs::read_link(format!("/proc/{}/fd/2", std::os::unix::process::parent_id()));
    let is_terminal =
        |path: std::path::PathBuf| path.starts_with("/dev/pts") || path.to_string_lossy().starts_with("/dev/tty");
    std::io::stderr().is_terminal() || (stdg_comm::launcher_rank().is_some() && of_launcher().is_ok_and(is_terminal))
}

/// Nothing, until the bar has moved.
fn time_left(estimate: Duration) -> String {
    if estimate.is_zero() { String::new() } else { format!(", {} left", HumanDuration(estimate)) }
}

impl Progress {
    /// `done` and `total` count the work in any unit.
    fn new(is_root: bool, done: u64, total: u64) -> Self {
        let terminal = || ProgressDrawTarget::term_like_with_hz(Box::new(console::Term::buffered_stderr()), 10);
        let bar = ProgressBar::with_draw_target(
            Some(total),
            if is_root && on_terminal() { terminal() } else { ProgressDrawTarget::hidden() },
        );
        bar.set_style(ProgressStyle::with_template("{bar:36} {msg}, {eta} left").expect("the template is valid"));
        bar.set_position(done);
        bar.reset_eta();
        let reports = is_root && std::env::var("STDG_PROGRESS").is_ok_and(|style| style == "lines");
        Self { bar, last_line: Instant::now(), reports }
    }

    fn show(&mut self, done: u64, status: String) {
        if self.reports && self.last_line.elapsed() > BETWEEN_REPORTS {
            self.last_line = Instant::now();
            let share = done as f64 / self.bar.length().unwrap_or(1).max(1) as f64;
            eprintln!("PROGRESS {share:.3} {status}{}", time_left(self.bar.eta()));
        } else if self.bar.is_hidden() && self.last_line.elapsed() > BETWEEN_LINES {
            self.last_line = Instant::now();
            tracing::info!("{status}{}", time_left(self.bar.eta()));
        }
        self.bar.set_message(status);
        self.bar.set_position(done);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
