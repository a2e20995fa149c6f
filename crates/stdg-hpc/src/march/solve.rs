//! Solving one window: its degrees, its partition, its right-hand side and its first guess.

use std::ops::Range;

use stdg_adapt::{Control, Verdict};
use stdg_case::Strategy;
use stdg_forms::{DataError, Extent, Interval, Loader};
use stdg_measure::{Instant, Smoothed, Spectrum};
use stdg_newton::{SolveError, Window};
use stdg_precond::System;
use stdg_tensor::{Degree, LANES, Pack};

use super::state::{March, Solved};
use super::values::CellValues;
use crate::cells::Cells;
use crate::error::{Error, Result, agree};
use crate::estimate::near_transducers;
use crate::observer::Step;
use crate::run::Run;

/// A relative residual below this is rounding error.
const ROUNDING: f64 = 1e-11;
/// The highest tolerance once shocks are captured. All of a residual then lies at the fronts, and travels with them. At
/// 1e-3 that raises the peak of the beam in `docs/shocks.md` by 12 % or more.
const TOLERANCE_OF_FRONTS: f64 = 1e-5;
/// The solver's vectors may be this much longer than a window needs, so that adapting seldom needs new ones.
const SPARE_LENGTH: f64 = 1.1;

fn ends(window: &Window, u: &[Pack]) -> Vec<Instant> {
    window.each().map(|(layout, packs)| Instant::at_end(layout, &u[packs])).collect()
}

impl March<'_> {
    /// With a tolerance, solves the window again until its degrees suffice.
    pub(super) fn solve_window(&mut self, run: &mut Run, slabs: Range<u64>) -> Result<Solved> {
        loop {
            let solved = self.attempt(run, slabs.clone())?;
            let Some(adaptivity) = self.setting.case.adaptivity else { return Ok(solved) };
            let Strategy::Tolerance(tolerance) = adaptivity.strategy else { return Ok(solved) };
            let control = Control { tolerance, limits: adaptivity.limits, time: self.setting.case.time };
            match self.assess(&mut run.context.cells, &solved, control)? {
                Verdict::Accept(next) => {
                    self.wanted = next;
                    return Ok(solved);
                }
                Verdict::Redo { raised, .. } => {
                    self.wanted = raised;
                    self.cost.repeated_windows += 1;
                    self.keep_as_guess(&solved);
                }
            }
        }
    }

    /// Captures the shocks at the end of a window of one slab, on the ranks that have it.
    pub(super) fn smooth(&self, run: &mut Run, solved: &Solved) -> Result<Option<Smoothed>> {
        let Cells { scratch, loader, .. } = &mut run.context.cells;
        let window = self.finished(solved);
        // The field of a transducer jumps inside its cells, and that is no shock.
        let smooth = |step: Step| scratch.smooth(step.slab, [step.before, step.end], |cell| loader.radiates(cell));
        let smoothed = window.steps().next().map(smooth).transpose();
        agree(&self.setting.ranks.world, smoothed.map_err(|error| self.setting.bad_data(error)))
    }

    fn assess(&mut self, cells: &mut Cells, solved: &Solved, control: Control) -> Result<Verdict> {
        let setting = self.setting;
        let window = self.finished(solved);
        let count = window.count() as f64;
        let mut mean = vec![Spectrum::default(); cells.count()];
        let gathered = window
            .steps()
            .try_for_each(|step| cells.scratch.add_spectra(step.slab, step.before, 1.0 / count, &mut mean));
        agree(&setting.ranks.world, gathered.map_err(|error| setting.bad_data(error)))?;
        setting.ranks.time.sum_each(bytemuck::cast_slice_mut::<_, f64>(&mut mean));
        let duration = count * setting.case.time.step();
        let singular = near_transducers(setting, cells);
        Ok(control.assess(
            &setting.ranks.space,
            &cells.space,
            &self.wanted,
            (&mean, &singular),
            duration,
            &mut self.pass.budget,
        ))
    }

    /// With adaptivity, the degrees of each slab.
    fn degrees(&mut self, cells: &Cells, slabs: &Range<u64>) -> Vec<Vec<Degree>> {
        if self.setting.case.adaptivity.is_none() {
            return Vec::new();
        }
        let space = &self.setting.ranks.space;
        let of_slab = |slab| {
            self.plan.fetch(space, slab, cells.partition()).map_or(&self.wanted, |record| &record.degrees).clone()
        };
        slabs.clone().map(of_slab).collect()
    }

    /// Moves cells between ranks if these degrees load them unevenly. Returns whether it did.
    fn balance(&mut self, run: &mut Run, degrees: &[Vec<Degree>]) -> Result<bool> {
        let setting = self.setting;
        let cells = &mut run.context.cells;
        if degrees.is_empty() || setting.ranks.space.size() == 1 {
            return Ok(false);
        }
        let old = cells.partition().clone();
        let work = |cell: usize| degrees.iter().map(|slab| slab[cell].unknowns(setting.forms.dimension) as u64).sum();
        let work: Vec<_> = (0..cells.count()).map(work).collect();
        let Some(new) = setting.ranks.space.balance(&old, &work) else { return Ok(false) };
        let partitions = [&*old, &new];
        let mut memory = self.memory_by_cell();
        let mut instant = self.instant.take().as_ref().map(CellValues::of_instant);
        instant
            .iter_mut()
            .chain(&mut memory)
            .chain(&mut self.last_solve)
            .for_each(|values| values.redistribute(setting, partitions));
        self.wanted = setting.ranks.space.redistribute(partitions, &self.wanted, |_| 1);
        run.observers.iter_mut().for_each(|observer| observer.redistribute(setting, partitions));
        *cells = Cells::new(setting, new)?;
        self.systems.move_to(&cells.space);
        self.instant =
            instant.map(|values| values.to_instant(self.systems.with_degrees(setting, &values.degrees).layout()));
        memory.iter().for_each(|values| self.set_memory(values));
        self.cost.repartitions += 1;
        Ok(true)
    }

    fn attempt(&mut self, run: &mut Run, slabs: Range<u64>) -> Result<Solved> {
        let setting = self.setting;
        let mut degrees = self.degrees(&run.context.cells, &slabs);
        if self.balance(run, &degrees)? {
            degrees = self.degrees(&run.context.cells, &slabs);
        }
        let own = setting.arrangement.share(&slabs, setting.ranks.time.rank());
        let follows = own.start > slabs.start && !own.is_empty();
        let window = Window {
            before: follows.then(|| self.system(&degrees, own.start - 1 - slabs.start).layout().clone()),
            systems: own.clone().map(|slab| self.system(&degrees, slab - slabs.start)).collect(),
            continues: own.end < slabs.end,
            slabs: (slabs.end - slabs.start) as usize,
        };
        if setting.case.adaptivity.is_some() {
            let [entries] = setting.ranks.world.sum([(window.packs() * LANES) as f64]);
            setting.arrangement.check_indices(&setting.case, entries * SPARE_LENGTH)?;
        }

        let clock = std::time::Instant::now();
        let first = (slabs.start == 0).then(|| self.system(&degrees, 0));
        let loaded = self.assemble_load(&mut run.context.cells.loader, &window, &own, first.as_deref());
        run.clock.data += clock.elapsed().as_secs_f64();
        agree(&setting.ranks.world, loaded.map_err(|error| setting.bad_data(error)))?;
        let mut before = self.instant.clone().expect("the first window starts from the initial data");
        let mut memory = Vec::new();
        if own.start == slabs.start
            && let Some((layout, packs)) = window.each().next()
        {
            memory = self.memory_in(layout);
            window.systems[0].operator.add_start(1.0, [&before.values_in(layout), &memory], &mut self.load[packs]);
        }
        self.solver.remember(if window.slabs > 1 { &memory } else { &[] });

        let mut tolerance = setting.case.solver.settings.tolerance;
        if run.context.is_capturing {
            tolerance = tolerance.min(TOLERANCE_OF_FRONTS);
            self.history.expect_fronts();
        }
        self.solver.set_tolerance(tolerance);
        let mut u = self.guess(&window, &before);
        let outcome = self.solver.solve(&window, &self.load, &mut u);
        let ends = ends(&window, &u);
        if let Err(error) = outcome {
            // The last iterate of a single slab tells no more than the converged slabs before it did.
            let ends: Vec<_> = if window.slabs > 1 { own.zip(ends).collect() } else { Vec::new() };
            return Err(self.explain(run, error, &slabs, &ends));
        }

        let time = &setting.ranks.time;
        if let Some(layout) = &window.before {
            before = Instant { layout: layout.clone(), values: layout.zeros(Extent::Instant) };
        }
        let send = window.handing_on().and(ends.last()).map(|end| (time.rank() + 1, &end.values[..]));
        let receive = window.before.as_ref().map(|_| (time.rank() - 1, &mut before.values[..]));
        time.exchange(send, receive, || ());
        let memories = self.memories(&window, &u, memory);
        Ok(Solved { slabs, own, degrees, window, u, before, ends, memories, smoothed: None })
    }

    /// Fills `load` with the data. With the system of the `first` slab it also projects the initial data.
    fn assemble_load(
        &mut self,
        loader: &mut Loader,
        window: &Window,
        own: &Range<u64>,
        first: Option<&System>,
    ) -> std::result::Result<(), DataError> {
        if let Some(system) = first {
            self.project_initial(loader, &system.operator)?;
        }
        self.load.resize(window.packs(), Pack::ZERO);
        for ((system, (_, packs)), slab) in window.systems.iter().zip(window.each()).zip(own.clone()) {
            loader.load(&system.operator, Interval::slab(self.setting.case.time, slab), &mut self.load[packs])?;
        }
        Ok(())
    }

    /// An earlier solve of the same slabs, or what the latest windows predict, or else the instant `before` held.
    fn guess(&mut self, window: &Window, before: &Instant) -> Vec<Pack> {
        let last_solve = std::mem::take(&mut self.last_solve);
        if last_solve.is_empty()
            && let Some(predicted) = self.history.guess(window)
        {
            return predicted;
        }
        let mut u = vec![Pack::ZERO; window.packs()];
        for (position, (layout, packs)) in window.each().enumerate() {
            match last_solve.get(position) {
                Some(earlier) => earlier.fill(layout, &mut u[packs]),
                None => layout.hold(&before.values_in(layout), &mut u[packs]),
            }
        }
        u
    }

    /// Names the likeliest cause of a failed solve. `ends` are those of its last iterate.
    fn explain(&self, run: &mut Run, error: SolveError, slabs: &Range<u64>, ends: &[(u64, Instant)]) -> Error {
        let case = &self.setting.case;
        if let SolveError::Petsc(error) = error {
            return Error::solve(error).or_abort(&self.setting.ranks);
        }
        let diagnosis = run.observers.iter_mut().find_map(|observer| observer.diagnose(&mut run.context, ends));
        let cause = match (&error, &diagnosis) {
            (SolveError::Stalled { residual, .. }, _) if *residual < ROUNDING => {
                "that is the level of rounding, so raise `solver.tolerance`"
            }
            (_, Some(diagnosis)) => diagnosis,
            _ if case.problem.scheme.penalty.is_some() => {
                "try a shorter `time.step` or `solver.window`, or `scheme.penalty: auto`"
            }
            _ if case.problem.is_nonlinear() => "try a shorter `time.step` or `solver.window`, or a lower amplitude",
            _ => "try a shorter `time.step` or `solver.window`",
        };
        let [from, to] = [slabs.start, slabs.end].map(|slab| case.time.at(slab, 0.0));
        Error::solve(format!("the solve failed between t = {from:.6e} and {to:.6e}: {error}; {cause}"))
    }
}
