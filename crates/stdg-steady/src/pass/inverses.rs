//! Solves the cells for one chord of harmonics at a time.

use rustc_hash::FxHashMap;
use stdg_forms::Layout;
use stdg_linalg::Complex;
use stdg_tensor::{LANES, Pack};

use crate::bricks::{ChordBrick, ChordLine, ChordSolver, ForChordSolver};
use crate::chord;
use crate::harmonic::Harmonic;
use crate::inverses::{ChordExchange, ChordWanted, Exchange, Wanted};
use crate::load::lane_of;
use crate::network::Network;

/// The cells of all harmonics.
#[derive(Clone, Copy)]
pub(crate) struct Cells<'a> {
    pub network: &'a Network,
    pub harmonics: &'a [Harmonic],
}

pub(crate) struct ChordInverses {
    dimension: usize,
    /// By the cell and the chord, for those that have been solved. None if the cell is no brick of a constant medium.
    bricks: FxHashMap<(usize, usize), Option<ChordBrick>>,
    lines: Vec<ChordLine>,
    /// Their indices, by the chord and the numbers that its harmonics have for their lines.
    known: FxHashMap<(usize, [u32; LANES]), usize>,
    solver: Box<dyn ChordSolver>,
}

impl ChordInverses {
    pub fn new(layout: &Layout) -> Self {
        Self {
            dimension: layout.dimension(),
            bricks: FxHashMap::default(),
            lines: Vec::new(),
            known: FxHashMap::default(),
            solver: layout.space.forms.simd.dispatch(ForChordSolver(layout.dimension())),
        }
    }

    /// Solves one chord of an own cell. The lanes that are not `needed` may be left at zero.
    pub fn solve(
        &mut self,
        cells: Cells,
        (cell, chord): (usize, usize),
        needed: [bool; LANES],
        exchange: ChordExchange,
    ) {
        let Self { dimension, bricks, lines, known, solver } = self;
        let harmonics = cells.harmonics.chunks(LANES).nth(chord).expect("the chord has a harmonic");
        let brick = bricks.entry((cell, chord)).or_insert_with(|| {
            // The lanes past the last harmonic hold zeros, so any brick serves them.
            let of_lane = |lane: usize| harmonics[lane % harmonics.len()].constant_brick(cell);
            let bricks: [_; LANES] = (0..LANES).map(of_lane).collect::<Option<Vec<_>>>()?.try_into().ok()?;
            let line = |axis: usize| {
                *known.entry((chord, bricks.map(|brick| brick.numbers[axis]))).or_insert_with(|| {
                    lines.push(ChordLine::new(&bricks, axis));
                    lines.len() - 1
                })
            };
            Some(ChordBrick::new(&bricks, [0, 1, *dimension - 1].map(line)))
        });
        match brick {
            Some(brick) => solver.solve(lines, brick, (cells.network, cell), exchange),
            None => solve_by_lane(cells, (cell, chord), needed, exchange),
        }
    }
}

/// Serves any cell, and is the reference for bricks.
pub(crate) fn solve_by_lane(
    Cells { network, harmonics }: Cells,
    (cell, chord): (usize, usize),
    needed: [bool; LANES],
    ChordExchange { incoming, load, mut wanted }: ChordExchange,
) {
    let length = match &mut wanted {
        ChordWanted::Outgoing(waves) => {
            waves.fill([Pack::ZERO; 2]);
            waves.len()
        }
        ChordWanted::Amplitude(u) => {
            u.fill(Pack::ZERO);
            u.len() / 2
        }
    };
    let [mut waves, mut numbers, mut result] = [Vec::new(), Vec::new(), vec![Complex::ZERO; length]];
    let lanes = harmonics[chord::harmonic(chord, 0) - 1..].iter().zip(needed).enumerate();
    for (lane, (harmonic, _)) in lanes.filter(|(_, (_, is_needed))| *is_needed) {
        waves.clear();
        waves.extend(incoming.iter().map(|wave| chord::get(wave, lane)));
        let load = load.and_then(|load| lane_of(load, lane, &mut numbers));
        let solve = |wanted: Wanted| {
            harmonic.inverses.solve(network, cell, Exchange { incoming: &waves, load, wanted });
        };
        match &mut wanted {
            ChordWanted::Outgoing(outgoing) => {
                solve(Wanted::Outgoing(&mut result));
                outgoing.iter_mut().zip(&result).for_each(|(wave, &number)| chord::set(wave, lane, number));
            }
            ChordWanted::Amplitude(u) => {
                solve(Wanted::Amplitude(&mut result));
                let (real, imaginary) = u.split_at_mut(length);
                for ((real, imaginary), number) in real.iter_mut().zip(imaginary).zip(&result) {
                    [real.0[lane], imaginary.0[lane]] = [number.re, number.im];
                }
            }
        }
    }
}
