//! What can be told of the drive: its frequency, whether it goes on, and how well the slabs follow it.

use std::rc::Rc;

use stdg_case::Case;
use stdg_formula::Formula;
use stdg_physics::{Signal, Transducer};
use stdg_tensor::MAX_MODES;
use stdg_tensor::basis::modes_at;

use crate::arrangement::highest_degree;
use crate::setting::Setting;

/// The signals whose course is compared with the slabs.
const MOST_SIGNALS: usize = 4;

/// The formulas of the signals, the source and the sides.
fn formulas(case: &Case) -> impl Iterator<Item = &Formula> {
    let problem = &case.problem;
    let signals = problem.transducers.chunk_by(|a, b| Rc::ptr_eq(&a.signal, &b.signal)).filter_map(|same| match &*same
        [0]
    .signal
    {
        Signal::Formula(formula) => Some(formula),
        _ => None,
    });
    let of_sides = problem.conditions.iter().flat_map(|condition| &condition.data);
    signals.chain(of_sides).chain(&problem.source).filter(|formula| !formula.is_zero())
}

/// The highest frequency that the transducers or the statistics name, or else that a formula of the drive shows.
pub(crate) fn stated_frequency(setting: &Setting) -> Option<f64> {
    *setting.frequency.get_or_init(|| {
        let case = &setting.case;
        let named =
            case.frequencies.iter().copied().chain(case.output.statistics.and_then(|statistics| statistics.frequency));
        let shown = || formulas(case).map(Formula::frequency).filter(|&frequency| frequency > 0.0).reduce(f64::max);
        named.reduce(f64::max).or_else(shown)
    })
}

fn is_endless_tone(element: &Transducer, of: f64) -> bool {
    matches!(*element.signal, Signal::Tone { frequency, cycles: None, .. } if (frequency / of - (frequency / of).round()).abs() < 1e-9)
}

/// Whether something drives the case, and all that does has this `frequency` from the time `from` to the end.
pub(crate) fn is_continuous(case: &Case, frequency: f64, from: f64) -> bool {
    let [lower, upper] = case.mesh.bounds();
    let repeats = |formula: &Formula| {
        let value = |sample: u8, start: f64| {
            let share = |step: f64| (f64::from(sample) * step).fract();
            let point = [0, 1, 2].map(|k| lower[k] + (upper[k] - lower[k]) * share([0.618, 0.414, 0.732][k]));
            formula.at(start + share(0.236) / frequency, point)
        };
        let later = from + (((case.time.end - from) * frequency).floor()).max(1.0) / frequency;
        let pairs: Vec<_> = (1..12).map(|sample| [from, later].map(|start| value(sample, start))).collect();
        let size = pairs.iter().flatten().fold(0.0_f64, |size, value| size.max(value.abs()));
        !formula.uses_field() && size > 0.0 && pairs.iter().all(|[first, second]| (first - second).abs() <= 1e-3 * size)
    };
    let elements = &case.problem.transducers;
    let goes_on =
        |element: &Transducer| is_endless_tone(element, frequency) || matches!(*element.signal, Signal::Formula(_));
    let is_driven = !elements.is_empty() || formulas(case).next().is_some();
    is_driven && elements.iter().all(goes_on) && formulas(case).filter(|formula| !formula.uses_field()).all(repeats)
}

/// The periods of the one endless tone that all transducers of a march sound, if they do.
pub(crate) fn periods_of_tone(case: &Case) -> Option<f64> {
    let frequency = *case.frequencies.first().filter(|_| case.steady.is_none() && case.frequencies.len() == 1)?;
    case.problem
        .transducers
        .iter()
        .all(|element| is_endless_tone(element, frequency))
        .then_some(case.time.end * frequency)
}

/// The largest share of a signal's norm that the polynomials in time miss.
pub(crate) fn missed_by_slabs(case: &Case) -> f64 {
    let modes = highest_degree(case).time_modes();
    let missed = |element: &Transducer| {
        let [mut whole, mut kept] = [0.0; 2];
        for slab in 0..case.time.slabs {
            let [start, end] = [0.0, 1.0].map(|fraction| case.time.at(slab, fraction) - element.start());
            let mut series = [0.0; MAX_MODES];
            for node in element.signal.nodes([start, end]) {
                let weighted = node.weight / (end - start) * node.value;
                whole += weighted * node.value;
                series
                    .iter_mut()
                    .zip(modes_at((node.time - start) / (end - start)))
                    .for_each(|(sum, mode)| *sum += weighted * mode);
            }
            kept += series[..modes].iter().map(|x| x * x).sum::<f64>();
        }
        if whole > 0.0 { (1.0 - kept / whole).max(0.0).sqrt() } else { 0.0 }
    };
    let signals = case.problem.transducers.chunk_by(|a, b| Rc::ptr_eq(&a.signal, &b.signal));
    signals.take(MOST_SIGNALS).map(|same| missed(&same[0])).fold(0.0, f64::max)
}
