//! The best labellings in order, and not only the first.
//!
//! The tables say exactly what each choice of a label loses against the best. So every labelling is the best
//! completion of some earlier one with a single choice changed, and a heap of such changes gives them in order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::exact::Exact;
use super::network::Network;
use super::tables::{Tables, tables_for};
use super::tree::Tree;
use crate::math::{Label, stream};
use crate::stop::Stop;

pub(crate) struct Ranking {
    /// Best first. No two are turns of each other or, for a cut, renamings.
    pub labellings: Vec<Vec<Label>>,
    /// Values that no labelling, and none that is left out, can pass.
    pub bound: f64,
    pub bound_of_the_rest: f64,
}

type Ranked = (i64, Vec<Label>);

impl Exact<'_> {
    /// The best `count`, or all if there are fewer. `None` if it is stopped, or cannot get its memory. A factor is no
    /// cut here, even where it is one when written out.
    pub fn rank(&self, count: usize, is_cut: bool, stop: &Stop) -> Option<Ranking> {
        let (network, scale) = Network::of(self.objective())?;
        let tree = Tree::new(&network.pattern, self.plan.order.clone());
        let (mut tables, mut best) = (tables_for(&network, &tree)?, Vec::<Ranked>::new());
        let mut next = Some(vec![0; self.plan.fixed.len()]);
        while let Some(fixed) = next {
            let mut labels = vec![0; network.n()];
            self.plan.fixed.iter().zip(&fixed).for_each(|(&vertex, &label)| labels[vertex as usize] = label);
            let value = tables.solve(&mut labels, &mut stream(0, "ties", 0), stop)?;
            let pass = Pass {
                k: network.k,
                order: &tree.order,
                tables: tables.as_ref(),
                renames_from: is_cut.then(|| fixed.iter().copied().max().unwrap_or(0)),
                to_beat: best.get(count - 1).map_or(i64::MIN, |last| last.0),
            };
            if value > pass.to_beat {
                best.extend(pass.rank((value, labels), count, stop)?);
                best.sort_by_key(|ranked| Reverse(ranked.0));
                best.truncate(count);
            }
            next = self.labelling_after(fixed, is_cut);
        }
        let bound_of = |ranked: &Ranked| self.bound_for(ranked.0, &scale);
        let bound = bound_of(best.first()?);
        let bound_of_the_rest = best.get(count - 1).map_or(f64::NEG_INFINITY, bound_of);
        Some(Ranking {
            labellings: best.into_iter().map(|ranked| ranked.1).collect(),
            bound,
            bound_of_the_rest,
        })
    }
}

/// The filled tables of one labelling of the fixed vertices.
struct Pass<'a> {
    k: usize,
    order: &'a [u32],
    tables: &'a dyn Tables,
    /// For a cut, the highest fixed label. The unused labels are all alike, so only the lowest of them is tried.
    renames_from: Option<Label>,
    to_beat: i64,
}

impl Pass<'_> {
    /// `first` has the pass's best value and its fixed labels.
    fn rank(&self, first: Ranked, count: usize, stop: &Stop) -> Option<Vec<Ranked>> {
        let Self { k, order, .. } = *self;
        let (mut ranked, mut scores) = (Vec::<Ranked>::new(), vec![0; k]);
        // A value, the labelling that it changes, and the step and label of the change.
        let mut changes = BinaryHeap::<(i64, Reverse<usize>, usize, Label)>::new();
        let mut next = Some((first, order.len()));
        while let Some(((value, mut labels), first_kept)) = next.filter(|_| ranked.len() < count) {
            if stop.is_due() {
                return None;
            }
            let kept = order[first_kept..].iter().map(|&vertex| labels[vertex as usize]);
            let mut highest = self.renames_from.map(|fixed| kept.fold(fixed, Label::max));
            for step in (0..first_kept).rev() {
                self.tables.score_labels(step, &labels, &mut scores);
                let open = || 0..highest.map_or(k, |highest| k.min(usize::from(highest) + 2));
                let best = open().min_by_key(|&label| Reverse(scores[label]))?;
                let others = open().filter(|&label| label != best);
                let changed = others.map(|label| {
                    (value - scores[best] + scores[label], Reverse(ranked.len()), step, label as Label)
                });
                changes.extend(changed.filter(|change| change.0 > self.to_beat));
                labels[order[step] as usize] = best as Label;
                highest = highest.map(|highest| highest.max(best as Label));
                if changes.len() > 2 * count + 1024 {
                    changes = (0..count).map_while(|_| changes.pop()).collect();
                }
            }
            ranked.push((value, labels));
            next = changes.pop().map(|(value, Reverse(source), step, label)| {
                let mut labels = ranked[source].1.clone();
                labels[order[step] as usize] = label;
                ((value, labels), step)
            });
        }
        Some(ranked)
    }
}
