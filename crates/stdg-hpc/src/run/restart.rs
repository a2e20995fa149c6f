//! Writing a run's state to a checkpoint, and taking it up again.

use std::collections::BTreeMap;

use bytemuck::cast_slice;
use serde::{Deserialize, Serialize};
use stdg_adapt::Record;
use stdg_case::Case;
use stdg_forms::{Degree, Extent, MAX_DEGREE};
use stdg_output::checkpoint::{self, Checkpoint};

use super::{Ending, Run};
use crate::cells::CellValues;
use crate::error::{Error, Result};
use crate::observers::fields;
use crate::tally::Tally;

#[derive(Serialize, Deserialize)]
struct State {
    finished: bool,
    end: f64,
    slabs: u64,
    /// The parts of the case that must not change, by key.
    case: BTreeMap<String, String>,
    /// The slabs in the plan.
    planned: std::ops::Range<u64>,
    tally: Tally,
}

/// The text of both tables; empty but on the root.
pub(super) type TableTexts = [String; 2];

impl State {
    fn check_same(&self, case: &Case) -> std::result::Result<(), (String, String)> {
        let changed = "has changed since the checkpoint; undo that, or start a new run with another --output";
        if let Some((key, _)) =
            case.identity().into_iter().find(|(key, value)| self.case.get(key).is_some_and(|stored| stored != value))
        {
            return Err(if key == "model" && case.is_physical() {
                ("medium".into(), format!("the model {changed}"))
            } else {
                (key, changed.into())
            });
        }
        let time = case.problem.time;
        let step = self.end / self.slabs as f64;
        if (time.step() - step).abs() > 1e-9 * step {
            let steps = (time.end / step).round();
            return Err((
                "time".into(),
                format!(
                    "the step was {step:e} at the checkpoint and is now {:e}; to keep it, use {steps} steps up to {:e}",
                    time.step(),
                    steps * step
                ),
            ));
        }
        // An earlier end must lie ahead, and must not undo a marking or periods that the statistics have counted.
        let reached = self.tally.pass.slabs as f64 * step;
        let ahead = case.output.statistics.map_or(time.end, |averaging| averaging.cut(time.end)) > reached + step / 2.0;
        if time.slabs < self.slabs && !(ahead && self.tally.solves.is_empty()) {
            return Err((
                "time.end".into(),
                format!("is earlier than the {:e} that the checkpoint's run has built on", self.end),
            ));
        }
        Ok(())
    }
}

/// `[slab][cell]` as `[cell][slab]`, or back.
fn transposed<T: Copy>(rows: &[&[T]]) -> Vec<T> {
    (0..rows.first().map_or(0, |row| row.len())).flat_map(|column| rows.iter().map(move |row| row[column])).collect()
}

impl Run<'_> {
    pub(super) fn checkpoint(&mut self, ending: Ending) -> Result<()> {
        let setting = self.setting;
        let ranks = &self.setting.ranks;
        let time = self.setting.case.problem.time;
        let planned =
            self.plan.records.keys().next().map_or(0..0, |&first| first..first + self.plan.records.len() as u64);
        planned.clone().for_each(|slab| _ = self.plan.fetch(&ranks.space, slab, self.cells.partition()));
        let records = || self.plan.records.values();
        let degrees = transposed(&records().map(|record| &record.degrees[..]).collect::<Vec<_>>());
        let squares = transposed(&records().map(|record| &record.squares[..]).collect::<Vec<_>>());
        let instant = self.instant.as_ref().expect("a checkpoint follows a window");
        let instant = CellValues::new(&instant.layout, Extent::Instant, &instant.values);
        let tally = Tally { cost: self.cost(), ..self.tally.clone() };
        let [cell_statistics, line_statistics] =
            self.statistics.as_mut().map_or([&[][..]; 2], |statistics| statistics.gather(setting));
        let [functionals, probes] = self.tables.texts();
        let sections: [(&str, &[u8]); 9] = [
            ("degrees", cast_slice(&instant.degrees)),
            ("solution", cast_slice(&instant.numbers)),
            ("next_degrees", cast_slice(&self.wanted)),
            ("plan_degrees", cast_slice(&degrees)),
            ("plan_indicators", cast_slice(&squares)),
            ("statistics", cast_slice(cell_statistics)),
            ("lines", cast_slice(line_statistics)),
            ("functionals", functionals.as_bytes()),
            ("probes", probes.as_bytes()),
        ];
        let case = if ranks.world.is_root() { setting.case.identity() } else { BTreeMap::new() };
        let state = State { finished: ending == Ending::Done, end: time.end, slabs: time.slabs, case, planned, tally };
        let written = if ranks.time.is_root() {
            checkpoint::write(&ranks.space, &setting.case.output.directory, &state, &sections)
        } else {
            Ok(())
        };
        ranks.world.agree(written).map_err(Error::other)?;
        self.has_checkpoint = true;
        Ok(())
    }

    /// Deals with a checkpoint in the output directory: continues it, refuses to destroy it, or lets it go.
    pub(super) fn take_over(&mut self, resume: bool) -> Result<Option<TableTexts>> {
        let case = &self.setting.case;
        let ranks = &self.setting.ranks;
        let Some(checkpoint) = Checkpoint::<State>::open(&ranks.world, &case.output.directory).map_err(Error::input)?
        else {
            if resume {
                tracing::info!(
                    "there is no checkpoint in {}, so the run starts from the beginning",
                    case.output.directory.display()
                );
            }
            return Ok(None);
        };
        let state = &checkpoint.state;
        let reached = state.tally.pass.slabs as f64 / state.slabs as f64 * state.end;
        if !resume && state.finished {
            return Ok(None);
        } else if !resume {
            return Err(Error::input(format!(
                "{} holds an unfinished run at t = {reached:e}; go on with --resume, choose another --output, or remove the checkpoint files",
                checkpoint.path().display()
            )));
        }
        state.check_same(case).map_err(|(key, cause)| Error::input(case.blame(&key, cause)))?;
        if case.problem.time.slabs > state.slabs && !state.tally.solves.is_empty() {
            let warning = "the marking looks at all of time, so with a later `time.end` the adaptive solves start again from the beginning";
            tracing::warn!("{warning}");
            self.warnings.push(warning.into());
            return Ok(None);
        }
        let tables = ranks.world.agree(self.restore(&checkpoint)).map_err(Error::input)?;
        tracing::info!("resuming from t = {reached:e}");
        self.resumed_from = Some(reached);
        self.has_checkpoint = true;
        Ok(Some(tables))
    }

    fn restore(&mut self, checkpoint: &Checkpoint<State>) -> std::result::Result<TableTexts, String> {
        let setting = self.setting;
        let space = &self.setting.ranks.space;
        let count = self.cells.count();
        let state = &checkpoint.state;
        let degrees_in = |name: &str, count: usize| {
            let degrees: Vec<Degree> = checkpoint.share(space, name, count)?;
            let valid = !space.any(degrees.iter().any(|degree| degree.time.max(degree.space) > MAX_DEGREE));
            valid
                .then_some(degrees)
                .ok_or_else(|| format!("the checkpoint {} has impossible degrees", checkpoint.path().display()))
        };
        let degrees = degrees_in("degrees", count)?;
        let numbers = checkpoint.share(
            space,
            "solution",
            degrees.iter().map(|degree| degree.steady().unknowns(setting.forms.dimension)).sum(),
        )?;
        self.wanted = degrees_in("next_degrees", count)?;
        let slabs = (state.planned.end - state.planned.start) as usize;
        let plan_degrees = degrees_in("plan_degrees", slabs * count)?;
        let squares = checkpoint.share::<f64>(space, "plan_indicators", slabs * count)?;
        for (position, slab) in state.planned.clone().enumerate() {
            let degrees = plan_degrees.iter().skip(position).step_by(slabs).copied().collect();
            let squares = squares.iter().skip(position).step_by(slabs).copied().collect();
            self.plan.records.insert(slab, Record { partition: self.cells.partition().clone(), degrees, squares });
        }
        if let Some(statistics) = &mut self.statistics {
            statistics.restore(setting, state.end, |name, count| checkpoint.share(space, name, count))?;
        }
        let text =
            |name: &str| checkpoint.share::<u8>(space, name, if space.is_root() { checkpoint.length(name) } else { 0 });
        let tables = [text("functionals")?, text("probes")?].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        self.instant =
            Some(CellValues { extent: Extent::Instant, degrees, numbers }.into_instant(setting, &mut self.cells));
        self.tally = state.tally.clone();
        Ok(tables)
    }

    /// Starts the result files, or puts them back as they were at the checkpoint.
    pub(super) fn reopen(&mut self, tables: Option<TableTexts>) -> Result<()> {
        self.tables.open(self.setting, tables)?;
        if let Some(warning) = fields::rewind(self.setting, &mut self.tally.pass.fields)? {
            tracing::warn!("{warning}");
            self.tally.warnings.push(warning);
        }
        Ok(())
    }
}
