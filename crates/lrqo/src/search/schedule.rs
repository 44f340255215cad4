//! Runs a search on any mix of devices. Each worker takes ranges at its own pace.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::cover::Cover;
use super::ledger::{Ledger, Standing};
use super::{Search, Worker};
use crate::control::Stop;
use crate::devices::Devices;
use crate::error::{Error, Result};
use crate::objective::Objective;
use crate::solution::DeviceShare;

/// Batches are sized to this, which stays far below any GPU watchdog and keeps the end of a search short.
const BATCH_SECONDS: f64 = 0.04;

pub(crate) struct Job<'a> {
    pub search: &'a dyn Search,
    pub objective: &'a Objective,
    pub todo: Cover,
    pub stop: &'a Stop,
}

/// A device's name and its workers. The CPU has one for each thread of the rayon pool.
pub(crate) struct Crew<'a> {
    pub name: String,
    pub workers: Vec<Box<dyn Worker + 'a>>,
    pub on_pool: bool,
}

impl<'a> Job<'a> {
    pub fn cpu_crew(&self) -> Crew<'a> {
        let workers = (0..rayon::current_num_threads()).map(|_| self.search.cpu_worker()).collect();
        Crew { name: "cpu".into(), workers, on_pool: true }
    }

    pub fn crews(&self, devices: &'a Devices) -> Result<Vec<Crew<'a>>> {
        let mut crews = Vec::new();
        for gpu in &devices.gpus {
            match self.search.gpu_workers(gpu) {
                Ok(workers) => crews.push(Crew { name: gpu.name(), workers, on_pool: false }),
                Err(error) if devices.is_one_named_gpu() => {
                    return Err(Error::Device(format!("{}: {error}; use --device cpu", gpu.name())));
                }
                Err(error) => tracing::warn!("{} is left out: {error}", gpu.name()),
            }
        }
        if devices.cpu || crews.is_empty() {
            crews.push(self.cpu_crew());
        }
        Ok(crews)
    }

    /// Goes on from `standing`, and calls `watch` several times a second.
    pub fn run(
        &self,
        crews: Vec<Crew<'_>>,
        standing: Standing,
        mut watch: impl FnMut(&Ledger) + Send,
    ) -> Result<(Standing, Vec<DeviceShare>)> {
        let ledger = Ledger::new(self.todo.clone(), standing);
        let start = Instant::now();
        let mut names: Vec<String> = crews.iter().map(|crew| crew.name.clone()).collect();
        let has_cpu = crews.iter().any(|crew| crew.on_pool);
        let is_stranded = || !ledger.books().todo.is_empty() && !self.stop.is_due();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while ledger.pause() {
                    watch(&ledger);
                }
            });
            self.employ(crews, &ledger);
            if is_stranded() && !has_cpu {
                tracing::warn!("no GPU is left, so the CPU finishes the search");
                names.push("cpu".into());
                self.employ(vec![self.cpu_crew()], &ledger);
            }
            ledger.close();
        });
        if is_stranded() {
            return Err(Error::Device("every device failed before the search was done".into()));
        }

        let books = std::mem::take(&mut *ledger.books());
        let done = books.accounts.iter().map(|account| account.done.len()).sum::<u128>().max(1);
        let shares = names.into_iter().zip(books.accounts).map(|(device, account)| DeviceShare {
            device,
            share: account.done.len() as f64 / done as f64,
            candidates_per_second: account.scored as f64 / start.elapsed().as_secs_f64().max(1e-9),
            dropped: account.dropped,
        });
        Ok((books.standing, shares.collect()))
    }

    fn employ(&self, crews: Vec<Crew<'_>>, ledger: &Ledger) {
        let peers = crews.iter().map(|crew| crew.workers.len() as u128).sum();
        let mut pooled = Vec::new();
        std::thread::scope(|scope| {
            for crew in crews {
                let account = ledger.open_account();
                for worker in crew.workers {
                    let shift = Shift { worker, account, device: crew.name.clone(), peers };
                    if crew.on_pool {
                        pooled.push(shift);
                    } else {
                        scope.spawn(move || self.work(shift, ledger));
                    }
                }
            }
            let pooled = Mutex::new(pooled);
            rayon::broadcast(|_| {
                let shift = pooled.lock().unwrap_or_else(PoisonError::into_inner).pop();
                shift.into_iter().for_each(|shift| self.work(shift, ledger));
            });
        });
    }

    fn work(&self, mut shift: Shift<'_>, ledger: &Ledger) {
        let granule = shift.worker.granule();
        let mut size = granule;
        // Batches shrink near the end, so that no worker is left with a long one.
        let fitted = |size: u128, left: u128| size.min(left / shift.peers).div_ceil(granule).max(1) * granule;
        while let Some((range, floor)) = ledger.take(shift.account, |left| fitted(size, left), self.stop) {
            let start = Instant::now();
            // Drivers and wgpu can panic on a lost device.
            let outcome =
                catch_unwind(AssertUnwindSafe(|| shift.worker.run(range.clone(), floor, self.stop)))
                    .unwrap_or_else(|_| Err(Error::Device("it crashed".into())));
            let rate = (range.end - range.start) as f64 / start.elapsed().as_secs_f64().max(1e-9);
            size = ((rate * BATCH_SECONDS) as u128).clamp(granule, 4 * size);
            let (cause, distrust) = match outcome {
                Ok(findings) if findings.best.as_ref().is_none_or(|best| self.holds(best)) => {
                    ledger.settle(shift.account, range, findings);
                    continue;
                }
                Ok(_) => ("its winner failed the host's rescoring".into(), true),
                Err(error) => (error.to_string(), false),
            };
            if ledger.drop_device(shift.account, range, distrust) {
                tracing::warn!("{} is dropped and its work is redone elsewhere: {cause}", shift.device);
            }
        }
    }

    pub fn holds(&self, candidate: &super::Candidate) -> bool {
        candidate.labels.len() == self.objective.n()
            && candidate.labels.iter().all(|&label| usize::from(label) < self.objective.k())
            && self.search.confirms(candidate)
    }
}

struct Shift<'a> {
    worker: Box<dyn Worker + 'a>,
    account: usize,
    device: String,
    peers: u128,
}
