//! Seeded problems of every awkward kind, and brute force to judge answers by.

use std::f64::consts::TAU;

use rand::RngExt;

use crate::math::{Random, complex_gaussian, gaussian, stream};
use crate::*;

pub const KINDS: [&str; 9] = [
    "complex",
    "real",
    "integer",
    "gaussian integer",
    "repeated",
    "zero rows",
    "scaled",
    "deficient",
    "all zero",
];

pub fn factor(kind: &str, n: usize, r: usize, random: &mut Random) -> Factor {
    let small = |random: &mut Random| f64::from(random.random_range(-2..=2));
    let real = random.random_bool(0.5);
    let mut rows: Vec<Vec<Complex64>> = Vec::new();
    for i in 0..n {
        let mut entry = || match kind {
            "complex" => complex_gaussian(random),
            "real" => gaussian(random).into(),
            "integer" => small(random).into(),
            "gaussian integer" => Complex64::new(small(random), small(random)),
            "all zero" => Complex64::ZERO,
            _ if real => gaussian(random).into(),
            _ => complex_gaussian(random),
        };
        let mut row: Vec<Complex64> = (0..r).map(|_| entry()).collect();
        let scale = 10f64.powf(random.random_range(-6.0..6.0));
        match kind {
            "repeated" if i % 2 == 1 => row = rows[random.random_range(0..i)].clone(),
            "zero rows" if i % 3 == 0 => row.fill(Complex64::ZERO),
            "scaled" => row.iter_mut().for_each(|entry| *entry *= scale),
            "deficient" => row[r - 1] = row[0] * 0.5,
            _ => {}
        }
        rows.push(row);
    }
    Factor::new(n, r, rows.concat()).unwrap()
}

#[derive(Debug)]
pub struct Case {
    pub name: String,
    pub k: usize,
    pub factor: Factor,
}

/// Every kind at K = 2 to 6 and r = 1 to 3, twice, and some at r = 4.
pub fn low_rank_cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for kind in KINDS {
        for (k, r, repeat) in
            (2..=6).flat_map(|k| (1..=4).flat_map(move |r| (0..2).map(move |repeat| (k, r, repeat))))
        {
            if (r == 4 && (k > 4 || repeat == 1)) || (kind == "all zero" && r != 2) {
                continue;
            }
            let mut random = stream(cases.len() as u64, "case", 0);
            let largest = [12, 8, 7, 6, 6][k - 2] - usize::from(r > 2 && k > 2);
            let n = if repeat == 0 { largest } else { random.random_range(1..=largest) };
            let name = format!("case {}: {kind}, K = {k}, r = {r}, n = {n}", cases.len());
            cases.push(Case { name, k, factor: factor(kind, n, r, &mut random) });
        }
    }
    assert!(cases.len() > 250 && cases.iter().any(|case| case.factor.rows() == 1));
    cases
}

/// ‖V†z‖², written apart from the library's own.
pub fn low_rank_value(factor: &Factor, labels: &[Label], k: usize) -> f64 {
    let z = |i: usize| Complex64::cis(TAU * f64::from(labels[i]) / k as f64);
    let column =
        |j: usize| (0..labels.len()).map(|i| factor.row(i)[j].conj() * z(i)).sum::<Complex64>().norm_sqr();
    (0..factor.columns()).map(column).sum()
}

/// The best score over all labellings whose first label is 0, which loses nothing.
pub fn brute_force(n: usize, k: usize, score: impl Fn(&[Label]) -> f64) -> f64 {
    let labels_of =
        |code: usize| (0..n).map(|i| (code * k / k.pow(i as u32) % k) as Label).collect::<Vec<_>>();
    (0..k.pow(n as u32 - 1)).map(|code| score(&labels_of(code))).fold(f64::NEG_INFINITY, f64::max)
}

impl Case {
    pub fn optimum(&self) -> f64 {
        brute_force(self.factor.rows(), self.k, |labels| low_rank_value(&self.factor, labels, self.k))
    }

    pub fn as_factor(&self) -> Problem {
        Problem::factor(self.factor.clone())
    }

    pub fn as_matrix(&self) -> Problem {
        let n = self.factor.rows();
        Problem::matrix(n, (0..n * n).map(|at| (at / n, at % n, self.factor.product_entry(at / n, at % n))))
            .unwrap()
    }
}

pub const WEIGHTS: [&str; 5] = ["unit", "signed", "integer", "real", "huge"];

pub fn graph(weights: &str, n: usize, edges: usize, random: &mut Random) -> Problem {
    let mut edge = || {
        let weight = match weights {
            "unit" => 1.0,
            "signed" => [-1.0, 1.0][random.random_range(0..2)],
            "integer" => f64::from(random.random_range(-1000..=1000)),
            "positive" => random.random_range(0.01..3.0),
            "huge" => random.random_range(-(1i64 << 38)..1 << 40) as f64,
            _ => gaussian(random),
        };
        (random.random_range(0..n), random.random_range(0..n), weight)
    };
    Problem::graph(n, (0..edges).map(|_| edge())).unwrap()
}

/// Dense, and not Hermitian.
pub fn matrix(n: usize, random: &mut Random) -> Problem {
    Problem::matrix(n, (0..n * n).map(|at| (at / n, at % n, complex_gaussian(random)))).unwrap()
}

/// Each that this processor has.
pub fn instruction_sets() -> Vec<pulp::Arch> {
    let mut sets = vec![pulp::Arch::Scalar, pulp::Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    sets.dedup_by_key(|set| std::mem::discriminant(set));
    sets
}

pub fn unpolished(method: Method, k: usize, device: &str) -> Settings {
    Settings {
        method,
        k: Some(k),
        polish: Polish::None,
        device: device.parse().unwrap(),
        ..Settings::default()
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64, what: &str) {
    assert!(
        approx::relative_eq!(found, expected, max_relative = relative, epsilon = 1e-20),
        "{what}: {found} ≠ {expected}"
    );
}
