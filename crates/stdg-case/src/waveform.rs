//! A measured waveform: a table of times and values, as oscilloscopes and spreadsheets write it.

use stdg_formula::{Dimension, Scope};

/// A number with a decimal point or, where a comma cannot be the separator, a decimal comma.
fn number(field: &str) -> Option<f64> {
    let plain = field.trim_start_matches('\'').replace(['−', '–'], "-").replace(['d', 'D'], "e").replace(',', ".");
    let is_whole = plain.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) && !field.ends_with(',');
    is_whole.then(|| plain.parse().ok()).flatten()
}

/// The rows that are not empty, each with its line.
fn rows(text: &str, separator: u8) -> Vec<(u64, Vec<String>)> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).delimiter(separator).trim(csv::Trim::All);
    let row = |(index, line): (usize, &str)| {
        let record = reader.from_reader(line.trim().as_bytes()).into_records().next()?.ok()?;
        let mut fields: Vec<_> = record.iter().map(|field| field.trim_matches('"').to_string()).collect();
        fields.retain(|field| separator != b' ' || !field.is_empty());
        while fields.pop_if(|field| field.is_empty()).is_some() {}
        (!fields.is_empty() && !fields[0].starts_with('#')).then_some((index as u64 + 1, fields))
    };
    text.lines().enumerate().filter_map(row).collect()
}

/// The seconds in the unit that a heading such as `time (µs)`, `t [ms]`, `t/ns`, `time_us` or `us` names.
fn time_unit(line: &str, separator: u8) -> Option<f64> {
    let line = line.trim_start_matches(['#', '"', ' ']).to_lowercase().replace(" in ", "(");
    let column = line.split(|c| c == char::from(separator) && c != ' ').next()?;
    let long = [
        ("pico", "ps"),
        ("nano", "ns"),
        ("micro", "us"),
        ("milli", "ms"),
        ("nsec", "ns"),
        ("usec", "us"),
        ("µsec", "us"),
        ("msec", "ms"),
    ];
    column.split(['(', '[', '/', '_']).find_map(|part| {
        let word = part.split(|c: char| !c.is_alphabetic()).next()?;
        let symbol = long
            .iter()
            .find(|(start, _)| word.starts_with(start) && word.contains("sec"))
            .map_or(word, |entry| entry.1);
        let unit = Scope::default().parse(&format!("1 {symbol}")).ok()?;
        unit.formula.constant().filter(|_| unit.dimension == Some(Dimension::TIME))
    })
}

/// Moves the decimal point, so that 500 ns is exactly the number `5e-7`.
fn in_seconds(time: f64, unit: f64) -> f64 {
    format!("{time}e{}", unit.log10().round()).parse().unwrap_or(time * unit)
}

pub(crate) fn parse(text: &str) -> Result<Vec<[f64; 2]>, String> {
    let is_data = |fields: &[String]| fields.len() >= 2 && fields[..2].iter().all(|field| number(field).is_some());
    // A comma comes last, since with any other separator it may be a decimal one.
    let head: String =
        text.lines().filter(|line| !line.trim().is_empty()).take(200).flat_map(|line| [line, "\n"]).collect();
    let separator = [b';', b'\t', b'|', b' ', b',']
        .into_iter()
        .find(|&s| rows(&head, s).iter().filter(|row| is_data(&row.1)).count() >= 2);
    let separator = separator.ok_or("found no two rows of a time and a value")?;
    let rows = rows(text, separator);
    let (headings, data) = rows.split_at(rows.iter().position(|row| is_data(&row.1)).unwrap_or(0));
    if let Some((line, _)) = headings.last().filter(|row| row.1.len() == 2 && number(&row.1[0]).is_some()) {
        return Err(format!("line {line}: the value is not a number"));
    }
    let above: Vec<_> =
        text.lines().take(data[0].0 as usize - 1).filter(|line| line.contains(char::is_alphabetic)).collect();
    let unit = above.iter().rev().take(2).find_map(|line| time_unit(line, separator)).unwrap_or(1.0);
    let mut samples: Vec<[f64; 2]> = Vec::new();
    for (line, fields) in data {
        let read = |field: &String| {
            number(field).filter(|x| x.is_finite()).ok_or_else(|| format!("line {line}: `{field}` is not a number"))
        };
        let [time, value] = &fields[..] else {
            let hint = if fields.len() > 2 { "; with decimal commas, separate the columns by semicolons" } else { "" };
            return Err(format!("line {line}: expected a time and a value, found {} column(s){hint}", fields.len()));
        };
        let sample = [in_seconds(read(time)?, unit), read(value)?];
        if samples.last().is_some_and(|last| last[0] >= sample[0]) {
            return Err(format!("line {line}: the times must rise, but {time} does not"));
        }
        samples.push(sample);
    }
    Ok(samples)
}
