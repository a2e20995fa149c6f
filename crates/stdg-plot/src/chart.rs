//! Line charts and color maps as SVG.

use std::error::Error;
use std::ops::Range;

use base64::Engine;
use plotters::prelude::*;

use crate::answer::{quantity, scaled, short};
use crate::raster::Raster;

const WIDTH: u32 = 620;
const FONT: (&str, i32) = ("sans-serif", 17);
const MOST_VERTICES: usize = 4000;
const LINE_COLORS: [[u8; 3]; 8] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [140, 140, 140],
];
pub(super) const SIGNED: [[u8; 3]; 5] =
    [[20, 60, 140], [110, 160, 215], [247, 247, 247], [230, 130, 100], [150, 15, 35]];
pub(super) const HOT: [[u8; 3]; 5] = [[0, 0, 4], [87, 16, 110], [188, 55, 84], [249, 142, 9], [252, 255, 164]];
pub(super) const GRAY: [[u8; 3]; 5] = [[20; 3], [70; 3], [120; 3], [170; 3], [220; 3]];
pub(super) const RISING: [[u8; 3]; 5] = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/// A name and its values.
pub(super) type Curve = (String, Vec<f64>);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    Logarithmic,
    /// The same, with a stem for each point.
    Stems,
}

#[derive(Clone)]
pub(super) struct Axis {
    pub name: String,
    pub unit: &'static str,
}

/// What a path over a map stands for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stroke {
    Region,
    Layer,
    Transducer,
    Line,
    Contour,
    Probe,
    Peak,
}

/// Paths in a map's coordinates. One of a single point is drawn as a symbol.
#[derive(Clone)]
pub(super) struct Mark {
    pub stroke: Stroke,
    pub paths: Vec<Vec<[f64; 2]>>,
}

impl Stroke {
    fn style(self) -> &'static str {
        match self {
            Self::Region => r##"stroke="#fff" stroke-opacity=".75" stroke-width="1.2""##,
            Self::Layer => r##"stroke="#bbb" stroke-dasharray="6 4""##,
            Self::Transducer => r##"stroke="#ff5a3c" stroke-width="3""##,
            Self::Line => r##"stroke="#f9c" stroke-dasharray="2 4""##,
            Self::Contour => r##"stroke="#000" stroke-width="1.3""##,
            Self::Probe => r##"stroke="#f0f" stroke-width="1.5""##,
            Self::Peak => r##"stroke="#d00" stroke-width="1.5""##,
        }
    }

    /// As SVG, from points in pixels.
    fn draw(self, paths: impl Iterator<Item = Vec<[f64; 2]>>) -> String {
        let data = |path: Vec<[f64; 2]>| match path[..] {
            [[x, y]] if self == Self::Peak => format!("M{x:.1} {y:.1}m-5 0h10m-5-5v10"),
            [[x, y]] => format!("M{x:.1} {y:.1}m0-5l5 5-5 5-5-5z"),
            _ => "M".to_owned() + &path.iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect::<Vec<_>>().join(" "),
        };
        format!(r#"<path fill="none" {} d="{}"/>"#, self.style(), paths.map(data).collect::<String>())
    }

    /// A sample of it for a key.
    pub fn sample(self) -> String {
        let path =
            if matches!(self, Self::Probe | Self::Peak) { vec![[13.0, 8.0]] } else { vec![[2.0, 8.0], [24.0, 8.0]] };
        format!(r#"<svg width="26" height="16" style="background:#21918c">{}</svg>"#, self.draw([path].into_iter()))
    }
}

/// How values become colors.
#[derive(Clone)]
pub(super) struct Shading {
    pub palette: &'static [[u8; 3]; 5],
    pub values: Range<f64>,
}

impl Axis {
    /// The divisor and the label for these values.
    fn labelled(&self, range: &Range<f64>) -> (f64, String) {
        let (divisor, unit) = scaled(range.start.abs().max(range.end.abs()), self.unit);
        (divisor, if unit.is_empty() { self.name.clone() } else { format!("{} ({unit})", self.name) })
    }

    /// As in `t = 20 µs`.
    pub fn equals(&self, value: f64) -> String {
        format!("{} = {}", self.name, quantity(value, self.unit))
    }
}

/// The range of the finite values, wide enough to draw.
pub(super) fn range<'a>(values: impl IntoIterator<Item = &'a f64>) -> Range<f64> {
    let (low, high) = values
        .into_iter()
        .filter(|x| x.is_finite())
        .fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    match low.abs().max(high.abs()) {
        size if low > high || !(1e-200..1e200).contains(&size) => -1.0..1.0,
        size if high - low < 1e-2 * size => low - 1e-2 * size..high + 1e-2 * size,
        _ => low..high,
    }
}

fn divided(range: &Range<f64>, divisor: f64) -> Range<f64> {
    range.start / divisor..range.end / divisor
}

fn svg(
    height: u32,
    draw: impl FnOnce(&DrawingArea<SVGBackend, plotters::coord::Shift>) -> Result<(), Box<dyn Error>>,
) -> Result<String, String> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area();
    draw(&area).and_then(|()| Ok(area.present()?)).map_err(|error| format!("cannot draw a chart: {error}"))?;
    drop(area);
    Ok(text.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1))
}

pub(super) fn lines(x_axis: &Axis, x: &[f64], y_axis: &Axis, curves: &[Curve], scale: Scale) -> Result<String, String> {
    let x_range = if scale == Scale::Stems { 0.0..range(x).end + x[0] } else { range(x) };
    let y_range = range(curves.iter().flat_map(|curve| &curve.1));
    let (x_divisor, x_label) = x_axis.labelled(&x_range);
    let (y_divisor, y_label) = y_axis.labelled(&y_range);
    let logarithmic = scale != Scale::Linear;
    let y_range = divided(&y_range, y_divisor);
    let top = y_range.end.log10().ceil();
    let margin = 0.05 * (y_range.end - y_range.start);
    let height = |y: f64| if logarithmic { (y / y_divisor).log10().max(top - 5.0) } else { y / y_divisor };
    let text = svg(340, |area| {
        let heights = if logarithmic { top - 5.0..top } else { y_range.start - margin..y_range.end + margin };
        let mut chart = ChartBuilder::on(area)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(divided(&x_range, x_divisor), heights)?;
        let tick = |y: &f64| short(&if logarithmic { 10_f64.powf(*y) } else { (y * 1e9).round() / 1e9 });
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x_label).y_desc(y_label).x_labels(8).y_labels(7).label_style(FONT).max_light_lines(0);
        mesh.x_label_formatter(&|x| short(&((x * 1e9).round() / 1e9)))
            .y_label_formatter(&tick)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        for ((_, y), [r, g, b]) in curves.iter().zip(LINE_COLORS) {
            if scale == Scale::Stems {
                let stem = |i: usize| [top - 5.0, height(y[i])].map(|y| (x[i] / x_divisor, y));
                chart
                    .draw_series((0..x.len()).map(|i| PathElement::new(stem(i), RGBColor(r, g, b).stroke_width(5))))?;
                continue;
            }
            // Of more points than the picture can show, keep the extremes of each run.
            let indices = (0..x.len()).collect::<Vec<_>>();
            let run = (2 * x.len()).div_ceil(MOST_VERTICES).max(1);
            let by_value = |a: &&usize, b: &&usize| y[**a].total_cmp(&y[**b]);
            let extremes = |run: &[usize]| {
                [run.iter().min_by(by_value), run.iter().max_by(by_value)].map(|i| i.copied().unwrap_or(0))
            };
            let mut kept: Vec<_> = indices.chunks(run).flat_map(extremes).collect();
            kept.sort_unstable();
            kept.dedup();
            let style = RGBColor(r, g, b).stroke_width(2);
            chart.draw_series(LineSeries::new(kept.into_iter().map(|i| (x[i] / x_divisor, height(y[i]))), style))?;
        }
        Ok(())
    })?;
    // The key stands below the chart, where it hides no curve.
    let entry = |((name, _), [r, g, b]): (&Curve, [u8; 3])| {
        format!(r#"<span><b style="color:rgb({r},{g},{b})">━</b> {}</span>"#, escape(name))
    };
    let key: String = curves.iter().zip(LINE_COLORS).map(entry).collect();
    Ok(if curves.len() > 1 { format!("{text}<p class=key>{key}</p>") } else { text })
}

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Color 255 is transparent.
fn colors(palette: &[[u8; 3]; 5]) -> Vec<u8> {
    let color = |level: u8| {
        let place = f64::from(level.min(254)) / 254.0 * 4.0;
        let [below, above] = [place.floor(), place.ceil()].map(|index| palette[index as usize]);
        [0, 1, 2].map(|i| (f64::from(below[i]) * (1.0 - place.fract()) + f64::from(above[i]) * place.fract()) as u8)
    };
    (0..=255).flat_map(color).collect()
}

/// An SVG element that fills these pixels with an image, given row by row from the top.
fn image(
    (x, y): (Range<i32>, Range<i32>),
    width: usize,
    values: &[f64],
    shading: &Shading,
) -> Result<String, Box<dyn Error>> {
    let Range { start, end } = shading.values;
    let level = |value: &f64| {
        if value.is_nan() { 255 } else { (((value - start) / (end - start)).clamp(0.0, 1.0) * 254.0).round() as u8 }
    };
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, width as u32, (values.len() / width) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(colors(shading.palette));
    encoder.set_trns([&[255; 255][..], &[0]].concat());
    encoder.write_header()?.write_image_data(&values.iter().map(level).collect::<Vec<_>>())?;
    let data = base64::engine::general_purpose::STANDARD.encode(png);
    let size = format!("width=\"{}\" height=\"{}\"", x.len(), y.len());
    Ok(format!(
        "<image x=\"{}\" y=\"{}\" {size} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>",
        x.start, y.start
    ))
}

pub(super) fn map(
    axes: &[Axis; 2],
    quantity: &Axis,
    raster: &Raster,
    shading: &Shading,
    marks: &[Mark],
) -> Result<String, String> {
    // Both axes have the same scale, unless that would leave a strip.
    let [along, across] = raster.bounds.each_ref().map(|range| range.end - range.start);
    let height = (410.0 * across / along).clamp(110.0, 460.0);
    let width = (height * along / across).clamp(110.0, 410.0);
    let mut layers = String::new();
    let text = svg(72 + height as u32, |area| {
        let (left, right) = area.split_horizontally(100 + width as u32);
        let [(x_divisor, x_label), (y_divisor, y_label)] = [0, 1].map(|k| axes[k].labelled(&raster.bounds[k]));
        let mut chart = ChartBuilder::on(&left)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(divided(&raster.bounds[0], x_divisor), divided(&raster.bounds[1], y_divisor))?;
        let tick = |x: &f64| short(&((x * 1e9).round() / 1e9));
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_desc(x_label).y_desc(y_label).x_labels(7).y_labels(6).label_style(FONT);
        mesh.x_label_formatter(&tick)
            .y_label_formatter(&|y| tick(&if axes[1].name == "r" { y.abs() } else { *y }))
            .draw()?;
        let (columns, rows) = chart.plotting_area().get_pixel_range();
        layers += &image((columns.clone(), rows.clone()), raster.width, &raster.values, shading)?;
        let pixel = |&[x, y]: &[f64; 2]| {
            [
                (x - raster.bounds[0].start) / along * columns.len() as f64,
                (raster.bounds[1].end - y) / across * rows.len() as f64,
            ]
        };
        // An inner picture cuts off what lies beyond the map.
        layers += &format!(
            r#"<svg x="{}" y="{}" width="{}" height="{}">"#,
            columns.start,
            rows.start,
            columns.len(),
            rows.len()
        );
        for mark in marks.iter().filter(|mark| !mark.paths.is_empty()) {
            layers += &mark.stroke.draw(mark.paths.iter().map(|path| path.iter().map(pixel).collect()));
        }
        layers += "</svg>";

        let Range { start, end } = shading.values;
        let (divisor, label) = quantity.labelled(&shading.values);
        let mut bar = ChartBuilder::on(&right.split_horizontally(110).0)
            .margin_top(14)
            .margin_bottom(58)
            .margin_right(14)
            .right_y_label_area_size(78)
            .build_cartesian_2d(0.0..1.0, divided(&shading.values, divisor))?;
        let mut mesh = bar.configure_mesh();
        mesh.disable_mesh()
            .y_desc(label)
            .y_labels(if height < 200.0 { 4 } else { 7 })
            .label_style(FONT)
            .y_label_formatter(&tick)
            .draw()?;
        let column: Vec<_> = (0..255).map(|row| end - (end - start) * f64::from(row) / 254.0).collect();
        layers += &image(bar.plotting_area().get_pixel_range(), 1, &column, shading)?;
        Ok(())
    })?;
    Ok(text.replacen("</svg>", &(layers + "</svg>"), 1))
}
