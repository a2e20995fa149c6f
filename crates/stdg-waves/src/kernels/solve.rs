//! One brick for one pair: from its load and its incoming waves to its outgoing waves, or to its solution.

use bytemuck::cast_slice;
use stdg_forms::Line;
use stdg_rows::{Factor, Write, add_from_faces, between_faces, multiply, times, to_faces, transform};
use stdg_tensor::simd::Lanes;
use stdg_tensor::vectorized;

use crate::inverse::Inverse;
use crate::rows::Extents;

/// The memory of a solve.
pub(super) struct Solve<T, const N: usize> {
    extents: Extents,
    pressure: Vec<T>,
    /// The waves across one axis, in the eigenvectors along the others.
    faces: Vec<T>,
    spare: Vec<T>,
}

/// The lines along the faces across `axis`.
fn tangents(inverse: &Inverse, axis: usize) -> impl ExactSizeIterator<Item = &Line<Factor>> {
    (0..inverse.lines.len() - 1).map(move |k| &*inverse.lines[k + usize::from(k >= axis)])
}

/// Asks for rows that will soon be needed, so that the wait for memory is spent computing.
fn fetch<T: Lanes>(rows: &[T], start: usize, count: usize) {
    T::prefetch(cast_slice(rows), start, count);
}

impl<T: Lanes, const N: usize> Solve<T, N> {
    pub fn new(extents: Extents) -> Self {
        let [pressure, faces, spare] =
            [extents.field, 2 * extents.face, 2 * extents.field].map(|rows| vec![T::zeroed(); rows]);
        Self { extents, pressure, faces, spare }
    }

    pub fn respond(&mut self, inverse: &Inverse, load: &[T], response: &mut [T], write: Write) {
        let Extents { field, face, .. } = self.extents;
        let (fields, waves) = response.split_at_mut(self.extents.fields());
        self.pressure.copy_from_slice(&load[..field]);
        for (axis, line) in inverse.lines.iter().enumerate() {
            fetch(fields, (axis + 2) * field, field);
            let force = &load[(axis + 1) * field..][..field];
            multiply::<T, N>(axis, &line.forcing, force, &mut self.pressure, Write::Add);
            multiply::<T, N>(axis, &line.velocity.force, force, &mut fields[(axis + 1) * field..][..field], write);
            to_faces::<T, N>(axis, &line.outgoing.force, force, &mut waves[2 * axis * face..][..2 * face], write);
        }
        let factors = inverse.lines.iter().map(|line| &line.to_eigenvectors);
        transform::<T, N>(factors, &self.pressure, &mut fields[..field], write, &mut self.spare);
    }

    /// Fills `pressure`, in the eigenvectors.
    fn find_pressure(&mut self, inverse: &Inverse, response: &[T], incoming: &[T]) {
        self.pressure.copy_from_slice(&response[..self.extents.field]);
        for (axis, (line, waves)) in inverse.lines.iter().zip(incoming.chunks(self.faces.len())).enumerate() {
            fetch(incoming, self.extents.faces() + axis * waves.len(), waves.len());
            let share = self.extents.field.div_ceil(self.extents.dimension);
            fetch(response, self.extents.response() + axis * share, share);
            let factors = tangents(inverse, axis).map(|line| &line.to_eigenvectors);
            transform::<T, N>(factors, waves, &mut self.faces, Write::Replace, &mut self.spare);
            add_from_faces::<T, N>(axis, &line.inflow, &self.faces, &mut self.pressure);
        }
        let pressure = &mut self.pressure;
        vectorized! {
            for (row, reciprocals) in pressure.iter_mut().zip(&inverse.reciprocals) {
                *row = times(*row, reciprocals);
            }
        }
    }

    pub fn send(&mut self, inverse: &Inverse, response: &[T], incoming: &[T], outgoing: &mut [T]) {
        self.find_pressure(inverse, response, incoming);
        let of_load = &response[self.extents.fields()..];
        for (axis, line) in inverse.lines.iter().enumerate() {
            let faces = axis * self.faces.len()..(axis + 1) * self.faces.len();
            fetch(of_load, self.extents.response() + faces.start, faces.len());
            let outgoing = &mut outgoing[faces.clone()];
            between_faces(&line.outgoing.waves, &incoming[faces.clone()], &of_load[faces], outgoing);
            to_faces::<T, N>(axis, &line.outgoing.pressure, &self.pressure, &mut self.faces, Write::Replace);
            let factors = tangents(inverse, axis).map(|line| &line.from_eigenvectors);
            transform::<T, N>(factors, &self.faces, outgoing, Write::Add, &mut self.spare);
        }
    }

    pub fn solve(&mut self, inverse: &Inverse, response: &[T], incoming: &[T], solution: &mut [T]) {
        self.find_pressure(inverse, response, incoming);
        let (pressure, velocity) = solution.split_at_mut(self.extents.field);
        let factors = inverse.lines.iter().map(|line| &line.from_eigenvectors);
        transform::<T, N>(factors, &self.pressure, pressure, Write::Replace, &mut self.spare);
        velocity.copy_from_slice(&response[pressure.len()..self.extents.fields()]);
        let parts = velocity.chunks_mut(pressure.len()).zip(incoming.chunks(self.faces.len()));
        for (axis, (line, (velocity, waves))) in inverse.lines.iter().zip(parts).enumerate() {
            fetch(response, self.extents.response() + (axis + 1) * pressure.len(), pressure.len());
            multiply::<T, N>(axis, &line.velocity.pressure, pressure, velocity, Write::Add);
            add_from_faces::<T, N>(axis, &line.velocity.waves, waves, velocity);
        }
    }
}
