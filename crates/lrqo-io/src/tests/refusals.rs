//! Each refusal names the place and the cause, or the flag that settles it.

use super::writers::{gzip, npy};
use super::*;

#[track_caller]
fn refusal(file: impl AsRef<[u8]>) -> String {
    match read_bytes("file", file.as_ref(), &ReadOptions::default()) {
        Ok(input) => panic!("{}: {}", input.description, String::from_utf8_lossy(file.as_ref())),
        Err(error) => error.to_string(),
    }
}

#[test]
fn faults_in_text_name_their_line() {
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    let cases = [
        ("3 2\n1 2 1\n2 3\n".into(), "line 3: expected 3 fields"),
        ("3 1\n1 2 1\n2 3 1\n".into(), "line 3: the header declares 1 edges"),
        ("3 2\n0 1 1\n1 3 1\n".into(), "line 3: index 3 is out of range: indices run from 0 to 2"),
        ("3 9\n1 2\n2 3\n".into(), "line 1: the header declares 9 edges"),
        ("1000000000000 1\n1 2 1\n".into(), "line 1: 1000000000000 vertices are claimed"),
        ("2 1\n1 2 9007199254740993\n".into(), "line 2: the integer 9007199254740993"),
        (banner.into(), "line 2: the file ends before its size line"),
        (format!("{banner}2 2 1\n1 2 inf\n"), "line 3: \"inf\" is not a finite"),
        (format!("{banner}2 2 1000000000000\n1 2 1\n"), "line 2: 1000000000000 entries are declared"),
        (format!("{banner}1000000000000 2 1\n"), "line 2: 1000000000000 rows are claimed"),
        ("p edge 3 2\ne 1 2\ne 2 4\n".into(), "line 3: index 4"),
        (
            "p qubo 0 3 1 2\n0 0 1\n0 1 1\n".into(),
            "line 1: the header declares 1 diagonal terms and 2 couplers",
        ),
        ("from,to,weight\na,b,1\nb,c,NaN\n".into(), "line 3: \"NaN\""),
        ("from,to,weight\na,b,1\nb,c,\n".into(), "line 3: the cell in column 3 is empty"),
        ("from,to\na,b\n\"b,c\nc,d\n".into(), "line 3: a quote"),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3\n".into(), "line 1: the header declares 3 edges"),
        ("n/a,1.5\n2.5,1\n1.5,2\n1,2\n".into(), "line 1: \"n/a\" is not a number"),
        (",1.5\n2.5,1\n1.5,2\n1,2\n".into(), "line 1: the cell in column 1 is empty"),
        (",1.5,2\n1.5,0,3\n2,3,0\n".into(), "line 1: the cell in column 1 is empty"),
        (",1,1,0\n1,0,0,1\n1,0,0,1\n0,1,1,0\n".into(), "line 1: the cell in column 1 is empty"),
        ("#DIV/0!,1,2\n1,0,3\n2,3,0\n".into(), "line 1: \"#DIV/0!\" is not a number"),
        ("0.5,1.5\n#N/A,1\n1.5,2\n1,2\n".into(), "line 2: \"#N/A\" is not a number"),
        ("0.5,1.5\n2.5,\n1.5,2\n1,2\n".into(), "line 2: the cell in column 2 is empty"),
        ("a b 3\nb c\nc a\nc d\n".into(), "line 1: expected 2 fields"),
        ("target,note,source\na,x,b\nb,y\nc,z,a\n".into(), "line 3: expected 3 fields"),
        ("0.5,1.5\n2.5\n1.5,2\n1,2\n".into(), "line 2: expected 2 fields"),
    ];
    cases
        .iter()
        .for_each(|(file, part): &(String, _)| assert!(refusal(file).contains(part), "{}", refusal(file)));
}

#[test]
fn two_readings_stop_with_the_flag_that_settles_them() {
    let cases = [
        ("3 3\n1 1 -5\n1 2 4\n2 3 1\n", "--as qubo"),
        ("0,-1.5\n-1.5,0\n", "--as graph"),
        ("2\n2 1\n1 1 5\n2 1\n1 2 3\n", "--select"),
        ("u,v,km,hours\n1,2,3,4\n2,3,5,6\n", "--weight-column"),
        ("1 2 3 1999\n2 3 5 2001\n", "--weight-column"),
        ("3 2\n1 2\n1 3\n", "--format gset"),
        ("0 1 1\n0 0 1\n0 0 0\n", "--format csv"),
        ("4 5 1\n1 2 1\n2 3 1\n3 4 1\n4 1 1\n1 3 1\n", "--format edges"),
        ("Ann Lee E1 {}\nBo Chen E2 {}\n", "quote them"),
        ("3 4\n1 1 -1\n2 2 -1\n1 2 1\n2 3 1\n", "--as ising"),
        ("0 0 2\n1 1 3\n0 1 1\n1 2 1\n", "--as qubo"),
        (",5,3\n5,0,1\n3,1,0\n", "--header yes"),
        ("left,right\na,b\nb,c\nc,a\n", "--header"),
        ("2 1\n1 2 1,500\n", "--decimal"),
        ("u;v;w\n1;2;1.500\n2;3;7\n", "--decimal"),
        ("u;v;w\n1;2;1.25\n2;3;7,5\n", "--decimal"),
    ];
    cases.iter().for_each(|(file, flag)| assert!(refusal(file).contains(flag), "{}", refusal(file)));
}

#[test]
fn faults_in_binary_files_name_their_cause() {
    let hdf5 = [format!("{:124}", "MATLAB 7.3 MAT-file").as_bytes(), b"\0\x02IM"].concat();
    let packed = gzip(b"2 1\n1 2 1\n");
    let cases = [
        (hdf5, "HDF5"),
        (npy("|O", false, "2,", []), "pickled"),
        (npy("<U3", false, "1,", [0; 12]), "not numeric"),
        (npy("<f8", false, "1000000000000, 2", []), "bytes"),
        (npy("<f8", false, "1000000000000, 0", []), "each side"),
        (npy("<f8", false, "99999999999, 99999999999", []), "size limit"),
        (npy("<f8", false, &"(".repeat(40), []), "record dtype"),
        (npy("<f8", false, "2, 1, 2", [0; 32]), "--axes"),
        (packed[..packed.len() - 6].to_vec(), "cut short"),
        (gzip(&vec![b' '; 1 << 20]).repeat(600), "unpacks past the limit"),
    ];
    cases.iter().for_each(|(file, part)| assert!(refusal(file).contains(part), "{}", refusal(file)));
}

#[test]
fn a_format_that_is_not_read_is_refused_by_its_name_and_never_called_damaged() {
    let cases: [(&str, &[u8], &str); 19] = [
        ("a", b">>graph6<<E|DG\n", "graph6"),
        ("a", b"E|DG\n", "graph6"),
        ("a", b"1 a\n2 b\n3 c\n#\n1 2\n2 3\n", "Trivial Graph Format"),
        ("a", b"strict graph G {\n a -- b;\n}\n", "DOT"),
        ("a", b"<?xml version='1.0'?>\n<gexf></gexf>", "GEXF"),
        ("a", b"<!DOCTYPE html>\n<html>", "web page"),
        ("a", b"NAME  tiny\nROWS\n N  cost\nCOLUMNS\n", "MPS"),
        ("a", b"NAME: five\nTYPE: TSP\nDIMENSION: 5\n", "TSPLIB"),
        ("a", b"c sat\np cnf 2 1\n1 -2 0\n", "CNF"),
        ("a", b"LEDA.GRAPH\nstring\nint\n", "LEDA"),
        ("a", b"[[0, 1], [1, 0]]", "JSON list"),
        ("a", b"{\"type\": \"SampleSet\"}", "SampleSet"),
        ("a.rua.gz", b"title\n 1 2 3 4\n", "Harwell-Boeing"),
        ("a", b"PAR1\x15\x04\0", "Parquet"),
        ("a", b"\x80\x05\x95\0", "pickle"),
        ("a", b"\x89HDF\r\n\x1a\n\0", "HDF5"),
        ("a", b"DIMODCQM\x02\0", "constraints"),
        ("a", b"\x28\xb5\x2f\xfd\0", "zstd"),
        ("a", b"\x07\x01\x02\0\x05\x06\x07\x08\x09", "neither text nor"),
    ];
    for (name, file, format) in cases {
        assert_refused(name, file, &[format]);
        assert!(
            !read_bytes(name, file, &ReadOptions::default()).unwrap_err().to_string().contains("damaged")
        );
    }
}
