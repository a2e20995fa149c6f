//! What every run does, whatever it solves: the checks, the directory, the observers, checkpoints and the summary.
//!
//! Every method is collective, and every error is the same on all ranks.

use std::time::Instant;

use serde_json::Value;
use stdg_mesh::Partition;
use stdg_output::checkpoint::{self, Checkpoint, Draft};
use stdg_output::stored::State;

use crate::cells::Cells;
use crate::error::{Error, Result, agree};
use crate::observer::{Context, Observer};
use crate::progress::Messages;
use crate::setting::Setting;
use crate::summary::{self, Clock, Ending, Report, Summary};
use crate::{advice, directory};

/// A way to solve a case.
pub(crate) trait Method {
    /// Fails, with the key to blame and the cause, unless the case can go on from `state`.
    fn check_continues(&self, run: &Run, state: &State) -> std::result::Result<(), (&'static str, String)>;

    /// Takes up a checkpoint. Returns false if the run must start from the beginning all the same.
    fn restore(&mut self, run: &mut Run, checkpoint: &Checkpoint) -> std::result::Result<bool, String>;

    /// Solves, and shows the solution to the observers.
    fn solve(&mut self, run: &mut Run) -> Result<Ending>;

    /// Writes a checkpoint through [`Run::checkpoint`].
    fn checkpoint(&mut self, run: &mut Run, ending: Ending) -> Result<()>;

    /// What it has done.
    fn report(&mut self, run: &Run, ending: &Result<Ending>) -> Report;
}

pub(crate) struct Run<'a> {
    pub context: Context<'a>,
    pub observers: Vec<Box<dyn Observer>>,
    pub clock: Clock,
    resumed_from: Option<f64>,
    /// Whether the directory has a checkpoint of this run.
    has_checkpoint: bool,
}

impl<'a> Run<'a> {
    /// Builds this rank's cells and finds what is wrong with the case on them. It writes nothing.
    pub fn new(setting: &'a Setting<'a>, observers: Vec<Box<dyn Observer>>) -> Result<Self> {
        let cells = Cells::new(setting, Partition::even(setting.case.mesh.cells(), setting.ranks.space.size()))?;
        let mut messages = Messages::default();
        messages.about_case.clone_from(&setting.case.warnings);
        let warnings = [advice::examine(setting, &cells)?, setting.case.small_features()].concat();
        warnings.into_iter().for_each(|warning| messages.warn_about_case(warning));
        let context = Context {
            setting,
            cells,
            messages,
            is_last_pass: true,
            maps: None,
            warmed: None,
            error_of_harmonics: 0.0,
            is_capturing: false,
            error_of_fronts: 0.0,
            is_cut_short: false,
        };
        observers.iter().try_for_each(|observer| observer.examine(&context))?;
        Ok(Self { context, observers, clock: Clock::default(), resumed_from: None, has_checkpoint: false })
    }

    pub fn execute(mut self, method: &mut dyn Method, resume: bool) -> Result<Summary> {
        let Setting { case, ranks, started, .. } = self.context.setting;
        let _lock = ranks
            .world
            .agree(ranks.world.is_root().then(|| directory::lock(case)).transpose())
            .map_err(Error::input)?;
        self.take_over(method, resume)?;
        let prepared = if ranks.world.is_root() { directory::prepare(case, self.has_checkpoint) } else { Ok(()) };
        ranks.world.agree(prepared).map_err(Error::input)?;

        let ending = self.solve(method);
        self.context.setting.stop.withdraw();
        let report = method.report(&self, &ending);
        let json = self.summary(&report, &ending);
        let write = || stdg_output::replace(&case.output.directory.join(directory::SUMMARY), &format!("{json:#}\n"));
        let written = ranks.world.agree(if ranks.world.is_root() { write() } else { Ok(()) });
        let summary = Summary::new(case, &report, &json, ending?);
        written.map_err(Error::other)?;
        let directory = summary.directory().display();
        if summary.stopped() {
            tracing::info!("stopped {} with a checkpoint in {directory}; go on with --resume", report.position);
        } else {
            let seconds = started.elapsed().as_secs_f64();
            tracing::info!("done: {} unknowns in {seconds:.2} s; the results are in {directory}", summary.unknowns());
            stdg_plot::answer(&json).iter().for_each(|(name, words)| tracing::info!("{name}: {words}"));
        }
        Ok(summary)
    }

    fn solve(&mut self, method: &mut dyn Method) -> Result<Ending> {
        let setting = self.context.setting;
        self.each_observer(|observer, context| observer.open(context))?;
        let start = Instant::now();
        self.clock.setup = (start - setting.started).as_secs_f64();
        let ending = method.solve(self);
        self.context.messages.end_progress();
        self.clock.solve = start.elapsed().as_secs_f64();
        if ending? == Ending::Stopped {
            return Ok(Ending::Stopped);
        }
        self.clocked_output(|run| run.each_observer(|observer, context| observer.finish(context)))?;
        self.context.warmed = None;
        if self.context.is_cut_short {
            return self.clocked_output(|run| method.checkpoint(run, Ending::Stopped)).map(|()| Ending::Stopped);
        }
        // A last checkpoint lets a later `time.end` go on, and tells a new run that this one finished.
        if self.keeps_checkpoints() {
            self.clocked_output(|run| method.checkpoint(run, Ending::Done))?;
        }
        let unused = setting.petsc.unused_options().map_err(Error::other)?;
        if !unused.is_empty() {
            self.context.messages.warn_about_case(format!("PETSc has not used the option(s) {}", unused.join(" ")));
        }
        Ok(Ending::Done)
    }

    /// Calls `action` for one observer after another, until it fails.
    pub fn each_observer(
        &mut self,
        mut action: impl FnMut(&mut dyn Observer, &mut Context) -> Result<()>,
    ) -> Result<()> {
        self.observers.iter_mut().try_for_each(|observer| action(&mut **observer, &mut self.context))
    }

    /// Whether the run ends with a checkpoint. Not collective.
    pub fn keeps_checkpoints(&self) -> bool {
        let case = &self.context.setting.case;
        self.has_checkpoint || case.checkpoint_every.is_some() || case.heat.is_some()
    }

    /// Completes a method's `draft` with the case and the observers' parts, and writes it.
    pub fn checkpoint<'d>(&'d mut self, mut draft: Draft<'d>, ending: Ending) -> Result<()> {
        let Setting { case, ranks, .. } = self.context.setting;
        // The checkpoint counts on what these hold. It keeps the text of the tables itself.
        let files = self.observers.iter().flat_map(|observer| observer.files(self.context.setting));
        let fields: Vec<_> =
            files.filter(|name| name.ends_with(".vtkhdf")).map(|name| case.output.directory.join(name)).collect();
        stdg_output::sync(&ranks.world, &fields).map_err(Error::other)?;
        self.observers.iter_mut().for_each(|observer| observer.save(&self.context, &mut draft));
        draft.state.finished = ending == Ending::Done;
        draft.state.end = case.time.end;
        draft.state.tolerance = case.solver.settings.tolerance;
        draft.state.flights.clone_from(&self.context.setting.flights);
        draft.state.slabs = case.time.slabs;
        draft.state.tally.warnings.clone_from(&self.context.messages.while_solving);
        if ranks.world.is_root() {
            draft.state.case = case.identity();
        }
        let written =
            if ranks.time.is_root() { checkpoint::write(&ranks.space, &case.output.directory, draft) } else { Ok(()) };
        ranks.world.agree(written).map_err(Error::other)?;
        self.has_checkpoint = true;
        Ok(())
    }

    /// Deals with a checkpoint in the output directory: continues it, refuses to destroy it, or lets it go.
    fn take_over(&mut self, method: &mut dyn Method, resume: bool) -> Result<()> {
        let Setting { case, ranks, .. } = self.context.setting;
        let directory = &case.output.directory;
        let Some(checkpoint) = Checkpoint::open(&ranks.world, directory).map_err(Error::input)? else {
            if resume {
                tracing::info!(
                    "there is no checkpoint in {}, so the run starts from the beginning",
                    directory.display()
                );
            }
            return Ok(());
        };
        let state = &checkpoint.state;
        let reached = state.tally.pass.slabs as f64 / state.slabs as f64 * state.end;
        let position =
            if state.is_steady() { format!("sweep {}", state.tally.cost.sweeps) } else { format!("t = {reached:e}") };
        let has_acoustics = case.heat.is_some() && state.finished && {
            let time = (case.time.end, case.time.slabs, case.solver.settings.tolerance);
            (state.end, state.slabs, state.tolerance) == time && ranks.world.any(state.case == case.identity())
        };
        if has_acoustics {
            tracing::info!(
                "the checkpoint in {} has the acoustics of this case, so they are not solved again",
                directory.display()
            );
        } else if !resume && state.finished {
            return Ok(());
        } else if !resume {
            return Err(Error::input(format!(
                "{} holds an unfinished run at {position}; go on with --resume, choose another --output, or remove the checkpoint files",
                checkpoint.path().display()
            )));
        }
        if state.is_steady() == case.steady.is_some() {
            self.check_same_case(state)?;
        }
        method.check_continues(self, state).map_err(|(key, cause)| Error::input(case.blame(key, cause)))?;
        if !agree(&ranks.world, method.restore(self, &checkpoint).map_err(Error::input))? {
            return Ok(());
        }
        let restored =
            self.each_observer(|observer, context| observer.restore(context, &checkpoint).map_err(Error::input));
        agree(&ranks.world, restored)?;
        tracing::info!("resuming from {position}");
        self.context.messages.while_solving.clone_from(&state.tally.warnings);
        self.resumed_from = Some(reached);
        self.has_checkpoint = true;
        Ok(())
    }

    fn check_same_case(&self, state: &State) -> Result<()> {
        let case = &self.context.setting.case;
        let has_changed = |(key, digest): &(String, String)| state.case.get(key).is_some_and(|stored| stored != digest);
        let changed = "has changed since the checkpoint; undo that, or start a new run with another --output";
        match case.identity().into_iter().find(has_changed) {
            Some((key, _)) if key == "model" && case.is_physical() => {
                Err(Error::input(case.blame("medium", format!("the model {changed}"))))
            }
            Some((key, _)) => Err(Error::input(case.blame(&key, changed))),
            None => Ok(()),
        }
    }

    fn summary(&self, report: &Report, ending: &Result<Ending>) -> Value {
        let mut json = summary::json(&self.context, report, ending, self.clock, self.resumed_from);
        let files: Vec<_> = self.observers.iter().flat_map(|observer| observer.files(self.context.setting)).collect();
        json["files"] = files.into();
        self.observers.iter().for_each(|observer| observer.summarize(&mut json));
        json
    }

    /// Counts the time that `action` takes, without its communication, as output.
    pub fn clocked_output<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let world = &self.context.setting.ranks.world;
        let start = Instant::now();
        let waited = world.traffic().seconds;
        let result = action(self);
        self.clock.output += start.elapsed().as_secs_f64() - (world.traffic().seconds - waited);
        result
    }
}
