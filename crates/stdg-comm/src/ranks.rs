//! The ranks as a grid in space and time.

use crate::group::Group;

/// The ranks as a grid: each owns a part of space over some of a window's slabs.
pub struct Ranks {
    /// All of them.
    pub world: Group,
    /// Those with the same slabs, which divide space.
    pub space: Group,
    /// Those with the same part of space, which divide a window.
    pub time: Group,
    /// Used by nothing else, so that ranks can meet here from anywhere.
    emergency: Group,
}

impl Ranks {
    /// `time_ranks` divides the number of ranks. Neighbors in space get neighboring ranks.
    pub fn new(world: &Group, time_ranks: usize) -> Self {
        let in_space = world.size() / time_ranks;
        Self {
            world: world.split(0),
            space: world.split(world.rank() / in_space),
            time: world.split(world.rank() % in_space),
            emergency: world.split(0),
        }
    }

    /// Whether all ranks make this call within a few seconds. If not, the caller must [`abort`](crate::abort).
    pub fn all_arrive(&self) -> bool {
        self.emergency.barrier_within(std::time::Duration::from_secs(10))
    }
}
