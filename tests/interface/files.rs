//! The `lrqo-io` crate.

use std::io::{self, Write};
use std::path::Path;

use lrqo::{Checkpoint, Factor, Label, ObjectiveKind, Problem, Solution};
use lrqo_io::{Decimal, Error, Format, Input, Kind, Labelling, ReadOptions};

use crate::{Plain, Stored, assert_names, assert_traits};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/fixtures/v1");

#[test]
fn types_keep_their_traits_and_names() {
    assert_traits!(Error, Input, Labelling, ReadOptions: Plain);
    assert_traits!(Error: std::error::Error + Eq + From<lrqo::Error>);
    assert_traits!(ReadOptions: Default + Eq + Stored);
    assert_traits!(Labelling: Default + serde::de::DeserializeOwned);
    assert_traits!(Kind, Format, Decimal: for<'a> TryFrom<&'a str> + strum::VariantNames);
    assert_names!(Kind, Error: Graph = "graph", Matrix = "matrix", Factor = "factor", Qubo = "qubo");
    assert_names!(Format, Error: Gset = "gset", Mtx = "mtx", Dimacs = "dimacs", Metis = "metis", Edges = "edges");
    assert_names!(Format, Error: Csv = "csv", Qubo = "qubo", Orlib = "orlib", Npy = "npy", Npz = "npz", Mat = "mat");
    assert_names!(Decimal, Error: Point = "point", Comma = "comma");
}

#[test]
fn every_option_is_taken() {
    let mut options = ReadOptions::default();
    options.format = Some(Format::Edges);
    options.kind = Some(Kind::Graph);
    options.select = None::<String>;
    options.weight_column = Some(String::from("km"));
    options.header = Some(true);
    options.decimal = Some(Decimal::Comma);
    options.encoding = Some(String::from("utf-8"));
    let stored = serde_json::json!({
        "format": "edges", "as": "graph", "select": null, "weight_column": "km", "header": true,
        "decimal": "comma", "encoding": "utf-8",
    });
    assert_eq!(serde_json::from_value::<ReadOptions>(stored).unwrap(), options);

    let read_bytes: fn(&str, &[u8], &ReadOptions) -> Result<Input, Error> = lrqo_io::read_bytes;
    let input = read_bytes("roads", b"from;to;km\na;b;1,5\n", &options).unwrap();
    let (problem, description, warnings): (Problem, String, Vec<String>) =
        (input.problem, input.description, input.warnings);
    assert_eq!((input.format, input.kind, problem.score(&[0, 1], 2)), (Format::Edges, Kind::Graph, Ok(1.5)));
    assert!(description.starts_with("roads") && warnings.is_empty());
    let error = read_bytes("bad", b"3 2\n1 2 1\n2 x 1\n", &ReadOptions::default()).unwrap_err();
    assert!(error.line() == Some(3usize) && error.to_string().starts_with("bad, line 3: "));
}

#[test]
fn files_are_read_and_written() -> Result<(), Box<dyn std::error::Error>> {
    let stored = |name: &str| Path::new(STORED).join(name);
    let read: fn(&Path, &ReadOptions) -> Result<Input, Error> = lrqo_io::read;
    let problem = read(&stored("graph.txt"), &ReadOptions::default())?.problem;
    let solution: Solution = lrqo_io::read_solution(&stored("result.json"))?;
    let _: Checkpoint = lrqo_io::read_checkpoint(&stored("search.checkpoint"))?;
    let labelling: Labelling = lrqo_io::read_labels(&stored("result.json"), &problem)?;
    let claims: (Vec<Label>, Option<usize>, Option<f64>, Option<ObjectiveKind>) =
        (labelling.labels, labelling.k, labelling.score, labelling.objective);
    assert_eq!(claims, (solution.labels.clone(), Some(3), Some(solution.score), Some(ObjectiveKind::Cut)));

    let (factor, mut bytes): (Factor, _) = (lrqo_io::read_factor(&stored("factor.npy"))?, Vec::new());
    lrqo_io::write_factor(&mut bytes, &factor)?;
    assert_eq!(lrqo_io::read_factor_bytes("factor", &bytes)?, factor);

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("labels.csv");
    lrqo_io::check_writable(&path)?;
    lrqo_io::write_file(&path, |out: &mut dyn Write| -> io::Result<()> {
        lrqo_io::write_labels(out, &solution)
    })?;
    let (text, field): (String, String) = (lrqo_io::read_text(&path)?, lrqo_io::csv_text("a,b"));
    assert!(text.starts_with("vertex,label\n") && field == "\"a,b\"");
    Ok(())
}

#[test]
fn arrays_in_memory_are_taken() -> Result<(), Error> {
    let factor: Factor = lrqo_io::Array::dense("v", [3, 1], [1.0, 2.0, 3.0])?.into_factor()?;
    let input: Input =
        lrqo_io::Array::sparse("g", [2, 2], [(0, 1, 1.0)])?.into_input(&ReadOptions::default())?;
    assert_eq!((factor.rows(), input.problem.edges()), (3, Some(1)));
    let error = lrqo_io::Array::dense("short", [2, 2], [1.0]).unwrap_err();
    assert_eq!(error.message().spell(lrqo::Setting::flag), error.to_string());
    Ok(())
}
