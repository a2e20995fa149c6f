//! The course of a treatment: its steps in time, and what they add up to.

use stdg_mesh::Point;

use crate::body::Body;
use crate::dose;
use crate::field::Field;

/// Tissue with more equivalent minutes than this counts as a lesion.
const LESION: f64 = 240.0;
/// A part of the schedule has at least this many steps.
const FEWEST_STEPS: f64 = 16.0;
/// A step is at most this share of the time since the duty last changed, after which the temperature bends most.
const GROWTH: f64 = 0.4;

/// The temperature over time. All methods but those that only answer are collective.
pub struct Treatment<'a> {
    /// The cells.
    pub body: Body<'a>,
    initial: f32,
    longest_stage: f64,
    rises: Vec<f32>,
    /// The rises at the start of the step.
    earlier: Vec<f32>,
    highest: Vec<f32>,
    /// What the dose exceeds that of the initial temperature by.
    doses: Vec<f32>,
    time: f64,
    /// The cells that touch each probe, with the point in their own coordinates.
    probes: Vec<&'a [(u64, Point)]>,
    /// The temperature and the dose at each.
    pub readings: Vec<[f64; 2]>,
    /// The highest temperature now, and where it is.
    pub hottest: (f64, Point),
}

/// What a treatment has done.
pub struct Outcome {
    /// The highest rise at each place.
    pub rise: Field,
    /// The base-2 logarithm of the dose.
    pub log_dose: Field,
    /// The volume whose dose exceeds 240 minutes.
    pub lesion_volume: f64,
    /// The heat in the mesh at the end, in J.
    pub stored: f64,
}

impl<'a> Treatment<'a> {
    /// Starts from the `initial` temperature in °C.
    pub fn new(body: Body<'a>, initial: f64, probes: Vec<&'a [(u64, Point)]>) -> Self {
        let zeros = || vec![0.0; body.cells.len() * body.nodes.count()];
        Self {
            initial: initial as f32,
            longest_stage: body.longest_stage(),
            rises: zeros(),
            earlier: zeros(),
            highest: zeros(),
            doses: zeros(),
            time: 0.0,
            readings: vec![[initial, 0.0]; probes.len()],
            probes,
            hottest: (initial, body.part.mesh().bounds()[0]),
            body,
        }
    }

    /// The ends of the steps into which a part of the schedule is cut, from its start.
    pub fn steps(&self, duration: f64) -> Vec<f64> {
        let longest = duration / FEWEST_STEPS;
        let next = |&time: &f64| {
            let step = (GROWTH * time).max(2.0 * self.longest_stage).max(1e-3 * longest).min(longest);
            (time < duration).then_some(if time + 1.2 * step > duration { duration } else { time + step })
        };
        std::iter::successors(Some(0.0), next).skip(1).collect()
    }

    /// One step of the strong-stability-preserving Runge–Kutta method of second order with as many stages as it takes
    /// (Ketcheson, SIAM J. Sci. Comput. 30, 2113, 2008). Gives up, and returns false, once `goes_on` does.
    pub fn step(&mut self, length: f64, duty: f64, mut goes_on: impl FnMut() -> bool) -> bool {
        let parts = (length / self.longest_stage).ceil().max(1.0);
        self.earlier.copy_from_slice(&self.rises);
        for _ in 0..=parts as u64 {
            if !goes_on() {
                return false;
            }
            self.body.stage(&mut self.rises, duty as f32, (length / parts) as f32);
        }
        let share = (1.0 / (parts + 1.0)) as f32;
        let (initial, seconds) = (self.initial, length as f32);
        let at_rest = dose::gained(seconds, [initial; 2]);
        let count = self.body.nodes.count();
        let warm = (0..self.body.cells.len()).filter(|&cell| self.body.cells[cell].is_warm);
        for node in warm.flat_map(|cell| cell * count..(cell + 1) * count) {
            let earlier = self.earlier[node];
            let rise = self.rises[node] + share * (earlier - self.rises[node]);
            self.rises[node] = rise;
            self.highest[node] = self.highest[node].max(rise);
            self.doses[node] += dose::gained(seconds, [initial + earlier, initial + rise]) - at_rest;
        }
        self.time += length;
        self.read(length);
        true
    }

    /// Brings `readings` and `hottest` to the end of a step of this `length`.
    fn read(&mut self, length: f64) {
        let field = Field::new(&self.body, std::mem::take(&mut self.rises), 0.0);
        let share = |cells: &&[(u64, Point)]| {
            let own = cells.iter().filter_map(|&(cell, at)| Some(field.at(self.body.part.local(cell)?, at)));
            own.sum::<f64>() / cells.len() as f64
        };
        let mut rises: Vec<_> = self.probes.iter().map(share).collect();
        self.body.ranks.sum_each(&mut rises);
        let initial = f64::from(self.initial);
        for ([temperature, dose], rise) in self.readings.iter_mut().zip(rises) {
            *dose += f64::from(dose::gained(length as f32, [*temperature as f32, (initial + rise) as f32]));
            *temperature = initial + rise;
        }
        let (rise, position) = field.highest(&self.body);
        self.hottest = (initial + rise, position);
        self.rises = field.values;
    }

    /// Ends it.
    pub fn finish(self) -> (Body<'a>, Outcome) {
        let Self { body, mut doses, .. } = self;
        let count = body.nodes.count();
        let at_rest = dose::gained(self.time as f32, [self.initial; 2]);
        doses.iter_mut().for_each(|dose| *dose = (*dose + at_rest).max(f32::MIN_POSITIVE).log2());
        let log_dose = Field::new(&body, doses, at_rest.log2());
        let mut sums = [0.0; 2];
        for (number, cell) in body.cells.iter().enumerate() {
            for node in 0..count {
                // The edge of the lesion cuts a node where the logarithm, taken as linear, passes its level.
                let excess = f64::from(log_dose.values[number * count + node]) - LESION.log2();
                if excess > -12.0 {
                    let slopes = (0..body.nodes.dimension).map(|k| log_dose.differences(number, node, k)[0].powi(2));
                    let inside = 0.5 + excess / slopes.sum::<f64>().sqrt().max(1e-9);
                    sums[0] += inside.clamp(0.0, 1.0) * f64::from(cell.conductor.volumes[node]);
                }
                sums[1] += f64::from(self.rises[number * count + node] / cell.conductor.inverse_capacities[node]);
            }
        }
        let [lesion_volume, stored] = body.ranks.sum(sums);
        let rise = Field::new(&body, self.highest, 0.0);
        (body, Outcome { rise, log_dose, lesion_volume, stored })
    }
}
