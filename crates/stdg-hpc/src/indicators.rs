//! The paper's indicator of a window's slabs, for the marking and for the fields.
//!
//! The jump between two slabs counts for both, so a slab's indicator is complete only once the next is solved.

use std::collections::BTreeMap;
use std::rc::Rc;

use stdg_adapt::{Plan, Record};
use stdg_forms::DataError;
use stdg_mesh::Partition;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::journal::Journal;
use stdg_tensor::{Degree, MAX_DEGREE};

use crate::observer::{Context, Finished};

/// For each slab of a window and each cell, the parts of ς². A slab that is not wanted has no entries.
#[derive(Default)]
pub(crate) struct Indicators {
    /// Within the slab.
    interiors: Vec<Vec<f64>>,
    /// The jump at its start.
    starts: Vec<Vec<f64>>,
}

impl Indicators {
    /// This rank's share, for the slabs that are `wanted` and the jumps at their ends.
    pub fn measure(context: &mut Context, window: &Finished, wanted: impl Fn(u64) -> bool) -> Result<Self, DataError> {
        let cells = &mut context.cells;
        let room = |needed: bool| vec![0.0; if needed { cells.count() } else { 0 }];
        let mut this = Self {
            interiors: window.slabs.clone().map(|slab| room(wanted(slab))).collect(),
            starts: window.slabs.clone().map(|slab| room(wanted(slab) || slab > 0 && wanted(slab - 1))).collect(),
        };
        for step in window.steps() {
            if !this.interiors[step.position].is_empty() {
                this.interiors[step.position] = cells.scratch.indicator(step.slab, &cells.loader)?;
            }
            if !this.starts[step.position].is_empty() {
                this.starts[step.position] = cells.scratch.start_jumps(step.slab, step.before)?;
            }
        }
        Ok(this)
    }

    /// Collective. Gives every rank along time those of all slabs.
    pub fn share(&mut self, context: &Context) {
        self.interiors.iter_mut().chain(&mut self.starts).for_each(|cells| context.setting.ranks.time.sum_each(cells));
    }

    /// ς² of the slab at `position`, but for the jump at its end.
    pub fn squares(&self, position: usize) -> Vec<f64> {
        self.interiors[position].iter().zip(&self.starts[position]).map(|(interior, start)| interior + start).collect()
    }

    /// Collective. Adds the jump at the start of `slab` to the slab before, if `plan` has it, and returns its ς².
    pub fn complete_previous<'p>(
        &self,
        context: &Context,
        plan: &'p mut Plan,
        slab: u64,
        position: usize,
    ) -> Option<&'p [f64]> {
        let previous = plan.fetch(&context.setting.ranks.space, slab.checked_sub(1)?, context.cells.partition())?;
        previous.squares.iter_mut().zip(&self.starts[position]).for_each(|(square, jump)| *square += jump);
        Some(&previous.squares)
    }
}

/// `[slab][cell]` as `[cell][slab]`.
fn transposed<T: Copy>(rows: &[&[T]]) -> Vec<T> {
    (0..rows.first().map_or(0, |row| row.len())).flat_map(|column| rows.iter().map(move |row| row[column])).collect()
}

/// Collective. A checkpoint holds one plan: that of the marking if there is one, and else that of the fields.
pub(crate) fn save_plan(context: &Context, plan: &mut Plan, draft: &mut Draft) {
    let planned = plan.records.keys().next().map_or(0..0, |&first| first..first + plan.records.len() as u64);
    planned.clone().for_each(|slab| _ = plan.fetch(&context.setting.ranks.space, slab, context.cells.partition()));
    let records = || plan.records.values();
    draft.add_copy("plan_degrees", &transposed(&records().map(|record| &record.degrees[..]).collect::<Vec<_>>()));
    draft.add_copy("plan_indicators", &transposed(&records().map(|record| &record.squares[..]).collect::<Vec<_>>()));
    draft.state.planned = planned;
}

/// Collective.
pub(crate) fn restore_plan(context: &Context, checkpoint: &Checkpoint) -> Result<Plan, String> {
    let planned = checkpoint.state.planned.clone();
    let slabs = planned.end.saturating_sub(planned.start) as usize;
    let count = slabs * context.cells.count();
    let degrees = restore_degrees(context, checkpoint, "plan_degrees", count)?;
    let squares = checkpoint.share::<f64>(&context.setting.ranks.space, "plan_indicators", count)?;
    let record = |position: usize| Record {
        partition: context.cells.partition().clone(),
        degrees: degrees.iter().skip(position).step_by(slabs).copied().collect(),
        squares: squares.iter().skip(position).step_by(slabs).copied().collect(),
    };
    Ok(Plan { records: planned.zip((0..slabs).map(record)).collect() })
}

/// Collective. This rank's `count` degrees of a section.
pub(crate) fn restore_degrees(
    context: &Context,
    checkpoint: &Checkpoint,
    name: &str,
    count: usize,
) -> Result<Vec<Degree>, String> {
    let space = &context.setting.ranks.space;
    let degrees: Vec<Degree> = checkpoint.share(space, name, count)?;
    if space.any(degrees.iter().any(|degree| degree.time.max(degree.space) > MAX_DEGREE)) {
        return Err(format!("the checkpoint {} has impossible degrees", checkpoint.path().display()));
    }
    Ok(degrees)
}

/// The checkpoints' journal of the marking's plan.
///
/// An entry is a slab's number, and then the degrees and the indicators of all cells. A later entry wins.
#[derive(Default)]
pub(crate) struct PlanJournal {
    journal: Journal,
    /// The first slab that may have changed since, unless the journal is still empty.
    changed_from: Option<u64>,
}

const JOURNAL: &str = "plan";
/// A plan of at most this many slabs is a part of the checkpoint itself.
const LONGEST_SECTION: u64 = 32;

fn all_on_root(context: &Context) -> Partition {
    let cells = context.setting.case.mesh.cells();
    let counts = (0..context.setting.ranks.space.size()).map(|rank| if rank == 0 { cells } else { 0 });
    Partition::from_counts(&counts.collect::<Vec<_>>())
}

impl PlanJournal {
    /// Collective. `done` counts the slabs of the current solve.
    pub fn save(&mut self, context: &Context, plan: &mut Plan, done: u64, draft: &mut Draft) {
        if context.setting.case.time.slabs <= LONGEST_SECTION {
            return save_plan(context, plan, draft);
        }
        let (space, root) = (&context.setting.ranks.space, all_on_root(context));
        let mut bytes = Vec::new();
        for (slab, record) in plan.records.range(self.changed_from.map_or(0..u64::MAX, |first| first..done)) {
            let partitions = [&*record.partition, &root];
            bytes.extend(slab.to_le_bytes());
            bytes.extend(bytemuck::cast_slice::<_, u8>(&space.redistribute(partitions, &record.degrees, |_| 1)));
            bytes.extend(bytemuck::cast_slice::<_, u8>(&space.redistribute(partitions, &record.squares, |_| 1)));
        }
        draft.append(JOURNAL, &mut self.journal, bytes);
        self.changed_from = Some(done.saturating_sub(1));
    }

    /// Collective. The plan of a checkpoint, with a journal or without.
    pub fn restore(context: &Context, checkpoint: &Checkpoint) -> Result<Plan, String> {
        let space = &context.setting.ranks.space;
        let Some(bytes) = checkpoint.journal(space, JOURNAL)? else { return restore_plan(context, checkpoint) };
        let cells = context.setting.case.mesh.cells() as usize;
        let entries: BTreeMap<u64, _> = (bytes.chunks_exact(8 + cells * (size_of::<Degree>() + 8)))
            .map(|entry| (bytemuck::pod_read_unaligned(&entry[..8]), entry[8..].split_at(cells * size_of::<Degree>())))
            .collect();
        let mut slabs: Vec<_> = entries.keys().copied().collect();
        space.broadcast(0, &mut slabs);
        let root = Rc::new(all_on_root(context));
        let record = |slab: u64| {
            let (degrees, squares) = entries.get(&slab).copied().unwrap_or_default();
            let (degrees, squares) = (bytemuck::pod_collect_to_vec(degrees), bytemuck::pod_collect_to_vec(squares));
            (slab, Record { partition: root.clone(), degrees, squares })
        };
        Ok(Plan { records: slabs.into_iter().map(record).collect() })
    }
}
