//! Which losses of a march are diffusion, and which are relaxation. That depends on whether regions cut cells.

use std::f64::consts::TAU;
use std::rc::Rc;

use stdg_forms::{Forms, Media};
use stdg_mesh::{Part, Partition};
use stdg_physics::{Medium, Model};

use crate::cells::hold_volumes;
use crate::error::Result;
use crate::setting::Setting;

/// Above this a/k, diffusion that ends on the faces of cut cells misses the loss of bone by some per cent.
const STRONG_LOSS: f64 = 0.01;

/// Collective. Gives a medium with a strong loss relaxation throughout if any cell that varies holds some of it.
/// Drops the relaxation if no cell needs it.
pub(crate) fn settle_losses(setting: &mut Setting) -> Result<()> {
    let mut problem = setting.case.problem.clone();
    let diffuses = |medium: &Medium| medium.attenuates() && medium.model.is_lossy();
    if problem.relaxation.is_none() || !problem.media().any(diffuses) {
        return Ok(());
    }
    let (mesh, ranks) = (&setting.case.mesh, &setting.ranks.space);
    let part = Part::new(mesh.clone(), Rc::new(Partition::even(mesh.cells(), ranks.size())), ranks.rank());
    hold_volumes(setting, &part)?;
    let mut is_mixed: Vec<_> = Media::new(&setting.forms, &part).is_mixed.into_iter().map(u64::from).collect();
    ranks.max_each(&mut is_mixed);

    let frequency = problem.mixing.frequency;
    let mut relaxes = false;
    let media =
        [&mut problem.background].into_iter().chain(problem.regions.iter_mut().map(|region| &mut region.medium));
    for (medium, is_mixed) in media.zip(is_mixed.into_iter().map(|flag| flag > 0)) {
        let loss = medium.attenuation.map_or(0.0, |law| law.loss(frequency) * medium.model.speed() / (TAU * frequency));
        if is_mixed && loss > STRONG_LOSS {
            medium.model = Model { beta: 0.0, zeta: 0.0, ..medium.model };
        }
        relaxes |= medium.attenuates() && (is_mixed || !medium.model.is_lossy());
    }
    if !relaxes {
        problem.relaxation = None;
    }
    setting.forms = Forms::new(problem, mesh, setting.forms.simd);
    Ok(())
}
