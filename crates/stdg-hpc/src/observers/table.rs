//! A CSV file that grows with a run, and that checkpoints keep.

use stdg_output::Table;
use stdg_output::checkpoint::{Checkpoint, Draft};
use stdg_output::journal::Journal;

use crate::error::{Error, Result, agree};
use crate::setting::Setting;

/// A longer text goes into a journal.
const LONGEST_SECTION: usize = 4096;

pub(super) struct TimeTable {
    /// That of its section in a checkpoint, and with `.csv` that of the file.
    name: &'static str,
    /// The columns after `t`.
    columns: Vec<String>,
    /// The text from a checkpoint, until the file is opened.
    restored: Option<String>,
    /// Only the root has the file.
    table: Option<Table>,
    journal: Journal,
}

impl TimeTable {
    pub fn new(name: &'static str, columns: Vec<String>) -> Self {
        Self { name, columns, restored: None, table: None, journal: Journal::default() }
    }

    pub fn file(&self) -> String {
        format!("{}.csv", self.name)
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// Collective.
    pub fn restore(&mut self, setting: &Setting, checkpoint: &Checkpoint) -> std::result::Result<(), String> {
        let space = &setting.ranks.space;
        let bytes = match checkpoint.journal(space, self.name)? {
            Some(bytes) => bytes,
            None => {
                checkpoint.share(space, self.name, if space.is_root() { checkpoint.length(self.name) } else { 0 })?
            }
        };
        self.restored = Some(String::from_utf8_lossy(&bytes).into_owned());
        Ok(())
    }

    /// Collective. Starts the file anew: with its heading, or the first time with what a checkpoint kept.
    pub fn open(&mut self, setting: &Setting) -> Result<()> {
        let text = self.restored.take().unwrap_or_else(|| Table::header(&[&["t".into()], &self.columns[..]].concat()));
        self.journal = Journal::default();
        let create = || Table::create(&setting.case.output.directory.join(self.file()), text);
        let world = &setting.ranks.world;
        self.table = world.agree(world.is_root().then(create).transpose()).map_err(Error::other)?;
        Ok(())
    }

    /// Collective. Starts the file anew, with the sum of the ranks' `shares` at t = 0.
    pub fn start(&mut self, setting: &Setting, mut shares: Vec<f64>) -> Result<()> {
        // Every rank along time has the initial data.
        setting.ranks.space.sum_each(&mut shares);
        self.open(setting)?;
        agree(&setting.ranks.world, self.append([0.0], &shares))
    }

    /// Adds a row of `values` at each time. Only the root can fail.
    pub fn append(&mut self, times: impl IntoIterator<Item = f64>, values: &[f64]) -> Result<()> {
        let Some(table) = &mut self.table else { return Ok(()) };
        let rows = times.into_iter().zip(values.chunks(self.columns.len()));
        table.append(rows.map(|(time, row)| std::iter::once(time).chain(row.iter().copied()))).map_err(Error::other)
    }

    pub fn save<'a>(&'a mut self, draft: &mut Draft<'a>) {
        let text = self.table.as_ref().map_or("", Table::text).as_bytes();
        let is_long = text.len() > LONGEST_SECTION;
        draft.add(self.name, if is_long { &[] } else { text });
        if is_long {
            let new = text[self.journal.length()..].into();
            draft.append(self.name, &mut self.journal, new);
        }
    }
}
