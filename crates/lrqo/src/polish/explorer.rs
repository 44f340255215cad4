//! What annealing and tabu search have in common, as seen by the population that they work for.

use super::attempt::Attempt;
use crate::math::Label;
use crate::scoring::Landscape;

/// The share of an attempt that each of two explorers gets to show what it gains.
pub(super) const TRIAL_SHARE: f64 = 0.1;

/// One run's strength.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// How much of a cooling schedule to go through. At 1, the start is forgotten.
    pub heat: f64,
    /// The length, in passes over all the vertices.
    pub sweeps: usize,
    /// Under a time limit, the length by the clock, which then counts in place of the sweeps.
    pub seconds: Option<f64>,
    /// Within groups of this many, copies of the better labellings replace the worse on the way.
    pub rivals: usize,
}

impl Run {
    pub fn new(heat: f64, sweeps: usize) -> Self {
        Self { heat, sweeps, seconds: None, rivals: 1 }
    }
}

/// A search by small moves, losing ones included.
pub(super) trait Explorer {
    /// How many labellings it moves for the price of one.
    fn batch(&self) -> usize {
        1
    }

    /// Whether it moves a single labelling, and at full heat melts all the order in it.
    fn melts_one_labelling(&self) -> bool {
        self.batch() == 1
    }

    /// The estimated seconds of one sweep of one batch.
    fn sweep_work(&self) -> f64;

    /// Moves each labelling of one batch on.
    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>);
}

/// The one that gets further in a short run from the labels of `first`, of at most so many seconds. The first wins a tie.
pub(super) fn better_in_a_trial<'a>(
    mut explorers: [Box<dyn Explorer + 'a>; 2],
    first: &impl Landscape,
    most_seconds: f64,
    attempt: &mut Attempt<'_>,
) -> Box<dyn Explorer + 'a> {
    let (seconds, mut landscape) = (most_seconds.min(TRIAL_SHARE * attempt.budget), first.clone());
    let reached = explorers.each_mut().map(|explorer| {
        let mut batch = vec![first.labels().to_vec(); explorer.batch()];
        let sweeps = (seconds / explorer.sweep_work()).ceil() as usize;
        explorer.explore(&mut batch, Run { seconds: Some(seconds), ..Run::new(1.0, sweeps) }, attempt);
        batch.iter().fold(f64::NEG_INFINITY, |best, labels| {
            attempt.finish(&mut landscape, labels);
            best.max(landscape.value())
        })
    });
    let [one, other] = explorers;
    if reached[1] > reached[0] + first.noise() { other } else { one }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;
    use std::time::Instant;

    use super::*;
    use crate::math::{mirrored, stream};
    use crate::polish::Unobserved;
    use crate::scoring::{CutLandscape, Quantized};
    use crate::stop::Stop;

    /// It always ends at these labels, and can be told by the work of its sweep.
    struct EndsAt([Label; 4], f64);

    impl Explorer for EndsAt {
        fn sweep_work(&self) -> f64 {
            self.1
        }

        fn explore(&mut self, batch: &mut [Vec<Label>], _: Run, _: &mut Attempt<'_>) {
            batch.fill(self.0.to_vec());
        }
    }

    #[test]
    fn any_attempt_goes_on_with_the_explorer_that_gains_and_keeps_its_gain() {
        let ring = [(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0), (0, 3, 1.0)];
        let weights = Quantized::precise(&mirrored(4, &ring, |weight| weight));
        let (mut first, stalled, best) = (CutLandscape::new(&weights, 2), [0, 0, 1, 1], [0, 1, 0, 1]);
        first.reset(&stalled);
        for (index, ends) in
            [0, 1].into_iter().flat_map(|index| [(index, [stalled, best]), (index, [best, stalled])])
        {
            let mut attempt = Attempt {
                index,
                random: stream(0, "trial", 0),
                stop: &Stop::default(),
                target: f64::INFINITY,
                first_to_finish: &AtomicUsize::new(usize::MAX),
                observer: &Unobserved,
                began: Instant::now(),
                budget: 1.0,
                work: 0.0,
                best: stalled.to_vec(),
                best_value: 2.0,
                tried: 0,
            };
            let explorers = ends.map(|end| Box::new(EndsAt(end, if end == best { 2.0 } else { 1.0 })) as _);
            assert_eq!(better_in_a_trial(explorers, &first, 1.0, &mut attempt).sweep_work(), 2.0);
            assert_eq!(attempt.best, best);
            let level = [1.0, 2.0].map(|work| Box::new(EndsAt(best, work)) as _);
            assert_eq!(better_in_a_trial(level, &first, 1.0, &mut attempt).sweep_work(), 1.0);
        }
    }
}
