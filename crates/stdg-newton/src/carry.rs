//! What one slab of a window hands to the next, within a rank or along time.

use stdg_comm::Ranks;
use stdg_forms::Extent;
use stdg_tensor::Pack;

use crate::window::Window;

#[derive(Default)]
pub(crate) struct Carry {
    received: Vec<Pack>,
    end: Vec<Pack>,
    start: Vec<Pack>,
}

impl Carry {
    pub fn receive(&mut self, ranks: &Ranks, window: &Window) {
        if let Some(before) = &window.before {
            self.received.resize(before.len(Extent::Instant), Pack::ZERO);
            ranks.time.exchange([], [(ranks.time.rank() - 1, &mut self.received[..])], || ());
        }
    }

    /// Sends the end of this rank's last slab on, and does `meanwhile`.
    pub fn send(&mut self, ranks: &Ranks, window: &Window, u: &[Pack], meanwhile: impl FnOnce(&mut Self)) {
        let Some((last, packs)) = window.handing_on() else { return meanwhile(self) };
        let mut end = std::mem::take(&mut self.end);
        end.resize(last.len(Extent::Instant), Pack::ZERO);
        last.at_end(1, &u[packs], &mut end);
        ranks.time.exchange([(ranks.time.rank() + 1, &end[..])], [], || meanwhile(self));
        self.end = end;
    }

    /// The instant that slab `index` starts from, if it is in the window. `earlier` are the rank's slabs before it.
    pub fn start(&mut self, window: &Window, index: usize, earlier: &[Pack]) -> Option<&[Pack]> {
        let layout = window.systems[index].layout();
        let previous = window.previous(index)?;
        if index > 0 {
            self.end.resize(previous.len(Extent::Instant), Pack::ZERO);
            previous.at_end(1, &earlier[earlier.len() - previous.len(Extent::Slab)..], &mut self.end);
        }
        self.start.resize(layout.len(Extent::Instant), Pack::ZERO);
        layout.transfer(Extent::Instant, previous, if index > 0 { &self.end } else { &self.received }, &mut self.start);
        Some(&self.start)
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
        window.systems[index].layout().add_start(1.0, start, spare);
        spare
    }
}
