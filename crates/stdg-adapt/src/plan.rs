//! A degree and an indicator for each space-time cell, and the maximum strategy that marks them.
//!
//! This is the adaptivity of Corallo, Lehner and Wieners (arXiv:2602.12788).

use std::collections::BTreeMap;
use std::rc::Rc;

use stdg_case::{Limits, Marking};
use stdg_comm::Group;
use stdg_mesh::Partition;
use stdg_tensor::Degree;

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
    /// Where a wave leaves through a Dirichlet side, its jump against the data does not shrink with the mesh. So the
    /// largest indicator is that of the cells which `count`, unless it is zero. All records are in their partition.
    pub fn mark(&mut self, space: &Group, marking: Marking, limits: Limits, counts: &[bool]) {
        let squares = self.records.values().flat_map(|record| record.squares.iter().zip(counts));
        let add = |[counted, all]: [f64; 2], (&square, &counts): (&f64, &bool)| {
            [counted.max(square * f64::from(counts)), all.max(square)]
        };
        let [counted, all] = space.max(squares.fold([0.0; 2], add));
        let largest = if counted > 0.0 { counted } else { all };
        for record in self.records.values_mut() {
            for (degree, square) in record.degrees.iter_mut().zip(&mut record.squares) {
                let change = match std::mem::take(square).sqrt() {
                    indicator if indicator <= marking.coarsen * largest.sqrt() => -1,
                    indicator if indicator >= marking.refine * largest.sqrt() => 1,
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
