//! The rounds of coupled harmonics, which Anderson mixing combines.
//!
//! For a mild wave a round solves one harmonic after another, each under the load that the latest values of the others
//! put on it. For a steep one it is a [pass](crate::pass).

use std::time::Instant;

use bytemuck::zeroed_vec;
use stdg_comm::Group;
use stdg_forms::{Extent, Layout, Operator};
use stdg_physics::Period;
use stdg_tensor::Pack;

use crate::amplitudes::{Amplitudes, pressures, weigh};
use crate::harmonic::Harmonic;
use crate::linear::{Goal, Linear, Outcome, Report, SteadyError, Watcher};
use crate::load::{Load, Loads};
use crate::mixing::Mixing;
use crate::pass::{Field, Passes, shock_distances};
use crate::pieces;
use crate::products::{BatchProducts, Request};
use crate::size::Size;

/// A solve within a round reduces its residual by this factor.
const FORCING: f64 = 1e-2;
/// The rounds within which the change must halve.
const PATIENT_ROUNDS: u64 = 12;
/// Rounds over the whole mesh are slow or diverge beyond these [`shock_distances`].
const STEEP: f64 = 1.3;
/// The changes that all slices may leave, over the tolerance.
const LEFT_BY_SLICES: f64 = 0.05;
/// A pass leaves harmonics under this times the tolerance and the largest pressure out of the nonlinear terms.
const NEGLIGIBLE: f64 = 0.1;

/// How the nonlinear terms are iterated.
#[derive(Clone, Copy, PartialEq)]
pub enum Approach {
    /// Over the whole mesh, which keeps all ranks busy.
    Mild,
    /// Slice by slice along the beam, which converges through shocks.
    Steep {
        /// Whether the top harmonics lose what those beyond them would take.
        captures_shocks: bool,
    },
}

/// The linear problems that a round couples.
pub(crate) struct Parts<'a, 'b> {
    pub ranks: &'a Group,
    pub operator: &'a Operator,
    pub linear: &'a mut Linear<'b>,
    pub data: &'a [Load],
    pub harmonics: &'a mut Vec<Harmonic>,
}

/// How a round has ended.
enum Round {
    /// With its change, times the weights of the norm, and the root of the fundamental's energy.
    Whole {
        change: Vec<Vec<Pack>>,
        size: f64,
    },
    Cut(Outcome),
}

pub(crate) struct Coupling {
    period: Period,
    tolerance: f64,
    pub amplitudes: Amplitudes,
    mixing: Mixing,
    /// For a steep wave. They hold the solution, of which `amplitudes` are a copy.
    passes: Option<Passes>,
    pub rounds: u64,
    /// The change in the latest round.
    change: f64,
    /// The change when it last halved, and the round of that.
    best: (f64, u64),
    /// The rounds in which it has not halved.
    slow_rounds: u32,
    /// The largest norm of the waves that the load of a harmonic has emitted in this round.
    scale: f64,
    /// The norm of the fundamental's waves over that.
    pub gain: f64,
}

impl Coupling {
    /// Collective.
    pub fn new(
        ranks: &Group,
        (operator, linear): (&Operator, &Linear),
        (period, size): (Period, Size),
        approach: Approach,
        tolerance: f64,
    ) -> Self {
        let layout = &*operator.layout;
        Self {
            period,
            tolerance,
            amplitudes: Amplitudes::new(layout, period.harmonics),
            mixing: Mixing::new(layout.space.forms.dense, size.rounds_mixed(approach != Approach::Mild)),
            passes: match approach {
                Approach::Mild => None,
                Approach::Steep { captures_shocks } => {
                    Some(Passes::new(ranks, operator, &linear.network, period, captures_shocks))
                }
            },
            rounds: 0,
            change: 1.0,
            best: (f64::INFINITY, 0),
            slow_rounds: 0,
            scale: 0.0,
            gain: 0.0,
        }
    }

    /// Collective. Goes on from the values that have been put into `amplitudes`.
    pub fn restore(&mut self, ranks: &Group, layout: &Layout) {
        if let Some(passes) = &mut self.passes {
            passes.chords = (0..layout.space.part.owned()).map(|cell| self.amplitudes.chords(layout, cell)).collect();
        }
        self.publish(ranks, layout);
    }

    /// Brings the values in `amplitudes` up to date.
    fn collect(&mut self, layout: &Layout) {
        if let Some(passes) = &self.passes {
            self.amplitudes.set_chords(layout, &passes.chords);
        }
    }

    /// Collective. Their traces too.
    fn publish(&mut self, ranks: &Group, layout: &Layout) {
        self.collect(layout);
        (1..=self.period.harmonics).for_each(|number| self.amplitudes.publish(ranks, layout, number));
    }

    /// Collective.
    pub fn solve(&mut self, parts: &mut Parts, watcher: Watcher) -> Result<Outcome, SteadyError> {
        let (ranks, layout) = (parts.ranks, &*parts.operator.layout);
        loop {
            self.scale = 0.0;
            let is_mild = self.passes.is_none();
            let round = match self.passes.take() {
                None => self.in_turn(parts, watcher),
                Some(mut passes) => {
                    let round = self.pass(&mut passes, parts, watcher);
                    self.passes = Some(passes);
                    round
                }
            };
            let (residual, size) = match round? {
                Round::Whole { change, size } => (change, size),
                Round::Cut(outcome) => {
                    self.publish(ranks, layout);
                    return Ok(outcome);
                }
            };
            let [squares] = ranks.sum([pieces::dot(layout.space.forms.dense, &residual, &residual)]);
            self.change = if squares == 0.0 { 0.0 } else { squares.sqrt() / size };
            self.rounds += 1;

            let Self { rounds, change, .. } = *self;
            tracing::debug!(
                rounds,
                change,
                sweeps = parts.linear.work.sweeps,
                iterations = self.passes.as_ref().map(|passes| passes.iterations)
            );
            if change <= self.tolerance {
                self.collect(layout);
                return Ok(Outcome::Converged);
            }
            if change < self.best.0 / 2.0 {
                self.best = (change, rounds);
            } else {
                self.slow_rounds += 1;
            }
            if !change.is_finite() || rounds - self.best.1 > PATIENT_ROUNDS {
                return if is_mild {
                    Ok(Outcome::Steep)
                } else {
                    Err(SteadyError::Unsettled { change: self.best.0, rounds })
                };
            }
            // The first round starts from nothing, which tells little about the way ahead.
            if rounds > 1 {
                let state = self.passes.as_mut().map_or(&mut self.amplitudes.values, |passes| &mut passes.chords);
                self.mixing.mix(ranks, state, residual);
            }
            self.publish(ranks, layout);
            if !watcher(Report { residual: change, sweeps: parts.linear.work.sweeps, is_at_rest: true }) {
                return Ok(Outcome::Paused);
            }
        }
    }

    /// Collective. The root of the fundamental's energy.
    fn size(ranks: &Group, layout: &Layout, fundamental: &[Pack]) -> f64 {
        let mut weighted = fundamental.to_vec();
        layout.batches.iter().for_each(|batch| weigh(layout, batch, 1.0, &mut weighted[batch.slab.clone()]));
        ranks.sum([layout.space.forms.dense.squares(&weighted).sum()])[0].sqrt()
    }

    /// Inverts the cells for the harmonics up to `number`, unless that is done.
    fn prepare(&self, parts: &mut Parts, number: usize) {
        parts.linear.prepare(parts.operator, (&self.period, self.tolerance), &parts.data[..number], parts.harmonics);
    }

    /// Collective. Improves the waves of one harmonic under this `load`. It has this `weight` in the norm of a change.
    /// Returns whether the watcher asks for a pause.
    fn solve_waves(
        &mut self,
        parts: &mut Parts,
        (number, weight): (usize, f64),
        load: &dyn Loads,
        watcher: Watcher,
    ) -> Result<bool, SteadyError> {
        self.prepare(parts, number);
        let Parts { ranks, operator, linear, harmonics, .. } = parts;
        let start = Instant::now();
        let emission = harmonics[number - 1].emission(&operator.layout, &linear.network, load);
        linear.work.kernel_seconds += start.elapsed().as_secs_f64();

        self.scale = self.scale.max(ranks.sum([emission.squares()])[0].sqrt());
        let Self { scale, change, .. } = *self;
        let residual = 0.1 * self.tolerance * scale / weight;
        let goal = Goal { harmonic: number, scale, residual, reduction: FORCING };
        let mut within_round = |report: Report| watcher(Report { residual: change, is_at_rest: false, ..report });
        let reached = linear.solve(&mut harmonics[number - 1], &emission, goal, &mut within_round)?;
        if number == 1 {
            self.gain = linear.norm_of_waves() / scale;
        }
        Ok(reached.is_paused)
    }

    /// Collective. The round for a mild wave. Its harmonics are small and would be left inexact, so the nth counts n times.
    fn in_turn(&mut self, parts: &mut Parts, watcher: Watcher) -> Result<Round, SteadyError> {
        let (ranks, operator) = (parts.ranks, parts.operator);
        let layout = &*operator.layout;
        let mut products = BatchProducts::new(layout, self.period);
        let mut change = self.amplitudes.values.clone();
        for (number, change) in (1..).zip(&mut change) {
            let start = Instant::now();
            let mut load = parts.data[number - 1].clone();
            for (index, batch) in
                layout.batches.iter().enumerate().filter(|(_, batch)| layout.model(batch).is_nonlinear())
            {
                load.0[index].resize(batch.slab.len(), Pack::ZERO);
                let request = Request { operator, batch: index, harmonic: number };
                products.subtract(request, &self.amplitudes, &mut load.0[index]);
            }
            parts.linear.work.kernel_seconds += start.elapsed().as_secs_f64();
            let weight = number as f64;
            if self.solve_waves(parts, (number, weight), &load, watcher)? {
                return Ok(Round::Cut(Outcome::Paused));
            }
            let values = &mut self.amplitudes.values[number - 1];
            parts.harmonics[number - 1].amplitude(layout, &parts.linear.network, &load, values);
            layout.space.forms.dense.subtract_from(values, change);
            layout.batches.iter().for_each(|batch| weigh(layout, batch, weight, &mut change[batch.slab.clone()]));
            self.amplitudes.publish(ranks, layout, number);
            if number == 1 && self.rounds == 0 {
                let distances = shock_distances(ranks, layout, &self.period, &self.amplitudes.values[0]);
                tracing::debug!(distances, "shock distances");
                if distances > STEEP {
                    return Ok(Round::Cut(Outcome::Steep));
                }
            }
        }
        Ok(Round::Whole { change, size: Self::size(ranks, layout, &self.amplitudes.values[0]) })
    }

    /// Collective. The round for a steep wave.
    fn pass(&mut self, passes: &mut Passes, parts: &mut Parts, watcher: Watcher) -> Result<Round, SteadyError> {
        let (ranks, operator) = (parts.ranks, parts.operator);
        let layout = &*operator.layout;
        self.prepare(parts, self.period.harmonics);
        let start = Instant::now();
        passes.find_loads(operator, parts.data, &self.amplitudes);
        parts.linear.work.kernel_seconds += start.elapsed().as_secs_f64();
        for number in 1..=self.period.harmonics {
            if self.solve_waves(parts, (number, 1.0), &passes.load(layout, number), watcher)? {
                return Ok(Round::Cut(Outcome::Paused));
            }
        }

        let (start, waited) = (Instant::now(), ranks.traffic().seconds);
        let network = &parts.linear.network;
        let mut fundamental = zeroed_vec(layout.len(Extent::Slab));
        parts.harmonics[0].amplitude(layout, network, &passes.load(layout, 1), &mut fundamental);
        let size = Self::size(ranks, layout, &fundamental);
        let [highest] = ranks.max([pressures(layout, &fundamental).into_iter().fold(0.0, f64::max)]);
        // What a pass leaves out must not keep the change from falling.
        let tolerance = self.tolerance / f64::from(1 << (2 * self.slow_rounds.min(5)));
        let enough = LEFT_BY_SLICES * tolerance * size / (passes.slices() as f64).sqrt();

        let report = Report { residual: self.change, sweeps: parts.linear.work.sweeps, is_at_rest: false };
        let field = Field { ranks, operator, network, harmonics: parts.harmonics };
        passes.begin(&field, NEGLIGIBLE * tolerance * highest);
        let mut is_paused = false;
        for slice in 0..passes.slices() {
            let change = passes.solve_slice(&field, slice, enough);
            is_paused = change.is_finite() && !watcher(report);
            if is_paused || !change.is_finite() {
                break;
            }
        }
        passes.end(network, parts.harmonics);
        parts.linear.work.kernel_seconds += start.elapsed().as_secs_f64() - (ranks.traffic().seconds - waited);
        if is_paused {
            // A part of a pass is as good a start as any.
            self.mixing.forget();
            return Ok(Round::Cut(Outcome::Paused));
        }
        Ok(Round::Whole { change: passes.take_changes(), size })
    }
}
