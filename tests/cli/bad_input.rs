//! Bad input gets a clear error, and an existing output file stays as it was.

use crate::support::*;

#[test]
fn bad_files_and_flags_are_refused_and_the_output_is_kept() {
    let here = Scratch::new();
    here.write("out.json", "precious").write("g.txt", weighted_ring(20));
    here.write("word.txt", "3 2\n1 2 1\n2 x 1\n").write("nan.txt", "3 2\n1 2 1\n2 3 nan\n");
    here.write("range.txt", "3 2\n1 2 1\n2 4 1\n")
        .write("short.txt", "3 3\n1 2 1\n2 3 1\n")
        .write("empty.txt", "");
    here.write("wide.npy", npy("<f8", "2, 3", &[1.0; 6])).write("v.npy", npy("<f8", "3, 2", &[1.0; 6]));
    here.write("nan.npy", npy("<f8", "2, 2", &[1.0, f64::NAN, 0.0, 1.0]))
        .write("cut.npy", npy("<f8", "3, 2", &[1.0; 5]));
    let cases: [(&str, &[&str]); 14] = [
        ("word.txt", &["word.txt, line 3", "\"x\""]),
        ("nan.txt", &["nan.txt, line 3", "nan"]),
        ("range.txt", &["range.txt, line 3", "1 to 3"]),
        ("short.txt", &["short.txt, line 1", "3 edges"]),
        ("empty.txt", &["empty.txt", "empty"]),
        ("missing.txt", &["missing.txt"]),
        ("wide.npy", &["wide.npy", "2 × 3"]),
        ("v.npy --as matrix", &["square", "3 × 2"]),
        ("nan.npy", &["nan.npy", "(0, 1)", "NaN"]),
        ("cut.npy", &["cut.npy", "48 bytes"]),
        ("g.txt --factor v.npy", &["3 rows", "n = 20"]),
        ("g.txt --rank 0", &["--rank"]),
        ("g.txt -k 1", &["K must be"]),
        ("g.txt --device tpu", &["tpu"]),
    ];
    for (arguments, parts) in cases {
        here.refused(&format!("run {arguments} -o out.json"), parts);
    }
    here.refused("factor wide.npy --as channel --direct v.npy -o v.npy", &["already uses"]);
    here.refused("run g.txt --as qubo --factor v.npy", &["n = 20, and needs one more row"]);
    let ran = without_drivers(here.command("run g.txt --device gpu -o out.json"));
    assert!(ran.code == Some(1) && ran.stderr.contains("no GPU adapter"), "{}", ran.stderr);
    assert_eq!(here.read("out.json"), "precious");
}

#[test]
fn an_output_that_cannot_be_written_is_refused_first_or_else_printed() {
    let here = Scratch::new();
    here.write("g.txt", weighted_ring(20));
    here.refused("run g.txt -o nowhere/r.json", &["nowhere/r.json"]);
    here.refused("run g.txt -o ./g.txt", &["already uses"]);
    here.refused("run g.txt --json --csv -", &["standard output"]);
    if cfg!(target_os = "linux") {
        let ran = here.run("run g.txt -o /dev/full");
        assert_eq!((ran.code, &ran.json()["n"]), (Some(1), &20.into()));
        assert_eq!(here.run("run g.txt -o - --csv /dev/full").stdout.lines().count(), 1);
    }
}
