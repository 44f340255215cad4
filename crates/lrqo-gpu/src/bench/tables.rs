//! The CSV file and the Markdown report.

use std::io::{self, Write};

use lrqo_io::csv_text;

use super::journal::Record;
use super::plan::Source;
use super::summary::{Published, Row, describe, grouped, mean};

/// The result's fields that the CSV file repeats.
const FIELDS: [&str; 16] = [
    "n",
    "edges",
    "k",
    "rank",
    "seed",
    "method",
    "polish",
    "embedding",
    "device",
    "score",
    "search_score",
    "upper_bound",
    "lower_bound",
    "status",
    "candidates",
    "residual",
];

/// Scores that differ by less than this share differ only by rounding.
const SAME_SCORE: f64 = 1e-14;

pub fn write_csv(out: &mut dyn Write, records: &[Record]) -> io::Result<()> {
    writeln!(
        out,
        "format_version,instance,instance_seed,settings,{},seconds,version,error,bound_by,search_seconds",
        FIELDS.join(",")
    )?;
    for Record { cell, result, version, error, .. } in records {
        let json = serde_json::json!(result);
        let field = |value: &serde_json::Value| {
            if value.is_number() {
                value.to_string()
            } else {
                value.as_str().map(csv_text).unwrap_or_default()
            }
        };
        let seed =
            if let Source::Generated(_, seed) = cell.source { seed.to_string() } else { String::new() };
        let (name, settings, fields) = (
            csv_text(&cell.source.name()),
            csv_text(&describe(cell, &[])),
            FIELDS.map(|name| field(&json[name])).join(","),
        );
        let (seconds, error) =
            (field(&json["seconds"]["total"]), error.as_deref().map(csv_text).unwrap_or_default());
        writeln!(
            out,
            "1,{name},{seed},{settings},{fields},{seconds},{},{error},{},{}",
            csv_text(version),
            field(&json["bound_by"]),
            field(&json["seconds"]["search"])
        )?;
    }
    Ok(())
}

/// Text that Markdown shows as it is: no HTML, link, image, code span or new line can come of it.
fn escaped(text: &str) -> String {
    let escape = |symbol: char| match symbol {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '\\' | '|' | '[' | ']' | '`' | '*' => format!("\\{symbol}"),
        _ if symbol.is_control() => " ".into(),
        _ => symbol.to_string(),
    };
    text.chars().map(escape).collect()
}

fn table(out: &mut dyn Write, header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
    let mut line = |cells: Vec<String>| {
        writeln!(out, "| {} |", cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" | "))
    };
    line(header.iter().map(|&name| name.into()).collect())?;
    line(vec!["---".into(); header.len()])?;
    rows.into_iter().try_for_each(line)?;
    writeln!(out)
}

pub struct Report<'a> {
    pub title: &'a str,
    pub records: &'a [Record],
    pub rows: &'a [Row<'a>],
    pub published: &'a [Published],
    pub planned: usize,
    pub plots: &'a [&'a str],
}

impl Report<'_> {
    fn published_for(&self, row: &Row<'_>) -> impl Iterator<Item = &Published> {
        self.published.iter().filter(|each| each.k == row.first.k && row.cell.source.is_named(&each.instance))
    }

    fn published_ratio(&self, row: &Row<'_>, source: &str) -> Option<f64> {
        self.published_for(row)
            .find(|each| each.source == source)
            .map(|published| row.ratio_to(published.value))
    }

    /// For the published values that name a family, how many are reached, beaten and proven.
    fn write_families(&self, out: &mut dyn Write) -> io::Result<()> {
        let compared = self.rows.iter().flat_map(|row| {
            let setting = describe(row.cell, &["k", "minimize"]);
            let of_families =
                self.published_for(row).filter_map(|each| Some((each.family.as_deref()?, each.value)));
            of_families.map(move |(family, value)| ((family, setting.clone()), row, row.ratio_to(value)))
        });
        let compared: Vec<_> = compared.collect();
        if compared.is_empty() {
            return Ok(());
        }
        let totals = grouped(&compared, |each| ("All", each.0.1.clone()));
        let line = |((family, setting), rows): ((&str, String), Vec<&(_, &Row<'_>, f64)>)| {
            let reached = rows.iter().filter(|each| each.2 >= 1.0 - SAME_SCORE).count();
            let beaten = rows.iter().filter(|each| each.2 > 1.0 + SAME_SCORE).count();
            let proven = rows.iter().filter(|each| each.1.proven == each.1.runs).count();
            let counts = [rows.len(), reached, beaten, proven].map(|count| count.to_string());
            [family.into(), setting].into_iter().chain(counts).collect()
        };
        writeln!(out, "## By family\n\nA published value counts as proven if every seed ended `optimal`.\n")?;
        let lines = grouped(&compared, |each| each.0.clone()).into_iter().chain(totals).map(line);
        table(out, &["Family", "Setting", "Values", "Reached", "Beaten", "Proven optimal"], lines)
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let sources = grouped(self.published, |each| each.source.as_str()).into_iter().map(|group| group.0);
        let sources: Vec<&str> = sources
            .filter(|source| self.rows.iter().any(|row| self.published_ratio(row, source).is_some()))
            .collect();
        let ratio_names: Vec<String> = sources.iter().map(|source| format!("÷ {source}")).collect();
        let header = |names: &[&'static str]| {
            names.iter().copied().chain(ratio_names.iter().map(String::as_str)).collect::<Vec<_>>()
        };
        let ratios = |rows: &[&Row<'_>]| -> Vec<String> {
            let to = |source: &&str| mean(rows.iter().filter_map(|row| self.published_ratio(row, source)));
            sources
                .iter()
                .map(to)
                .map(|ratio| if ratio.is_nan() { String::new() } else { format!("{ratio:.4}") })
                .collect()
        };
        let devices = grouped(self.rows, |row| row.first.device.as_str())
            .into_iter()
            .map(|group| group.0)
            .collect::<Vec<_>>()
            .join("; ");
        writeln!(
            out,
            "# {}\n\n{} of {} cells, on {}. Figures are means over seeds.",
            escaped(self.title),
            self.records.len(),
            self.planned,
            escaped(&devices)
        )?;
        writeln!(
            out,
            "\"Seconds\" are those of the whole run, reading included. \"÷ best\" is the share of the best score that any cell reached on the same instance.\n\n## By setting\n"
        )?;
        let by_setting = grouped(self.rows, |row| row.setting.clone()).into_iter().map(|(setting, rows)| {
            let means = |figure: fn(&Row<'_>) -> f64| mean(rows.iter().map(|row| figure(row)));
            let own = [
                setting,
                rows.len().to_string(),
                format!("{:.3}", means(|row| row.seconds)),
                format!("{:.3}", means(|row| row.search_seconds)),
                format!("{:.4}", means(|row| row.of_best)),
            ];
            [own.to_vec(), ratios(&rows)].concat()
        });
        table(out, &header(&["Setting", "Instances", "Seconds", "Search seconds", "÷ best"]), by_setting)?;
        self.write_families(out)?;
        self.plots.iter().try_for_each(|file| writeln!(out, "![{file}]({file})\n"))?;

        writeln!(out, "## By instance\n")?;
        let by_instance = self.rows.iter().map(|row| {
            let score = crate::output::number(format!("{:.7e}", row.score).parse().unwrap_or(row.score));
            let own = [
                row.instance.clone(),
                row.setting.clone(),
                row.runs.to_string(),
                score,
                format!("{:.3}", row.seconds),
                format!("{:.3}", row.search_seconds),
                format!("{:.4}", row.of_best),
            ];
            [own.to_vec(), ratios(&[row])].concat()
        });
        table(
            out,
            &header(&["Instance", "Setting", "Runs", "Score", "Seconds", "Search seconds", "÷ best"]),
            by_instance,
        )?;

        let failure = |record: &Record| {
            Some(vec![record.cell.source.name(), describe(&record.cell, &[]), record.error.clone()?])
        };
        if self.records.iter().any(|record| record.error.is_some()) {
            writeln!(out, "## Failed\n")?;
            table(out, &["Instance", "Setting", "Cause"], self.records.iter().filter_map(failure))?;
        }
        Ok(())
    }
}
