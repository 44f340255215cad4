//! One model in each of the formats for models. The Python tests read what dimod really writes.

use super::*;

fn named(name: &str, file: &str, json: &str) -> Input {
    read_bytes(name, file.as_bytes(), &options(json)).unwrap_or_else(|error| panic!("{error}\n{file}"))
}

#[test]
fn every_format_gives_the_same_qubo() {
    // 7 + a − 2b + 6ab
    let lp =
        |objective: &str, rest: &str| format!("\\ note\nMinimize\n{objective}\nSubject To\n{rest}\nEnd\n");
    let qplib = "tiny\nQBN\nminimize\n2 # variables\n2\n2 1 12\n1 1 6\n-2 default\n0\n7\n1e30\n0\n0\n0\n0\n1\n1 a\n0\n";
    let bqpjson = r#"{"variable_ids": [4, 2], "variable_domain": "boolean", "scale": 0.5, "offset": 14,
        "linear_terms": [{"id": 4, "coeff": 2}, {"id": 2, "coeff": -4}], "quadratic_terms": [{"id_tail": 2, "id_head": 4, "coeff": 12}]}"#;
    let cases = [
        (lp(" obj: a - 2 b + 7\n + [ 12 a * b ] / 2", "Binaries\n a b"), Format::Lp, "a"),
        (
            lp(
                " x[1,-1]-2x(2)+7 Constant-[-12x[1,-1]*x(2)]/2",
                "Bounds\n Constant = 1\n x(2) <= 1\nBin\n x[1,-1]\nGenerals\n x(2)",
            ),
            Format::Lp,
            "x[1,-1]",
        ),
        (
            lp(" [ 2 bin ^ 2 + 12 bin * e1 ]/2 + -2e0 e1 + 7", "Bounds\n 0 <= bin <= 1\n Binary e1\n bin e1"),
            Format::Lp,
            "bin",
        ),
        (qplib.into(), Format::Qplib, "a"),
        (bqpjson.into(), Format::Json, "4"),
        ("# vartype=BINARY\n# offset=7\n3 3 1\n3 8 6\n8 8 -2\n".into(), Format::Coo, "3"),
    ];
    for (file, format, first_name) in cases {
        let input = taken(&file, "");
        assert_eq!((input.format, input.kind, input.minimize), (format, Kind::Qubo, Some(true)), "{file}");
        assert_eq!(
            (scores(&input), &*input.problem.names().unwrap()[0]),
            (vec![7.0, 8.0, 5.0, 12.0], first_name),
            "{file}"
        );
    }
    let qs = taken("# ObjectiveOffset 7\n2 3\n1 1 1\n1 2 3\n2 2 -2\n", "");
    assert_eq!((qs.format, qs.minimize, scores(&qs)), (Format::Qs, Some(true), vec![7.0, 8.0, 5.0, 12.0]));
}

#[test]
fn an_ising_model_has_label_0_for_up_and_is_minimised() {
    // s − 2t + 6st
    let terms = "2 2 1\n2 5 6\n5 5 -2\n";
    for input in [
        taken(format!("# vartype=SPIN\n{terms}"), ""),
        named("a.qh.gz", &format!("8 3\n{terms}"), ""),
        taken("2 3\n1 1 1\n1 2 6\n2 2 -2\n", r#""as": "ising""#),
        taken("1,6\n0,-2\n", r#""as": "ising""#),
    ] {
        assert_eq!(
            (input.kind, input.minimize, scores(&input)),
            (Kind::Ising, Some(true), vec![5.0, -9.0, -3.0, 7.0])
        );
    }
    assert_refused("a.coo", "0 1 -1\n1 2 1\n", &["--as ising"]);
}

#[test]
fn what_the_first_release_solved_keeps_its_direction_and_is_told_of_the_other() {
    let qbsolv = taken("p qubo 0 1 1 0\n0 0 -1\n", "");
    assert!(qbsolv.minimize.is_none() && qbsolv.description.contains("qbsolv would minimise"));
    let asked = taken("# ObjectiveOffset 0\n1 1\n1 1 1\n", r#""as": "qubo""#);
    assert!(asked.minimize.is_none() && asked.warnings[0].contains("--minimize"));
    assert_eq!(taken("Maximize\n a\nBinary\n a\nEnd\n", "").minimize, Some(false));
}

#[test]
fn constraints_and_other_variables_are_refused_saying_so() {
    let cases = [
        (
            "Minimize\n a + b\nSubject To\n c1: a + b >= 1\nBinary\n a b\nEnd\n",
            "line 4: the problem has constraints",
        ),
        ("Minimize\n a + b\nBinary\n a\nEnd\n", "line 2: the variable b is not binary"),
        ("Minimize\n a\nBounds\n a <= 2\nGeneral\n a\nEnd\n", "the variable a is not binary"),
        ("Minimize\n a\n b\nBinary\n a b\nEnd\n", "line 3: the objective is not a sum"),
        ("Minimize\n a * b * c\nBinary\n a b c\nEnd\n", "line 2: the objective is not a sum"),
        ("Minimize\n a\nBinary\n a\n", "cut short"),
        ("x\nQBL\nminimize\n2\n1\n", "line 2: the problem has constraints"),
        ("x\nQCB\nminimize\n2\n", "not binary"),
        ("x\nQBN\nminimize\n2\n1\n", "the file ends before a term"),
        ("# vartype=INTEGER\n0 0 1\n", "line 1: the variables are"),
    ];
    cases.iter().for_each(|(file, part)| assert_refused("a", file, &[part]));
}

#[test]
fn an_offset_is_taken_from_a_comment_only_where_it_is_the_models_own() {
    let offset = |above: &str, below: &str| {
        let input = taken(format!("{above}\n0 0 1\n0 1 6\n{below}\n"), r#""as": "ising""#);
        (input.problem.offset(), input.warnings.concat().contains("offset"))
    };
    for comment in [
        "# vartype = SPIN, offset = 5",
        "# n=2 offset: 5",
        "# offset 5 (constant term)",
        "# offset=np.float64(5.0)",
        "# energy_offset=5",
    ] {
        assert_eq!([offset(comment, ""), offset("", comment)], [(5.0, false); 2], "{comment}");
    }
    assert_eq!(offset("# coupling constant=1", ""), (0.0, false));
    assert_eq!([offset("# index offset: 1", ""), offset("# offset=1,500", "")], [(0.0, true); 2]);
    assert_eq!(taken("# n = 2, vartype = SPIN\n0 1 6\n", "").kind, Kind::Ising);
    assert_eq!(taken("# GMT noon\n# lattice constant=3.5\n0 1 6\n1 2 7\n", "").problem.n(), 3);
}

#[test]
fn only_a_declaration_of_other_variables_is_refused_and_only_until_the_kind_is_given() {
    for comment in ["# vartype of nodes is name", "# vartype", "# the vartype is unknown"] {
        assert_eq!(taken(format!("{comment}\n0 1 2\n1 2 3\n"), "").kind, Kind::Graph, "{comment}");
    }
    for comment in ["# vartype: string", "# vartype INTEGER"] {
        let file = format!("{comment}\n0 1 2\n1 2 3\n");
        assert_refused("a", &file, &["line 1", "--as"]);
        assert_eq!(taken(file, r#""as": "graph""#).problem.edges(), Some(2));
    }
    assert_eq!(taken("# vartype=name\ngraph [ node [ id 0 ] ]", "").format, Format::Gml);
    assert_refused("a", "# ObjectiveOffset x\n1 1\n1 1 1\n", &["line 1", "not a number"]);
}
