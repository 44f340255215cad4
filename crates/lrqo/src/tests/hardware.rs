//! What a hardware GPU would be given, tried on the software one.

use std::sync::Mutex;

use super::cases::*;
use crate::engine::gpu::{Gpu, Profile};
use crate::engine::{NO_FLOOR, Search};
use crate::math::{Roots, stream};
use crate::model::{DeviceChoice, Form, Objective};
use crate::polish::anneal::gpu::explorer::GpuAnnealer;
use crate::polish::anneal::gpu::plan::{Plan, Width};
use crate::search::arcs::ring::Ring;
use crate::search::arcs::table::ArcTable;
use crate::search::bound::search::Bound;
use crate::search::enumerate::search::Enumerate;
use crate::search::sample::search::Sample;
use crate::stop::Stop;
use crate::*;

const GIB: u64 = 1 << 30;

fn profile_of(kind: wgpu::DeviceType, largest_buffer: u64) -> Profile {
    let limits = wgpu::Limits { max_buffer_size: largest_buffer, ..Default::default() };
    Profile::of(&wgpu::AdapterInfo::new(kind, wgpu::Backend::Vulkan), &limits)
}

pub(crate) fn like_a_card() -> Gpu {
    let mut gpu = Gpu::new(0, |limits| limits).unwrap();
    gpu.profile = profile_of(wgpu::DeviceType::DiscreteGpu, 2 * GIB);
    gpu
}

#[track_caller]
fn assert_filled(kernels: &[&str], work: impl FnOnce(&Gpu)) {
    let mut gpu = like_a_card();
    gpu.largest_dispatches = Some(Mutex::default());
    work(&gpu);
    let largest = gpu.largest_dispatches.unwrap().into_inner().unwrap();
    assert!(kernels.iter().all(|kernel| largest[kernel] >= 100_000), "{kernels:?} in {largest:?}");
}

fn search_on(gpu: &Gpu, search: &dyn Search, stretches: &[std::ops::Range<u128>]) {
    let mut worker = search.gpu_workers(gpu).unwrap().remove(0);
    let mut floor = NO_FLOOR;
    for units in stretches {
        let findings = worker.run(units.clone(), floor, &Stop::default()).unwrap();
        assert!(findings.best.iter().all(|best| search.confirms(best)));
        floor = findings.floor(floor);
    }
}

fn cut(n: usize, degree: usize) -> Objective {
    Objective::new(&graph("unit", n, n * degree / 2, &mut stream(0, "card", 0)), 3, false).unwrap()
}

#[test]
fn a_full_batch_of_vertices_or_draws_fills_a_discrete_card() {
    let (objective, factor) = (cut(3600, 5), factor("complex", 3600, 2, &mut stream(0, "card", 1)));
    assert_filled(&["null_vectors", "assign", "score_cut"], |gpu| {
        // The first stretches show how few of the sets are feasible.
        let stretches = (0..6).map(|nth| (nth + 1) << 30).zip([2000; 5].into_iter().chain([600_000]));
        let stretches: Vec<_> = stretches.map(|(first, count)| first..first + count).collect();
        search_on(gpu, &Enumerate::new(&objective, &factor).unwrap(), &stretches);
    });
    let mut random = stream(0, "card", 2);
    let factor = self::factor("complex", 100, 2, &mut random);
    for (problem, kernel) in
        [(matrix(100, &mut random), "score_hermitian"), (Problem::factor(factor.clone()), "score_low_rank")]
    {
        let objective = Objective::new(&problem, 3, false).unwrap();
        let search = Sample::new(&objective, &factor, Sampler::Sphere, u64::MAX, 0);
        assert_filled(&["draws", "assign", kernel], |gpu| {
            let capacity =
                crate::search::sample::gpu::SampleBatch::all(gpu, &search).unwrap()[0].0.layout.capacity;
            search_on(gpu, &search, &[0..64, 0..capacity.into()]);
        });
    }
}

#[test]
fn a_full_batch_of_tiles_or_regions_fills_a_discrete_card() {
    let (objective, mut random) = (cut(2000, 5), stream(0, "card", 3));
    let Form::Cut(weights) = &objective.form else { unreachable!() };
    // A table that is stopped while it is made has no maxima to skip by.
    let stopped = Stop::default().within(Some(0.0));
    let table = ArcTable::new(Ring::new(weights, &factor("real", 2000, 2, &mut random)), None, &stopped);
    assert_filled(&["min_plus"], |gpu| search_on(gpu, &table, std::slice::from_ref(&(0..table.units()))));

    let factor = factor("complex", 200, 5, &mut random);
    let search = Bound::new(&factor, &Roots::new(4), Default::default(), &Stop::default()).unwrap();
    assert_filled(&["support"], |gpu| search_on(gpu, &search, std::slice::from_ref(&(0..search.units()))));
}

#[test]
fn a_step_of_annealing_fills_a_discrete_card() {
    let dense = Objective::new(&matrix(100, &mut stream(0, "card", 4)), 4, false).unwrap();
    for (objective, kernel) in [(cut(2000, 20), "anneal_sliced"), (dense, "anneal_gains")] {
        let plan = Plan::new(&objective, 1.0, Width::Needed).unwrap();
        assert_filled(&[kernel], |gpu| {
            let replicas = GpuAnnealer::new(gpu, &plan, 1.0, 10.0).unwrap().replicas;
            assert!(replicas.count() >= 2000);
            replicas.sweep(replicas.params_at(1.0, 0), 1).unwrap();
        });
    }
}

#[test]
fn batches_follow_the_memory_of_an_integrated_gpu_and_shrink_until_they_fit() {
    let bytes = |largest_buffer: u64| profile_of(wgpu::DeviceType::IntegratedGpu, largest_buffer).batch_bytes;
    assert_eq!([GIB / 4, 2 * GIB, 8 * GIB].map(bytes), [GIB / 16, GIB / 4, GIB / 2]);
    let fitting = |most: u64| {
        like_a_card()
            .within_memory(|bytes| (bytes <= most).then_some(bytes).ok_or(Diagnostic::device("full")))
    };
    assert_eq!((fitting(GIB / 10).unwrap(), fitting(0).is_err()), (GIB / 32, true));
}

/// The kinds of device that `auto` has used, in alphabetical order.
fn kinds_under_auto(problem: &Problem, settings: Settings) -> String {
    let settings = Settings { device: Device(DeviceChoice::AutoWithSoftware), ..settings };
    let used = solve(problem, &settings).unwrap().devices;
    let mut kinds: Vec<_> = used.iter().map(|share| &share.device[..3]).collect();
    kinds.sort_unstable();
    kinds.join(" ")
}

/// A busy machine takes longer to open a GPU and compile its kernels, so the time limit grows until it has.
#[track_caller]
fn assert_a_gpu_joins(problem: &Problem, settings: Settings) {
    let within =
        |seconds| kinds_under_auto(problem, Settings { time_limit: Some(seconds), ..settings.clone() });
    assert!([4.0, 16.0, 64.0].into_iter().any(|seconds| within(seconds) == "cpu gpu"));
}

#[test]
fn auto_puts_a_gpu_beside_the_cpu_unless_the_job_is_short() {
    let problem = graph("unit", 400, 2000, &mut stream(0, "auto", 0));
    let settings = |method: Method, samples: Option<u64>, time_limit: Option<f64>| Settings {
        samples,
        time_limit,
        ..unpolished(method, 3, "cpu")
    };
    let kinds = |settings| kinds_under_auto(&problem, settings);
    assert_eq!(kinds(settings(Method::Sample, Some(1000), None)), "cpu");
    assert_eq!(kinds(settings(Method::Sample, Some(1 << 50), Some(0.3))), "cpu");
    assert_a_gpu_joins(&problem, settings(Method::Sample, Some(1 << 50), None));
    assert_eq!(kinds(settings(Method::Anneal, None, Some(0.1))), "cpu");
    assert_eq!(kinds(settings(Method::Anneal, None, None)), "cpu gpu");
}

#[test]
fn auto_puts_a_gpu_beside_the_cpu_in_a_long_proof_by_branch() {
    let dense = |n: usize| graph("real", n, n * n / 3, &mut stream(0, "auto", 1));
    let settings = Settings { threads: Some(1), ..unpolished(Method::Branch, 2, "cpu") };
    assert_eq!(kinds_under_auto(&dense(50), settings.clone()), "cpu");
    assert_a_gpu_joins(&dense(170), settings);
}

#[test]
fn the_self_test_of_auto_is_that_of_its_gpu() {
    let checks = self_test(&Device(DeviceChoice::AutoWithSoftware));
    assert!(
        checks.len() > self_test(&Device::CPU).len() && checks.iter().all(|check| check.failure.is_none())
    );
}
