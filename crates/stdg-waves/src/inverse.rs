//! The inverse of a brick for each pair of modes in time, and the part of its remainder that is linear.
//!
//! For the eigenvalue λ, each equation of a brick has the factor D(x) = λ m(x) + τ s(x), with the mass m over the model's
//! and the damping s. The inverse B⁻¹ knows only a constant z in its place. The *scattered load* S makes up for that:
//!
//! ```text
//! B U = F + S,     r = (z − D) U − S,     S ← S + 2 Re z/(z̄ + D) · r
//! ```
//!
//! r is the residual of the true equations. This is the splitting of Peaceman and Rachford (J. SIAM 3, 28, 1955). A step
//! multiplies r by at most |z − D|/|z̄ + D|, which is below 1 whatever the contrast.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_forms::{Line, LineDesign, Operator};
use stdg_linalg::Complex;
use stdg_physics::Model;
use stdg_rows::{Factor, row};
use stdg_tensor::{MAX_MODES, Pack, Rule, TensorRule};

/// For the velocity, z/λ is kept in these steps, so that bricks can share their lines.
const INERTIA_STEP: f64 = 1.0 / 64.0;

/// That of one pair.
pub(crate) struct Inverse {
    /// For each axis.
    pub lines: Vec<Rc<Line<Factor>>>,
    /// 1/(z + L_x ⊕ L_y ⊕ L_z) in the eigenvectors.
    pub reciprocals: Vec<Pack>,
    /// For p and for v, unless D is z everywhere.
    pub contrast: Option<[Contrast; 2]>,
}

/// Fields at the Gauss points.
pub(crate) struct Contrast {
    /// z − D.
    pub excess: Vec<Pack>,
    /// (z − D)/D, which makes the first S from F as if U were F/D.
    pub first_guess: Vec<Pack>,
    /// 2 Re z/(z̄ + D).
    pub relaxation: Vec<Pack>,
}

/// The inverses of one brick.
pub(crate) struct Block {
    pub inverses: Vec<Inverse>,
    /// The largest |z − D|/|z̄ + D|.
    pub contraction: f64,
}

impl Block {
    #[inline(always)]
    pub fn contrast(&self, pair: usize, component: usize) -> Option<&Contrast> {
        self.inverses[pair].contrast.as_ref().map(|both| &both[component.min(1)])
    }
}

/// Makes the blocks of cells, and shares what it can.
pub(crate) struct Blocks {
    /// λ for each pair.
    eigenvalues: Vec<Complex>,
    media: Vec<Model>,
    lines: FxHashMap<Vec<u64>, Rc<Line<Factor>>>,
    blocks: FxHashMap<Vec<u64>, Rc<Block>>,
}

/// The geometric mean of the smallest and the largest number, which are all in the right half plane.
fn middle(values: &[Complex]) -> Complex {
    let by_size = |a: &&Complex, b: &&Complex| a.norm_sqr().total_cmp(&b.norm_sqr());
    let [lowest, highest] =
        [values.iter().min_by(by_size), values.iter().max_by(by_size)].map(|value| value.copied().unwrap_or_default());
    if lowest == highest { lowest } else { (lowest * highest).sqrt() }
}

impl Blocks {
    pub fn new(operator: &Operator, eigenvalues: Vec<Complex>) -> Self {
        Self {
            eigenvalues,
            media: operator.layout.space.models(),
            lines: FxHashMap::default(),
            blocks: FxHashMap::default(),
        }
    }

    /// That of an own cell.
    pub fn of(&mut self, operator: &Operator, cell: usize) -> Rc<Block> {
        let layout = &operator.layout;
        let axes = 0..layout.dimension();
        let gauss = Rule::gauss(layout.degrees()[cell].line_modes());
        let design = |axis| LineDesign::new(layout, &self.media, operator.time.rate, cell, axis);
        let designs: Vec<_> = axes.clone().map(design).collect();
        let mut damping = [[0.0_f32; MAX_MODES]; 3];
        for (axis, g) in axes.flat_map(|axis| (0..gauss.len()).map(move |g| (axis, g))) {
            damping[axis][g] =
                (layout.space.damping_along(cell, axis, gauss.points[g]) * operator.time.duration) as f32;
        }
        let masses: Vec<_> = self.eigenvalues.iter().map(|&eigenvalue| operator.masses(cell, eigenvalue)).collect();
        let nodes = TensorRule::volume(gauss, layout.dimension());
        if masses[0].iter().any(|masses| masses.len() > 1) {
            return self.block(&designs, nodes, &damping, &masses);
        }
        let key: Vec<_> = (designs.iter().flat_map(|design| design.key()))
            .chain(damping.as_flattened().iter().map(|rate| rate.to_bits().into()))
            .chain(masses.iter().flatten().flatten().flat_map(|mass| [mass.re, mass.im].map(f64::to_bits)))
            .collect();
        if !self.blocks.contains_key(&key) {
            let block = self.block(&designs, nodes, &damping, &masses);
            self.blocks.insert(key.clone(), block);
        }
        self.blocks[&key].clone()
    }

    /// `damping` is τ s along each axis, and `masses` are m for each pair.
    fn block(
        &mut self,
        designs: &[LineDesign],
        nodes: TensorRule,
        damping: &[[f32; MAX_MODES]; 3],
        masses: &[[Vec<Complex>; 2]],
    ) -> Rc<Block> {
        let damping: Vec<f64> =
            nodes.indices().map(|index| (0..3).map(|axis| f64::from(damping[axis][index[axis]])).sum()).collect();
        let mut block = Block { inverses: Vec::new(), contraction: 0.0 };
        for (&eigenvalue, masses) in self.eigenvalues.iter().zip(masses) {
            let factors: [Vec<_>; 2] = [0, 1].map(|quantity| {
                damping
                    .iter()
                    .zip(masses[quantity].iter().cycle())
                    .map(|(damping, mass)| eigenvalue * mass + damping)
                    .collect()
            });
            let steps = middle(&factors[1]) / eigenvalue / INERTIA_STEP;
            let inertia = eigenvalue * Complex::new(steps.re.round().max(1.0), steps.im.round()) * INERTIA_STEP;
            let constants = [middle(&factors[0]), inertia];
            let shared = |design: &LineDesign| {
                let design = design.with(inertia);
                self.lines
                    .entry(design.key().into())
                    .or_insert_with(|| Rc::new(stdg_rows::factors(&Line::on_gauss_points(&design))))
                    .clone()
            };
            let lines: Vec<_> = designs.iter().map(shared).collect();
            let field = |values: Vec<Complex>| {
                values.chunks(lines[0].eigenvalues.len()).map(|line| row(line.iter().copied())).collect()
            };

            let reciprocal = |index: [usize; 3]| {
                (constants[0] + lines.iter().zip(index).map(|(line, i)| line.eigenvalues[i]).sum::<Complex>()).inv()
            };
            let reciprocals = field(nodes.indices().map(reciprocal).collect());
            let ratios = constants
                .iter()
                .zip(&factors)
                .flat_map(|(z, factors)| factors.iter().map(move |d| (z - d).norm_sqr() / (z.conj() + d).norm_sqr()));
            block.contraction = ratios.fold(0.0, f64::max).sqrt().max(block.contraction);
            let contrast = |quantity: usize| {
                let z = constants[quantity];
                Contrast {
                    excess: field(factors[quantity].iter().map(|d| z - d).collect()),
                    first_guess: field(factors[quantity].iter().map(|d| (z - d) / d).collect()),
                    relaxation: field(factors[quantity].iter().map(|d| 2.0 * z.re / (z.conj() + d)).collect()),
                }
            };
            let contrast = (block.contraction > 0.0).then(|| [0, 1].map(contrast));
            block.inverses.push(Inverse { lines, reciprocals, contrast });
        }
        Rc::new(block)
    }
}
