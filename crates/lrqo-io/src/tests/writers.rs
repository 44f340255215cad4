//! Writes one graph or one array in every format, apart from the readers.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use lrqo::Complex64;

pub type Edge = (usize, usize, f64);

fn lines<T>(items: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    items.into_iter().map(|item| line(item) + "\n").collect()
}

fn joined<T: ToString>(items: impl Iterator<Item = T>, separator: &str) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Every vertex must have an edge, and each edge i > j.
pub fn graph_files(n: usize, edges: &[Edge]) -> Vec<(&'static str, Vec<u8>)> {
    let m = edges.len();
    let both: Vec<Edge> = edges.iter().flat_map(|&(i, j, w)| [(i, j, w), (j, i, w)]).collect();
    let triplets =
        |edges: &[Edge], lead: &str| lines(edges, |(i, j, w)| format!("{lead}{} {} {w}", i + 1, j + 1));
    let neighbours = |i: usize| {
        joined(both.iter().filter(|edge| edge.0 == i).map(|(_, j, w)| format!("{} {w}", j + 1)), " ")
    };
    let texts = [
        ("gset", format!("{n} {m}\n{}", triplets(edges, ""))),
        (
            "mtx",
            format!(
                "%%MatrixMarket matrix coordinate real symmetric\n% note\n{n} {n} {m}\n{}",
                triplets(edges, "")
            ),
        ),
        (
            "mtx",
            format!(
                "%%MatrixMarket matrix coordinate real general\n{n} {n} {}\n{}",
                2 * m,
                triplets(&both, "")
            ),
        ),
        ("dimacs", format!("c note\np edge {n} {m}\n{}", triplets(edges, "e "))),
        ("dimacs", format!("p sp {n} {}\n{}", 2 * m, triplets(&both, "a "))),
        ("metis", format!("% note\n{n} {m} 1\n{}", lines(0..n, neighbours))),
        ("metis", format!("{n} {m} 011 2\n{}", lines(0..n, |i| format!("5 {i} {}", neighbours(i))))),
        (
            "edges",
            format!(
                "# Nodes: {n} Edges: {m}\n{}",
                lines(&both, |(i, j, w)| format!("{}\t{}\t{w}", 7 * i, 7 * j))
            ),
        ),
        (
            "edges",
            format!("Weight,Kind,Source,Target\n{}", lines(edges, |(i, j, w)| format!("{w},road,{i},{j}"))),
        ),
        ("edges", lines(edges, |(i, j, w)| format!("{i} {j} {{'weight': {w}}}"))),
    ];
    let weight =
        |i: usize, j: usize| both.iter().find(|edge| (edge.0, edge.1) == (i, j)).map_or(0.0, |edge| edge.2);
    let mut files: Vec<_> = texts.into_iter().map(|(format, text)| (format, text.into_bytes())).collect();
    files.extend(array_files(n, n, &|i, j| weight(i, j).into()));
    files
}

/// Entries must be exact in f32.
pub fn array_files(
    rows: usize,
    columns: usize,
    at: &dyn Fn(usize, usize) -> Complex64,
) -> Vec<(&'static str, Vec<u8>)> {
    let by_rows: Vec<Complex64> =
        (0..rows * columns).map(|index| at(index / columns, index % columns)).collect();
    let by_columns: Vec<Complex64> =
        (0..rows * columns).map(|index| at(index % rows, index / rows)).collect();
    let is_real = by_rows.iter().all(|entry| entry.im == 0.0);
    let parts = |entries: &[Complex64]| -> Vec<f64> {
        entries.iter().flat_map(|z| [z.re, z.im].into_iter().take(2 - usize::from(is_real))).collect()
    };
    let (field, narrow, wide) = if is_real { ("real", ">f4", "<f8") } else { ("complex", ">c8", "<c16") };
    let shape = format!("{rows}, {columns}");
    let plain = npy(wide, false, &shape, parts(&by_rows).iter().flat_map(|part| part.to_le_bytes()));
    let text = |z: Complex64| if is_real { z.re.to_string() } else { format!("({}{:+}j)", z.re, z.im) };
    let pair = |z: &Complex64| joined(parts(&[*z]).iter(), " ");
    let integers = |values: Vec<usize>| {
        npy(
            "<i4",
            false,
            &format!("{},", values.len()),
            values.into_iter().flat_map(|value| (value as i32).to_le_bytes()),
        )
    };
    let sparse = [
        ("format", npy("|S3", false, "", *b"csr")),
        ("shape", integers(vec![rows, columns])),
        ("indptr", integers((0..=rows).map(|i| i * columns).collect())),
        ("indices", integers((0..rows * columns).map(|index| index % columns).collect())),
        (
            "data",
            npy(
                wide,
                false,
                &format!("{},", rows * columns),
                parts(&by_rows).iter().flat_map(|part| part.to_le_bytes()),
            ),
        ),
    ];
    vec![
        (
            "npy",
            npy(
                narrow,
                true,
                &shape,
                parts(&by_columns).iter().flat_map(|&part| (part as f32).to_be_bytes()),
            ),
        ),
        ("npz", zipped(&[("arr_0", plain.clone())])),
        ("npz", zipped(&sparse)),
        ("npy", plain),
        ("mat", mat(rows, columns, &by_columns, false)),
        ("mat", mat(rows, columns, &by_columns, true)),
        (
            "mtx",
            format!(
                "%%MatrixMarket matrix array {field} general\n{rows} {columns}\n{}",
                lines(&by_columns, pair)
            )
            .into(),
        ),
        ("csv", lines(0..rows, |i| joined((0..columns).map(|j| text(at(i, j))), ",")).into()),
    ]
}

pub fn npy(descr: &str, fortran: bool, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{descr}', 'fortran_order': {}, 'shape': ({shape}), }}\n",
        if fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00".as_slice(), &(header.len() as u16).to_le_bytes(), header.as_bytes()]
        .concat()
        .into_iter()
        .chain(data)
        .collect()
}

pub fn zipped(arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        archive.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Big-endian and plain, or little-endian and compressed.
fn mat(rows: usize, columns: usize, by_columns: &[Complex64], big: bool) -> Vec<u8> {
    let word = |value: usize| if big { (value as u32).to_be_bytes() } else { (value as u32).to_le_bytes() };
    let element = |kind: usize, body: &[u8]| {
        [&word(kind), &word(body.len()), body, &[0; 8][..body.len().wrapping_neg() % 8]].concat()
    };
    let doubles = |part: fn(&Complex64) -> f64| -> Vec<u8> {
        by_columns
            .iter()
            .map(part)
            .flat_map(|x| if big { x.to_be_bytes() } else { x.to_le_bytes() })
            .collect()
    };
    let fields = [
        element(6, &[word(0x806), word(0)].concat()),
        element(5, &[word(rows), word(columns)].concat()),
        element(1, b"A"),
        element(9, &doubles(|z| z.re)),
        element(9, &doubles(|z| z.im)),
    ];
    let mut variable = element(14, &fields.concat());
    if !big {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(&variable).unwrap();
        let packed = encoder.finish().unwrap();
        variable = [word(15).as_slice(), &word(packed.len()), &packed].concat();
    }
    [
        format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(),
        if big { b"\x01\0MI" } else { b"\0\x01IM" },
        &variable,
    ]
    .concat()
}
