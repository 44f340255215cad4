//! A batch in words: its scores, what is proven, and what failed.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Duration;

use lrqo::{Method, Solution, Unsolved};

use super::Answer;
use crate::failure::{Failure, Result};
use crate::output::rounded;
use crate::summary::Asked;

/// The failures that get a warning each, and that the summary lists.
const MOST_NAMED: usize = 10;

#[derive(Default)]
pub struct Tally {
    first: Option<Solution>,
    searches: Vec<(Method, String)>,
    sizes: BTreeSet<usize>,
    solved: usize,
    proven: usize,
    total: f64,
    least: f64,
    most: f64,
    largest_gap: f64,
    has_advice: bool,
    failed: usize,
    first_failures: Vec<Unsolved>,
}

impl Tally {
    pub fn add(&mut self, answer: &Answer) {
        match answer {
            Ok(solution) => self.add_solution(solution),
            Err(unsolved) => {
                self.failed += 1;
                if self.failed <= MOST_NAMED {
                    tracing::warn!("the problem at index {} failed: {}", unsolved.index, unsolved.error);
                    self.first_failures.push(unsolved.clone());
                }
            }
        }
    }

    fn add_solution(&mut self, solution: &Solution) {
        let score = solution.score;
        if self.first.is_none() {
            (self.first, self.least, self.most) = (Some(solution.clone()), score, score);
        }
        (self.solved, self.total) = (self.solved + 1, self.total + score);
        (self.least, self.most) = (self.least.min(score), self.most.max(score));
        self.proven += usize::from(solution.optimal());
        self.largest_gap = self.largest_gap.max(solution.gap);
        self.has_advice |= solution.advice().is_some();
        self.sizes.insert(solution.n);
        if !self
            .searches
            .iter()
            .any(|(method, device)| *method == solution.method && *device == solution.device)
        {
            self.searches.push((solution.method, solution.device.clone()));
        }
    }

    /// A shard is not at fault for holding only the problems that are.
    pub fn check_any_solved(&self) -> Result<()> {
        match self.first_failures.first().filter(|first| self.failed == first.batch.size) {
            Some(first) => Err(Failure::Usage(format!(
                "all {} problems failed, the first because {}",
                self.failed, first.error
            ))),
            None => Ok(()),
        }
    }

    pub fn summary(&self, out: &mut dyn Write, asked: Asked, elapsed: Duration) -> io::Result<()> {
        let Some(first) = &self.first else { return writeln!(out, "batch    no problem was solved") };
        let (done, size) = (self.solved + self.failed, first.batch.map_or(0, |batch| batch.size));
        let share = if done < size { format!("{done} of ") } else { String::new() };
        let n = match (self.sizes.first(), self.sizes.last()) {
            (Some(least), Some(most)) if least < most => format!("{least} to {most}"),
            _ => first.n.to_string(),
        };
        let interrupted = if asked.was_interrupted { ", interrupted" } else { "" };
        writeln!(out, "batch    {share}{size} problems, n = {n}, K = {}{interrupted}", first.k)?;
        let searches: Vec<String> =
            self.searches.iter().map(|(method, device)| format!("{method} on {device}")).collect();
        writeln!(out, "search   {}", searches.join("; "))?;
        let [mean, least, most, total] = [self.total / self.solved as f64, self.least, self.most, self.total]
            .map(|score| rounded(score, 10));
        let (formula, direction) = (
            asked.formula.map_or(String::new(), |formula| format!("{formula}, ")),
            if first.minimize { "minimised" } else { "maximised" },
        );
        writeln!(out, "score    mean {mean}, from {least} to {most}, sum {total} ({formula}{direction})")?;
        match self.solved - self.proven {
            0 => writeln!(out, "result   all {} proven optimal", self.proven)?,
            open => {
                let gap = rounded(100.0 * self.largest_gap, 3);
                writeln!(
                    out,
                    "result   {} proven optimal, and {open} not proven, with gaps up to {gap}%",
                    self.proven
                )?;
                if self.has_advice || !asked.has_a_goal {
                    writeln!(out, "try      a longer --time-limit, which is for the whole batch")?;
                }
            }
        }
        if self.failed > 0 {
            let indices: Vec<String> =
                self.first_failures.iter().map(|unsolved| unsolved.index.to_string()).collect();
            let more = if self.failed > indices.len() { " and others" } else { "" };
            writeln!(out, "failed   {}, at index {}{more}", self.failed, indices.join(", "))?;
        }
        let seconds = elapsed.as_secs_f64();
        writeln!(out, "seconds  {seconds:.2} ({} problems a second)", rounded(done as f64 / seconds, 3))
    }
}
