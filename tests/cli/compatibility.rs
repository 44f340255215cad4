//! Files of format version 1, as its first release wrote them. Every later release must open them.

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
fn a_sweep_goes_on_without_repeating_a_cell() {
    let here = with_stored_files();
    let before = here.read("results.jsonl");
    assert!(here.ok("bench plan.toml -o .").stdout.contains("4 of 4 cells are done, 2 of them failed"));
    assert_eq!(here.read("results.jsonl"), before);
}
