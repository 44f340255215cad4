//! What a sweep's plots show.

use super::figure::{Figure, Joint, Panel, Points, Series};
use super::summary::{Row, describe, grouped, identity, mean};

/// The plots that these rows have anything to show in.
pub fn plots(rows: &[Row<'_>]) -> Vec<Figure> {
    let figures = [
        Figure {
            file: "quality_vs_time.svg",
            title: "Quality against time",
            axes: ["seconds of the whole run", "share of the best score"],
            log_y: false,
            panels: by_instance(rows, Joint::None, |row| vec![(row.seconds, row.of_best)]),
        },
        Figure {
            file: "score_vs_time.svg",
            title: "Best score so far, with the first seed",
            axes: ["seconds", "score"],
            log_y: false,
            panels: by_instance(rows, Joint::Steps, |row| {
                [row.improvements, &[(row.first.seconds.total, row.first.score)]].concat()
            }),
        },
        Figure {
            file: "time_vs_n.svg",
            title: "Time against size",
            axes: ["n", "seconds of the whole run"],
            log_y: true,
            panels: by_family(rows),
        },
        Figure {
            file: "best_of_s.svg",
            title: "Best of S draws",
            axes: ["S", "share of the best score"],
            log_y: false,
            panels: by_samples(rows).into_iter().collect(),
        },
    ];
    figures.into_iter().filter(|figure| !figure.panels.is_empty()).collect()
}

/// A panel for each problem, since the scores of two cannot be compared.
fn by_instance(rows: &[Row<'_>], joint: Joint, points: impl Fn(&Row<'_>) -> Points) -> Vec<Panel> {
    let problems = grouped(rows, |row| (identity(&row.cell.source), row.first.k, row.first.minimize));
    let panel = |((_, k, minimize), rows): (_, Vec<&Row<'_>>)| Panel {
        title: format!("{}, K = {k}{}", rows[0].instance, if minimize { ", minimised" } else { "" }),
        series: rows
            .iter()
            .map(|row| Series { name: describe(row.cell, &["k", "minimize"]), points: points(row), joint })
            .collect(),
    };
    problems.into_iter().map(panel).collect()
}

/// Only the sizes of one generated family show a trend, so only they are joined.
fn by_family(rows: &[Row<'_>]) -> Vec<Panel> {
    let panel = |(family, rows): (Option<String>, Vec<&Row<'_>>)| {
        let series = |(name, rows): (String, Vec<&Row<'_>>)| {
            let points = rows.iter().map(|row| (row.first.n as f64, row.seconds)).collect();
            match family {
                Some(_) => Series { name, points: averaged(points), joint: Joint::Straight },
                None => Series { name, points, joint: Joint::None },
            }
        };
        let series = grouped(rows, |row| row.setting.clone()).into_iter().map(series).collect();
        Panel { title: family.unwrap_or_else(|| "files, a point for each".into()), series }
    };
    grouped(rows, |row| row.family()).into_iter().map(panel).collect()
}

fn by_samples(rows: &[Row<'_>]) -> Option<Panel> {
    let sampled = rows.iter().filter_map(|row| Some((row, row.cell.settings.get("samples")?.as_f64()?)));
    let groups = grouped(sampled, |(row, _)| (identity(&row.cell.source), describe(row.cell, &["samples"])));
    let series = groups.into_iter().filter(|(_, rows)| rows.len() > 1).map(|((_, setting), rows)| Series {
        name: format!("{}: {setting}", rows[0].0.instance),
        points: averaged(rows.iter().map(|&(row, count)| (count, row.of_best)).collect()),
        joint: Joint::Straight,
    });
    Some(Panel { title: String::new(), series: series.collect() }).filter(|panel| !panel.series.is_empty())
}

/// Sorted by x, with one mean for each x.
fn averaged(mut points: Points) -> Points {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, mean(same.iter().map(|point| point.1))))
        .collect()
}
