//! Some open subproblems as a search for the engine, in which unit i is the visit to the i-th.
//!
//! A visit depends only on its subproblem and the round's terms, so it gives the same on any worker at any time.

use std::ops::Range;
use std::sync::OnceLock;

use super::subproblem::Subproblem;
use super::visit::{Report, Terms, Visit};
use crate::engine::gpu::Gpu;
use crate::engine::{Candidate, Findings, Job, RangeSet, Search, SearchProgress, Worker};
use crate::model::{Diagnostic, Result};
use crate::stop::Stop;

struct Round<'a> {
    form: &'a dyn Visit,
    terms: Terms<'a>,
    units: Vec<(&'a Subproblem, OnceLock<Report>)>,
}

/// A report for each subproblem, unless `stop` came before its turn.
pub(super) fn visit_all(
    form: &dyn Visit,
    subproblems: &[Subproblem],
    terms: Terms<'_>,
    stop: &Stop,
) -> Result<Vec<Option<Report>>> {
    if let [only] = subproblems {
        return Ok(vec![Some(form.visit(only, terms, stop))]);
    }
    let round =
        Round { form, terms, units: subproblems.iter().map(|each| (each, OnceLock::new())).collect() };
    let todo = RangeSet::all(round.units());
    let job =
        Job { search: &round, objective: terms.objective, todo, stop, is_enough: None, spare_gpu: None };
    job.run(vec![job.cpu_pool()], SearchProgress::default(), |_| {})?;
    Ok(round.units.into_iter().map(|(_, report)| report.into_inner()).collect())
}

impl Search for Round<'_> {
    fn units(&self) -> u128 {
        self.units.len() as u128
    }

    fn confirms(&self, candidate: &Candidate) -> bool {
        key_of(self.terms.objective.value(&candidate.labels)) == candidate.key
    }

    fn cpu_worker(&self) -> Box<dyn Worker + '_> {
        Box::new(self)
    }

    fn gpu_workers<'w>(&'w self, _: &'w Gpu) -> Result<Vec<Box<dyn Worker + 'w>>> {
        Err(Diagnostic::device("subproblems are relaxed on the host"))
    }
}

/// An integer in the same order as the values.
pub(crate) fn key_of(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Worker for &Round<'_> {
    /// The floor depends on which worker was first, so it is not used.
    fn run(&mut self, units: Range<u128>, _: i64, stop: &Stop) -> Result<Findings> {
        let mut findings = Findings::default();
        for id in units.take_while(|_| !stop.is_due()) {
            let (subproblem, report) = &self.units[id as usize];
            let report = report.get_or_init(|| self.form.visit(subproblem, self.terms, stop));
            findings.scored += report.nodes;
            if let Some((value, labels)) = report.finds.first() {
                findings.offer(Candidate { key: key_of(*value), id, labels: labels.clone() });
            }
        }
        Ok(Findings { abandoned: stop.is_due(), ..findings })
    }
}
