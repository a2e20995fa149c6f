//! How many harmonics each cell carries well enough to find a front from.
//!
//! High harmonics are narrow beams, and turn quickly where the pressure is high. A cell that is too large for them holds
//! noise in their place, and dozens of such terms add up to false peaks at its corners.

use stdg_forms::Layout;
use stdg_tensor::basis::unravel;
use stdg_tensor::{Pack, Real};

/// A series ends where its cell's top modes add up to this share of the pressure.
const MOST_DOUBT: f64 = 0.1;
/// A front cannot be fitted to fewer.
const FEWEST: usize = 12;

/// For one own cell.
#[derive(Clone, Copy, Default)]
pub struct Carried {
    /// Those that count for its waveform.
    pub harmonics: usize,
    /// The sum of their top modes' amplitudes at a corner, over that of the amplitudes of all harmonics.
    pub doubt: f64,
}

impl Carried {
    /// From the coefficients of each harmonic.
    pub fn of_cells(layout: &Layout, harmonics: &[Vec<Pack>]) -> Vec<Self> {
        let mut cells = vec![Self::default(); layout.space.part.owned()];
        for batch in &layout.batches {
            let (line, modes) = (batch.degree.line_modes(), batch.degree.space_modes(layout.dimension()));
            let is_top: Vec<_> = (0..modes).map(|mode| unravel(mode, line).contains(&(line - 1))).collect();
            // At a corner a top mode is about this many times its mean size.
            let at_corner = line as f64 - 0.5;
            let amplitudes = |u: &Vec<Pack>| {
                let parts = u[batch.slab.clone()].chunks(batch.instant.len());
                let [mut all, mut top] = [Pack::ZERO; 2];
                for (&p, &is_top) in parts.flat_map(|part| part.iter().zip(&is_top)) {
                    all = all.plus(p, p);
                    top = top.plus(p, p * f64::from(is_top));
                }
                [all, top].map(|squares| squares.map(f64::sqrt))
            };
            let amplitudes: Vec<_> = harmonics.iter().map(amplitudes).collect();
            for (lane, &cell) in batch.cells[..batch.used].iter().enumerate() {
                let pressure = amplitudes.iter().map(|[all, _]| all.0[lane]).sum::<f64>() + f64::MIN_POSITIVE;
                for [_, top] in &amplitudes {
                    let Self { harmonics, doubt } = cells[cell];
                    let doubt = doubt + at_corner * top.0[lane] / pressure;
                    if doubt > MOST_DOUBT && harmonics >= FEWEST {
                        break;
                    }
                    cells[cell] = Self { harmonics: harmonics + 1, doubt };
                }
            }
        }
        cells
    }
}
