//! The solve of all harmonics. In linear media they are independent; otherwise `coupling.rs` iterates over them.

use std::rc::Rc;

use bytemuck::zeroed_vec;
use stdg_comm::Group;
use stdg_forms::{DataError, Extent, Layout, Loader, Operator, TimeOperator};
use stdg_linalg::Complex;
use stdg_newton::Work;
use stdg_petsc::{Petsc, PetscError};
use stdg_physics::Period;
use stdg_tensor::Pack;

use crate::bricks::{Bricks, inner_fields};
use crate::coupling::{Approach, Coupling, Parts};
use crate::harmonic::Harmonic;
use crate::linear::{Goal, Linear, Outcome, SteadyError, Watcher};
use crate::load::Load;
use crate::network::Network;
use crate::size::Size;
use crate::stages::Stages;

/// What a solve needs to go on, free of any partition: one own cell after another, for each harmonic in turn.
#[derive(Default)]
pub struct Stored {
    /// The waves that come into the cell.
    pub waves: Vec<Complex>,
    /// In nonlinear media, its coefficients.
    pub amplitudes: Vec<f64>,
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
        (approach, tolerance): (Approach, f64),
    ) -> Result<Self, PetscError> {
        let operator = Operator::new(layout, TimeOperator::none(1.0 / period.angular(1)));
        let layout = &*operator.layout;
        let forms = &layout.space.forms;
        let (stages, occupancy) = Stages::for_ranks(ranks, &layout.space, period.beam);
        let are_bricks = Bricks::suit(layout.space.part.mesh(), &forms.problem);
        let network =
            Network::new(
                layout,
                &stages,
                |cell| if are_bricks { inner_fields(&layout.space, &period, cell) } else { 0 },
            );
        let linear = Linear::new(petsc, ranks, network, size.with_cells(ranks, &layout.space, &period))?;
        let coupling = (forms.problem.is_nonlinear() && period.harmonics > 1)
            .then(|| Coupling::new(ranks, (&operator, &linear), (period, size), approach, tolerance));
        Ok(Self {
            occupancy,
            ranks,
            linear,
            operator,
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
        self.coupling.as_ref().map_or(self.gain, |coupling| coupling.gain)
    }

    /// The share of a sweep in which the mean rank has work, if every stage waits for the busiest.
    pub fn occupancy(&self) -> f64 {
        self.occupancy
    }

    /// Inverts the cells, unless that is done. Not collective.
    fn prepare(&mut self) {
        self.linear.prepare(&self.operator, (&self.period, self.tolerance), &self.data, &mut self.harmonics);
    }

    /// Goes on until the tolerance is met or the watcher asks for a pause.
    pub fn solve(&mut self, watcher: Watcher) -> Result<Outcome, SteadyError> {
        let Self { ranks, operator, linear, data, harmonics, coupling, .. } = self;
        let Some(coupling) = coupling else { return self.solve_apart(watcher) };
        coupling.solve(&mut Parts { ranks, operator, linear, data, harmonics }, watcher)
    }

    fn solve_apart(&mut self, watcher: Watcher) -> Result<Outcome, SteadyError> {
        self.prepare();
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

    /// The coefficients of each harmonic, up to the last that is not zero. Not collective.
    pub fn into_harmonics(self) -> Vec<Vec<Pack>> {
        let layout = &self.operator.layout;
        let network = self.linear.into_network();
        if let Some(amplitudes) = self.coupling.map(|coupling| coupling.amplitudes) {
            return amplitudes.values;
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
                    stored.amplitudes.extend(layout.coefficients(Extent::Slab, &amplitudes.values[number - 1], cell));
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
                    let (packs, lane) = layout.place(Extent::Slab, cell);
                    amplitudes.values[number - 1][packs]
                        .iter_mut()
                        .zip(&mut numbers)
                        .for_each(|(to, from)| to.0[lane] = *from);
                }
            }
        }
        if let Some(coupling) = &mut self.coupling {
            coupling.restore(self.ranks, layout);
        }
    }
}
