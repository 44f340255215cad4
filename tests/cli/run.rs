//! `run`, `eval` and `devices`.

use std::fs::File;

use crate::support::*;

#[test]
fn the_example_runs_without_a_driver_and_says_what_it_is() {
    let ran = without_drivers(Scratch::new().command("run --rank 2 --device auto --json"));
    assert!(ran.stderr.contains("built-in example"), "{}", ran.stderr);
    let result = ran.json();
    assert_eq!(
        (&result["n"], &result["edges"], &result["device"]),
        (&200.into(), &500.into(), &"cpu".into())
    );
    assert_eq!((&result["score"], &result["status"]), (&500.into(), &"optimal".into()));
}

#[test]
fn the_log_gives_each_better_score_once_and_ends_on_the_result() {
    let here = Scratch::new();
    here.ok("gen regular -n 300 -o g.txt");
    let ran = here.ok("run g.txt -k 2 --method anneal -v --json");
    let logged =
        ran.stderr.lines().filter_map(|line| line.strip_prefix("info: score ")?.split_once(" after "));
    let scores: Vec<f64> = logged.map(|(score, _)| score.parse().unwrap()).collect();
    assert!(scores.len() > 2 && scores.is_sorted_by(|a, b| a < b), "{scores:?}");
    assert_eq!(scores.last(), Some(&number(&ran.json()["score"])));
}

#[test]
fn a_result_has_every_documented_field_and_eval_confirms_it() {
    let here = Scratch::new();
    here.write("g.txt", weighted_ring(40));
    for device in ["cpu", "gpu"] {
        here.ok(&format!("run g.txt --method enumerate --device {device} --polish none --seed 7 -o r.json"));
        let result: serde_json::Value = serde_json::from_str(&here.read("r.json")).unwrap();
        let expected = serde_json::json!({
            "format_version": 1, "n": 40, "edges": 160, "k": 3, "rank": 2, "seed": 7,
            "objective": "cut", "method": "enumerate", "status": "exhaustive",
        });
        expected
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| assert_eq!(&result[key], value, "{key}"));
        assert!(result["device"].as_str().unwrap().starts_with(device));
        assert!(result["search_score"].as_i64().unwrap() <= result["score"].as_i64().unwrap());
        assert!(
            number(&result["score"]) < number(&result["upper_bound"]) && number(&result["candidates"]) > 1e4
        );
        assert!(
            ["read", "factor", "search", "polish", "total"]
                .iter()
                .all(|key| result["seconds"][key].is_number())
        );
        assert!(here.ok("eval g.txt r.json").stdout.contains("as recorded"));

        let mut forged = result.clone();
        forged["score"] = (number(&result["score"]) + 1.0).into();
        let ran = here.write("forged.json", forged.to_string()).run("eval g.txt forged.json");
        assert!(ran.code == Some(1) && ran.stderr.contains("records"), "{}", ran.stderr);
    }
}

#[test]
fn eval_scores_a_plain_list_of_labels() {
    let here = Scratch::new();
    here.write("g.txt", "3 3\n1 2 1.5\n2 3 -4\n1 3 10\n").write("labels.txt", "0\n1\n1\n");
    assert_eq!(here.ok("eval g.txt labels.txt").stdout, "score 11.5\n");
    here.write("labels.txt", "0 1").refused("eval g.txt labels.txt", &["2 labels", "n = 3"]);
    here.write("labels.txt", "0 1 2").refused("eval g.txt labels.txt -k 2", &["label 2", "K = 2"]);
}

#[test]
fn matrices_and_factors_come_from_npy_and_standard_input() {
    let here = Scratch::new();
    // V = (1, i, −1): turning each entry onto the real axis gives |V†z|² = 9.
    here.write("v.npy", npy("<c16", "3, 1", &[1., 0., 0., 1., -1., 0.]));
    let q = [1., 0., 0., -1., -1., 0., 0., 1., 1., 0., 0., -1., -1., 0., 0., 1., 1., 0.];
    here.write("q.npy", npy("<c16", "3, 3", &q));
    for input in ["v.npy", "q.npy", "q.npy --factor v.npy"] {
        let result = here.json(&format!("run {input} -k 4 --method enumerate --polish none"));
        assert_eq!((number(&result["score"]), &result["status"]), (9.0, &"optimal".into()), "{input}");
    }
    let piped =
        here.command("run - -k 4 --json").stdin(File::open(here.path("v.npy")).unwrap()).spawn().unwrap();
    assert_eq!(finish(piped).json()["score"], 9);
    let least = here.json("run v.npy -k 3 --minimize");
    assert!(
        number(&least["lower_bound"]) <= number(&least["score"]) && number(&least["score"]) < 3.0,
        "3 is the mean"
    );
}

#[test]
fn factors_full_of_ties_get_their_true_optimum_on_both_devices() {
    for (file, optimum) in
        [("integer.npy -k 4", 45.0), ("psk.npy -k 3", 20.0), ("tenths.npy -k 8", 0.884558441227)]
    {
        for device in ["cpu", "gpu"] {
            let result =
                Scratch::new().json(&format!("run $FIXTURES/ties_{file} --device {device} --polish none"));
            approx::assert_relative_eq!(number(&result["score"]), optimum, max_relative = 1e-11);
            assert_eq!(result["status"], "optimal");
        }
    }
}

#[test]
fn a_long_search_says_so_and_keeps_its_best_when_stopped() {
    let here = Scratch::new();
    here.write("g.txt", weighted_ring(300));
    let long = "run g.txt --method enumerate --rank 4 --device cpu";
    let limited = here.json(&format!("{long} --time-limit 0.3"));
    assert_eq!(limited["status"], "partial");

    let child = here.start_until(&format!("{long} -o r.json"), "would take about");
    signal(&child, "INT");
    assert_eq!(finish(child).code, Some(130));
    assert!(here.read("r.json").contains("partial"));
    here.ok("eval g.txt r.json");
}

#[test]
fn devices_lists_the_cpu_and_an_adapter() {
    let listed = Scratch::new().ok("devices").stdout;
    assert!(listed.starts_with("cpu") && listed.contains("gpu:0"), "{listed}");
}

#[test]
fn logs_go_to_standard_error_and_a_closed_pipe_is_no_error() {
    let here = Scratch::new();
    here.write("g.txt", weighted_ring(20));
    let ran = here.ok("run g.txt --method enumerate -v --json");
    assert!(ran.stderr.contains("index sets") && ran.json()["n"] == 20);
    let mut child = here.command("run g.txt --json").spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(finish(child).code, Some(0));
}
