//! The results of a batch, on their way to standard output and to files.

pub mod eval;
pub mod merge;
mod tally;

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use lrqo::{Solution, Unsolved};
use lrqo_io::Answers;

use crate::args::OutputArgs;
use crate::failure::{Failure, Result};
use crate::output::{self, is_printed};
use crate::summary::Asked;
use tally::Tally;

/// Lines wait in a buffer for at most about this long.
const BETWEEN_FLUSHES: Duration = Duration::from_millis(200);

pub type Answer = std::result::Result<Solution, Unsolved>;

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
        self.written = match answer {
            Ok(solution) => output::json(out, solution),
            Err(unsolved) => output::json(out, unsolved),
        };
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
    let has_files = file.is_some() || args.arrays.is_some() || args.csv.is_some();
    let (mut streamed, mut saved, mut produced) =
        (Streamed::default(), Lines::to(file.map(|out| out as _)), Ok(()));
    let printed = output::print(|out| {
        let mut shown = Lines::to(prints(args).then_some(out as _));
        produced = produce(&mut |answer| {
            saved.add(&answer);
            shown.add(&answer);
            streamed.tally.add(&answer);
            if has_files {
                streamed.answers.push(answer.as_ref());
            } else if shown.written.is_err() {
                streamed.is_unread = true;
                halt.store(true, Ordering::Relaxed);
            }
        });
        shown.written
    });
    produced.and_then(|()| streamed.tally.check_any_solved())?;
    Ok(Streamed { failed_print: printed.err(), failed_save: saved.written.err(), ..streamed })
}

/// Writes each answer that `produce` gives as it comes, and then the arrays and the summary. `halt` is set once nobody
/// is left to read them, and an interrupt sets it too.
pub fn deliver(
    args: &OutputArgs,
    (asked, began, halt): (Asked, Instant, &AtomicBool),
    produce: impl FnOnce(&mut dyn FnMut(Answer)) -> Result<()>,
) -> Result<()> {
    let (Streamed { tally, answers, is_unread, failed_print, .. }, saved) =
        match args.output.as_deref().filter(|_| !is_printed(&args.output)) {
            None => (stream((args, halt), None, produce)?, Ok(())),
            Some(path) => {
                let mut streamed = None;
                let saved = output::save(path, |out| {
                    match streamed.insert(stream((args, halt), Some(out), produce)) {
                        Ok(streamed) => streamed.failed_save.take().map_or(Ok(()), Err),
                        // A batch that was refused must not replace an earlier file.
                        Err(refusal) => Err(io::Error::other(refusal.clone())),
                    }
                });
                let Some(streamed) = streamed else { return saved };
                (streamed?, saved)
            }
        };
    let labels = args.csv.iter().try_for_each(|path| output::save(path, |out| answers.write_csv(out)));
    let saved = saved.and(labels).and(args.save_arrays(&answers));
    let was_interrupted = halt.load(Ordering::Relaxed) && !is_unread;
    // If a file cannot be written, standard output keeps the answers from being lost.
    if saved.is_err() && !prints(args) {
        output::print(|out| answers.write_json(out))?;
    } else if !prints(args) && !is_printed(&args.csv) {
        output::print(|out| tally.summary(out, Asked { was_interrupted, ..asked }, began.elapsed()))?;
    }
    saved?;
    failed_print.or(was_interrupted.then_some(Failure::Interrupted)).map_or(Ok(()), Err)
}
