//! The order in which a GPU sweeps the vertices, and the weights as its kernels take them.

use lrqo_shaders::{Model, SCORED_ROWS, Shape, Step};
use num_complex::{Complex32, Complex64};

use crate::engine::gpu::LOOP_BUDGET;
use crate::math::{Rows, Sparse};
use crate::model::{Diagnostic, Form, Objective, Result};
use crate::polish::anneal::colouring::colour_classes;
use crate::scoring::narrow;

/// One invocation goes through a vertex's edges, so a vertex with more keeps its label. For the one hub of a QUBO that
/// loses nothing, since turning all the labels changes no score.
const MOST_NEIGHBOURS: usize = 8191;
/// The most weight at one vertex that is summed in bit slices.
const MOST_SLICED_WEIGHT: f32 = 8191.0;
/// Vertices whose colour has fewer than this are moved one after the other, in strips of this length.
const SLICED_STRIP: usize = SCORED_ROWS;
const SINGLE_STRIP: usize = 32;
const IS_NEGATIVE: u32 = 1 << 31;
const STARTS_A_DIGIT: u32 = 1 << 30;

/// The loop steps of a long strip, with room for the vertex that takes it past them.
const LONGEST_STRIP: usize = LOOP_BUDGET as usize / 2;

/// How many invocations a device wants in a step of a bit-sliced sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    /// A card. A problem with small colour classes would leave it idle, and so is not bit-sliced.
    Needed,
    Helpful,
    /// A software device with time for many replicas. Each thread takes words of its own through long strips, which
    /// spares it the dispatches and the other threads' caches.
    Harmful,
}

pub(crate) struct Plan {
    pub has_long_strips: bool,
    /// The vertex at each place.
    pub order: Vec<u32>,
    pub steps: Vec<Step>,
    /// The terms, by place. A cut's weights are the real parts. A vertex that keeps its label has an empty row.
    pub terms: Sparse<Complex32>,
    /// The objective's value for a value of 1 here.
    pub unit: f64,
    pub shape: Shape,
}

impl Plan {
    /// A cut is bit-sliced if its weights are small once rounded to multiples of `coarse_unit`.
    pub fn new(objective: &Objective, coarse_unit: f64, width: Width) -> Result<Self> {
        let (terms, model) = match &objective.form {
            Form::Cut(weights) => (&weights.map(|&weight| Complex64::from(weight)), Model::Cut),
            Form::Hermitian(entries) => (&**entries, Model::Hermitian),
            Form::LowRank(_) | Form::NegatedLowRank(_) => {
                return Err(Diagnostic::device("a factor is annealed on the CPU"));
            }
        };
        let (n, degree) = (terms.rows(), |i: usize| terms.row_slices(i).0.len());
        let (held, mut free): (Vec<u32>, Vec<u32>) =
            (0..n as u32).partition(|&i| degree(i as usize) > MOST_NEIGHBOURS);
        if held.len() > free.len() / 100 {
            let cause = format!("{} vertices have over {MOST_NEIGHBOURS} neighbours", held.len());
            return Err(Diagnostic::device(cause));
        }
        free.sort_by_key(|&i| std::cmp::Reverse(degree(i as usize)));
        let classes = colour_classes(terms, &free);

        let weight_at = |&i: &u32| {
            terms.row_entries(i as usize).map(|term| (term.1.re / coarse_unit).round().abs() as f32).sum()
        };
        let heaviest = free.iter().map(weight_at).fold(1.0, f32::max);
        let in_strips: usize = classes.iter().map(Vec::len).filter(|&size| size < SLICED_STRIP).sum();
        let is_sliced = model == Model::Cut
            && heaviest <= MOST_SLICED_WEIGHT
            && f64::from(heaviest) * (n as f64) < f64::from(i32::MAX)
            && !(width == Width::Needed && 2 * in_strips > n);
        let largest =
            terms.data().iter().fold(f64::MIN_POSITIVE, |largest, term| largest.max(term.l1_norm()));
        let unit = if is_sliced { coarse_unit } else { largest.log2().ceil().exp2() };
        let largest_sum = heaviest as usize * if objective.k() == 2 { 1 } else { 2 };
        let sum_bits = if is_sliced { (largest_sum.ilog2() as usize + 1).max(3) } else { 0 };

        let first_free = held.len();
        let has_long_strips = is_sliced && width == Width::Harmful;
        let (order, steps) = if has_long_strips {
            let mut loops = 0;
            let strip_of = |&i: &u32| {
                loops += 2 + (weight_at(&i) as usize).div_ceil(4).min(4 * degree(i as usize) + 16);
                (loops / LONGEST_STRIP, i)
            };
            let numbered: Vec<_> = free.iter().map(strip_of).collect();
            let strips =
                numbered.chunk_by(|a, b| a.0 == b.0).map(|strip| strip.iter().map(|each| each.1).collect());
            schedule(held, Vec::new(), strips.collect())
        } else {
            let length = if is_sliced { SLICED_STRIP } else { SINGLE_STRIP };
            let (large, small): (Vec<_>, Vec<_>) =
                classes.into_iter().partition(|class| class.len() >= length);
            schedule(held, large, small.concat().chunks(length).map(<[u32]>::to_vec).collect())
        };
        let mut places = vec![0; n];
        order.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
        let terms = terms.renumbered(&order, |j| Some(places[j])).filter_map(|place, _, term| {
            let term = narrow(if is_sliced { (term.re / unit).round().into() } else { term / unit });
            (place >= first_free && term != Complex32::ZERO).then_some(term)
        });
        let shape = Shape { k: objective.k(), model, sum_bits, ..Shape::default() };
        Ok(Self { has_long_strips, order, steps, terms, unit, shape })
    }

    pub fn is_sliced(&self) -> bool {
        self.shape.sum_bits > 0
    }

    pub fn replicas_a_word(&self) -> usize {
        if self.is_sliced() { 128 } else { 1 }
    }

    /// The `u32`s in a word.
    pub fn width(&self) -> usize {
        self.replicas_a_word().div_ceil(32)
    }

    /// The words that hold a label.
    pub fn planes(&self) -> usize {
        if self.is_sliced() { self.shape.label_bits() } else { 1 }
    }

    /// The kernels' `rows` and `edges`.
    pub fn packed(&self) -> [Vec<[u32; 4]>; 2] {
        let (mut rows, mut edges) = (vec![[0; 4]; self.order.len()], Vec::new());
        for step in &self.steps {
            for place in step.first..step.first + step.strips * step.length {
                let strip = place - (place - step.first) % step.length;
                rows[place as usize] = match self.is_sliced() {
                    true => self.pack_by_digit(place, &mut edges),
                    false => self.pack_by_strip(place, strip..strip + step.length, &mut edges),
                };
            }
        }
        [rows, edges]
    }

    pub fn has_digits(&self, edges: &[[u32; 4]]) -> bool {
        self.is_sliced() && edges.iter().any(|group| group[0] & STARTS_A_DIGIT != 0)
    }

    fn pack_by_digit(&self, place: u32, groups: &mut Vec<[u32; 4]>) -> [u32; 4] {
        let flagged = |(j, term): (usize, Complex32)| {
            (j as u32 | if term.re < 0.0 { IS_NEGATIVE } else { 0 }, term.re.abs() as u32)
        };
        let row: Vec<(u32, u32)> = self.terms.row_entries(place as usize).map(flagged).collect();
        // The highest digit takes all that the lower ones leave, as repeated edges.
        let copies = |weight: u32, digit: u32, highest: u32| {
            if digit == highest { weight >> digit } else { weight >> digit & 1 }
        };
        let count = |digit: u32, highest: u32| {
            row.iter().map(|edge| copies(edge.1, digit, highest)).sum::<u32>().div_ceil(4).max(1)
        };
        let digits = row.iter().fold(1, |all, edge| all | edge.1).ilog2();
        let groups_with = |&highest: &u32| (0..=highest).map(|digit| count(digit, highest)).sum::<u32>();
        let highest = (0..=digits).min_by_key(groups_with).unwrap_or(0);
        let start = groups.len();
        for digit in (0..=highest).rev() {
            let repeated = |&(edge, weight): &(u32, u32)| {
                std::iter::repeat_n(edge, copies(weight, digit, highest) as usize)
            };
            let mut edges: Vec<u32> = row.iter().flat_map(repeated).collect();
            edges.resize(4 * count(digit, highest) as usize, place);
            edges[0] |= if digit < highest { STARTS_A_DIGIT } else { 0 };
            groups.extend(edges.as_chunks().0);
        }
        [start as u32, groups.len() as u32, row.iter().map(|edge| edge.1).sum(), 0]
    }

    fn pack_by_strip(&self, place: u32, strip: std::ops::Range<u32>, edges: &mut Vec<[u32; 4]>) -> [u32; 4] {
        let start = edges.len() as u32;
        let [outside_end, end] = [false, true].map(|is_inside| {
            let row = self.terms.row_entries(place as usize);
            let chosen = row.filter(|&(j, _)| strip.contains(&(j as u32)) == is_inside);
            edges.extend(chosen.map(|(j, term)| [term.re.to_bits(), term.im.to_bits(), j as u32, 0]));
            edges.len() as u32
        });
        [start, outside_end, end, 0]
    }
}

/// The order of the vertices after those that are `held`, and the steps of a sweep.
fn schedule(held: Vec<u32>, classes: Vec<Vec<u32>>, strips: Vec<Vec<u32>>) -> (Vec<u32>, Vec<Step>) {
    let (mut order, mut steps) = (held, Vec::new());
    let sizes = classes.iter().map(|class| (class, 1)).chain(strips.iter().map(|strip| (strip, strip.len())));
    for (vertices, length) in sizes {
        let (first, strips) = (order.len() as u32, (vertices.len() / length) as u32);
        steps.push(Step { first, strips, length: length as u32, ..Step::default() });
        order.extend(vertices);
    }
    // A step cannot set the clock that it reads.
    if let [only] = steps[..] {
        let (strips, length) = (only.strips.div_ceil(2), only.length.div_ceil(2));
        let rest = match only.strips {
            1 => Step { length: only.length - length, ..only },
            _ => Step { strips: only.strips - strips, ..only },
        };
        steps = vec![Step { strips, length, ..only }, Step { first: only.first + strips * length, ..rest }];
    }
    let count = steps.len() as u32;
    for (step, clock) in steps.iter_mut().zip(0..) {
        (step.clock, step.next_clock) = (clock, (clock + 1) % count);
    }
    (order, steps)
}
