//! Max-3-Cut of the Petersen graph, whose 15 edges can all be cut.

use lrqo::{Problem, Settings};

fn main() -> Result<(), lrqo::Error> {
    let edges = (0..5).flat_map(|i| [(i, (i + 1) % 5, 1.0), (i, i + 5, 1.0), (i + 5, (i + 2) % 5 + 5, 1.0)]);
    let graph = Problem::graph(10, edges)?;

    let solution = lrqo::solve(&graph, &Settings::default())?;

    assert_eq!((solution.score, solution.optimal()), (15.0, true));
    println!("cut {}, proven optimal, with the labels {:?}", solution.score, solution.labels);
    Ok(())
}
