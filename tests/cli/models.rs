//! Models: their direction, their offset, and their other answers.

use crate::support::*;

const SPINS: &str = "# vartype=SPIN\n0 0 1\n0 1 6\n1 1 -2\n";
const WITH_OFFSET: &str = "# ObjectiveOffset 9\n3 6\n1 1 -5\n1 2 2\n1 3 3\n2 2 -8\n2 3 6\n3 3 -9\n";

#[test]
fn a_file_sets_the_direction_and_the_flags_overrule_it() {
    let here = Scratch::new();
    here.write("spins", SPINS).write("most.lp", "Maximize\n 3 a - b + 1\nBinary\n a b\nEnd\n");
    for (line, score, direction) in [
        ("spins", "-9", "minimised"),
        ("spins --maximize", "7", "maximised"),
        ("most.lp", "4", "maximised"),
        ("most.lp --minimize", "0", "minimised"),
    ] {
        let summary = here.ok(&format!("run {line} -o r.json")).stdout;
        assert!(summary.contains(&format!("score    {score} (")) && summary.contains(direction), "{summary}");
        assert_eq!(here.json(&format!("eval {} r.json", line.split(' ').next().unwrap()))["confirmed"], true);
    }
    here.refused("run spins -k 3", &["Ising model has K = 2"]);
    here.write("plan.toml", "instances = ['spins']\n[[sweep]]\n[[sweep]]\nmaximize = true")
        .ok("bench plan.toml -o .");
    let score =
        |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["result"]["score"].clone();
    assert_eq!(here.read("results.jsonl").lines().map(score).collect::<Vec<_>>(), [-9, 7]);
}

#[test]
fn the_score_the_bound_and_the_alternatives_include_the_offset() {
    let here = Scratch::new();
    here.write("m.qs", WITH_OFFSET).ok("run m.qs --keep 3 -o r.json");
    let mut result: serde_json::Value = serde_json::from_str(&here.read("r.json")).unwrap();
    assert!(
        result["score"] == 0
            && result["lower_bound"] == 0
            && result["offset"] == 9
            && result["status"] == "optimal"
    );
    assert_eq!([0, 1, 2].map(|nth| number(&result["alternatives"][nth]["score"])), [0.0, 0.0, 1.0]);
    assert_eq!(result["alternatives_proven"], true);
    here.ok("eval m.qs r.json");
    result["alternatives"][2]["score"] = 0.into();
    assert_eq!(here.write("r.json", result.to_string()).run("eval m.qs r.json").code, Some(1));
    here.refused("run m.qs --keep 0", &["--keep"]);
}

/// The first release left out an offset, took a model for a graph, merged two sides, and cut names at their commas.
#[test]
fn results_of_the_first_release_pass_eval_under_its_reading() {
    for (input, result, score) in [
        ("offset.qs", "offset-qubo", -9),
        ("offset.qs", "offset-graph", 11),
        ("two_mode.txt", "two_mode", 4),
        ("tuples.txt", "tuples", 12),
    ] {
        let ran = Scratch::new().ok(&format!("eval $FIXTURES/v1/{input} $FIXTURES/v1/{result}.json --json"));
        assert!(
            ran.json()["confirmed"] == true
                && number(&ran.json()["score"]) == f64::from(score)
                && ran.stderr.contains("release"),
            "{result}: {}",
            ran.stderr
        );
    }
}
