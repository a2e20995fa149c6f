//! The memory of relaxation, from one slab to the next.

use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::{MAX_MODES, Pack, Rule};

use crate::batch::Extent;
use crate::forms::Forms;
use crate::operator::Operator;

impl Forms {
    /// What a vector of memory is: for each batch, r_l as its field l. It is empty without relaxation.
    pub fn memory_extent(&self) -> Extent {
        let mechanisms = self.problem.relaxation.as_ref().map_or(0, |relaxation| relaxation.times.len());
        Extent::Instants(mechanisms.div_ceil(self.components()) as u8)
    }
}

impl Operator {
    pub(crate) fn memory_extent(&self) -> Extent {
        self.layout.space.forms.memory_extent()
    }

    /// The memory of a medium that has long been at the pressure of `instant`.
    pub fn memory_at_rest(&self, instant: &[Pack]) -> Vec<Pack> {
        let mut memory = self.layout.zeros(self.memory_extent());
        for batch in &self.layout.batches {
            let pressure = &instant[batch.instant.clone()][..batch.degree.space_modes(self.layout.dimension())];
            memory[self.memory_extent().range(batch)]
                .chunks_mut(pressure.len())
                .for_each(|r| r.copy_from_slice(pressure));
        }
        memory
    }

    /// Takes `memory` from the start of the slab with the solution `u` to its end.
    pub fn advance(&self, u: &[Pack], memory: &mut [Pack]) {
        if memory.is_empty() {
            return;
        }
        let dense = self.layout.space.forms.dense;
        let at_end = Rule::end(1).values[0];
        let mut start = Vec::new();
        for (index, batch) in self.layout.reached() {
            if !self.coefficients.contrast(&self.layout, index).is_some_and(|contrast| contrast.relaxes()) {
                continue;
            }
            let points = batch.degree.space_modes(self.layout.dimension());
            let modes = batch.degree.time_modes();
            let fields = memory[self.memory_extent().range(batch)].chunks_mut(points);
            for (mechanism, r) in self.mechanisms(batch).iter().zip(fields) {
                // r = p − τ_l ∂t r.
                let lagging = |matrix: &TimeMatrix, b: usize| {
                    mechanism.lag * (0..modes).map(|a| at_end[a] * matrix[a][b]).sum::<f64>()
                };
                start.clear();
                start.extend_from_slice(r);
                let mut terms = [(lagging(&mechanism.from_start, 0), &start[..]); MAX_MODES + 1];
                for (b, mode) in u[batch.slab.clone()].chunks(batch.instant.len()).enumerate() {
                    terms[b + 1] = (at_end[b] - lagging(&mechanism.from_pressure, b), &mode[..points]);
                }
                dense.combine(&terms[..=modes], r);
            }
        }
    }

    /// Fills `out` with ∂t r_l on one batch, as `[mode in time][mode in space]`. `memory` is that at the slab's start.
    pub fn relaxation_rate(&self, index: usize, l: usize, [u, memory]: [&[Pack]; 2], out: &mut Vec<Pack>) {
        let batch = &self.layout.batches[index];
        let points = batch.degree.space_modes(self.layout.dimension());
        let mechanism = &self.mechanisms(batch)[l];
        let start = &memory[self.memory_extent().range(batch)][l * points..][..points];
        out.resize(batch.degree.time_modes() * points, Pack::ZERO);
        for (a, out) in out.chunks_mut(points).enumerate() {
            let modes = u[batch.slab.clone()].chunks(batch.instant.len()).zip(mechanism.from_pressure[a]);
            let terms =
                modes.map(|(mode, factor)| (factor, &mode[..points])).chain([(-mechanism.from_start[a][0], start)]);
            let terms: Vec<_> = terms.map(|(factor, field)| (factor * self.time.rate, field)).collect();
            self.layout.space.forms.dense.combine(&terms, out);
        }
    }
}
