//! `--method branch`, and the proofs that it gives the plain command. The brute-force tester has the small cases.

use serde_json::Value;

use crate::support::*;

/// `g.txt` is G(n, ½), which is too wide to eliminate.
pub fn with_a_dense_graph(n: usize) -> Scratch {
    let here = Scratch::new();
    here.ok(&format!("gen erdos-renyi -n {n} -p 0.5 -o g.txt"));
    here
}

pub const BRANCH: &str = "run g.txt -k 2 --method branch";

fn annealed_score(here: &Scratch) -> f64 {
    number(&here.json("run g.txt -k 2 --method anneal")["score"])
}

#[track_caller]
pub fn assert_proven(result: &Value, optimum: f64) {
    assert!(result["optimal"] == true && result["bound_by"] == "branch", "{result}");
    assert_eq!([number(&result["score"]), number(&result["upper_bound"])], [optimum; 2]);
}

#[test]
fn a_graph_of_60_vertices_is_proven_by_name_and_by_the_plain_command() {
    let here = with_a_dense_graph(60);
    let (named, best) = (here.json(BRANCH), annealed_score(&here));
    assert_eq!(named["method"], "branch");
    assert_proven(&named, best);
    assert_proven(&here.json("run g.txt -k 2"), best);
    assert_proven(&here.json("run g.txt -k 2 --time-limit 1e9"), best);
}

#[test]
fn the_labels_and_the_nodes_do_not_depend_on_the_threads() {
    let here = with_a_dense_graph(80);
    here.ok("gen regular -n 36 --degree 10 -o sparse.txt");
    here.ok("gen channel -n 40 --rank 12 -o v.npy");
    for input in ["g.txt -k 2", "sparse.txt -k 3 --keep 5", "v.npy -k 4"] {
        let [one, two] =
            [1, 2].map(|threads| here.json(&format!("run {input} --method branch --threads {threads}")));
        assert_eq!(one["optimal"], true, "{input}");
        for field in ["labels", "alternatives", "candidates", "upper_bound"] {
            assert_eq!(one[field], two[field], "{input}: {field}");
        }
    }
}

#[test]
fn the_best_answers_are_those_that_elimination_ranks() {
    let here = Scratch::new();
    here.write("g.txt", weighted_ring(40));
    let scores = |result: &Value| {
        assert_eq!(result["alternatives_proven"], true, "{result}");
        result["alternatives"]
            .as_array()
            .unwrap()
            .iter()
            .map(|each| number(&each["score"]))
            .collect::<Vec<_>>()
    };
    let [branched, eliminated] = ["branch", "eliminate"]
        .map(|method| scores(&here.json(&format!("run g.txt -k 2 --keep 30 --method {method}"))));
    assert_eq!((branched.len(), &branched), (30, &eliminated));

    let dense = with_a_dense_graph(60);
    let plain = scores(&dense.json("run g.txt -k 2 --keep 10"));
    assert_eq!((plain.len(), &plain), (10, &scores(&dense.json(&format!("{BRANCH} --keep 10")))));
}

#[test]
fn a_graph_that_is_out_of_reach_gets_a_true_bound_from_a_time_limit_or_a_gap() {
    let here = with_a_dense_graph(200);
    let (best, line) = (annealed_score(&here), format!("{BRANCH} --polish none"));
    let limited = here.json(&format!("{line} --time-limit 1"));
    assert!(limited["status"] == "partial" && number(&limited["upper_bound"]) >= best, "{limited}");
    let loose = here.json(&format!("{line} --gap 0.03"));
    assert!(number(&loose["gap"]) <= 0.03 && number(&loose["upper_bound"]) >= best, "{loose}");
    assert!(loose["optimal"] == false && loose["bound_by"] == "branch", "{loose}");
    let target = (0.99 * best).floor();
    assert!(number(&here.json(&format!("{line} --target {target}"))["score"]) >= target);
    for limit in ["", "--time-limit 1e9"] {
        assert_eq!(here.json(&format!("{line} --gap 0.03 --keep 3 {limit}"))["alternatives_proven"], false);
    }
}

#[test]
fn a_proof_that_is_a_little_too_long_for_the_run_is_advised() {
    let here = with_a_dense_graph(145);
    for flags in ["", "--method branch --time-limit 2"] {
        let summary = here.ok(&format!("run g.txt -k 2 {flags}")).stdout;
        let advice = summary.lines().find_map(|line| line.strip_prefix("try      --time-limit "));
        assert!(advice.is_some_and(|advice| advice.ends_with(", to prove the optimum")), "{summary}");
    }
}

#[test]
fn inspect_tells_a_quick_proof_from_a_hopeless_one() {
    let [quick, hopeless] = [60, 200].map(|n| {
        let found = with_a_dense_graph(n).json("inspect g.txt -k 2");
        let methods = found["methods"].as_array().unwrap();
        number(&methods.iter().find(|cost| cost["method"] == "branch").unwrap()["estimated_seconds"])
    });
    assert!(0.0 < quick && quick < 1.0 && hopeless > 1e3, "{quick} and {hopeless}");
}

#[test]
fn a_batch_has_the_scores_that_bound_proves() {
    let here = Scratch::new();
    let entries: Vec<f64> = (0..2 * 5 * 3 * 24).map(|at| f64::from(at * at).sin()).collect();
    here.write("H.npy", npy("<c16", "5, 3, 24", &entries));
    let [branched, bounded] = ["branch", "bound"].map(|method| {
        let ran = here.ok(&format!("run H.npy --as channel --axes brn -k 4 --method {method} --json"));
        ran.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>()
    });
    assert_eq!(branched.len(), 5);
    for (found, known) in branched.iter().zip(&bounded) {
        assert!(found["method"] == "branch" && found["optimal"] == true, "{found}");
        approx::assert_relative_eq!(number(&found["score"]), number(&known["score"]), max_relative = 1e-9);
    }
}

#[test]
fn what_it_cannot_take_is_refused_with_the_cause() {
    let here = with_a_dense_graph(60);
    here.ok("gen regular -n 2000 -o large.txt");
    here.refused("run large.txt -k 2 --method branch", &["up to 1500 vertices", "2000"]);
    here.refused(&format!("{BRANCH} --memory-limit 1e-5"), &["--memory-limit"]);
}

#[test]
fn a_checkpoint_hands_its_labels_to_the_next_run() {
    let here = with_a_dense_graph(200);
    let annealed = number(&here.json("run g.txt -k 2 --method anneal --checkpoint c")["score"]);
    let resumed = here.json(&format!("{BRANCH} --checkpoint c --time-limit 0"));
    assert!(number(&resumed["score"]) >= annealed && resumed["status"] == "partial", "{resumed}");

    let small = with_a_dense_graph(60);
    let best = annealed_score(&small);
    for _ in 0..2 {
        assert_proven(&small.json(&format!("{BRANCH} --checkpoint c")), best);
    }
}

#[cfg(unix)]
#[test]
fn a_long_proof_reports_its_progress_and_an_interrupt_keeps_its_bound() {
    let here = with_a_dense_graph(200);
    let child = here.start_until(&format!("{BRANCH} --json"), "note: search at ");
    signal(&child, "INT");
    let ran = finish(child);
    let result = ran.json();
    assert!(
        ran.code == Some(130) && result["status"] == "partial" && result["bound_by"] == "branch",
        "{result}"
    );
    assert!(number(&result["upper_bound"]) >= annealed_score(&here));
}

#[test]
fn a_small_dense_graph_is_proven_before_a_long_elimination_or_any_bound() {
    for n in [40, 60] {
        let result = with_a_dense_graph(n).json("run g.txt -k 2");
        assert!(result["bound_by"] == "branch" && result["seconds"]["bound"] == 0.0, "{result}");
    }
}

#[test]
fn cuts_that_hardly_shrink_the_first_tree_are_not_kept() {
    // On this graph they seem to save a fifth, and would lead to over 10⁹ nodes.
    let here = Scratch::new();
    here.ok("gen erdos-renyi -n 120 -p 0.5 --seed 2 -o g.txt");
    let result = here.json(BRANCH);
    assert_proven(&result, annealed_score(&here));
    assert!(number(&result["candidates"]) < 4e8, "{}", result["candidates"]);
}

#[test]
fn a_time_limit_does_not_cut_the_first_head_start_short() {
    let here = with_a_dense_graph(80);
    let log = here.ok(&format!("{BRANCH} --threads 1 --time-limit 1000 -v")).stderr;
    let before_the_root = log.lines().take_while(|line| !line.contains("the branch bound"));
    let scores = before_the_root.filter_map(|line| line.strip_prefix("info: score ")?.split(' ').next());
    let start: f64 = scores.last().unwrap().parse().unwrap();
    assert!(start >= 0.99 * annealed_score(&here), "{log}");
}

#[test]
fn a_small_dense_graph_is_ranked_by_branch_and_not_by_a_long_elimination() {
    let log = with_a_dense_graph(30).ok("run g.txt -k 3 --keep 3 -v").stderr;
    assert!(log.contains("branch has ranked the best 3"), "{log}");
}

/// A torus with weights of very uneven size and either sign.
fn spin_glass(side: usize) -> String {
    let n = side * side;
    let edges = (0..n).flat_map(|i| [(i, i / side * side + (i + 1) % side), (i, (i + side) % n)]);
    let line = |(nth, (i, j))| format!("{} {} {}\n", i + 1, j + 1, ((nth * nth) as f64).sin().powi(3));
    format!("{n} {}\n{}", 2 * n, edges.enumerate().map(line).collect::<String>())
}

#[test]
fn a_spin_glass_with_very_many_colourings_of_its_best_clusters_is_proven() {
    let here = Scratch::new();
    here.write("g.txt", spin_glass(12));
    let annealed = number(&here.json("run g.txt -k 4 --method anneal")["score"]);
    for flags in ["--method branch", "--time-limit 100"] {
        let result = here.json(&format!("run g.txt -k 4 {flags}"));
        assert!(result["optimal"] == true && result["bound_by"] == "branch", "{result}");
        assert!(number(&result["score"]) >= annealed - 1e-9, "{result}");
    }
}

#[test]
fn a_proof_that_cannot_fit_in_the_limit_still_gets_better_labels_first() {
    let here = with_a_dense_graph(300);
    let result = here.json(&format!("{BRANCH} --polish none --time-limit 4"));
    assert!(number(&result["score"]) >= 0.9995 * annealed_score(&here), "{}", result["score"]);
}
