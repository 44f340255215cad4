//! Whether a graph spreads out as a tree does, or stays close together as a grid does.

use std::collections::{HashSet, VecDeque};

use super::random::mix;
use super::sparse::{Rows, Sparse};

const BALLS: usize = 8;
const BALL_SIZE: usize = 2000;
/// Of the edges at a ball's vertices, a grid in three dimensions loses an eighth, and a 3-regular tree a third.
const LEAST_SHARE_LEAVING: f64 = 0.22;
/// An edge is on a short cycle if balls of this size around its ends meet. So many edges are tried.
const SMALL_BALL_SIZE: usize = 32;
const TRIED_EDGES: usize = 256;
const LARGEST_SHARE_ON_CYCLES: f64 = 0.25;
/// A tree's mean degree is 2.
const LEAST_WIDE_DEGREE: f64 = 2.75;

/// Whether many edges leave large balls, and little weight is on short cycles. A grid with shortcuts passes only the
/// first test, and one whose edges are long paths only the second.
pub(crate) fn is_an_expander(graph: &Sparse<f64>) -> bool {
    let shares: Vec<f64> = balls(graph).map(|ball| share_leaving(graph, &ball)).collect();
    2 * shares.len() > BALLS
        && shares.iter().all(|&share| share >= LEAST_SHARE_LEAVING)
        && has_few_short_cycles(graph)
}

/// Whether it is an expander with so many more edges than a tree that every order of elimination is wide.
pub(crate) fn is_a_wide_expander(graph: &Sparse<f64>) -> bool {
    let sample = (0..graph.rows() as u32).step_by(graph.rows().div_ceil(BALL_SIZE));
    let is_no_hub = |&i: &u32| graph.row_slices(i as usize).0.len() < BALL_SIZE;
    let ends: usize = sample.clone().filter(is_no_hub).map(|i| neighbours(graph, i, BALL_SIZE).count()).sum();
    ends as f64 >= LEAST_WIDE_DEGREE * sample.len() as f64 && is_an_expander(graph)
}

/// A few large balls, each with its vertices in ascending order. A small component has none.
pub(crate) fn balls(graph: &Sparse<f64>) -> impl Iterator<Item = Vec<u32>> {
    // Going by edges passes over isolated vertices, and seldom meets a tiny component.
    let ends = graph.indices().iter().step_by(graph.nnz().div_ceil(BALLS).max(1));
    let centres = ends.filter_map(|&end| neighbours(graph, end, BALL_SIZE).next());
    centres.map(|centre| ball(graph, centre, None, BALL_SIZE)).filter(|ball| ball.len() >= BALL_SIZE).map(
        |ball| {
            let mut members: Vec<u32> = ball.into_iter().collect();
            members.sort_unstable();
            members
        },
    )
}

/// Hubs with `size` neighbours are left out. A model's linear terms make one, which would bring all of a grid together.
fn neighbours(graph: &Sparse<f64>, i: u32, size: usize) -> impl Iterator<Item = u32> {
    let row = |i: u32| graph.row_slices(i as usize).0;
    row(i).iter().copied().filter(move |&j| row(j).len() < size)
}

/// About `size` vertices that are nearest to `centre` without passing `barred`, or all if there are fewer.
fn ball(graph: &Sparse<f64>, centre: u32, barred: Option<u32>, size: usize) -> HashSet<u32> {
    let (mut queue, mut ball) = (VecDeque::from([centre]), HashSet::from([centre]));
    while let Some(i) = queue.pop_front().filter(|_| ball.len() < size) {
        queue.extend(neighbours(graph, i, size).filter(|&j| Some(j) != barred && ball.insert(j)));
    }
    ball
}

fn share_leaving(graph: &Sparse<f64>, ball: &[u32]) -> f64 {
    let ends = || ball.iter().flat_map(|&i| neighbours(graph, i, BALL_SIZE));
    ends().filter(|j| ball.binary_search(j).is_err()).count() as f64 / ends().count() as f64
}

fn has_few_short_cycles(graph: &Sparse<f64>) -> bool {
    let (mut on_cycles, mut total) = (0.0, 0.0);
    for nth in 0..TRIED_EDGES {
        let at = (mix(nth as u64) % graph.nnz() as u64) as usize;
        let i = graph.indptr().raw_storage().partition_point(|&start| start <= at) as u32 - 1;
        let (j, weight) = (graph.indices()[at], graph.data()[at].abs());
        let [one, other] =
            [(i, j), (j, i)].map(|(end, barred)| ball(graph, end, Some(barred), SMALL_BALL_SIZE));
        total += weight;
        on_cycles += if one.is_disjoint(&other) { 0.0 } else { weight };
    }
    on_cycles <= LARGEST_SHARE_ON_CYCLES * total
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::{mirrored, stream};

    #[test]
    fn a_tree_with_hubs_is_not_wide_until_it_has_many_more_edges() {
        let (n, random) = (40_000, &mut stream(0, "trees", 0));
        let own = |i: u32| [(i, (i - 1) / 2, 1.0), (i, n, 0.01), (i, n + 1, 0.01)];
        let mut edges: Vec<_> = (1..n).flat_map(own).collect();
        let tree = mirrored(n as usize + 2, &edges, |weight| weight);
        assert!(!is_a_wide_expander(&tree));
        edges.extend((1..n).map(|i| (i, random.random_range(0..i), 1.0)));
        assert!(is_a_wide_expander(&mirrored(n as usize + 2, &edges, |weight| weight)));
    }

    #[test]
    fn random_graphs_are_expanders_and_grids_are_not_even_with_a_hub_or_shortcuts() {
        let (n, random) = (46_656, &mut stream(0, "expanders", 0));
        let is_one = |pairs: Vec<(u32, u32)>| {
            let edges: Vec<_> = pairs.into_iter().filter(|(i, j)| i != j).map(|(i, j)| (i, j, 1.0)).collect();
            is_an_expander(&mirrored(n as usize + 1, &edges, |weight| weight))
        };
        for edges in [3 * n / 2, 10 * n] {
            assert!(is_one(
                (0..edges).map(|_| (random.random_range(0..n), random.random_range(0..n))).collect()
            ));
        }
        for steps in [&[1][..], &[1, 216], &[1, 216, 217], &[1, 36, 36 * 36]] {
            let grid = || (0..n).flat_map(|i| steps.iter().map(move |step| (i, (i + step) % n)));
            let shortcuts = (0..n / 2).map(|_| (random.random_range(0..n), random.random_range(0..n)));
            assert!(steps.len() == 1 || !is_one(grid().chain(shortcuts).collect()), "{steps:?}");
            assert!(!is_one(grid().collect()) && !is_one(grid().chain((0..n).map(|i| (i, n))).collect()));
        }
        assert!(!is_one(Vec::new()) && !is_one((0..n / 2).map(|i| (2 * i, 2 * i + 1)).collect()));
    }
}
