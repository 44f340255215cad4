//! How an attempt spends its time: on epochs, each with a new population and four times as long as the last.
//!
//! An epoch is deep or broad. Neither kind is best on all graphs, so the short epochs try both, and the long ones
//! are of the kind that did clearly better in those trials, if either did.

use super::agreement::Agreement;
use super::breeder::{Breeder, Epoch, Reached};
use super::operators::Operators;
use super::recombine::Recombiner;
use crate::polish::attempt::Attempt;
use crate::polish::explorer::Run;
use crate::scoring::Landscape;

const GROWTH: f64 = 4.0;
/// The share of the time that the last epoch is meant to get.
const LAST_SHARE: f64 = 0.68;
/// Up to this share of the time, an epoch of each kind is run.
const LONGEST_TRIAL: f64 = 0.1;
/// The sweeps and the large moves that the shortest epoch has time for.
const FEWEST_SWEEPS: f64 = 300.0;
const FEWEST_MOVES: f64 = 2.0;
const FEWEST_SWEEPS_A_RUN: usize = 30;
/// The size of a broad population where the explorer moves one labelling at a time: one member for so many sweeps.
const MEMBERS: (usize, usize) = (4, 16);
const SWEEPS_A_MEMBER: f64 = 1000.0;
/// How far apart a broad population is kept at first, as a share of its mean distance.
const SPACING: f64 = 0.4;
/// The families of a mixed population.
const FAMILIES: usize = 4;
/// With fewer sweeps than this in all, melting the given labels loses more than it gains.
const FEWEST_SWEEPS_TO_MELT: f64 = 1000.0;
/// The heats of warm runs, which the attempts take in turn.
const WARMTHS: [f64; 2] = [0.6, 0.45];

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// One slow run, in which the better labellings replace the worse. It suits graphs with many equal moves.
    Deep,
    /// Many generations of quick runs. It suits graphs on which good labellings share large pieces.
    Broad,
    /// For too little time to try both: a few deep families, which are then recombined.
    Mixed,
    /// For too little time even to cool one labelling well: a run from the given labels, at this heat.
    Warm(f64),
}

/// With an `agreement`, it may end all the attempts early.
pub(crate) fn run_epochs(breeder: &mut Breeder<'_, '_, impl Landscape>, agreement: Option<&Agreement>) {
    let mut operators =
        [(); 2].map(|()| Operators::new(breeder.recombiner.is_some(), breeder.clusters.is_some()));
    let mut run = |kind: Kind, seconds: f64, breeder: &mut Breeder<'_, '_, _>| {
        let epoch = kind.epoch(seconds, breeder.explorer.batch(), breeder.sweep_seconds());
        let reached = breeder.breed(epoch, &mut operators[usize::from(matches!(kind, Kind::Broad))]);
        tracing::debug!("a {kind:?} epoch of {seconds:.3} s reached {} ± {}", reached.value, reached.scatter);
        let Attempt { best_value, budget, .. } = *breeder.attempt;
        let spent = breeder.attempt.spent();
        if agreement.is_some_and(|all| all.is_reached(reached.value, best_value, spent, budget)) {
            breeder.attempt.end_all();
        }
        reached
    };
    let move_work = breeder.recombiner.map_or(0.0, Recombiner::move_work);
    let (budget, shortest) =
        (breeder.attempt.budget, FEWEST_SWEEPS * breeder.sweep_seconds() + FEWEST_MOVES * move_work);
    let is_hurried =
        breeder.explorer.melts_one_labelling() && budget < FEWEST_SWEEPS_TO_MELT * breeder.sweep_seconds();
    let has_trials = shortest <= LONGEST_TRIAL * budget;
    let mut seconds = LAST_SHARE * budget;
    while seconds / GROWTH >= shortest {
        seconds /= GROWTH;
    }
    if seconds > LONGEST_TRIAL * budget {
        seconds = if has_trials { shortest } else { budget };
    }
    // Half of the attempts favour each kind.
    let (favoured, other) = match (has_trials, breeder.attempt.index % 2) {
        (_, parity) if is_hurried => (Kind::Warm(WARMTHS[parity]), Kind::Mixed),
        (false, _) => (Kind::Mixed, Kind::Mixed),
        (true, 0) => (Kind::Broad, Kind::Deep),
        (true, _) => (Kind::Deep, Kind::Broad),
    };
    let (mut winner, mut best_favoured, mut best_other) = (favoured, None, None);
    while !breeder.attempt.is_over() {
        let left = breeder.attempt.left();
        if seconds > LONGEST_TRIAL * budget {
            run(winner, if 2.5 * seconds > left { left } else { seconds }, breeder);
        } else {
            // One trial can go to trying operators that do not help, so each kind is judged by its best.
            let reached = run(favoured, seconds, breeder).or_better(best_favoured);
            best_favoured = Some(reached);
            if !breeder.attempt.is_over() {
                let rival = run(other, seconds, breeder).or_better(best_other);
                (best_other, winner) =
                    (Some(rival), if rival.clearly_beats(&reached) { other } else { favoured });
            }
        }
        seconds *= GROWTH;
    }
}

impl Reached {
    fn or_better(self, earlier: Option<Self>) -> Self {
        earlier.filter(|earlier| earlier.value > self.value).unwrap_or(self)
    }

    fn clearly_beats(&self, other: &Self) -> bool {
        self.value - other.value > self.scatter.max(other.scatter)
    }
}

impl Kind {
    /// `sweep_seconds` is for one sweep of one `batch` of labellings.
    fn epoch(self, seconds: f64, batch: usize, sweep_seconds: f64) -> Epoch {
        let members = match self {
            Self::Broad => {
                batch.max(((seconds / sweep_seconds / SWEEPS_A_MEMBER) as usize).clamp(MEMBERS.0, MEMBERS.1))
            }
            _ => batch,
        };
        let sweeps = seconds / sweep_seconds / members.div_ceil(batch) as f64;
        // More time buys both longer runs and more of them.
        let generations = (sweeps / 2.0).cbrt();
        let whole = |sweeps: f64| (sweeps as usize).max(FEWEST_SWEEPS_A_RUN);
        let slow = |share: f64, rivals: usize| Epoch {
            seconds,
            members,
            first: Run { heat: 1.0, sweeps: whole(share * sweeps), seconds: Some(share * seconds), rivals },
            later_sweeps: whole(sweeps / generations / 4.0),
            spacing: 0.0,
        };
        match self {
            Self::Broad => {
                let later_sweeps = whole(sweeps / generations);
                Epoch { seconds, members, first: Run::new(1.0, later_sweeps), later_sweeps, spacing: SPACING }
            }
            Self::Mixed if batch > FAMILIES => slow(0.7, batch / FAMILIES),
            Self::Deep | Self::Mixed => slow(0.94, batch),
            Self::Warm(heat) => {
                let cold = slow(0.94, batch);
                let sweeps = ((0.94 * sweeps) as usize).max(FEWEST_SWEEPS_A_RUN / 2);
                Epoch { first: Run { heat, sweeps, ..cold.first }, ..cold }
            }
        }
    }
}
