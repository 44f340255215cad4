//! A terminal that hangs up, a run that is killed, and a user who presses Ctrl-C twice.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::support::*;

/// Starts `run` from a shell that has first run `setup`, and returns once the step `step` has begun. Nothing reads
/// its standard error from then on, as when a terminal is gone.
fn start(here: &Scratch, setup: &str, line: &str, step: &str) -> Child {
    start_and_watch(here, setup, line, step, false).0
}

/// The same, with the last score that was logged. With `waits`, that is the second one within the step.
fn start_and_watch(here: &Scratch, setup: &str, line: &str, step: &str, waits: bool) -> (Child, f64) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup} exec \"$0\" run {line} -v"), env!("CARGO_BIN_EXE_lrqo-gpu")]);
    let mut child =
        shell.current_dir(here.path("")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut score, mut scores_within) = (0.0, None);
    for logged in BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap) {
        if let Some(rest) = logged.strip_prefix("info: score ") {
            score = rest.split(' ').next().unwrap().parse().unwrap();
            scores_within = scores_within.map(|count| count + 1);
        }
        scores_within = scores_within.or(logged.contains(&format!("step {step}")).then_some(0));
        if scores_within >= Some(if waits { 2 } else { 0 }) {
            return (child, score);
        }
    }
    child.wait().unwrap();
    panic!("{line} never came to {step}");
}

/// `Null` until the file is there.
fn read_json(here: &Scratch, name: &str) -> Value {
    std::fs::read(here.path(name)).map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap())
}

/// What a run that does nothing else makes of a copy of the checkpoint.
fn resumed_score(here: &Scratch, checkpoint: &str) -> f64 {
    here.write("copy", here.read(checkpoint));
    number(&here.json("run g.txt --method random --samples 1 --polish none --checkpoint copy")["score"])
}

fn with_a_hard_graph() -> Scratch {
    let here = Scratch::new();
    here.ok("gen regular -n 3000 --degree 12 -o g.txt");
    here
}

/// Flags under which a step lasts long, its name, and whether it finds labels of its own on the way.
const STAGES: [(&str, &str, bool); 9] = [
    ("--method enumerate --rank 3 --tolerance 1e-15", "factor", false),
    ("--method enumerate --rank 3", "enumerate", true),
    ("--method sample --samples 100000000000 --score low-rank", "sample", false),
    ("--method random --samples 100000000000", "random", true),
    ("--method genetic --time-limit 1000", "genetic", true),
    ("--method tabu --time-limit 1000", "tabu", true),
    ("--polish anneal --time-limit 1000", "anneal", true),
    ("--polish auto --time-limit 1000", "anneal", true),
    ("--polish greedy --sdp-bound", "sdp", false),
];

#[test]
fn a_hang_up_in_any_stage_leaves_the_best_labels() {
    let here = with_a_hard_graph();
    for (nth, (flags, step, finds_labels)) in STAGES.into_iter().enumerate() {
        let line = format!("g.txt {flags} -o {nth}.json --checkpoint {nth}.checkpoint");
        let (child, logged) = start_and_watch(&here, "", &line, step, finds_labels);
        signal(&child, "HUP");
        assert_eq!(finish(child).code, Some(130), "{flags}");
        let checked = here.json(&format!("eval g.txt {nth}.json"));
        assert!(checked["confirmed"] == true && number(&checked["score"]) >= logged, "{flags}");
        if step != "factor" {
            assert!(
                resumed_score(&here, &format!("{nth}.checkpoint")) >= number(&checked["score"]),
                "{flags}"
            );
        }
    }
}

#[test]
fn a_kill_in_any_stage_leaves_the_best_labels_in_the_checkpoint() {
    let here = with_a_hard_graph();
    for (nth, (flags, step, finds_labels)) in STAGES.into_iter().enumerate().skip(1) {
        let line = format!("g.txt {flags} --checkpoint {nth}.checkpoint --checkpoint-every 0");
        let (mut child, logged) = start_and_watch(&here, "", &line, step, finds_labels);
        let stored = || {
            read_json(&here, &format!("{nth}.checkpoint"))["incumbent"]["score"].as_str()?.parse::<f64>().ok()
        };
        let stored = wait_for(|| stored().filter(|&score| score >= logged));
        assert!(child.try_wait().unwrap().is_none(), "{flags} ended by itself");
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!(resumed_score(&here, &format!("{nth}.checkpoint")) >= stored, "{flags}");
        let again = here.json(&format!("run {} --time-limit 0", line.replace("--time-limit 1000", "")));
        assert!(number(&again["score"]) >= stored, "{flags}");
    }
}

#[test]
fn a_kill_while_the_factor_is_made_again_leaves_the_checkpoint_as_it_was() {
    let here = with_a_hard_graph();
    let annealed = here.json("run g.txt --method anneal --time-limit 0.3 --checkpoint c");
    let (mut child, before) =
        (start(&here, "", &format!("g.txt {} --checkpoint c", STAGES[0].0), "factor"), here.read("c"));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(here.read("c") == before && resumed_score(&here, "c") == number(&annealed["score"]));
}

#[test]
fn a_long_run_keeps_its_best_in_a_partial_file_until_the_output_is_written() {
    let here = with_a_hard_graph();
    let (mut child, logged) =
        start_and_watch(&here, "", "g.txt --polish anneal --time-limit 1000 -o r.json", "anneal", true);
    let partial = wait_for(|| Some(read_json(&here, "r.json.partial")).filter(Value::is_object));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(
        partial["status"] == "partial" && partial["optimal"] == false && number(&partial["score"]) >= logged
    );
    assert!(number(&partial["seconds"]["total"]) > 9.0 && !here.path("r.json").exists());
    assert_eq!(here.json("eval g.txt r.json.partial")["confirmed"], true);

    here.write("other.json.partial", here.read("r.json.partial"));
    assert!(
        here.ok("run g.txt --method greedy --start r.json.partial -o other.json").stderr.contains("is now")
    );
    here.write("other.json.partial", "of a later run");
    here.ok("run g.txt --method greedy --start other.json.partial.old -o other.json");
    assert_eq!(here.read("other.json.partial.old"), here.read("r.json.partial"));
    assert_eq!(here.read("other.json.partial.old2"), "of a later run");
    let ran = here.ok("run g.txt --start r.json.partial --polish greedy -o r.json");
    assert!(number(&read_json(&here, "r.json")["score"]) >= number(&partial["score"]));
    assert!(!here.path("r.json.partial").exists() && !ran.stderr.contains("warning"), "{}", ran.stderr);
}

#[test]
fn a_run_under_nohup_outlives_a_hang_up() {
    let here = with_a_hard_graph();
    let child = start(&here, "trap '' HUP;", "g.txt --polish anneal --time-limit 2", "anneal");
    signal(&child, "HUP");
    assert_eq!(finish(child).code, Some(0));
}

#[test]
fn a_second_ctrl_c_ends_a_run_that_cannot_write_its_answer() {
    let here = with_a_hard_graph();
    // Writing to a pipe that nobody has opened waits for ever.
    let mut child = start(&here, "mkfifo out;", "g.txt --polish anneal --time-limit 1000 -o out", "anneal");
    for _ in 0..300 {
        signal(&child, "INT");
        std::thread::sleep(Duration::from_millis(100));
        if let Some(status) = child.try_wait().unwrap() {
            return assert_eq!(status.code(), Some(130));
        }
    }
    child.kill().unwrap();
    panic!("the run did not end");
}
