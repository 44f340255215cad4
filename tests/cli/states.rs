//! Channels with their own states, and detection, from the file to `eval` and `merge`.

use serde_json::{Value, json};

use crate::support::*;

fn noise(shape: &[usize]) -> Vec<u8> {
    let values: Vec<f64> =
        (0..2 * shape.iter().product::<usize>()).map(|at| ((at * at + shape.len()) as f64).sin()).collect();
    npy("<c16", &shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "), &values)
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_result_holds_its_states_and_eval_needs_the_same_ones() {
    let here = Scratch::new();
    here.write("H.csv", "1+0j,-3\n").write("s.csv", "0+0j,1,-2,1\n").write("turned.csv", "0+0j,1j,-2j,1j\n");
    let ran = here.ok("run H.csv --states s.csv --keep 20 -o r.json");
    assert!(ran.stdout.contains("proven optimal") && !ran.stderr.contains("default"), "{}", ran.stderr);
    let result: Value = serde_json::from_str(&here.read("r.json")).unwrap();
    assert_eq!(
        (&result["score"], &result["k"], &result["z"]),
        (&json!(49), &json!(4), &json!([[1.0, 0.0], [-2.0, 0.0]]))
    );
    assert_eq!(
        (result["alternatives"].as_array().unwrap().len(), &result["alternatives_proven"]),
        (9, &json!(true))
    );
    here.ok("eval H.csv r.json --states s.csv");
    here.refused("eval H.csv r.json --as channel", &["--states"]);
    assert!(here.run("eval H.csv r.json --states turned.csv").stderr.contains("records a z"));
    assert_eq!(here.json("inspect H.csv --states s.csv")["auto"], "sweep");

    here.write("nan.npy", npy("<f8", "2,", &[1.0, f64::NAN]))
        .write("tiny.csv", "1e-90+0j,1e-90\n")
        .write("faint.csv", "0+0j,1e-20,2e-20\n");
    here.refused("run H.csv --states nan.npy", &["--states", "state 1", "NaN"]);
    here.refused("run tiny.csv --states faint.csv", &["underflow"]);
    here.refused("run H.csv --states s.csv -k 3", &["4 states"]);
    here.refused("run H.csv --states s.csv -o s.csv", &["already uses"]);
    for flag in ["--shard 0/2", "--checkpoint c.json", "--method enumerate", "--polish tabu", "--sdp-bound"] {
        here.refused(
            &format!("run H.csv --states s.csv {flag}"),
            &[flag.split(' ').next().unwrap(), "two --states"],
        );
    }
}

#[test]
fn two_states_run_on_a_gpu_alone_and_in_a_batch() {
    let here = Scratch::new();
    here.write("H.npy", noise(&[2, 40]))
        .write("many.npy", noise(&[5, 2, 40]))
        .write("s.npy", noise(&[40, 2]));
    for input in ["H.npy --method bound", "many.npy --axes brn"] {
        let on = |device: &str| {
            lines(&here.ok(&format!("run {input} --states s.npy --json --device {device}")).stdout)
        };
        for (cpu, gpu) in on("cpu").iter().zip(on("gpu")) {
            assert!(gpu["device"].as_str().unwrap().starts_with("gpu") && gpu["optimal"] == true, "{gpu}");
            assert_eq!((&cpu["z"], cpu["z"].as_array().unwrap().len()), (&gpu["z"], 40));
        }
    }
}

#[test]
fn shards_of_a_detection_merge_and_know_their_states() {
    let here = Scratch::new();
    here.write("H.npy", noise(&[1, 6, 5])).write("d.npy", noise(&[9, 6]));
    let run = "run H.npy --axes brn --direct d.npy --minimize --keep 3";
    let whole = lines(&here.ok(&format!("{run} --states qam16 --json")).stdout);
    here.ok(&format!("{run} --states qam16 --shard 0/2 -o a.json"));
    here.ok(&format!("{run} --states qam16 --shard 1/2 -o b.json --threads 1"));
    here.ok("merge a.json b.json -o all.json");
    let merged = lines(&here.read("all.json"));
    assert_eq!(merged.len(), 9);
    for (own, other) in merged.iter().zip(whole) {
        assert!(own["alternatives_proven"] == true && own["method"] == "branch");
        assert_eq!((&own["z"], &own["alternatives"]), (&other["z"], &other["alternatives"]));
    }
    here.ok("eval H.npy all.json --axes brn --direct d.npy --states qam16");
    here.ok(&format!("{run} --states qam4 --shard 0/2 -o a.json"));
    here.ok(&format!("{run} -k 4 --shard 1/2 -o b.json"));
    here.refused("merge a.json b.json", &["another batch"]);
}

#[test]
fn a_hopeless_detection_ends_with_a_gap_and_the_rest_are_proven() {
    let (here, n) = (Scratch::new(), 48);
    let gaussian = |at: usize| (0..4).map(|term| (((4 * at + term) as f64).powi(2)).sin()).sum::<f64>();
    let (channel, mut direct): (Vec<f64>, _) = ((0..2 * n * n).map(gaussian).collect(), vec![0.0; 3 * 2 * n]);
    // The first and the last are what the highest symbol gives on every element, with a little noise.
    for (at, row) in channel.chunks(2 * n).enumerate() {
        let [re, im] = [0, 1].map(|part| row.iter().skip(part).step_by(2).sum::<f64>() * 7.0 / 42f64.sqrt());
        for (page, noise) in [(0, 1e-3), (2, 2e-3)] {
            direct[2 * (page * n + at)..][..2].copy_from_slice(&[im - re + noise, -re - im]);
        }
        direct[2 * (n + at)] = 20.0 * gaussian(10_000 + at);
    }
    here.write("H.npy", npy("<c16", "48, 48", &channel)).write("d.npy", npy("<c16", "3, 48", &direct));
    let run = "run H.npy --axes brn --direct d.npy --minimize --states qam64 --method branch --json";
    let results = lines(&here.ok(run).stdout);
    assert!(
        results[1]["optimal"] == false && (1e-3..1.0).contains(&number(&results[1]["gap"])),
        "{}",
        results[1]
    );
    assert!(
        [0, 2]
            .iter()
            .all(|&at| results[at]["optimal"] == true && results[at]["labels"] == json!(vec![63; n]))
    );
}
