//! The own cells as finite volumes, and one explicit stage on them.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use stdg_comm::Group;
use stdg_mesh::{Across, Face, Part};

use crate::conductor::{Conductor, Matter, in_series};
use crate::faces::Faces;
use crate::nodes::Nodes;

/// A flux is at most this times what its donor would send to a node at the initial temperature. The scheme's largest
/// eigenvalue exceeds that of second order by the same factor, so one step suits both stability and positivity.
const LIMIT: f32 = 4.0 / 3.0;
/// A rise below this many kelvin is not passed on to a cell that is still at rest.
const UNFELT: f32 = 1e-12;

pub(crate) struct Cell {
    pub conductor: Rc<Conductor>,
    /// For each face, the conductance to the node across it or to the boundary.
    pub outwards: Rc<Vec<f32>>,
    /// In K/s at full duty. Empty if there is none.
    source: Vec<f32>,
    /// Whether any heat has come here.
    pub is_warm: bool,
}

/// A rank's cells.
pub struct Body<'a> {
    pub(crate) ranks: &'a Group,
    pub(crate) part: &'a Part,
    pub(crate) nodes: Nodes,
    pub(crate) cells: Vec<Cell>,
    /// The rise of each outer node, and the flux that comes into it from the next one within.
    faces: Faces,
    /// Whether no source is negative, so that no rise may be.
    pub(crate) only_warms: bool,
}

/// Memory that all cells use in turn.
#[derive(Default)]
struct Scratch {
    rises: Vec<f32>,
    shifts: Vec<f32>,
    /// On all faces across one axis, and one layer beyond the cell at both ends.
    fluxes: Vec<f32>,
    limited: Vec<f32>,
    gains: Vec<f32>,
}

/// Keeps a flux from a node with the rise `from` to one with the rise `to` within [`LIMIT`], or `slack` beyond it.
#[inline(always)]
fn limit(flux: f32, conductance: f32, from: f32, to: f32, slack: f32) -> f32 {
    let most = LIMIT * conductance * from + slack;
    let least = -LIMIT * conductance * to - slack;
    let flux = if flux < most { flux } else { most };
    if flux > least { flux } else { least }
}

impl<'a> Body<'a> {
    /// Collective. `contents` gives the matter of a cell's nodes and their source in W/m³, and `insulates` tells the
    /// sides that no heat crosses. All others stay at the initial temperature.
    pub fn new(
        (ranks, part): (&'a Group, &'a Part),
        nodes: Nodes,
        mut contents: impl FnMut(usize) -> (Vec<Matter>, Vec<f64>),
        insulates: impl Fn(usize) -> bool,
    ) -> Self {
        let mut alike = FxHashMap::<_, Rc<Conductor>>::default();
        let mut halves = Faces::new(part, &nodes, 1);
        let mut cells = Vec::new();
        for cell in 0..part.owned() {
            let (matter, source) = contents(cell);
            let new = || Rc::new(Conductor::new(part, cell, &nodes, &matter));
            let conductor = match part.brick(cell).filter(|_| matter.iter().all(|node| *node == matter[0])) {
                Some(brick) => {
                    let radius = if part.mesh().is_axisymmetric() { brick.origin[1] } else { 0.0 };
                    let key =
                        (brick.size.map(f64::to_bits), radius.to_bits(), bytemuck::cast::<_, [u64; 3]>(matter[0]));
                    alike.entry(key).or_insert_with(new).clone()
                }
                None => new(),
            };
            for face in Face::all(nodes.dimension) {
                halves.own_mut(cell, face).copy_from_slice(&conductor.directions[face.axis()].to_faces[face.side()]);
            }
            let is_warm = source.iter().any(|&power| power != 0.0);
            let rates = source.iter().zip(&matter).map(|(power, node)| (power / node.capacity) as f32);
            let source = if is_warm { rates.collect() } else { Vec::new() };
            cells.push(Cell { conductor, outwards: Rc::default(), source, is_warm });
        }

        halves.exchange(ranks, part);
        let mut alike = FxHashMap::<Vec<u32>, Rc<Vec<f32>>>::default();
        for (number, cell) in cells.iter_mut().enumerate() {
            let mut outwards = Vec::new();
            for face in Face::all(nodes.dimension) {
                let own = halves.own(number, face);
                match (halves.across(part, number, face), part.across(number, face)) {
                    (Some(theirs), _) => outwards.extend(own.iter().zip(&*theirs).map(|(&a, &b)| in_series(a, b))),
                    (None, Across::Boundary(label)) if !insulates(label) => outwards.extend(own),
                    (None, _) => outwards.extend(own.iter().map(|_| 0.0)),
                }
            }
            cell.outwards = alike.entry(bytemuck::cast_slice(&outwards).to_vec()).or_insert(outwards.into()).clone();
        }
        let only_warms = !ranks.any(cells.iter().flat_map(|cell| &cell.source).any(|&rate| rate < 0.0));
        Self { ranks, part, faces: Faces::new(part, &nodes, 2), nodes, cells, only_warms }
    }

    /// Collective. The longest stage that is stable and keeps every rise positive.
    pub fn longest_stage(&self) -> f64 {
        let layer = self.nodes.in_layer();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut fastest = 0.0_f32;
        for Cell { conductor, outwards, .. } in &self.cells {
            if !seen.insert((Rc::as_ptr(conductor), Rc::as_ptr(outwards))) {
                continue;
            }
            let mut rates = conductor.cooling.clone();
            for (axis, direction) in conductor.directions.iter().enumerate() {
                let ends = &outwards[2 * axis * layer..];
                let all = [&ends[..layer], &direction.between, &ends[layer..2 * layer]].concat();
                let conductance = |face: usize| all[face] * direction.rings.get(face).unwrap_or(&1.0);
                for (place, &node) in self.nodes.layers[axis].iter().enumerate() {
                    let skew: f32 = direction.skews.iter().map(|(_, ratios)| ratios[place].abs()).sum();
                    let factor = LIMIT * if direction.skews.is_empty() { 1.0 } else { 1.5 + skew };
                    rates[node] +=
                        factor * (conductance(place) + conductance(place + layer)) * conductor.inverse_capacities[node];
                }
            }
            fastest = rates.into_iter().fold(fastest, f32::max);
        }
        0.99 / self.ranks.max([f64::from(fastest)])[0]
    }

    /// Collective. One step of Euler's method.
    pub(crate) fn stage(&mut self, rises: &mut [f32], duty: f32, step: f32) {
        let count = self.nodes.count();
        let mut scratch = Scratch::default();
        for (cell, rises) in rises.chunks(count).enumerate() {
            if self.cells[cell].is_warm {
                self.publish(cell, rises, &mut scratch.shifts);
            }
        }
        self.faces.exchange(self.ranks, self.part);
        for (number, rises) in rises.chunks_mut(count).enumerate() {
            let is_warm = |face: Face| {
                let theirs = self.faces.across(self.part, number, face);
                theirs.is_some_and(|theirs| theirs[..self.nodes.in_layer()].iter().any(|rise| rise.abs() > UNFELT))
            };
            if !self.cells[number].is_warm && !Face::all(self.nodes.dimension).any(is_warm) {
                continue;
            }
            self.cells[number].is_warm = true;
            scratch.gains.clear();
            scratch.gains.resize(count, 0.0);
            (0..self.nodes.dimension).for_each(|axis| self.conduct(number, axis, rises, &mut scratch));
            let Cell { conductor, source, .. } = &self.cells[number];
            let factors = conductor.inverse_capacities.iter().zip(&conductor.cooling);
            for ((rise, gain), (inverse_capacity, cooling)) in rises.iter_mut().zip(&scratch.gains).zip(factors) {
                let next = *rise + step * (gain * inverse_capacity - cooling * *rise);
                // Numbers near the smallest are slow to compute with.
                *rise = if next.abs() < UNFELT * UNFELT { 0.0 } else { next };
            }
            rises.iter_mut().zip(source).for_each(|(rise, rate)| *rise += step * duty * rate);
        }
    }

    fn publish(&mut self, cell: usize, rises: &[f32], shifts: &mut Vec<f32>) {
        let nodes = &self.nodes;
        let layer = nodes.in_layer();
        for (axis, direction) in self.cells[cell].conductor.directions.iter().enumerate() {
            let ends = [[0, 1], [nodes.along - 1, nodes.along - 2]];
            if !direction.skews.is_empty() {
                direction.shifts(nodes, axis, rises, shifts);
            }
            for (face, [outer, inner]) in [0, 1].map(|side| Face(2 * axis as u8 + side)).into_iter().zip(ends) {
                let (values, fluxes) = self.faces.own_mut(cell, face).split_at_mut(layer);
                let between = &direction.between[outer.min(inner) * layer..][..layer];
                let pairs = nodes.layer(axis, outer).iter().zip(nodes.layer(axis, inner));
                for ((value, flux), (conductance, (&outer, &inner))) in
                    values.iter_mut().zip(&mut *fluxes).zip(between.iter().zip(pairs))
                {
                    *value = rises[outer];
                    *flux = conductance * (rises[inner] - *value);
                }
                for i in (0..layer).take_while(|_| !direction.skews.is_empty()) {
                    let [outer, inner] = [outer, inner].map(|index| face.sign() as f32 * shifts[index * layer + i]);
                    values[i] -= outer;
                    fluxes[i] -= between[i] * (inner + outer);
                }
            }
        }
    }

    /// Adds to `gains` the watts that the nodes get along one axis.
    ///
    /// With the two-point fluxes f, the flux of fourth order is f − δ²f/12.
    fn conduct(&self, cell: usize, axis: usize, rises: &[f32], scratch: &mut Scratch) {
        let Scratch { rises: ordered, shifts, fluxes, limited, gains } = scratch;
        let Cell { conductor, outwards, .. } = &self.cells[cell];
        let direction = &conductor.directions[axis];
        let (layer, count) = (self.nodes.in_layer(), self.nodes.count());
        ordered.clear();
        ordered.extend(self.nodes.layers[axis].iter().map(|&node| rises[node]));
        fluxes.resize(count + layer, 0.0);
        limited.resize(count + layer, 0.0);
        let slack = if self.only_warms { 0.0 } else { f32::INFINITY };
        let inner_faces = count - layer;
        let (between, from, to) =
            (&direction.between[..inner_faces], &ordered[..inner_faces], &ordered[layer..][..inner_faces]);
        for (i, flux) in fluxes[layer..][..inner_faces].iter_mut().enumerate() {
            *flux = between[i] * (from[i] - to[i]);
        }
        if !direction.skews.is_empty() {
            direction.shifts(&self.nodes, axis, rises, shifts);
            (0..count - layer)
                .for_each(|i| fluxes[layer + i] -= direction.between[i] * (shifts[i] + shifts[i + layer]));
        }
        for (face, start) in [(Face(2 * axis as u8), 0), (Face(2 * axis as u8 + 1), count)] {
            let (values, inner) = self.faces.own(cell, face).split_at(layer);
            let across = self.faces.across(self.part, cell, face);
            let conductances = &outwards[face.index() * layer..][..layer];
            let (fluxes, limited) = (&mut fluxes[start..][..layer], &mut limited[start..][..layer]);
            let sign = face.sign() as f32;
            let Some((theirs, their_inner)) = across.as_ref().map(|across| across[..2 * layer].split_at(layer)) else {
                (0..layer).for_each(|i| fluxes[i] = sign * conductances[i] * values[i]);
                limited.copy_from_slice(fluxes);
                continue;
            };
            let [inner, their_inner] = [&inner[..layer], &their_inner[..layer]];
            for i in 0..layer {
                let flux = conductances[i] * (values[i] - theirs[i]);
                let bend = (inner[i] - their_inner[i]) - 2.0 * flux;
                fluxes[i] = sign * flux;
                limited[i] = sign * limit(flux - bend * (1.0 / 12.0), conductances[i], values[i], theirs[i], slack);
            }
        }
        let (before, at, after) =
            (&fluxes[..inner_faces], &fluxes[layer..][..inner_faces], &fluxes[2 * layer..][..inner_faces]);
        for (i, limited) in limited[layer..][..inner_faces].iter_mut().enumerate() {
            *limited =
                limit(at[i] - (before[i] - 2.0 * at[i] + after[i]) * (1.0 / 12.0), between[i], from[i], to[i], slack);
        }
        limited.iter_mut().zip(&direction.rings).for_each(|(flux, ring)| *flux *= ring);
        let changes = limited.iter().zip(&limited[layer..]).map(|(incoming, outgoing)| incoming - outgoing);
        self.nodes.layers[axis].iter().zip(changes).for_each(|(&node, change)| gains[node] += change);
    }
}
