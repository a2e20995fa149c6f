//! A transducer's `signal`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;

use stdg_formula::{Dimension, Variable};
use stdg_physics::Signal;

use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;
use crate::waveform::{self, Waveform};

keys! {
    pub signal {
        FREQUENCY "frequency": Number,
            "That of a sine that starts at phase 0. With a formula or a file, the one to check the resolution for.";
        CYCLES "cycles": Number, "The length of a burst, ramps included.", Otherwise "continuous";
        RAMP_CYCLES "ramp_cycles": Number, "The raised cosine at the start, and at the end of a burst.",
            Otherwise "3; in a burst 0";
        FORMULA "formula": Formula, "Instead of a sine: a function of t.";
        FILE "file": Text, "Instead of a sine: a table of times and values. The values multiply `pressure`.";
        COLUMN "column": Text, "The heading of that file's values, or the number of their column from 1.", Otherwise "the only one";
    }
}

const LARGEST_WAVEFORM: u64 = 64 << 20;
/// A part of a waveform below this share of its peak may be left out.
const NEGLIGIBLE: f64 = 0.02;

/// Reads signals, and each file only once.
pub struct Signals {
    /// The end of the run.
    pub end: f64,
    pub files: BTreeMap<(PathBuf, Option<String>), Rc<Signal>>,
}

impl Signals {
    /// The signal of a transducer with this `delay`, and its frequency if the case gives one.
    pub fn read(&mut self, section: Entry, delay: f64) -> Result<(Rc<Signal>, Option<f64>)> {
        let section = section.table(signal::ALL)?;
        if section.get(signal::FILE).is_none() {
            section.forbid(&[signal::COLUMN], "needs a `file`")?;
        }
        if section.get(signal::FORMULA).is_none() && section.get(signal::FILE).is_none() {
            return self.tone(&section);
        }
        let cause = "shapes a tone, and does not go with `formula` or `file`";
        section.forbid(&[signal::RAMP_CYCLES, signal::CYCLES], cause)?;
        let signal = match section.one_of(&[signal::FORMULA, signal::FILE])? {
            (key, entry) if key == signal::FORMULA => formula(&entry)?,
            (_, file) => self.samples(&file, section.get(signal::COLUMN), delay)?,
        };
        let frequency = section.get(signal::FREQUENCY).map(|frequency| frequency.positive(Dimension::FREQUENCY));
        Ok((signal, frequency.transpose()?))
    }

    fn tone(&self, section: &Entry) -> Result<(Rc<Signal>, Option<f64>)> {
        let frequency = section.value(signal::FREQUENCY)?.positive(Dimension::FREQUENCY)?;
        let cycles = section.get(signal::CYCLES).map(|cycles| cycles.positive(Dimension::NONE)).transpose()?;
        let ramp_cycles =
            section.or(signal::RAMP_CYCLES, if cycles.is_some() { 0 } else { 3 }).non_negative(Dimension::NONE)?;
        if cycles.is_some_and(|cycles| 2.0 * ramp_cycles > cycles) {
            section.warn("the two ramps are longer than the burst, so it never reaches its `pressure`");
        }
        if frequency * self.end < 0.01 {
            section.warn("the run is shorter than a hundredth of a period; a bare frequency is in Hz");
        }
        Ok((Rc::new(Signal::Tone { frequency, ramp_cycles, cycles }), Some(frequency)))
    }

    fn samples(&mut self, file: &Entry, column: Option<Entry>, delay: f64) -> Result<Rc<Signal>> {
        let key = (file.path()?, column.map(|column| column.text().map(String::from)).transpose()?);
        if let Some(signal) = self.files.get(&key) {
            return Ok(signal.clone());
        }
        let Waveform { samples, unit } =
            file.parse_file(LARGEST_WAVEFORM, |text| waveform::parse(text, key.1.as_deref()))?;
        let peak = samples.iter().map(|sample| sample[1].abs()).fold(0.0, f64::max);
        let is_early = |pair: &&[[f64; 2]]| {
            let [[t0, a], [t1, b]] = [pair[0], pair[1]];
            let last = a + (b - a) * ((-delay - t0) / (t1 - t0)).min(1.0);
            t0 + delay < 0.0 && a.abs().max(last.abs()) > NEGLIGIBLE * peak
        };
        if samples.iter().filter(|sample| (0.0..=self.end).contains(&(sample[0] + delay))).count() < 2 {
            file.warn("fewer than two of its samples fall within the run; its times are seconds unless the heading names a unit");
        } else if let Some([[time, _], _]) = samples.windows(2).find(is_early) {
            file.warn(format!(
                "its wave begins at t = {time:e}, before the run, so that part is lost; a `delay` of {:e} keeps all samples",
                -samples[0][0]
            ));
        }
        let meaning = format!("its values are plain factors on `pressure`, and the largest is {peak}");
        match unit {
            Some(unit) if unit.contains("Pa") || unit.contains("bar") => {
                let pressure = format!("1 {unit}");
                file.note(format!(
                    "{meaning}; their unit is not applied, so `pressure: {pressure}` takes them as written"
                ));
            }
            Some(unit) => file.note(format!("{meaning}; their unit `{unit}` is not applied")),
            None if !(0.1..=10.0).contains(&peak) => file.note(meaning),
            None => {}
        }
        Ok(self.files.entry(key).or_insert(Rc::new(Signal::Samples(samples))).clone())
    }
}

fn formula(entry: &Entry) -> Result<Rc<Signal>> {
    let formula = entry.formula(&[Variable::Time], Some(Dimension::NONE))?;
    if entry.text()?.contains("Pa") {
        entry.warn("it has a pressure in it, though `pressure` multiplies it; its amplitude should be about 1");
    } else if entry.text()?.contains("Hz") && !formula.uses(Variable::Time) {
        entry.warn("it has a frequency in it, but no t");
    }
    Ok(Rc::new(Signal::Formula(formula)))
}
