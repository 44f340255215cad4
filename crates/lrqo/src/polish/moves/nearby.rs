//! Good labellings near a given one: the best single move from any that is already taken, again and again.

use std::collections::{BinaryHeap, HashSet};

use crate::math::Label;
use crate::model::Objective;
use crate::scoring::{Landscape, with_landscapes};
use crate::stop::Stop;

/// Some moves only lead back, or rename the labels, so this many are held for each labelling that is wanted.
const SPARE_MOVES: usize = 4;

/// Up to `count` labellings, `start` among them, of which no two are renamings of each other.
pub(crate) fn best_nearby(
    objective: &Objective,
    start: &[Label],
    count: usize,
    stop: &Stop,
) -> Vec<Vec<Label>> {
    let (is_real, most_moves) = (objective.has_mirror_images(), SPARE_MOVES * count + 64);
    let (mut taken, mut seen) = (vec![start.to_vec()], HashSet::from([objective.canonical(start, is_real)]));
    // A value, as an integer in the same order, the labelling that is moved from, and the move.
    let mut moves = BinaryHeap::<(i64, usize, usize, Label)>::new();
    let in_order = |value: f64| value.to_bits() as i64 ^ ((value.to_bits() as i64 >> 63) as u64 >> 1) as i64;
    with_landscapes!(objective, |new_landscape| {
        let mut landscape = new_landscape();
        while taken.len() < count && !stop.is_due() {
            let (source, mut least) = (taken.len() - 1, i64::MIN);
            landscape.reset(&taken[source]);
            for (i, &own) in taken[source].iter().enumerate() {
                let others = (0..objective.k() as Label).filter(|&to| to != own);
                let offered =
                    others.map(|to| (in_order(landscape.value() + landscape.gain(i, to)), source, i, to));
                moves.extend(offered.filter(|offer| offer.0 > least));
                if moves.len() > 2 * most_moves {
                    let best: Vec<_> = (0..most_moves).map_while(|_| moves.pop()).collect();
                    (least, moves) = (best[most_moves - 1].0, best.into());
                }
            }
            let mut moved = std::iter::from_fn(|| moves.pop()).map(|(_, source, i, to)| {
                let mut labels = taken[source].clone();
                labels[i] = to;
                labels
            });
            let Some(new) = moved.find(|labels| seen.insert(objective.canonical(labels, is_real))) else {
                break;
            };
            taken.push(new);
        }
    });
    taken
}
