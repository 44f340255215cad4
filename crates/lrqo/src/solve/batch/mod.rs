//! Many problems, side by side. Workers take runs of them, and the caller's thread hands on the answers in order.

mod queue;
mod quick;
mod stored;
mod worker;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use sha2::Digest;

use super::states::is_a_detection;
use crate::engine::gpu::{BATCHES_IN_FLIGHT, Gpu};
use crate::engine::{Control, Progress, add_numbers, add_objective, digest, thread_pool};
use crate::model::{
    BatchRecord, Device, Diagnostic, Error, FORMAT_VERSION, NOTICE, Objective, Problem, Result, Settings,
    Solution, Unsolved, require,
};
use crate::stop::Stop;
use queue::Queue;
use quick::{Quick, factor_of, small_work};
use stored::{Resumed, Stored};
use worker::{Shared, Worker, is_for_the_decoder};

/// After an interrupt, the problems that are under way get this long to finish.
const GRACE: Duration = Duration::from_millis(200);
/// If so many problems at the start all fail, and some over a setting, it is the setting that is at fault.
const FAILURES_OF_A_SETTING: usize = 100;
const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

type Answer = Result<Solution, Unsolved>;
type Problems<'a> = &'a (dyn Fn(usize) -> Result<Problem, Error> + Sync);

/// Solves `size` problems side by side, each as [`solve`](crate::solve) would. `problem` makes one from its index, on
/// any thread. `deliver` gets the answers in order, on the caller's thread.
///
/// A problem that cannot be made or solved fails by itself. The whole batch fails only if the settings are at fault,
/// which they are taken to be if they fit none of the first hundred problems.
/// A time limit is for all the problems, and a [`Settings::shard`] is one stretch of them. After an interrupt, those
/// that were not begun are left out.
///
/// ```
/// use lrqo::{Control, Problem, Settings};
///
/// let channel = |index: usize| Problem::channel(1, 2, [1.0, index as f64]);
/// let mut scores = Vec::new();
/// lrqo::solve_batch(3, channel, &Settings::default(), &Control::default(), |answer| {
///     scores.extend(answer.map(|solution| solution.score.round()));
/// })?;
/// assert_eq!(scores, [1.0, 4.0, 9.0]);
/// # Ok::<(), lrqo::Diagnostic>(())
/// ```
pub fn solve_batch(
    size: usize,
    problem: impl Fn(usize) -> Result<Problem, Error> + Sync,
    settings: &Settings,
    control: &Control,
    mut deliver: impl FnMut(Result<Solution, Unsolved>),
) -> Result<(), Diagnostic> {
    run(size, &problem, (settings, control), None, &mut deliver)
}

/// [`solve_batch`] for a batch that may be stopped and taken up again. `stored` has the answers that earlier calls
/// delivered, in order, and is empty at first. They are checked and delivered again, and then the rest are solved. So
/// are those that a time limit, a target or a gap had cut short, if these settings would take them further. Of two
/// answers to one problem, the better is delivered.
///
/// Every answer carries the batch's fingerprint, which takes a pass over all the problems. An answer that is delivered
/// after an interrupt may have been cut short, so leave it out of `stored` to have it solved in full.
pub fn resume_batch(
    size: usize,
    problem: impl Fn(usize) -> Result<Problem, Error> + Sync,
    settings: &Settings,
    control: &Control,
    stored: impl IntoIterator<Item = Result<Result<Solution, Unsolved>, Error>>,
    mut deliver: impl FnMut(Result<Solution, Unsolved>),
) -> Result<(), Diagnostic> {
    run(size, &problem, (settings, control), Some(&mut stored.into_iter()), &mut deliver)
}

fn run(
    size: usize,
    problems: Problems<'_>,
    (settings, control): (&Settings, &Control),
    stored: Option<Stored<'_>>,
    deliver: &mut dyn FnMut(Answer),
) -> Result<()> {
    check(settings, control)?;
    let halt = Arc::new(AtomicBool::new(false));
    let stop = Stop::on(halt.clone()).within(settings.time_limit);
    let fingerprint =
        (settings.shard.is_some() || stored.is_some()).then(|| fingerprint(size, problems, settings));
    let (all, batch) = (indices(size, settings), BatchRecord { size, fingerprint });
    let shared = Shared { problems, settings, control: Control::within_a_batch(halt.clone()), stop };
    let Some(stored) = stored else { return solve_all(&shared, (batch, all), (control, &halt), deliver) };

    let resumed = Resumed::new(stored, (batch, all), (problems, settings), deliver);
    let (resumed, mut delivered) = (resumed.map_err(|error| error.about_setting("checkpoint"))?, 0);
    // A problem that is not made costs nothing, and its stored answer takes the place of the failure.
    let problems = &|index: usize| match resumed.has_settled(index) {
        true => Err(Error::Invalid("it is solved already".into())),
        false => problems(index),
    };
    solve_all(
        &Shared { problems, ..shared },
        (batch, resumed.indices.clone()),
        (control, &halt),
        &mut |answer| {
            deliver(resumed.best_of(resumed.indices.start + delivered, answer));
            delivered += 1;
        },
    )?;
    resumed.after(delivered).for_each(deliver);
    Ok(())
}

fn solve_all(
    shared: &Shared<'_>,
    (batch, indices): (BatchRecord, Range<usize>),
    (control, halt): (&Control, &AtomicBool),
    deliver: &mut dyn FnMut(Answer),
) -> Result<()> {
    let Shared { problems, settings, .. } = shared;

    let first = indices.clone().find_map(|index| problems(index).ok());
    let first = first.map(|given| given.on_two_roots().ok().flatten().unwrap_or(given));
    let places = places(settings, first.as_ref(), indices.len())?;
    let is_decoded = first.is_some_and(|first| is_for_the_decoder(&first, settings));
    let (handed_on, interrupt) = (&AtomicUsize::new(0), control.stop_after(None));
    std::thread::scope(|scope| {
        let ((_running, ended), count) = (channel::<()>(), indices.len());
        let watcher = std::thread::Builder::new()
            .spawn_scoped(scope, move || watch((control, halt), (handed_on, count), &ended));
        watcher.map_err(Diagnostic::no_threads)?;
        let outcome = match &places[..] {
            // A small detection takes less time than its answer would on the way to another core.
            [Place { gpu: None, threads }] if is_decoded => {
                let (mut worker, pool) = (Worker::new(shared, None), thread_pool(Some(*threads))?);
                let begun = indices.clone().take_while(|_| !interrupt.is_interrupted());
                let answers = begun.map(|index| worker.solve_from_outside(&pool, index, indices.end - index));
                hand_on(answers, (batch, indices.start), handed_on, deliver)
            }
            _ => {
                let (queue, delivery) = Queue::new(indices.clone(), places.len(), interrupt);
                for Place { gpu, threads } in places {
                    let (pool, queue) = (thread_pool(Some(threads))?, queue.clone());
                    scope.spawn(move || pool.install(|| Worker::new(shared, gpu).work(&queue)));
                }
                drop(queue);
                hand_on(delivery.flatten(), (batch, indices.start), handed_on, deliver)
            }
        };
        halt.store(true, Ordering::Relaxed);
        outcome
    })
}

fn check(settings: &Settings, control: &Control) -> Result<()> {
    settings.check()?;
    require!(settings.start.is_none(), [(start) " is for one problem, and not for a batch"]);
    require!(settings.factor.is_none(), [(factor) " is for one problem, and not for a batch"]);
    require!(!control.has_checkpoints(), ["a " (checkpoint) " of this kind is for one problem: a batch goes on from its answers, through resume_batch"]);
    settings.device.check()
}

fn indices(size: usize, settings: &Settings) -> Range<usize> {
    let Some(shard) = settings.shard else { return 0..size };
    let start = |index: usize| (size as u128 * index as u128 / shard.count() as u128) as usize;
    start(shard.index())..start(shard.index() + 1)
}

fn fingerprint(size: usize, problems: Problems<'_>, settings: &Settings) -> u64 {
    let text = digest(|hash| {
        for (index, problem) in (0..size).filter_map(|index| Some((index, problems(index).ok()?))) {
            let k = settings.k.unwrap_or(problem.default_k());
            add_numbers(hash, [index as f64, problem.n() as f64, k as f64, settings.minimize.into()]);
            if let Some(factor) = factor_of(&problem) {
                hash.update(bytemuck::cast_slice(factor.entries()));
                problem.states().iter().for_each(|states| hash.update(bytemuck::cast_slice(states.values())));
            } else if let Ok(objective) = Objective::new(&problem, k, false) {
                add_objective(hash, &objective);
            }
        }
    });
    // Any reader of JSON keeps 52 bits.
    u64::from_str_radix(&text[..13], 16).unwrap_or(0)
}

/// Where one worker runs.
struct Place {
    /// For the small proofs, which share its dispatches.
    gpu: Option<Arc<Gpu>>,
    threads: usize,
}

fn places(settings: &Settings, first: Option<&Problem>, problems: usize) -> Result<Vec<Place>> {
    let threads = match settings.threads {
        Some(threads) => threads,
        None => thread_pool(None)?.current_num_threads(),
    };
    let is_named = settings.device.names_gpus();
    let without_a_kernel = first.and_then(|first| match first.states() {
        Some(_) => Some("the search over more than two states"),
        None if is_a_detection(first, settings) => Some("the sphere decoder"),
        None => (Quick::of(first, settings) == Some(Quick::Sweep)).then_some("sweep"),
    });
    if let Some(method) = without_a_kernel.filter(|_| is_named) {
        tracing::info!(target: NOTICE, "{method} has no GPU kernel: it runs on the CPU");
    }
    let each = first.and_then(|first| small_work(factor_of(first)?, settings.k.unwrap_or(first.default_k())));
    // Any other problem opens a GPU as it would alone.
    let seconds = each.map_or(0.0, |each| each * problems as f64 / threads as f64);
    let devices = if without_a_kernel.is_some() && !is_named {
        Device::CPU.open()
    } else {
        settings.device.open_for(seconds)
    }?;
    let on_the_cpu = if devices.cpu { threads } else { 0 };
    let on_gpus = (BATCHES_IN_FLIGHT * devices.gpus.len()).max(threads - on_the_cpu);
    let gpus = devices.gpus.iter().cycle().take(on_gpus).cloned().map(Some);
    let all = gpus.chain(std::iter::repeat_n(None, on_the_cpu)).take(problems);
    // A few problems have more than a thread each.
    let threads = (threads / problems.max(1)).max(1);
    Ok(all.map(|gpu| Place { gpu, threads }).collect())
}

/// Reports progress, and sets `halt` a little after an interrupt, until the batch has `ended`.
fn watch(
    (control, halt): (&Control, &AtomicBool),
    (handed_on, count): (&AtomicUsize, usize),
    ended: &Receiver<()>,
) {
    let (interrupt, mut interrupted_at) = (control.stop_after(None), None);
    loop {
        let fraction = handed_on.load(Ordering::Relaxed) as f64 / count.max(1) as f64;
        control.report(Progress { stage: "batch", fraction, score: None, bound: None });
        if interrupt.is_interrupted() && interrupted_at.get_or_insert_with(Instant::now).elapsed() >= GRACE {
            halt.store(true, Ordering::Relaxed);
        }
        if ended.recv_timeout(BETWEEN_REPORTS) != Err(RecvTimeoutError::Timeout) {
            return;
        }
    }
}

/// Delivers the answers, of which the first has the index `first`, and counts them.
fn hand_on(
    answers: impl Iterator<Item = Result<Box<Solution>>>,
    (batch, first): (BatchRecord, usize),
    handed_on: &AtomicUsize,
    deliver: &mut dyn FnMut(Answer),
) -> Result<()> {
    let mut held_back = Vec::new();
    let mut hand_over = |index: usize, answer: Result<Box<Solution>>| {
        deliver(match answer {
            Ok(mut solution) => {
                (solution.index, solution.batch) = (Some(index), Some(batch));
                Ok(*solution)
            }
            Err(error) => {
                Err(Unsolved { format_version: FORMAT_VERSION, index, batch, error: error.to_string() })
            }
        });
    };
    let release = |held_back: &mut Vec<Diagnostic>,
                   hand_over: &mut dyn FnMut(usize, Result<Box<Solution>>)| {
        (first..).zip(held_back.drain(..)).for_each(|(index, error)| hand_over(index, Err(error)));
    };
    for (nth, answer) in answers.enumerate() {
        match answer {
            Err(error) if held_back.len() == nth => held_back.push(error),
            answer => {
                if !held_back.is_empty() {
                    release(&mut held_back, &mut hand_over);
                }
                hand_over(first + nth, answer);
            }
        }
        if held_back.len() == FAILURES_OF_A_SETTING {
            blame_a_setting(&held_back)?;
            release(&mut held_back, &mut hand_over);
        }
        handed_on.store(nth + 1, Ordering::Relaxed);
    }
    blame_a_setting(&held_back)?;
    release(&mut held_back, &mut hand_over);
    Ok(())
}

fn blame_a_setting(failures: &[Diagnostic]) -> Result<()> {
    failures.iter().find(|error| error.setting().is_some()).cloned().map_or(Ok(()), Err)
}
