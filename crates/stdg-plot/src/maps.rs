//! The maps: of the statistics, of the heat, and of the fields over time.

use std::path::Path;

use serde_json::Value;
use stdg_output::field_file::{Field, FieldFile, Snapshot};

use crate::chart::{self, Axis, GRAY, HOT, Mark, RISING, SIGNED, Shading, Stroke};
use crate::raster::{Plane, Raster, Section};
use crate::results::{Figure, Results, varies};
use crate::scene::Scene;

const MOST_SNAPSHOTS: usize = 4;
/// Outlines are drawn for this many regions.
const MOST_OUTLINES: usize = 12;
const DECIBELS: f64 = 30.0;
/// The dose from which tissue counts as a lesion.
const LESION: f64 = 240.0;

/// One plane, with what is drawn over its maps.
struct View<'a> {
    results: &'a Results,
    section: Section<'a>,
    scene: Scene,
}

fn planes(snapshot: &Snapshot, through: &Value, otherwise: &Field) -> Vec<Plane> {
    let point = || [0, 1, 2].map(|k| through[k].as_f64().unwrap_or(0.0));
    if snapshot.dimension == 2 {
        vec![Plane::FLAT]
    } else {
        Plane::through(if through.is_array() { point() } else { snapshot.hottest(otherwise) }).into()
    }
}

impl<'a> View<'a> {
    fn new(results: &'a Results, snapshot: &'a Snapshot, plane: Plane) -> Self {
        let section = Section::new(snapshot, plane, results.summary["mesh"]["axisymmetric"] == true);
        Self { results, section, scene: Scene::new(&results.summary, plane) }
    }

    fn outlines(&self, regions: &Field) -> Mark {
        let mut present: Vec<_> = self.section.linear(|point| regions[point]).values;
        present.retain(|value| *value >= 0.0 && (value - value.round()).abs() < 1e-9);
        let present: std::collections::BTreeSet<_> = present.into_iter().map(|value| value.round() as u32).collect();
        let outline =
            |region: u32| self.section.linear(|point| f64::from(regions[point] == f64::from(region))).contour(0.5);
        Mark { stroke: Stroke::Region, paths: present.into_iter().take(MOST_OUTLINES).flat_map(outline).collect() }
    }

    /// For a scan without regions: where the `speed` of sound is half way between its extremes, if those differ much.
    fn outline_of_scan(&self, speed: &Field) -> Option<Mark> {
        let raster = self.section.linear(|point| speed[point]);
        let values = chart::range(&raster.values);
        let paths = || raster.contour((values.start + values.end) / 2.0);
        (values.end > 1.05 * values.start).then(|| Mark { stroke: Stroke::Region, paths: paths() })
    }

    /// Whether the beam of the first transducer runs within the plane.
    fn follows_beam(&self) -> bool {
        let elements = self.results.summary["scene"]["elements"].as_array().into_iter().flatten();
        let (sum, count) = elements.fold((0.0, 0.0), |(sum, count), element| {
            (sum + self.section.plane.cut.and_then(|(k, _)| element["axis"][k].as_f64()).unwrap_or(0.0), count + 1.0)
        });
        sum.abs() <= 0.6 * count
    }

    fn figure(
        &self,
        caption: &str,
        label: &Axis,
        raster: &Raster,
        shading: Shading,
        contour: Option<Vec<Vec<[f64; 2]>>>,
    ) -> Result<Figure, String> {
        let is_axisymmetric = self.results.summary["mesh"]["axisymmetric"] == true;
        let name = |axis: usize| self.results.axis(["x", if is_axisymmetric { "r" } else { "y" }, "z"][axis], "m");
        let plane = self.section.plane;
        let cut = plane.cut.map(|(axis, place)| match name(axis) {
            Axis { name, unit: "m" } if place.abs() < 1.0 => {
                format!(", in the plane {name} = {} mm", (place * 1e4).round() / 10.0 + 0.0)
            }
            axis => format!(", in the plane {}", axis.equals(place)),
        });
        let mut marks = self.scene.marks.clone();
        marks.extend(contour.map(|paths| Mark { stroke: Stroke::Contour, paths }));
        let drawing = chart::map(&plane.axes.map(name), label, raster, &shading, &marks)?;
        Ok(Figure::new(format!("{caption}{}", cut.unwrap_or_default()), drawing))
    }
}

/// The figures of `statistics.vtkhdf` and `heat.vtkhdf`.
#[derive(Default)]
pub(super) struct Statistics {
    pub pressure: Vec<Figure>,
    pub heat: Vec<Figure>,
    pub others: Vec<Figure>,
    /// What is drawn over them.
    pub strokes: Vec<Stroke>,
}

impl Statistics {
    pub fn draw(results: &Results, path: &Path) -> Result<Self, String> {
        let file = FieldFile::open(path)?;
        let snapshot = file.snapshot(0)?;
        let highest = file.field(&snapshot, "p_max")?;
        let regions = file.field(&snapshot, "region").ok();
        let speed = file.field(&snapshot, "sound_speed").ok();
        let view = |plane: Plane| {
            let mut view = View::new(results, &snapshot, plane);
            let outlines = regions.as_ref().map(|regions| view.outlines(regions));
            let outlines = outlines.filter(|mark| !mark.paths.is_empty());
            let outlines = outlines.or_else(|| view.outline_of_scan(speed.as_ref()?));
            view.scene.marks.splice(..0, outlines);
            view
        };
        let peak = &results.summary["peak"];
        let mut views: Vec<_> = planes(&snapshot, &peak["position"], &highest).into_iter().map(view).collect();
        views.sort_by_key(|view| !view.follows_beam());
        let mut this = Self::default();
        this.strokes.extend(
            views
                .iter()
                .flat_map(|view| &view.scene.marks)
                .filter(|mark| !mark.paths.is_empty())
                .map(|mark| mark.stroke),
        );
        this.strokes.push(Stroke::Contour);

        let caption =
            format!("{}{}", if results.is_sine() { "Pressure amplitude" } else { "Peak pressure" }, results.interval());
        for view in &views {
            let raster = view.section.linear(|point| highest[point]);
            let top = peak["pressure"].as_f64().unwrap_or_else(|| view.scene.largest(&raster)).max(f64::MIN_POSITIVE);
            let place = view.section.plane.axes.map(|k| peak["position"][k].as_f64().unwrap_or(0.0));
            let contour = Some(raster.only_around(place, top / 2.0).contour(top / 2.0));
            let label = results.axis("pressure", "Pa");
            let linear = view.figure(
                &caption,
                &label,
                &raster,
                Shading { palette: &RISING, values: 0.0..top },
                contour.clone(),
            )?;
            let levels = Raster {
                values: raster.values.iter().map(|p| 20.0 * (p / top).clamp(1e-9, 1e9).log10()).collect(),
                ..raster
            };
            let label = Axis { name: "level below the peak".into(), unit: "dB" };
            let shading = Shading { palette: &RISING, values: -DECIBELS..0.0 };
            let decibel = view.figure(&caption, &label, &levels, shading, contour)?;
            this.pressure.extend([Figure { class: "linear", ..linear }, Figure { class: "decibel", ..decibel }]);
        }

        let others = [
            ("sound_speed", "Speed of sound", "speed", "m/s"),
            ("p_min", "Negative peak pressure", "−p", "Pa"),
            ("p_1", "Amplitude of the fundamental", "amplitude", "Pa"),
            ("p_2", "Amplitude of the second harmonic", "amplitude", "Pa"),
            ("intensity", "Mean intensity", "intensity", "W/m²"),
            ("heating", "Heat deposited", "heating", "W/m³"),
        ];
        let scale = peak["pressure"].as_f64().unwrap_or(0.0);
        for (name, caption, label, unit) in others.into_iter().filter(|(.., unit)| *unit != "Pa" || !results.is_sine())
        {
            let Ok(field) = file.field(&snapshot, name) else { continue };
            let raster = views[0].section.linear(|point| field[point].abs());
            let (shading, interval) = match name {
                "sound_speed" => (Shading { palette: &GRAY, values: chart::range(&raster.values) }, String::new()),
                _ => (Shading { palette: &RISING, values: 0.0..views[0].scene.largest(&raster) }, results.interval()),
            };
            // In a linear medium the higher harmonics are what is left of the start.
            if varies(&raster.values, 0.0) && (unit != "Pa" || shading.values.end > 3e-3 * scale) {
                this.others.push(views[0].figure(
                    &format!("{caption}{interval}"),
                    &results.axis(label, unit),
                    &raster,
                    shading,
                    None,
                )?);
            }
        }
        if let Some(path) = results.path("heat.vtkhdf") {
            this.draw_heat(results, &path, view)?;
        }
        Ok(this)
    }

    /// `outlined` gives a plane of the statistics, for its outlines.
    fn draw_heat<'a>(
        &mut self,
        results: &Results,
        path: &Path,
        outlined: impl Fn(Plane) -> View<'a>,
    ) -> Result<(), String> {
        let file = FieldFile::open(path)?;
        let snapshot = file.snapshot(0)?;
        let [temperature, dose] = [file.field(&snapshot, "temperature")?, file.field(&snapshot, "dose")?];
        let heat = &results.summary["heat"];
        let views = planes(&snapshot, &heat["position"], &temperature)
            .into_iter()
            .map(|plane| View::new(results, &snapshot, plane));
        let Some(mut view) = views.min_by_key(|view| !view.follows_beam()) else { return Ok(()) };
        view.scene = outlined(view.section.plane).scene;
        let raster = view.section.linear(|point| temperature[point]);
        if varies(&raster.values, 0.0) {
            let values = heat["initial"].as_f64().unwrap_or(0.0)..heat["temperature"].as_f64().unwrap_or(1.0);
            let label = results.axis("temperature", "°C");
            self.heat.push(view.figure(
                "Highest temperature",
                &label,
                &raster,
                Shading { palette: &HOT, values },
                None,
            )?);
            let raster = view.section.linear(|point| dose[point].max(1e-30).log10());
            let shading = Shading { palette: &HOT, values: chart::range(&raster.values) };
            let caption = "Thermal dose in equivalent minutes at 43 °C, with any lesion (over 240) outlined";
            self.heat.push(view.figure(
                caption,
                &results.axis("log₁₀ of the dose", ""),
                &raster,
                shading,
                Some(raster.contour(LESION.log10())),
            )?);
        }
        Ok(())
    }
}

/// The pressure at some times, and the degrees where they differ.
pub(super) fn fields(results: &Results, path: &Path) -> Result<[Vec<Figure>; 2], String> {
    let file = FieldFile::open(path)?;
    let [mut pressures, mut degrees] = [Vec::new(), Vec::new()];
    let count = if results.is_steady() { 1 } else { MOST_SNAPSHOTS };
    let mut steps: Vec<_> = (1..=count).map(|i| ((file.steps().max(1) - 1) * i).div_ceil(count)).collect();
    steps.dedup();
    for &step in &steps {
        let snapshot = file.snapshot(step)?;
        let pressure = file.field(&snapshot, "pressure")?;
        let views = planes(&snapshot, &results.summary["peak"]["position"], &pressure).into_iter();
        let Some(mut view) =
            views.map(|plane| View::new(results, &snapshot, plane)).min_by_key(|view| !view.follows_beam())
        else {
            continue;
        };
        view.scene.marks.retain(|mark| mark.stroke != Stroke::Peak);
        let when = snapshot.time.map(|time| format!(" at {}", results.axis("t", "s").equals(time))).unwrap_or_default();
        let raster = view.section.polynomial(&pressure);
        if varies(&raster.values, 0.0) {
            let top = view.scene.largest(&raster);
            let shading = Shading { palette: &SIGNED, values: -top..top };
            pressures.push(view.figure(
                &format!("Pressure{when}"),
                &results.axis("pressure", "Pa"),
                &raster,
                shading,
                None,
            )?);
        }
        for (name, caption) in [("degree_space", "Degree in space"), ("degree_time", "Degree in time")] {
            let Some(field) = file.field(&snapshot, name).ok().filter(|field| varies(field, 0.0)) else { continue };
            let (raster, shading) =
                (view.section.linear(|point| field[point]), Shading { palette: &RISING, values: 0.0..6.0 });
            degrees.push(view.figure(
                &format!("{caption}{when}"),
                &results.axis("degree", ""),
                &raster,
                shading,
                None,
            )?);
        }
    }
    Ok([pressures, degrees])
}
