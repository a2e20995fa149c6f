//! The cells of one harmonic: from a load to the waves that it emits, and from waves back to the solution.

use std::rc::Rc;

use stdg_forms::{Layout, Operator};
use stdg_linalg::Complex;
use stdg_physics::Period;
use stdg_tensor::{LANES, Pack};

use crate::bricks::{Bricks, ConstantBrick};
use crate::dense::Dense;
use crate::inverses::{Exchange, Inverses, Wanted};
use crate::load::{Load, Loads};
use crate::network::Network;

/// For each own cell, the waves that its load alone sends out. A cell without a load has none.
pub(crate) struct Emission(pub Vec<Vec<Complex>>);

impl Emission {
    /// The sum of the squares on this rank.
    pub fn squares(&self) -> f64 {
        self.0.iter().flatten().map(Complex::norm_sqr).sum()
    }
}

pub(crate) struct Harmonic {
    pub inverses: Rc<dyn Inverses>,
    /// The same, if they are those of bricks.
    bricks: Option<Rc<Bricks>>,
    /// The waves that come into each own cell, one cell after another.
    pub incoming: Vec<Complex>,
}

impl Harmonic {
    /// Inverts the cells. `data` is the load that does not come from other harmonics.
    pub fn new(
        operator: &Operator,
        network: &Network,
        (period, number): (&Period, usize),
        data: &Load,
        tolerance: f64,
    ) -> Self {
        let layout = &operator.layout;
        let bricks = Bricks::suit(layout.space.part.mesh(), &layout.space.forms.problem)
            .then(|| Rc::new(Bricks::new(layout, network, (period, number), tolerance)));
        let inverses: Rc<dyn Inverses> = if let Some(bricks) = &bricks {
            bricks.clone()
        } else {
            let is_coupled = |index: usize| period.harmonics > 1 && layout.model(&layout.batches[index]).is_nonlinear();
            Rc::new(Dense::new(operator, network, (period, number), |index| {
                is_coupled(index) || !data.0[index].is_empty()
            }))
        };
        Self { inverses, bricks, incoming: bytemuck::zeroed_vec(network.len_by_cell()) }
    }

    /// An own cell, if it is a brick of a constant medium.
    pub fn constant_brick(&self, cell: usize) -> Option<ConstantBrick<'_>> {
        self.bricks.as_ref()?.constant_brick(cell)
    }

    pub fn emission(&self, layout: &Layout, network: &Network, load: &dyn Loads) -> Emission {
        let mut emission = vec![Vec::new(); network.order.len()];
        let mut numbers = Vec::new();
        for (index, batch) in layout.batches.iter().enumerate() {
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let Some(load) = load.of_cell((index, lane), &mut numbers) else { continue };
                let silence = vec![Complex::ZERO; network.of_cell(cell).len()];
                emission[cell].clone_from(&silence);
                let wanted = Wanted::Outgoing(&mut emission[cell]);
                self.inverses.solve(network, cell, Exchange { incoming: &silence, load: Some(load), wanted });
            }
        }
        Emission(emission)
    }

    /// Writes the coefficients that the incoming waves and the `load` give.
    pub fn amplitude(&self, layout: &Layout, network: &Network, load: &dyn Loads, u: &mut [Pack]) {
        let mut numbers = Vec::new();
        let mut lanes: [Vec<Complex>; LANES] = Default::default();
        for (index, batch) in layout.batches.iter().enumerate() {
            let (real, imaginary) = u[batch.slab.clone()].split_at_mut(batch.instant.len());
            lanes.iter_mut().for_each(|lane| lane.resize(real.len(), Complex::ZERO));
            lanes[batch.used..].iter_mut().for_each(|lane| lane.fill(Complex::ZERO));
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let exchange = Exchange {
                    incoming: &self.incoming[network.of_cell(cell)],
                    load: load.of_cell((index, lane), &mut numbers),
                    wanted: Wanted::Amplitude(&mut lanes[lane]),
                };
                self.inverses.solve(network, cell, exchange);
            }
            for (i, (real, imaginary)) in real.iter_mut().zip(imaginary).enumerate() {
                *real = Pack::from_fn(|lane| lanes[lane][i].re);
                *imaginary = Pack::from_fn(|lane| lanes[lane][i].im);
            }
        }
    }
}
