//! The matrices of any cell, found by applying the kernels of a march to one unit vector after another.

use stdg_forms::{Operator, Precision, Sampler};
use stdg_kernels::{Cells, Prior, spare_len};
use stdg_linalg::Mat;
use stdg_mesh::{Across, Face};
use stdg_physics::{Flux, Model};
use stdg_tensor::{Degree, LANES, Pack, Rule, TensorRule};

use crate::network::{Network, Slot};

/// The real matrices of one cell. Rows of equations are terms times the inverse of the mass matrix.
pub(crate) struct Matrices {
    /// The operator in space, on the cell's own unknowns.
    pub own: Mat,
    /// From the incoming waves to the right-hand side.
    pub inflow: Mat,
    /// From the unknowns to the outgoing waves.
    pub outflow: Mat,
}

/// The answers of a batch to unit vectors, as `[column][row]`.
type Columns = Vec<Vec<Pack>>;

/// Probes one batch.
pub(crate) struct Probe<'a> {
    operator: &'a Operator,
    index: usize,
    degree: Degree,
    own: Columns,
    /// For each face, from the neighbor's trace to the equations. Without diffusion only its pressure is probed.
    from_outside: Vec<Columns>,
    /// For each face, from the unknowns to the trace, and to p + Z n·v.
    traces: Vec<Columns>,
    waves: Vec<Columns>,
}

fn unit(length: usize, index: usize) -> Vec<Pack> {
    (0..length).map(|i| Pack([f64::from(i == index); LANES])).collect()
}

impl<'a> Probe<'a> {
    pub fn new(operator: &'a Operator, index: usize, sampler: &mut Sampler) -> Self {
        let batch = &operator.layout.batches[index];
        let dimension = operator.layout.dimension();
        let degree = batch.degree.at_instant();
        let unknowns = degree.unknowns(dimension);
        let trace_len = batch.parts * degree.trace_len(dimension);
        let outside_len = 2 * dimension * trace_len;
        let cells = operator.cells(index, Precision::Double);
        let mut this = Self {
            operator,
            index,
            degree,
            own: Vec::new(),
            from_outside: Vec::new(),
            traces: Vec::new(),
            waves: Vec::new(),
        };

        let nothing_outside = vec![Pack::ZERO; outside_len];
        this.own = (0..unknowns).map(|column| this.apply(&cells, &unit(unknowns, column), &nothing_outside)).collect();
        let nothing_inside = vec![Pack::ZERO; unknowns];
        let probed = if batch.parts == 2 { trace_len } else { degree.space_modes(dimension - 1) };
        for face in Face::all(dimension) {
            let from_outside =
                |column| this.apply(&cells, &nothing_inside, &unit(outside_len, face.index() * trace_len + column));
            this.from_outside.push((0..probed).map(from_outside).collect());
            let trace = |column: usize| {
                let mut trace = vec![Pack::ZERO; trace_len];
                batch.kernels.doubles.trace(face, &unit(unknowns, column), &mut trace);
                trace
            };
            let traces: Columns = (0..unknowns).map(trace).collect();
            this.waves.push(this.waves_of(face, &traces, sampler));
            this.traces.push(traces);
        }
        this
    }

    /// The linear terms, without the scaling of a residual.
    fn apply(&self, cells: &Cells, u: &[Pack], outside: &[Pack]) -> Vec<Pack> {
        let layout = &self.operator.layout;
        let mut out = vec![Pack::ZERO; u.len()];
        let mut spare = vec![Pack::ZERO; spare_len(layout.dimension(), self.degree)];
        let unscaled = Cells { scale: &[Pack([cells.time.rate; LANES]); 2], ..*cells };
        layout.batches[self.index].kernels.doubles.linear(
            &unscaled,
            [u, outside],
            Prior::Nothing,
            &mut out,
            &mut spare,
        );
        out
    }

    /// p + Z n·v of each trace. The normal may turn along the face, so this goes through the Gauss points.
    fn waves_of(&self, face: Face, traces: &Columns, sampler: &mut Sampler) -> Columns {
        let layout = &self.operator.layout;
        let batch = &layout.batches[self.index];
        let modes = self.degree.line_modes();
        let nodes = TensorRule::face(Rule::gauss(modes), layout.dimension(), face);
        let points = nodes.len();
        let impedance = layout.model(batch).impedance();
        sampler.measure(&layout.space, batch, nodes);
        let mut values = Vec::new();
        let wave = |trace: &Vec<Pack>| {
            sampler.kronecker.apply(nodes.of_trace(modes), None, trace, &mut values);
            for (point, axis) in (0..points).flat_map(|point| (0..layout.dimension()).map(move |axis| (point, axis))) {
                let outward = sampler.at(point).normal.0[axis] * values[(axis + 1) * points + point];
                values[point] += outward * impedance;
            }
            let mut wave = Vec::new();
            sampler.kronecker.apply(nodes.projection(modes), None, &values[..points], &mut wave);
            wave
        };
        traces.iter().map(wave).collect()
    }

    /// For each lane, `direction`·∇ on the modes of one component.
    pub fn slopes(&self, direction: [f64; 3]) -> Vec<Mat> {
        let dimension = self.operator.layout.dimension();
        let modes = self.degree.space_modes(dimension);
        // Without faces or loss, the equations of v hold just the gradient of p.
        let no_flux = Flux::<Pack>::default();
        let cells = self.operator.cells(self.index, Precision::Double);
        let cells = Cells { model: &Model::default(), fluxes: [&no_flux; 6], ..cells };
        let outside = vec![Pack::ZERO; 2 * dimension * self.degree.trace_len(dimension)];
        let gradient = |mode: usize| self.apply(&cells, &unit(self.own.len(), mode), &outside);
        let gradients: Columns = (0..modes).map(gradient).collect();
        let entry = |lane: usize, (i, j): (usize, usize)| {
            (0..dimension).map(|k| direction[k] * gradients[j][(k + 1) * modes + i].0[lane]).sum()
        };
        (0..LANES).map(|lane| Mat::from_shape_fn((modes, modes), |index| entry(lane, index))).collect()
    }

    /// Those of the cell in `lane`.
    pub fn matrices(&self, network: &Network, lane: usize) -> Matrices {
        let cell = self.operator.layout.batches[self.index].cells[lane];
        let unknowns = self.own.len();
        let waves = network.of_cell(cell).len();
        let mut matrices = Matrices {
            own: Mat::from_shape_fn((unknowns, unknowns), |(i, j)| self.own[j][i].0[lane]),
            inflow: Mat::zeros((unknowns, waves)),
            outflow: Mat::zeros((waves, unknowns)),
        };
        let mut wave = 0;
        for (face, slot) in network.slots_of(cell) {
            let outgoing = if slot.has_slopes { &self.traces[face.index()] } else { &self.waves[face.index()] };
            for (entry, factor) in self.slot_entries(cell, face, slot) {
                for i in 0..unknowns {
                    matrices.inflow[(i, wave)] = -self.from_outside[face.index()][entry][i].0[lane] / factor;
                    matrices.outflow[(wave, i)] = outgoing[i][entry].0[lane] * factor;
                }
                wave += 1;
            }
        }
        matrices
    }

    /// For each entry of a slot: its place in the cell's own trace, and the factor that takes it from there to the slot.
    fn slot_entries(&self, cell: usize, face: Face, slot: &Slot) -> Vec<(usize, f64)> {
        let space = &self.operator.layout.space;
        let dimension = space.forms.dimension;
        let Across::Cell(other) = space.part.across(cell, face) else { return Vec::new() };
        let is_turned = (space.part.number(cell), face) > (space.part.number(other.cell), other.face);
        let orientation = if is_turned { other.orientation } else { Default::default() };
        let is_opposed = is_turned && face.side() == other.face.side();

        let area = space.measure(cell) * space.shapes[cell].face_ratios[face.index()];
        let impedances = space.model(cell).impedance() + space.model(other.cell).impedance();
        let modes = usize::from(slot.modes);
        let rows = modes.pow(dimension as u32 - 2);
        let entry = |index: usize| {
            let field = index / (rows * modes);
            let in_slot = [index % modes, index / modes % rows];
            let [s, t] = if orientation.swap { [in_slot[1], in_slot[0]] } else { in_slot };
            let is_slope = field > dimension;
            // Reversing a coordinate changes the sign of the odd modes, and of the slope along it.
            let is_odd =
                (orientation.flip[0] && s % 2 == 1) ^ (orientation.flip[1] && t % 2 == 1) ^ (is_opposed && is_slope);
            let mut factor = (area / impedances).sqrt() * if is_odd { -1.0 } else { 1.0 };
            if !field.is_multiple_of(dimension + 1) {
                factor *= impedances / 2.0;
            }
            if is_slope {
                // A polynomial's slope at an end is up to this much larger than its values.
                factor /= (modes * modes) as f64;
            }
            (field * self.degree.space_modes(dimension - 1) + t * self.degree.line_modes() + s, factor)
        };
        (0..slot.len()).map(entry).collect()
    }
}
