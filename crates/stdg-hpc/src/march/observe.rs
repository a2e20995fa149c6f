//! Shows a solved window to the observers, and moves on to its end.

use stdg_adapt::Record;
use stdg_forms::{DataError, Extent};
use stdg_measure::Instant;
use stdg_tensor::Pack;

use super::state::{March, Solved};
use crate::error::{Error, Result, agree};
use crate::indicators::Indicators;
use crate::observer::{Context, Finished};
use crate::run::Run;

/// What the ranks have agreed on while the observers saw a window.
pub(super) struct Shown {
    /// Whether the run is to stop.
    pub stops: bool,
    /// The slabs that are now done.
    slabs: u64,
    unknowns: f64,
    /// Those of the rank that has most.
    busiest: f64,
    indicators: Indicators,
}

impl March<'_> {
    /// Returns whether the run is to stop.
    pub(super) fn observe(&mut self, run: &mut Run, mut solved: Solved) -> Result<bool> {
        let setting = self.setting;
        let shown = self.show(run, &self.finished(&solved))?;
        self.count(&shown);
        if setting.marks() {
            self.extend_plan(&run.context, &solved, shown.indicators);
        }
        self.hand_on(&mut solved);
        if solved.slabs == (0..setting.case.time.slabs) && !self.is_last_pass() {
            self.keep_as_guess(&solved);
        }
        self.history.push(&solved.window, solved.u);
        Ok(shown.stops)
    }

    pub(super) fn show(&self, run: &mut Run, window: &Finished) -> Result<Shown> {
        let setting = self.setting;
        let world = &setting.ranks.world;
        if window.slabs.start == 0 {
            let initial = self.instant.as_ref().expect("the first window has projected it");
            run.each_observer(|observer, context| observer.start(context, initial))?;
        }
        run.observers.iter_mut().for_each(|observer| observer.prepare(&run.context));
        let mut measure = || -> std::result::Result<_, DataError> {
            let shares = run.observers.iter_mut().map(|observer| observer.measure(&mut run.context, window));
            let shares = shares.collect::<std::result::Result<Vec<_>, _>>()?;
            Ok((shares, Indicators::measure(&mut run.context, window, |_| setting.marks())?))
        };
        let (shares, indicators) = agree(world, measure().map_err(|error| setting.bad_data(error)))?;

        let own_unknowns = window.own.iter().map(|slab| slab.layout().unknowns()).sum::<u64>() as f64;
        let mut sums = [vec![own_unknowns], shares.concat()].concat();
        world.sum_each(&mut sums);
        if !sums.iter().all(|sum| sum.is_finite()) {
            let time = setting.case.time.at(window.slabs.end, 0.0);
            return Err(Error::solve(format!(
                "by t = {time:.6e} the solution has grown past the range of floating-point numbers"
            )));
        }
        let unknowns = sums[0];
        let mut rest = &sums[1..];
        // Every observer gets its turn, since another rank may be waiting in it.
        let mut recorded = Ok(());
        for (observer, share) in run.observers.iter_mut().zip(&shares) {
            let sums = rest.split_off(..share.len()).expect("the sums are as long as the shares");
            recorded = recorded.and(observer.record(&mut run.context, window, sums));
        }
        let [failed, stops, busiest] =
            world.max([recorded.is_err().into(), setting.stop.is_due().into(), own_unknowns]);
        if failed > 0.0 {
            agree(world, recorded)?;
        }

        Ok(Shown { stops: stops > 0.0, slabs: window.slabs.end, unknowns, busiest, indicators })
    }

    pub(super) fn count(&mut self, shown: &Shown) {
        self.pass.slabs = shown.slabs;
        self.pass.unknowns += shown.unknowns as u64;
        self.cost.busiest_load += shown.busiest;
        self.cost.mean_load += shown.unknowns / self.setting.ranks.world.size() as f64;
    }

    /// Records the window's degrees and indicators for the marking.
    fn extend_plan(&mut self, context: &Context, solved: &Solved, mut indicators: Indicators) {
        indicators.share(context);
        for (position, slab) in solved.slabs.clone().enumerate() {
            indicators.complete_previous(context, &mut self.plan, slab, position);
            let record = Record {
                partition: context.cells.partition().clone(),
                degrees: solved.degrees[position].clone(),
                squares: indicators.squares(position),
            };
            self.plan.records.insert(slab, record);
        }
    }

    /// Gives every rank along time the end of the window.
    fn hand_on(&mut self, solved: &mut Solved) {
        let time = &self.setting.ranks.time;
        let count = solved.slabs.end - solved.slabs.start;
        let holder = time.size().min(count as usize) - 1;
        let own = if time.rank() == holder {
            solved.smoothed.take().map(|smoothed| smoothed.end).or(solved.ends.pop())
        } else {
            None
        };
        let mut end = own.unwrap_or_else(|| {
            let layout = self.system(&solved.degrees, count - 1).layout().clone();
            Instant { values: layout.zeros(Extent::Instant), layout }
        });
        time.broadcast(holder, &mut end.values);
        if self.setting.forms.problem.relaxation.is_some() {
            self.memory = solved.memories.pop().unwrap_or_default();
            self.memory.resize(end.layout.len(self.setting.forms.memory_extent()), Pack::ZERO);
            time.broadcast(holder, &mut self.memory);
        }
        self.instant = Some(end);
    }
}
