//! Keeps a slice's iteration from diverging where a harmonic turns by many radians within one cell.
//!
//! Along the beam, a cell solves D u = −μ u for a harmonic that turns or decays by μ in it. D is the upwind derivative,
//! whose eigenvalues are about the degree + 3. An iteration under a frozen load multiplies an error by −μ D⁻¹. Taking
//! (D + s)⁻¹ D times its step, with s near |μ|, is an implicit step in a pseudo-time instead.

use rustc_hash::FxHashMap;
use stdg_forms::Layout;
use stdg_linalg::{Mat, inverse};
use stdg_mesh::{dot, towards};
use stdg_physics::Period;
use stdg_tensor::{LANES, Pack, Real};

use crate::amplitudes::pressure_squares;
use crate::{chord, pieces};

/// s is rounded to a power of this, so that few matrices serve all cells.
const STEP: f64 = 1.25;
/// So much of |μ| needs no s.
const HARMLESS: f64 = 2.0;

/// On orthonormal Legendre modes, for a wave that comes in at 0: ∫ φ_i φ_j′ + φ_i(0) φ_j(0).
fn upwind_derivative(modes: usize) -> Mat {
    let sign = |i: usize, j: usize| if j < i && (i + j) % 2 == 1 { -1.0 } else { 1.0 };
    Mat::from_shape_fn((modes, modes), |(i, j)| sign(i, j) * (((2 * i + 1) * (2 * j + 1)) as f64).sqrt())
}

/// (D + s)⁻¹ D − 1, by the modes along a line and the power of [`STEP`].
#[derive(Default)]
pub(crate) struct Shorteners(FxHashMap<(usize, i32), Mat>);

/// What to take off the steps of one cell.
#[derive(Default)]
pub(crate) struct Shortening {
    /// The packs in a chord.
    length: usize,
    modes: usize,
    /// Between the modes along the cell's axis that is closest to the beam.
    stride: usize,
    /// For each chord, a matrix by rows with a lane for each harmonic. It is empty if no harmonic needs one.
    matrices: Vec<Vec<Pack>>,
}

impl Shorteners {
    /// For an own cell with the chords `u`.
    pub fn of_cell(&mut self, layout: &Layout, period: &Period, cell: usize, u: &[Pack]) -> Shortening {
        let (batch, mapping) = (&layout.batches[layout.batch_of(cell).0], layout.space.part.mapping(cell));
        let along = |axis: usize| {
            let [from, to] = [0.0, 1.0].map(|end| mapping.point([0, 1, 2].map(|k| if k == axis { end } else { 0.5 })));
            dot(towards(from, to), period.beam)
        };
        let axis = (1..layout.dimension()).fold(0, |best, k| if along(k).abs() > along(best).abs() { k } else { best });
        let (length, modes, way) = (batch.slab.len(), batch.degree.line_modes(), along(axis));
        let pressure: f64 = u.chunks(length).map(|u| pressure_squares(layout, batch, u).map(f64::sqrt).sum()).sum();
        let model = layout.model(batch);
        // The radians by which the highest pressure turns the fundamental on the way.
        let turning = model.nonlinearity().abs() * pressure * period.angular(1) / model.speed() * way.abs();

        let mut matrices = vec![Vec::new(); chord::count(period.harmonics)];
        for number in 2..=period.harmonics {
            let shift = turning * number as f64 - HARMLESS;
            if shift < 0.1 || !shift.is_finite() {
                continue;
            }
            let matrix = self.matrix(modes, shift.log(STEP).round() as i32);
            let (chord, lane) = chord::place(number);
            pieces::extend(&mut matrices[chord], modes * modes);
            for ((i, j), &entry) in matrix.indexed_iter() {
                matrices[chord][if way < 0.0 { j * modes + i } else { i * modes + j }].0[lane % LANES] = entry;
            }
        }
        Shortening { length, modes, stride: modes.pow(axis as u32), matrices }
    }

    /// It equals −s (D + s)⁻¹.
    fn matrix(&mut self, modes: usize, power: i32) -> &Mat {
        self.0.entry((modes, power)).or_insert_with(|| {
            let shift = STEP.powi(power);
            inverse(upwind_derivative(modes) + Mat::eye(modes) * shift) * -shift
        })
    }
}

impl Shortening {
    /// Shortens the `step` that has led to the chords `u`.
    pub fn apply(&self, step: &[Pack], u: &mut Vec<Pack>) {
        let Self { length, modes, stride, .. } = *self;
        pieces::extend(u, step.len());
        let chords = step.chunks(length).zip(u.chunks_mut(length)).zip(&self.matrices);
        for ((step, u), matrix) in chords.filter(|(_, matrix)| !matrix.is_empty()) {
            for (step, u) in step.chunks(modes * stride).zip(u.chunks_mut(modes * stride)) {
                for (row, u) in matrix.chunks(modes).zip(u.chunks_mut(stride)) {
                    for (&entry, step) in row.iter().zip(step.chunks(stride)) {
                        u.iter_mut().zip(step).for_each(|(u, &step)| *u = u.plus(entry, step));
                    }
                }
            }
        }
    }
}
