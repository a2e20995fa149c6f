//! The surfaces of a transducer: `bowl`, `piston`, `rectangle`, `array` and `elements`.

use stdg_formula::Dimension;
use stdg_mesh::{Mesh, Point, cross, dot, length, moved, towards, unit};
use stdg_physics::{Geometry, Outline, Surface, across};

use crate::entry::Entry;
use crate::error::Result;
use crate::key::{Key, keys};
use crate::places::{self, Place};

keys! {
    pub bowl {
        APEX "apex": POINT, "The deepest point.";
        FOCUS "focus": POINT, "The center of curvature.";
        DIAMETER "diameter": Number, "The aperture.";
        HOLE "hole": Number, "The diameter of a central hole.", Default "0";
    }
    pub piston {
        CENTER "center": POINT, "The middle.";
        NORMAL "normal": POINT, "The direction that it faces.";
        DIAMETER "diameter": Number, "Its size.";
        HOLE "hole": Number, "The diameter of a hole, which makes it a ring.", Default "0";
    }
    pub rectangle {
        CENTER "center": POINT, "The middle.";
        NORMAL "normal": POINT, "The direction that it faces.";
        SIZE "size": POINT, "Its two sizes. The second is along `up`.";
        UP "up": POINT, "A direction in it.", Otherwise "z, or y if it faces along z";
    }
    pub elements {
        FILE "file": Text, "A table of x, y, z; by heading also nx, ny, nz, weight, delay and phase.";
        SCALE "scale": Number, "The length that 1 in the table stands for.", Otherwise "the unit in its heading, or 1 m";
        ORIGIN "origin": POINT, "Where the table's origin lies.", Otherwise "the case's own";
        AXIS "axis": POINT, "Where its z points.", Otherwise "z";
        UP "up": POINT, "Where its y points. The second `size` is along it too.", Otherwise "y; or z if `axis` is along y";
        DIAMETER "diameter": Number, "That of each disc.";
        SIZE "size": POINT, "Instead: the two sizes of each rectangle.";
        TOWARDS "towards": POINT, "The point that all face.", Otherwise "the table's normals";
    }
    pub array {
        COUNTS "counts": POINT, "The elements along each axis. Lists of them run along x first.";
        PITCH "pitch": Number, "The distance between them.";
    }
}

pub const MOST_ELEMENTS: u64 = 100_000;
const LARGEST_TABLE: u64 = 64 << 20;
const IN_2D: &str = "needs a mesh of three dimensions; in 2D a `diameter` makes a strip";
const Y: Point = [0.0, 1.0, 0.0];
const Z: Point = [0.0, 0.0, 1.0];

/// One surface, with what its table says of its drive.
#[derive(Clone)]
pub struct Element {
    pub surface: Surface,
    /// Its place in the grid of an `array`.
    pub index: [u64; 3],
    pub weight: Option<f64>,
    pub delay: Option<f64>,
    pub phase: Option<f64>,
}

impl From<Surface> for Element {
    fn from(surface: Surface) -> Self {
        Self { surface, index: [0; 3], weight: None, delay: None, phase: None }
    }
}

fn direction(entry: &Entry, vector: Point) -> Result<Point> {
    unit(vector).ok_or_else(|| entry.error("gives no direction"))
}

/// The part of `vector` across `axis`, as a unit vector.
fn part_across(vector: Point, axis: Point) -> Option<Point> {
    let part = moved(vector, -dot(vector, axis), axis);
    unit(part).filter(|_| length(part) > 1e-6 * length(vector))
}

/// The `up` of a section, across `axis`. `defaults` are tried in turn.
fn up(entry: Option<Entry>, axis: Point, defaults: [Point; 2]) -> Result<Point> {
    match entry {
        Some(up) => {
            part_across(up.vector(3, None)?, axis).ok_or_else(|| up.error("must not lie along the axis or normal"))
        }
        None => Ok(defaults.into_iter().find_map(|up| part_across(up, axis)).unwrap_or(Y)),
    }
}

fn flat(mesh: &Mesh, (apex, axis): (Point, Point), outline: Outline, up: Option<Point>) -> Surface {
    let laterals =
        up.and_then(|up| part_across(up, axis)).map_or(across(axis, mesh.dimension()), |up| [cross(up, axis), up]);
    Surface { apex, axis, laterals, curvature: 0.0, outline, geometry: Geometry::of(mesh) }
}

fn ring(section: &Entry, [diameter, hole]: [Key; 2]) -> Result<Outline> {
    let hole = section.value(hole)?;
    let radii = [hole.non_negative(Dimension::LENGTH)?, section.value(diameter)?.positive(Dimension::LENGTH)?];
    hole.ensure(radii[0] < radii[1], "must be smaller than `diameter`")?;
    Ok(Outline::Ring(radii.map(|diameter| diameter / 2.0)))
}

fn sizes(entry: &Entry, mesh: &Mesh) -> Result<Outline> {
    entry.ensure(mesh.dimension() == 3, IN_2D)?;
    let sizes = entry.list()?;
    entry.ensure(sizes.len() == 2, "expected two sizes, as in [0.3 mm, 5 mm]")?;
    Ok(Outline::Rectangle([sizes[0].positive(Dimension::LENGTH)? / 2.0, sizes[1].positive(Dimension::LENGTH)? / 2.0]))
}

fn check_on_axis(section: &Entry, mesh: &Mesh, surface: Surface) -> Result<Surface> {
    let is_on_axis = surface.apex[1] == 0.0 && surface.axis[1] == 0.0;
    let cause = "in axisymmetry it must lie on the axis y = 0 and face along it; `hole` makes a ring";
    section.ensure(is_on_axis || !mesh.is_axisymmetric(), cause).map(|()| surface)
}

pub fn read_bowl(section: Entry, mesh: &Mesh) -> Result<Surface> {
    let section = section.table(bowl::ALL)?;
    let apex = section.value(bowl::APEX)?.point(mesh.dimension())?;
    let focus = section.value(bowl::FOCUS)?;
    let path = towards(apex, focus.point(mesh.dimension())?);
    let disc = flat(mesh, (apex, direction(&focus, path)?), ring(&section, [bowl::DIAMETER, bowl::HOLE])?, None);
    let cause = "is more than twice the distance from the apex to the focus";
    section.value(bowl::DIAMETER)?.ensure(disc.radius() / length(path) <= 1.0 + 1e-12, cause)?;
    check_on_axis(&section, mesh, Surface { curvature: 1.0 / length(path), ..disc })
}

fn center_and_normal(section: &Entry, mesh: &Mesh) -> Result<(Point, Point)> {
    let center = section.value(piston::CENTER)?.point(mesh.dimension())?;
    let normal = section.value(piston::NORMAL)?;
    Ok((center, direction(&normal, normal.vector(mesh.dimension(), None)?)?))
}

pub fn read_piston(section: Entry, mesh: &Mesh) -> Result<Surface> {
    let section = section.table(piston::ALL)?;
    let place = center_and_normal(&section, mesh)?;
    check_on_axis(&section, mesh, flat(mesh, place, ring(&section, [piston::DIAMETER, piston::HOLE])?, None))
}

pub fn read_rectangle(section: Entry, mesh: &Mesh) -> Result<Surface> {
    section.ensure(mesh.dimension() == 3, "needs a mesh of three dimensions; in 2D a `piston` is a strip")?;
    let section = section.table(rectangle::ALL)?;
    let (center, normal) = center_and_normal(&section, mesh)?;
    let up = up(section.get(rectangle::UP), normal, [Z, Y])?;
    Ok(flat(mesh, (center, normal), sizes(&section.value(rectangle::SIZE)?, mesh)?, Some(up)))
}

/// Copies of `surface` on the grid of an `array`, x fastest.
pub fn read_array(section: Entry, mesh: &Mesh, surface: Surface) -> Result<Vec<Element>> {
    let section = section.table(array::ALL)?;
    let pitch = section.value(array::PITCH)?.positive(Dimension::LENGTH)?;
    let mut elements = vec![Element::from(surface)];
    for (k, entry) in section.value(array::COUNTS)?.per_axis(mesh.dimension())?.into_iter().enumerate() {
        let count = entry.integer(1..=MOST_ELEMENTS / elements.len() as u64)?;
        entry.ensure(
            k == 0 || count == 1 || !mesh.is_axisymmetric(),
            "in axisymmetry, list rings with a `hole` instead",
        )?;
        let copy = |mut element: Element, i: u64| {
            element.surface.apex[k] += (i as f64 - (count - 1) as f64 / 2.0) * pitch;
            element.index[k] = i;
            element
        };
        elements = (0..count).flat_map(|i| elements.iter().map(move |element| copy(element.clone(), i))).collect();
    }
    Ok(elements)
}

/// The directions of the table's x, y and z.
fn frame(section: &Entry, mesh: &Mesh) -> Result<[Point; 3]> {
    if mesh.dimension() == 2 {
        section.forbid(&[elements::AXIS, elements::UP], "in 2D the table's x and y are the case's own")?;
    }
    let axis =
        section.get(elements::AXIS).map(|axis| direction(&axis, axis.vector(3, None)?)).transpose()?.unwrap_or(Z);
    let up = up(section.get(elements::UP), axis, [Y, Z])?;
    Ok([cross(up, axis), up, axis])
}

pub fn read_table(section: Entry, mesh: &Mesh) -> Result<Vec<Element>> {
    section.ensure(!mesh.is_axisymmetric(), "in axisymmetry, list rings with a `hole` instead")?;
    let section = section.table(elements::ALL)?;
    let dimension = mesh.dimension();
    let file = section.value(elements::FILE)?;
    let table = file.parse_file(LARGEST_TABLE, |text| places::parse(text, dimension))?;
    if !table.unused.is_empty() {
        file.note(format!("the column(s) {} are not used", table.unused.join(", ")));
    }
    let entry = section.or(elements::SCALE, table.scale.unwrap_or(1.0));
    let scale = entry.positive(Dimension::LENGTH)?;
    let agrees = table.scale.is_none_or(|named| (named / scale - 1.0).abs() < 1e-9);
    entry.ensure(agrees, "differs from the unit in the table's heading")?;
    let point = |key: Key| section.get(key).map(|entry| entry.point(dimension)).transpose();
    let origin = point(elements::ORIGIN)?.unwrap_or_default();
    let frame = frame(&section, mesh)?;
    let turned = |vector: Point| (0..3).fold([0.0; 3], |sum, k| moved(sum, vector[k], frame[k]));
    let (outline, up) = match section.one_of(&[elements::DIAMETER, elements::SIZE])? {
        (key, size) if key == elements::SIZE => (sizes(&size, mesh)?, Some(frame[1])),
        (_, diameter) => (Outline::Ring([0.0, diameter.positive(Dimension::LENGTH)? / 2.0]), None),
    };
    if table.places[0].normal.is_some() {
        section.forbid(&[elements::TOWARDS], "the table has normals; remove one or the other")?;
    }
    let target = point(elements::TOWARDS)?;
    let element = |&Place { line, point, normal, weight, delay, phase, .. }: &Place| {
        let center = moved(origin, scale, turned(point));
        let facing = normal.map(turned).or(target.map(|target| towards(center, target)));
        let facing =
            facing.ok_or_else(|| section.error("needs `towards`, since the table has no columns nx, ny, nz"))?;
        let axis = unit(facing).ok_or_else(|| file.error(format!("line {line}: the element lies at `towards`")))?;
        Ok(Element { surface: flat(mesh, (center, axis), outline, up), index: [0; 3], weight, delay, phase })
    };
    table.places.iter().map(element).collect()
}
