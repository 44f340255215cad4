//! The SIMD kernels of annealing: one sweep of 64 labellings of a graph.
//!
//! The loops read and write whole arrays of lanes through references. Written otherwise, they are not all vectorised.

pub(crate) use lrqo_shaders::{LANES, PLACES};

use super::bit_counts::count_by_label;
use crate::math::{Integer, Label, Rows, Sparse, vectorized};

/// From these K and degrees on, counting bits is quicker than comparing labels.
const LEAST_K_FOR_BITS: i8 = 4;
const LEAST_DEGREE_FOR_BITS: usize = 16;

/// How a label is written in a lane: as a mask at K = 2, and as one bit while there are enough.
#[inline(always)]
pub(crate) fn code_of(label: usize, k: usize) -> i8 {
    match k {
        2 => -(label as i8),
        3..=8 => 1 << (label % 8),
        _ => label as i8,
    }
}

pub(crate) fn label_of(code: i8, k: usize) -> Label {
    match k {
        2 => Label::from(code != 0),
        3..=8 => code.trailing_zeros() as Label,
        _ => Label::from(code as u8),
    }
}

/// The code of a vertex's label in each lane.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [i8; LANES]);

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Sums<T>(pub [T; LANES]);

/// The vertices whose total weight needs the integer type `T`, and no wider one.
#[derive(Default)]
pub(crate) struct Class<T> {
    first: usize,
    /// For each vertex, where its edges end, and their total weight.
    rows: Vec<(usize, T)>,
    edges: Vec<(u32, T)>,
    is_unweighted: bool,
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
        class.is_unweighted = class.edges.iter().all(|edge| edge.1 == T::from(1));
        class
    }

    fn counts_bits(&self, k: i8) -> bool {
        size_of::<T>() == 1 && self.is_unweighted && (LEAST_K_FOR_BITS..=8).contains(&k)
    }

    /// The estimated nanoseconds of a sweep.
    pub fn sweep_work(&self, k: i8) -> f64 {
        let an_edge = match k {
            2 => 0.8,
            _ if self.counts_bits(k) && self.edges.len() >= LEAST_DEGREE_FOR_BITS * self.rows.len() => 1.2,
            _ => 1.4 * f64::from(k / 2),
        };
        let a_vertex = if k == 2 { 3.0 } else { 3.0 * f64::from(k) };
        (an_edge * self.edges.len() as f64 + a_vertex * self.rows.len() as f64) * size_of::<T>() as f64
    }

    pub fn set_temperature(&mut self, temperature: f32, variates: &[f32]) {
        set_allowances(&mut self.allowances, temperature, if self.rows.is_empty() { &[] } else { variates });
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
                        for lane in 0..LANES {
                            let cut = if other[lane] == own.0[lane] { T::default() } else { weight };
                            row[lane] = row[lane].plus(cut);
                        }
                    }
                    cuts.iter_mut().zip(&row).for_each(|(cut, &row)| *cut = cut.plus(row.into()));
                    start = end;
                }
            },
        );
    }

    pub fn sweep(&self, labels: &mut [Lanes], k: i8, mut state: u64) {
        let counts_bits = self.counts_bits(k);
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
                            if counts_bits && edges.len() >= LEAST_DEGREE_FOR_BITS {
                                count_by_label(labels, edges, &mut towards);
                            } else {
                                sum_by_label(labels, edges, total, &mut towards);
                            }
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

/// The largest losses that moves may have.
pub(super) fn set_allowances<T: Integer>(allowances: &mut Vec<T>, temperature: f32, variates: &[f32]) {
    allowances.resize(variates.len(), T::default());
    vectorized(
        #[inline(always)]
        || {
            for (allowance, variate) in allowances.iter_mut().zip(variates) {
                *allowance = T::rounded_down(variate * temperature);
            }
        },
    );
}

#[inline(always)]
pub(super) fn window<T>(table: &[T], place: u64) -> &[T; LANES] {
    table[place as usize % PLACES..].first_chunk().expect("the tables have room for a window at every place")
}

/// One Metropolis step at K = 2.
#[inline(always)]
fn flip<T: Integer>(labels: &mut [Lanes], i: usize, edges: &[(u32, T)], total: T, allowed: &[T; LANES]) {
    let mut towards_ones = [T::default(); LANES];
    for &(j, weight) in edges {
        let other = &labels[j as usize].0;
        for lane in 0..LANES {
            towards_ones[lane] = towards_ones[lane].plus(T::from(other[lane]) & weight);
        }
    }
    let mut next = labels[i].0;
    for lane in 0..LANES {
        let (ones, zeros) = (towards_ones[lane], total.minus(towards_ones[lane]));
        let loss = if next[lane] == 0 { ones.minus(zeros) } else { zeros.minus(ones) };
        next[lane] ^= -i8::from(loss <= allowed[lane]);
    }
    labels[i].0 = next;
}

/// A Metropolis test of every other label at once. Of those that pass, the last from `first` on is taken.
#[inline(always)]
pub(super) fn turn<T: Integer>(
    own: &mut Lanes,
    towards: &[Sums<T>],
    first: usize,
    allowances: &[T],
    mut place: u64,
) {
    let (mut present, mut next) = ([T::default(); LANES], own.0);
    let k = towards.len();
    for (label, towards) in towards.iter().enumerate() {
        let label = code_of(label, k);
        for (lane, present) in present.iter_mut().enumerate() {
            *present = present.plus(T::from(-i8::from(own.0[lane] == label)) & towards.0[lane]);
        }
    }
    for nth in first..first + towards.len() {
        let label = if nth < towards.len() { nth } else { nth - towards.len() };
        let (towards, allowed, label) = (&towards[label].0, window(allowances, place), code_of(label, k));
        for lane in 0..LANES {
            let passes = (towards[lane].minus(present[lane]) <= allowed[lane]) & (own.0[lane] != label);
            next[lane] ^= (next[lane] ^ label) & -i8::from(passes);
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
        let codes = [label, label + 1].map(|label| code_of(label, last + 1));
        let (mut even, mut odd) = ([zero; LANES], [zero; LANES]);
        for &(j, weight) in edges {
            let other = &labels[j as usize].0;
            for lane in 0..LANES {
                even[lane] = even[lane].plus(if other[lane] == codes[0] { weight } else { zero });
                odd[lane] = odd[lane].plus(if other[lane] == codes[1] { weight } else { zero });
            }
        }
        (0..LANES).for_each(|lane| rest[lane] = rest[lane].minus(even[lane]).minus(odd[lane]));
        (towards[label].0, towards[label + 1].0) = (even, odd);
    }
    if last % 2 == 0 {
        towards[last].0 = rest;
    }
}
