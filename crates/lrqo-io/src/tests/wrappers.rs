//! Archives and compression. The Python tests read what Python's own modules write.

use std::io::{Cursor, Write};

use super::writers::gzip;
use super::*;

const EDGE: &[u8] = b"2 1\n1 2 7\n";

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = if files.len() == 1 { tar::Header::new_old() } else { tar::Header::new_gnu() };
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn an_archive_gives_its_one_problem_or_asks_which() {
    for archive in [tar, zip] {
        let beside_notes =
            archive(&[("d/README.txt", b"notes"), ("__MACOSX/d/._g", b"x"), ("d/g.gz", &gzip(EDGE))]);
        assert_eq!(scores(&taken(bzip2(&beside_notes), ""))[1], 7.0);
        assert_eq!(scores(&taken(archive(&[("g/g_coord.mtx", b"x"), ("g/g.mtx", EDGE)]), ""))[1], 7.0);
        let two = archive(&[("d/a", b"x"), ("d/b", EDGE)]);
        assert_refused("a", &two, &["d/a", "d/b", "--select"]);
        assert_eq!(scores(&taken(&two, r#""select": "b""#))[1], 7.0);
        assert_eq!(taken(archive(&[("m.qh", b"9 1\n3 4 1\n")]), "").format, Format::Qh);
        assert_refused("a", &two[..two.len() / 5], &["cut short"]);
    }
    assert_refused("a", zip(&[("xl/workbook.xml", b"x")]), &["spreadsheet"]);
}

#[test]
fn wrappers_within_wrappers_share_one_limit() {
    assert_refused("a", (0..5).fold(EDGE.to_vec(), |inner, _| gzip(&inner)), &["more than 4 times"]);
    // The inner file alone unpacks to under 50 times its size, since a fortieth of it does not compress.
    let noise: Vec<u8> = (0..30_000u64)
        .map(|at| (at.wrapping_mul(at).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8)
        .collect();
    let piece = gzip(&[noise, vec![b' '; 1 << 20]].concat());
    assert_refused("a", gzip(&piece.repeat(300)), &["unpacks past the limit"]);
    assert_refused("a", bzip2(&vec![b' '; 1 << 24]).repeat(20), &["unpacks past the limit"]);
}

#[test]
fn an_array_in_a_zip_hides_no_other_file_and_has_no_namesake_from_macos() {
    let array = std::fs::read(Path::new(FIXTURES).join("ties_integer.npy")).unwrap();
    assert_eq!(scores(&taken(zip(&[("g.txt", EDGE), ("V.npy", &array)]), r#""select": "g.txt""#))[1], 7.0);
    let [plain, packed] = [array.clone(), zip(&[("V.npy", &array), ("__MACOSX/._V.npy", b"x")])];
    assert_eq!(scores(&taken(packed, r#""as": "factor""#)), scores(&taken(plain, r#""as": "factor""#)));
}
