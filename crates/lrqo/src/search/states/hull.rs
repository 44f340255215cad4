//! The convex hull of an element's states. Only its corners can be the best in any direction.

use num_complex::Complex64;

use crate::math::Label;

#[derive(Clone, Copy)]
pub(crate) struct Corner {
    pub label: Label,
    /// It grows with the angle of the edge to the next corner, from 0 straight down to 4 after a whole turn.
    pub heading: f64,
}

/// Adds the corners anticlockwise from the leftmost, by Andrew's monotone chain. `order` is room to work in.
///
/// The headings themselves decide what is a corner, so they ascend whatever the rounding.
pub(crate) fn add_corners(points: &[Complex64], order: &mut Vec<Label>, corners: &mut Vec<Corner>) {
    let at = |label: Label| points[usize::from(label)];
    order.clear();
    order.extend(0..points.len() as Label);
    // Adding 0 makes the two zeros equal.
    let by_part = |a: f64, b: f64| (a + 0.0).total_cmp(&(b + 0.0));
    order.sort_by(|&a, &b| by_part(at(a).re, at(b).re).then(by_part(at(a).im, at(b).im)));
    order.dedup_by_key(|label| at(*label));
    if let [label] = order[..] {
        return corners.push(Corner { label, heading: 0.0 });
    }
    for (forwards, level) in [(1.0, 1.0), (-1.0, 3.0)] {
        let first = corners.len();
        for &label in &*order {
            while let [earlier @ .., last] = &mut corners[first..] {
                let edge = (at(label) - at(last.label)) * forwards;
                last.heading = level + edge.im / edge.l1_norm();
                if earlier.last().is_none_or(|before| before.heading < last.heading) {
                    break;
                }
                corners.pop();
            }
            corners.push(Corner { label, heading: 0.0 });
        }
        // The other chain begins there.
        corners.pop();
        order.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_repeated_and_collinear_points_are_no_corners() {
        let labels_of = |points: &[(f64, f64)]| {
            let (points, mut corners): (Vec<_>, _) =
                (points.iter().map(|&(re, im)| Complex64::new(re, im)).collect(), Vec::new());
            add_corners(&points, &mut Vec::new(), &mut corners);
            assert!(corners.is_sorted_by_key(|corner| corner.heading));
            corners.iter().map(|corner| corner.label).collect::<Vec<_>>()
        };
        let square =
            [(1.0, 1.0), (2.0, 2.0), (0.0, 0.0), (2.0, 0.0), (1.0, 0.0), (0.0, 2.0), (-0.0, 1.0), (2.0, 2.0)];
        assert_eq!(labels_of(&square), [2, 3, 1, 5]);
        assert_eq!(labels_of(&[(0.0, 1.0), (0.0, 3.0), (0.0, -1.0)]), [2, 1]);
        assert_eq!(labels_of(&[(5.0, 5.0); 3]), [0]);
    }
}
