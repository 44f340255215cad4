//! Runs that end once they are good enough, and what a run that is cut short still says.

use crate::support::*;

#[test]
fn a_target_ends_every_long_method_at_the_same_labels_on_any_number_of_threads() {
    let here = Scratch::new();
    here.ok("gen regular -n 600 --degree 12 -o g.txt");
    // The first few would not end by themselves for hours.
    for (flags, target) in [
        ("--method enumerate --rank 4 --polish none", 2900),
        ("--method sample --samples 100000000000 --polish none", 2850),
        ("--method sample --samples 100000000000 --polish none --device gpu", 2850),
        ("--method random --samples 100000000000 --polish none", 2480),
        ("--method sdp --polish none", 2700),
        ("--method anneal", 3150),
        ("--method tabu", 3150),
        ("", 3150),
    ] {
        let [one, three] = [1, 3]
            .map(|threads| here.json(&format!("run g.txt {flags} --target {target} --threads {threads}")));
        assert!(number(&one["score"]) >= f64::from(target) && one["optimal"] == false, "{flags}: {one}");
        assert_eq!(one["labels"], three["labels"], "{flags}");
    }
    for flags in ["--polish anneal", "--method anneal", "--method genetic --polish none"] {
        let ran = here.ok(&format!("run g.txt {flags} --time-limit 100000 --target 2700"));
        assert!(!ran.stdout.contains("try "), "{}", ran.stdout);
    }
}

#[test]
fn a_target_is_a_ceiling_when_minimising_and_one_out_of_reach_changes_nothing() {
    let here = Scratch::new();
    let line = "run g.txt --as ising --method anneal";
    let plain = here.write("g.txt", weighted_ring(400)).json(&format!("{line} --memory-limit 1e-9"));
    let lowest = number(&plain["score"]);
    let early =
        here.json(&format!("{line} --memory-limit 1e-9 --time-limit 100000 --target {}", 0.9 * lowest));
    assert!(lowest < 0.0 && number(&early["score"]) <= 0.9 * lowest);
    let never = here.json(&format!("{line} --memory-limit 1e-9 --target {}", 2.0 * lowest));
    assert_eq!((&never["labels"], &never["lower_bound"]), (&plain["labels"], &plain["lower_bound"]));
}

#[test]
fn a_gap_ends_annealing_that_would_use_its_whole_limit() {
    let here = Scratch::new();
    here.ok("gen regular -n 300 -o g.txt");
    for flags in ["--polish anneal", "--method tabu", "--polish anneal --sdp-bound"] {
        let found = here.json(&format!("run g.txt -k 2 {flags} --time-limit 100000 --gap 0.08"));
        assert!(number(&found["gap"]) <= 0.08 && found["bound_by"] != "terms", "{flags}: {found}");
    }
}

#[test]
fn a_gap_ends_a_baseline_that_would_not_end_by_itself() {
    let here = Scratch::new();
    here.ok("gen regular -n 600 --degree 12 -o g.txt");
    for flags in ["genetic --time-limit 100000", "random --samples 100000000000"] {
        let found = here.json(&format!("run g.txt -k 2 --polish none --gap 0.35 --method {flags}"));
        assert!(number(&found["gap"]) <= 0.35 && found["bound_by"] != "terms", "{flags}: {found}");
    }
}

#[test]
fn bound_prunes_by_a_gap_and_its_checkpoint_does_not_pass_for_a_proof() {
    let here = Scratch::new();
    here.ok("gen channel -n 300 --rank 3 -o v.npy");
    let line = "run v.npy -k 4 --method bound";
    let proven = here.json(line);
    for flags in ["", "--device gpu", "--checkpoint c"] {
        let loose = here.json(&format!("{line} --gap 0.1 {flags}"));
        assert!(number(&loose["gap"]) <= 0.1 && number(&loose["upper_bound"]) > number(&proven["score"]));
        assert!(loose["status"] == "heuristic" && loose["bound_by"] == "low-rank", "{loose}");
        assert!(!flags.is_empty() || 2.0 * number(&loose["candidates"]) < number(&proven["candidates"]));
    }
    assert!(
        here.ok(&format!("{line} --gap 0.1 --checkpoint c")).stderr.contains("100.0% of the search done")
    );
    let ran = here.ok(&format!("{line} --checkpoint c --json"));
    assert!(ran.stderr.contains("proven again") && ran.json()["optimal"] == true, "{}", ran.stderr);
    approx::assert_relative_eq!(number(&ran.json()["score"]), number(&proven["score"]), max_relative = 1e-12);
    for flags in ["--gap 0.1", ""] {
        let ran = here.ok(&format!("{line} {flags} --checkpoint c --json"));
        assert!(ran.stderr.contains("100.0% of the search done") && ran.json()["optimal"] == true, "{flags}");
    }
}

#[test]
fn a_goal_that_makes_no_sense_is_refused() {
    let here = Scratch::new();
    for (flags, part) in [
        ("--gap 5", "0.05 for 5%"),
        ("--gap -0.1", "--gap"),
        ("--gap nan", "--gap"),
        ("--target inf", "--target"),
    ] {
        here.refused(&format!("run {flags}"), &[part]);
    }
}

#[test]
fn a_cheap_bound_within_the_gap_spares_a_search_of_years() {
    let here = Scratch::new();
    here.ok("gen channel -n 2000 --rank 8 -o v.npy");
    for flags in ["--method bound", "--method bound --checkpoint c", "--method sample --samples 100000000000"]
    {
        let found = here.json(&format!("run v.npy -k 8 --gap 0.25 {flags}"));
        assert!(number(&found["gap"]) <= 0.25 && found["status"] == "partial", "{flags}: {}", found["gap"]);
    }
}
