//! Threads that last for one job.

/// Runs `work` with up to `most` threads for rayon, or gives `None` if they cannot be started.
///
/// rayon's global pool must never be used: a forked child inherits it without its threads, and waits for ever.
pub(crate) fn with_threads<T: Send>(most: usize, work: impl FnOnce() -> T + Send) -> Option<T> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // For 0, rayon chooses.
    let threads = if most >= cores { 0 } else { most.max(1) };
    Some(rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok()?.install(work))
}
