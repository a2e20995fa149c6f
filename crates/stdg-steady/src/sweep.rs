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

/// The ω of the relaxed sweep R = ωG + 1 − ω.
///
/// Waves that do not propagate go to and fro between two cells without loss, so G has eigenvalues all around the unit
/// circle. Its powers would turn many of them close to 1, which costs GMRES five times the sweeps. R damps them.
const RELAXATION: f32 = 0.8;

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
pub(crate) struct Rows {
    pub rows: Vec<Row>,
    /// The same before the latest sweep.
    before: Vec<Row>,
    /// The first term of a sum.
    first: Vec<Row>,
}

impl Rows {
    pub fn new(network: &Network) -> Self {
        Self { rows: vec![Row::default(); network.rows()], before: Vec::new(), first: Vec::new() }
    }

    pub fn read(&mut self, network: &Network, inverses: &dyn Inverses, waves: &[Complex]) {
        for slot in &network.slots {
            for (row, numbers) in
                self.rows[slot.rows()].iter_mut().zip(waves[slot.entries()].chunks_exact(slot.modes.into()))
            {
                *row = Row::new(numbers.iter().map(|number| number + Complex::new(NOISE, NOISE)));
            }
        }
        inverses.change_basis(&mut self.rows, Towards::Sweeps);
    }

    /// Calls `write(index, wave)` for each entry of a vector of waves. The rows are of no more use afterwards.
    pub fn write(&mut self, network: &Network, inverses: &dyn Inverses, mut write: impl FnMut(usize, Complex)) {
        inverses.change_basis(&mut self.rows, Towards::Legendre);
        for slot in &network.slots {
            let modes = usize::from(slot.modes);
            for (row, start) in self.rows[slot.rows()].iter().zip(slot.entries().step_by(modes)) {
                (0..modes)
                    .for_each(|lane| write(start + lane, if slot.is_copy { Complex::ZERO } else { row.get(lane) }));
            }
        }
    }

    /// Collective. Applies R^`power`.
    pub fn relax(&mut self, ranks: &Group, network: &Network, inverses: &dyn Inverses, power: usize) {
        self.before.clone_from(&self.rows);
        for _ in 0..power {
            self.sweep(ranks, network, inverses);
            for (new, old) in numbers(&mut self.rows).iter_mut().zip(numbers(&mut self.before)) {
                *new = RELAXATION * *new + (1.0 - RELAXATION) * *old;
                *old = *new;
            }
        }
    }

    /// Collective. Applies ω (1 + R + … + R^(`power` − 1)), which is (1 − G)⁻¹ (1 − R^`power`).
    pub fn sum_powers(&mut self, ranks: &Group, network: &Network, inverses: &dyn Inverses, power: usize) {
        numbers(&mut self.rows).iter_mut().for_each(|number| *number *= RELAXATION);
        self.before.clone_from(&self.rows);
        self.first.clone_from(&self.rows);
        for _ in 1..power {
            self.sweep(ranks, network, inverses);
            let olds = numbers(&mut self.before).iter_mut().zip(numbers(&mut self.first));
            for (new, (old, first)) in numbers(&mut self.rows).iter_mut().zip(olds) {
                *new = RELAXATION * *new + (1.0 - RELAXATION) * *old + *first;
                *old = *new;
            }
        }
    }

    /// Collective. Applies G.
    fn sweep(&mut self, ranks: &Group, network: &Network, inverses: &dyn Inverses) {
        for stage in &network.stages {
            inverses.pass_on(network, stage.turns.clone(), &mut self.rows);
            network.hand_over(ranks, stage, &mut self.rows, Slot::rows);
        }
    }
}

fn numbers(rows: &mut [Row]) -> &mut [f32] {
    bytemuck::cast_slice_mut(rows)
}
