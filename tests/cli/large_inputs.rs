//! Problems that declare far more than they hold, and problems that do not fit in memory.

use crate::support::*;

#[test]
fn isolated_vertices_change_no_answer_and_keep_their_start() {
    let here = Scratch::new();
    let small = weighted_ring(12);
    let spread = small.lines().skip(1).map(|line| {
        let [i, j, weight] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        format!("{i}000 {j}000 {weight}\n")
    });
    here.write("small.txt", &small).write("large.txt", format!("30000 48\n{}", spread.collect::<String>()));
    here.write("start.txt", "1\n".repeat(30000));
    for flags in [
        "-k 3",
        "-k 4 --as matrix",
        "--as qubo",
        "--as ising",
        "-k 2 --minimize --checkpoint c",
        "-k 2 --keep 5",
    ] {
        let expected = here.json(&format!("run small.txt {}", flags.replace("--checkpoint c", "")));
        for _ in 0..2 {
            let found = here.json(&format!("run large.txt {flags} --start start.txt -o r.json"));
            assert!(found["score"] == expected["score"] && found["optimal"] == true, "{flags}");
            assert!(found["n"] == 30000 && found["labels"][29999] == 1, "{flags}");
            assert!(
                found["alternatives"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .all(|each| each["score"] == found["score"])
            );
        }
        let kind = flags.find("--as").map_or("", |at| &flags[at..]);
        assert_eq!(here.json(&format!("eval large.txt r.json {kind}"))["confirmed"], true, "{flags}");
    }
    here.ok("factor large.txt -o v.npy");
    assert_eq!(here.json("run large.txt --factor v.npy")["n"], here.json("inspect large.txt")["n"]);
}

#[test]
fn a_tall_minimised_factor_is_solved_by_every_method_that_needs_no_matrix() {
    let here = Scratch::new();
    here.ok("gen channel -n 6000 --rank 3 -o v.npy");
    let random =
        number(&here.json("run v.npy -k 4 --minimize --method random --samples 1 --polish none")["score"]);
    for flags in [
        "",
        "--method sample --samples 500",
        "--method sample --samples 500 --device gpu",
        "--method sweep",
        "--method tabu --time-limit 0.3",
        "--keep 3 --checkpoint c --method greedy",
    ] {
        let found = here.json(&format!("run v.npy -k 4 --minimize {flags} -o r.json"));
        assert!(
            number(&found["score"]) < random / 100.0 && found["lower_bound"] == 0,
            "{flags}: {}",
            found["score"]
        );
        assert_eq!(here.json("eval v.npy r.json")["confirmed"], true, "{flags}");
    }
    here.refused("run v.npy -k 4 --minimize --method sdp", &["written out", "5000 rows"]);
}

#[test]
fn a_direct_path_that_cannot_be_cancelled_has_its_minimum_proven_at_any_size() {
    let (here, n) = (Scratch::new(), 20_000);
    let gains: Vec<f64> = (0..n).map(|i| f64::from(i * i).sin()).collect();
    here.write("h.npy", npy("<f8", &format!("1, {n}"), &gains)).write("d.npy", npy("<f8", "1,", &[20_000.0]));
    let found = here.json("run h.npy --direct d.npy -k 4 --minimize");
    let left = 20_000.0 - gains.iter().map(|gain| gain.abs()).sum::<f64>();
    approx::assert_relative_eq!(number(&found["score"]), left * left, max_relative = 1e-12);
    assert!(found["optimal"] == true && found["bound_by"] == "factor-dual", "{}", found["gap"]);
}

#[cfg(target_os = "linux")]
#[test]
fn under_any_limit_on_memory_there_is_an_answer_or_an_error_that_names_what_was_too_large() {
    let here = Scratch::new();
    here.write("one_edge.txt", "50000000 1\n1 2 1\n").ok("gen regular -n 200000 -o g.txt");
    let (mut answers, mut errors) = (0, 0);
    for megabytes in [200, 300, 450, 700, 1500, 3000] {
        for line in
            ["one_edge.txt", "g.txt -k 1000 --method greedy", "g.txt --method anneal --time-limit 0.3"]
        {
            let ran = run_under_ulimit(
                &here,
                &format!("-v {megabytes}000"),
                &format!("run {line} --device cpu --threads 2"),
            );
            let is_named = ran.stderr.contains("out of memory: ") && ran.stderr.contains("B");
            // The system does not say which of its limits has refused a thread's stack.
            let has_no_stack = ran.code == Some(1) && ran.stderr.contains("a limit on memory");
            assert!(
                ran.code == Some(0) || (ran.code == Some(2) && is_named) || has_no_stack,
                "{line} in {megabytes} MB: {}",
                ran.stderr
            );
            *if ran.code == Some(0) { &mut answers } else { &mut errors } += 1;
        }
    }
    assert!(answers >= 4 && errors >= 4, "{answers} answers and {errors} errors");
}
