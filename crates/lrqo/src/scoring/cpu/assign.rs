//! The decision rule for a block: a label for every coordinate and direction, written as bit planes.

use lrqo_shaders::Turn;
use pulp::Simd;

use super::block::{Block, Floats, LANES, parts};
use crate::math::{part, part_mut};
use crate::model::MAX_K;

const MAX_BITS: usize = MAX_K.ilog2() as usize;

#[inline(always)]
pub(super) fn assign<S: Simd>(simd: S, block: &mut Block<'_>) {
    // Literal sizes let the compiler unroll the products and keep a row in registers.
    match (block.shape.k, block.shape.dimension) {
        (3, 4) => assign_thirds(simd, block, &mut [[0.0; 3]; 2]),
        (3, 6) => assign_thirds(simd, block, &mut [[0.0; 3]; 3]),
        (4, 4) => assign_sized(simd, block, 4, 4),
        (2, dimension) => assign_sized(simd, block, 2, dimension),
        (3, dimension) => assign_thirds(simd, block, &mut vec![[0.0; 3]; dimension / 2]),
        (k, dimension) => assign_sized(simd, block, k, dimension),
    }
}

#[inline(always)]
fn assign_sized<S: Simd>(simd: S, block: &mut Block<'_>, k: usize, dimension: usize) {
    let directions = &block.directions[..block.live_bits() * dimension];
    let zero = simd.splat_f32s(0.0);
    for (coordinate, planes) in block.planes.chunks_exact_mut(block.bits).enumerate() {
        let row = &block.rows.row(coordinate)[..dimension];
        for index in 0..parts::<S>() {
            if k > 4 {
                let words = label_any_k(simd, row, directions, index, k, &block.turns, planes.len());
                planes.iter_mut().zip(words).for_each(|(plane, word)| *part_mut(plane, index) = word);
                continue;
            }
            // Two half-plane tests settle the label.
            let (mut first, mut second) = (simd.splat_u32s(0), simd.splat_u32s(0));
            let mut bit = simd.splat_u32s(1);
            for direction in directions.chunks_exact(dimension) {
                let (x, y) = project(simd, row, direction, index, k);
                let (first_holds, second_holds) = match k {
                    2 => (simd.less_than_f32s(x, zero), simd.less_than_f32s(x, zero)),
                    _ => (simd.less_than_f32s(x, y), simd.less_than_f32s(x, simd.neg_f32s(y))),
                };
                first = simd.select_u32s(first_holds, simd.or_u32s(first, bit), first);
                second = simd.select_u32s(second_holds, simd.or_u32s(second, bit), second);
                bit = simd.add_u32s(bit, bit);
            }
            if k == 2 {
                *part_mut(&mut planes[0], index) = first;
            } else {
                *part_mut(&mut planes[0], index) = simd.xor_u32s(first, second);
                *part_mut(&mut planes[1], index) = second;
            }
        }
    }
}

/// The real parts of an entry, turned by half of each cube root of unity: forwards if `turn` is 1, and back if it is −1.
#[inline(always)]
fn turned_parts(re: f32, im: f32, turn: f32) -> [f32; 3] {
    let across = turn * 0.75f32.sqrt() * im;
    [re, 0.5 * re + across, across - 0.5 * re]
}

/// At K = 3 the label is the largest of Re(y / root). Up to a term that the three share, each is a sum of products of
/// [`turned_parts`], which takes three products a column where y takes four. `own` has room for a row's parts.
#[inline(always)]
fn assign_thirds<S: Simd>(simd: S, block: &mut Block<'_>, own: &mut [[f32; 3]]) {
    let (rank, live_bits) = (own.len(), block.live_bits());
    block.turned_parts.resize(32 * rank, Default::default());
    for (parts, [re, im]) in block.turned_parts.iter_mut().zip(block.directions.as_chunks::<2>().0) {
        for lane in 0..LANES {
            [parts[0].0[lane], parts[1].0[lane], parts[2].0[lane]] =
                turned_parts(re.0[lane], im.0[lane], -1.0);
        }
    }
    let directions = &block.turned_parts[..live_bits * rank];
    for (coordinate, planes) in block.planes.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        for (own, &[re, im]) in own.iter_mut().zip(block.rows.row(coordinate).as_chunks::<2>().0) {
            *own = turned_parts(re, im, 1.0);
        }
        for index in 0..parts::<S>() {
            let (none, one) = (simd.splat_u32s(0), simd.splat_u32s(1));
            let (mut not_first, mut last) = (none, none);
            for direction in directions.chunks_exact(rank).rev() {
                let mut sums = [simd.splat_f32s(0.0); 3];
                for (own, parts) in own.iter().zip(direction) {
                    for nth in 0..3 {
                        sums[nth] = simd.mul_add_e_f32s(
                            simd.splat_f32s(own[nth]),
                            part(&parts[nth], index),
                            sums[nth],
                        );
                    }
                }
                let is_beaten = simd
                    .or_m32s(simd.less_than_f32s(sums[0], sums[1]), simd.less_than_f32s(sums[0], sums[2]));
                not_first = simd
                    .add_u32s(simd.add_u32s(not_first, not_first), simd.select_u32s(is_beaten, one, none));
                last = simd.add_u32s(
                    simd.add_u32s(last, last),
                    simd.select_u32s(simd.less_than_f32s(sums[1], sums[2]), one, none),
                );
            }
            let high = simd.and_u32s(not_first, last);
            (*part_mut(&mut planes[0], index), *part_mut(&mut planes[1], index)) =
                (simd.xor_u32s(not_first, high), high);
        }
    }
}

/// The real and imaginary parts of y. At K = 2 the row may have odd length, and y's real part is enough.
#[inline(always)]
fn project<S: Simd>(
    simd: S,
    row: &[f32],
    direction: &[Floats],
    index: usize,
    k: usize,
) -> (S::f32s, S::f32s) {
    let (mut x, mut y) = (simd.splat_f32s(0.0), simd.splat_f32s(0.0));
    for (&entry, component) in row.iter().zip(direction) {
        x = simd.mul_add_e_f32s(simd.splat_f32s(entry), part(component, index), x);
    }
    if k > 2 {
        for (entry, component) in row.chunks_exact(2).zip(direction.chunks_exact(2)) {
            y = simd.mul_add_e_f32s(simd.splat_f32s(entry[1]), part(&component[0], index), y);
            y = simd.mul_add_e_f32s(simd.splat_f32s(-entry[0]), part(&component[1], index), y);
        }
    }
    (x, y)
}

/// A binary search on the angle of y, folded into the upper half-plane.
#[inline(always)]
fn label_any_k<S: Simd>(
    simd: S,
    row: &[f32],
    directions: &[Floats],
    index: usize,
    k: usize,
    turns: &[Turn],
    bits: usize,
) -> [S::u32s; MAX_BITS] {
    let (none, one) = (simd.splat_u32s(0), simd.splat_u32s(1));
    let mut words = [none; MAX_BITS];
    for direction in directions.chunks_exact(row.len()).rev() {
        let (mut x, y) = project(simd, row, direction, index, k);
        let mut height = simd.abs_f32s(y);
        let mut sectors = none;
        for turn in turns {
            let (cos, sin) = (simd.splat_f32s(turn.root[0]), simd.splat_f32s(turn.root[1]));
            let beyond = simd.less_than_f32s(
                simd.mul_f32s(x, simd.splat_f32s(turn.edge[1])),
                simd.mul_f32s(height, simd.splat_f32s(turn.edge[0])),
            );
            let turned_x = simd.mul_add_e_f32s(x, cos, simd.mul_f32s(height, sin));
            let turned_height = simd.sub_f32s(simd.mul_f32s(height, cos), simd.mul_f32s(x, sin));
            x = simd.select_f32s(beyond, turned_x, x);
            height = simd.select_f32s(beyond, turned_height, height);
            sectors =
                simd.select_u32s(beyond, simd.add_u32s(sectors, simd.splat_u32s(turn.sectors)), sectors);
        }
        let below =
            simd.and_m32s(simd.less_than_f32s(y, simd.splat_f32s(0.0)), simd.less_than_u32s(none, sectors));
        let mut label = simd.select_u32s(below, simd.sub_u32s(simd.splat_u32s(k as u32), sectors), sectors);
        for word in &mut words[..bits] {
            *word = simd.or_u32s(simd.add_u32s(*word, *word), simd.and_u32s(label, one));
            label = simd.wrapping_dyn_shr_u32s(label, one);
        }
    }
    words
}
