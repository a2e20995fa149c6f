//! What all files have in common: their error messages, and appearing whole or not at all.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use stdg_comm::Group;

/// Makes the message for a failure to read or write `path`.
pub fn cannot<E: std::fmt::Display>(action: &str, path: &Path) -> impl Fn(E) -> String {
    move |cause| format!("cannot {action} {}: {cause}", path.display())
}

/// Where a file is written before it takes its name.
pub(crate) fn draft_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".tmp");
    name.into()
}

/// Collective. A draft that all ranks write. Its name is new, since a host may still know an old one as another file.
pub(crate) fn shared_draft_of(group: &Group, path: &Path) -> PathBuf {
    let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let [stamp] = group.max([now.as_nanos() as u64]);
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{stamp:016x}"));
    draft_of(Path::new(&name))
}

/// Removes the shared drafts that a killed run has left in `directory`.
pub fn remove_drafts(directory: &Path) {
    let is_draft = |name: &str| {
        let parts: Vec<_> = name.split('.').collect();
        matches!(parts[..], [_, "stdg" | "vtkhdf", stamp, "tmp"] if stamp.len() == 16 && u64::from_str_radix(stamp, 16).is_ok())
    };
    for entry in std::fs::read_dir(directory).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_some_and(is_draft) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// Collective. Brings all that any host has written to these files onto the disk. A missing file is passed over.
pub fn sync(group: &Group, paths: &[PathBuf]) -> Result<(), String> {
    if paths.is_empty() {
        return Ok(());
    }
    let sync = |path: &PathBuf| match File::open(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(()),
        opened => opened.and_then(|file| file.sync_data()).map_err(cannot("write", path)),
    };
    group.agree(if group.node().is_root() { paths.iter().try_for_each(sync) } else { Ok(()) })
}

/// Replaces a file all at once, so that a failure leaves the old one.
pub fn replace(path: &Path, contents: &str) -> Result<(), String> {
    let draft = draft_of(path);
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(contents.as_bytes()))
        .and_then(|()| std::fs::rename(&draft, path));
    written.inspect_err(|_| drop(std::fs::remove_file(&draft))).map_err(cannot("write", path))
}
