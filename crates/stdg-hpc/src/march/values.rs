//! Vectors that can move to another partition.

use std::rc::Rc;

use stdg_forms::{Extent, Layout};
use stdg_measure::Instant;
use stdg_mesh::Partition;
use stdg_tensor::{Degree, Pack};

use crate::setting::Setting;

/// A vector as one cell after another, free of any layout.
pub(super) struct CellValues {
    pub extent: Extent,
    pub degrees: Vec<Degree>,
    pub numbers: Vec<f64>,
}

impl CellValues {
    pub fn new(layout: &Layout, extent: Extent, u: &[Pack]) -> Self {
        Self { extent, degrees: layout.own_degrees().to_vec(), numbers: layout.to_cells(extent, u) }
    }

    pub fn of_instant(instant: &Instant) -> Self {
        Self::new(&instant.layout, Extent::Instant, &instant.values)
    }

    /// Collective over space.
    pub fn redistribute(&mut self, setting: &Setting, partitions: [&Partition; 2]) {
        let length = |cell: usize| self.extent.degree(self.degrees[cell]).unknowns(setting.forms.dimension);
        self.numbers = setting.ranks.space.redistribute(partitions, &self.numbers, length);
        self.degrees = setting.ranks.space.redistribute(partitions, &self.degrees, |_| 1);
    }

    pub fn fill(&self, layout: &Layout, out: &mut [Pack]) {
        layout.fill_from_cells(self.extent, &self.degrees, &self.numbers, out);
    }

    pub fn to_instant(&self, layout: &Rc<Layout>) -> Instant {
        let mut values = layout.zeros(Extent::Instant);
        self.fill(layout, &mut values);
        Instant { layout: layout.clone(), values }
    }
}
