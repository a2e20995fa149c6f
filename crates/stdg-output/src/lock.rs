//! Keeps a second run out of a directory that is in use.
//!
//! The holder locks a file, and the kernel frees that lock when the holder dies. But some file systems have no locks,
//! and a network file system may keep that of a dead host. So the holder also counts up in the file. Where the kernel
//! cannot be trusted, a holder counts as dead once that count has stood still for a while.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const FILE: &str = ".stdg-hpc.lock";
const BEAT: Duration = Duration::from_secs(1);
/// A holder on another host is dead once its count has not changed for this long.
const SILENCE: Duration = Duration::from_secs(10);
/// A killed process on this host may take this long to let go.
const DYING: Duration = Duration::from_secs(1);

/// Why a directory cannot be had.
pub enum LockError {
    /// Another run has it; these words say which.
    InUse(String),
    /// The lock's file cannot be made.
    Io(io::Error),
}

impl From<io::Error> for LockError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// The right to write into a directory, until it is dropped.
pub struct DirectoryLock {
    path: PathBuf,
    /// The thread that counts, which ends when the sender is dropped, and gives the locked file back.
    heart: Option<(Sender<()>, JoinHandle<File>)>,
}

fn host() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// What a holder has written: `PID HOST COUNT`.
struct Holder {
    pid: i32,
    host: String,
    count: String,
}

impl Holder {
    /// Opens the file anew, so that a network file system shows its latest contents.
    fn read(path: &Path) -> Option<Self> {
        let text = fs::read_to_string(path).ok()?;
        let mut words = text.split_whitespace();
        Some(Self { pid: words.next()?.parse().ok()?, host: words.next()?.into(), count: words.next()?.into() })
    }

    fn has_ended_here(&self) -> bool {
        let process = rustix::process::Pid::from_raw(self.pid.max(0));
        self.host == host()
            && process.is_none_or(|pid| rustix::process::test_kill_process(pid) == Err(rustix::io::Errno::SRCH))
    }

    fn in_use(&self) -> LockError {
        LockError::InUse(format!("process {} on {}", self.pid, self.host))
    }
}

impl DirectoryLock {
    /// Takes `directory`, which must exist. It may wait some seconds to tell whether an earlier holder is alive.
    pub fn take(directory: &Path) -> Result<Self, LockError> {
        let path = directory.join(FILE);
        let start = Instant::now();
        let mut first_seen: Option<Holder> = None;
        loop {
            let file = File::options().write(true).create(true).truncate(false).open(&path)?;
            let locked = file.try_lock();
            // A holder removes the file before it lets go, so the name may belong to another file by now.
            let is_current =
                fs::metadata(&path).is_ok_and(|named| file.metadata().is_ok_and(|own| own.ino() == named.ino()));
            let is_busy = matches!(locked, Err(TryLockError::WouldBlock));
            match Holder::read(&path) {
                _ if locked.is_ok() && is_current => return Self::hold(path, file),
                None if !is_busy && is_current => return Self::hold(path, file),
                Some(holder) if !is_busy && holder.has_ended_here() => return Self::hold(path, file),
                Some(holder) if is_busy && holder.host == host() => {
                    if start.elapsed() > DYING {
                        return Err(holder.in_use());
                    }
                }
                Some(holder) if first_seen.as_ref().is_some_and(|first| first.count != holder.count) => {
                    return Err(holder.in_use());
                }
                _ if start.elapsed() > SILENCE => {
                    fs::remove_file(&path)?;
                    return Self::take(directory);
                }
                holder => first_seen = first_seen.or(holder),
            }
            thread::sleep(BEAT / 20);
        }
    }

    fn hold(path: PathBuf, file: File) -> Result<Self, LockError> {
        let write = |file: &File, count: u64| {
            file.write_all_at(format!("{} {} {count:020}\n", std::process::id(), host()).as_bytes(), 0)
        };
        write(&file, 0)?;
        let (sender, receiver) = channel();
        let beat = move || {
            for count in (1..).take_while(|_| receiver.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout)) {
                // A beat that fails only weakens the lock, and the run's own writes report a failing disk.
                let _ = write(&file, count).and_then(|()| file.sync_data());
            }
            file
        };
        Ok(Self { path, heart: Some((sender, thread::Builder::new().stack_size(1 << 16).spawn(beat)?)) })
    }
}

impl Drop for DirectoryLock {
    fn drop(&mut self) {
        let Some((sender, thread)) = self.heart.take() else { return };
        drop(sender);
        let _locked = thread.join();
        let _ = fs::remove_file(&self.path);
    }
}
