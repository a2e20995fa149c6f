//! Shows a solved window to the observers.

use std::sync::atomic::Ordering;

use stdg_adapt::{Record, Strategy};
use stdg_forms::{DataError, Extent, Instant};

use super::Run;
use super::solve::Solved;
use crate::error::{Error, Result, agree};
use crate::observers::fields::{self, Snapshot};
use crate::observers::tables::Rows;

/// What this rank finds in its own slabs.
struct Findings {
    rows: Rows,
    errors: [f64; 3],
    /// For each slab of the window that needs them, each cell's ς² within the slab, and its jump at the start.
    interiors: Vec<Vec<f64>>,
    starts: Vec<Vec<f64>>,
    snapshots: Vec<Snapshot>,
    end: Option<Instant>,
}

impl Run<'_> {
    /// Whether the end of `slab` goes into the fields.
    fn has_field(&self, slab: u64) -> bool {
        self.is_last_pass() && fields::is_due(&self.setting.case, slab)
    }

    fn keeps_plan(&self) -> bool {
        matches!(self.setting.strategy(), Some(Strategy::Refinements(_)))
    }

    /// Returns whether a signal has asked the run to stop.
    pub(super) fn observe(&mut self, solved: Solved) -> Result<bool> {
        let setting = self.setting;
        let ranks = &self.setting.ranks;
        let slabs = solved.slabs.clone();
        if slabs.start == 0 {
            self.observe_initial()?;
        }
        let findings = self.examine(&solved).map_err(|error| setting.bad_data(error));
        let mut findings = agree(&ranks.world, findings)?;

        let unknowns: u64 = solved.window.layouts.iter().map(|layout| layout.unknowns()).sum();
        let [l2, dg, last, all_unknowns] = findings
            .rows
            .sum_with(&ranks.world, [findings.errors[0], findings.errors[1], findings.errors[2], unknowns as f64]);
        if !findings.rows.are_finite() || !(l2 + dg + last).is_finite() {
            let time = setting.case.problem.time.at(slabs.end, 0.0);
            return Err(Error::solve(format!(
                "by t = {time:.6e} the solution has grown past the range of floating-point numbers"
            )));
        }
        let written = self.tables.append(&findings.rows).map_err(Error::other);
        let pass = &mut self.tally.pass;
        let own = [
            f64::from(written.is_err()),
            f64::from(setting.stop.load(Ordering::Relaxed)),
            unknowns as f64,
            pass.watch.urgency(),
        ];
        let [failed, signalled, busiest, urgency] = ranks.world.max(own);
        if failed > 0.0 {
            agree(&ranks.world, written)?;
        }
        pass.slabs = slabs.end;
        pass.unknowns = pass.unknowns + all_unknowns as u64;
        pass.errors = [pass.errors[0] + l2, pass.errors[1] + dg, last];
        let load = &mut self.tally.cost.load;
        *load = [load[0] + busiest, load[1] + all_unknowns / ranks.world.size() as f64];
        if urgency > 0.0 {
            self.tally.warnings.extend(pass.watch.conclude_instability(setting));
        }
        if self.is_last_pass() {
            let shock = self.tally.pass.watch.conclude_shock(setting, &slabs, |look| {
                solved.each(&self.solver, |slab, before, _| look(&mut self.cells.observer, slab, before)).map(drop)
            });
            self.tally.warnings.extend(shock?);
        }

        self.record_indicators(&solved, &mut findings)?;
        self.hand_on(&solved, findings.end);
        if setting.arrangement.window == setting.case.problem.time.slabs && !self.is_last_pass() {
            self.keep_as_guess(&solved);
        }
        self.history.push(&solved.window, solved.u);
        if signalled > 0.0 {
            setting.stop.store(false, Ordering::Relaxed);
        }
        Ok(signalled > 0.0)
    }

    fn observe_initial(&mut self) -> Result<()> {
        let setting = self.setting;
        let initial = self.instant.clone().expect("the first window has projected it");
        let mut rows = Rows::initial(&setting.case);
        let speaks = setting.ranks.time.is_root();
        if speaks {
            rows.add_initial(&setting.case, &mut self.cells.observer, &initial);
        }
        rows.sum_with(&setting.ranks.world, []);
        self.tables.open(setting, None)?;
        agree(&setting.ranks.world, self.tables.append(&rows).map_err(Error::other))?;
        if self.is_last_pass() && setting.case.output.fields_every.is_some() {
            let snapshot = speaks.then(|| Snapshot::new(&mut self.cells.observer, &initial));
            fields::write(
                setting,
                &mut self.tally.pass.fields,
                0.0,
                snapshot.map(|snapshot| (snapshot, vec![0.0; self.cells.count()])),
            )?;
        }
        Ok(())
    }

    fn examine(&mut self, solved: &Solved) -> std::result::Result<Findings, DataError> {
        let setting = self.setting;
        let case = &self.setting.case;
        let count = self.cells.count();
        let is_last_pass = self.is_last_pass();
        let indicated = |slab: u64| self.keeps_plan() || self.has_field(slab);
        let room = |needed: bool| vec![0.0; if needed { count } else { 0 }];
        let with_field: Vec<_> = solved.slabs.clone().map(|slab| self.has_field(slab)).collect();
        let mut findings = Findings {
            rows: Rows::new(case, &solved.slabs),
            errors: [0.0; 3],
            interiors: solved.slabs.clone().map(|slab| room(indicated(slab))).collect(),
            starts: solved
                .slabs
                .clone()
                .map(|slab| {
                    room(
                        indicated(slab)
                            || slab > 0 && self.plan.records.contains_key(&(slab - 1))
                            || slab > solved.slabs.start && indicated(slab - 1),
                    )
                })
                .collect(),
            snapshots: Vec::new(),
            end: None,
        };
        // This is collective, so it goes apart from what may fail.
        if let Some(statistics) = self.statistics.as_mut().filter(|_| is_last_pass) {
            solved.own_slabs(&self.solver).for_each(|slab| statistics.add(setting, &mut self.cells.observer, slab));
        }
        let observer = &mut self.cells.observer;
        let watch = &mut self.tally.pass.watch;
        findings.end = solved.each(&self.solver, |slab, before, end| {
            let position = (slab.index - solved.slabs.start) as usize;
            findings.rows.add(case, observer, slab, end);
            watch.look_at_end(observer, slab.index, end);
            if case.problem.exact.is_some() {
                let errors = observer.errors(slab, before)?;
                let last = if slab.index + 1 == case.problem.time.slabs { observer.final_error(slab)? } else { 0.0 };
                findings.errors = [findings.errors[0] + errors.l2, findings.errors[1] + errors.dg, last];
            }
            if !findings.interiors[position].is_empty() {
                findings.interiors[position] = observer.indicator(slab, &self.cells.loader)?;
            }
            if !findings.starts[position].is_empty() {
                findings.starts[position] = observer.start_jumps(slab, before)?;
            }
            findings.snapshots.extend(with_field[position].then(|| Snapshot::new(observer, end)));
            Ok(())
        })?;
        Ok(findings)
    }

    /// Completes the indicators of the slabs before, starts those of this window, and writes the fields that show them.
    fn record_indicators(&mut self, solved: &Solved, findings: &mut Findings) -> Result<()> {
        let setting = self.setting;
        let ranks = &self.setting.ranks;
        let partition = self.cells.partition().clone();
        findings
            .interiors
            .iter_mut()
            .chain(&mut findings.starts)
            .filter(|cells| !cells.is_empty())
            .for_each(|cells| ranks.time.sum_each(cells));
        let mut snapshots = std::mem::take(&mut findings.snapshots).into_iter();
        let shown = |squares: &[f64]| squares.iter().map(|square| square.sqrt()).collect::<Vec<_>>();
        for (position, slab) in solved.slabs.clone().enumerate() {
            let starts = &findings.starts[position];
            // The jump between two slabs counts for both.
            if let Some(previous) =
                slab.checked_sub(1).and_then(|previous| self.plan.fetch(&ranks.space, previous, &partition))
            {
                previous.squares.iter_mut().zip(starts).for_each(|(square, jump)| *square += jump);
                let indicators = if ranks.time.is_root() { shown(&previous.squares) } else { Vec::new() };
                if self.has_field(slab - 1) {
                    fields::amend(setting, &mut self.tally.pass.fields, &indicators)?;
                }
                if !self.keeps_plan() {
                    self.plan.records.clear();
                }
            }
            if !self.keeps_plan() && !self.has_field(slab) {
                continue;
            }
            let squares: Vec<_> =
                findings.interiors[position].iter().zip(starts).map(|(interior, start)| interior + start).collect();
            if self.has_field(slab) {
                let own = solved
                    .own
                    .contains(&slab)
                    .then(|| snapshots.next())
                    .flatten()
                    .map(|snapshot| (snapshot, shown(&squares)));
                fields::write(setting, &mut self.tally.pass.fields, setting.case.problem.time.at(slab, 1.0), own)?;
            }
            let degrees = solved.degrees.get(position).unwrap_or(&self.wanted).clone();
            self.plan.records.insert(slab, Record { partition: partition.clone(), degrees, squares });
        }
        Ok(())
    }

    /// Gives every rank along time the end of the window.
    fn hand_on(&mut self, solved: &Solved, end: Option<Instant>) {
        let time = &self.setting.ranks.time;
        let count = solved.slabs.end - solved.slabs.start;
        let holder = time.size().min(count as usize) - 1;
        let mut end = end.filter(|_| time.rank() == holder).unwrap_or_else(|| {
            let layout = self.layout(&solved.degrees, count - 1);
            Instant { values: layout.zeros(Extent::Instant), layout }
        });
        time.broadcast(holder, &mut end.values);
        self.instant = Some(end);
    }
}
