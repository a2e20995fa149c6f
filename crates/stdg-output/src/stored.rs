//! The formats' versions, and the header of a checkpoint as it lies in the file.
//!
//! Released files must go on opening. So a field here may be added, with a default, but never renamed or removed.
//! No other type is serialised, which leaves the rest of the code free to change.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The version of the result files.
pub const RESULTS_FORMAT: u32 = 1;
/// The version of checkpoints that stand alone.
pub const CHECKPOINT_FORMAT: u32 = 1;
/// The version of those that have journals.
pub const JOURNAL_FORMAT: u32 = 2;

/// The start of a journal, which is a section of a checkpoint.
#[derive(Clone, Serialize, Deserialize)]
pub struct JournalPrefix {
    /// Its name, beside the checkpoint.
    pub file: String,
    /// The bytes that count.
    pub length: u64,
    /// Their CRC-32.
    pub checksum: u32,
}

/// What a checkpoint holds besides its sections.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    /// Whether the run reached its end.
    pub finished: bool,
    /// The run's `time.end`.
    pub end: f64,
    /// The slabs up to then.
    pub slabs: u64,
    /// A digest of each part of the case that must not change, by key.
    pub case: BTreeMap<String, String>,
    /// The slabs in the sections `plan_degrees` and `plan_indicators`.
    pub planned: Range<u64>,
    /// What the run has added up.
    pub tally: Tally,
    /// The run's `solver.tolerance`.
    #[serde(default)]
    pub tolerance: f64,
    /// With `correct`, the time that the wave of each steered element takes.
    #[serde(default)]
    pub flights: Vec<f64>,
}

impl State {
    /// Whether it is of a steady solve, and not of a march.
    pub fn is_steady(&self) -> bool {
        self.case.contains_key("steady")
    }
}

/// What a run has added up.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    /// The adaptive solves before the current one.
    pub solves: Vec<Solve>,
    /// The current solve.
    pub pass: Pass,
    /// The work of all solves.
    pub cost: Cost,
    /// The warnings that arose while solving.
    pub warnings: Vec<String>,
    /// Whether a steady solve goes slice by slice.
    #[serde(default)]
    pub is_steep: bool,
}

/// A finished adaptive solve.
#[derive(Clone, Serialize, Deserialize)]
pub struct Solve {
    /// Over all of space and time.
    pub unknowns: u64,
    /// The global indicator.
    pub indicator: f64,
}

/// Sums over the slabs of the current solve.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Pass {
    /// The slabs that are done.
    pub slabs: u64,
    /// Their unknowns.
    pub unknowns: u64,
    /// The squares of `l2` and `dg`, and the part of the latter at the final time.
    pub errors: [f64; 3],
    /// For `adaptivity.tolerance`.
    pub budget: Budget,
    /// For the warnings about nonlinear waves.
    pub watch: Watch,
    /// The extent of `fields.vtkhdf`.
    pub fields: Series,
    /// For `estimated_error`.
    #[serde(default)]
    pub accuracy: Accuracy,
    /// The largest pressure at each probe, and the largest in its rows.
    #[serde(default)]
    pub probe_peaks: Vec<[f64; 2]>,
}

/// What the sampled slabs of a march have shown of its error.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Accuracy {
    /// The time of the latest sample.
    pub time: f64,
    /// The highest energy so far.
    pub highest_energy: f64,
    /// What the wave now in the mesh has lost of the root of its energy, to the slabs and to the cells.
    pub drifts: [f64; 2],
    /// The highest of those so far.
    pub worst_drifts: [f64; 2],
    /// The sums over the samples of the energy, and of what the degrees in time and in space miss of it.
    pub energies: [f64; 3],
    /// The highest energy density that open sides have sent back.
    pub echo: f64,
    /// The highest energy density of any cell before the statistics, and during them.
    pub densities: [f64; 2],
    /// The highest density of what the degree in space misses.
    pub tail_density: f64,
}

/// The integrals over time that `adaptivity.tolerance` goes by.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Budget {
    /// Of the solution's energy.
    pub energy: f64,
    /// Of the estimated error's.
    pub error: f64,
    /// The parts of that from cells at the highest degree, in time and in space.
    pub capped: [f64; 2],
}

/// What is known of a nonlinear wave.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Watch {
    /// When and where the wave speed stopped being real.
    pub instability: Option<String>,
    /// Whether a shock has been warned of.
    pub shock: bool,
    /// The largest rates of rise and of fall, and the largest amplitude.
    pub extremes: [f64; 3],
    /// Once shocks are captured: the time over which that has spread the highest front.
    #[serde(default)]
    pub blur: Option<f64>,
    /// A measure of that front's height.
    #[serde(default)]
    pub front_height: f64,
}

/// The extent of a VTKHDF file, to cut off what was written later.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Series {
    /// The rows of each dataset.
    pub rows: BTreeMap<String, u64>,
    /// The part, point, cell and connectivity offsets of the latest grid.
    pub grid: [u64; 4],
    /// Where the latest step's cell data start.
    pub cell_data: u64,
}

/// Counts of work, on the root.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Cost {
    /// Linear solves.
    pub newton_iterations: u64,
    /// Their iterations.
    pub gmres_iterations: u64,
    /// Applications of the operator.
    pub applications: u64,
    /// Sweeps.
    pub sweeps: u64,
    /// Windows solved again with higher degrees.
    pub repeated_windows: u64,
    /// Moves of cells between ranks.
    pub repartitions: u64,
    /// Summed over the windows: the unknowns of the busiest rank, and the mean.
    pub load: [f64; 2],
}
