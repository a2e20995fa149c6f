//! At what angle a wave meets a face, which tells how much of it an open side sends back.

use stdg_forms::{Extent, Layout};
use stdg_mesh::{Face, invert, unit};
use stdg_tensor::Pack;

/// sin²θ for the wave in an own cell and one of its faces: the share of |v|² that lies along the face.
pub fn obliquity(layout: &Layout, u: &[Pack], cell: usize, face: Face) -> f64 {
    if !layout.is_reached(layout.batch_of(cell).0) {
        return 0.0;
    }
    let dimension = layout.dimension();
    let tangents = layout.space.part.mapping(cell).evaluate(face.embed(face.side() as f64, [0.5; 2])).1;
    let normal = unit(invert(tangents).0[face.axis()]).unwrap_or_default();
    let modes = layout.degrees()[cell].space_modes(dimension);
    let (packs, lane) = layout.place(Extent::Slab, cell);
    let [mut across, mut whole] = [0.0; 2];
    for state in u[packs].chunks((dimension + 1) * modes) {
        for mode in 0..modes {
            let v = (0..dimension).map(|k| state[(k + 1) * modes + mode].0[lane]);
            across += v.clone().zip(normal).map(|(v, n)| v * n).sum::<f64>().powi(2);
            whole += v.map(|v| v * v).sum::<f64>();
        }
    }
    if whole > 0.0 { (1.0 - across / whole).clamp(0.0, 1.0) } else { 0.0 }
}
