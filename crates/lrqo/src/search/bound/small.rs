//! Proofs that are too short to be worth sharing out, as a batch has them by the thousand.

use super::cpu::DepthFirst;
use super::gpu::RegionStack;
use super::proof_cost;
use super::search::{Bound, checked_dimension};
use crate::engine::gpu::Gpu;
use crate::engine::{Findings, NO_FLOOR, RangeSet, Search, Worker};
use crate::model::{Factor, Method, Outcome, Result};
use crate::stop::Stop;

/// The estimated core-seconds of the proof, if the factor is not too wide for one.
pub(crate) fn proof_work(factor: &Factor, k: usize) -> Option<f64> {
    Some(proof_cost(factor.rows(), checked_dimension(factor, k).ok()?, k))
}

/// On this thread, with the very steps that the engine would share out.
pub(crate) fn prove_alone(search: &Bound<'_>, stop: &Stop) -> Result<Outcome> {
    let findings = match stop.is_due() || search.has_met_its_target() {
        true => Findings { abandoned: search.units() > 0, ..Findings::default() },
        false => DepthFirst::new(search).run(0..search.units(), NO_FLOOR, stop)?,
    };
    Ok(outcome(search, findings))
}

/// With the regions of all the searches in each dispatch. They have one K and one dimension.
pub(crate) fn prove_together(gpu: &Gpu, searches: &[Bound<'_>], stop: &Stop) -> Result<Vec<Outcome>> {
    let numbered = searches.iter().enumerate();
    let roots: Vec<_> = numbered
        .flat_map(|(nth, search)| search.root_regions.iter().map(move |root| (nth, &root.region)))
        .collect();
    let findings = RegionStack::several(gpu, searches, 1)?.remove(0).prove(&roots, NO_FLOOR, stop)?;
    Ok(searches.iter().zip(findings).map(|(search, findings)| outcome(search, findings)).collect())
}

fn outcome(search: &Bound<'_>, found: Findings) -> Outcome {
    let (is_complete, mut findings) = (!found.abandoned, search.start(None).findings);
    findings.absorb(found);
    let done = if is_complete { RangeSet::all(search.units()) } else { RangeSet::default() };
    let (factor_bound, candidates) =
        (search.upper_bound(&done, &findings), findings.scored + search.scored_in_setup);
    let status = search.status_once_complete(&findings);
    let labels = findings.best.map(|best| search.canonical(&best.labels)).unwrap_or_default();
    let outcome = Outcome::on_the_cpu(Method::Bound, labels, status, candidates);
    Outcome { factor_bound, is_complete, ..outcome }
}
