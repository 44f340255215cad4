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
    // No partial file can be made beside this name.
    let ran =
        run_under_ulimit(&scratch, "-f unlimited", &format!("run {INPUT} -k 4 -o /dev/fd/3 3>three.json"));
    assert!(ran.code == Some(0) && scratch.read("three.json").lines().count() == 40, "{}", ran.stderr);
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

#[cfg(unix)]
#[test]
fn what_a_batch_prints_after_a_failed_write_merges_to_the_whole() {
    let scratch = with_a_stack(40, 2, 12);
    let (whole, line) = (scratch.ok(&format!("run {INPUT} -k 4 --json")).stdout, format!("run {INPUT} -k 4"));
    scratch.ok(&format!("{line} --shard 1/2 -o 1.json"));
    for (flags, others) in [("--shard 0/2 -o r.json", "1.json"), ("-o r.json", ""), ("--arrays r.npz", "")] {
        let ran = run_under_ulimit(&scratch, "-f 4", &format!("{line} {flags}"));
        assert!(ran.code == Some(1) && ran.stderr.contains("cannot write r."), "{flags}: {}", ran.stderr);
        let merged =
            scratch.write("rescued.json", ran.stdout).ok(&format!("merge rescued.json {others} --json"));
        for name in ["index", "error", "labels", "score", "upper_bound", "optimal", "candidates"] {
            assert_eq!(field(&merged.stdout, name), field(&whole, name), "{flags}: {name}");
        }
    }
    assert!(!scratch.path("r.json").exists());
    scratch.refused("merge rescued.json 1.json", &["rescued.json", "only by itself"]);
}

#[cfg(unix)]
#[test]
fn a_batch_that_is_killed_again_and_again_solves_each_problem_once() {
    let scratch = with_a_stack(300, 4, 40);
    let plain = format!("run {INPUT} -k 4 --device cpu");
    let (line, mut kept) = (format!("{plain} --checkpoint c -o all.json"), String::new());
    for name in ["KILL", "HUP", "KILL", "INT"] {
        let child = scratch.command(&format!("{line} --threads 1")).spawn().unwrap();
        wait_for(|| {
            std::fs::metadata(scratch.path("c")).ok().filter(|file| file.len() > kept.len() as u64 + 2000)
        });
        signal(&child, name);
        assert_ne!(finish(child).code, Some(0), "the batch ended before the {name}");
        // The times in a line show that its problem was not solved again.
        assert!(scratch.read("c").starts_with(&kept));
        kept = scratch.read("c");
        scratch.ok(&format!("eval {INPUT} c"));
        if name == "KILL" {
            assert!(scratch.path("all.json.partial").exists());
            // A kill may also come in the middle of a line.
            scratch.write("c", format!("{kept}{}", &kept[..90]));
        }
    }
    assert!(
        scratch.ok(&line).stderr.contains(&format!("with {} of 300 problems done", kept.lines().count()))
    );
    let (all, whole) = (scratch.read("all.json"), scratch.ok(&format!("{plain} --json")).stdout);
    assert!(all.starts_with(&kept) && all == scratch.read("c") && !scratch.path("all.json.partial").exists());
    ["index", "labels", "optimal"].iter().for_each(|name| assert_eq!(field(&all, name), field(&whole, name)));
}

#[cfg(unix)]
#[test]
fn a_killed_batch_leaves_its_answers_where_eval_and_merge_read_them() {
    let scratch = with_a_stack(4000, 5, 40);
    let mut child = scratch.command(&format!("run {INPUT} -k 4 --device cpu -o all.json")).spawn().unwrap();
    wait_for(|| std::fs::metadata(scratch.path("all.json.partial")).ok().filter(|file| file.len() > 0));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(scratch.ok(&format!("eval {INPUT} all.json.partial")).stdout.contains("missing"));
    assert!(
        scratch.ok("merge all.json.partial").stderr.contains("-3999") && !scratch.path("all.json").exists()
    );
}

#[test]
fn a_checkpoint_of_another_batch_or_a_damaged_one_is_refused_untouched() {
    let (scratch, line) = (with_a_stack(7, 2, 12), format!("run {INPUT} --checkpoint c -o all.json"));
    scratch.ok(&format!("{line} -k 4"));
    let (good, output) = (scratch.read("c"), scratch.read("all.json"));
    let mut results = lines(&good);
    results[3]["labels"][0] = ((results[3]["labels"][0].as_u64().unwrap() + 1) % 4).into();
    let relabelled: String = results.iter().map(|line| format!("{line}\n")).collect();
    for (content, flags, cause) in [
        (&*good, "-k 2", "another batch"),
        (&good, "-k 4 --minimize", "another batch"),
        (&good, "-k 4 --shard 1/2", "another shard"),
        (&good, "-k 4 --seed 1", "--seed 0 against --seed 1"),
        (&good, "-k 4 --method sample", "--method bound against --method sample"),
        (&relabelled, "-k 4", "index 3 fails rescoring"),
        (&good.replace("\"labels\"", "labels"), "-k 4", "damaged on line 1"),
        ("my notes", "-k 4", "no checkpoint of a batch"),
    ] {
        scratch.write("c", content).refused(&format!("{line} {flags}"), &["c: ", cause]);
        assert!(scratch.read("c") == content && scratch.read("all.json") == output, "{cause}");
        assert!(!scratch.path("all.json.partial").exists(), "{cause}");
    }
}

#[test]
fn every_problem_of_a_batch_ends_within_a_gap_or_at_a_target() {
    let (scratch, line) = (with_a_stack(7, 3, 30), format!("run {INPUT} -k 4 --json"));
    let solved = |flags: &str| {
        lines(&scratch.ok(&format!("{line} {flags}")).stdout)
            .into_iter()
            .filter(|line| line["error"].is_null())
    };
    for device in ["cpu", "gpu"] {
        for (loose, proven) in solved(&format!("--gap 0.1 --device {device}")).zip(solved("")) {
            assert!(
                number(&loose["gap"]) <= 0.1 && number(&loose["upper_bound"]) >= number(&proven["score"])
            );
            assert_eq!(proven["optimal"], true);
        }
        assert!(solved(&format!("--gap 0.1 --device {device}")).any(|line| line["status"] == "heuristic"));
        assert!(
            solved(&format!("--target 1 --device {device}"))
                .all(|line| line["status"] == "partial" && number(&line["score"]) >= 1.0)
        );
    }
}

#[test]
fn stored_answers_that_were_cut_short_are_solved_again_only_by_a_run_that_asks_for_more() {
    for (nth, flags) in
        ["--time-limit 0", "--gap 0.3", "--target 1", "--method anneal --target 1"].into_iter().enumerate()
    {
        let (scratch, line) = (with_a_stack(7, 3, 30), format!("run {INPUT} -k 4 --checkpoint {nth} --json"));
        let first = scratch.ok(&format!("{line} {flags}")).stdout;
        assert_eq!(scratch.ok(&format!("{line} {flags}")).stdout, first);
        let ran = scratch.ok(&line);
        assert!(
            ran.stderr.contains("solved again") && ran.stdout == scratch.read(&nth.to_string()),
            "{flags}"
        );
        assert_eq!(
            field(&ran.stdout, "optimal").iter().filter(|&proven| proven == true).count(),
            6,
            "{flags}"
        );
    }
}

#[cfg(unix)]
#[test]
fn solving_stored_answers_again_loses_none_and_makes_none_worse() {
    let (scratch, line) = (with_a_stack(60, 5, 40), format!("run {INPUT} -k 4 --device cpu --checkpoint c"));
    let figures = |name: &str| -> Vec<f64> {
        lines(&scratch.read("c")).iter().map(|line| line[name].as_f64().unwrap_or(0.0)).collect()
    };
    scratch.ok(&format!("{line} --gap 0.2"));
    let (first, scores, gaps) = (scratch.read("c"), figures("score"), figures("gap"));
    let check = || {
        assert_eq!(figures("score").len(), 60);
        assert!(figures("score").iter().zip(&scores).all(|(now, before)| now >= before));
        assert!(figures("gap").iter().zip(&gaps).all(|(now, before)| now <= before));
    };
    for name in ["KILL", "INT"] {
        let child = scratch.write("c", &first).command(&format!("{line} --threads 1")).spawn().unwrap();
        wait_for(|| (scratch.read("c") != first).then_some(()));
        signal(&child, name);
        finish(child);
        check();
    }
    // With no time allowed the first time, even a moment is more, and it gives far worse answers.
    let mut stored = lines(&first);
    for line in stored.iter_mut().filter(|line| line["optimal"] == false) {
        line["seconds"]["allowed"] = 0.into();
    }
    scratch.write("c", stored.iter().map(|line| format!("{line}\n")).collect::<String>());
    assert!(scratch.ok(&format!("{line} --time-limit 0.1")).stderr.contains("solved again"));
    check();
}
