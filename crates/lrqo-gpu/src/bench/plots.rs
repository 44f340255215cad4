//! The sweep's SVG plots.

use plotters::prelude::*;

use super::summary::{Row, describe, grouped, mean};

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
const CHART_HEIGHT: u32 = 420;
const LEGEND_LINE: u32 = 18;

type Points = Vec<(f64, f64)>;

pub struct Plot {
    pub file: &'static str,
    title: &'static str,
    /// The x axis is always logarithmic.
    axes: [&'static str; 2],
    log_y: bool,
    joined: bool,
    series: Vec<(String, Points)>,
}

/// The plots that these rows have anything to show in.
pub fn plots(rows: &[Row<'_>]) -> Vec<Plot> {
    let series = |name: &dyn Fn(&Row<'_>) -> Option<String>, point: &dyn Fn(&Row<'_>) -> (f64, f64)| {
        let groups = grouped(rows, |row| name(row)).into_iter();
        groups
            .filter_map(|(name, rows)| Some((name?, averaged(rows.into_iter().map(point).collect()))))
            .collect::<Vec<_>>()
    };
    let samples = |row: &Row<'_>| row.cell.settings.get("samples").and_then(|count| count.as_f64());
    let mut by_samples = series(
        &|row| samples(row).map(|_| format!("{}: {}", row.instance, describe(row.cell, &["samples"]))),
        &|row| (samples(row).unwrap_or(1.0), row.of_best),
    );
    by_samples.retain(|(_, points)| points.len() > 1);
    let plots = [
        Plot {
            file: "quality_vs_time.svg",
            title: "Quality against time, one point for each instance",
            axes: ["seconds", "share of the best score"],
            log_y: false,
            joined: false,
            series: series(&|row| Some(row.setting.clone()), &|row| (row.seconds, row.of_best)),
        },
        Plot {
            file: "time_vs_n.svg",
            title: "Time against size",
            axes: ["n", "seconds"],
            log_y: true,
            joined: true,
            series: series(&|row| Some(format!("{} {}", row.family(), row.setting).trim().into()), &|row| {
                (row.first.n as f64, row.seconds)
            }),
        },
        Plot {
            file: "best_of_s.svg",
            title: "Best of S draws",
            axes: ["S", "share of the best score"],
            log_y: false,
            joined: true,
            series: by_samples,
        },
    ];
    plots.into_iter().filter(|plot| !plot.series.is_empty()).collect()
}

/// Sorted by x, with one mean for each x.
fn averaged(mut points: Points) -> Points {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, mean(same.iter().map(|point| point.1))))
        .collect()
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

impl Plot {
    pub fn draw(&self, text: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let place =
            |&(x, y): &(f64, f64)| (x.max(1e-6).log10(), if self.log_y { y.max(1e-6).log10() } else { y });
        let range = |part: fn((f64, f64)) -> f64, is_log: bool| {
            let values = || self.series.iter().flat_map(|series| &series.1).map(|point| part(place(point)));
            let (low, high) =
                (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
            let margin = 0.04 * (high - low).max(0.01);
            if is_log {
                low.floor() - 0.1..high.ceil().max(low.floor() + 1.0) + 0.1
            } else {
                low - margin..high + margin
            }
        };
        let (xs, ys) = (range(|point| point.0, true), range(|point| point.1, self.log_y));
        let decades = |range: &std::ops::Range<f64>| (range.end - range.start) as usize + 1;

        let area =
            SVGBackend::with_string(text, (760, CHART_HEIGHT + LEGEND_LINE * (self.series.len() as u32 + 1)))
                .into_drawing_area();
        area.fill(&WHITE)?;
        let (upper, legend) = area.split_vertically(CHART_HEIGHT);
        let mut builder = ChartBuilder::on(&upper);
        builder
            .caption(self.title, ("sans-serif", 22))
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(70);
        let mut chart = builder.build_cartesian_2d(xs.clone(), ys.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(decades(&xs))
            .y_labels(if self.log_y { decades(&ys) } else { 8 })
            .x_label_formatter(&|&x| power_label(x))
            .y_label_formatter(&|&y| if self.log_y { power_label(y) } else { format!("{y:.3}") })
            .label_style(("sans-serif", 16))
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .draw()?;
        for (index, (name, points)) in self.series.iter().enumerate() {
            let (colour, row) = (COLOURS[index % COLOURS.len()], (index as u32 * LEGEND_LINE + 8) as i32);
            if self.joined {
                chart.draw_series(LineSeries::new(points.iter().map(place), colour.stroke_width(2)))?;
            }
            // Once the colours repeat, the marker tells series apart.
            let corners = [12, 3, 4, 5][index / COLOURS.len() % 4];
            let corner = |nth: i32| (f64::from(nth) / f64::from(corners) * std::f64::consts::TAU).sin_cos();
            let radius = if corners == 12 { 4.0 } else { 6.0 };
            let marker = || {
                Polygon::new(
                    (0..corners)
                        .map(corner)
                        .map(|(x, y)| ((radius * x).round() as i32, -(radius * y).round() as i32))
                        .collect::<Vec<_>>(),
                    colour.filled(),
                )
            };
            chart.draw_series(points.iter().map(|point| EmptyElement::at(place(point)) + marker()))?;
            legend.draw(
                &(EmptyElement::at((92, row))
                    + marker()
                    + Text::new(name.replace(char::is_control, " "), (14, -6), ("sans-serif", 16))),
            )?;
        }
        Ok(area.present()?)
    }
}
