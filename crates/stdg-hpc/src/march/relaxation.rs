//! The memory of relaxation in a march. It goes wherever the latest instant goes, and is empty without relaxation.

use std::rc::Rc;

use stdg_forms::Layout;
use stdg_newton::Window;
use stdg_tensor::Pack;

use super::state::March;
use super::values::CellValues;

impl March<'_> {
    fn layout_of_memory(&self) -> &Rc<Layout> {
        &self.instant.as_ref().expect("a memory belongs to an instant").layout
    }

    fn moved(&self, from: &Layout, memory: &[Pack], to: &Layout) -> Vec<Pack> {
        let extent = self.setting.forms.memory_extent();
        let mut moved = to.zeros(extent);
        to.transfer(extent, from, memory, &mut moved);
        moved
    }

    /// The memory at the start of the next window, in the layout of its first slab.
    pub(super) fn memory_in(&self, layout: &Layout) -> Vec<Pack> {
        self.moved(self.layout_of_memory(), &self.memory, layout)
    }

    /// The same free of any layout, unless it is empty.
    pub(super) fn memory_by_cell(&self) -> Option<CellValues> {
        let has_any = self.instant.is_some() && self.setting.forms.problem.relaxation.is_some();
        has_any.then(|| CellValues::new(self.layout_of_memory(), self.setting.forms.memory_extent(), &self.memory))
    }

    /// The reverse of [`Self::memory_by_cell`], once the instant is in place.
    pub(super) fn set_memory(&mut self, values: &CellValues) {
        let mut memory = self.layout_of_memory().zeros(values.extent);
        values.fill(self.layout_of_memory(), &mut memory);
        self.memory = memory;
    }

    /// Collective along time. The memory at the start of each of this rank's slabs in a solved window, and then that at
    /// the end of its last. `first` is that at the start of the window, on the rank that has it.
    pub(super) fn memories(&self, window: &Window, u: &[Pack], first: Vec<Pack>) -> Vec<Vec<Pack>> {
        if self.setting.forms.problem.relaxation.is_none() {
            return vec![Vec::new(); window.systems.len() + 1];
        }
        let time = &self.setting.ranks.time;
        let mut memory = first;
        if let Some(before) = &window.before {
            memory = before.zeros(self.setting.forms.memory_extent());
            time.exchange([], [(time.rank() - 1, &mut memory[..])], || ());
        }
        let mut memories = Vec::new();
        for (index, (layout, packs)) in window.each().enumerate() {
            if let Some(previous) = window.previous(index) {
                memory = self.moved(previous, &memory, layout);
            }
            memories.push(memory.clone());
            window.systems[index].operator.advance(&u[packs], &mut memory);
        }
        time.exchange(window.handing_on().map(|_| (time.rank() + 1, &memory[..])), [], || ());
        memories.push(memory);
        memories
    }
}
