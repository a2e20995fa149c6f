//! The output directory, which only the root touches.

use std::fs;
use std::path::{Path, PathBuf};

use stdg_case::Case;
use stdg_output::{DirectoryLock, LockError, checkpoint, replace};

pub(crate) const SUMMARY: &str = "summary.json";

/// A killed run leaves these without a summary that lists them.
const UNLISTED_RESULTS: [&str; 4] = ["functionals.csv", "probes.csv", "fields.vtkhdf", "statistics.vtkhdf"];

/// Starts a stored case, and tells it from one that the user wrote.
const STORED_CASE: &str = "# The case as stdg-hpc ran it. The next run into this directory replaces it.\n";

/// The files that an earlier run's summary lists.
fn earlier_results(directory: &Path) -> Vec<String> {
    let summary: serde_json::Value =
        serde_json::from_slice(&fs::read(directory.join(SUMMARY)).unwrap_or_default()).unwrap_or_default();
    let names = summary["files"].as_array().into_iter().flatten().filter_map(|name| name.as_str());
    names
        .filter(|name| {
            [".csv", ".vtkhdf", ".nii.gz"].iter().any(|ending| name.ends_with(ending)) && !name.contains('/')
        })
        .map(String::from)
        .collect()
}

fn unwritable(case: &Case, cause: impl std::fmt::Display) -> String {
    case.blame("output.directory", format!("cannot write to {}: {cause}", case.output.directory.display()))
}

/// Makes the directory, and keeps other runs out of it.
pub(crate) fn lock(case: &Case) -> Result<DirectoryLock, String> {
    let directory = &case.output.directory;
    fs::create_dir_all(directory).map_err(|cause| unwritable(case, cause))?;
    DirectoryLock::take(directory).map_err(|error| match error {
        LockError::Io(cause) => unwritable(case, cause),
        LockError::InUse(holder) => format!(
            "{} is in use by another run, {holder}; wait for it, stop it with `touch {}`, or choose another --output",
            directory.display(),
            directory.join("STOP").display()
        ),
    })
}

/// Stores the case. Removes the results of an earlier run that this one does not continue, so that none can be
/// mistaken for its own.
pub(crate) fn prepare(case: &Case, continues: bool) -> Result<(), String> {
    let directory = &case.output.directory;
    stdg_output::remove_drafts(directory);
    let is_free = |path: &PathBuf| {
        let is_input = path.canonicalize().is_ok_and(|path| case.file.canonicalize().is_ok_and(|input| input == path));
        !is_input && fs::read(path).map_or(!path.exists(), |text| text.starts_with(STORED_CASE.as_bytes()))
    };
    let names = ["case.yaml".into(), "case.resolved.yaml".into()]
        .into_iter()
        .chain((2..).map(|n| format!("case.resolved{n}.yaml")));
    let text = STORED_CASE.to_owned() + &case.to_yaml();
    let stored = names.map(|name| directory.join(name)).find(is_free).unwrap_or_default();
    if !stored.ends_with("case.yaml") {
        tracing::info!(
            "the directory's case.yaml is yours or the input, so the case as run goes into {}",
            stored.display()
        );
    }
    replace(&stored, &text).map_err(|cause| unwritable(case, cause))?;
    let mut stale = Vec::new();
    if !continues {
        stale.extend(
            [checkpoint::PREVIOUS_FILE, checkpoint::FILE].iter().chain(&UNLISTED_RESULTS).map(|&name| name.into()),
        );
        stdg_output::journal::remove_others(directory, &[]);
    }
    // A run that continues rebuilds all but its fields. A table that the case reads must stay.
    let is_stale = |name: &String| !(continues && name == "fields.vtkhdf" || text.contains(&format!("/{name}")));
    stale.extend(earlier_results(directory).into_iter().filter(is_stale));
    for name in stale.iter().map(String::as_str).chain([SUMMARY, "plots.html"]) {
        if let Err(cause) = fs::remove_file(directory.join(name))
            .or_else(|error| if error.kind() == std::io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
        {
            return Err(unwritable(case, format!("{name}: {cause}")));
        }
    }
    Ok(())
}
