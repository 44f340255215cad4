//! Files that could pass for another problem.

use super::writers::{npy, zipped};
use super::*;

#[track_caller]
fn assert_warns(input: &Input, part: &str) {
    assert!(
        input.warnings.iter().any(|warning| warning.contains(part)),
        "no {part:?} in {:?}",
        input.warnings
    );
}

#[test]
fn weights_are_not_taken_for_the_names_of_neighbours() {
    for file in ["0: 1:5 2:3\n1: 0:5 2:4\n", "a: b=5, c=3\nb: c=4\nc:\n", "1: 2,5 3,3\n2: 3,4\n"] {
        assert_refused("file", file, &["have weights"]);
    }
    assert_refused("file.adjlist", "1\t2,5\t3,3\n2\t1,5\t3,4\n3\t1,3\t2,4\n", &["have weights"]);
    assert_eq!(taken("0: 1;2\n1: 0;2\n2: 0;1\n", "").problem.edges(), Some(3));
}

#[test]
fn names_with_bare_commas_are_asked_about() {
    let square = "0,0 1,0\n0,0 0,1\n0,1 1,1\n1,0 1,1\n";
    for file in [square.into(), square.replace('\n', " 2\n"), square.replace('\n', " 2\n").replace(' ', "\t")]
    {
        assert_refused("file", &file, &["--format edges"]);
        assert_eq!(taken(&file, r#""format": "edges""#).problem.n(), 4);
    }
    assert_eq!(taken("0,25 1,75\n0,5 2,5\n3,5 0,125\n1,5 4,5\n", "").kind, Kind::Factor);
    let cycle = "q,0 q,1\nq,1 q,2\nq,2 q,0\n";
    assert_refused("file", cycle, &["--separator space"]);
    assert_eq!(taken(cycle, r#""separator": "space""#).problem.edges(), Some(3));
    assert_refused(
        "file",
        "Lee, Ann Kim, Bo 2\nLee, Ann Ray, Cy 3\nFox, Ann Kim, Bo 4\n",
        &["quote the names"],
    );
    assert_refused("file", "#g.py\n# GMT Thu\n# \na,0,a,1\na,1,a,2\na,2\n", &["hold separators"]);
}

#[test]
fn a_dict_gives_its_weight_under_any_usual_name() {
    let lines = |key: &str| {
        let dict = |weight: u32| format!("{{'note': 'a, b: c', 'at': (1, 2), '{key}': {weight}}}");
        let edges = format!("0 1 {}\n1 2 {}\n0 2 {}\n", dict(1), dict(2), dict(4));
        [edges, format!("0\t2\n1\t{}\n2\t{}\n1\t1\n2\t{}\n2\t0\n", dict(1), dict(4), dict(2))]
    };
    for key in ["weight", "Weight", "cost", "capacity"] {
        lines(key).iter().for_each(|file| assert_eq!(scores(&taken(file, "")), CUTS, "{file}"));
    }
    let path: String = (0..300).map(|i| format!("{i} {} {{}}\n", i + 1)).collect();
    let late = taken(format!("{path}300 301 {{'cost': 5}}\n"), "");
    assert_warns(&late, "300 edges have no weight");
    assert_eq!(late.problem.score(&(0..302).map(|i| i % 2).collect::<Vec<_>>(), 2).unwrap(), 305.0);
    for file in lines("km") {
        assert_warns(&taken(&file, ""), r#"one of ["km"]"#);
        assert_eq!(scores(&taken(&file, r#""weight_column": "km""#)), CUTS);
    }
}

#[test]
fn an_offset_is_found_however_it_is_given() {
    for comment in ["# constant term: 10", "# const: 10", "# {'offset': 10}", "# OFFSET=10"] {
        for file in [format!("{comment}\n0 0 -1\n0 1 2\n"), format!("0 0 -1\n0 1 2\n{comment}\n")] {
            assert_eq!(taken(format!("# vartype=BINARY\n{file}"), "").problem.offset(), 10.0, "{file}");
        }
    }
    assert_warns(&taken("# minimize\n0 0 -1\n1 1 -1\n0 1 2\n2 2 4\n", r#""as": "qubo""#), "--minimize");
}

#[test]
fn the_arrays_beside_a_model_are_used_or_spoken_of() {
    let array = |shape: &str, values: &[f64]| {
        npy("<f8", false, shape, values.iter().flat_map(|value| value.to_le_bytes()))
    };
    let file = |fields: (&'static str, Vec<u8>), offset: Vec<u8>| {
        zipped(&[("J", array("2, 2", &[0.0, 3.0, 0.0, 0.0])), fields, ("offset", offset)])
    };
    let (fields, ten) = (|| array("2,", &[1.0, 2.0]), || array("", &[10.0]));
    let asked = r#""as": "ising", "select": "J""#;
    let sound = taken(file(("h", fields()), ten()), asked);
    assert_eq!((scores(&sound), sound.warnings), (vec![16.0, 8.0, 6.0, 10.0], vec![]));
    for faulty in [array("3,", &[1.0; 3]), array("2, 2", &[1.0; 4]), array("2,", &[f64::NAN; 2]), vec![0; 9]]
    {
        let error = read_bytes("file", &file(("h", faulty), ten()), &options(asked)).unwrap_err();
        assert!(error.to_string().contains("the fields \"h\""), "{error}");
    }
    for faulty in [fields(), array("", &[f64::NAN]), npy("|O", false, "", [])] {
        assert_warns(&taken(file(("h", fields()), faulty), asked), "no offset is added");
    }
    assert_warns(&taken(file(("bias", fields()), ten()), asked), r#"no fields are taken from ["bias"]"#);
}

#[test]
fn a_vertex_may_be_named_like_another_formats_keyword() {
    let keywords = "Max min Minimize maximize G3 graph digraph strict Creator Version name dimension type rows \
                    DL p e a v node edge bounds end binary MATLAB QBN network vertices";
    for name in keywords.split_whitespace() {
        let files = [
            format!("{name} Ann\nAnn Bo\nBo {name}\n"),
            format!("{name} Ann 1\nAnn Bo 2\nBo {name} 4\nBo Ann 2\n"),
            format!("{name}: Ann Bo\nAnn: {name} Bo\nBo: Ann {name}\n"),
            format!("Ann: {name} Bo;\n{name}: Ann Bo;\nBo: Ann {name};\n"),
            format!("{name}|Ann\nAnn|Bo\nBo|{name}\n"),
            format!("Ann: {name}; Bo;\n{name}: Ann; Bo;\nBo: Ann; {name};\n"),
        ];
        for file in files {
            let problem = taken(&file, r#""header": false"#).problem;
            assert_eq!((problem.n(), problem.edges()), (3, Some(3)), "{file}");
        }
    }
    assert_eq!(taken("name: type dimension\ntype: name\ndimension: name\n", "").problem.edges(), Some(2));
}

#[test]
fn all_the_ends_of_a_json_graph_are_names_or_all_are_places() {
    let graph = |head: &str, key: &str, [a, b, c]: [u32; 3]| {
        let edge = |from: u32, to: u32, weight: u32| {
            format!(r#"{{"source": {from}, "target": {to}, "weight": {weight}}}"#)
        };
        let nodes = [1, 2, 3].map(|id| format!(r#"{{"size": NaN, "{key}": {id}}}"#)).join(", ");
        format!(
            r#"{{{head}"nodes": [{nodes}], "links": [{}, {}, {}]}}"#,
            edge(a, b, 1),
            edge(b, c, 2),
            edge(a, c, 4)
        )
    };
    let networkx = r#""multigraph": false, "#;
    for file in [
        graph(networkx, "name", [1, 2, 3]),
        graph(networkx, "label", [1, 2, 3]),
        graph("", "name", [1, 2, 3]),
        graph("", "name", [0, 1, 2]),
    ] {
        assert_eq!(scores(&taken(&file, "")), CUTS, "{file}");
    }
    let nested = graph("", "id", [1, 2, 3]).replace(r#""weight": 4"#, r#""data": {"weight": 4}"#);
    assert_eq!(scores(&taken(nested, "")), CUTS);
    let ranked = r#"{"multigraph": false, "nodes": [{"rank": 0, "node": 1}, {"rank": 1, "node": 0}], "links": [{"source": 0, "target": 1}]}"#;
    assert_refused("file", ranked, &["could name the nodes"]);
}

#[test]
fn neither_a_comment_nor_an_extension_overrules_plain_content() {
    for comment in ["# asym", "# bip_50.txt", "# bip=0", "% BIP 2019", "% sym weighted"] {
        let table = format!("{comment}\nsource,target,year,weight\na,b,2001,1\nb,c,2002,2\nc,a,2003,4\n");
        assert_eq!(scores(&taken(table, "")), CUTS, "{comment}");
        assert_eq!(
            scores(&taken(format!("{comment}\n1 2 1\n2 3 2\n3 1 4\n4 4 0\n"), ""))[..8],
            CUTS,
            "{comment}"
        );
    }
    for name in ["file.tsp", "file.nl", "file.g6"] {
        assert_eq!(scores(&read_bytes(name, b"3 3\n1 2 1\n2 3 2\n1 3 4\n", &options("")).unwrap()), CUTS);
    }
    assert_refused("file", "1 2\n2 3\n3 1\n#\n1 3\n", &["TGF", "--format edges"]);
}

#[test]
fn a_size_line_in_a_comment_counts() {
    let edges = "1 2 1\n2 3 1\n3 4 1\n1 4 1\n";
    assert_eq!(taken(format!("% 6 4\n{edges}"), "").problem.n(), 6);
    assert_eq!(taken(format!("% sym weighted\n% 4 6 6\n{edges}"), "").problem.n(), 6);
    assert_warns(&taken(format!("% 6 10\n{edges}"), ""), "declare 10 edges");
    assert_refused("file", format!("% sym weighted\n% 10 6 6\n{edges}"), &["line 2", "declares 10 edges"]);
}

#[test]
fn a_factor_that_may_be_something_else_gets_a_warning() {
    assert_warns(&taken("-4 3\n-4 -3\n-3 3\n-2 3\n", ""), "ends of edges");
    assert_warns(&taken("0.5,1,\n1,0.5,\n2,2,\n", ""), "column 3 is empty");
}

#[test]
fn other_notations_are_refused_by_name() {
    for file in [
        "{(0, 0): -1, (0, 1): 2}",
        "(0, 0): -1\n(0, 1): 2\n",
        "(0, 0) -1\n(0, 1) 2\n",
        "key,value\n\"(0, 0)\",-1\n",
    ] {
        assert_refused("file", file, &["a dict of terms"]);
    }
    assert_refused("file.lp", "/* Objective */\nmax: 3x + 2y;\n\nbin x,y;\n", &["lp_solve"]);
    assert_refused("file.lgl", "# a\nb 1\nc 2\n", &["LGL"]);
}

#[test]
fn pyomos_row_for_its_constant_is_no_constraint() {
    let file =
        |row: &str| format!("min\nobj:\n+4 ONE_VAR_CONSTANT\n-3 x(1)\ns.t.\n{row}\nbinary\nx(1)\nend\n");
    assert_eq!(scores(&taken(file("c_e_ONE_VAR_CONSTANT:\n+1 ONE_VAR_CONSTANT\n= 1"), "")), [4.0, 1.0]);
    assert_refused("file", file("c:\n+1 x(1)\n= 1"), &["constraints"]);
}

#[test]
fn every_format_of_graph_gives_up_its_weights_if_asked() {
    for (format, file) in [
        ("gset", "3 2\n1 2 5\n2 3 7\n"),
        ("dimacs", "p sp 3 4\na 1 2 5\na 2 1 6\na 2 3 7\na 2 3 8\n"),
        ("metis", "3 2 1\n2 5\n1 5 3 7\n2 7\n"),
        ("mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 5\n3 2 7\n"),
        ("csv", "0,5,0\n5,0,7\n0,7,0\n"),
        ("konect", "% sym posweighted\n1 2 5\n2 3 7\n"),
    ] {
        let input = taken(file, &format!(r#""format": "{format}", "weight_column": "none""#));
        assert_eq!(scores(&input), [0.0, 1.0, 2.0, 1.0, 1.0, 2.0, 1.0, 0.0], "{format}");
        assert!(!input.warnings.concat().contains("ignored"), "{format}");
    }
}

#[test]
fn giving_up_the_weights_does_not_turn_a_matrix_into_a_list_of_edges() {
    let none = r#""as": "graph", "weight_column": "none""#;
    let path = scores(&taken("1 2\n2 3\n3 4\n", ""));
    for file in [
        "0,2,0,0\n2,0,3,0\n0,3,0,5\n0,0,5,0\n",
        "0.0e+00 2.5 0 0\n0 0 3 0\n0 0 0 5\n0 0 0 0\n",
        "1 2 0 0\n2 1 3 0\n0 3 1 5\n0 0 5 1\n",
        ",a,b,c,d\na,0,2,0,0\nb,2,0,3,0\nc,0,3,0,5\nd,0,0,5,0\n",
        ",a,b,c,d\na,1,2,0,0\nb,0,1,3,0\nc,0,0,1,5\nd,0,0,0,1\n",
    ] {
        assert_eq!(scores(&taken(file, none)), path, "{file}");
    }
    assert_eq!(scores(&taken("0,2,0,0\n2,0,3,0\n0,3,0,5\n0,0,5,0\n", r#""weight_column": "none""#)), path);
}

#[test]
fn a_square_table_with_a_weight_column_is_read_by_its_shape_or_with_a_warning() {
    let rows: String = (1..=9).map(|i| format!("{i},{},7,7,7,7,7,7,7\n", i + 1)).collect();
    for (header, is_doubtful) in [("source,target,a,b,c,d,e,f,g\n", false), ("", true)] {
        let input = taken(format!("{header}{rows}"), r#""weight_column": "none""#);
        assert_eq!((input.problem.n(), input.problem.edges()), (10, Some(9)));
        assert_eq!(input.warnings.concat().contains("--format csv"), is_doubtful);
    }
    for (file, kind, column) in [
        ("-1,2,0,0\n0,-3,3,0\n0,0,-2,5\n0,0,0,-1\n", "qubo", "none"),
        ("0,2,0,0\n2,0,3,0\n0,3,0,5\n0,0,5,0\n", "graph", "3"),
    ] {
        let input = taken(file, &format!(r#""as": "{kind}", "weight_column": "{column}""#));
        assert_eq!(scores(&input), scores(&taken(file, &format!(r#""as": "{kind}""#))));
        assert!(input.warnings.concat().contains("is ignored"));
    }
}

#[test]
fn a_weight_column_that_has_no_effect_is_warned_of() {
    for (file, flags, is_ignored) in [
        ("p edge 3 2\ne 1 2\ne 2 3\n", r#""weight_column": "km""#, true),
        ("p qubo 0 2 2 1\n0 0 1\n1 1 2\n0 1 3\n", r#""weight_column": "none""#, true),
        ("*Vertices 2\n*Edges\n1 2 5\n", r#""as": "matrix", "weight_column": "none""#, false),
        ("source,target,km\na,b,2\nb,c,3\n", r#""weight_column": "km""#, false),
    ] {
        assert_eq!(taken(file, flags).warnings.concat().contains("is ignored"), is_ignored, "{file}");
    }
}
