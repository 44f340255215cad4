//! What runs when, and for how long: from the problem and the settings to a list of steps.

use super::auto::{self, has_few_labellings, is_dense_matrix, is_free_to_choose, is_plain};
use super::bounds::{full_sdp_fits, usual_allowance, usual_budget};
use super::effort;
use super::near::{NearChoice, choose_near};
use super::registry::{Implementation, implementation_of, search_of};
use super::states::{has_better_ways, is_a_detection};
use super::step::{Action, Deadline, Stage, Step, set_up_seconds};
use crate::certify;
use crate::eliminate::Depth;
use crate::engine::checkpoint::Checkpoint;
use crate::engine::{Context, add_objective, digest};
use crate::model::{Embedded, Form, Method, Polish, Result, require};
use crate::search::Role;
use crate::search::branch::set_up_work;

/// The search depends on the factor. So a plan without one is made again once its `Factor` step has run, and the
/// steps up to that one stay as they are.
pub(super) fn plan(context: &Context<'_>, embedded: Option<&Embedded>) -> Vec<Step> {
    let (settings, limit) = (context.settings, context.settings.time_limit.unwrap_or(0.0));
    let full_sdp = (settings.sdp_bound && settings.method != Method::Sdp).then(|| full_sdp_fits(context));
    let is_full_sdp_to_come = full_sdp == Some(Ok(()));
    let is_open = embedded.is_none() && settings.start.is_none();
    let skips_the_search = is_open && auto::needs_no_search(context);
    let skips_the_factor = is_open && !skips_the_search && auto::needs_no_factor(context);
    let (steps, stage, kept_back) = (Vec::new(), Stage::Search, 0.0);
    let mut plan =
        Planner { context, steps, stage, kept_back, is_full_sdp_to_come, skips_the_search, skips_the_factor };
    if let Some(Err(cause)) = &full_sdp {
        plan.add(Action::Warn(format!("--sdp-bound is left out: {cause}")), Deadline::Never);
    }
    let for_the_sdp = |is_to_come: bool| if is_to_come { effort::FULL_SDP_SHARE * limit } else { 0.0 };
    let for_alternatives = if settings.keep > 1 { effort::ALTERNATIVES_SHARE * limit } else { 0.0 };
    let for_the_climb =
        if context.polish == Polish::None { 0.0 } else { effort::SET_UPS_TO_CLIMB * set_up_seconds(context) };

    plan.kept_back = for_alternatives + for_the_sdp(is_full_sdp_to_come) + plan.seconds_for_late_bounds();
    plan.kept_back += for_the_climb;
    plan.add_the_method(embedded);
    if let Err(refusal) = plan.check_stored_parts() {
        return vec![Step {
            action: Action::Refuse(refusal),
            stage: Stage::Search,
            allowance: None,
            deadline: Deadline::Never,
        }];
    }
    (plan.stage, plan.kept_back) = (Stage::Polish, plan.kept_back - for_the_climb);
    // A greedy climb is better spent on the search's own labels, and a long polish on the best there are.
    if context.polish != Polish::Greedy {
        plan.add_resuming();
    }
    plan.add_local_search(context.polish, 1.0);
    plan.add_resuming();

    plan.kept_back = for_alternatives + for_the_sdp(plan.is_full_sdp_to_come);
    plan.add(Action::Bounds(plan.share(1.0)), plan.share(1.0));
    plan.kept_back = for_alternatives;
    if plan.is_full_sdp_to_come {
        plan.add(Action::FullSdp, plan.share(1.0));
    }
    plan.kept_back = 0.0;
    if settings.keep > 1 {
        plan.add(Action::Alternatives, plan.share(1.0));
    }
    let is_exact = plan.eliminates() || settings.method == Method::Branch || settings.keep > 1;
    if is_exact && !context.objective.is_integral() {
        plan.add(Action::MarginProof, plan.share(1.0));
    }
    plan.steps
}

struct Planner<'a> {
    context: &'a Context<'a>,
    steps: Vec<Step>,
    /// The steps that are being added belong to this stage, and leave these seconds of a time limit to later ones.
    stage: Stage,
    kept_back: f64,
    is_full_sdp_to_come: bool,
    skips_the_search: bool,
    /// No bound is near the greedy labels of such a graph, so the bounds come early only if the user gives a gap.
    skips_the_factor: bool,
}

impl Planner<'_> {
    fn add(&mut self, action: Action, deadline: Deadline) {
        let stage = match action {
            Action::Factor => Stage::Factor,
            Action::Restarts => Stage::Polish,
            Action::Bounds(_) | Action::FullSdp | Action::MarginProof => Stage::Bound,
            _ => self.stage,
        };
        let allowance = match action {
            Action::EliminateAll(Depth::Merge) => Some(effort::ELIMINATION),
            Action::Restarts if auto::is_a_quick_look(self.context) => Some(effort::QUICK_RESTARTS),
            Action::Restarts => Some(effort::RESTARTS),
            Action::Eliminate(Polish::Greedy, _) => Some(effort::CHEAP_ELIMINATION),
            Action::Eliminate(..) => Some(effort::THOROUGH_ELIMINATION),
            Action::Improve(Polish::Auto) => Some(effort::AUTO_LOCAL_SEARCH),
            Action::Improve(Polish::Anneal | Polish::Tabu) => Some(effort::NAMED_LOCAL_SEARCH),
            Action::Bounds(_) => Some(usual_allowance(self.context)),
            Action::Alternatives if has_few_labellings(self.context) => Some(effort::ELIMINATION_OF_FEW),
            Action::Alternatives => Some(effort::RANKING),
            Action::MarginProof => Some(effort::MARGIN_PROOF),
            _ => None,
        };
        self.steps.push(Step { action, stage, allowance, deadline });
    }

    fn add_resuming(&mut self) {
        if self.context.resumed.is_some()
            && !self.steps.iter().any(|step| matches!(step.action, Action::Resume))
        {
            self.add(Action::Resume, Deadline::Never);
        }
    }

    /// A search of a factor checks its shard and its checkpoint by itself.
    fn check_stored_parts(&self) -> Result<()> {
        let Context { settings, control, objective, .. } = self.context;
        if self.steps.iter().any(Step::makes_the_factor) {
            return Ok(());
        }
        require!(
            settings.shard.is_none() || settings.method == Method::Branch,
            [(shard) " is for branch, and for the methods that search a factor"]
        );
        let check = |checkpoint: &Checkpoint| {
            checkpoint.check_problem(|| digest(|hash| add_objective(hash, objective)))
        };
        control.resume.iter().try_for_each(check).map_err(|error| error.about_setting("checkpoint"))
    }

    fn add_the_method(&mut self, embedded: Option<&Embedded>) {
        let (context, method) = (self.context, self.context.settings.method);
        let has_start = context.settings.start.is_some();
        // The user's labels take the place of `auto`'s search, and the polish is all that runs.
        let is_given_labels = has_start && method == Method::Auto;
        let improved_by = match implementation_of(method) {
            Implementation::LocalSearch(_) | Implementation::Branching => Some(method),
            _ if is_given_labels => context.polish.algorithm().to_string().parse().ok(),
            _ => None,
        };
        // Bounds start from labels, and a baseline can end within a gap only once there is a bound.
        let is_bounded_first = context.settings.gap.is_some()
            && matches!(implementation_of(method), Implementation::Baseline(_));
        let is_for_the_cpu = !context.settings.device.names_gpus() && !context.is_sharded_or_saved();
        let is_detection = is_a_detection(context.problem, context.settings);
        if is_detection
            && is_for_the_cpu
            && !has_start
            && (method == Method::Branch || is_free_to_choose(context))
        {
            let row = if has_better_ways(context.problem, context.objective.k()) {
                effort::QUICK_DECODING
            } else {
                effort::DECODING
            };
            let work = row.core_seconds(0.0, context.settings.time_limit);
            self.add(Action::Decode(work), self.share(effort::RIVAL_SHARE));
        }
        if has_start || improved_by.is_some() || is_bounded_first {
            self.add(Action::Start(improved_by), Deadline::Never);
        }
        if improved_by.is_some() {
            self.add_resuming();
        }
        if is_bounded_first {
            self.add_early_bounds();
        }
        let for_a_proof = self.before_the_polish(effort::PROOF_SHARE);
        match implementation_of(method) {
            Implementation::LocalSearch(algorithm) => {
                let share = if self.has_long_polish() { effort::RIVAL_SHARE } else { 1.0 };
                self.add_local_search(algorithm, share);
            }
            Implementation::Baseline(baseline) => {
                let share = if baseline.uses_time { effort::RIVAL_SHARE } else { effort::START_SHARE };
                self.add(Action::Baseline(method, baseline), self.before_the_polish(share));
            }
            Implementation::Elimination => self.add(Action::EliminateAll(Depth::Merge), for_a_proof),
            Implementation::Branching if auto::may_hold_up_a_batch(context) => self
                .add_branching(effort::BRANCHING.core_seconds(0.0, context.settings.time_limit), for_a_proof),
            Implementation::Branching => self.add_branching(f64::INFINITY, for_a_proof),
            _ if is_given_labels => {}
            _ if self.skips_the_search => {
                self.add(Action::EliminateAll(Depth::Peel), for_a_proof);
            }
            _ if self.skips_the_factor => self.add(Action::SkipTheFactor, Deadline::Never),
            _ => self.add_the_search(embedded),
        }
    }

    fn add_the_search(&mut self, embedded: Option<&Embedded>) {
        let (context, is_dense) = (self.context, is_dense_matrix(self.context.objective));
        let for_the_factor = match self.has_long_polish() {
            // Every part of a split search needs the very same factor.
            _ if context.is_sharded_or_saved() => Deadline::Never,
            false => self.share(effort::FACTOR_ALONE_SHARE),
            true => self.share(if is_dense { effort::DENSE_FACTOR_SHARE } else { effort::FACTOR_SHARE }),
        };
        self.add(Action::Factor, for_the_factor);
        let Some(embedded) = embedded else { return };

        let named = search_of(context.settings.method);
        let choice = auto::choose(context, embedded, named);
        let in_reach = effort::PROOF.core_seconds(0.0, context.settings.time_limit);
        let is_exact = choice.search.search.role() != Role::Fallback;
        let proves =
            embedded.excess.is_finite() && is_exact && (named.is_some() || choice.estimate <= in_reach);
        let deadline = self.before_the_polish(match proves || context.is_sharded_or_saved() {
            true => effort::PROOF_SHARE,
            false if is_plain(context) => effort::QUICK_START_SHARE,
            false => effort::START_SHARE,
        });
        let exact = (proves && choice.estimate > 0.0).then_some(choice.estimate);
        let near = choose_near(context, embedded, exact, self.is_set_up_within(effort::QUICK_BRANCHING.base));
        if let Some(near) = near.filter(|near| near.is_the_method) {
            return self.add(Action::NearProof(near), self.before_the_polish(effort::PROOF_SHARE));
        }
        // Whoever gives a rank, an embedding or a factor, and no method, gets that search first.
        let is_late = named.is_none() && auto::asks_for_a_factor(context);
        let (early, late) = if is_late { (None, near) } else { (near, None) };
        self.try_a_near_proof(early);
        // A cheap bound may be within the user's gap already.
        let may_spare_it = is_free_to_choose(context)
            || (context.settings.gap.is_some() && context.settings.shard.is_none());
        if may_spare_it && choice.estimate > effort::LONG_SEARCH_SECONDS {
            self.add(Action::FirstColumn, deadline);
            // With few labels and many columns, `branch` is by far the quicker proof.
            if let Some(work) = self.work_for_branching().filter(|_| is_plain(context)) {
                self.add_branching(
                    work.min(effort::RIVAL_SHARE * choice.estimate),
                    self.share(effort::RIVAL_SHARE),
                );
            }
        } else if !is_exact && auto::may_measure_angles(context, embedded) {
            self.add(Action::FirstColumn, deadline);
        }
        self.add(Action::Search(choice), deadline);
        self.try_a_near_proof(late);
        if is_free_to_choose(context) && (is_dense || matches!(context.objective.form, Form::LowRank(_))) {
            self.add(Action::Restarts, self.before_the_polish(effort::RESTARTS_SHARE));
        }
    }

    fn try_a_near_proof(&mut self, choice: Option<NearChoice>) {
        if let Some(choice) = choice {
            self.add(Action::NearProof(choice), self.share(effort::RIVAL_SHARE));
        }
    }

    /// The steps of a polish, or of a method that is a local search. Its long steps get `share` of the time.
    fn add_local_search(&mut self, polish: Polish, share: f64) {
        if polish == Polish::None {
            return;
        }
        // The greedy baseline is single moves and nothing more, and a greedy polish repeats no method's proofs.
        let eliminates = polish != Polish::Greedy || (self.stage == Stage::Polish && !self.eliminates());
        let (n, deadline) = (self.context.objective.n(), self.share(share));
        let seconds = deadline.most_seconds(self.context.settings.time_limit).unwrap_or(f64::INFINITY);
        let depth = match n > effort::MANY_VERTICES {
            _ if !eliminates => Depth::Peel,
            true if seconds < effort::SECONDS_A_VERTEX_TO_SPLIT * n as f64 => Depth::Peel,
            true if polish == Polish::Greedy => Depth::Split,
            _ => Depth::Merge,
        };
        self.add(Action::Presolve(depth), self.share(effort::PRESOLVE_SHARE));
        let for_branching = self
            .work_for_branching()
            .filter(|_| polish == Polish::Auto && self.context.settings.method != Method::Branch);
        if let Some(work) = for_branching.and_then(|_| self.work_for_a_first_try()) {
            self.add(Action::Eliminate(Polish::Greedy, None), deadline);
            self.add(Action::Branch(work), self.share(effort::RIVAL_SHARE));
        }
        if eliminates {
            let or_else = has_few_labellings(self.context).then_some(effort::ELIMINATION_OF_FEW);
            self.add(Action::Eliminate(polish, or_else), deadline);
        }
        if polish == Polish::Auto || self.anneals_towards_a_gap(polish) {
            // With the bounds known before it anneals, it can stop as soon as it is close enough to one.
            self.add(Action::Improve(Polish::Greedy), Deadline::Never);
            if !self.skips_the_factor || self.anneals_towards_a_gap(polish) {
                self.add_early_bounds();
            }
        }
        if let Some(work) = for_branching {
            self.add(Action::Branch(work), self.share(effort::PROOF_SHARE));
        }
        if self.anneals_towards_a_gap(polish) && self.is_full_sdp_to_come {
            let seconds = effort::FULL_SDP_SHARE * self.context.settings.time_limit.unwrap_or(0.0);
            self.add(Action::FullSdp, Deadline::After(seconds));
            (self.is_full_sdp_to_come, self.kept_back) = (false, self.kept_back - seconds);
        }
        // A greedy climb is always finished.
        self.add(
            Action::Improve(polish),
            if polish == Polish::Greedy { Deadline::Never } else { self.share(share) },
        );
    }

    fn add_branching(&mut self, work: f64, deadline: Deadline) {
        // Every part of a shared proof needs the very same components.
        let is_shared = self.context.is_sharded_or_saved();
        self.add(
            Action::Presolve(Depth::Merge),
            if is_shared { Deadline::Never } else { self.share(effort::PRESOLVE_SHARE) },
        );
        self.add(Action::Branch(work), deadline);
    }

    /// `None` if a try is hopeless whatever the presolve does, which removes no row of a factor or a dense matrix.
    fn work_for_branching(&self) -> Option<f64> {
        let Context { objective, settings, .. } = self.context;
        let work = effort::BRANCHING.core_seconds(0.0, settings.time_limit);
        let may_shrink = !objective.form.is_factor() && !is_dense_matrix(objective);
        (may_shrink || self.is_set_up_within(work)).then_some(work)
    }

    /// `branch` may need only a moment, where a long limit allows an elimination of hours, or where the problem is so
    /// small that even the bounds would take longer.
    fn work_for_a_first_try(&self) -> Option<f64> {
        let [thorough, quick] = [effort::THOROUGH_ELIMINATION, effort::QUICK_BRANCHING]
            .map(|row| row.core_seconds(0.0, self.context.settings.time_limit));
        match effort::BRANCHING.base < effort::RIVAL_SHARE * thorough {
            true => Some(effort::BRANCHING.base),
            false => self.is_set_up_within(quick).then_some(quick),
        }
    }

    fn is_set_up_within(&self, work: f64) -> bool {
        set_up_work(self.context.objective, self.context.settings)
            .is_ok_and(|set_up| set_up <= effort::BRANCH_SET_UP_SHARE * work)
    }

    fn anneals_towards_a_gap(&self, polish: Polish) -> bool {
        polish != Polish::Greedy && self.context.settings.gap.is_some()
    }

    fn share(&self, share: f64) -> Deadline {
        Deadline::Share(share, self.kept_back)
    }

    /// A method gets `share` of the time if a long polish follows, and otherwise all of it.
    fn before_the_polish(&self, share: f64) -> Deadline {
        self.share(if self.has_long_polish() { share } else { 1.0 })
    }

    fn add_early_bounds(&mut self) {
        let usual = effort::BOUNDS.core_seconds(certify::entries(self.context.objective) as f64, None);
        let limit = self.context.settings.time_limit.unwrap_or(0.0);
        let seconds = (effort::BOUNDS_SLACK * usual)
            .clamp(effort::BOUNDS_SHARE * limit, effort::EARLY_BOUNDS_SHARE * limit);
        self.add(Action::Bounds(Deadline::After(2.0 * seconds)), Deadline::After(seconds));
    }

    fn seconds_for_late_bounds(&self) -> f64 {
        let Context { settings, objective, stop, polish, .. } = self.context;
        let Some(limit) = settings.time_limit else { return 0.0 };
        let costs = certify::costs(certify::USUAL, objective, &usual_budget(self.context, objective, stop));
        let dearest = costs.into_iter().filter_map(|(_, work)| work.ok()).fold(0.0, f64::max);
        let seconds = (effort::BOUNDS_SLACK * dearest).min(effort::BOUNDS_SHARE * limit);
        seconds
            * if *polish == Polish::Auto && !self.skips_the_factor { effort::LATE_BOUNDS_SHARE } else { 1.0 }
    }

    fn has_long_polish(&self) -> bool {
        !matches!(self.context.polish, Polish::None | Polish::Greedy)
    }

    fn eliminates(&self) -> bool {
        self.steps.iter().any(|step| matches!(step.action, Action::Eliminate(..) | Action::EliminateAll(_)))
    }
}
