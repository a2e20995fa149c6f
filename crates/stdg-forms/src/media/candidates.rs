//! Which regions can reach into each cell.
//!
//! Any range of cell numbers is compact. So halving the range again and again settles most regions for many cells at
//! once, and the cost follows the cells that interfaces cut, not the regions times the cells.

use std::ops::Range;

use rustc_hash::FxHashMap;
use stdg_formula::{Corners, Enclosure};
use stdg_mesh::Part;
use stdg_physics::Selection;

use super::census::Census;
use crate::forms::Forms;

/// Boxes shrink by this share of their width, so that an interface on a face cuts neither cell.
const ROUNDING: f64 = 1e-7;

/// The media that a cell may hold, by their numbers in the problem.
pub(super) struct Candidates<'a> {
    /// What is there unless one of the others is.
    pub base: usize,
    /// Later ones whose conditions may hold in a part of the cell, in rising order.
    pub partial: &'a [usize],
    /// A box around the cell.
    pub corners: Corners,
}

fn corners_of(part: &Part, cell: usize) -> Corners {
    let Some(brick) = part.brick(cell) else { return part.mapping(cell).bounds() };
    let is_used = |k: usize| k < part.mesh().dimension();
    [ROUNDING, 1.0 - ROUNDING]
        .map(|at| [0, 1, 2].map(|k| if is_used(k) { brick.origin[k] + at * brick.size[k] } else { 0.0 }))
}

struct Search<'a, V> {
    forms: &'a Forms,
    part: &'a Part,
    census: &'a mut [Census],
    corners: Vec<Corners>,
    /// The last medium that selects each label.
    of_label: FxHashMap<usize, usize>,
    steps: Vec<Enclosure>,
    visit: V,
}

impl Candidates<'_> {
    /// Calls `visit` for each own cell and each ghost, unless the problem has only one constant medium.
    pub fn each(
        forms: &Forms,
        part: &Part,
        census: &mut [Census],
        visit: impl FnMut(usize, Candidates, &mut [Census]),
    ) {
        let problem = &forms.problem;
        if problem.regions.is_empty() && problem.background.profile.is_none() {
            return;
        }
        let own_labels: rustc_hash::FxHashSet<_> = (0..part.owned()).map(|cell| part.label(cell)).collect();
        let mut of_label = FxHashMap::default();
        let mut conditional = Vec::new();
        for (index, region) in problem.regions.iter().enumerate() {
            match &region.selection {
                Selection::Labels(labels) => {
                    of_label.extend(labels.iter().map(|&label| (label, index + 1)));
                    census[index].selects = labels.iter().any(|label| own_labels.contains(label));
                }
                Selection::Where(_) => conditional.push(index + 1),
            }
        }
        let corners = (0..part.with_ghosts()).map(|cell| corners_of(part, cell)).collect();
        let mut search = Search { forms, part, census, corners, of_label, steps: Vec::new(), visit };
        search.descend(0..part.owned(), 0, &conditional);
        search.descend(part.owned()..part.with_ghosts(), 0, &conditional);
    }
}

impl<V: FnMut(usize, Candidates, &mut [Census])> Search<'_, V> {
    /// `base` covers all of these cells, and the later media in `open` may cover some.
    fn descend(&mut self, cells: Range<usize>, mut base: usize, open: &[usize]) {
        let Some(&first) = self.corners[cells.clone()].first() else { return };
        let mut partial = Vec::new();
        if !open.is_empty() {
            let around = self.corners[cells.clone()].iter().fold(first, |[lower, upper], cell| {
                [[0, 1, 2].map(|k| lower[k].min(cell[0][k])), [0, 1, 2].map(|k| upper[k].max(cell[1][k]))]
            });
            for &medium in open {
                let condition = self.forms.programs.condition(medium).enclose(around, &mut self.steps).next();
                match condition.and_then(Enclosure::truth) {
                    Some(false) => {}
                    Some(true) => {
                        base = medium;
                        // Those that it hides are not looked at again, and get the benefit of the doubt.
                        partial.drain(..).chain([medium]).for_each(|hidden| self.count(&cells, hidden));
                    }
                    None => partial.push(medium),
                }
            }
        }
        if cells.len() > 1 {
            let middle = cells.start + cells.len() / 2;
            self.descend(cells.start..middle, base, &partial);
            return self.descend(middle..cells.end, base, &partial);
        }
        let base = base.max(self.of_label.get(&self.part.label(cells.start)).copied().unwrap_or(0));
        let (hidden, partial) = partial.split_at(partial.partition_point(|&medium| medium < base));
        hidden.iter().for_each(|&medium| self.count(&cells, medium));
        (self.visit)(cells.start, Candidates { base, partial, corners: first }, self.census);
    }

    fn count(&mut self, cells: &Range<usize>, medium: usize) {
        self.census[medium - 1].selects |= cells.start < self.part.owned();
    }
}
