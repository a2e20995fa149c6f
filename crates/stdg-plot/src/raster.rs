//! Samples fields on the pixels of a plane.

use std::ops::Range;

use stdg_output::field_file::Snapshot;
use stdg_output::lattice;

const LONGEST_SIDE: f64 = 560.0;

#[derive(Clone, Copy)]
pub(super) struct Plane {
    /// The axes to the right and upwards.
    pub axes: [usize; 2],
    /// In 3D, the third axis and the place on it.
    pub cut: Option<(usize, f64)>,
}

impl Plane {
    pub const FLAT: Self = Self { axes: [0, 1], cut: None };

    pub fn through(point: [f64; 3]) -> [Self; 3] {
        [([0, 1], 2), ([0, 2], 1), ([1, 2], 0)].map(|(axes, third)| Self { axes, cut: Some((third, point[third])) })
    }
}

/// Row by row from the top; NaN outside the mesh.
pub(super) struct Raster {
    pub bounds: [Range<f64>; 2],
    pub width: usize,
    pub values: Vec<f64>,
}

impl Raster {
    pub fn height(&self) -> usize {
        self.values.len() / self.width
    }

    /// The coordinates of a place that is counted in pixels from the middle of the first.
    pub fn place(&self, [column, row]: [f64; 2]) -> [f64; 2] {
        let [x, y] = &self.bounds;
        [
            x.start + (x.end - x.start) * (column + 0.5) / self.width as f64,
            y.end - (y.end - y.start) * (row + 0.5) / self.height() as f64,
        ]
    }

    /// The column and the row that hold a point.
    pub fn pixel(&self, point: [f64; 2]) -> [isize; 2] {
        let [x, y] = &self.bounds;
        let shares = [(point[0] - x.start) / (x.end - x.start), (y.end - point[1]) / (y.end - y.start)];
        [shares[0] * self.width as f64, shares[1] * self.height() as f64].map(|place| place.floor() as isize)
    }

    /// Without the patches above `level` that do not reach a `point`.
    pub fn only_around(&self, point: [f64; 2], level: f64) -> Self {
        let mut values: Vec<_> =
            self.values.iter().map(|&value| if value > level { level - level.abs() } else { value }).collect();
        let mut pending = vec![self.pixel(point)];
        while let Some([column, row]) = pending.pop() {
            let index = (row as usize).wrapping_mul(self.width).wrapping_add(column as usize);
            let is_inside = (0..self.width as isize).contains(&column) && (0..self.height() as isize).contains(&row);
            if is_inside && self.values[index] > level && values[index] != self.values[index] {
                values[index] = self.values[index];
                pending.extend([[column - 1, row], [column + 1, row], [column, row - 1], [column, row + 1]]);
            }
        }
        Self { bounds: self.bounds.clone(), width: self.width, values }
    }

    /// The pieces of the line along which it has the value `level`, by marching squares.
    pub fn contour(&self, level: f64) -> Vec<Vec<[f64; 2]>> {
        let mut pieces = Vec::new();
        for (row, column) in (1..self.height()).flat_map(|row| (1..self.width).map(move |column| (row, column))) {
            let corners = [[column - 1, row - 1], [column, row - 1], [column, row], [column - 1, row]];
            let values = corners.map(|[column, row]| self.values[row * self.width + column] - level);
            let crossing = |i: usize| {
                let j = (i + 1) % 4;
                let share = values[i] / (values[i] - values[j]);
                let between = |k: usize| corners[i][k] as f64 * (1.0 - share) + corners[j][k] as f64 * share;
                ((values[i] > 0.0) != (values[j] > 0.0) && share.is_finite()).then(|| self.place([0, 1].map(between)))
            };
            let crossings: Vec<_> = (0..4).filter_map(crossing).collect();
            pieces.extend(crossings.chunks_exact(2).map(Vec::from));
        }
        pieces
    }
}

/// Pixel coordinates, the distance from the plane, and the coordinates in the reference cell.
type Vertex = [f64; 6];

/// Where each pixel of a plane lies in the cells.
pub(super) struct Section<'a> {
    snapshot: &'a Snapshot,
    pub plane: Plane,
    bounds: [Range<f64>; 2],
    width: usize,
    pixels: Vec<Option<(usize, [f64; 3])>>,
}

impl<'a> Section<'a> {
    /// With `is_mirrored`, it also has the image of the mesh below y = 0.
    pub fn new(snapshot: &'a Snapshot, plane: Plane, is_mirrored: bool) -> Self {
        let ends = snapshot.cells.iter().flat_map(|(_, points)| &snapshot.points[points.clone()]);
        let [lower, upper] = ends.fold([[f64::MAX; 3], [f64::MIN; 3]], |[lower, upper], point| {
            [[0, 1, 2].map(|k| lower[k].min(point[k])), [0, 1, 2].map(|k| upper[k].max(point[k]))]
        });
        let mut bounds = plane.axes.map(|k| lower[k]..upper[k]);
        if is_mirrored {
            bounds[1].start = -bounds[1].end;
        }
        let lengths = bounds.each_ref().map(|range| range.end - range.start);
        let [width, height] =
            lengths.map(|length| (LONGEST_SIDE * length / lengths[0].max(lengths[1])).ceil().max(64.0));
        // A hair towards the middle, so that a plane along faces or on the boundary still cuts cells.
        let cut = plane.cut.map(|(k, place)| (k, place + 1e-6 * (0.4 * lower[k] + 0.6 * upper[k] - place)));
        let pixels = vec![None; (width * height) as usize];
        let mut this = Self { snapshot, plane, bounds: bounds.clone(), width: width as usize, pixels };
        let dimension = snapshot.dimension;
        let distance = |point: &[f64; 3]| cut.map_or(0.0, |(k, place)| point[k] - place);
        for (cell, (order, points)) in snapshot.cells.iter().enumerate() {
            let points = &snapshot.points[points.clone()];
            if points.iter().all(|point| distance(point) > 0.0) || points.iter().all(|point| distance(point) < 0.0) {
                continue;
            }
            let firsts = (0..points.len()).filter(|&point| lattice::index(*order, point).iter().all(|i| i < order));
            for (first, sign) in
                firsts.flat_map(|first| [(first, 1.0), (first, -1.0)].into_iter().take(1 + usize::from(is_mirrored)))
            {
                let corner = |bits: usize| {
                    let index =
                        first + (0..dimension).map(|k| (bits >> k & 1) * (order + 1).pow(k as u32)).sum::<usize>();
                    let [a, b, c] = lattice::index(*order, index).map(|i| i as f64 / *order as f64);
                    let [x, y] = plane.axes.map(|k| points[index][k]);
                    let pixel =
                        [(x - bounds[0].start) / lengths[0] * width, (bounds[1].end - sign * y) / lengths[1] * height];
                    [pixel[0], pixel[1], distance(&points[index]), a, b, c]
                };
                this.fill_piece(cell, &(0..1 << dimension).map(corner).collect::<Vec<_>>());
            }
        }
        this
    }

    fn fill(&mut self, cell: usize, corners: [Vertex; 3]) {
        let side = |a: Vertex, b: Vertex, x: f64, y: f64| (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
        let area = side(corners[0], corners[1], corners[2][0], corners[2][1]);
        let pixels = |k: usize, count: usize| {
            let [low, high] = [f64::min, f64::max].map(|pick| pick(pick(corners[0][k], corners[1][k]), corners[2][k]));
            low as usize..(high.ceil() as usize).min(count)
        };
        for row in pixels(1, self.pixels.len() / self.width) {
            for column in pixels(0, self.width) {
                let weights = [0, 1, 2].map(|i| {
                    side(corners[(i + 1) % 3], corners[(i + 2) % 3], column as f64 + 0.5, row as f64 + 0.5) / area
                });
                if weights.iter().all(|&weight| (-1e-9..=1.0 + 1e-9).contains(&weight)) {
                    let reference = [3, 4, 5].map(|k| (0..3).map(|i| weights[i] * corners[i][k]).sum());
                    self.pixels[row * self.width + column] = Some((cell, reference));
                }
            }
        }
    }

    /// Fills a quadrilateral, or the polygon in which the plane cuts a hexahedron.
    fn fill_piece(&mut self, cell: usize, corners: &[Vertex]) {
        let mut polygon = if corners.len() == 4 { corners.to_vec() } else { Vec::new() };
        for (a, bit) in
            (0..8).flat_map(|a| [1, 2, 4].map(|bit| (a, bit))).filter(|(a, bit)| corners.len() == 8 && a & bit == 0)
        {
            let (a, b) = (corners[a], corners[a | bit]);
            if a[2] * b[2] <= 0.0 && a[2] != b[2] {
                polygon.push(std::array::from_fn(|k| a[k] + (b[k] - a[k]) * a[2] / (a[2] - b[2])));
            }
        }
        let middle = [0, 1].map(|k| polygon.iter().map(|vertex| vertex[k]).sum::<f64>() / polygon.len() as f64);
        let angle = |vertex: &Vertex| (vertex[1] - middle[1]).atan2(vertex[0] - middle[0]);
        polygon.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        (2..polygon.len()).for_each(|i| self.fill(cell, [polygon[0], polygon[i - 1], polygon[i]]));
    }

    fn raster(&self, value: impl Fn(usize, usize, [f64; 3]) -> f64) -> Raster {
        let of_pixel = |(cell, reference): (usize, [f64; 3])| {
            let (order, points) = &self.snapshot.cells[cell];
            value(*order, points.start, reference)
        };
        let values = self.pixels.iter().map(|pixel| pixel.map_or(f64::NAN, of_pixel)).collect();
        Raster { bounds: self.bounds.clone(), width: self.width, values }
    }

    /// The polynomials through the values at the lattices' points.
    pub fn polynomial(&self, field: &[f64]) -> Raster {
        self.raster(|order, start, reference| {
            lattice::weights(self.snapshot.dimension, order, reference)
                .iter()
                .zip(&field[start..])
                .map(|(w, value)| w * value)
                .sum()
        })
    }

    /// Straight lines between them, which do not overshoot at a kink or a jump.
    pub fn linear(&self, value: impl Fn(usize) -> f64) -> Raster {
        let dimension = self.snapshot.dimension;
        self.raster(|order, start, reference| {
            let below = reference.map(|x| ((x * order as f64) as usize).min(order - 1));
            let of_corner = |bits: usize| {
                let along = |(index, weight): (usize, f64), k: usize| {
                    let i = below[k] + (bits >> k & 1);
                    (
                        index + i * (order + 1).pow(k as u32),
                        weight * (1.0 - (reference[k] * order as f64 - i as f64).abs()),
                    )
                };
                let (index, weight) = (0..dimension).fold((start, 1.0), along);
                weight * value(index)
            };
            (0..1 << dimension).map(of_corner).sum()
        })
    }
}
