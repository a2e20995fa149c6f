//! Voxel files as fields of formulas. Each rank reads the file for itself, and holds the part that its cells need.

use std::cell::{Cell, Ref, RefCell};

use stdg_case::{Overview, Placement, VolumeSource};
use stdg_comm::Group;
use stdg_formula::{Corners, Field};
use stdg_mesh::{Point, dot, invert, towards};
use stdg_volume::{Interpolation, Part, Source, Volume};

/// A box with no point in it.
const NOWHERE: Corners = [[f64::MAX; 3], [f64::MIN; 3]];
/// A box of more voxels than this gets the range of the whole volume, which costs nothing.
const MOST_SEARCHED: usize = 1 << 15;

struct Held {
    corners: Corners,
    part: Part,
}

pub(crate) struct Voxels {
    volume: Volume,
    path: String,
    interpolation: Interpolation,
    outside: Option<f64>,
    dimension: usize,
    mesh_bounds: Corners,
    overview: Overview,
    digest: u32,
    held: RefCell<Held>,
    /// Whether a point beyond the held part has been asked for before.
    has_missed: Cell<bool>,
}

/// The box around these points.
pub(crate) fn around(points: impl IntoIterator<Item = Point>) -> Corners {
    points.into_iter().fold(NOWHERE, |[lower, upper], point| {
        [[0, 1, 2].map(|k| lower[k].min(point[k])), [0, 1, 2].map(|k| upper[k].max(point[k]))]
    })
}

impl Voxels {
    /// Collective. A lone rank holds the whole mesh's part at once, which saves a pass over the file.
    pub fn open(world: &Group, source: &VolumeSource, dimension: usize, mesh_bounds: Corners) -> Result<Self, String> {
        let VolumeSource { file, dataset, spacing, origin, transform, is_nearest, outside } = source;
        let of_file = Source {
            file: file.clone(),
            dataset: dataset.clone(),
            spacing: *spacing,
            origin: *origin,
            transform: *transform,
        };
        let read = || {
            let volume = Volume::open(&of_file)?;
            let is_small =
                volume.bytes_to_hold(mesh_bounds[0], mesh_bounds[1]) as f64 <= crate::memory::available() / 4.0;
            let corners =
                if world.size() == 1 && is_small { flattened(widened(mesh_bounds), dimension) } else { NOWHERE };
            volume.read(corners[0], corners[1]).map(|(survey, part)| (volume, survey, Held { corners, part }))
        };
        let (volume, survey, held) = world.agree(read().map_err(|error: stdg_volume::Error| error.to_string()))?;
        let settings =
            [f64::from(*is_nearest), outside.unwrap_or(f64::NAN)].map(|number| crc_of(survey.digest, number));
        let (origin, steps) = volume.placement();
        let in_case = Placement { origin, steps };
        Ok(Self {
            overview: Overview {
                in_case,
                in_world: transform.as_ref().map_or(in_case, |matrix| before(matrix, in_case)),
                shape: volume.shape(),
                voxel_size: volume.voxel_size(),
                bounds: volume.bounds(),
                range: [survey.lowest, survey.highest],
                notes: volume.notes().into(),
            },
            volume,
            path: file.display().to_string(),
            interpolation: if *is_nearest { Interpolation::Nearest } else { Interpolation::Linear },
            outside: *outside,
            dimension,
            mesh_bounds,
            digest: settings[0] ^ settings[1].rotate_left(1),
            held: held.into(),
            has_missed: Cell::new(false),
        })
    }

    fn read(&self, corners: Corners) -> Result<(), String> {
        let corners = flattened(corners, self.dimension);
        let (_, part) = self.volume.read(corners[0], corners[1]).map_err(|error| error.to_string())?;
        self.held.replace(Held { corners, part });
        Ok(())
    }

    /// Reads what a box needs: at first just that, and from then on the whole mesh's part with it.
    /// If the file has changed and that fails, the values stay undefined, and are reported as such.
    fn reach(&self, corners: Corners) -> Ref<'_, Held> {
        let wider = if self.has_missed.replace(true) { widened(self.mesh_bounds) } else { corners };
        let _ = self.read(around([corners, wider].concat()));
        self.held.borrow()
    }
}

/// The placement that `transform` turns into this one.
fn before(transform: &[[f64; 4]; 4], Placement { origin, steps }: Placement) -> Placement {
    let column = |j: usize| [0, 1, 2].map(|i| transform[i][j]);
    let undo = |vector: Point| invert([0, 1, 2].map(column)).0.map(|row| dot(row, vector));
    Placement { origin: undo(towards(column(3), origin)), steps: steps.map(undo) }
}

fn crc_of(start: u32, number: f64) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(start);
    hasher.update(&number.to_le_bytes());
    hasher.finalize()
}

/// With room for the rounding of the boxes around cells.
fn widened([lower, upper]: Corners) -> Corners {
    let margin = 1e-6 * (0..3).map(|k| upper[k] - lower[k]).fold(0.0, f64::max);
    [lower.map(|x| x - margin), upper.map(|x| x + margin)]
}

/// A plane case lies at z = 0.
fn flattened(corners: Corners, dimension: usize) -> Corners {
    corners.map(|[x, y, z]| [x, y, if dimension == 3 { z } else { 0.0 }])
}

impl Field for Voxels {
    fn sample(&self, points: [&[f64]; 3], values: &mut [f64]) {
        let depth = if self.dimension == 3 { points[2] } else { &[] };
        let sample = |held: &Held, values: &mut [f64]| {
            held.part.values([points[0], points[1], depth], self.interpolation, self.outside, values)
        };
        let is_whole = sample(&self.held.borrow(), values);
        if !is_whole {
            let point = |i: usize| [points[0][i], points[1][i], depth.get(i).copied().unwrap_or(0.0)];
            sample(&self.reach(around((0..values.len()).map(point))), values);
        }
    }

    fn range(&self, corners: Corners) -> [f64; 2] {
        let [lower, upper] = flattened(corners, self.dimension);
        let [lowest, highest] = self.overview.range;
        let of_all = self.outside.map_or([lowest, highest], |outside| [lowest.min(outside), highest.max(outside)]);
        if self.volume.bytes_to_hold(lower, upper) > MOST_SEARCHED * size_of::<f32>() {
            return of_all;
        }
        let range = self.held.borrow().part.range(lower, upper, self.outside);
        range.or_else(|| self.reach(corners).part.range(lower, upper, self.outside)).unwrap_or(of_all)
    }

    fn grain(&self) -> f64 {
        self.overview.voxel_size.into_iter().fold(f64::INFINITY, f64::min)
    }

    fn is_continuous(&self, corners: Corners) -> bool {
        let corners = flattened(corners, self.dimension);
        let is_inside = || (0..8).all(|corner| self.volume.contains([0, 1, 2].map(|k| corners[corner >> k & 1][k])));
        self.interpolation == Interpolation::Linear && (self.outside.is_none() || is_inside())
    }

    fn describe(&self) -> String {
        self.path.clone()
    }

    fn digest(&self) -> u32 {
        self.digest
    }
}

impl stdg_case::Volume for Voxels {
    fn overview(&self) -> &Overview {
        &self.overview
    }

    fn contains(&self, point: Point) -> bool {
        self.volume.contains(point)
    }

    fn hold(&self, corners: Corners) -> Result<(), String> {
        let held = self.held.borrow().corners;
        let [lower, upper] = flattened(corners, self.dimension);
        let is_held = (0..3).all(|k| held[0][k] <= lower[k] && upper[k] <= held[1][k]);
        if is_held && self.bytes_held() <= 2 * self.volume.bytes_to_hold(lower, upper) {
            Ok(())
        } else {
            self.read(corners)
        }
    }

    fn bytes_held(&self) -> usize {
        let [lower, upper] = self.held.borrow().corners;
        self.volume.bytes_to_hold(lower, upper)
    }
}
