//! The brute-force tester: every score, bound and status that the solver claims, on seeded cases full of ties.
//!
//! `LRQO_CASES=FIRST..END` chooses the cases, and `LRQO_METHOD=NAME` gives all the small ones that method. It uses
//! the public interface alone, but for the hidden setting that makes `branch` split and cut at these sizes.

mod brute_force;
mod case;
mod check;
mod constants;
mod draw;
mod lost_terms;
mod shrink;
mod states;

use std::collections::BTreeMap;
use std::ops::Range;

use lrqo::{BoundBy, Method, Status};

use case::Case;
use check::{check, listen_to_warnings};
use draw::{draw, draw_larger, draw_larger_for_branch};
use shrink::shrink;

const QUICK_SLICE: Range<u64> = 0..8000;
const QUICK_SLICE_OF_LARGER: Range<u64> = 0..300;
const MOST_FAILURES: usize = 10;

fn chosen_cases(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("LRQO_CASES") else { return usual };
    let (first, end) = text.split_once("..").expect("LRQO_CASES is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn every_claim_holds_against_brute_force() {
    let (cases, mut tally) = (chosen_cases(QUICK_SLICE), BTreeMap::<_, u64>::new());
    let (mut bounds, mut failures) = (BTreeMap::<_, u64>::new(), 0);
    let only_method = std::env::var("LRQO_METHOD").ok().map(|name| name.parse().unwrap());
    listen_to_warnings();
    for number in cases.clone() {
        let case = draw(number, only_method);
        match check(&case) {
            Ok(solution) => {
                let outcome =
                    solution.as_ref().map_or("refused".into(), |solution| solution.status.to_string());
                *tally.entry((case.method.to_string(), outcome)).or_default() += 1;
                if let Some(bound_by) = solution.and_then(|solution| solution.bound_by) {
                    *bounds.entry(bound_by.to_string()).or_default() += 1;
                }
            }
            Err(fault) => {
                let small = shrink(case, |case| check(case).is_err());
                let small_fault = check(&small).err().unwrap_or(fault);
                println!(
                    "LRQO_CASES={number}..{} fails. It shrinks to\n{small:?}\n{small_fault}\n",
                    number + 1
                );
                failures += 1;
                assert!(failures < MOST_FAILURES, "too many cases fail to go on");
            }
        }
    }
    tally.iter().for_each(|((method, outcome), count)| println!("{method:<10} {outcome:<10} {count}"));
    println!("Bounds reported: {bounds:?}");
    assert_eq!(failures, 0);

    // A tester whose cases are refused, or prove nothing, would pass and mean nothing.
    if cases.end - cases.start >= QUICK_SLICE.end && only_method.is_none() {
        let share = |outcome: &str| {
            let count: u64 = tally.iter().filter(|(key, _)| key.1 == outcome).map(|(_, count)| count).sum();
            count as f64 / (cases.end - cases.start) as f64
        };
        assert!(share("refused") < 0.1 && share(&Status::Optimal.to_string()) > 0.5);
        for method in Method::NAMES {
            assert!(tally.keys().any(|key| key.0 == *method && key.1 != "refused"), "{method} never ran");
        }
        for name in BoundBy::NAMES {
            assert!(bounds.contains_key(*name), "the {name} bound was never the least");
        }
    }
}

/// Checks the chosen cases. If they are enough to judge by, it returns the share whose outcome holds a given text.
fn check_larger(draw: fn(u64) -> Case) -> Option<impl Fn(&str) -> f64> {
    let (cases, mut tally) = (chosen_cases(QUICK_SLICE_OF_LARGER), BTreeMap::<_, u64>::new());
    listen_to_warnings();
    for number in cases.clone() {
        let checked = check(&draw(number));
        let solution =
            checked.unwrap_or_else(|fault| panic!("LRQO_CASES={number}..{} fails: {fault}", number + 1));
        let outcome = solution.map_or("refused".into(), |solution| {
            format!("{} by {}", solution.status, solution.bound_by.unwrap())
        });
        *tally.entry(outcome).or_default() += 1;
    }
    println!("{tally:#?}");

    (cases.end - cases.start >= QUICK_SLICE_OF_LARGER.end).then_some(move |part: &str| {
        let count: u64 =
            tally.iter().filter(|(outcome, _)| outcome.contains(part)).map(|(_, count)| count).sum();
        count as f64 / (cases.end - cases.start) as f64
    })
}

/// Elimination settles nearly every small case at once. These go through the bounds, annealing, and the bounds again.
#[test]
fn every_claim_holds_against_a_proof_on_larger_problems() {
    if let Some(share) = check_larger(draw_larger) {
        assert!(share("refused") < 0.05 && share("optimal") > 0.05 && share("optimal") < 0.5);
        for name in ["cycles", "certificate", "shifted-truncation", "sdp"] {
            assert!(share(name) > 0.0, "the {name} bound was never the least");
        }
    }
}

#[test]
fn branch_agrees_with_the_other_proofs_at_middle_sizes() {
    if let Some(share) = check_larger(draw_larger_for_branch) {
        assert!(share("refused") == 0.0 && share("optimal by branch") > 0.5);
    }
}

#[test]
fn a_failure_shrinks_to_a_small_case() {
    let has_negative_entry = |case: &Case| case.rows.iter().flatten().any(|entry| entry.re < 0.0);
    for case in (0..50).map(|number| draw(number, None)).filter(has_negative_entry) {
        let small = shrink(case, has_negative_entry);
        assert!(
            small.n() <= 2 && small.k == 2 && small.scale == 1.0 && has_negative_entry(&small),
            "{small:?}"
        );
    }
}
