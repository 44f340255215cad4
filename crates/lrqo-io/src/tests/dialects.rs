//! The same content as people and programs save it.

use super::writers::npy;
use super::*;

/// The path a – b – c – d with weights 1.5, 20 and 300: each score names the edges that were read.
#[track_caller]
fn is_the_path(file: impl AsRef<[u8]>, json: &str) -> Input {
    let input = taken(&file, json);
    let scores =
        [[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]].map(|labels| input.problem.score(&labels, 2).ok());
    assert_eq!(scores, [Some(1.5), Some(20.0), Some(300.0)], "{}", String::from_utf8_lossy(file.as_ref()));
    input
}

const PATHS: [&str; 6] = [
    "4 3\n1 2 1.5\n2 3 20\n3 4 300\n",
    "%%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 1.5\n3 2 20\n4 3 300\n",
    "c three edges\np edge 4 3\ne 1 2 1.5\ne 2 3 20\ne 3 4 300\n",
    "4 3 1\n2 1.5\n1 1.5 3 20\n2 20 4 300\n3 300\n",
    "source target weight\nä b 1.5\nb c 20\nc d 300\n",
    "0 1.5 0 0\n1.5 0 20 0\n0 20 0 300\n0 0 300 0\n",
];

#[test]
fn encodings_line_ends_separators_titles_and_case_change_nothing() {
    for path in PATHS {
        let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{path}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        let latin: Vec<u8> = path.chars().map(|c| c as u8).collect();
        for bytes in [
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            latin,
        ] {
            is_the_path(bytes, "");
        }
        let texts = [
            format!("\u{feff}{path}"),
            format!("Exported graph\n\n{path}\n\n\x1a"),
            format!("  {}", path.replace('\n', " \n  ")),
            path.replace('\n', "\r"),
            path.replace('\n', "\r\n"),
            path.replace('\n', "\n\n"),
            path.replace(' ', "\t"),
            path.replace(' ', ","),
            path.replace(' ', ";").replace('.', ","),
            path.replace('.', ","),
            path.replace("%%", "%"),
            path.to_uppercase(),
            path.trim_end().into(),
        ];
        texts.iter().for_each(|text| drop(is_the_path(text, "")));
    }
}

#[test]
fn columns_are_found_by_name_or_by_flag() {
    is_the_path(",year,From,To,Cost\n0,1999,a,b,1.5\n1,2001,b,c,20\n2,2002,c,d,300\n", "");
    is_the_path("a,b,road,1.5\nb,c,rail,20\nc,d,road,300\n", "");
    is_the_path("1 2 1999 1.5\n2 3 2001 20\n3 4 2002 300\n", r#""weight_column": "4""#);
    is_the_path("left,right,km\n5,6,1.5\n6,7,20\n7,8,300\n", "");
    is_the_path(",a,b,c,d\na,0,1.5,0,0\nb,1.5,0,20,0\nc,0,20,0,300\nd,0,0,300,0\n", "");
    assert_eq!(taken("u;v;w\n1;2;1.234,5\n", r#""decimal": "comma""#).problem.score(&[0, 1], 2), Ok(1234.5));
}

#[test]
fn names_are_kept_exactly() {
    let input = is_the_path(
        "source,target,weight\n\"=1,\"\"x\"\"\",\"two\nlines\",1.5\n\"two\nlines\",#tag,20\n#tag,007,300\n",
        "",
    );
    assert_eq!(input.problem.names().unwrap(), ["=1,\"x\"", "two\nlines", "#tag", "007"]);
    assert_eq!(taken("90 7\n7 1000000000000\n", "").problem.names().unwrap(), ["7", "90", "1000000000000"]);
    let cyrillic = b"from,to\n\xcc\xe8\xf0,b\n";
    assert!(taken(cyrillic, "").warnings[0].contains("--encoding"));
    assert_eq!(taken(cyrillic, r#""encoding": "windows-1251""#).problem.names().unwrap()[0], "Мир");
}

#[test]
fn repeats_loops_and_unequal_directions_follow_their_rules_with_a_warning() {
    let input = is_the_path("4 7\n1 2 1\n1 2 0.5\n2 3 10\n3 2 30\n3 4 300\n4 3 300\n2 2 9\n", "");
    let warned = |part: &str| input.warnings.iter().any(|warning| warning.contains(part));
    assert!(
        warned("1 self-loops")
            && warned("1 edges have unequal")
            && warned("1 lines repeat")
            && input.description.contains("2 edges listed in both")
    );
    assert_eq!(taken("from to\n1 2\n1 2\n2 1\n", "").problem.score(&[0, 1], 2), Ok(1.0));
}

#[test]
fn matrix_market_symmetries_fill_in_the_other_triangle() {
    // At z = (1, i), Re(z†Qz) is the trace, less Im Q₁₂, plus Im Q₂₁.
    let cases = [
        ("coordinate complex hermitian\n2 2 2\n1 1 5 0\n2 1 3 2", 9.0),
        ("coordinate complex symmetric\n2 2 2\n1 1 5 0\n2 1 3 2", 5.0),
        ("coordinate complex skew-symmetric\n2 2 1\n2 1 3 2", 4.0),
        ("array complex hermitian\n2 2\n5 0\n3 2\n1 0", 10.0),
        ("array complex skew-symmetric\n2 2\n3 2", 4.0),
        ("array integer symmetric\n2 2\n5\n3\n1", 6.0),
        ("coordinate pattern general\n2 2 2\n1 1\n2 1", 1.0),
    ];
    for (body, score) in cases {
        assert_eq!(
            taken(format!("%%MatrixMarket matrix {body}"), r#""as": "matrix""#).problem.score(&[0, 1], 4),
            Ok(score),
            "{body}"
        );
    }
}

#[test]
fn each_qubo_format_has_its_own_convention_off_the_diagonal() {
    let cases = [
        ("p qubo 0 2 1 1\n0 0 1\n0 1 10\n", "", 11.0),
        ("0 0 1\n0 1 10\n1 1 0\n1 0 0\n", r#""as": "qubo""#, 11.0),
        ("1,10\n0,0\n", r#""as": "qubo""#, 11.0),
        ("2 2\n1 1 1\n1 2 10\n", r#""as": "qubo""#, 21.0),
        ("2\n2 1\n1 1 5\n2 2\n1 1 1\n1 2 10\n", r#""select": "2""#, 21.0),
    ];
    for (file, json, score) in cases {
        assert_eq!(taken(file, json).problem.score(&[1, 1], 2), Ok(score), "{file}");
    }
}

#[test]
fn the_usual_dtypes_are_read() {
    let cases: [(&str, &[u8], f64); 6] = [
        ("|b1", &[1], 1.0),
        ("|i1", &[0xfd], 9.0),
        (">u2", &[1, 0], 65536.0),
        ("<i8", &[0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff], 4.0),
        ("<f2", &[0, 0x3e], 2.25),
        (">i4", &[0xff, 0xff, 0xff, 0xfb], 25.0),
    ];
    for (descr, data, square) in cases {
        let input = taken(npy(descr, false, "1,", data.iter().copied()), r#""as": "factor""#);
        assert_eq!(input.problem.score(&[0], 2), Ok(square), "{descr}");
    }
}

#[test]
fn edge_lists_from_networkx_pandas_and_people_keep_every_edge_and_weight() {
    let files = [
        "0,1,{'weight': 1.5}\n1,2,{'color': 'r', 'weight': 20}\n2,3,{'weight':300, 'size': 2}\n",
        "0 1 {'a': 1, 'weight': np.float64(1.5)}\n1 2 {\"weight\": 20, \"b\": 2}\n2 3 {'weight': 300, 'c': 3}\n",
        "a -> b 1.5\nb -> c 20\nc -> d 300\n",
        "weight,a,b\n1.5,1,2\n20,2,3\n300,3,4\n",
        ",a,b,weight\n0,1,2,1.5\n1,2,3,20\n2,3,4,300\n",
        "u v 1.5\nv w 20\nw x 300\n",
    ];
    files.iter().for_each(|file| drop(is_the_path(file, "")));
    for triangle in ["v1 v2\nv2 v3\nv3 v1\n", "i j\nj k\nk i\n", "0 1 {}\n1 2 {'color': 'r'}\n0 2 {}\n"] {
        assert_eq!(taken(triangle, "").problem.edges(), Some(3), "{triangle}");
    }
    assert!(taken("a b 1\n#a c 5\nb c 1\n", "").warnings[0].contains("comment"));
}

#[test]
fn tables_from_r_are_arrays() {
    let factor = taken("\"\",\"V1\",\"V2\"\n\"1\",0.5,1.5\n\"2\",-0.25,1\n\"3\",1,0\n", "");
    assert_eq!(
        (factor.kind, factor.problem.score(&[0, 0, 0], 2)),
        (Kind::Factor, Ok(1.25 * 1.25 + 2.5 * 2.5))
    );
    let matrix = taken("\"V1\",\"V2\",\"V3\"\n2,1,0\n1,2,1\n0,1,2\n", r#""as": "matrix""#);
    assert_eq!(matrix.problem.score(&[0, 0, 0], 2), Ok(10.0));
    assert_eq!(taken("V1,V2,V3,V4\n0,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0\n", "").problem.edges(), Some(4));
}
