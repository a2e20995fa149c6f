//! All keys of a case file, as a JSON Schema for editors and as a table for the manual.

use serde_json::{Value, json};
use stdg_physics::MATERIALS;

use crate::key::Kind::{self, *};
use crate::key::{Absent, Key};
use crate::sections::{data, define, heat, media, mesh, numerics, output, steady, transducers, volumes};

/// The keys at the top of a case, in the manual's order.
pub(crate) const CASE: &[Key] = &[
    define::top::DEFINE,
    mesh::top::MESH,
    numerics::top::TIME,
    steady::top::STEADY,
    numerics::top::DEGREE,
    volumes::top::VOLUMES,
    media::top::MODEL,
    media::top::MEDIUM,
    media::top::REGIONS,
    data::top::SOURCE,
    data::top::INITIAL,
    data::top::BOUNDARY,
    data::top::EXACT,
    transducers::top::TRANSDUCERS,
    heat::top::HEAT,
    numerics::top::SCHEME,
    numerics::top::SOLVER,
    numerics::top::ADAPTIVITY,
    output::top::CHECKPOINT,
    output::top::OUTPUT,
];

fn to_json(kind: Kind) -> Value {
    match kind {
        Number | Formula | Text => json!({"type": ["number", "string"]}),
        Flag => json!({"type": "boolean"}),
        Material => json!({"enum": MATERIALS.map(|material| material.name)}),
        Choice(names) => json!({"enum": names}),
        List(item) => json!({"type": "array", "items": to_json(*item)}),
        Named(value) => json!({"type": "object", "additionalProperties": to_json(*value)}),
        Either(a, b) => json!({"anyOf": [to_json(*a), to_json(*b)]}),
        Table(keys) => {
            let property = |key: &Key| {
                let mut schema = to_json(key.kind);
                let default = absent(key).map_or_else(String::new, |default| format!(" Default: {default}."));
                schema["description"] = format!("{}{default}", key.meaning).into();
                (key.name.to_string(), schema)
            };
            let properties = Value::Object(keys.iter().map(property).collect());
            json!({"type": "object", "properties": properties, "additionalProperties": false})
        }
    }
}

/// The JSON Schema of case files.
pub fn json() -> String {
    let mut schema = to_json(Table(CASE));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "stdg-hpc case".into();
    schema["required"] = json!([mesh::top::MESH.name]);
    let one_of = |keys: [Key; 2]| json!({"oneOf": keys.map(|key| json!({"required": [key.name]}))});
    schema["allOf"] =
        [[numerics::top::TIME, steady::top::STEADY], [media::top::MODEL, media::top::MEDIUM]].map(one_of).into();
    format!("{schema:#}")
}

/// A key's default in Markdown. That of a table shows in its own keys.
fn absent(key: &Key) -> Option<String> {
    match key.absent {
        Absent::Nothing | Absent::Default("{}") => None,
        Absent::Default(yaml) => Some(format!("`{yaml}`")),
        Absent::Otherwise(words) => Some(words.into()),
    }
}

/// The keys within a value, and what stands between its path and their names.
fn inner_keys(kind: Kind) -> Option<(&'static str, &'static [Key])> {
    match kind {
        Table(keys) => Some((".", keys)),
        List(Table(keys)) => Some((".N.", keys)),
        Named(Table(keys)) => Some((".NAME.", keys)),
        Either(_, inner) => inner_keys(*inner),
        _ => None,
    }
}

/// The manual's table of keys, in Markdown.
pub fn manual() -> String {
    let mut table = String::from("| key | meaning | default |\n| --- | --- | --- |\n");
    add_rows("", CASE, &mut Vec::new(), &mut table);
    table
}

/// `listed` are the tables that have their rows already, by the path of the first.
fn add_rows(prefix: &str, keys: &[Key], listed: &mut Vec<(String, &'static [Key])>, table: &mut String) {
    for key in keys {
        let path = format!("{prefix}{}", key.name);
        let inner = inner_keys(key.kind);
        let is_same = |a: &[Key], b: &[Key]| a.iter().map(|key| key.meaning).eq(b.iter().map(|key| key.meaning));
        let earlier = inner.and_then(|(_, keys)| listed.iter().find(|(_, known)| is_same(known, keys)));
        let addition = match (key.kind, earlier) {
            (Choice(names), _) => format!(" One of `{}`.", names.join("`, `")),
            (_, Some((first, _))) => format!(" It has the keys of `{first}`."),
            _ => String::new(),
        };
        let name = if matches!(key.kind, Named(_)) { ".NAME" } else { "" };
        let meaning = key.meaning.replace('|', "\\|");
        *table += &format!("| `{path}{name}` | {meaning}{addition} | {} |\n", absent(key).unwrap_or_default());
        if let (Some((joint, keys)), None) = (inner, earlier) {
            listed.push((path.clone(), keys));
            add_rows(&(path + joint), keys, listed, table);
        }
    }
}

/// Every key that takes a value, as in `mesh.box.cells`. A `*` stands for an index or a name of the user's.
pub(crate) fn paths() -> Vec<String> {
    let mut paths = Vec::new();
    collect_paths(Table(CASE), "", &mut paths);
    paths
}

fn collect_paths(kind: Kind, prefix: &str, paths: &mut Vec<String>) {
    match kind {
        Table(keys) => keys.iter().for_each(|key| collect_paths(key.kind, &format!("{prefix}.{}", key.name), paths)),
        List(inner @ Table(_)) | Named(inner) => collect_paths(*inner, &format!("{prefix}.*"), paths),
        Either(_, inner) => collect_paths(*inner, prefix, paths),
        _ => paths.push(prefix[1..].into()),
    }
}
