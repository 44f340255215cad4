//! The sum of the pieces in the sixteen parts of a region, with a lane each. Every rounding to 16 bits is upwards.
//!
//! A lane works on two pieces at once: those at the same place in the two halves of a block.

use bytemuck::cast_slice;
use pulp::Simd;

use super::face::{BLOCK, FULL_SCALE, Face};
use super::lanes::{LANES, Lanes};

pub(crate) const HALVINGS: usize = LANES.ilog2() as usize;
/// The pairs of pieces that are added up in 16 bits.
const RUN: usize = 2 * LANES;
/// A term this far below the largest of its piece cannot become the largest in any part.
const FAR_BELOW: i32 = 1 << 14;

pub(super) struct Table {
    /// What each part adds to its parent's terms, by pair of pieces and then by term.
    changes: Vec<Lanes>,
    /// For each piece, the largest change in size.
    reaches: Vec<Lanes>,
    /// The bits that the terms lose on their way to 16.
    pub shift: u32,
}

/// All ones in the lanes whose parts take the upper half at this halving.
pub(super) fn upper_parts(halving: usize) -> Lanes {
    Lanes(std::array::from_fn(|part| -((part >> halving & 1) as i32)))
}

impl Table {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, face: &Face, depth: usize) -> Self {
        let (count, zero) = (face.terms_a_piece, Lanes::default());
        let steps: [&[Lanes]; HALVINGS] = std::array::from_fn(|nth| face.step(depth + nth, true));
        let mut reaches = vec![zero; face.length() / count];
        for first in (0..face.length()).step_by(reaches.len()) {
            for (at, reach) in (first..).zip(&mut reaches) {
                let mut sizes = zero;
                for step in steps {
                    sizes = sizes.plus(simd, step[at].max(simd, zero.minus(simd, step[at])));
                }
                *reach = reach.max(simd, sizes);
            }
        }
        let shift = shift_for(&reaches);
        let upwards = Lanes::splat((1 << shift) - 1);
        for reach in &mut reaches {
            *reach = reach.plus(simd, upwards).shifted(shift);
        }

        let (steps, is_upper) =
            (steps.map(cast_slice::<_, i32>), std::array::from_fn::<_, HALVINGS, _>(upper_parts));
        let pairs = face.pieces / BLOCK * LANES + (face.pieces % BLOCK).min(LANES);
        let mut changes = Vec::with_capacity(pairs * count);
        for pair in 0..pairs {
            for term in 0..count {
                let (first, mut both) =
                    (term * reaches.len() * LANES + pair / LANES * BLOCK + pair % LANES, [zero; 2]);
                for (at, change) in [first, first + LANES].into_iter().zip(&mut both) {
                    let (mut upper, mut all) = (zero, 0i32);
                    for (step, is_upper) in steps.into_iter().zip(is_upper) {
                        (upper, all) = (
                            upper.plus(simd, Lanes::splat(step[at]).and(simd, is_upper)),
                            all.wrapping_add(step[at]),
                        );
                    }
                    *change = upper
                        .plus(simd, upper)
                        .plus(simd, upwards)
                        .minus(simd, Lanes::splat(all))
                        .shifted(shift);
                }
                changes.push(both[0].paired(simd, both[1]));
            }
        }
        Self { changes, reaches, shift }
    }

    /// For pieces of one term p. With x = −p, a change t and |t| ≤ T, max(0, p + t) is max(x clamped to ±T, t) − min(x, T).
    #[inline(always)]
    pub fn sum_single_terms<S: Simd>(&self, simd: S, terms: &[Lanes], rounded: &mut [Lanes]) -> Lanes {
        let (zero, mut common) = (Lanes::default(), Lanes::default());
        let blocks = terms.as_chunks::<2>().0.iter().zip(self.reaches.as_chunks::<2>().0);
        for ((terms, reaches), rounded) in blocks.zip(&mut *rounded) {
            let mut clamped = [zero; 2];
            for half in 0..2 {
                let x = zero.minus(simd, terms[half]).shifted(self.shift).min(simd, reaches[half]);
                (common, clamped[half]) =
                    (common.minus(simd, x), x.max(simd, zero.minus(simd, reaches[half])));
            }
            *rounded = clamped[0].paired(simd, clamped[1]);
        }
        let mut totals = Lanes::splat(common.sum());
        for (pairs, changes) in cast_slice(rounded).chunks(RUN).zip(self.changes.chunks(RUN)) {
            let mut sums = zero;
            for (&pair, &change) in pairs.iter().zip(changes) {
                sums = sums.pairs_plus(simd, Lanes::splat(pair).pairs_max(simd, change));
            }
            totals = totals.plus(simd, sums.sums_of_pairs(simd));
        }
        totals
    }

    /// For pieces of `count` terms. These and the piece's 0 are taken relative to the largest of them.
    #[inline(always)]
    pub fn sum_several_terms<S: Simd>(
        &self,
        simd: S,
        terms: &[Lanes],
        count: usize,
        rounded: &mut [Lanes],
    ) -> Lanes {
        let (zero, upwards, floor) =
            (Lanes::default(), Lanes::splat((1 << self.shift) - 1), Lanes::splat(-FAR_BELOW));
        let (terms, blocks, mut common) = (terms.as_chunks::<2>().0, self.reaches.len() / 2, zero);
        for (block, rounded) in rounded.chunks_exact_mut(count + 1).take(blocks).enumerate() {
            let mut largest = [zero; 2];
            for half in 0..2 {
                for term in 0..count {
                    largest[half] = largest[half].max(simd, terms[term * blocks + block][half]);
                }
                largest[half] = largest[half].plus(simd, upwards).shifted(self.shift);
                common = common.plus(simd, largest[half]);
            }
            for (term, rounded) in rounded.iter_mut().enumerate() {
                let mut both = if term < count { terms[term * blocks + block] } else { [zero; 2] };
                for (own, largest) in both.iter_mut().zip(largest) {
                    *own = own.plus(simd, upwards).shifted(self.shift).minus(simd, largest).max(simd, floor);
                }
                *rounded = both[0].paired(simd, both[1]);
            }
        }
        let mut totals = Lanes::splat(common.sum());
        for (rounded, changes) in rounded.chunks_exact(count + 1).zip(self.changes.chunks(LANES * count)) {
            let mut sums = zero;
            for (pair, changes) in (0..LANES).zip(changes.chunks_exact(count)) {
                let mut piece = Lanes::splat(rounded[count].0[pair]);
                for (rounded, &change) in rounded.iter().zip(changes) {
                    piece = piece.pairs_max(simd, Lanes::splat(rounded.0[pair]).pairs_plus(simd, change));
                }
                sums = sums.pairs_plus(simd, piece);
            }
            totals = totals.plus(simd, sums.sums_of_pairs(simd));
        }
        totals
    }
}

/// The least shift at which no sum of a run passes 16 bits, and no sum of all the pieces 31.
fn shift_for(reaches: &[Lanes]) -> u32 {
    let sum = |run: &[Lanes], half: usize| -> i64 {
        run.iter().skip(half).step_by(2).flat_map(|lanes| lanes.0).map(i64::from).sum()
    };
    let of_a_run = reaches.chunks(2 * RUN / LANES).map(|run| sum(run, 0).max(sum(run, 1))).max().unwrap_or(0);
    let of_a_piece = cast_slice::<_, i32>(reaches).iter().copied().max().unwrap_or(0);
    let fits = |shift: &u32| {
        (of_a_run >> shift) + (RUN as i64) < 1 << 15
            && (of_a_piece >> shift) + 1 < FAR_BELOW
            && (reaches.len() * LANES) as i64 * i64::from(FULL_SCALE >> shift) <= 1 << 30
    };
    (0..30).find(fits).unwrap_or(30)
}
