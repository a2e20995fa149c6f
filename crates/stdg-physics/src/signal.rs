//! What drives a transducer.

use std::f64::consts::{PI, TAU};

use stdg_formula::{Formula, Program};
use stdg_tensor::Rule;

/// Signals are cheap to sample, and a tone has a kink where it starts.
const POINTS: usize = 24;
/// They integrate a straight line against the highest mode in time.
const POINTS_BETWEEN_SAMPLES: usize = 4;
/// A formula is integrated to this share of an amplitude of 1.
const TOLERANCE: f64 = 1e-6;
/// The most pieces that one interval of a formula is cut into.
const MOST_PIECES: usize = 256;

/// A point of a rule in time.
#[derive(Clone, Copy)]
pub struct Node {
    /// When.
    pub time: f64,
    /// The time that it stands for.
    pub weight: f64,
    /// The signal then.
    pub value: f64,
}

fn gauss(count: usize, [start, end]: [f64; 2], values: impl FnOnce(&[f64]) -> Vec<f64>) -> Vec<Node> {
    let rule = Rule::gauss(count);
    let times: Vec<_> = rule.points.iter().map(|x| start + x * (end - start)).collect();
    let nodes = times.iter().zip(&rule.weights).zip(values(&times));
    nodes.map(|((&time, weight), value)| Node { time, weight: weight * (end - start), value }).collect()
}

fn evaluate(program: &Program, times: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; times.len()];
    program.evaluate(times, &[], &mut values);
    values.iter_mut().zip(times).filter(|(_, time)| **time < 0.0).for_each(|(value, _)| *value = 0.0);
    values
}

/// Halves an interval while its halves disagree with it, or its bounds leave room for a pulse between the points.
fn formula_nodes(formula: &Formula, whole: [f64; 2]) -> Vec<Node> {
    let program = Program::new(std::slice::from_ref(formula));
    let nodes_in = |interval: [f64; 2]| gauss(POINTS, interval, |times| evaluate(&program, times));
    let integral = |nodes: &[Node]| nodes.iter().map(|node| node.weight * node.value).sum::<f64>();
    let mut pending = std::collections::VecDeque::from([(whole, nodes_in(whole))]);
    let (mut accepted, mut steps, mut pieces) = (Vec::new(), Vec::new(), 1);
    while let Some(([start, end], nodes)) = pending.pop_front() {
        let middle = (start + end) / 2.0;
        let halves = [[start, middle], [middle, end]].map(|half| (half, nodes_in(half)));
        let change = integral(&halves[0].1) + integral(&halves[1].1) - integral(&nodes);
        let seen = nodes.iter().map(|node| node.value.abs()).fold(0.0, f64::max);
        let bounds = program.enclose_during([start.max(0.0), end.max(0.0)], [[0.0; 3]; 2], &mut steps);
        let bound = bounds.map(|bound| bound.size()).fold(0.0, f64::max);
        let may_hide = end > 0.0 && bound.is_finite() && bound > 2.0 * seen + 1e-3;
        // A pulse far shorter than the slab must be right against its own area.
        let area: f64 = nodes.iter().map(|node| node.weight * node.value.abs()).sum();
        let length = (whole[1] - whole[0]).min(1e2 * area).max(1e-4 * (whole[1] - whole[0]));
        if pieces < MOST_PIECES && (may_hide || change.abs() > TOLERANCE * length * seen.max(1.0)) {
            pieces += 1;
            pending.extend(halves);
        } else {
            accepted.extend(nodes);
        }
    }
    accepted
}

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
            Self::Formula(formula) => values = evaluate(&Program::new(std::slice::from_ref(formula)), times),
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

    /// A rule between two times that misses no part of the signal, however short.
    pub fn nodes(&self, [start, end]: [f64; 2]) -> Vec<Node> {
        match self {
            Self::Tone { frequency, cycles: Some(cycles), .. } if cycles / frequency < 2.0 * (end - start) => {
                gauss(POINTS, [0.0, cycles / frequency].map(|time| time.clamp(start, end)), |times| self.at(times))
            }
            Self::Tone { .. } => gauss(POINTS, [start, end], |times| self.at(times)),
            Self::Formula(formula) => formula_nodes(formula, [start, end]),
            Self::Samples(samples) => {
                let first = samples.partition_point(|sample| sample[0] <= start).saturating_sub(1);
                let pairs = samples[first..].windows(2).take_while(|pair| pair[0][0] < end);
                let rule = Rule::gauss(POINTS_BETWEEN_SAMPLES);
                let between = |pair: &[[f64; 2]]| {
                    let [[t0, a], [t1, b]] = [pair[0], pair[1]];
                    let [from, to] = [t0.max(start), t1.min(end)];
                    rule.points.iter().zip(&rule.weights).map(move |(x, weight)| {
                        let time = from + x * (to - from);
                        Node { time, weight: weight * (to - from), value: a + (b - a) * (time - t0) / (t1 - t0) }
                    })
                };
                pairs.flat_map(between).collect()
            }
        }
    }

    /// The length of a pulse that has died down by the time `end`: 1.25 times the time in which the integral of its
    /// square rises from 10 to 90 % (IEC 62127-1).
    pub fn pulse_duration(&self, end: f64) -> Option<f64> {
        let end = match self {
            Self::Tone { frequency, cycles, .. } => Some((*cycles)? / frequency).filter(|&length| length <= end)? * 1.2,
            _ => end,
        };
        let times: Vec<_> = (0..20_000).map(|i| end * f64::from(i) / 20_000.0).collect();
        let mut total = 0.0;
        let mut sums = self.at(&times);
        sums.iter_mut().for_each(|value| (total, *value) = (total + *value * *value, total + *value * *value));
        let reaches = |share: f64| times[sums.partition_point(|&sum| sum < share * total).min(times.len() - 1)];
        (total > 0.0 && reaches(0.99) < 0.9 * end).then(|| 1.25 * (reaches(0.9) - reaches(0.1)))
    }
}
