//! The loop over solves.

use serde_json::{Map, json};
use stdg_adapt::{Budget, Control, Verdict};
use stdg_case::Strategy;
use stdg_measure::{Carried, Periodic};
use stdg_mesh::length;
use stdg_output::checkpoint::Checkpoint;
use stdg_output::stored::{Solve, State};
use stdg_physics::TimeGrid;
use stdg_steady::{Outcome, SteadyError};
use stdg_tensor::Degree;

use super::doubts;
use super::state::Steady;
use crate::cells::Cells;
use crate::error::{Error, Result};
use crate::estimate::near_transducers;
use crate::run::{Method, Run};
use crate::summary::{Ending, Report};

/// The steps of the progress bar, which runs from a residual of 1 to the tolerance on a logarithmic scale.
const STEPS: u64 = 1000;

impl Method for Steady<'_> {
    fn solve(&mut self, run: &mut Run) -> Result<Ending> {
        let setting = self.setting;
        tracing::info!(
            "{} cells × {} harmonic(s) on {} rank(s)",
            setting.case.mesh.cells(),
            self.period.harmonics,
            setting.ranks.world.size()
        );
        let solution = loop {
            if self.converge(run, true)? == Ending::Stopped {
                return Ok(Ending::Stopped);
            }
            run.context.messages.end_progress();
            doubts::resonance(&mut run.context, self.solver().gain())?;
            if run.keeps_checkpoints() {
                self.last_draft = Some(self.draft());
            }
            let solution = self.take_solution();
            let Some(degrees) = self.assess(run, &solution) else { break solution };
            drop(solution);
            let degrees = self.balance(run, degrees)?;
            self.start_solver(&mut run.context.cells, degrees)?;
        };
        doubts::nonlinear(&mut run.context, &solution);
        run.clocked_output(|run| run.each_observer(|observer, context| observer.record_period(context, &solution)))?;
        Ok(Ending::Done)
    }

    fn check_continues(&self, _: &Run, state: &State) -> std::result::Result<(), (&'static str, String)> {
        let cause = "the checkpoint is of a run over `time`; start a new run with another --output";
        if state.is_steady() { Ok(()) } else { Err(("steady", cause.into())) }
    }

    fn restore(&mut self, run: &mut Run, checkpoint: &Checkpoint) -> std::result::Result<bool, String> {
        self.read_checkpoint(&mut run.context, checkpoint).map(|()| true)
    }

    fn checkpoint(&mut self, run: &mut Run, ending: Ending) -> Result<()> {
        let solved = if self.solver.is_none() { self.last_draft.take() } else { None };
        let draft = solved.unwrap_or_else(|| self.draft());
        run.checkpoint(draft, ending)
    }

    fn report(&mut self, _: &Run, ending: &Result<Ending>) -> Report {
        let work = self.work();
        drop(self.take_solver());
        let period = self.period;
        let beam = &period.beam[..self.setting.forms.dimension];
        let has_carrier = period.harmonics > 1 && period.slowness.is_some();
        let mut more = Map::new();
        more.insert(
            "steady".into(),
            json!({
                "frequency": period.frequency, "harmonics": period.harmonics, "beam": has_carrier.then_some(beam),
                "rounds": self.rounds, "occupancy": self.occupancy,
            }),
        );
        if self.setting.case.adaptivity.is_some() {
            let listed = |solve: &Solve| json!({"unknowns": solve.unknowns, "indicator": solve.indicator});
            more.insert("adaptivity".into(), self.solves.iter().map(listed).collect());
            more.insert("estimated_error".into(), self.budget.estimate().into());
        }
        Report {
            position: format!("after {} sweeps", work.sweeps),
            reached: if matches!(ending, Ok(Ending::Done)) { period.grid().end } else { 0.0 },
            unknowns: self.unknowns,
            work,
            load_imbalance: self.load_imbalance,
            more,
        }
    }
}

impl Steady<'_> {
    /// Solves, and writes nothing. None if the run is to stop.
    pub(crate) fn solve_without_checkpoints(&mut self, run: &mut Run) -> Result<Option<Periodic>> {
        let ending = self.converge(run, false);
        run.context.messages.end_progress();
        Ok((ending? == Ending::Done).then(|| self.take_solution()))
    }

    fn take_solution(&mut self) -> Periodic {
        let solver = self.take_solver().expect("it has just converged");
        let (layout, harmonics) = (solver.layout().clone(), solver.into_harmonics());
        let fronts =
            (self.is_steep && self.setting.case.captures_shocks).then(|| Carried::of_cells(&layout, &harmonics));
        Periodic { layout, period: self.period, harmonics, fronts }
    }

    /// Runs the present solver until it has converged or is to stop.
    fn converge(&mut self, run: &mut Run, keeps_checkpoints: bool) -> Result<Ending> {
        let setting = self.setting;
        let world = &setting.ranks.world;
        let tolerance = setting.case.solver.settings.tolerance;
        run.context.messages.start_progress(world.is_root(), 0, STEPS);
        loop {
            let due = setting.case.checkpoint_every.map_or(u64::MAX, |every| self.solver().work().sweeps + every);
            let earlier = self.earlier.sweeps;
            let mut stops = false;
            let outcome = self.solver().solve(&mut |report| {
                let done = STEPS as f64 * (report.residual.ln() / tolerance.ln()).clamp(0.0, 1.0);
                let status =
                    format!("residual {:.1e} of {tolerance:.0e}, {} sweeps", report.residual, earlier + report.sweeps);
                run.context.messages.show_progress(done as u64, status);
                stops = stops || world.any(setting.stop.is_due());
                !(stops || report.is_at_rest && report.sweeps >= due)
            });
            match outcome {
                Ok(Outcome::Converged) => return Ok(Ending::Done),
                Ok(Outcome::Steep) => {
                    run.context
                        .messages
                        .aside(|| tracing::info!("the wave is steep, so the solve goes slice by slice along the beam"));
                    self.is_steep = true;
                    let degrees = self.solver().layout().own_degrees().to_vec();
                    self.start_solver(&mut run.context.cells, degrees)?;
                }
                Ok(Outcome::Paused) if !keeps_checkpoints => {}
                Ok(Outcome::Paused) => run.clocked_output(|run| self.checkpoint(run, Ending::Stopped))?,
                Err(SteadyError::Petsc(error)) => return Err(Error::solve(error).or_abort(&setting.ranks)),
                Err(error) => return Err(doubts::explain(&run.context, &error)),
            }
            if stops {
                return Ok(Ending::Stopped);
            }
        }
    }

    /// With `adaptivity.tolerance`, the higher degrees that this solution calls for, if any.
    fn assess(&mut self, run: &mut Run, solution: &Periodic) -> Option<Vec<Degree>> {
        let setting = self.setting;
        let adaptivity = setting.case.adaptivity?;
        let Strategy::Tolerance(tolerance) = adaptivity.strategy else { return None };
        let cells = &run.context.cells;
        let degrees = solution.layout.own_degrees();
        let spectra = solution.spectra();
        let singular = near_transducers(setting, cells);
        // Errors add up for as long as a wave takes to cross the mesh.
        let [lower, upper] = setting.case.mesh.bounds();
        let crossing = length([0, 1, 2].map(|k| upper[k] - lower[k])) / setting.case.problem.background.model.speed();
        let control = Control { tolerance, limits: adaptivity.limits, time: TimeGrid { end: crossing, slabs: 1 } };
        let period = self.period.grid().end;
        self.budget = Budget::default();
        let verdict = control.assess(
            &setting.ranks.space,
            &cells.space,
            degrees,
            (&spectra, &singular),
            period,
            &mut self.budget,
        );
        let Verdict::Redo { raised, estimate } = verdict else {
            self.solves.push(Solve { unknowns: self.unknowns, indicator: self.budget.indicator() });
            self.budget
                .shortfall(tolerance)
                .into_iter()
                .for_each(|warning| run.context.messages.warn_about_case(warning));
            return None;
        };
        self.solves.push(Solve { unknowns: self.unknowns, indicator: estimate.indicator() });
        tracing::info!(
            "solve {}: {} unknowns, estimated error {:.1e}",
            self.solves.len(),
            self.unknowns,
            estimate.estimate()
        );
        Some(raised)
    }

    /// Moves cells between ranks if these degrees load them unevenly. Returns the degrees of the own cells.
    fn balance(&self, run: &mut Run, degrees: Vec<Degree>) -> Result<Vec<Degree>> {
        let setting = self.setting;
        let old = run.context.cells.partition().clone();
        let work: Vec<_> = degrees.iter().map(|degree| degree.unknowns(setting.forms.dimension) as u64).collect();
        let Some(new) = setting.ranks.space.balance(&old, &work) else { return Ok(degrees) };
        let degrees = setting.ranks.space.redistribute([&old, &new], &degrees, |_| 1);
        run.context.cells = Cells::new(setting, new)?;
        Ok(degrees)
    }
}
