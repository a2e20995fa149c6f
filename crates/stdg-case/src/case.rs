//! The validated case.

use std::cell::OnceCell;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use stdg_formula::Scope;
use stdg_mesh::Mesh;
use stdg_physics::{Mixing, Period, Problem, TimeGrid};
use stdg_tensor::Degree;

use crate::entry::{Context, Entry, place};
use crate::error::{CaseError, Result};
use crate::files::Files;
use crate::key::Key;
use crate::options::{Adaptivity, Method, SolverOptions};
use crate::sections::heat::Heat;
use crate::sections::output::Output;
use crate::sections::properties::Surroundings;
use crate::sections::{data, define, heat, media, mesh, numerics, output, steady, transducers, volumes};
use crate::volume::NamedVolume;
use crate::yaml::{self, Node, Origin, Value};
use crate::{losses, placement, schema, text};

const LARGEST_CASE: u64 = 4 << 20;

/// Everything that a case file says.
#[derive(Clone)]
pub struct Case {
    /// The cells.
    pub mesh: Rc<Mesh>,
    /// The equations and their data.
    pub problem: Problem,
    /// The voxel files that its formulas may read.
    pub volumes: Vec<Rc<NamedVolume>>,
    /// The slabs. A steady solve has one, a period long.
    pub time: TimeGrid,
    /// The periodic state, if the case asks for that and not for a march.
    pub steady: Option<Period>,
    /// The degrees, or with adaptivity the first ones.
    pub degree: Degree,
    /// How to solve.
    pub solver: SolverOptions,
    /// Whether a march gives its shocks a viscosity.
    pub captures_shocks: bool,
    /// How degrees change.
    pub adaptivity: Option<Adaptivity>,
    /// The slabs between two checkpoints, or in a steady solve the sweeps.
    pub checkpoint_every: Option<u64>,
    /// The temperature, if it is wanted.
    pub heat: Option<Heat>,
    /// What to write.
    pub output: Output,
    /// The frequencies that the transducers name.
    pub frequencies: Vec<f64>,
    /// What was done to the input, with no effect on the problem.
    pub notes: Vec<String>,
    /// What may not be what the user meant.
    pub warnings: Vec<String>,
    /// The case file.
    pub file: PathBuf,
    /// With overrides, defaults and full paths.
    resolved: Node,
}

fn apply_override(root: &mut Node, argument: &str) -> Result<()> {
    let origin = Origin::Override(argument.into());
    let failed = |cause: &dyn Display| CaseError(format!("--set {argument}: {cause}"));
    let (key, value) = argument.split_once('=').ok_or_else(|| failed(&"expected KEY=VALUE, as in time.steps=100"))?;
    let path: Vec<_> = key.split(['.', '[']).map(|part| part.trim().trim_end_matches(']')).collect();
    if path.contains(&"") || path.len() > 16 || value.trim().is_empty() {
        return Err(failed(&"expected KEY=VALUE, as in time.steps=100; the value `null` removes a key"));
    }
    let value = yaml::parse(value, Some(&origin)).map_err(|(_, cause)| failed(&cause))?;
    root.set(&path, value).map_err(|cause| failed(&cause))
}

impl Case {
    /// Reads `file` with `overrides` of the form `KEY=VALUE`. `directory` replaces `output.directory`.
    pub fn read(file: &Path, overrides: &[String], directory: Option<&Path>, files: &dyn Files) -> Result<Self> {
        let text = files.read(file, LARGEST_CASE).and_then(|bytes| text::decode(&bytes));
        let text = text.map_err(|cause| CaseError(format!("{}: {cause}", file.display())))?;
        let mut tree = yaml::parse(&text, None)
            .map_err(|(origin, cause)| CaseError(format!("{}: {cause}", place(file, &origin))))?;
        overrides.iter().try_for_each(|argument| apply_override(Rc::make_mut(&mut tree), argument))?;
        let context = Context {
            file,
            files,
            known_paths: schema::paths(),
            scope: OnceCell::new(),
            filled: Default::default(),
            notes: Default::default(),
            warnings: Default::default(),
        };
        let root = Entry { context: &context, origin: tree.origin.clone(), node: tree, path: Vec::new() }
            .table(schema::CASE)?;
        let mut scope = Scope::default();
        let volumes = volumes::declare(&root, &mut scope)?;
        let _ = context.scope.set(define::read(root.get(define::top::DEFINE), scope)?);

        let mesh = mesh::read(root.value(mesh::top::MESH)?)?;
        volumes::open(&root, &volumes, &mesh)?;
        let (key, section) = root.one_of(&[numerics::top::TIME, steady::top::STEADY])?;
        let method = if key == steady::top::STEADY { Method::Steady } else { Method::March };
        let (mut problem, frequencies, time, steady) = if method == Method::Steady {
            steady::refuse_transients(&root)?;
            let (problem, _) = problem(&root, &mesh, &volumes, method, f64::INFINITY)?;
            let period = steady::read(&root, section, &mesh, &problem)?;
            (problem, vec![period.frequency], period.grid(), Some(period))
        } else {
            let time = numerics::time(section)?;
            let (problem, frequencies) = problem(&root, &mesh, &volumes, method, time.end)?;
            (problem, frequencies, time, None)
        };
        let adaptivity =
            root.get(numerics::top::ADAPTIVITY).map(|entry| numerics::adaptivity(entry, method)).transpose()?;
        let degree = numerics::degree(&root, adaptivity, method)?;
        let of_drive = losses::of_drive(&problem, &frequencies);
        let highest = adaptivity.map_or(degree, |adaptivity| adaptivity.limits.highest.join(degree));
        losses::settle(&mut problem, &mesh, &of_drive, steady.is_none().then_some(time), highest);
        losses::examine(&root, &problem, &mesh, &of_drive)?;
        let solver = numerics::solver(&root, &problem, method)?;
        let captures_shocks = numerics::captures_shocks(&root)?;
        let checkpoint_every = output::checkpoint_every(&root)?;
        let drive = frequencies.first().copied().filter(|first| frequencies.iter().all(|other| other == first));
        let output = output::read(&root, (&mesh, &volumes), &problem, (time, steady), directory, drive)?;
        let heat = heat::read(&root, &mesh, &problem)?;

        let mut resolved = Rc::unwrap_or_clone(root.node.clone());
        context
            .filled
            .take()
            .into_iter()
            .try_for_each(|(path, node)| resolved.set(&path, node))
            .map_err(|cause| root.error(cause))?;
        let mesh = Rc::new(mesh);
        let notes = context.notes.take();
        let warnings = context.warnings.take();
        let file = file.into();
        Ok(Self {
            mesh,
            problem,
            volumes,
            time,
            steady,
            degree,
            solver,
            captures_shocks,
            adaptivity,
            checkpoint_every,
            heat,
            output,
            frequencies,
            notes,
            warnings,
            file,
            resolved,
        })
    }

    /// The case as YAML that repeats the run.
    pub fn to_yaml(&self) -> String {
        let mut text = String::new();
        self.resolved.write(0, &mut text);
        text
    }

    /// Whether the medium is given in SI units, and not by the model's coefficients.
    pub fn is_physical(&self) -> bool {
        self.resolved.get(media::top::MEDIUM.name).is_some()
    }

    /// A message about `key`, as in `source.p`, that starts with where the key stands.
    pub fn blame(&self, key: &str, cause: impl Display) -> String {
        let mut node = &self.resolved;
        let mut origin = &self.resolved.origin;
        for part in key.split('.') {
            let Some(child) = node.get(part) else { break };
            let pair =
                if let Value::Map(pairs) = &node.value { pairs.iter().find(|pair| pair.key == part) } else { None };
            origin =
                pair.filter(|_| matches!(child.origin, Origin::Line(_))).map_or(&child.origin, |pair| &pair.origin);
            node = child;
        }
        format!("{}: {key}: {cause}", place(&self.file, origin))
    }
}

/// The problem up to the time `end`, and the frequencies that its transducers name.
fn problem(
    root: &Entry,
    mesh: &Mesh,
    volumes: &[Rc<NamedVolume>],
    method: Method,
    end: f64,
) -> Result<(Problem, Vec<f64>)> {
    let [lower, upper] = mesh.bounds();
    let middle = [0, 1, 2].map(|k| (lower[k] + upper[k]) / 2.0);
    let around =
        Surroundings { mesh, method, volumes, typical: transducers::first_place(root, mesh).unwrap_or(middle) };
    let background = media::background(root, around)?;
    let table = |key: Key, keys| root.get(key).map(|section| section.table(keys)).transpose();
    let exact = table(data::top::EXACT, data::exact::ALL)?;
    let manufacture = exact.as_ref().map_or(Ok(false), |exact| exact.value(data::exact::MANUFACTURE)?.flag())?;
    if manufacture {
        root.forbid(&[data::top::SOURCE, data::top::INITIAL, transducers::top::TRANSDUCERS], data::FROM_EXACT)?;
    }
    let (conditions, condition_of_label) = data::boundary(root, mesh, manufacture)?;
    let scheme = numerics::scheme(root)?;
    let mut problem = Problem {
        scheme,
        regions: media::regions(root, &background, around)?,
        background,
        // These depend on the degrees and the drive, and are settled once those are known.
        mixing: Mixing { frequency: 1.0, degree: 0 },
        relaxation: None,
        conditions,
        condition_of_label,
        source: data::state(table(data::top::SOURCE, data::state::ALL)?.as_ref(), mesh, data::SOURCE_UNITS)?,
        released_labels: Vec::new(),
        transducers: Vec::new(),
        initial: data::state(table(data::top::INITIAL, data::state::ALL)?.as_ref(), mesh, data::STATE_UNITS)?,
        exact: exact.map(|exact| data::state(Some(&exact), mesh, data::STATE_UNITS)).transpose()?,
        manufacture,
    };
    problem.transducers = transducers::read(root, mesh, &problem, end)?;
    placement::examine(root, mesh, &mut problem)?;
    let mut frequencies: Vec<_> = problem.transducers.iter().filter_map(|element| element.frequency).collect();
    frequencies.dedup();
    Ok((problem, frequencies))
}
