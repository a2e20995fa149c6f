//! What can be said of the regions, the volumes and the cells that vary, before solving.

use stdg_mesh::{Point, describe};

use crate::arrangement::highest_degree;
use crate::cells::Cells;
use crate::drive::stated_frequency;
use crate::error::{Error, Result, agree};
use crate::resolution::slowest_cell;
use crate::setting::Setting;

/// An interface within a cell counts as strong from this contrast of a mass.
const STRONG_CONTRAST: f64 = 2.0;
/// Behind a bone plate that cuts cells of degree q, the error passes 5 % below this over √q points in a wavelength.
const POINTS_AT_INTERFACE: f64 = 18.4;

/// Collective. Refuses regions that miss the mesh.
fn regions(setting: &Setting, cells: &Cells) -> Result<Vec<String>> {
    let case = &setting.case;
    let group = &setting.ranks.space;
    let census = &cells.space.media.census;
    let about = |index: usize, cause: &str| case.blame(&format!("regions.{index}"), cause);
    let undefined = census.iter().enumerate().find_map(|(index, census)| {
        let point = describe(&census.undefined?[..case.mesh.dimension()]);
        Some(Error::input(about(index, &format!("`where` is not a number (NaN) at x = {point}"))))
    });
    agree(group, undefined.map_or(Ok(()), Err))?;
    let mut flags: Vec<_> = census.iter().map(|census| u64::from(census.selects) + u64::from(census.keeps)).collect();
    group.max_each(&mut flags);
    if let Some(index) = flags.iter().position(|&flag| flag == 0) {
        return Err(Error::input(about(index, "covers no cell, nor a part of one; a bare length is in metres")));
    }
    let mut hidden = (0..flags.len()).filter(|&index| flags[index] == 1);
    let first = hidden.next().map(|index| about(index, "later regions take all of its cells"));
    Ok(match (first, hidden.count()) {
        (Some(first), more @ 1..) => vec![format!("{first}, and those of {more} more region(s)")],
        (first, _) => first.into_iter().collect(),
    })
}

/// Collective. How many own cells of all ranks pass `test`, and the center of one.
fn count(setting: &Setting, cells: &Cells, test: impl Fn(usize) -> bool) -> (u64, Point) {
    let group = &setting.ranks.space;
    let found: Vec<_> = (0..cells.count()).filter(|&cell| test(cell)).collect();
    let (before, total) = group.offset(found.len() as u64);
    (total, group.sum(found.first().filter(|_| before == 0).map_or([0.0; 3], |&cell| cells.space.center(cell))))
}

/// Collective. Refuses regions that miss the mesh, and returns warnings.
pub(crate) fn examine(setting: &Setting, cells: &Cells) -> Result<Vec<String>> {
    let mut warnings = regions(setting, cells)?;
    let space = &cells.space;
    let dimension = setting.forms.dimension;
    let is_rounded =
        |cell: usize| space.variation(cell).is_some_and(|variation| variation.is_rounded) && !space.lies_in_layer(cell);
    if let (rounded @ 1.., point) = count(setting, cells, is_rounded) {
        warnings.push(format!(
            "{rounded} cell(s), as at x = {}, hold media as unlike as air and tissue. Each takes the one that fills most of it, \
             so that surface moves by up to half a cell, and its echo has another phase; use smaller cells, or edges on the surface",
            describe(&point[..dimension])
        ));
    }
    let Some(frequency) = stated_frequency(setting) else { return Ok(warnings) };
    let degree = f64::from(highest_degree(&setting.case).space);
    let wavelengths = (degree + 1.0) * degree.max(1.0).sqrt() / POINTS_AT_INTERFACE;
    let widest = |cell: usize| space.slowest_speed(cell) / frequency * wavelengths;
    let is_coarse = |cell: usize| {
        let is_cut = space.variation(cell).is_some_and(|variation| {
            !variation.is_rounded && variation.contrast().iter().any(|&contrast| contrast > STRONG_CONTRAST)
        });
        is_cut && !space.lies_in_layer(cell) && space.lengths(cell).iter().any(|&length| length > widest(cell))
    };
    if let (coarse @ 1.., point) = count(setting, cells, is_coarse) {
        let (transit, width) = slowest_cell(setting, cells);
        warnings.push(format!(
            "the mesh is too coarse for the interface that cuts {coarse} cell(s), as at x = {}, so the wave behind it may be over \
             5 % off; use cells of at most {:.2e}, or raise `degree.space`",
            describe(&point[..dimension]),
            width / transit / frequency * wavelengths
        ));
    }
    Ok(warnings)
}

/// Collective. The lines of `check`.
pub(crate) fn report(setting: &Setting, cells: Option<&Cells>) -> Vec<String> {
    let case = &setting.case;
    let span = |[lower, upper]: [Point; 2], axes: usize| {
        format!("from {} to {}", describe(&lower[..axes]), describe(&upper[..axes]))
    };
    let mut lines = Vec::new();
    for volume in &case.volumes {
        let overview = volume.get().overview();
        let [x, y, z] = overview.shape;
        let [lowest, highest] = overview.range.map(|value| value as f32);
        lines.push(format!(
            "volume {}: {x} × {y} × {z} voxels of {}, {}, with values from {lowest} to {highest}",
            volume.name,
            describe(&overview.voxel_size),
            span(overview.bounds, 3)
        ));
    }
    if !lines.is_empty() {
        lines.push(format!("mesh: {}", span(case.mesh.bounds(), case.mesh.dimension())));
    }
    let varies =
        |cells: &Cells, cell: usize| cells.space.variation(cell).is_some_and(|variation| !variation.is_constant());
    if let Some((varying @ 1.., _)) = cells.map(|cells| count(setting, cells, |cell| varies(cells, cell))) {
        lines.push(format!("cells whose medium varies within them: {varying}"));
    }
    lines
}
