//! How a key of a case file is declared.

/// What a key's value looks like.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// A number, a constant formula, or a number with a unit.
    Number,
    Formula,
    Text,
    Flag,
    /// The name of a built-in material.
    Material,
    Choice(&'static [&'static str]),
    List(&'static Kind),
    Table(&'static [Key]),
    /// A map with the user's own keys.
    Named(&'static Kind),
    Either(&'static Kind, &'static Kind),
}

/// A point or a vector, with an entry for each axis.
pub(crate) const POINT: Kind = Kind::List(&Kind::Number);

/// What holds where a case leaves a key out.
#[derive(Clone, Copy)]
pub(crate) enum Absent {
    /// Nothing does: the key is required, or turns something on.
    Nothing,
    /// This YAML.
    Default(&'static str),
    /// The reader works it out, as these words tell the user.
    Otherwise(&'static str),
}

#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// For the manual and for editors.
    pub meaning: &'static str,
    pub absent: Absent,
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Declares the keys of tables. Each table becomes a module with a constant for each key, and `ALL` for the list.
///
/// A line reads `CONSTANT "name": Kind, "meaning";`, and may end in `, Default "yaml"` or `, Otherwise "words"`.
macro_rules! keys {
    ($($visibility:vis $table:ident { $($key:ident $name:literal: $kind:expr, $meaning:literal $(, $absent:ident $value:literal)?;)* })*) => {$(
        #[allow(unused_imports, dead_code, reason = "a table need not use every kind, nor its own list")]
        $visibility mod $table {
            use super::*;
            use crate::key::Kind::*;
            use crate::key::{Absent, Key, POINT};

            $(pub(crate) const $key: Key = Key {
                name: $name,
                kind: $kind,
                meaning: $meaning,
                absent: [$(Absent::$absent($value),)? Absent::Nothing][0],
            };)*
            pub(crate) const ALL: &[Key] = &[$($key),*];
        }
    )*};
}
pub(crate) use keys;
