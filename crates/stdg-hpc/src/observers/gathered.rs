//! Statistics as each rank gathers them over its own slabs.

use stdg_measure::Moments;
use stdg_output::checkpoint::Checkpoint;

use crate::setting::Setting;

/// The moments of some items, such as cells, that each have the same number of points.
pub(super) struct Gathered {
    pub moments: Moments,
    points: usize,
    /// One item after another.
    pub kept: Vec<f64>,
}

impl Gathered {
    pub fn new(moments: Moments, points: usize) -> Self {
        Self { moments, points, kept: Vec::new() }
    }

    /// The numbers kept for one item.
    pub fn per_item(&self) -> usize {
        self.points * self.moments.quantities()
    }

    /// Makes room for `items`, unless a checkpoint has filled it.
    pub fn open(&mut self, items: usize) {
        if self.kept.is_empty() {
            self.kept = self.moments.empty(self.points).repeat(items);
        }
    }

    /// Collective. Moves all that the ranks along time have to the first of them.
    pub fn gather(&mut self, setting: &Setting) {
        let time = &setting.ranks.time;
        let empty = self.moments.empty(self.points);
        if !time.is_root() {
            time.exchange([(0, &self.kept[..])], [], || ());
            return self.kept.chunks_mut(empty.len()).for_each(|item| item.copy_from_slice(&empty));
        }
        for rank in 1..time.size() {
            let mut other = vec![0.0; self.kept.len()];
            time.exchange([], [(rank, &mut other[..])], || ());
            let items = self.kept.chunks_mut(empty.len()).zip(other.chunks(empty.len()));
            items.for_each(|(item, other)| self.moments.merge(item, other));
        }
    }

    /// Collective. Takes up a section of a checkpoint, whose run may have had an earlier end.
    pub fn restore(
        &mut self,
        setting: &Setting,
        checkpoint: &Checkpoint,
        section: &str,
        items: usize,
    ) -> Result<(), String> {
        let mut stored = checkpoint.share(&setting.ranks.space, section, items * self.per_item())?;
        let averaging = self.moments.averaging;
        let time = setting.case.time;
        if averaging.cut(time.end) > averaging.cut(checkpoint.state.end) + 1e-6 * time.step() {
            stored.chunks_mut(self.per_item()).for_each(|item| self.moments.move_cut(item));
        }
        if setting.ranks.time.is_root() {
            self.kept = stored;
        }
        Ok(())
    }
}
