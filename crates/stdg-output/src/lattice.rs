//! Values at the points i/order of a cell, x fastest: how result files hold polynomials.

/// The points in a lattice.
pub fn points(dimension: usize, order: usize) -> usize {
    (order + 1).pow(dimension as u32)
}

/// The place of a point along each axis.
pub fn index(order: usize, point: usize) -> [usize; 3] {
    [point % (order + 1), point / (order + 1) % (order + 1), point / (order + 1).pow(2)]
}

/// The weight of each point in the polynomial's value at `reference`.
pub fn weights(dimension: usize, order: usize, reference: [f64; 3]) -> Vec<f64> {
    let lagrange = |x: f64, i: usize| {
        (0..=order).filter(|&j| j != i).map(|j| (x * order as f64 - j as f64) / (i as f64 - j as f64)).product::<f64>()
    };
    let lines = reference.map(|x| (0..=order).map(|i| lagrange(x, i)).collect::<Vec<_>>());
    let mut weights = vec![1.0];
    for line in &lines[..dimension] {
        let faster = std::mem::take(&mut weights);
        line.iter().for_each(|factor| weights.extend(faster.iter().map(|weight| weight * factor)));
    }
    weights
}

/// The points in the order of VTK's Lagrange cells: corners, edges, faces, interior.
pub(crate) fn vtk_order(dimension: usize, order: usize) -> Vec<usize> {
    // Each entity by its place on each axis: an end, or `*` for all between.
    let entities = match dimension {
        2 => "000 100 110 010 *00 1*0 *10 0*0 **0",
        _ => {
            "000 100 110 010 001 101 111 011 *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 11* 01* 0** 1** *0* *1* **0 **1 ***"
        }
    };
    let place = |i: usize| {
        if i == 0 {
            b'0'
        } else if i == order {
            b'1'
        } else {
            b'*'
        }
    };
    let members = |entity: &'static str| {
        (0..points(dimension, order)).filter(move |&point| index(order, point).map(place) == entity.as_bytes())
    };
    entities.split(' ').flat_map(members).collect()
}
