//! The kernel of one step: for each labelling of a vertex's scope, the best that its own K labels can score.
//!
//! The table is made in blocks that fit the first cache. The scope's fastest digits run within a block, and the
//! others from block to block.

use super::network::Network;
use super::tree::{HELD, Tree};
use crate::math::{Integer, Label, turn};

/// The entries of a block, over all K labels.
const BLOCK_ENTRIES: usize = 4096;
/// Shorter stretches of a child's table are read entry by entry.
pub(super) const SHORTEST_RUN: usize = 16;

/// How a child's table is read.
struct Input {
    /// Where it starts among the earlier tables, and its entries for each label of the eliminated vertex.
    start: usize,
    length: usize,
    /// A block reads stretches of this length, from the offsets in this part of `Bucket::offsets`.
    run: usize,
    /// Whether a stretch is one entry over and over, as the child lacks the fastest digits.
    repeats: bool,
    offsets: std::ops::Range<usize>,
}

#[derive(Default)]
pub(super) struct Bucket<T> {
    k: usize,
    pub block: usize,
    /// The digits that run from block to block.
    slow_digits: usize,
    /// For each label, a block of the edges to held vertices and to the fast digits.
    base: Vec<T>,
    /// For each digit, its edge's value at each turn; zeros if it has none.
    edges: Vec<T>,
    inputs: Vec<Input>,
    /// For each input, its stride along each digit.
    strides: Vec<usize>,
    offsets: Vec<u32>,
}

/// What one thread needs for itself.
#[derive(Default)]
pub(super) struct Scratch<T> {
    sums: Vec<T>,
    digits: Vec<usize>,
}

impl<T: Integer> Bucket<T> {
    /// `starts` says where each step's table begins, and `labels` are those of the held vertices.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        network: &Network,
        tree: &Tree,
        step: usize,
        starts: &[usize],
        labels: &[Label],
    ) {
        let (k, scope) = (network.k, tree.scope(step));
        (self.k, self.block, self.slow_digits) = (k, 1, scope.len());
        while self.slow_digits > 0 && (self.block == 1 || self.block * k * k <= BLOCK_ENTRIES) {
            (self.block, self.slow_digits) = (self.block * k, self.slow_digits - 1);
        }
        self.add_edges(network, tree, step, labels);
        self.inputs.clear();
        self.strides.clear();
        self.offsets.clear();
        for child in tree.children(step) {
            self.add_input(scope, &tree.scope(child)[1..], starts[child]);
        }
    }

    #[inline(always)]
    fn add_edges(&mut self, network: &Network, tree: &Tree, step: usize, labels: &[Label]) {
        let (k, block, scope) = (self.k, self.block, tree.scope(step));
        self.edges.clear();
        self.edges.resize(scope.len() * k, T::default());
        if self.base.len() < k * block {
            self.base.resize(k * block, T::default());
        }
        (0..k).for_each(|label| self.base[label * block] = T::default());
        for (j, terms) in network.edges(tree.order[step] as usize) {
            if tree.steps[j] == HELD {
                for label in 0..k {
                    let term = T::truncated(terms[network.turn(label as Label, labels[j])]);
                    self.base[label * block] = self.base[label * block].plus(term);
                }
            } else if let Some(digit) = scope.iter().position(|&other| other == tree.steps[j]) {
                self.edges[digit * k..]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(own, &term)| *own = T::truncated(term));
            }
        }
        // Each digit makes K copies of what the faster ones have built.
        for label in 0..k {
            let (base, mut built) = (&mut self.base[label * block..][..block], 1);
            for digit in (self.slow_digits..scope.len()).rev() {
                let term =
                    |other: usize| self.edges[digit * k + network.turn(label as Label, other as Label)];
                let (first, rest) = base.split_at_mut(built);
                for other in 1..k {
                    let (copy, term) = (&mut rest[(other - 1) * built..][..built], term(other));
                    copy.iter_mut().zip(&*first).for_each(|(copy, first)| *copy = first.plus(term));
                }
                let term = term(0);
                first.iter_mut().for_each(|first| *first = first.plus(term));
                built *= k;
            }
        }
    }

    #[inline(always)]
    fn add_input(&mut self, scope: &[u32], mut own_scope: &[u32], start: usize) {
        let (k, first_stride, first_offset) = (self.k, self.strides.len(), self.offsets.len());
        self.strides.resize(first_stride + scope.len(), 0);
        let (strides, mut length) = (&mut self.strides[first_stride..], 1);
        for (stride, step) in strides.iter_mut().zip(scope).rev() {
            if let Some((_, slower)) = own_scope.split_last().filter(|(last, _)| *last == step) {
                (*stride, length, own_scope) = (length, length * k, slower);
            }
        }
        let fast = &strides[self.slow_digits..];
        let repeats = fast.last() == Some(&0);
        let mut shared = fast.iter().rev().take_while(|&&stride| (stride == 0) == repeats).count();
        if shared < fast.len() && k.pow(shared as u32) < SHORTEST_RUN {
            shared = 0;
        }
        if fast.iter().any(|&stride| stride > 0) {
            self.offsets.push(0);
            for &stride in fast[..fast.len() - shared].iter().rev() {
                let built = self.offsets.len() - first_offset;
                self.offsets.resize(first_offset + built * k, 0);
                let (first, rest) = self.offsets[first_offset..].split_at_mut(built);
                for other in 1..k {
                    let (copy, shift) = (&mut rest[(other - 1) * built..][..built], (other * stride) as u32);
                    copy.iter_mut().zip(&*first).for_each(|(copy, first)| *copy = first.wrapping_add(shift));
                }
            }
        }
        let (run, offsets) = (k.pow(shared as u32), first_offset..self.offsets.len());
        self.inputs.push(Input { start, length, run, repeats, offsets });
    }

    /// Writes the blocks from `first_block` on. `earlier` holds the children's tables.
    #[inline(always)]
    pub fn fill(&self, table: &mut [T], first_block: usize, earlier: &[T], scratch: &mut Scratch<T>) {
        let (k, block, width) = (self.k, self.block, self.edges.len() / self.k);
        let Scratch { sums, digits } = scratch;
        sums.resize(sums.len().max(block), T::default());
        let sums = &mut sums[..block];
        digits.clear();
        digits.extend((0..self.slow_digits as u32).rev().map(|place| first_block / k.pow(place) % k));
        let mut rest = table;
        while let Some((best, after)) = std::mem::take(&mut rest).split_at_mut_checked(block) {
            for label in 0..k {
                let entries_of = |nth: usize, input: &Input| {
                    let strides = &self.strides[nth * width..];
                    let offset: usize =
                        digits.iter().zip(strides).map(|(digit, stride)| digit * stride).sum();
                    &earlier[input.start + label * input.length..][offset..input.length]
                };
                let mut constant = T::default();
                for (place, &digit) in digits.iter().enumerate() {
                    constant = constant.plus(self.edges[place * k + turn(label, digit, k)]);
                }
                let base = &self.base[label * block..][..block];
                let mut is_started = false;
                for (nth, input) in self.inputs.iter().enumerate() {
                    if input.offsets.is_empty() {
                        constant = constant.plus(entries_of(nth, input)[0]);
                        continue;
                    }
                    if !std::mem::replace(&mut is_started, true) {
                        sums.copy_from_slice(base);
                    }
                    add(sums, entries_of(nth, input), input, &self.offsets[input.offsets.clone()]);
                }
                let pairs = best.iter_mut().zip(if is_started { &*sums } else { base });
                if label == 0 {
                    pairs.for_each(|(best, sum)| *best = sum.plus(constant));
                } else {
                    pairs.for_each(|(best, sum)| *best = sum.plus(constant).max(*best));
                }
            }
            rest = after;
            for digit in digits.iter_mut().rev() {
                *digit = if *digit + 1 == k { 0 } else { *digit + 1 };
                if *digit > 0 {
                    break;
                }
            }
        }
    }
}

#[inline(always)]
fn add<T: Integer>(sums: &mut [T], entries: &[T], &Input { run, repeats, .. }: &Input, offsets: &[u32]) {
    if run == 1 {
        for (sum, &offset) in sums.iter_mut().zip(offsets) {
            *sum = sum.plus(entries[offset as usize]);
        }
        return;
    }
    for (nth, &offset) in offsets.iter().enumerate() {
        let (sums, entries) = (&mut sums[nth * run..][..run], &entries[offset as usize..]);
        if repeats {
            let entry = entries[0];
            sums.iter_mut().for_each(|sum| *sum = sum.plus(entry));
        } else {
            sums.iter_mut().zip(&entries[..run]).for_each(|(sum, &entry)| *sum = sum.plus(entry));
        }
    }
}
