//! The subproblems whose trees are with a GPU: which trees go there, and when the host turns to them again.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::gpu::{Listing, Ticket, Walkers};
use super::subproblem::Subproblem;
use super::survey::Survey;

/// A GPU's trees are larger than a core's so many times, or so many for each core that it is worth. The host then
/// prepares them far faster than it walks them.
const LEAST_SCALE: f64 = 64.0;
const SCALE_A_CORE: f64 = 16.0;
/// Beside the CPU, a tree is at most this share of the work that is left, so that the cores do not run out first.
const SHARE_BESIDE_THE_CPU: f64 = 0.125;
/// GPUs that work alone have so many trees to go on with before the host waits for one.
const BACKLOG: usize = 16;
/// A wait ends after so many seconds, so that the caller can report. At a stop, the GPU ends it by giving the tree up.
const LONGEST_WAIT: f64 = 0.5;

/// The GPUs as one round sees them.
#[derive(Clone, Copy)]
pub(super) struct Gpus<'a> {
    pub walkers: &'a Walkers,
    pub are_alone: bool,
    cores: f64,
    work_left: f64,
}

impl<'a> Gpus<'a> {
    /// `None` if none is open.
    pub fn of(walkers: &'a Walkers, work_left: f64) -> Option<Self> {
        Some(Self { walkers, are_alone: walkers.are_alone(), cores: walkers.cores()?, work_left })
    }

    /// The work of the largest tree that they take, given a core's. Under cuts, a split saves far more than it costs.
    pub fn largest_tree(self, of_a_core: f64, uses_cuts: bool) -> f64 {
        let scale = if uses_cuts { self.cores.max(1.0) } else { LEAST_SCALE.max(SCALE_A_CORE * self.cores) };
        (scale * of_a_core).min(if self.are_alone {
            f64::INFINITY
        } else {
            SHARE_BESIDE_THE_CPU * self.work_left
        })
    }

    /// What a core-second of their walking counts as. Beside the CPU, even a slow one holds nothing up.
    pub fn cost(self) -> f64 {
        if self.are_alone { self.cores } else { self.cores.max(1.0) }.recip()
    }
}

pub(super) struct Handed {
    /// With its own bound and multipliers. Its guess is the work that its walk counts as.
    pub subproblem: Subproblem,
    pub survey: Survey,
    pub ticket: Ticket,
    pub since: Instant,
    /// If the GPU gives the tree up, the host walks it for this long, and then it is split into these.
    pub most_work_on_the_host: f64,
    pub children: Vec<Subproblem>,
}

/// What a pass does next.
pub(super) enum Turn {
    Visit,
    Wait,
    Finish(usize, Box<Handed>, Listing),
}

/// Oldest first, each with its depth.
#[derive(Default)]
pub(super) struct HandedOut(pub VecDeque<(usize, Box<Handed>)>);

impl HandedOut {
    /// With GPUs that are alone, the order of the turns does not depend on how long anything takes.
    pub fn next_turn(&mut self, has_others_to_visit: bool, are_alone: bool) -> Turn {
        let has_room = !are_alone || self.0.len() < BACKLOG;
        let listed =
            |(nth, (_, each)): (usize, &(_, Box<Handed>))| Some((nth, each.ticket.wait(Duration::ZERO)?));
        let ready = self.0.iter().enumerate().filter(|_| !are_alone).find_map(listed);
        let (nth, listing) = match (ready, self.0.front()) {
            (Some(ready), _) => ready,
            (None, Some((_, oldest))) if !(has_others_to_visit && has_room) => {
                // Idle cores take a tree back once it has been out for longer than they would have needed.
                let on_the_cores = oldest.survey.estimate / rayon::current_num_threads() as f64;
                let patience =
                    if are_alone { f64::MAX } else { on_the_cores - oldest.since.elapsed().as_secs_f64() };
                match oldest.ticket.wait(Duration::from_secs_f64(patience.clamp(0.0, LONGEST_WAIT))) {
                    None if patience > LONGEST_WAIT => return Turn::Wait,
                    listed => (0, listed.flatten()),
                }
            }
            _ => return Turn::Visit,
        };
        self.0.remove(nth).map_or(Turn::Wait, |(depth, handed)| Turn::Finish(depth, handed, listing))
    }
}
