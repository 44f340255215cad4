//! Takes the better parts of two labellings of a graph.
//!
//! Where they differ, each connected piece can be swapped by itself. On a lattice or a planar graph there
//! are many pieces, and the result beats both.

use crate::Label;
use crate::sparse::{Rows, Sparse};

pub(super) fn cross(weights: &Sparse<i64>, k: usize, labels: &mut [Label], donor: &[Label]) {
    // The donor's names for its labels are arbitrary. For K ≤ 3 these are all the renamings.
    let signs: &[usize] = if k == 2 { &[1] } else { &[1, k - 1] };
    for (&sign, turn) in signs.iter().flat_map(|sign| (0..k.min(4)).map(move |turn| (sign, turn))) {
        let renamed: Vec<Label> =
            donor.iter().map(|&label| ((usize::from(label) * sign + turn) % k) as Label).collect();
        take_better_pieces(weights, labels, &renamed);
    }
}

fn take_better_pieces(weights: &Sparse<i64>, labels: &mut [Label], donor: &[Label]) {
    let (mut seen, mut piece) = (vec![false; labels.len()], Vec::new());
    for first in 0..labels.len() {
        if seen[first] || labels[first] == donor[first] {
            continue;
        }
        seen[first] = true;
        piece.clear();
        piece.push(first);
        let (mut twice_gain, mut next) = (0, 0);
        while let Some(&i) = piece.get(next) {
            next += 1;
            for (j, weight) in weights.row_entries(i) {
                let inside = labels[j] != donor[j];
                let change = i64::from(donor[i] != donor[j]) - i64::from(labels[i] != labels[j]);
                twice_gain += weight * change * if inside { 1 } else { 2 };
                if inside && !std::mem::replace(&mut seen[j], true) {
                    piece.push(j);
                }
            }
        }
        if twice_gain > 0 {
            piece.iter().for_each(|&i| labels[i] = donor[i]);
        }
    }
}
