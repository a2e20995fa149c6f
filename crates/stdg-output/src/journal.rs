//! The parts of a checkpoint that grow with a run. Each is a file beside it to which checkpoints only append, so that
//! the bytes written follow the length of the run, and not its square.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::SystemTime;

use crate::disk::cannot;
use crate::stored::JournalPrefix;

const ENDING: &str = ".journal";

/// What the root has handed to checkpoints so far. A new one starts a new file.
#[derive(Default)]
pub struct Journal(Option<JournalPrefix>);

/// What one checkpoint adds.
pub(crate) struct Growth {
    /// With `bytes`.
    pub prefix: JournalPrefix,
    bytes: Vec<u8>,
}

impl Journal {
    /// The bytes so far.
    pub fn length(&self) -> usize {
        self.0.as_ref().map_or(0, |prefix| prefix.length as usize)
    }

    pub(crate) fn grow(&mut self, section: &str, bytes: Vec<u8>) -> Growth {
        let prefix = self.0.get_or_insert_with(|| {
            let stamp = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos() as u64;
            JournalPrefix { file: format!("checkpoint.{section}.{stamp:016x}{ENDING}"), length: 0, checksum: 0 }
        });
        let mut hasher = crc32fast::Hasher::new_with_initial(prefix.checksum);
        hasher.update(&bytes);
        prefix.checksum = hasher.finalize();
        prefix.length += bytes.len() as u64;
        Growth { prefix: prefix.clone(), bytes }
    }
}

impl Growth {
    /// Whether it starts its file.
    pub fn is_first(&self) -> bool {
        self.prefix.length == self.bytes.len() as u64
    }

    pub fn write(&self, directory: &Path) -> io::Result<()> {
        let file = File::options().write(true).create(true).truncate(false).open(directory.join(&self.prefix.file))?;
        file.write_all_at(&self.bytes, self.prefix.length - self.bytes.len() as u64)?;
        file.sync_data()
    }
}

pub(crate) fn read(directory: &Path, prefix: &JournalPrefix) -> Result<Vec<u8>, String> {
    let path = directory.join(Path::new(&prefix.file).file_name().unwrap_or_default());
    let mut bytes = Vec::new();
    let read = File::open(&path).and_then(|file| file.take(prefix.length).read_to_end(&mut bytes));
    read.map_err(|cause| cannot("read", &path)(format!("{cause}; it is a part of the checkpoint")))?;
    if bytes.len() as u64 != prefix.length || crc32fast::hash(&bytes) != prefix.checksum {
        return Err(format!("{}, a part of the checkpoint, is damaged: its checksum does not match", path.display()));
    }
    Ok(bytes)
}

/// Removes the journals in `directory` whose names are not `kept`.
pub fn remove_others(directory: &Path, kept: &[String]) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with("checkpoint.") && name.ends_with(ENDING) && !kept.contains(&name) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
