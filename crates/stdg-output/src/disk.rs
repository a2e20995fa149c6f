//! What all files have in common: their error messages, and appearing whole or not at all.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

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

/// Replaces a file all at once, so that a failure leaves the old one.
pub fn replace(path: &Path, contents: &str) -> Result<(), String> {
    let draft = draft_of(path);
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(contents.as_bytes()))
        .and_then(|()| std::fs::rename(&draft, path));
    written.inspect_err(|_| drop(std::fs::remove_file(&draft))).map_err(cannot("write", path))
}
