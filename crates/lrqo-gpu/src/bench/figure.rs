//! Draws a grid of panels that share one legend, as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::summary::grouped;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const FONT: &str = "sans-serif";
const TITLE_HEIGHT: u32 = 40;
const LEGEND_LINE: u32 = 18;
/// The size of a panel that is alone, and of one in a grid.
const LARGE_PANEL: (u32, u32) = (760, 400);
const SMALL_PANEL: (u32, u32) = (380, 260);
const MOST_COLUMNS: usize = 3;
/// A larger file is slow to open. The title says if any are left out.
const MOST_PANELS: usize = 300;

pub type Points = Vec<(f64, f64)>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Joint {
    None,
    Straight,
    /// Each value holds until the next. Only the last has a marker.
    Steps,
}

pub struct Series {
    /// Series of one name look alike in every panel.
    pub name: String,
    pub points: Points,
    pub joint: Joint,
}

pub struct Panel {
    pub title: String,
    pub series: Vec<Series>,
}

pub struct Figure {
    pub file: &'static str,
    pub title: &'static str,
    /// The x axis is always logarithmic.
    pub axes: [&'static str; 2],
    pub log_y: bool,
    pub panels: Vec<Panel>,
}

/// A tick of an axis that holds logarithms.
fn power_label(exponent: f64) -> String {
    let value = 10f64.powf(exponent);
    if (1e-3..1e5).contains(&value) {
        format!("{value:.1e}").parse().unwrap_or(value).to_string()
    } else {
        format!("{value:.0e}")
    }
}

fn range(values: impl Iterator<Item = f64>, is_log: bool) -> Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if is_log {
        return low.floor() - 0.1..high.ceil().max(low.floor() + 1.0) + 0.1;
    }
    let size = low.abs().max(high.abs());
    let margin = if high - low > 1e-9 * size { 0.06 * (high - low) } else { (1e-3 * size).max(1e-9) };
    low - margin..high + margin
}

fn colour(index: usize) -> RGBColor {
    COLOURS[index % COLOURS.len()]
}

/// Once the colours repeat, the shape tells series apart.
fn marker(index: usize) -> Polygon<(i32, i32)> {
    let corners = [12, 3, 4, 5][index / COLOURS.len() % 4];
    let radius = if corners == 12 { 4.0 } else { 6.0 };
    let corner = |nth: i32| {
        let (x, y) = (f64::from(nth) / f64::from(corners) * std::f64::consts::TAU).sin_cos();
        ((radius * x).round() as i32, -(radius * y).round() as i32)
    };
    Polygon::new((0..corners).map(corner).collect::<Vec<_>>(), colour(index).filled())
}

fn on_one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Figure {
    pub fn draw(&self, text: &mut String) -> Drawn {
        let panels = &self.panels[..self.panels.len().min(MOST_PANELS)];
        let all_series = panels.iter().flat_map(|panel| &panel.series);
        let names: Vec<&str> =
            grouped(all_series, |series| series.name.as_str()).into_iter().map(|group| group.0).collect();
        let columns = if panels.len() == 4 { 2 } else { panels.len().min(MOST_COLUMNS) };
        let rows = panels.len().div_ceil(columns);
        let (width, height) = if panels.len() == 1 { LARGE_PANEL } else { SMALL_PANEL };
        let head = TITLE_HEIGHT + LEGEND_LINE * names.len() as u32;
        let size = (width * columns as u32, head + height * rows as u32);
        let area = SVGBackend::with_string(text, size).into_drawing_area();
        area.fill(&WHITE)?;

        let title = match self.panels.len() {
            all if all > panels.len() => format!("{}: the first {MOST_PANELS} of {all}", self.title),
            _ => self.title.into(),
        };
        area.draw(&Text::new(title, (20, 10), (FONT, 22)))?;
        for (index, name) in names.iter().enumerate() {
            let place = EmptyElement::at((26, (TITLE_HEIGHT + LEGEND_LINE * index as u32 + 6) as i32));
            area.draw(&(place + marker(index) + Text::new(on_one_line(name), (14, -6), (FONT, 16))))?;
        }
        for (panel, area) in panels.iter().zip(area.split_vertically(head).1.split_evenly((rows, columns))) {
            self.draw_panel(panel, &names, &area)?;
        }
        Ok(area.present()?)
    }

    fn draw_panel(&self, panel: &Panel, names: &[&str], area: &Area<'_>) -> Drawn {
        let log = |value: f64| value.max(1e-6).log10();
        let place = |&(x, y): &(f64, f64)| (log(x), if self.log_y { log(y) } else { y });
        let places = || panel.series.iter().flat_map(|series| &series.points).map(place);
        let (xs, ys) = (range(places().map(|at| at.0), true), range(places().map(|at| at.1), self.log_y));
        let decades = |range: &Range<f64>| (range.end - range.start) as usize + 1;
        let decimals = (1.0 - (ys.end - ys.start).log10().floor()).max(0.0) as usize;
        let y_label = |&y: &f64| match y.abs() {
            _ if self.log_y => power_label(y),
            ..1e9 if decimals < 8 => format!("{y:.decimals$}"),
            _ => format!("{y:.3e}"),
        };

        let mut builder = ChartBuilder::on(area);
        builder
            .caption(on_one_line(&panel.title), (FONT, 17))
            .margin(10)
            .x_label_area_size(40)
            .y_label_area_size(84);
        let mut chart = builder.build_cartesian_2d(xs.clone(), ys.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(decades(&xs))
            .y_labels(if self.log_y { decades(&ys) } else { 7 })
            .x_label_formatter(&|&x| power_label(x))
            .y_label_formatter(&y_label)
            .label_style((FONT, 15))
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .draw()?;
        for Series { name, points, joint } in &panel.series {
            let index = names.iter().position(|other| other == name).unwrap_or(0);
            let places: Points = points.iter().map(place).collect();
            let (line, marked): (Points, _) = match joint {
                Joint::None => (Vec::new(), &places[..]),
                Joint::Straight => (places.clone(), &places[..]),
                Joint::Steps => {
                    let steps = places.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1), pair[1]]);
                    (steps.collect(), &places[places.len().saturating_sub(1)..])
                }
            };
            if line.len() > 1 {
                chart.draw_series(LineSeries::new(line, colour(index).stroke_width(2)))?;
            }
            chart.draw_series(marked.iter().map(|&at| EmptyElement::at(at) + marker(index)))?;
        }
        Ok(())
    }
}
