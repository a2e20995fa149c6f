//! The long vectors of the bricks. Each has the cells in the order of a sweep, so that a sweep streams through it.

use stdg_tensor::Pack;

use crate::guess::OF_CORRECTION;
use crate::rows::Extents;
use crate::zeros::Zeros;

pub(crate) struct Store {
    extents: Extents,
    responses: Zeros,
    scattered: Zeros,
    /// The incoming waves, for each set.
    pub waves: Vec<Zeros>,
}

/// One cell's part of it. The response and the waves go on to the end of their vectors.
pub(crate) struct Share<'a> {
    /// To the load and the scattered load together.
    pub response: &'a mut [Pack],
    pub scattered: &'a mut [Pack],
    pub incoming: &'a mut [Pack],
}

impl Store {
    /// For this many `turns` in a sweep.
    pub fn new(extents: Extents, turns: usize) -> Self {
        let zeros = |rows: usize| Zeros::new(turns * extents.pairs * rows);
        let waves = (0..=OF_CORRECTION).map(|_| zeros(extents.faces())).collect();
        Self { extents, responses: zeros(extents.response()), scattered: zeros(extents.fields()), waves }
    }

    /// That of the cell with this turn.
    pub fn share(&mut self, turn: usize, set: usize) -> Share<'_> {
        let part = |rows: usize| turn * self.extents.pairs * rows..(turn + 1) * self.extents.pairs * rows;
        Share {
            response: &mut self.responses[part(self.extents.response()).start..],
            scattered: &mut self.scattered[part(self.extents.fields())],
            incoming: &mut self.waves[set][part(self.extents.faces()).start..],
        }
    }
}
