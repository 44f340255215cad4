//! One node as the kernels compute it, in plain f64. A proof rests on every node that a device drops, and not on its
//! points, so the host checks one node of each submission against this.

use bytemuck::cast_slice;

use crate::math::Label;
use crate::search::branch::tree::{Line, Tree};

/// Rounding is allowed for by a proof, and this share more before a device is taken to be wrong.
const BENEFIT_OF_THE_DOUBT: f64 = 1e-3;

fn number(lines: &[Line], at: usize) -> f64 {
    cast_slice::<_, f32>(lines).get(at).map_or(0.0, |&number| number.into())
}

/// The cost and the lookahead of the node that has these labels at the places from `free` on.
pub(super) fn bound_of(tree: &Tree, labels: &[Label], free: usize) -> f64 {
    let planes = tree.centres.len();
    let centre_at = |at: usize| tree.centres.iter().map(|plane| number(plane, at)).collect();
    let mut centres: Vec<Vec<f64>> = (0..tree.places.len()).map(centre_at).collect();
    let error_of = |point: &[f32], centre: &[f64]| -> Vec<f64> {
        point.iter().zip(centre).map(|(&point, centre)| f64::from(point) - centre).collect()
    };
    let squared = |error: &[f64]| error.iter().map(|part| part * part).sum::<f64>();

    let mut cost = 0.0;
    for (at, place) in tree.places.iter().enumerate().skip(free).rev() {
        let error = error_of(&tree.points[usize::from(labels[at]) * planes..][..planes], &centres[at]);
        cost += f64::from(place.pivot) * squared(&error);
        for (earlier, centre) in centres[..at].iter_mut().enumerate() {
            let [re, im] = [0, 1].map(|part| number(&place.moves[part], earlier));
            centre.iter_mut().zip(&error).for_each(|(coordinate, error)| *coordinate += re * error);
            if let ([x, y], [error_x, error_y]) = (&mut centre[..], &error[..]) {
                (*x, *y) = (*x - im * error_y, *y + im * error_x);
            }
        }
    }
    let charge = |at: usize| {
        let distances = tree.points.chunks(planes).map(|point| squared(&error_of(point, &centres[at])));
        number(&tree.places[free].weights, at) * distances.fold(f64::MAX, f64::min)
    };
    cost + (0..free).map(charge).sum::<f64>()
}

/// Whether a device may have come to this `bound` for that node.
pub(super) fn confirms(tree: &Tree, labels: &[Label], free: usize, bound: f32) -> bool {
    let (own, bound) = (bound_of(tree, labels, free), f64::from(bound));
    let widened = |bound: f64| f64::from(tree.limit_on_a_gpu(bound)) * (1.0 + BENEFIT_OF_THE_DOUBT);
    bound <= widened(widened(own)) && own <= widened(widened(bound))
}
