use super::cases::*;
use crate::engine::gpu::open_gpu;
use crate::engine::{NO_FLOOR, Search};
use crate::math::{Roots, stream};
use crate::model::{Form, Objective};
use crate::search::arcs::cpu::CpuMinPlus;
use crate::search::arcs::gpu::GpuTiles;
use crate::search::arcs::ring::Ring;
use crate::search::arcs::table::{ArcTable, TripleKernel};
use crate::search::arcs::tiles::{TILE_AREA, TableEntry, Tiles};
use crate::search::reference::best_cell;
use crate::search::trial::random_edges;
use crate::stop::Stop;
use crate::*;

fn arcs(problem: &Problem, factor: &Factor, k: usize, form: ArcsForm, device: &str) -> Solution {
    let settings =
        Settings { factor: Some(factor.clone()), arcs: form, ..unpolished(Method::Arcs, k, device) };
    let solution = solve(problem, &settings).unwrap();
    assert!(solution.device.starts_with(device) && solution.devices.len() == 1);
    assert!(matches!(solution.status, Status::Exhaustive | Status::Optimal));
    solution
}

/// Every choice of K cuts, each scored from scratch.
fn best_of_all_arcs(problem: &Problem, factor: &Factor, k: usize) -> f64 {
    let n = problem.n();
    let angle = |i: usize| factor.row(i)[1].re.atan2(factor.row(i)[0].re);
    let places: Vec<usize> = (0..n).map(|i| (0..n).filter(|&j| angle(j) < angle(i)).count()).collect();
    let mut choices = vec![Vec::new()];
    for _ in 0..k {
        let longer = |cuts: &Vec<usize>| -> Vec<Vec<usize>> {
            (cuts.last().copied().unwrap_or(0)..n).map(|cut| [&cuts[..], &[cut]].concat()).collect()
        };
        choices = choices.iter().flat_map(longer).collect();
    }
    let labels = |cuts: &[usize]| -> Vec<Label> {
        places.iter().map(|&place| (cuts.iter().filter(|&&cut| cut <= place).count() % k) as Label).collect()
    };
    choices.iter().map(|cuts| problem.score(&labels(cuts), k).unwrap()).fold(f64::MIN, f64::max)
}

/// Whether some direction gives these labels, by the perceptron's rule.
fn is_cell(factor: &Factor, k: usize, labels: &[Label]) -> bool {
    let (rows, roots) = (factor.unit_rows(), Roots::new(k));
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
fn arcs_is_the_best_choice_of_cuts_and_never_below_the_best_cell_of_the_reference() {
    for k in 2..=6 {
        let mut true_cells = 0;
        for (seed, weights) in WEIGHTS.into_iter().chain(["positive"]).cycle().take(36).enumerate() {
            let (n, mut random) =
                (1 + seed * 7 % [19, 19, 17, 13, 11][k - 2], stream(seed as u64, "arcs", 0));
            let (problem, factor) =
                (graph(weights, n, 3 * n, &mut random), factor("real", n, 2, &mut random));
            let expected = best_of_all_arcs(&problem, &factor, k);
            // The reference perturbs the factor, which opens slivers that are no cell of the real one.
            let score = |labels: &[Label]| {
                Some(problem.score(labels, k).unwrap())
                    .filter(|&score| score <= expected || is_cell(&factor, k, labels))
            };
            if k <= 5 {
                let (best_cell, labels) = best_cell(&factor, k, |labels| score(labels).unwrap_or(f64::MIN));
                assert!(expected >= best_cell - 1e-9);
                true_cells += usize::from(is_cell(&factor, k, &labels));
            }
            let forms = [
                (ArcsForm::TableFree, "cpu"),
                (ArcsForm::Auto, "cpu"),
                (ArcsForm::Table, "cpu"),
                (ArcsForm::Table, "gpu"),
            ];
            for (form, device) in forms.into_iter().filter(|&(form, _)| k == 3 || form != ArcsForm::Table) {
                assert_close(arcs(&problem, &factor, k, form, device).score, expected, 1e-13, weights);
            }
        }
        assert!(k > 5 || true_cells > 9, "is_cell must recognise cells at K = {k}: {true_cells}");
    }
}

#[test]
fn the_table_and_table_free_forms_agree_across_tiles_and_ties() {
    for (seed, n) in [2, 5, 40, 127, 128, 129, 300, 513, 900, 2500].into_iter().enumerate() {
        for (weights, kind, degree) in
            [("unit", "real", 3), ("unit", "integer", 1), ("positive", "real", 9), ("signed", "real", 2)]
        {
            let mut random = stream(seed as u64, "forms", degree as u64);
            let (problem, factor) =
                (graph(weights, n, degree * n, &mut random), factor(kind, n, 2, &mut random));
            let expected = arcs(&problem, &factor, 3, ArcsForm::TableFree, "cpu").score;
            for device in ["cpu", "gpu"].into_iter().filter(|&device| device == "cpu" || n < 1000) {
                assert_close(
                    arcs(&problem, &factor, 3, ArcsForm::Table, device).score,
                    expected,
                    1e-13,
                    &format!("n = {n}"),
                );
            }
        }
    }
}

/// For each first cut, a shortest path through a full table of the weights inside arcs.
fn best_arcs_by_table(problem: &Problem, factor: &Factor, k: usize) -> f64 {
    let Form::Cut(weights) = Objective::new(problem, k, false).unwrap().form else { unreachable!() };
    let (ring, n) = (Ring::new(&weights, factor), problem.n());
    let weight = |i: usize, j: usize| ring.weights.get(i % n, j % n).copied().unwrap_or(0);
    let mut inside = vec![vec![0; n + 1]; 2 * n + 1];
    for (first, length) in (0..=2 * n).flat_map(|first| (1..=n).map(move |length| (first, length))) {
        let joining: i64 = (first..first + length - 1).map(|i| weight(i, first + length - 1)).sum();
        inside[first][length] = inside[first][length - 1] + joining;
    }
    let least_from = |start: usize| {
        let mut costs = inside[start].clone();
        for _ in 1..k {
            let to =
                |end: usize| (0..=end).map(|cut| costs[cut] + inside[start + cut][end - cut]).min().unwrap();
            costs = (0..=n).map(to).collect();
        }
        costs[n]
    };
    (inside[0][n] - (0..n).map(least_from).min().unwrap()) as f64 * ring.unit
}

#[test]
fn many_arcs_equal_a_full_table_on_any_threads() {
    for (seed, k) in [2, 4, 5, 8, 13, 100].into_iter().enumerate() {
        for (weights, kind) in
            [("unit", "real"), ("unit", "integer"), ("signed", "real"), ("integer", "integer")]
        {
            let (n, random) = (90, &mut stream(seed as u64, weights, 0));
            let (problem, factor) = (graph(weights, n, 8 * n, random), factor(kind, n, 2, random));
            let found = arcs(&problem, &factor, k, ArcsForm::Auto, "cpu");
            assert_eq!(found.score, best_arcs_by_table(&problem, &factor, k), "{weights} at K = {k}");
            let alone =
                Settings { factor: Some(factor), threads: Some(1), ..unpolished(Method::Arcs, k, "cpu") };
            assert_eq!(solve(&problem, &alone).unwrap().labels, found.labels);
        }
    }
}

#[test]
fn auto_takes_arcs_at_any_k_but_leaves_a_gpu_or_a_shard_to_enumerate() {
    let problem = graph("unit", 60, 400, &mut stream(0, "any k", 0));
    let method = |device: &str, shard: Option<&str>| {
        let shard = shard.map(|shard| shard.parse().unwrap());
        solve(&problem, &Settings { shard, ..unpolished(Method::Auto, 4, device) }).unwrap().method
    };
    assert_eq!(method("cpu", None), Method::Arcs);
    assert_eq!([method("gpu", None), method("cpu", Some("0/2"))], [Method::Enumerate; 2]);
}

#[test]
fn both_devices_build_the_tiles_and_match_three_plain_loops() {
    fn check<T: TableEntry>(largest: f64, edges: usize) {
        let (n, side, mut random) = (300, lrqo_shaders::ARC_TILE, stream(0, "tiles", edges as u64));
        let edges = random_edges(edges / 4, largest, &mut random)
            .into_iter()
            .map(|(i, j, weight)| (i % n, j % n, weight));
        let objective = Objective::new(&Problem::graph(n, edges).unwrap(), 3, false).unwrap();
        let Form::Cut(weights) = &objective.form else { unreachable!() };
        let tiles = Tiles::new(Ring::new(weights, &factor("real", n, 2, &mut random)));
        assert_eq!(tiles.is_wide(), size_of::<T>() == 8);
        let leaving = |p: usize, q: usize| -> i64 {
            let arc = p.min(q).min(n)..p.max(q).min(n);
            arc.clone()
                .map(|place| tiles.ring.weight_to(place, 0..n) - tiles.ring.weight_to(place, arc.clone()))
                .sum()
        };
        let x: Vec<Vec<i64>> =
            (0..3 * side).map(|p| (0..3 * side).map(|q| leaving(p, q)).collect()).collect();

        let gpu = open_gpu(0).unwrap();
        let mut on_gpu = GpuTiles::batches(&gpu, &tiles, 1).unwrap().remove(0);
        let pairs: Vec<_> = (0..9).map(|at| (at / 3, at % 3)).collect();
        let most = |&(row, column): &(usize, usize)| {
            (0..TILE_AREA).map(|at| x[row * side + at / side][column * side + at % side]).max().unwrap()
        };
        assert_eq!(
            on_gpu.maxima(&pairs, &Stop::default()).unwrap(),
            pairs.iter().map(most).collect::<Vec<_>>()
        );
        for triple in [[0, 1, 2], [0, 0, 2], [1, 1, 1]] {
            let best_of = |place: usize| {
                let (a, c) = (triple[0] * side + place / side, triple[2] * side + place % side);
                (triple[1] * side..).take(side).map(|b| x[b][a] + x[b][c]).max().unwrap() + x[a][c]
            };
            let place = (0..TILE_AREA).min_by_key(|&place| -best_of(place)).unwrap();
            for winner in
                [on_gpu.best(&[triple], NO_FLOOR), CpuMinPlus::<T>::new(&tiles).best(&[triple], NO_FLOOR)]
            {
                let winner = winner.unwrap().unwrap();
                assert_eq!((winner.key, winner.place), (best_of(place), place));
            }
        }
    }
    check::<i32>(1e4, 1200);
    check::<i32>(9.0, 6000);
    check::<i64>(1e11, 1200);
}

#[test]
fn skipping_tiles_loses_nothing_on_a_signed_graph() {
    let mut random = stream(0, "skipping", 0);
    let objective = Objective::new(&graph("signed", 700, 2000, &mut random), 3, false).unwrap();
    let Form::Cut(weights) = &objective.form else { unreachable!() };
    let factor = factor("real", 700, 2, &mut random);
    let best = |stop: &Stop| {
        let table = ArcTable::new(Ring::new(weights, &factor), None, stop);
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

#[test]
fn a_submission_of_several_batches_of_tiles_agrees_with_the_cpu() {
    let (n, mut random) = (900, stream(0, "tile batches", 0));
    let objective = Objective::new(&graph("integer", n, 3000, &mut random), 3, false).unwrap();
    let Form::Cut(weights) = &objective.form else { unreachable!() };
    let tiles = Tiles::new(Ring::new(weights, &factor("real", n, 2, &mut random)));
    let mut gpu = crate::engine::gpu::Gpu::new(0, |limits| limits).unwrap();
    gpu.profile.batch_bytes = 3 * 3 * 4 * TILE_AREA as u64;
    let mut on_gpu = GpuTiles::batches(&gpu, &tiles, 1).unwrap().remove(0);
    let pairs: Vec<_> = (0..8).flat_map(|row| (0..8).map(move |column| (row, column))).collect();
    let maximum = |&(row, column): &(usize, usize)| {
        let mut tile = vec![0i64; TILE_AREA];
        tiles.build(row, column, &mut tile);
        tile.into_iter().max().unwrap()
    };
    assert_eq!(
        on_gpu.maxima(&pairs, &Stop::default()).unwrap(),
        pairs.iter().map(maximum).collect::<Vec<_>>()
    );

    let mut triples: Vec<_> = (0..11).map(|nth| [nth % 3, 2 + nth % 4, 5 + nth % 2]).collect();
    assert_eq!(on_gpu.capacity(), 12);
    for _ in 0..triples.len() {
        triples.rotate_left(1);
        let alone = |(triple, &own): (usize, &[usize; 3])| {
            let winner = CpuMinPlus::<i32>::new(&tiles).best(&[own], NO_FLOOR).unwrap()?;
            Some(crate::search::arcs::table::TripleWinner { triple, ..winner })
        };
        let expected = triples.iter().enumerate().filter_map(alone).min_by_key(|winner| -winner.key);
        assert_eq!(on_gpu.best(&triples, NO_FLOOR).unwrap(), expected);
    }
}
