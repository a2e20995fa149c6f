//! The user's definitions, which may refer to each other in any order.

use std::collections::HashMap;

use stdg_formula::{Scope, check_name, names_in};

use crate::entry::Entry;
use crate::error::Result;
use crate::key::keys;

keys! {
    pub top {
        DEFINE "define": Named(&Formula), "A constant or a formula. Definitions may come in any order.";
    }
}

/// Adds them to `scope`, which has the names of the volumes.
pub(crate) fn read(section: Option<Entry>, mut scope: Scope) -> Result<Scope> {
    let entries = section.map_or(Ok(Vec::new()), |section| section.named())?;
    let index_of: HashMap<_, _> = entries.iter().enumerate().map(|(index, (name, _))| (name.as_str(), index)).collect();
    let mut needs = Vec::new();
    let mut users = vec![Vec::new(); entries.len()];
    for (index, (name, entry)) in entries.iter().enumerate() {
        check_name(name).map_err(|cause| entry.error(cause))?;
        entry.ensure(!scope.contains(name), "is the name of a volume too")?;
        let used: Vec<_> = names_in(entry.text().unwrap_or_default())
            .iter()
            .filter_map(|name| index_of.get(name.as_str()).copied())
            .collect();
        used.iter().for_each(|&used| users[used].push(index));
        needs.push(used);
    }
    let mut waiting: Vec<_> = needs.iter().map(Vec::len).collect();
    let mut ready = (0..entries.len()).rev().filter(|&i| waiting[i] == 0).collect::<Vec<_>>();
    while let Some(index) = ready.pop() {
        let (name, entry) = &entries[index];
        scope.define(name, entry.quantity_in(&scope)?);
        for &user in &users[index] {
            waiting[user] -= 1;
            ready.extend((waiting[user] == 0).then_some(user));
        }
    }
    let Some(first) = waiting.iter().position(|&count| count > 0) else { return Ok(scope) };
    // Following what is still awaited must end up going round the circle.
    let awaited = |index: usize| needs[index].iter().copied().find(|&need| waiting[need] > 0).unwrap_or(index);
    let inside = (0..entries.len()).fold(first, |index, _| awaited(index));
    Err(entries[inside].1.error(format!("is defined in a circle, through `{}`", entries[awaited(inside)].0)))
}
