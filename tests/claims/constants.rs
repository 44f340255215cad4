//! Problems whose score is nearly all a constant, at sizes where f64 is close to its limits.

use lrqo::{Complex64, Factor, Method, Polish, Problem, Settings, Solution, Status};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

fn solve(problem: &Problem, k: usize, method: Method, shard: Option<&str>) -> Solution {
    let mut settings = Settings::default();
    (settings.k, settings.method, settings.device) = (Some(k), method, "cpu".parse().unwrap());
    settings.polish = if method == Method::Auto { Polish::Default } else { Polish::None };
    settings.shard = shard.map(|shard| shard.parse().unwrap());
    lrqo::solve(problem, &settings).unwrap()
}

#[test]
fn an_integer_factor_is_never_proven_with_a_gap() {
    let random = &mut Random::seed_from_u64(0);
    for (k, large) in [(2, 1e7), (3, 1e5), (3, 1e7), (4, 1e7), (6, 3e6)] {
        // The labels can change the product of the two large entries, so it is no part of the trace.
        let entry = |at: usize| match (at / 3, at % 3) {
            (0 | 1, 0) => large,
            (_, 0) => 0.0,
            _ => f64::from(random.random_range(-9..=9)),
        };
        let problem = Problem::factor(Factor::new(30, 3, (0..90).map(entry)).unwrap());
        let results =
            [Method::Auto, Method::Bound, Method::Tabu].map(|method| solve(&problem, k, method, None));
        let best = results.iter().map(|result| result.score).fold(0.0, f64::max);
        for Solution { status, score, upper_bound, method, .. } in results {
            assert!(upper_bound.unwrap() > best - 0.5, "{method} at K = {k}");
            assert_eq!(status == Status::Optimal, upper_bound == Some(score), "{method} at K = {k}");
        }
    }
}

#[test]
fn a_factor_of_twelve_bit_integers_is_proven() {
    let random = &mut Random::seed_from_u64(1);
    let mut part = || f64::from(random.random_range(-2047..=2047));
    let problem =
        Problem::factor(Factor::new(1000, 2, (0..2000).map(|_| Complex64::new(part(), part()))).unwrap());
    let solution = solve(&problem, 4, Method::Bound, None);
    assert_eq!((solution.status, solution.gap), (Status::Optimal, 0.0));
}

#[test]
fn small_entries_beside_a_large_diagonal_are_not_taken_for_rounding() {
    let random = &mut Random::seed_from_u64(2);
    let pairs = (0..60).flat_map(|i| (0..60).map(move |j| (i, j)));
    let entries = pairs.map(|(i, j)| (i, j, if i == j { 1e12 } else { random.random_range(-3e-3..3e-3) }));
    let problem = Problem::matrix(60, entries).unwrap();
    let (drawn, searched) =
        (solve(&problem, 2, Method::Random, None), solve(&problem, 2, Method::Tabu, None));
    assert!(drawn.status != Status::Optimal && drawn.score < searched.score);
}

#[test]
fn shards_prove_a_channel_with_a_strong_direct_path() {
    let random = &mut Random::seed_from_u64(3);
    let mut gaussian = || Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal));
    for strength in [1e2, 1e3, 1e3, 1e4, 1e5] {
        let direct = [strength * gaussian(), strength * gaussian()];
        let channel = Problem::channel(2, 64, (0..128).map(|_| gaussian())).unwrap();
        let problem = channel.with_direct_path(direct).unwrap();
        let whole = solve(&problem, 4, Method::Bound, None);
        let shards = ["0/2", "1/2"].map(|shard| solve(&problem, 4, Method::Bound, Some(shard)));
        let merged = lrqo::merge(shards.iter().map(|shard| ("", shard))).unwrap();
        assert_eq!([whole.status, merged.status], [Status::Optimal; 2], "{strength}");
        assert_eq!(merged.labels, whole.labels, "{strength}");
    }
}
