//! The surfaces that radiate: bowls, discs, rings and rectangles.

use std::f64::consts::{PI, TAU};

use stdg_mesh::{Mesh, Point, cross, dot, length, moved, towards};
use stdg_tensor::Rule;

/// What the mesh's coordinates stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Geometry {
    /// A section of something that is the same at every z. Areas are for a unit of depth.
    Plane,
    /// A section through the axis y = 0.
    Axisymmetric,
    /// Space itself.
    Solid,
}

impl Geometry {
    /// That of a mesh.
    pub fn of(mesh: &Mesh) -> Self {
        match mesh.dimension() {
            3 => Self::Solid,
            _ if mesh.is_axisymmetric() => Self::Axisymmetric,
            _ => Self::Plane,
        }
    }
}

/// Where a surface ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outline {
    /// Between an inner and an outer distance from the axis.
    Ring([f64; 2]),
    /// Half of the sizes along the two laterals. It is flat.
    Rectangle([f64; 2]),
}

/// A spherical cap, a disc or a rectangle; in plane 2D, the section of a cylinder or a strip.
#[derive(Clone, Debug)]
pub struct Surface {
    /// Where the axis meets the surface, or would but for a hole.
    pub apex: Point,
    /// The unit vector along which it radiates.
    pub axis: Point,
    /// Unit vectors across the axis.
    pub laterals: [Point; 2],
    /// 1 / the distance to the focus; 0 for a flat one.
    pub curvature: f64,
    /// Its rim.
    pub outline: Outline,
    /// The space that it lies in.
    pub geometry: Geometry,
}

/// A rectangle in a surface's coordinates. For a ring they are the distance along the surface and the angle around
/// its axis.
#[derive(Clone, Copy)]
pub struct Patch {
    /// Its first corner.
    pub lower: [f64; 2],
    /// Its extent. In 2D the second is zero.
    pub size: [f64; 2],
}

/// A point of a surface.
#[derive(Clone, Copy)]
pub struct Spot {
    /// Where it lies.
    pub point: Point,
    /// The direction that it faces.
    pub normal: Point,
    /// The area that it stands for.
    pub area: f64,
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
    [first, cross(axis, first)]
}

impl Surface {
    /// Patches that cover it once.
    pub fn patches(&self) -> Vec<Patch> {
        let radii = match self.outline {
            Outline::Rectangle(half) => return vec![Patch { lower: half.map(|x| -x), size: half.map(|x| 2.0 * x) }],
            Outline::Ring(radii) => radii,
        };
        let [inner, outer] = radii.map(|radius| {
            if self.curvature == 0.0 { radius } else { (self.curvature * radius).min(1.0).asin() / self.curvature }
        });
        let (angles, width) = match self.geometry {
            Geometry::Solid => (&[0.0, 0.5, 1.0, 1.5][..], PI / 2.0),
            Geometry::Axisymmetric => (&[0.0][..], 0.0),
            Geometry::Plane => (&[0.0, 1.0][..], 0.0),
        };
        angles.iter().map(|angle| Patch { lower: [inner, angle * PI], size: [outer - inner, width] }).collect()
    }

    /// The point at these shares of a patch, with the area that the patch would have if it were all like that.
    pub fn spot(&self, patch: Patch, along: [f64; 2]) -> Spot {
        let [first, second] = [0, 1].map(|k| patch.lower[k] + along[k] * patch.size[k]);
        if let Outline::Rectangle(_) = self.outline {
            let point = moved(moved(self.apex, first, self.laterals[0]), second, self.laterals[1]);
            return Spot { point, normal: self.axis, area: patch.size[0] * patch.size[1] };
        }
        let (sin, cos) = second.sin_cos();
        let lateral = moved(self.laterals[0].map(|x| cos * x), sin, self.laterals[1]);
        let (sin, cos) = (self.curvature * first).sin_cos();
        let (radius, sag) =
            if self.curvature == 0.0 { (first, 0.0) } else { (sin / self.curvature, (1.0 - cos) / self.curvature) };
        let around = match self.geometry {
            Geometry::Solid => patch.size[1] * radius,
            Geometry::Axisymmetric => TAU * radius,
            Geometry::Plane => 1.0,
        };
        Spot {
            point: moved(moved(self.apex, radius, lateral), sag, self.axis),
            normal: moved(self.axis.map(|x| cos * x), -sin, lateral),
            area: patch.size[0] * around,
        }
    }

    /// The lengths of a patch's longest edges.
    pub fn lengths(&self, patch: Patch) -> [f64; 2] {
        if self.geometry == Geometry::Solid {
            [patch.size[0], self.spot(patch, [1.0, 0.0]).area / patch.size[0]]
        } else {
            patch.size
        }
    }

    /// A Gauss rule on a patch, with `count` points a direction.
    pub fn spots_in(&self, patch: Patch, count: usize) -> impl Iterator<Item = Spot> {
        let points = |count: usize| Rule::gauss(count).points.iter().zip(&Rule::gauss(count).weights);
        let around = if self.geometry == Geometry::Solid { count } else { 1 };
        points(count).flat_map(move |(&x, x_weight)| {
            points(around).map(move |(&y, y_weight)| {
                let spot = self.spot(patch, [x, y]);
                Spot { area: spot.area * x_weight * y_weight, ..spot }
            })
        })
    }

    /// The same on all of it.
    pub fn spots(&self, count: usize) -> impl Iterator<Item = Spot> {
        self.patches().into_iter().flat_map(move |patch| self.spots_in(patch, count))
    }

    /// Its area.
    pub fn area(&self) -> f64 {
        self.spots(if self.curvature == 0.0 { 1 } else { 8 }).map(|spot| spot.area).sum()
    }

    /// The distance of its farthest point from the axis.
    pub fn radius(&self) -> f64 {
        match self.outline {
            Outline::Ring([_, outer]) => outer,
            Outline::Rectangle([a, b]) => a.hypot(b),
        }
    }

    /// Whether it is a ring.
    pub fn has_hole(&self) -> bool {
        matches!(self.outline, Outline::Ring([inner, _]) if inner > 0.0)
    }

    /// Where a path to `target` starts: the apex, or with a hole the middle of the ring on the side of the target.
    pub fn nearest_middle(&self, target: Point) -> Point {
        if !self.has_hole() {
            return self.apex;
        }
        let offset = towards(self.apex, target);
        let [x, y] = self.laterals.map(|lateral| dot(offset, lateral));
        let angle = if x.hypot(y) > 1e-9 * self.radius() { y.atan2(x) } else { 0.0 };
        let patch = self.patches()[0];
        self.spot(Patch { lower: [patch.lower[0], angle], ..patch }, [0.5, 0.0]).point
    }

    /// The distance to `target`, as a mean over its area.
    pub fn mean_distance(&self, target: Point) -> f64 {
        let add = |[sum, area]: [f64; 2], spot: Spot| {
            [sum + spot.area * length(towards(spot.point, target)), area + spot.area]
        };
        let [sum, area] = self.spots(4).fold([0.0; 2], add);
        sum / area
    }

    /// Whether a point lies within its outline, and no farther than `tolerance` in front of it or behind.
    pub fn covers(&self, point: Point, tolerance: f64) -> bool {
        let offset = towards(self.apex, point);
        let [x, y] = self.laterals.map(|lateral| dot(offset, lateral));
        let radius = x.hypot(y);
        let is_within = match self.outline {
            Outline::Ring([inner, outer]) => inner < radius && radius < outer,
            Outline::Rectangle([a, b]) => x.abs() < a && y.abs() < b,
        };
        let sag = self.curvature * radius * radius / (1.0 + (1.0 - (self.curvature * radius).powi(2)).sqrt());
        is_within && (dot(offset, self.axis) - sag).abs() <= tolerance
    }
}
