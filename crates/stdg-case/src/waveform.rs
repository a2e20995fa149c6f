//! A measured waveform: a table of times and values, as oscilloscopes and spreadsheets write it.

use crate::table::{Table, number, words};

const TIME_WORDS: [&str; 8] = ["t", "time", "times", "zeit", "temps", "tiempo", "tempo", "x"];
const INDEX_WORDS: [&str; 9] = ["i", "n", "no", "nr", "index", "sample", "samples", "sequence", "point"];

pub(crate) struct Waveform {
    /// Rising times in seconds, with their values.
    pub samples: Vec<[f64; 2]>,
    /// The unit that the heading names for the values.
    pub unit: Option<String>,
}

/// The power of ten that turns a unit of time into seconds.
fn exponent(word: &str) -> Option<i32> {
    let prefix = ["seconds", "second", "secs", "sec", "s"].iter().find_map(|unit| word.strip_suffix(unit))?;
    match prefix {
        "" => Some(0),
        "m" | "milli" => Some(-3),
        "u" | "µ" | "μ" | "micro" => Some(-6),
        "n" | "nano" => Some(-9),
        "p" | "pico" => Some(-12),
        _ => None,
    }
}

/// That of a heading such as `time (µs)`, `t/ns`, `time_us`, `Time ms` or `us`.
fn time_unit(heading: &str) -> Option<i32> {
    let all = words(heading);
    let is_time = all.len() == 1 || all.first().is_some_and(|word| TIME_WORDS.contains(&word.as_str()));
    let units = if is_time { all } else { words(heading.split_once(['(', '['])?.1) };
    units.first().and_then(|word| exponent(word)).or_else(|| exponent(units.last().filter(|_| is_time)?))
}

fn unit_of_times(table: &Table, [times, values]: [usize; 2]) -> i32 {
    let of_row = |headings: Vec<String>| {
        let heading = headings.get(times)?;
        let names_time = words(heading).first().is_some_and(|word| TIME_WORDS.contains(&word.as_str()));
        // A title such as `Trigger delay (us),0` has a number where a heading has a name.
        if headings.get(values).map_or(!names_time, |name| number(name).is_some()) {
            return None;
        }
        let is_cut = names_time && table.is_split_at_spaces() && headings.len() > table.width();
        let next = headings.iter().skip(times + 1).find(|word| *word != "in").filter(|_| is_cut);
        time_unit(heading).or_else(|| exponent(&next?.to_lowercase()))
    };
    table.headings().find_map(of_row).unwrap_or(0)
}

/// Some oscilloscopes number their samples, and put the first time and the step under two headings.
fn start_and_increment(table: &Table) -> Option<[f64; 2]> {
    let [below, names] = <[Vec<String>; 2]>::try_from(table.headings().collect::<Vec<_>>()).ok()?;
    let value = |name: &str| number(below.get(names.iter().position(|other| other.eq_ignore_ascii_case(name))?)?);
    Some([value("start")?, value("increment")?])
}

fn is_headed(table: &Table, column: usize, names: &[&str]) -> bool {
    let first_word = |headings: Vec<String>| words(headings.get(column)?).into_iter().next();
    table.headings().filter_map(first_word).any(|word| names.contains(&word.as_str()))
}

/// The columns of the times and of the values. `wanted` is a heading, or the number of a column from 1.
fn columns(table: &Table, wanted: Option<&str>) -> Result<[usize; 2], String> {
    let mut columns = table.columns.clone();
    if columns.len() > 2 && table.is_index(columns[0]) && is_headed(table, columns[0], &INDEX_WORDS) {
        columns.remove(0);
    }
    let named = columns.iter().position(|&column| is_headed(table, column, &TIME_WORDS[..7]));
    let times = columns.remove(named.unwrap_or(0));
    let names = |column: usize| table.headings().filter_map(move |headings| headings.get(column).cloned());
    let describe = |&column: &usize| match names(column).last() {
        Some(name) => format!("{} (`{name}`)", column + 1),
        None => (column + 1).to_string(),
    };
    let choices = columns.iter().map(describe).collect::<Vec<_>>().join(", ");
    let values = match (wanted, &columns[..]) {
        (None, &[only]) => only,
        (None, _) => {
            return Err(format!(
                "line {}: expected a time and a value, found {} column(s); with decimal commas, separate the columns by \
                 semicolons; or else choose the values with `column`, which may be {choices}",
                table.first_line(),
                table.columns.len()
            ));
        }
        (Some(wanted), _) => {
            let is_wanted = |&column: &usize| match wanted.parse::<usize>() {
                Ok(number) => number == column + 1,
                Err(_) => names(column).any(|name| words(&name).starts_with(&words(wanted))),
            };
            let found = columns.iter().copied().find(is_wanted);
            found.ok_or_else(|| format!("`column` is `{wanted}`, but the values are in column {choices}"))?
        }
    };
    Ok([times, values])
}

fn unit_of_values(table: &Table, column: usize) -> Option<String> {
    let bracketed = |heading: &str| Some(heading.split_once(['(', '['])?.1.trim_end_matches([')', ']']).to_string());
    let is_unit = |word: &String| ["V", "mV", "Volt", "Volts", "Pa", "kPa", "MPa", "bar"].contains(&word.as_str());
    table.headings().find_map(|headings| {
        let heading = headings.get(column)?;
        bracketed(heading).or_else(|| heading.rsplit([' ', '_', '/']).next().map(String::from).filter(is_unit))
    })
}

pub(crate) fn parse(text: &str, column: Option<&str>) -> Result<Waveform, String> {
    let too_few = "found no two rows of a time and a value";
    let table = Table::new(text)?.ok_or(too_few)?;
    let [times, values] = columns(&table, column)?;
    let clock = start_and_increment(&table).filter(|_| table.is_index(times));
    if clock.is_none() && table.is_index(times) && is_headed(&table, times, &INDEX_WORDS) {
        return Err(format!("column {} numbers the samples, and no column has their times", times + 1));
    }
    let exponent = unit_of_times(&table, [times, values]);
    let mut samples: Vec<[f64; 2]> = Vec::new();
    for row in table.rows() {
        table.check_width(&row)?;
        let written = table.number(&row, times)?;
        let time = match clock {
            Some([start, increment]) => start + written * increment,
            None if exponent == 0 => written,
            // Moves the decimal point, so that 500 ns is exactly the number `5e-7`.
            None => format!("{written}e{exponent}").parse().unwrap_or(f64::NAN),
        };
        if samples.last().is_some_and(|last| last[0] >= time) {
            return Err(format!("line {}: the times must rise, but {} does not", row.line, row.field(times)));
        }
        samples.push([time, table.number(&row, values)?]);
    }
    if samples.len() < 2 { Err(too_few.into()) } else { Ok(Waveform { samples, unit: unit_of_values(&table, values) }) }
}
