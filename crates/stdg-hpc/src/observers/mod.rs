//! The observers. A new one is a file here that implements [`Observer`], and a line in the list of
//! each method that it serves.

mod errors;
mod fields;
mod functionals;
mod gathered;
mod lattice;
mod lines;
mod peak;
mod probes;
mod statistics;
mod table;
mod watch;

use stdg_case::Case;

use crate::observer::Observer;

/// The observers that `case` asks for.
pub(crate) fn of(case: &Case) -> Vec<Box<dyn Observer>> {
    if case.steady.is_some() { of_steady_solve(case) } else { of_march(case) }
}

fn of_steady_solve(case: &Case) -> Vec<Box<dyn Observer>> {
    let all = [
        listed(probes::PeriodicProbes::new(case)),
        listed(errors::PeriodicErrors::new(case)),
        listed(fields::PeriodicFields::new(case)),
        listed(statistics::PeriodicStatistics::new(case)),
        listed(lines::PeriodicLines::new(case)),
    ];
    all.into_iter().flatten().collect()
}

fn of_march(case: &Case) -> Vec<Box<dyn Observer>> {
    let all = [
        listed(functionals::Functionals::new(case)),
        listed(probes::Probes::new(case)),
        listed(errors::Errors::new(case)),
        listed(watch::Watch::new(case)),
        listed(fields::Fields::new(case)),
        listed(statistics::Statistics::new(case)),
        listed(lines::Lines::new(case)),
    ];
    all.into_iter().flatten().collect()
}

fn listed(observer: Option<impl Observer + 'static>) -> Option<Box<dyn Observer>> {
    Some(Box::new(observer?))
}
