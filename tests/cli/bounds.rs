//! What `run` and `inspect` say of bounds.

use crate::support::*;

#[test]
fn synchronisation_with_little_noise_is_proven() {
    let here = Scratch::new();
    for (recipe, k) in
        [("-n 60 --noise 0.5", 4), ("-n 500 -d 6", 2), ("-n 500 -d 6", 8), ("-n 20000 -d 4", 3)]
    {
        here.ok(&format!("gen sync {recipe} -k {k} -o sync.mtx"));
        assert_eq!(here.json(&format!("run sync.mtx -k {k}"))["status"], "optimal", "{recipe}");
    }
}

#[test]
fn the_summary_names_the_bound_and_shows_a_cut_as_an_integer() {
    let here = Scratch::new();
    // The Petersen graph's relaxation is 12.5, and its best cut is 12.
    let edges =
        (0..5).map(|i| format!("{i} {}\n{i} {}\n{} {}\n", (i + 1) % 5, i + 5, i + 5, (i + 2) % 5 + 5));
    here.write("petersen.edges", edges.collect::<String>());
    let summary = here.ok("run petersen.edges -k 2").stdout;
    assert!(summary.contains("score    12 (") && summary.contains("proven optimal, by the "), "{summary}");
}

#[test]
fn inspect_says_which_bounds_apply_and_what_they_cost() {
    let here = Scratch::new();
    let applying = |recipe: &str, flags: &str| -> Vec<String> {
        here.ok(&format!("gen {recipe} -o input"));
        let bounds = here.json(&format!("inspect input {flags}"))["bounds"].as_array().unwrap().clone();
        assert!(bounds.iter().all(|cost| cost["note"] != ""));
        let affordable = bounds.iter().filter(|cost| cost["estimated_seconds"].is_number());
        affordable.map(|cost| cost["bound_by"].as_str().unwrap().into()).collect()
    };
    assert_eq!(
        applying("channel -n 50 --rank 12", "--as factor"),
        ["certificate", "shifted-truncation", "factor-dual", "sdp"]
    );
    assert_eq!(applying("regular -n 100", "-k 4"), ["sdp"]);
    assert_eq!(applying("regular -n 6000", "-k 2"), ["cycles"]);
    assert!(here.ok("inspect input -k 2").stdout.contains("its proof is made only up to n = 5000"));
}
