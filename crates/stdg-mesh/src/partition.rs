//! Which rank owns which cells.

use std::ops::Range;

/// Each rank owns one range of cell numbers, perhaps an empty one, in the order of the ranks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// The first cell of each rank, and the number of cells.
    starts: Vec<u64>,
}

impl Partition {
    /// Ranges whose lengths differ by at most one.
    pub fn even(cells: u64, ranks: usize) -> Self {
        Self {
            starts: (0..=ranks).map(|rank| (u128::from(cells) * rank as u128).div_ceil(ranks as u128) as u64).collect(),
        }
    }

    /// Ranges of these lengths.
    pub fn from_counts(counts: &[u64]) -> Self {
        let mut starts = vec![0];
        counts.iter().for_each(|count| starts.push(starts[starts.len() - 1] + count));
        Self { starts }
    }

    /// The cells of `rank`.
    pub fn cells(&self, rank: usize) -> Range<u64> {
        self.starts[rank]..self.starts[rank + 1]
    }

    /// The rank that owns `cell`.
    pub(crate) fn owner(&self, cell: u64) -> usize {
        self.starts.partition_point(|&start| start <= cell) - 1
    }

    /// The ranks that own some of `cells`, each with the ones that it owns.
    pub fn owners(&self, cells: Range<u64>) -> impl Iterator<Item = (usize, Range<u64>)> {
        let ranks = if cells.is_empty() { 0..0 } else { self.owner(cells.start)..self.owner(cells.end - 1) + 1 };
        let share = move |rank: usize| self.starts[rank].max(cells.start)..self.starts[rank + 1].min(cells.end);
        ranks.map(move |rank| (rank, share(rank))).filter(|(_, share)| !share.is_empty())
    }
}
