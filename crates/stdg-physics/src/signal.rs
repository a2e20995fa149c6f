//! What drives a transducer.

use std::f64::consts::{PI, TAU};

use stdg_formula::{Formula, Program};

/// The course of a transducer's velocity, with amplitude 1. It is zero before t = 0.
#[derive(Clone, Debug)]
pub enum Signal {
    /// sin 2πft, which rises as a raised cosine over `ramp_cycles`, and in a burst of `cycles` falls likewise.
    Tone {
        /// f.
        frequency: f64,
        /// The length of each ramp.
        ramp_cycles: f64,
        /// The whole length of a burst.
        cycles: Option<f64>,
    },
    /// A function of t.
    Formula(Formula),
    /// Rising times and their values, joined by straight lines, and zero outside.
    Samples(Vec<[f64; 2]>),
}

impl Signal {
    /// The values at these times.
    pub fn at(&self, times: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; times.len()];
        match self {
            Self::Tone { frequency, ramp_cycles, cycles } => {
                let ramp = |cycle: f64| {
                    if cycle < *ramp_cycles { (1.0 - (PI * cycle.max(0.0) / ramp_cycles).cos()) / 2.0 } else { 1.0 }
                };
                for (value, cycle) in values.iter_mut().zip(times.iter().map(|time| time * frequency)) {
                    let from_ends = cycles.map_or(cycle, |cycles| cycle.min(cycles - cycle));
                    *value = if from_ends > 0.0 { ramp(from_ends) * (TAU * cycle).sin() } else { 0.0 };
                }
            }
            Self::Formula(formula) => {
                Program::new(std::slice::from_ref(formula)).evaluate(times, &[], &mut values);
                values.iter_mut().zip(times).filter(|(_, time)| **time < 0.0).for_each(|(value, _)| *value = 0.0);
            }
            Self::Samples(samples) => {
                for (value, &time) in values.iter_mut().zip(times) {
                    let after = samples.partition_point(|sample| sample[0] <= time);
                    if let Some(&[[t0, a], [t1, b]]) =
                        after.checked_sub(1).and_then(|before| samples.get(before..=after))
                    {
                        *value = a + (b - a) * (time - t0) / (t1 - t0);
                    }
                }
            }
        }
        values
    }
}
