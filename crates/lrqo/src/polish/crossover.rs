//! Takes the better parts of two labellings of a graph.
//!
//! Where they differ, each connected piece can be swapped by itself. On a lattice or a planar graph there
//! are many pieces, and the result beats both. Where weak edges join everything, strong ones alone make pieces.

use crate::math::{Label, Rows, Sparse};

/// An edge is strong if it has this share of its vertex's heaviest weight.
const STRENGTHS: [f64; 3] = [0.0, 0.1, 0.4];

/// Beyond this, a crossing takes seconds that annealing would use better.
const MOST_ENTRIES: usize = 1 << 20;

pub(super) fn has_even_weights(weights: &Sparse<i64>) -> bool {
    weights.data().windows(2).all(|pair| pair[0].abs() == pair[1].abs())
}

pub(super) fn cross(weights: &Sparse<i64>, k: usize, labels: &mut [Label], donor: &[Label]) {
    if weights.nnz() > MOST_ENTRIES {
        return;
    }
    let is_even = has_even_weights(weights);
    // The donor's names for its labels are arbitrary. For K ≤ 3 these are all the renamings.
    let signs: &[usize] = if k == 2 { &[1] } else { &[1, k - 1] };
    for (&sign, turn) in signs.iter().flat_map(|sign| (0..k.min(4)).map(move |turn| (sign, turn))) {
        let renamed: Vec<Label> =
            donor.iter().map(|&label| ((usize::from(label) * sign + turn) % k) as Label).collect();
        for &strength in &STRENGTHS[..if is_even { 1 } else { STRENGTHS.len() }] {
            take_better_pieces(weights, labels, &renamed, strength);
        }
    }
}

fn take_better_pieces(weights: &Sparse<i64>, labels: &mut [Label], donor: &[Label], strength: f64) {
    let (mut pieces, mut piece) = (vec![usize::MAX; labels.len()], Vec::new());
    for first in 0..labels.len() {
        if pieces[first] != usize::MAX || labels[first] == donor[first] {
            continue;
        }
        pieces[first] = first;
        piece.clear();
        piece.push(first);
        let mut next = 0;
        while let Some(&i) = piece.get(next) {
            next += 1;
            let heaviest = weights.row_entries(i).map(|(_, weight)| weight.abs()).max().unwrap_or(0);
            for (j, weight) in weights.row_entries(i) {
                if labels[j] != donor[j]
                    && pieces[j] == usize::MAX
                    && weight.abs() as f64 >= strength * heaviest as f64
                {
                    pieces[j] = first;
                    piece.push(j);
                }
            }
        }
        let twice_gain_at = |i: usize| {
            let change =
                |j: usize, after: Label| i64::from(donor[i] != after) - i64::from(labels[i] != labels[j]);
            // An edge inside the piece is met at both of its ends.
            let twice =
                |j: usize| if pieces[j] == first { change(j, donor[j]) } else { 2 * change(j, labels[j]) };
            weights.row_entries(i).map(|(j, weight)| weight * twice(j)).sum::<i64>()
        };
        if piece.iter().map(|&i| twice_gain_at(i)).sum::<i64>() > 0 {
            piece.iter().for_each(|&i| labels[i] = donor[i]);
        }
    }
}
