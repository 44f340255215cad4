//! The problems of a batch that a short search proves, so that they need no factor, no polish and no other bound.

use crate::math::Roots;
use crate::model::{
    BoundBy, Data, Factor, Method, Outcome, Precision, Problem, Seconds, Settings, Solution, Status,
};
use crate::search::bound::small::proof_work;
use crate::solve::effort::SMALL_PROOF;

/// A lower score may have underflowed.
const LEAST_SCORE: f64 = 1e-250;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quick {
    Sweep,
    Bound,
}

pub(super) fn factor_of(problem: &Problem) -> Option<&Factor> {
    if let Data::Factor(factor) = &problem.data { Some(factor) } else { None }
}

/// The estimated core-seconds of the proof, if it is a small one.
pub(super) fn small_work(factor: &Factor, k: usize) -> Option<f64> {
    proof_work(factor, k).filter(|&work| work <= SMALL_PROOF.base)
}

impl Quick {
    pub fn of(problem: &Problem, settings: &Settings) -> Option<Self> {
        let (factor, k) = (factor_of(problem)?, settings.k.unwrap_or(problem.default_k()));
        let asks_for_more = settings.minimize
            || settings.sdp_bound
            || settings.keep > 1
            || settings.embedding.is_some()
            || settings.samples.is_some()
            || settings.epsilon.is_some()
            || settings.rank.is_some_and(|rank| rank < factor.columns());
        match settings.method {
            _ if asks_for_more || problem.offset() != 0.0 || problem.states().is_some() => None,
            Method::Auto | Method::Sweep if factor.columns() == 1 => Some(Self::Sweep),
            Method::Auto | Method::Bound if small_work(factor, k).is_some() => Some(Self::Bound),
            _ => None,
        }
    }
}

/// `None` if a finished search has neither proven its labels nor used the gap allowed, which leaves the problem to an ordinary solve.
pub(super) fn solution(
    problem: &Problem,
    (settings, roots): (&Settings, &Roots),
    (outcome, precision): (Outcome, Precision),
    (device, seconds): (String, f64),
) -> Option<Box<Solution>> {
    let (factor, mut labels) = (factor_of(problem)?, outcome.labels);
    // Only a direct path has a label of its own, which is to be turned to 0.
    if let Some(&zero) = labels.get(problem.n()) {
        labels.iter_mut().for_each(|label| *label = roots.turn(zero, *label));
    }
    let score = factor.value(&labels, roots);
    labels.truncate(problem.n());
    let is_proven = score <= outcome.factor_bound && precision.proves(score, outcome.factor_bound);
    let is_left_open = (!outcome.is_complete || outcome.complete_status == Status::Heuristic)
        && (score..f64::INFINITY).contains(&outcome.factor_bound);
    if score < LEAST_SCORE || !(is_proven || is_left_open) {
        return None;
    }
    let mut solution = Box::new(Solution::new(problem, settings, outcome.method, labels, score));
    (solution.rank, solution.polish) = (factor.columns(), settings.polish_to_use(false).algorithm());
    (solution.candidates, solution.bound_by) = (outcome.candidates, Some(BoundBy::LowRank));
    solution.status = match outcome.is_complete {
        _ if is_proven => Status::Optimal,
        true => outcome.complete_status,
        false => Status::Partial,
    };
    solution.seconds = Seconds { search: seconds, total: seconds, best: Some(seconds), ..Seconds::default() };
    solution.set_bound(precision.lowered(score, outcome.factor_bound));
    solution.set_device(device);
    Some(solution)
}
