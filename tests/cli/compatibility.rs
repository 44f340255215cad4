//! Files of each format version, as its first release wrote them. Every later release must open them.

use crate::support::*;

const SEARCH: &str = "run graph.txt --factor factor.npy --method enumerate";

fn with_stored_files() -> Scratch {
    let here = Scratch::new();
    for entry in std::fs::read_dir(format!("{FIXTURES}/v1")).unwrap().map(Result::unwrap) {
        here.write(&entry.file_name().to_string_lossy(), std::fs::read(entry.path()).unwrap());
    }
    here
}

fn stored_result(here: &Scratch) -> serde_json::Value {
    serde_json::from_str(&here.read("result.json")).unwrap()
}

#[test]
fn a_result_opens_whole_and_is_confirmed() {
    let here = with_stored_files();
    let reread = serde_json::json!(lrqo_io::read_solution(&here.path("result.json")).unwrap());
    stored_result(&here)
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(field, value)| assert_eq!(&reread[field], value, "{field}"));
    assert_eq!(here.json("eval graph.txt result.json")["confirmed"], true);
}

#[test]
fn shards_merge_with_each_other_and_with_new_ones() {
    let here = with_stored_files();
    here.ok(&format!("{SEARCH} --shard 1/2 -o new.json"));
    for other in ["shard-1.json", "new.json"] {
        let merged = here.json(&format!("merge shard-0.json {other}"));
        assert_eq!(
            (&merged["search_score"], &merged["status"]),
            (&stored_result(&here)["search_score"], &"exhaustive".into())
        );
    }
}

#[test]
fn a_checkpoint_resumes() {
    let here = with_stored_files();
    let ran = here.ok(&format!("{SEARCH} --checkpoint search.checkpoint --json"));
    assert!(
        ran.stderr.contains("resuming") && !ran.stderr.contains(" 0.0%") && !ran.stderr.contains("100.0%"),
        "{}",
        ran.stderr
    );
    assert_eq!(
        (&ran.json()["search_score"], &ran.json()["status"]),
        (&stored_result(&here)["search_score"], &"exhaustive".into())
    );
}

#[test]
fn stored_searches_that_do_not_list_their_settings_go_on_under_another_polish() {
    let here = with_stored_files();
    here.write("c.json", std::fs::read(format!("{FIXTURES}/v2/tabu.checkpoint")).unwrap());
    here.refused(&format!("{SEARCH} --checkpoint c.json --seed 1"), &["other settings", "--seed"]);
    assert!(here.ok(&format!("{SEARCH} --checkpoint c.json")).stderr.contains("100.0% of the search done"));
    here.ok(&format!("{SEARCH} --shard 1/2 -o new.json"));
    assert_eq!(here.json("merge $FIXTURES/v2/tabu-shard-0.json new.json")["status"], "optimal");
}

#[test]
fn a_stored_proof_with_a_gap_of_whole_units_is_not_passed_on() {
    let merged =
        Scratch::new().json("merge $FIXTURES/v2/diagonal-shard-0.json $FIXTURES/v2/diagonal-shard-1.json");
    assert!(
        merged["status"] == "exhaustive" && number(&merged["upper_bound"]) >= 1000000000052.0,
        "{merged}"
    );
}

fn assert_proves(ran: &Ran, optimum: f64) {
    approx::assert_relative_eq!(number(&ran.json()["score"]), optimum, max_relative = 1e-12);
    assert_eq!(ran.json()["status"], "optimal");
}

#[test]
fn a_proof_resumes_from_version_1_and_a_false_one_is_mended() {
    let here = with_stored_files();
    let ran = here.ok("run channel.npy -k 4 --checkpoint bound.checkpoint --json");
    assert!(ran.stderr.contains("with 10.3% of the search done") && !ran.stderr.contains("proven again"));
    assert_proves(&ran, 3037.5747181144393);
    assert_proves(&here.ok("run $FIXTURES/ties_integer.npy -k 4 --checkpoint ties.checkpoint --json"), 45.0);
}

#[test]
fn shards_of_a_proof_merge_from_version_1_with_a_warning() {
    let here = with_stored_files();
    for shard in 0..2 {
        here.ok(&format!("run channel.npy -k 4 --shard {shard}/2 -o new-{shard}.json"));
    }
    for (parts, is_warned) in [
        ("bound-shard-0.json bound-shard-1.json", true),
        ("new-0.json bound-shard-1.json", true),
        ("new-0.json new-1.json", false),
    ] {
        let ran = here.ok(&format!("merge {parts} --json"));
        assert_proves(&ran, 3037.5747181144393);
        assert_eq!(ran.stderr.contains("exact ties"), is_warned, "{parts}");
    }
    // These two claim that 31 is optimal, where 45 is.
    here.ok("merge ties-shard-0.json ties-shard-1.json -o ties.json");
    let merged = here.json("merge ties.json");
    assert!(merged["score"] == 31 && merged["status"] == "exhaustive" && merged["upper_bound"].is_null());
}

/// These were written on a processor with AVX2 and no AVX-512, whose factors differ in their last digits.
#[test]
fn checkpoints_of_version_2_resume_on_any_processor_with_their_own_factor() {
    let here = with_stored_files();
    let stored = |name: &str| std::fs::read(format!("{FIXTURES}/v2/{name}")).unwrap();
    here.write("embedded", stored("embedded.checkpoint")).write("bound", stored("bound.checkpoint"));
    let search = "run graph.txt --method enumerate --checkpoint embedded";
    for flag in ["--embedding spectral", "--rank 1", "--tolerance 0.01", "--seed 1"] {
        here.refused(&format!("{search} {flag}"), &["embedded: the checkpoint is of another factor"]);
    }
    let ran = here.ok(&format!("{search} --json -v"));
    assert!(ran.stderr.contains("with 2.7% of the search done") && !ran.stderr.contains("embedding with"));
    assert_proves(&ran, 165.0);
    assert!(ran.json()["embedding"] == "normalized" && ran.json()["residual"].is_number());

    let ran = here.ok("run $FIXTURES/v2/deficient.npy -k 4 --checkpoint bound --json");
    assert!(ran.stderr.contains("resuming") && !ran.stderr.contains(" 0.0%"), "{}", ran.stderr);
    assert_proves(&ran, 5626.90818964567);
}

#[test]
fn a_sweep_goes_on_without_repeating_a_cell() {
    let here = with_stored_files();
    let before = here.read("results.jsonl");
    assert!(here.ok("bench plan.toml -o .").stdout.contains("4 of 4 cells are done, 2 of them failed"));
    assert_eq!(here.read("results.jsonl"), before);
}

#[test]
fn a_result_from_when_weights_could_not_be_left_out_still_checks() {
    let here = Scratch::new();
    let mut result = here.write("g.txt", "3 2\n1 2 5\n2 3 7\n").json("run g.txt");
    result.as_object_mut().unwrap().remove("bound_by");
    let checked = here
        .write("old.json", result.to_string())
        .ok("eval g.txt old.json --format gset --weight-column none");
    assert!(checked.stdout.contains("12") && checked.stderr.contains("earlier release"));
}
