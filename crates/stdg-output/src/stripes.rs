//! Writes one file from all ranks in a way that is safe on NFS.
//!
//! An NFS client widens a write to whole pages, with the bytes that it has cached. Two hosts that write into one page
//! can therefore undo each other's work. So the ranks first swap their bytes, until each has a *stripe* of whole pages.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use stdg_comm::Group;

/// A multiple of every system's page, and the usual stripe of a parallel file system.
const ALIGNMENT: u64 = 1 << 20;

/// This rank's stripe of a file that is being put together.
pub(crate) struct Stripe<'g> {
    group: &'g Group,
    /// The length of every stripe but the last.
    width: u64,
    range: Range<u64>,
    /// The stripe's contents.
    pub bytes: Vec<u8>,
}

fn overlap(a: &Range<u64>, b: &Range<u64>) -> Range<u64> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl<'g> Stripe<'g> {
    /// Zeros, for a file of this `length`. The root has its start.
    pub fn new(group: &'g Group, length: u64) -> Self {
        let width = length.div_ceil(group.size() as u64).next_multiple_of(ALIGNMENT);
        let [start, end] = [0, 1].map(|side| (width * (group.rank() as u64 + side)).min(length));
        Self { group, width, range: start..end, bytes: vec![0; (end - start) as usize] }
    }

    /// Collective. Puts the ranks' shares one after another, from `start` on.
    pub fn fill(&mut self, mut start: u64, share: &[u8]) {
        let me = self.group.rank();
        let mut places = Vec::new();
        for length in self.group.gather(share.len() as u64) {
            places.push(start..start + length);
            start += length;
        }
        let within = |part: Range<u64>, whole: &Range<u64>| {
            (part.start - whole.start) as usize..(part.end - whole.start) as usize
        };
        let mut sends = Vec::new();
        for rank in places[me].start / self.width..places[me].end.div_ceil(self.width) {
            let part = overlap(&places[me], &(rank * self.width..(rank + 1) * self.width));
            sends.push((rank as usize, &share[within(part, &places[me])]));
        }
        let kept = sends.iter().position(|send| send.0 == me).map_or(&[][..], |index| sends.remove(index).1);
        sends.retain(|send| !send.1.is_empty());

        let mut receives = Vec::new();
        let mut rest = &mut self.bytes[..];
        let mut passed = self.range.start;
        for (rank, part) in
            places.iter().map(|place| overlap(place, &self.range)).enumerate().filter(|(_, part)| !part.is_empty())
        {
            let (piece, after) = rest[(part.start - passed) as usize..].split_at_mut((part.end - part.start) as usize);
            (rest, passed) = (after, part.end);
            if rank == me { piece.copy_from_slice(kept) } else { receives.push((rank, piece)) }
        }
        self.group.exchange(sends, receives, || ());
    }

    /// Collective. The CRC-32 of the file after its first `skipped` bytes, as it lies in memory.
    pub fn checksum(&self, skipped: usize) -> u32 {
        let own = if self.group.is_root() { &self.bytes[skipped..] } else { &self.bytes };
        combine(self.group, crc32fast::hash(own), own.len() as u64)
    }

    /// Writes the stripe through to the disk.
    pub fn write(&self, open: impl FnOnce() -> io::Result<File>) -> io::Result<()> {
        if self.bytes.is_empty() {
            return Ok(());
        }
        let file = open()?;
        file.write_all_at(&self.bytes, self.range.start)?;
        file.sync_data()
    }
}

/// Collective. The CRC-32 of the ranks' pieces one after another, from each one's own and its length.
pub(crate) fn combine(group: &Group, own: u32, length: u64) -> u32 {
    let mut whole = crc32fast::Hasher::new();
    for [sum, length] in group.gather([own.into(), length]) {
        whole.combine(&crc32fast::Hasher::new_with_initial_len(sum as u32, length));
    }
    whole.finalize()
}
