//! Finds penalties on a count or a balance in a cut, from its weights alone.
//!
//! "Choose k of these", or "split these evenly", squares a sum, and so adds one weight to every pair among them. A group
//! is thus a clique whose weights differ by far less than their mean.

use std::collections::BTreeMap;

use crate::math::{Rows, Sparse, weight_between};
use crate::stop::Stop;

const SMALLEST_GROUP: usize = 4;
/// A group is judged by so many of its members.
const MOST_WITNESSES: usize = 32;
/// The mean of their weights is at least so many standard deviations.
const LEAST_CONTRAST: f64 = 2.0;
/// The search ends once so many vertices are in no group, and one more for each that is in one.
const FIRST_MISSES: usize = 8;

pub(crate) struct Counts {
    pub groups: Vec<Vec<u32>>,
    /// The largest of the groups' weights, which is what a single move loses by upsetting that count.
    pub penalty: f64,
}

impl Counts {
    /// `None` unless most vertices are in groups.
    pub fn find(weights: &Sparse<i64>, stop: &Stop) -> Option<Self> {
        let (mut counts, n) = (Self { groups: Vec::new(), penalty: 0.0 }, weights.rows());
        let (mut is_free, mut grouped, mut misses) = (vec![true; n], 0, 0);
        for seed in 0..n {
            if !is_free[seed] {
                continue;
            }
            if misses > FIRST_MISSES + grouped || stop.is_due() {
                return None;
            }
            let Some((members, penalty)) = group_around(seed, weights, &is_free) else {
                misses += 1;
                continue;
            };
            members.iter().for_each(|&i| is_free[i as usize] = false);
            (grouped, counts.penalty) = (grouped + members.len(), counts.penalty.max(penalty));
            counts.groups.push(members);
        }
        (2 * grouped > n).then_some(counts)
    }
}

/// The members, and their weight.
fn group_around(seed: usize, weights: &Sparse<i64>, is_free: &[bool]) -> Option<(Vec<u32>, f64)> {
    let level = heavy_weight(weights.row_slices(seed).1)?;
    let rivals =
        weights.row_entries(seed).filter(|&(j, weight)| is_free[j] && is_alike(weight as f64, level));
    let witnesses: Vec<usize> =
        [seed].into_iter().chain(rivals.map(|rival| rival.0)).take(MOST_WITNESSES).collect();
    let pairs =
        witnesses.iter().enumerate().flat_map(|(nth, &i)| witnesses[..nth].iter().map(move |&j| (i, j)));
    let inside: Vec<f64> = pairs.map(|(i, j)| weight_between(weights, i, j) as f64).collect();
    let penalty = inside.iter().sum::<f64>() / inside.len() as f64;
    let variance = inside.iter().map(|weight| (weight - penalty).powi(2)).sum::<f64>() / inside.len() as f64;
    if witnesses.len() < SMALLEST_GROUP || penalty <= LEAST_CONTRAST * variance.sqrt() {
        return None;
    }

    // One weight may be far from the mean, but a vertex's weights to all the witnesses are not.
    let mut totals: BTreeMap<usize, f64> = witnesses.iter().map(|&i| (i, penalty)).collect();
    for (j, weight) in witnesses.iter().flat_map(|&i| weights.row_entries(i)) {
        *totals.entry(j).or_default() += weight as f64;
    }
    totals.retain(|&j, total| is_free[j] && is_alike(*total / witnesses.len() as f64, penalty));
    (totals.len() >= SMALLEST_GROUP).then(|| (totals.into_keys().map(|j| j as u32).collect(), penalty))
}

fn is_alike(weight: f64, level: f64) -> bool {
    (0.5 * level..=2.0 * level).contains(&weight)
}

/// The median of a row's positive weights, each counted by its square, so that many light ones do not hide a few heavy
/// ones. The heaviest is left out, since it may be a model's linear term.
fn heavy_weight(row: &[i64]) -> Option<f64> {
    let mut sorted: Vec<f64> =
        row.iter().filter(|&&weight| weight > 0).map(|&weight| weight as f64).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.pop();
    let mut half = sorted.iter().map(|weight| weight * weight).sum::<f64>() / 2.0;
    sorted.into_iter().find(|weight| {
        half -= weight * weight;
        half <= 0.0
    })
}
