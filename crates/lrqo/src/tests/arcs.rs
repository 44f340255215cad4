use super::cases::*;
use crate::engine::gpu::open_gpu;
use crate::engine::{NO_FLOOR, Search};
use crate::math::{Roots, stream};
use crate::model::{Form, Objective};
use crate::search::arcs::cpu::CpuMinPlus;
use crate::search::arcs::gpu::GpuMinPlus;
use crate::search::arcs::ring::Ring;
use crate::search::arcs::table::{ArcTable, TripleKernel};
use crate::search::arcs::tiles::{TILE_AREA, TableEntry};
use crate::search::reference::best_cell;
use crate::stop::Stop;
use crate::*;

fn arcs(problem: &Problem, factor: &Factor, form: ArcsForm, device: &str) -> Solution {
    let settings =
        Settings { factor: Some(factor.clone()), arcs: form, ..unpolished(Method::Arcs, 3, device) };
    let solution = solve(problem, &settings).unwrap();
    assert!(solution.device.starts_with(device) && solution.devices.len() == 1);
    solution
}

/// Every triple of cuts, each scored from scratch.
fn best_three_arcs(problem: &Problem, factor: &Factor) -> f64 {
    let n = problem.n();
    let angle = |i: usize| factor.row(i)[1].re.atan2(factor.row(i)[0].re);
    let places: Vec<usize> = (0..n).map(|i| (0..n).filter(|&j| angle(j) < angle(i)).count()).collect();
    let triples = (0..n).flat_map(|a| (a..n).flat_map(move |b| (b..n).map(move |c| [a, b, c])));
    let labels = |cuts: [usize; 3]| {
        places
            .iter()
            .map(|&place| cuts.iter().filter(|&&cut| cut <= place).count() as Label % 3)
            .collect::<Vec<_>>()
    };
    triples.map(|cuts| problem.score(&labels(cuts), 3).unwrap()).fold(f64::MIN, f64::max)
}

/// Whether some direction gives these labels, by the perceptron's rule.
fn is_cell(factor: &Factor, labels: &[Label]) -> bool {
    let (rows, roots) = (factor.unit_rows(), Roots::new(3));
    let mut direction = rows.response(labels, &roots);
    for _ in 0..20_000 {
        let found = rows.round(&direction, &roots);
        let Some(i) = (0..labels.len()).find(|&i| found[i] != labels[i]) else { return true };
        direction
            .iter_mut()
            .zip(rows.row(i))
            .for_each(|(c, entry)| *c += entry.conj() * (roots[labels[i]] - roots[found[i]]));
    }
    false
}

#[test]
fn arcs_is_the_best_triple_and_never_below_the_best_cell_of_the_reference() {
    let mut true_cells = 0;
    for (seed, weights) in WEIGHTS.into_iter().chain(["positive"]).cycle().take(36).enumerate() {
        let (n, mut random) = (1 + seed * 7 % 19, stream(seed as u64, "arcs", 0));
        let (problem, factor) = (graph(weights, n, 3 * n, &mut random), factor("real", n, 2, &mut random));
        let expected = best_three_arcs(&problem, &factor);
        // The reference perturbs the factor, which opens slivers that are no cell of the real one.
        let score = |labels: &[Label]| {
            Some(problem.score(labels, 3).unwrap())
                .filter(|&score| score <= expected || is_cell(&factor, labels))
        };
        let (best_cell, labels) = best_cell(&factor, 3, |labels| score(labels).unwrap_or(f64::MIN));
        assert!(expected >= best_cell - 1e-9);
        true_cells += usize::from(is_cell(&factor, &labels));
        for (form, device) in [(ArcsForm::Auto, "cpu"), (ArcsForm::Table, "cpu"), (ArcsForm::Table, "gpu")] {
            assert_close(arcs(&problem, &factor, form, device).score, expected, 1e-13, weights);
        }
    }
    assert!(true_cells > 18, "is_cell must recognise cells: {true_cells}");
}

#[test]
fn the_table_and_table_free_forms_agree_across_tiles_and_ties() {
    for (seed, n) in [2, 5, 40, 127, 128, 129, 300, 513, 900, 2500].into_iter().enumerate() {
        for (weights, kind, degree) in [("unit", "real", 3), ("unit", "integer", 1), ("positive", "real", 9)]
        {
            let mut random = stream(seed as u64, "forms", degree as u64);
            let (problem, factor) =
                (graph(weights, n, degree * n, &mut random), factor(kind, n, 2, &mut random));
            let expected = arcs(&problem, &factor, ArcsForm::TableFree, "cpu").score;
            for device in ["cpu", "gpu"].into_iter().filter(|&device| device == "cpu" || n < 1000) {
                assert_close(
                    arcs(&problem, &factor, ArcsForm::Table, device).score,
                    expected,
                    1e-13,
                    &format!("n = {n}"),
                );
            }
        }
    }
}

#[test]
fn the_min_plus_kernels_match_three_plain_loops() {
    fn check<T: TableEntry>(size: i64) {
        use rand::RngExt;
        let (side, mut random) = (lrqo_shaders::ARC_TILE, stream(0, "tiles", 0));
        let tiles: Vec<T> =
            (0..3 * TILE_AREA).map(|_| T::narrowed(random.random_range(-300..300) * size)).collect();
        let sum = |place: usize, b: usize| {
            tiles[b * side + place / side]
                + tiles[TILE_AREA + b * side + place % side]
                + tiles[2 * TILE_AREA + place]
        };
        let best_of = |place: usize| (0..side).map(|b| sum(place, b).into()).max().unwrap();
        let place = (0..TILE_AREA).min_by_key(|&place| -best_of(place)).unwrap();
        let gpu = open_gpu(0).unwrap();
        let on_gpu = GpuMinPlus::batches::<T>(&gpu).unwrap()[0].best(&tiles, NO_FLOOR);
        for winner in [on_gpu, CpuMinPlus.best(&tiles, NO_FLOOR)].map(|winner| winner.unwrap().unwrap()) {
            assert_eq!((winner.key, winner.place), (best_of(place), place));
        }
    }
    check::<i32>(1_000_000);
    check::<i64>(1_000_000_007);
}

#[test]
fn skipping_tiles_loses_nothing_on_a_signed_graph() {
    let mut random = stream(0, "skipping", 0);
    let objective = Objective::new(&graph("signed", 700, 2000, &mut random), 3, false).unwrap();
    let Form::Cut(weights) = &objective.form else { unreachable!() };
    let factor = factor("real", 700, 2, &mut random);
    let best = |stop: &Stop| {
        let table = ArcTable::new(Ring::new(weights, &factor), stop);
        table.cpu_worker().run(0..table.units(), NO_FLOOR, &Stop::default()).unwrap()
    };
    // A table that is stopped while it is made has no maxima to skip by.
    let (skipping, thorough) = (best(&Stop::default()), best(&Control::default().stop_after(Some(0.0))));
    assert!(skipping.scored < thorough.scored);
    assert_eq!(skipping.best, thorough.best);
}

#[test]
fn a_table_that_is_too_large_is_refused_with_the_flag_to_use() {
    let n = 200_001;
    let problem = Problem::graph(n, [(0, 1, 1.0)]).unwrap();
    let factor = Some(Factor::new(n, 2, vec![1.0; 2 * n]).unwrap());
    let settings = Settings { factor, arcs: ArcsForm::Table, ..unpolished(Method::Arcs, 3, "cpu") };
    assert!(solve(&problem, &settings).unwrap_err().to_string().contains("--arcs table-free"));
}
