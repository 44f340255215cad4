//! Small problems whose answers come from elsewhere, with which the self-test tries a method on a device.

use rand::RngExt;

use super::reference::best_cell;
use crate::math::{Random, complex_gaussian};
use crate::model::{Factor, Problem, Result, Settings};

/// A trial's name says which kernels it exercises.
pub(crate) type NamedTrial = (&'static str, fn(&mut Random) -> Result<Trial>);

pub(crate) struct Trial {
    pub problem: Problem,
    /// Without the method, the device and the polish.
    pub settings: Settings,
    pub expected: Expected,
    /// Relative to the expected score.
    pub tolerance: f64,
}

pub(crate) enum Expected {
    Score(f64),
    /// The score that the CPU finds with these settings.
    OnTheCpu(Box<Settings>),
}

impl Trial {
    /// Expects the best cell that the f64 reference finds.
    pub fn against_reference(problem: Problem, factor: Factor, k: usize) -> Self {
        let (best, _) = best_cell(&factor, k, |labels| problem.score(labels, k).unwrap_or(f64::NAN));
        Self {
            settings: Settings { k: Some(k), factor: Some(factor), ..Settings::default() },
            expected: Expected::Score(best),
            tolerance: if problem.edges().is_some() { 0.0 } else { 1e-6 },
            problem,
        }
    }

    pub fn low_rank(k: usize, random: &mut Random) -> Self {
        let factor = random_factor(20, random);
        Self::against_reference(Problem::factor(factor.clone()), factor, k)
    }
}

pub(crate) fn random_factor(n: usize, random: &mut Random) -> Factor {
    Factor::from_fn(n, 2, |_, _| complex_gaussian(random))
}

/// Four for each vertex, with integer weights of either sign.
pub(crate) fn random_edges(n: usize, largest: f64, random: &mut Random) -> Vec<(usize, usize, f64)> {
    let mut edge = || {
        let (i, j) = (random.random_range(0..n), random.random_range(0..n));
        (i, j, random.random_range(-largest..largest).round())
    };
    (0..4 * n).map(|_| edge()).collect()
}
