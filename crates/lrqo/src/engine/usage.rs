//! What each GPU has done of some work that it shares with the CPU outside the scheduler.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::model::DeviceShare;

/// By the device's name, the candidates that it has looked at and whether it has been dropped.
#[derive(Default)]
pub(crate) struct Usage(Mutex<BTreeMap<String, (u64, bool)>>);

impl Usage {
    fn by_name(&self) -> MutexGuard<'_, BTreeMap<String, (u64, bool)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds to a GPU's usage, and returns whether this is the first record of that GPU.
    pub fn record(&self, name: &str, candidates: u64, is_dropped: bool) -> bool {
        let mut by_name = self.by_name();
        let is_first = !by_name.contains_key(name);
        let own = by_name.entry(name.into()).or_default();
        *own = (own.0 + candidates, own.1 || is_dropped);
        is_first
    }

    pub fn on_gpus(&self) -> u64 {
        self.by_name().values().map(|own| own.0).sum()
    }

    /// Empty if no GPU took part. The CPU is listed if `has_cpu`, or if it has stood in for a GPU.
    pub fn shares(&self, on_the_cpu: u64, has_cpu: bool, seconds: f64) -> Vec<DeviceShare> {
        let mut used: Vec<_> = self.by_name().clone().into_iter().collect();
        let has_cpu = !used.is_empty() && (has_cpu || used.iter().any(|(_, own)| own.1));
        used.extend(has_cpu.then(|| ("cpu".into(), (on_the_cpu, false))));
        let total = used.iter().map(|(_, own)| own.0).sum::<u64>().max(1);
        let share = |(device, (candidates, dropped))| DeviceShare {
            device,
            share: candidates as f64 / total as f64,
            candidates_per_second: candidates as f64 / seconds.max(1e-9),
            dropped,
        };
        used.into_iter().map(share).collect()
    }
}
