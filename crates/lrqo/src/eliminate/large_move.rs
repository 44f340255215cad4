//! Elimination as a move: the best labels for a narrow part of a network, while the rest keep theirs.

use super::network::Network;
use super::order::Ordering;
use super::tables::tables_for;
use super::tree::Tree;
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Random};
use crate::stop::Stop;

impl Network {
    /// Never lowers the value of `labels`. A step makes at most `entries` sums, or K² if that is more. A move whose
    /// tables would have more than `stored` entries is left out. Returns the estimated seconds.
    pub fn make_large_move(
        &self,
        labels: &mut [Label],
        entries: usize,
        stored: usize,
        random: &mut Random,
        stop: &Stop,
    ) -> f64 {
        // Most tables are far smaller than the largest.
        let entries = entries.min(8 * self.k * stored / self.n()).max(1);
        let width = (entries.ilog(self.k) as usize).max(2) - 1;
        let Ordering { order, steps, .. } = Ordering::of_a_narrow_part(&self.pattern, width, random);
        let tree = Tree::new(&self.pattern, order);
        let sums: usize =
            (0..tree.order.len()).map(|step| self.k.pow(tree.scope(step).len() as u32 + 1)).sum();
        let fits = sums / self.k <= stored;
        if let Some(mut tables) = fits.then(|| tables_for(self, &tree)).flatten() {
            tables.solve(labels, random, stop);
        }
        (3 * steps + 300 * tree.order.len() + sums) as f64 * NANOSECOND
    }
}
