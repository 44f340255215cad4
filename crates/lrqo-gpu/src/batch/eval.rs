//! Checks each result of a batch against its problem.

use std::path::Path;

use lrqo_io::{Batch, Labelling};

use crate::failure::{Failure, Result};
use crate::output;
use crate::rescore::{confirm, rescore};

#[derive(Default)]
struct Check {
    seen: Vec<bool>,
    confirmed: usize,
    failed: usize,
    total: f64,
    wrong: Vec<usize>,
    first_fault: Option<Failure>,
}

impl Check {
    fn add(&mut self, batch: &Batch, claimed: &Labelling, k: Option<usize>, file: &str) -> Result<()> {
        let size = claimed.batch.map_or(batch.size(), |batch| batch.size);
        let index = claimed.index.filter(|&index| index < size && size == batch.size()).ok_or_else(|| {
            Failure::Usage(format!(
                "{file} holds a result that is not of this batch of {} problems",
                batch.size()
            ))
        })?;
        if std::mem::replace(&mut self.seen[index], true) {
            return Err(Failure::Usage(format!("{file} has two results for index {index}")));
        }
        let place = format!("{file}, index {index}");
        let problem = batch
            .problem(index)
            .map_err(|error| Failure::Other(format!("{place} has a result, but {error}")));
        let checked = problem.and_then(|problem| rescore(&problem, claimed, k, &place)).and_then(|score| {
            self.total += score;
            confirm(claimed, score, &place)
        });
        self.confirmed += usize::from(checked.is_ok());
        self.wrong.extend(checked.is_err().then_some(index));
        checked
    }
}

pub fn eval(batch: &Batch, results: &Path, k: Option<usize>, json: bool) -> Result<()> {
    let (file, size) = (results.display().to_string(), batch.size());
    let mut check = Check { seen: vec![false; size], ..Check::default() };
    lrqo_io::read_results(results, |answer| match answer {
        Ok(claimed) => {
            let fault = check.add(batch, &claimed, k, &file).err();
            check.first_fault = check.first_fault.take().or(fault);
        }
        Err(_) => check.failed += 1,
    })?;
    let Check { confirmed, failed, total, wrong, first_fault, .. } = check;
    match first_fault {
        Some(fault @ Failure::Usage(_)) => return Err(fault),
        None if confirmed == 0 => return Err(Failure::Usage(format!("{file} holds no answer to check"))),
        _ => {}
    }
    let missing = size.saturating_sub(confirmed + failed + wrong.len());
    output::print(|out| {
        if json {
            let counts = serde_json::json!({
                "confirmed": wrong.is_empty(), "problems": size, "right": confirmed, "wrong": wrong, "failed": failed,
                "missing": missing, "sum": total,
            });
            return output::json(out, &counts);
        }
        let others = [(wrong.len(), "wrong"), (failed, "failed"), (missing, "missing")]
            .into_iter()
            .filter(|each| each.0 > 0);
        let others: String = others.map(|(count, what)| format!("; {count} {what}")).collect();
        writeln!(out, "{confirmed} of {size} scores as recorded{others}")
    })?;
    first_fault.map_or(Ok(()), Err)
}
