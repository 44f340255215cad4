//! Whether a graph spreads out as a tree does, or stays close together as a grid does.

use std::collections::HashSet;

use super::sparse::{Rows, Sparse};

const BALLS: usize = 8;
const BALL_SIZE: usize = 2000;
/// Of the edges at a ball's vertices, a grid in three dimensions loses an eighth, and a 3-regular tree a third.
const LEAST_SHARE_LEAVING: f64 = 0.22;

/// Whether many edges leave each of a few balls that are grown around vertices.
pub(crate) fn is_an_expander<T: Copy>(graph: &Sparse<T>) -> bool {
    // Going by edges passes over isolated vertices, and seldom meets a tiny component.
    let centres = graph.indices().iter().step_by(graph.nnz().div_ceil(BALLS).max(1));
    let shares: Vec<f64> = centres.filter_map(|&centre| share_leaving(graph, centre)).collect();
    2 * shares.len() > BALLS && shares.iter().all(|&share| share >= LEAST_SHARE_LEAVING)
}

/// `None` if the component is smaller than a ball.
fn share_leaving<T: Copy>(graph: &Sparse<T>, centre: u32) -> Option<f64> {
    let row = |i: u32| graph.row_slices(i as usize).0;
    // A model's linear terms make one hub, which would bring all of a grid close together.
    let is_ordinary = |j: &u32| row(*j).len() < BALL_SIZE;
    let neighbours = |i: u32| row(i).iter().copied().filter(is_ordinary);
    let centre = Some(centre).filter(is_ordinary).or_else(|| neighbours(centre).next())?;
    let (mut ball, mut is_inside, mut next) = (vec![centre], HashSet::from([centre]), 0);
    while ball.len() < BALL_SIZE {
        ball.extend(neighbours(*ball.get(next)?).filter(|&j| is_inside.insert(j)));
        next += 1;
    }
    let ends = || ball.iter().flat_map(|&i| neighbours(i));
    Some(ends().filter(|j| !is_inside.contains(j)).count() as f64 / ends().count() as f64)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::{mirrored, stream};

    #[test]
    fn random_graphs_are_expanders_and_grids_are_not_even_with_a_hub() {
        let (n, random) = (46_656, &mut stream(0, "expanders", 0));
        let is_one = |pairs: Vec<(u32, u32)>| {
            let edges: Vec<_> = pairs.into_iter().filter(|(i, j)| i != j).map(|(i, j)| (i, j, 1)).collect();
            is_an_expander(&mirrored(n as usize + 1, &edges, |weight| weight))
        };
        for edges in [3 * n / 2, 10 * n] {
            assert!(is_one(
                (0..edges).map(|_| (random.random_range(0..n), random.random_range(0..n))).collect()
            ));
        }
        for steps in [&[1][..], &[1, 216], &[1, 216, 217], &[1, 36, 36 * 36]] {
            let grid = || (0..n).flat_map(|i| steps.iter().map(move |step| (i, (i + step) % n)));
            assert!(!is_one(grid().collect()) && !is_one(grid().chain((0..n).map(|i| (i, n))).collect()));
        }
        assert!(!is_one(Vec::new()) && !is_one((0..n / 2).map(|i| (2 * i, 2 * i + 1)).collect()));
    }
}
