//! The medium within one cell, as polynomials.
//!
//! The projection of α and ε, used at the Gauss points, is far closer at an interface than samples or local means are.

use bytemuck::cast;
use stdg_mesh::{Face, Point};
use stdg_physics::Mixture;
use stdg_tensor::basis::modes_at;
use stdg_tensor::{Kronecker, LANES, Matrix, Pack, Real, Rule, TensorRule};

/// A property that varies by less than this share of itself counts as constant.
const UNNOTICED: f64 = 1e-9;
/// A projection undershoots at a jump. A mass keeps this share of its lowest sample.
const LOWEST_SHARE: f64 = 0.25;
/// The properties of a [`Mixture`] before β and ζ, which are taken as their means.
const VARYING: usize = 6;

/// The medium of a cell that varies.
pub struct Variation {
    /// The mean over the cell.
    pub mean: Mixture,
    /// The lowest of each property among the samples.
    lowest: Mixture,
    /// The highest.
    highest: Mixture,
    /// The highest of each property at the Gauss points, overshoot included.
    pub largest: Mixture,
    /// The lowest and the highest power of any loss.
    powers: [f64; 2],
    /// The lowest speed of sound.
    pub slowest: f64,
    /// Whether a part that contrasts too strongly with the rest, such as air, was left out.
    pub is_rounded: bool,
    line_modes: usize,
    dimension: usize,
    /// The places in a [`Mixture`] of the properties that are not constant.
    properties: Vec<usize>,
    /// Their coefficients, less the mean, as `[mode][property]`.
    modes: Vec<f32>,
}

/// A mixture has as many numbers as a pack, so the tensor routines can take all of them at once.
fn packed(mixture: Mixture) -> Pack {
    Pack(cast(mixture))
}

fn unpacked(pack: Pack) -> Mixture {
    cast(pack.0)
}

fn extreme(a: Pack, b: Pack, choose: fn(f64, f64) -> f64) -> Pack {
    Pack::from_fn(|lane| choose(a.0[lane], b.0[lane]))
}

impl Variation {
    pub(super) fn constant(mixture: Mixture) -> Self {
        Self {
            mean: mixture,
            lowest: mixture,
            highest: mixture,
            largest: mixture,
            powers: [mixture.power(); 2],
            slowest: (mixture.alpha * mixture.epsilon).sqrt().recip(),
            is_rounded: false,
            line_modes: 1,
            dimension: 0,
            properties: Vec::new(),
            modes: Vec::new(),
        }
    }

    pub(super) fn rounded(mixture: Mixture) -> Self {
        Self { is_rounded: true, ..Self::constant(mixture) }
    }

    pub(super) fn mean_of<'a>(samples: impl Iterator<Item = &'a Mixture>) -> Mixture {
        let (sum, count) = samples.fold((Pack::ZERO, 0.0), |(sum, count), &sample| (sum + packed(sample), count + 1.0));
        unpacked(sum * (1.0 / count))
    }

    /// From `samples` on a tensor grid, and the `projection` along one of its axes.
    pub(super) fn project(
        samples: &[Mixture],
        projection: Matrix,
        dimension: usize,
        kronecker: &mut Kronecker,
    ) -> Self {
        let packs: Vec<_> = samples.iter().copied().map(packed).collect();
        let [mut lowest, mut highest] = [packs[0]; 2];
        let mut powers = [f64::MAX, f64::MIN];
        let mut squared_slowness = 0.0_f64;
        for (&pack, sample) in packs.iter().zip(samples) {
            lowest = extreme(lowest, pack, |a, b| if b < a { b } else { a });
            highest = extreme(highest, pack, |a, b| if b > a { b } else { a });
            squared_slowness = squared_slowness.max(sample.alpha * sample.epsilon);
            if sample.loss > 0.0 {
                powers = [powers[0].min(sample.power()), powers[1].max(sample.power())];
            }
        }
        let mut modes = Vec::new();
        kronecker.apply(std::iter::repeat_n(projection, dimension), None, &packs, &mut modes);
        let mut this = Self::constant(unpacked(std::mem::take(&mut modes[0])));
        this.slowest = squared_slowness.sqrt().recip();
        if powers[1] - powers[0] > UNNOTICED {
            this.powers = powers;
        }
        let varies = |&place: &usize| highest.0[place] - lowest.0[place] > UNNOTICED * highest.0[place].abs();
        this.properties = (0..VARYING).filter(varies).collect();
        if this.properties.is_empty() {
            return this;
        }
        if this.powers[0] == this.powers[1] {
            this.properties.retain(|&place| place != std::mem::offset_of!(Mixture, loss_power) / size_of::<f64>());
        }
        this.modes = Vec::with_capacity(modes.len() * this.properties.len());
        modes.iter().for_each(|mode| this.modes.extend(this.properties.iter().map(|&place| mode.0[place] as f32)));
        this = Self {
            lowest: unpacked(lowest),
            highest: unpacked(highest),
            line_modes: projection.rows,
            dimension,
            ..this
        };
        let at_gauss = this.evaluate(this.line_modes, Rule::gauss(this.line_modes), kronecker);
        this.largest = unpacked(at_gauss.into_iter().fold(packed(this.mean), |a, b| extreme(a, b, f64::max)));
        this
    }

    /// Whether it is the same all over the cell.
    pub fn is_constant(&self) -> bool {
        self.properties.is_empty()
    }

    /// The highest α and ε over the lowest.
    pub fn contrast(&self) -> [f64; 2] {
        [self.highest.alpha / self.lowest.alpha, self.highest.epsilon / self.lowest.epsilon]
    }

    /// Whether ε is the same all over the cell.
    pub fn has_constant_density(&self) -> bool {
        self.highest.epsilon - self.lowest.epsilon <= UNNOTICED * self.highest.epsilon
    }

    /// The root mean square of the deviations from the mean.
    pub fn deviation(&self) -> Mixture {
        let mut squares = Pack::ZERO;
        for (value, &place) in self.modes.iter().zip(self.properties.iter().cycle()) {
            squares.0[place] += f64::from(*value).powi(2);
        }
        unpacked(squares.map(f64::sqrt))
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.modes[..])
    }

    fn mode(&self, index: usize) -> Pack {
        let mut pack = if index == 0 { packed(self.mean) } else { Pack::ZERO };
        let values = &self.modes[index * self.properties.len()..];
        self.properties.iter().zip(values).for_each(|(&place, &value)| pack.0[place] += f64::from(value));
        pack
    }

    /// The polynomial with at most `line_modes` along each axis, at the points of `rule`.
    fn evaluate(&self, line_modes: usize, rule: &Rule, kronecker: &mut Kronecker) -> Vec<Pack> {
        let n = line_modes.min(self.line_modes);
        let kept = TensorRule::volume(Rule::gauss(n), self.dimension).indices();
        let modes: Vec<_> = kept.map(|[i, j, k]| self.mode((k * self.line_modes + j) * self.line_modes + i)).collect();
        let mut values = Vec::new();
        kronecker.apply(TensorRule::volume(rule, self.dimension).of_cell(n, None), None, &modes, &mut values);
        values
    }

    /// Gives `mixture` a power between those of the samples.
    fn with_power(&self, mixture: Mixture, power: f64) -> Mixture {
        Mixture { loss_power: mixture.loss * power.clamp(self.powers[0], self.powers[1]), ..mixture }
    }

    /// The coefficients of the scheme at the Gauss points of a cell with `line_modes`, or one for all if it is constant.
    ///
    /// Masses stay positive and the loss is nowhere negative, so energy cannot grow. Both keep their means.
    pub fn at_gauss(&self, line_modes: usize, kronecker: &mut Kronecker) -> Vec<Mixture> {
        if self.is_constant() {
            return vec![self.mean];
        }
        let nodes = TensorRule::volume(Rule::gauss(line_modes), self.dimension);
        let values = self.evaluate(line_modes, Rule::gauss(line_modes), kronecker);
        let floor = packed(Mixture {
            alpha: LOWEST_SHARE * self.lowest.alpha,
            epsilon: LOWEST_SHARE * self.lowest.epsilon,
            nonlinearity: f64::MIN,
            ..Mixture::default()
        });
        let raised = |value: Pack| extreme(value, floor, f64::max);
        let added =
            |sum: Pack, (index, &value): ([usize; 3], &Pack)| sum + (raised(value) - value) * nodes.weight_at(index);
        let added = nodes.indices().zip(&values).fold(Pack::ZERO, added);
        let mean = packed(self.mean);
        let scale = Pack::from_fn(|i| if added.0[i] > 0.0 { mean.0[i] / (mean.0[i] + added.0[i]) } else { 1.0 });
        values
            .into_iter()
            .map(|value| self.with_power(unpacked(raised(value) * scale), unpacked(value).power()))
            .collect()
    }

    /// With each property between its lowest and its highest sample.
    fn bounded(&self, value: Pack) -> Mixture {
        let [lowest, highest] = [self.lowest, self.highest].map(packed);
        let bounded = Pack::from_fn(|i| value.0[i].max(lowest.0[i]).min(highest.0[i]));
        self.with_power(unpacked(bounded), unpacked(value).power())
    }

    /// The medium at the points of `rule` along each axis, without overshoot, or one for all if it is constant.
    pub fn on(&self, rule: &Rule, kronecker: &mut Kronecker) -> Vec<Mixture> {
        if self.is_constant() {
            return vec![self.mean];
        }
        self.evaluate(self.line_modes, rule, kronecker).into_iter().map(|value| self.bounded(value)).collect()
    }

    /// The same at one point of the reference cell.
    pub fn at(&self, reference: Point) -> Mixture {
        let [x, y, z] = reference.map(modes_at);
        let indices = TensorRule::volume(Rule::gauss(self.line_modes), self.dimension).indices().enumerate();
        self.bounded(
            indices.fold(Pack::ZERO, |sum, (index, [i, j, k])| {
                sum.plus(Pack::splat(x[i] * y[j] * z[k]), self.mode(index))
            }),
        )
    }

    /// The same as a mean over a face.
    pub fn on_face(&self, face: Face) -> Mixture {
        let at_end = Rule::end(face.side()).values[0];
        let stride = self.line_modes.pow(face.axis() as u32);
        self.bounded((0..self.line_modes).fold(Pack::ZERO, |sum, i| sum + self.mode(i * stride) * at_end[i]))
    }
}

const _: () = assert!(size_of::<Mixture>() == LANES * size_of::<f64>());
