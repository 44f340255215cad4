//! What the decoder needs of H and of the states, which it keeps for the next received vector.

use num_complex::Complex64;
use pulp::Simd;

use crate::model::{Channel, States};
use crate::search::states::lanes::{LANES, Lanes, Reals, get, mask_for};

/// A factorisation with a smaller pivot, as a share of its ridge, is too near to failing.
const LEAST_PIVOT: f64 = 0.01;
/// The rows of H†H that are summed at once.
const ROWS_AT_ONCE: usize = 4;

/// Some of an element's units u, and what each falls short of the unit circle by: 1 − |u|².
#[derive(Clone, Copy)]
pub(super) struct Choices {
    pub units: Lanes,
    /// It is infinite for a lane with no state, and for a state that repeats an earlier one.
    pub shortfalls: Reals,
}

/// H for the states' units, and H†H.
#[derive(Default)]
pub(super) struct Gram {
    /// What it was made from.
    states: Option<States>,
    entries: Vec<Complex64>,
    sign: f64,
    pub n: usize,
    /// The [`Lanes`] in a row of n numbers, and the [`Choices`] of one list of states.
    width: usize,
    pub groups: usize,
    /// The conjugate of H: for each [`LANES`] of elements, the receivers in turn.
    pub blocks: Vec<Lanes>,
    /// Row i is column i of H†H. It is negated when maximising, since the tree is for a minimum.
    products: Vec<Lanes>,
    /// The mean of H†H's diagonal.
    pub mean_square: f64,
    /// Those of each list, and then of each element whose column is zero.
    pub choices: Vec<Choices>,
    /// The place of each element's first, and the number of elements whose column is not zero.
    first_choices: Vec<usize>,
    pub heard: usize,
}

impl Gram {
    /// Returns whether it had to be made anew.
    #[inline(always)]
    pub fn take<S: Simd>(&mut self, simd: S, width: usize, channel: &Channel<'_>) -> bool {
        let (&Channel { n, states, sign, .. }, receivers) = (channel, channel.receivers());
        let entries = &channel.factor.entries()[..n * receivers];
        if !self.states.as_ref().is_some_and(|own| own.are_the_same_as(states)) {
            self.choices = (0..states.lists()).flat_map(|list| choices_of(states, list)).collect();
            (self.states, self.groups) = (Some(states.clone()), states.k().div_ceil(LANES));
        } else if (self.n, self.sign) == (n, sign) && entries == self.entries {
            return false;
        }
        entries.clone_into(&mut self.entries);
        (self.n, self.sign, self.width) = (n, sign, width);
        self.blocks.resize(width * receivers, Lanes::default());
        for block in 0..width {
            // The lanes past the last element repeat its column, with a radius of 0.
            let element = |lane: usize| (block * LANES + lane).min(n - 1);
            let columns: [_; LANES] =
                std::array::from_fn(|lane| &entries[element(lane) * receivers..][..receivers]);
            let radius = |lane: usize| {
                if block * LANES + lane < n { states.disc_of(element(lane)).radius } else { 0.0 }
            };
            let radii = Reals(std::array::from_fn(radius));
            for (receiver, lanes) in self.blocks[block * receivers..][..receivers].iter_mut().enumerate() {
                let mut own = Lanes::default();
                for (lane, column) in columns.iter().enumerate() {
                    own.set(lane, column[receiver]);
                }
                *lanes = Lanes { re: own.re.times(simd, radii), im: own.im.times(simd, radii) };
            }
        }
        self.multiply(simd, width, receivers);
        let trace: f64 = (0..n).map(|i| self.diagonal(i)).sum();
        self.mean_square = trace.abs() / n as f64;
        self.place_the_choices(states);
        true
    }

    /// The states of a zero column cost nothing. With the ridge on each, the tree would see all their combinations.
    #[inline(always)]
    fn place_the_choices(&mut self, states: &States) {
        self.choices.truncate(states.lists() * self.groups);
        self.first_choices.clear();
        self.heard = 0;
        for i in 0..self.n {
            let (own, is_heard) = (states.list_of(i) * self.groups, self.diagonal(i) != 0.0);
            self.first_choices.push(if is_heard { own } else { self.choices.len() });
            self.heard += usize::from(is_heard);
            for at in (own..own + self.groups).filter(|_| !is_heard) {
                let shortfalls =
                    self.choices[at].shortfalls.0.map(|each| if each.is_finite() { 0.0 } else { each });
                self.choices.push(Choices { units: Lanes::default(), shortfalls: Reals(shortfalls) });
            }
        }
    }

    #[inline(always)]
    fn diagonal(&self, i: usize) -> f64 {
        self.products[i * self.width + i / LANES].get(i).re
    }

    #[inline(always)]
    fn multiply<S: Simd>(&mut self, simd: S, width: usize, receivers: usize) {
        let Self { blocks, products, n, sign, .. } = self;
        products.resize(n.next_multiple_of(ROWS_AT_ONCE) * width, Lanes::default());
        for first in (0..*n).step_by(ROWS_AT_ONCE) {
            for nth_block in 0..width {
                let block = &blocks[nth_block * receivers..][..receivers];
                let mut sums = [Lanes::default(); ROWS_AT_ONCE];
                for (lanes, own) in block.iter().zip(&blocks[first / LANES * receivers..]) {
                    for (nth, sum) in sums.iter_mut().enumerate() {
                        *sum = sum.plus_times(simd, lanes, own.get(first + nth).conj());
                    }
                }
                for (nth, sum) in sums.iter().enumerate() {
                    products[(first + nth) * width + nth_block] = sum.scaled(simd, -*sign);
                }
            }
        }
    }
}

fn choices_of(states: &States, list: usize) -> impl Iterator<Item = Choices> {
    let (values, units) = (states.of(list), states.units_of(list));
    (0..values.len()).step_by(LANES).map(move |first| {
        let mut choices = Choices { units: Lanes::default(), shortfalls: Reals::splat(f64::INFINITY) };
        for label in (first..values.len()).take(LANES).filter(|&at| !values[..at].contains(&values[at])) {
            choices.units.set(label, units[label]);
            choices.shortfalls.0[label - first] = (1.0 - units[label].norm_sqr()).max(0.0);
        }
        choices
    })
}

#[derive(Clone, Copy)]
pub(super) struct Level {
    pub element: usize,
    /// The place of that element's first [`Choices`].
    pub choices: usize,
    /// R's entry on the diagonal, and 1 over that.
    pub length: f64,
    pub reciprocal: f64,
}

/// R with R†R = ±H†H + λI, where λ is the ridge*. The elements are ordered so that the strongest are at the root.
#[derive(Default)]
pub(super) struct Triangle {
    /// The rung of the ridge that was asked for.
    pub rung: i32,
    pub ridge: f64,
    /// From the leaves to the root.
    pub levels: Vec<Level>,
    /// The conjugates of R's rows by element, and the parts of R's columns above the diagonal by level.
    pub rows: Vec<Lanes>,
    pub columns: Vec<Lanes>,
    /// At least the sum of the lengths of R's columns.
    pub size: f64,
    /// What is left of each element's entry on the diagonal.
    left: Vec<Reals>,
}

impl Triangle {
    /// The ridge of rung 0 is the mean square of H's columns, and each rung multiplies it by √2. It goes up from the
    /// given rung until the matrix is definite.
    #[inline(always)]
    pub fn factorise<S: Simd>(&mut self, simd: S, width: usize, gram: &Gram, rung: i32) {
        let (n, step) = (gram.n, std::f64::consts::SQRT_2);
        let octaves = 1.0 / (1u32 << -(rung >> 1)) as f64;
        (self.rung, self.ridge) =
            (rung, gram.mean_square.max(1e-250) * octaves * if rung & 1 == 1 { step } else { 1.0 });
        while !self.try_to_factorise(simd, width, gram) {
            self.ridge *= step;
        }
        self.size = n as f64 * (gram.mean_square + self.ridge).sqrt();
        self.columns.resize(n * width, Lanes::default());
        for (level, own) in self.levels.iter().enumerate() {
            let (column, rows) = (&mut self.columns[level * width..], &self.rows[own.element / LANES..]);
            for below in 0..level {
                column[below / LANES].set(below, rows[below * width].get(own.element).conj());
            }
        }
    }

    /// Cholesky's method, with the weakest element that is left as each pivot.
    #[inline(always)]
    fn try_to_factorise<S: Simd>(&mut self, simd: S, width: usize, gram: &Gram) -> bool {
        let (n, ridge, Self { levels, rows, left, .. }) = (gram.n, self.ridge, self);
        levels.clear();
        rows.resize(n * width, Lanes::default());
        left.clear();
        left.resize(width, Reals::splat(f64::INFINITY));
        let (rows, left, products) = (&mut rows[..], &mut left[..width], &gram.products[..]);
        (0..n).for_each(|i| left[i / LANES].0[i % LANES] = gram.diagonal(i) + ridge);
        let (mask, mut keys) = (mask_for(n), Reals::splat(f64::INFINITY));
        for (block, left) in left.iter().enumerate() {
            keys = keys.min(simd, left.keys(simd, block * LANES, mask));
        }
        for level in 0..n {
            let weakest = keys.least(simd);
            let element = (weakest.to_bits() & mask) as usize;
            let square = left[element / LANES].0[element % LANES];
            if square < LEAST_PIVOT * ridge {
                return false;
            }
            // The next pivot does not wait for the root.
            let (earlier, own) = rows.split_at_mut(level * width);
            let (length, share) = (square.sqrt(), square.recip());
            keys = Reals::splat(f64::INFINITY);
            for (block, (own, left)) in own[..width].iter_mut().zip(&mut *left).enumerate() {
                let mut sums = products[element * width + block];
                for below in 0..level {
                    let row = &earlier[below * width..][..width];
                    sums = sums.plus_times(simd, &row[block], -get(row, element).conj());
                }
                *own = sums.scaled(simd, length * share);
                let lost = sums.scaled(simd, share).dot(simd, sums);
                // The pivot has the only key that is not above the weakest, and so it is never chosen again.
                *left =
                    left.minus(simd, lost).where_above(simd, left.keys(simd, block * LANES, mask), weakest);
                keys = keys.min(simd, left.keys(simd, block * LANES, mask));
            }
            levels.push(Level {
                element,
                choices: gram.first_choices[element],
                length,
                reciprocal: length * share,
            });
        }
        true
    }
}
