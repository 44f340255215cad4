//! The threads that walk trees on a run's GPUs, while the cores prepare more.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use super::layout::Layout;
use super::stacks::{Assignment, Fault, Listing, Stacks, most_trees, params_for};
use crate::engine::Usage;
use crate::engine::cost::NANOSECOND;
use crate::engine::devices::SECONDS_TO_READY;
use crate::engine::gpu::{Gpu, catch_crash};
use crate::model::{Device, DeviceShare};
use crate::search::branch::tree::Tree;
use crate::stop::Stop;

/// What a core takes for each word that a node reads or writes. A device's nominal speed is measured by this.
const CORE_WORD_NANOSECONDS: f64 = 0.1;
/// A batch takes trees until it has the nodes of so many full dispatches, since its first and last rounds are small.
const DISPATCHES_A_BATCH: u64 = 256;
/// Beside the CPU, each GPU has at most so many trees to go on with.
const TREES_A_GPU: usize = 4;
/// The share that is shown for a tree that has outlasted its estimate.
const NEARLY_DONE: f64 = 0.9;
/// A thread that has waited so long gives its memory back.
const IDLE: Duration = Duration::from_secs(1);

/// The claim to a tree's listing. Dropping it ends the walk.
pub(in crate::search::branch) struct Ticket {
    listing: Mutex<Receiver<Listing>>,
    nodes: Arc<AtomicU64>,
    expected_nodes: u64,
}

impl Ticket {
    /// An estimate, which depends on the clock.
    pub fn share_done(&self) -> f64 {
        (self.nodes.load(Ordering::Relaxed) as f64 / self.expected_nodes.max(1) as f64).min(NEARLY_DONE)
    }

    /// `None` if the tree is still being walked.
    pub fn wait(&self, most: Duration) -> Option<Listing> {
        match self.listing.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(most) {
            Err(RecvTimeoutError::Timeout) => None,
            // A device that is dropped lets go of its trees.
            received => Some(received.unwrap_or_default()),
        }
    }
}

struct Order {
    assignment: Assignment,
    listing: Sender<Listing>,
    nodes: Weak<AtomicU64>,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Order>,
    /// The trees that are being walked.
    under_way: usize,
    /// The devices that have not been dropped.
    gpus: Vec<Arc<Gpu>>,
    is_closed: bool,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
    usage: Usage,
    is_refuted: AtomicBool,
}

pub(crate) struct Walkers {
    device: Device,
    shared: Arc<Shared>,
    /// The thread that has opened the devices, and waits for theirs.
    thread: OnceLock<Option<JoinHandle<()>>>,
}

impl Walkers {
    /// No device is opened yet.
    pub fn new(device: &Device) -> Self {
        Self { device: device.clone(), shared: Arc::default(), thread: OnceLock::new() }
    }

    /// Opens the devices that the user has named. Any other is opened meanwhile, once the cores have this long to go.
    pub(in crate::search::branch) fn get_ready_for(&self, seconds: f64) {
        let is_named = self.device.names_gpus();
        if !is_named && (self.device == Device::CPU || seconds < 2.0 * SECONDS_TO_READY) {
            return;
        }
        self.thread.get_or_init(|| {
            let (device, shared) = (self.device.clone(), Arc::clone(&self.shared));
            is_named.then(|| shared.open(&device));
            let serve = move || {
                (!is_named).then(|| shared.open(&device));
                shared.serve_on_every_gpu();
            };
            let started = std::thread::Builder::new().spawn(serve);
            started.inspect_err(|_| self.shared.queue().gpus.clear()).ok()
        });
    }

    /// Whether the user wants no tree walked on the CPU, and there is a GPU left for them.
    pub(in crate::search::branch) fn are_alone(&self) -> bool {
        !self.device.includes_cpu() && !self.shared.queue().gpus.is_empty()
    }

    /// The nominal speed of the fastest GPU, in cores. `None` if there is none.
    pub(in crate::search::branch) fn cores(&self) -> Option<f64> {
        let queue = self.shared.queue();
        queue.gpus.iter().map(|gpu| CORE_WORD_NANOSECONDS / gpu.profile.word_nanoseconds).reduce(f64::max)
    }

    /// For a tree of this estimated `work` on a core. `None` if no device takes it, or if they have enough to do.
    pub(in crate::search::branch) fn hand_over(
        &self,
        tree: &Arc<Tree>,
        work: f64,
        most_work: f64,
        stop: &Stop,
    ) -> Option<Ticket> {
        let nodes_in =
            |work: f64| (work / (tree.nanoseconds_a_node(tree.places.len() / 2) * NANOSECOND)) as u64;
        let (mut queue, layout) = (self.shared.queue(), Layout::of(tree));
        let takes_it = |gpu: &Arc<Gpu>| params_for(gpu, layout, 0, gpu.profile.batch_bytes).is_some();
        let has_enough = self.device.includes_cpu()
            && queue.waiting.len() + queue.under_way >= TREES_A_GPU * queue.gpus.len();
        if has_enough || queue.gpus.is_empty() || !queue.gpus.iter().all(takes_it) {
            return None;
        }
        let (tree, (listing, receiver), nodes) = (Arc::clone(tree), channel(), Arc::default());
        let assignment = Assignment {
            tree,
            expected_nodes: nodes_in(work),
            most_nodes: nodes_in(most_work),
            stop: stop.clone(),
        };
        queue.waiting.push_back(Order { assignment, listing, nodes: Arc::downgrade(&nodes) });
        self.shared.changed.notify_one();
        Some(Ticket { listing: receiver.into(), nodes, expected_nodes: nodes_in(work) })
    }

    /// Whether a device has given a wrong answer, so that nothing that it has helped to prove can be trusted.
    pub fn are_refuted(&self) -> bool {
        self.shared.is_refuted.load(Ordering::SeqCst)
    }

    /// The same, for a caller that then begins all its proofs again.
    pub fn take_the_refutation(&self) -> bool {
        self.shared.is_refuted.swap(false, Ordering::SeqCst)
    }

    /// Each device's share of the nodes, of which the CPU has made so many. Empty if no GPU took part.
    pub fn shares(&self, on_the_cpu: u64, seconds: f64) -> Vec<DeviceShare> {
        self.shared.usage.shares(on_the_cpu, self.device.includes_cpu() || on_the_cpu > 0, seconds)
    }

    pub fn nodes(&self) -> u64 {
        self.shared.usage.on_gpus()
    }
}

impl Drop for Walkers {
    fn drop(&mut self) {
        self.shared.queue().is_closed = true;
        self.shared.changed.notify_all();
        self.thread.take().flatten().into_iter().for_each(|thread| _ = thread.join());
    }
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open(&self, device: &Device) {
        let opened = device.open_for(f64::INFINITY).inspect_err(|error| tracing::warn!("{error}"));
        self.queue().gpus = opened.map(|devices| devices.gpus).unwrap_or_default();
    }

    fn serve_on_every_gpu(&self) {
        let gpus = self.queue().gpus.clone();
        std::thread::scope(|scope| {
            for gpu in &gpus {
                let started = std::thread::Builder::new().spawn_scoped(scope, || self.serve(gpu));
                if let Err(error) = started {
                    self.drop_device(gpu, &error);
                }
            }
        });
    }

    fn serve(&self, gpu: &Arc<Gpu>) {
        let mut stacks = None;
        while let Some(orders) = self.next_batch(gpu) {
            if orders.is_empty() {
                stacks = None;
                continue;
            }
            let walked = catch_crash(|| Ok(self.walk(gpu, &mut stacks, &orders)));
            self.queue().under_way -= orders.len();
            match walked.unwrap_or_else(|crash| Err(Fault::Lost(crash))) {
                Ok(listings) => {
                    orders.iter().zip(listings).for_each(|(order, each)| _ = order.listing.send(each))
                }
                Err(fault) => {
                    self.is_refuted.fetch_or(matches!(fault, Fault::Refuted(_)), Ordering::SeqCst);
                    self.drop_device(gpu, &fault.into_cause());
                }
            }
        }
    }

    fn walk<'g>(
        &self,
        gpu: &'g Gpu,
        stacks: &mut Option<Stacks<'g>>,
        orders: &[Order],
    ) -> Result<Vec<Listing>, Fault> {
        let batch: Vec<&Assignment> = orders.iter().map(|order| &order.assignment).collect();
        let suited = stacks.take().filter(|stacks| stacks.suit(&batch));
        let (stacks, name) =
            (stacks.insert(suited.map_or_else(|| Stacks::new(gpu, &batch), Ok)?), gpu.name());
        stacks.walk(&batch, |nth, nodes| {
            self.usage.record(&name, nodes, false);
            orders[nth].nodes.upgrade().map(|so_far| so_far.fetch_add(nodes, Ordering::Relaxed)).is_some()
        })
    }

    /// It is empty after a long wait, and `None` once the device has no more to do.
    fn next_batch(&self, gpu: &Arc<Gpu>) -> Option<Vec<Order>> {
        let has_ended =
            |queue: &Queue| queue.is_closed || !queue.gpus.iter().any(|each| Arc::ptr_eq(each, gpu));
        let waited = self.changed.wait_timeout_while(self.queue(), IDLE, |queue| {
            queue.waiting.retain(|order| order.nodes.strong_count() > 0);
            queue.waiting.is_empty() && !has_ended(queue)
        });
        let mut queue =
            Some(waited.unwrap_or_else(PoisonError::into_inner).0).filter(|queue| !has_ended(queue))?;
        let Some(first) = queue.waiting.front().map(|order| Layout::of(&order.assignment.tree)) else {
            return Some(Vec::new());
        };
        let (mut nodes, mut count, mut widest) = (0, 0, first);
        for Order { assignment, .. } in &queue.waiting {
            let layout = Layout::of(&assignment.tree);
            widest.places = widest.places.max(layout.places);
            let is_full =
                nodes >= DISPATCHES_A_BATCH * gpu.profile.full_dispatch || count >= most_trees(gpu, widest);
            if is_full || layout.shape != first.shape {
                break;
            }
            (nodes, count) = (nodes + assignment.expected_nodes, count + 1);
        }
        queue.under_way += count;
        Some(queue.waiting.drain(..count).collect())
    }

    fn drop_device(&self, gpu: &Arc<Gpu>, cause: &dyn std::fmt::Display) {
        let mut queue = self.queue();
        if let Some(at) = queue.gpus.iter().position(|each| Arc::ptr_eq(each, gpu)) {
            tracing::warn!("{} is dropped and its work is redone elsewhere: {cause}", gpu.name());
            self.usage.record(&queue.gpus.remove(at).name(), 0, true);
        }
        if queue.gpus.is_empty() {
            queue.waiting.clear();
        }
        self.changed.notify_all();
    }
}

#[cfg(test)]
impl Walkers {
    /// With a device of the test's own, which it may harm.
    pub fn alone_on(gpu: Arc<Gpu>) -> Self {
        let walkers = Self::new(&"gpu".parse().unwrap());
        walkers.shared.queue().gpus.push(gpu);
        let shared = Arc::clone(&walkers.shared);
        walkers.thread.get_or_init(|| Some(std::thread::spawn(move || shared.serve_on_every_gpu())));
        walkers
    }

    pub fn refute(&self) {
        self.shared.is_refuted.store(true, Ordering::SeqCst);
    }
}
