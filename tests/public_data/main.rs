//! Tests on published instances. `LRQO_DATA` names the folder that holds them, and without it they are reported as
//! ignored. The standard harness cannot decide that as it runs, so this file has its own.

#[allow(dead_code, reason = "the tests of the command line use the rest")]
#[path = "../cli/support.rs"]
mod support;

use std::collections::HashMap;

use libtest_mimic::{Arguments, Trial};
use support::*;

macro_rules! named {
    ($($test:ident),* $(,)?) => { [$((stringify!($test), $test as fn())),*] };
}

fn main() {
    let is_absent = std::env::var_os("LRQO_DATA").is_none();
    let tests = named![
        enumerate_reproduces_the_campaign_at_250_vertices_on_both_devices,
        arcs_reproduces_the_spectral_values,
        bound_proves_the_channel_optima,
        real_channels_give_their_known_powers,
        the_default_embedding_meets_the_published_low_rank_cuts,
        every_sample_file_gives_its_size_and_its_known_value,
        peeling_proves_g70,
        the_plain_command_comes_close_to_the_best_known_cuts,
        models_graphs_and_wrappers_give_their_known_values,
        an_independent_set_is_bounded_by_its_own_terms,
        inputs_near_low_rank_are_proven,
        tour15_reaches_its_minimum,
        models_that_choose_so_many_reach_what_swap_descent_does,
        a_pose_graph_reaches_its_rounded_eigenvector,
        a_tree_that_is_far_larger_than_its_sample_does_not_hold_up_the_plain_command,
        every_proof_on_the_suites_agrees_with_the_published_value,
        every_kept_labelling_has_its_listed_cut,
    ];
    let trials = tests.map(|(name, test)| {
        let run = move || {
            test();
            Ok(())
        };
        Trial::test(name, run).with_kind("needs LRQO_DATA").with_ignored_flag(is_absent)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit();
}

/// The rows of a CSV file in the data folder, by column name.
fn table(name: &str) -> Vec<HashMap<String, String>> {
    table_at(&format!("{}/{name}", std::env::var("LRQO_DATA").unwrap()))
}

fn table_at(path: &str) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines().map(|line| line.split(',').map(String::from));
    let names = lines.next().unwrap();
    let rows: Vec<_> = lines.map(|fields| names.clone().zip(fields).collect()).collect();
    assert!(!rows.is_empty());
    rows
}

fn enumerate_reproduces_the_campaign_at_250_vertices_on_both_devices() {
    for row in table("campaign/expected.csv").iter().filter(|row| row["file"].starts_with("regular5_n250")) {
        for device in ["cpu", "gpu"] {
            let flags = format!("--method enumerate --embedding spectral --polish none --device {device}");
            let result = Scratch::new().json(&format!("run $DATA/campaign/{} {flags}", row["file"]));
            let expected: f64 = row["best_three_arc_cut"].parse().unwrap();
            assert!((number(&result["score"]) - expected).abs() <= 1.0, "{row:?}: {}", result["score"]);
            assert!(result["device"].as_str().unwrap().starts_with(device));
        }
    }
}

fn unpolished(file: &str, flags: &str) -> f64 {
    number(&Scratch::new().json(&format!("run $DATA/{file} --polish none {flags}"))["score"])
}

fn arcs_reproduces_the_spectral_values() {
    let campaign = table("campaign/expected.csv").into_iter();
    let campaign =
        campaign.map(|row| (format!("campaign/{}", row["file"]), row["best_three_arc_cut"].parse().unwrap()));
    let gset = [(1, 13978.0), (22, 15263.0), (43, 7653.0), (48, 6000.0), (50, 6000.0), (6, 1332.0)];
    for (file, expected) in campaign.chain(gset.map(|(number, cut)| (format!("gset/G{number}.txt"), cut))) {
        for form in ["", "--arcs table"] {
            assert_eq!(unpolished(&file, &format!("--embedding spectral {form}")), expected, "{file} {form}");
        }
    }
    assert_eq!(unpolished("campaign/regular5_n3600_s0.txt", "--embedding spectral --device gpu"), 8439.0);
}

fn bound_proves_the_channel_optima() {
    for row in table("channels/expected.csv") {
        let result =
            Scratch::new().json(&format!("run $DATA/channels/{} -k {} --polish none", row["file"], row["k"]));
        approx::assert_relative_eq!(
            number(&result["score"]),
            row["optimum"].parse().unwrap(),
            max_relative = 1e-9
        );
        assert_eq!((&result["status"], &result["method"]), (&"optimal".into(), &"bound".into()));
    }
}

fn real_channels_give_their_known_powers() {
    for (line, first, sum) in [
        ("files/H_4x100.mat -k 4", 15876.57963, None),
        ("files/H_1x64x4.mat -k 4 --as channel --axes nr", 4140.277867, None),
        ("files/pcsi.mat -k 4 --axes bn", 3680.405420, Some(36210.50752)),
        ("files/simris_it30.mat -k 2 --select gn --axes rn", 0.001482668092, None),
        ("faults/square_channel.mat -k 4 --as channel", 75.9389, None),
        ("faults/row_1x8.mat -k 4", 92.8693, None),
        ("faults/wide_2x8.mat -k 4", 155.9738, None),
        ("faults/singleton_1x8x2.mat -k 4 --axes nr", 155.9738, None),
        ("faults/stack_8x2x3.mat -k 4 --axes nrb", 155.9738, None),
        ("faults/cell.mat -k 4", 155.9738, None),
    ] {
        let printed = Scratch::new().ok(&format!("run $DATA/{line} --json")).stdout;
        let results: Vec<serde_json::Value> = printed.lines().map(|line| line.parse().unwrap()).collect();
        assert!(results.iter().all(|result| result["status"] == "optimal"), "{line}");
        approx::assert_relative_eq!(number(&results[0]["score"]), first, max_relative = 1e-9);
        if let Some(sum) = sum {
            let total: f64 = results.iter().map(|result| number(&result["score"])).sum();
            approx::assert_relative_eq!(total, sum, max_relative = 1e-9);
        }
    }
}

fn the_default_embedding_meets_the_published_low_rank_cuts() {
    let present = |file: &str| std::path::Path::new(&std::env::var("LRQO_DATA").unwrap()).join(file).exists();
    for row in table("gset/published.csv") {
        let file = format!("gset/{}.txt", row["instance"]);
        assert!(
            !present(&file) || unpolished(&file, "--rank 1") >= row["k3_rank1"].parse().unwrap(),
            "{file}"
        );
    }
    for (number, cut) in [(1, 14611.0), (6, 2131.0), (22, 16339.0), (35, 9141.0)] {
        assert!(unpolished(&format!("gset/G{number}.txt"), "--rank 2") >= cut, "G{number}");
    }
}

fn every_sample_file_gives_its_size_and_its_known_value() {
    let known = [
        ("G11_crlf.txt -k 2", 800, Some(1600), Some(564)),
        ("g05_60.0 -k 2", 60, Some(885), Some(536)),
        ("pm1s_80.0 -k 2", 80, Some(316), Some(79)),
        ("w01_100.0 -k 2", 100, Some(495), Some(651)),
        ("t2g10_5555 -k 2", 100, Some(200), Some(6_049_461)),
        ("ising2.5-100_5555 -k 2", 100, Some(4950), Some(2_460_049)),
        ("bqp50-1.sparse --as qubo --minimize", 50, None, Some(-2098)),
        ("bqp100_1.qubo", 100, None, Some(7970)),
        ("g05_30.2.col", 30, Some(222), Some(185)),
        ("G14.col", 800, Some(4694), None),
        ("karate.mtx", 34, Some(78), None),
        ("west0067.mtx --as graph", 67, Some(287), None),
        ("full_symmetric.mtx", 4, Some(6), None),
        ("Ragusa16.mtx", 24, Some(58), None),
        ("lesmis.graph", 77, Some(254), None),
        ("polblogs.graph", 1490, Some(16715), None),
        ("as20graph.txt", 6474, Some(12572), None),
        ("MC50_N=50_1.npz -k 2", 50, Some(613), Some(374)),
        ("MC50_N=150_1.npz", 150, Some(5558), None),
    ];
    let here = Scratch::new();
    for (arguments, n, edges, value) in known {
        let polishes: &[&str] = match value {
            None => &["greedy"],
            _ if n > 100 => &["anneal"],
            _ => &["anneal", "tabu"],
        };
        for polish in polishes {
            let result = here.json(&format!("run $DATA/files/{arguments} --polish {polish}"));
            assert_eq!((result["n"].as_u64(), result["edges"].as_u64()), (Some(n), edges), "{arguments}");
            assert!(
                value.is_none() || result["score"].as_i64() == value,
                "{arguments}, {polish}: {}",
                result["score"]
            );
        }
    }
    assert_eq!(unpolished("files/G14.col", ""), unpolished("gset/G14.txt", ""));
    here.refused("run $DATA/files/skew_fp64.mtx", &["line 4", "inf"]);
    here.refused("run $DATA/files/bqp50-1.sparse", &["--as qubo"]);
}

fn peeling_proves_g70() {
    let result = Scratch::new().json("run $DATA/gset/G70.txt");
    assert_eq!((&result["score"], &result["status"]), (&9999.into(), &"optimal".into()));
}

fn the_plain_command_comes_close_to_the_best_known_cuts() {
    let (rows, mut checked) = (table("gset/published.csv"), 0);
    for (row, k) in rows.iter().step_by(9).zip([2, 3].into_iter().cycle()) {
        let file = format!("{}/gset/{}.txt", std::env::var("LRQO_DATA").unwrap(), row["instance"]);
        if let (true, Ok(best)) =
            (std::fs::exists(&file).unwrap(), row[&format!("k{k}_best_seen")].parse::<f64>())
        {
            let score = number(&Scratch::new().json(&format!("run {file} -k {k}"))["score"]);
            assert!(score >= 0.993 * best, "{row:?} at K = {k}: {score}");
            checked += 1;
        }
    }
    assert!(checked >= 4, "only {checked} of the graphs are there");
}

fn models_graphs_and_wrappers_give_their_known_values() {
    let cases = [
        ("faults/ising_spin.coo", "", -8.0),
        ("faults/indep_set.qs faults/bqm.json faults/model.bqm faults/model.lp", "", -2.0),
        ("faults/offset.qs faults/skew_with_diagonal.mtx", "", 0.0),
        ("faults/lattice_tuples.txt", "-k 2", 20.0),
        ("faults/out.two_mode", "-k 2", 8.0),
        ("faults/size_commented.mtx faults/six.adjlist", "-k 2", 6.0),
        ("faults/edge_array.npy", "-k 2 --as graph", 6.0),
        ("faults/zero_based.txt faults/suitesparse_aux.mat faults/six.graphml faults/six.gml", "-k 2", 27.0),
        ("faults/six.net faults/node_link.json faults/six.tar.gz faults/six.zip", "-k 2", 27.0),
        ("faults/re_im.csv", "-k 4", 92.8693),
        ("faults/v4.mat faults/v73.mat faults/octave_text.mat", "-k 4", 155.9738),
        ("faults/cell.mat", "-k 4 --select H{1}", 155.9738),
        ("files/C125-9.qs.xz", "", -34.0),
        ("files/labs005.qs.xz", "", 2.0),
        ("files/farm.lp.xz", "", 10.0),
        ("files/001s.qh", "", -3.7),
        ("files/001s.json", "", 2.7 * (1.23 - 3.7)),
        ("files/factoring.qubo", "", 21.0),
    ];
    for (files, flags, value) in cases {
        for file in files.split(' ') {
            let score = number(&Scratch::new().json(&format!("run $DATA/{file} {flags}"))["score"]);
            assert!((score - value).abs() < 1e-4, "{file}: {score}");
        }
    }
}

fn an_independent_set_is_bounded_by_its_own_terms() {
    let result = Scratch::new().json("run $DATA/faults-e74172f/independent_set.bqm.xz");
    assert!(number(&result["lower_bound"]) >= -2000.0, "{}", result["lower_bound"]);
}

fn inputs_near_low_rank_are_proven() {
    let cases = [
        ("hopfield.bqm.xz", -254_124.0),
        ("hopfield.bqm.xz --rank 5", -254_124.0),
        ("three_paths_8.npz --direct d -k 4", 174_735.246_98),
        ("three_paths_16.npz --direct d -k 4", 348_921.007),
    ];
    for (input, value) in cases {
        let [result, seen] = ["run", "inspect"]
            .map(|verb| Scratch::new().json(&format!("{verb} $DATA/faults-e74172f/{input}")));
        assert!(result["optimal"] == true && (number(&result["score"]) - value).abs() < 1e-3, "{input}");
        assert!(!seen["verdict"].to_string().contains("flat"), "{input}");
    }
}

fn tour15_reaches_its_minimum() {
    assert_eq!(unpolished("faults/tour15.qubo", "--minimize --method anneal"), -6548.0);
}

fn models_that_choose_so_many_reach_what_swap_descent_does() {
    for (file, value) in [("portfolio", -3.6897), ("features", -2.9984)] {
        let score = number(&Scratch::new().json(&format!("run $DATA/faults-e74172f/{file}.bqm.xz"))["score"]);
        assert!(score <= value + 1e-4, "{file}: {score}");
    }
}

fn a_pose_graph_reaches_its_rounded_eigenvector() {
    let score = number(&Scratch::new().json("run $DATA/files/intel_Q.npz -k 360")["score"]);
    assert!(score >= 5023.89, "{score}");
}

fn a_tree_that_is_far_larger_than_its_sample_does_not_hold_up_the_plain_command() {
    let log = Scratch::new().ok("run $DATA/faults-e74172f/features.bqm.xz -v --device cpu").stderr;
    let nodes = log.split_once(" nodes on the CPU").and_then(|(before, _)| before.rsplit(' ').next());
    assert!(nodes.is_some_and(|nodes| nodes.parse::<f64>().unwrap() < 4e8), "{log}");
}

fn every_proof_on_the_suites_agrees_with_the_published_value() {
    let mut proven = 0;
    for row in table("suites/values.csv") {
        let (flags, sign) = if row["kind"] == "graph" { ("", 1.0) } else { ("--as qubo --minimize", -1.0) };
        let input = format!("$DATA/suites/{} -k {} {flags}", row["file"], row["k"]);
        let costs = Scratch::new().json(&format!("inspect {input}"));
        let cost =
            costs["methods"].as_array().unwrap().iter().find(|cost| cost["method"] == "eliminate").unwrap();
        if cost["estimated_seconds"].as_f64().is_none_or(|seconds| seconds > 0.5) {
            continue;
        }
        let result = Scratch::new().json(&format!("run {input} --method eliminate"));
        let lead = sign * (number(&result["score"]) - row["value"].parse::<f64>().unwrap());
        assert!(result["status"] == "optimal" && lead >= 0.0, "{row:?}: {}", result["score"]);
        assert!(lead == 0.0 || row["status"] != "optimal", "{row:?}: {}", result["score"]);
        proven += 1;
    }
    assert!(proven >= 55, "{proven}");
}

fn every_kept_labelling_has_its_listed_cut() {
    for row in table_at(&format!("{FIXTURES}/../../datasets/labellings/index.csv")) {
        let labelling = format!("$FIXTURES/../../datasets/labellings/{}", row["labelling"]);
        let result =
            Scratch::new().json(&format!("eval $DATA/{} {labelling} -k {}", row["instance"], row["k"]));
        let [cut, published] = ["cut", "published"].map(|column| row[column].parse::<f64>().unwrap());
        assert!(number(&result["score"]) == cut && cut > published, "{row:?}");
    }
}
