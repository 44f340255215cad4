//! Solves a case, and sets every claim of every result against the optimum.

use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use lrqo::{Checkpoint, Control, Error, Method, Problem, Scoring, Settings, Solution, Status};
use sha2::{Digest, Sha256};

use crate::brute_force::{BruteForce, Score};
use crate::case::{Case, Kind, Split};

/// A case takes milliseconds, or seconds where it has kernels to compile.
const HANG: Duration = Duration::from_secs(120);

/// From this n on, brute force would take too long.
const FEWEST_TO_PROVE: usize = 20;

/// The solver drops a bound that its own answer passes, and warns. That hides a false bound from the result.
static WAS_REFUTED: AtomicBool = AtomicBool::new(false);

/// A warning does not say which case it is about.
static ONE_CASE_AT_A_TIME: Mutex<()> = Mutex::new(());

struct Warnings;

impl Write for Warnings {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        WAS_REFUTED.fetch_or(String::from_utf8_lossy(line).contains("bound is dropped"), Ordering::SeqCst);
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn listen_to_warnings() {
    // The other test may have begun to listen already.
    _ = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN).with_writer(|| Warnings).try_init();
}

/// The case's last result, or `None` if the settings do not fit the problem.
pub fn check(case: &Case) -> Result<Option<Solution>, String> {
    let _alone = ONE_CASE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let (sender, receiver) = mpsc::channel();
    let own = case.clone();
    std::thread::spawn(move || sender.send(solve(&own)));
    let solutions = match receiver.recv_timeout(HANG) {
        Err(RecvTimeoutError::Timeout) => panic!("the solver hangs on {case:?}"),
        Err(RecvTimeoutError::Disconnected) => return Err("the solver panicked".into()),
        Ok(Err(Error::Invalid(cause))) if !cause.contains("checkpoint is") && !cause.contains("shard-") => {
            return Ok(None);
        }
        Ok(solved) => solved.map_err(|error| error.to_string())?,
    };
    if WAS_REFUTED.swap(false, Ordering::SeqCst) {
        return Err("the solver's own answer refuted one of its bounds".into());
    }
    let brute_force = BruteForce::new(case);
    let optimum =
        if case.n() < FEWEST_TO_PROVE { brute_force.optimum() } else { proven_optimum(case, &brute_force)? };
    for solution in &solutions {
        judge(case, &brute_force, optimum, solution).map_err(|fault| {
            format!("{fault}: the optimum is {:?}, and the result {solution:?}", case.sign() * optimum)
        })?;
    }
    Ok(solutions.last().cloned())
}

/// A value that the optimum surely reaches, from the proof that the case itself has switched off.
fn proven_optimum(case: &Case, brute_force: &BruteForce<'_>) -> Result<f64, String> {
    let mut settings = Settings::default();
    (settings.k, settings.minimize, settings.device) = (Some(case.k), case.minimize, "cpu".parse().unwrap());
    settings.method = if case.is_square() { Method::Eliminate } else { Method::Bound };
    settings.factor = (case.kind == Kind::Product).then(|| case.factor());
    let proven =
        lrqo::solve(&case.problem(), &settings).map_err(|error| format!("the proof fails: {error}"))?;
    let Score { value, error } = brute_force.score(&proven.labels);
    Ok(value - error)
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

fn judge(case: &Case, brute_force: &BruteForce<'_>, optimum: f64, solution: &Solution) -> Result<(), String> {
    let labels = &solution.labels;
    require(
        labels.len() == case.n() && labels.iter().all(|&label| usize::from(label) < case.k),
        "bad labels",
    )?;
    require(solution.devices.iter().all(|share| !share.dropped), "a sound device was dropped")?;

    let Score { value, error } = brute_force.score(labels);
    let (score, sign) = (case.sign() * solution.score, case.sign());
    require((score - value).abs() <= error, "the score is not that of the labels")?;
    require(sign * solution.search_score <= score + 2.0 * error, "the polish lost ground")?;

    let (bound, other_side) = match case.minimize {
        true => (solution.lower_bound, solution.upper_bound),
        false => (solution.upper_bound, solution.lower_bound),
    };
    let bound = sign * bound.filter(|_| other_side.is_none()).ok_or("the bound is on the wrong side")?;
    // A score that is only what rounding leaves of 0, before the offset or after it, meets a bound of that kind.
    let are_zero = |zero: f64| (bound - zero).abs() <= error && (optimum - zero).abs() <= error;
    let reaches = bound >= optimum || are_zero(0.0) || are_zero(sign * case.offset);
    require(bound.is_finite() && bound >= score && reaches, "the bound is false")?;
    require(solution.bound_by.is_some(), "the bound has no name")?;
    let gap = (bound - score) / bound.abs().max(score.abs()).max(f64::MIN_POSITIVE);
    require((solution.gap - gap).abs() <= 1e-12, "the gap is not that of the bound")?;

    require(
        solution.seconds.best.is_some_and(|best| best <= solution.seconds.total),
        "`seconds.best` is false",
    )?;

    if solution.optimal() {
        let allowed = brute_force.tolerance_at(optimum) + 2.0 * error;
        require(value >= optimum - allowed, "`optimal` is false")?;
        require(gap <= if brute_force.is_integer { 0.0 } else { 1e-9 }, "`optimal` comes with a gap")?;
    }
    if let Some(start) = case.settings().start {
        require(value + 2.0 * error >= brute_force.score(&start).value, "the start was better")?;
    }
    judge_alternatives(case, brute_force, solution)?;
    let is_finished = match case.split {
        Split::Shards(_) => solution.shard.as_ref().is_some_and(|record| record.missing().is_empty()),
        _ => true,
    };
    let is_whole = solution.status != Status::Partial;
    let is_good_enough = case.gap.is_some_and(|allowed| solution.gap <= allowed)
        || case.target.is_some_and(|target| score + 2.0 * error + 1e-13 * brute_force.size >= sign * target);
    // Such a run may end wherever it likes, and any other has no excuse.
    if is_good_enough {
        return Ok(());
    }
    require(is_whole || !is_finished || case.time_limit.is_some(), "a finished search is `partial`")?;
    let is_exact_at_any_rank = matches!(solution.method, Method::Eliminate | Method::Branch);
    if is_whole && is_exact_at_any_rank && brute_force.size > 1e-250 {
        let ignored = if solution.method == Method::Branch { brute_force.tolerance_at(optimum) } else { 0.0 };
        require(value >= optimum - ignored - 1e-13 * brute_force.size - error, "a proof missed the optimum")?;
        let is_clear_of_rounding = brute_force.is_exact
            || optimum
                .abs()
                .min((optimum - brute_force.constant).abs())
                .min((optimum - sign * case.offset).abs())
                > 1e-4 * (brute_force.size + case.offset.abs());
        // Beside huge entries, rounding can make whole numbers of the others.
        let is_too_fine = brute_force.is_too_fine || (brute_force.size > 1e15 && solution.gap < 1e-13);
        require(
            solution.status == Status::Optimal || !is_clear_of_rounding || is_too_fine,
            "a proof left a gap",
        )?;
    }
    if is_whole && case.time_limit.is_none() && has_searched_its_own_rank(case, brute_force) {
        // A proof is only as fine as the rounding of the whole score.
        let is_cancelled = case.offset != 0.0 && optimum.abs() <= 1e-4 * case.offset.abs();
        let is_clear_of_rounding = brute_force.is_integer
            || (optimum - brute_force.constant > 1e-2 * brute_force.size && !is_cancelled);
        match solution.method {
            Method::Sweep | Method::Arcs | Method::Bound => {
                require(
                    value >= optimum - 1e-9 * brute_force.size - error,
                    "an exact method missed the optimum",
                )?;
                require(
                    solution.status == Status::Optimal || !is_clear_of_rounding || brute_force.is_too_fine,
                    "an exact method left a gap",
                )?
            }
            // It compares in f32, and moves the factor a little.
            Method::Enumerate => {
                require(value >= optimum - 1e-5 * brute_force.size, "`exhaustive` is false")?
            }
            _ => {}
        }
    }
    Ok(())
}

fn judge_alternatives(case: &Case, brute_force: &BruteForce<'_>, solution: &Solution) -> Result<(), String> {
    let (kept, sign) = (&solution.alternatives, case.sign());
    let Some(last) = kept.last() else { return require(case.keep == 1, "no answer was kept") };
    require(kept.len() <= case.keep && kept[0].labels == solution.labels, "the wrong answers were kept")?;
    require(kept.is_sorted_by(|a, b| sign * a.score >= sign * b.score), "the answers are out of order")?;
    for (nth, answer) in kept.iter().enumerate() {
        let Score { value, error } = brute_force.score(&answer.labels);
        require((sign * answer.score - value).abs() <= error, "an answer's score is not that of its labels")?;
        require(
            !kept[..nth].iter().any(|other| brute_force.are_alike(&other.labels, &answer.labels)),
            "an answer is repeated",
        )?;
    }
    let is_unlimited = case.time_limit.is_none() && case.memory_limit.is_none();
    let is_branched = is_unlimited && case.method == Method::Branch && brute_force.size > 1e-250;
    let may_be_proven = (is_unlimited && brute_force.is_exact) || (is_branched && brute_force.is_integer);
    require(solution.alternatives_proven == Some(true) || !may_be_proven, "the answers are not proven")?;
    let slack = if brute_force.is_exact { 0.0 } else { 1e-9 * last.score.abs() + 2e-13 * brute_force.size };
    let slack = slack + if is_branched { brute_force.tolerance_at(sign * last.score) } else { 0.0 };
    let mut is_complete = true;
    brute_force.for_each(|labels, Score { value, error }| {
        let belongs = kept.len() < case.keep || value - 2.0 * error > sign * last.score + slack;
        is_complete &= !belongs || kept.iter().any(|answer| brute_force.are_alike(&answer.labels, labels));
    });
    // Rounding may keep `branch` from proving its list, but not from finding it.
    let is_excused = solution.alternatives_proven == Some(false) && !is_branched;
    require(is_complete || is_excused, "a better answer was left out")
}

/// Whether the optimum is a cell of the factor that was searched, at a scale where scores do not underflow.
fn has_searched_its_own_rank(case: &Case, brute_force: &BruteForce<'_>) -> bool {
    let is_low_rank = !(case.is_square() || case.is_squared_norm() && case.minimize);
    // At rank 1, a real matrix gets its second eigenvector too, however faint.
    let is_packed = case.kind == Kind::Product && case.rank == 1 && case.scoring == Scoring::Full;
    is_low_rank && !is_packed && case.rank == case.rows[0].len() && brute_force.size > 1e-250
}

/// Every result on the way, with the final one last.
fn solve(case: &Case) -> Result<Vec<Solution>, Error> {
    let (problem, settings) = (case.problem(), case.settings());
    match case.split {
        Split::Whole => Ok(vec![lrqo::solve(&problem, &settings)?]),
        Split::InABatch => {
            let mut answers = Vec::new();
            lrqo::solve_batch(
                2,
                |_| Ok(problem.clone()),
                &settings,
                &Control::default(),
                |answer| answers.push(answer),
            )?;
            answers
                .into_iter()
                .map(|answer| answer.map_err(|unsolved| Error::Invalid(unsolved.error)))
                .collect()
        }
        Split::Shards(count) => {
            let shard = |index: usize| lrqo::solve(&problem, &shard_of(&settings, index, count));
            let mut results = (0..count).map(shard).collect::<Result<Vec<_>, _>>()?;
            // Joined one at a time, so that merges of merges are checked too.
            let mut merged = results[0].clone();
            for index in 1..count {
                merged = lrqo::merge([("shard-a", &merged), ("shard-b", &results[index])])?;
                results.push(merged.clone());
            }
            Ok(results)
        }
        Split::Resumed(count) => {
            let (first, checkpoint) = solve_a_part(&problem, &settings, case.seed as usize % count, count)?;
            let control = checkpoint.into_iter().fold(Control::default(), Control::resume_from);
            Ok(first.into_iter().chain([lrqo::solve_with(&problem, &settings, &control)?]).collect())
        }
    }
}

fn shard_of(settings: &Settings, index: usize, count: usize) -> Settings {
    let mut settings = settings.clone();
    settings.shard = Some(format!("{index}/{count}").parse().unwrap());
    settings
}

/// Searches this small end before any stop can come. A shard's checkpoint, relabelled as that of the whole
/// search, is one that was stopped part of the way. `branch` reports after each round, and is interrupted from there.
fn solve_a_part(
    problem: &Problem,
    settings: &Settings,
    index: usize,
    count: usize,
) -> Result<(Option<Solution>, Option<Checkpoint>), Error> {
    let kept = Arc::new(Mutex::new(None));
    let keep = kept.clone();
    let control = Control::default().on_checkpoint(Duration::from_secs(100), move |checkpoint| {
        *keep.lock().unwrap() = Some(serde_json::to_value(checkpoint)?);
        Ok(())
    });
    let (is_branched, interrupt) = (settings.method == Method::Branch, Arc::new(AtomicBool::new(false)));
    let reports = AtomicUsize::new(0);
    let control = control.interrupt_on(interrupt.clone()).on_progress(move |_| {
        let is_due = is_branched && count > 1 && reports.fetch_add(1, Ordering::SeqCst) + 2 >= count;
        interrupt.fetch_or(is_due, Ordering::SeqCst);
    });
    let mut part =
        if count == 1 || is_branched { settings.clone() } else { shard_of(settings, index, count) };
    part.device = "cpu".parse()?;
    // What a wider gap has let go must be searched again.
    if count > 1 && settings.seed == 3 {
        part.gap = Some(0.2);
    }
    let solution = lrqo::solve_with(problem, &part, &control)?;
    let relabel = |mut stored: serde_json::Value| {
        stored["checkpoint"]["shard"] = serde_json::Value::Null;
        let digest = Sha256::digest(stored["checkpoint"].to_string());
        stored["checksum"] = digest[..16].iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
        serde_json::from_value(stored).unwrap()
    };
    let checkpoint = kept.lock().unwrap().take().map(relabel);
    Ok(((count == 1).then_some(solution), checkpoint))
}
