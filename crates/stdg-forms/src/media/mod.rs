//! Which medium each cell has. `docs/meshes-and-media.md` gives the method.
//!
//! A cell that one constant medium fills has that medium. Any other cell *varies*: it gets a *reference* medium from
//! a coarse grid of them, which many cells share, and a [`Variation`] that says how it differs from that.

mod candidates;
mod census;
mod references;
mod sampling;
mod variation;

use stdg_mesh::Part;
use stdg_physics::Medium;

use self::candidates::Candidates;
pub use self::census::Census;
use self::references::References;
use self::sampling::{Filling, Sampling};
pub use self::variation::Variation;
use crate::forms::Forms;
use crate::programs::DataError;

/// The media of a rank's cells.
pub struct Media {
    /// Those of the problem, followed by the references.
    pub table: Vec<Medium>,
    /// An index into `table` for each own cell and each ghost.
    pub(crate) of_cell: Vec<usize>,
    /// For each own cell and each ghost.
    pub(crate) variations: Vec<Option<Box<Variation>>>,
    /// For each own cell, the problem's media that it may hold, in rising order. Empty if there is only one.
    pub(crate) candidates: Vec<Box<[usize]>>,
    /// An entry for each region.
    pub census: Vec<Census>,
    /// For each of the problem's media, whether a cell that varies holds some of it.
    pub is_mixed: Vec<bool>,
    /// The first property that was out of its range. The background stands in where that happened.
    pub fault: Option<DataError>,
}

impl Media {
    /// Examines the cells of `part`.
    pub fn new(forms: &Forms, part: &Part) -> Self {
        let problem = &forms.problem;
        let cells = part.with_ghosts();
        let mut references = References::new(problem);
        let mut sampling = Sampling::new(forms, part, &references.first_equal);
        let mut of_cell = vec![0; cells];
        let mut variations: Vec<_> = (0..cells).map(|_| None).collect();
        let mut census = vec![Census::default(); problem.regions.len()];
        let mut fillings = Vec::new();
        let mut lists = Vec::new();
        Candidates::each(forms, part, &mut census, |cell, candidates, census| {
            if cell < part.owned() {
                lists.push([&[candidates.base], candidates.partial].concat().into());
            }
            fillings.push((cell, sampling.fill(cell, candidates, census)));
        });
        let Sampling { fault, mut is_mixed, .. } = sampling;
        for (cell, filling) in fillings {
            let variation = match filling {
                Filling::Varying(variation) => Some(variation),
                Filling::Uniform(medium) => {
                    of_cell[cell] = medium;
                    references.pooled(medium).inspect(|_| is_mixed[medium] = true)
                }
                Filling::Rounded(medium) => {
                    is_mixed[medium] = true;
                    Some(Box::new(Variation::rounded(references.mixture(medium))))
                }
            };
            if let Some(variation) = &variation {
                of_cell[cell] = references.nearest(variation);
            }
            variations[cell] = variation;
        }
        let is_mixed = references.first_equal.iter().map(|&first| is_mixed[first]).collect();
        Self { table: references.table, of_cell, variations, candidates: lists, census, is_mixed, fault }
    }

    /// The memory that the variations take.
    pub fn bytes(&self) -> usize {
        self.variations.iter().flatten().map(|variation| variation.bytes()).sum()
    }
}
