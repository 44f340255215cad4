use faer::Col;

use super::cases::*;
use crate::engine::gpu::open_gpu;
use crate::engine::{Findings, NO_FLOOR, Search, Worker};
use crate::math::stream;
use crate::model::Objective;
use crate::search::reference::decision_rule;
use crate::search::sample::gpu::SampleBatch;
use crate::search::sample::search::Sample;
use crate::stop::Stop;
use crate::*;

#[test]
fn both_devices_find_the_best_draw_of_the_reference_at_any_batch_size() {
    let gpu = open_gpu(0).unwrap();
    for (k, r) in [(2, 3), (3, 2), (4, 16), (7, 5)] {
        let mut random = stream(k as u64, "draws", 0);
        let factor = factor("complex", 70, r, &mut random);
        for problem in
            [graph("integer", 70, 200, &mut random), matrix(70, &mut random), Problem::factor(factor.clone())]
        {
            let objective = Objective::new(&problem, k, false).unwrap();
            let search = Sample::new(&objective, &factor, Sampler::Sphere, 700, 5);
            let value_of_draw = |number: u128| {
                let parts: Vec<f64> = search.draw(number).map(f64::from).collect();
                let c = Col::from_fn(r, |j| Complex64::new(parts[2 * j], -parts[2 * j + 1]));
                objective.value(&decision_rule(&(factor.view() * c), k))
            };
            let expected = (0..700).map(value_of_draw).fold(f64::MIN, f64::max);
            for mut worker in [search.cpu_worker(), search.gpu_workers(&gpu).unwrap().remove(0)] {
                let mut run = |units| worker.run(units, NO_FLOOR, &Stop::default()).unwrap();
                let (whole, mut pieces) = (run(0..700), Findings::default());
                [600..700, 1..34, 0..1, 34..600].into_iter().for_each(|units| pieces.absorb(run(units)));
                assert_eq!(pieces, whole);
                assert_close(objective.value(&whole.best.unwrap().labels), expected, 1e-6, "the best draw");
            }
        }
    }
}

/// So stored checkpoints and shards mean the same on every device. There are enough to reach the ziggurat's tail.
#[test]
fn a_gpu_makes_the_hosts_draws() {
    let gpu = open_gpu(0).unwrap();
    for (sampler, k, r, count) in
        [(Sampler::Sphere, 3, 3, 8000), (Sampler::NullVector, 5, 3, 500), (Sampler::NullVector, 2, 2, 500)]
    {
        let factor = factor("complex", 37, r, &mut stream(0, "twin", 0));
        let objective = Objective::new(&Problem::factor(factor.clone()), k, false).unwrap();
        let (search, first) = (Sample::new(&objective, &factor, sampler, u64::MAX, 7), (1 << 32) - 100);
        let mut batch = SampleBatch::all(&gpu, &search).unwrap().remove(0);
        batch.run(first..first + count as u128, NO_FLOOR, &Stop::default()).unwrap();
        let (drawn, words) =
            (batch.0.buffers.download::<f32>("directions"), batch.0.layout.params.words as usize);
        for nth in 0..count {
            let found = &drawn[(nth % 32 * words + nth / 32) * search.rows.stride()..];
            let tolerance = if sampler == Sampler::Sphere { 1e-5 } else { 1e-3 };
            for (expected, found) in search.draw(first + nth as u128).zip(found) {
                assert!((expected - found).abs() < tolerance, "{sampler} {nth}: {expected} {found}");
            }
        }
    }
}

#[test]
fn a_null_vector_draw_puts_coordinates_on_their_boundaries() {
    let factor = factor("complex", 5000, 3, &mut stream(0, "null", 0));
    let objective = Objective::new(&Problem::factor(factor.clone()), 4, false).unwrap();
    let search = Sample::new(&objective, &factor, Sampler::NullVector, 5, 0);
    for number in 0..5 {
        let parts: Vec<f64> = search.draw(number).map(f64::from).collect();
        let c = Col::from_fn(3, |j| Complex64::new(parts[2 * j], -parts[2 * j + 1]));
        let on_boundary = (factor.view() * &c)
            .iter()
            .filter(|y| (y.re.abs() - y.im.abs()).abs() < 2e-6 * c.norm_l2())
            .count();
        assert!((5..=6).contains(&on_boundary), "{on_boundary}");
    }
}

#[test]
fn the_guarantee_is_stated_only_where_it_holds() {
    let mut random = stream(0, "guarantee", 0);
    let (channel, cut) =
        (Problem::factor(factor("complex", 50, 3, &mut random)), graph("unit", 50, 150, &mut random));
    let settings =
        |k| Settings { epsilon: Some(0.1), delta: Some(0.05), ..unpolished(Method::Sample, k, "cpu") };
    let solution = solve(&channel, &settings(4)).unwrap();
    // ln(20) / 0.1² = 299.6.
    assert_eq!((solution.candidates, solution.status), (300, Status::Heuristic));
    assert_close(solution.guarantee.unwrap().ratio, 0.45, 1e-12, "cos²(π/4) · 0.9");
    assert!(solution.score >= 0.45 * solve(&channel, &unpolished(Method::Bound, 4, "cpu")).unwrap().score);
    assert_eq!(solve(&channel, &settings(2)).unwrap().guarantee, None);
    assert_eq!(
        solve(&channel, &Settings { sampler: Sampler::NullVector, ..settings(4) }).unwrap().guarantee,
        None
    );
    assert_eq!(solve(&cut, &settings(3)).unwrap().guarantee, None);
}

#[test]
fn a_million_vertices_are_sampled_within_the_devices_limits() {
    let mut random = stream(0, "million", 0);
    let (problem, factor) =
        (graph("unit", 1_000_000, 2_500_000, &mut random), factor("real", 1_000_000, 2, &mut random));
    let [cpu, gpu] = ["cpu", "gpu"].map(|device| {
        let settings = Settings {
            factor: Some(factor.clone()),
            samples: Some(40),
            ..unpolished(Method::Sample, 3, device)
        };
        solve(&problem, &settings).unwrap()
    });
    assert!(gpu.device.starts_with("gpu") && gpu.devices.len() == 1 && gpu.candidates == 40);
    assert_close(gpu.score, cpu.score, 1e-5, "the same draws");
}
