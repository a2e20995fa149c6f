//! Values that belong to cells, among the ranks that divide space.

use bytemuck::Pod;
use stdg_mesh::{Part, Partition};

use crate::group::Group;

/// A partition is kept until some rank has this many times the mean work.
const TOLERATED_IMBALANCE: f64 = 1.1;

impl Group {
    /// Appends to the values of own cells those of the ghosts. Only neighbors talk.
    pub fn with_ghosts<T: Pod>(&self, part: &Part, mut values: Vec<T>) -> Vec<T> {
        let borders = part.borders();
        let outgoing: Vec<Vec<T>> =
            borders.iter().map(|b| b.send.iter().map(|&(cell, _)| values[cell]).collect()).collect();
        let mut incoming: Vec<_> = borders.iter().map(|border| vec![T::zeroed(); border.receive.len()]).collect();
        self.exchange_at(part, &outgoing, &mut incoming);
        values.resize(part.with_ghosts(), T::zeroed());
        for (border, message) in borders.iter().zip(incoming) {
            border.receive.iter().zip(message).for_each(|(&(ghost, _), value)| values[ghost] = value);
        }
        values
    }

    /// Swaps one message across each border of `part`.
    pub fn exchange_at<T: Pod>(&self, part: &Part, outgoing: &[Vec<T>], incoming: &mut [Vec<T>]) {
        let ranks = || part.borders().iter().map(|border| border.rank);
        self.exchange(
            ranks().zip(outgoing.iter().map(Vec::as_slice)),
            ranks().zip(incoming.iter_mut().map(Vec::as_mut_slice)),
            || (),
        );
    }

    /// Moves the cells' values, `length(cell)` for each, to their owners in another partition. Only those ranks talk.
    pub fn redistribute<T: Pod>(
        &self,
        [from, to]: [&Partition; 2],
        mut values: &[T],
        length: impl Fn(usize) -> usize,
    ) -> Vec<T> {
        let old = from.cells(self.rank());
        let me = self.rank();
        let mut sends = Vec::new();
        for (rank, cells) in to.owners(old.clone()) {
            let count = cells.map(|cell| length((cell - old.start) as usize)).sum();
            sends.push((rank, values.split_off(..count).expect("the lengths add up to the values")));
        }
        let kept = sends.iter().position(|send| send.0 == me).map_or(&[][..], |index| sends.remove(index).1);
        let counts: Vec<_> = sends.iter().map(|(rank, values)| (*rank, [values.len()])).collect();
        let mut sources: Vec<_> = from.owners(to.cells(me)).map(|(rank, _)| (rank, [kept.len()])).collect();
        let remote = sources.iter_mut().filter(|source| source.0 != me);
        self.exchange(
            counts.iter().map(|(rank, count)| (*rank, &count[..])),
            remote.map(|(rank, count)| (*rank, &mut count[..])),
            || (),
        );

        let mut moved = vec![T::zeroed(); sources.iter().map(|(_, [count])| count).sum()];
        let mut rest = &mut moved[..];
        let mut receives = Vec::new();
        for (rank, [count]) in sources {
            let share = rest.split_off_mut(..count).expect("the counts add up");
            if rank == me { share.copy_from_slice(kept) } else { receives.push((rank, share)) }
        }
        self.exchange(sends, receives, || ());
        moved
    }

    /// A partition with equal `work` to within one cell, unless the current one is good enough.
    pub fn balance(&self, current: &Partition, work: &[u64]) -> Option<Partition> {
        let own: u64 = work.iter().sum();
        let (mut before, total) = self.offset(own);
        let [most] = self.max([own]);
        if most as f64 <= TOLERATED_IMBALANCE * total as f64 / self.size() as f64 {
            return None;
        }
        let mut counts = vec![0; self.size()];
        for &work in work {
            counts[(u128::from(2 * before + work) * self.size() as u128 / u128::from(2 * total)) as usize] += 1;
            before += work;
        }
        self.sum_each(&mut counts);
        Some(Partition::from_counts(&counts)).filter(|balanced| balanced != current)
    }
}
