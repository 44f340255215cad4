//! A large square array, which is never listed, must be read as its entries would be.

use lrqo::{Complex64, Label, Problem};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::{Array, Input, Kind, ReadOptions, read_bytes};

const N: usize = 150;

/// Small integers and many zeros, so that pairs cancel and some are missing.
fn arrays(random: &mut SplitMix64) -> Vec<(Vec<Complex64>, Option<Kind>, &'static str)> {
    let mut draw = || (0..N * N).map(|_| f64::from(random.random_range(-2..=2))).collect::<Vec<_>>();
    let (a, b) = (draw(), draw());
    let made =
        |entry: &dyn Fn(usize, usize) -> Complex64| (0..N * N).map(|at| entry(at / N, at % N)).collect();
    let mirrored = |i: usize, j: usize| if i == j { 0.0 } else { a[i.min(j) * N + i.max(j)] };
    let is_last = |i: usize, j: usize| i.min(j) == N - 2 && i != j;
    vec![
        (made(&|i, j| a[i * N + j].into()), Some(Kind::Matrix), "far from Hermitian"),
        (made(&|i, j| Complex64::new(a[i * N + j], b[i * N + j])), Some(Kind::Matrix), "far from Hermitian"),
        (
            made(&|i, j| if i <= j { a[i * N + j].into() } else { Complex64::ZERO }),
            Some(Kind::Matrix),
            "triangular",
        ),
        (made(&|i, j| mirrored(i, j).abs().into()), Some(Kind::Graph), "in both directions"),
        (
            made(&|i, j| if i < j { mirrored(i, j).abs().into() } else { Complex64::ZERO }),
            Some(Kind::Graph),
            "",
        ),
        (made(&|i, j| if is_last(i, j) { -1.0 } else { mirrored(i, j).abs() }.into()), None, "say which"),
        (
            made(&|i, j| Complex64::new(mirrored(i, j).abs(), f64::from(is_last(i, j)))),
            Some(Kind::Matrix),
            "",
        ),
    ]
}

fn assert_alike(found: &Problem, expected: &Problem, random: &mut SplitMix64) {
    assert_eq!((found.objective(), found.edges()), (expected.objective(), expected.edges()));
    let k = if found.default_k() == 2 { 2 } else { 4 };
    for _ in 0..5 {
        let labels: Vec<Label> = (0..N).map(|_| random.random_range(0..k as Label)).collect();
        assert_eq!(found.score(&labels, k), expected.score(&labels, k));
    }
}

fn as_fortran_npy(values: &[Complex64]) -> Vec<u8> {
    let header =
        format!("{:<117}\n", format!("{{'descr': '<c16', 'fortran_order': True, 'shape': ({N}, {N}), }}"));
    let by_columns = (0..N * N).map(|at| values[at % N * N + at / N]).flat_map(|value| [value.re, value.im]);
    b"\x93NUMPY\x01\x00\x76\x00"
        .iter()
        .copied()
        .chain(header.bytes())
        .chain(by_columns.flat_map(f64::to_le_bytes))
        .collect()
}

#[test]
fn every_kind_has_the_scores_and_the_warnings_that_its_listed_entries_give() {
    let random = &mut SplitMix64::seed_from_u64(0);
    for (values, likely, remark) in arrays(random) {
        let cell = |value: &Complex64| {
            if value.im == 0.0 { value.re.to_string() } else { format!("{}{:+}j", value.re, value.im) }
        };
        let text: String = values
            .chunks(N)
            .map(|row| row.iter().map(cell).collect::<Vec<_>>().join(", ") + "\r\n")
            .collect();
        let read_all = |options: &ReadOptions| -> [Result<Input, crate::Error>; 3] {
            let array = Array::dense("a", [N, N], values.iter().copied()).unwrap();
            [
                array.into_input(options),
                read_bytes("a", &as_fortran_npy(&values), options),
                read_bytes("a", text.as_bytes(), options),
            ]
        };
        for found in read_all(&ReadOptions::default()) {
            assert_eq!(found.as_ref().ok().map(|input| input.kind), likely, "{remark}");
            let said = found
                .map_or_else(|error| error.to_string(), |input| input.description + &input.warnings.concat());
            assert!(said.contains(remark), "{said}");
        }
        for kind in [Kind::Matrix, Kind::Graph, Kind::Qubo, Kind::Ising, Kind::Factor] {
            let options = ReadOptions { kind: Some(kind), ..ReadOptions::default() };
            let entries = values.iter().enumerate().map(|(at, &value)| (at / N, at % N, value));
            let expected = Array::sparse("a", [N, N], entries).unwrap().into_input(&options);
            for found in read_all(&options) {
                assert_eq!(found.is_ok(), expected.is_ok(), "{kind}");
                if let (Ok(found), Ok(expected)) = (found, &expected) {
                    assert_alike(&found.problem, &expected.problem, random);
                    assert_eq!(found.warnings, expected.warnings, "{kind}");
                }
            }
        }
    }
}

#[test]
fn a_bad_value_in_a_wide_table_is_named_with_its_line() {
    let row = |last: &str| format!("{}{last}\n", "1.5,".repeat(N - 1));
    for (last, cause) in [
        ("nan", "not a finite number"),
        ("1 2", "not a number"),
        ("1,2", "expected 150 fields"),
        ("", "empty"),
    ] {
        let text = row("1").repeat(N - 1) + &row(last);
        let error = read_bytes("a.csv", text.as_bytes(), &ReadOptions::default()).unwrap_err().to_string();
        assert!(error.contains("line 150") && error.contains(cause), "{error}");
    }
}
