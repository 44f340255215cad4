//! Seeded instances written in every format and read back, then damaged at random.

use lrqo::{Complex64, Label};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::writers::*;
use super::*;

fn random_graph(random: &mut Random) -> (usize, Vec<Edge>) {
    let n = random.random_range(4..14);
    let pairs: Vec<_> = (0..n)
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .filter(|&(i, j)| i == j + 1 || random.random_bool(0.3))
        .collect();
    let step = [1.0, 0.25][random.random_range(0..2)];
    (n, pairs.into_iter().map(|(i, j)| (i, j, f64::from(random.random_range(1..40)) * step)).collect())
}

#[test]
fn a_graph_survives_every_format_with_no_hint() {
    for seed in 0..150 {
        let mut random = Random::seed_from_u64(seed);
        let (n, edges) = random_graph(&mut random);
        let labels: Vec<Label> = (0..n).map(|_| random.random_range(0..3)).collect();
        let cut: f64 = edges.iter().filter(|edge| labels[edge.0] != labels[edge.1]).map(|edge| edge.2).sum();
        for (format, file) in graph_files(n, &edges) {
            let input = taken(if seed % 5 == 0 { gzip(&file) } else { file.clone() }, "");
            let found = (
                input.format.to_string(),
                input.problem.n(),
                input.problem.edges(),
                input.problem.score(&labels, 3).ok(),
            );
            assert_eq!(
                found,
                (format.into(), n, Some(edges.len()), Some(cut)),
                "{}",
                String::from_utf8_lossy(&file)
            );
            assert_eq!(input.warnings, [""; 0]);
        }
    }
}

#[test]
fn factors_matrices_and_qubos_survive_every_array_format() {
    for seed in 0..40 {
        let mut random = Random::seed_from_u64(seed);
        let (n, r) = (random.random_range(2..9), random.random_range(1..5));
        let mut part = || f64::from(random.random_range(-40..40)) / 4.0 + 0.125;
        let entries: Vec<Complex64> =
            (0..100).map(|_| Complex64::new(part(), part() * (seed % 2) as f64)).collect();
        let at = |i: usize, j: usize| entries[10 * i + j];
        let labels: Vec<Label> = (0..n).map(|_| random.random_range(0..4)).collect();
        let z = |i: usize| Complex64::I.powi(labels[i].into());
        let pairs = || (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));

        let norm: f64 =
            (0..r).map(|j| (0..n).map(|i| at(i, j).conj() * z(i)).sum::<Complex64>().norm_sqr()).sum();
        for (format, file) in array_files(n, r, &at) {
            assert_eq!(taken(file, r#""as": "factor""#).problem.score(&labels, 4), Ok(norm), "{format}");
        }
        let form: f64 = pairs().map(|(i, j)| (z(i).conj() * at(i, j) * z(j)).re).sum();
        let bits: Vec<Label> = labels.iter().map(|label| label % 2).collect();
        let qubo: f64 = pairs().map(|(i, j)| at(i, j).re * f64::from(bits[i] * bits[j])).sum();
        for (format, file) in array_files(n, n, &at) {
            assert_eq!(taken(&file, r#""as": "matrix""#).problem.score(&labels, 4), Ok(form), "{format}");
            assert!(
                seed % 2 == 1 || taken(&file, r#""as": "qubo""#).problem.score(&bits, 2) == Ok(qubo),
                "{format}"
            );
        }
    }
}

#[test]
fn damaged_files_are_read_or_refused_by_name_and_never_panic() {
    let mut random = Random::seed_from_u64(0);
    let (n, edges) = random_graph(&mut random);
    let mut files = graph_files(n, &edges);
    files.extend([
        ("qubo", b"p qubo 0 3 1 1\n0 0 1\n0 2 -2\n".to_vec()),
        ("orlib", b"1\n3 2\n1 1 4\n1 3 -2\n".to_vec()),
    ]);
    let (mut refused, splices): (_, [&[u8]; 9]) =
        (0, [b"\n", b" ", b"-", b"\"", b",", b"0", b"e99", b"\xff", b"99999999999999999999"]);
    for (_, file) in files.iter().cycle().take(12_000) {
        let mut file = file.clone();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(0..file.len());
            match random.random_range(0..4) {
                0 => file.truncate(at + 1),
                1 => file[at] ^= 1 << random.random_range(0..8),
                2 => file.copy_within(at.., random.random_range(0..=at)),
                _ => {
                    drop(file.splice(at..at, splices[random.random_range(0..splices.len())].iter().copied()))
                }
            }
        }
        if let Err(error) = read_bytes("file", &file, &ReadOptions::default()) {
            assert!(error.to_string().starts_with("file") && !error.to_string().contains('\n'), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 6000);
}

#[test]
fn a_file_that_declares_its_size_is_refused_when_cut_at_any_line() {
    let (n, edges) = random_graph(&mut Random::seed_from_u64(1));
    for (format, file) in graph_files(n, &edges).into_iter().take(7) {
        let ends: Vec<usize> = (0..file.len() - 1).filter(|&at| file[at] == b'\n').collect();
        for &end in &ends[3..] {
            assert!(
                read_bytes("file", &file[..=end], &ReadOptions::default()).is_err(),
                "{format}: {}",
                String::from_utf8_lossy(&file[..=end])
            );
        }
    }
}
