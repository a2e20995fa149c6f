//! Solving one window: its degrees, its partition, its right-hand side and its first guess.

use std::ops::Range;
use std::rc::Rc;

use stdg_adapt::{Control, Strategy, Verdict};
use stdg_forms::{DataError, Degree, Extent, Instant, LANES, Layout, Pack, Slab, Spectrum};
use stdg_newton::{SolveError, Solver, Window};

use super::Run;
use crate::cells::{CellValues, Cells};
use crate::error::{Error, Result, agree};

/// A window's solution on this rank.
pub(super) struct Solved {
    /// The whole window, and this rank's share.
    pub slabs: Range<u64>,
    pub own: Range<u64>,
    /// The degrees of every slab in the window, unless they are all `Run::wanted`.
    pub degrees: Vec<Vec<Degree>>,
    pub window: Window,
    pub u: Vec<Pack>,
    /// The instant before this rank's first slab.
    pub before: Instant,
}

impl Solved {
    pub fn own_slabs<'s>(&'s self, solver: &'s Solver) -> impl Iterator<Item = Slab<'s>> {
        self.window.each().enumerate().map(|(position, (layout, packs))| Slab {
            index: self.own.start + position as u64,
            layout,
            u: solver.traced(position, &self.u[packs]),
        })
    }

    /// Calls `visit` with each own slab, the instant before it, and the one at its end. Returns the last of those.
    pub fn each<E>(
        &self,
        solver: &Solver,
        mut visit: impl FnMut(Slab, &Instant, &Instant) -> std::result::Result<(), E>,
    ) -> std::result::Result<Option<Instant>, E> {
        let mut latest = None;
        for (slab, layout) in self.own_slabs(solver).zip(&self.window.layouts) {
            let end = end_of(layout, slab.u.values);
            visit(slab, latest.as_ref().unwrap_or(&self.before), &end)?;
            latest = Some(end);
        }
        Ok(latest)
    }
}

fn end_of(layout: &Rc<Layout>, u: &[Pack]) -> Instant {
    let mut values = layout.zeros(Extent::Instant);
    layout.at_end(1, u, &mut values);
    Instant { layout: layout.clone(), values }
}

impl Run<'_> {
    pub(super) fn solve_window(&mut self, slabs: Range<u64>) -> Result<Solved> {
        loop {
            let solved = self.attempt(slabs.clone())?;
            let (Some(adaptivity), Some(Strategy::Tolerance(tolerance))) =
                (self.setting.case.adaptivity, self.setting.strategy())
            else {
                return Ok(solved);
            };
            match self.assess(&solved, Control { tolerance, limits: adaptivity.limits })? {
                Verdict::Accept(next) => {
                    self.wanted = next;
                    return Ok(solved);
                }
                Verdict::Redo(raised) => {
                    self.wanted = raised;
                    self.tally.cost.repeated_windows += 1;
                    self.keep_as_guess(&solved);
                }
            }
        }
    }

    pub(super) fn keep_as_guess(&mut self, solved: &Solved) {
        self.last_solve = solved
            .window
            .each()
            .map(|(layout, packs)| CellValues::new(layout, Extent::Slab, &solved.u[packs]))
            .collect();
    }

    fn assess(&mut self, solved: &Solved, control: Control) -> Result<Verdict> {
        let setting = self.setting;
        let count = (solved.slabs.end - solved.slabs.start) as f64;
        let mut mean = vec![Spectrum::default(); self.cells.count()];
        let gathered = solved.each(&self.solver, |slab, before, _| {
            self.cells.observer.add_spectra(slab, before, 1.0 / count, &mut mean)
        });
        agree(&setting.ranks.world, gathered.map_err(|error| setting.bad_data(error)))?;
        setting.ranks.time.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut mean));
        let duration = count * setting.case.problem.time.step();
        let budget = &mut self.tally.pass.budget;
        Ok(control.assess(&setting.ranks.space, &self.cells.space, &self.wanted, &mean, duration, budget))
    }

    /// With adaptivity, the degrees of each slab.
    fn degrees(&mut self, slabs: &Range<u64>) -> Vec<Vec<Degree>> {
        let space = &self.setting.ranks.space;
        let partition = self.cells.partition();
        let of_slab =
            |slab| self.plan.fetch(space, slab, partition).map_or(&self.wanted, |record| &record.degrees).clone();
        slabs.clone().filter(|_| self.setting.case.adaptivity.is_some()).map(of_slab).collect()
    }

    /// Moves cells between ranks if these degrees load them unevenly. Returns whether it did.
    fn balance(&mut self, degrees: &[Vec<Degree>]) -> Result<bool> {
        let setting = self.setting;
        let old = self.cells.partition().clone();
        if degrees.is_empty() || setting.ranks.space.size() == 1 {
            return Ok(false);
        }
        let work = |cell: usize| degrees.iter().map(|slab| slab[cell].unknowns(setting.forms.dimension) as u64).sum();
        let Some(new) = setting.ranks.space.balance(&old, &(0..self.cells.count()).map(work).collect::<Vec<_>>())
        else {
            return Ok(false);
        };
        let partitions = [&*old, &new];
        let mut instant =
            self.instant.take().map(|instant| CellValues::new(&instant.layout, Extent::Instant, &instant.values));
        instant.iter_mut().chain(&mut self.last_solve).for_each(|values| values.redistribute(setting, partitions));
        self.wanted = setting.ranks.space.redistribute(partitions, &self.wanted, |_| 1);
        self.statistics.iter_mut().for_each(|statistics| statistics.redistribute(setting, partitions));
        self.cells = Cells::new(setting, new)?;
        self.instant = instant.map(|values| values.into_instant(setting, &mut self.cells));
        self.tally.cost.repartitions += 1;
        Ok(true)
    }

    /// The layout of a slab of the window.
    pub(super) fn layout(&mut self, degrees: &[Vec<Degree>], position: u64) -> Rc<Layout> {
        self.cells.layout(self.setting, degrees.get(position as usize).unwrap_or(&self.wanted))
    }

    fn attempt(&mut self, slabs: Range<u64>) -> Result<Solved> {
        let setting = self.setting;
        let mut degrees = self.degrees(&slabs);
        if self.balance(&degrees)? {
            degrees = self.degrees(&slabs);
        }
        let own = setting.arrangement.share(&slabs, setting.ranks.time.rank());
        let before =
            (own.start > slabs.start && !own.is_empty()).then(|| self.layout(&degrees, own.start - 1 - slabs.start));
        let layouts = own.clone().map(|slab| self.layout(&degrees, slab - slabs.start)).collect();
        let window =
            Window { layouts, before, continues: own.end < slabs.end, slabs: (slabs.end - slabs.start) as usize };
        if setting.case.adaptivity.is_some() {
            setting
                .arrangement
                .check_indices(&setting.case, setting.ranks.world.sum([(window.packs() * LANES) as f64])[0] * 1.1)?;
        }

        let clock = std::time::Instant::now();
        let first = (slabs.start == 0).then(|| self.layout(&degrees, 0));
        let loaded = self.assemble_load(&window, &own, first);
        self.clock.data += clock.elapsed().as_secs_f64();
        agree(&setting.ranks.world, loaded.map_err(|error| setting.bad_data(error)))?;
        let mut before = self.instant.clone().expect("the first window starts from the initial data");
        if let Some((layout, packs)) = window.each().next().filter(|_| own.start == slabs.start) {
            layout.add_start(1.0, &before.values_in(layout), &mut self.load[packs]);
        }

        let last_solve = std::mem::take(&mut self.last_solve);
        let mut u = if last_solve.is_empty() { self.history.guess(&window) } else { None }.unwrap_or_else(|| {
            let mut u = vec![Pack::ZERO; window.packs()];
            for (position, (layout, packs)) in window.each().enumerate() {
                match last_solve.get(position) {
                    Some(earlier) => earlier.fill(layout, &mut u[packs]),
                    None => layout.hold(&before.values_in(layout), &mut u[packs]),
                }
            }
            u
        });
        drop(last_solve);
        if let Err(error) = self.solver.solve(&window, &self.load, &mut u) {
            return Err(self.explain(error, &slabs, &own, &window, &u));
        }

        let time = &setting.ranks.time;
        let end = window.each().last().filter(|_| window.continues).map(|(layout, packs)| end_of(layout, &u[packs]));
        if let Some(layout) = &window.before {
            before = Instant { layout: layout.clone(), values: layout.zeros(Extent::Instant) };
        }
        let receive = window.before.as_ref().map(|_| (time.rank() - 1, &mut before.values[..]));
        time.exchange(end.as_ref().map(|end| (time.rank() + 1, &end.values[..])), receive, || ());
        Ok(Solved { slabs, own, degrees, window, u, before })
    }

    /// Fills `load` with the data. In the `first` slab's layout it also projects the initial data.
    fn assemble_load(
        &mut self,
        window: &Window,
        own: &Range<u64>,
        first: Option<Rc<Layout>>,
    ) -> std::result::Result<(), DataError> {
        if let Some(layout) = first {
            self.instant = Some(Instant { values: self.cells.loader.initial(&layout)?, layout });
        }
        self.load.resize(window.packs(), Pack::ZERO);
        window
            .each()
            .zip(own.clone())
            .try_for_each(|((layout, packs), slab)| self.cells.loader.load(layout, slab, &mut self.load[packs]))
    }

    /// Names the likeliest cause of a failed solve, whose last iterate is `u`.
    fn explain(
        &mut self,
        error: SolveError,
        slabs: &Range<u64>,
        own: &Range<u64>,
        window: &Window,
        u: &[Pack],
    ) -> Error {
        let setting = self.setting;
        let time = self.setting.case.problem.time;
        if let SolveError::Petsc(error) = error {
            return Error::solve(error).or_abort(&setting.ranks);
        }
        let watch = &mut self.tally.pass.watch;
        // No slab of a long window has converged for the watch to have seen.
        if window.slabs > 1 {
            for ((layout, packs), slab) in window.each().zip(own.clone()) {
                watch.look_at_end(&mut self.cells.observer, slab, &end_of(layout, &u[packs]));
            }
            self.tally
                .warnings
                .extend(watch.conclude_instability(setting).inspect(|warning| tracing::warn!("{warning}")));
        }
        let cause = match (&error, watch.instability()) {
            (SolveError::Stalled { residual, .. }, _) if *residual < 1e-11 => {
                "that is the level of rounding, so raise `solver.tolerance`".into()
            }
            (_, Some(instability)) => {
                format!("the cause is that {instability}; lower the amplitude or end the run before then")
            }
            _ if setting.case.problem.scheme.penalty.is_some() => {
                "try a shorter `time.step` or `solver.window`, or `scheme.penalty: auto`".into()
            }
            _ if setting.case.problem.is_nonlinear() => {
                "try a shorter `time.step` or `solver.window`, or a lower amplitude".into()
            }
            _ => "try a shorter `time.step` or `solver.window`".into(),
        };
        Error::solve(format!(
            "the solve failed between t = {:.6e} and {:.6e}: {error}; {cause}",
            time.at(slabs.start, 0.0),
            time.at(slabs.end, 0.0)
        ))
    }
}
