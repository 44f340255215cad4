//! Mixes two labellings, once their names for the labels are matched.

use rand::RngExt;

use crate::math::{Label, Random, turn};
use crate::scoring::Landscape;

/// `donor`, with its labels changed to agree with `base` as far as the score allows: a cut's can be renamed at
/// will, and any other's only turned.
pub(crate) fn aligned(donor: &[Label], base: &[Label], landscape: &impl Landscape) -> Vec<Label> {
    let (k, is_cut) = (landscape.k(), landscape.cut_weights().is_some());
    let pairs = || donor.iter().zip(base).map(|(&from, &to)| (usize::from(from), usize::from(to)));
    let mut names: Vec<usize> = (0..k).collect();
    if is_cut && k * k <= 16 * donor.len() {
        let mut counts = vec![0; k * k];
        pairs().for_each(|(from, to)| counts[from * k + to] += 1);
        let mut matches: Vec<usize> = (0..k * k).collect();
        matches.sort_by_key(|&pair| std::cmp::Reverse(counts[pair]));
        let (mut is_named, mut is_taken) = (vec![false; k], vec![false; k]);
        for (from, to) in matches.into_iter().map(|pair| (pair / k, pair % k)) {
            if !is_named[from] && !is_taken[to] {
                (names[from], is_named[from], is_taken[to]) = (to, true, true);
            }
        }
    } else {
        let mut counts = vec![0; k];
        pairs().for_each(|(from, to)| counts[turn(from, to, k)] += 1);
        names.rotate_left((0..k).max_by_key(|&turn| counts[turn]).unwrap_or(0));
    }
    donor.iter().map(|&label| names[usize::from(label)] as Label).collect()
}

/// Each label comes from either parent by the toss of a coin.
pub(crate) fn mixed(base: &[Label], mut donor: Vec<Label>, random: &mut Random) -> Vec<Label> {
    for (donor, base) in donor.chunks_mut(64).zip(base.chunks(64)) {
        let coins: u64 = random.random();
        for (place, (label, &other)) in donor.iter_mut().zip(base).enumerate() {
            *label = if coins >> place & 1 == 0 { other } else { *label };
        }
    }
    donor
}
