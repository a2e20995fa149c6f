//! The slices of cells across the beam.

use std::ops::Range;

use stdg_comm::Group;
use stdg_forms::{Layout, Space};
use stdg_mesh::{Point, dot};
use stdg_physics::Period;
use stdg_tensor::Pack;

use crate::amplitudes::pressures;
use crate::stages::Layers;

/// Tells the slice of a cell.
pub(crate) struct Slicing<'a> {
    space: &'a Space,
    beam: Point,
    layers: Layers,
    /// Those of the layers on all ranks.
    numbers: Range<i64>,
}

impl<'a> Slicing<'a> {
    /// Collective.
    pub fn new(ranks: &Group, space: &'a Space, beam: Point) -> Self {
        let layers = Layers::new(space.part.mesh(), beam);
        let own = (0..space.part.owned()).map(|cell| layers.of_cell(space, cell));
        let [first, last] =
            ranks.max(own.fold([i64::MIN; 2], |[first, last], number| [first.max(-number), last.max(number)]));
        Self { space, beam, layers, numbers: -first..last + 1 }
    }

    /// The slices on all ranks.
    pub fn count(&self) -> usize {
        (self.numbers.end - self.numbers.start) as usize
    }

    /// That of an own cell or a ghost, counted in the direction of the beam.
    pub fn of_cell(&self, cell: usize) -> usize {
        (self.layers.of_cell(self.space, cell) - self.numbers.start) as usize
    }

    /// The own cells of each slice. They follow the beam, as far as that runs along the slice.
    pub fn cells(&self) -> Vec<Vec<usize>> {
        let mut slices = vec![Vec::new(); self.count()];
        (0..self.space.part.owned()).for_each(|cell| slices[self.of_cell(cell)].push(cell));
        let place = |cell: usize| (dot(self.space.center(cell), self.beam) as f32, self.space.center(cell));
        for cells in &mut slices {
            cells.sort_by(|&a, &b| place(a).partial_cmp(&place(b)).unwrap_or(std::cmp::Ordering::Equal));
        }
        slices
    }
}

/// Collective. ∫ κ k p dx for the strongest `fundamental` in each slice. A plane wave has a shock once that is 1.
pub(crate) fn shock_distances(ranks: &Group, layout: &Layout, period: &Period, fundamental: &[Pack]) -> f64 {
    let space = &*layout.space;
    let slicing = Slicing::new(ranks, space, period.beam);
    let mut steps = vec![0.0_f64; slicing.count()];
    for (cell, pressure) in pressures(layout, fundamental).into_iter().enumerate() {
        let model = space.model(cell);
        let rate = model.nonlinearity().abs() * pressure * period.angular(1) / model.speed();
        let step = &mut steps[slicing.of_cell(cell)];
        *step = step.max(rate * slicing.layers.length(space, cell));
    }
    ranks.max_each(&mut steps);
    steps.iter().sum()
}
