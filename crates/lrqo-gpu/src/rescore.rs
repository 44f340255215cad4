//! Holds a result's claims against the score of its labels.

use lrqo::{Alternative, Problem};
use lrqo_io::Labelling;

use crate::failure::{Failure, Result};
use crate::output::number;

/// How far a recorded score that is not a whole number may be off, relatively.
const TOLERANCE: f64 = 1e-9;

/// The score of the labels, once those of any alternatives are confirmed. `place` is for messages.
pub fn rescore(problem: &Problem, claimed: &Labelling, k: Option<usize>, place: &str) -> Result<f64> {
    let k = k.or(claimed.k).unwrap_or(problem.default_k());
    let score =
        problem.score(&claimed.labels, k).map_err(|error| Failure::Usage(format!("{place}: {error}")))?;
    if !claimed.z.is_empty() && claimed.z != problem.chosen_states(&claimed.labels)? {
        return Err(match problem.states() {
            None => Failure::Usage(format!(
                "{place} is of a channel with its own states: give them with --states"
            )),
            Some(_) => {
                Failure::Other(format!("{place} records a z that its labels do not choose from these states"))
            }
        });
    }
    let is_wrong = |answer: &&Alternative| {
        !problem.score(&answer.labels, k).is_ok_and(|score| agree(answer.score, score))
    };
    match claimed.alternatives.iter().find(is_wrong) {
        Some(wrong) => Err(Failure::Other(format!(
            "{place} has an alternative whose labels do not score {}",
            number(wrong.score)
        ))),
        None => Ok(score),
    }
}

/// Fails if a score is recorded, and is not this one.
pub fn confirm(claimed: &Labelling, score: f64, place: &dyn std::fmt::Display) -> Result<()> {
    claimed.score.filter(|&recorded| !agree(recorded, score)).map_or(Ok(()), |recorded| {
        let (recorded, score) = (number(recorded), number(score));
        Err(Failure::Other(format!("{place} records {recorded}, but its labels score {score}")))
    })
}

pub fn agree(recorded: f64, score: f64) -> bool {
    let whole = recorded.fract() == 0.0 && score.fract() == 0.0 && score.abs() <= 2f64.powi(53);
    (recorded - score).abs() <= if whole { 0.0 } else { TOLERANCE * score.abs() }
}
