//! Where voxels lie, and which of them a box touches.

use std::array::from_fn;
use std::ops::Range;

use crate::error::{Result, refuse};
use crate::source::Source;

pub(crate) const MILLIMETRE: f64 = 1e-3;

/// How far beyond an outer face a point still counts as inside, in voxels. It covers headers in single precision.
const FACE_ALLOWANCE: f64 = 1e-3;

/// Three unit vectors that span less volume than this lie in a plane.
const FLAT: f64 = 1e-9;

type Vector = [f64; 3];

const AXES: [Vector; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// What a file says about the place of its voxels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    /// The direction of each index, of any length. It is zero or NaN if the file gives none.
    pub directions: [Vector; 3],
    /// The factor from each direction to one step in metres. It is zero or NaN if the file gives none.
    pub scales: [f64; 3],
    /// The centre of the first voxel, in metres.
    pub origin: Vector,
}

impl Frame {
    /// The frame of a file without geometry.
    pub const UNKNOWN: Self = Self { directions: AXES, scales: [0.0; 3], origin: [0.0; 3] };

    /// The unit vector along an index. A missing one is normal to the other two.
    fn unit(&self, axis: usize) -> Vector {
        let given = |axis: usize| {
            let sign = if self.scales[axis] < 0.0 { -1.0 } else { 1.0 };
            normalise(scaled(self.directions[axis], sign))
        };
        let normal = || normalise(cross(given((axis + 1) % 3)?, given((axis + 2) % 3)?));
        given(axis).or_else(normal).unwrap_or(AXES[axis])
    }
}

/// The affine map between indices and the case's frame. The centre of a voxel has whole indices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub shape: [usize; 3],
    /// The step along each index.
    pub steps: [Vector; 3],
    pub origin: Vector,
    /// The gradient of each index.
    gradients: [Vector; 3],
    /// The lowest and the highest indices that count as inside.
    inside: [Vector; 2],
}

impl Grid {
    /// Combines what the file and the user say.
    pub fn new(shape: [usize; 3], frame: &Frame, source: &Source) -> Result<Self> {
        let lengths = step_lengths(shape, frame, source.spacing)?;
        let mut steps: [Vector; 3] = from_fn(|axis| scaled(frame.unit(axis), lengths[axis]));
        if invert(steps).is_none() {
            refuse!("the axes of the voxels lie in a plane, or their lengths are absurd");
        }
        let mut origin = source.origin.unwrap_or(frame.origin);
        if !origin.iter().all(|x| x.is_finite()) {
            refuse!("the centre of the first voxel is not finite; set `origin` to three lengths");
        }
        if let Some(matrix) = source.transform {
            if matrix[3] != [0.0, 0.0, 0.0, 1.0] {
                refuse!("the last row of `transform` must be 0, 0, 0, 1");
            }
            let rows: [Vector; 3] = from_fn(|row| from_fn(|column| matrix[row][column]));
            steps = steps.map(|step| rows.map(|row| dot(row, step)));
            origin = from_fn(|row| dot(rows[row], origin) + matrix[row][3]);
            if !origin.iter().all(|x| x.is_finite()) {
                refuse!("`transform` must be finite");
            }
        }
        let Some(gradients) = invert(steps) else { refuse!("`transform` is singular") };
        let reach = shape.map(|size| if size == 1 { f64::INFINITY } else { 0.5 + FACE_ALLOWANCE });
        let inside = [reach.map(|reach| -reach), from_fn(|axis| (shape[axis] - 1) as f64 + reach[axis])];
        Ok(Self { shape, steps, origin, gradients, inside })
    }

    pub fn voxel_size(&self) -> [f64; 3] {
        self.steps.map(length)
    }

    /// The lower and the upper corner of the box around the outer faces.
    pub fn bounds(&self) -> [Vector; 2] {
        [f64::min, f64::max].map(|extreme| {
            from_fn(|x| {
                let face = |axis: usize, index: f64| index * self.steps[axis][x];
                let offset = |axis: usize| extreme(face(axis, -0.5), face(axis, self.shape[axis] as f64 - 0.5));
                self.origin[x] + offset(0) + offset(1) + offset(2)
            })
        })
    }

    #[inline]
    pub fn index(&self, point: Vector) -> Vector {
        let offset = from_fn(|x| point[x] - self.origin[x]);
        from_fn(|axis| dot(self.gradients[axis], offset))
    }

    #[inline]
    pub fn is_inside(&self, index: Vector) -> bool {
        (0..3).all(|axis| self.inside[0][axis] <= index[axis] && index[axis] <= self.inside[1][axis])
    }

    /// Moves an index to the nearest one between the outer centres. NaN becomes zero.
    #[inline]
    pub fn clamp(&self, axis: usize, index: f64) -> f64 {
        let last = f64::from(self.shape[axis] as i32 - 1);
        let index = if index > 0.0 { index } else { 0.0 };
        if index < last { index } else { last }
    }

    /// The indices in a box, or `None` if it is empty.
    ///
    /// Each bound is computed at a corner, just as for a point. Rounding is monotonic, so no point exceeds it.
    pub fn span(&self, lower: Vector, upper: Vector) -> Option<Span> {
        if !(0..3).all(|x| lower[x] <= upper[x]) {
            return None;
        }
        let extreme = |rising: Vector, falling: Vector| {
            self.gradients.map(|gradient| {
                // An infinite side of the box must not meet a zero in the gradient.
                let offset = |x: usize| match gradient[x] {
                    0.0 => 0.0,
                    slope if slope > 0.0 => rising[x] - self.origin[x],
                    _ => falling[x] - self.origin[x],
                };
                dot(gradient, from_fn(offset))
            })
        };
        Some(Span { lowest: extreme(lower, upper), highest: extreme(upper, lower) })
    }

    /// Whether all of a span lies beyond one of the outer faces.
    pub fn misses(&self, span: &Span) -> bool {
        (0..3).any(|axis| span.highest[axis] < self.inside[0][axis] || span.lowest[axis] > self.inside[1][axis])
    }

    /// The voxels that interpolation needs in a span that is widened by `margin` voxels.
    pub fn touched(&self, span: &Span, margin: f64) -> [Range<usize>; 3] {
        from_fn(|axis| {
            let first = self.clamp(axis, span.lowest[axis] - margin) as usize;
            let last = self.clamp(axis, span.highest[axis] + margin).ceil() as usize;
            first..last.max(first) + 1
        })
    }
}

/// The lowest and the highest value of each index in a box.
pub(crate) struct Span {
    pub lowest: Vector,
    pub highest: Vector,
}

/// The length of each index step. An axis of one voxel needs none, and then takes the shortest of the others.
fn step_lengths(shape: [usize; 3], frame: &Frame, spacing: Option<[f64; 3]>) -> Result<[f64; 3]> {
    let lengths = spacing.unwrap_or(from_fn(|axis| length(frame.directions[axis]) * frame.scales[axis].abs()));
    let usable = |length: &f64| length.is_finite() && *length > 0.0;
    let complete = (0..3).all(|axis| usable(&lengths[axis]) || shape[axis] == 1);
    match lengths.into_iter().filter(usable).reduce(f64::min) {
        Some(shortest) if complete => Ok(lengths.map(|length| if usable(&length) { length } else { shortest })),
        _ if spacing.is_some() => refuse!("`spacing` must be positive and finite"),
        _ => refuse!("the file does not give the size of its voxels; set `spacing`"),
    }
}

/// The rows of the inverse of a matrix with these columns.
fn invert(columns: [Vector; 3]) -> Option<[Vector; 3]> {
    let determinant = dot(columns[0], cross(columns[1], columns[2]));
    let rows = from_fn(|row| cross(columns[(row + 1) % 3], columns[(row + 2) % 3]).map(|x| x / determinant));
    let spans = determinant.is_normal() && determinant.abs() > FLAT * columns.map(length).iter().product::<f64>();
    (spans && rows.as_flattened().iter().all(|x| x.is_finite())).then_some(rows)
}

#[inline]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn scaled(vector: Vector, factor: f64) -> Vector {
    vector.map(|x| x * factor)
}

fn length(vector: Vector) -> f64 {
    dot(vector, vector).sqrt()
}

fn normalise(vector: Vector) -> Option<Vector> {
    let length = length(vector);
    length.is_normal().then(|| vector.map(|x| x / length))
}
