//! The norms of jumps across faces and between slabs.

use stdg_forms::{Data, DataError, Extent, Layout, Space};
use stdg_mesh::{Across, Face};
use stdg_physics::Jumps;
use stdg_tensor::{Degree, Pack, Real, Rule, TensorRule};

use crate::scratch::{Scratch, energy, scatter};
use crate::slab::{Instant, Slab};

/// ∫∫ of \[p\]², \[p\] n·\[v\], (n·\[v\])² and |\[v\]|² over one face of each cell of a batch.
pub(super) struct FaceJumps {
    pub p: Pack,
    pub cross: Pack,
    pub normal: Pack,
    pub v: Pack,
}

/// The jumps of the upwind flux, integrated over one face of each cell of a batch.
pub(super) struct UpwindJumps {
    /// ∫∫ \[p\]²/Z + Z (n·\[v\])².
    pub both_ways: Pack,
    /// ∫∫ (\[p\] − Z n·\[v\])²/Z, which is small where a wave leaves through the boundary.
    pub incoming: Pack,
}

impl Scratch {
    /// On the boundary the outside is `outside(condition)`, or zero.
    pub(super) fn face_jumps<'a>(
        &mut self,
        slab: Slab<'a>,
        index: usize,
        face: Face,
        outside: impl Fn(usize) -> Option<&'a Data>,
    ) -> Result<FaceJumps, DataError> {
        let layout = slab.layout();
        let forms = &slab.layout().space.forms;
        let batch = &layout.batches[index];
        let link = layout.link(index, face);
        let dimension = forms.dimension;
        let length = link.degree.trace_len(dimension);
        let [inside, jump, spare] = self.traces.each_mut().map(|trace| {
            trace.resize(trace.len().max(length), Pack::ZERO);
            &mut trace[..length]
        });
        layout.both_sides(index, face, slab.u, [inside, jump], spare);
        forms.dense.subtract_from(inside, jump);

        let has_data =
            link.touches_boundary && layout.conditions(batch, face).any(|(condition, _)| outside(condition).is_some());
        let scale = layout.weights(batch).measure * slab.time.step();
        if !has_data && layout.is_orthonormal() {
            // Parseval's identity.
            let mut sums = [Pack::ZERO; 4];
            let mut cross = Pack::ZERO;
            let scale = scale / Pack::from_fn(|lane| layout.space.lengths(batch.cells[lane])[face.axis()]);
            for mode in jump.chunks(length / link.degree.time_modes()) {
                let fields = mode.chunks(link.degree.space_modes(dimension - 1));
                let [p, normal] = [0, face.axis() + 1].map(|c| fields.clone().nth(c).unwrap_or_default());
                p.iter().zip(normal).for_each(|(&p, &v)| cross = cross.plus(p, v));
                sums.iter_mut().zip(fields).for_each(|(sum, field)| field.iter().for_each(|&x| *sum = sum.plus(x, x)));
            }
            let v = sums[1] + sums[2] + sums[3];
            return Ok(FaceJumps {
                p: sums[0] * scale,
                cross: cross * scale * face.sign(),
                normal: sums[face.axis() + 1] * scale,
                v: v * scale,
            });
        }

        let exact = [link.degree.time_modes(), link.degree.line_modes()].map(Rule::gauss);
        let [time, space] = if has_data { forms.problem.scheme.data_rules(link.degree) } else { exact };
        let nodes = TensorRule::face(space, dimension, face);
        let in_time = time.evaluation(link.degree.time_modes());
        self.sampler.kronecker.apply(nodes.of_trace(link.degree.line_modes()), Some(in_time), jump, &mut self.values);
        self.sampler.locate_and_measure(&layout.space, batch, nodes);
        self.sampler.weights(nodes, &mut self.weights);
        for (condition, lanes) in layout.conditions(batch, face) {
            let Some(data) = outside(condition) else { continue };
            data.sample_lanes(&slab.time.times(slab.index, time), self.sampler.points(), lanes, &mut self.data)?;
            self.subtract_data();
        }
        let sums = self.squares(layout, &time.weights);
        let [mut cross, mut normal] = [Pack::ZERO; 2];
        let points = nodes.len();
        for (now, &time_weight) in self.values.chunks(forms.components() * points).zip(&time.weights) {
            for point in 0..points {
                let n = &self.sampler.at(point).normal;
                let jump = (0..dimension).fold(Pack::ZERO, |sum, i| sum.plus(n.0[i], now[(i + 1) * points + point]));
                let weighted = self.weights[point] * time_weight * jump;
                cross = cross.plus(weighted, now[point]);
                normal = normal.plus(weighted, jump);
            }
        }
        Ok(FaceJumps {
            p: sums[0] * scale,
            cross: cross * scale,
            normal: normal * scale,
            v: (sums[1] + sums[2] + sums[3]) * scale,
        })
    }

    pub(super) fn upwind_jumps(&mut self, slab: Slab, index: usize, face: Face) -> Result<UpwindJumps, DataError> {
        let layout = slab.layout();
        let batch = &slab.layout().batches[index];
        let problem = &layout.space.forms.problem;
        let programs = &layout.space.forms.programs;
        let mut jumps = self.face_jumps(slab, index, face, |condition| programs.outside[condition].as_ref())?;
        let lanes = if layout.link(index, face).touches_boundary { batch.used } else { 0 };
        for lane in 0..lanes {
            if let Across::Boundary(label) = layout.space.part.across(batch.cells[lane], face) {
                let Jumps { pressure: p, velocity: v } = problem.boundary_type(label).reflection();
                jumps.p.0[lane] = jumps.p.0[lane] * p * p;
                jumps.normal.0[lane] = jumps.normal.0[lane] * v * v;
                jumps.cross.0[lane] *= p * v;
            }
        }
        let impedance = layout.model(batch).impedance();
        let both_ways = jumps.p * (1.0 / impedance) + jumps.normal * impedance;
        Ok(UpwindJumps { both_ways, incoming: (both_ways - jumps.cross * 2.0).map(|square| square.max(0.0)) })
    }

    /// Adds to each cell ½ ‖M^½ (u − `data`)‖² at one end of the slab.
    pub(super) fn add_distance(
        &mut self,
        slab: Slab,
        side: usize,
        data: Option<&Data>,
        cells: &mut [f64],
    ) -> Result<(), DataError> {
        let layout = slab.layout();
        let problem = &slab.layout().space.forms.problem;
        for batch in &layout.batches {
            let nodes = TensorRule::volume(problem.scheme.data_rules(batch.degree)[1], layout.dimension());
            self.evaluate(batch, &slab.u.values[batch.slab.clone()], Some(Rule::end(side)), nodes);
            self.sampler.locate_and_measure(&layout.space, batch, nodes);
            self.sampler.weights(nodes, &mut self.weights);
            if let Some(data) = data {
                data.sample(&[slab.time.at(slab.index, side as f64)], self.sampler.points(), &mut self.data)?;
                self.subtract_data();
            }
            scatter(batch, energy(layout, batch, self.squares(layout, &[0.5])) * layout.weights(batch).measure, cells);
        }
        Ok(())
    }

    /// ½ ‖M^½ \[u\]‖² at the start of the slab, for each cell. The first slab jumps from the initial data.
    pub fn start_jumps(&mut self, slab: Slab, before: &Instant) -> Result<Vec<f64>, DataError> {
        let layout = slab.layout();
        let space = &slab.layout().space;
        let mut cells = vec![0.0; space.part.owned()];
        if slab.index == 0 {
            return self.add_distance(slab, 0, space.forms.programs.initial.as_ref(), &mut cells).map(|()| cells);
        }
        let mut jump = layout.zeros(Extent::Instant);
        layout.at_end(0, slab.u.values, &mut jump);
        space.forms.dense.subtract_from(&before.values_in(layout), &mut jump);
        for (index, batch) in layout.batches.iter().enumerate() {
            scatter(batch, self.instant_energy(layout, index, &jump[batch.instant.clone()]) * 0.5, &mut cells);
        }
        for (cell, (own, earlier)) in layout.own_degrees().iter().zip(before.layout.own_degrees()).enumerate() {
            if own.space < earlier.space {
                cells[cell] += 0.5 * dropped_energy(space, before, cell, *own);
            }
        }
        Ok(cells)
    }

    /// ‖M^½ u‖² of a polynomial in space.
    pub(super) fn instant_energy(&mut self, layout: &Layout, index: usize, u: &[Pack]) -> Pack {
        let batch = &layout.batches[index];
        let dense = layout.space.forms.dense;
        let mut squares = [Pack::ZERO; 4];
        if !layout.is_orthonormal() {
            let (nodes, weights) = layout.integration_rule(index, &mut self.sampler);
            self.evaluate(batch, u, None, nodes);
            let fields = self.values.chunks(weights.len());
            squares.iter_mut().zip(fields).for_each(|(sum, field)| *sum = dense.weighted_squares(weights, field));
        } else {
            let (p, v) = u.split_at(batch.degree.space_modes(layout.dimension()));
            squares[0] = dense.squares(p);
            squares[1] = dense.squares(v);
        }
        energy(layout, batch, squares) * layout.weights(batch).measure
    }
}

/// ‖M^½ u‖² of the modes of `before` that a cell of the degree `kept` lacks.
fn dropped_energy(space: &Space, before: &Instant, cell: usize, kept: Degree) -> f64 {
    let degree = before.layout.degrees()[cell].at_instant();
    let dimension = space.forms.dimension;
    let mut coefficients: Vec<_> = before.layout.coefficients(Extent::Instant, &before.values, cell).collect();
    degree.common_modes(kept, dimension, |index, _| coefficients[index] = 0.0);
    let fields = coefficients.chunks(degree.space_modes(dimension)).enumerate();
    space.measure(cell)
        * fields.map(|(c, field)| space.model(cell).mass(c) * field.iter().map(|x| x * x).sum::<f64>()).sum::<f64>()
}
