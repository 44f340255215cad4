//! The small parts that searches are built from.

use std::collections::BTreeSet;

use rand::RngExt;

use super::cases::*;
use crate::engine::RangeSet;
use crate::math::{complex_gaussian, stream};
use crate::model::Objective;
use crate::search::enumerate::index_sets::IndexSets;
use crate::*;

fn sets_in(sets: &IndexSets, range: std::ops::Range<u128>) -> Vec<Vec<usize>> {
    let mut found = Vec::new();
    let start = range.start;
    for next in sets.runs(range) {
        assert_eq!(next.first_set, start + found.len() as u128);
        let prefix = next.prefix[..sets.size - 1].iter().map(|&row| row as usize);
        let last = |offset: usize| next.first as usize + offset * next.stride;
        found.extend((0..next.count as usize).map(|offset| prefix.clone().chain([last(offset)]).collect()));
    }
    found
}

#[test]
fn index_sets_are_valid_distinct_and_the_same_from_any_start() {
    for (coordinates, lines, size) in [(7, 3, 3), (6, 2, 5), (9, 1, 4), (5, 5, 1), (4, 3, 7), (3, 2, 5)] {
        let sets = IndexSets::new(coordinates, lines, size).unwrap();
        let all = sets_in(&sets, 0..sets.count());
        let sorted = |set: &Vec<usize>| set.iter().copied().collect::<BTreeSet<_>>();
        assert_eq!(all.iter().map(sorted).collect::<BTreeSet<_>>().len() as u128, sets.count());
        for (number, set) in all.iter().enumerate() {
            assert_eq!(sorted(set).len(), size);
            assert!(set.iter().all(|&row| row < coordinates * lines));
            assert!((0..coordinates).all(|i| set.iter().filter(|&&row| row / lines == i).count() <= 2));
            let end = all.len().min(number + 7);
            assert_eq!(sets_in(&sets, number as u128..end as u128), all[number..end]);
        }
    }
    // 9·C(n, 3) sets of singles, and n(n−1) with a double.
    assert_eq!(IndexSets::new(7, 3, 3).unwrap().count(), 9 * 35 + 42);
}

#[test]
fn index_sets_are_numbered_past_64_bits() {
    let sets = IndexSets::new(2000, 3, 7).unwrap();
    let number = (1 << 64) - 2;
    let across = sets_in(&sets, number..number + 5);
    assert_eq!(across[3..], sets_in(&sets, number + 3..number + 5));
    assert!(IndexSets::new(1_000_000, 3, 11).is_none());
}

#[test]
fn a_cover_behaves_as_a_set() {
    let mut random = stream(0, "cover", 0);
    let (mut set, mut plain) = (RangeSet::default(), BTreeSet::new());
    for _ in 0..2000 {
        let start = random.random_range(0..100u128);
        let range = start..start + random.random_range(0..12);
        if random.random_bool(0.5) {
            plain.extend(range.clone());
            set.insert(range);
        } else {
            plain.retain(|unit| !range.contains(unit));
            set.remove(range);
        }
        assert_eq!(set, RangeSet::of(plain.iter().map(|&unit| unit..unit + 1)));
        assert!(set.ranges().flatten().eq(plain.iter().copied()));
    }
}

#[test]
fn a_matrix_scores_as_the_real_part_of_its_quadratic_form() {
    let mut random = stream(0, "form", 0);
    for k in 2..=6 {
        let entries: Vec<_> = (0..25).map(|at| (at / 5, at % 5, complex_gaussian(&mut random))).collect();
        let labels: Vec<Label> = (0..5).map(|_| random.random_range(0..k as Label)).collect();
        let z = |i: usize| Complex64::cis(std::f64::consts::TAU * f64::from(labels[i]) / k as f64);
        let expected: f64 = entries.iter().map(|&(i, j, q)| (z(i).conj() * q * z(j)).re).sum();
        let problem = Problem::matrix(5, entries).unwrap();
        assert_close(problem.score(&labels, k).unwrap(), expected, 1e-12, "score");
        for (minimize, sign) in [(false, 1.0), (true, -1.0)] {
            let objective = Objective::new(&problem, k, minimize).unwrap();
            assert_close(
                objective.score_of(objective.value(&labels)) + objective.constant,
                sign * expected,
                1e-12,
                "objective",
            );
        }
    }
}

#[test]
fn bad_problems_and_settings_are_refused_by_name() {
    let message = |error: Error| error.to_string();
    assert!(message(Problem::graph(2, [(0, 2, 1.0)]).unwrap_err()).contains("(0, 2) is out of range"));
    assert!(message(Problem::graph(2, [(0, 1, f64::NAN)]).unwrap_err()).contains("NaN"));
    assert!(message(Problem::graph(0, []).unwrap_err()).contains("n must be"));
    assert!(message(Factor::new(2, 2, [1.0]).unwrap_err()).contains("2 × 2"));
    let problem = graph("unit", 30, 60, &mut stream(0, "bad", 0));
    let refusal = |settings: Settings| message(solve(&problem, &settings).unwrap_err());
    assert!(refusal(unpolished(Method::Enumerate, 1, "cpu")).contains("K must be"));
    assert!(
        refusal(Settings { rank: Some(7), ..unpolished(Method::Enumerate, 3, "cpu") })
            .contains("ranks up to 6")
    );
    assert!(refusal(Settings { time_limit: Some(f64::NAN), ..Settings::default() }).contains("--time-limit"));
}

#[test]
fn an_error_names_the_setting_at_fault_as_data() {
    let problem = graph("unit", 30, 60, &mut stream(0, "bad", 0));
    let faulty = [
        (Settings { time_limit: Some(-1.0), ..Settings::default() }, "time_limit"),
        (Settings { start: Some(vec![0]), ..Settings::default() }, "start"),
        (Settings { factor: Some(Factor::new(1, 1, [1.0]).unwrap()), ..Settings::default() }, "factor"),
        (Settings { rank: Some(2), ..unpolished(Method::Sweep, 3, "cpu") }, "rank"),
        (unpolished(Method::Auto, 1, "cpu"), "k"),
        (Settings { shard: "0/2".parse().ok(), ..unpolished(Method::Greedy, 3, "cpu") }, "shard"),
        (unpolished(Method::Auto, 3, "gpu:99"), "device"),
    ];
    for (settings, name) in faulty {
        let diagnostic = solve_diagnosed(&problem, &settings, &Control::default()).unwrap_err();
        assert_eq!(diagnostic.setting(), Some(name));
        assert!(!diagnostic.spell(|setting| setting.name.into()).to_string().contains("--"));
        assert_eq!(Error::from(diagnostic), solve(&problem, &settings).unwrap_err());
    }
}
