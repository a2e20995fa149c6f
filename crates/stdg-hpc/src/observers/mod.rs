//! The observers. A new one is a file here that implements [`Observer`], and a line in the list of
//! each method that it serves.

mod accuracy;
mod elements;
mod errors;
mod fields;
mod focus;
mod functionals;
mod gathered;
mod grid;
mod harmonics;
mod heat;
mod lattice;
mod lines;
mod maps;
mod probes;
mod rows;
mod scene;
mod settling;
mod statistics;
mod table;
mod watch;

use stdg_case::Case;

pub(crate) use self::elements::amplitudes;
use crate::observer::Observer;

/// The observers that `case` asks for. Those that read `Context::maps` come after the statistics, and before `MapFile`.
pub(crate) fn of(case: &Case) -> Vec<Box<dyn Observer>> {
    let of_method = if case.steady.is_some() { of_steady_solve(case) } else { of_march(case) };
    let of_both = [
        listed(elements::Elements::new(case)),
        listed(elements::Delays::new(case)),
        listed(Some(accuracy::Accuracy::default())),
        listed(focus::Focus::new(case)),
        listed(heat::Temperature::new(case)),
        listed(grid::Voxels::new(case)),
        listed(maps::MapFile::new(case)),
        listed(Some(scene::Scene::default())),
    ];
    of_method.into_iter().chain(of_both.into_iter().flatten()).collect()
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
        listed(settling::Settling::new(case)),
        listed(harmonics::Harmonics::new(case)),
    ];
    all.into_iter().flatten().collect()
}

fn listed(observer: Option<impl Observer + 'static>) -> Option<Box<dyn Observer>> {
    Some(Box::new(observer?))
}
