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

/// Writes each answer that `produce` gives as it comes, and then the arrays and the summary. `halt` is set once nobody
/// is left to read them, and an interrupt sets it too.
pub fn deliver(
    args: &OutputArgs,
    (asked, began, halt): (Asked, Instant, &AtomicBool),
    produce: impl FnOnce(&mut dyn FnMut(Answer)) -> Result<()>,
) -> Result<()> {
    let file = args.output.as_deref().filter(|_| !is_printed(&args.output));
    let prints = args.json || is_printed(&args.output);
    let has_files = file.is_some() || args.arrays.is_some() || args.csv.is_some();
    let (mut tally, mut answers, mut is_unread) = (Tally::default(), Answers::default(), false);
    let (mut produce, mut produced, mut printed) = (Some(produce), Ok(()), Ok(()));
    let mut stream_to = |file: Option<&mut dyn Write>| {
        let mut saved = Lines::to(file.map(|out| out as _));
        printed = output::print(|out| {
            let mut shown = Lines::to(prints.then_some(out as _));
            let take = &mut |answer: Answer| {
                saved.add(&answer);
                shown.add(&answer);
                tally.add(&answer);
                if has_files {
                    answers.push(answer.as_ref());
                } else if shown.written.is_err() {
                    is_unread = true;
                    halt.store(true, Ordering::Relaxed);
                }
            };
            produced = produce.take().map_or(Ok(()), |produce| produce(take));
            shown.written
        });
        produced = std::mem::replace(&mut produced, Ok(())).and_then(|()| tally.check_any_solved());
        // A batch that was refused must not replace an earlier file.
        produced.clone().map_err(io::Error::other).and(saved.written)
    };
    let saved = match file {
        Some(path) => output::save(path, |out| stream_to(Some(out))),
        None => stream_to(None).or(Ok(())),
    };
    produced?;
    let labels = args.csv.iter().try_for_each(|path| output::save(path, |out| answers.write_csv(out)));
    let saved = saved.and(labels).and(args.save_arrays(&answers));
    let was_interrupted = halt.load(Ordering::Relaxed) && !is_unread;
    // If a file cannot be written, standard output keeps the answers from being lost.
    if saved.is_err() && !prints {
        output::print(|out| answers.write_json(out))?;
    } else if !prints && !is_printed(&args.csv) {
        output::print(|out| tally.summary(out, Asked { was_interrupted, ..asked }, began.elapsed()))?;
    }
    saved.and(printed).and(if was_interrupted { Err(Failure::Interrupted) } else { Ok(()) })
}
