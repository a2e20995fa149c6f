//! A round for steep waves: a *pass* along the beam, which solves one slice after another with its nonlinear terms.
//!
//! Over a shock distance, harmonic n turns by n radians more or less as the pressure changes. Solving for the harmonics
//! under a frozen load therefore diverges, unless the load is frozen over a short way only.
//!
//! A slice takes the waves from ahead as they are. So each pass starts from the exact linear solves under the load of
//! the last one, which bring the echoes up to date, and only its change is one-way.

use stdg_comm::Group;
use stdg_forms::{Layout, Operator, Space};
use stdg_linalg::Complex;
use stdg_physics::Period;
use stdg_tensor::Pack;

use crate::amplitudes::{Amplitudes, pressure_squares, weigh};
use crate::harmonic::Harmonic;
use crate::inverses::{Exchange, Wanted};
use crate::load::{Load, lane_of};
use crate::mixing::Mixing;
use crate::network::Network;
use crate::products::{Harmonics, Products, Request};
use crate::slices::{Routes, Slice, cut};
use crate::stiffness::{Crossing, Shortening};

// These are tuned on the bowls of `docs/shocks.md`. They change a result only within the tolerance.
/// A slice's iteration reduces its change by this factor.
const REDUCTION: f64 = 0.03;
/// The earlier iterations that Anderson mixing combines.
const MIXED: usize = 12;
/// A slice that needs more iterations is left to the next pass.
const MOST_ITERATIONS: usize = 80;
/// The sweeps through a slice in each iteration. What they leave undone damps the change of a pass in every slice, so
/// with 2 a long beam needs twice the passes.
const SWEEPS: usize = 6;

/// What a pass works on.
pub(crate) struct Field<'a> {
    pub ranks: &'a Group,
    pub operator: &'a Operator,
    pub network: &'a Network,
    pub data: &'a [Load],
    pub harmonics: &'a mut [Harmonic],
    pub products: &'a mut Products,
    /// The state before the pass.
    pub before: &'a Amplitudes,
}

pub(crate) struct Passes {
    period: Period,
    captures_shocks: bool,
    slices: Vec<Slice>,
    routes: Routes,
    shortening: Shortening,
    /// A pressure below this is left out of the nonlinear terms.
    pub negligible: f64,
    /// Of all slices so far.
    pub iterations: u64,
}

/// The coefficients or the loads of a slice: its batches, each with one harmonic after another.
#[derive(Clone)]
struct Packed {
    packs: Vec<Pack>,
    /// Where each batch starts, and where the last one ends.
    starts: Vec<usize>,
}

impl Packed {
    fn zeros(layout: &Layout, slice: &Slice, harmonics: usize) -> Self {
        let mut starts = vec![0];
        for (place, &index) in slice.batches.iter().enumerate() {
            starts.push(starts[place] + harmonics * layout.batches[index].slab.len());
        }
        Self { packs: vec![Pack::ZERO; starts[slice.batches.len()]], starts }
    }

    /// Times the weights of the energy's norm.
    fn weighted(mut self, layout: &Layout, slice: &Slice) -> Vec<Pack> {
        for (place, batch) in slice.batches.iter().map(|&index| &layout.batches[index]).enumerate() {
            self.batch_mut(place).chunks_mut(batch.slab.len()).for_each(|u| weigh(layout, batch, 1.0, u));
        }
        self.packs
    }

    fn batch(&self, place: usize) -> &[Pack] {
        &self.packs[self.starts[place]..self.starts[place + 1]]
    }

    fn batch_mut(&mut self, place: usize) -> &mut [Pack] {
        &mut self.packs[self.starts[place]..self.starts[place + 1]]
    }
}

impl Passes {
    /// Collective.
    pub fn new(ranks: &Group, layout: &Layout, network: &Network, period: Period, captures_shocks: bool) -> Self {
        let (slices, routes) = cut(ranks, layout, network, period.beam, period.harmonics);
        Self {
            period,
            captures_shocks,
            slices,
            routes,
            shortening: Shortening::default(),
            negligible: 0.0,
            iterations: 0,
        }
    }

    pub fn slices(&self) -> usize {
        self.slices.len()
    }

    /// The nonlinear terms of a batch with these `values`, unless it has none.
    fn request<'a, 'b>(
        &self,
        operator: &'a Operator,
        index: usize,
        values: impl Fn(usize) -> &'b [Pack],
    ) -> Option<Request<'a>> {
        let layout = &operator.layout;
        let batch = &layout.batches[index];
        let matters = |&number: &usize| {
            let squares = pressure_squares(layout, batch, values(number));
            squares.0.iter().any(|square| square.sqrt() * number as f64 > self.negligible)
        };
        let highest = (1..=self.period.harmonics).rev().find(matters).filter(|_| layout.model(batch).is_nonlinear())?;
        Some(Request {
            operator,
            batch: index,
            harmonics: Harmonics::All { highest, captures_shocks: self.captures_shocks },
        })
    }

    /// Sets `load` to the data of a batch less the terms on its faces, for all harmonics.
    ///
    /// Those terms hold the jumps to the cells ahead, which a pass has yet to reach. So they stay as they were before it.
    fn frozen_load(&self, field: &mut Field, index: usize, load: &mut [Pack]) {
        let batch = &field.operator.layout.batches[index];
        for (data, load) in field.data.iter().zip(load.chunks_mut(batch.slab.len())) {
            load[..data.0[index].len()].copy_from_slice(&data.0[index]);
        }
        let values = |number: usize| &field.before.of(number).values[batch.slab.clone()];
        if let Some(request) = self.request(field.operator, index, values) {
            field.products.subtract_on_faces(request, field.before, load);
        }
    }

    /// The whole load on each harmonic before a pass.
    pub fn loads(&self, field: &mut Field) -> Vec<Load> {
        let batches = &field.operator.layout.batches;
        let mut loads = vec![Load(Vec::new()); self.period.harmonics];
        for (index, batch) in batches.iter().enumerate() {
            let mut all = vec![Pack::ZERO; loads.len() * batch.slab.len()];
            self.frozen_load(field, index, &mut all);
            let values = |number: usize| &field.before.of(number).values[batch.slab.clone()];
            if let Some(request) = self.request(field.operator, index, values) {
                field.products.subtract_in_cells(request, values, &mut all);
            }
            for (load, terms) in loads.iter_mut().zip(all.chunks(batch.slab.len())) {
                load.0.push(if terms.iter().all(|term| *term == Pack::ZERO) { Vec::new() } else { terms.to_vec() });
            }
        }
        loads
    }

    /// Collective. Solves slice `number` in `values`, until its change is `enough`. Returns the last change.
    pub fn solve_slice(&mut self, field: &mut Field, number: usize, values: &mut [Pack], enough: f64) -> f64 {
        let slice = std::mem::take(&mut self.slices[number]);
        let layout = &*field.operator.layout;
        let harmonics = self.period.harmonics;
        let batches = || slice.batches.iter().map(|&index| (index, &layout.batches[index])).enumerate();
        let [mut u, mut frozen] = [(); 2].map(|()| Packed::zeros(layout, &slice, harmonics));
        for (place, (index, batch)) in batches() {
            self.frozen_load(field, index, frozen.batch_mut(place));
            for (own, all) in
                u.batch_mut(place).chunks_mut(batch.slab.len()).zip(values.chunks(values.len() / harmonics))
            {
                own.copy_from_slice(&all[batch.slab.clone()]);
            }
        }

        let change = self.iterate(field, &slice, &frozen, &mut u, enough);
        let length = values.len() / harmonics;
        for (place, (_, batch)) in batches() {
            for (own, all) in u.batch(place).chunks(batch.slab.len()).zip(values.chunks_mut(length)) {
                all[batch.slab.clone()].copy_from_slice(own);
            }
        }
        self.slices[number] = slice;
        change
    }

    /// Collective. Iterates on the coefficients `u` of a slice. Returns the last change.
    fn iterate(&mut self, field: &mut Field, slice: &Slice, frozen: &Packed, u: &mut Packed, enough: f64) -> f64 {
        let layout = &*field.operator.layout;
        let dense = layout.space.forms.dense;
        let mut mixing = Mixing::new(dense, MIXED);
        let mut crossings = Vec::new();
        let mut target = enough;
        let mut iteration = 0;
        loop {
            let mut load = frozen.clone();
            for (place, &index) in slice.batches.iter().enumerate() {
                let length = layout.batches[index].slab.len();
                let of_harmonic = |number: usize| &u.batch(place)[(number - 1) * length..][..length];
                if let Some(request) = self.request(field.operator, index, of_harmonic) {
                    field.products.subtract_in_cells(request, of_harmonic, load.batch_mut(place));
                }
            }
            let mut step = u.clone();
            self.respond(field, slice, &load, u);
            dense.subtract_from(&u.packs, &mut step.packs);
            let residual = step.clone().weighted(layout, slice);
            let change = field.ranks.sum([dense.squares(&residual).sum()])[0].sqrt();
            iteration += 1;
            self.iterations += 1;
            if iteration == 1 {
                target = enough.max(REDUCTION * change);
                let crossing =
                    |&cell: &usize| Crossing::new(layout, &self.period, cell, u.batch(slice.place_of(layout, cell)));
                crossings = slice.cells.iter().map(crossing).collect();
            }
            if change <= target || !change.is_finite() || iteration == MOST_ITERATIONS {
                tracing::trace!(iteration, target, change, "a slice");
                return change;
            }
            // The first step takes up what has changed behind the slice, which tells little about the way ahead.
            if iteration == 1 {
                continue;
            }
            dense.add_scaled(&mut u.packs, -1.0, &step.packs);
            for (&cell, &crossing) in slice.cells.iter().zip(&crossings) {
                let batch = &layout.batches[layout.batch_of(cell).0];
                self.shortening.apply(batch, crossing, step.batch_mut(slice.place_of(layout, cell)));
            }
            dense.add_scaled(&mut u.packs, 1.0, &step.packs);
            mix(field, slice, &mut mixing, &mut u.packs, residual);
        }
    }

    /// Collective. Sweeps to and fro through a slice under this `load`, and writes the coefficients of its cells.
    fn respond(&mut self, field: &mut Field, slice: &Slice, load: &Packed, u: &mut Packed) {
        let layout = &*field.operator.layout;
        let network = field.network;
        let place = |cell: usize| {
            let (index, lane) = layout.batch_of(cell);
            (slice.place_of(layout, cell), lane, layout.batches[index].slab.len())
        };
        // Out of their lanes once, for all sweeps.
        let of_cell = |index: usize, cell: usize| {
            let (place, lane, length) = place(cell);
            let mut numbers = Vec::new();
            lane_of(&load.batch(place)[index * length..][..length], lane, &mut numbers).is_some().then_some(numbers)
        };
        let of_harmonic = |index: usize| slice.cells.iter().map(|&cell| of_cell(index, cell)).collect::<Vec<_>>();
        let loads: Vec<_> = (0..field.harmonics.len()).map(of_harmonic).collect();
        let faintest: Vec<_> =
            slice.cells.iter().map(|&cell| faintest_wave(&layout.space, cell, self.negligible)).collect();
        let solve = |(index, harmonic): (usize, &Harmonic), turn: usize, wanted: Wanted| {
            let cell = slice.cells[turn];
            let (incoming, load) = (&harmonic.incoming[network.of_cell(cell)], loads[index][turn].as_deref());
            let faint = faintest[turn] / (index + 1) as f64;
            // Most cells have few harmonics.
            if load.is_none() && incoming.iter().map(Complex::norm_sqr).sum::<f64>() <= faint * faint {
                let (Wanted::Outgoing(numbers) | Wanted::Amplitude(numbers)) = wanted;
                return numbers.fill(Complex::ZERO);
            }
            harmonic.inverses.solve(network, cell, Exchange { incoming, load, wanted });
        };
        let mut result = Vec::new();
        let mesh = layout.space.part.mesh();
        let sweeps = if mesh.is_box() && mesh.cells() as usize == self.slices.len() { 1 } else { SWEEPS };
        for sweep in (0..sweeps).rev() {
            for (index, harmonic) in field.harmonics.iter_mut().enumerate() {
                for step in 0..slice.cells.len() {
                    // The last sweep follows the beam.
                    let turn = if sweep % 2 == 0 { step } else { slice.cells.len() - 1 - step };
                    result.resize(network.of_cell(slice.cells[turn]).len(), Complex::ZERO);
                    solve((index, harmonic), turn, Wanted::Outgoing(&mut result));
                    self.routes.send((index, harmonic), slice.cells[turn], &result);
                }
            }
            self.routes.exchange(field.ranks, slice, field.harmonics);
        }
        for (index, harmonic) in field.harmonics.iter().enumerate() {
            for (turn, &cell) in slice.cells.iter().enumerate() {
                let (place, lane, length) = place(cell);
                result.resize(length / 2, Complex::ZERO);
                solve((index, harmonic), turn, Wanted::Amplitude(&mut result));
                let (real, imaginary) = u.batch_mut(place)[index * length..][..length].split_at_mut(length / 2);
                for ((real, imaginary), number) in real.iter_mut().zip(imaginary).zip(&result) {
                    real.0[lane] = number.re;
                    imaginary.0[lane] = number.im;
                }
            }
        }
    }
}

/// The norm of the waves that bring a cell a tenth of this `pressure`. With diffusion they have other units, and all count.
fn faintest_wave(space: &Space, cell: usize, pressure: f64) -> f64 {
    let area = space.measure(cell) / space.shapes[cell].size;
    if space.model(cell).is_lossy() { 0.0 } else { 0.1 * pressure * (2.0 * area / space.impedance(cell)).sqrt() }
}

/// Collective. Mixes the coefficients `u` of a slice. The waves between its cells are a part of its state too.
fn mix(field: &mut Field, slice: &Slice, mixing: &mut Mixing, u: &mut Vec<Pack>, residual: Vec<Pack>) {
    let ranges = || slice.cells.iter().map(|&cell| field.network.of_cell(cell));
    let coefficients = u.len();
    let waves = field.harmonics.len() * ranges().map(|range| range.len()).sum::<usize>();
    u.resize(coefficients + (waves * size_of::<Complex>()).div_ceil(size_of::<Pack>()), Pack::ZERO);
    let mut rest: &mut [Complex] = bytemuck::cast_slice_mut(&mut u[coefficients..]);
    for harmonic in &*field.harmonics {
        for range in ranges() {
            rest.split_off_mut(..range.len()).expect("there is room").copy_from_slice(&harmonic.incoming[range]);
        }
    }
    mixing.mix(field.ranks, u, residual);
    let mut rest: &[Complex] = bytemuck::cast_slice(&u[coefficients..]);
    for harmonic in &mut *field.harmonics {
        for range in ranges() {
            harmonic.incoming[range.clone()].copy_from_slice(rest.split_off(..range.len()).expect("there is room"));
        }
    }
    u.truncate(coefficients);
}
