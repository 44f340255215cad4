//! Formats that are not read. Each is refused by its name, with a way to convert it.

use std::collections::HashSet;

use crate::error::{Error, Result, message};
use crate::text::{SAMPLE_LINES, Text, is_numeric};

const TO_GRAPHML: &str = "convert it with networkx, and write_graphml";
const FROM_A_GRAPH_TOOL: &str = "export it as GraphML, for instance with igraph or Gephi";
const TO_CSV: &str = "load it with pandas, and write it with to_csv";
const UNPACK: &str = "unpack it first";
const TO_NPY: &str = "save the array with numpy.save";
const TO_A_MODEL: &str = "turn its constraints into penalties, and write an LP file or a dimod model";
const NO_PROBLEM: &str = "give a file with the numbers themselves, such as CSV";

/// How a file starts, its format, and what to do.
const BINARY: &[(&[u8], &str, &str)] = &[
    (b"\x28\xb5\x2f\xfd", "zstd data", UNPACK),
    (b"\x04\x22\x4d\x18", "LZ4 data", UNPACK),
    (b"\x5d\0\0", "LZMA data", UNPACK),
    (b"\x1f\x9d", "data from Unix compress", UNPACK),
    (b"LZIP\x01", "lzip data", UNPACK),
    (b"7z\xbc\xaf", "a 7z archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet", "save it as CSV"),
    (b"\x80\x02", "a Python pickle, which is never loaded", TO_NPY),
    (b"\x80\x03", "a Python pickle, which is never loaded", TO_NPY),
    (b"\x80\x04", "a Python pickle, which is never loaded", TO_NPY),
    (b"\x80\x05", "a Python pickle, which is never loaded", TO_NPY),
    (
        b"\x89HDF",
        "HDF5 that MATLAB did not write",
        "load it with h5py and use numpy.save, or in Octave save it with -v7",
    ),
    (b"CDF\x01", "netCDF", TO_NPY),
    (b"CDF\x02", "netCDF", TO_NPY),
    (b"Octave-1-", "Octave's own binary format", "save it again with -v7"),
    (b"PAR1\x15", "Parquet", TO_CSV),
    (b"ARROW1\0", "Arrow or Feather", TO_CSV),
    (b"SQLite format", "an SQLite database", TO_CSV),
    (b"RDX2\n", "R data", "write it with write.csv"),
    (b"RDX3\n", "R data", "write it with write.csv"),
    (b"X\n\0\0\0", "R data", "write it with write.csv"),
    (b"\xe2\x9b\xbe gt", "a graph-tool file", "save it as GraphML"),
    (b"DIMODCQM", "a dimod model with constraints", "convert it with dimod.cqm_to_bqm"),
    (b"DIMODDQM", "a dimod model with discrete variables", "write it as a BinaryQuadraticModel"),
    (b"DIMODQM", "a dimod QuadraticModel", "write it as a BinaryQuadraticModel"),
    (b"%PDF-", "a PDF document", NO_PROBLEM),
    (b"\x89PNG", "a PNG image", NO_PROBLEM),
    (b"\xff\xd8\xff", "a JPEG image", NO_PROBLEM),
];

/// How the first line starts, in lower case and with single spaces; the extensions; the format; and what to do.
const TEXT: &[(&[&str], &[&str], &str, &str)] = &[
    (&[">>graph6<<"], &["g6"], "graph6", TO_GRAPHML),
    (&[">>sparse6<<"], &["s6"], "sparse6", TO_GRAPHML),
    (&[">>digraph6<<"], &["d6"], "digraph6", "convert it to an edge list with nauty's showg -e"),
    (&[], &["tgf"], TRIVIAL_GRAPH, KEEP_THE_EDGES),
    (&["leda.graph"], &[], "a LEDA graph", TO_GRAPHML),
    (&["dl n=", "dl n =", "dl, n"], &[], "UCINET's DL", FROM_A_GRAPH_TOOL),
    (&["(tlp "], &[], "a Tulip graph", FROM_A_GRAPH_TOOL),
    (&["nodedef>"], &[], "a GUESS graph (GDF)", FROM_A_GRAPH_TOOL),
    (&["33d32945"], &[], "a SteinLib instance", "keep its E lines, without the E, as an edge list"),
    (&["@relation"], &[], "ARFF", TO_CSV),
    (&[], &["lgl"], "a Large Graph Layout (LGL) file", FROM_A_GRAPH_TOOL),
    (&["g3 1 1 0", "g3 0 1 0"], &["nl"], "an AMPL .nl file", TO_A_MODEL),
    (&["* #variable="], &["opb"], "a pseudo-Boolean (OPB) problem", TO_A_MODEL),
    (&["p cnf ", "p wcnf "], &["cnf", "wcnf"], "a satisfiability (CNF) problem", TO_A_MODEL),
    (&[], &["mps"], MPS, TO_LP),
    (&[], &["tsp", "atsp"], TSPLIB, TO_A_MODEL),
    (
        &[],
        &["rb", "hb", "rsa", "rua", "psa", "pua"],
        "Harwell-Boeing or Rutherford-Boeing",
        "take the Matrix Market file, or convert it with scipy.io.hb_read and mmwrite",
    ),
    (&["version https://git-lfs"], &[], "a Git LFS pointer", "fetch the real file with git lfs pull"),
    (&["<!doctype html", "<html"], &[], "a web page", "download the raw file"),
];
const TRIVIAL_GRAPH: &str = "the Trivial Graph Format (TGF)";
const KEEP_THE_EDGES: &str = "keep the lines after its `#` as an edge list";
const MPS: &str = "an MPS file";
const TO_LP: &str = "write it as an LP file, for instance with HiGHS or SCIP";
const TSPLIB: &str = "a TSPLIB instance";

pub(super) fn refusal(format: &str, advice: &str) -> Error {
    Error::new(format_args!("this is {format}, and that format is not read: {advice}"))
}

pub(super) fn refuse_binary(bytes: &[u8]) -> Result<()> {
    let known = BINARY.iter().find(|format| bytes.starts_with(format.0));
    known.map_or(Ok(()), |&(_, format, advice)| Err(refusal(format, advice)))
}

pub(super) fn refuse_text(text: &Text<'_>, extension: &str) -> Result<()> {
    let simplified =
        |line: &str| line.split_whitespace().take(8).collect::<Vec<_>>().join(" ").to_lowercase();
    let lines: Vec<String> =
        text.data_lines().filter(|line| !line.starts_with("c ")).take(12).map(simplified).collect();
    let first = lines.first().map_or("", String::as_str);
    let has_line = |start: &str| lines.iter().any(|line| line.replace(' ', "").starts_with(start));
    // Only these two formats can start with a row of numbers.
    let is_told_by_its_extension = ["lgl", "tgf"].contains(&extension) || !first.split(' ').all(is_numeric);
    let listed = TEXT.iter().find(|format| {
        format.0.iter().any(|start| first.starts_with(start))
            || is_told_by_its_extension && format.1.contains(&extension)
    });
    let is_dot = ["graph", "digraph"]
        .contains(&first.trim_start_matches("strict ").split([' ', '{']).next().unwrap_or_default())
        && (first.ends_with('{') || first.contains(" { ") || lines.get(1).is_some_and(|line| line == "{"));
    let is_tsplib = has_line("dimension:")
        && ["type:tsp", "type:atsp", "type:cvrp", "type:hcp", "type:sop", "type:tour", "edge_weight_type:"]
            .into_iter()
            .any(has_line);
    let (format, advice) = match listed {
        Some(&(_, _, format, advice)) => (format, advice),
        _ if ["max:", "min:", "maximize:", "minimize:"].into_iter().any(has_line) && has_statements(text) => {
            ("lp_solve's own format", "write it in CPLEX's LP format")
        }
        _ if first.starts_with("{(") || is_keyed_by_pairs(text) => {
            ("a dict of terms, keyed by pairs", "write one term a line, as `i j value`")
        }
        _ if is_dot => ("Graphviz's DOT", "convert it with Graphviz's gv2gml"),
        _ if has_line("name") && lines.iter().any(|line| line == "rows") => (MPS, TO_LP),
        _ if is_tsplib => (TSPLIB, TO_A_MODEL),
        _ if !first.is_empty() && text.data_lines().take(SAMPLE_LINES).all(is_packed_graph) => {
            ("graph6 or sparse6, or else a list of single words", TO_GRAPHML)
        }
        _ if is_trivial_graph(text) => (TRIVIAL_GRAPH, KEEP_THE_EDGES),
        _ if first.starts_with("<?xml") || first.starts_with("<gexf") => {
            let is_gexf = text.lines().take(SAMPLE_LINES).any(|line| line.contains("<gexf"));
            if is_gexf { ("GEXF", TO_GRAPHML) } else { ("XML other than GraphML", FROM_A_GRAPH_TOOL) }
        }
        _ => return Ok(()),
    };
    Err(Error::naming(
        message!({refusal(format, advice).message()} "; if it is another, name that, as in " (format = "edges")),
    ))
}

fn is_packed_graph(line: &str) -> bool {
    let bytes = line.trim_start_matches([':', '&']).as_bytes();
    // graph6 starts with n, and has six pairs of vertices to a character. A bar in any other line parts two names.
    let has_its_length = || {
        let n = usize::from(bytes[0] - 63);
        n == 63 || bytes.len() == 1 + (n * n.saturating_sub(1)).div_ceil(12)
    };
    bytes.len() > 1
        && bytes.iter().all(|byte| (63..=126).contains(byte))
        && (bytes.len() < line.len() || !line.contains('|') || has_its_length())
}

/// Whether some line is a formula or a declaration that ends as lp_solve's do, and so is no list of neighbours.
fn has_statements(text: &Text<'_>) -> bool {
    let is_formula = |line: &str| line.contains(['+', '<', '>', '=']) || !line.contains(':');
    text.data_lines().take(SAMPLE_LINES).any(|line| line.ends_with(';') && is_formula(line))
}

/// Whether each line, perhaps after a header, is a pair in brackets and then one number.
fn is_keyed_by_pairs(text: &Text<'_>) -> bool {
    let is_term = |line: &str| {
        let parts = line.trim_start_matches('"').strip_prefix('(').and_then(|rest| rest.rsplit_once(')'));
        parts.is_some_and(|(pair, value)| {
            pair.contains(',')
                && !pair.contains(')')
                && is_numeric(value.trim_matches(['"', ':', ',', ';', ' ', '\t']))
        })
    };
    let mut lines = text.data_lines().skip(1).take(SAMPLE_LINES).peekable();
    lines.peek().is_some() && lines.all(is_term)
}

/// Each vertex once, a line with `#` alone, and then edges between those vertices.
fn is_trivial_graph(text: &Text<'_>) -> bool {
    let body = text.after_comments();
    if memchr::memchr(b'#', body.as_bytes()).is_none() {
        return false;
    }
    let (mut lines, mut vertices) =
        (body.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()), HashSet::new());
    let is_each_new = lines
        .by_ref()
        .take_while(|&line| line != "#")
        .all(|line| vertices.insert(line.split_whitespace().next()));
    let is_edge = |line: &str| {
        line.split_whitespace().take(2).filter(|&end| vertices.contains(&Some(end))).count() == 2
    };
    let mut edges = lines.take(SAMPLE_LINES).peekable();
    is_each_new && edges.peek().is_some() && edges.all(is_edge)
}
