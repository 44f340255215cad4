use super::cases::*;
use crate::certify::{Budget, Certifier, Group};
use crate::engine::Context;
use crate::math::stream;
use crate::solve::prepare::with_context;
use crate::*;

/// The values are those of cvxpy with SCS at eps = 1e-9, with the floor on every pair.
#[test]
fn the_bound_agrees_with_an_outside_solver() {
    let mut cases = Vec::new();
    for (n, k, lowered, value) in
        [(16, 2, 0.0, 51.143171), (16, 3, 0.0, 63.880806), (20, 3, 1.0, 27.031294), (14, 4, 1.0, 13.922973)]
    {
        let pairs = (0..n)
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .filter(|(i, j)| (i * i + 3 * j + i * j) % 4 != 1);
        cases.push((
            Problem::graph(n, pairs.map(|(i, j)| (i, j, ((i * 7 + j * 3) % 5 + 1) as f64 * 0.37 - lowered))),
            k,
            value,
        ));
    }
    let entry = |i: usize, j: usize| {
        Complex64::new(((i * 5 + j * j) % 7) as f64 - 3.0, ((i * j + 2 * i) % 5) as f64 - 2.0)
    };
    cases.push((
        Problem::matrix(10, (0..100).map(|at| (at / 10, at % 10, entry(at / 10, at % 10)))),
        4,
        75.951391,
    ));
    for (problem, k, value) in cases {
        let (problem, settings) = (problem.unwrap(), unpolished(Method::Sdp, k, "cpu"));
        let bound = with_context(&problem, &settings, &Control::default(), |context| {
            let Context { objective, incumbent, stop, .. } = context;
            Certifier::new(incumbent, Budget::new(objective, f64::INFINITY, 1.0, stop), stop)
                .narrow_the_gap(&[Group::OnRequest]);
            Ok(incumbent.bound().0 + objective.constant)
        });
        assert_close(bound.unwrap(), value, 2e-5, "the SDP value");
        let solution = solve(&problem, &settings).unwrap();
        assert!(solution.score > 0.75 * value && solution.upper_bound.unwrap() <= value * (1.0 + 2e-5));
    }
}

#[test]
fn no_bound_falls_on_the_wrong_side_of_brute_force_even_when_cut_short() {
    for seed in 0..30 {
        let (k, minimize, mut random) = (2 + seed as usize % 3, seed % 2 == 1, stream(seed, "sdp", 0));
        let sign = if minimize { -1.0 } else { 1.0 };
        let problems = [
            graph(WEIGHTS[seed as usize % 5], 7, 16, &mut random),
            matrix(6, &mut random),
            Problem::factor(factor("complex", 6, 3, &mut random)),
        ];
        for problem in problems {
            let optimum = brute_force(problem.n(), k, |labels| sign * problem.score(labels, k).unwrap());
            let time_limit = (seed % 5 == 0).then_some(0.0);
            let settings =
                Settings { sdp_bound: true, minimize, time_limit, ..unpolished(Method::Random, k, "cpu") };
            let solution = solve(&problem, &settings).unwrap();
            assert!(
                sign * solution.upper_bound.or(solution.lower_bound).unwrap()
                    >= optimum - 1e-13 * optimum.abs(),
                "seed {seed}"
            );
            assert!(
                solution.status != Status::Optimal || sign * solution.score >= optimum - 1e-9 * optimum.abs()
            );
        }
    }
}

/// With the floor alone, the best of the roundings cuts under 90% of these edges.
#[test]
fn rounding_cuts_every_edge_of_an_even_torus_in_three() {
    let at = |row: usize, column: usize| row % 14 * 18 + column % 18;
    let edges = (0..252).flat_map(|i| [at(i / 18, i + 1), at(i / 18 + 1, i)].map(|j| (i, j, 1.0)));
    let solution = solve(&Problem::graph(252, edges).unwrap(), &unpolished(Method::Sdp, 3, "cpu")).unwrap();
    assert_eq!((solution.score, solution.candidates), (504.0, 200));
}
