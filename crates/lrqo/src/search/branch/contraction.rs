//! Merges the vertices of a K-cut that an ellipsoid proves to share a label, and eliminates what is left.
//!
//! The clusters of a sparse cut can be coloured in very many ways of the same value. A tree would list them all.

use std::sync::Arc;

use super::ellipsoid::Ellipsoid;
use super::form::{DenseForm, corner_scale};
use crate::eliminate::{Exact, Limits, Listener};
use crate::math::{Components, Label, Rows, Scalar, Sparse, mirrored};
use crate::model::{Form, Objective};
use crate::stop::Stop;

/// This covers the rounding of a distance many times over.
const MARGIN: f64 = 1.001;

/// A cut of the clusters, whose labellings are those of the given cut that split no cluster.
pub(super) struct Contraction {
    merged: Objective,
    cluster_of: Vec<u32>,
    /// The most that summing the merged weights has moved a value.
    rounding: f64,
}

/// The best labelling that splits no cluster.
pub(super) struct Eliminated {
    pub labels: Vec<Label>,
    pub bound: f64,
    pub work: f64,
}

impl Contraction {
    /// No labelling within `radius` of the ellipsoid's centre splits a cluster. `free` has the variable at each of its
    /// places. `None` unless `objective` is a cut.
    pub fn within<T: Scalar>(
        (ellipsoid, radius): (&Ellipsoid<T>, f64),
        (form, objective): (&DenseForm<T>, &Objective),
        (free, fixed): (&[usize], &[(usize, Label)]),
    ) -> Option<Self> {
        let Form::Cut(weights) = &objective.form else { return None };
        // Each vertex is its centre plus its row of the inverse times a vector of at most this length.
        let reach = radius.max(0.0).sqrt() / (1.0 - ellipsoid.inverse_error()).max(f64::MIN_POSITIVE);
        let mut rows = vec![(Vec::new(), vec![T::default(); free.len()]); form.n()];
        for &(vertex, label) in fixed {
            rows[vertex].0.extend(form.points.row(label.into()).iter());
        }
        for (place, &vertex) in free.iter().enumerate() {
            let (centre, moves) = (ellipsoid.centre.row(place), ellipsoid.inverse().row(place));
            rows[vertex] = (centre.iter().copied().collect(), moves.iter().copied().collect());
        }
        let between_labels = corner_scale(form.k()) * std::f64::consts::SQRT_2;
        let is_uncut = |i: usize, j: usize| {
            let farthest = distance(&rows[i].0, &rows[j].0) + reach * distance(&rows[i].1, &rows[j].1);
            MARGIN * farthest < between_labels
        };
        let uncut = weights.filter_map(|i, j, _| (i < j && is_uncut(i, j)).then_some(()));
        Some(Self::of(objective, weights, &Components::of(&uncut)))
    }

    fn of(objective: &Objective, weights: &Sparse<f64>, clusters: &Components) -> Self {
        let mut cluster_of = vec![0; objective.n()];
        for (members, cluster) in clusters.iter().zip(0..) {
            members.iter().for_each(|&vertex| cluster_of[vertex as usize] = cluster);
        }
        let between = weights.upper_entries().map(|(i, j, weight)| (cluster_of[i], cluster_of[j], weight));
        let between: Vec<_> = between.filter(|edge| edge.0 != edge.1).collect();
        let merged = mirrored(clusters.iter().count(), &between, |weight| weight);
        let roundings = if objective.is_integral() { 0 } else { between.len() + 8 };
        let size: f64 = between.iter().map(|edge| edge.2.abs()).sum();
        Self {
            merged: Objective::cut(Arc::new(merged), 1.0, objective.roots.clone()),
            cluster_of,
            rounding: roundings as f64 * f64::EPSILON * size,
        }
    }

    pub fn clusters(&self) -> usize {
        self.merged.n()
    }

    /// `None` if it does not fit the limits, or if `stop` comes first.
    pub fn eliminate(&self, limits: Limits, stop: &Stop) -> Option<Eliminated> {
        let exact = Exact::within(&self.merged, limits, stop)?;
        let solved = exact.solve(stop, &Listener::DEAF);
        let (of_clusters, bound) = solved.labels.zip(solved.bound)?;
        let labels = self.cluster_of.iter().map(|&cluster| of_clusters[cluster as usize]).collect();
        Some(Eliminated { labels, bound: bound + self.rounding, work: exact.plan.work })
    }
}

fn distance<T: Scalar>(one: &[T], other: &[T]) -> f64 {
    one.iter().zip(other).map(|(a, b)| (a.complex() - b.complex()).norm_sqr()).sum::<f64>().sqrt()
}
