//! The command with no flag but `-k`, and what it tells a newcomer.

use crate::support::*;

fn with_a_hard_graph() -> Scratch {
    let here = Scratch::new();
    here.ok("gen regular -n 300 --degree 12 -o g.txt");
    here
}

#[test]
fn the_polish_is_greedy_only_after_a_method_a_shard_or_a_checkpoint() {
    let here = with_a_hard_graph();
    let plain = here.json("run g.txt");
    assert!(plain["method"] == "arcs" && plain["polish"] == "anneal" && plain["status"] == "exhaustive");
    assert_eq!(here.json("run g.txt --polish auto --threads 3")["labels"], plain["labels"]);
    assert_eq!(here.json("run g.txt --method auto --threads 1")["labels"], plain["labels"]);
    assert_eq!(here.json("run g.txt --method arcs --polish auto")["labels"], plain["labels"]);
    for flags in ["--polish greedy", "--method arcs", "--shard 0/1", "--checkpoint c.json"] {
        let result = here.json(&format!("run g.txt {flags}"));
        assert!(result["polish"] == "greedy" && result["search_score"] == plain["search_score"], "{flags}");
        assert!(number(&result["score"]) < 0.99 * number(&plain["score"]), "{flags}");
    }
}

#[test]
fn a_sweep_keeps_the_greedy_polish_unless_it_asks_for_another() {
    let here = with_a_hard_graph();
    here.write("plan.toml", "instances = ['g.txt']\n[[sweep]]\n[[sweep]]\npolishes = ['greedy', 'auto']");
    here.ok("bench plan.toml -o .");
    let polish =
        |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["result"]["polish"].clone();
    assert_eq!(here.read("results.jsonl").lines().map(polish).collect::<Vec<_>>(), ["greedy", "anneal"]);
}

#[test]
fn the_summary_gives_the_direction_the_claim_and_one_thing_to_try() {
    let here = with_a_hard_graph();
    here.ok("gen sync -n 250 -k 2 --noise 50 -o q.npy");
    for (line, direction, bound, advice) in [
        ("g.txt", "maximised", "upper_bound", "--time-limit"),
        ("g.txt --polish none", "maximised", "upper_bound", "--polish auto"),
        ("q.npy -k 2 --minimize", "minimised", "lower_bound", "--time-limit"),
        ("g.txt --shard 0/2", "maximised", "upper_bound", "lrqo-gpu merge"),
    ] {
        let summary = here.ok(&format!("run {line} -o r.json")).stdout;
        let result: serde_json::Value = serde_json::from_str(&here.read("r.json")).unwrap();
        let side = if bound == "upper_bound" { "at most" } else { "every answer scores at least" };
        let claim = format!("not proven: {side} {} ", result[bound]);
        for part in
            [&format!("score    {} ", result["score"]), direction, &claim, &format!("try      {advice}")]
        {
            assert!(summary.contains(part), "no {part:?} in {summary}");
        }
        assert!(!summary.contains("exhaustive") && !summary.contains("optimal"), "{summary}");
    }
    let proven = here.ok("run").stdout;
    assert!(proven.contains("proven optimal") && !proven.contains("try "), "{proven}");
}

/// Each would hang the tests if it used its time.
#[test]
fn a_time_limit_ends_at_any_kind_of_proof() {
    let here = Scratch::new();
    for (recipe, flags, bound_by) in [
        ("regular -n 300", "-k 4", "terms"),
        ("torus -n 63", "-k 2", "elimination"),
        ("channel -n 200", "-k 4", "low-rank"),
        ("sync -n 300 -k 4 --noise 2.3", "-k 4", "certificate"),
        ("sync -n 300 -k 4 --noise 1", "-k 4", "shifted-truncation"),
    ] {
        here.ok(&format!("gen {recipe} -o input"));
        let result = here.json(&format!("run input {flags} --time-limit 1e9"));
        assert!(
            result["status"] == "optimal" && result["bound_by"] == bound_by,
            "{recipe}: {}",
            result["bound_by"]
        );
    }
}

#[test]
fn a_time_limit_ends_once_independent_runs_agree() {
    let here = Scratch::new();
    here.ok("gen regular -n 70 --degree 30 -o g.txt");
    // With more memory, `branch` would prove it.
    let ran = here.ok("run g.txt -k 2 --time-limit 25 --memory-limit 1e-4 -v");
    assert!(ran.stderr.contains("keep reaching the same score"), "{}", ran.stderr);
    assert!(ran.stderr.contains("note: polish at ") && ran.stderr.contains(", bound "), "{}", ran.stderr);
    assert!(ran.stdout.contains("not proven"), "{}", ran.stdout);
}

#[test]
fn few_labellings_are_proven_without_a_long_search() {
    let here = Scratch::new();
    for (recipe, flags) in
        [("channel -n 14 --rank 8", "-k 4"), ("sync -n 4 -k 400 --noise 9", "-k 400 --rank 3")]
    {
        here.ok(&format!("gen {recipe} -o input"));
        let result = here.json(&format!("run input {flags}"));
        assert!(result["status"] == "optimal" && number(&result["candidates"]) < 1e7, "{recipe}: {result}");
    }
}

#[test]
fn a_named_gpu_does_the_search_of_a_plain_run() {
    let here = Scratch::new();
    here.ok("gen regular -n 3000 -o g.txt");
    assert!(here.json("run g.txt --device gpu")["device"].as_str().unwrap().starts_with("gpu"));
}

#[test]
fn a_large_graph_that_the_reductions_solve_gets_no_factor_unless_one_is_asked_for() {
    let here = Scratch::new();
    here.ok("gen regular -n 4000 --degree 4 -o g.txt");
    for (flags, method) in [("-k 5", "eliminate"), ("-k 5 --rank 2", "arcs"), ("-k 4", "arcs")] {
        let result = here.json(&format!("run g.txt {flags}"));
        assert!(
            result["method"] == method && result["score"] == 8000 && result["status"] == "optimal",
            "{flags}"
        );
        assert_eq!(here.json(&format!("inspect g.txt {flags}"))["auto"], method, "{flags}");
    }
}

#[test]
fn a_k_that_was_not_chosen_is_noted_and_for_a_channel_warned_of() {
    let here = Scratch::new();
    here.ok("gen regular -n 20 -o g.txt");
    here.write("H.npy", npy("<f8", "2, 1, 3", &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
    here.write("h.npy", npy("<f8", "1, 3", &[1.0, 2.0, 3.0]));
    for (line, said) in [
        ("g.txt", Some("note: K = 3")),
        ("h.npy --as channel", Some("warning: K = 3")),
        ("H.npy --as channel --axes brn", Some("warning: K = 3")),
        ("g.txt -k 3", None),
        ("h.npy --as channel -k 3", None),
        ("$FIXTURES/sample.qubo", None),
    ] {
        let log = here.ok(&format!("run {line}")).stderr;
        assert!(said.map_or(!log.contains("default"), |said| log.contains(said)), "{line}: {log}");
    }
}
