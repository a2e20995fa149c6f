//! Line charts and color maps as SVG.

use std::error::Error;
use std::ops::Range;

use base64::Engine;
use plotters::prelude::*;

use super::raster::Raster;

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
const SIGNED: [[u8; 3]; 5] = [[20, 60, 140], [110, 160, 215], [247, 247, 247], [230, 130, 100], [150, 15, 35]];
const RISING: [[u8; 3]; 5] = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/// A name and its values.
pub(super) type Curve = (String, Vec<f64>);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    Logarithmic,
}

#[derive(Clone)]
pub(super) struct Axis {
    pub name: String,
    pub unit: &'static str,
}

/// A number in at most four digits.
fn short(value: &f64) -> String {
    let rounded = format!("{value:.3e}").parse().unwrap_or(*value) + 0.0;
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

impl Axis {
    /// The power of a thousand to divide values up to `largest` by, and the unit then.
    fn scaled(&self, largest: f64) -> (f64, String) {
        let power = if largest > 0.0 { (largest.log10() / 3.0).floor() as i32 } else { 0 };
        let takes_prefix = ["s", "m", "Hz", "Pa", "m/s", "W/m²", "W/m³"].contains(&self.unit);
        match ["p", "n", "µ", "m", "", "k", "M", "G"].get((power + 4) as usize) {
            Some(prefix) if takes_prefix => (1e3_f64.powi(power), format!("{prefix}{}", self.unit)),
            _ if (1e-2..1e4).contains(&largest) || power == 0 => (1.0, self.unit.into()),
            _ => (1e3_f64.powi(power), format!("×1e{} {}", 3 * power, self.unit).trim_end().into()),
        }
    }

    /// The divisor and the label for these values.
    fn labelled(&self, range: &Range<f64>) -> (f64, String) {
        let (divisor, unit) = self.scaled(range.start.abs().max(range.end.abs()));
        (divisor, if unit.is_empty() { self.name.clone() } else { format!("{} ({unit})", self.name) })
    }

    /// As in `t = 20 µs`.
    pub fn equals(&self, value: f64) -> String {
        let (divisor, unit) = if self.unit.is_empty() { (1.0, String::new()) } else { self.scaled(value.abs()) };
        format!("{} = {} {unit}", self.name, short(&(value / divisor))).trim_end().into()
    }
}

/// The range of the finite values, wide enough to draw.
fn range<'a>(values: impl IntoIterator<Item = &'a f64>) -> Range<f64> {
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
    let x_range = range(x);
    let y_range = range(curves.iter().flat_map(|curve| &curve.1));
    let (x_divisor, x_label) = x_axis.labelled(&x_range);
    let (y_divisor, y_label) = y_axis.labelled(&y_range);
    let logarithmic = scale == Scale::Logarithmic;
    let y_range = divided(&y_range, y_divisor);
    let top = y_range.end.log10().ceil();
    let margin = 0.05 * (y_range.end - y_range.start);
    let height = |y: f64| if logarithmic { (y / y_divisor).log10().max(top - 5.0) } else { y / y_divisor };
    svg(340, |area| {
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
        for ((name, y), [r, g, b]) in curves.iter().zip(LINE_COLORS) {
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
            let series = chart
                .draw_series(LineSeries::new(kept.into_iter().map(|i| (x[i] / x_divisor, height(y[i]))), style))?;
            series.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        if curves.len() > 1 {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperRight)
                .label_font(FONT)
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(())
    })
}

fn color(palette: &[[u8; 3]; 5], fraction: f64) -> [u8; 4] {
    let place = fraction.clamp(0.0, 1.0) * 4.0;
    let below = place.floor() as usize;
    let above = place.ceil() as usize;
    let [r, g, b] = [0, 1, 2].map(|i| {
        (f64::from(palette[below][i]) * (1.0 - place.fract()) + f64::from(palette[above][i]) * place.fract()) as u8
    });
    [r, g, b, if fraction.is_nan() { 0 } else { 255 }]
}

/// An SVG element that fills these pixels with an image, given row by row from the top.
fn image((x, y): (Range<i32>, Range<i32>), width: usize, pixels: &[[u8; 4]]) -> Result<String, Box<dyn Error>> {
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header()?.write_image_data(pixels.as_flattened())?;
    let data = base64::engine::general_purpose::STANDARD.encode(png);
    let size = format!("width=\"{}\" height=\"{}\"", x.len(), y.len());
    Ok(format!(
        "<image x=\"{}\" y=\"{}\" {size} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>",
        x.start, y.start
    ))
}

pub(super) fn map(axes: &[Axis; 2], quantity: &Axis, raster: &Raster) -> Result<String, String> {
    let found = range(&raster.values);
    let is_degree = quantity.name.starts_with("degree");
    let largest = found.start.abs().max(found.end.abs());
    let signed = quantity.name == "pressure";
    let values = if is_degree {
        -0.5..6.5
    } else if signed {
        -largest..largest
    } else {
        found
    };
    // The strongest rarefaction is the brightest.
    let fraction = |value: f64| (value - values.start) / (values.end - values.start);
    let shade = |value: f64| {
        if signed {
            color(&SIGNED, fraction(value))
        } else {
            color(&RISING, if quantity.name == "p_min" { 1.0 - fraction(value) } else { fraction(value) })
        }
    };
    let rows = raster.values.len() / raster.width;
    let mut images = String::new();
    let text = svg(72 + (410 * rows / raster.width).clamp(130, 520) as u32, |area| {
        let (left, right) = area.split_horizontally(WIDTH - 110);
        let [(x_divisor, x_label), (y_divisor, y_label)] = [0, 1].map(|k| axes[k].labelled(&raster.bounds[k]));
        let mut chart = ChartBuilder::on(&left)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(divided(&raster.bounds[0], x_divisor), divided(&raster.bounds[1], y_divisor))?;
        let tick = |x: &f64| short(&((x * 1e9).round() / 1e9));
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_desc(x_label).y_desc(y_label).x_labels(7).y_labels(6).label_style(FONT);
        mesh.x_label_formatter(&tick).y_label_formatter(&tick).draw()?;
        images += &image(
            chart.plotting_area().get_pixel_range(),
            raster.width,
            &raster.values.iter().map(|&value| shade(value)).collect::<Vec<_>>(),
        )?;

        let (divisor, label) = quantity.labelled(&values);
        let mut bar = ChartBuilder::on(&right)
            .margin_top(14)
            .margin_bottom(58)
            .margin_right(14)
            .right_y_label_area_size(78)
            .build_cartesian_2d(0.0..1.0, divided(&values, divisor))?;
        bar.configure_mesh()
            .disable_mesh()
            .y_desc(label)
            .y_labels(7)
            .label_style(FONT)
            .y_label_formatter(&tick)
            .draw()?;
        let level = |row: u8| values.end - (values.end - values.start) * (f64::from(row) + 0.5) / 256.0;
        let column: Vec<_> =
            (0..=255).map(|row| shade(if is_degree { level(row).round() } else { level(row) })).collect();
        images += &image(bar.plotting_area().get_pixel_range(), 1, &column)?;
        Ok(())
    })?;
    Ok(text.replacen("</svg>", &(images + "</svg>"), 1))
}
