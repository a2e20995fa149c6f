//! `grid_NAME.nii.gz`: the statistics and the heat on the user's voxels.

use std::collections::HashMap;

use stdg_case::{Case, Grid, Placement};
use stdg_measure::Moments;
use stdg_mesh::{Mesh, Point, dot, invert, moved, towards};
use stdg_output::nifti::{Frame, Writer};

use crate::error::{Error, Result};
use crate::observer::{Context, Observer, Warmed};
use crate::setting::Setting;

pub(super) struct Voxels {
    grid: Grid,
    names: Vec<String>,
}

fn file(name: &str) -> String {
    format!("grid_{name}.nii.gz")
}

/// For each index, the range of the voxels that may lie in a box.
fn span(mesh: &Mesh, grid: &Grid, [lower, upper]: [Point; 2]) -> [std::ops::Range<usize>; 3] {
    let rows = invert(grid.in_case.steps).0;
    let corner = |bits: usize| [0, 1, 2].map(|k| if bits >> k & 1 == 0 { lower[k] } else { upper[k] });
    [0, 1, 2].map(|k| {
        let indices = (0..8).map(|bits| dot(rows[k], towards(grid.in_case.origin, corner(bits))));
        let [first, last] = [indices.clone().fold(f64::MAX, f64::min) - 1e-6, indices.fold(f64::MIN, f64::max) + 1e-6];
        if mesh.dimension() == 3 {
            first.ceil() as usize..((last + 1.0) as usize).min(grid.shape[k])
        } else {
            0..grid.shape[k]
        }
    })
}

impl Voxels {
    pub fn new(case: &Case) -> Option<Self> {
        let mut names = Moments { averaging: case.output.statistics? }.names();
        names.extend(case.heat.iter().flat_map(|_| Warmed::NAMES.map(String::from)));
        Some(Self { grid: case.output.grid.clone()?, names })
    }

    /// This rank's share of one slice, as `[name][voxel]`, and after those the share of each voxel that has any value.
    ///
    /// A voxel on a face takes the values of the first cell that touches it, since phases have no mean.
    fn slice(&self, context: &Context, k: usize, spans: &[std::ops::Range<usize>; 3], known: &mut Known) -> Vec<f32> {
        let part = &context.cells.space.part;
        let mesh = part.mesh();
        let [width, height, _] = self.grid.shape;
        let Placement { origin, steps } = self.grid.in_case;
        let mut values = vec![0.0; (self.names.len() + 1) * width * height];
        let Some(maps) = context.maps.as_ref().filter(|_| spans[2].contains(&k)) else { return values };
        let columns: Vec<_> = (0..maps.names.len()).collect();
        let mut earlier = std::mem::take(known);
        for (i, j) in spans[1].clone().flat_map(|j| spans[0].clone().map(move |i| (i, j))) {
            let point = match [i, j, k]
                .into_iter()
                .zip(steps)
                .fold(origin, |at, (index, step)| moved(at, index as f64, step))
            {
                [x, y, z] if mesh.is_axisymmetric() => [x, y.hypot(z), 0.0],
                [x, y, _] if mesh.dimension() == 2 => [x, y, 0.0],
                point => point,
            };
            let Some((cell, reference)) =
                mesh.locate(point).first().and_then(|&(cell, at)| Some((part.local(cell)?, at)))
            else {
                continue;
            };
            let new = || earlier.remove(&cell).unwrap_or_else(|| maps.in_cell(part, cell, &columns));
            let mut found = known.entry(cell).or_insert_with(new).at(reference, point);
            found.extend(context.warmed.iter().flat_map(|warmed| warmed.at(cell, reference)));
            let slots = values[j * width + i..].iter_mut().step_by(width * height);
            slots.zip(found.into_iter().chain([1.0])).for_each(|(slot, value)| *slot = value as f32);
        }
        values
    }
}

/// The cells that the latest slice has met.
type Known = HashMap<usize, stdg_measure::CellMaps>;

impl Observer for Voxels {
    fn files(&self, _: &Setting) -> Vec<String> {
        self.names.iter().map(|name| file(name)).collect()
    }

    fn finish(&mut self, context: &mut Context) -> Result<()> {
        let Setting { case, ranks, .. } = context.setting;
        if context.is_cut_short {
            return Ok(());
        }
        let part = &context.cells.space.part;
        let own = crate::volumes::around((0..part.owned()).flat_map(|cell| part.mapping(cell).bounds()));
        let spans = if part.owned() > 0 { span(&case.mesh, &self.grid, own) } else { Default::default() };
        let of_mesh = span(&case.mesh, &self.grid, case.mesh.bounds());
        let Placement { origin, steps } = self.grid.in_world;
        let frame = Frame { shape: self.grid.shape, origin, steps };
        let create = |name: &String| Writer::create(&case.output.directory.join(file(name)), frame, name);
        let names = if ranks.world.is_root() { &self.names[..] } else { &[] };
        let mut writers = ranks
            .world
            .agree(names.iter().map(create).collect::<std::result::Result<Vec<_>, _>>())
            .map_err(Error::other)?;

        let voxels = self.grid.shape[0] * self.grid.shape[1];
        let (mut known, mut written) = (Known::new(), Ok(()));
        for k in 0..self.grid.shape[2] {
            let mut values = self.slice(context, k, &spans, &mut known);
            if of_mesh[2].contains(&k) || !case.mesh.is_box() {
                ranks.space.sum_each(&mut values);
            }
            let (values, is_inside) = values.split_at_mut(self.names.len() * voxels);
            if let Some(warmed) = &context.warmed {
                let temperatures = values[(self.names.len() - 2) * voxels..].iter_mut().zip(&*is_inside);
                temperatures
                    .filter(|(_, is_inside)| **is_inside == 0.0)
                    .for_each(|(value, _)| *value = warmed.initial as f32);
            }
            written = written.and_then(|()| {
                writers.iter_mut().zip(values.chunks(voxels)).try_for_each(|(file, slice)| file.append(slice))
            });
        }
        ranks.world.agree(written.and_then(|()| writers.into_iter().try_for_each(Writer::finish))).map_err(Error::other)
    }
}
