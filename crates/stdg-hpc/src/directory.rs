//! The output directory, which only the root touches.

use std::fs;
use std::path::{Path, PathBuf};

use stdg_case::Case;
use stdg_output::{checkpoint, replace};

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const FUNCTIONALS: &str = "functionals.csv";
pub(crate) const PROBES: &str = "probes.csv";
pub(crate) const FIELDS: &str = "fields.vtkhdf";
pub(crate) const STATISTICS: &str = "statistics.vtkhdf";

/// Starts a stored case, and tells it from one that the user wrote.
const STORED_CASE: &str = "# The case as stdg-hpc ran it. The next run into this directory replaces it.\n";

pub(crate) fn line_file(name: &str) -> String {
    format!("line_{name}.csv")
}

/// The files that a finished run has besides its case and summary.
pub(crate) fn results(case: &Case) -> Vec<String> {
    let output = &case.output;
    let fixed = [
        (FUNCTIONALS, true),
        (PROBES, !output.probes.is_empty()),
        (FIELDS, output.fields_every.is_some()),
        (STATISTICS, output.statistics.is_some()),
    ];
    let fixed = fixed.into_iter().filter(|file| file.1).map(|file| file.0.into());
    fixed.chain(output.lines.iter().map(|line| line_file(&line.name))).collect()
}

/// The lines that an earlier run's summary lists.
fn earlier_lines(directory: &Path) -> Vec<String> {
    let summary: serde_json::Value =
        serde_json::from_slice(&fs::read(directory.join(SUMMARY)).unwrap_or_default()).unwrap_or_default();
    let names = summary["files"].as_array().into_iter().flatten().filter_map(|name| name.as_str());
    names.filter(|name| name.starts_with("line_") && !name.contains('/')).map(String::from).collect()
}

/// Makes the directory and stores the case. Removes the results of an earlier run that this one does not continue,
/// so that none can be mistaken for its own.
pub(crate) fn prepare(case: &Case, continues: bool) -> Result<(), String> {
    let directory = &case.output.directory;
    let unwritable = |cause: &dyn std::fmt::Display| {
        case.blame("output.directory", format!("cannot write to {}: {cause}", directory.display()))
    };
    fs::create_dir_all(directory).map_err(|cause| unwritable(&cause))?;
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
    replace(&stored, &text).map_err(|cause| unwritable(&cause))?;
    let lines = earlier_lines(directory);
    let from_start = [checkpoint::PREVIOUS_FILE, checkpoint::FILE, PROBES, FIELDS, STATISTICS]
        .into_iter()
        .chain(lines.iter().map(String::as_str));
    for name in from_start.filter(|_| !continues).chain([SUMMARY, "plots.html"]) {
        if let Err(cause) = fs::remove_file(directory.join(name))
            .or_else(|error| if error.kind() == std::io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
        {
            return Err(unwritable(&format!("{name}: {cause}")));
        }
    }
    Ok(())
}
