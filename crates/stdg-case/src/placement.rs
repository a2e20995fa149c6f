//! How the elements lie to the sides of the mesh, and to each other.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use stdg_mesh::{Mesh, Side, describe, length, towards};
use stdg_physics::{BoundaryType, Geometry, Problem, Signal, Transducer};

use crate::entry::Entry;
use crate::error::Result;
use crate::sections::transducers;

/// Elements overlap once one covers this share of another.
const OVERLAP: f64 = 0.03;
/// The most neighbors of one element that are looked at.
const MOST_NEIGHBORS: usize = 64;

/// The side that a flat element is parallel to, if one bounds its cell.
fn side_of(mesh: &Mesh, element: &Transducer) -> Option<Side> {
    let surface = &element.surface;
    let spots = surface.spots(2).filter(|_| surface.curvature == 0.0);
    let found = spots.flat_map(|spot| mesh.locate_across(spot.point, surface.axis, mesh.typical_length()));
    found.filter_map(|(cell, reference)| mesh.side_across(cell, reference, surface.axis)).next()
}

/// Whether two elements sound alike, so that their overlap is no superposition on purpose.
fn sound_alike(a: &Transducer, b: &Transducer) -> bool {
    let are_tones = matches!((&*a.signal, &*b.signal), (Signal::Tone { .. }, Signal::Tone { .. }));
    Rc::ptr_eq(&a.signal, &b.signal) || are_tones && a.frequency == b.frequency && a.delay == b.delay
}

fn overlaps(a: &Transducer, b: &Transducer) -> bool {
    let [own, other] = [&a.surface, &b.surface];
    if length(towards(own.apex, other.apex)) >= own.radius() + other.radius() || !sound_alike(a, b) {
        return false;
    }
    let tolerance = if own.curvature == 0.0 { 0.05 } else { 1e-3 } * own.radius().min(other.radius());
    let count = if own.geometry == Geometry::Solid { 6 } else { 24 };
    let covered: f64 = own.spots(count).filter(|spot| other.covers(spot.point, tolerance)).map(|spot| spot.area).sum();
    covered > OVERLAP * own.area()
}

/// The first two elements that overlap.
fn first_overlap(elements: &[Transducer]) -> Option<[usize; 2]> {
    let width = 2.0 * elements.iter().map(|element| element.surface.radius()).fold(0.0, f64::max);
    let mut boxes = HashMap::<[i64; 3], Vec<usize>>::new();
    for (index, element) in elements.iter().enumerate() {
        let place = element.surface.apex.map(|x| (x / width).floor().clamp(-1e15, 1e15) as i64);
        let around =
            (0..27).filter_map(|i| boxes.get(&[place[0] + i % 3 - 1, place[1] + i / 3 % 3 - 1, place[2] + i / 9 - 1]));
        let distance = |other: usize| length(towards(element.surface.apex, elements[other].surface.apex));
        let mut near: Vec<_> = around.flat_map(|others| others.iter().rev().take(MOST_NEIGHBORS)).copied().collect();
        near.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        near.truncate(8);
        if let Some(other) =
            near.into_iter().find(|&other| overlaps(element, &elements[other]) || overlaps(&elements[other], element))
        {
            return Some([other, index]);
        }
        boxes.entry(place).or_default().push(index);
    }
    None
}

/// Warns of elements that do not radiate as their user will expect, and releases the sides that would hold one still.
pub(crate) fn examine(root: &Entry, mesh: &Mesh, problem: &mut Problem) -> Result<()> {
    let entries: HashMap<_, _> = transducers::entries(root)?.into_iter().map(|entry| (entry.key(), entry)).collect();
    let elements = &problem.transducers;
    let place = |element: &Transducer| describe(&element.surface.apex[..mesh.dimension()]);
    if let Some([first, second]) = first_overlap(elements).map(|pair| pair.map(|index| &elements[index])) {
        entries[&second.key].warn(format!(
            "the elements at {} and {} overlap, and their sources add up there; make them smaller than their `pitch` or distance",
            place(first),
            place(second)
        ));
    }

    let mut on_open_sides = BTreeMap::<usize, (&Transducer, f64)>::new();
    let mut off_side = None;
    for (element, side) in elements.iter().filter_map(|element| Some((element, side_of(mesh, element)?))) {
        let condition = problem.condition(side.label);
        if side.gap > 0.0 && !condition.lets_out() {
            off_side = off_side.or(Some((element, side.gap)));
        } else if side.gap == 0.0 && condition.kind.is_open() {
            on_open_sides.entry(side.label).or_insert((element, 0.0)).1 += element.surface.area();
        }
    }
    if let Some((element, gap)) = off_side {
        entries[&element.key].warn(format!(
            "stands {gap:.2e} off a side that reflects. It radiates both ways, so the echo adds to its wave and may double or \
             cancel it; put it on a `wall`, or give that side an absorbing layer"
        ));
    }
    let mut released = Vec::new();
    for (label, (element, area)) in on_open_sides {
        let condition = problem.condition(label);
        if area < 0.98 * mesh.side_area(label) && condition.layer.is_none() {
            entries[&element.key].warn(
                "lies on a side that lets waves out, which is no rigid baffle, so at an angle θ its wave is only \
                 2 cos θ/(1 + cos θ) of the Rayleigh integral; make that side a `wall`, or move it into the mesh, in front of a layer",
            );
        }
        if condition.kind == BoundaryType::Dirichlet && condition.data.iter().all(|formula| formula.is_zero()) {
            released.push(label);
        }
    }
    problem.released_labels = released;
    Ok(())
}
