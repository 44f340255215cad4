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

#[test]
fn a_large_constant_hides_no_gap_of_an_integer_problem() {
    let here = Scratch::new();
    for (input, least, is_known) in [
        ("large_diagonal_8.csv", 1000000000052i64, true),
        ("integer_factor.npy --as factor", 1000000000269, true),
        ("large_diagonal_40.csv", 40000000356, false),
    ] {
        let plain = here.json(&format!("run $FIXTURES/{input} -k 2"));
        assert!(plain["score"].as_i64().unwrap() >= least, "{input}: {plain}");
        assert!(!is_known || (plain["score"] == least && plain["status"] == "optimal"), "{input}: {plain}");
        for flags in ["--polish none", "--method greedy", "--method sample --rank 1", "--method sdp"] {
            let result = here.json(&format!("run $FIXTURES/{input} -k 2 {flags}"));
            assert!(number(&result["upper_bound"]) >= least as f64, "{input} {flags}: {result}");
            assert_eq!(
                result["status"] == "optimal",
                result["score"] == result["upper_bound"],
                "{input} {flags}"
            );
        }
    }
}

#[test]
fn no_bound_is_weaker_than_the_terms_of_the_model_itself() {
    let here = Scratch::new();
    // An independent set: each variable gains 1, and each pair of neighbours loses 2.
    let pairs = (0..300).flat_map(|i| [1, 7, 31, 59, 101, 137].map(|step| (i, (i + step) % 300, -2.0)));
    let problem = lrqo::Problem::qubo(300, (0..300).map(|i| (i, i, 1.0)).chain(pairs)).unwrap();
    let mut settings = lrqo::Settings::default();
    (settings.polish, settings.time_limit) = (lrqo::Polish::None, Some(0.0));
    assert!(lrqo::solve(&problem, &settings).unwrap().upper_bound.unwrap() <= 300.0);

    // At K = 2 an imaginary entry adds nothing, whatever its size.
    here.write("q.csv", "0,1+50j,0\n1-50j,0,1\n0,1,0\n");
    assert_eq!(here.json("run q.csv --as matrix -k 2 --polish none --time-limit 0")["upper_bound"], 4);
}
