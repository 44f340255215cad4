//! One pass over all the labellings, which finds every one above a threshold: its open subproblems, and its cost so far.
//!
//! Each round takes some of the deepest subproblems at random. So the first rounds are a sample of every depth, which
//! foretells the whole cost, and few subproblems are ever open.

use super::subproblem::Subproblem;

use super::visit::Report;
use crate::math::mix;

/// A round has this share of the visits so far, within these limits. It must not depend on the threads.
const ROUND_DIVISOR: usize = 8;
const SMALLEST_ROUND: usize = 4;
const LARGEST_ROUND: usize = 256;

/// The subproblems that have been split off so many times.
#[derive(Default)]
struct Depth {
    open: Vec<Subproblem>,
    /// Those that were visited, their children, and their work.
    visits: usize,
    children: usize,
    work: f64,
}

#[derive(Default)]
pub(super) struct Pass {
    depths: Vec<Depth>,
    /// The depth of each subproblem of the round that is out.
    taken: Vec<usize>,
    random: u64,
}

impl Pass {
    pub fn new(root: Subproblem) -> Self {
        Self { depths: vec![Depth { open: vec![root], ..Depth::default() }], taken: Vec::new(), random: 0 }
    }

    pub fn visits(&self) -> usize {
        self.depths.iter().map(|depth| depth.visits).sum()
    }

    pub fn work(&self) -> f64 {
        self.depths.iter().map(|depth| depth.work).sum()
    }

    pub fn open(&self) -> impl Iterator<Item = &Subproblem> {
        self.depths.iter().flat_map(|depth| &depth.open)
    }

    pub fn is_done(&self) -> bool {
        self.open().next().is_none()
    }

    /// Drops the subproblems that have nothing above `threshold`.
    pub fn prune(&mut self, threshold: f64) {
        self.depths.iter_mut().for_each(|depth| depth.open.retain(|open| open.bound > threshold));
    }

    /// The next round. Each of its subproblems must be handed to [`Self::put_back`].
    pub fn take(&mut self) -> Vec<Subproblem> {
        let size = (self.visits() / ROUND_DIVISOR).clamp(SMALLEST_ROUND, LARGEST_ROUND);
        let mut round = Vec::new();
        self.taken.clear();
        for (number, Depth { open, .. }) in self.depths.iter_mut().enumerate().rev() {
            while round.len() < size && !open.is_empty() {
                self.random = mix(self.random);
                round.push(open.swap_remove((self.random % open.len() as u64) as usize));
                self.taken.push(number);
            }
        }
        // The shallow ones take longest, so they should not come last.
        round.reverse();
        self.taken.reverse();
        round
    }

    /// For the `nth` of the round, which has no report if it was not visited.
    pub fn put_back(&mut self, nth: usize, subproblem: Subproblem, report: Option<Report>) {
        let number = self.taken[nth];
        let Some(report) = report else { return self.depths[number].open.push(subproblem) };
        if self.depths.len() == number + 1 {
            self.depths.push(Depth::default());
        }
        let depth = &mut self.depths[number];
        (depth.visits, depth.children, depth.work) =
            (depth.visits + 1, depth.children + report.open.len(), depth.work + report.work);
        self.depths[number + 1].open.extend(report.open);
    }

    /// The core-seconds that are left, if the open subproblems are like the visited ones of their depth (Knuth, Chen).
    pub fn work_left(&self) -> f64 {
        let (mut each, mut total) = (0.0, 0.0);
        for depth in self.depths.iter().rev() {
            each = match depth.visits {
                0 => depth.open.iter().map(|open| open.guess).sum::<f64>() / depth.open.len().max(1) as f64,
                visits => (depth.work + depth.children as f64 * each) / visits as f64,
            };
            total += each * depth.open.len() as f64;
        }
        total
    }

    /// Whether some subproblem has been followed to its end, so that the estimate rests on more than guesses.
    pub fn has_reached_the_leaves(&self) -> bool {
        self.depths.last().is_none_or(|deepest| deepest.open.is_empty())
    }
}
