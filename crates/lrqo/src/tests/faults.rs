//! Devices that fail, lie or crash, and checkpoints that cannot be written: no work may be lost.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::cases::*;
use crate::engine::gpu::Gpu;
use crate::engine::{
    Candidate, Findings, Job, NO_FLOOR, RangeSet, Search, SearchProgress, Worker, WorkerPool,
};
use crate::math::stream;
use crate::model::{Objective, Result};
use crate::search::enumerate::search::Enumerate;
use crate::stop::Stop;
use crate::*;

type Fault<'a> = &'a (dyn Fn(&mut dyn Worker, Range<u128>) -> Result<Findings> + Sync);

/// Works for two batches, and then meets its fault.
struct FailingWorker<'a> {
    worker: Box<dyn Worker + 'a>,
    batches: usize,
    fault: Fault<'a>,
}

impl Worker for FailingWorker<'_> {
    fn smallest_batch(&self) -> u128 {
        self.worker.smallest_batch()
    }

    fn run(&mut self, units: Range<u128>, floor: i64, stop: &Stop) -> Result<Findings> {
        self.batches += 1;
        if self.batches > 2 {
            (self.fault)(self.worker.as_mut(), units)
        } else {
            self.worker.run(units, floor, stop)
        }
    }
}

fn altered(worker: &mut dyn Worker, units: Range<u128>, alter: fn(&mut Candidate)) -> Result<Findings> {
    let mut findings = worker.run(units, NO_FLOOR, &Stop::default())?;
    alter(findings.best.as_mut().unwrap());
    Ok(findings)
}

#[test]
fn a_failing_device_is_dropped_and_its_work_is_redone() {
    let mut random = stream(0, "faults", 0);
    let objective = Objective::new(&graph("signed", 40, 150, &mut random), 3, false).unwrap();
    let search = Enumerate::new(&objective, &factor("complex", 40, 2, &mut random)).unwrap();
    let job = Job {
        search: &search,
        objective: &objective,
        todo: RangeSet::all(search.units()),
        stop: &Stop::default(),
        is_enough: None,
        spare_gpu: None,
    };
    let (expected, _) = job.run(vec![job.cpu_pool()], SearchProgress::default(), |_| {}).unwrap();

    let gpu = Gpu::new(0, |limits| limits).unwrap();
    let faults: [(Fault<'_>, bool); 5] = [
        (&|_, _| Err(Diagnostic::device("out of memory")), false),
        (&|_, _| panic!("a driver's crash"), false),
        (&|worker, units| altered(worker, units, |best| best.key += 1000), true),
        (&|worker, units| altered(worker, units, |best| best.labels[0] = 77), true),
        (
            &|worker, units| {
                gpu.device.destroy();
                worker.run(units, NO_FLOOR, &Stop::default())
            },
            false,
        ),
    ];
    for (fault, distrusted) in faults {
        let doomed = FailingWorker { worker: search.gpu_workers(&gpu).unwrap().remove(0), batches: 0, fault };
        let pool = WorkerPool {
            name: "doomed".into(),
            workers: vec![Box::new(doomed)],
            is_cpu: false,
            longest_batch: 0.0,
        };
        let (progress, shares) = job.run(vec![pool], SearchProgress::default(), |_| {}).unwrap();
        assert_eq!(progress.done, expected.done);
        assert_eq!(progress.findings.best.unwrap().key, expected.findings.best.as_ref().unwrap().key);
        assert!(
            shares[0].dropped && shares[1].device == "cpu" && (shares[0].share == 0.0) == distrusted,
            "{shares:?}"
        );
    }
}

fn splittable() -> Vec<(Problem, Settings)> {
    let mut random = stream(0, "split", 0);
    let (cut, channel) =
        (graph("signed", 70, 250, &mut random), Problem::factor(factor("complex", 150, 3, &mut random)));
    let method = |method, k| Settings { polish: Polish::Greedy, ..unpolished(method, k, "cpu") };
    vec![
        (cut.clone(), method(Method::Enumerate, 3)),
        (cut, Settings { minimize: true, ..method(Method::Enumerate, 4) }),
        (channel.clone(), Settings { epsilon: Some(0.03), ..method(Method::Sample, 3) }),
        (
            graph("unit", 900, 3000, &mut random),
            Settings { arcs: ArcsForm::Table, ..method(Method::Arcs, 3) },
        ),
        (channel, method(Method::Bound, 4)),
    ]
}

#[test]
fn merged_shards_match_one_run_and_claim_nothing_until_all_are_there() {
    for (problem, settings) in splittable() {
        let whole = solve(&problem, &settings).unwrap();
        for count in [2, 41] {
            let shard = |index| {
                solve(
                    &problem,
                    &Settings {
                        shard: Some(format!("{index}/{count}").parse().unwrap()),
                        ..settings.clone()
                    },
                )
                .unwrap()
            };
            let shards: Vec<Solution> = (0..count).map(shard).collect();
            assert!(shards.iter().all(|shard| shard.status == Status::Partial && shard.guarantee.is_none()));
            let most = merge(shards[1..].iter().chain(&shards[1..2]).map(|shard| ("", shard))).unwrap();
            assert_eq!((most.status, most.shard.as_ref().unwrap().missing()), (Status::Partial, vec![0]));
            assert!(settings.minimize || most.upper_bound.unwrap() >= whole.score);

            let all = merge([("", &shards[0]), ("", &most), ("", &shards[1])]).unwrap();
            let claims = |s: &Solution| (s.search_score, s.status, s.guarantee);
            assert_eq!(claims(&all), claims(&whole), "{}", settings.method);
            // Another shard's polish may end higher than that of the best search.
            let sign = if settings.minimize { -1.0 } else { 1.0 };
            let best = shards.iter().map(|shard| sign * shard.score).fold(f64::MIN, f64::max);
            assert!(sign * all.score == best && best >= sign * whole.score, "{}", settings.method);
            assert!(
                sign * (all.bound() - whole.bound()) <= 1e-12 * whole.bound().abs(),
                "{}",
                settings.method
            );
            assert!(all.score != whole.score || all.labels == whole.labels);
            assert!(
                all.candidates == whole.candidates || matches!(settings.method, Method::Arcs | Method::Bound)
            );
        }
    }
}

#[test]
fn every_split_method_resumes_from_a_checkpoint_on_another_device() {
    for (problem, settings) in splittable() {
        let (whole, kept) = (solve(&problem, &settings).unwrap(), Arc::new(Mutex::new(None)));
        let keep = kept.clone();
        let saving = Control::default().on_checkpoint(Duration::ZERO, move |checkpoint| {
            *keep.lock().unwrap() = Some(serde_json::to_string(checkpoint)?);
            Ok(())
        });
        let stopped =
            solve_with(&problem, &Settings { time_limit: Some(0.0), ..settings.clone() }, &saving).unwrap();
        assert_eq!(stopped.status, Status::Partial);
        let resuming = Control::default()
            .resume_from(serde_json::from_str(kept.lock().unwrap().as_ref().unwrap()).unwrap());
        let resumed =
            solve_with(&problem, &Settings { device: "gpu".parse().unwrap(), ..settings.clone() }, &resuming)
                .unwrap();
        assert_eq!(resumed.status, whole.status);
        assert_close(resumed.search_score, whole.search_score, 1e-6, "resumed");
    }
}

#[test]
fn a_failing_write_or_an_interrupted_factor_costs_no_work() {
    let (problem, settings) = splittable().remove(3);
    let tries = Arc::new(AtomicUsize::new(0));
    let counted = tries.clone();
    let failing = Control::default().on_checkpoint(Duration::ZERO, move |_| {
        counted.fetch_add(1, Ordering::Relaxed);
        Err(std::io::ErrorKind::StorageFull.into())
    });
    assert_eq!(
        solve_with(&problem, &settings, &failing).unwrap().labels,
        solve(&problem, &settings).unwrap().labels
    );
    assert!(tries.swap(0, Ordering::Relaxed) > 0);

    let interrupted =
        solve_with(&problem, &settings, &failing.interrupt_on(Arc::new(AtomicBool::new(true)))).unwrap();
    assert_eq!((interrupted.status, tries.load(Ordering::Relaxed)), (Status::Partial, 0));
}
