//! Keeps a slice's iteration from diverging where a harmonic turns by many radians within one cell.
//!
//! Along the beam, a cell solves D u = −μ u for a harmonic that turns or decays by μ in it. D is the upwind derivative,
//! whose eigenvalues are about the degree + 3. An iteration under a frozen load multiplies an error by −μ D⁻¹. Taking
//! (D + s)⁻¹ D times its step, with s near |μ|, is an implicit step in a pseudo-time instead.

use rustc_hash::FxHashMap;
use stdg_forms::{Batch, Layout};
use stdg_linalg::{Mat, inverse};
use stdg_mesh::{dot, towards};
use stdg_physics::Period;
use stdg_tensor::Pack;

use crate::amplitudes::pressure_squares;

/// s is rounded to a power of this, so that few matrices serve all cells.
const STEP: f64 = 1.25;
/// So much of |μ| needs no s.
const HARMLESS: f64 = 2.0;

/// How the beam crosses one cell.
#[derive(Clone, Copy)]
pub(crate) struct Crossing {
    lane: usize,
    /// The cell's axis that is closest to the beam.
    axis: usize,
    /// Whether the beam runs against it.
    is_reversed: bool,
    /// The radians by which the highest pressure turns the fundamental on the way.
    turning: f64,
}

impl Crossing {
    /// That of an own cell. `u` has its batch's harmonics, one after another.
    pub fn new(layout: &Layout, period: &Period, cell: usize, u: &[Pack]) -> Self {
        let (index, lane) = layout.batch_of(cell);
        let (batch, mapping) = (&layout.batches[index], layout.space.part.mapping(cell));
        let along = |axis: usize| {
            let [from, to] = [0.0, 1.0].map(|end| mapping.point([0, 1, 2].map(|k| if k == axis { end } else { 0.5 })));
            dot(towards(from, to), period.beam)
        };
        let axis = (1..layout.dimension()).fold(0, |best, k| if along(k).abs() > along(best).abs() { k } else { best });
        let pressure: f64 = u.chunks(batch.slab.len()).map(|u| pressure_squares(layout, batch, u).0[lane].sqrt()).sum();
        let model = layout.model(batch);
        let rate = model.nonlinearity().abs() * pressure * period.angular(1) / model.speed();
        Self { lane, axis, is_reversed: along(axis) < 0.0, turning: rate * along(axis).abs() }
    }
}

/// (D + s)⁻¹ D, by the modes along a line and the power of [`STEP`].
#[derive(Default)]
pub(crate) struct Shortening(FxHashMap<(usize, i32), Mat>);

/// On orthonormal Legendre modes, for a wave that comes in at 0: ∫ φ_i φ_j′ + φ_i(0) φ_j(0).
fn upwind_derivative(modes: usize) -> Mat {
    let sign = |i: usize, j: usize| if j < i && (i + j) % 2 == 1 { -1.0 } else { 1.0 };
    Mat::from_shape_fn((modes, modes), |(i, j)| sign(i, j) * (((2 * i + 1) * (2 * j + 1)) as f64).sqrt())
}

impl Shortening {
    /// Shortens the `step` of one cell. That has its batch's harmonics, one after another.
    pub fn apply(&mut self, batch: &Batch, Crossing { lane, axis, is_reversed, turning }: Crossing, step: &mut [Pack]) {
        let modes = batch.degree.line_modes();
        let stride = modes.pow(axis as u32);
        for (number, step) in (1..).zip(step.chunks_mut(batch.slab.len())).skip(1) {
            let shift = turning * f64::from(number) - HARMLESS;
            if shift < 0.1 || !shift.is_finite() {
                continue;
            }
            let power = shift.log(STEP).round() as i32;
            let matrix = self.0.entry((modes, power)).or_insert_with(|| {
                let derivative = upwind_derivative(modes);
                let solver = inverse(&derivative + Mat::eye(modes) * STEP.powi(power));
                Mat::from_shape_fn((modes, modes), |(i, j)| {
                    (0..modes).map(|k| solver[(i, k)] * derivative[(k, j)]).sum()
                })
            });
            let entry = |i: usize, j: usize| if is_reversed { matrix[(j, i)] } else { matrix[(i, j)] };
            for block in step.chunks_mut(modes * stride) {
                for start in 0..stride {
                    let mut line = [0.0; stdg_tensor::MAX_MODES];
                    (0..modes).for_each(|j| line[j] = block[start + j * stride].0[lane]);
                    (0..modes).for_each(|i| {
                        block[start + i * stride].0[lane] = (0..modes).map(|j| entry(i, j) * line[j]).sum()
                    });
                }
            }
        }
    }
}
