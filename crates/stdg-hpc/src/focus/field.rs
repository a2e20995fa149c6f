//! The statistics at any point, and the points that count for a peak.

use std::cell::RefCell;
use std::collections::HashMap;

use stdg_formula::Program;
use stdg_measure::{CellMaps, Maps};
use stdg_mesh::Point;

use crate::cells::Cells;
use crate::setting::Setting;

pub(super) struct Field<'a> {
    pub setting: &'a Setting<'a>,
    pub cells: &'a Cells,
    pub maps: &'a Maps,
    within: Option<Program>,
    /// By own cell and column.
    known: RefCell<HashMap<[usize; 2], CellMaps>>,
}

impl<'a> Field<'a> {
    pub fn new(setting: &'a Setting<'a>, cells: &'a Cells, maps: &'a Maps) -> Self {
        let within = setting.case.output.within.as_ref().map(|condition| Program::new(std::slice::from_ref(condition)));
        Self { setting, cells, maps, within, known: RefCell::default() }
    }

    /// Whether a peak may lie in an own cell.
    pub fn counts(&self, cell: usize) -> bool {
        !self.cells.space.lies_in_layer(cell) && !self.cells.loader.radiates(cell)
    }

    /// Whether the case's `within` holds at each point.
    pub fn are_within(&self, points: &[Point]) -> Vec<bool> {
        let holds = |within: &Program| within.at_points(points).into_iter().map(|holds| holds.abs() > 0.0).collect();
        self.within.as_ref().map_or_else(|| vec![true; points.len()], holds)
    }

    /// Uses one statistic of an own cell.
    pub fn in_cell<T>(&self, cell: usize, column: usize, action: impl FnOnce(&CellMaps) -> T) -> T {
        let new = || self.maps.in_cell(&self.cells.space.part, cell, &[column]);
        action(self.known.borrow_mut().entry([cell, column]).or_insert_with(new))
    }

    /// Collective. A statistic at these points; NaN outside the mesh and in absorbing layers.
    pub fn values(&self, column: usize, points: &[Point]) -> Vec<f64> {
        let space = &self.cells.space;
        let mesh = space.part.mesh();
        let value = |&[x, y, z]: &Point| {
            let point = [x, if mesh.is_axisymmetric() { y.abs() } else { y }, z];
            let found = mesh.locate(point);
            let own = found.iter().filter_map(|&(cell, reference)| Some((space.part.local(cell)?, reference)));
            let of_cell = |(cell, reference): (usize, Point)| match space.is_damped(cell, reference) {
                true => f64::NAN,
                false => self.in_cell(cell, column, |maps| maps.at(reference, point)[0]),
            };
            own.map(of_cell).sum::<f64>() / found.len() as f64
        };
        let mut values: Vec<_> = points.iter().map(value).collect();
        self.setting.ranks.space.sum_each(&mut values);
        values
    }
}
