//! Sweeps that pass waves from brick to brick, until none has much left to take in.
//!
//! A sweep skips the bricks whose own residual is small enough (Southwell, *Relaxation Methods in Theoretical Physics*,
//! 1946). A cell *sleeps*, with no memory and no work, until a load or a wave that matters comes to it.

use std::rc::Rc;

use stdg_comm::Group;
use stdg_forms::Operator;
use stdg_mesh::Face;
use stdg_precond::TimeBasis;
use stdg_rows::Write;
use stdg_tensor::{LANES, Pack};

use crate::brick::Brick;
use crate::guess::{OF_CORRECTION, Sets};
use crate::inverse::Blocks;
use crate::kernels::{ForKernels, Kernels};
use crate::ports::{Port, Receiver, arrivals, ports};
use crate::rows::Extents;
use crate::store::Store;

/// The norm that a load is scaled to. Then the squares of the largest and of the least numbers fit single precision.
const NORM: f64 = 1e6;
/// This share of the square of the tolerance is dealt out evenly among the cells, and the rest by their loads. So a weak
/// wave is solved about as well as a strong one.
const EVEN_SHARE: f64 = 0.1;
/// A cell sleeps through what has less than this share of its even part.
const UNNOTICED: f64 = 1e-3;
/// The sweeps also end once the cells together are within this share of the square of the tolerance.
const FAR_WITHIN: f64 = 0.03;
/// A step of the scattered load costs three sendings. So it waits until the unseen remainder is this share of the
/// unseen waves.
const SCATTER_FROM: f64 = 0.03;
/// More sweeps mean that they do not converge.
const MOST_SWEEPS: u64 = 1000;

/// What one solve is for.
#[derive(Clone, Copy)]
pub(crate) struct Task {
    /// A slab starts from a guess and has its nonlinear terms. A correction has neither, and is added to the solution.
    pub is_correction: bool,
    /// About the norm of the load.
    pub norm: f64,
    /// The residual to reach, over the norm of the load.
    pub tolerance: f64,
    /// The norm of the residual that the slab may have in the end.
    pub target: f64,
}

/// Norms over all ranks.
pub(crate) struct Solved {
    pub load: f64,
    pub nonlinear_terms: f64,
}

/// The sweeps have not converged.
pub(crate) struct Diverged;

/// What holds throughout one solve.
#[derive(Clone, Copy)]
struct Constants {
    /// That of the incoming waves.
    set: usize,
    /// What the number 1 stands for.
    unit: f64,
    has_nonlinear_terms: bool,
    /// The square of what wakes a cell.
    noticed: f64,
}

pub(crate) struct Network<'a> {
    ranks: &'a Group,
    operator: Rc<Operator>,
    extents: Extents,
    kernels: Box<dyn Kernels>,
    blocks: Blocks,
    ports: Vec<[Port; 6]>,
    /// For each turn, unless its cell sleeps.
    bricks: Vec<Option<Brick>>,
    /// The turns of the others.
    awake: Vec<usize>,
    store: Store,
    sets: Sets,
    /// The waves that go across each border, and those that come.
    letters: [Vec<Vec<Pack>>; 2],
    /// Where those that come belong.
    arrivals: Rc<[Vec<(usize, Face)>]>,
    /// The fields of the cells of a batch.
    of_batch: Vec<Pack>,
    /// The waves that leave one cell.
    outgoing: Vec<Pack>,
    /// Room for the wave on one face of a cell that sleeps.
    at_rest: Vec<Pack>,
    /// So far.
    pub sweeps: u64,
}

impl<'a> Network<'a> {
    pub fn new(ranks: &'a Group, operator: Rc<Operator>, extents: Extents, time: &TimeBasis) -> Self {
        let space = &operator.layout.space;
        let turns = LANES * operator.layout.batches.len();
        // A block (a, b; −b, a) multiplies the complex number of its two modes by a − ib.
        let eigenvalues = time.eigenvalues.iter().map(|value| value.conj()).collect();
        let letters: Vec<_> = space
            .part
            .borders()
            .iter()
            .map(|border| vec![Pack::ZERO; border.send.len() * extents.pairs * extents.face])
            .collect();
        Self {
            ranks,
            extents,
            kernels: space.forms.simd.dispatch(ForKernels {
                forms: &space.forms,
                extents,
                time_bases: time.into_and_back,
            }),
            blocks: Blocks::new(&operator, eigenvalues),
            ports: ports(&operator),
            bricks: (0..turns).map(|_| None).collect(),
            store: Store::new(extents, turns),
            at_rest: vec![Pack::ZERO; extents.pairs * extents.face],
            awake: Vec::new(),
            sets: Sets::default(),
            letters: [letters.clone(), letters],
            arrivals: arrivals(&operator.layout).into(),
            of_batch: vec![Pack::ZERO; LANES * extents.pairs * extents.fields()],
            outgoing: vec![Pack::ZERO; extents.pairs * extents.faces()],
            sweeps: 0,
            operator,
        }
    }

    /// Collective. Solves for `u`. `load` fills the rows of the batch with a number.
    pub fn solve(
        &mut self,
        task: Task,
        load: impl FnMut(usize, &mut Vec<Pack>),
        u: &mut [Pack],
    ) -> Result<Solved, Diverged> {
        let cells = self.operator.layout.space.part.mesh().cells() as f64;
        let unit = task.norm / NORM;
        let constants = Constants {
            set: self.guess(task.is_correction, unit),
            unit,
            has_nonlinear_terms: !task.is_correction,
            noticed: UNNOTICED * EVEN_SHARE * (task.target / unit).powi(2) / cells,
        };
        let [load] = self.ranks.sum([self.first_sweep(constants, load)]);
        let tolerance = task.tolerance.powi(2);
        let allowed = |brick: &Brick| tolerance * ((1.0 - EVEN_SHARE) * brick.load + EVEN_SHARE * load / cells);
        for sweep in 1.. {
            self.sweeps += 1;
            self.exchange(constants);
            let [mut unseen, mut unsettled, mut nonlinear_terms] = [0.0; 3];
            for brick in self.awake.iter().filter_map(|&turn| self.bricks[turn].as_ref()) {
                // A remainder that has not been found yet counts as the whole load.
                let own = (brick.unseen_waves + brick.unseen_remainder).min(load);
                unseen += if brick.unseen_waves.is_nan() { f64::NAN } else { own };
                unsettled += f64::from(own > allowed(brick));
                nonlinear_terms += brick.nonlinear_terms;
            }
            let [unseen, unsettled, nonlinear_terms] = self.ranks.sum([unseen, unsettled, nonlinear_terms]);
            tracing::trace!(sweep, residual = (unseen / load).sqrt(), unsettled, awake = self.awake.len());
            if !unseen.is_finite() || sweep == MOST_SWEEPS {
                break;
            } else if unsettled == 0.0 || unseen <= FAR_WITHIN * tolerance * load {
                self.finish(constants, if task.is_correction { Write::Add } else { Write::Replace }, u);
                return Ok(Solved { load: load.sqrt() * unit, nonlinear_terms: nonlinear_terms.sqrt() * unit });
            }
            self.sweep(constants, allowed);
        }
        Err(Diverged)
    }

    /// Chooses the set of a solve, and fills in the waves that lag.
    fn guess(&mut self, is_correction: bool, unit: f64) -> usize {
        let Extents { pairs, face, .. } = self.extents;
        let rows = pairs * self.extents.faces();
        let sample = |set: usize, place: f64| {
            let place = place * self.awake.len() as f64;
            self.store.waves[set][self.awake[place as usize] * rows + (place.fract() * rows as f64) as usize]
        };
        let dense = self.operator.layout.space.forms.dense;
        let (set, weights) = if is_correction {
            (OF_CORRECTION, Vec::new())
        } else {
            self.sets.next(dense, unit, self.awake.len(), sample)
        };
        let mut guess = std::mem::take(&mut self.store.waves[set]);
        let terms: Vec<_> = weights.into_iter().map(|(weight, set)| (weight, &self.store.waves[set][..])).collect();
        for (turn, ports) in self.ports.iter().enumerate().filter(|&(turn, _)| self.bricks[turn].is_some()) {
            for pair in (turn * rows..(turn + 1) * rows).step_by(self.extents.faces()) {
                for (index, _) in ports.iter().enumerate().filter(|(_, port)| port.lags) {
                    self.kernels.combine(&terms, pair + index * face..pair + (index + 1) * face, &mut guess);
                }
            }
        }
        self.store.waves[set] = guess;
        set
    }

    /// Gives each cell its load, and sends its waves. Returns the sum of the squares of the loads.
    fn first_sweep(&mut self, constants: Constants, mut load: impl FnMut(usize, &mut Vec<Pack>)) -> f64 {
        let layout = self.operator.layout.clone();
        let rows = self.extents.pairs * self.extents.fields();
        let mut of_batch = std::mem::take(&mut self.of_batch);
        let mut residuals = Vec::new();
        let mut total = 0.0;
        // Its square may overflow.
        let scale = constants.unit.recip();
        for (index, batch) in layout.reached() {
            load(index, &mut residuals);
            let sizes = layout.space.forms.dense.squares(&residuals) * scale * scale;
            total += sizes.sum();
            let turns = index * LANES..index * LANES + batch.used;
            turns
                .clone()
                .zip(sizes.0)
                .filter(|(_, size)| *size > constants.noticed)
                .for_each(|(turn, _)| self.wake(turn));
            if self.bricks[turns.clone()].iter().all(Option::is_none) {
                continue;
            }
            self.kernels.split(scale, &residuals, &mut of_batch);
            for ((turn, size), load) in turns.zip(sizes.0).zip(of_batch.chunks_mut(rows)) {
                let Some(brick) = &mut self.bricks[turn] else { continue };
                brick.take_load(&mut *self.kernels, &mut self.store.share(turn, constants.set), load, size);
                self.send(constants, turn);
            }
        }
        self.of_batch = of_batch;
        total
    }

    /// Goes through the bricks that have more to take in than is `allowed`.
    fn sweep(&mut self, constants: Constants, allowed: impl Fn(&Brick) -> f64) {
        for turn in 0..self.bricks.len() {
            let Some(brick) = &mut self.bricks[turn] else { continue };
            if brick.unseen_waves + brick.unseen_remainder <= allowed(brick) {
                continue;
            }
            if brick.remainder_after_sending() > (allowed(brick) / 2.0).max(SCATTER_FROM * brick.unseen_waves) {
                let spare = &mut self.of_batch[..self.extents.pairs * self.extents.fields()];
                let unit = constants.has_nonlinear_terms.then_some(constants.unit);
                brick.scatter(&mut *self.kernels, &mut self.store.share(turn, constants.set), unit, spare);
            }
            self.send(constants, turn);
        }
    }

    fn wake(&mut self, turn: usize) {
        if self.bricks[turn].is_none() {
            let cell = self.operator.layout.batches[turn / LANES].cells[turn % LANES];
            self.bricks[turn] =
                Some(Brick::new(&self.operator, self.extents, cell, self.blocks.of(&self.operator, cell)));
            self.awake.push(turn);
        }
    }

    /// Passes on the waves of a cell that is awake.
    fn send(&mut self, constants: Constants, turn: usize) {
        let Some(brick) = &mut self.bricks[turn] else { return };
        let Extents { dimension, pairs, face: rows, .. } = self.extents;
        let mut outgoing = std::mem::take(&mut self.outgoing);
        brick.send(&mut *self.kernels, &self.store.share(turn, constants.set), &mut outgoing);
        for face in Face::all(dimension) {
            let wave = (&outgoing[face.index() * rows..], self.extents.faces());
            match self.ports[turn][face.index()].receiver {
                Receiver::None => (),
                Receiver::Cell(other) => self.deliver(constants, other as usize, face.opposite(), wave),
                Receiver::Border { border, place } => {
                    let letter = &mut self.letters[0][border as usize][place as usize * pairs * rows..];
                    self.kernels.replace_wave(wave, (letter, rows));
                }
            }
        }
        self.outgoing = outgoing;
    }

    /// Gives an own cell the wave that comes in through one face.
    fn deliver(&mut self, constants: Constants, turn: usize, face: Face, wave: (&[Pack], usize)) {
        let rows = self.extents.face;
        let gain = f64::from(self.ports[turn][face.index()].gain);
        if self.bricks[turn].is_none() {
            self.at_rest.fill(Pack::ZERO);
            let size = gain * self.kernels.replace_wave(wave, (&mut self.at_rest, rows));
            if size > 0.0 {
                self.operator.layout.reach(turn / LANES);
            }
            if size > constants.noticed {
                self.wake(turn);
            }
        }
        let Some(brick) = &mut self.bricks[turn] else { return };
        let slot = &mut self.store.share(turn, constants.set).incoming[face.index() * rows..];
        brick.unseen_waves += gain * self.kernels.replace_wave(wave, (slot, self.extents.faces()));
    }

    /// Delivers the waves of other ranks.
    fn exchange(&mut self, constants: Constants) {
        let mut received = std::mem::take(&mut self.letters[1]);
        self.ranks.exchange_at(&self.operator.layout.space.part, &self.letters[0], &mut received);
        for (arrivals, letter) in self.arrivals.clone().iter().zip(&received) {
            for (&(turn, face), wave) in arrivals.iter().zip(letter.chunks(self.extents.pairs * self.extents.face)) {
                self.deliver(constants, turn, face, (wave, self.extents.face));
            }
        }
        self.letters[1] = received;
    }

    /// Writes the solution of the bricks.
    fn finish(&mut self, constants: Constants, write: Write, u: &mut [Pack]) {
        let layout = &self.operator.layout;
        let rows = self.extents.pairs * self.extents.fields();
        for (index, batch) in layout.reached() {
            let turns = index * LANES..(index + 1) * LANES;
            if self.bricks[turns.clone()].iter().all(Option::is_none) {
                continue;
            }
            for (turn, solution) in turns.zip(self.of_batch.chunks_mut(rows)) {
                match &self.bricks[turn] {
                    Some(brick) => brick.solve(&mut *self.kernels, &self.store.share(turn, constants.set), solution),
                    None => solution.fill(Pack::ZERO),
                }
            }
            let weights = layout.weights(batch).inverse_energy.map(|weight| weight * constants.unit);
            self.kernels.join(&weights, &self.of_batch, &mut u[batch.slab.clone()], write);
        }
    }
}
