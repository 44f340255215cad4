//! One pass over all the labellings, which finds every one above a threshold: its open subproblems, and its cost so far.
//!
//! Each round takes some of the deepest subproblems at random. So the first rounds are a sample of every depth, which
//! foretells the whole cost, and few subproblems are ever open.

use super::handed::{HandedOut, Turn};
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
    handed_out: HandedOut,
    random: u64,
}

impl Pass {
    pub fn new(root: Subproblem) -> Self {
        Self { depths: vec![Depth { open: vec![root], ..Depth::default() }], ..Self::default() }
    }

    pub fn visits(&self) -> usize {
        self.depths.iter().map(|depth| depth.visits).sum()
    }

    pub fn work(&self) -> f64 {
        self.depths.iter().map(|depth| depth.work).sum()
    }

    pub fn open(&self) -> impl Iterator<Item = &Subproblem> {
        (0..self.depths.len()).flat_map(|number| self.open_at(number))
    }

    /// With those that are at a GPU.
    fn open_at(&self, number: usize) -> impl Iterator<Item = &Subproblem> {
        let handed = self.handed_out.0.iter().filter(move |(depth, _)| *depth == number);
        self.depths[number].open.iter().chain(handed.map(|(_, handed)| &handed.subproblem))
    }

    pub fn is_done(&self) -> bool {
        self.open().next().is_none()
    }

    /// Drops the subproblems that have nothing above `threshold`.
    pub fn prune(&mut self, threshold: f64) {
        self.depths.iter_mut().for_each(|depth| depth.open.retain(|open| open.bound > threshold));
        self.handed_out.0.retain(|(_, handed)| handed.subproblem.bound > threshold);
    }

    pub fn next_turn(&mut self, are_gpus_alone: bool) -> Turn {
        self.handed_out.next_turn(self.depths.iter().any(|depth| !depth.open.is_empty()), are_gpus_alone)
    }

    /// How many visits of the next round may all take far longer than foreseen. A round grows only once many visits
    /// have shown what they cost.
    pub fn visits_at_risk(&self) -> usize {
        self.open().take(SMALLEST_ROUND).count().max(1)
    }

    /// The next round, with the depth of each subproblem. Each must then be put back, or reported on.
    pub fn take(&mut self) -> (Vec<usize>, Vec<Subproblem>) {
        let size = (self.visits() / ROUND_DIVISOR).clamp(SMALLEST_ROUND, LARGEST_ROUND);
        let mut round = Vec::new();
        for (number, Depth { open, .. }) in self.depths.iter_mut().enumerate().rev() {
            while round.len() < size && !open.is_empty() {
                self.random = mix(self.random);
                round.push((number, open.swap_remove((self.random % open.len() as u64) as usize)));
            }
        }
        // The shallow ones take longest, so they should not come last.
        round.into_iter().rev().unzip()
    }

    /// Replaces all that is open by these subproblems, each with its depth, after so much `work` of other runs.
    pub fn go_on_from(&mut self, subproblems: impl Iterator<Item = (usize, Subproblem)>, work: f64) {
        self.depths.truncate(1);
        self.depths[0].work += work;
        for (number, subproblem) in subproblems {
            self.depths.resize_with(self.depths.len().max(number + 1), Depth::default);
            self.put_back(number, subproblem);
        }
    }

    pub fn put_back(&mut self, number: usize, subproblem: Subproblem) {
        self.depths[number].open.push(subproblem);
    }

    /// For a subproblem of this depth.
    pub fn take_the_report(&mut self, number: usize, report: Report) {
        self.depths[number].work += report.work;
        if let Some(handed) = report.handed {
            return self.handed_out.0.push_back((number, handed));
        }
        if self.depths.len() == number + 1 {
            self.depths.push(Depth::default());
        }
        let depth = &mut self.depths[number];
        (depth.visits, depth.children) = (depth.visits + 1, depth.children + report.open.len());
        self.depths[number + 1].open.extend(report.open);
    }

    /// The core-seconds that are left, if the open subproblems are like the visited ones of their depth (Knuth, Chen).
    pub fn work_left(&self) -> f64 {
        let (mut each, mut total) = (0.0, 0.0);
        for (number, depth) in self.depths.iter().enumerate().rev() {
            let open = self.open_at(number).count();
            each = match depth.visits {
                0 => self.open_at(number).map(|open| open.guess).sum::<f64>() / open.max(1) as f64,
                visits => (depth.work + depth.children as f64 * each) / visits as f64,
            };
            total += each * open as f64;
        }
        total
    }

    /// With what the GPUs have done of their trees. That depends on the clock, so it is only for showing.
    pub fn share_done(&self) -> f64 {
        let handed =
            self.handed_out.0.iter().map(|(_, each)| each.subproblem.guess * each.ticket.share_done());
        let (done, left) = (self.work(), self.work_left());
        (done + handed.sum::<f64>().min(left)) / (done + left).max(f64::MIN_POSITIVE)
    }

    /// Whether some subproblem has been followed to its end, so that the estimate rests on more than guesses.
    pub fn has_reached_the_leaves(&self) -> bool {
        self.depths.len().checked_sub(1).is_none_or(|deepest| self.open_at(deepest).next().is_none())
    }
}
