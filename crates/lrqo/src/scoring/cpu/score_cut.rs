//! Cut weights for a block, counted 512 candidates at a time in bit-sliced counters.

use lrqo_shaders::COUNTER_BITS;
use pulp::Simd;

use super::block::{Block, LANES, Words, parts};
use crate::math::{part, part_mut};
use crate::scoring::layers::{EDGE_GROUP, Layers};

#[inline(always)]
pub(super) fn score_cut<S: Simd>(simd: S, block: &mut Block<'_>, layers: &Layers) {
    block.keys.fill(0);
    let live_bits = block.live_bits();
    for layer in &layers.layers {
        let edges = &layers.edges[layer.start as usize..layer.end as usize];
        let mut counters = [Words::default(); COUNTER_BITS];
        for index in 0..parts::<S>() {
            let registers = match block.bits {
                1 => count_cut(simd, &block.planes, 1, edges, index),
                2 => count_cut(simd, &block.planes, 2, edges, index),
                bits => count_cut(simd, &block.planes, bits, edges, index),
            };
            counters
                .iter_mut()
                .zip(registers)
                .for_each(|(counter, register)| *part_mut(counter, index) = register);
        }
        let used = &counters[..=edges.len().ilog2() as usize];
        for (bit, keys) in block.keys.chunks_exact_mut(LANES).take(live_bits).enumerate() {
            let (shift, one) = (simd.splat_u32s(bit as u32), simd.splat_u32s(1));
            let mut counts = Words::default();
            for index in 0..parts::<S>() {
                let mut count = simd.splat_u32s(0);
                for counter in used.iter().rev() {
                    let digit = simd.and_u32s(simd.wrapping_dyn_shr_u32s(part(counter, index), shift), one);
                    count = simd.or_u32s(simd.add_u32s(count, count), digit);
                }
                *part_mut(&mut counts, index) = count;
            }
            keys.iter_mut().zip(counts.0).for_each(|(key, count)| *key += layer.weight * i64::from(count));
        }
    }
}

#[inline(always)]
fn count_cut<S: Simd>(
    simd: S,
    planes: &[Words],
    bits: usize,
    edges: &[[u32; 2]],
    index: usize,
) -> [S::u32s; COUNTER_BITS] {
    let none = simd.splat_u32s(0);
    let mut counters = [none; COUNTER_BITS];
    for group in edges.chunks_exact(EDGE_GROUP) {
        let mut cut = [none; EDGE_GROUP];
        for (cut, &[i, j]) in cut.iter_mut().zip(group) {
            for (a, b) in planes[i as usize * bits..][..bits].iter().zip(&planes[j as usize * bits..][..bits])
            {
                *cut = simd.or_u32s(*cut, simd.xor_u32s(part(a, index), part(b, index)));
            }
        }
        let mut twos = [none; 4];
        for (carry, pair) in twos.iter_mut().zip(cut.chunks_exact(2)) {
            *carry = add_two(simd, &mut counters[0], pair[0], pair[1]);
        }
        let low_fours = add_two(simd, &mut counters[1], twos[0], twos[1]);
        let high_fours = add_two(simd, &mut counters[1], twos[2], twos[3]);
        let mut carry = add_two(simd, &mut counters[2], low_fours, high_fours);
        for counter in &mut counters[3..] {
            carry = add_two(simd, counter, carry, none);
        }
    }
    counters
}

/// A carry-save adder: adds two bits a lane to `sum` and returns the carries.
#[inline(always)]
fn add_two<S: Simd>(simd: S, sum: &mut S::u32s, a: S::u32s, b: S::u32s) -> S::u32s {
    let either = simd.xor_u32s(a, b);
    let carry = simd.or_u32s(simd.and_u32s(a, b), simd.and_u32s(either, *sum));
    *sum = simd.xor_u32s(*sum, either);
    carry
}
