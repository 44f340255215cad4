//! When an answer that is not proven is good enough for the user: at a target, or within a gap.

use super::settings::Settings;

/// A gap is aimed at with this share to spare, so that rounding does not leave the result just outside it.
const ROOM_FOR_ROUNDING: f64 = 1e-9;

/// Scores and bounds here are the user's, negated when minimising.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Goal {
    pub target: Option<f64>,
    pub gap: Option<f64>,
}

/// The distance from a score to its bound, relative to the larger of the two in size.
pub(crate) fn relative_gap(score: f64, bound: f64) -> f64 {
    (bound - score).abs() / bound.abs().max(score.abs()).max(f64::MIN_POSITIVE)
}

impl Goal {
    pub fn of(settings: &Settings) -> Self {
        let target = settings.target.map(|target| if settings.minimize { -target } else { target });
        Self { target, gap: settings.gap }
    }

    pub fn is_set(&self) -> bool {
        self.target.or(self.gap).is_some()
    }

    /// A score may fall short of the target by `last_bits`, since its sum depends on the order of its terms.
    pub fn is_met(&self, score: f64, bound: f64, last_bits: f64) -> bool {
        self.target.is_some_and(|target| score + last_bits >= target)
            || self.gap.is_some_and(|gap| relative_gap(score, bound) <= gap)
    }

    /// The least score that is good enough under `bound`.
    pub fn least_score(&self, bound: f64) -> f64 {
        let within_the_gap =
            self.least_ratio().map(|ratio| if bound < 0.0 { bound / ratio } else { bound * ratio });
        self.target.into_iter().chain(within_the_gap).fold(f64::INFINITY, f64::min)
    }

    /// The highest bound that leaves `score` within the gap, if there is one to keep to.
    pub fn widest_bound(&self, score: f64) -> Option<f64> {
        self.least_ratio().map(|ratio| if score < 0.0 { score * ratio } else { score / ratio })
    }

    /// The smaller in size of a score and its bound must be this share of the larger.
    fn least_ratio(&self) -> Option<f64> {
        self.gap.map(|gap| 1.0 - gap * (1.0 - ROOM_FOR_ROUNDING))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_score_and_the_widest_bound_lie_just_within_the_gap_on_either_side_of_zero() {
        for (gap, known) in [(0.05, 80.0), (0.05, -80.0), (0.9, 1e-3), (0.9, -1e9)] {
            let goal = Goal { target: None, gap: Some(gap) };
            for (score, bound) in
                [(goal.least_score(known), known), (known, goal.widest_bound(known).unwrap())]
            {
                assert!(score < bound && goal.is_met(score, bound, 0.0));
                assert!(!goal.is_met(score - 1e-6 * score.abs(), bound, 0.0));
            }
        }
    }
}
