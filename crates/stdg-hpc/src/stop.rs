//! What makes a run write a checkpoint and stop: a signal, a stop file, or the end of its time.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant, SystemTime};

/// A run stops when this file appears in its directory.
const FILE: &str = "STOP";
/// Asking a network file system more often would slow a run of short windows.
const BETWEEN_LOOKS_AT_FILE: Duration = Duration::from_millis(100);
/// This share of a time limit is kept for the last checkpoint, up to [`LONGEST_RESERVE`].
const RESERVE: f64 = 0.1;
const LONGEST_RESERVE: Duration = Duration::from_secs(300);
/// A set-up that ends within this after a signal goes on to a checkpoint.
const PATIENCE_WITH_SET_UP: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(crate) struct Stop<'a> {
    signalled: &'a AtomicBool,
    /// Only the root looks for the file.
    file: Option<PathBuf>,
    /// The time limit less the reserve.
    deadline: Option<Instant>,
    last_look: Cell<Option<Instant>>,
    last_look_at_file: Cell<Option<Instant>>,
    /// The longest time between two looks, which may pass again before the next.
    longest_gap: Cell<Duration>,
}

/// The time that is left of this SLURM job. SLURM sets the variable from version 23.02 on.
fn left_of_job() -> Option<Duration> {
    let end = Duration::from_secs(std::env::var("SLURM_JOB_END_TIME").ok()?.parse().ok()?);
    end.checked_sub(SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).ok()?)
}

impl<'a> Stop<'a> {
    /// For a run that starts now. Without a `limit` it takes that of its SLURM job.
    pub fn new(signalled: &'a AtomicBool, limit: Option<Duration>) -> Self {
        let usable =
            |limit: Duration| limit - limit.min(Duration::from_secs(1 << 30)).mul_f64(RESERVE).min(LONGEST_RESERVE);
        Self {
            signalled,
            file: None,
            deadline: limit.or_else(left_of_job).and_then(|limit| Instant::now().checked_add(usable(limit))),
            last_look: Cell::default(),
            last_look_at_file: Cell::default(),
            longest_gap: Cell::default(),
        }
    }

    /// Looks for the stop file in `directory` from now on.
    pub fn watch(&mut self, directory: &Path) {
        self.file = Some(directory.join(FILE));
    }

    /// Whether this rank wants the run to stop.
    pub fn is_due(&self) -> bool {
        let now = Instant::now();
        let gap = self.last_look.replace(Some(now)).map_or(Duration::ZERO, |last| now - last);
        self.longest_gap.set(self.longest_gap.get().max(gap));
        let mut has_file = false;
        if self.last_look_at_file.get().is_none_or(|last| now - last > BETWEEN_LOOKS_AT_FILE) {
            self.last_look_at_file.set(Some(now));
            has_file = self.file.as_ref().is_some_and(|file| file.exists());
        }
        let is_late = self.deadline.is_some_and(|deadline| now + 2 * self.longest_gap.get() >= deadline);
        self.signalled.load(Ordering::Relaxed) || has_file || is_late
    }

    /// Withdraws the signal and the stop file, so that they do not stop the next run too.
    pub fn withdraw(&self) {
        self.signalled.store(false, Ordering::Relaxed);
        if let Some(file) = &self.file {
            let _ = std::fs::remove_file(file);
        }
    }
}

/// Ends the process if a signal finds it in a set-up that goes on for long. Nothing has been written by then.
pub(crate) struct Watchdog {
    _ends_when_dropped: Sender<()>,
}

impl Watchdog {
    /// Watches until it is dropped.
    pub fn start(signalled: Arc<AtomicBool>, is_root: bool) -> Self {
        let (sender, receiver) = channel();
        let _ = std::thread::Builder::new().spawn(move || {
            let is_set_up = |patience: Duration| receiver.recv_timeout(patience) == Err(RecvTimeoutError::Disconnected);
            while !signalled.load(Ordering::Relaxed) {
                if is_set_up(BETWEEN_LOOKS_AT_FILE) {
                    return;
                }
            }
            if !is_set_up(PATIENCE_WITH_SET_UP) {
                if is_root {
                    eprintln!("stopped during the set-up, before anything was written; go on with --resume");
                }
                signal_hook::low_level::exit(crate::error::STOPPED.into());
            }
        });
        Self { _ends_when_dropped: sender }
    }
}
