//! From a problem and its settings to the context of a run: the checks, and the form in which the run takes the problem.

use std::time::Instant;

use super::effort::{FEWEST_ISOLATED, ROWS_A_COLUMN_TO_WRITE_OUT, ROWS_TO_WRITE_OUT, WRITING_OUT_SHARE};
use crate::engine::{Context, Control, Prepared, thread_pool};
use crate::model::{
    Diagnostic, Embedding, Form, Linked, MAX_EXPANDED_ROWS, MAX_KEPT, Objective, Problem, Result, Settings,
    bytes_written_out, message, require,
};
use crate::stop::Stop;

/// Local search on a cut keeps a weight for each vertex and label.
const MAX_VERTEX_LABELS: usize = 1 << 30;
/// In all the answers that are kept.
const MAX_KEPT_LABELS: usize = 1 << 27;

/// Validates the settings, and runs `work` on a pool of the threads that they ask for.
pub(crate) fn with_context<T: Send>(
    problem: &Problem,
    settings: &Settings,
    control: &Control,
    work: impl FnOnce(&Context<'_>) -> Result<T> + Send,
) -> Result<T> {
    settings.check()?;
    let (began, stop) = (Instant::now(), control.stop_after(settings.time_limit));
    let run = || {
        let prepared = prepare(problem, settings, control, &stop)?;
        work(&Context::new((problem, &prepared), settings, control, (began, stop))?)
    };
    if control.is_within_a_batch { run() } else { thread_pool(settings.threads)?.install(run) }
}

/// Checks the settings that depend on the problem, and returns K.
pub(super) fn check_against(problem: &Problem, settings: &Settings) -> Result<usize> {
    let k = settings.k.unwrap_or(problem.default_k());
    problem.check_k(k)?;
    let most_kept = (MAX_KEPT_LABELS / problem.n()).max(1);
    require!(settings.keep <= most_kept, [(keep) " can be at most {most_kept} for a problem of this size"]);
    if let Some(start) = &settings.start {
        problem.check_labels(start, k).map_err(|error| Diagnostic::invalid(message!((start) ": {error}")))?;
    }
    Ok(k)
}

fn prepare(problem: &Problem, settings: &Settings, control: &Control, stop: &Stop) -> Result<Prepared> {
    let k = check_against(problem, settings)?;
    let linked = without_isolated_vertices(problem, settings, control);
    let mut objective =
        Objective::new(linked.as_ref().map_or(problem, |linked| &linked.problem), k, settings.minimize)?;
    if let Some(stop) = stop_for_writing_out(&objective, settings, control, stop)
        && let Some(matrix) = objective.written_out(&stop)?
    {
        objective = matrix.into_owned();
    }
    let vertex_labels = if matches!(objective.form, Form::Cut(_)) { objective.n() * k } else { 0 };
    if vertex_labels > MAX_VERTEX_LABELS {
        let cause = format!("n·K can be at most {MAX_VERTEX_LABELS} for a cut, not {vertex_labels}");
        return Err(Diagnostic::invalid(cause).about_setting("k"));
    }
    Ok(Prepared { linked, objective })
}

/// A factor that is given or asked for, and the stored searches that say so, have a row for every vertex.
fn without_isolated_vertices(problem: &Problem, settings: &Settings, control: &Control) -> Option<Linked> {
    let needs_every_row = control.wants_the_factor
        || settings.factor.is_some()
        || settings.shard.is_some()
        || control.resume.iter().any(|checkpoint| !checkpoint.is_reshaped());
    // So many spare vertices give the best answer as many ties as could be kept.
    let (fewest, spare) = (FEWEST_ISOLATED.max(problem.n() / 2), MAX_KEPT.ilog2() as usize + 2);
    (!needs_every_row).then(|| Linked::of(problem, fewest, spare))?
}

/// `None` unless this is a minimised factor that is to become a matrix. That has the presolve, more bounds and other
/// embeddings, which pay where it is not much larger than the factor.
fn stop_for_writing_out(
    objective: &Objective,
    settings: &Settings,
    control: &Control,
    stop: &Stop,
) -> Option<Stop> {
    let Form::NegatedLowRank(factor) = &objective.form else { return None };
    let is_small = factor.rows() <= ROWS_TO_WRITE_OUT.max(ROWS_A_COLUMN_TO_WRITE_OUT * factor.columns())
        && bytes_written_out(factor.rows()) <= settings.table_bytes();
    match &control.resume {
        _ if settings.embedding.is_some_and(|named| named != Embedding::Spectral) => Some(Stop::default()),
        _ if factor.rows() > MAX_EXPANDED_ROWS => None,
        Some(checkpoint) => (!checkpoint.is_reshaped()).then(Stop::default),
        // A shard does not say what form it had, so all have the one that format version 1 gave them.
        None if settings.shard.is_some() => Some(control.stop_after(None)),
        None => is_small.then(|| stop.after_share(WRITING_OUT_SHARE)),
    }
}
