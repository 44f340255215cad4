//! What runs when, and for how long, on a channel with more than two states of its own.

use crate::engine::Control;
use crate::engine::cost::NANOSECOND;
use crate::model::{Channel, Factor, Method, Polish, Result, Scoring, Settings, require};
use crate::search::bound::corners::proof_work;
use crate::search::bound::region::MAX_DIMENSION;
use crate::search::states::sphere;
use crate::solve::effort;
use crate::solve::step::PlannedStep;

/// What `branch` takes for a labelling where it prunes none.
const LABELLING_WORK: f64 = 10.0 * NANOSECOND;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Sweep,
    Climb,
    Bound,
    Branch,
    Anneal,
    /// It says whether `branch` may lower the bound.
    Bounds(bool),
    Nearby,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub action: Action,
    /// In core-seconds. That of `bound` is only an estimate.
    pub work: f64,
    /// Its share of what is left of a time limit.
    pub share: f64,
}

/// `narrow` is the factor for `sweep` and `bound`, if they can take the channel.
pub(super) fn plan(
    channel: &Channel<'_>,
    narrow: Option<&Factor>,
    settings: &Settings,
    control: &Control,
) -> Result<Vec<Step>> {
    let Settings { method, time_limit: limit, minimize, .. } = *settings;
    let (n, k, is_auto) = (channel.n, channel.states.k(), method == Method::Auto);
    check(channel, narrow, settings, control)?;
    let all_labellings = (k as f64).powi(n as i32);
    let branches = (method == Method::Branch && (limit.is_none() || can_decode(channel, settings)))
        || (is_auto
            && can_decode(channel, settings)
            && (minimize || all_labellings <= effort::LABELLINGS_TO_BRANCH));
    let anneals =
        method == Method::Anneal || matches!(settings.polish_to_use(false), Polish::Auto | Polish::Anneal);
    let by_bound = narrow.map(|factor| proof_work(factor, k)).filter(|&work| {
        let is_in_reach = work <= effort::PROOF.core_seconds(0.0, limit);
        method == Method::Bound || (is_auto && is_in_reach && work <= all_labellings * LABELLING_WORK)
    });

    let mut steps = Vec::with_capacity(10);
    let mut add = |is_wanted: bool, action: Action, work: f64, share: f64| {
        steps.extend(is_wanted.then_some(Step { action, work, share }));
    };
    let is_swept = narrow.is_some_and(|factor| factor.columns() == 1) && (is_auto || method == Method::Sweep);
    let (first_try, bounds) = (effort::FIRST_DECODING.base, effort::BOUNDS.core_seconds(0.0, limit));
    add(is_swept, Action::Sweep, f64::INFINITY, 1.0);
    add(branches && minimize, Action::Branch, first_try, effort::RIVAL_SHARE);
    let climbs = (effort::CLIMBS_SHARE * by_bound.unwrap_or(0.0)).min(effort::RESTARTS.base);
    add(true, Action::Climb, climbs, effort::RESTARTS_SHARE);
    add(by_bound.is_some() && !is_swept, Action::Bound, by_bound.unwrap_or(0.0), effort::PROOF_SHARE);
    add(branches && !minimize, Action::Branch, first_try, effort::RIVAL_SHARE);
    // Good labels spare `branch` much of its work, and a bound is worth having before a long search is interrupted.
    add(branches, Action::Anneal, effort::RIVAL_SHARE * first_try, effort::START_SHARE);
    add(branches, Action::Bounds(true), effort::START_SHARE * bounds, effort::BOUNDS_SHARE);
    // One hard problem must not hold up a batch.
    let is_unlimited = method == Method::Branch && !control.is_within_a_batch;
    let work = if is_unlimited { f64::INFINITY } else { effort::DECODING.core_seconds(0.0, limit) };
    add(branches, Action::Branch, work, effort::PROOF_SHARE);
    add(anneals, Action::Anneal, effort::AUTO_LOCAL_SEARCH.core_seconds(0.0, limit), effort::PROOF_SHARE);
    add(true, Action::Bounds(branches), bounds, if settings.keep > 1 { effort::RIVAL_SHARE } else { 1.0 });
    add(settings.keep > 1, Action::Nearby, effort::RANKING.base, 1.0);
    Ok(steps)
}

/// Whether the decoder's set-up fits the memory, and is worth its time.
pub(in crate::solve) fn can_decode(channel: &Channel<'_>, settings: &Settings) -> bool {
    let (work, bytes) = sphere::set_up(channel.n, channel.receivers());
    let allowed = || effort::BRANCH_SET_UP_SHARE * effort::DECODING.core_seconds(0.0, settings.time_limit);
    bytes <= settings.table_bytes() && (work <= effort::QUICK_DECODING.base || work <= allowed())
}

fn check(
    channel: &Channel<'_>,
    narrow: Option<&Factor>,
    settings: &Settings,
    control: &Control,
) -> Result<()> {
    let unfit = [
        ("shard", settings.shard.is_some()),
        ("checkpoint", control.has_checkpoints()),
        ("factor", settings.factor.is_some()),
        ("embedding", settings.embedding.is_some()),
        ("score", settings.scoring != Scoring::Full),
        ("samples", settings.samples.is_some()),
        ("epsilon", settings.epsilon.is_some()),
        ("sdp_bound", settings.sdp_bound),
        ("rank", settings.rank.is_some_and(|rank| rank < channel.receivers())),
    ];
    if let Some((name, _)) = unfit.into_iter().find(|each| each.1) {
        let setting = crate::model::Message::default().with_setting(name, None);
        require!(false, [{setting} " cannot be used on one channel with more than two " (states)]);
    }
    require!(settings.polish != Polish::Tabu, [(polish = "tabu") " takes no more than two " (states) ": use " (polish = "anneal")]);
    let (method, rank) = (settings.method, narrow.map(Factor::columns));
    match method {
        Method::Auto | Method::Greedy | Method::Anneal => {}
        Method::Branch => {
            let gigabytes = sphere::set_up(channel.n, channel.receivers()).1 / settings.table_bytes();
            let needed = (gigabytes * settings.memory_limit.unwrap_or(2.0)).ceil();
            require!(gigabytes <= 1.0, [(method = method) " needs " (memory_limit = needed) " for this channel"]);
        }
        Method::Sweep | Method::Bound => {
            require!(!settings.minimize, [(method = method) " finds no minimum: use " (method = "branch")]);
            let most = if method == Method::Sweep { 1 } else { MAX_DIMENSION / 2 };
            require!(
                rank.is_some_and(|rank| rank <= most),
                [(method = method) " takes " (states) " up to rank {most}, the direct path included"]
            );
        }
        _ => {
            require!(false, [(method = method) " takes no more than two " (states) ": use auto, sweep, bound, branch, greedy or anneal"]);
        }
    }
    Ok(())
}

impl Step {
    /// The method that it is a part of, if any.
    pub fn method(&self) -> Option<Method> {
        match self.action {
            Action::Sweep => Some(Method::Sweep),
            Action::Climb => Some(Method::Greedy),
            Action::Bound => Some(Method::Bound),
            Action::Branch => Some(Method::Branch),
            Action::Anneal => Some(Method::Anneal),
            Action::Bounds(_) | Action::Nearby => None,
        }
    }

    pub fn described(&self, limit: Option<f64>) -> PlannedStep {
        let (name, reason) = match self.action {
            Action::Sweep => ("sweep", "see every corner of the sum of the states' hulls"),
            Action::Climb => ("greedy", "make single moves until none gains"),
            Action::Bound => ("bound", "prove the optimum over the directions of the receivers"),
            Action::Branch => {
                ("branch", "prove the optimum over the labels, if that turns out to be in reach")
            }
            Action::Anneal => ("anneal", "improve the labels"),
            Action::Bounds(_) => ("bounds", "bound what is left to gain"),
            Action::Nearby => ("keep", "fill the list with answers nearby"),
        };
        let core_seconds = Some(self.work).filter(|&work| work > 0.0 && work.is_finite());
        let most_seconds = limit.map(|limit| self.share * limit);
        PlannedStep { step: name.into(), core_seconds, most_seconds, reason: reason.into() }
    }
}
