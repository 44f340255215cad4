//! A terminal that hangs up, and a user who presses Ctrl-C twice.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::*;

/// Starts `run` from a shell that has first run `setup`, and returns once the step `step` has begun. Nothing reads
/// its standard error from then on, as when a terminal is gone.
fn start(here: &Scratch, setup: &str, line: &str, step: &str) -> Child {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup} exec \"$0\" run {line} -v"), env!("CARGO_BIN_EXE_lrqo-gpu")]);
    let mut child =
        shell.current_dir(here.path("")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(
        lines.any(|logged| logged.unwrap().contains(&format!("step {step}"))),
        "{line} never came to {step}"
    );
    child
}

fn with_a_hard_graph() -> Scratch {
    let here = Scratch::new();
    here.ok("gen regular -n 3000 --degree 12 -o g.txt");
    here
}

#[test]
fn a_hang_up_in_any_stage_leaves_the_best_labels() {
    let here = with_a_hard_graph();
    for (flags, step) in [
        ("--method enumerate --rank 3", "factor"),
        ("--method enumerate --rank 3", "enumerate"),
        ("--polish anneal --time-limit 1000", "anneal"),
        ("--polish greedy --sdp-bound", "sdp"),
    ] {
        let child = start(&here, "", &format!("g.txt {flags} -o {step}.json"), step);
        signal(&child, "HUP");
        assert_eq!(finish(child).code, Some(130), "{step}");
        assert_eq!(here.json(&format!("eval g.txt {step}.json"))["confirmed"], true, "{step}");
    }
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
