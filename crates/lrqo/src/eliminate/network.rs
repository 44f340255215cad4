//! A cut or a Hermitian matrix as a sum of integer terms, each of which depends on the turn between two labels.

use crate::math::{Label, Rows, Sparse, turn};
use crate::model::{Form, Objective};
use crate::scoring::precise_integers;

/// Which vertices are joined. Each edge has an entry at both of its ends.
#[derive(Clone)]
pub(super) struct Pattern {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    /// `None` for a factor.
    pub fn of(objective: &Objective) -> Option<Self> {
        fn copy<T>(matrix: &Sparse<T>) -> Pattern {
            Pattern { starts: matrix.indptr().raw_storage().to_vec(), columns: matrix.indices().to_vec() }
        }
        match &objective.form {
            Form::Cut(weights) => Some(copy(weights)),
            Form::Hermitian(entries) => Some(copy(entries)),
            Form::LowRank(_) | Form::NegatedLowRank(_) => None,
        }
    }

    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    pub fn neighbours(&self, i: usize) -> &[u32] {
        &self.columns[self.starts[i]..self.starts[i + 1]]
    }
}

pub(crate) struct Network {
    pub(super) k: usize,
    pub(super) pattern: Pattern,
    /// For each entry (i, j), its value at each of the K turns from i's label to j's.
    terms: Vec<i64>,
    /// No sum of some edges' terms is larger in size.
    pub(super) largest_sum: i64,
}

/// How a network's values stand for those of an objective.
pub(crate) struct Scale {
    pub unit: f64,
    /// The most that any labelling's value differs from `unit` times the network's.
    pub error: f64,
}

impl Network {
    /// `None` for a factor.
    pub fn of(objective: &Objective) -> Option<(Self, Scale)> {
        let (k, roots, pattern) = (objective.k(), &objective.roots, Pattern::of(objective)?);
        let (values, per_entry, inexact) = match &objective.form {
            Form::Cut(weights) => (weights.data().to_vec(), 1, 0.0),
            Form::Hermitian(entries) => {
                // Both entries of an edge are made from the upper one, so that they agree to the last bit.
                let terms = |i: usize| {
                    entries.row_entries(i).flat_map(move |(j, entry)| {
                        (0..k as Label).map(move |turn| match i < j {
                            true => 2.0 * (entry * roots[turn]).re,
                            false => 2.0 * (entry.conj() * roots[roots.turn(turn, 0)]).re,
                        })
                    })
                };
                let size: f64 = entries.data().iter().map(|entry| entry.l1_norm()).sum();
                ((0..pattern.n()).flat_map(terms).collect(), k, 12.0 * f64::EPSILON * size)
            }
            Form::LowRank(_) | Form::NegatedLowRank(_) => return None,
        };
        let (mut terms, unit) = precise_integers(&values);
        let worst_residual = |(values, terms): (&[f64], &[i64])| {
            let residuals =
                values.iter().zip(terms).map(|(value, &term)| (term as f64).mul_add(-unit, *value));
            residuals.fold(0.0, |worst: f64, residual| worst.max(residual.abs()))
        };
        // Each edge is counted twice, which also covers this sum's own rounding.
        let residuals: f64 = values.chunks(per_entry).zip(terms.chunks(per_entry)).map(worst_residual).sum();
        if per_entry == 1 {
            let at_each_turn = |&weight: &i64| (0..k).map(move |turn| weight * i64::from(turn > 0));
            terms = terms.iter().flat_map(at_each_turn).collect();
        }
        Some((Self::new(k, pattern, terms), Scale { unit, error: inexact + residuals }))
    }

    fn new(k: usize, pattern: Pattern, terms: Vec<i64>) -> Self {
        let largest = |terms: &[i64]| terms.iter().fold(0, |largest, term| term.abs().max(largest));
        Self { k, pattern, largest_sum: terms.chunks(k).map(largest).sum::<i64>() / 2, terms }
    }

    pub fn n(&self) -> usize {
        self.pattern.n()
    }

    pub fn entries(&self) -> usize {
        self.pattern.entries()
    }

    /// Each neighbour of `i`, with the edge's value at each turn from i's label to the neighbour's.
    #[inline(always)]
    pub fn edges(&self, i: usize) -> impl Iterator<Item = (usize, &[i64])> {
        let first = self.pattern.starts[i];
        let neighbours = self.pattern.neighbours(i).iter().enumerate();
        neighbours.map(move |(nth, &j)| (j as usize, &self.terms[(first + nth) * self.k..][..self.k]))
    }

    #[inline(always)]
    pub fn turn(&self, from: Label, to: Label) -> usize {
        turn(from.into(), to.into(), self.k)
    }

    pub(super) fn value(&self, labels: &[Label]) -> i64 {
        let later =
            |i: usize| self.edges(i).filter(move |&(j, _)| j > i).map(move |(j, terms)| (i, j, terms));
        (0..self.n()).flat_map(later).map(|(i, j, terms)| terms[self.turn(labels[i], labels[j])]).sum()
    }

    /// The same edges. `change` gets an entry's ends, a turn and the term there.
    pub(super) fn with_terms(&self, change: impl Fn(usize, usize, usize, i64) -> i64) -> Self {
        let mut changed = Vec::with_capacity(self.terms.len());
        for i in 0..self.n() {
            for (j, terms) in self.edges(i) {
                changed.extend(terms.iter().enumerate().map(|(turn, &term)| change(i, j, turn, term)));
            }
        }
        Self::new(self.k, self.pattern.clone(), changed)
    }

    /// Merges each set of vertices that `are_tied` edges connect into a cluster, which then turns as one. Returns
    /// the network of the clusters, in which turning none gives `labels`, and each vertex's cluster.
    pub fn contracted(
        &self,
        labels: &[Label],
        mut are_tied: impl FnMut(usize, usize, &[i64]) -> bool,
    ) -> (Self, Vec<u32>) {
        let (n, k) = (self.n(), self.k);
        let (mut cluster_of, mut members, mut ends) = (vec![u32::MAX; n], Vec::with_capacity(n), vec![0]);
        for first in 0..n {
            if cluster_of[first] != u32::MAX {
                continue;
            }
            let (cluster, mut next) = (ends.len() as u32 - 1, members.len());
            cluster_of[first] = cluster;
            members.push(first as u32);
            while let Some(i) = members.get(next).map(|&i| i as usize) {
                next += 1;
                for (j, terms) in self.edges(i) {
                    if cluster_of[j] == u32::MAX && are_tied(i, j, terms) {
                        cluster_of[j] = cluster;
                        members.push(j as u32);
                    }
                }
            }
            ends.push(members.len());
        }

        let (mut starts, mut columns, mut terms) = (vec![0], Vec::new(), Vec::new());
        let (mut row, mut sums, mut places) = (Vec::new(), Vec::new(), vec![usize::MAX; ends.len()]);
        for (cluster, range) in ends.windows(2).enumerate() {
            for i in members[range[0]..range[1]].iter().map(|&i| i as usize) {
                for (j, own) in self.edges(i).filter(|&(j, _)| cluster_of[j] as usize != cluster) {
                    let place = &mut places[cluster_of[j] as usize];
                    if *place == usize::MAX {
                        *place = sums.len();
                        row.push(cluster_of[j]);
                        sums.resize(sums.len() + k, 0);
                    }
                    let (before, after) = own.split_at(self.turn(labels[i], labels[j]));
                    let turned = after.iter().chain(before);
                    sums[*place..].iter_mut().zip(turned).for_each(|(sum, term)| *sum += term - after[0]);
                }
            }
            for (other, sums) in row.drain(..).zip(sums.chunks(k)) {
                places[other as usize] = usize::MAX;
                // Weights of both signs often cancel.
                if sums.iter().any(|&sum| sum != 0) {
                    columns.push(other);
                    terms.extend_from_slice(sums);
                }
            }
            sums.clear();
            starts.push(columns.len());
        }
        (Self::new(k, Pattern { starts, columns }, terms), cluster_of)
    }
}
