//! One graph in each of the formats for graphs. The Python tests read what networkx really writes.

use super::writers::npy;
use super::*;

#[test]
fn every_format_gives_the_same_triangle_under_its_own_names() {
    let graphml = r#"<?xml version="1.0"?><!-- x --><graphml><key id="k" for="edge" attr.name="Weight"><default>1</default></key>
        <key id="n" for="node" attr.name="weight"/><graph edgedefault="undirected"><node id="a &amp; b"><data key="n">9</data></node>
        <node id="b"/><edge source="b" target="a &amp; b"/><edge source="b" target="c"><data key="k"> 2 </data></edge>
        <edge source="c" target="a &amp; b"><data key="k"><![CDATA[4]]></data></edge><node id="c"/></graph></graphml>"#;
    let gml = "Creator \"x [y]\"\ngraph\n[ # note\nnode [ id 7 label \"a&#38;\" graphics [ id 1 ] ] node [id 8 label \"b\"] node [ id 9 label \"c\" ]
        edge [ source 7 target 8 value 1 ] edge [ source 9 target 8 value 2.0 ] edge [ source 7 target 9 value 4 ] ]";
    let d3 = r#"{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, "target": 1, "value": 1},
        {"source": 1, "target": 2, "value": 2}, {"source": 2, "target": 0, "value": 4}]}"#;
    let cases = [
        (graphml, Format::Graphml, "a & b"),
        (gml, Format::Gml, "a&"),
        (d3, Format::Json, "a"),
        (
            "% x\n*Vertices 3\n1 \"a, b\" 0.1\n2 b\n3 c\n*Arcs\n1 2\n*Edges\n3 2 2 c Red\n1 3 4\n",
            Format::Pajek,
            "a, b",
        ),
        ("*Network n\n*vertices 3\n1 a\n2 b\n3 c\n*Matrix\n0 1 4\n1 0 2\n4 2 0\n", Format::Pajek, "a"),
        (
            "% sym posweighted\n% 3 3 3\n1 2 1 1500000000\n2 3 2 1500000007\n1 3 4 1500000009\n",
            Format::Konect,
            "1",
        ),
        ("3 3\n0 1 1\n1 2 2\n2 0 4\n", Format::Gset, "0"),
        ("(0, 0) (0, 1) 1\n(0, 1) f[1, 2] 2\nf[1, 2] (0, 0) 4\n", Format::Edges, "(0, 0)"),
        ("(0, 0),(0, 1),1\n(0, 1),(1, 1),2\n(1, 1),(0, 0),4\n", Format::Edges, "(0, 0)"),
        ("Lee,A Ng,B 1\nNg,B Wu,C 2\nWu,C Lee,A 4\n", Format::Edges, "Lee,A"),
    ];
    for (file, format, first_name) in cases {
        let input = taken(file, "");
        assert_eq!(
            (input.format, scores(&input), &*input.problem.names().unwrap()[0]),
            (format, CUTS.into(), first_name),
            "{file}"
        );
    }
    for sizes in ["3 3 3", "% 3 3 3", "% 3 3 3\n3 3 3"] {
        let file = format!(
            "%%MatrixMarket matrix coordinate unsigned-integer symmetric\n{sizes}\n2 1 1\n3 2 2\n3 1 4\n"
        );
        assert_eq!(scores(&taken(file, "")), CUTS, "{sizes}");
    }
}

#[test]
fn an_adjacency_list_is_read_with_or_without_a_mark() {
    for file in [
        "0 1 2 3\n1 2\n2\n3\n",
        "a: b, c, d\nb: a, c\nc: a, b\nd: a\n",
        "#x.py\n# GMT Mon\n# \na,1 b,1 c,1 d,1\nb,1 c,1\nc,1\nd,1\n",
        "0:1,2,3\n1:2\n",
        "0 3\n1 {}\n2 {}\n3 {}\n1 1\n2 {}\n",
    ] {
        let input = taken(file, "");
        assert_eq!(
            (input.format, input.problem.n(), input.problem.edges()),
            (Format::Adjlist, 4, Some(4)),
            "{file}"
        );
    }
    let ring = read_bytes("ring.adjlist", b"0 1 4\n1 2 0\n2 3 1\n3 4 2\n", &ReadOptions::default()).unwrap();
    assert_eq!((ring.problem.n(), ring.problem.edges()), (5, Some(5)));
}

#[test]
fn the_two_sides_of_a_bipartite_list_stay_apart() {
    let input = taken("% bip unweighted\n1 1\n1 2\n2 1\n", "");
    assert_eq!(input.problem.names().unwrap(), ["left_1", "left_2", "right_1", "right_2"]);
    assert_eq!(input.problem.score(&[0, 0, 1, 1], 2).unwrap(), 3.0);
}

#[test]
fn an_array_of_whole_numbers_may_be_edges_or_a_factor() {
    let bytes = |values: [u8; 8], shape: &str| npy("|u1", false, shape, values);
    let (tall, wide) = (bytes([0, 1, 1, 2, 2, 0, 2, 5], "4, 2"), bytes([0, 1, 2, 2, 1, 2, 0, 5], "2L, 4L"));
    for file in [&tall, &wide] {
        assert_refused("a", file, &["--as graph or --as factor"]);
        assert_eq!(taken(file, r#""as": "graph""#).problem.score(&[0, 1, 2, 0], 3).unwrap(), 4.0);
    }
    assert_eq!(taken(&tall, r#""as": "factor""#).problem.n(), 4);
}

#[test]
fn a_doubtful_reading_comes_with_the_flag_that_changes_it() {
    let gml = "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 km 5 ] ]";
    for (file, flag) in [
        ("0 1 1500000000\n1 2 1500000977\n", "--weight-column none"),
        (gml, "--weight-column"),
        ("1.5,2\n0,-1.5\n", "--as qubo"),
        ("1j,2\n-2,0.5\n", "--as factor"),
    ] {
        assert!(taken(file, "").warnings.concat().contains(flag), "{file}");
    }
    assert_eq!(scores(&taken(gml, r#""weight_column": "km""#))[1], 5.0);
    // A pattern has no values, so its loops make no model.
    assert_eq!(taken("1 1\n2 2\n3 3\n1 2\n2 3\n", "").kind, Kind::Graph);
}

#[test]
fn columns_of_real_and_imaginary_parts_are_one_complex_column() {
    for header in ["re,im", "Real,Imag", "h_re,h_im"] {
        let input = taken(format!("{header}\n1,0\n0,1\n3,4\n"), "");
        assert_eq!((input.kind, input.problem.score(&[0, 0, 0], 4).unwrap()), (Kind::Factor, 41.0));
    }
}

#[test]
fn faults_name_their_place_and_nesting_has_a_limit() {
    let graphml =
        |body: &str| format!("<graphml><key id='w' for='edge' attr.name='weight'/>\n<graph>\n{body}");
    let edge = "<edge source='a' target='b'><data key='w'>heavy</data></edge></graph></graphml>";
    let cases = [
        (graphml(edge), "line 3: \"heavy\" is not a number"),
        (graphml(edge).replace("'/>", "'><default>2,5</default></key>"), "line 1: \"2,5\" is not a number"),
        (graphml("<node id='a'/>"), "cut short"),
        (
            "#x.py\n# GMT Mon\n# \nNew York Los Angeles\nLos Angeles\n".into(),
            "the names seem to hold separators",
        ),
        ("0: [(1, 5), (2, 3)]\n1: []\n".into(), "line 1: the neighbours are pairs"),
        ("Lee,A Ng,B\nNg,B Wu,C\nWu,C Lee,A\n".into(), "--separator space"),
        (graphml("<hyperedge/>"), "line 3: a hyperedge"),
        (graphml(&"<a>".repeat(100_000)), "nested more than 64"),
        ("graph [ a [".to_owned() + &" a [".repeat(100_000), "nested more than 64"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 ] ]".into(), "line 3: this edge has no target"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]".into(), "no node's id"),
        ("*Vertices 2\n*Edges\n1 3\n".into(), "line 3: index 3"),
        (r#"{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 0}]}"#.into(), "not among the nodes"),
        ("{\"nodes\": ".to_owned() + &"[".repeat(100_000), "recursion limit"),
    ];
    cases.iter().for_each(|(file, part)| assert_refused("a", file, &[part]));
}

#[test]
fn graphml_values_in_pieces_and_graphs_within_nodes_keep_their_meaning() {
    let cut = |body: &str| {
        let key = "<key id='w' attr.name='weight'>\n<default>3</default>\n</key>";
        scores(&taken(format!("<graphml>{key}<graph edgedefault='undirected'>{body}</graph></graphml>"), ""))
            [1]
    };
    assert_eq!(cut("<edge source='a' target='b'><data key='w'>1<!-- x -->2&#53;</data></edge>"), 125.0);
    let both_ways = "<edge source='a' target='b'/><edge source='b' target='a'/>";
    let within = |direction: &str| format!("<node id='a'><graph {direction}>{both_ways}</graph></node>");
    assert_eq!([cut(both_ways), cut(&within("")), cut(&within("edgedefault='directed'"))], [6.0, 6.0, 3.0]);
    assert_eq!(cut(&format!("<node id='a'><graph edgedefault='directed'/></node>{both_ways}")), 6.0);
}
