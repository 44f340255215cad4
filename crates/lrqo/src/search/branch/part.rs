//! The part of a proof that a shard or a resumed run has to make.
//!
//! It is a list of fixed labels and nothing more. The root is visited as ever, for its bound and its multipliers, and the
//! part then takes the place of the root's children.

use super::pass::Pass;
use super::subproblem::{Fixed, Subproblem};

pub(super) struct Part {
    subproblems: Vec<Fixed>,
    /// Among how many shards the proof is shared, which may be only this one.
    pub shards: usize,
    /// The core-seconds that earlier runs have spent on it.
    earlier_work: f64,
    /// Whether the pass has yet to split its root.
    pub is_awaited: bool,
    /// No labelling of another shard has a higher value. It is `None` while the search still covers those too.
    pub bound_elsewhere: Option<f64>,
}

impl Part {
    pub fn new(subproblems: Vec<Fixed>, shards: usize, earlier_work: f64) -> Self {
        Self { subproblems, shards, earlier_work, is_awaited: true, bound_elsewhere: None }
    }

    /// Does nothing unless the root of `pass` has just been split. A variable has `k` labels.
    pub fn replace_the_children(&mut self, pass: &mut Pass, k: usize) {
        let Some(child) =
            pass.open().next().filter(|open| self.is_awaited && !open.fixed.is_empty()).cloned()
        else {
            return;
        };
        let of_the_root: f64 = pass.open().map(|open| open.guess).sum();
        let placed = self.subproblems.iter().map(|fixed| {
            let depth = (fixed.len() + 1).saturating_sub(child.fixed.len()).max(1);
            let guess = of_the_root / (k as f64).powi(depth as i32);
            (depth, Subproblem { fixed: fixed.clone(), guess, ..child.clone() })
        });
        pass.go_on_from(placed, self.earlier_work);
        self.is_awaited = false;
        self.bound_elsewhere = self.bound_elsewhere.or((self.shards > 1).then_some(child.bound));
    }
}
