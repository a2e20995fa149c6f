//! A degree and an indicator for each space-time cell, and the maximum strategy that marks them.
//!
//! This is the adaptivity of Corallo, Lehner and Wieners (arXiv:2602.12788).

use std::collections::BTreeMap;
use std::rc::Rc;

use stdg_case::{Limits, Marking};
use stdg_comm::Group;
use stdg_mesh::Partition;
use stdg_tensor::Degree;

/// Where a wave leaves through a Dirichlet side, its jump against the data does not shrink with the mesh. So it counts as
/// the largest indicator only up to this many times the largest elsewhere.
const MOST_AT_SIDES: f64 = 5.0;
/// The cells across the paper's coarsest mesh, which its share for coarsening suits. On a finer mesh a lost degree raises
/// the indicator by a further 1/h, and a wave gathers that over 1/h cells. So the share falls like h² from here.
const COARSEST: f64 = 8.0;

/// One slab's cells on this rank.
pub struct Record {
    /// The partition when the slab was last touched. Records move only when they are needed.
    pub partition: Rc<Partition>,
    /// The degrees.
    pub degrees: Vec<Degree>,
    /// ς², as far as it is known.
    pub squares: Vec<f64>,
}

/// The slabs that are remembered. Ranks along time all hold the same.
#[derive(Default)]
pub struct Plan {
    /// By slab.
    pub records: BTreeMap<u64, Record>,
}

impl Plan {
    /// Collective. The record of `slab` for the cells that this rank owns in `partition`.
    pub fn fetch(&mut self, space: &Group, slab: u64, partition: &Rc<Partition>) -> Option<&mut Record> {
        let record = self.records.get_mut(&slab)?;
        if record.partition != *partition {
            let partitions = [&*record.partition, partition];
            record.degrees = space.redistribute(partitions, &record.degrees, |_| 1);
            record.squares = space.redistribute(partitions, &record.squares, |_| 1);
            record.partition = partition.clone();
        }
        Some(record)
    }

    /// Collective. The global indicator √(Σ ς²).
    pub fn indicator(&self, space: &Group) -> f64 {
        space.sum([self.records.values().flat_map(|record| &record.squares).sum::<f64>()])[0].sqrt()
    }

    /// Collective. Moves the degrees in time and space of the marked cells by one, each within its own limits.
    ///
    /// `is_inner` tells the own cells without a Dirichlet side. All records are in their partition.
    pub fn mark(&mut self, space: &Group, marking: Marking, limits: Limits, is_inner: &[bool], cells_across: f64) {
        let squares = self.records.values().flat_map(|record| record.squares.iter().zip(is_inner));
        let add = |[inner, all]: [f64; 2], (&square, &is_inner): (&f64, &bool)| {
            [inner.max(square * f64::from(is_inner)), all.max(square)]
        };
        let [inner, mut largest] = space.max(squares.fold([0.0; 2], add)).map(f64::sqrt);
        let mut coarsen = marking.coarsen;
        if !marking.is_as_printed {
            if inner > 0.0 {
                largest = largest.min(MOST_AT_SIDES * inner);
            }
            coarsen *= (COARSEST / cells_across).min(1.0).powi(2);
        }
        for record in self.records.values_mut() {
            for (degree, square) in record.degrees.iter_mut().zip(&mut record.squares) {
                let change = match std::mem::take(square).sqrt() {
                    indicator if indicator <= coarsen * largest => -1,
                    indicator if indicator >= marking.refine * largest => 1,
                    _ => 0,
                };
                let moved = Degree {
                    time: degree.time.saturating_add_signed(change),
                    space: degree.space.saturating_add_signed(change),
                };
                *degree = moved.join(limits.lowest).meet(limits.highest);
            }
        }
    }
}
