//! YAML as a tree that remembers where each value came from.

use std::collections::HashMap;
use std::fmt::Write;
use std::rc::Rc;

use saphyr_parser::{Event, Parser, ScalarStyle};

const MOST_NESTING: usize = 32;
/// Counted with every alias expanded.
const MOST_VALUES: usize = 200_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    Line(usize),
    /// The `--set` argument.
    Override(Rc<str>),
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Null,
    Scalar(String),
    List(Vec<Rc<Node>>),
    Map(Vec<Pair>),
}

#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub key: String,
    pub origin: Origin,
    pub value: Rc<Node>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub origin: Origin,
}

pub(crate) type Failure = (Origin, String);

/// A list or map that is still being read.
struct Open {
    node: Node,
    anchor: usize,
    key: Option<(String, Origin)>,
    values_before: usize,
    bracketed: bool,
}

struct Builder {
    open: Vec<Open>,
    /// Each anchor's node, and how many values it stands for.
    anchors: HashMap<usize, (Rc<Node>, usize)>,
    values: usize,
    root: Option<Rc<Node>>,
}

impl Builder {
    fn add(&mut self, node: Rc<Node>, anchor: usize, values_before: usize) -> Result<(), Failure> {
        let origin = node.origin.clone();
        self.values += 1;
        if self.values > MOST_VALUES {
            return Err((
                origin,
                format!("the case has more than {MOST_VALUES} values, counting what its aliases stand for"),
            ));
        } else if anchor != 0 {
            self.anchors.insert(anchor, (node.clone(), self.values - values_before));
        }
        let Some(parent) = self.open.last_mut() else {
            return self
                .root
                .replace(node)
                .map_or(Ok(()), |_| Err((origin, "the file has a second YAML document".into())));
        };
        match (&mut parent.node.value, parent.key.take(), &node.value) {
            (Value::List(items), ..) => items.push(node),
            (Value::Map(pairs), Some((key, origin)), _) => pairs.push(Pair { key, origin, value: node }),
            (_, _, Value::Scalar(key)) => parent.key = Some((key.clone(), origin)),
            _ => return Err((origin, "expected a key here".into())),
        }
        Ok(())
    }
}

/// Parses `text`. Its values get the line that they stand on, unless they come from an `origin`.
pub(crate) fn parse(text: &str, origin: Option<&Origin>) -> Result<Rc<Node>, Failure> {
    let at = |line: usize| origin.cloned().unwrap_or(Origin::Line(line));
    let mut builder = Builder { open: Vec::new(), anchors: HashMap::new(), values: 0, root: None };
    let characters = text.chars().collect::<Vec<_>>();
    for event in Parser::new_from_str(text) {
        let (event, span) =
            event.map_err(|error| (at(error.marker().line()), explain(text, error.marker().line(), error.info())))?;
        let origin = at(span.start.line());
        let values_before = builder.values;
        match event {
            Event::Scalar(text, style, anchor, _) => {
                let plain = style == ScalarStyle::Plain;
                if plain
                    && builder.open.last().is_some_and(|open| open.bracketed)
                    && characters.get(span.end.index()) == Some(&',')
                {
                    let is_value = builder.open.last().is_some_and(|open| open.key.is_some());
                    check_comma(&text, is_value, &characters[span.end.index() + 1..])
                        .map_err(|cause| (origin.clone(), cause))?;
                }
                let is_key = builder
                    .open
                    .last()
                    .is_some_and(|open| matches!(open.node.value, Value::Map(_)) && open.key.is_none());
                let null = plain && !is_key && ["", "~", "null"].contains(&&*text.to_lowercase());
                let value = if null { Value::Null } else { Value::Scalar(text.trim().into()) };
                builder.add(Rc::new(Node { value, origin }), anchor, values_before)?;
            }
            Event::SequenceStart(..) | Event::MappingStart(..) if builder.open.len() == MOST_NESTING => {
                return Err((origin, format!("the case is nested more than {MOST_NESTING} levels deep")));
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                let value = if matches!(event, Event::SequenceStart(..)) {
                    Value::List(Vec::new())
                } else {
                    Value::Map(Vec::new())
                };
                let bracketed = matches!(characters.get(span.start.index()), Some('[' | '{'));
                builder.open.push(Open { node: Node { value, origin }, anchor, key: None, values_before, bracketed });
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(mut done) = builder.open.pop() else { continue };
                done.node.finish_map()?;
                builder.add(Rc::new(done.node), done.anchor, done.values_before)?;
            }
            Event::Alias(anchor) => {
                let (node, values) =
                    builder.anchors.get(&anchor).cloned().ok_or((origin, "an alias refers to itself".into()))?;
                builder.values += values;
                if builder.open.len() + node.depth() > MOST_NESTING {
                    return Err((
                        node.origin.clone(),
                        format!("aliases nest the case more than {MOST_NESTING} levels deep"),
                    ));
                }
                builder.add(node, 0, values_before)?;
            }
            _ => {}
        }
    }
    Ok(builder.root.unwrap_or_else(|| Rc::new(Node { value: Value::Null, origin: at(1) })))
}

/// Looks at an unquoted scalar that a comma has ended inside brackets.
fn check_comma(text: &str, is_value: bool, after: &[char]) -> Result<(), String> {
    let integer = text.trim_start_matches(['-', '−', '+']).chars().all(|c| c.is_ascii_digit());
    if text.matches('(').count() > text.matches(')').count() {
        Err(format!("inside [ ] or {{ }} YAML cuts the formula `{text}` at its comma; put the whole formula in quotes"))
    } else if is_value && integer && after.first().is_some_and(char::is_ascii_digit) {
        Err(format!("`{text},{}…` looks like a decimal comma; write a decimal point", after[0]))
    } else {
        Ok(())
    }
}

fn explain(text: &str, line: usize, cause: &str) -> String {
    let indented_by_tab = |line: &str| line[..line.len() - line.trim_start().len()].contains('\t');
    if cause.contains("tab") || text.lines().nth(line.saturating_sub(1)).is_some_and(indented_by_tab) {
        "YAML does not allow a tab here; use spaces".into()
    } else if cause.contains("recursion") {
        format!("the case is nested more than {MOST_NESTING} levels deep")
    } else if cause.contains("simple key") {
        "not valid YAML: a key on this line or the one before lacks its colon, or the space after it".into()
    } else {
        format!("not valid YAML: {cause}")
    }
}

impl Node {
    pub fn get(&self, key: &str) -> Option<&Rc<Node>> {
        match &self.value {
            Value::Map(pairs) => pairs.iter().find(|pair| pair.key == key).map(|pair| &pair.value),
            Value::List(items) => items.get(key.parse::<usize>().ok()?),
            _ => None,
        }
    }

    fn depth(&self) -> usize {
        match &self.value {
            Value::Map(pairs) => 1 + pairs.iter().map(|pair| pair.value.depth()).max().unwrap_or(0),
            Value::List(items) => 1 + items.iter().map(|item| item.depth()).max().unwrap_or(0),
            _ => 0,
        }
    }

    /// Refuses a duplicate key, and expands YAML's merge key `<<`.
    fn finish_map(&mut self) -> Result<(), Failure> {
        let Value::Map(pairs) = &mut self.value else { return Ok(()) };
        let mut seen = HashMap::new();
        for pair in pairs.iter() {
            if let Some(first) = seen.insert(pair.key.clone(), pair.origin.clone()) {
                let first = if let Origin::Line(line) = first {
                    format!("; it is on line {line} already")
                } else {
                    String::new()
                };
                return Err((pair.origin.clone(), format!("duplicate key `{}`{first}", pair.key)));
            }
        }
        if let Some(index) = pairs.iter().position(|pair| pair.key == "<<")
            && let Value::Map(merged) = pairs[index].value.value.clone()
        {
            pairs.splice(index..=index, merged.into_iter().filter(|pair| !seen.contains_key(&pair.key)));
        }
        Ok(())
    }

    /// Adds or replaces the value at `path`, making maps on the way. Null removes it.
    pub fn set(&mut self, path: &[impl AsRef<str>], node: Rc<Node>) -> Result<(), String> {
        let Some((key, rest)) = path.split_first().map(|(key, rest)| (key.as_ref(), rest)) else {
            *self = Rc::unwrap_or_clone(node);
            return Ok(());
        };
        let origin = node.origin.clone();
        let removes = rest.is_empty() && matches!(node.value, Value::Null);
        let child = match &mut self.value {
            Value::List(items) => {
                let index = key.parse().ok().filter(|&index: &usize| index < items.len());
                let index = index.ok_or_else(|| {
                    format!("`{key}` is no index into a list of {} entries; they count from 0", items.len())
                })?;
                if removes {
                    items.remove(index);
                    return Ok(());
                }
                &mut items[index]
            }
            Value::Map(pairs) if removes => {
                let index = pairs
                    .iter()
                    .position(|pair| pair.key == key)
                    .ok_or_else(|| format!("the case has no `{key}` to remove"))?;
                pairs.remove(index);
                return Ok(());
            }
            Value::Map(pairs) => {
                let index = pairs.iter().position(|pair| pair.key == key).unwrap_or(pairs.len());
                if index == pairs.len() {
                    pairs.push(Pair {
                        key: key.into(),
                        origin: origin.clone(),
                        value: Rc::new(Node { value: Value::Null, origin }),
                    });
                }
                &mut pairs[index].value
            }
            Value::Null => {
                self.value = Value::Map(Vec::new());
                return self.set(path, node);
            }
            Value::Scalar(text) => return Err(format!("`{text}` is a single value, so it has no key `{key}`")),
        };
        Rc::make_mut(child).set(rest, node)
    }

    fn inline(&self) -> String {
        match &self.value {
            Value::Null => "null".into(),
            Value::Scalar(text) => quoted(text),
            Value::List(items) => {
                format!("[{}]", items.iter().map(|item| item.inline()).collect::<Vec<_>>().join(", "))
            }
            Value::Map(pairs) => {
                let pairs: Vec<_> =
                    pairs.iter().map(|pair| format!("{}: {}", quoted(&pair.key), pair.value.inline())).collect();
                format!("{{{}}}", pairs.join(", "))
            }
        }
    }

    /// Writes YAML, on one line for as much as fits.
    pub fn write(&self, indent: usize, out: &mut String) {
        let mut line = |head: String, node: &Node| {
            let inline = node.inline();
            let _ = write!(out, "{:indent$}{head}", "");
            if indent + head.len() + inline.len() < 100 || matches!(node.value, Value::Scalar(_)) || inline.len() <= 4 {
                let _ = writeln!(out, " {inline}");
            } else {
                out.push('\n');
                node.write(indent + 2, out);
            }
        };
        match &self.value {
            Value::Map(pairs) => pairs.iter().for_each(|pair| line(format!("{}:", quoted(&pair.key)), &pair.value)),
            Value::List(items) => items.iter().for_each(|item| line("-".into(), item)),
            _ => {}
        }
    }
}

fn quoted(text: &str) -> String {
    let harmless = |c: char| c.is_ascii_alphanumeric() || " _.+-*/^()".contains(c);
    let start =
        text.strip_prefix('-').unwrap_or(text).starts_with(|c: char| c.is_ascii_alphanumeric() || "_./(".contains(c));
    let plain = start && text.chars().all(harmless) && text.matches('(').count() == text.matches(')').count();
    if plain && !text.eq_ignore_ascii_case("null") { text.into() } else { serde_json::Value::from(text).to_string() }
}
