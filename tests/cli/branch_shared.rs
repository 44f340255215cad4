//! One proof by `branch` on GPUs, in shards, and over several runs.

use serde_json::Value;

use crate::branch::{BRANCH, assert_proven, with_a_dense_graph};
use crate::support::*;

fn nodes(result: &Value) -> f64 {
    number(&result["candidates"])
}

#[test]
fn a_gpu_proves_what_the_cpu_does_with_the_same_labels_at_any_thread_count() {
    let here = with_a_dense_graph(64);
    here.ok("gen regular -n 30 --degree 10 -o sparse.txt");
    here.ok("gen channel -n 20 --rank 12 -o v.npy");
    for input in ["g.txt -k 2", "sparse.txt -k 3 --keep 5", "v.npy -k 6 --minimize"] {
        let [cpu, one, two] = ["cpu", "gpu --threads 1", "gpu --threads 2"]
            .map(|device| here.json(&format!("run {input} --method branch --device {device}")));
        assert!(one["optimal"] == true && one["labels"] == two["labels"], "{input}");
        approx::assert_relative_eq!(number(&one["score"]), number(&cpu["score"]), max_relative = 1e-9);
        let first = &one["devices"][0];
        assert!(first["device"].as_str().unwrap().starts_with("gpu") && first["dropped"] == false, "{one}");
    }
}

#[test]
fn shards_with_any_seed_device_and_start_merge_into_the_proof_of_one_run() {
    let here = with_a_dense_graph(90);
    let whole = here.json(&format!("{BRANCH} -o whole.json"));
    let flags =
        ["--seed 1", "--threads 1 --polish none", "--device gpu,cpu", "--start whole.json", "--checkpoint c"];
    let mut total = 0.0;
    for (index, flags) in flags.iter().enumerate() {
        let shard = here.json(&format!("{BRANCH} --shard {index}/5 {flags} -o {index}.json"));
        assert!(
            shard["status"] == "partial" && number(&shard["upper_bound"]) >= number(&whole["score"]),
            "{shard}"
        );
        total += nodes(&shard);
    }
    assert!(total < 3.0 * nodes(&whole), "{total} nodes, and {} in one run", nodes(&whole));
    assert_eq!(here.json("merge 0.json 1.json 2.json 4.json")["optimal"], false);
    assert_proven(&here.json("merge 0.json 1.json 2.json 3.json 4.json"), number(&whole["score"]));

    // A finished shard has nothing left to do, and an unfinished try does not weaken the merge.
    assert_eq!(
        nodes(&here.json(&format!("{BRANCH} --shard 4/5 --checkpoint c --gap 0.01 -o again.json"))),
        0.0
    );
    here.ok(&format!("{BRANCH} --shard 0/5 --time-limit 0 -o late.json"));
    assert_proven(
        &here.json("merge late.json 0.json 1.json 2.json 3.json again.json"),
        number(&whole["score"]),
    );
    here.ok("run g.txt -k 2 --method sample --samples 100 --shard 0/5 -o other.json");
    here.refused("merge 1.json other.json", &["--method"]);
}

/// The subproblems that the checkpoint `c` has yet to search.
fn open_subproblems(here: &Scratch) -> Option<usize> {
    let stored: Value = serde_json::from_slice(&std::fs::read(here.path("c")).ok()?).ok()?;
    Some(stored["proofs"]["components"].as_object()?.values().next()?["open"].as_array()?.len())
}

#[cfg(unix)]
#[test]
fn a_proof_that_is_killed_again_and_again_is_finished_from_its_checkpoint() {
    let here = with_a_dense_graph(110);
    let (whole, line) = (here.json(BRANCH), format!("{BRANCH} --checkpoint c --checkpoint-every 0.01"));
    for device in ["cpu", "gpu,cpu"] {
        let before = std::fs::read(here.path("c")).ok();
        let mut child = here.command(&format!("{line} --threads 1 --device {device}")).spawn().unwrap();
        wait_for(|| {
            open_subproblems(&here).filter(|&open| open >= 4 && std::fs::read(here.path("c")).ok() != before)
        });
        child.kill().unwrap();
        child.wait().unwrap();
    }
    let resumed = here.ok(&format!("{line} --json"));
    assert!(resumed.stderr.contains("% of the proof done"), "{}", resumed.stderr);
    assert_proven(&resumed.json(), number(&whole["score"]));
    let again = here.json(&line);
    assert_proven(&again, number(&whole["score"]));
    assert_eq!((nodes(&again), open_subproblems(&here)), (0.0, Some(0)));
}

#[test]
fn a_look_with_a_gap_or_as_another_shard_costs_a_stored_proof_nothing() {
    let here = with_a_dense_graph(100);
    let line = format!("{BRANCH} --checkpoint c");
    here.ok(&format!("{line} --shard 0/2 --gap 0.001"));
    let other = here.ok(&format!("{line} --shard 1/2"));
    assert!(other.stderr.contains("another shard or a wider gap"), "{}", other.stderr);
    here.ok(&format!("{line} --shard 1/2 --gap 0.05"));
    for finished in ["--shard 1/2", "--shard 0/2 --gap 0.001"] {
        assert_eq!(nodes(&here.json(&format!("{line} {finished}"))), 0.0, "{finished}");
    }
}

#[test]
fn a_stored_proof_is_made_again_for_a_narrower_gap_and_refused_if_it_is_damaged() {
    let here = with_a_dense_graph(80);
    let line = format!("{BRANCH} --checkpoint c");
    assert_eq!(here.json(&format!("{line} --gap 0.01"))["optimal"], false);
    assert_proven(&here.json(&line), number(&here.json(BRANCH)["score"]));

    let mut stored: Value = serde_json::from_slice(&std::fs::read(here.path("c")).unwrap()).unwrap();
    stored["proofs"]["components"]
        .as_object_mut()
        .unwrap()
        .values_mut()
        .for_each(|proof| proof["bound"] = "1.0".into());
    here.write("c", stored.to_string());
    here.refused(&line, &["damaged"]);
}
