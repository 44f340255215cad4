mod angles;
mod dialects;
mod graphs;
mod matlab;
mod misreads;
mod models;
mod refusals;
mod round_trip;
mod squares;
mod stacks;
mod wrappers;
mod writers;

use crate::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/fixtures");
/// Of a triangle with the weights 1, 2 and 4, which they tell apart.
const CUTS: [f64; 8] = [0.0, 5.0, 3.0, 6.0, 6.0, 3.0, 5.0, 0.0];

fn options(json: &str) -> ReadOptions {
    serde_json::from_str(&format!("{{{json}}}")).unwrap()
}

#[track_caller]
fn taken(file: impl AsRef<[u8]>, json: &str) -> Input {
    let file = file.as_ref();
    read_bytes("file", file, &options(json))
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file)))
}

/// The error for a file of this name, which must hold every one of `parts`.
#[track_caller]
fn assert_refused(name: &str, file: impl AsRef<[u8]>, parts: &[&str]) {
    let file = file.as_ref();
    match read_bytes(name, file, &ReadOptions::default()) {
        Ok(input) => panic!("{}: {}", input.description, String::from_utf8_lossy(file)),
        Err(error) => {
            parts.iter().for_each(|part| assert!(error.to_string().contains(part), "no {part:?} in {error}"))
        }
    }
}

/// The scores of all labellings at K = 2, with the first label as the lowest bit.
fn scores(input: &Input) -> Vec<f64> {
    let labels = |code: usize| (0..input.problem.n()).map(|i| (code >> i & 1) as u16).collect::<Vec<_>>();
    (0..1 << input.problem.n()).map(|code| input.problem.score(&labels(code), 2).unwrap()).collect()
}

/// They are the fuzzer's seeds too.
#[test]
fn the_samples_hold_one_triangle_and_one_qubo() {
    let graphs = "sample.graphml sample.gml sample.net sample_node_link.json sample.konect sample.adjlist \
                  graph_bsr.npz graph_dia.npz sample.xz sample.bz2 sample.zip sample.tar";
    let models = "sample_bqm.json sample.bqm sample.lp sample.qplib sample.qs sample.coo sample_bqp.json";
    for (files, expected) in [(graphs, &CUTS[..]), (models, &[7.0, 8.0, 5.0, 12.0])] {
        for file in files.split(' ') {
            assert_eq!(
                scores(&read(&Path::new(FIXTURES).join(file), &ReadOptions::default()).unwrap()),
                expected,
                "{file}"
            );
        }
    }
}
