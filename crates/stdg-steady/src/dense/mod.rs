//! The inverses of cells of any shape and medium, as dense matrices.

mod probe;

use std::marker::PhantomData;
use std::ops::Range;

use rustc_hash::FxHashMap;
use stdg_forms::reference::by_point;
use stdg_forms::{Operator, Sampler, Variation};
use stdg_linalg::{Complex, ComplexMat, Mat, complex_inverse, complex_product};
use stdg_mesh::{Face, dot};
use stdg_physics::{Mixture, Model, Period};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Phasor, Real, vectorized};

use self::probe::{Matrices, Probe};
use crate::bricks::design;
use crate::inverses::{Exchange, Inverses, Wanted};
use crate::network::Network;
use crate::row::Row;

/// What a cell makes of one kind of input.
struct Response {
    outgoing: ComplexMat,
    amplitude: ComplexMat,
}

/// The inverse of one cell, or of the equal cells of a box.
struct Inverse {
    to_waves: Response,
    /// Left out where no load can come, since it is by far the largest part.
    to_load: Option<Response>,
    /// `to_waves.outgoing` for the fast sweeps: for each row of the slots, a row for each incoming entry.
    fast: Vec<Row>,
}

pub(crate) struct Dense {
    inverses: Vec<Inverse>,
    /// An index for each own cell.
    inverse_of: Vec<usize>,
    multiplier: &'static dyn Multiplier,
}

/// What a harmonic adds to the operator in space of one cell.
struct Oscillation<'a> {
    model: &'a Model,
    compressibility: Complex,
    /// If the cell varies: the real and the imaginary part of its masses, in place of the model's.
    masses: Option<[Mat; 2]>,
    omega: f64,
    carrier: [f64; 3],
    /// κ·∇, if the medium has diffusion and the harmonic a carrier.
    slope: Option<&'a Mat>,
}

impl Oscillation<'_> {
    /// Adds inωM. A carrier turns ∇ into ∇ − iκ, which adds −iA·κ and D (2iκ·∇ + κ²).
    fn add_to(&self, block: &mut ComplexMat, dimension: usize) {
        let modes = block.nrows() / (dimension + 1);
        for (component, i) in (0..=dimension).flat_map(|c| (0..modes).map(move |i| (c, i))) {
            let row = component * modes + i;
            let mass = if component == 0 { self.compressibility } else { self.model.epsilon.into() };
            let diffusion = self.model.diffusion(component);
            block[(row, row)] += diffusion * dot(self.carrier, self.carrier);
            match &self.masses {
                Some([re, im]) => (component * modes..(component + 1) * modes).for_each(|j| {
                    block[(row, j)] += Complex::I * self.omega * Complex::new(re[(row, j)], im[(row, j)])
                }),
                None => block[(row, row)] += Complex::I * self.omega * mass,
            }
            if component > 0 {
                block[(row, i)].im -= self.carrier[component - 1];
                block[(i, row)].im -= self.carrier[component - 1];
            }
            if let Some(slope) = self.slope {
                (0..modes).for_each(|j| block[(row, component * modes + j)].im += 2.0 * diffusion * slope[(i, j)]);
            }
        }
    }
}

impl Inverse {
    fn new(
        matrices: Matrices,
        oscillation: Oscillation,
        dimension: usize,
        row_lengths: &[usize],
        takes_load: bool,
    ) -> Self {
        let [mut block, inflow, outflow] =
            [matrices.own, matrices.inflow, matrices.outflow].map(|m| m.mapv(Complex::from));
        oscillation.add_to(&mut block, dimension);
        let respond = |amplitude: ComplexMat| Response { outgoing: complex_product(&outflow, &amplitude), amplitude };

        // In SI units p and v differ by 10⁶, which would mislead the choice of pivots.
        let modes = block.nrows() / (dimension + 1);
        let scales = [0, 1].map(|component| oscillation.model.mass(component).sqrt().recip());
        let balance = |matrix: &mut ComplexMat| {
            matrix
                .indexed_iter_mut()
                .for_each(|((i, j), x)| *x *= scales[usize::from(i >= modes)] * scales[usize::from(j >= modes)]);
        };
        balance(&mut block);
        let mut inverse = complex_inverse(block);
        balance(&mut inverse);

        let to_waves = respond(complex_product(&inverse, &inflow));
        let mut fast = Vec::with_capacity(row_lengths.len() * inflow.ncols());
        let mut first = 0;
        for length in row_lengths {
            let row = |column: usize| Row::new((first..first + length).map(|i| to_waves.outgoing[(i, column)]));
            fast.extend((0..inflow.ncols()).map(row));
            first += length;
        }
        Self { to_waves, to_load: takes_load.then(|| respond(inverse)), fast }
    }
}

/// Numbers that are equal for cells of a box with equal inverses.
fn likeness(
    operator: &Operator,
    network: &Network,
    media: &[Model],
    harmonic: (&Period, usize),
    cell: usize,
) -> Vec<u64> {
    let layout = &operator.layout;
    let space = &layout.space;
    let mut key = vec![space.medium(cell) as u64];
    key.extend(space.variation(cell).iter().flat_map(|variation| bytemuck::cast::<_, [u64; 8]>(variation.mean)));
    key.extend((0..layout.dimension()).flat_map(|axis| design(layout, media, harmonic, cell, axis).key()));
    key.extend(network.slots_of(cell).flat_map(|(_, slot)| [slot.modes.into(), u64::from(slot.has_slopes)]));
    for flux in Face::all(layout.dimension()).map(|face| space.flux(media, layout.degrees(), cell, face)) {
        let held = flux.diffusion;
        key.extend(
            [held.pressure, held.normal, held.tangential, flux.penalty, flux.outside_inverse_width].map(f64::to_bits),
        );
    }
    key
}

impl Dense {
    /// `takes_load` tells the batches that can have a right-hand side.
    pub fn new(
        operator: &Operator,
        network: &Network,
        (period, harmonic): (&Period, usize),
        takes_load: impl Fn(usize) -> bool,
    ) -> Self {
        let layout = &operator.layout;
        let space = &layout.space;
        let media = space.models();
        let frequency = harmonic as f64 * period.frequency;
        let is_box = space.part.mesh().is_box();
        let carrier = period.carrier(harmonic);
        let mut sampler = Sampler::new(space);
        let mut inverses = Vec::new();
        let mut inverse_of = vec![0; space.part.owned()];
        let mut known = FxHashMap::default();
        for (index, batch) in layout.batches.iter().enumerate() {
            let model = layout.model(batch);
            let mut probed = None;
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                inverse_of[cell] = inverses.len();
                if is_box && space.variation(cell).is_none_or(Variation::is_constant) {
                    let key = likeness(operator, network, &media, (period, harmonic), cell);
                    inverse_of[cell] = *known.entry(key).or_insert(inverses.len());
                }
                if inverse_of[cell] < inverses.len() {
                    continue;
                }
                let (probe, slopes) = probed.get_or_insert_with(|| {
                    let probe = Probe::new(operator, index, &mut sampler);
                    let slopes =
                        if model.is_lossy() && carrier != [0.0; 3] { probe.slopes(carrier) } else { Vec::new() };
                    (probe, slopes)
                });
                let alpha = |mixture: &Mixture| mixture.compressibility(period.frequency, frequency);
                let real = by_point(layout, cell, |mixture| [alpha(mixture).re, mixture.epsilon]);
                let imaginary = by_point(layout, cell, |mixture| [alpha(mixture).im, 0.0]);
                let oscillation = Oscillation {
                    model,
                    compressibility: space.media.table[batch.kind.medium].compressibility(frequency),
                    masses: real.zip(imaginary).map(Into::into),
                    omega: period.angular(harmonic),
                    carrier,
                    slope: slopes.get(lane),
                };
                let rows = network.slots_of(cell).flat_map(|(_, slot)| slot.rows().map(|_| slot.modes.into()));
                let matrices = probe.matrices(network, lane);
                let takes_load =
                    takes_load(index) || (is_box && space.variation(cell).is_none_or(Variation::is_constant));
                inverses.push(Inverse::new(
                    matrices,
                    oscillation,
                    layout.dimension(),
                    &rows.collect::<Vec<_>>(),
                    takes_load,
                ));
            }
        }
        Self { inverses, inverse_of, multiplier: space.forms.simd.dispatch(ForMultiplier) }
    }
}

/// `out += matrix · input`.
fn add_product(matrix: &ComplexMat, input: &[Complex], out: &mut [Complex]) {
    let entries = matrix.as_slice().expect("products are stored by rows");
    for (out, row) in out.iter_mut().zip(entries.chunks_exact(input.len().max(1))) {
        *out += row.iter().zip(input).map(|(entry, x)| entry * x).sum::<Complex>();
    }
}

impl Inverses for Dense {
    fn solve(&self, _: &Network, cell: usize, Exchange { incoming, load, wanted }: Exchange) {
        let inverse = &self.inverses[self.inverse_of[cell]];
        let (part, out): (fn(&Response) -> &ComplexMat, _) = match wanted {
            Wanted::Outgoing(out) => (|response| &response.outgoing, out),
            Wanted::Amplitude(out) => (|response| &response.amplitude, out),
        };
        out.fill(Complex::ZERO);
        add_product(part(&inverse.to_waves), incoming, out);
        if let Some(load) = load {
            add_product(part(inverse.to_load.as_ref().expect("the cell was said to take a load")), load, out);
        }
    }

    fn pass_on(&self, network: &Network, turns: Range<usize>, rows: &mut [Row]) {
        let mut incoming = Vec::new();
        for &cell in &network.order[turns] {
            incoming.clear();
            for (_, slot) in network.slots_of(cell) {
                for row in &rows[slot.rows()] {
                    incoming.extend((0..slot.modes.into()).map(|lane| [row.re[lane], row.im[lane]]));
                }
            }
            let mut matrix = &self.inverses[self.inverse_of[cell]].fast[..];
            for (_, slot) in network.slots_of(cell) {
                let part = matrix.split_off(..slot.rows().len() * incoming.len()).expect("the slots add up");
                self.multiplier.multiply(part, &incoming, &mut rows[slot.rows()]);
            }
        }
    }
}

trait Multiplier {
    /// Row i of `out` is Σ_j `matrix[i][j]` · `x[j]`.
    fn multiply(&self, matrix: &[Row], x: &[[f32; 2]], out: &mut [Row]);
}

struct Routine<T>(PhantomData<T>);

impl<T: Lanes> Multiplier for Routine<T> {
    fn multiply(&self, matrix: &[Row], x: &[[f32; 2]], out: &mut [Row]) {
        use stdg_tensor::simd::Singles;
        vectorized! {
            for (out, rows) in out.iter_mut().zip(matrix.chunks_exact(x.len())) {
                let mut sum = Phasor::splat(0.0);
                for (row, &[re, im]) in rows.iter().zip(x) {
                    sum += row.load() * Phasor { re: T::Singles::broadcast(re), im: T::Singles::broadcast(im) };
                }
                out.store(sum);
            }
        }
    }
}

struct ForMultiplier;

impl ForLanes for ForMultiplier {
    type Output = &'static dyn Multiplier;

    fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
        &Routine::<T>(PhantomData)
    }
}
