//! Tables of numbers, as instruments, makers and spreadsheets write them.

use std::borrow::Cow;

/// A comma comes last, since with any other separator it may be a decimal one.
const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];
/// The rows from which the separator and the columns are told.
const HEAD: usize = 400;
const SPREADSHEET_ERRORS: [&str; 9] = ["#N/A", "#NV", "#DIV/0", "#VALUE", "#WERT", "#REF", "#NAME", "#NUM", "#NULL"];

/// A line that is not empty.
pub(crate) struct Row<'a> {
    /// From 1.
    pub line: usize,
    pub fields: Vec<Cow<'a, str>>,
    pub is_comment: bool,
}

pub(crate) struct Table<'a> {
    text: &'a str,
    separator: char,
    /// The titles and headings.
    pub above: Vec<Row<'a>>,
    /// The columns that hold numbers.
    pub columns: Vec<usize>,
    /// The fields in a row.
    width: usize,
    /// Whether `1,200` is known to be 1.2.
    has_decimal_commas: bool,
    first_line: usize,
}

/// A number with a decimal point or comma. Where it has both, the first groups the thousands.
pub(crate) fn number(field: &str) -> Option<f64> {
    let field = field.trim_start_matches('\'');
    if !field.starts_with(|c: char| c.is_ascii_digit() || "+-.−–".contains(c)) || field.ends_with(',') {
        return None;
    }
    let spelled = || {
        let grouping =
            field.find(',').zip(field.find('.')).map_or("_", |(comma, point)| if comma < point { "," } else { "." });
        let whole = field.rsplit_once([',', '.']).map_or("", |(whole, _)| whole);
        if grouping != "_" && whole.split(grouping).skip(1).any(|group| group.len() != 3) {
            return None;
        }
        field.replace(grouping, "").replace(['−', '–'], "-").replace(['d', 'D'], "e").replace(',', ".").parse().ok()
    };
    field.parse().ok().or_else(spelled).filter(|number: &f64| number.is_finite())
}

/// Whether its comma may group thousands, as in `1,200`.
fn is_ambiguous(field: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    field.trim_start_matches(['-', '+', '−']).split_once(',').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && is_digits(whole)
            && is_digits(rest)
    })
}

fn is_spreadsheet_error(field: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| field.starts_with(error))
        || field.len() > 2 && field.bytes().all(|b| b == b'#')
}

fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    let mut fields: Vec<Cow<str>> = if line.contains('"') {
        let mut reader = csv::ReaderBuilder::new();
        reader.has_headers(false).delimiter(separator as u8).buffer_capacity(line.len() + 1);
        let record = reader.from_reader(line.as_bytes()).into_records().flatten().next().unwrap_or_default();
        record.iter().map(|field| field.trim().trim_matches('"').to_string().into()).collect()
    } else {
        line.split(separator).map(|field| field.trim().into()).collect()
    };
    fields.retain(|field| separator != ' ' || !field.is_empty());
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    fields
}

fn rows(text: &str, separator: char) -> impl Iterator<Item = Row<'_>> {
    text.lines().zip(1..).filter_map(move |(text, line)| {
        let text = text.trim_matches(' ');
        let mut fields = split(text, separator);
        let is_comment = text.starts_with(['#', '%']) && !(fields.len() > 1 && is_spreadsheet_error(&fields[0]));
        if is_comment {
            fields = split(text.trim_start_matches(['#', '%', ' ']), separator);
        }
        (!fields.is_empty()).then_some(Row { line, fields, is_comment })
    })
}

impl Row<'_> {
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }

    fn numeric(&self) -> Vec<usize> {
        (0..self.fields.len()).filter(|&column| !self.is_comment && number(self.field(column)).is_some()).collect()
    }
}

/// The name in a heading such as `Time (µs)`, `x_mm` or `phase in deg`, and the words after it, all in lower case.
pub(crate) fn words(heading: &str) -> Vec<String> {
    let words = heading.split(|c: char| !c.is_alphanumeric() && c != '°').filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

impl<'a> Table<'a> {
    /// Finds the rows that have numbers in at least two columns, if there are any.
    pub fn new(text: &'a str) -> Result<Option<Self>, String> {
        let patterns = |separator: char| -> Vec<Vec<usize>> {
            rows(text, separator).take(HEAD).map(|row| row.numeric()).filter(|columns| columns.len() > 1).collect()
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(|&separator| patterns(separator).len()).unwrap_or(',');
        let patterns = patterns(separator);
        let count = |pattern: &&Vec<usize>| patterns.iter().filter(|other| other == pattern).count();
        let Some(columns) = patterns.iter().max_by_key(count).cloned() else { return Ok(None) };
        let is_data = |row: &Row| !row.is_comment && columns.iter().all(|&column| number(row.field(column)).is_some());
        let above: Vec<_> = rows(text, separator).take_while(|row| !is_data(row)).collect();
        let first = rows(text, separator).nth(above.len()).expect("a row has that pattern");
        let commas = rows(text, separator).skip(above.len()).flat_map(|row| row.fields);
        let has_decimal_commas = separator == ';'
            || (separator != ',' || text.contains('"'))
                && text.contains(',')
                && commas
                    .into_iter()
                    .any(|f| f.contains(',') && !f.contains('.') && !is_ambiguous(&f) && number(&f).is_some());
        let this = Self {
            text,
            separator,
            above,
            columns,
            width: first.fields.len(),
            has_decimal_commas,
            first_line: first.line,
        };
        // A broken row at the start must not pass for a heading.
        let is_broken = |row: &&Row| {
            let first = row.field(this.columns[0]);
            !row.is_comment
                && row.fields.len() == this.width
                && (number(first).is_some() || is_spreadsheet_error(first))
        };
        if let Some(row) = this.above.last().filter(is_broken) {
            this.columns.iter().try_for_each(|&column| this.number(row, column).map(drop))?;
        }
        Ok(Some(this))
    }

    /// The rows of data.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        rows(self.text, self.separator).filter(|row| row.line >= self.first_line && !row.is_comment)
    }

    /// Fails if a row has more fields than the first.
    pub fn check_width(&self, row: &Row) -> Result<(), String> {
        if row.fields.len() <= self.width {
            return Ok(());
        }
        Err(format!(
            "line {}: found {} column(s), but line {} has {}; with decimal commas, separate the columns by semicolons",
            row.line,
            row.fields.len(),
            self.first_line,
            self.width
        ))
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<f64, String> {
        let (line, field) = (row.line, row.field(column));
        match number(field) {
            _ if field.is_empty() => Err(format!("line {line}: column {} is empty", column + 1)),
            None => Err(format!("line {line}: `{field}` is not a number")),
            Some(_) if !self.has_decimal_commas && is_ambiguous(field) => Err(format!(
                "line {line}: the comma in `{field}` may group thousands or be a decimal one; save the numbers without grouping, \
                 and with a decimal point"
            )),
            Some(number) => Ok(number),
        }
    }

    /// The numbers of one column.
    pub fn column(&self, column: usize) -> Result<Vec<f64>, String> {
        self.rows().map(|row| self.check_width(&row).and_then(|()| self.number(&row, column))).collect()
    }

    /// Whether a column counts the rows.
    pub fn is_index(&self, column: usize) -> bool {
        let numbers: Vec<_> = self.rows().take(HEAD).filter_map(|row| number(row.field(column))).collect();
        numbers.len() > 1 && numbers[0].fract() == 0.0 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    /// The last two rows above the data, the nearest first, each as a heading for each column.
    pub fn headings(&self) -> impl Iterator<Item = Vec<String>> {
        self.above.iter().rev().take(2).map(|row| {
            let mut headings: Vec<String> = Vec::new();
            for field in &row.fields {
                match headings.last_mut() {
                    Some(name) if self.separator == ' ' && field.starts_with(['(', '[']) => *name += field,
                    _ => headings.push(field.to_string()),
                }
            }
            headings
        })
    }

    /// Whether headings of several words may have been cut into several.
    pub fn is_split_at_spaces(&self) -> bool {
        self.separator == ' '
    }

    /// The fields in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The line of the first row of data.
    pub fn first_line(&self) -> usize {
        self.first_line
    }
}
