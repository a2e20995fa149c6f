//! How a brick whose medium varies within it differs from a constant one: (B + δ) U = F, with δ at the Gauss points.
//!
//! A weak δ goes to the right-hand side, a few times over: the Born series. That diverges at the surface of a bone.
//! There the brick gets a damping σ as large as δ, and an *inner wave* g gives back what that takes:
//!
//! ```text
//! (B + σ) U = F + 2σ g,     g ← (σ − δ)/(σ + δ) · (U − g)
//! ```
//!
//! This is the splitting of Peaceman and Rachford (J. SIAM 3, 28, 1955). Neither step adds energy, so g is just another
//! wave for the sweeps, whatever the contrast. It is stored as √(2σ) times its root mean square, like the others.

use stdg_forms::{Layout, Space, Variation};
use stdg_linalg::Complex;
use stdg_physics::Period;
use stdg_tensor::{Kronecker, Rule, TensorRule};

use crate::row::Row;

/// The phase that a wave gains in a cell from the deviations of its medium, up to which one, two and three terms of
/// the Born series serve the fast sweeps. What they leave out is then under 0.1 % of a wave in each cell.
const BORN_PHASES: [f64; 3] = [0.03, 0.1, 0.2];
/// The series is not trusted where a mass varies by more than this factor.
const BORN_CONTRAST: f64 = 1.6;
/// σ over the largest |δ|. It is fitted to the sweeps of the ITRUSST benchmark 5.
const DAMPING: f64 = 0.6;
/// The constant part of ε, and its σ, are kept in steps of this, so that bricks can share their lines.
const INERTIA_STEP: f64 = 1.0 / 16.0;

/// How many terms of the Born series an own cell needs for the highest harmonic, if it converges fast.
fn born_terms(space: &Space, period: &Period, cell: usize, variation: &Variation) -> Option<usize> {
    let harmonic = if space.forms.problem.is_nonlinear() {
        period.harmonics
    } else {
        period.highest_in_data.min(period.harmonics)
    };
    let width = space.lengths(cell).iter().copied().fold(0.0, f64::max);
    let gain = (period.angular(harmonic) * width / variation.slowest / 2.0).max(1.0);
    let (deviation, mean) = (variation.deviation(), variation.mean);
    // The loss grows with up to the square of frequency, and Im α with one power less.
    let relative = (deviation.alpha + deviation.loss * harmonic as f64) / mean.alpha + deviation.epsilon / mean.epsilon;
    let is_mild = variation.contrast().iter().all(|&contrast| contrast <= BORN_CONTRAST);
    BORN_PHASES.iter().position(|&phase| is_mild && gain * relative <= phase).map(|index| index + 1)
}

/// The fields of an own cell that have an inner wave: none, p alone, or p and v.
pub(crate) fn inner_fields(space: &Space, period: &Period, cell: usize) -> usize {
    match space.variation(cell).filter(|variation| !variation.is_constant()) {
        Some(variation) if born_terms(space, period, cell, variation).is_none() => {
            if variation.has_constant_density() {
                1
            } else {
                space.forms.components()
            }
        }
        _ => 0,
    }
}

/// The factor with which the inner wave of a brick with this many `points` is stored.
pub(super) fn stored_over_true(sigma: f64, points: usize) -> f64 {
    (2.0 * sigma / points as f64).sqrt()
}

/// What becomes of δ.
#[derive(Clone, Copy)]
pub(super) enum Treatment {
    /// The fast sweeps take this many terms of the series.
    Born(usize),
    /// σ for p and for v.
    InnerWave([f64; 2]),
}

pub(super) struct Scatterer {
    /// The constant iα_n/α of B, and its iε(x)/ε. Each includes its σ.
    pub masses: [Complex; 2],
    pub treatment: Treatment,
    /// For p and for v at the Gauss points: δ, or with an inner wave (σ − δ)/(σ + δ). Those of v may be empty.
    pub factors: [Vec<Row>; 2],
}

/// iα_n/α and iε(x)/ε of a cell that varies, at its Gauss points or once for all.
pub(super) fn masses(
    layout: &Layout,
    frequency: [f64; 2],
    cell: usize,
    kronecker: &mut Kronecker,
) -> [Vec<Complex>; 2] {
    let model = layout.space.model(cell);
    let modes = layout.degrees()[cell].line_modes();
    let mixtures = layout.space.variation(cell).map_or(Vec::new(), |variation| variation.at_gauss(modes, kronecker));
    let [mixed_at, frequency] = frequency;
    [
        mixtures
            .iter()
            .map(|mixture| Complex::I * mixture.compressibility(mixed_at, frequency) / model.alpha)
            .collect(),
        mixtures.iter().map(|mixture| Complex::I * mixture.epsilon / model.epsilon).collect(),
    ]
}

/// Rounds a constant iε(x)/ε to 11 bits, so that bricks can share their lines. Returns the factor on iα_n/α that keeps the
/// speed; only the impedance is then off, by at most 0.03 %. A precise solve leaves it as it is.
pub(super) fn round_inertia(inertia: &mut Complex, is_precise: bool) -> f64 {
    if is_precise {
        return 1.0;
    }
    let exact = inertia.im;
    inertia.im = f64::from_bits((exact.to_bits() + (1 << 40)) >> 41 << 41);
    exact / inertia.im
}

impl Scatterer {
    /// That of an own cell whose variation is not constant.
    pub fn new(
        layout: &Layout,
        (period, harmonic): (&Period, usize),
        cell: usize,
        is_precise: bool,
        kronecker: &mut Kronecker,
    ) -> Self {
        let variation = layout.space.variation(cell).expect("the cell varies");
        let modes = layout.degrees()[cell].line_modes();
        let mut at_points = masses(layout, [period.frequency, harmonic as f64 * period.frequency], cell, kronecker);
        let terms = born_terms(&layout.space, period, cell, variation);
        let mut masses = [Complex::ZERO, at_points[1][0]];
        if variation.has_constant_density() {
            let factor = round_inertia(&mut masses[1], is_precise);
            at_points[0].iter_mut().for_each(|mass| *mass *= factor);
            at_points[1].clear();
        }
        let nodes = TensorRule::volume(Rule::gauss(modes), layout.dimension());
        let mut damping = [0.0; 2];
        let mut factors = [Vec::new(), Vec::new()];
        for (quantity, values) in at_points.iter().enumerate().filter(|(_, values)| !values.is_empty()) {
            let mean: Complex = nodes.indices().zip(values).map(|(index, value)| value * nodes.weight_at(index)).sum();
            // With an inner wave all loss stays in δ, whose real part must not be negative.
            let mut constant = if terms.is_some() { mean } else { Complex::I * mean.im };
            if quantity == 1 {
                let step = if terms.is_some() { INERTIA_STEP / 16.0 } else { INERTIA_STEP };
                constant.im = (constant.im / step).round().max(1.0) * step;
            }
            let largest = values.iter().map(|value| (value - constant).norm_sqr()).fold(0.0, f64::max).sqrt();
            let sigma =
                if terms.is_some() { 0.0 } else { (DAMPING * largest / INERTIA_STEP).ceil().max(1.0) * INERTIA_STEP };
            let factor = |value: &Complex| {
                let delta = value - constant;
                if terms.is_some() { delta } else { (sigma - delta) / (sigma + delta) }
            };
            factors[quantity] = values.chunks(modes).map(|line| Row::new(line.iter().map(factor))).collect();
            masses[quantity] = constant + sigma;
            damping[quantity] = sigma;
        }
        Self { masses, treatment: terms.map_or(Treatment::InnerWave(damping), Treatment::Born), factors }
    }
}
