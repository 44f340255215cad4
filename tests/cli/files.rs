//! Files from other programs, and labels under the user's own names.

use crate::support::*;

#[test]
fn files_that_numpy_and_scipy_wrote_are_read() {
    let here = Scratch::new();
    for graph in [
        "graph_csr.npz",
        "graph_csc.npz",
        "graph_coo.npz",
        "graph_dense.mat",
        "graph_struct.mat",
        "graph_and_factor.npz --select A",
    ] {
        let result = here.json(&format!("run $FIXTURES/{graph} -k 2 --polish tabu"));
        assert_eq!((&result["edges"], &result["score"]), (&4.into(), &12.into()), "{graph}");
    }
    for form in ["matrix_fortran.npy", "matrix_sparse.mat", "graph_and_factor.npz --select V"] {
        let result = here.json(&format!("run $FIXTURES/{form} -k 4"));
        let label = |i: usize| result["labels"][i].as_u64().unwrap();
        assert_eq!((number(&result["score"]), (4 + label(1) - label(0)) % 4), (36.0, 1), "{form}");
    }
    here.refused("run $FIXTURES/graph_and_factor.npz", &["--select", "\"A\""]);
    here.refused("run $FIXTURES/pickled.npy", &["pickled"]);
}

#[test]
fn the_sample_of_each_text_format_gives_its_optimum() {
    let samples = [
        ("sample_gset.txt -k 2", 1262.75),
        ("sample.mtx -k 2", 1262.75),
        ("sample.col -k 2", 1262.75),
        ("sample_edges.csv -k 2", 1262.75),
        ("sample.graph -k 2", 5.0),
        ("sample_snap.txt -k 2", 5.0),
        ("sample_matrix.csv -k 2", 2516.0),
        ("sample.qubo", 1252.5),
        ("sample_orlib.txt", 8.0),
    ];
    for (arguments, optimum) in samples {
        assert_eq!(
            number(&Scratch::new().json(&format!("run $FIXTURES/{arguments} --polish tabu"))["score"]),
            optimum,
            "{arguments}"
        );
    }
}

#[test]
fn names_stay_text_in_json_and_csv_and_come_back_through_eval() {
    let here = Scratch::new();
    here.write(
        "g.csv",
        "source,target,weight\n=SUM(A1),\"a \"\"b\"\",c\",1\n\"a \"\"b\"\",c\",\x1b[2J,2\n\x1b[2J,'q,4\n",
    );
    let ran = here.ok("run g.csv -k 2 --json --csv labels.csv");
    assert_eq!(ran.json()["names"], serde_json::json!(["=SUM(A1)", "a \"b\",c", "\x1b[2J", "'q"]));
    assert!(!ran.stdout.contains('\x1b') && ran.stderr.contains("4 vertices, 3 edges"));
    let csv = here.read("labels.csv");
    assert!(csv.starts_with("vertex,label\n\"'=SUM(A1)\","), "{csv}");
    let mut lines: Vec<&str> = csv.lines().collect();
    lines[1..].rotate_left(1);
    assert_eq!(
        here.write("shuffled.csv", lines.join("\r\n")).ok("eval g.csv shuffled.csv").stdout,
        "score 7\n"
    );
    assert_eq!(here.json("run g.csv -k 2 --start shuffled.csv")["search_score"], 7);
}

#[test]
fn label_columns_are_found_by_their_headings() {
    let here = Scratch::new();
    here.write("g.txt", "3 2\n1 2 1\n2 3 4\n");
    for table in ["label,vertex\n1,3\n0,1\n0,2\n", "row,Vertex,Label,note\n0,3,1,a\n1,1,0,b\n2,2,0,c\n"] {
        assert_eq!(here.write("labels.csv", table).ok("eval g.txt labels.csv -k 2").stdout, "score 4\n");
    }
}

#[test]
fn weights_whose_sum_overflows_32_bits_score_exactly() {
    let here = Scratch::new();
    here.write("g.txt", "4 4\n1 2 4000000000001\n2 3 4000000000002\n1 3 4000000000003\n3 4 1\n");
    for flags in [
        "--method enumerate --device gpu",
        "--method enumerate",
        "--method sample --samples 500 --device gpu",
        "--method tabu",
    ] {
        assert_eq!(
            here.json(&format!("run g.txt -k 2 --rank 3 --polish none {flags}"))["score"],
            8_000_000_000_006u64,
            "{flags}"
        );
    }
}

#[test]
fn phase_synchronisation_is_recovered_from_matrix_market() {
    let here = Scratch::new();
    here.ok("gen sync -n 500 -d 8 -k 6 --noise 0.2 -o q.mtx --labels planted.txt");
    let planted = here.json("eval q.mtx planted.txt -k 6");
    approx::assert_relative_eq!(
        number(&here.json("run q.mtx -k 6 --rank 1")["score"]),
        number(&planted["score"]),
        max_relative = 1e-12
    );
}
