//! Results averaged over seeds, and set against the best score found and against published values.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lrqo::Solution;
use serde::Deserialize;

use super::journal::Record;
use super::plan::{Cell, Source};
use crate::failure::{Failure, Result};

#[derive(Deserialize)]
pub struct Published {
    pub instance: String,
    pub k: usize,
    pub source: String,
    pub value: f64,
    pub family: Option<String>,
}

pub fn read_published(tables: &[PathBuf]) -> Result<Vec<Published>> {
    let read = |path: &Path| {
        let text = lrqo_io::read_text(path)?;
        let header = text.lines().next().unwrap_or_default();
        let delimiter =
            [b';', b'\t'].into_iter().find(|&mark| header.contains(char::from(mark))).unwrap_or(b',');
        let mut reader =
            csv::ReaderBuilder::new().delimiter(delimiter).trim(csv::Trim::All).from_reader(text.as_bytes());
        let rows =
            reader.deserialize().collect::<csv::Result<Vec<Published>>>().map_err(|error| error.to_string());
        let is_sound = |rows: &[Published]| !rows.is_empty() && rows.iter().all(|row| row.value.is_finite());
        let rows = rows.and_then(|rows| {
            if is_sound(&rows) { Ok(rows) } else { Err("it needs rows with finite values".into()) }
        });
        rows.map_err(|cause| {
            Failure::Usage(format!(
                "{}: {cause}; the columns are instance, k, source and value",
                path.display()
            ))
        })
    };
    Ok(tables.iter().map(|path| read(path)).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// One instance, or family at one size, with one setting.
pub struct Row<'a> {
    pub instance: String,
    pub setting: String,
    /// The first of the cells, with its result and its better scores on the way.
    pub cell: &'a Cell,
    pub first: &'a Solution,
    pub improvements: &'a [(f64, f64)],
    pub runs: usize,
    /// The runs that ended `optimal`.
    pub proven: usize,
    pub score: f64,
    /// Of the whole run, and of its search.
    pub seconds: f64,
    pub search_seconds: f64,
    /// The mean share of the best score that any cell reached on the same instance.
    pub of_best: f64,
}

impl Row<'_> {
    pub fn ratio_to(&self, value: f64) -> f64 {
        ratio(self.score, value, self.first.minimize)
    }

    /// The recipe without its size. `None` for a file.
    pub fn family(&self) -> Option<String> {
        let Source::Generated(line, _) = &self.cell.source else { return None };
        let mut words: Vec<&str> = line.split_whitespace().collect();
        if let Some(at) = words.iter().position(|word| ["-n", "--n"].contains(word)) {
            words.drain(at..words.len().min(at + 2));
        }
        Some(words.join(" "))
    }
}

/// Files of one name in two folders are different instances. The seeds of one recipe are not.
pub fn identity(source: &Source) -> String {
    if matches!(source, Source::File(..)) { format!("{source:?}") } else { source.name() }
}

/// 1 for equal scores, and less for worse ones, whatever their sign and the direction.
fn ratio(score: f64, reference: f64, minimize: bool) -> f64 {
    let lead = if minimize { reference - score } else { score - reference };
    if lead == 0.0 { 1.0 } else { 1.0 + lead / if reference == 0.0 { score.abs() } else { reference.abs() } }
}

/// The settings in words, apart from the seed and those in `without`.
pub fn describe(cell: &Cell, without: &[&str]) -> String {
    let word = |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let others = cell.settings.iter().filter(|(name, _)| {
        !["method", "seed"].contains(&name.as_str()) && !without.contains(&name.as_str())
    });
    let method = cell.settings.get("method").map_or("auto".into(), word);
    std::iter::once(method)
        .chain(others.map(|(name, value)| format!("{name}={}", word(value))))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Groups items by a key, in the order that the keys first appear.
pub fn grouped<T, K: Eq + std::hash::Hash + Clone>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut places): (Vec<(K, Vec<T>)>, _) = (Vec::new(), HashMap::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert_with_key(|key| {
            groups.push((key.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(item);
    }
    groups
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn rows(records: &[Record]) -> Vec<Row<'_>> {
    let solved = || records.iter().filter_map(|record| Some((&record.cell, record.result.as_ref()?, record)));
    let problem = |cell: &Cell, result: &Solution| (format!("{:?}", cell.source), result.k, result.minimize);
    let mut best = HashMap::new();
    for (cell, result, _) in solved() {
        let so_far = best.entry(problem(cell, result)).or_insert(result.score);
        *so_far = if result.minimize { result.score.min(*so_far) } else { result.score.max(*so_far) };
    }
    let by_instance = grouped(solved(), |(cell, ..)| identity(&cell.source)).into_iter();
    let groups = by_instance.flat_map(|(_, runs)| grouped(runs, |(cell, ..)| describe(cell, &[])));
    let rows = groups.map(|(setting, runs)| Row {
        instance: runs[0].0.source.name(),
        setting,
        cell: runs[0].0,
        first: runs[0].1,
        improvements: &runs[0].2.improvements,
        runs: runs.len(),
        proven: runs.iter().filter(|run| run.1.optimal()).count(),
        score: mean(runs.iter().map(|run| run.1.score)),
        seconds: mean(runs.iter().map(|run| run.1.seconds.total)),
        search_seconds: mean(runs.iter().map(|run| run.1.seconds.search)),
        of_best: mean(
            runs.iter()
                .map(|&(cell, result, _)| ratio(result.score, best[&problem(cell, result)], result.minimize)),
        ),
    });
    rows.collect()
}
