//! Transducers and their surfaces.

use stdg_mesh::{Point, dot};

use crate::signal::Signal;

/// A spherical cap or a disc, perhaps with a hole; in plane 2D, the section of a cylinder or a strip.
#[derive(Clone, Debug)]
pub struct Surface {
    /// Where the axis meets the surface, or would but for the hole.
    pub apex: Point,
    /// The unit vector along which it radiates.
    pub axis: Point,
    /// 1 / the distance to the focus; 0 for a piston.
    pub curvature: f64,
    /// The distance from the axis of the inner and of the outer rim.
    pub radii: [f64; 2],
}

/// Unit vectors across the unit vector `axis`; in 2D only the first counts.
pub fn across(axis: Point, dimension: usize) -> [Point; 2] {
    if dimension == 2 {
        // In axisymmetry the first must point to y > 0.
        return [[-axis[1], axis[0], 0.0].map(|x| x * axis[0].signum()), [0.0; 3]];
    }
    let helper = if axis[0].abs() < 0.7 { 0 } else { 1 };
    let first =
        [0, 1, 2].map(|i| (f64::from(i == helper) - axis[helper] * axis[i]) / (1.0 - axis[helper].powi(2)).sqrt());
    [first, [0, 1, 2].map(|i| axis[(i + 1) % 3] * first[(i + 2) % 3] - axis[(i + 2) % 3] * first[(i + 1) % 3])]
}

impl Surface {
    /// The distance from the apex, along the surface, of both rims.
    pub fn arcs(&self) -> [f64; 2] {
        self.radii.map(|radius| {
            if self.curvature == 0.0 { radius } else { (self.curvature * radius).min(1.0).asin() / self.curvature }
        })
    }

    /// Where a path to `target` starts: the apex, or with a hole the middle of the ring on the side of the target.
    pub fn nearest_middle(&self, target: Point) -> Point {
        if self.radii[0] == 0.0 {
            return self.apex;
        }
        let offset = [0, 1, 2].map(|i| target[i] - self.apex[i]);
        let aside = [0, 1, 2].map(|i| offset[i] - dot(offset, self.axis) * self.axis[i]);
        let length = dot(aside, aside).sqrt();
        let lateral = if length > 1e-9 * self.radii[1] { aside.map(|x| x / length) } else { across(self.axis, 3)[0] };
        self.at(self.arcs().iter().sum::<f64>() / 2.0, lateral).0
    }

    /// At this distance along the surface, towards the unit vector `lateral`: the point, its normal, and its
    /// distance from the axis.
    pub fn at(&self, arc: f64, lateral: Point) -> (Point, Point, f64) {
        let (sin, cos) = (self.curvature * arc).sin_cos();
        let (radius, sag) =
            if self.curvature == 0.0 { (arc, 0.0) } else { (sin / self.curvature, (1.0 - cos) / self.curvature) };
        let point = [0, 1, 2].map(|i| self.apex[i] + radius * lateral[i] + sag * self.axis[i]);
        (point, [0, 1, 2].map(|i| cos * self.axis[i] - sin * lateral[i]), radius)
    }
}

/// A sheet of source p_S = 2 v_n δ with v_n = `pressure · signal(t − delay)` / (ρc).
#[derive(Clone, Debug)]
pub struct Transducer {
    /// Its key in the case file, for messages.
    pub key: String,
    /// Where it lies.
    pub surface: Surface,
    /// ρc times the amplitude of the normal velocity.
    pub pressure: f64,
    /// The course in time.
    pub signal: Signal,
    /// When it starts.
    pub delay: f64,
}
