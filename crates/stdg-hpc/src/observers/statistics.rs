//! `statistics.vtkhdf` and `line_NAME.csv`.

use stdg_case::Case;
use stdg_forms::{Extent, Moments, Observer, Slab};
use stdg_mesh::Partition;
use stdg_output::vtkhdf::{Series, Values};
use stdg_output::{Table, lattice};

use super::fields::grid;
use super::peak::Peak;
use super::tables::series_at;
use crate::arrangement::highest_degree;
use crate::cells::Cells;
use crate::directory::{STATISTICS, line_file};
use crate::error::{Error, Result};
use crate::run::Setting;

/// The order of every cell's lattice. It is fixed, since degrees change while statistics gather.
pub(crate) fn order(case: &Case) -> usize {
    case.mesh.order().max(highest_degree(case).space.into())
}

/// What this rank has gathered over its own slabs. Every method is collective.
pub(crate) struct Statistics {
    moments: Moments,
    points_per_cell: usize,
    cells: Vec<f64>,
    /// On the roots of space: the points of all lines.
    lines: Vec<f64>,
}

impl Statistics {
    pub fn new(setting: &Setting, cells: &Cells) -> Option<Self> {
        let case = &setting.case;
        let moments = Moments { averaging: setting.case.output.statistics? };
        let points_per_cell = lattice::points(setting.forms.dimension, order(case));
        let line_points = if setting.ranks.space.is_root() {
            case.output.lines.iter().map(|line| line.points.len()).sum()
        } else {
            0
        };
        Some(Self {
            moments,
            points_per_cell,
            cells: moments.empty(points_per_cell).repeat(cells.count()),
            lines: moments.empty(1).repeat(line_points),
        })
    }

    fn per_cell(&self) -> usize {
        self.points_per_cell * self.moments.quantities()
    }

    pub fn add(&mut self, setting: &Setting, observer: &mut Observer, slab: Slab) {
        let case = &setting.case;
        let time = setting.case.problem.time;
        if time.at(slab.index, 1.0) <= self.moments.averaging.from {
            return;
        }
        observer.add_statistics(slab, &self.moments, order(case), &mut self.cells);
        let points = case.output.lines.iter().flat_map(|line| &line.points);
        let mut series: Vec<_> =
            points.map(|probe| series_at(probe, slab.layout, Extent::Slab, slab.u.values)).collect();
        if !series.is_empty() {
            setting.ranks.space.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut series));
            self.moments.add_points(time, slab.index, &series, &mut self.lines);
        }
    }

    pub fn redistribute(&mut self, setting: &Setting, partitions: [&Partition; 2]) {
        self.cells = setting.ranks.space.redistribute(partitions, &self.cells, |_| self.per_cell());
    }

    /// Moves all that the ranks along time have to the first of them. Returns that of the cells and of the lines.
    pub fn gather(&mut self, setting: &Setting) -> [&[f64]; 2] {
        let time = &setting.ranks.time;
        let moments = self.moments;
        for (kept, points) in [(&mut self.cells, self.points_per_cell), (&mut self.lines, 1)] {
            let empty = moments.empty(points);
            if !time.is_root() {
                time.exchange([(0, &kept[..])], [], || ());
                kept.chunks_mut(empty.len()).for_each(|kept| kept.copy_from_slice(&empty));
                continue;
            }
            for rank in 1..time.size() {
                let mut other = vec![0.0; kept.len()];
                time.exchange([], [(rank, &mut other[..])], || ());
                kept.chunks_mut(empty.len())
                    .zip(other.chunks(empty.len()))
                    .for_each(|(kept, other)| moments.merge(kept, other));
            }
        }
        [&self.cells, &self.lines]
    }

    /// Takes up the sections of a checkpoint from a run that was to stop at `end`.
    pub fn restore(
        &mut self,
        setting: &Setting,
        end: f64,
        read: impl Fn(&str, usize) -> std::result::Result<Vec<f64>, String>,
    ) -> std::result::Result<(), String> {
        let moments = self.moments;
        let time = setting.case.problem.time;
        let cut_moved = moments.averaging.cut(time.end) > moments.averaging.cut(end) + 1e-6 * time.step();
        for (name, kept, points) in
            [("statistics", &mut self.cells, self.points_per_cell), ("lines", &mut self.lines, 1)]
        {
            let mut stored = read(name, kept.len())?;
            stored
                .chunks_mut(points * moments.quantities())
                .filter(|_| cut_moved)
                .for_each(|kept| moments.move_cut(kept));
            if setting.ranks.time.is_root() {
                *kept = stored;
            }
        }
        Ok(())
    }

    /// Writes the files, and finds the peak.
    pub fn write(&mut self, setting: &Setting, cells: &Cells) -> Result<Option<Peak>> {
        self.gather(setting);
        let case = &setting.case;
        let ranks = &setting.ranks;
        let end = setting.case.problem.time.end;
        let names = self.moments.names();
        let count = if ranks.time.is_root() { cells.count() } else { 0 };
        let mut columns = vec![Vec::new(); names.len()];
        for kept in self.cells.chunks(self.per_cell()).take(count) {
            for point in 0..self.points_per_cell {
                columns
                    .iter_mut()
                    .zip(self.moments.results(kept, point, end))
                    .for_each(|(column, value)| column.push(value));
            }
        }
        let lattices = grid(&cells.space, vec![order(case); count]);
        let peak = Peak::find(setting, cells, &lattices, [&columns[0], &columns[1]]);
        let arrays: Vec<_> = names.iter().cloned().zip(columns.into_iter().map(Values::Scalars)).collect();
        let written = Series::default().append(
            &ranks.world,
            &case.output.directory.join(STATISTICS),
            None,
            Some((setting.forms.dimension, &lattices)),
            &arrays,
        );
        written.map_err(|cause| Error::other(cause).or_abort(ranks))?;
        ranks.world.agree(if ranks.world.is_root() { self.write_lines(case) } else { Ok(()) }).map_err(Error::other)?;
        Ok(peak)
    }

    fn write_lines(&self, case: &Case) -> std::result::Result<(), String> {
        let dimension = case.mesh.dimension();
        let names = self.moments.names();
        let mut kept = self.lines.chunks(self.moments.quantities());
        // Intensity and heating come last, and are not for lines.
        let count = names.len() - 2;
        let columns: Vec<_> =
            ["x", "y", "z"][..dimension].iter().map(|&axis| axis.into()).chain(names.into_iter().take(count)).collect();
        for line in &case.output.lines {
            let rows = line.points.iter().zip(&mut kept).map(|(probe, kept)| {
                [&probe.point[..dimension], &self.moments.results(kept, 0, case.problem.time.end)[..count]].concat()
            });
            Table::create(&case.output.directory.join(line_file(&line.name)), Table::header(&columns))?.append(rows)?;
        }
        Ok(())
    }
}
