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

use crate::amplitudes::{Amplitudes, weigh};
use crate::harmonic::Harmonic;
use crate::linear::{Goal, Linear, Outcome, Report, SteadyError, Watcher};
use crate::load::Load;
use crate::mixing::Mixing;
use crate::pass::{Field, Passes};
use crate::products::{Harmonics, Products, Request};
use crate::size::Size;
use crate::slices::{pressures, shock_distances};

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
    /// With the values that it started from.
    Whole {
        before: Vec<Pack>,
    },
    Cut(Outcome),
}

pub(crate) struct Coupling {
    period: Period,
    tolerance: f64,
    pub amplitudes: Amplitudes,
    products: Products,
    mixing: Mixing,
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
        (layout, linear): (&Layout, &Linear),
        (period, size): (Period, Size),
        approach: Approach,
        tolerance: f64,
    ) -> Self {
        let values = zeroed_vec(period.harmonics * layout.len(Extent::Slab));
        Self {
            period,
            tolerance,
            amplitudes: Amplitudes::new(layout, values, period.harmonics),
            products: Products::new(layout, period),
            mixing: Mixing::new(layout.space.forms.dense, size.rounds_mixed(approach != Approach::Mild)),
            passes: match approach {
                Approach::Mild => None,
                Approach::Steep { captures_shocks } => {
                    Some(Passes::new(ranks, layout, &linear.network, period, captures_shocks))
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

    /// Collective.
    pub fn publish(&mut self, ranks: &Group, layout: &Layout) {
        (1..=self.period.harmonics).for_each(|number| self.amplitudes.publish(ranks, layout, number));
    }

    /// Collective.
    pub fn solve(&mut self, parts: &mut Parts, watcher: Watcher) -> Result<Outcome, SteadyError> {
        let (ranks, layout) = (parts.ranks, &*parts.operator.layout);
        loop {
            self.scale = 0.0;
            let is_mild = self.passes.is_none();
            let mut residual = match if is_mild { self.in_turn(parts, watcher)? } else { self.pass(parts, watcher)? } {
                Round::Whole { before } => before,
                Round::Cut(outcome) => return Ok(outcome),
            };
            layout.space.forms.dense.subtract_from(&self.amplitudes.values, &mut residual);
            self.change = self.weigh_change(ranks, layout, &mut residual);
            self.rounds += 1;

            let Self { rounds, change, .. } = *self;
            tracing::debug!(
                rounds,
                change,
                sweeps = parts.linear.work.sweeps,
                iterations = self.passes.as_ref().map(|passes| passes.iterations)
            );
            if change <= self.tolerance {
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
                self.mixing.mix(ranks, &mut self.amplitudes.values, residual);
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

    /// How many times a harmonic counts in a norm. Those of a mild wave are small, and would else be left inexact.
    fn weight(&self, harmonic: usize) -> f64 {
        if self.passes.is_none() { harmonic as f64 } else { 1.0 }
    }

    /// Collective. Weighs a `change`, and gives its norm over the fundamental's.
    fn weigh_change(&self, ranks: &Group, layout: &Layout, change: &mut [Pack]) -> f64 {
        for number in 1..=self.period.harmonics {
            let harmonic = &mut change[self.amplitudes.range(number)];
            layout
                .batches
                .iter()
                .for_each(|batch| weigh(layout, batch, self.weight(number), &mut harmonic[batch.slab.clone()]));
        }
        let [squares] = ranks.sum([layout.space.forms.dense.squares(change).sum()]);
        let size = Self::size(ranks, layout, self.amplitudes.of(1).values);
        if squares == 0.0 { 0.0 } else { squares.sqrt() / size }
    }

    /// Inverts the cells for the harmonics up to `number`, unless that is done.
    fn prepare(&self, parts: &mut Parts, number: usize) {
        parts.linear.prepare(parts.operator, (&self.period, self.tolerance), &parts.data[..number], parts.harmonics);
    }

    /// Collective. Improves the waves of one harmonic under this `load`. Returns whether the watcher asks for a pause.
    fn solve_waves(
        &mut self,
        parts: &mut Parts,
        number: usize,
        load: &Load,
        watcher: Watcher,
    ) -> Result<bool, SteadyError> {
        self.prepare(parts, number);
        let Parts { ranks, operator, linear, harmonics, .. } = parts;
        let start = Instant::now();
        let emission = harmonics[number - 1].emission(&operator.layout, &linear.network, load);
        linear.work.kernel_seconds += start.elapsed().as_secs_f64();

        self.scale = self.scale.max(ranks.sum([emission.squares()])[0].sqrt());
        let Self { scale, change, .. } = *self;
        let residual = 0.1 * self.tolerance * scale / self.weight(number);
        let goal = Goal { harmonic: number, scale, residual, reduction: FORCING };
        let mut within_round = |report: Report| watcher(Report { residual: change, is_at_rest: false, ..report });
        let reached = linear.solve(&mut harmonics[number - 1], &emission, goal, &mut within_round)?;
        if number == 1 {
            self.gain = linear.norm_of_waves() / scale;
        }
        Ok(reached.is_paused)
    }

    /// Collective. The round for a mild wave.
    fn in_turn(&mut self, parts: &mut Parts, watcher: Watcher) -> Result<Round, SteadyError> {
        let (ranks, operator) = (parts.ranks, parts.operator);
        let layout = &*operator.layout;
        let before = self.amplitudes.values.clone();
        for number in 1..=self.period.harmonics {
            let start = Instant::now();
            let mut load = parts.data[number - 1].clone();
            for (index, batch) in
                layout.batches.iter().enumerate().filter(|(_, batch)| layout.model(batch).is_nonlinear())
            {
                let request = Request { operator, batch: index, harmonics: Harmonics::One(number) };
                let values = |number: usize| &self.amplitudes.of(number).values[batch.slab.clone()];
                load.0[index].resize(batch.slab.len(), Pack::ZERO);
                self.products.subtract_in_cells(request, values, &mut load.0[index]);
                self.products.subtract_on_faces(request, &self.amplitudes, &mut load.0[index]);
            }
            parts.linear.work.kernel_seconds += start.elapsed().as_secs_f64();
            if self.solve_waves(parts, number, &load, watcher)? {
                return Ok(Round::Cut(Outcome::Paused));
            }
            let range = self.amplitudes.range(number);
            parts.harmonics[number - 1].amplitude(
                layout,
                &parts.linear.network,
                &load,
                &mut self.amplitudes.values[range],
            );
            self.amplitudes.publish(ranks, layout, number);
            if number == 1 && self.rounds == 0 {
                let distances = shock_distances(ranks, layout, &self.period, self.amplitudes.of(1).values);
                tracing::debug!(distances, "shock distances");
                if distances > STEEP {
                    return Ok(Round::Cut(Outcome::Steep));
                }
            }
        }
        Ok(Round::Whole { before })
    }

    /// Collective. The round for a steep wave.
    fn pass(&mut self, parts: &mut Parts, watcher: Watcher) -> Result<Round, SteadyError> {
        let (ranks, layout) = (parts.ranks, &*parts.operator.layout);
        self.prepare(parts, self.period.harmonics);
        let start = Instant::now();
        let (passes, mut field) = self.split(parts);
        let loads = passes.loads(&mut field);
        parts.linear.work.kernel_seconds += start.elapsed().as_secs_f64();
        let mut fundamental = zeroed_vec(layout.len(Extent::Slab));
        for (number, load) in (1..).zip(loads) {
            if self.solve_waves(parts, number, &load, watcher)? {
                return Ok(Round::Cut(Outcome::Paused));
            }
            if number == 1 {
                parts.harmonics[0].amplitude(layout, &parts.linear.network, &load, &mut fundamental);
            }
        }

        let (start, waited) = (Instant::now(), ranks.traffic().seconds);
        let report = Report { residual: self.change, sweeps: parts.linear.work.sweeps, is_at_rest: false };
        // What a pass leaves out must not keep the change from falling.
        let tolerance = self.tolerance / f64::from(1 << (2 * self.slow_rounds.min(5)));
        let mut values = self.amplitudes.values.clone();
        let (passes, mut field) = self.split(parts);
        let enough =
            LEFT_BY_SLICES * tolerance * Self::size(ranks, layout, &fundamental) / (passes.slices() as f64).sqrt();
        let [highest] = ranks.max([pressures(layout, &fundamental).into_iter().fold(0.0, f64::max)]);
        passes.negligible = NEGLIGIBLE * tolerance * highest;
        let mut is_paused = false;
        for slice in 0..passes.slices() {
            let change = passes.solve_slice(&mut field, slice, &mut values, enough);
            is_paused = change.is_finite() && !watcher(report);
            if is_paused || !change.is_finite() {
                break;
            }
        }
        parts.linear.work.kernel_seconds += start.elapsed().as_secs_f64() - (ranks.traffic().seconds - waited);
        let before = std::mem::replace(&mut self.amplitudes.values, values);
        if is_paused {
            // A part of a pass is as good a start as any.
            self.mixing.forget();
            self.publish(ranks, layout);
            return Ok(Round::Cut(Outcome::Paused));
        }
        Ok(Round::Whole { before })
    }

    fn split<'a>(&'a mut self, parts: &'a mut Parts) -> (&'a mut Passes, Field<'a>) {
        let field = Field {
            ranks: parts.ranks,
            operator: parts.operator,
            network: &parts.linear.network,
            data: parts.data,
            harmonics: parts.harmonics,
            products: &mut self.products,
            before: &self.amplitudes,
        };
        (self.passes.as_mut().expect("the wave is steep"), field)
    }
}
