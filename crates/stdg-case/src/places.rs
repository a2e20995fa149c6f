//! Tables of places: the elements of an array, or probes.

use std::f64::consts::{PI, TAU};

use stdg_formula::{Dimension, Scope};
use stdg_mesh::{Point, length};

use crate::table::{Table, words};

/// What a table says of one place.
pub(crate) struct Place {
    pub line: usize,
    pub name: Option<String>,
    /// In the table's own unit, unless [`Places::scale`] is there.
    pub point: Point,
    pub normal: Option<Point>,
    pub weight: Option<f64>,
    /// In seconds.
    pub delay: Option<f64>,
    /// In radians.
    pub phase: Option<f64>,
}

pub(crate) struct Places {
    pub places: Vec<Place>,
    /// The metres in the unit that the headings name.
    pub scale: Option<f64>,
    /// The columns that were not used.
    pub unused: Vec<String>,
}

/// The quantities in the order x, y, z, nx, ny, nz, weight, delay, phase, name, each with its headings.
const HEADINGS: [&[&str]; 10] = [
    &["x", "xpos", "posx"],
    &["y", "ypos", "posy"],
    &["z", "zpos", "posz"],
    &["nx", "normalx"],
    &["ny", "normaly"],
    &["nz", "normalz"],
    &["weight", "amplitude", "apodization", "apodisation"],
    &["delay"],
    &["phase"],
    &["name", "label"],
];
const NORMAL: usize = 3;
const WEIGHT: usize = 6;
const DELAY: usize = 7;
const PHASE: usize = 8;
const NAME: usize = 9;

/// A column with the unit that its heading names.
type Column = (usize, Option<String>);
type Columns = [Option<Column>; HEADINGS.len()];

fn unit_size(name: &str, dimension: Dimension) -> Option<f64> {
    let name = match name {
        "in" | "inches" => "inch",
        "°" | "degree" | "degrees" => "deg",
        "radian" | "radians" => "rad",
        "sec" => "s",
        other => other,
    };
    let unit = Scope::default().parse(&format!("1 {name}")).ok()?;
    unit.formula.constant().filter(|_| unit.dimension.unwrap_or(Dimension::NONE) == dimension)
}

fn dimension_of(quantity: usize) -> Dimension {
    match quantity {
        0..NORMAL => Dimension::LENGTH,
        DELAY => Dimension::TIME,
        _ => Dimension::NONE,
    }
}

/// The quantity that a heading names, and its unit. `X back` names none.
fn quantity(heading: &str) -> Option<(usize, Option<String>)> {
    let words = words(heading);
    (1..=words.len().min(2)).find_map(|count| {
        let quantity = HEADINGS.iter().position(|names| names.contains(&words[..count].concat().as_str()))?;
        let is_bracketed = heading.contains(['(', '[']);
        match &words[count..] {
            [] => Some((quantity, None)),
            [unit] | [_, unit] if is_bracketed || unit_size(unit, dimension_of(quantity)).is_some() => {
                Some((quantity, Some(unit.clone())))
            }
            _ => None,
        }
    })
}

fn by_heading(table: &Table, headings: &[String]) -> Result<Option<Columns>, String> {
    let mut columns = Columns::default();
    // Of names that spaces have cut in two, those after the first repeat cannot be placed.
    let is_cut = table.is_split_at_spaces() && headings.len() > table.width();
    for (column, heading) in headings.iter().enumerate() {
        let Some((quantity, unit)) = quantity(heading) else { continue };
        match &columns[quantity] {
            None => columns[quantity] = Some((column, unit)),
            Some(_) if is_cut => break,
            Some((first, _)) => return Err(format!("columns {} and {} are both `{heading}`", first + 1, column + 1)),
        }
    }
    if columns[0].is_none() || columns[1].is_none() {
        return Ok(None);
    }
    let repeats = |column: usize| {
        quantity(&headings[column]).is_some_and(|(q, _)| columns[q].as_ref().is_some_and(|c| c.0 < column))
    };
    if is_cut && !(0..headings.len()).any(repeats) {
        return Err(format!(
            "it has {} headings for {} columns; separate the columns by commas, or give each a heading of one word",
            headings.len(),
            table.width()
        ));
    }
    Ok(Some(columns))
}

/// Without headings: an optional index or name, the coordinates, and then unit normals or columns of one value.
fn by_position(table: &Table, dimension: usize) -> Result<Columns, String> {
    let mut numeric = table.columns.clone();
    if numeric.len() > dimension && table.is_index(numeric[0]) {
        numeric.remove(0);
    }
    let values: Vec<_> = numeric.iter().map(|&column| table.column(column)).collect::<Result<_, _>>()?;
    let is_unit =
        |row: usize| (values[dimension..].iter().map(|column| column[row].powi(2)).sum::<f64>() - 1.0).abs() < 0.02;
    let is_constant = |column: &Vec<f64>| column.len() > 1 && column.iter().all(|value| *value == column[0]);
    let used = match values.len() {
        count if count == 2 * dimension && (0..values[0].len()).all(is_unit) => count,
        count if count >= dimension && values[dimension..].iter().all(is_constant) => dimension,
        count => {
            return Err(format!(
                "it has {count} columns of numbers and no headings x, y{}, so it is not clear which are the coordinates; \
                 add a line of headings. With decimal commas, separate the columns by semicolons",
                if dimension == 3 { ", z" } else { "" }
            ));
        }
    };
    let mut columns = Columns::default();
    (0..used).for_each(|k| columns[k / dimension * NORMAL + k % dimension] = Some((numeric[k], None)));
    columns[NAME] = (table.columns[0] == 1).then_some((0, None));
    Ok(columns)
}

/// The places in `text`, for a mesh of this `dimension`.
pub(crate) fn parse(text: &str, dimension: usize) -> Result<Places, String> {
    let table = Table::new(text)?.ok_or("found no row of coordinates")?;
    let headed = table.headings().find_map(|row| Some((by_heading(&table, &row).transpose()?, row)));
    let (columns, headings) = match headed {
        Some((columns, headings)) => (columns?, headings),
        None => (by_position(&table, dimension)?, Vec::new()),
    };
    let missing = |first: usize| (0..dimension).find(|k| columns[first + k].is_none());
    let has_normals = columns[NORMAL..WEIGHT].iter().any(Option::is_some);
    if let Some(quantity) = missing(0).or_else(|| Some(NORMAL + missing(NORMAL).filter(|_| has_normals)?)) {
        return Err(format!("no column has the heading `{}`", HEADINGS[quantity][0]));
    }
    let unit = |quantity: usize| -> Result<Option<f64>, String> {
        let Some((_, Some(name))) = &columns[quantity] else { return Ok(None) };
        let unknown = || format!("`{name}` is no unit of `{}`", HEADINGS[quantity][0]);
        unit_size(name, dimension_of(quantity)).map(Some).ok_or_else(unknown)
    };
    let scale = unit(0)?;
    if (1..dimension).any(|k| unit(k).is_ok_and(|other| other.is_some() && other != scale)) {
        return Err("its coordinates have different units".into());
    }
    let (seconds, radians) = (unit(DELAY)?, unit(PHASE)?);

    let mut places = Vec::new();
    for row in table.rows() {
        table.check_width(&row)?;
        let mut values = [None; NAME];
        for (value, column) in values.iter_mut().zip(&columns) {
            *value = column.as_ref().map(|(column, _)| table.number(&row, *column)).transpose()?;
        }
        let vector = |first: usize| [0, 1, 2].map(|k| values[first + k].unwrap_or(0.0));
        let line = row.line;
        if dimension == 2 && (vector(0)[2] != 0.0 || vector(NORMAL)[2] != 0.0) {
            return Err(format!("line {line}: z is not zero, but the mesh has two dimensions"));
        } else if has_normals && length(vector(NORMAL)) == 0.0 {
            return Err(format!("line {line}: the normal gives no direction"));
        } else if radians.is_none() && values[PHASE].is_some_and(|phase| phase.abs() > TAU + PI / 100.0) {
            return Err(format!("line {line}: the phase is over 2π; head its column `phase (deg)` or `phase (rad)`"));
        }
        places.push(Place {
            line,
            name: columns[NAME].as_ref().map(|(column, _)| row.field(*column).into()),
            point: vector(0),
            normal: has_normals.then(|| vector(NORMAL)),
            weight: values[WEIGHT],
            delay: values[DELAY].map(|delay| delay * seconds.unwrap_or(1.0)),
            phase: values[PHASE].map(|phase| phase * radians.unwrap_or(1.0)),
        });
    }
    let is_unused =
        |&&column: &&usize| !columns.iter().flatten().any(|used| used.0 == column) && !table.is_index(column);
    let describe = |&column: &usize| match headings.get(column).filter(|_| headings.len() == table.width()) {
        Some(heading) => format!("`{heading}`"),
        None => (column + 1).to_string(),
    };
    Ok(Places { places, scale, unused: table.columns.iter().filter(is_unused).map(describe).collect() })
}
