//! CSV files of numbers, which grow row by row.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::{cannot, replace};

/// An open table. It also keeps its text, for checkpoints.
pub struct Table {
    path: PathBuf,
    file: File,
    text: String,
}

impl Table {
    /// The header line. A name that a spreadsheet would run as a formula gets an apostrophe, which marks it as text.
    pub fn header(columns: &[String]) -> String {
        let as_text = |name: &String| {
            if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.clone() }
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(columns.iter().map(as_text)).expect("memory takes any record");
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }

    /// Starts the file anew with `text`: a header, or all that a checkpoint kept.
    pub fn create(path: &Path, text: String) -> Result<Self, String> {
        replace(path, &text)?;
        Ok(Self {
            path: path.into(),
            file: File::options().append(true).open(path).map_err(cannot("write", path))?,
            text,
        })
    }

    /// Writes rows with every digit that their numbers need.
    pub fn append<R: IntoIterator<Item = f64>>(&mut self, rows: impl IntoIterator<Item = R>) -> Result<(), String> {
        let start = self.text.len();
        for row in rows {
            row.into_iter().for_each(|number| _ = write!(self.text, "{:?},", number + 0.0));
            self.text.pop();
            self.text.push('\n');
        }
        self.file.write_all(&self.text.as_bytes()[start..]).map_err(cannot("write", &self.path))
    }

    /// All that has been written.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// A table's columns with their names.
pub fn read_columns(path: &Path) -> Result<Vec<(String, Vec<f64>)>, String> {
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_path(path).map_err(cannot("read", path))?;
    let mut columns: Vec<(String, Vec<f64>)> =
        reader.headers().map_err(cannot("read", path))?.iter().map(|name| (name.into(), Vec::new())).collect();
    for record in reader.records() {
        let row: Option<Vec<f64>> =
            record.map_err(cannot("read", path))?.iter().map(|field| field.parse().ok()).collect();
        // A killed run may end in half a row.
        let Some(row) = row.filter(|row| row.len() == columns.len() && row.iter().all(|x| x.is_finite())) else {
            break;
        };
        columns.iter_mut().zip(row).for_each(|(column, value)| column.1.push(value));
    }
    if columns.len() < 2 { Err(cannot("read", path)("it has too few columns")) } else { Ok(columns) }
}
