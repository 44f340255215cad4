//! Metropolis annealing of one labelling, on any form of objective.

use rand::RngExt;

use super::cooling::{Schedule, Sweeper, Temperatures, exponentials};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random};
use crate::polish::attempt::Attempt;
use crate::polish::explorer::{Explorer, Run};
use crate::scoring::Landscape;

pub(crate) struct SingleAnnealer<L> {
    landscape: L,
    temperatures: Temperatures,
    terms: usize,
    /// The largest loss that a move may have, over the temperature, and how far it turns the label.
    draws: Vec<(f32, Label)>,
}

impl<L: Landscape> SingleAnnealer<L> {
    pub fn new(landscape: L, temperatures: Temperatures, terms: usize, random: &mut Random) -> Self {
        let (n, k) = (landscape.labels().len(), landscape.k() as Label);
        // On a large circle, a far root is hardly ever a good move, so half of the steps go to a neighbour.
        let near = k > 3 && landscape.cut_weights().is_none();
        let variates = exponentials((64 * n).next_power_of_two().min(1 << 16), random);
        let mut step = || match random.random_range(0..4) {
            0 if near => 1,
            1 if near => k - 1,
            _ => random.random_range(1..k),
        };
        let draws = variates.into_iter().map(|variate| (variate, step())).collect();
        Self { landscape, temperatures, terms, draws }
    }
}

impl<L: Landscape> Sweeper for SingleAnnealer<L> {
    fn landscape(&self) -> &impl Landscape {
        &self.landscape
    }

    fn sweep(&mut self, temperature: f64, random: &mut Random) {
        let (landscape, size) = (&mut self.landscape, self.draws.len());
        let (n, k) = (landscape.labels().len(), landscape.k() as Label);
        for first in (0..n).step_by(size / 4) {
            let stretch = &self.draws[random.random_range(0..size * 3 / 4)..][..size / 4];
            for (i, &(variate, step)) in (first..n).zip(stretch) {
                let to = landscape.labels()[i] + step;
                let to = if to >= k { to - k } else { to };
                if landscape.gain(i, to) >= -temperature * f64::from(variate) {
                    landscape.apply(i, to);
                }
            }
        }
    }
}

impl<L: Landscape> Explorer for SingleAnnealer<L> {
    fn sweep_work(&self) -> f64 {
        (5.5 * self.landscape.labels().len() as f64 + 0.7 * self.terms as f64) * NANOSECOND
    }

    fn explore(&mut self, batch: &mut [Vec<Label>], run: Run, attempt: &mut Attempt<'_>) {
        for labels in batch {
            self.landscape.reset(labels);
            Schedule::new(self.temperatures, run, self.sweep_work(), attempt).cool(self, attempt);
            labels.copy_from_slice(self.landscape.labels());
        }
    }
}
