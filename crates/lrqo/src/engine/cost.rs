//! Estimated work, in seconds of one nominal core. It depends on the problem alone, never on the machine.

use std::fmt::Display;

use crate::model::Settings;

pub(crate) const NANOSECOND: f64 = 1e-9;
const HOUR: f64 = 3600.0;

pub(crate) fn warn_if_long(name: impl Display, work: f64, settings: &Settings) {
    let threads = rayon::current_num_threads();
    let seconds = work / threads as f64;
    if seconds > HOUR {
        let advice = match settings.time_limit {
            Some(_) => "the time limit may leave it partial",
            None => "ask for less, set --time-limit, or press Ctrl-C to keep the best so far",
        };
        tracing::warn!("{name} would take about {} on {threads} CPU threads; {advice}", in_words(seconds));
    }
}

pub(crate) fn in_words(seconds: f64) -> String {
    let (year, day) = (8766.0 * HOUR, 24.0 * HOUR);
    let units = [("years", year), ("days", day), ("hours", HOUR), ("minutes", 60.0), ("seconds", 1.0)];
    match units.into_iter().find(|&(_, length)| seconds >= 2.0 * length) {
        Some((unit, length)) if seconds / length >= 1e5 => format!("{:.0e} {unit}", seconds / length),
        Some((unit, length)) => format!("{:.0} {unit}", seconds / length),
        None => format!("{:.0} ms", (seconds * 1e3).max(1.0)),
    }
}
