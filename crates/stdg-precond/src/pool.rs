//! The cells that small classes have left over. Batches of their own would be mostly empty, so they pool their lanes
//! and each brings its own block inverse.

use rustc_hash::FxHashMap;
use stdg_forms::Space;
use stdg_tensor::{Degree, LANES};

/// A class is small below this many cells.
const SMALL_CLASS: usize = 8 * LANES;
/// A small class gives up its last batch if that has no more cells than these.
const LEFT_OVER: usize = 5;
/// With more unknowns at an instant, an own inverse costs more than the empty lanes.
const LARGEST: usize = 75;
/// This bounds the memory of the inverses.
const MOST_CELLS: usize = 256;

pub(crate) struct Pools {
    /// For each cell that is left over, the class that the pool of its medium goes by.
    class_of: FxHashMap<usize, u32>,
    dimension: usize,
}

impl Pools {
    /// `class_of` numbers each own cell's class, of which there are `classes`.
    pub fn new(space: &Space, class_of: &[u32], classes: usize) -> Self {
        let mut members = vec![Vec::new(); classes];
        let mapped = space.rows.iter().filter(|&&cell| space.is_mapped(cell));
        mapped.for_each(|&cell| members[class_of[cell] as usize].push(cell));
        members.retain(|cells| cells.len() < SMALL_CLASS && cells.len() % LANES <= LEFT_OVER);
        members.sort_by_key(|cells| cells.len() % LANES);
        let left_over = members.iter().flat_map(|cells| &cells[..cells.len() % LANES]).take(MOST_CELLS);
        let mut of_medium = FxHashMap::default();
        let pooled = left_over.map(|&cell| (cell, *of_medium.entry(space.medium(cell)).or_insert(class_of[cell])));
        Self { class_of: pooled.collect(), dimension: space.forms.dimension }
    }

    /// The class of the pool that an own cell of this degree goes into, if any.
    pub fn class(&self, cell: usize, degree: Degree) -> Option<u32> {
        if degree.at_instant().unknowns(self.dimension) <= LARGEST { self.class_of.get(&cell).copied() } else { None }
    }
}
