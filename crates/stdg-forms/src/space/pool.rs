//! The cells that small classes have left over. Batches of their own would be mostly empty, so they pool their lanes
//! and each brings its own block inverse.

use rustc_hash::FxHashMap;

use super::Space;
use crate::basis::Degree;
use crate::simd::LANES;

/// A class is small below this many cells,
const SMALL_CLASS: usize = 8 * LANES;
/// and gives up its last batch if that has no more than these.
const LEFT_OVER: usize = 5;
/// With more unknowns at an instant, an own inverse costs more than the empty lanes.
const LARGEST: usize = 75;
/// This bounds the memory of the inverses.
const MOST_CELLS: usize = 256;

impl Space {
    /// For each cell that is left over, the class that the pool of its medium goes by.
    pub(super) fn find_pools(&self) -> FxHashMap<usize, u32> {
        let mut members = vec![Vec::new(); self.classes.len()];
        let mapped = self.rows.iter().filter(|&&cell| self.curved[cell].is_some());
        mapped.for_each(|&cell| members[self.class_of[cell] as usize].push(cell));
        members.retain(|cells| cells.len() < SMALL_CLASS && cells.len() % LANES <= LEFT_OVER);
        members.sort_by_key(|cells| cells.len() % LANES);
        let left_over = members.iter().flat_map(|cells| &cells[..cells.len() % LANES]);
        let mut pools = FxHashMap::default();
        left_over
            .take(MOST_CELLS)
            .map(|&cell| (cell, *pools.entry(self.media[cell]).or_insert(self.class_of[cell])))
            .collect()
    }

    /// The class of the pool that an own cell of this degree goes into, if any.
    pub(crate) fn pool(&self, cell: usize, degree: Degree) -> Option<u32> {
        self.pools.get(&cell).copied().filter(|_| degree.steady().unknowns(self.forms.dimension) <= LARGEST)
    }
}
