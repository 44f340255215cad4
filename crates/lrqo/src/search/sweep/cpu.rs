//! Sorts the places where a label changes, and scores each change from the last.

use num_complex::Complex64;
use rayon::slice::ParallelSliceMut;

use crate::math::Label;
use crate::model::{Factor, Objective};
use crate::scoring::{Landscape, with_landscapes};

/// The best labels, the value that the other cells were compared with, and how many candidates there were.
pub(super) fn sweep_cells(objective: &Objective, factor: &Factor) -> (Vec<Label>, f64, u64) {
    let (roots, k) = (&objective.roots, objective.k() as Label);
    let column = if factor.columns() == 2 { &factor.packed() } else { factor };
    let mut labels = column.round(&[Complex64::ONE], roots);

    // Those furthest ahead of their root cross first. Among equals, as in a real column, the order
    // by 1/v makes the candidates its threshold cuts.
    let nonzero = column.entries().iter().enumerate().filter(|(_, entry)| **entry != Complex64::ZERO);
    let lead = |i: usize, entry: &Complex64| (entry * roots[labels[i]].conj()).arg() + 0.0;
    let mut crossings: Vec<(f64, f64, u32)> =
        nonzero.map(|(i, entry)| (lead(i, entry), entry.re.recip(), i as u32)).collect();
    crossings.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)).then(a.2.cmp(&b.2)));

    let (best_value, best_step) = with_landscapes!(objective, |new_landscape| {
        let mut landscape = new_landscape();
        landscape.reset(&labels);
        let mut best = (landscape.value(), 0);
        for (step, &(_, _, i)) in crossings.iter().enumerate() {
            landscape.apply(i as usize, (labels[i as usize] + 1) % k);
            if landscape.value() > best.0 {
                best = (landscape.value(), step + 1);
            }
        }
        (best.0 * landscape.unit(), best.1)
    });
    for &(_, _, i) in &crossings[..best_step] {
        labels[i as usize] = (labels[i as usize] + 1) % k;
    }
    (labels, best_value, crossings.len() as u64 + 1)
}
