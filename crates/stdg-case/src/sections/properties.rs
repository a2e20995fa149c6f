//! The keys of a `medium`. Each overrides the Hounsfield mapping, which overrides the material.

use stdg_formula::{Dimension, Scope};
use stdg_physics::{MATERIALS, Profile};

use crate::entry::Entry;
use crate::error::Result;
use crate::hounsfield::{self, MAPPINGS};
use crate::key::{Key, keys};
use crate::options::Method;
use crate::volume::NamedVolume;
use std::rc::Rc;
use stdg_mesh::{Mesh, Point};

keys! {
    pub medium {
        MATERIAL "material": Material, "A material that gives what the other keys leave out.";
        HOUNSFIELD "hounsfield": Formula, "Hounsfield units, such as a volume's name, which give c, ρ and the loss.";
        MAPPING "mapping": Choice(hounsfield::NAMES), "How they do.", Default "k_plan";
        HOUNSFIELD_MAX "hounsfield_max": Number, "The H_max of `aubry` and `marsac`.", Otherwise "the volume's highest value";
        SOUND_SPEED "sound_speed": Formula, "c. Like each property here, it may be a formula of position.";
        DENSITY "density": Formula, "ρ.";
        B_OVER_A "b_over_a": Formula, "B/A, or `none`.", Otherwise "a linear medium";
        ATTENUATION "attenuation": Table(attenuation::ALL), "The loss of a plane wave.", Otherwise "none";
        THERMAL "thermal": Table(thermal::ALL), "What `heat` needs.", Otherwise "the material's";
    }
    pub thermal {
        CONDUCTIVITY "conductivity": Formula, "In W/m/K.";
        SPECIFIC_HEAT "specific_heat": Formula, "In J/kg/K.";
        PERFUSION "perfusion": Formula, "Blood volume over tissue volume and second.", Otherwise "0";
        ABSORBED "absorbed": Formula, "The share of the loss that turns to heat.", Otherwise "1";
    }
    pub attenuation {
        VALUE "value": Formula, "The loss, as in `0.5 dB/cm`. A bare number is Np/m.";
        AT "at": Formula, "The frequency of that loss, and of `sound_speed`.";
        POWER "power": Formula, "The loss grows with this power of frequency, from 0 to 2.", Otherwise "2";
    }
}

/// Where formulas of position may be evaluated, and for which method.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub mesh: &'a Mesh,
    pub method: Method,
    pub volumes: &'a [Rc<NamedVolume>],
    /// A point whose medium is typical of the background.
    pub typical: Point,
}

type Property = stdg_formula::Formula;

/// What a material or a mapping gives.
#[derive(Default)]
struct Given {
    sound_speed: Option<Property>,
    density: Option<Property>,
    b_over_a: Option<Property>,
    /// a₀, f₀ and y.
    attenuation: Option<[Property; 3]>,
}

fn material(entry: &Entry) -> Result<Given> {
    let material = entry.choice(&MATERIALS.map(|material| material.name), &MATERIALS.each_ref())?;
    let law = material.attenuation;
    Ok(Given {
        sound_speed: Some(material.sound_speed.into()),
        density: Some(material.density.into()),
        b_over_a: material.b_over_a.map(Property::from),
        attenuation: Some([law.value, law.at, law.power].map(Property::from)),
    })
}

fn map_hounsfield(section: &Entry, entry: &Entry, around: Surroundings, given: Given) -> Result<Given> {
    let mapping = section.chosen(medium::MAPPING, &MAPPINGS.each_ref())?;
    let mut scope = Scope::default();
    scope.define("H", entry.of_position(around.mesh, Some(Dimension::NONE))?.into());
    if mapping.density.contains("H_max") {
        let volume = around.volumes.iter().find(|volume| entry.text().is_ok_and(|text| text.trim() == volume.name));
        let highest = match volume {
            Some(volume) => section.or(medium::HOUNSFIELD_MAX, volume.get().overview().range[1]),
            None => section.value(medium::HOUNSFIELD_MAX)?,
        };
        scope.define("H_max", Property::from(highest.positive(Dimension::NONE)?).into());
    } else {
        section.forbid(&[medium::HOUNSFIELD_MAX], "this `mapping` has no use for it")?;
    }
    let parse = |scope: &Scope, text: &str| {
        scope.parse(text).map(|quantity| quantity.formula).map_err(|cause| entry.error(cause))
    };
    let density = parse(&scope, mapping.density)?;
    scope.define("rho", density.clone().into());
    let loss = parse(&scope, mapping.loss)?;
    Ok(Given {
        sound_speed: Some(parse(&scope, mapping.sound_speed)?),
        density: Some(density),
        attenuation: if loss.is_zero() { given.attenuation } else { Some([loss, 1e6.into(), 1.0.into()]) },
        ..given
    })
}

/// The formula at `key`, or else the one `given`. `check` tests it if it is a constant.
fn property(
    (section, key): (&Entry, Key),
    around: Surroundings,
    given: Option<Property>,
    unit: Dimension,
    check: fn(&Entry, Dimension) -> Result<f64>,
) -> Result<Property> {
    if let (None, Some(given)) = (section.get(key), given) {
        return Ok(given);
    }
    let entry = section.value(key)?;
    let formula = entry.of_position(around.mesh, Some(unit))?;
    if formula.constant().is_some() { check(&entry, unit).map(Property::from) } else { Ok(formula) }
}

fn power(entry: &Entry, unit: Dimension) -> Result<f64> {
    let power = entry.non_negative(unit)?;
    entry.ensure(power <= 2.0, format!("must lie between 0 and 2, not {power}")).map(|()| power)
}

fn attenuation(section: Entry, around: Surroundings, given: Option<[Property; 3]>) -> Result<[Property; 3]> {
    let section = section.table(attenuation::ALL)?;
    if let Some(value) = section.get(attenuation::VALUE) {
        let quantity = value.quantity()?;
        if quantity.formula.uses_field() && !value.text()?.contains('/') {
            value.note("without a unit, a volume is read as Np/m; for dB/cm, multiply it by `1 dB/cm`");
        }
        let per_frequency = quantity.dimension == Some(Dimension::ATTENUATION.times(Dimension::TIME, 1));
        value.ensure(
            !per_frequency,
            "give the loss at the frequency `at`, as in 0.5 dB/cm; it grows with the square of frequency, or with `power`",
        )?;
    }
    let [value, at, given_power] = given.map_or([None, None, Some(2.0.into())], |given| given.map(Some));
    Ok([
        property((&section, attenuation::VALUE), around, value, Dimension::ATTENUATION, |entry, unit| {
            entry.non_negative(unit)
        })?,
        property((&section, attenuation::AT), around, at, Dimension::FREQUENCY, |entry, unit| entry.positive(unit))?,
        property((&section, attenuation::POWER), around, given_power, Dimension::NONE, power)?,
    ])
}

/// The properties of a `medium`, constant or not.
pub fn read(entry: &Entry, around: Surroundings) -> Result<Profile> {
    let mut given = Given::default();
    let mut section = entry.clone();
    if entry.text().is_ok() {
        given = material(entry)?;
    } else {
        section = section.table(medium::ALL)?;
    }
    if let Some(name) = section.get(medium::MATERIAL) {
        given = material(&name)?;
    }
    match section.get(medium::HOUNSFIELD) {
        Some(units) => given = map_hounsfield(&section, &units, around, given)?,
        None => section.forbid(&[medium::MAPPING, medium::HOUNSFIELD_MAX], "needs `hounsfield`")?,
    }
    let positive = |entry: &Entry, unit: Dimension| entry.positive(unit);
    let sound_speed = property((&section, medium::SOUND_SPEED), around, given.sound_speed, Dimension::SPEED, positive)?;
    let density = property((&section, medium::DENSITY), around, given.density, Dimension::DENSITY, positive)?;
    let b_over_a = match section.get(medium::B_OVER_A) {
        Some(entry) if entry.is("none") => None,
        Some(entry) => Some(entry.of_position(around.mesh, Some(Dimension::NONE))?),
        None => given.b_over_a,
    };
    let [loss, at, power] = match section.get(medium::ATTENUATION) {
        Some(entry) => attenuation(entry, around, given.attenuation)?,
        None => given.attenuation.unwrap_or([0.0, 1.0, 2.0].map(Property::from)),
    };
    Ok(Profile { key: entry.key(), sound_speed, density, b_over_a, loss, at, power })
}
