//! The plane above −z†Sz: for any y, that is at most y†Sy − 2·Re z†Sy.

use num_complex::Complex64;

use super::form::{NearForm, Pulled};
use crate::engine::cost::NANOSECOND;
use crate::math::{Label, Roots, Scalar};
use crate::search::bound::support::Offsets;

/// The steps towards the best y. Any y gives a true bound.
const STEPS: usize = 4;
/// What one step takes beside its product with S, in all and for each element.
const STEP_NANOSECONDS: (f64, f64) = (500.0, 8.0);
/// This keeps a step finite, in a form whose entries are about 1.
const LEAST_STIFFNESS: f64 = 1e-100;

/// It serves all the regions inside the one that it was made for.
pub(super) struct Tangent {
    pub pull: Offsets,
    pub loss: f64,
}

impl Tangent {
    pub fn at<T: Scalar>(touch: &Pulled<T>) -> Self {
        Self { pull: Offsets::new(touch.pull.iter().map(|pull| pull.complex())), loss: touch.loss() }
    }
}

/// The y whose tangent gives about the least bound, where the top columns add `drive` to each element's pull, and the
/// core-seconds that it took. It maximises 2·Re y†drive − y†Sy over the polygons of the roots, by projected gradient steps.
pub(super) fn best_touch<T: Scalar>(form: &NearForm<T>, drive: &[T], roots: &Roots) -> (Pulled<T>, f64) {
    let (mut touch, mut work, mut labels) = (Pulled::zero(form.n()), 0.0, vec![0; form.n()]);
    for _ in 0..STEPS {
        let moved = |(i, label): (usize, &mut Label)| {
            let point: T =
                touch.point[i] + (touch.pull[i] + drive[i]) * form.stiffness(i).max(LEAST_STIFFNESS).recip();
            T::from_complex(within_the_polygon(point.complex(), roots, label))
        };
        let next: Vec<T> = labels.iter_mut().enumerate().map(moved).collect();
        if next == touch.point {
            break;
        }
        work += form.shift(&mut touch, next)
            + (STEP_NANOSECONDS.0 + STEP_NANOSECONDS.1 * form.n() as f64) * NANOSECOND;
    }
    (touch, work)
}

/// The nearest point of the polygon whose corners are the roots. `label` is a guess at the nearest corner, and becomes it.
fn within_the_polygon(point: Complex64, roots: &Roots, label: &mut Label) -> Complex64 {
    let edge_from = |label: Label| {
        let is_ahead = (roots[label].conj() * point).im > 0.0;
        (roots[label], roots[roots.turn(if is_ahead { roots.k() as Label - 1 } else { 1 }, label)])
    };
    let (mut corner, mut neighbour) = edge_from(*label);
    if (neighbour - corner).real_product(point) > 0.0 {
        *label = roots.nearest(point);
        (corner, neighbour) = edge_from(*label);
    }
    let (edge, from_the_corner) = (neighbour - corner, point - corner);
    let along = edge.real_product(from_the_corner);
    match (corner + neighbour).real_product(from_the_corner) < 0.0 {
        true => point,
        false if along <= 0.0 => corner,
        false => corner + edge * (along / edge.norm_sqr()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{complex_gaussian, stream};

    #[test]
    fn no_mix_of_two_roots_is_nearer_than_the_projection() {
        let random = &mut stream(0, "polygon", 0);
        for k in [2, 3, 4, 7, 16] {
            let roots = Roots::new(k);
            for _ in 0..200 {
                let point = 1.5 * complex_gaussian(random);
                let nearest = within_the_polygon(point, &roots, &mut 0);
                // A projection onto a convex set has all of the set behind it.
                assert!(
                    roots.all().iter().all(|root| (root - nearest).real_product(point - nearest) < 1e-12)
                );
                assert!(nearest.norm() < 1.0 + 1e-12);
            }
        }
    }
}
