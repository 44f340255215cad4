//! Max-3-Cut of the Petersen graph, whose 15 edges can all be cut.

use lrqo::{Problem, Settings, Status};

fn main() -> Result<(), lrqo::Error> {
    let edges = (0..5).flat_map(|i| [(i, (i + 1) % 5, 1.0), (i, i + 5, 1.0), (i + 5, (i + 2) % 5 + 5, 1.0)]);
    let graph = Problem::graph(10, edges)?;

    let solution = lrqo::solve(&graph, &Settings::default())?;

    assert_eq!((solution.score, solution.status), (15.0, Status::Optimal));
    println!("cut {} ({}), labels {:?}", solution.score, solution.status, solution.labels);
    Ok(())
}
