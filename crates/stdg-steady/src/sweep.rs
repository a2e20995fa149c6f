//! Sweeps over all ranks: the exact one with a load, and the fast one G without.

use stdg_comm::Group;
use stdg_linalg::Complex;

use crate::harmonic::{Emission, Harmonic};
use crate::inverses::{Exchange, Inverses, Towards, Wanted};
use crate::network::{Network, Slot};
use crate::row::Row;

/// Added to all that enters a fast sweep, whose norm is about 1. Ahead of a wave it keeps the numbers from fading into
/// subnormal ones, which are slow on some machines.
const NOISE: f64 = 1e-20;

/// Collective. One sweep of `waves` in double precision. It records in `harmonic` what comes into each cell.
pub(crate) fn exact(
    ranks: &Group,
    network: &Network,
    harmonic: &mut Harmonic,
    emission: &Emission,
    waves: &mut [Complex],
) {
    let mut outgoing = Vec::new();
    for stage in &network.stages {
        for &cell in &network.order[stage.turns.clone()] {
            let incoming = &mut harmonic.incoming[network.of_cell(cell)];
            network.take(cell, waves, incoming);
            outgoing.clear();
            outgoing.resize(incoming.len(), Complex::ZERO);
            if incoming.iter().any(|wave| *wave != Complex::ZERO) {
                let wanted = Wanted::Outgoing(&mut outgoing);
                harmonic.inverses.solve(network, cell, Exchange { incoming, load: None, wanted });
            }
            outgoing.iter_mut().zip(&emission.0[cell]).for_each(|(wave, emitted)| *wave += emitted);
            network.put(cell, &outgoing, waves);
        }
        network.hand_over(ranks, stage, waves, Slot::entries);
    }
    network.clear_copies(waves);
}

/// Waves in the form that fast sweeps work on.
pub(crate) struct Rows(Vec<Row>);

impl Rows {
    pub fn new(network: &Network) -> Self {
        Self(vec![Row::default(); network.rows()])
    }

    pub fn read(&mut self, network: &Network, inverses: &dyn Inverses, waves: &[Complex]) {
        for slot in &network.slots {
            for (row, numbers) in
                self.0[slot.rows()].iter_mut().zip(waves[slot.entries()].chunks_exact(slot.modes.into()))
            {
                *row = Row::new(numbers.iter().map(|number| number + Complex::new(NOISE, NOISE)));
            }
        }
        inverses.change_basis(&mut self.0, Towards::Sweeps);
    }

    /// Calls `write(index, wave)` for each entry of a vector of waves. The rows are of no more use afterwards.
    pub fn write(&mut self, network: &Network, inverses: &dyn Inverses, mut write: impl FnMut(usize, Complex)) {
        inverses.change_basis(&mut self.0, Towards::Legendre);
        for slot in &network.slots {
            let modes = usize::from(slot.modes);
            for (row, start) in self.0[slot.rows()].iter().zip(slot.entries().step_by(modes)) {
                (0..modes)
                    .for_each(|lane| write(start + lane, if slot.is_copy { Complex::ZERO } else { row.get(lane) }));
            }
        }
    }

    /// Collective. Applies G.
    pub fn sweep(&mut self, ranks: &Group, network: &Network, inverses: &dyn Inverses) {
        for stage in &network.stages {
            inverses.pass_on(network, stage.turns.clone(), &mut self.0);
            network.hand_over(ranks, stage, &mut self.0, Slot::rows);
        }
    }

    /// Collective. Applies 1 + G + … + G^(`terms` − 1).
    pub fn sum_powers(&mut self, ranks: &Group, network: &Network, inverses: &dyn Inverses, terms: usize) {
        let first = self.0.clone();
        for _ in 1..terms {
            self.sweep(ranks, network, inverses);
            let numbers = bytemuck::cast_slice_mut::<_, f32>(&mut self.0).iter_mut();
            numbers.zip(bytemuck::cast_slice::<_, f32>(&first)).for_each(|(sum, first)| *sum += first);
        }
    }
}
