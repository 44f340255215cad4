//! The files that `tests/fixtures/octave.m` has Octave write, and what only MATLAB writes.

use super::*;

fn fixture(name: &str, select: &str) -> Input {
    read(&Path::new(FIXTURES).join(name), &options(&format!(r#""select": "{select}""#))).unwrap()
}

const PATTERN_CUTS: [f64; 8] = [0.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 0.0];

#[test]
fn every_version_gives_the_same_arrays() {
    for file in ["octave_v4.mat", "octave_v6.mat", "octave_v7.mat", "octave_text.mat", "matlab_v73.mat"] {
        for name in ["dense", "thin"] {
            assert_eq!(scores(&fixture(file, name)), CUTS, "{name} in {file}");
        }
        // The columns of [1, 2i; 3, 4; 5i, 6] add up to 4 + 5i and 10 + 2i.
        assert_eq!(scores(&fixture(file, "tall"))[0], 145.0, "{file}");
        if !file.contains("v4") {
            for name in ["small", "nested.inner.A", "cells{2}"] {
                assert_eq!(scores(&fixture(file, name)), CUTS, "{name} in {file}");
            }
            assert_eq!(scores(&fixture(file, "pattern")), PATTERN_CUTS, "{file}");
        }
    }
}

fn element(kind: u32, body: &[u8]) -> Vec<u8> {
    let padding = vec![0; body.len().next_multiple_of(8) - body.len()];
    [&kind.to_le_bytes(), &(body.len() as u32).to_le_bytes(), body, &padding].concat()
}

fn words(values: &[u32]) -> Vec<u8> {
    element(5, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

fn array(flags: u32, shape: [u32; 2], name: &str, rest: &[Vec<u8>]) -> Vec<u8> {
    element(14, &[words(&[flags, 0]), words(&shape), element(1, name.as_bytes()), rest.concat()].concat())
}

fn mat(arrays: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), b"\0\x01IM", &arrays.concat()].concat()
}

#[test]
fn a_logical_sparse_array_is_bytes_and_the_unnamed_block_is_no_data() {
    let pattern = |name: &str| {
        array(0x205, [3, 3], name, &[words(&[1, 2, 0, 2, 0, 1]), words(&[0, 2, 4, 6]), element(9, &[1; 6])])
    };
    let bytes = |name: &str| array(9, [1, 8], name, &[element(2, &[1; 8])]);
    assert_eq!(scores(&taken(mat(&[pattern("A"), bytes("")]), "")), PATTERN_CUTS);
    let problem =
        array(2, [1, 1], "Problem", &[words(&[4]), element(1, b"aux\0A\0\0\0"), bytes(""), pattern("")]);
    assert_eq!(scores(&taken(mat(&[problem]), "")), PATTERN_CUTS);
}

#[test]
fn a_skew_array_may_list_its_diagonal() {
    for numbers in ["1\n2\n3\n", "0\n1\n2\n0\n3\n0\n"] {
        let input = taken(format!("%%MatrixMarket matrix array real skew-symmetric\n3 3\n{numbers}"), "");
        assert_eq!((input.kind, scores(&input)), (Kind::Matrix, vec![0.0; 8]));
    }
}
