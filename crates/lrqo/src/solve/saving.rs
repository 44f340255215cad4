//! Saves the best labels while the steps run, so that a kill loses only the last moments.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::assemble::best_so_far;
use crate::engine::{Context, Pace};
use crate::model::{Diagnostic, Method, Result};

const TICK: Duration = Duration::from_millis(100);
pub(super) const BETWEEN_PARTIAL_RESULTS: Duration = Duration::from_secs(1);

/// Runs `work`, which gets a function through which to name its method once it knows that.
pub(super) fn while_saving<T>(
    context: &Context<'_>,
    work: impl FnOnce(&dyn Fn(Method)) -> Result<T>,
) -> Result<T> {
    if !context.control.saves_labels() {
        return work(&|_| {});
    }
    let method = &Mutex::new(context.settings.method);
    let named = || method.lock().unwrap_or_else(PoisonError::into_inner);
    let outcome = std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        let keep_saving = move || {
            let mut save_partial = partial_saver(context);
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                context.checkpointer.iter().filter(|each| each.is_due()).for_each(|each| each.save(context));
                let method = *named();
                save_partial(method);
            }
        };
        let started = std::thread::Builder::new().spawn_scoped(scope, keep_saving);
        started.map_err(Diagnostic::no_threads)?;
        work(&|method| *named() = method)
    });
    // Even a step that fails must not cost the labels of those before it, unless it has refused the checkpoint.
    if !outcome.as_ref().is_err_and(|error| error.setting() == Some("checkpoint")) {
        context.checkpointer.iter().for_each(|each| each.save(context));
    }
    outcome
}

/// A function that saves the partial result, if one is wanted, due and new.
fn partial_saver(context: &Context<'_>) -> impl FnMut(Method) {
    let (saver, incumbent) = (context.control.partial_saver.as_ref(), &context.incumbent);
    let delay = saver.map_or(Duration::ZERO, |saver| saver.wait.saturating_sub(incumbent.began.elapsed()));
    let (mut pace, mut saved) = (Pace::new(delay, BETWEEN_PARTIAL_RESULTS), None);
    move |method| {
        let wanted = saver.filter(|_| method != Method::Auto && pace.is_due());
        let Some((saver, seen)) = wanted.zip(incumbent.best_seen()) else { return };
        let state = Some((seen.score, incumbent.bound().0));
        let write =
            || (saver.save)(&best_so_far(context, method, &seen.labels).map_err(std::io::Error::other)?);
        if state != saved && pace.write("the partial result", write) {
            saved = state;
        }
    }
}
