//! Finds cuts that the relaxation's matrix of products violates.

use std::collections::{HashMap, HashSet};
use std::f64::consts::{PI, TAU};

use faer::Mat;

use super::cuts::{Cut, floor_of_signs};
use super::form::{Alphabet, DenseForm};

use super::moments::cost_of;
use crate::math::{Scalar, vectorized};
use crate::stop::Stop;

/// A cut must be violated by this share of its floor.
const LEAST_VIOLATION: f32 = 0.02;
const NEW_CUTS_A_VARIABLE: usize = 3;
/// Violated triangles can be far too many to hold, so they are thinned out when they are so many times those wanted.
const HELD_FOR_EACH_KEPT: usize = 8;
/// The most terms of a cut, unless a clique of K + 1 needs more, and the most that [`highest`] can rank.
const USUAL_LONGEST: usize = 7;
const LONGEST: usize = 12;
/// A place fits in so many of the last bits of a number.
const PLACE_BITS: u32 = 11;
pub(super) const MOST_PLACES: usize = 1 << PLACE_BITS;

/// Places in the matrix of products, each with a coefficient of ±1.
type Terms = Vec<(usize, i32)>;

/// The most violated cuts that are not `known`, and the work of finding them. `products` is X for these `variables`.
pub(super) fn violated_cuts<T: Scalar>(
    form: &DenseForm<T>,
    (products, variables): (&Mat<T>, &[usize]),
    known: &[Cut],
    stop: &Stop,
) -> (Vec<Cut>, f64) {
    let (n, k) = (variables.len(), form.k());
    let most = NEW_CUTS_A_VARIABLE * n;
    let lengths: Vec<f64> = (0..n).map(|i| products[(i, i)].complex().re.sqrt().recip()).collect();
    let product = |i: usize, j: usize| products[(i, j)].complex() * (lengths[i] * lengths[j]);
    let mut found: Vec<(f32, Cut)> = if form.alphabet == Alphabet::Roots {
        let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
        let inner_radius = (PI / k as f64).cos();
        let beyond_a_side = |(i, j): (usize, usize)| {
            let side = (product(i, j).arg() / TAU * k as f64).floor();
            let along =
                product(i, j).norm() * (product(i, j).arg() - PI * (2.0 * side + 1.0) / k as f64).cos();
            let violation = ((along - inner_radius) / (1.0 - inner_radius)) as f32;
            (violation > LEAST_VIOLATION).then(|| {
                (violation, Cut::of_a_side(variables[i], variables[j], side.rem_euclid(k as f64) as usize, k))
            })
        };
        pairs
            .filter(|&(i, j)| product(i, j).norm_sqr() > inner_radius * inner_radius)
            .filter_map(beyond_a_side)
            .collect()
    } else {
        let rows = (0..n).flat_map(|j| (0..n).map(move |i| product(i, j).re as f32)).collect();
        let signed = Signed { n, k, rows };
        let places: HashMap<usize, usize> = variables.iter().copied().zip(0..).collect();
        let placed = |cut: &Cut| -> Option<Terms> {
            cut.terms.iter().map(|(variable, a)| Some((*places.get(variable)?, a.re as i32))).collect()
        };
        let mut found = signed.pairs_and_triangles(2 * most, stop);
        found.extend(known.iter().filter_map(|cut| signed.grown(placed(cut)?)));
        let as_a_cut =
            |terms: Terms| Cut::of_signs(terms.into_iter().map(|(place, sign)| (variables[place], sign)), k);
        found.into_iter().map(|(violation, terms)| (violation, as_a_cut(terms))).collect()
    };
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let work = (n * n) as f64 * (30.0 + 0.05 * n as f64) + (found.len() + 4 * known.len()) as f64 * 300.0;
    let mut seen: HashSet<_> = known.iter().map(Cut::key).collect();
    (
        found.into_iter().map(|(_, cut)| cut).filter(|cut| seen.insert(cut.key())).take(most).collect(),
        work * cost_of::<f64>(),
    )
}

/// The products of signs, or of corners, for which cuts have coefficients of ±1.
struct Signed {
    n: usize,
    k: usize,
    rows: Vec<f32>,
}

/// The place of the highest of some values, none of which is beyond ±15.
#[inline(always)]
fn highest(values: impl Iterator<Item = f32>) -> usize {
    // From 32 to 64 all numbers have the same exponent, so their other bits are in order.
    let keys = values
        .zip(0u32..)
        .map(|(value, place)| (value + 48.0).to_bits() << 8 >> PLACE_BITS << PLACE_BITS | place);
    keys.fold(0, u32::max) as usize % MOST_PLACES
}

fn keep_the_most_violated<C>(found: &mut Vec<(f32, C)>, most: usize) {
    if found.len() > most {
        found.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
        found.truncate(most);
    }
}

impl Signed {
    #[inline(always)]
    fn row(&self, i: usize) -> &[f32] {
        &self.rows[i * self.n..][..self.n]
    }

    /// The `most` that are violated most, with at most one triangle of each kind on each first pair.
    fn pairs_and_triangles(&self, most: usize, stop: &Stop) -> Vec<(f32, Terms)> {
        let floor = floor_of_signs(2, self.k) as f32;
        // At K > 2, three equal signs give no more than the floors of their pairs.
        let kinds = &[(1, -1), (-1, 1), (-1, -1), (1, 1)][..if self.k == 2 { 4 } else { 3 }];
        let mut found: Vec<(f32, [(usize, i32); 3])> = Vec::new();
        for i in (0..self.n).take_while(|_| !stop.cuts_short(self.n.pow(3))) {
            vectorized(
                #[inline(always)]
                || {
                    for j in i + 1..self.n {
                        let (pair, first, second) =
                            (self.row(i)[j], &self.row(i)[j + 1..], &self.row(j)[j + 1..]);
                        if floor - 2.0 - 2.0 * pair > LEAST_VIOLATION {
                            found.push((2.0 * (floor - 2.0 - 2.0 * pair), [(i, 1), (j, 1), (0, 0)]));
                        }
                        for &(s, t) in kinds {
                            let (with_first, with_second) = (-t as f32, -(s * t) as f32);
                            let least = 1.0 + s as f32 * pair + LEAST_VIOLATION / 2.0;
                            let gains =
                                || first.iter().zip(second).map(|(a, b)| with_first * a + with_second * b);
                            if gains().fold(false, |any, gain| any | (gain > least)) {
                                let third = highest(gains());
                                let gain = with_first * first[third] + with_second * second[third];
                                found.push((
                                    2.0 * (gain - least) + LEAST_VIOLATION,
                                    [(i, 1), (j, s), (j + 1 + third, t)],
                                ));
                            }
                        }
                    }
                },
            );
            if found.len() > HELD_FOR_EACH_KEPT * most {
                keep_the_most_violated(&mut found, most);
            }
        }
        keep_the_most_violated(&mut found, most);
        found
            .into_iter()
            .map(|(violation, terms)| (violation, terms.into_iter().filter(|term| term.1 != 0).collect()))
            .collect()
    }

    /// Adds a term or two to a tight cut, and then swaps each term for the best other. `None` unless that is violated.
    fn grown(&self, mut terms: Terms) -> Option<(f32, Terms)> {
        let mut field = vec![0.0f32; self.n];
        let floor = |terms: &Terms, more: i32| {
            floor_of_signs(terms.iter().map(|term| term.1).sum::<i32>() + more, self.k) as f32
        };
        let length = terms.len() + if self.k == 2 { 2 } else { 1 };
        if length > (self.k + 1).clamp(USUAL_LONGEST, LONGEST).min(self.n) {
            return None;
        }
        vectorized(
            #[inline(always)]
            || {
                let add = |field: &mut [f32], i: usize, sign: i32| {
                    field
                        .iter_mut()
                        .zip(self.row(i))
                        .for_each(|(sum, product)| *sum += sign as f32 * product);
                };
                terms.iter().for_each(|&(i, sign)| add(&mut field, i, sign));
                let mut others = vec![0.0f32; self.n];
                for _ in 0..length - terms.len() + length {
                    if terms.len() == length {
                        let (i, sign) = terms.remove(0);
                        add(&mut field, i, -sign);
                    }
                    let mut best = (f32::MIN, (0, 0));
                    for sign in [1, -1] {
                        others.iter_mut().zip(&field).for_each(|(other, sum)| *other = -sign as f32 * sum);
                        terms.iter().for_each(|&(i, _)| others[i] = -15.0);
                        let place = highest(others.iter().copied());
                        let gain = floor(&terms, sign) + 2.0 * others[place];
                        best = if gain > best.0 { (gain, (place, sign)) } else { best };
                    }
                    add(&mut field, best.1.0, best.1.1);
                    terms.push(best.1);
                }
            },
        );
        let violation = floor(&terms, 0) - terms.iter().map(|&(i, sign)| sign as f32 * field[i]).sum::<f32>();
        // For each of its terms it must be violated as much as a triangle, to rank with one.
        (violation > LEAST_VIOLATION).then(|| (violation * 3.0 / length as f32, terms))
    }
}
