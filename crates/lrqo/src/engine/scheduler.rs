//! Runs a search on any mix of devices. Each worker takes ranges at its own pace.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::devices::{Devices, SECONDS_TO_READY, open_or_warn};
use super::gpu::{Gpu, catch_crash};
use super::queue::{IsEnough, SearchProgress, WorkQueue};
use super::range_set::RangeSet;
use super::work::{Candidate, Search, Worker};
use crate::model::{DeviceShare, Diagnostic, Objective, Result, message};
use crate::stop::Stop;

/// Batches are sized to this, which stays far below any GPU watchdog and keeps the end of a search short.
const BATCH_SECONDS: f64 = 0.04;
/// On a device that allows longer ones, they grow to this share of the time spent, or of the time left.
const LONGEST_SHARE: f64 = 0.1;

pub(crate) struct Job<'a> {
    pub search: &'a dyn Search,
    pub objective: &'a Objective,
    pub todo: RangeSet,
    pub stop: &'a Stop,
    /// Ends the search early, if the user has a goal.
    pub is_enough: Option<IsEnough<'a>>,
    /// A GPU to open only if the search turns out to be long.
    pub spare_gpu: Option<usize>,
}

/// A device's name and its workers. The CPU has one for each thread of the rayon pool.
pub(crate) struct WorkerPool<'a> {
    pub name: String,
    pub workers: Vec<Box<dyn Worker + 'a>>,
    pub is_cpu: bool,
    pub longest_batch: f64,
}

impl<'a> Job<'a> {
    pub fn cpu_pool(&self) -> WorkerPool<'a> {
        let workers = (0..rayon::current_num_threads()).map(|_| self.search.cpu_worker()).collect();
        WorkerPool { name: "cpu".into(), workers, is_cpu: true, longest_batch: BATCH_SECONDS }
    }

    fn gpu_pool<'p>(&'p self, gpu: &'p Gpu) -> Result<WorkerPool<'p>> {
        let (workers, longest_batch) = (self.search.gpu_workers(gpu)?, gpu.profile.submission_seconds);
        Ok(WorkerPool { name: gpu.name(), workers, is_cpu: false, longest_batch })
    }

    pub fn pools<'p>(&'p self, devices: &'p Devices) -> Result<Vec<WorkerPool<'p>>> {
        let mut pools = Vec::new();
        for gpu in &devices.gpus {
            match self.gpu_pool(gpu) {
                Ok(pool) => pools.push(pool),
                Err(error) if devices.is_one_named_gpu() => {
                    let cause = message!({gpu.name()} ": {error}; use " (device = "cpu"));
                    return Err(Diagnostic::device(cause));
                }
                Err(error) => tracing::warn!("{} is left out: {error}", gpu.name()),
            }
        }
        if devices.cpu || pools.is_empty() {
            pools.push(self.cpu_pool());
        }
        Ok(pools)
    }

    /// Goes on from `progress`, and calls `watch` several times a second.
    pub fn run(
        &self,
        pools: Vec<WorkerPool<'_>>,
        progress: SearchProgress,
        mut watch: impl FnMut(&WorkQueue<'_>) + Send,
    ) -> Result<(SearchProgress, Vec<DeviceShare>)> {
        let queue = WorkQueue::new(self.todo.clone(), progress, self.is_enough);
        let start = Instant::now();
        let has_cpu = pools.iter().any(|pool| pool.is_cpu);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while queue.wait_while_open() {
                    watch(&queue);
                }
            });
            if let Some(index) = self.spare_gpu {
                let (queue, cpu_workers) = (&queue, rayon::current_num_threads());
                scope.spawn(move || self.join_if_long(index, cpu_workers, queue));
            }
            self.run_pools(pools, 0, &queue);
            if self.has_work_left(&queue) && !has_cpu {
                tracing::warn!("no GPU is left, so the CPU finishes the search");
                self.run_pools(vec![self.cpu_pool()], 0, &queue);
            }
            queue.close();
        });
        if self.has_work_left(&queue) {
            return Err(Diagnostic::device("every device failed before the search was done"));
        }

        let (state, seconds) = (std::mem::take(&mut *queue.state()), start.elapsed().as_secs_f64().max(1e-9));
        let done = state.devices.iter().map(|device| device.done.len()).sum::<u128>().max(1);
        let shares = state.devices.into_iter().map(|device| DeviceShare {
            share: device.done.len() as f64 / done as f64,
            candidates_per_second: (device.scored + device.scored_in_vain) as f64 / seconds,
            dropped: device.dropped,
            device: device.name,
        });
        Ok((state.progress, shares.collect()))
    }

    fn has_work_left(&self, queue: &WorkQueue<'_>) -> bool {
        !queue.state().todo.is_empty() && !self.stop.is_due()
    }

    /// Opens the GPU once the CPU's pace shows that the search will outlast its start.
    fn join_if_long(&self, index: usize, cpu_workers: usize, queue: &WorkQueue<'_>) {
        let (start, at_first) = (Instant::now(), queue.state().units_left());
        while queue.wait_while_open() {
            let left = queue.state().units_left();
            let by_pace =
                start.elapsed().as_secs_f64() * left as f64 / at_first.saturating_sub(left).max(1) as f64;
            if by_pace.min(self.stop.seconds_left().unwrap_or(f64::MAX)) < 2.0 * SECONDS_TO_READY {
                continue;
            }
            let Some(gpu) = open_or_warn(index).filter(|_| self.has_work_left(queue)) else { return };
            return match self.gpu_pool(&gpu) {
                Ok(pool) if self.has_work_left(queue) => self.run_pools(vec![pool], cpu_workers, queue),
                Ok(_) => {}
                Err(error) => tracing::warn!("{} is left out: {error}", gpu.name()),
            };
        }
    }

    /// `others` counts the workers that run beside these pools.
    fn run_pools(&self, pools: Vec<WorkerPool<'_>>, others: usize, queue: &WorkQueue<'_>) {
        let peers = (others + pools.iter().map(|pool| pool.workers.len()).sum::<usize>()) as u128;
        let mut pooled = Vec::new();
        std::thread::scope(|scope| {
            for pool in pools {
                let device = queue.add_device(&pool.name);
                for worker in pool.workers {
                    let (name, longest_batch) = (pool.name.clone(), pool.longest_batch);
                    let assignment = Assignment { worker, device, name, peers, longest_batch };
                    if pool.is_cpu {
                        pooled.push(assignment);
                    } else {
                        scope.spawn(move || self.work(assignment, queue));
                    }
                }
            }
            if pooled.is_empty() {
                return;
            }
            let pooled = Mutex::new(pooled);
            rayon::broadcast(|_| {
                let assignment = pooled.lock().unwrap_or_else(PoisonError::into_inner).pop();
                assignment.into_iter().for_each(|assignment| self.work(assignment, queue));
            });
        });
    }

    fn work(&self, mut assignment: Assignment<'_>, queue: &WorkQueue<'_>) {
        let smallest_batch = assignment.worker.smallest_batch();
        let (mut size, began) = (smallest_batch, Instant::now());
        // Batches shrink near the end, so that no worker is left with a long one.
        let fitted = |size: u128, left: u128| {
            let fair_share = left / assignment.peers;
            size.min(fair_share).max(1).next_multiple_of(smallest_batch)
        };
        while let Some((range, floor)) = queue.take(assignment.device, |left| fitted(size, left), self.stop) {
            let start = Instant::now();
            let outcome = catch_crash(|| assignment.worker.run(range.clone(), floor, self.stop));
            let rate = (range.end - range.start) as f64 / start.elapsed().as_secs_f64().max(1e-9);
            let span = began.elapsed().as_secs_f64().min(self.stop.seconds_left().unwrap_or(f64::MAX));
            let seconds = (LONGEST_SHARE * span).min(assignment.longest_batch).max(BATCH_SECONDS);
            size = ((rate * seconds) as u128).clamp(smallest_batch, 4 * size);
            let (cause, distrust) = match outcome {
                Ok(findings) if findings.best.as_ref().is_none_or(|best| self.is_valid(best)) => {
                    queue.finish(assignment.device, range, findings);
                    continue;
                }
                Ok(_) => ("its winner failed the host's rescoring".into(), true),
                Err(error) => (error.to_string(), false),
            };
            if queue.drop_device(assignment.device, range, distrust) {
                tracing::warn!("{} is dropped and its work is redone elsewhere: {cause}", assignment.name);
            }
        }
    }

    pub fn is_valid(&self, candidate: &Candidate) -> bool {
        self.objective.takes(&candidate.labels) && self.search.confirms(candidate)
    }
}

struct Assignment<'a> {
    worker: Box<dyn Worker + 'a>,
    device: usize,
    name: String,
    peers: u128,
    longest_batch: f64,
}
