//! The sweep for |v†z|², which needs only one running sum.

use num_complex::Complex64;
use rayon::slice::ParallelSliceMut;

use crate::math::{Label, Roots, vectorized};
use crate::model::{Method, Outcome, Precision, Status};

/// A crossing is its place along the turn, then its coordinate in these low bits. Crossings that this puts in the
/// wrong order are under 1e-10 apart. The optimum is that close to a crossing only for an entry under 1e-9 of the
/// sum, so what is lost is below the rounding of that sum.
const COORDINATE_BITS: u32 = 26;
const WORTH_THREADS: usize = 1 << 14;
/// Up to this many crossings, comparing every pair in SIMD lanes is quicker than sorting.
const FEW: usize = 128;

pub(crate) fn sweep_column(column: &[Complex64], roots: &Roots, precision: &Precision) -> Outcome {
    const { assert!(crate::model::MAX_SIZE <= 1 << COORDINATE_BITS) };
    let (mut labels, mut terms) = (vec![0; column.len()], Vec::with_capacity(column.len()));
    let (mut crossings, mut sums) = (Vec::with_capacity(column.len()), [Complex64::ZERO; 4]);
    vectorized(
        #[inline(always)]
        || {
            roots.nearest_to_each(column, &mut labels);
            terms.extend(column.iter().zip(&labels).map(|(entry, &label)| entry.conj() * roots[label]));
            // Several sums, so that no addition waits for the last.
            let (whole, rest) = terms.as_chunks::<4>();
            whole.iter().for_each(|group| sums = std::array::from_fn(|nth| sums[nth] + group[nth]));
            sums[0] += rest.iter().sum::<Complex64>();
            crossings.extend(terms.iter().enumerate().map(|(coordinate, term)| {
                // It grows with the term's angle, from 4 to 6. There the digits of a float are those of a fixed point.
                let place = 5.0 + term.im / (term.l1_norm() + f64::from_bits(1));
                place.to_bits() << 12 >> COORDINATE_BITS << COORDINATE_BITS | coordinate as u64
            }));
            sort(&mut crossings);
        },
    );
    let coordinate = |crossing: &u64| (crossing % (1 << COORDINATE_BITS)) as usize;

    let (mut sum, change) = (sums.iter().sum::<Complex64>(), roots[1] - 1.0);
    let (mut best, mut best_step) = (sum.norm_sqr(), 0);
    // The last crossing would only give the first labels again, turned.
    for (step, i) in (1..crossings.len()).zip(crossings.iter().map(coordinate)) {
        sum += terms[i] * change;
        (best, best_step) = if sum.norm_sqr() > best { (sum.norm_sqr(), step) } else { (best, best_step) };
    }
    let last = roots.k() as Label - 1;
    for i in crossings[..best_step].iter().map(coordinate) {
        labels[i] = roots.turn(last, labels[i]);
    }
    let outcome = Outcome::on_the_cpu(Method::Sweep, labels, Status::Exhaustive, column.len() as u64 + 1);
    outcome.bounded_once_complete(best * (1.0 + precision.margin(best, column.len())))
}

#[inline(always)]
fn sort(crossings: &mut [u64]) {
    if crossings.len() >= WORTH_THREADS {
        return crossings.par_sort_unstable();
    }
    if crossings.len() <= FEW {
        // The leading bits and the coordinate nearly always give the order, and the sort below then only checks it.
        let (mut given, mut short) = ([0; FEW], [i32::MAX; FEW]);
        for (at, &crossing) in crossings.iter().enumerate() {
            (given[at], short[at]) = (crossing, (crossing >> 40) as i32 * FEW as i32 + at as i32);
        }
        for (block, own) in short.as_chunks::<32>().0.iter().enumerate().take(crossings.len().div_ceil(32)) {
            let mut ranks = [0u32; 32];
            for &other in &short[..crossings.len()] {
                for (rank, &own) in ranks.iter_mut().zip(own) {
                    *rank = rank.wrapping_add(u32::from(other < own));
                }
            }
            for (&rank, &crossing) in ranks.iter().zip(&given[32 * block..crossings.len()]) {
                crossings[rank as usize] = crossing;
            }
        }
    }
    crossings.sort_unstable();
}
