//! From listed edges to one weight for each pair.
//!
//! Repeats in one direction add up, or count once if the file has no weights. An edge listed in both
//! directions counts once, with the mean of the two if they differ.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::num::Wrapping;

use rayon::prelude::*;

use crate::content::Entry;
use crate::threads::with_threads;

#[derive(Debug, Default)]
pub(crate) struct Merged {
    /// With i ≤ j.
    pub edges: Vec<Entry>,
    pub repeats: usize,
    pub two_way: usize,
    pub unequal: usize,
}

/// How many entries are above the diagonal, and how many below.
pub(crate) fn triangle_sizes(entries: &[Entry]) -> (usize, usize) {
    let count = |(above, below), &(i, j, _): &Entry| (above + usize::from(i < j), below + usize::from(i > j));
    entries.iter().fold((0, 0), count)
}

/// Whether the entries below the diagonal are those above it, mirrored. Sums of hashes are compared, which
/// needs no sorting and errs with a chance of 2⁻⁶⁴.
pub(crate) fn is_mirrored(entries: &[Entry]) -> bool {
    let (forwards, backwards) = triangle_sizes(entries);
    let signed_hash = |&(i, j, weight): &Entry| {
        let hash = BuildHasherDefault::<DefaultHasher>::default()
            .hash_one([u64::from(i.min(j)) << 32 | u64::from(i.max(j)), weight.to_bits()]);
        Wrapping(if i < j { hash } else { hash.wrapping_neg() })
    };
    let total =
        || entries.par_iter().filter(|entry| entry.0 != entry.1).map(signed_hash).sum::<Wrapping<u64>>().0;
    forwards > 0 && forwards == backwards && with_threads(entries.len() >> 15, total) == Some(0)
}

pub(crate) fn merge(n: usize, entries: &[Entry], unweighted: bool) -> Merged {
    let mut ends = vec![0; n + 1];
    entries.iter().for_each(|&(i, j, _)| ends[i.min(j) as usize + 1] += 1);
    (0..n).for_each(|i| ends[i + 1] += ends[i]);
    let mut sorted = vec![(0, false, 0.0); entries.len()];
    for &(i, j, weight) in entries {
        let next = &mut ends[i.min(j) as usize];
        sorted[*next] = (i.max(j), i > j, weight);
        *next += 1;
    }

    let (mut merged, mut start) = (Merged::default(), 0);
    for (i, &end) in ends[..n].iter().enumerate() {
        let row = &mut sorted[start..end];
        row.sort_by_key(|&(j, backwards, _)| (j, backwards));
        for pair in row.chunk_by(|a, b| a.0 == b.0) {
            let total = |listed: &[(u32, bool, f64)]| {
                if unweighted { 1.0 } else { listed.iter().map(|entry| entry.2).sum() }
            };
            let (forwards, backwards) = pair.split_at(pair.partition_point(|entry| !entry.1));
            let two_way = !forwards.is_empty() && !backwards.is_empty();
            merged.repeats += pair.len() - 1 - usize::from(two_way);
            merged.two_way += usize::from(two_way);
            merged.unequal += usize::from(two_way && total(forwards) != total(backwards));
            merged.edges.push((
                i as u32,
                pair[0].0,
                if two_way { (total(forwards) + total(backwards)) / 2.0 } else { total(pair) },
            ));
        }
        start = end;
    }
    merged
}
