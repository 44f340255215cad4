//! Lists of angles, against the sum of their cosines.

use std::f64::consts::TAU;

use super::*;

/// It has an angle of 0, a pair that is measured twice, and one that is measured in both directions.
const ROWS: [(usize, usize, f64, f64); 6] = [
    (0, 1, 0.7, 2.0),
    (2, 1, -2.5, 0.5),
    (3, 0, 0.0, 1.5),
    (0, 1, 1.1, 1.0),
    (1, 2, 4.0, 3.0),
    (2, 3, 5.5, 1.0),
];

fn listed(header: &str, row: impl Fn(usize, usize, f64, f64) -> String) -> String {
    ROWS.iter()
        .fold(header.to_owned(), |file, &(i, j, angle, weight)| file + &row(i, j, angle, weight) + "\n")
}

#[track_caller]
fn assert_scores_the_cosines(input: &Input, is_weighted: bool) {
    assert_eq!((input.problem.n(), &input.warnings[..]), (4, &[][..]), "{}", input.description);
    for code in 0..625 {
        let labels = [1, 5, 25, 125].map(|unit| code / unit % 5);
        let theta = |i: usize| TAU * f64::from(labels[i]) / 5.0;
        let term = |(i, j, angle, weight): (usize, usize, f64, f64)| {
            (theta(i) - theta(j) - angle).cos() * if is_weighted { weight } else { 1.0 }
        };
        let miss = input.problem.score(&labels, 5).unwrap() - ROWS.map(term).iter().sum::<f64>();
        assert!(miss.abs() < 1e-12, "{}", input.description);
    }
}

#[test]
fn a_header_that_names_angles_needs_no_flag() {
    let files = [
        (false, listed("i,j,angle\n", |i, j, a, _| format!("{i},{j},{a}"))),
        (false, listed("one other Angle\n", |i, j, a, _| format!("{} {} {a}", i + 1, j + 1))),
        (false, listed("# i j angle\n", |i, j, a, _| format!("{i}.0e+00 {j}.0e+00 {a}"))),
        (false, listed("from;to;angle (°)\n", |i, j, a, _| format!("{i};{j};{}", a.to_degrees()))),
        (true, listed("weight,angle_rad,target,source\n", |i, j, a, w| format!("{w},{a},{j},{i}"))),
        (true, listed(",u,v,angle,w\n", |i, j, a, w| format!("9,{i},{j},{a},{w}"))),
        (true, listed("i,j,re,im\n", |i, j, a, w| format!("{i},{j},{},{}", w * a.cos(), w * a.sin()))),
        (true, listed("a,b,imag,real\n", |i, j, a, w| format!("{i},{j},{},{}", w * a.sin(), w * a.cos()))),
    ];
    for (is_weighted, file) in files {
        for json in ["", r#""as": "angles""#] {
            let input = taken(&file, json);
            assert_eq!(input.kind, Kind::Angles, "{file}");
            assert_scores_the_cosines(&input, is_weighted);
        }
    }
}

#[test]
fn the_flag_takes_rows_with_no_header_and_arrays() {
    let as_angles = r#""as": "angles""#;
    assert_scores_the_cosines(&taken(listed("", |i, j, a, _| format!("{i} {j} {a}")), as_angles), false);
    let weighted = listed("", |i, j, a, w| format!("{i},{j},{a},{w}"));
    assert_scores_the_cosines(&taken(&weighted, as_angles), true);
    assert_scores_the_cosines(&taken(&weighted, r#""as": "angles", "weight_column": "none""#), false);
    let timed = listed("i,j,angle,time\n", |i, j, a, w| format!("{i},{j},{a},{w}"));
    assert_scores_the_cosines(&taken(timed, r#""weight_column": "none""#), false);
    let in_degrees = listed("# i j deg\n", |i, j, a, _| format!("{i} {j} {}", a.to_degrees()));
    assert_scores_the_cosines(&taken(in_degrees, as_angles), false);
    for width in [3, 4] {
        let values = ROWS.iter().flat_map(|&(i, j, a, w)| [i as f64, j as f64, a, w].into_iter().take(width));
        let array = Array::dense("rows", [ROWS.len(), width], values).unwrap();
        assert_scores_the_cosines(&array.into_input(&options(as_angles)).unwrap(), width == 4);
    }
    let parts = listed("i,j,re,im\n", |i, j, a, w| format!("{i},{j},{},{}", w * a.cos(), w * a.sin()));
    assert_scores_the_cosines(&taken(parts, r#""as": "matrix""#), true);
}

#[test]
fn other_lists_stay_graphs() {
    let triangle = |header: &str| format!("{header}\n0,1,1\n1,2,2\n0,2,4\n");
    let cases = [
        ("i,j,triangles", ""),
        ("# roads by angle", r#""format": "edges""#),
        ("i,j,angle", r#""as": "graph""#),
        ("i,j,angle", r#""weight_column": "angle""#),
    ];
    for (header, json) in cases {
        assert_eq!(scores(&taken(triangle(header), json)), CUTS, "{header}");
    }
    assert!(taken(triangle("i,j,angle"), r#""weight_column": "3""#).warnings[0].contains("--as angles"));
}

#[test]
fn doubtful_angles_are_refused_or_warned_of() {
    assert!(taken("i,j,angle\n0,1,90\n1,2,270\n", "").warnings[0].contains("up to 270 are taken as radians"));
    assert_refused("file", "i,j,angle\n0,1,0.5\n1,2,\n", &["line 3", "empty"]);
    assert_refused("file", "i,j,angle\n0,1,0.5\n1,2,nan\n", &["line 3", "nan"]);
    assert_refused("file", "i,j,angle_std,angle_rad\n0,1,0.1,0.5\n1,2,0.1,2\n", &["angle_std", "angle_rad"]);
    let refusal = |file: &str, json: &str| {
        let options = options(&format!(r#""as": "angles"{json}"#));
        read_bytes("file", file.as_bytes(), &options).unwrap_err().to_string()
    };
    assert!(refusal("0 1\n1 2\n", "").contains("no angle"));
    assert!(refusal("0.5 1 2\n1.5 2 3\n", "").contains("line 1: 0.5 is no vertex"));
    assert!(refusal("1,0,2\n1.5,2,3\n", r#", "format": "csv""#).contains("row 1"));
    assert!(
        refusal("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 1\n", "").contains("--as matrix")
    );
}
