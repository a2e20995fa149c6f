//! One rank's share of a window.

use std::ops::Range;
use std::rc::Rc;

use stdg_forms::{Extent, Layout};
use stdg_precond::System;

/// Consecutive slabs of one part of space. A vector of the window holds theirs one after another.
#[derive(Clone, Default)]
pub struct Window {
    /// This rank's slabs; it may have none in a short window.
    pub systems: Vec<Rc<System>>,
    /// The slab before them, if it is in the window: the previous rank in time has it.
    pub before: Option<Rc<Layout>>,
    /// Whether the next rank in time has the slab after them.
    pub continues: bool,
    /// The slabs of the whole window, on all ranks.
    pub slabs: usize,
}

impl Window {
    /// The layouts of this rank's slabs.
    pub fn layouts(&self) -> impl Iterator<Item = &Rc<Layout>> {
        self.systems.iter().map(|system| system.layout())
    }

    /// The packs in a vector.
    pub fn packs(&self) -> usize {
        self.layouts().map(|layout| layout.len(Extent::Slab)).sum()
    }

    /// Each slab with its packs in a vector.
    pub fn each(&self) -> impl Iterator<Item = (&Rc<Layout>, Range<usize>)> {
        self.layouts().scan(0, |end, layout| {
            let start = std::mem::replace(end, *end + layout.len(Extent::Slab));
            Some((layout, start..*end))
        })
    }

    /// This rank's last slab, if the next rank in time needs its end.
    pub fn handing_on(&self) -> Option<(&Rc<Layout>, Range<usize>)> {
        if self.continues { self.each().last() } else { None }
    }

    /// The layout of the slab before slab `index` of this rank, if that is in the window.
    pub fn previous(&self, index: usize) -> Option<&Rc<Layout>> {
        index.checked_sub(1).map_or(self.before.as_ref(), |index| Some(self.systems[index].layout()))
    }

    pub(crate) fn same_as(&self, other: &Self) -> bool {
        let all = |window: &Self| window.before.iter().chain(window.layouts()).map(Rc::as_ptr).collect::<Vec<_>>();
        all(self) == all(other)
    }
}
