//! A depth-first walk of the tree, in which each node's children come in the order of their costs.

use num_complex::Complex64;
use pulp::Simd;

use super::triangle::{Gram, Level, Triangle};
use crate::math::Label;
use crate::model::Channel;
use crate::search::states::Standing;
use crate::search::states::lanes::{LANES, Lanes, Reals, get, mask_for};

/// With units u, a labelling's value is `top` less its cost: ‖Ru + w‖² + λ·Σ(1 − |uᵢ|²). Each level adds its own terms.
#[derive(Default)]
pub(super) struct Walk {
    pub top: f64,
    /// How far rounding may put a cost off.
    slack: f64,
    /// The share of the limit that the root may use. The levels below it get more and more, up to all at the leaves.
    pub share: f64,
    /// Values up to this are left out, even where they would be the best.
    aim: f64,
    /// The highest value that it has left out.
    pub pruned_at: f64,
    pub nodes: u64,
    level: usize,
    labels: Vec<Label>,
    /// For each level: w plus the terms of the levels above it, its children's costs as keys, and the last key tried.
    sums: Vec<Lanes>,
    keys: Vec<Reals>,
    tried: Vec<f64>,
    /// Room to work in.
    pulls: Vec<Lanes>,
}

#[derive(PartialEq)]
enum Met {
    Leaf,
    End,
    Pause,
}

impl Walk {
    #[inline(always)]
    pub fn begin<S: Simd>(
        &mut self,
        simd: S,
        width: usize,
        channel: &Channel<'_>,
        (gram, triangle): (&Gram, &Triangle),
        share: f64,
        aim: f64,
    ) {
        let Gram { n, groups, .. } = *gram;
        (self.share, self.aim, self.pruned_at, self.nodes, self.level) = (share, aim, aim, 0, n - 1);
        self.sums.resize(n * width, Lanes::default());
        self.keys.resize(n * groups, Reals::default());
        self.labels.resize(n, 0);
        self.tried.resize(n, 0.0);
        self.pulls.resize(width, Lanes::default());
        let pulls = &mut self.pulls[..width];
        for (block, pulls) in pulls.iter_mut().enumerate() {
            let mut sums = Lanes::default();
            for (lanes, &entry) in gram.blocks[block * channel.receivers()..].iter().zip(&channel.middle) {
                sums = sums.plus_times(simd, lanes, entry);
            }
            *pulls = sums.scaled(simd, -channel.sign);
        }
        // This solves R†w = ±H†d.
        let (mut turned, mut entry) = (0.0, Complex64::ZERO);
        for (level, own) in triangle.levels.iter().enumerate() {
            entry = get(pulls, own.element) * own.reciprocal;
            for (pulls, row) in pulls.iter_mut().zip(&triangle.rows[level * width..][..width]) {
                *pulls = pulls.plus_times(simd, row, -entry);
            }
            self.sums[(n - 1) * width + level / LANES].set(level, entry);
            turned += entry.norm_sqr();
        }
        expand(
            simd,
            (gram, triangle),
            &triangle.levels[n - 1],
            (entry, 0.0),
            &mut self.keys[(n - 1) * groups..],
        );
        self.tried[n - 1] = -1.0;

        let middle: f64 = channel.middle.iter().map(Complex64::norm_sqr).sum();
        self.top = turned + channel.sign * middle + gram.heard as f64 * triangle.ridge;
        let size = triangle.size + turned.sqrt() + middle.sqrt();
        let operations = (n + channel.receivers() + 8) as f64;
        self.slack = 2.0 * operations * f64::EPSILON * size * (size + channel.size);
    }

    /// Offers the leaves among so many more nodes, and returns whether it has come to its end.
    #[inline(always)]
    pub fn go_on<S: Simd>(
        &mut self,
        simd: S,
        width: usize,
        standing: &mut Standing<'_>,
        tree: (&Gram, &Triangle),
        nodes: u64,
    ) -> bool {
        let before = self.nodes;
        loop {
            let to_beat = standing.to_beat().max(self.aim);
            self.pruned_at = self.pruned_at.max(to_beat);
            // A lane with no state has the largest number for its cost.
            let limit = (self.top - to_beat + self.slack).min(f64::MAX / 2.0);
            // A literal count lets the compiler drop the loops.
            let met = match tree.0.groups {
                1 => self.walk(simd, width, tree, 1, (limit, before + nodes)),
                groups => self.walk(simd, width, tree, groups, (limit, before + nodes)),
            };
            if met != Met::Leaf {
                standing.candidates += self.nodes - before;
                return met == Met::End;
            }
            standing.offer(&self.labels);
        }
    }

    #[inline(always)]
    fn walk<S: Simd>(
        &mut self,
        simd: S,
        width: usize,
        tree @ (gram, triangle): (&Gram, &Triangle),
        groups: usize,
        (limit, last_node): (f64, u64),
    ) -> Met {
        let (n, mask) = (gram.n, mask_for(groups * LANES));
        let (levels, columns, choices) = (&triangle.levels[..n], &triangle.columns[..], &gram.choices[..]);
        let (sums, keys, tried, labels) =
            (&mut self.sums[..], &mut self.keys[..], &mut self.tried[..n], &mut self.labels[..]);
        let (mut level, mut nodes, fall) = (self.level, self.nodes, limit * (1.0 - self.share) / n as f64);
        let mut key = least_above(simd, &keys[level * groups..][..groups], tried[level]);
        let met = loop {
            let (cost, label) = (f64::from_bits(key.to_bits() & !mask), (key.to_bits() & mask) as usize);
            if cost >= limit - fall * f64::from(level as i32) {
                if level + 1 >= n {
                    break Met::End;
                }
                level += 1;
                key = least_above(simd, &keys[level * groups..][..groups], tried[level]);
                continue;
            } else if nodes >= last_node {
                break Met::Pause;
            }
            (tried[level], labels[levels[level].element], nodes) = (key, label as Label, nodes + 1);
            if level == 0 {
                break Met::Leaf;
            }
            let unit = choices[levels[level].choices + label / LANES].units.get(label);
            let (own, last) = (level * width, ((level - 1) / LANES).min(width - 1));
            level -= 1;
            let sum = sums[own + last].get(level) + columns[own + last].get(level) * unit;
            key = expand(simd, tree, &levels[level], (sum, cost), &mut keys[level * groups..][..groups]);
            tried[level] = -1.0;
            for at in own..own + last + 1 {
                sums[at - width] = sums[at].plus_times(simd, &columns[at], unit);
            }
        };
        (self.level, self.nodes) = (level, nodes);
        met
    }
}

/// Fills the keys of a level below a node of this cost, and returns the least. Their labels only round the costs down.
#[inline(always)]
fn expand<S: Simd>(
    simd: S,
    (gram, triangle): (&Gram, &Triangle),
    level: &Level,
    (sum, cost): (Complex64, f64),
    keys: &mut [Reals],
) -> f64 {
    let (mask, mut least) = (mask_for(keys.len() * LANES), Reals::splat(f64::INFINITY));
    let choices = &gram.choices[level.choices..][..keys.len()];
    for (group, (keys, choices)) in keys.iter_mut().zip(choices).enumerate() {
        let Lanes { re, im } = choices.units.scaled(simd, level.length);
        let residuals =
            Lanes { re: re.plus(simd, Reals::splat(sum.re)), im: im.plus(simd, Reals::splat(sum.im)) };
        let so_far =
            choices.shortfalls.times(simd, Reals::splat(triangle.ridge)).plus(simd, Reals::splat(cost));
        *keys = so_far.plus(simd, residuals.dot(simd, residuals)).keys(simd, group * LANES, mask);
        least = if group == 0 { *keys } else { least.min(simd, *keys) };
    }
    least.least(simd)
}

#[inline(always)]
fn least_above<S: Simd>(simd: S, keys: &[Reals], floor: f64) -> f64 {
    let mut least = keys[0].where_above(simd, keys[0], floor);
    for keys in &keys[1..] {
        least = least.min(simd, keys.where_above(simd, *keys, floor));
    }
    least.least(simd)
}
