//! Estimated work, in seconds of one nominal core. It depends on the problem alone, never on the machine.

use super::enumerate::IndexSets;
use crate::objective::{Form, Objective};
use crate::settings::{Method, Settings};

const NANOSECOND: f64 = 1e-9;
const HOUR: f64 = 3600.0;

/// Labelling and scoring one direction of `dimension` real components.
pub(crate) fn candidate(objective: &Objective, dimension: usize) -> f64 {
    let per_term = match objective.form {
        Form::Cut(_) if objective.is_integral() => 0.008,
        Form::Cut(_) => 0.08,
        Form::Hermitian(_) => 0.1,
        Form::LowRank(_) => 0.25,
    };
    let per_label = 0.05 * dimension as f64
        + if objective.k() > 4 { 0.15 * f64::from(objective.k().ilog2()) } else { 0.0 };
    (20.0 + per_label * objective.n() as f64 + per_term * objective.terms() as f64) * NANOSECOND
}

pub(crate) fn enumerate(objective: &Objective, sets: &IndexSets) -> f64 {
    let feasible = sets.feasible_share(objective.k());
    let cells = 2f64.powi(sets.size() as i32) * 4.0 * NANOSECOND;
    sets.count() as f64 * (4.0 * NANOSECOND + feasible * (candidate(objective, sets.size() + 1) + cells))
}

pub(crate) fn sweep(objective: &Objective) -> f64 {
    let n = objective.n() as f64;
    (8.0 * n * (n + 1.0).log2() + 20.0 * objective.terms() as f64) * NANOSECOND
}

pub(crate) fn arcs_table_free(n: usize, edges: usize) -> f64 {
    (n + edges) as f64 * (n as f64 + 1.0).log2().powi(2) * 0.8 * NANOSECOND
}

/// All tiles' maxima, then a sixth of the triples: the maxima rule out the rest, and often far more.
pub(crate) fn arcs_table(n: usize, edges: usize) -> f64 {
    let n = n as f64;
    (0.4 * n * n + 0.01 * n * edges as f64 + 0.1 * n.powi(3) / 6.0 / 6.0) * NANOSECOND
}

/// Fitted to Gaussian factors, whose flat landscape is the hard case.
pub(crate) fn bound(n: usize, dimension: usize, k: usize) -> f64 {
    let (n, free) = (n as f64, dimension as f64 - 1.0);
    let regions = 75.0 * (1.55 * n.powf(0.2)).powf(free);
    let per_row = 0.04 * dimension as f64 + if k > 4 { 0.15 * f64::from(k.ilog2()) } else { 0.0 };
    regions * (60.0 + per_row * n) * NANOSECOND
}

pub(crate) fn warn_if_long(method: Method, work: f64, settings: &Settings) {
    let threads = rayon::current_num_threads();
    let seconds = work / threads as f64;
    if seconds > HOUR {
        let advice = match settings.time_limit {
            Some(_) => "the time limit may leave it partial",
            None => "ask for less, set --time-limit, or press Ctrl-C to keep the best so far",
        };
        tracing::warn!("{method} would take about {} on {threads} CPU threads; {advice}", in_words(seconds));
    }
}

pub(crate) fn in_words(seconds: f64) -> String {
    let units = [
        ("years", 8766.0 * HOUR),
        ("days", 24.0 * HOUR),
        ("hours", HOUR),
        ("minutes", 60.0),
        ("seconds", 1.0),
    ];
    match units.into_iter().find(|&(_, length)| seconds >= 2.0 * length) {
        Some((unit, length)) if seconds / length >= 1e5 => format!("{:.0e} {unit}", seconds / length),
        Some((unit, length)) => format!("{:.0} {unit}", seconds / length),
        None => format!("{:.0} ms", (seconds * 1e3).max(1.0)),
    }
}
