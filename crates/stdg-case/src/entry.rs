//! Typed access to the values of a case, with errors that name file, line and key.

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use stdg_formula::{Dimension, Formula, Quantity, Scope, Variable};
use stdg_mesh::{Mesh, Point};

use crate::error::{CaseError, Result};
use crate::files::Files;
use crate::key::{Absent, Key, Kind};
use crate::yaml::{self, Node, Origin, Value};
use crate::{k_wave, text};

/// What all entries of a case share.
pub(crate) struct Context<'a> {
    pub file: &'a Path,
    pub files: &'a dyn Files,
    /// The path of every key, to tell where a misplaced one belongs.
    pub known_paths: Vec<String>,
    pub scope: OnceCell<Scope>,
    /// The defaults and full paths that reading has settled.
    pub filled: RefCell<Vec<(Vec<String>, Rc<Node>)>>,
    pub notes: RefCell<Vec<String>>,
    pub warnings: RefCell<Vec<String>>,
}

/// As in `case.yaml:12`.
pub(crate) fn place(file: &Path, origin: &Origin) -> String {
    match origin {
        Origin::Line(line) => format!("{}:{line}", file.display()),
        Origin::Override(argument) => format!("--set {argument}"),
    }
}

/// The closest of `choices`, if it is close enough to be meant.
pub(crate) fn suggestion<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    let likeness = |choice: &str| {
        strsim::normalized_damerau_levenshtein(&word, choice).max(strsim::jaro_winkler(&word, choice) - 0.25)
    };
    let best =
        choices.into_iter().map(|choice| (likeness(&choice.to_lowercase()), choice)).max_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|best| best.0 >= 0.55).map_or_else(String::new, |(_, choice)| format!(" (did you mean `{choice}`?)"))
}

/// A value with its key.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    pub context: &'a Context<'a>,
    pub node: Rc<Node>,
    pub origin: Origin,
    pub path: Vec<String>,
}

impl<'a> Entry<'a> {
    pub fn key(&self) -> String {
        self.path.join(".")
    }

    fn message(&self, cause: impl Display) -> String {
        let key = if self.path.is_empty() { String::new() } else { format!(" {}:", self.key()) };
        format!("{}:{key} {cause}", place(self.context.file, &self.origin))
    }

    pub fn error(&self, cause: impl Display) -> CaseError {
        CaseError(self.message(cause))
    }

    pub fn warn(&self, cause: impl Display) {
        self.context.warnings.borrow_mut().push(self.message(cause));
    }

    /// Says what was made of the input, which needs no change.
    pub fn note(&self, text: impl Display) {
        self.context.notes.borrow_mut().push(self.message(text));
    }

    pub fn ensure(&self, holds: bool, cause: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error(cause)) }
    }

    fn expected(&self, what: &str) -> CaseError {
        self.error(match &self.node.value {
            Value::Null => format!("expected {what}, found nothing"),
            Value::Scalar(text) => format!("expected {what}, found `{text}`"),
            Value::List(_) => format!("expected {what}, found a list"),
            Value::Map(_) => format!("expected {what}, found keys and values"),
        })
    }

    fn child(&self, name: &str, node: &Rc<Node>, origin: &Origin) -> Self {
        let origin = if let Origin::Override(_) = node.origin { &node.origin } else { origin }.clone();
        Self { context: self.context, node: node.clone(), origin, path: [&self.path[..], &[name.into()]].concat() }
    }

    /// A map with the user's own keys.
    pub fn named(&self) -> Result<Vec<(String, Self)>> {
        match &self.node.value {
            Value::Null => Ok(Vec::new()),
            Value::Map(pairs) => Ok(pairs
                .iter()
                .map(|pair| (pair.key.clone(), self.child(&pair.key, &pair.value, &pair.origin)))
                .collect()),
            _ => Err(self.expected("keys and values")),
        }
    }

    /// Checks that this is a map with no other keys than these.
    pub fn table(self, keys: &[Key]) -> Result<Self> {
        let names = || keys.iter().map(|key| key.name);
        let listed = || names().collect::<Vec<_>>().join(", ");
        let named =
            self.named().map_err(|_| self.expected(&format!("keys and values (the keys here are {})", listed())))?;
        let Some((name, entry)) = named.into_iter().find(|(name, _)| names().all(|known| known != name)) else {
            return Ok(self);
        };
        let elsewhere = self.context.known_paths.iter().find(|path| path.split('.').any(|part| part == name));
        let hint = match (suggestion(&name, names()), elsewhere) {
            _ if name.contains(':') => " (put a space after the colon)".into(),
            _ if k_wave::ours(&name).is_some() => {
                format!(" (k-Wave's name; here it is {})", k_wave::ours(&name).unwrap_or(""))
            }
            (hint, Some(path)) if hint.is_empty() => format!(" (it belongs in `{path}`; check the indentation)"),
            (hint, _) => hint,
        };
        Err(entry.error(format!("unknown key `{name}`{hint}; the keys here are {}", listed())))
    }

    pub fn get(&self, key: Key) -> Option<Self> {
        let Value::Map(pairs) = &self.node.value else { return None };
        pairs.iter().find(|pair| pair.key == key.name).map(|pair| self.child(key.name, &pair.value, &pair.origin))
    }

    /// The value of `key` or its declared default. Without either, the key is missing.
    pub fn value(&self, key: Key) -> Result<Self> {
        match key.absent {
            Absent::Default(yaml) => Ok(self.or(key, yaml)),
            _ => self.get(key).ok_or_else(|| self.error(format!("the key `{}` is missing", key.name))),
        }
    }

    /// The value of `key`, or else the YAML `default`, which the stored case then shows.
    pub fn or(&self, key: Key, default: impl Display) -> Self {
        self.get(key).unwrap_or_else(|| {
            let node = yaml::parse(&default.to_string(), Some(&self.origin)).expect("defaults are valid YAML");
            let entry = self.child(key.name, &node, &self.origin);
            self.context.filled.borrow_mut().push((entry.path.clone(), node));
            entry
        })
    }

    /// The value that goes with the choice made at `key`. `values` are in the order in which it declares the names.
    pub fn chosen<T: Copy>(&self, key: Key, values: &[T]) -> Result<T> {
        let Kind::Choice(names) = key.kind else { unreachable!("`{}` is declared as a choice", key.name) };
        self.value(key)?.choice(names, values)
    }

    /// Makes the stored case show `text` at `key`, or here without one.
    pub fn fill(&self, key: Option<Key>, text: String) {
        let path = self.path.iter().cloned().chain(key.map(|key| key.name.into())).collect();
        self.context
            .filled
            .borrow_mut()
            .push((path, Rc::new(Node { value: Value::Scalar(text), origin: self.origin.clone() })));
    }

    /// Which one of `keys` is there, and its value.
    pub fn one_of(&self, keys: &[Key]) -> Result<(Key, Self)> {
        let mut present = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        let names = || keys.iter().map(|key| key.name).collect::<Vec<_>>();
        let first = present.next().ok_or_else(|| self.error(format!("one of `{}` is needed", names().join("`, `"))))?;
        match present.next() {
            Some((key, entry)) => Err(entry.error(format!("give `{}` or `{}`, not both", first.0.name, key.name))),
            None => Ok(first),
        }
    }

    /// Refuses `keys`, which would have no effect.
    pub fn forbid(&self, keys: &[Key], reason: impl Display) -> Result<()> {
        keys.iter().find_map(|&key| self.get(key)).map_or(Ok(()), |entry| Err(entry.error(reason)))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        match &self.node.value {
            Value::Null => Ok(Vec::new()),
            Value::List(items) => {
                Ok(items.iter().enumerate().map(|(i, item)| self.child(&i.to_string(), item, &item.origin)).collect())
            }
            _ => Err(self.expected("a list, as in [1, 2]")),
        }
    }

    /// A list with one entry for each axis.
    pub fn per_axis(&self, dimension: usize) -> Result<Vec<Self>> {
        let items = self.list()?;
        let hint = if items.len() > dimension { "; a decimal comma would split a number in two" } else { "" };
        self.ensure(
            items.len() == dimension,
            format!("expected {dimension} entries, one for each axis, found {}{hint}", items.len()),
        )?;
        Ok(items)
    }

    pub fn text(&self) -> Result<&str> {
        if let Value::Scalar(text) = &self.node.value { Ok(text) } else { Err(self.expected("a single value")) }
    }

    /// Whether this is `word`, however it is capitalised or hyphenated.
    pub fn is(&self, word: &str) -> bool {
        self.text().is_ok_and(|text| text.to_lowercase().replace(['-', ' ', '–'], "_") == word)
    }

    /// The value that goes with one of `names`.
    pub fn choice<T: Copy>(&self, names: &[&str], values: &[T]) -> Result<T> {
        let hint = suggestion(self.text()?, names.iter().copied());
        let unknown =
            || self.error(format!("`{}` is none of {}{hint}", self.text().unwrap_or_default(), names.join(", ")));
        names.iter().position(|name| self.is(name)).map(|index| values[index]).ok_or_else(unknown)
    }

    pub fn flag(&self) -> Result<bool> {
        let among = |words: [&str; 3]| words.iter().any(|word| self.is(word));
        (among(["true", "yes", "on"]) || among(["false", "no", "off"]))
            .then(|| among(["true", "yes", "on"]))
            .ok_or_else(|| self.expected("true or false"))
    }

    /// A file named relative to the case file.
    pub fn path(&self) -> Result<PathBuf> {
        let path = self.context.file.parent().unwrap_or(Path::new("")).join(self.text()?);
        self.fill(None, std::path::absolute(&path).map_err(|error| self.error(error))?.display().to_string());
        Ok(path)
    }

    /// Reads the text file that this names, of at most `largest` bytes.
    pub fn parse_file<T>(&self, largest: u64, parse: impl FnOnce(&str) -> std::result::Result<T, String>) -> Result<T> {
        let path = self.path()?;
        let parsed = self.context.files.read(&path, largest).and_then(|bytes| parse(&text::decode(&bytes)?));
        parsed.map_err(|cause| self.error(format!("{}: {cause}", path.display())))
    }

    pub fn quantity_in(&self, scope: &Scope) -> Result<Quantity> {
        let text = self.text().map_err(|_| self.expected("a number or a formula"))?;
        let shown: String = text.chars().take(80).collect();
        scope.parse(text).map_err(|error| {
            self.error(format!("{error} in `{shown}{}`", if shown.len() < text.len() { "…" } else { "" }))
        })
    }

    pub fn quantity(&self) -> Result<Quantity> {
        self.quantity_in(self.context.scope.get().expect("`define` is read first"))
    }

    /// A formula in no other `variables` than these, whose units, if it has any, are of the kind `unit`.
    pub fn formula(&self, variables: &[Variable], unit: Option<Dimension>) -> Result<Formula> {
        let Quantity { formula, dimension } = self.quantity()?;
        if let Some((found, wanted)) = dimension.zip(unit).filter(|(found, wanted)| found != wanted) {
            return Err(self.error(format!("the unit of `{}` makes it {found}, but {wanted} is needed", self.text()?)));
        }
        let all = [("t", Variable::Time), ("x", Variable::Axis(0)), ("y", Variable::Axis(1)), ("z", Variable::Axis(2))];
        match all.into_iter().find(|(_, variable)| formula.uses(*variable) && !variables.contains(variable)) {
            Some((name, _)) if variables.is_empty() => {
                Err(self.error(format!("must be a constant, but depends on {name}")))
            }
            Some(("z", _)) if variables.contains(&Variable::Axis(1)) => {
                Err(self.error("depends on z, but the mesh has two dimensions"))
            }
            Some((name, _)) => Err(self.error(format!("cannot depend on {name}"))),
            None if formula.constant().is_some_and(|value| !value.is_finite()) => {
                Err(self.error("is not a finite number (NaN or infinite), at all times and everywhere"))
            }
            None => Ok(formula),
        }
    }

    /// A formula of the coordinates that `mesh` has.
    pub fn of_position(&self, mesh: &Mesh, unit: Option<Dimension>) -> Result<Formula> {
        self.formula(&(0..mesh.dimension()).map(Variable::Axis).collect::<Vec<_>>(), unit)
    }

    pub fn number(&self, unit: impl Into<Option<Dimension>>) -> Result<f64> {
        self.formula(&[], unit.into()).map(|formula| formula.constant().unwrap_or_default())
    }

    pub fn positive(&self, unit: impl Into<Option<Dimension>>) -> Result<f64> {
        let value = self.number(unit)?;
        self.ensure(value > 0.0, format!("must be positive, not {value}")).map(|()| value)
    }

    pub fn non_negative(&self, unit: impl Into<Option<Dimension>>) -> Result<f64> {
        let value = self.number(unit)?;
        self.ensure(value >= 0.0, format!("must not be negative, but is {value}")).map(|()| value)
    }

    pub fn integer(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let value = self.number(Dimension::NONE)?;
        let whole = (value - value.round()).abs() <= 1e-12 * value.abs()
            && value >= 0.0
            && range.contains(&(value.round() as u64));
        self.ensure(
            whole,
            format!("must be a whole number from {} to {}, not {}", range.start(), range.end(), self.text()?),
        )?;
        Ok(value.round() as u64)
    }

    /// `None` for `auto`.
    pub fn unless_auto<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        if self.is("auto") { Ok(None) } else { read(self).map(Some) }
    }

    pub fn vector(&self, dimension: usize, unit: impl Into<Option<Dimension>> + Copy) -> Result<Point> {
        let mut point = [0.0; 3];
        for (x, entry) in point.iter_mut().zip(self.per_axis(dimension)?) {
            *x = entry.number(unit)?;
        }
        Ok(point)
    }

    pub fn point(&self, dimension: usize) -> Result<Point> {
        self.vector(dimension, Dimension::LENGTH)
    }
}
