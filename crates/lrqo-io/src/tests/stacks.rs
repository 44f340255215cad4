//! Channels, stacks and cells.

use lrqo::Complex64;

use super::writers::{npy, zipped};
use super::*;

/// The entries count up from 1 in the order of storage, in both parts.
fn counting(shape: &[usize], fortran: bool) -> Vec<u8> {
    let sides: String = shape.iter().map(|side| format!("{side},")).collect();
    let values = (1..=shape.iter().product()).flat_map(|value: usize| [value as f64; 2]);
    npy("<c16", fortran, &sides, values.flat_map(f64::to_le_bytes))
}

#[track_caller]
fn batch(file: &[u8], json: &str) -> Batch {
    match Reading::of_bytes("file", file, &options(json)).unwrap() {
        Reading::Many(batch) => batch,
        Reading::One(input) => panic!("{}", input.description),
    }
}

#[track_caller]
fn assert_fails(file: &[u8], json: &str, part: &str) {
    let error = Reading::of_bytes("file", file, &options(json)).unwrap_err().to_string();
    assert!(error.contains(part), "no {part:?} in {error}");
}

#[test]
fn a_wide_complex_array_is_a_channel_and_is_not_conjugated() {
    let input = taken("1+0j,0+1j\n", "");
    assert_eq!((input.kind, input.problem.score(&[1, 0], 4).unwrap()), (Kind::Channel, 4.0));
    assert_eq!(
        scores(&taken("1+2J,3-1I,0+1J\n2+1j,1,4\n", "")),
        scores(&taken("1+2j,3-1j,1j\n2+1j,1,4\n", ""))
    );
    let factor = taken("1+0j\n0+1j\n", "");
    assert_eq!((factor.kind, factor.problem.score(&[1, 0], 4).unwrap()), (Kind::Factor, 0.0));
    assert!(factor.description.contains("maximises ‖V†z‖²") && factor.description.contains("--as channel"));
    assert_eq!(taken("1+0j\n0+1j\n", r#""axes": "n""#).problem.score(&[1, 0], 4).unwrap(), 4.0);
    assert_eq!(taken(counting(&[5], false), r#""as": "channel""#).problem.n(), 5);
    assert_eq!(taken(counting(&[1, 1, 5], false), "").problem.n(), 5);
    assert_refused("file", "0.5,1.5,2.5,1\n1.5,2.5,0.5,3\n", &["--as channel"]);
}

#[test]
fn each_order_of_axes_gives_its_own_pages() {
    // With equal labels, the score is twice the sum over the receivers of the squared sum of their values.
    let score = |file: &[u8], axes: &str, index: usize| {
        let problem = batch(file, &format!(r#""axes": "{axes}", "as": "channel""#)).problem(index).unwrap();
        problem.score(&vec![0; problem.n()], 2).unwrap() / 2.0
    };
    let (by_rows, by_columns) = (counting(&[2, 3, 4], false), counting(&[2, 3, 4], true));
    assert_eq!(score(&by_rows, "brn", 1), 58.0 * 58.0 + 74.0 * 74.0 + 90.0 * 90.0);
    assert_eq!(score(&by_rows, "rnb", 1), 18.0 * 18.0 + 54.0 * 54.0);
    assert_eq!(score(&by_rows, "bnb", 1), 18.0 * 18.0);
    assert_eq!(score(&by_rows, "bnb", 4), 51.0 * 51.0);
    assert_eq!(score(&by_columns, "rnb", 1), 27.0 * 27.0 + 30.0 * 30.0);
    assert_eq!(score(&by_columns, "bnb", 1), 27.0 * 27.0);
    for axes in ["bn", "brn", "bbrn"] {
        assert_eq!(score(&counting(&[2, 1, 1, 4], false), axes, 1), 26.0 * 26.0);
    }
    let doubtful = batch(&by_rows, r#""axes": "bnr""#);
    assert!(doubtful.kind == Kind::Channel && doubtful.warnings[0].contains("--as factor"));
    assert!(batch(&counting(&[3, 1, 4], false), r#""axes": "rnb""#).warnings[0].contains("n = 1"));
    assert_eq!(batch(&by_rows, r#""axes": "brn""#).kind, Kind::Channel);
}

#[test]
fn several_axes_of_receivers_are_one_list_of_them() {
    let read = |shape: &[usize], fortran: bool, axes: &str| {
        let options = |more: &str| format!(r#""axes": "{axes}", "as": "channel"{more}"#);
        let own = counting(&shape.iter().copied().filter(|&side| side != 5).collect::<Vec<_>>(), fortran);
        let file = zipped(&[("H", counting(shape, fortran)), ("d", own)]);
        scores(&taken(file, &options(r#", "direct": "d""#)))
    };
    assert_eq!(read(&[2, 3, 5], false, "rrn"), read(&[6, 5], false, "rn"));
    assert_eq!(read(&[5, 2, 3], true, "nrr"), read(&[5, 6], true, "nr"));
    // The receivers are on both sides of the elements, and the second problem has the values from 13 to 24.
    let problem =
        batch(&counting(&[2, 2, 3, 2], false), r#""axes": "brnr", "as": "channel""#).problem(1).unwrap();
    assert_eq!(problem.score(&[0; 3], 2).unwrap() / 2.0, f64::from(45 * 45 + 48 * 48 + 63 * 63 + 66 * 66));
}

#[test]
fn a_shape_that_leaves_a_doubt_is_refused_with_its_readings() {
    assert_refused(
        "file",
        counting(&[10, 1, 64], false),
        &["10 × 1 × 64", "--axes bn (10 problems", "--axes rn (one problem"],
    );
    assert_refused("file", counting(&[8, 2, 3], true), &["8 × 2 × 3", "--axes nrb", "--axes nbr"]);
    assert_fails(&counting(&[1, 6, 4, 1], false), r#""axes": "rnb""#, "more than one way");
    assert_fails(&counting(&[2, 3, 4], false), r#""axes": "bn""#, "does not fit an array of 2 × 3 × 4");
    for axes in ["", "brr", "nnb", "bxn"] {
        assert_fails(&counting(&[2, 3, 4], false), &format!(r#""axes": "{axes}""#), "must have one n");
    }
    assert_fails(&counting(&[3, 3], false), r#""axes": "rn", "as": "graph""#, "not for a graph");
    assert_fails(&counting(&[0, 3], false), r#""axes": "bn""#, "is empty");
    assert!(read_bytes("file", &counting(&[2, 3], false), &options(r#""axes": "bn""#)).is_err());
}

#[test]
fn a_direct_path_has_the_other_axes_of_its_channel() {
    let file =
        |direct: &[usize]| zipped(&[("H", counting(&[3, 2, 4], false)), ("d", counting(direct, false))]);
    let json = r#""axes": "brn", "direct": "d""#;
    for shape in [&[3, 2][..], &[3, 2, 1], &[1, 3, 2]] {
        let problem = batch(&file(shape), json).problem(1).unwrap();
        assert_eq!(problem.score(&[0; 4], 2).unwrap(), 2.0 * (45.0 * 45.0 + 62.0 * 62.0));
    }
    assert_fails(
        &file(&[2, 3]),
        json,
        "--direct is 2 × 3, but it must have the input's axes less n, which are 3 × 2",
    );
    assert_fails(
        &file(&[3, 2]),
        r#""axes": "brn", "select": "H", "direct": "e""#,
        r#"the arrays ["H", "d"]"#,
    );
}

#[test]
fn octaves_stacks_and_cells_fail_only_where_they_are_at_fault() {
    let expected = |page: f64, elements: f64| {
        let direct = [Complex64::new(page, 0.0), Complex64::new(0.0, page + 3.0)];
        [1.0, 2.0]
            .into_iter()
            .zip(direct)
            .map(|(r, d)| (page * elements * Complex64::new(1.0, r) + d).norm_sqr())
            .sum::<f64>()
    };
    for name in ["octave_stack.mat", "octave_stack_text.mat"] {
        let file = std::fs::read(Path::new(FIXTURES).join(name)).unwrap();
        let stack = batch(&file, r#""select": "H", "axes": "rnb", "direct": "d""#);
        let cell = batch(&file, r#""select": "pages", "direct": "paths""#);
        let score = |batch: &Batch, index: usize, n: usize| {
            batch.problem(index).unwrap().score(&vec![0; n], 4).unwrap()
        };
        assert_eq!([score(&stack, 0, 4), score(&stack, 2, 4)], [expected(1.0, 10.0), expected(3.0, 10.0)]);
        assert_eq!([score(&cell, 0, 4), score(&cell, 2, 3)], [expected(1.0, 10.0), expected(3.0, 6.0)]);
        assert!(
            stack.problem(1).unwrap_err().to_string().contains("entry (0, 1), counted from 0, holds NaN")
        );
        assert!(cell.problem(1).unwrap_err().to_string().contains("pages{2} is no numeric array"));
        assert_eq!((cell.size(), batch(&file, r#""select": "pages""#).kind), (3, Kind::Channel));
        assert_eq!(batch(&file, r#""select": "pages{3}", "axes": "rnb""#).size(), 1);
        assert_fails(&file, r#""select": "pages{3}", "axes": "brn""#, "does not fit");
        assert_eq!(taken(&file, r#""select": "pages{3}""#).problem.n(), 3);
    }
}

#[test]
fn an_axis_of_the_batch_with_length_one_is_shared() {
    // At equal labels, each receiver gets its row's sum and its direct path, in both parts.
    let scores = |input: &[usize], direct: &[usize], axes: &str| {
        let file = zipped(&[("H", counting(input, false)), ("d", counting(direct, false))]);
        let batch = batch(&file, &format!(r#""axes": "{axes}", "direct": "d""#));
        (0..batch.size())
            .map(|index| batch.problem(index).unwrap().score(&[0, 0], 2).unwrap() / 2.0)
            .collect::<Vec<_>>()
    };
    let one_channel = [16.0 + 81.0, 36.0 + 121.0, 64.0 + 169.0];
    assert_eq!(scores(&[1, 2, 2], &[3, 2], "brn"), one_channel);
    assert_eq!(scores(&[2, 2], &[3, 2], "brn"), one_channel);
    assert_eq!(scores(&[2, 2], &[1, 2], "brn"), one_channel[..1]);
    assert_eq!(scores(&[2, 2], &[2, 3], "rnb"), [16.0 + 121.0, 25.0 + 144.0, 36.0 + 169.0]);
    assert_eq!(scores(&[2, 2, 2], &[1, 2], "brn"), [16.0 + 81.0, 144.0 + 289.0]);
    assert_eq!(scores(&[1, 1, 2], &[3], "brn"), [16.0, 25.0, 36.0]);
    assert_eq!(scores(&[2, 1, 2], &[1, 3], "bbn"), [16.0, 25.0, 36.0, 64.0, 81.0, 100.0]);
    let file = zipped(&[("H", counting(&[2, 2, 2], false)), ("d", counting(&[3, 2], false))]);
    assert_fails(&file, r#""axes": "brn", "direct": "d""#, "must have the input's axes less n");
}

#[test]
fn states_are_one_list_or_a_row_for_each_element_in_either_order_of_storage() {
    let file = |shape: &[usize], fortran: bool| {
        zipped(&[("H", counting(&[1, 2], false)), ("s", counting(shape, fortran))])
    };
    let chosen = |file: Vec<u8>| {
        let z = taken(file, r#""states": "s""#).problem.chosen_states(&[1, 2]).unwrap();
        [z[0][0], z[1][1]]
    };
    for shape in [&[3][..], &[1, 3], &[3, 1]] {
        assert_eq!(chosen(file(shape, false)), [2.0, 3.0]);
    }
    assert_eq!((chosen(file(&[2, 3], false)), chosen(file(&[2, 3], true))), ([2.0, 6.0], [3.0, 6.0]));
    for (shape, part) in
        [(&[3, 2][..], "transpose them"), (&[2, 2, 2], "is 2 × 2 × 2"), (&[1], "two or more")]
    {
        assert_fails(&file(shape, false), r#""states": "s""#, part);
    }
    assert_fails(&file(&[3], false), r#""states": "qam8", "select": "H""#, "qam4, qam16, qam64");
    assert_fails(b"1 2\n2 3\n", r#""states": "qam4", "as": "graph""#, "not for a graph");
    let qam = taken("1+0j,2j\n", r#""states": "qam16""#).problem.chosen_states(&[1, 12]).unwrap();
    assert_eq!(
        qam.concat().iter().map(|part| (part * 10f64.sqrt()).round()).collect::<Vec<_>>(),
        [-3.0, -1.0, 3.0, -3.0]
    );
}
