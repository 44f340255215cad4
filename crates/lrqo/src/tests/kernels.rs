//! Each kernel against the f64 reference, and the whole pipeline at the device's limits.

use std::ops::Range;

use faer::{Col, Mat};
use lrqo_shaders::{Params, Winner};
use rand::RngExt;

use super::cases::*;
use crate::engine::gpu::{Buffers, Gpu, Grid, of_one_back_end, open_gpu};
use crate::engine::{Findings, NO_FLOOR, Search, Worker};
use crate::math::{Roots, stream};
use crate::model::Objective;
use crate::search::bound::gpu::{RegionStack, slack};
use crate::search::bound::search::Bound;
use crate::search::enumerate::cpu::VertexWorker;
use crate::search::enumerate::gpu::VertexBatch;
use crate::search::enumerate::search::Enumerate;
use crate::search::reference::{Row, decision_rule, for_each_adjacent_cell, null_vector};
use crate::search::sample::gpu::SampleBatch;
use crate::search::sample::long_path;
use crate::search::sample::search::Sample;
use crate::stop::Stop;
use crate::*;

fn run(worker: &mut dyn Worker, units: Range<u128>) -> Findings {
    worker.run(units, NO_FLOOR, &Stop::default()).unwrap()
}

/// The perturbed rows that the search really uses, for the reference.
fn searched_rows(search: &Enumerate<'_>) -> Mat<Complex64> {
    let rows = &search.arrangement.rows;
    let entry = |i: usize, j: usize| Complex64::new(rows.row(i)[2 * j].into(), rows.row(i)[2 * j + 1].into());
    Mat::from_fn(search.scorer.objective.n(), rows.dimension / 2, entry)
}

/// The sets of a range, each under the origin that a single batch gives it.
fn sets_of(search: &Enumerate<'_>, units: Range<u128>, piece: u64) -> Vec<(u32, Vec<Row>)> {
    let (mut sets, mut pieces) = (Vec::new(), 0);
    for next in search.sets.runs(units) {
        for offset in 0..next.count {
            let rows = next.prefix[..search.sets.size - 1].iter().copied();
            let rows = rows.chain([next.first + offset * next.stride as u32]);
            // The reference wants the anchor, which is the highest single, last.
            let mut rows: Vec<_> = rows.map(|row| search.arrangement.boundary(row as usize)).collect();
            rows.sort_unstable();
            sets.push((pieces * piece as u32 + offset, rows));
        }
        pieces += next.count.div_ceil(piece as u32);
    }
    sets
}

fn best_adjacent(search: &Enumerate<'_>, rows: &Mat<Complex64>, set: &[Row]) -> Option<f64> {
    let objective = search.scorer.objective;
    let mut best: Option<f64> = None;
    for_each_adjacent_cell(rows, objective.k(), set, &mut |labels| {
        best = Some(objective.value(labels).max(best.unwrap_or(f64::MIN)));
    });
    best
}

#[test]
fn each_kernel_agrees_with_the_reference() {
    let gpu = open_gpu(0).unwrap();
    for (k, r) in [(3, 2), (4, 2), (5, 2), (3, 3)] {
        let (n, mut random) = (21, stream(k as u64, "kernels", r as u64));
        let factor = factor("complex", n, r, &mut random);
        for problem in
            [graph("integer", n, 70, &mut random), matrix(n, &mut random), Problem::factor(factor.clone())]
        {
            let objective = Objective::new(&problem, k, false).unwrap();
            check_kernels(&gpu, &Enumerate::new(&objective, &factor).unwrap());
        }
    }
}

fn check_kernels(gpu: &Gpu, search: &Enumerate<'_>) {
    let (objective, shape, units) = (search.scorer.objective, search.shape(), 700..1500);
    let mut batch = VertexBatch::all(gpu, search).unwrap().remove(0);
    let findings = run(&mut batch, units.clone());
    let (buffers, words) = (&batch.scoring.buffers, batch.scoring.layout.params.words as usize);
    let (origins, directions) =
        (buffers.download::<[u32; 2]>("origins"), buffers.download::<f32>("directions"));
    let (planes, hopefuls) = (buffers.download::<u32>("planes"), buffers.download::<[i64; 2]>("hopefuls"));
    let winners = &buffers.download::<Winner>("winners")[..findings.scored as usize];

    let (rows, mut feasible, mut overall) = (searched_rows(search), 0, f64::MIN);
    let position = |candidate: usize| candidate % 32 * words + candidate / 32;
    for (origin, set) in sets_of(search, units, batch.piece()) {
        let candidate =
            (0..findings.scored as usize).find(|&candidate| origins[position(candidate)][0] == origin);
        let best = best_adjacent(search, &rows, &set);
        assert_eq!(candidate.is_some(), best.is_some(), "null_vectors keeps the feasible sets");
        let (Some(candidate), Some(best)) = (candidate, best) else { continue };
        (feasible, overall) = (feasible + 1, overall.max(best));

        let parts = &directions[position(candidate) * 4 * shape.quads()..];
        let c =
            Col::from_fn(rows.ncols(), |j| Complex64::new(parts[2 * j].into(), (-parts[2 * j + 1]).into()));
        let overlap = (null_vector(&rows, shape.k, &set).adjoint() * &c).re / c.norm_l2();
        assert_close(overlap.abs(), 1.0, 1e-6, "null_vectors");

        let bit = |i: usize, b: usize| {
            planes[(i * words + candidate / 32) * shape.label_bits() + b] >> (candidate % 32) & 1
        };
        let label = |i: usize| (0..shape.label_bits()).map(|b| bit(i, b) << b).sum::<u32>() as Label;
        let labels: Vec<Label> = (0..objective.n()).map(label).collect();
        for (i, &expected) in decision_rule(&(&rows * &c), shape.k).iter().enumerate() {
            assert!(labels[i] == expected || set.iter().any(|row| row.0 == i), "assign");
        }

        let [total, _] = hopefuls.iter().find(|hopeful| hopeful[1] == candidate as i64).unwrap();
        assert!(search.scorer.confirms(&labels, *total), "the score kernel");
        let winner = winners.iter().find(|winner| winner.origin == origin).unwrap();
        assert!(
            (search.scorer.value_of(winner.score) - best).abs() <= 1e-6 * objective.ceiling(),
            "gains and cells"
        );
    }
    assert_eq!(findings.scored, feasible);
    assert_close(objective.value(&findings.best.unwrap().labels), overall, 1e-6, "reduce and extract");
}

#[test]
fn the_reduction_breaks_ties_by_origin_then_cell() {
    let (gpu, mut random) = (open_gpu(0).unwrap(), stream(0, "reduce", 0));
    for count in [0, 1, 63, 64, 65, 100_000] {
        let mut winner = |entry: u32| {
            let score = [-(5 << 32), -1, 3, (1 << 32) - 1, 1 << 32][random.random_range(0..5)];
            Winner { score, origin: random.random_range(0..9), cell: count - entry, entry, found: 1 }
        };
        let winners: Vec<Winner> = (0..count).map(&mut winner).collect();
        let mut buffers = Buffers::new(&gpu);
        buffers.allocate_batch(u64::from(count) + 1, 0).unwrap();
        buffers.write("winners", &winners);
        let reduce = buffers.stage("reduce", &Default::default()).unwrap();
        let counters = lrqo_shaders::Counters { winners: count, ..Default::default() };
        let (report, _) = buffers.submit_from(counters, [(&reduce, Grid::Invocations(1))], &[]).unwrap();
        let expected = winners.iter().min_by_key(|winner| (-winner.score, winner.origin, winner.cell));
        assert_eq!(report.best, expected.copied().unwrap_or_default());
    }
}

fn small_search<T>(check: impl FnOnce(&Enumerate<'_>) -> T) -> T {
    let mut random = stream(0, "small", 0);
    let objective = Objective::new(&graph("signed", 24, 70, &mut random), 3, false).unwrap();
    check(&Enumerate::new(&objective, &factor("complex", 24, 2, &mut random)).unwrap())
}

#[test]
fn the_winner_is_the_same_at_any_batch_size() {
    let gpu = open_gpu(0).unwrap();
    small_search(|search| {
        for mut worker in [search.cpu_worker(), search.gpu_workers(&gpu).unwrap().remove(0)] {
            let whole = run(worker.as_mut(), 0..search.units());
            for size in [31, 257, 5000] {
                let mut pieces = Findings::default();
                for start in (0..search.units() as usize).step_by(size).rev() {
                    let units = start as u128..search.units().min((start + size) as u128);
                    pieces.absorb(worker.run(units, pieces.floor(NO_FLOOR), &Stop::default()).unwrap());
                }
                assert_eq!(pieces, whole, "batches of {size}");
            }
            let id = whole.best.as_ref().unwrap().id;
            assert_eq!(run(worker.as_mut(), id..id + 1).best, whole.best, "a batch of one");
        }
    });
}

pub(super) fn lowered(buffer_bytes: u64) -> Gpu {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: buffer_bytes,
        max_compute_workgroups_per_dimension: 12,
        max_compute_invocations_per_workgroup: 16,
        max_compute_workgroup_size_x: 16,
        ..wgpu::Limits::default()
    };
    Gpu::new(0, |_| limits).unwrap()
}

#[test]
fn lowered_limits_change_nothing_until_the_problem_no_longer_fits() {
    let (full, small, tiny) = (open_gpu(0).unwrap(), lowered(1 << 16), lowered(256));
    small_search(|search| {
        let on = |gpu: &Gpu| run(search.gpu_workers(gpu).unwrap()[0].as_mut(), 0..search.units());
        assert_eq!(on(&small), on(&full));
        assert!(search.gpu_workers(&tiny).err().unwrap().to_string().contains("the device allows 256"));
    });
}

#[test]
fn a_batch_with_too_little_room_for_its_vertices_is_sent_again() {
    let gpu = lowered(1 << 16);
    small_search(|search| {
        let mut batch = VertexBatch::all(&gpu, search).unwrap().remove(0);
        let expected = run(&mut batch, 0..search.units());
        assert!(batch.scoring.layout.capacity < expected.scored / 4);
        batch.filling = 0.01;
        assert_eq!(run(&mut batch, 0..search.units()), expected);
    });
}

#[test]
fn inputs_past_the_loop_limit_match_the_reference_on_a_slice() {
    let (gpu, mut random) = (open_gpu(0).unwrap(), stream(0, "large", 0));
    // Three hubs, all in the slice's sets, have more neighbours than one invocation may visit.
    let spokes = (0..3).flat_map(|hub| (3..24_000).map(move |i| (hub, i, 1.0)));
    let problems = [
        graph("unit", 20_000, 100_000, &mut random),
        Problem::graph(24_000, spokes).unwrap(),
        matrix(1000, &mut random),
        Problem::factor(factor("complex", 70_000, 2, &mut random)),
    ];
    for problem in problems {
        let objective = Objective::new(&problem, 3, false).unwrap();
        let search = Enumerate::new(&objective, &factor("complex", problem.n(), 2, &mut random)).unwrap();
        let rows = searched_rows(&search);
        let adjacent =
            sets_of(&search, 0..90, 1).into_iter().filter_map(|(_, set)| best_adjacent(&search, &rows, &set));
        let expected = adjacent.fold(f64::MIN, f64::max);
        for mut worker in [search.cpu_worker(), search.gpu_workers(&gpu).unwrap().remove(0)] {
            let best = run(worker.as_mut(), 0..90).best.unwrap();
            assert!(search.confirms(&best));
            assert_close(objective.value(&best.labels), expected, 1e-6, &format!("n = {}", problem.n()));
        }
    }
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_an_error_and_never_a_wrong_score() {
    let (gpu, n) = (open_gpu(0).unwrap(), 70_000);
    let factor = Factor::new(n, 1, vec![1.0; n]).unwrap();
    let objective = Objective::new(&Problem::factor(factor.clone()), 3, false).unwrap();
    let search = Enumerate::new(&objective, &factor).unwrap();
    let mut batch = VertexBatch::all(&gpu, &search).unwrap().remove(0);
    batch.scoring.layout.params =
        Params { chunk_length: n as u32, score_chunks: 1, ..batch.scoring.layout.params };
    match batch.run(0..1, NO_FLOOR, &Stop::default()) {
        Err(error) => assert!(error.to_string().contains("loops short"), "{error}"),
        Ok(findings) => {
            assert!(search.scorer.value_of(findings.best.unwrap().key) > 0.2 * objective.ceiling())
        }
    }
}

#[test]
fn every_instruction_set_finds_the_same_winner() {
    small_search(|search| {
        let expected = run(search.cpu_worker().as_mut(), 0..search.units()).best.unwrap().key;
        for arch in instruction_sets() {
            let mut worker = VertexWorker::new(search);
            worker.block.arch = arch;
            assert_eq!(run(&mut worker, 0..search.units()).best.unwrap().key, expected);
        }
    });
}

#[test]
fn region_supports_are_within_their_proven_slack() {
    let gpu = lowered(1 << 24);
    for (n, r, k) in [(20_000, 2, 4), (300, 6, 3), (300, 3, 2), (1000, 2, 37)] {
        let factor = factor("scaled", n, r, &mut stream(k as u64, "supports", 0));
        let search = Bound::with_root_regions(&factor, &Roots::new(k), 16).unwrap();
        let mut stack = RegionStack::several(&gpu, std::slice::from_ref(&search), 1).unwrap().remove(0);
        stack.run(0..1, NO_FLOOR, &Stop::default().within(Some(0.3))).unwrap();
        let shape = lrqo_shaders::Shape { k, dimension: search.dimension, ..Default::default() };
        let slots = stack.buffers.download::<u8>("regions");
        let scored = slots.chunks_exact(shape.region_bytes()).map(|slot| stack.decoded(slot).unwrap());
        let scored: Vec<_> = scored.filter(|&(.., found)| found > 0.0).take(20).collect();
        assert!(!scored.is_empty() && slack(&shape, n) < 1e-4);
        for (_, region, found) in scored {
            let nearest = |y: Complex64| {
                search.folds.roots.all().iter().map(|root| (y * root.conj()).re).fold(0.0, f64::max)
            };
            let axis = region.cone().axis;
            let expected: f64 = search.rows.points(&axis).map(nearest).sum();
            assert!((found - expected).abs() <= slack(&shape, n) / 2.0);
            assert_close(search.rows.support(&axis, &search.folds), expected, 1e-12, "the CPU's support");
        }
    }
}

#[test]
fn one_back_end_is_kept_with_the_strongest_adapters_first() {
    use wgpu::Backend::{Dx12, Vulkan};
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
    let listed = [
        (Cpu, Vulkan),
        (DiscreteGpu, Dx12),
        (IntegratedGpu, Vulkan),
        (DiscreteGpu, Vulkan),
        (DiscreteGpu, Vulkan),
    ];
    let kept = of_one_back_end((0..5).collect(), |&index: &usize| {
        wgpu::AdapterInfo::new(listed[index].0, listed[index].1)
    });
    assert_eq!(kept, [3, 4, 2, 0]);
}

#[test]
fn a_batch_that_the_watchdog_kills_is_an_error_and_not_the_last_report_again() {
    let gpu = open_gpu(0).unwrap();
    small_search(|search| {
        let mut batch = VertexBatch::all(&gpu, search).unwrap().remove(0);
        run(&mut batch, 0..500);
        batch.scoring.buffers.sign_off = None;
        let error = batch.run(500..1000, NO_FLOOR, &Stop::default()).unwrap_err();
        assert!(error.to_string().contains("without having run"), "{error}");
    });
}

#[test]
fn the_self_test_reaches_a_second_row_of_an_indirect_grid() {
    let (gpu, problem) = (open_gpu(0).unwrap(), long_path().unwrap());
    let objective = Objective::new(&problem, 3, false).unwrap();
    let factor = factor("complex", problem.n(), 2, &mut stream(0, "grid", 0));
    let search = Sample::new(&objective, &factor, Sampler::Sphere, 256, 0);
    let mut batch = SampleBatch::all(&gpu, &search).unwrap().remove(0);
    run(&mut batch, 0..256);
    let assign = batch.0.buffers.download::<[u32; 4]>("grids")[0];
    // Twice over, since a discrete GPU's workgroups are twice as large.
    assert!(assign[0] == gpu.profile.grid_width && assign[1] > 2, "{assign:?}");
}

/// A destroyed device fails each allocation, as a full one does.
#[test]
fn a_device_that_cannot_allocate_gives_an_error_and_no_panic() {
    let gpu = Gpu::new(0, |limits| limits).unwrap();
    gpu.device.destroy();
    _ = gpu.device.poll(wgpu::PollType::Poll);
    assert!(matches!(
        Buffers::new(&gpu).upload("rows", &[1u32; 64]).map_err(Error::from),
        Err(Error::Device(_))
    ));
    small_search(|search| assert!(search.gpu_workers(&gpu).is_err()));
}
