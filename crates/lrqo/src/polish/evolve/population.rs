//! A population of labellings that are good and unlike each other.

use rand::seq::SliceRandom;

use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Rows, turn, vectorized};
use crate::polish::attempt::Attempt;
use crate::scoring::Landscape;

/// The most pairs of vertices by which labellings are compared.
const MOST_PAIRS: usize = 1 << 14;

#[derive(Clone)]
pub(crate) struct Member {
    pub labels: Vec<Label>,
    pub value: f64,
    /// One bit for each of the compared pairs, which no renaming of the labels changes.
    signature: Vec<u64>,
}

impl Member {
    pub fn distance(&self, other: &Self) -> u32 {
        vectorized(
            #[inline(always)]
            || self.signature.iter().zip(&other.signature).fold(0, |sum, (a, b)| sum + (a ^ b).count_ones()),
        )
    }
}

pub(crate) struct Population {
    pub members: Vec<Member>,
    pairs: Vec<(u32, u32)>,
}

impl Population {
    pub fn new(landscape: &impl Landscape) -> Self {
        let n = landscape.labels().len();
        let pairs = match landscape.cut_weights() {
            Some(weights) => {
                let every = (weights.nnz() / 2).div_ceil(MOST_PAIRS).max(1);
                weights.upper_entries().step_by(every).map(|(i, j, _)| (i as u32, j as u32)).collect()
            }
            None => (1..n as u32).step_by(n.div_ceil(MOST_PAIRS)).map(|i| (i / 2, i)).collect(),
        };
        Self { members: Vec::new(), pairs }
    }

    pub fn member(&self, landscape: &impl Landscape) -> Member {
        let (labels, k, is_cut) = (landscape.labels(), landscape.k(), landscape.cut_weights().is_some());
        let bit = |&(i, j): &(u32, u32)| match (labels[i as usize], labels[j as usize]) {
            (a, b) if is_cut => a != b,
            (a, b) => turn(b.into(), a.into(), k) % 2 == 1,
        };
        let word = |pairs: &[(u32, u32)]| pairs.iter().fold(0, |word, pair| word << 1 | u64::from(bit(pair)));
        let signature = self.pairs.chunks(64).map(word).collect();
        Member { labels: labels.to_vec(), value: landscape.value(), signature }
    }

    /// The members' values, from the highest down.
    pub fn values(&self) -> Vec<f64> {
        let mut values: Vec<f64> = self.members.iter().map(|member| member.value).collect();
        values.sort_by(|a, b| b.total_cmp(a));
        values
    }

    /// How far the better half has risen, rank by rank. The rest are often kept only for being different.
    pub fn gain_since(&self, earlier: &[f64]) -> f64 {
        let rises = self.values().into_iter().zip(earlier).map(|(now, then)| (now - then).max(0.0));
        rises.take(earlier.len().div_ceil(2)).sum()
    }

    /// The first member with the highest value. The population must not be empty.
    pub fn best(&self) -> &Member {
        let first = &self.members[0];
        self.members.iter().fold(first, |best, member| if member.value > best.value { member } else { best })
    }

    /// Whether there are several members, and all are equally good.
    pub fn is_level(&self, noise: f64) -> bool {
        let is_like_the_first = |member: &Member| (member.value - self.members[0].value).abs() <= noise;
        self.members.len() > 1 && self.members.iter().all(is_like_the_first)
    }

    /// The mean distance between members.
    pub fn spread(&self) -> f64 {
        let distances = self.members.windows(2).map(|pair| f64::from(pair[0].distance(&pair[1])));
        distances.sum::<f64>() / (self.members.len().max(2) - 1) as f64
    }

    /// Keeps `count` members: again and again the best that is over `spacing` from all those kept, or else the
    /// farthest. This is the rule of Segura and others (2016).
    pub fn select(&mut self, count: usize, spacing: f64, attempt: &mut Attempt<'_>) {
        attempt.spend((100 + self.members.len() * count * (10 + self.pairs.len() / 256)) as f64 * NANOSECOND);
        self.members.shuffle(&mut attempt.random);
        self.members.sort_by(|a, b| b.value.total_cmp(&a.value));
        let mut waiting: Vec<(Member, u32)> =
            self.members.drain(..).map(|member| (member, u32::MAX)).collect();
        while self.members.len() < count {
            let farthest = || (0..waiting.len()).rev().max_by_key(|&place| waiting[place].1);
            let spaced = waiting.iter().position(|each| f64::from(each.1) > spacing);
            let Some(place) = spaced.or_else(farthest) else { return };
            let (kept, _) = waiting.remove(place);
            waiting.iter_mut().for_each(|(other, distance)| *distance = kept.distance(other).min(*distance));
            self.members.push(kept);
        }
    }
}
