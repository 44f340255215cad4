//! The step that proves an objective near low rank, and when it is taken.

use num_complex::Complex64;

use super::auto::{is_dense_within, is_free_to_choose};
use super::branching::tolerance_at;
use super::effort::{
    CHEAP_NEAR_PROOF, LONG_SEARCH_SECONDS, LONGEST_FACTOR_SPLIT, NEAR_PROOF, NEAR_SET_UP_SHARE,
    QUICK_NEAR_PROOF, RIVAL_SHARE, SEARCH,
};
use super::run::Run;
use crate::certify::{Nearness, most_columns, near_form, near_form_work, nearness};
use crate::engine::Context;
use crate::math::{Label, Scalar};
use crate::model::{BoundBy, Embedded, Method, Outcome, Polish, Result, Scoring, Status};
use crate::search::bound::near::{NearProof, Terms, prove_near};
use crate::stop::Stop;

pub(super) const WHY_NEAR: &str = "a few eigenvalues stand out, and the rest is allowed for in the proof";

#[derive(Clone, Copy)]
pub(super) struct NearChoice {
    pub nearness: Nearness,
    /// The most core-seconds.
    pub work: f64,
    /// Whether it takes the place of the search, and is not just a try.
    pub is_the_method: bool,
}

/// `None` if the run is not to try it. `exact` is the work of a proof by a search of the whole factor, if there is one,
/// and `is_small` says that `branch` may need only a moment.
pub(super) fn choose_near(
    context: &Context<'_>,
    embedded: &Embedded,
    exact: Option<f64>,
    is_small: bool,
) -> Option<NearChoice> {
    let Context { settings, objective, stop, .. } = context;
    let is_asked_for = settings.method == Method::Bound
        && settings.scoring == Scoring::Full
        && !context.is_sharded_or_saved();
    let set_up = near_form_work(objective, settings.table_bytes())?;
    if is_asked_for && settings.__stress.is_some() {
        let nearness = Nearness { columns: embedded.rank.min(most_columns(objective)), work: set_up };
        return Some(NearChoice { nearness, work: SEARCH.base, is_the_method: true });
    }
    let allowance = match exact {
        None if is_asked_for => SEARCH,
        Some(exact) if is_asked_for && exact > LONG_SEARCH_SECONDS && !settings.device.names_gpus() => {
            NEAR_PROOF
        }
        _ if !is_free_to_choose(context) => return None,
        _ if is_small => QUICK_NEAR_PROOF,
        _ if context.polish == Polish::Greedy => CHEAP_NEAR_PROOF,
        _ => NEAR_PROOF,
    };
    let work =
        allowance.core_seconds(0.0, settings.time_limit).min(RIVAL_SHARE * exact.unwrap_or(f64::INFINITY));
    let is_too_wide = objective.form.is_factor() && set_up > LONGEST_FACTOR_SPLIT;
    // Zero rows make the split dearer, and a plain run has a presolve that removes them.
    let rows = if is_asked_for { objective.linked_rows() } else { objective.n() };
    if set_up > NEAR_SET_UP_SHARE * work || is_too_wide || !is_dense_within(objective, rows) {
        return None;
    }
    // Whether a method fits must not depend on the clock.
    let is_the_method = is_asked_for && exact.is_none();
    let stop = if is_the_method { &stop.without_a_deadline() } else { stop };
    Some(NearChoice { nearness: nearness(objective, &embedded.factor, work, stop)?, work, is_the_method })
}

impl Run<'_> {
    /// A try becomes the method only if it spares the search.
    pub fn prove_near(&mut self, context: &Context<'_>, choice: &NearChoice, stop: &Stop) -> Result<()> {
        let (Context { settings, objective, incumbent, .. }, columns) = (context, choice.nearness.columns);
        context.report("search", 0.0);
        let proof = match objective.k() {
            2 => search::<f64>(context, choice, stop)?,
            _ => search::<Complex64>(context, choice, stop)?,
        };
        let (regions, is_closed) =
            proof.as_ref().map_or((0, false), |proof| (proof.regions, proof.is_complete));
        match proof {
            Some(proof) => incumbent.tighten(proof.bound.max(incumbent.score()), BoundBy::ShiftedTruncation),
            None if choice.is_the_method => {
                for embedded in self.embedded.iter() {
                    incumbent.offer(&embedded.factor.round(&[Complex64::ONE], &objective.roots));
                }
            }
            None => return Ok(()),
        }
        if self.outcome.is_none() && (choice.is_the_method || incumbent.is_enough()) {
            if settings.method == Method::Auto {
                context.note(format_args!("method bound: {WHY_NEAR}"));
            }
            let status =
                if is_closed && !incumbent.goal.is_set() { Status::Exhaustive } else { Status::Heuristic };
            let found = Outcome::on_the_cpu(Method::Bound, incumbent.labels().to_vec(), status, regions);
            self.outcome = Some(Outcome { rank: columns, is_complete: is_closed || !stop.is_due(), ..found });
        }
        Ok(())
    }
}

fn search<T: Scalar>(context: &Context<'_>, choice: &NearChoice, stop: &Stop) -> Result<Option<NearProof>> {
    let Context { settings, objective, incumbent, .. } = context;
    let Some(form) = near_form::<T>(objective, choice.nearness.columns, stop)? else { return Ok(None) };
    let mut offer = |labels: &[Label]| {
        incumbent.offer(labels);
        let score = incumbent.score();
        let lead =
            incumbent.precision.below_a_step().unwrap_or(objective.scale * tolerance_at(context, score));
        let enough =
            incumbent.widest_bound_for(score).map_or(score + lead, |widest| widest.max(score + lead));
        (score, if incumbent.is_enough() { f64::INFINITY } else { enough })
    };
    prove_near(&form, Terms { roots: &objective.roots, settings, work: choice.work, stop }, &mut offer)
        .map(Some)
}
