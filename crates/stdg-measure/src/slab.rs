//! A solution on a slab, and at an instant.

use std::borrow::Cow;
use std::rc::Rc;

use stdg_forms::{Extent, Layout, Operator, Traced};
use stdg_physics::TimeGrid;
use stdg_tensor::Pack;

/// A solved slab.
#[derive(Clone, Copy)]
pub struct Slab<'a> {
    /// Its number, from 0.
    pub index: u64,
    /// All slabs.
    pub time: TimeGrid,
    /// The equations that it solves.
    pub operator: &'a Operator,
    /// The solution.
    pub u: Traced<'a>,
    /// The memory of relaxation at its start.
    pub memory: &'a [Pack],
}

impl<'a> Slab<'a> {
    /// Its degrees.
    pub fn layout(&self) -> &'a Layout {
        &self.operator.layout
    }

    /// The solution at its end.
    pub fn end(&self) -> Instant {
        Instant::at_end(&self.operator.layout, self.u.values)
    }
}

/// The solution at the end of a slab.
#[derive(Clone)]
pub struct Instant {
    /// That slab's degrees.
    pub layout: Rc<Layout>,
    /// The coefficients.
    pub values: Vec<Pack>,
}

impl Instant {
    /// The end of the slab with the coefficients `u`.
    pub fn at_end(layout: &Rc<Layout>, u: &[Pack]) -> Self {
        let mut values = layout.zeros(Extent::Instant);
        layout.at_end(1, u, &mut values);
        Self { layout: layout.clone(), values }
    }

    /// The coefficients in a layout of the same cells, with modes dropped or added as needed.
    pub fn values_in(&self, layout: &Layout) -> Cow<'_, [Pack]> {
        if std::ptr::eq(layout, &*self.layout) {
            return Cow::Borrowed(&self.values);
        }
        let mut values = layout.zeros(Extent::Instant);
        layout.transfer(Extent::Instant, &self.layout, &self.values, &mut values);
        Cow::Owned(values)
    }
}
