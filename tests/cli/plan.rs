//! The plan of a run: what `inspect` prints of it, how it divides a time limit, and the advice that comes from it.

use serde_json::Value;

use crate::support::*;

fn plan(here: &Scratch, line: &str) -> Vec<Value> {
    here.json(&format!("inspect {line}"))["plan"].as_array().unwrap().clone()
}

fn names(plan: &[Value]) -> Vec<&str> {
    plan.iter().map(|step| step["step"].as_str().unwrap()).collect()
}

fn seconds_of(plan: &[Value], name: &str) -> f64 {
    number(&plan.iter().find(|step| step["step"] == name).unwrap()["most_seconds"])
}

#[test]
fn a_run_takes_the_very_steps_that_inspect_prints() {
    let here = Scratch::new();
    here.ok("gen regular -n 300 --degree 12 -o g.txt");
    here.ok("gen planted -n 200 --noise 100 -o q.npy");
    here.write("start.txt", "0\n".repeat(300));
    let plain = ["factor", "arcs", "presolve", "eliminate", "greedy", "bounds", "branch", "anneal", "bounds"];
    assert_eq!(names(&plan(&here, "g.txt")), plain);
    for line in [
        "g.txt",
        "g.txt --method tabu --keep 2",
        "g.txt --method sample --polish none --sdp-bound",
        "g.txt --start start.txt",
        "g.txt --shard 1/2 --polish anneal",
        "q.npy",
    ] {
        let printed = here.ok(&format!("inspect {line}")).stdout;
        let printed: Vec<&str> =
            printed.lines().skip_while(|line| !line.starts_with("The plan")).skip(1).collect();
        let log = here.ok(&format!("run {line} -v")).stderr;
        let taken: Vec<&str> = log.lines().filter_map(|line| Some(line.split_once("step ")?.1)).collect();
        assert!(printed.len() >= 3 && taken == printed, "{line}: {taken:#?} against {printed:#?}");
    }
}

#[test]
fn a_plan_that_a_run_refuses_says_so() {
    let here = Scratch::new();
    here.ok("gen regular -n 30 -o g.txt");
    assert_eq!(names(&plan(&here, "g.txt --method sdp --shard 0/2")), ["error"]);
    here.refused("run g.txt --method sdp --shard 0/2", &["--shard"]);
}

#[test]
fn a_proof_or_a_stored_search_gets_most_of_a_limit_whatever_the_polish() {
    let here = Scratch::new();
    here.ok("gen channel -n 300 --rank 3 -o v.npy");
    here.ok("gen regular -n 300 --degree 12 -o g.txt");
    for (line, search) in [
        ("v.npy --as factor", "bound"),
        ("v.npy --as factor --method bound --polish auto", "bound"),
        ("v.npy --as factor --method bound --polish tabu", "bound"),
        ("v.npy --as factor --polish anneal", "bound"),
        ("g.txt --method eliminate --polish auto", "eliminate"),
        ("g.txt --method enumerate --shard 0/2 --polish auto", "enumerate"),
    ] {
        assert!(seconds_of(&plan(&here, &format!("{line} --time-limit 100")), search) > 75.0, "{line}");
    }
    assert!(
        seconds_of(&plan(&here, "g.txt --method sample --polish auto --time-limit 100"), "sample") < 20.0
    );
}

/// The flags of the summary's advice, if it has any.
fn advice(here: &Scratch, line: &str) -> Option<String> {
    let summary = here.ok(&format!("run {line}")).stdout;
    let advice = summary.lines().find_map(|line| line.strip_prefix("try      "))?;
    Some(advice.split_once(", ").unwrap().0.into())
}

#[test]
fn following_the_advice_never_leads_back() {
    let here = Scratch::new();
    // Independent runs soon agree on this graph, and no bound proves it in too little memory for `branch`.
    here.ok("gen regular -n 70 --degree 20 -o g.txt");
    for first in ["", "--polish none", "--sdp-bound", "--time-limit 10 --polish greedy"] {
        let mut followed = vec![first.to_string()];
        while let Some(flags) =
            advice(&here, &format!("g.txt -k 2 --memory-limit 1e-4 {}", followed.last().unwrap()))
        {
            assert!(!followed.contains(&flags) && followed.len() < 6, "{followed:?} leads to {flags}");
            followed.push(flags);
        }
        let last = followed.last().unwrap();
        assert!(last.contains("--sdp-bound") && last.contains("--time-limit"), "{followed:?}");
    }
}

#[test]
fn an_sdp_bound_that_cannot_be_had_is_warned_of_and_never_advised() {
    let here = Scratch::new();
    here.ok("gen regular -n 5002 -o large.txt");
    here.ok("gen regular -n 4000 -o g.txt");
    for (line, cause) in [("large.txt", "n = 5000"), ("g.txt --time-limit 0.2", "--time-limit")] {
        let warnings = here.ok(&format!("run {line} -k 2 --polish greedy --sdp-bound -q")).stderr;
        assert!(warnings.contains("--sdp-bound is left out") && warnings.contains(cause), "{warnings}");
        assert_eq!(names(&plan(&here, &format!("{line} --sdp-bound")))[0], "warning");
    }
    assert!(!advice(&here, "large.txt -k 2 --sdp-bound").unwrap().contains("--sdp-bound"));
}
