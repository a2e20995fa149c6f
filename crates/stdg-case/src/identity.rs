//! What a resumed run must have in common with its checkpoint.
//!
//! Checkpoints store these digests, so what goes into one must never change between releases. They are taken of
//! numbers and not of text, so that another spelling of the same case gives the same.

use std::collections::BTreeMap;
use std::rc::Rc;

use stdg_formula::Formula;
use stdg_physics::{Medium, Model, Outline, Selection, Signal};

use crate::case::Case;
use crate::options::Strategy;

#[derive(Default)]
struct Digest(crc32fast::Hasher);

impl Digest {
    /// To about 11 digits, so that rounding in a formula or a maths library makes no difference.
    fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        numbers
            .into_iter()
            .for_each(|number| self.0.update(&((number + 0.0).to_bits().wrapping_add(1 << 15) >> 16).to_le_bytes()));
        self
    }

    fn formulas<'a>(&mut self, formulas: impl IntoIterator<Item = &'a Formula>) -> &mut Self {
        formulas.into_iter().fold(self, |digest, formula| digest.numbers(formula.outline()))
    }

    fn of(signal: &Signal) -> Self {
        let mut digest = Self::default();
        match signal {
            Signal::Tone { frequency, ramp_cycles, cycles } => {
                digest.numbers([*frequency, *ramp_cycles, cycles.unwrap_or(0.0)])
            }
            Signal::Formula(formula) => digest.formulas([formula]),
            Signal::Samples(samples) => digest.numbers(samples.as_flattened().iter().copied()),
        };
        digest
    }

    fn model(&mut self, m: &Model) -> &mut Self {
        self.numbers([m.alpha, m.beta, m.gamma, m.delta, m.epsilon, m.zeta, m.eta, m.theta])
    }
}

impl Case {
    /// A digest for each key that must not change.
    pub fn identity(&self) -> BTreeMap<String, String> {
        let problem = &self.problem;
        let output = &self.output;
        let mut all = BTreeMap::new();
        let mut part = |key: &str, fill: &dyn Fn(&mut Digest) -> &mut Digest| {
            all.insert(key.into(), format!("{:08x}", fill(&mut Digest::default()).0.clone().finalize()));
        };
        part("mesh", &|d| d.numbers(self.mesh.outline()));
        part("model", &|d| d.model(&problem.background.model));
        part("regions", &|d| {
            problem.regions.iter().fold(d, |d, region| match &region.selection {
                Selection::Labels(labels) => {
                    d.model(&region.medium.model).numbers(labels.iter().map(|&label| label as f64))
                }
                Selection::Where(condition) => d.model(&region.medium.model).formulas([condition]),
            })
        });
        if let Some(period) = self.steady {
            part("steady", &|d| d.numbers([period.frequency, period.harmonics as f64]).numbers(period.carrier(2)));
        }
        part("medium", &|d| {
            let losses = problem.media().filter_map(Medium::loss);
            d.numbers(losses.flat_map(|loss| [loss.value, loss.at, loss.power]));
            d.numbers(problem.relaxation.iter().flat_map(|relaxation| relaxation.times.clone()));
            problem.media().flat_map(|medium| &medium.profile).fold(d, |d, profile| d.formulas(&profile.formulas()))
        });
        part("degree", &|d| d.numbers([self.degree.time, self.degree.space].map(f64::from)));
        part("source", &|d| d.formulas(&problem.source));
        part("initial", &|d| d.formulas(&problem.initial));
        part("exact", &|d| d.formulas(problem.exact.iter().flatten()).numbers([problem.manufacture.into()]));
        part("boundary", &|d| {
            let conditions = [0].iter().chain(&problem.condition_of_label).map(|&index| &problem.conditions[index]);
            conditions.fold(d, |d, c| {
                d.numbers([f64::from(c.kind as u8), c.layer.unwrap_or(0.0)]).formulas(c.data.iter().chain([&c.flux]))
            })
        });
        part("transducers", &|d| {
            // A long waveform is digested once, however many elements share it.
            let mut signals = BTreeMap::new();
            for transducer in &problem.transducers {
                let surface = &transducer.surface;
                let (Outline::Ring(sizes) | Outline::Rectangle(sizes)) = surface.outline;
                let drive = [surface.curvature, transducer.pressure, transducer.delay];
                d.numbers([surface.apex, surface.axis, drive].concat()).numbers(sizes);
                let signal =
                    signals.entry(Rc::as_ptr(&transducer.signal)).or_insert_with(|| Digest::of(&transducer.signal));
                d.0.combine(&signal.0);
            }
            d
        });
        part("transducers (their `up` or `correct`)", &|d| {
            problem.transducers.iter().fold(d, |d, transducer| {
                let corrected = transducer.steering.filter(|steering| steering.is_corrected);
                d.numbers(transducer.surface.laterals[1]).numbers(corrected.iter().flat_map(|steering| steering.target))
            })
        });
        part("scheme.shock_capturing", &|d| d.numbers([self.captures_shocks.into()]));
        let scheme = problem.scheme;
        part("scheme", &|d| {
            d.numbers([
                scheme.nonlinear_faces.into(),
                scheme.symmetry,
                scheme.penalty.unwrap_or(-1.0),
                scheme.data_points.unwrap_or(0) as f64,
            ])
        });
        part("adaptivity", &|d| {
            self.adaptivity.iter().fold(d, |d, adaptivity| {
                d.numbers(
                    [adaptivity.limits.lowest, adaptivity.limits.highest]
                        .iter()
                        .flat_map(|degree| [degree.time, degree.space].map(f64::from)),
                );
                match adaptivity.strategy {
                    Strategy::Refinements(marking) => {
                        d.numbers([marking.steps as f64, marking.refine, marking.coarsen])
                    }
                    Strategy::Tolerance(tolerance) => d.numbers([tolerance]),
                }
            })
        });
        if let Some(Strategy::Refinements(marking)) = self.adaptivity.map(|adaptivity| adaptivity.strategy) {
            part("adaptivity.marking", &|d| d.numbers([marking.is_as_printed.into()]));
        }
        // A steady solve writes all of its results at the end, so they are free to change.
        if self.steady.is_some() {
            return all;
        }
        part("output.probes", &|d| {
            output.probes.iter().fold(d, |d, (name, probe)| d.numbers(name.bytes().map(f64::from).chain(probe.point)))
        });
        part("output.elements", &|d| d.numbers([output.elements.into()]));
        part("output.probe_step", &|d| d.numbers(output.probe_step));
        part("output.fields", &|d| d.numbers(output.fields_every.map(|every| every as f64)));
        part("output.statistics", &|d| {
            d.numbers(output.statistics.iter().flat_map(|s| [s.from, s.frequency.unwrap_or(0.0), s.harmonics as f64]))
        });
        part("output.lines", &|d| {
            d.numbers(output.lines.iter().flat_map(|line| &line.points).flat_map(|probe| probe.point))
        });
        all
    }
}
