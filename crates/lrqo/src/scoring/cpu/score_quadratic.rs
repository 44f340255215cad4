//! Hermitian and low-rank scores for a block, in f32.

use num_complex::Complex32;
use pulp::Simd;

use super::block::{Block, Floats, LANES, Words, parts};
use crate::math::{Rows, Sparse, part, part_mut};
use crate::scoring::{LONGEST_F32_SUM, fixed_point};

/// The terms of a sum that are added in f32. Each takes two operations.
pub(crate) const PIECE: usize = LONGEST_F32_SUM / 2;
/// Bits of a word scored in one pass over a matrix.
const BITS_A_PASS: usize = 4;

type Pair<S> = [<S as Simd>::f32s; 2];

#[inline(always)]
fn splat<S: Simd>(simd: S, value: Complex32) -> Pair<S> {
    [simd.splat_f32s(value.re), simd.splat_f32s(value.im)]
}

/// a·b + sum.
#[inline(always)]
fn multiply_add<S: Simd>(simd: S, a: Pair<S>, b: Pair<S>, sum: Pair<S>) -> Pair<S> {
    [
        simd.mul_add_e_f32s(a[0], b[0], simd.mul_add_e_f32s(simd.neg_f32s(a[1]), b[1], sum[0])),
        simd.mul_add_e_f32s(a[0], b[1], simd.mul_add_e_f32s(a[1], b[0], sum[1])),
    ]
}

#[inline(always)]
fn load<S: Simd>(pair: &[Floats; 2], index: usize) -> Pair<S> {
    [part(&pair[0], index), part(&pair[1], index)]
}

#[inline(always)]
fn store<S: Simd>(pair: &mut [Floats; 2], index: usize, value: Pair<S>) {
    *part_mut(&mut pair[0], index) = value[0];
    *part_mut(&mut pair[1], index) = value[1];
}

/// z for one bit of a coordinate's planes, as the product of one root for each label bit.
#[inline(always)]
fn root_of<S: Simd>(simd: S, planes: &[Words], roots: &[Complex32], bit: usize, index: usize) -> Pair<S> {
    let mask = simd.splat_u32s(1 << bit);
    let mut z = splat(simd, Complex32::ONE);
    for (place, plane) in planes.iter().enumerate() {
        let is_set = simd.equal_u32s(simd.and_u32s(part(plane, index), mask), mask);
        let root = splat(simd, roots[1 << place]);
        let turned =
            if place == 0 { root } else { multiply_add(simd, z, root, splat(simd, Complex32::ZERO)) };
        z = [simd.select_f32s(is_set, turned[0], z[0]), simd.select_f32s(is_set, turned[1], z[1])];
    }
    z
}

#[inline(always)]
pub(super) fn score_hermitian<S: Simd>(simd: S, block: &mut Block<'_>, entries: &Sparse<Complex32>) {
    block.scratch.resize(entries.rows() * BITS_A_PASS, Default::default());
    for first_bit in (0..block.live_bits()).step_by(BITS_A_PASS) {
        let mut totals = [[0.0f64; LANES]; BITS_A_PASS];
        for (planes, zs) in
            block.planes.chunks_exact(block.bits).zip(block.scratch.chunks_exact_mut(BITS_A_PASS))
        {
            for (offset, z) in zs.iter_mut().enumerate() {
                for index in 0..parts::<S>() {
                    store::<S>(z, index, root_of(simd, planes, &block.roots, first_bit + offset, index));
                }
            }
        }
        let zs = block.scratch.as_chunks::<BITS_A_PASS>().0;
        for (i, own) in zs.iter().enumerate() {
            let (columns, values) = entries.row_slices(i);
            let lower = columns.partition_point(|&j| (j as usize) < i);
            for (columns, values) in columns[..lower].chunks(PIECE).zip(values.chunks(PIECE)) {
                let mut terms = [Floats::default(); BITS_A_PASS];
                for index in 0..parts::<S>() {
                    let mut fields = [splat(simd, Complex32::ZERO); BITS_A_PASS];
                    for (&j, &value) in columns.iter().zip(values) {
                        for (field, z) in fields.iter_mut().zip(&zs[j as usize]) {
                            *field = multiply_add(simd, splat(simd, value), load::<S>(z, index), *field);
                        }
                    }
                    for ((term, field), z) in terms.iter_mut().zip(fields).zip(own) {
                        let z = load::<S>(z, index);
                        *part_mut(term, index) =
                            simd.mul_add_e_f32s(z[0], field[0], simd.mul_f32s(z[1], field[1]));
                    }
                }
                for (totals, terms) in totals.iter_mut().zip(terms) {
                    totals.iter_mut().zip(terms.0).for_each(|(total, term)| *total += f64::from(term));
                }
            }
        }
        for (key, &total) in block.keys[first_bit * LANES..].iter_mut().zip(totals.as_flattened()) {
            *key = fixed_point(2.0 * total as f32);
        }
    }
}

/// Leaves V†z in the block's scratch, where the adjacent cells find it.
#[inline(always)]
pub(super) fn score_low_rank<S: Simd>(
    simd: S,
    block: &mut Block<'_>,
    entries: &[Complex32],
    columns: usize,
    sign: f32,
) {
    const AT_ONCE: usize = 2;
    let live_bits = block.live_bits();
    block.scratch.resize(live_bits * columns, Default::default());
    let mut totals = vec![[[0.0f64; LANES]; 2]; live_bits * columns];
    for (planes, rows) in block.planes.chunks(PIECE * block.bits).zip(entries.chunks(PIECE * columns)) {
        for (bit, responses) in block.scratch.chunks_exact_mut(columns).enumerate() {
            for (group, responses) in responses.chunks_mut(AT_ONCE).enumerate() {
                let picked = [group * AT_ONCE, (group * AT_ONCE + 1).min(columns - 1)];
                for index in 0..parts::<S>() {
                    let mut sums = [splat(simd, Complex32::ZERO); AT_ONCE];
                    for (planes, row) in planes.chunks_exact(block.bits).zip(rows.chunks_exact(columns)) {
                        let z = root_of(simd, planes, &block.roots, bit, index);
                        for (sum, column) in sums.iter_mut().zip(picked) {
                            *sum = multiply_add(simd, splat(simd, row[column].conj()), z, *sum);
                        }
                    }
                    for (response, sum) in responses.iter_mut().zip(sums) {
                        store::<S>(response, index, sum);
                    }
                }
            }
        }
        for (totals, sums) in totals.as_flattened_mut().iter_mut().zip(block.scratch.as_flattened()) {
            totals.iter_mut().zip(sums.0).for_each(|(total, sum)| *total += f64::from(sum));
        }
    }
    for (sums, totals) in block.scratch.as_flattened_mut().iter_mut().zip(totals.as_flattened()) {
        sums.0 = totals.map(|total| total as f32);
    }
    for candidate in 0..block.len {
        block.keys[candidate] =
            fixed_point(sign * response(block, candidate, columns).map(|sum| sum.norm_sqr()).sum::<f32>());
    }
}

/// V†z of one candidate, once [`score_low_rank`] has run.
#[inline(always)]
pub(crate) fn response(
    block: &Block<'_>,
    candidate: usize,
    columns: usize,
) -> impl Iterator<Item = Complex32> {
    let lane = candidate % LANES;
    let sums = &block.scratch[candidate / LANES * columns..][..columns];
    sums.iter().map(move |[re, im]| Complex32::new(re.0[lane], im.0[lane]))
}
