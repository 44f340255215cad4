//! What `branch` would take, for `inspect`. It is foretold from the first rounds of the search itself.

use super::branching::{Reach, tolerance_at};
use super::effort::{self, BRANCH_SAMPLE};
use crate::eliminate::{Depth, Reduction};
use crate::engine::Context;
use crate::math::{random_labels, stream};
use crate::model::{Polish, Result, require};
use crate::polish::{Effort, Unobserved, improve};
use crate::search::branch::set_up_work;
use crate::stop::Stop;

/// In core-seconds, or why it does not fit.
pub(super) fn estimate_for(context: &Context<'_>) -> Result<f64> {
    let (settings, never, mut total) = (context.settings, Stop::default(), 0.0);
    let reduction = Reduction::of(context.objective, Depth::Merge, &never);
    let own = || reduction.components.iter().map(|component| &component.objective);
    let set_up = own().map(|objective| set_up_work(objective, settings)).sum::<Result<f64>>()?;
    require!(set_up <= BRANCH_SAMPLE.base, "it is too large for a quick estimate, and a proof is unlikely");
    for objective in own() {
        let own_set_up = set_up_work(objective, settings)?;
        let mut labels = random_labels(objective.n(), objective.k(), &mut stream(settings.seed, "start", 0));
        let head_start = Effort {
            algorithm: Polish::Anneal,
            attempts: 1,
            stop: never.clone(),
            work: own_set_up,
            shared_work: None,
            fewest_sweeps_of_many: 0.0,
            tabu_factor: effort::TABU_FACTOR,
            may_turn_to_tabu: false,
            fewer_labels_share: effort::RIVAL_SHARE,
            patience: effort::PATIENCE,
            most_bytes: settings.table_bytes(),
            target: objective.ceiling(),
            random: &|index| stream(settings.seed, "search", index as u64),
            observer: &Unobserved,
            gpus: None,
        };
        improve(objective, &mut labels, &head_start);
        let reach = Reach::new(BRANCH_SAMPLE.base / effort::CUTS_SHARE, &never);
        let Some(mut search) = reach.begin(context, objective, 1)? else { continue };
        search.settle_for(tolerance_at(context, objective.value(&labels)), f64::MIN);
        search.offer([labels]);
        while !search.is_done() && search.work <= BRANCH_SAMPLE.base * own_set_up / set_up {
            search.advance(&never)?;
        }
        total += effort::FIRST_HEAD_START_SHARE * own_set_up
            + Reach::new(f64::INFINITY, &never).worth_of_better_labels(&search)
            + search.work
            + search.work_left();
    }
    Ok(total)
}
