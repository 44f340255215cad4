//! Draws case number i. Most entries come from small sets, so that ties are everywhere.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use lrqo::{__Stress, ArcsForm, Complex64, Embedding, Label, Method, Polish, Sampler, Scoring};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::case::{Case, Kind, Split, Start};

/// Keeps brute force to a fraction of a millisecond.
const MOST_LABELLINGS: usize = 2200;

/// One of the options, each as often as its weight says.
fn pick<T: Copy>(random: &mut Random, options: &[(T, u32)]) -> T {
    let mut ticket = random.random_range(0..options.iter().map(|option| option.1).sum::<u32>());
    for &(option, weight) in options {
        if ticket < weight {
            return option;
        }
        ticket -= weight;
    }
    unreachable!()
}

/// Every name of a setting is drawn, so a new method joins by being added. Those that prove are drawn most.
fn named<T: std::str::FromStr<Err = lrqo::Error>>(
    random: &mut Random,
    names: &[&'static str],
    favoured: &[(&str, u32)],
) -> T {
    let weight = |name: &str| favoured.iter().find(|each| each.0 == name).map_or(1, |each| each.1);
    pick(random, &names.iter().map(|&name| (name, weight(name))).collect::<Vec<_>>()).parse().unwrap()
}

/// The method is drawn too, unless one is given.
pub fn draw(number: u64, method: Option<Method>) -> Case {
    let random = &mut Random::seed_from_u64(number);
    let favoured = [
        ("auto", 100),
        ("bound", 200),
        ("sweep", 50),
        ("arcs", 50),
        ("enumerate", 30),
        ("sample", 10),
        ("eliminate", 50),
        ("branch", 150),
    ];
    let method = method.unwrap_or(named(random, Method::NAMES, &favoured));
    let mut kind = pick(
        random,
        &[
            (Kind::Factor, 6),
            (Kind::Channel, 3),
            (Kind::Product, 4),
            (Kind::ProductWithFactor, 2),
            (Kind::Matrix, 2),
            (Kind::Graph, 2),
            (Kind::Qubo, 1),
            (Kind::Ising, 1),
        ],
    );
    if matches!(method, Method::Eliminate | Method::Branch) && random.random_bool(0.6) {
        kind = pick(random, &[(Kind::Graph, 3), (Kind::Matrix, 2), (Kind::Qubo, 1), (Kind::Ising, 1)]);
    }
    let device = pick(random, &[("cpu", 97), ("gpu", 2), ("gpu,cpu", 1)]);
    let mut k = pick(random, &[(2, 5), (3, 5), (4, 6), (5, 1), (6, 2), (7, 1), (8, 3), (12, 1), (16, 1)]);
    let mut columns = pick(random, &[(1, 2), (2, 8), (3, 4), (4, 1)]);
    let mut is_real = random.random_bool(0.3);
    match method {
        Method::Sweep if k == 2 && is_real => columns = columns.min(2),
        Method::Sweep => columns = 1,
        // Beyond K = 3, only a graph is a cut.
        Method::Arcs if random.random_bool(0.2) => (kind, columns, is_real) = (Kind::Graph, 2, true),
        Method::Arcs => (k, columns, is_real) = (pick(random, &[(2, 1), (3, 4)]), 2, true),
        _ => {}
    }
    let is_model = matches!(kind, Kind::Qubo | Kind::Ising);
    if is_model {
        k = 2;
    }
    let largest = 1 + MOST_LABELLINGS.ilog(k) as usize - usize::from(is_model || kind == Kind::Channel);
    let n = random.random_range(1..=largest).max(random.random_range(1..=largest));

    let mut case = Case {
        kind,
        rows: Vec::new(),
        scale: 1.0,
        offset: if is_model {
            pick(random, &[(0.0, 4), (3.0, 1), (-2.0, 1), (-0.3, 1), (1e12, 1)])
        } else {
            0.0
        },
        k,
        rank: if random.random_bool(0.85) { columns } else { random.random_range(1..=columns) },
        minimize: random.random_bool(if matches!(kind, Kind::Factor | Kind::Channel) { 0.15 } else { 0.35 }),
        method,
        polish: named(
            random,
            Polish::NAMES,
            &[("none", 300), ("greedy", 100), ("auto", 30), ("default", 50)],
        ),
        scoring: named(random, Scoring::NAMES, &[("full", 8)]),
        embedding: None,
        arcs: named(random, ArcsForm::NAMES, &[("auto", 6), ("table", 2)]),
        sampler: named(random, Sampler::NAMES, &[]),
        sdp_bound: random.random_bool(0.005),
        // So little memory makes elimination fix vertices, or leave a part open.
        memory_limit: pick(random, &[(None, 4), (Some(4e-6), 1), (Some(1e-5), 1)]),
        time_limit: random.random_bool(0.05).then_some(0.0),
        target: None,
        gap: None,
        device,
        threads: pick(random, &[(1, 9), (3, 1)]),
        split: pick(random, &[(Split::Whole, 20), (Split::Shards(2), 1), (Split::Shards(3), 1)]),
        keep: pick(random, &[(1, 20), (2, 1), (7, 1), (40, 1)]),
        seed: random.random_range(0..4),
        start: None,
        stress: None,
    };
    if random.random_bool(0.08) {
        case.split = Split::Resumed(random.random_range(1..4));
    }
    if case.split == Split::Whole && kind != Kind::ProductWithFactor && random.random_bool(0.25) {
        case.split = Split::InABatch;
    }
    if case.is_square() && random.random_bool(0.3) {
        case.embedding = Some(named::<Embedding>(random, Embedding::NAMES, &[]));
    }
    let is_full_rank = case.is_square() || case.rank < columns || (case.is_squared_norm() && case.minimize);
    if is_full_rank && method == Method::Bound {
        case.scoring = Scoring::LowRank;
    }
    if random.random_bool(0.3) {
        let scales = [0.1, 3.0, 1.0 / 3.0, 1e-9, 1e9, 2f64.powi(50), 1e-75, 1e60, 1e-160, 1e-310];
        case.scale = scales[random.random_range(0..scales.len())];
    }
    case.rows = rows(random, n, if case.is_square() { n } else { columns }, k, is_real);
    if case.is_square() && random.random_bool(0.4) {
        thin_out(&mut case.rows, random);
    }
    add_constants_and_a_start(&mut case, random);
    if case.time_limit.is_none() && random.random_bool(0.05) {
        // These run out somewhere on the way.
        case.time_limit = Some(10f64.powf(random.random_range(-4.5..-2.5)));
    }
    add_a_goal(&mut case, random);
    if case.is_squared_norm() && case.minimize && random.random_bool(0.5) {
        // With no room for the matrix, it stays a factor.
        case.memory_limit = Some(1e-9);
    }
    if method == Method::Branch {
        suit_to_branch(&mut case, random);
    }
    if method == Method::Bound
        && matches!(case.split, Split::Whole | Split::InABatch)
        && random.random_bool(0.3)
    {
        take_as_near_low_rank(&mut case, random);
    }
    case
}

/// The whole objective is then proven from its top columns, however little they hold of it.
fn take_as_near_low_rank(case: &mut Case, random: &mut Random) {
    let largest_tree = pick(random, &[(0, 2), (100, 2), (u32::MAX, 1)]);
    case.stress = Some(__Stress { largest_tree, forces_cuts: false });
    (case.scoring, case.rank) = (Scoring::Full, random.random_range(1..=case.rank.min(2)));
    case.memory_limit = None;
}

/// Left to itself at these sizes, `branch` would list one tree, from labels that are optimal already.
fn suit_to_branch(case: &mut Case, random: &mut Random) {
    let largest_tree = pick(random, &[(0, 4), (30, 2), (300, 2), (3000, 1), (u32::MAX, 2)]);
    case.stress =
        random.random_bool(0.9).then_some(__Stress { largest_tree, forces_cuts: random.random_bool(0.5) });
    case.keep = pick(random, &[(1, 12), (2, 1), (7, 2), (40, 1)]);
    // It refuses so little memory, which a few cases are enough to show.
    case.memory_limit = case.memory_limit.filter(|_| random.random_bool(0.05));
    share_the_work(case, random);
}

/// With other devices, with other shards, or with a run that was stopped.
fn share_the_work(case: &mut Case, random: &mut Random) {
    case.device = pick(random, &[("cpu", 95), ("gpu", 4), ("gpu,cpu", 1)]);
    let (shards, rounds) = (pick(random, &[(2, 2), (3, 2), (11, 1)]), random.random_range(1..12));
    case.split = pick(random, &[(case.split, 6), (Split::Shards(shards), 1), (Split::Resumed(rounds), 1)]);
}

/// Draws case number i for `branch`, too large for brute force and small enough for a quick proof.
pub fn draw_larger_for_branch(number: u64) -> Case {
    let random = &mut Random::seed_from_u64(number.reverse_bits());
    let mut case = draw_larger_with(number, |k| 20..=if k == 2 { 40 } else { 22 });
    (case.method, case.polish, case.memory_limit) = (Method::Branch, Polish::None, None);
    let largest_tree = pick(random, &[(3000, 1), (30_000, 2), (1_000_000, 1)]);
    case.stress =
        random.random_bool(0.7).then_some(__Stress { largest_tree, forces_cuts: random.random_bool(0.5) });
    share_the_work(&mut case, random);
    case
}

/// Draws middle-sized case number i. It is narrow or has low rank, so that a proof knows its optimum, and it is solved
/// with that proof switched off.
pub fn draw_larger(number: u64) -> Case {
    draw_larger_with(number, |_| 20..=200)
}

/// `sizes` gives the range of n for each K.
fn draw_larger_with(number: u64, sizes: fn(usize) -> RangeInclusive<usize>) -> Case {
    let random = &mut Random::seed_from_u64(!number);
    let kinds = [
        (Kind::Graph, 4),
        (Kind::Matrix, 3),
        (Kind::Qubo, 1),
        (Kind::Ising, 1),
        (Kind::Factor, 2),
        (Kind::Channel, 1),
        (Kind::Product, 2),
    ];
    let mut case = Case {
        kind: pick(random, &kinds),
        scale: pick(random, &[(1.0, 6), (0.1, 1), (1e9, 1)]),
        offset: 0.0,
        k: random.random_range(2..=4),
        rank: 1,
        method: named(random, &["auto", "anneal", "tabu", "sample", "sdp"], &[("auto", 20)]),
        polish: named(random, Polish::NAMES, &[("default", 10), ("auto", 4), ("none", 0)]),
        scoring: Scoring::Full,
        embedding: None,
        sdp_bound: random.random_bool(0.05),
        // No table of an elimination fits in this.
        memory_limit: Some(1e-9),
        time_limit: random.random_bool(0.4).then(|| 10f64.powf(random.random_range(-3.0..-1.0))),
        device: "cpu",
        split: Split::Whole,
        keep: 1,
        start: None,
        stress: None,
        ..draw(number, None)
    };
    case.k = if case.is_model() { 2 } else { case.k };
    let (least, most) = sizes(case.k).into_inner();
    let n = (least as f64 * ((most + 1) as f64 / least as f64).powf(random.random())) as usize;
    let is_real = random.random_bool(0.5);
    case.minimize &= !case.is_squared_norm();
    case.rank = if case.is_square() { 2 } else { 1 };
    let columns = if case.is_square() { n } else { random.random_range(2..=3) };
    case.rows = rows(random, n, columns, case.k, is_real);
    // In a band, every vertex has few neighbours left when its turn comes.
    let band = random.random_range(3..=6);
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        if case.is_square() && i.abs_diff(j) > band {
            case.rows[i][j] = Complex64::ZERO;
        }
    }
    add_constants_and_a_start(&mut case, random);
    add_a_goal(&mut case, random);
    case
}

/// A target is the best score of some random labellings, so it is in reach and often tied with others.
fn add_a_goal(case: &mut Case, random: &mut Random) {
    case.gap =
        random.random_bool(0.15).then(|| pick(random, &[(0.0, 1), (0.01, 2), (0.05, 3), (0.3, 3), (1.0, 1)]));
    case.target = random.random_bool(0.08).then(|| {
        let (problem, tries) = (case.problem(), pick(random, &[(1, 1), (10, 1), (300, 1)]));
        let scores = (0..tries).map(|_| {
            let labels: Vec<Label> = (0..case.n()).map(|_| random.random_range(0..case.k as Label)).collect();
            case.sign() * problem.score(&labels, case.k).unwrap()
        });
        case.sign() * scores.fold(f64::MIN, f64::max)
    });
}

/// A part of the score that no labelling changes must hide no gap, however large it is.
fn add_constants_and_a_start(case: &mut Case, random: &mut Random) {
    if random.random_bool(0.1) {
        case.offset = pick(random, &[(1e12, 1), (-1e9, 1), (0.5, 1)]);
    }
    let (size, last) = (pick(random, &[(1e6, 2), (1e4, 1)]), case.rows[0].len() - 1);
    match case.kind {
        _ if random.random_bool(0.8) => {}
        Kind::Matrix => {
            let sign = pick(random, &[(1.0, 2), (-1.0, 1)]);
            case.rows.iter_mut().enumerate().for_each(|(i, row)| row[i] += sign * size * size / 8.0);
        }
        // A column with a single entry adds its square to every score.
        Kind::Factor | Kind::Product | Kind::ProductWithFactor if last > 0 => {
            case.rows.iter_mut().for_each(|row| row[last] = Complex64::ZERO);
            case.rows[0][last] = size.into();
        }
        _ => {}
    }
    if case.split == Split::Whole && random.random_bool(0.15) {
        case.start = Some(pick(random, &[(Start::Zeros, 1), (Start::Cycling, 1)]));
    }
}

/// Leaves few pairs, so that there are vertices of low degree and parts that share one vertex.
fn thin_out(rows: &mut [Vec<Complex64>], random: &mut Random) {
    let (n, joint) = (rows.len(), random.random_range(0..rows.len()));
    let chance = random.random_range(0.0..0.7);
    for (i, j) in (0..n).flat_map(|j| (0..j).map(move |i| (i, j))) {
        if (i < joint && joint < j) || random.random_bool(chance) {
            (rows[i][j], rows[j][i]) = (Complex64::ZERO, Complex64::ZERO);
        }
    }
}

#[derive(Clone, Copy)]
enum Entries {
    Integers(i32),
    Tenths,
    /// The roots of unity of this order.
    Psk(usize),
    /// The rows of a discrete Fourier transform of this order.
    Dft(usize),
    Gaussian,
    /// Huge beside small, so that sums lose digits.
    Uneven,
}

fn rows(random: &mut Random, n: usize, columns: usize, k: usize, is_real: bool) -> Vec<Vec<Complex64>> {
    let entries = pick(
        random,
        &[
            (Entries::Integers(1), 4),
            (Entries::Integers(2), 4),
            (Entries::Integers(5), 1),
            (Entries::Tenths, 4),
            (Entries::Psk(k), 2),
            (Entries::Psk(2 * k), 2),
            (Entries::Psk(4), 1),
            (Entries::Psk(8), 1),
            (Entries::Dft(n), 1),
            (Entries::Dft(2 * k), 1),
            (Entries::Gaussian, 2),
            (Entries::Uneven, 1),
        ],
    );
    let root = |step: usize, order: usize| Complex64::cis(TAU * step as f64 / order as f64);
    let part = |random: &mut Random| match entries {
        Entries::Integers(most) => f64::from(random.random_range(-most..=most)),
        Entries::Tenths => f64::from(random.random_range(-3..=3)) / 10.0,
        Entries::Uneven => {
            f64::from(random.random_range(-2..=2)) * [0.01, 1.0, 1e15][random.random_range(0..3)]
        }
        _ => random.sample(StandardNormal),
    };
    let [zero_rows, repeats, zero_entries] = [0.2, 0.3, 0.2].map(|chance| random.random_bool(chance));
    let mut rows: Vec<Vec<Complex64>> = Vec::new();
    for i in 0..n {
        let entry = |j: usize| {
            let value = match entries {
                _ if zero_entries && random.random_bool(0.4) => Complex64::ZERO,
                Entries::Psk(order) => root(random.random_range(0..order), order),
                Entries::Dft(order) => root(i * j, order),
                _ => Complex64::new(part(random), part(random)),
            };
            if is_real { value.re.into() } else { value }
        };
        let mut row: Vec<Complex64> = (0..columns).map(entry).collect();
        if repeats && i > 0 && random.random_bool(0.4) {
            row = rows[random.random_range(0..i)].clone();
        }
        if zero_rows && random.random_bool(0.3) {
            row.fill(Complex64::ZERO);
        }
        rows.push(row);
    }
    rows
}
