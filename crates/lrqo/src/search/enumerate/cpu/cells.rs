//! The best cell around a vertex: its score, plus each open coordinate's gain, plus their interactions.

use lrqo_shaders::Slot;
use num_complex::{Complex32, Complex64};

use crate::math::{Label, Rows};
use crate::scoring::cpu::{Block, PIECE, response};
use crate::scoring::{Table, fixed_point, narrow};

/// A scored labelling at a vertex. The block has the objective, and for a factor the candidate's V†z.
pub(super) struct Vertex<'a, F> {
    pub block: &'a Block<'a>,
    pub candidate: usize,
    pub key: i64,
    pub label: F,
}

#[derive(Clone, Copy)]
enum Coupling {
    Weight(i64),
    Entry(Complex32),
}

/// Two open coordinates whose moves do not simply add up.
#[derive(Clone, Copy)]
struct Pair {
    earlier: usize,
    later: usize,
    coupling: Coupling,
}

#[derive(Default)]
pub(super) struct Cells {
    pub slots: Vec<Slot>,
    /// The open coordinates' labels in the best cell.
    pub best_labels: Vec<Label>,
    /// K for each slot, by option.
    gains: Vec<i64>,
    pairs: Vec<Pair>,
    /// The most that the slots from here on can add.
    ceilings: Vec<i64>,
    labels: Vec<Label>,
    floor: i64,
}

impl Cells {
    /// The key of the first best cell around the vertex, if it reaches `floor`.
    pub fn best(&mut self, vertex: &Vertex<'_, impl Fn(usize) -> Label>, floor: i64) -> Option<i64> {
        let block = vertex.block;
        let (k, count) = (block.shape.k, self.slots.len());
        self.gains.resize(count * k, 0);
        self.ceilings.clear();
        self.pairs.clear();
        for (later, (slot, gains)) in self.slots.iter().zip(self.gains.chunks_exact_mut(k)).enumerate() {
            let gains = &mut gains[..slot.span as usize];
            move_gains(vertex, slot, gains);
            let mut ceiling = gains.iter().fold(i64::MIN, |most, &gain| most.max(gain));
            for (earlier, other) in self.slots[..later].iter().enumerate() {
                if let Some(coupling) = coupling(block, slot.coordinate as usize, other.coordinate as usize) {
                    self.pairs.push(Pair { earlier, later, coupling });
                    ceiling += match coupling {
                        Coupling::Weight(weight) => 2 * weight.abs(),
                        Coupling::Entry(entry) => fixed_point(8.01 * entry.norm_sqr().sqrt()),
                    };
                }
            }
            self.ceilings.push(ceiling);
        }
        self.ceilings.push(0);
        (0..count).rev().for_each(|slot| self.ceilings[slot] += self.ceilings[slot + 1]);
        self.labels.resize(count, 0);
        self.floor = floor;
        self.descend(block, 0, 0, vertex.key);
        (self.floor > floor).then_some(self.floor - 1)
    }

    fn descend(&mut self, block: &Block<'_>, depth: usize, first_pair: usize, key: i64) {
        if key + self.ceilings[depth] < self.floor {
            return;
        }
        let Some(&slot) = self.slots.get(depth) else {
            self.floor = key + 1;
            self.best_labels.clone_from(&self.labels);
            return;
        };
        let end_pair =
            first_pair + self.pairs[first_pair..].iter().take_while(|pair| pair.later == depth).count();
        for option in 0..slot.span as usize {
            let label = option_label(&slot, option, block.shape.k);
            self.labels[depth] = label as Label;
            let mut key = key + self.gains[depth * block.shape.k + option];
            for pair in &self.pairs[first_pair..end_pair] {
                let other =
                    [self.slots[pair.earlier].current as usize, usize::from(self.labels[pair.earlier])];
                key += interaction(block, pair.coupling, [slot.current as usize, label], other);
            }
            self.descend(block, depth + 1, end_pair, key);
        }
    }
}

fn option_label(slot: &Slot, option: usize, k: usize) -> usize {
    let label = slot.first as usize + option;
    if label >= k { label - k } else { label }
}

/// What the slot's coordinate gains by itself from each of its options.
fn move_gains(vertex: &Vertex<'_, impl Fn(usize) -> Label>, slot: &Slot, gains: &mut [i64]) {
    let block = vertex.block;
    let (i, k) = (slot.coordinate as usize, block.shape.k);
    let current = block.roots[slot.current as usize];
    let field: Complex32 = match &block.scorer.table {
        Table::Cut { weights, .. } => {
            let mut freed = 0;
            gains.fill(0);
            for (j, weight) in weights.row_entries(i) {
                let label = u32::from((vertex.label)(j));
                freed += weight * i64::from(label == slot.current);
                let option = (label + if label < slot.first { k as u32 } else { 0 } - slot.first) as usize;
                let is_option = option < gains.len();
                gains[if is_option { option } else { 0 }] -= weight * i64::from(is_option);
            }
            gains.iter_mut().for_each(|gain| *gain += freed);
            return;
        }
        Table::Hermitian(entries) => {
            let (columns, values) = entries.row_slices(i);
            let term = |(&j, entry): (&u32, &Complex32)| {
                entry * block.roots[usize::from((vertex.label)(j as usize))]
            };
            let pieces = columns.chunks(PIECE).zip(values.chunks(PIECE));
            let sums =
                pieces.map(|(columns, values)| columns.iter().zip(values).map(term).sum::<Complex32>());
            narrow(sums.map(|sum| Complex64::new(sum.re.into(), sum.im.into())).sum())
        }
        Table::LowRank { entries, columns, sign } => {
            let terms = entries[i * columns..].iter().zip(response(block, vertex.candidate, *columns));
            terms.map(|(entry, sum)| entry * sum - entry.norm_sqr() * current).sum::<Complex32>() * sign
        }
    };
    for (option, gain) in gains.iter_mut().enumerate() {
        *gain = fixed_point(2.0 * ((block.roots[option_label(slot, option, k)] - current).conj() * field).re);
    }
}

fn coupling(block: &Block<'_>, i: usize, j: usize) -> Option<Coupling> {
    fn entry_at<T: Copy>((columns, values): (&[u32], &[T]), j: usize) -> Option<T> {
        columns.binary_search(&(j as u32)).ok().map(|index| values[index])
    }
    match &block.scorer.table {
        Table::Cut { weights, .. } => entry_at(weights.row_slices(i), j).map(Coupling::Weight),
        Table::Hermitian(entries) => entry_at(entries.row_slices(i), j).map(Coupling::Entry),
        Table::LowRank { entries, columns, sign } => {
            let products = entries[i * columns..].iter().zip(&entries[j * columns..][..*columns]);
            Some(Coupling::Entry(products.map(|(a, b)| a * b.conj()).sum::<Complex32>() * sign))
        }
    }
}

/// What two moves, each [before, after], add beyond their separate gains.
fn interaction(block: &Block<'_>, coupling: Coupling, a: [usize; 2], b: [usize; 2]) -> i64 {
    match coupling {
        Coupling::Weight(weight) => {
            let same = |x: usize, y: usize| i64::from(a[x] == b[y]);
            weight * (same(1, 0) + same(0, 1) - same(1, 1) - same(0, 0))
        }
        Coupling::Entry(entry) => {
            let change = |[before, after]: [usize; 2]| block.roots[after] - block.roots[before];
            fixed_point(2.0 * (change(a).conj() * entry * change(b)).re)
        }
    }
}
