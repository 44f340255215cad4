//! Stacks of channels, from the file to `eval` and `merge`.

use serde_json::Value;

use crate::support::*;

/// `H.npy` has the axes brn and a NaN on its page 2, and `d.npy` its direct paths.
fn with_a_stack(size: usize, r: usize, n: usize) -> Scratch {
    let numbers = |count: usize| (0..2 * count).map(|at| ((at * at) as f64).sin()).collect::<Vec<_>>();
    let (scratch, mut channels) = (Scratch::new(), numbers(size * r * n));
    channels[4 * r * n] = f64::NAN;
    scratch.write("H.npy", npy("<c16", &format!("{size}, {r}, {n}"), &channels));
    scratch.write("d.npy", npy("<c16", &format!("{size}, {r}"), &numbers(size * r)));
    scratch
}

const INPUT: &str = "H.npy --axes brn --direct d.npy";

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn field(text: &str, name: &str) -> Vec<Value> {
    lines(text).iter().map(|line| line[name].clone()).collect()
}

#[test]
fn a_batch_has_a_line_for_each_page_and_eval_checks_them() {
    let scratch = with_a_stack(7, 2, 12);
    let ran = scratch.ok(&format!("run {INPUT} -k 4 -o all.json --csv labels.csv"));
    for part in [
        "7 problems, n = 12, K = 4",
        "‖Hz + d‖², maximised",
        "all 6 proven optimal",
        "failed   1, at index 2",
    ] {
        assert!(ran.stdout.contains(part), "{}", ran.stdout);
    }
    assert!(ran.stderr.contains("index 2 failed: entry (0, 0)"), "{}", ran.stderr);
    let all = scratch.read("all.json");
    assert_eq!(field(&all, "index"), [0, 1, 2, 3, 4, 5, 6]);
    assert_eq!(
        field(&scratch.ok(&format!("run {INPUT} -k 4 --json")).stdout, "labels"),
        field(&all, "labels")
    );
    assert_eq!(scratch.read("labels.csv").lines().count(), 1 + 6 * 12);
    assert_eq!(scratch.ok(&format!("eval {INPUT} all.json")).stdout, "6 of 7 scores as recorded; 1 failed\n");

    let mut results = lines(&all);
    results[4]["score"] = (number(&results[4]["score"]) * 1.001).into();
    scratch.write("wrong.json", results.iter().map(|line| format!("{line}\n")).collect::<String>());
    let ran = scratch.run(&format!("eval {INPUT} wrong.json"));
    assert!(ran.code == Some(1) && ran.stderr.contains("index 4 records"), "{}", ran.stderr);
    assert_eq!(scratch.run("eval H.npy --axes brn all.json").code, Some(1));
    scratch.refused("eval H.npy --axes bbn all.json", &["not of this batch of 14"]);
    scratch.write("cut.json", &all[..all.len() - 20]).refused(&format!("eval {INPUT} cut.json"), &["line 7"]);
}

#[test]
fn the_shards_of_a_batch_merge_to_the_whole() {
    let scratch = with_a_stack(7, 2, 12);
    for shard in 0..3 {
        scratch.ok(&format!("run {INPUT} -k 4 --shard {shard}/3 -o {shard}.json"));
    }
    let whole = scratch.ok(&format!("run {INPUT} -k 4 --json")).stdout;
    let merged = scratch.ok("merge 2.json 0.json 1.json 0.json --json").stdout;
    assert_eq!(field(&merged, "score"), field(&whole, "score"));
    assert!(scratch.ok("merge 0.json 2.json").stderr.contains("missing indices: 2-3"));
    assert!(scratch.ok(&format!("eval {INPUT} 0.json")).stdout.contains("5 missing"));
    scratch.ok(&format!("run {INPUT} -k 4 --shard 0/9 -o none.json --arrays none.npz"));
    scratch.ok("merge none.json 1.json");
    let mut changed = std::fs::read(scratch.path("H.npy")).unwrap();
    *changed.last_mut().unwrap() ^= 0x80;
    scratch.write("H.npy", changed).ok(&format!("run {INPUT} -k 4 --shard 1/3 -o other.json"));
    scratch.refused("merge 0.json other.json", &["other.json is of another batch"]);
}

#[test]
fn an_interrupt_keeps_what_is_done() {
    let scratch = with_a_stack(4000, 5, 40);
    let child = scratch.start_until(&format!("run {INPUT} -k 4 --device cpu -o some.json"), "index 2 failed");
    signal(&child, "INT");
    assert_eq!(finish(child).code, Some(130));
    let indices = field(&scratch.read("some.json"), "index");
    assert!((3..4000).contains(&indices.len()) && indices.iter().zip(0..).all(|(index, at)| *index == at));
    scratch.ok(&format!("eval {INPUT} some.json"));
}

#[test]
fn what_does_not_fit_a_batch_is_refused_before_anything_is_written() {
    let scratch = with_a_stack(7, 2, 12);
    scratch.write("kept.json", "kept");
    for (flags, part) in [
        ("--checkpoint d.npy", "already uses that file"),
        ("--start kept.json", "--start is for one problem"),
        ("--method arcs -k 4", "arcs"),
        ("--arrays out.csv", ".npz or .mat"),
        ("--csv d.npy", "already uses that file"),
    ] {
        scratch.refused(&format!("run {INPUT} -o kept.json {flags}"), &[part]);
    }
    assert_eq!(scratch.read("kept.json"), "kept");
    scratch.refused("run H.npy", &["7 × 2 × 12", "--axes brn"]);
    scratch.refused(&format!("factor {INPUT} -o V.npy"), &["a batch of 7 problems"]);
    assert!(scratch.ok(&format!("inspect {INPUT}")).stdout.contains("its first problem"));
}

#[cfg(target_os = "linux")]
#[test]
fn answers_that_cannot_be_written_go_to_standard_output() {
    let scratch = with_a_stack(40, 1, 12);
    let ran = scratch.run(&format!("run {INPUT} -k 4 -o /dev/full"));
    assert_eq!(ran.code, Some(1));
    let checked = scratch.write("rescued.json", ran.stdout).ok(&format!("eval {INPUT} rescued.json"));
    assert!(checked.stdout.starts_with("39 of 40"));
}

#[test]
fn a_shard_that_holds_only_a_bad_page_still_merges() {
    let scratch = with_a_stack(3, 1, 6);
    (0..3).for_each(|shard| drop(scratch.ok(&format!("run {INPUT} --shard {shard}/3 -o {shard}.json"))));
    scratch.ok("merge 0.json 1.json 2.json -o all.json --arrays all.mat");
    assert_eq!(scratch.ok(&format!("eval {INPUT} all.json")).stdout, "2 of 3 scores as recorded; 1 failed\n");
    scratch.refused(&format!("eval {INPUT} all.mat"), &["a file of arrays"]);
}

#[test]
fn a_direct_path_is_read_with_the_flags_for_text() {
    let scratch = Scratch::new();
    scratch.write("H.npy", npy("<f8", "2, 3", &[0.0; 6])).write("d.csv", "1,500;2,000\n");
    for (mark, power) in [("point", 6_250_000.0), ("comma", 6.25)] {
        assert_eq!(
            number(&scratch.json(&format!("run H.npy --direct d.csv --decimal {mark}"))["score"]),
            power
        );
    }
}
