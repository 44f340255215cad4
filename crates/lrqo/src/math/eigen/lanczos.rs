//! A quick estimate of both ends of the spectrum.

use faer::Mat;

use super::operator::Operator;
use crate::math::dense::{NoConvergence, Scalar, eigen_descending};
use crate::math::random::{Random, complex_gaussian};
use crate::stop::Stop;

const STEPS: usize = 20;
/// On a large matrix under a time limit, fewer steps leave time for the eigenvectors themselves.
const FEWEST_STEPS: usize = 4;
const SHARE_OF_THE_TIME: f64 = 0.2;

/// The extreme Ritz values, each moved outwards by its residual. `None` if `stop` cuts it short.
pub(super) fn spectrum_ends<T: Scalar>(
    operator: &Operator<T>,
    random: &mut Random,
    stop: &Stop,
) -> Result<Option<(f64, f64)>, NoConvergence> {
    let inner =
        |a: &[[T; 1]], b: &[[T; 1]]| a.iter().zip(b).map(|(a, b)| a[0].real_product(b[0])).sum::<f64>();
    let mut current: Vec<[T; 1]> =
        (0..operator.n()).map(|_| [T::from_complex(complex_gaussian(random))]).collect();
    let mut previous = vec![[T::default()]; operator.n()];
    let mut length = inner(&current, &current).sqrt();
    let (mut diagonal, mut beside) = (Vec::new(), Vec::new());
    let soon = stop.after_share(SHARE_OF_THE_TIME);
    while diagonal.len() < STEPS && length > 1e-10 {
        if stop.cuts_short(operator.entries()) {
            return Ok(None);
        } else if diagonal.len() >= FEWEST_STEPS && soon.cuts_short(operator.entries()) {
            break;
        }
        current.iter_mut().for_each(|entry| entry[0] = entry[0] * length.recip());
        operator.apply(&current, &mut previous, 1.0, 0.0, -length);
        let overlap = inner(&current, &previous);
        previous.iter_mut().zip(&current).for_each(|(next, own)| next[0] += own[0] * -overlap);
        std::mem::swap(&mut current, &mut previous);
        length = inner(&current, &current).sqrt();
        diagonal.push(overlap);
        beside.push(length);
    }
    let last = diagonal.len() - 1;
    let entry = |i: usize, j: usize| [diagonal[i], beside[i.min(j)], 0.0][i.abs_diff(j).min(2)];
    let (values, vectors) = eigen_descending(Mat::from_fn(last + 1, last + 1, entry).as_ref())?;
    let residual = |j: usize| length * vectors[(last, j)].abs();
    Ok(Some((values[last] - residual(last), values[0] + residual(0))))
}
