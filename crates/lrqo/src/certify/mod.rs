//! Dual bounds: the least upper bound that a given amount of work can prove.
//!
//! None trusts an eigensolver: its values only say what to prove.

mod budget;
mod certificate;
mod claim;
mod cycles;
mod eigenpairs;
mod factor;
mod hull;
mod near;
mod polygon;
mod quadratic;
mod sdp;
mod states;
mod truncation;

use crate::engine::Incumbent;
use crate::model::{BoundBy, Objective, Result};
use crate::polish::climb;
use crate::stop::Stop;
pub(crate) use budget::{Budget, cholesky_cost, entries};
pub(crate) use claim::Claim;
pub(crate) use eigenpairs::SearchedTruncation;
pub(crate) use near::{
    LEAST_TOP_SHARE, Nearness, clearest_step, most_columns, near_form, near_form_work, nearness,
};
pub(crate) use states::{bound_by_the_response, bound_within_discs};

/// One way to bound an objective.
trait DualBound: Sync {
    /// Each name that it can give to a bound, with the estimated core-seconds, or why it would not be tried.
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs;

    /// Spends from the budget to claim some bounds. One that is not below `to_beat` is of no use.
    fn find(&self, incumbent: &Incumbent<'_>, to_beat: f64, budget: &mut Budget) -> Result<Vec<Claim>>;
}

pub(crate) type Costs = Vec<(BoundBy, Result<f64>)>;

/// The groups of bounds that a step of the plan can ask for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Group {
    /// These start from the incumbent's labels, so better labels can tighten them.
    AtTheLabels,
    /// These come out the same whatever the labels.
    OfTheObjective,
    /// These are too dear unless the user asks for them.
    OnRequest,
}

/// The groups that every run tries.
pub(crate) const USUAL: &[Group] = &[Group::AtTheLabels, Group::OfTheObjective];

/// Every bound, in the order that they are tried.
const BOUNDS: [(Group, &dyn DualBound); 7] = [
    (Group::AtTheLabels, &cycles::Cycles),
    (Group::AtTheLabels, &hull::Hull),
    (Group::AtTheLabels, &certificate::Certificate),
    (Group::OfTheObjective, &truncation::ShiftedTruncation),
    (Group::OfTheObjective, &factor::FactorDual),
    (Group::OfTheObjective, &sdp::Sdp),
    (Group::OnRequest, &sdp::FullSdp),
];

fn bounds_in(groups: &[Group]) -> impl Iterator<Item = &'static dyn DualBound> {
    BOUNDS.into_iter().filter(|(group, _)| groups.contains(group)).map(|(_, bound)| bound)
}

pub(crate) fn costs(groups: &[Group], objective: &Objective, budget: &Budget) -> Costs {
    bounds_in(groups).flat_map(|bound| bound.costs(objective, budget)).collect()
}

/// Tries bounds, and hands the incumbent those that it proves.
pub(crate) struct Certifier<'a> {
    incumbent: &'a Incumbent<'a>,
    budget: Budget,
    /// Proofs may go on after the budget's stop, so that a slow machine does not waste the estimates.
    proof_stop: &'a Stop,
    /// Whether labels that turn up on the way are offered to the incumbent.
    pub offers_labels: bool,
    /// Claims that would narrow the gap without closing it. Only the least that holds is worth its proof.
    pending: Vec<Claim>,
}

impl<'a> Certifier<'a> {
    pub fn new(incumbent: &'a Incumbent<'a>, budget: Budget, proof_stop: &'a Stop) -> Self {
        Self { incumbent, budget, proof_stop, offers_labels: false, pending: Vec::new() }
    }

    /// Proves the least bound that these groups give.
    pub fn narrow_the_gap(mut self, groups: &[Group]) {
        let first_value = self.incumbent.value();
        self.try_to_close_the_gap(groups);
        if self.incumbent.value() > first_value {
            self.try_to_close_the_gap(&[Group::AtTheLabels]);
        }
        self.pending.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
        for claim in self.pending {
            claim.prove_for(self.incumbent, self.proof_stop);
        }
    }

    /// Spends a dear proof only on a claim that would end the run.
    pub fn try_to_close_the_gap(&mut self, groups: &[Group]) {
        let (incumbent, objective) = (self.incumbent, self.incumbent.objective);
        for bound in bounds_in(groups).filter(|_| !objective.may_underflow()) {
            let is_tried = || bound.costs(objective, &self.budget).iter().any(|(_, cost)| cost.is_ok());
            if self.budget.stop.is_due() || incumbent.is_enough() || !is_tried() {
                continue;
            }
            match bound.find(incumbent, self.to_beat(), &mut self.budget) {
                Ok(claims) => claims.into_iter().for_each(|claim| self.take(claim)),
                // A bound that fails must not cost the user the answer.
                Err(error) => tracing::warn!("a bound is left out, because {error}"),
            }
        }
    }

    fn to_beat(&self) -> f64 {
        self.pending.iter().map(|claim| claim.estimate).fold(self.incumbent.bound().0, f64::min)
    }

    fn take(&mut self, mut claim: Claim) {
        let (incumbent, objective) = (self.incumbent, self.incumbent.objective);
        if let Some(mut labels) = claim.maximiser.take().filter(|_| self.offers_labels) {
            climb(objective, &mut labels);
            if objective.value(&labels) > incumbent.value() {
                incumbent.offer(&labels);
            }
        }
        if claim.proof.is_none() || incumbent.is_enough_with(claim.estimate) {
            claim.prove_for(incumbent, self.proof_stop);
        } else if claim.estimate < self.to_beat() {
            self.pending.push(claim);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Problem;

    #[test]
    fn an_estimate_is_proven_although_the_time_for_estimates_is_over() {
        let clique = Problem::graph(40, (0..40).flat_map(|i| (0..i).map(move |j| (i, j, 1.0)))).unwrap();
        let (objective, never) = (Objective::new(&clique, 2, false).unwrap(), Stop::default());
        let incumbent = Incumbent::new(&objective, None);
        incumbent.offer(&[0; 40]);
        let mut certifier = Certifier::new(&incumbent, Budget::new(&objective, 0.1, 0.1, &never), &never);
        certifier.try_to_close_the_gap(&[Group::OfTheObjective]);
        assert_eq!(incumbent.bound().1, BoundBy::Terms);
        certifier.budget.stop = never.within(Some(0.0));
        certifier.narrow_the_gap(USUAL);
        assert_eq!(incumbent.bound().0.floor(), 20.0 * 20.0);
    }
}
