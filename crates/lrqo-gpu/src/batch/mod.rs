//! The results of a batch, on their way to standard output and to files.

pub mod checkpoint;
pub mod eval;
mod journal;
pub mod merge;
mod reserve;
mod tally;

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use lrqo::{Solution, Unsolved};
use lrqo_io::Answers;

use crate::args::OutputArgs;
use crate::failure::{Failure, Result};
use crate::output::{self, is_printed};
use crate::partial::Partial;
use crate::summary::Asked;
use journal::{Journal, open_locked};
use reserve::Reserve;
use tally::Tally;

/// Lines wait in a buffer for at most about this long.
const BETWEEN_FLUSHES: Duration = Duration::from_millis(200);

pub type Answer = std::result::Result<Solution, Unsolved>;

fn line_of(answer: &Answer) -> Vec<u8> {
    let mut line = Vec::with_capacity(1024);
    // Plain data cannot fail to go into memory.
    _ = match answer {
        Ok(solution) => output::json(&mut line, solution),
        Err(unsolved) => output::json(&mut line, unsolved),
    };
    line
}

/// A stream of results that keeps its first error, since the batch goes on without it.
struct Lines<'a> {
    out: Option<&'a mut dyn Write>,
    written: io::Result<()>,
    flushed: Instant,
}

impl<'a> Lines<'a> {
    fn to(out: Option<&'a mut dyn Write>) -> Self {
        Self { out, written: Ok(()), flushed: Instant::now() }
    }

    fn add(&mut self, answer: &Answer) {
        let Some(out) = self.out.as_mut().filter(|_| self.written.is_ok()) else { return };
        self.written = out.write_all(&line_of(answer));
        if self.written.is_ok() && self.flushed.elapsed() > BETWEEN_FLUSHES {
            (self.written, self.flushed) = (out.flush(), Instant::now());
        }
    }
}

/// What is left of a batch once its lines are written.
#[derive(Default)]
struct Streamed {
    tally: Tally,
    answers: Answers,
    reserve: Reserve,
    /// Nobody read on, and so the batch was halted.
    is_unread: bool,
    failed_print: Option<Failure>,
    failed_save: Option<io::Error>,
}

fn prints(args: &OutputArgs) -> bool {
    args.json || is_printed(&args.output)
}

fn stream(
    (args, halt): (&OutputArgs, &AtomicBool),
    file: Option<&mut dyn Write>,
    produce: impl FnOnce(&mut dyn FnMut(Answer)) -> Result<()>,
) -> Result<Streamed> {
    let has_tables = args.arrays.is_some() || args.csv.is_some();
    let has_files = file.is_some() || has_tables;
    let (mut streamed, mut saved, mut produced) =
        (Streamed::default(), Lines::to(file.map(|out| out as _)), Ok(()));
    let printed = output::print(|out| {
        let mut shown = Lines::to(prints(args).then_some(out as _));
        produced = produce(&mut |answer| {
            saved.add(&answer);
            shown.add(&answer);
            streamed.tally.add(&answer);
            if has_tables {
                streamed.answers.push(answer.as_ref());
            }
            if has_files && !prints(args) {
                streamed.reserve.push(answer);
            } else if !has_files && shown.written.is_err() {
                streamed.is_unread = true;
                halt.store(true, Ordering::Relaxed);
            }
        });
        shown.written
    });
    produced.and_then(|()| streamed.tally.check_any_solved())?;
    Ok(Streamed { failed_print: printed.err(), failed_save: saved.written.err(), ..streamed })
}

/// The lines go to a hidden draft, or straight to a device.
fn stream_to(
    path: &Path,
    run: impl FnOnce(&mut dyn Write) -> Result<Streamed>,
) -> Result<(Streamed, Result<()>)> {
    let mut streamed = None;
    let saved = output::save(path, |out| match streamed.insert(run(out)) {
        Ok(streamed) => streamed.failed_save.take().map_or(Ok(()), Err),
        // A batch that was refused must not replace an earlier file.
        Err(refusal) => Err(io::Error::other(refusal.clone())),
    });
    match streamed {
        Some(streamed) => Ok((streamed?, saved)),
        None => saved.map(|()| (Streamed::default(), Ok(()))),
    }
}

/// The lines go to `FILE.partial`, which becomes `FILE` at the end.
fn stream_through(
    partial: &Partial,
    run: impl FnOnce(&mut dyn Write) -> Result<Streamed>,
) -> Result<(Streamed, Result<()>)> {
    let is_new = !partial.path.exists();
    let journal = open_locked(&partial.path).and_then(|file| Journal::new(file, 0, Duration::MAX));
    let mut journal = journal.map_err(|error| output::cannot_write(&partial.path, &error))?;
    let streamed = run(&mut journal).inspect_err(|_| {
        if is_new {
            partial.remove()
        }
    })?;
    Ok((streamed, partial.become_the_output(journal.finish())))
}

/// Writes each answer that `produce` gives as it comes, and then the arrays and the summary. `halt` is set once nobody
/// is left to read them, and an interrupt sets it too.
pub fn deliver(
    (args, partial): (&OutputArgs, Option<&Partial>),
    (asked, began, halt): (Asked, Instant, &AtomicBool),
    produce: impl FnOnce(&mut dyn FnMut(Answer)) -> Result<()>,
) -> Result<()> {
    let (Streamed { tally, answers, reserve, is_unread, failed_print, .. }, saved) =
        match (args.output.as_deref().filter(|_| !is_printed(&args.output)), partial) {
            (None, _) => (stream((args, halt), None, produce)?, Ok(())),
            (_, Some(partial)) => stream_through(partial, |out| stream((args, halt), Some(out), produce))?,
            (Some(path), None) => stream_to(path, |out| stream((args, halt), Some(out), produce))?,
        };
    let labels = args.csv.iter().try_for_each(|path| output::save(path, |out| answers.write_csv(out)));
    let saved = saved.and(labels).and(args.save_arrays(&answers));
    let was_interrupted = halt.load(Ordering::Relaxed) && !is_unread;
    // If a file cannot be written, standard output keeps the answers from being lost.
    if saved.is_err() && !prints(args) {
        output::print(|out| reserve.write(out))?;
    } else if !prints(args) && !is_printed(&args.csv) {
        output::print(|out| tally.summary(out, Asked { was_interrupted, ..asked }, began.elapsed()))?;
    }
    saved?;
    failed_print.or(was_interrupted.then_some(Failure::Interrupted)).map_or(Ok(()), Err)
}
