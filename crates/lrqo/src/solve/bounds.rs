//! The steps that tighten the incumbent's bound once it has labels.

use super::auto::{is_a_quick_look, is_free_to_choose};
use super::effort::{Allowance, BOUNDS, BOUNDS_SHARE, FULL_SDP_SHARE, MARGIN_ORDERING_SECONDS, QUICK_BOUNDS};
use super::run::Run;
use crate::certify::{self, Budget, Certifier, Group};
use crate::eliminate::{Limits, wins_by_a_margin};
use crate::engine::Context;
use crate::math::ROUNDING;
use crate::model::{BoundBy, Objective, Result};
use crate::stop::Stop;

impl Run<'_> {
    /// Only what new labels can change is tried a second time.
    pub fn try_the_usual_bounds(&mut self, context: &Context<'_>, stop: &Stop, proof_stop: &Stop) {
        let groups = match self.bounded_at {
            None => certify::USUAL,
            Some(value) if context.incumbent.value() > value => &[Group::AtTheLabels],
            Some(_) => return,
        };
        if let Some(components) = self.presolved.iter().rfind(|components| components.have_been_eliminated) {
            components.bound_the_widest_gap(|component| {
                let budget = usual_budget(context, component.objective, &stop.after_share(0.5));
                Certifier::new(component, budget, proof_stop).narrow_the_gap(groups);
            });
        }
        let mut budget = usual_budget(context, context.objective, stop);
        budget.searched_rank = self.searched_rank;
        let mut certifier = Certifier::new(&context.incumbent, budget, proof_stop);
        certifier.offers_labels = is_free_to_choose(context);
        certifier.narrow_the_gap(groups);
        if !stop.is_due() {
            self.bounded_at = Some(context.incumbent.value());
        }
        self.presolved.last_mut().into_iter().for_each(|components| components.catch_up());
    }
}

pub(super) fn usual_allowance(context: &Context<'_>) -> Allowance {
    if context.control.is_within_a_batch && is_a_quick_look(context) { QUICK_BOUNDS } else { BOUNDS }
}

/// For the whole objective, or for a component.
pub(super) fn usual_budget(context: &Context<'_>, objective: &Objective, stop: &Stop) -> Budget {
    let work = usual_allowance(context)
        .core_seconds(certify::entries(objective) as f64, context.settings.time_limit);
    Budget::new(objective, work, BOUNDS_SHARE, stop)
}

fn full_sdp_budget(context: &Context<'_>, stop: &Stop) -> Budget {
    let seconds = context.settings.time_limit.map_or(f64::INFINITY, |limit| FULL_SDP_SHARE * limit);
    Budget::new(context.objective, seconds, FULL_SDP_SHARE, stop)
}

/// Says why the full relaxation would give no bound under these settings.
pub(super) fn full_sdp_fits(context: &Context<'_>) -> Result<()> {
    let costs =
        certify::costs(&[Group::OnRequest], context.objective, &full_sdp_budget(context, &context.stop));
    costs.into_iter().try_for_each(|(_, cost)| cost.map(drop))
}

pub(super) fn solve_the_full_sdp(context: &Context<'_>, stop: &Stop) {
    let before = context.incumbent.bound().0;
    let budget = full_sdp_budget(context, stop);
    Certifier::new(&context.incumbent, budget, stop).narrow_the_gap(&[Group::OnRequest]);
    if context.incumbent.bound().0 == before && stop.is_due() && !stop.is_interrupted() {
        tracing::warn!("--sdp-bound has given no tighter bound within the time limit");
    }
}

/// An optimum that is small beside the terms is left with a gap of their rounding, which no tolerance covers.
pub(super) fn prove_by_a_margin(context: &Context<'_>, work: f64, stop: &Stop) {
    let Context { problem, settings, objective, incumbent, .. } = context;
    let gap = incumbent.bound().0.min(incumbent.bound_of_the_shard()) - incumbent.score();
    let is_rounding = gap <= ROUNDING * problem.term_sizes().total;
    let limits = Limits { work, planning: MARGIN_ORDERING_SECONDS, bytes: settings.table_bytes() };
    if is_rounding && wins_by_a_margin(objective, &incumbent.labels(), limits, stop) {
        incumbent.close_the_gap(BoundBy::Elimination);
    }
}
