//! The inverse of the linear part of a space-time cell's own block, shared by like cells.
//!
//! In variables scaled by √(M |K|) the block is T ⊗ I + I ⊗ τS. It is never formed: the eigenvectors of T split it into
//! pairs of time modes, and S falls into 2^d classes of parity by a brick's mirror symmetries, or into two by a
//! parallelogram's symmetry about its center.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_forms::Forms;
use stdg_kernels::{Cells, FaceSite, Geometry, Group, Prior, Site, TimeOperator, spare_len};
use stdg_linalg::Mat;
use stdg_mesh::{Face, Point};
use stdg_physics::{Flux, Vector};
use stdg_tensor::basis::{TimeMatrix, unravel};
use stdg_tensor::{Degree, LANES, Pack, Real, array};

use crate::class::Class;
use crate::time::{self, TimeBasis};

/// The shared inverses of one problem and time step. They outlive partitions.
pub struct Blocks {
    pub(crate) step: f64,
    made: RefCell<FxHashMap<(Class, Degree), Rc<Block>>>,
}

impl Blocks {
    /// For slabs of length `step`.
    pub fn new(step: f64) -> Rc<Self> {
        Rc::new(Self { step, made: RefCell::default() })
    }

    pub(crate) fn of(&self, forms: &Forms, class: Class, degree: Degree) -> Rc<Block> {
        let mut made = self.made.borrow_mut();
        made.entry((class.in_any_medium(), degree))
            .or_insert_with(|| Rc::new(Block::new(forms, class, degree, self.step)))
            .clone()
    }
}

/// The inverse of one class at one degree.
pub(crate) struct Block {
    /// Into the basis that decouples T, and back.
    pub time_bases: [TimeMatrix; 2],
    pub groups: Vec<Group>,
}

impl Block {
    fn new(forms: &Forms, class: Class, degree: Degree, step: f64) -> Self {
        let dimension = forms.dimension;
        let n = degree.line_modes();
        let time = TimeBasis::new(degree.time_modes());
        let mut block = Self { time_bases: time.into_and_back, groups: Vec::new() };
        let space = Self::probe(forms, class, degree.at_instant(), step);
        let tile = forms.kernels(degree).pairs.tile();

        // Mirroring axis k changes the sign of the modes that are odd in it, and of v_k.
        let size = space.nrows();
        let modes = degree.space_modes(dimension);
        let sheared = class.normals(forms, degree).is_some();
        let parity = |i: usize| {
            let odd = |k: usize| (unravel(i % modes, n)[k] + usize::from(i / modes == k + 1)) % 2;
            (0..3).fold(0, |bits, k| bits ^ odd(k) << if sheared { 0 } else { k })
        };
        for class in 0..1 << dimension {
            let members: Vec<_> = (0..size).filter(|&i| parity(i) == class).collect();
            let count = members.len();
            if count == 0 {
                continue;
            }
            let matrix = Mat::from_shape_fn((count, count), |(row, column)| space[(members[row], members[column])]);
            for (pair, &eigenvalue) in time.eigenvalues.iter().enumerate() {
                let entry = time::invert(&matrix, eigenvalue);
                let inverse = (0..count.next_multiple_of(tile) * count).map(|i| {
                    let row = i / (tile * count) * tile + i % tile;
                    let column = i / tile % count;
                    if row < count { entry(row, column) } else { [0.0; 2] }
                });
                let indices = members.iter().map(|&i| i as u32).collect();
                block.groups.push(Group { pair, indices, inverse: inverse.collect() });
            }
        }
        block
    }

    /// τS, from the kernel itself: a cell among its like, one unit vector a lane.
    fn probe(forms: &Forms, class: Class, degree: Degree, step: f64) -> Mat {
        let inverse_widths = class.widths().map(f64::recip);
        let dimension = forms.dimension;
        let scheme = &forms.problem.scheme;
        let model = &class.model();
        let fluxes = [0, 1, 2].map(|axis| {
            let flux = Flux::inner(model, model, class.penalty(forms, degree, axis));
            Flux::from_fn(|field| Pack::splat(field(&flux)))
        });
        let sites = class.normals(forms, degree).map(|normals| {
            let sites = if dimension == 2 { parallelogram::<2> } else { parallelogram::<3> };
            sites(normals, inverse_widths, degree, model.is_lossy())
        });
        let cells = Cells {
            model,
            impedance: model.impedance(),
            time: &TimeOperator::none(step),
            symmetry: scheme.symmetry,
            scale: &[0, 1].map(|c| Pack::splat(model.mass(c).sqrt().recip())),
            geometry: sites
                .as_ref()
                .map_or(Geometry::Brick(inverse_widths), |linear| Geometry::Mapped { linear, nonlinear: &[] }),
            ahead: [&[]; _],
            fluxes: std::array::from_fn(|face| &fluxes[face / 2]),
        };
        let size = degree.unknowns(dimension);
        let modes = degree.space_modes(dimension);
        let shift = class.shift(forms, degree);
        let mut spare = vec![Pack::ZERO; spare_len(dimension, degree)];
        let outside = vec![Pack::ZERO; 4 * dimension * degree.trace_len(dimension)];
        let mut matrix = Mat::zeros((size, size));
        let mut out = vec![Pack::ZERO; size];
        for first in (0..size).step_by(LANES) {
            let unit = |i: usize| Pack::from_fn(|lane| f64::from(i == first + lane) / model.mass(i / modes).sqrt());
            let units: Vec<_> = (0..size).map(unit).collect();
            forms.kernels(degree).doubles.linear(&cells, [&units, &outside], Prior::Nothing, &mut out, &mut spare);
            for column in first..size.min(first + LANES) {
                (0..size).for_each(|row| matrix[(row, column)] = out[row].0[column - first]);

                matrix[(column, column)] += shift;
            }
        }
        matrix
    }
}

/// The sites of a parallelogram, whose neighbors continue its axes.
fn parallelogram<const D: usize>(
    normals: [Point; 3],
    inverse_widths: [f64; 3],
    degree: Degree,
    lossy: bool,
) -> Vec<Pack> {
    let normals: [Vector<Pack, D>; D] = array!(|k| Vector::from_fn(|i| Pack::splat(normals[k][i])));
    let metric = array!(|k| normals[k] * Pack::splat(inverse_widths[k]));
    let one = Pack::splat(1.0);
    let mut sites = Vec::new();
    let site = Site { metric, jacobian: one, inverse_jacobian: one, inverse_radius: Pack::ZERO, damping: Pack::ZERO };
    (0..degree.space_modes(D)).for_each(|_| site.store(&mut sites));
    for face in Face::all(D) {
        let normal = normals[face.axis()] * Pack::splat(face.sign());
        let [s, t] = face.tangents();
        let conormals = lossy.then(|| [array!(|k| metric[[face.axis(), s, t][k]].dot(normal)); 2]);
        let site = FaceSite { normal, jacobian: Pack::splat(inverse_widths[face.axis()]), conormals };
        (0..degree.space_modes(D - 1)).for_each(|_| site.store(&mut sites));
    }
    sites
}
