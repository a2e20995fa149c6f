//! Evaluates several formulas at many points, each distinct subexpression once.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::enclosure::Enclosure;
use crate::field::{Corners, Field};
use crate::formula::{Formula, Node, Variable};
use crate::function::{Function, Operator, select};

/// Points evaluated together: enough to hide the interpreter, few enough to stay in cache.
const CHUNK: usize = 128;

thread_local! {
    /// A row of `CHUNK` values for each step, and the uniform steps' values at each time. All programs share it, since
    /// a case may have thousands.
    static SCRATCH: Cell<(Vec<f64>, Vec<f64>)> = Cell::default();
}

/// One operation on the results of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Step {
    Number {
        bits: u64,
    },
    Variable(Variable),
    Call(Function, usize),
    Binary(Operator, usize, usize),
    If(usize, usize, usize),
    /// An index into the program's fields.
    Field(usize),
}

/// Compiled formulas.
#[derive(Default)]
pub struct Program {
    steps: Vec<Step>,
    outputs: Vec<usize>,
    fields: Vec<Rc<dyn Field>>,
    /// The steps by what they depend on: nothing or time alone, space alone, both.
    uniform: Vec<usize>,
    steady: Vec<usize>,
    mixed: Vec<usize>,
}

#[derive(Default)]
struct Compiled {
    by_identity: FxHashMap<usize, usize>,
    by_step: FxHashMap<Step, usize>,
}

impl Program {
    /// Compiles `formulas`, which become the outputs in this order.
    pub fn new(formulas: &[Formula]) -> Self {
        let mut program = Self::default();
        let mut compiled = Compiled::default();
        program.outputs = formulas.iter().map(|f| program.compile(f, &mut compiled)).collect();
        program
    }

    /// The number of formulas.
    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    /// The fields that it reads.
    pub fn fields(&self) -> impl Iterator<Item = &dyn Field> {
        self.fields.iter().map(|field| &**field)
    }

    fn compile(&mut self, f: &Formula, compiled: &mut Compiled) -> usize {
        if let Some(&index) = compiled.by_identity.get(&f.identity()) {
            return index;
        }
        let step = match f.node() {
            Node::Number(value) => Step::Number { bits: value.to_bits() },
            Node::Variable(variable) => Step::Variable(*variable),
            Node::Field(field) => {
                self.fields.push(field.clone());
                Step::Field(self.fields.len() - 1)
            }
            Node::Call(function, a) => Step::Call(*function, self.compile(a, compiled)),
            Node::Binary(operator, a, b) => {
                Step::Binary(*operator, self.compile(a, compiled), self.compile(b, compiled))
            }
            Node::If(c, a, b) => {
                Step::If(self.compile(c, compiled), self.compile(a, compiled), self.compile(b, compiled))
            }
        };
        let index = *compiled.by_step.entry(step).or_insert_with(|| {
            let group = match (f.uses_space(), f.uses(Variable::Time)) {
                (false, _) => &mut self.uniform,
                (true, false) => &mut self.steady,
                (true, true) => &mut self.mixed,
            };
            group.push(self.steps.len());
            self.steps.push(step);
            self.steps.len() - 1
        });
        compiled.by_identity.insert(f.identity(), index);
        index
    }

    /// Fills `values[time][output][point]`. `points` has a slice for each axis in use; without any there is one point.
    pub fn evaluate(&self, times: &[f64], points: &[&[f64]], values: &mut [f64]) {
        let count = points.first().map_or(1, |x| x.len());
        assert_eq!(values.len(), times.len() * self.outputs.len() * count);
        let mut scratch = SCRATCH.take();
        let (rows, uniform) = &mut scratch;
        rows.resize(rows.len().max(self.steps.len() * CHUNK), 0.0);
        uniform.clear();
        for &time in times {
            for &index in &self.uniform {
                self.run(index, rows, 1, |_, row| row.fill(time));
                uniform.push(rows[index * CHUNK]);
            }
        }
        for start in (0..count).step_by(CHUNK) {
            let length = CHUNK.min(count - start);
            for time in 0..times.len() {
                for (&index, &value) in self.uniform.iter().zip(&uniform[time * self.uniform.len()..]) {
                    if (start, time) == (0, 0) || rows[index * CHUNK].to_bits() != value.to_bits() {
                        rows[index * CHUNK..][..length].fill(value);
                    }
                }
                let steady = if time == 0 { &self.steady[..] } else { &[] };
                for &index in steady.iter().chain(&self.mixed) {
                    let axis = |axis: usize| &points[axis.min(points.len() - 1)][start..][..length];
                    match self.steps[index] {
                        Step::Field(field) => {
                            self.fields[field].sample([0, 1, 2].map(axis), &mut rows[index * CHUNK..][..length]);
                        }
                        _ => self.run(index, rows, length, |k, row| row.copy_from_slice(axis(k))),
                    }
                }
                for (output, &index) in self.outputs.iter().enumerate() {
                    values[(time * self.outputs.len() + output) * count + start..][..length]
                        .copy_from_slice(&rows[index * CHUNK..][..length]);
                }
            }
        }
        SCRATCH.set(scratch);
    }

    /// The values at t = 0 and these points, as `[output][point]`.
    pub fn at_points(&self, points: &[[f64; 3]]) -> Vec<f64> {
        let axes = [0, 1, 2].map(|k| points.iter().map(|point| point[k]).collect::<Vec<_>>());
        let mut values = vec![0.0; self.outputs() * points.len()];
        self.evaluate(&[0.0], &axes.each_ref().map(Vec::as_slice), &mut values);
        values
    }

    /// What is known of each output in a box, at t = 0. `steps` is memory to reuse.
    pub fn enclose<'a>(
        &'a self,
        corners: Corners,
        steps: &'a mut Vec<Enclosure>,
    ) -> impl Iterator<Item = Enclosure> + 'a {
        self.enclose_during([0.0; 2], corners, steps)
    }

    /// The same between two times.
    pub fn enclose_during<'a>(
        &'a self,
        [start, end]: [f64; 2],
        corners: Corners,
        steps: &'a mut Vec<Enclosure>,
    ) -> impl Iterator<Item = Enclosure> + 'a {
        steps.clear();
        for step in &self.steps {
            steps.push(match *step {
                Step::Number { bits } => Enclosure::between(f64::from_bits(bits), f64::from_bits(bits)),
                Step::Variable(Variable::Time) => Enclosure::between(start, end),
                Step::Variable(Variable::Axis(axis)) => Enclosure::between(corners[0][axis], corners[1][axis]),
                Step::Field(field) => Enclosure::of_field(&*self.fields[field], corners),
                Step::Call(function, a) => steps[a].call(function),
                Step::Binary(Operator::Multiply, a, b) if a == b => steps[a].square(),
                Step::Binary(operator, a, b) => steps[a].binary(operator, steps[b]),
                Step::If(c, a, b) => {
                    let compares = |a, b| self.steps[c] == Step::Binary(Operator::Less, a, b);
                    steps[c].select(steps[a], steps[b], compares(a, b) || compares(b, a))
                }
            });
        }
        self.outputs.iter().map(|&index| steps[index])
    }

    fn run(&self, index: usize, rows: &mut [f64], length: usize, variable: impl Fn(usize, &mut [f64])) {
        let (earlier, later) = rows.split_at_mut(index * CHUNK);
        let out = &mut later[..length];
        let row = |step: usize| &earlier[step * CHUNK..][..length];
        match self.steps[index] {
            Step::Number { bits } => out.fill(f64::from_bits(bits)),
            Step::Variable(Variable::Time) => variable(0, out),
            Step::Variable(Variable::Axis(axis)) => variable(axis, out),
            Step::Field(_) => unreachable!("a field is sampled where the points are known"),
            Step::Call(function, a) => {
                let function = function.on_numbers();
                out.iter_mut().zip(row(a)).for_each(|(out, &a)| *out = function(a));
            }
            // A loop for each cheap operator, so that each is vectorised.
            Step::Binary(Operator::Add, a, b) => combine(Operator::Add, row(a), row(b), out),
            Step::Binary(Operator::Subtract, a, b) => combine(Operator::Subtract, row(a), row(b), out),
            Step::Binary(Operator::Multiply, a, b) => combine(Operator::Multiply, row(a), row(b), out),
            Step::Binary(Operator::Divide, a, b) => combine(Operator::Divide, row(a), row(b), out),
            Step::Binary(Operator::Less, a, b) => combine(Operator::Less, row(a), row(b), out),
            Step::Binary(Operator::LessOrEqual, a, b) => combine(Operator::LessOrEqual, row(a), row(b), out),
            Step::Binary(operator, a, b) => combine(operator, row(a), row(b), out),
            Step::If(c, a, b) => {
                for (((out, &c), &a), &b) in out.iter_mut().zip(row(c)).zip(row(a)).zip(row(b)) {
                    *out = select(c, a, b);
                }
            }
        }
    }
}

#[inline(always)]
fn combine(operator: Operator, a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = operator.apply(a, b);
    }
}

impl Formula {
    /// Numbers that spell out the formula's steps. Checkpoints keep a digest of them, so functions and operators keep
    /// their order.
    pub fn outline(&self) -> Vec<f64> {
        let program = Program::new(std::slice::from_ref(self));
        let spell = |step: &Step| match *step {
            Step::Number { bits } => [0.0, f64::from_bits(bits), 0.0, 0.0],
            Step::Variable(Variable::Time) => [1.0, 0.0, 0.0, 0.0],
            Step::Variable(Variable::Axis(axis)) => [2, axis, 0, 0].map(|i| i as f64),
            Step::Call(function, a) => [3, function as usize, a, 0].map(|i| i as f64),
            Step::Binary(operator, a, b) => [4, operator as usize, a, b].map(|i| i as f64),
            Step::If(c, a, b) => [5, c, a, b].map(|i| i as f64),
            Step::Field(field) => [6.0, program.fields[field].digest().into(), 0.0, 0.0],
        };
        program.steps.iter().flat_map(spell).collect()
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.steps)
    }
}

impl Formula {
    /// The value at one time and place. For many, build a [`Program`] once.
    pub fn at(&self, time: f64, point: [f64; 3]) -> f64 {
        let mut value = [0.0];
        Program::new(std::slice::from_ref(self)).evaluate(
            &[time],
            &[&point[..1], &point[1..2], &point[2..]],
            &mut value,
        );
        value[0]
    }
}

/// Prints the compiled steps: the same text for formulas that differ only in spelling.
impl std::fmt::Debug for Formula {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Program::new(std::slice::from_ref(self)).fmt(f)
    }
}
