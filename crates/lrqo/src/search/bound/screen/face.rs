//! The terms of h over one face, in 32-bit fixed point, and the shapes of its regions.

use std::sync::OnceLock;

use pulp::Simd;

use super::lanes::{LANES, Lanes};
use super::parts::Parts;
use super::table::HALVINGS;
use crate::math::Roots;
use crate::search::bound::region::{Direction, MAX_DIMENSION, Region, Split};
use crate::search::bound::support::OpenRows;

/// No term passes this anywhere on the face.
pub(super) const FULL_SCALE: i32 = 1 << 29;
/// The pieces are padded with zeros to a multiple of this.
pub(super) const BLOCK: usize = 2 * LANES;
/// The squared half diagonal at which rounding starts to hide what a split gains. The sum of all the pieces must fit
/// in 31 bits, so with many of them each keeps fewer bits, and that comes sooner.
const FINEST: f64 = 2e-4;
const FINEST_A_PIECE: f64 = 4e-7;

/// What all the regions at one depth share.
pub(super) struct Level {
    pub region: Region,
    pub split: Split,
    pub diagonal_squared: f64,
    /// What going to the lower half adds to each term, and then what going to the upper one does.
    steps: OnceLock<Vec<Lanes>>,
    parts: OnceLock<Box<Parts>>,
}

pub(crate) struct Face {
    pub(super) levels: Vec<Level>,
    /// Without the padding.
    pub(super) pieces: usize,
    /// For each axis, what it adds to the terms across the face's half width, or at 1 for the axis that is held.
    /// Terms are listed by their place in their piece, and then by piece.
    columns: Vec<Lanes>,
    pub(super) terms_a_piece: usize,
    pub(super) linear: [f32; MAX_DIMENSION],
    /// The value of a term of 1.
    pub(super) unit: f64,
    /// The most that rounding takes from h.
    pub(super) slack: f32,
}

impl Face {
    /// For an even K, the polygon of the roots is a sum of K/2 of its edges, and each is a piece of one term. For an
    /// odd K a row is one piece, with a term for each root but the first.
    pub fn new(whole: Region, rows: &OpenRows, roots: &Roots) -> Self {
        let (k, n, all) = (roots.k(), rows.count(), roots.all());
        let is_even = k.is_multiple_of(2);
        let linear =
            std::array::from_fn(
                |axis| if axis < whole.dimension() { rows.component(axis).sum() } else { 0.0 },
            );
        Self::of_terms(whole, if is_even { (n * k / 2, 1) } else { (n, k - 1) }, &linear, |axis, column| {
            let own: Vec<f64> = rows.component(axis).collect();
            let sign = if axis % 2 == 0 { 1.0 } else { -1.0 };
            let turned: Vec<f64> = if k == 2 { vec![0.0; n] } else { rows.component(axis ^ 1).collect() };
            for nth in 0..if is_even { k / 2 } else { k - 1 } {
                let edge = if is_even { all[nth + 1] - all[nth] } else { all[nth + 1] - 1.0 };
                let first = nth * if is_even { n } else { column.len() / (k - 1) };
                for ((entry, own), turned) in column[first..].iter_mut().zip(&own).zip(&turned) {
                    *entry = own * edge.re + turned * sign * edge.im;
                }
            }
        })
    }

    /// `fill` writes what an axis adds to each term. It gets an equal stretch for each place in a piece.
    pub fn of_terms(
        whole: Region,
        (pieces, terms_a_piece): (usize, usize),
        linear: &Direction,
        fill: impl Fn(usize, &mut [f64]),
    ) -> Self {
        let (length, linear) =
            (pieces.next_multiple_of(BLOCK) * terms_a_piece, linear.map(|entry| entry as f32));
        let (mut real, mut largest_sums) = (vec![0.0; whole.dimension() * length], vec![0.0; length]);
        for (axis, column) in real.chunks_exact_mut(length).enumerate() {
            fill(axis, column);
            let width = whole.centre[axis] + whole.half_widths[axis];
            for (entry, sum) in column.iter_mut().zip(&mut largest_sums) {
                *entry *= width;
                *sum += entry.abs();
            }
        }
        let unit = largest_sums.into_iter().fold(1e-20, f64::max) * (1.0 + 1e-6) / f64::from(FULL_SCALE);
        let (levels, scale) = (levels(whole, FINEST.max(FINEST_A_PIECE * pieces as f64)), unit.recip());
        // A column and each step are cut off by less than 2. The linear term is summed in f32, over components up to 2.
        let slack = (2 * (levels.len() + 1) * pieces) as f64 * unit
            + 4e-6 * linear.iter().map(|&entry| f64::from(entry.abs())).sum::<f64>();
        let fixed_point = |entries: &[f64; LANES]| Lanes(entries.map(|entry| (entry * scale) as i32));
        let columns = real.as_chunks().0.iter().map(fixed_point).collect();
        Self { levels, pieces, columns, terms_a_piece, linear, unit, slack: (slack + 1e-12) as f32 }
    }

    /// The [`Lanes`] that the terms of all the pieces fill.
    pub fn length(&self) -> usize {
        self.pieces.next_multiple_of(BLOCK) / LANES * self.terms_a_piece
    }

    /// The most regions on the way down from any other, itself and the room to work in included.
    pub fn most_nested(&self) -> usize {
        self.levels.len() / HALVINGS + 2
    }

    /// Whether the regions at this depth are large enough to be screened.
    pub fn reaches(&self, depth: usize) -> bool {
        depth + HALVINGS < self.levels.len()
    }

    pub fn region(&self, depth: usize, centre: &Direction) -> Region {
        self.levels[depth].region.moved_to(centre)
    }

    fn column(&self, axis: usize) -> &[Lanes] {
        &self.columns[axis * self.length()..][..self.length()]
    }

    /// What going from this depth to the lower or the upper half adds to the terms.
    #[inline(always)]
    pub(super) fn step(&self, depth: usize, is_upper: bool) -> &[Lanes] {
        let steps = self.levels[depth].steps.get_or_init(|| {
            let axis = self.levels[depth].split.axis;
            let shift = self.levels[..=depth].iter().filter(|level| level.split.axis == axis).count();
            let upper = self.column(axis).iter().map(|entries| entries.shifted(shift as u32));
            upper.clone().map(|steps| steps.map(i32::wrapping_neg)).chain(upper).collect()
        });
        &steps[usize::from(is_upper) * steps.len() / 2..][..steps.len() / 2]
    }

    #[inline(always)]
    pub(super) fn parts<S: Simd>(&self, simd: S, depth: usize) -> &Parts {
        self.levels[depth].parts.get_or_init(|| Box::new(Parts::new(simd, self, depth)))
    }

    /// Fills `terms` for the region's centre.
    #[inline(always)]
    pub fn terms_at<S: Simd>(&self, simd: S, region: &Region, terms: &mut [Lanes]) {
        let mut centre = self.levels[0].region.centre;
        terms.copy_from_slice(self.column(region.held_axis()));
        for (depth, Level { split, .. }) in self.levels[..region.depth()].iter().enumerate() {
            let is_upper = region.centre[split.axis] > centre[split.axis];
            centre[split.axis] += split.step(is_upper);
            for (terms, &step) in terms.iter_mut().zip(self.step(depth, is_upper)) {
                *terms = terms.plus(simd, step);
            }
        }
    }

    /// Goes from a region at `depth` to one of its parts, whose bits say where it takes the upper half.
    #[inline(always)]
    pub fn go_down<S: Simd>(
        &self,
        simd: S,
        (depth, part): (usize, usize),
        centre: &mut Direction,
        (terms, moved): (&[Lanes], &mut [Lanes]),
    ) {
        let mut steps = [terms; HALVINGS];
        for (nth, step) in steps.iter_mut().enumerate() {
            let (split, is_upper) = (&self.levels[depth + nth].split, part >> nth & 1 == 1);
            centre[split.axis] += split.step(is_upper);
            *step = &self.step(depth + nth, is_upper)[..terms.len()];
        }
        for (at, moved) in moved[..terms.len()].iter_mut().enumerate() {
            let mut sums = terms[at];
            for step in steps {
                sums = sums.plus(simd, step[at]);
            }
            *moved = sums;
        }
    }
}

fn levels(mut region: Region, finest: f64) -> Vec<Level> {
    let mut levels = Vec::new();
    loop {
        let (split, diagonal_squared) = (region.split(), region.half_widths.iter().map(|w| w * w).sum());
        let (steps, parts) = (OnceLock::new(), OnceLock::new());
        levels.push(Level { region, split, diagonal_squared, steps, parts });
        if diagonal_squared < finest {
            return levels;
        }
        region.go_to(&split, 1.0);
    }
}
