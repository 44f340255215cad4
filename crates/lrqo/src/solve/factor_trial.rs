//! Whether a factor of a large graph would add anything to annealing, as small samples of the graph show.

use std::sync::Arc;

use faer::Mat;
use rand::seq::index::sample;

use crate::certify::LEAST_TOP_SHARE;
use crate::embed::normalized::normalized;
use crate::math::eigen::{Operator, Request};
use crate::math::{
    Label, Rows, Sparse, balls, complex_gaussian, eigenvalues_ascending, is_an_expander, stream,
};
use crate::model::Objective;
use crate::polish::{anneal_briefly, climb, with_fewer_labels};
use crate::stop::Stop;

const TRIED_BALLS: usize = 3;
const DIRECTIONS: usize = 128;
const SWEEPS: usize = 300;
/// On a large grid, annealing loses about this share of its gain over random labels to walls between domains, which a
/// ball is too small to show.
const LOST_TO_WALLS: f64 = 0.01;
/// Among so many vertices, the top eigenvalue of mere noise is a tenth of the Frobenius norm.
const SAMPLED_VERTICES: usize = 400;

/// A factor finds order that spans a graph. Annealing is quick to spread that over an expander, and slow to spread it
/// over a grid or a mesh, if there is any. Where `stop` cuts the samples short, there is no time for the whole either.
pub(super) fn pays_on_a_sparse_graph(objective: &Objective, weights: &Sparse<f64>, stop: &Stop) -> bool {
    if is_an_expander(weights) {
        return false;
    }
    let balls: Vec<Vec<u32>> = balls(weights).collect();
    let spread = (0..TRIED_BALLS).map(|nth| &balls[nth * (balls.len() - 1) / (TRIED_BALLS - 1)]);
    balls.len() < TRIED_BALLS
        || spread.take_while(|_| !stop.is_due()).any(|ball| pays_within(objective, weights, ball, stop))
}

fn pays_within(whole: &Objective, weights: &Sparse<f64>, members: &[u32], stop: &Stop) -> bool {
    let (weights, random) = (Arc::new(among(weights, members)), &mut stream(0, "factor trial", 0));
    let ball = Objective::cut(weights.clone(), 1.0, whole.roots.clone());
    let ball = with_fewer_labels(&ball).unwrap_or(ball);
    let operator =
        Operator { off_diagonal: weights.map(|weight| -weight), diagonal: vec![0.0; members.len()] };
    let request = Request { products: SWEEPS, ..Request::new(2, operator.entries(), Some(1e-4), 0, stop) };
    let Ok((factor, _)) = normalized(operator, &request) else { return !stop.is_due() };
    let rounded =
        (0..DIRECTIONS).map(|_| factor.round(&[0; 2].map(|_| complex_gaussian(random)), &ball.roots));
    let valued =
        rounded.take_while(|_| !stop.is_due()).map(|labels: Vec<Label>| (ball.value(&labels), labels));
    let Some((_, mut labels)) = valued.max_by(|a, b| a.0.total_cmp(&b.0)) else { return false };
    climb(&ball, &mut labels);
    let by_the_factor = ball.value(&labels);
    anneal_briefly(&ball, &mut labels, SWEEPS, random, stop);
    let at_random = weights.upper_entries().map(|edge| edge.2).sum::<f64>() * (1.0 - 1.0 / ball.k() as f64);
    let by_annealing = ball.value(&labels);
    !stop.is_due() && by_annealing - by_the_factor <= LOST_TO_WALLS * (by_annealing - at_random)
}

/// Annealing finds the order of a dense graph at once, so a factor is of use only to a proof near low rank.
pub(super) fn pays_on_a_dense_graph(weights: &Sparse<f64>) -> bool {
    let (n, random) = (weights.rows(), &mut stream(0, "factor trial", 1));
    let mut members: Vec<u32> = sample(random, n, SAMPLED_VERTICES.min(n)).iter().map(|i| i as u32).collect();
    members.sort_unstable();
    let mut matrix = Mat::<f64>::zeros(members.len(), members.len());
    among(weights, &members).iter().for_each(|(weight, (i, j))| matrix[(i as usize, j as usize)] = -weight);
    eigenvalues_ascending(matrix.as_ref()).last().is_none_or(|&top| top >= LEAST_TOP_SHARE * matrix.norm_l2())
}

/// `members` are in ascending order.
fn among(weights: &Sparse<f64>, members: &[u32]) -> Sparse<f64> {
    weights.renumbered(members, |j| members.binary_search(&(j as u32)).ok().map(|place| place as u32))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::math::{Roots, mirrored};

    #[test]
    fn it_pays_on_lattices_that_have_an_order_and_not_on_glasses() {
        let (n, random) = (216 * 216, &mut stream(0, "lattices", 0));
        let (square, triangular, cubic): (&[u32], &[u32], &[u32]) =
            (&[1, 216], &[1, 216, 217], &[1, 36, 1296]);
        for (steps, k, share_negative, pays) in [
            (square, 2, 0.0, true),
            (square, 3, 0.0, true),
            (square, 2, 0.02, true),
            (square, 2, 0.98, true),
            (triangular, 3, 0.0, true),
            (cubic, 2, 0.05, true),
            (square, 2, 0.5, false),
            (cubic, 2, 0.5, false),
            (triangular, 3, 0.5, false),
        ] {
            let pairs =
                (0..n).flat_map(|i| steps.iter().map(move |step| (i, i + step))).filter(|pair| pair.1 < n);
            // An edge that wraps around a side would frustrate the lattice.
            let pairs = pairs
                .filter(|&(i, j)| steps.windows(2).all(|side| j - i >= side[1] || j % side[1] > i % side[1]));
            let pairs = pairs.filter(|&(i, j)| j - i != 217 || j % 216 > 0);
            let edges: Vec<_> = pairs
                .map(|(i, j)| (i, j, if random.random_bool(share_negative) { -1.0 } else { 1.0 }))
                .collect();
            let weights = Arc::new(mirrored(n as usize, &edges, |weight| weight));
            let objective = Objective::cut(weights.clone(), 1.0, Roots::new(k));
            assert_eq!(
                pays_on_a_sparse_graph(&objective, &weights, &Stop::default()),
                pays,
                "{steps:?}, K = {k}, {share_negative}"
            );
        }
    }

    #[test]
    fn it_pays_wherever_the_ordered_part_is_unless_the_run_must_stop() {
        let (n, random) = (200 * 200, &mut stream(0, "slabs", 0));
        for ordered in [0..n / 2, n / 2..n] {
            let pairs = (0..n).flat_map(|i| [(i, i / 200 * 200 + (i + 1) % 200), (i, i + 200)]);
            let mut weight = |i| if ordered.contains(&i) || random.random() { 1.0 } else { -1.0 };
            let edges: Vec<_> = pairs.filter(|pair| pair.1 < n).map(|(i, j)| (i, j, weight(i))).collect();
            let weights = Arc::new(mirrored(n as usize, &edges, |weight| weight));
            let (objective, never) = (Objective::cut(weights.clone(), 1.0, Roots::new(2)), Stop::default());
            assert!(pays_on_a_sparse_graph(&objective, &weights, &never), "{ordered:?}");
            assert!(!pays_on_a_sparse_graph(&objective, &weights, &never.within(Some(0.0))));
        }
    }

    #[test]
    fn it_pays_on_a_dense_graph_only_if_a_pattern_stands_out() {
        let (n, random) = (600, &mut stream(0, "patterns", 0));
        for (strength, pays) in [(0.0, false), (0.5, true)] {
            let mut weight = |i: u32, j: u32| {
                random.random_range(-1.0..1.0) + strength * f64::from(2 * ((i + j) % 2) as i32 - 1)
            };
            let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
            let edges: Vec<_> = pairs.map(|(i, j)| (i, j, weight(i, j))).collect();
            assert_eq!(pays_on_a_dense_graph(&mirrored(n as usize, &edges, |weight| weight)), pays);
        }
    }
}
