//! A march's own part of a checkpoint.

use stdg_adapt::Budget;
use stdg_forms::Extent;
use stdg_newton::Work;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::stored::{self, State};

use super::state::{Cost, March, Pass, Solve};
use super::values::CellValues;
use crate::indicators::{PlanJournal, restore_degrees};
use crate::observer::Context;

impl March<'_> {
    /// Fails unless the slabs of the case continue those of the checkpoint.
    pub(super) fn check_time(&self, state: &State) -> Result<(), (&'static str, String)> {
        let case = &self.setting.case;
        if state.is_steady() {
            return Err((
                "time",
                "the checkpoint is of a `steady` solve; start a new run with another --output".into(),
            ));
        }
        let step = state.end / state.slabs as f64;
        if (case.time.step() - step).abs() > 1e-9 * step {
            let steps = (case.time.end / step).round();
            let cause = format!(
                "the step was {step:e} at the checkpoint and is now {:e}; to keep it, use {steps} steps up to {:e}",
                case.time.step(),
                steps * step
            );
            return Err(("time", cause));
        }
        // An earlier end must lie ahead, and must not undo a marking or periods that the statistics have counted.
        let reached = state.tally.pass.slabs as f64 * step;
        let counted_until = case.output.statistics.map_or(case.time.end, |averaging| averaging.cut(case.time.end));
        if case.time.slabs < state.slabs && !(counted_until > reached + step / 2.0 && state.tally.solves.is_empty()) {
            return Err((
                "time.end",
                format!("is earlier than the {:e} that the checkpoint's run has built on", state.end),
            ));
        }
        Ok(())
    }

    pub(super) fn draft(&mut self, context: &Context) -> Draft<'static> {
        let mut draft = Draft::default();
        let instant = CellValues::of_instant(self.instant.as_ref().expect("a checkpoint follows a window"));
        draft.add_copy("degrees", &instant.degrees);
        draft.add_copy("solution", &instant.numbers);
        self.memory_by_cell().iter().for_each(|memory| draft.add_copy("relaxation", &memory.numbers));
        draft.add_copy("next_degrees", &self.wanted);
        if self.setting.marks() {
            self.journal.save(context, &mut self.plan, self.pass.slabs, &mut draft);
        }

        let tally = &mut draft.state.tally;
        tally.solves =
            self.solves.iter().map(|&Solve { unknowns, indicator }| stored::Solve { unknowns, indicator }).collect();
        tally.pass.slabs = self.pass.slabs;
        tally.pass.unknowns = self.pass.unknowns;
        let Budget { energy, error, capped_in_time, capped_in_space } = self.pass.budget;
        tally.pass.budget = stored::Budget { energy, error, capped: [capped_in_time, capped_in_space] };
        let Work { newton_iterations, gmres_iterations, applications, sweeps, .. } = self.work();
        let Cost { repeated_windows, repartitions, busiest_load, mean_load, .. } = self.cost;
        let load = [busiest_load, mean_load];
        tally.cost = stored::Cost {
            newton_iterations,
            gmres_iterations,
            applications,
            sweeps,
            repeated_windows,
            repartitions,
            load,
        };
        draft
    }

    /// Returns false if the run must start from the beginning all the same.
    pub(super) fn read_checkpoint(&mut self, context: &mut Context, checkpoint: &Checkpoint) -> Result<bool, String> {
        let setting = self.setting;
        let tally = &checkpoint.state.tally;
        if setting.case.time.slabs > checkpoint.state.slabs && !tally.solves.is_empty() {
            let warning = "the marking looks at all of time, so with a later `time.end` the adaptive solves start again from the beginning";
            context.messages.warn_about_case(warning.into());
            return Ok(false);
        }
        let degrees = restore_degrees(context, checkpoint, "degrees", context.cells.count())?;
        let length = degrees.iter().map(|degree| degree.at_instant().unknowns(setting.forms.dimension)).sum();
        let numbers = checkpoint.share(&setting.ranks.space, "solution", length)?;
        self.wanted = restore_degrees(context, checkpoint, "next_degrees", context.cells.count())?;
        if setting.marks() {
            self.plan = PlanJournal::restore(context, checkpoint)?;
        }
        let values = CellValues { extent: Extent::Instant, degrees, numbers };
        // A checkpoint from before media could relax has no memory.
        if let Some(operator) = self.waves.as_ref().map(|waves| waves.solver.operator().clone()) {
            self.start_from(values.to_instant(&operator.layout), &operator);
        } else {
            let system = self.systems.with_degrees(setting, &values.degrees);
            self.start_from(values.to_instant(system.layout()), &system.operator);
        }
        if setting.forms.problem.relaxation.is_some() && checkpoint.length("relaxation") > 0 {
            let extent = setting.forms.memory_extent();
            let length =
                values.degrees.iter().map(|&degree| extent.degree(degree).unknowns(setting.forms.dimension)).sum();
            let numbers = checkpoint.share(&setting.ranks.space, "relaxation", length)?;
            self.set_memory(&CellValues { extent, numbers, ..values });
        }

        self.solves =
            tally.solves.iter().map(|&stored::Solve { unknowns, indicator }| Solve { unknowns, indicator }).collect();
        let stored::Budget { energy, error, capped: [capped_in_time, capped_in_space] } = tally.pass.budget;
        let budget = Budget { energy, error, capped_in_time, capped_in_space };
        self.pass = Pass { slabs: tally.pass.slabs, unknowns: tally.pass.unknowns, budget };
        let stored::Cost { newton_iterations, gmres_iterations, applications, sweeps, .. } = tally.cost;
        let stored::Cost { repeated_windows, repartitions, load: [busiest_load, mean_load], .. } = tally.cost;
        let earlier = Work { newton_iterations, gmres_iterations, applications, sweeps, ..Work::default() };
        self.cost = Cost { earlier, repeated_windows, repartitions, busiest_load, mean_load };
        Ok(true)
    }
}
