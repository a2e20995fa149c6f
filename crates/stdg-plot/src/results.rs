//! A run's directory, and the figures that are made of it.

use std::path::{Path, PathBuf};

use serde_json::Value;
use stdg_output::cannot;

use crate::answer::quantity;
use crate::chart::Axis;

pub(super) struct Results {
    directory: PathBuf,
    pub summary: Value,
    pub files: Vec<String>,
}

pub(super) struct Figure {
    pub caption: String,
    pub drawing: String,
    /// `linear` or `decibel`, if a switch chooses between two forms of it.
    pub class: &'static str,
}

impl Figure {
    pub fn new(caption: impl Into<String>, drawing: String) -> Self {
        Self { caption: caption.into(), drawing, class: "" }
    }
}

impl Results {
    pub fn open(directory: &Path) -> Result<Self, String> {
        let path = directory.join("summary.json");
        let text = std::fs::read_to_string(&path)
            .map_err(cannot("read", &path))
            .map_err(|cause| cause + "; is this the directory of a finished run?")?;
        let summary: Value = serde_json::from_str(&text).map_err(cannot("read", &path))?;
        let files = serde_json::from_value(summary["files"].clone()).map_err(cannot("read", &path))?;
        Ok(Self { directory: directory.into(), summary, files })
    }

    /// The path of a file that the run has written, and that is still there.
    pub fn path(&self, name: &str) -> Option<PathBuf> {
        Some(self.directory.join(name)).filter(|path| self.files.iter().any(|file| file == name) && path.exists())
    }

    /// Units are known only where the case gave a medium.
    pub fn axis(&self, name: &str, unit: &'static str) -> Axis {
        Axis { name: name.into(), unit: if self.summary["units"] == "SI" { unit } else { "" } }
    }

    pub fn quantity(&self, value: f64, unit: &'static str) -> String {
        quantity(value, self.axis("", unit).unit)
    }

    pub fn is_steady(&self) -> bool {
        self.summary["steady"].is_object()
    }

    /// Whether it is a sine everywhere, so that its peaks and its first harmonic are the same.
    pub fn is_sine(&self) -> bool {
        self.summary["steady"]["harmonics"] == 1
    }

    pub fn frequency(&self) -> Option<f64> {
        self.summary["steady"]["frequency"].as_f64().or(self.summary["scene"]["frequency"].as_f64())
    }

    /// What the statistics cover, to end a caption.
    pub fn interval(&self) -> String {
        let tone =
            self.frequency().map(|frequency| format!(" at {}", self.quantity(frequency, "Hz"))).unwrap_or_default();
        match self.summary["scene"]["statistics_from"].as_f64().zip(self.summary["reached"].as_f64()) {
            _ if self.is_steady() => format!(", in the steady state{tone}"),
            Some((from, end)) => format!("{tone}, from {} to {}", self.quantity(from, "s"), self.quantity(end, "s")),
            None => tone,
        }
    }
}

/// Whether the finite values differ by more than rounding, or than that share of `scale`.
pub(super) fn varies(values: &[f64], scale: f64) -> bool {
    let [lowest, highest] = values.iter().fold([f64::MAX, f64::MIN], |[low, high], &x| [low.min(x), high.max(x)]);
    highest - lowest > 1e-6 * highest.abs().max(lowest.abs()).max(scale)
}
