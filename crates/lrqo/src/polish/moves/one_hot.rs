//! Finds one-hot penalties in a two-way cut, from its weights alone.
//!
//! A QUBO's variable is *on* if it is cut from one extra vertex. "Exactly one of these" rewards each variable of a
//! group, and penalises each pair in it by about as much or more. So the groups are cliques of heavy, equal weights.

use crate::math::{Label, Rows, Sparse};
use crate::stop::Stop;

/// Weights of one group differ by at most this share.
const SPREAD: f64 = 0.1;
/// A pair's penalty is at least this share of a variable's reward.
const LEAST_PENALTY: f64 = 0.45;
/// A variable's groups: the row and the column of an assignment.
const MOST_GROUPS: usize = 2;
const SMALLEST_GROUP: usize = 3;
/// The clock is looked at after this many variables.
const ROWS_PER_LOOK: usize = 64;
pub(crate) const NO_GROUP: u32 = u32::MAX;

pub(crate) struct Groups {
    /// The extra vertex.
    pub reference: usize,
    /// Whether a variable is on when it has the reference's label. Ising models have it either way round.
    is_inverted: bool,
    pub members: Vec<Vec<u32>>,
    /// Each vertex's groups, and then [`NO_GROUP`].
    pub groups_of: Vec<[u32; MOST_GROUPS]>,
}

impl Groups {
    /// `None` unless most variables are in groups, and the local optimum `labels` keeps to most of those.
    pub fn find(weights: &Sparse<i64>, labels: &[Label], stop: &Stop) -> Option<Self> {
        let n = weights.rows();
        let total = |i: usize| weights.row_slices(i).1.iter().map(|weight| weight.abs()).sum::<i64>();
        let hubs = (0..n).filter(|&i| 2 * weights.row_slices(i).0.len() >= n);
        let reference = hubs.max_by_key(|&i| total(i))?;
        let mut either_way = [false, true]
            .into_iter()
            .map_while(|is_inverted| Self::gather(weights, reference, is_inverted, stop));
        either_way.find(|groups| {
            let grouped = groups.groups_of.iter().filter(|own| own[0] != NO_GROUP).count();
            let count_on =
                |members: &[u32]| members.iter().filter(|&&i| groups.is_on(labels, i as usize)).count();
            let kept = groups.members.iter().filter(|members| count_on(members) <= 1).count();
            let are_mostly_kept = 10 * kept >= 9 * groups.members.len();
            2 * grouped > n && are_mostly_kept && groups.explain_the_heavy_edges(weights)
        })
    }

    /// If many edges outside the groups weigh as much as those inside, the cliques are there by chance.
    fn explain_the_heavy_edges(&self, weights: &Sparse<i64>) -> bool {
        let weight_in = |group: u32| {
            let members = self.members.get(group as usize)?;
            weights.get(members[0] as usize, members[1] as usize).map(|&weight| weight as f64)
        };
        let heavy_edges = |i: usize| {
            let least = self.groups_of[i].into_iter().filter_map(weight_in).fold(f64::INFINITY, f64::min);
            let is_heavy =
                |&(j, weight): &(usize, i64)| j != self.reference && weight as f64 >= (1.0 - SPREAD) * least;
            weights.row_entries(i).filter(is_heavy).count()
        };
        let inside: usize = self.members.iter().map(|members| members.len() * (members.len() - 1)).sum();
        2 * (0..weights.rows()).map(heavy_edges).sum::<usize>() <= 3 * inside
    }

    pub fn is_on(&self, labels: &[Label], i: usize) -> bool {
        (labels[i] != labels[self.reference]) != self.is_inverted
    }

    /// `None` if the `stop` comes first.
    fn gather(weights: &Sparse<i64>, reference: usize, is_inverted: bool, stop: &Stop) -> Option<Self> {
        let n = weights.rows();
        let mut groups =
            Self { reference, is_inverted, members: Vec::new(), groups_of: vec![[NO_GROUP; MOST_GROUPS]; n] };
        let mut misses = 0;
        for i in (0..n).filter(|&i| i != reference) {
            if i % ROWS_PER_LOOK == 0 && stop.is_due() {
                return None;
            }
            let signed =
                |(j, weight): (usize, i64)| if j == reference && is_inverted { -weight } else { weight };
            // What turning this variable on gains while all others are off. A pair costs twice its weight.
            let reward = weights.row_entries(i).map(signed).sum::<i64>() as f64;
            let is_penalty = |&(j, weight): &(usize, i64)| {
                j != reference && weight > 0 && 2.0 * weight as f64 >= LEAST_PENALTY * reward
            };
            let mut rivals: Vec<(usize, i64)> = weights.row_entries(i).filter(is_penalty).collect();
            rivals.sort_by_key(|&(_, weight)| std::cmp::Reverse(weight));
            groups.add_groups_of(i, &rivals, weights);
            misses += usize::from(groups.groups_of[i][0] == NO_GROUP);
            if 2 * misses > n {
                break;
            }
        }
        Some(groups)
    }

    /// Grows a clique from each of the heaviest rivals that share no group with `i` yet.
    fn add_groups_of(&mut self, i: usize, rivals: &[(usize, i64)], weights: &Sparse<i64>) {
        for _ in 0..MOST_GROUPS {
            let is_free = |j: usize| {
                let own = self.groups_of[j];
                own.contains(&NO_GROUP)
                    && !own.iter().any(|group| *group != NO_GROUP && self.groups_of[i].contains(group))
            };
            let mut free = rivals.iter().filter(|rival| is_free(rival.0)).peekable();
            let Some(&&(_, heaviest)) = free.peek().filter(|_| self.groups_of[i].contains(&NO_GROUP)) else {
                return;
            };
            let is_alike = |weight: i64| (weight - heaviest).abs() as f64 <= SPREAD * heaviest as f64;
            let mut clique = vec![i];
            for &(j, _) in free.take_while(|rival| is_alike(rival.1)) {
                let is_rival = |&member: &usize| weights.get(member, j).copied().is_some_and(is_alike);
                if clique[1..].iter().all(is_rival) {
                    clique.push(j);
                }
            }
            if clique.len() < SMALLEST_GROUP {
                return;
            }
            for &member in &clique {
                let slot = self.groups_of[member].iter_mut().find(|group| **group == NO_GROUP);
                slot.into_iter().for_each(|slot| *slot = self.members.len() as u32);
            }
            self.members.push(clique.into_iter().map(|member| member as u32).collect());
        }
    }
}
