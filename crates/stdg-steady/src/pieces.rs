//! Arithmetic on vectors that go on with zeros past their ends. A cell's harmonics are such a *piece*.

use stdg_tensor::{Dense, Pack};

/// Makes `piece` at least this long.
pub(crate) fn extend(piece: &mut Vec<Pack>, length: usize) {
    if piece.len() < length {
        piece.reserve_exact(length - piece.len());
        piece.resize(length, Pack::ZERO);
    }
}

/// `y += factor · x`.
pub(crate) fn add_scaled(dense: &dyn Dense, y: &mut Vec<Pack>, factor: f64, x: &[Pack]) {
    extend(y, x.len());
    dense.add_scaled(&mut y[..x.len()], factor, x);
}

/// `y = x − y`.
pub(crate) fn subtract_from(dense: &dyn Dense, x: &[Pack], y: &mut Vec<Pack>) {
    extend(y, x.len());
    let (common, rest) = y.split_at_mut(x.len());
    dense.subtract_from(x, common);
    rest.iter_mut().for_each(|pack| *pack = -*pack);
}

/// Σ x y over all pieces and lanes.
pub(crate) fn dot(dense: &dyn Dense, x: &[Vec<Pack>], y: &[Vec<Pack>]) -> f64 {
    x.iter().zip(y).map(|(x, y)| dense.dot(&x[..x.len().min(y.len())], y).sum()).sum()
}
