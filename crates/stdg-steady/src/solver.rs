//! The solve of all harmonics.
//!
//! In linear media they are independent. Otherwise a *round* solves one after another, each under the load that the
//! latest values of the others put on it, and Anderson mixing combines the rounds.

use std::rc::Rc;
use std::time::Instant;

use bytemuck::zeroed_vec;
use stdg_comm::Group;
use stdg_forms::{DataError, Extent, Layout, Loader, Operator, TimeOperator};
use stdg_linalg::Complex;
use stdg_newton::Work;
use stdg_petsc::{Petsc, PetscError};
use stdg_physics::Period;
use stdg_tensor::Pack;

use crate::bricks::{Bricks, inner_fields};
use crate::harmonic::Harmonic;
use crate::linear::{Goal, Linear, Report, SteadyError, Watcher};
use crate::load::Load;
use crate::mixing::Mixing;
use crate::network::Network;
use crate::products::{Amplitudes, Products, Request};
use crate::size::Size;
use crate::stages::Stages;

/// A solve within a round reduces its residual by this factor.
const FORCING: f64 = 1e-2;
/// The rounds within which the change must halve.
const PATIENT_ROUNDS: u64 = 40;

/// How a call of [`Solver::solve`] ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// The tolerance is met.
    Converged,
    /// The watcher has asked for a pause. Another call goes on.
    Paused,
}

/// What a solve needs to go on, free of any partition: one own cell after another, for each harmonic in turn.
#[derive(Default)]
pub struct Stored {
    /// The waves that come into the cell.
    pub waves: Vec<Complex>,
    /// In nonlinear media, its coefficients.
    pub amplitudes: Vec<f64>,
}

/// What only coupled harmonics need.
struct Coupling {
    amplitudes: Amplitudes,
    products: Products,
    mixing: Mixing,
    rounds: u64,
    /// The change in the latest round.
    change: f64,
    /// The change when it last halved, and the round of that.
    best: (f64, u64),
}

/// Finds the steady state on one layout. All methods but those that only answer are collective.
pub struct Solver<'a> {
    ranks: &'a Group,
    operator: Operator,
    period: Period,
    tolerance: f64,
    linear: Linear<'a>,
    /// For each harmonic that is not zero.
    data: Vec<Load>,
    /// The same, once the solve has begun.
    harmonics: Vec<Harmonic>,
    coupling: Option<Coupling>,
    /// In linear media, the harmonics that have converged.
    solved: usize,
    gain: f64,
    occupancy: f64,
}

impl<'a> Solver<'a> {
    /// `layout` has the degree [`Degree::harmonic`](stdg_tensor::Degree::harmonic) in time.
    pub fn new(
        petsc: &'a Petsc,
        ranks: &'a Group,
        layout: Rc<Layout>,
        (period, size): (Period, Size),
        tolerance: f64,
    ) -> Result<Self, PetscError> {
        let forms = &layout.space.forms;
        let coupling = (forms.problem.is_nonlinear() && period.harmonics > 1).then(|| Coupling {
            amplitudes: Amplitudes::new(
                &layout,
                zeroed_vec(period.harmonics * layout.len(Extent::Slab)),
                period.harmonics,
            ),
            products: Products::new(&layout, period),
            mixing: Mixing::new(forms.dense, size.rounds_mixed()),
            rounds: 0,
            change: 1.0,
            best: (f64::INFINITY, 0),
        });
        let (stages, occupancy) = Stages::for_ranks(ranks, &layout.space, period.beam);
        let are_bricks = Bricks::suit(layout.space.part.mesh(), &forms.problem);
        let network =
            Network::new(
                &layout,
                &stages,
                |cell| if are_bricks { inner_fields(&layout.space, &period, cell) } else { 0 },
            );
        Ok(Self {
            occupancy,
            ranks,
            linear: Linear::new(petsc, ranks, network, size.with_cells(ranks, &layout.space, &period))?,
            operator: Operator::new(layout, TimeOperator::none(1.0 / period.angular(1))),
            period,
            tolerance,
            data: Vec::new(),
            harmonics: Vec::new(),
            coupling,
            solved: 0,
            gain: 0.0,
        })
    }

    /// Samples the data. This rank alone may fail.
    pub fn load(&mut self, loader: &mut Loader) -> Result<(), DataError> {
        let Period { harmonics, highest_in_data, .. } = self.period;
        let numbers = 1..=if self.coupling.is_some() { harmonics } else { harmonics.min(highest_in_data) };
        self.data = numbers
            .map(|number| Load::of_data(&self.operator, loader, &self.period, number))
            .collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Whether this rank has any data.
    pub fn is_driven(&self) -> bool {
        !self.data.iter().all(Load::is_zero)
    }

    /// The cells and their degrees.
    pub fn layout(&self) -> &Rc<Layout> {
        &self.operator.layout
    }

    /// What has been done on this rank.
    pub fn work(&self) -> Work {
        self.linear.work
    }

    /// The rounds over the harmonics so far.
    pub fn rounds(&self) -> u64 {
        self.coupling.as_ref().map_or(0, |coupling| coupling.rounds)
    }

    /// The largest ratio of the norms of a driven harmonic's waves and of those that its load emits.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The share of a sweep in which the mean rank has work, if every stage waits for the busiest.
    pub fn occupancy(&self) -> f64 {
        self.occupancy
    }

    /// Inverts the cells, unless that is done. Not collective.
    fn prepare(&mut self) {
        let start = Instant::now();
        for (index, data) in self.data.iter().enumerate().skip(self.harmonics.len()) {
            let harmonic = (&self.period, index + 1);
            self.harmonics.push(Harmonic::new(&self.operator, &self.linear.network, harmonic, data, self.tolerance));
        }
        self.linear.work.kernel_seconds += start.elapsed().as_secs_f64();
    }

    /// Goes on until the tolerance is met or the watcher asks for a pause.
    pub fn solve(&mut self, watcher: Watcher) -> Result<Outcome, SteadyError> {
        self.prepare();
        if self.coupling.is_some() { self.solve_coupled(watcher) } else { self.solve_apart(watcher) }
    }

    fn solve_apart(&mut self, watcher: Watcher) -> Result<Outcome, SteadyError> {
        let layout = &self.operator.layout;
        let emit = |(harmonic, data): (&Harmonic, &Load)| harmonic.emission(layout, &self.linear.network, data);
        let emissions: Vec<_> = self.harmonics.iter().zip(&self.data).map(emit).collect();
        let scale = self.ranks.sum([emissions.iter().map(|emission| emission.squares()).sum::<f64>()])[0].sqrt();
        for (index, emission) in emissions.iter().enumerate().skip(self.solved) {
            let goal = Goal { harmonic: index + 1, scale, residual: self.tolerance * scale, reduction: 0.0 };
            let reached = self.linear.solve(&mut self.harmonics[index], emission, goal, watcher);
            self.gain = self.gain.max(self.linear.norm_of_waves() / scale);
            if reached?.residual > self.tolerance * scale {
                return Ok(Outcome::Paused);
            }
            self.solved += 1;
        }
        Ok(Outcome::Converged)
    }

    fn solve_coupled(&mut self, watcher: Watcher) -> Result<Outcome, SteadyError> {
        loop {
            let Some(residual) = self.round(watcher)? else { return Ok(Outcome::Paused) };
            let layout = &self.operator.layout;
            let coupling = self.coupling.as_mut().expect("the harmonics are coupled");
            let Coupling { rounds, change, .. } = *coupling;
            tracing::debug!(rounds, change, sweeps = self.linear.work.sweeps);
            if change <= self.tolerance {
                return Ok(Outcome::Converged);
            }
            if change < coupling.best.0 / 2.0 {
                coupling.best = (change, rounds);
            }
            if !change.is_finite() || rounds - coupling.best.1 > PATIENT_ROUNDS {
                return Err(SteadyError::Unsettled { change: coupling.best.0, rounds });
            }
            if rounds == 1 {
                // The first round starts from nothing, which tells little about the way ahead.
                coupling.mixing.forget();
            } else {
                coupling.mixing.mix(self.ranks, &mut coupling.amplitudes.values, residual);
                (1..=self.period.harmonics).for_each(|number| coupling.amplitudes.publish(self.ranks, layout, number));
            }
            if !watcher(Report { residual: change, sweeps: self.linear.work.sweeps, is_at_rest: true }) {
                return Ok(Outcome::Paused);
            }
        }
    }

    /// Solves each harmonic once. Returns the weighted change, unless the watcher has asked for a pause.
    fn round(&mut self, watcher: Watcher) -> Result<Option<Vec<Pack>>, SteadyError> {
        let Self { ranks, operator, linear, .. } = self;
        let layout = &*operator.layout;
        let Coupling { amplitudes, products, rounds, change, .. } =
            self.coupling.as_mut().expect("the harmonics are coupled");
        let mut residual = amplitudes.values.clone();
        let mut scale = 0.0_f64;
        for (number, (harmonic, data)) in (1..).zip(self.harmonics.iter_mut().zip(&self.data)) {
            let start = Instant::now();
            let mut load = data.clone();
            products.subtract(
                Request { operator, amplitudes, harmonic: number, highest: self.period.harmonics },
                &mut load,
            );
            let emission = harmonic.emission(layout, &linear.network, &load);
            linear.work.kernel_seconds += start.elapsed().as_secs_f64();

            scale = scale.max(ranks.sum([emission.squares()])[0].sqrt());
            let enough = 0.1 * self.tolerance * scale / number as f64;
            let goal = Goal { harmonic: number, scale, residual: enough, reduction: FORCING };
            let mut within_round = |report: Report| watcher(Report { residual: *change, is_at_rest: false, ..report });
            let reached = linear.solve(harmonic, &emission, goal, &mut within_round)?;
            if number == 1 {
                self.gain = linear.norm_of_waves() / scale;
            }
            if reached.is_paused {
                return Ok(None);
            }
            let range = amplitudes.range(number);
            harmonic.amplitude(layout, &linear.network, &load, &mut amplitudes.values[range]);
            amplitudes.publish(ranks, layout, number);
        }

        let dense = layout.space.forms.dense;
        dense.subtract_from(&amplitudes.values, &mut residual);
        let mut size = amplitudes.values[amplitudes.range(1)].to_vec();
        weigh(layout, 1.0, &mut size);
        (1..=self.period.harmonics)
            .for_each(|number| weigh(layout, number as f64, &mut residual[amplitudes.range(number)]));
        let [changed, size] = ranks.sum([dense.squares(&residual).sum(), dense.squares(&size).sum()]);
        *change = if changed == 0.0 { 0.0 } else { (changed / size).sqrt() };
        *rounds += 1;
        Ok(Some(residual))
    }

    /// The coefficients of each harmonic, up to the last that is not zero. Not collective.
    pub fn into_harmonics(self) -> Vec<Vec<Pack>> {
        let layout = &self.operator.layout;
        let network = self.linear.into_network();
        if let Some(Coupling { amplitudes, mixing, .. }) = self.coupling {
            drop((mixing, self.harmonics));
            return (1..=self.period.harmonics)
                .map(|number| amplitudes.values[amplitudes.range(number)].to_vec())
                .collect();
        }
        let mut all: Vec<Vec<Pack>> = self.data.iter().map(|_| zeroed_vec(layout.len(Extent::Slab))).collect();
        for ((harmonic, data), u) in self.harmonics.iter().zip(&self.data).zip(&mut all) {
            harmonic.amplitude(layout, &network, data, u);
        }
        all
    }

    /// The state of the solve. Not collective.
    pub fn store(&mut self) -> Stored {
        self.prepare();
        let layout = &self.operator.layout;
        let mut stored = Stored::default();
        for cell in 0..layout.space.part.owned() {
            for (number, harmonic) in (1..).zip(&self.harmonics) {
                stored.waves.extend(&harmonic.incoming[self.linear.network.of_cell(cell)]);
                if let Some(Coupling { amplitudes, .. }) = &self.coupling {
                    stored.amplitudes.extend(layout.coefficients(
                        Extent::Slab,
                        &amplitudes.values[amplitudes.range(number)],
                        cell,
                    ));
                }
            }
        }
        stored
    }

    /// The lengths of the waves and of the amplitudes in what [`Self::store`] gives. Not collective.
    pub fn stored_lengths(&self) -> [usize; 2] {
        let amplitudes = if self.coupling.is_some() { self.operator.layout.unknowns() as usize } else { 0 };
        [self.linear.network.len_by_cell(), amplitudes].map(|length| length * self.data.len())
    }

    /// Takes up what [`Self::store`] gave, on any number of ranks.
    pub fn restore(&mut self, stored: &Stored) {
        self.prepare();
        let layout = &self.operator.layout;
        let mut waves = stored.waves.iter();
        let mut numbers = stored.amplitudes.iter();
        for cell in 0..layout.space.part.owned() {
            for (number, harmonic) in (1..).zip(&mut self.harmonics) {
                harmonic.incoming[self.linear.network.of_cell(cell)]
                    .iter_mut()
                    .zip(&mut waves)
                    .for_each(|(to, from)| *to = *from);
                if let Some(Coupling { amplitudes, .. }) = &mut self.coupling {
                    let range = amplitudes.range(number);
                    let (packs, lane) = layout.place(Extent::Slab, cell);
                    amplitudes.values[range][packs]
                        .iter_mut()
                        .zip(&mut numbers)
                        .for_each(|(to, from)| to.0[lane] = *from);
                }
            }
        }
        if let Some(coupling) = &mut self.coupling {
            (1..=self.period.harmonics).for_each(|number| coupling.amplitudes.publish(self.ranks, layout, number));
        }
    }
}

/// Multiplies a harmonic by `factor` and by the weights with which its plain norm is the root of its energy.
fn weigh(layout: &Layout, factor: f64, u: &mut [Pack]) {
    for batch in &layout.batches {
        let energy = layout.weights(batch).energy.map(|weight| weight * factor);
        let fields = u[batch.slab.clone()].chunks_mut(batch.degree.space_modes(layout.dimension()));
        for (field, packs) in fields.enumerate() {
            let weight = energy[(field % (layout.dimension() + 1)).min(1)];
            packs.iter_mut().for_each(|pack| *pack = *pack * weight);
        }
    }
}
