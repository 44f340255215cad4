//! Bucket elimination along a tree: tables forwards, and then the best labels backwards.

use rand::RngExt;
use rayon::prelude::*;

use super::bucket::{Bucket, Scratch};
use super::network::Network;
use super::tree::{HELD, Tree};
use crate::math::{Integer, Label, Random, vectorized};
use crate::model::memory;
use crate::stop::Stop;

/// A larger table is shared among the cores in pieces of about this many entries.
const PIECE: usize = 1 << 17;

/// The tables of one tree, whatever integers they are stored in.
pub(super) trait Tables {
    /// Gives the tree's vertices their best labels, with ties broken at random, beside the held ones. Returns the
    /// value that the tables give for that, or `None` if it was stopped and has changed nothing.
    fn solve(&mut self, labels: &mut [Label], random: &mut Random, stop: &Stop) -> Option<i64>;

    /// After a solve: for each label of one step's vertex, the most that it and the earlier ones can add, given the
    /// labels of the later and the held ones.
    fn score_labels(&self, step: usize, labels: &[Label], scores: &mut [i64]);
}

pub(super) fn bytes_an_entry(largest_sum: i64) -> usize {
    [2, 4].into_iter().find(|bytes| largest_sum < 1 << (8 * bytes - 1)).unwrap_or(8)
}

/// Tables in the narrowest integers that hold their sums. `None` if the memory is not to be had.
pub(super) fn tables_for<'a>(network: &'a Network, tree: &'a Tree) -> Option<Box<dyn Tables + 'a>> {
    Some(match bytes_an_entry(network.largest_sum) {
        2 => Box::new(Stored::<i16>::new(network, tree)?),
        4 => Box::new(Stored::<i32>::new(network, tree)?),
        _ => Box::new(Stored::<i64>::new(network, tree)?),
    })
}

struct Stored<'a, T> {
    network: &'a Network,
    tree: &'a Tree,
    entries: Vec<T>,
    /// Where each step's table begins.
    starts: Vec<usize>,
    bucket: Bucket<T>,
    scratch: Scratch<T>,
}

impl<'a, T: Integer> Stored<'a, T> {
    fn new(network: &'a Network, tree: &'a Tree) -> Option<Self> {
        let mut starts = vec![0];
        for step in 0..tree.order.len() {
            starts.push(starts[step] + network.k.pow(tree.scope(step).len() as u32));
        }
        let count = starts[tree.order.len()];
        memory::check((count * size_of::<T>()) as f64, "elimination").ok()?;
        let entries = memory::fallibly(|| bytemuck::try_zeroed_vec(count)).ok()?;
        Some(Self { network, tree, entries, starts, bucket: Bucket::default(), scratch: Scratch::default() })
    }

    fn fill(&mut self, step: usize, labels: &[Label], stop: &Stop) -> Option<()> {
        let Self { network, tree, entries, starts, bucket, scratch } = self;
        let (earlier, table) = entries[..starts[step + 1]].split_at_mut(starts[step]);
        let is_small = table.len() * network.k <= 4 * PIECE;
        vectorized(
            #[inline(always)]
            || {
                bucket.prepare(network, tree, step, starts, labels);
                if is_small {
                    bucket.fill(table, 0, earlier, scratch);
                }
            },
        );
        if is_small {
            return Some(());
        }
        let (bucket, blocks) = (&*bucket, PIECE.div_ceil(bucket.block * network.k));
        let pieces = table.par_chunks_mut(blocks * bucket.block).enumerate();
        pieces.try_for_each_init(Scratch::default, |scratch, (nth, piece)| {
            vectorized(
                #[inline(always)]
                || bucket.fill(piece, nth * blocks, earlier, scratch),
            );
            (!stop.is_due()).then_some(())
        })
    }

    fn label_backwards(&self, labels: &mut [Label], random: &mut Random) {
        let k = self.network.k;
        let mut scores = vec![0; k];
        for (step, &vertex) in self.tree.order.iter().enumerate().rev() {
            self.score_labels(step, labels, &mut scores);
            let (mut best, mut ties) = (0, 1u32);
            for label in 1..k {
                if scores[label] > scores[best] {
                    (best, ties) = (label, 1);
                } else if scores[label] == scores[best] {
                    ties += 1;
                    best = if random.random_range(0..ties) == 0 { label } else { best };
                }
            }
            labels[vertex as usize] = best as Label;
        }
    }
}

impl<T: Integer> Tables for Stored<'_, T> {
    fn solve(&mut self, labels: &mut [Label], random: &mut Random, stop: &Stop) -> Option<i64> {
        let Self { network, tree, .. } = *self;
        let (mut value, mut since_check) = (0, PIECE);
        for step in 0..tree.order.len() {
            if since_check >= PIECE && std::mem::take(&mut since_check) > 0 && stop.is_due() {
                return None;
            }
            since_check += 200 + network.k * (self.starts[step + 1] - self.starts[step]);
            self.fill(step, labels, stop)?;
            if tree.scope(step).is_empty() {
                value += self.entries[self.starts[step]].into();
            }
        }
        for i in (0..network.n()).filter(|&i| tree.steps[i] == HELD) {
            let held = network.edges(i).filter(|&(j, _)| j > i && tree.steps[j] == HELD);
            value += held.map(|(j, terms)| terms[network.turn(labels[i], labels[j])]).sum::<i64>();
        }
        self.label_backwards(labels, random);
        Some(value)
    }

    fn score_labels(&self, step: usize, labels: &[Label], scores: &mut [i64]) {
        let (network, tree, k) = (self.network, self.tree, self.network.k);
        scores.fill(0);
        let edges = network.edges(tree.order[step] as usize);
        for (j, terms) in edges.filter(|&(j, _)| tree.steps[j] as usize > step) {
            (0..k).for_each(|label| scores[label] += terms[network.turn(label as Label, labels[j])]);
        }
        for child in tree.children(step) {
            let digits =
                tree.scope(child)[1..].iter().map(|&later| labels[tree.order[later as usize] as usize]);
            let (index, length) =
                digits.fold((0, 1), |(index, length), digit| (index * k + usize::from(digit), length * k));
            let entries = &self.entries[self.starts[child] + index..];
            (0..k).for_each(|label| scores[label] += entries[label * length].into());
        }
    }
}
