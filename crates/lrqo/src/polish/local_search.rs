//! Local search on one component: a greedy climb, and then several attempts side by side.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::time::Instant;

use rayon::prelude::*;

use super::anneal::by_colour::{self, ColourAnnealer};
use super::anneal::cooling::{Sweeper, Temperatures};
use super::anneal::dense;
use super::anneal::gpu::Gpus;
use super::anneal::in_lanes::{self, LaneAnnealer};
use super::anneal::single::SingleAnnealer;
use super::attempt::{Attempt, Observer};
use super::evolve::agreement::{Agreement, Patience};
use super::evolve::breeder::Breeder;
use super::evolve::coarsen::Clusters;
use super::evolve::crossover::aligned;
use super::evolve::epochs::run_epochs;
use super::evolve::population::Population;
use super::evolve::recombine::{Recombiner, Ties};
use super::explorer::{Explorer, TRIAL_SHARE, better_in_a_trial};
use super::fewer_labels::with_fewer_labels;
use super::moves::counts::Counts;
use super::moves::exchange::Exchanges;
use super::moves::greedy;
use super::moves::one_hot::Groups;
use super::moves::swap::Swaps;
use super::moves::tabu::Tabu;
use crate::engine::cost::NANOSECOND;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Gpu};
use crate::math::{Label, Random};
use crate::model::{Objective, Polish};
use crate::scoring::{Landscape, with_landscapes};
use crate::stop::Stop;

/// The attempts that one closing recombination draws on.
const DONORS: usize = 3;
/// With fewer sweeps than this to spend, annealing one labelling does better than annealing many in lanes.
const FEWEST_SWEEPS_IN_LANES: f64 = 600.0;
/// A trial of tabu search has from so many moves for each vertex, since with fewer it has hardly left its start, up to
/// so many, which leaves an easy problem free to end early.
const TABU_TRIAL: (f64, f64) = (5.0, 500.0);
/// A sweep in lanes takes at least this long for each vertex and edge, which spares setting up lanes that are too slow.
const LEAST_SWEEP_WORK: f64 = 5.0 * NANOSECOND;
/// Past this n the lanes leave the cache, and they need ten times as many sweeps to pay.
pub(crate) const CACHED_VERTICES: usize = 30_000;
/// Past this n, the lanes leave the cache on a dense graph too.
pub(crate) const CACHED_DENSE_VERTICES: usize = 512;

/// What one local search may spend.
pub(crate) struct Effort<'a> {
    pub algorithm: Polish,
    pub attempts: usize,
    pub stop: Stop,
    /// Each attempt's estimated seconds, if there is no time limit.
    pub work: f64,
    /// The work of one attempt that all the cores share, if that is to take the place of those wherever it can.
    pub shared_work: Option<f64>,
    /// A GPU anneals one labelling too, if many would get fewer sweeps than this.
    pub fewest_sweeps_of_many: f64,
    /// Tabu search gets this many times that work, unless one-hot groups bring their own moves.
    pub tabu_factor: f64,
    /// Whether tabu search may take over where annealing stalls.
    pub may_turn_to_tabu: bool,
    /// The share of a time limit for a search among fewer labels, where those may be enough.
    pub fewer_labels_share: f64,
    /// When the automatic polish ends before a time limit.
    pub patience: Patience,
    /// What each attempt may take for its exact moves.
    pub most_bytes: f64,
    /// The value at which to stop.
    pub target: f64,
    /// Each attempt's random numbers.
    pub random: &'a (dyn Fn(usize) -> Random + Sync),
    pub observer: &'a dyn Observer,
    pub gpus: Option<&'a Gpus<'a>>,
}

/// Makes single moves until none gains.
pub(crate) fn climb(objective: &Objective, labels: &mut [Label]) {
    with_landscapes!(objective, |new_landscape| {
        let mut landscape = new_landscape();
        landscape.reset(labels);
        greedy::climb(&mut landscape);
        labels.copy_from_slice(landscape.labels());
    });
}

/// Cools `labels` once, from a local optimum and with no plan.
pub(crate) fn anneal_briefly(
    objective: &Objective,
    labels: &mut [Label],
    sweeps: usize,
    random: &mut Random,
    stop: &Stop,
) {
    with_landscapes!(objective, |new_landscape| {
        let mut landscape = new_landscape();
        landscape.reset(labels);
        let temperatures = Temperatures::of(&landscape, random);
        let mut annealer = SingleAnnealer::new(landscape, temperatures, objective.terms(), random);
        for done in (1..=sweeps).take_while(|_| !stop.is_due()) {
            annealer.sweep(temperatures.at(done as f64 / sweeps as f64), random);
        }
        labels.copy_from_slice(annealer.landscape().labels());
    });
}

/// Improves `labels`, and returns the moves looked at.
pub(crate) fn improve(objective: &Objective, labels: &mut Vec<Label>, effort: &Effort<'_>) -> u64 {
    let is_long = effort.algorithm != Polish::Greedy && !effort.stop.is_due();
    let narrow = is_long.then(|| with_fewer_labels(objective)).flatten();
    let Some(narrow) = narrow.filter(|_| objective.value(labels) < effort.target) else {
        return improve_with_every_label(objective, labels, effort);
    };
    let mut found = labels.iter().map(|label| label % narrow.k() as Label).collect();
    let tried = improve_with_every_label(
        &narrow,
        &mut found,
        &Effort { stop: effort.stop.after_share(effort.fewer_labels_share), ..*effort },
    );
    if objective.value(&found) > objective.value(labels) {
        *labels = found;
    }
    // Negative edges may hold together clusters that do need more labels.
    tried + improve_with_every_label(objective, labels, effort)
}

fn improve_with_every_label(objective: &Objective, labels: &mut Vec<Label>, effort: &Effort<'_>) -> u64 {
    with_landscapes!(objective, |new_landscape| {
        let mut first = new_landscape();
        first.reset(labels);
        let tried = greedy::climb(&mut first);
        effort.observer.reached(first.value() * first.unit(), first.labels());
        labels.copy_from_slice(first.labels());
        let target = effort.target / first.unit() - 1e-6 * first.noise();
        if effort.algorithm == Polish::Greedy || first.value() >= target || effort.stop.is_due() {
            return tried;
        }
        tried + make_attempts(objective, &first, target, labels, effort)
    })
}

fn make_attempts<L: Landscape>(
    objective: &Objective,
    first: &L,
    target: f64,
    labels: &mut Vec<Label>,
    effort: &Effort<'_>,
) -> u64 {
    let groups = first
        .cut_weights()
        .filter(|_| first.k() == 2)
        .and_then(|weights| Groups::find(weights, labels, &effort.stop));
    if let Some(groups) = &groups {
        tracing::info!("{} one-hot groups were found, so the moves keep to them", groups.members.len());
    }
    // Tabu search has double moves of its own.
    let may_swap = groups.is_none() && effort.algorithm != Polish::Tabu;
    let counts =
        first.cut_weights().filter(|_| may_swap).and_then(|weights| Counts::find(weights, &effort.stop));
    let swaps = counts.as_ref().and_then(|counts| Swaps::if_useful(first, counts, &effort.stop));
    if swaps.is_some() {
        tracing::info!("a penalty on a count was found, so the moves swap labels");
    }
    let is_penalised = groups.is_some() || swaps.as_ref().is_some_and(Swaps::are_needed);
    let anneals = effort.algorithm != Polish::Tabu && !is_penalised;
    let tries_tabu = groups.is_none() && effort.may_turn_to_tabu && first.cut_weights().is_some();
    let dense = (anneals && objective.n() > CACHED_DENSE_VERTICES).then(|| dense::annealers(first)).flatten();
    // One exact move on a large dense graph would take as long as thousands of those sweeps.
    let recombiner = Recombiner::of(objective, effort.most_bytes).filter(|_| dense.is_none());
    let first_to_finish = AtomicUsize::new(usize::MAX);
    let (clusters, shared_champions) = (Clusters::of(first).filter(|_| !is_penalised), Mutex::default());
    let work = effort.work
        * if effort.algorithm == Polish::Tabu && groups.is_none() { effort.tabu_factor } else { 1.0 };
    let may_end_early = effort.algorithm == Polish::Auto && effort.stop.seconds_left().is_some();
    let agreement = may_end_early.then(|| Agreement::new(effort.patience, 100.0 * first.noise()));
    let has_kernel = anneals && swaps.is_none() && !objective.form.is_factor();
    let shared_work = effort.shared_work.filter(|_| has_kernel && by_colour::suits(first));
    // Without a time limit, the attempts are taken to need two turns on the cores, whatever their number.
    let seconds = effort.stop.seconds_left().unwrap_or(2.0 * work);
    let gpus = effort.gpus.filter(|gpus| has_kernel && gpus.may_help(seconds));
    let attempt = |index: usize, work: f64, gpu: Option<&Gpu>| {
        let mut attempt = Attempt {
            index,
            random: (effort.random)(index),
            stop: &effort.stop,
            target,
            first_to_finish: &first_to_finish,
            observer: effort.observer,
            began: Instant::now(),
            budget: effort.stop.seconds_left().unwrap_or(work),
            work: 0.0,
            best: first.labels().to_vec(),
            best_value: first.value(),
            tried: 0,
        };
        let by_single_moves = |attempt: &mut Attempt<'_>| match &dense {
            Some(new_annealer) => new_annealer(),
            None => match shared_work.and_then(|_| ColourAnnealer::on_the_cpu(first, attempt)) {
                Some(annealer) => Box::new(annealer),
                None => explorer(effort.algorithm, first, objective.terms(), groups.as_ref(), attempt),
            },
        };
        let usual_explorer = |attempt: &mut Attempt<'_>| match &swaps {
            Some(swaps) if swaps.are_needed() => Box::new(swaps.clone()),
            // Under a middling penalty either kind of move may do better.
            Some(swaps) => {
                let mut both = [by_single_moves(attempt), Box::new(swaps.clone())];
                // On a tie, the attempts take them in turn.
                both.rotate_left(attempt.index % 2);
                better_in_a_trial(both, first, f64::INFINITY, attempt)
            }
            None => by_single_moves(attempt),
        };
        let cpu_explorer = |attempt: &mut Attempt<'_>| {
            let tabu = tries_tabu.then(|| Tabu::new(first.clone(), effort.tabu_factor));
            match tabu.filter(|tabu| tabu.work_of(TABU_TRIAL.0) <= TRIAL_SHARE * attempt.budget) {
                Some(tabu) => {
                    let seconds = tabu.work_of(TABU_TRIAL.1);
                    better_in_a_trial([usual_explorer(attempt), Box::new(tabu)], first, seconds, attempt)
                }
                None => usual_explorer(attempt),
            }
        };
        let breed = |explorer: &mut dyn Explorer, attempt: &mut Attempt<'_>| {
            // What one attempt learns from another depends on the clock.
            let own_champions = Mutex::default();
            let mut breeder = Breeder {
                landscape: first.clone(),
                terms: objective.terms(),
                explorer,
                clusters: clusters.as_ref(),
                recombiner: recombiner.as_ref(),
                champions: if attempt.is_timed() { &shared_champions } else { &own_champions },
                population: Population::new(first),
                explored: (0.0, 0.0),
                attempt,
            };
            run_epochs(&mut breeder, agreement.as_ref());
        };
        match gpus.zip(gpu) {
            _ if attempt.must_stop() => {}
            Some((gpus, gpu)) => gpus.explore_on(
                gpu,
                (objective, first, effort.fewest_sweeps_of_many),
                &mut attempt,
                &cpu_explorer,
                breed,
            ),
            None => breed(cpu_explorer(&mut attempt).as_mut(), &mut attempt),
        }
        attempt
    };
    let mut attempts =
        on_each_device(shared_work.map_or((effort.attempts, work), |work| (1, work)), gpus, attempt);
    attempts.sort_by(|a, b| b.best_value.min(target).total_cmp(&a.best_value.min(target)));
    let tried = attempts.iter().map(|attempt| attempt.tried).sum();
    // Under a time limit they have met as champions already.
    let is_timed = effort.stop.seconds_left().is_some();
    if let Some(recombiner) = recombiner.filter(|recombiner| !is_timed && recombiner.move_work() < work) {
        recombine_attempts(&recombiner, first, &mut attempts);
    }
    if let Some(best) = attempts.first_mut() {
        std::mem::swap(labels, &mut best.best);
    }
    tried
}

/// Makes `count` attempts on the CPU, and more on any GPUs. `attempt` takes its index, its work and its GPU.
fn on_each_device<T: Send>(
    (count, work): (usize, f64),
    gpus: Option<&Gpus<'_>>,
    attempt: impl Fn(usize, f64, Option<&Gpu>) -> T + Sync,
) -> Vec<T> {
    let on_a_core = |index: usize| attempt(index, work, None);
    let on_the_cpu = || (0..count).into_par_iter().with_max_len(1).map(on_a_core).collect::<Vec<T>>();
    match gpus {
        None => on_the_cpu(),
        Some(gpus) if gpus.are_alone() => {
            let work = work * count as f64 / BATCHES_IN_FLIGHT as f64;
            let made = gpus.run(|nth, gpu| attempt(nth, work, Some(gpu)));
            if made.is_empty() { on_the_cpu() } else { made }
        }
        Some(gpus) => std::thread::scope(|scope| {
            let on_gpus = scope.spawn(|| gpus.run(|nth, gpu| attempt(count + nth, work, Some(gpu))));
            let mut attempts = on_the_cpu();
            attempts.extend(on_gpus.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            attempts
        }),
    }
}

/// Gives the best attempt, which comes first, what the others did better.
fn recombine_attempts(recombiner: &Recombiner<'_>, first: &impl Landscape, attempts: &mut [Attempt<'_>]) {
    let [best, others @ ..] = attempts else { return };
    let mut landscape = first.clone();
    for donors in others.windows(DONORS).step_by(2) {
        if best.must_stop() {
            return;
        }
        let mut labels = best.best.clone();
        let donors: Vec<_> = donors.iter().map(|donor| aligned(&donor.best, &labels, first)).collect();
        recombiner.improve(&mut labels, &donors, Ties::Agreed, best);
        best.finish(&mut landscape, &labels);
    }
}

fn explorer<'a, L: Landscape>(
    algorithm: Polish,
    first: &'a L,
    terms: usize,
    groups: Option<&'a Groups>,
    attempt: &mut Attempt<'_>,
) -> Box<dyn Explorer + 'a> {
    let (n, random) = (first.labels().len(), &mut attempt.random);
    if let Some((weights, groups)) = first.cut_weights().zip(groups) {
        return Box::new(Exchanges::new(first.clone(), weights, groups, random));
    }
    if algorithm == Polish::Tabu {
        return Box::new(Tabu::new(first.clone(), 1.0));
    }
    let temperatures = Temperatures::of(first, random);
    let most_sweep_work =
        attempt.budget / FEWEST_SWEEPS_IN_LANES / if n > CACHED_VERTICES { 10.0 } else { 1.0 };
    let may_fit =
        (n + terms) as f64 * LEAST_SWEEP_WORK <= most_sweep_work && first.k() <= in_lanes::MOST_LABELS;
    let weights = first.cut_weights().filter(|_| may_fit);
    let annealer = weights.map(|weights| LaneAnnealer::new(weights, first.k(), temperatures, random));
    match annealer.filter(|annealer| annealer.sweep_work() <= most_sweep_work) {
        Some(annealer) => Box::new(annealer),
        None => Box::new(SingleAnnealer::new(first.clone(), temperatures, terms, random)),
    }
}
