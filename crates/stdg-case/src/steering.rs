//! The delays with which steered elements arrive at their target together.

use stdg_mesh::{length, towards};
use stdg_physics::Transducer;

/// Elements are timed from their middles, unless that puts them this share of a period out of step.
const OUT_OF_STEP: f64 = 0.1;

/// Makes the steered elements, whose waves take these times, arrive together. The last to arrive gets no delay.
pub(crate) fn align(transducers: &mut [Transducer], flights: &[f64]) {
    let longest = flights.iter().copied().fold(0.0, f64::max);
    let steered = transducers.iter_mut().filter_map(|transducer| Some((transducer.steering?, transducer)));
    for ((steering, transducer), flight) in steered.zip(flights) {
        transducer.correction = longest - flight - steering.delay;
    }
}

pub(crate) fn along_straight_lines(transducers: &mut [Transducer], speed: f64) {
    let steered = || transducers.iter().filter_map(|transducer| Some((transducer, transducer.steering?.target)));
    let from_middles: Vec<_> = steered()
        .map(|(element, target)| length(towards(element.surface.nearest_middle(target), target)) / speed)
        .collect();
    let means: Vec<_> = steered().map(|(element, target)| element.surface.mean_distance(target) / speed).collect();
    let excesses = means.iter().zip(&from_middles).map(|(mean, middle)| mean - middle);
    let spread = excesses.clone().fold(f64::MIN, f64::max) - excesses.fold(f64::MAX, f64::min);
    let is_off = steered().any(|(element, _)| {
        element.surface.has_hole() || element.frequency.is_some_and(|frequency| spread * frequency > OUT_OF_STEP)
    });

    let longest = from_middles.iter().copied().fold(0.0, f64::max);
    let mut flights = from_middles.into_iter();
    for Transducer { steering, delay, .. } in transducers.iter_mut() {
        if let Some(steering) = steering {
            steering.delay = longest - flights.next().unwrap_or(longest);
            *delay += steering.delay;
        }
    }
    if is_off {
        align(transducers, &means);
    }
}
