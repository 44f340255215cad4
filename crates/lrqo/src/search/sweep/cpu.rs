//! Sorts the places where a label changes, and scores each change from the last.

use num_complex::Complex64;
use rayon::slice::ParallelSliceMut;

use crate::math::Label;
use crate::model::{Factor, Objective};
use crate::scoring::{Landscape, with_landscapes};

/// The place where one coordinate's label changes.
struct Crossing {
    /// How far the entry's angle is ahead of its root.
    lead: f64,
    reciprocal: f64,
    coordinate: u32,
}

/// The best labels, the value that the other cells were compared with, and how many candidates there were.
pub(super) fn sweep_cells(objective: &Objective, factor: &Factor) -> (Vec<Label>, f64, u64) {
    let (roots, k) = (&objective.roots, objective.k() as Label);
    let column = if factor.columns() == 2 { &factor.packed() } else { factor };
    let mut labels = column.round(&[Complex64::ONE], roots);

    // Those furthest ahead of their root cross first. Among equals, as in a real column, the order
    // by 1/v makes the candidates its threshold cuts.
    let nonzero = column.entries().iter().enumerate().filter(|(_, entry)| **entry != Complex64::ZERO);
    let crossing = |(i, entry): (usize, &Complex64)| Crossing {
        lead: (entry * roots[labels[i]].conj()).arg() + 0.0,
        reciprocal: entry.re.recip(),
        coordinate: i as u32,
    };
    let mut crossings: Vec<Crossing> = nonzero.map(crossing).collect();
    crossings.par_sort_unstable_by(|a, b| {
        let by_angle = b.lead.total_cmp(&a.lead).then(b.reciprocal.total_cmp(&a.reciprocal));
        by_angle.then(a.coordinate.cmp(&b.coordinate))
    });

    let (best_value, best_step) = with_landscapes!(objective, |new_landscape| {
        let mut landscape = new_landscape();
        landscape.reset(&labels);
        let mut best = (landscape.value(), 0);
        for (step, &Crossing { coordinate: i, .. }) in crossings.iter().enumerate() {
            landscape.apply(i as usize, (labels[i as usize] + 1) % k);
            if landscape.value() > best.0 {
                best = (landscape.value(), step + 1);
            }
        }
        (best.0 * landscape.unit(), best.1)
    });
    for &Crossing { coordinate: i, .. } in &crossings[..best_step] {
        labels[i as usize] = (labels[i as usize] + 1) % k;
    }
    (labels, best_value, crossings.len() as u64 + 1)
}
