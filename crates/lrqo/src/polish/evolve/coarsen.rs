//! Merges vertices along their heaviest edges, so that a whole cluster turns in one move.
//!
//! Where weights are very uneven, single moves freeze long before the weak edges are settled. Up to K = 3 a
//! cut is a Hermitian form, and turning clusters is again one, on fewer coordinates.

use std::sync::OnceLock;

use num_complex::Complex64;
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random, Roots, Rows, Sparse, mirrored};
use crate::polish::anneal::cooling::Temperatures;
use crate::polish::anneal::single::SingleAnnealer;
use crate::polish::attempt::{Attempt, Unobserved};
use crate::polish::explorer::{Explorer, Run};
use crate::polish::moves::greedy::climb;
use crate::scoring::{Landscape, MatrixFields, QuadraticLandscape};

/// An edge is merged only if it has this share of the heaviest weight at one of its ends.
const HEAVY: f64 = 0.5;
/// Weights are uneven if some differ by more than this factor.
const UNEVEN: i64 = 4;
/// Each level of clusters is annealed for this many sweeps.
const SWEEPS: usize = 100;

/// What all attempts at one objective share. The finest level is made when it is first needed.
pub(crate) struct Clusters<'a> {
    weights: &'a Sparse<i64>,
    k: usize,
    finest: OnceLock<Level>,
}

/// One level of clusters. At the finest, each vertex is a cluster by itself.
struct Level {
    entries: Sparse<Complex64>,
    roots: Roots,
}

impl<'a> Clusters<'a> {
    /// `None` where they would not help.
    pub fn of(landscape: &'a impl Landscape) -> Option<Self> {
        let is_uneven = |weights: &Sparse<i64>| {
            let heaviest = weights.data().iter().fold(0, |heaviest, weight| weight.abs().max(heaviest));
            weights.data().iter().any(|weight| UNEVEN * weight.abs() < heaviest)
        };
        let weights = landscape.cut_weights().filter(|weights| landscape.k() <= 3 && is_uneven(weights))?;
        Some(Self { weights, k: landscape.k(), finest: OnceLock::new() })
    }

    /// A rough guess at the seconds of one call of [`Self::improve`].
    pub fn work(&self) -> f64 {
        (SWEEPS * (8 * self.weights.rows() + self.weights.nnz())) as f64 * NANOSECOND
    }

    /// Anneals ever larger clusters of `labels`, and keeps what gains.
    pub fn improve(&self, labels: &mut [Label], attempt: &mut Attempt<'_>) {
        let finest = self.finest.get_or_init(|| Level {
            entries: self.weights.map(|&weight| Complex64::from(-weight as f64)),
            roots: Roots::new(self.k),
        });
        finest.improve(labels, attempt);
    }
}

impl Level {
    fn improve(&self, labels: &mut [Label], attempt: &mut Attempt<'_>) {
        if attempt.must_stop() {
            return;
        }
        let Some((level, cluster_of)) = self.coarser(labels, &mut attempt.random) else { return };
        let Self { entries, roots } = &level;
        let ceiling = entries.data().iter().map(|entry| entry.l1_norm()).sum();
        let fields = MatrixFields { entries, fields: Vec::new() };
        let mut landscape = QuadraticLandscape::new(fields, roots, ceiling);
        landscape.reset(&vec![0; entries.rows()]);
        climb(&mut landscape);
        let (best, best_value, random) =
            (landscape.labels().to_vec(), landscape.value(), Random::from_rng(&mut attempt.random));
        let mut coarse =
            Attempt { best, best_value, random, target: f64::INFINITY, observer: &Unobserved, ..*attempt };
        let temperatures = Temperatures::of(&landscape, &mut coarse.random);
        let mut annealer =
            SingleAnnealer::new(landscape, temperatures, entries.nnz() / 2, &mut coarse.random);
        annealer.explore(&mut [coarse.best.clone()], Run::new(1.0, SWEEPS), &mut coarse);

        let mut turns = std::mem::take(&mut coarse.best);
        (attempt.tried, attempt.work) = (coarse.tried, coarse.work);
        attempt.spend((2000 * entries.rows() + 30 * self.entries.nnz()) as f64 * NANOSECOND);
        level.improve(&mut turns, attempt);
        for (label, &cluster) in labels.iter_mut().zip(&cluster_of) {
            *label = (*label + turns[cluster as usize]) % roots.k() as Label;
        }
    }

    /// The next coarser level, in which turning no cluster gives `labels`, and the cluster there of each one here.
    /// `None` once too little is left to merge.
    fn coarser(&self, labels: &[Label], random: &mut Random) -> Option<(Self, Vec<u32>)> {
        let Self { entries, roots } = self;
        let n = labels.len();
        let turned = |i: usize, j: usize, entry: Complex64| entry * roots[roots.turn(labels[i], labels[j])];
        let mut order: Vec<usize> = (0..n).collect();
        order.shuffle(random);
        let (mut cluster_of, mut clusters) = (vec![u32::MAX; n], 0);
        for i in order {
            if cluster_of[i] != u32::MAX {
                continue;
            }
            let pulls = || entries.row_entries(i).map(|(j, entry)| (turned(i, j, entry).re, j));
            let heaviest = pulls().map(|pull| pull.0).fold(0.0, f64::max);
            let free = pulls().filter(|&(pull, j)| pull > HEAVY * heaviest && cluster_of[j] == u32::MAX);
            if let Some((_, j)) = free.max_by(|a, b| a.0.total_cmp(&b.0)) {
                cluster_of[j] = clusters;
            }
            cluster_of[i] = clusters;
            clusters += 1;
        }
        if clusters < 2 || 10 * clusters as usize > 9 * n {
            return None;
        }
        let between =
            entries.upper_entries().map(|(i, j, entry)| (cluster_of[i], cluster_of[j], turned(i, j, entry)));
        let between: Vec<_> = between.filter(|entry| entry.0 != entry.1).collect();
        let entries = mirrored(clusters as usize, &between, |entry| entry.conj());
        Some((Self { entries, roots: roots.clone() }, cluster_of))
    }
}
