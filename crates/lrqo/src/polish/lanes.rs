//! The SIMD kernels of annealing: one sweep of 64 labellings of a graph.
//!
//! The loops read and write whole arrays of lanes through references. Written otherwise, they are not all vectorised.

use crate::math::{Integer, Rows, Sparse, vectorized};

pub(super) const LANES: usize = 64;
/// Places in the table of random numbers, which needs [`LANES`] entries more.
pub(super) const PLACES: usize = 1 << 13;

/// A vertex's label in each chain. At K = 2 the labels are 0 and −1, which serve as masks.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes(pub [i8; LANES]);

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Sums<T>([T; LANES]);

/// The vertices whose total weight needs the integer type `T`, and no wider one.
#[derive(Default)]
pub(super) struct Class<T> {
    first: usize,
    /// For each vertex, where its edges end, and their total weight.
    rows: Vec<(usize, T)>,
    edges: Vec<(u32, T)>,
    /// The largest loss that a move may have.
    allowances: Vec<T>,
}

impl<T: Integer> Class<T> {
    pub fn new(weights: &Sparse<i64>, vertices: std::ops::Range<usize>) -> Self {
        let mut class = Self { first: vertices.start, ..Self::default() };
        for i in vertices {
            let edges = weights.row_entries(i).filter(|&(_, weight)| weight != 0);
            class.edges.extend(edges.map(|(j, weight)| (j as u32, T::truncated(weight))));
            class.rows.push((class.edges.len(), T::truncated(weights.row_slices(i).1.iter().sum())));
        }
        class
    }

    pub fn size(&self) -> f64 {
        ((self.edges.len() + 4 * self.rows.len()) * size_of::<T>()) as f64
    }

    pub fn set_temperature(&mut self, temperature: f32, variates: &[f32]) {
        self.allowances.resize(if self.rows.is_empty() { 0 } else { variates.len() }, T::default());
        vectorized(
            #[inline(always)]
            || {
                for (allowance, variate) in self.allowances.iter_mut().zip(variates) {
                    *allowance = T::rounded_down(variate * temperature);
                }
            },
        );
    }

    /// Adds the weight of each vertex's cut edges.
    pub fn add_cuts(&self, labels: &[Lanes], cuts: &mut [i64; LANES]) {
        vectorized(
            #[inline(always)]
            || {
                let mut start = 0;
                for (own, &(end, _)) in labels[self.first..].iter().zip(&self.rows) {
                    let mut row = [T::default(); LANES];
                    for &(j, weight) in &self.edges[start..end] {
                        let other = &labels[j as usize].0;
                        for chain in 0..LANES {
                            let cut = if other[chain] == own.0[chain] { T::default() } else { weight };
                            row[chain] = row[chain].plus(cut);
                        }
                    }
                    cuts.iter_mut().zip(&row).for_each(|(cut, &row)| *cut = cut.plus(row.into()));
                    start = end;
                }
            },
        );
    }

    pub fn sweep(&self, labels: &mut [Lanes], k: i8, mut state: u64) {
        vectorized(
            #[inline(always)]
            || {
                let (mut start, mut towards) = (0, vec![Sums([T::default(); LANES]); k as usize]);
                for (i, &(end, total)) in (self.first..).zip(&self.rows) {
                    // Knuth's linear congruential generator; its high bits choose the places.
                    state =
                        state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                    let (edges, allowed) = (&self.edges[start..end], window(&self.allowances, state >> 50));
                    match k {
                        2 => flip(labels, i, edges, total, allowed),
                        _ => {
                            sum_by_label(labels, edges, total, &mut towards);
                            let first = (((state >> 34) & 0xffff) as usize * k as usize) >> 16;
                            turn(&mut labels[i], &towards, first, &self.allowances, state >> 50);
                        }
                    }
                    start = end;
                }
            },
        );
    }
}

#[inline(always)]
fn window<T>(table: &[T], place: u64) -> &[T; LANES] {
    table[place as usize % PLACES..].first_chunk().expect("the tables have room for a window at every place")
}

/// One Metropolis step at K = 2.
#[inline(always)]
fn flip<T: Integer>(labels: &mut [Lanes], i: usize, edges: &[(u32, T)], total: T, allowed: &[T; LANES]) {
    let mut towards_ones = [T::default(); LANES];
    for &(j, weight) in edges {
        let other = &labels[j as usize].0;
        for chain in 0..LANES {
            towards_ones[chain] = towards_ones[chain].plus(T::from(other[chain]) & weight);
        }
    }
    let mut next = labels[i].0;
    for chain in 0..LANES {
        let (ones, zeros) = (towards_ones[chain], total.minus(towards_ones[chain]));
        let loss = if next[chain] == 0 { ones.minus(zeros) } else { zeros.minus(ones) };
        next[chain] ^= -i8::from(loss <= allowed[chain]);
    }
    labels[i].0 = next;
}

/// A Metropolis test of every other label at once. Of those that pass, the last from `first` on is taken.
#[inline(always)]
fn turn<T: Integer>(own: &mut Lanes, towards: &[Sums<T>], first: usize, allowances: &[T], mut place: u64) {
    let (mut present, mut next) = ([T::default(); LANES], own.0);
    for (label, towards) in (0..).zip(towards) {
        for (chain, present) in present.iter_mut().enumerate() {
            *present = present.plus(T::from(-i8::from(own.0[chain] == label)) & towards.0[chain]);
        }
    }
    for nth in first..first + towards.len() {
        let label = if nth < towards.len() { nth } else { nth - towards.len() };
        let (towards, allowed, label) = (&towards[label].0, window(allowances, place), label as i8);
        for chain in 0..LANES {
            let passes = (towards[chain].minus(present[chain]) <= allowed[chain]) & (own.0[chain] != label);
            next[chain] ^= (next[chain] ^ label) & -i8::from(passes);
        }
        place += LANES as u64;
    }
    own.0 = next;
}

/// For each label, the weight of the edges to neighbours that have it. The last is what the others leave.
#[inline(always)]
fn sum_by_label<T: Integer>(labels: &[Lanes], edges: &[(u32, T)], total: T, towards: &mut [Sums<T>]) {
    let (zero, mut rest, last) = (T::default(), [total; LANES], towards.len() - 1);
    for label in (0..last).step_by(2) {
        let (mut even, mut odd) = ([zero; LANES], [zero; LANES]);
        for &(j, weight) in edges {
            let other = &labels[j as usize].0;
            for chain in 0..LANES {
                even[chain] = even[chain].plus(if other[chain] == label as i8 { weight } else { zero });
                odd[chain] = odd[chain].plus(if other[chain] == label as i8 + 1 { weight } else { zero });
            }
        }
        (0..LANES).for_each(|chain| rest[chain] = rest[chain].minus(even[chain]).minus(odd[chain]));
        (towards[label].0, towards[label + 1].0) = (even, odd);
    }
    if last % 2 == 0 {
        towards[last].0 = rest;
    }
}
