//! What one slab of a window hands to the next, within a rank or along time: its end, and the memory of relaxation.

use stdg_comm::Ranks;
use stdg_forms::{Extent, Layout};
use stdg_tensor::Pack;

use crate::window::Window;

/// An instant and a memory.
type Handed = [Vec<Pack>; 2];

fn extents(layout: &Layout) -> [Extent; 2] {
    [Extent::Instant, layout.space.forms.memory_extent()]
}

#[derive(Default)]
pub(crate) struct Carry {
    /// The memory at the start of the window, in the layout of its first slab. Empty counts as zero.
    pub origin: Vec<Pack>,
    received: Handed,
    end: Handed,
    /// Of the slab that was last asked for.
    start: Handed,
}

impl Carry {
    pub fn receive(&mut self, ranks: &Ranks, window: &Window) {
        let Some(before) = &window.before else { return };
        for (received, extent) in self.received.iter_mut().zip(extents(before)) {
            received.resize(before.len(extent), Pack::ZERO);
            if !received.is_empty() {
                ranks.time.exchange([], [(ranks.time.rank() - 1, &mut received[..])], || ());
            }
        }
    }

    /// Receives and sends. Without a memory, what a rank sends does not wait for what it receives.
    pub fn pass_on(&mut self, ranks: &Ranks, window: &Window, u: &[Pack]) {
        if window.layouts().any(|layout| layout.space.forms.problem.relaxation.is_some()) {
            self.receive(ranks, window);
            self.send(ranks, window, u, |_| ());
        } else {
            self.send(ranks, window, u, |carry| carry.receive(ranks, window));
        }
    }

    /// Sends the end of this rank's last slab on, and does `meanwhile`.
    pub fn send(&mut self, ranks: &Ranks, window: &Window, u: &[Pack], meanwhile: impl FnOnce(&mut Self)) {
        let Some((last, _)) = window.handing_on() else { return meanwhile(self) };
        if last.space.forms.problem.relaxation.is_some() {
            window.each().enumerate().for_each(|(index, (_, packs))| _ = self.start(window, index, &u[..packs.start]));
        }
        self.finish(window, window.systems.len() - 1, u);
        let end = std::mem::take(&mut self.end);
        let messages = end.iter().filter(|part| !part.is_empty()).map(|part| (ranks.time.rank() + 1, &part[..]));
        ranks.time.exchange(messages, [], || meanwhile(self));
        self.end = end;
    }

    /// Fills `end` for slab `index`, whose start is known, and with whose unknowns `u` ends.
    fn finish(&mut self, window: &Window, index: usize, u: &[Pack]) {
        let operator = &window.systems[index].operator;
        let layout = &operator.layout;
        let u = &u[u.len() - layout.len(Extent::Slab)..];
        self.end[1].clone_from(&self.start[1]);
        self.end.iter_mut().zip(extents(layout)).for_each(|(end, extent)| end.resize(layout.len(extent), Pack::ZERO));
        layout.at_end(1, u, &mut self.end[0]);
        operator.advance(u, &mut self.end[1]);
    }

    /// What slab `index` starts from, unless it is the window's first. `earlier` are the rank's slabs before it.
    /// Slabs must be asked for in order.
    pub fn start(&mut self, window: &Window, index: usize, earlier: &[Pack]) -> Option<[&[Pack]; 2]> {
        let layout = window.systems[index].layout();
        let Some(previous) = window.previous(index) else {
            self.start[1].clone_from(&self.origin);
            return None;
        };
        if index > 0 {
            self.finish(window, index - 1, earlier);
        }
        let handed = if index > 0 { &self.end } else { &self.received };
        for ((start, handed), extent) in self.start.iter_mut().zip(handed).zip(extents(layout)) {
            start.resize(layout.len(extent), Pack::ZERO);
            layout.transfer(extent, previous, handed, start);
        }
        Some([&self.start[0], &self.start[1]])
    }

    /// `load` with the start of the slab moved over to it, in `spare` if there is one.
    pub fn load<'a>(
        &mut self,
        window: &Window,
        index: usize,
        earlier: &[Pack],
        load: &'a [Pack],
        spare: &'a mut Vec<Pack>,
    ) -> &'a [Pack] {
        let Some(start) = self.start(window, index, earlier) else { return load };
        spare.clear();
        spare.extend_from_slice(load);
        window.systems[index].operator.add_start(1.0, start, spare);
        spare
    }
}
