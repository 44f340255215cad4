//! Several devices, checkpoints, shards and the self-test.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::*;

const SEARCH: &str = "run g.txt --factor v.npy --method enumerate --polish none";

fn with_instance(n: usize) -> Scratch {
    let here = Scratch::new();
    here.ok(&format!("gen regular -n {n} -o g.txt"));
    here.ok(&format!("gen channel -n {n} -o v.npy"));
    here
}

#[test]
fn one_run_shards_and_several_devices_give_the_same_score() {
    let here = with_instance(120);
    let single = here.json(SEARCH);
    for index in 0..5 {
        here.ok(&format!(
            "{SEARCH} --shard {index}/5 --device {} -o {index}.json",
            ["cpu", "gpu"][index % 2]
        ));
    }
    let merged = here.json("merge 0.json 1.json 2.json 3.json 4.json 2.json");
    let mixed = here.json(&format!("{SEARCH} --device gpu:0,gpu:0,cpu --threads 1"));
    for result in [&merged, &mixed, &here.json(&format!("{SEARCH} --device all"))] {
        assert_eq!((&result["score"], &result["status"]), (&single["score"], &"exhaustive".into()));
        // Rounding decides a few sets' feasibility, and differs between devices.
        approx::assert_relative_eq!(
            number(&result["candidates"]),
            number(&single["candidates"]),
            max_relative = 1e-4
        );
    }
    let shares: Vec<f64> =
        mixed["devices"].as_array().unwrap().iter().map(|device| number(&device["share"])).collect();
    assert!(
        shares.len() == 3
            && shares.iter().all(|&share| share > 0.0)
            && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9,
        "{shares:?}"
    );

    let partial = here.ok("merge 0.json 4.json --json");
    assert!(
        partial.stderr.contains("shards: 1-3") && partial.json()["status"] == "partial",
        "{}",
        partial.stderr
    );
    here.ok("gen regular -n 120 --seed 1 -o h.txt");
    here.ok("gen channel -n 120 --seed 1 -o w.npy");
    let others = [
        ("g.txt", "h.txt", "another problem"),
        ("v.npy", "w.npy", "another factor"),
        ("none", "none -k 2", "other settings"),
        ("1/5", "1/6", "6 shards"),
    ];
    for (old, new, cause) in others {
        here.ok(&format!("{SEARCH} --shard 1/5 -o other.json").replace(old, new));
        here.refused("merge 0.json other.json", &["other.json", cause]);
    }
    here.write("forged.json", here.read("1.json").replace("\"finished\":[1]", "\"finished\":[1,2]"));
    here.refused("merge 0.json forged.json", &["forged.json", "damaged"]);
    here.write("single.json", single.to_string()).refused("merge single.json", &["--shard"]);
}

#[test]
fn a_merge_keeps_the_best_labels_of_any_shard() {
    let (here, mut has_lost_the_search) = (with_instance(120), false);
    for (polish, sign) in [("greedy", 1.0), ("greedy --minimize", -1.0), ("greedy --keep 3", 1.0)] {
        let line = SEARCH.replace("none", polish);
        let shard = |index: usize| here.json(&format!("{line} --shard {index}/6 -o {index}.json"));
        let shards: Vec<Value> = (0..6).map(shard).collect();
        let best_by = |field: &str| {
            shards
                .iter()
                .max_by(|a, b| (sign * number(&a[field])).total_cmp(&(sign * number(&b[field]))))
                .unwrap()
        };
        here.ok("merge 0.json 1.json 2.json -o first.json");
        let merged = here.json("merge 3.json first.json 4.json 5.json -o merged.json");
        assert_eq!(merged["score"], best_by("score")["score"]);
        assert_eq!(merged["search_score"], best_by("search_score")["search_score"]);
        assert_eq!(here.json("eval g.txt merged.json")["confirmed"], true);
        has_lost_the_search |= merged["score"] != best_by("search_score")["score"];
    }
    assert!(has_lost_the_search, "the best labels always came from the best search");
}

#[test]
fn a_stored_search_goes_on_under_any_polish_and_names_a_setting_that_differs() {
    let here = with_instance(120);
    let first = here.json(&format!("{SEARCH} --checkpoint c.json"));
    for polish in ["auto", "tabu", "greedy"] {
        let ran = here.ok(&format!("{SEARCH} --checkpoint c.json --json").replace("none", polish));
        assert!(ran.stderr.contains("100.0% of the search done"), "{}", ran.stderr);
        assert!(number(&ran.json()["score"]) > number(&first["score"]));
    }
    here.ok(&format!("{SEARCH} --shard 0/2 -o 0.json"));
    here.ok(&format!("{SEARCH} --shard 1/2 -o 1.json").replace("none", "tabu"));
    assert_eq!(here.json("merge 0.json 1.json")["search_score"], first["score"]);

    for (flag, difference) in [
        ("--seed 4", "--seed 0 against --seed 4"),
        ("-k 4", "-k 3 against -k 4"),
        ("--rank 1", "--rank 2 against --rank 1"),
        ("--score low-rank", "--score full against --score low-rank"),
        ("--minimize", "--maximize against --minimize"),
    ] {
        here.refused(&format!("{SEARCH} --checkpoint c.json {flag}"), &["c.json", difference]);
        here.ok(&format!("{SEARCH} --shard 1/2 -o other.json {flag}"));
        here.refused("merge other.json 0.json", &["0.json", difference]);
    }
}

#[test]
fn a_search_killed_twenty_times_still_covers_everything_once() {
    let here = with_instance(420);
    let single = here.json(SEARCH);
    // Each life is a small part of the search, however fast this machine is.
    let longest_life = number(&single["seconds"]["search"]) / 15.0;
    let resumable = format!("{SEARCH} --device cpu --checkpoint c.json --checkpoint-every 0");
    let (mut random, mut states) =
        (rand_xoshiro::SplitMix64::seed_from_u64(0), std::collections::HashSet::new());
    for _ in 0..20 {
        let mut child = here.start_until(&format!("{resumable} -v"), "index sets");
        std::thread::sleep(Duration::from_secs_f64(0.03 + random.random_range(0.0..longest_life)));
        child.kill().unwrap();
        child.wait().unwrap();
        states.extend(std::fs::read(here.path("c.json")));
    }
    assert!(states.len() > 1, "the kills never fell inside the search");
    let resumed = here.json(&resumable);
    ["score", "labels", "status", "candidates"]
        .iter()
        .for_each(|field| assert_eq!(resumed[field], single[field], "{field}"));
}

#[test]
fn a_signal_leaves_a_checkpoint_and_a_wrong_or_damaged_one_is_refused_untouched() {
    let here = with_instance(3000);
    let resumable = format!("{SEARCH} --checkpoint c.json --checkpoint-every 1000");
    let child = here.start_until(&format!("{resumable} -v"), "index sets");
    signal(&child, "TERM");
    assert_eq!(finish(child).code, Some(130));
    let good = here.read("c.json");

    for (flag, cause) in
        [("-k 4", "other settings"), ("--minimize", "another problem"), ("--shard 0/2", "another --shard")]
    {
        here.refused(&format!("{resumable} {flag}"), &["c.json", cause]);
        assert_eq!(here.read("c.json"), good);
    }
    for damaged in [
        &good[..good.len() / 2],
        &good.replace("\"scored\":\"", "\"scored\":\"1"),
        "",
        &good.replace("version\":1", "version\":2"),
        &good.replace("\"labels\":[", "\"labels\":[0,"),
    ] {
        here.write("c.json", damaged).refused(&resumable, &["c.json"]);
        assert_eq!(here.read("c.json"), damaged);
    }
}

#[test]
fn a_full_disk_leaves_the_good_files_whole_and_the_answer_on_standard_output() {
    let here = with_instance(3000);
    let line = format!("{SEARCH} --checkpoint c.json --time-limit 0.5 -o r.json");
    here.ok(&line);
    let before = (here.read("c.json"), here.read("r.json"));
    // With a limit on file size, a write fails halfway, as it does on a full disk.
    let ran = run_under_ulimit(&here, "-f 1", &line);
    assert!(ran.code == Some(1) && ran.stderr.contains("cannot write the checkpoint"));
    assert_eq!(ran.json()["n"], 3000);
    assert_eq!((here.read("c.json"), here.read("r.json")), before);
    assert_eq!(std::fs::read_dir(here.path("")).unwrap().count(), 4, "no draft is left behind");
}

#[test]
fn the_self_test_passes_on_every_device() {
    let report = Scratch::new().ok("devices --selftest").stdout;
    assert!(
        report.starts_with("lrqo-gpu 0.")
            && report.contains("gpu:0")
            && report.matches(" ok\n").count() >= 16,
        "{report}"
    );
}
