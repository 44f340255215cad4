//! The top of a spectrum by Lanczos's method, keeping the whole basis. Unlike subspace iteration, it soon finds
//! an eigenvalue at the edge of a dense cluster, which is where a bound's eigenvalue lies.

use faer::{Col, Mat};

use super::hermitian::Hermitian;
use crate::math::dense::{NoConvergence, Scalar, eigen_descending};
use crate::math::random::{complex_gaussian, stream};
use crate::stop::Stop;

/// Up to this n the basis is completed, so that no copy of a repeated eigenvalue is missed.
const COMPLETED: usize = 32;

/// Values to try as an eigenvalue's bound, from the boldest to the safest.
pub(crate) type Guesses = [f64; 5];
/// From this place on, they allow for the whole residual.
const FIRST_SAFE_GUESS: usize = 2;

/// The guesses to try in turn, if a proof takes about `seconds`. A bold one that fails must leave time for a safe one,
/// on a slow machine too.
pub(crate) fn worth_trying(guesses: Guesses, seconds: f64, stop: &Stop) -> impl Iterator<Item = f64> {
    let has_time =
        move |&(nth, _): &(usize, f64)| nth >= FIRST_SAFE_GUESS || stop.has_time_for(3.0 * seconds);
    guesses.into_iter().enumerate().filter(has_time).map(|(_, guess)| guess)
}

pub(crate) struct Ritz<T> {
    /// The Ritz values, largest first. Each lies below its eigenvalue.
    pub values: Vec<f64>,
    pub vectors: Mat<T>,
    /// Bounds to try for the eigenvalue that the last value stands for.
    pub guesses: Guesses,
    pub steps: usize,
}

impl<T> Ritz<T> {
    /// Guesses at the largest eigenvalue.
    pub fn top_guesses(&self) -> Guesses {
        self.guesses.map(|guess| guess + self.values[0] - self.values[self.values.len() - 1])
    }
}

pub(crate) struct RitzRequest {
    /// The number of pairs that are wanted, which is at most n.
    pub count: usize,
    pub most_steps: usize,
    /// The error allowed in the last value, relative to the width of the spectrum.
    pub tolerance: f64,
    /// The search ends once the last value passes this, since it can only rise further.
    pub useless_above: f64,
}

pub(crate) fn top_ritz_pairs<T: Scalar>(
    matrix: &Hermitian<T>,
    request: &RitzRequest,
    stop: &Stop,
) -> Result<Ritz<T>, NoConvergence> {
    let (n, count) = (matrix.n(), request.count);
    let most_steps = request.most_steps.max(count).max(COMPLETED).min(n);
    let mut random = stream(0, "ritz", 0);
    let mut fresh = || Col::from_fn(n, |_| T::from_complex(complex_gaussian(&mut random)));
    let mut basis: Mat<T> = Mat::zeros(n, most_steps);
    let (mut diagonal, mut beside) = (Vec::new(), Vec::<f64>::new());
    let (mut next, mut next_check) = (fresh(), if n <= COMPLETED { n } else { (count + 3).min(most_steps) });
    let mut earlier_last = f64::NEG_INFINITY;
    loop {
        let step = diagonal.len();
        let length = next.norm_l2();
        basis.col_mut(step).copy_from(next * faer::Scale(T::from(length.recip())));
        let image = matrix.times(basis.col(step));
        diagonal.push((basis.col(step).adjoint() * &image).complex().re);
        // Twice over, for stability.
        let known = basis.subcols(0, step + 1);
        let orthogonal =
            |vector: Col<T>| (0..2).fold(vector, |vector, _| &vector - known * (known.adjoint() * &vector));
        let image_length = image.norm_l2();
        next = orthogonal(image);
        if next.norm_l2() > 1e-12 * image_length {
            beside.push(next.norm_l2());
        } else {
            // The basis spans an invariant subspace, so the rest is reached from a new start.
            next = orthogonal(fresh());
            beside.push(0.0);
        }

        let steps = step + 1;
        let is_late = steps >= count && stop.is_due();
        if steps < next_check && !is_late {
            continue;
        }
        let entry = |i: usize, j: usize| [diagonal[i], beside[i.min(j)], 0.0][i.abs_diff(j).min(2)];
        let (values, rotation) = eigen_descending(Mat::from_fn(steps, steps, entry).as_ref())?;
        let (last, width) = (values[count - 1], values[count - 1] - values[steps - 1]);
        let residual = (0..count).map(|j| beside[step] * rotation[(step, j)].abs()).fold(0.0, f64::max);
        // A Ritz value's error is about its residual squared, over the gap to the next.
        let gap = values.get(count).map_or(0.0, |below| last - below);
        let likely_error = if residual < gap / 4.0 { 4.0 * residual * residual / gap } else { residual };
        let has_converged = likely_error <= request.tolerance * width && steps >= COMPLETED / 2;
        if steps == most_steps || is_late || has_converged || last > request.useless_above {
            let rotation = Mat::from_fn(steps, count, |i, j| T::from(rotation[(i, j)]));
            // At the edge of a cluster the residual stays large, though the value has all but stopped rising.
            let bold = likely_error.min(5.0 * (last - earlier_last).abs()) + 1e-13 * width;
            let safe = 2.0 * residual + 1e-6 * width;
            let margins = [bold, safe.min(4.0 * bold), safe, safe + 0.003 * width, 2.0 * safe + 0.05 * width];
            let guesses = margins.map(|margin| last + margin);
            return Ok(Ritz { values: values[..count].to_vec(), vectors: known * rotation, guesses, steps });
        }
        earlier_last = last;
        next_check = (steps + (steps / 4).max(4)).min(most_steps);
    }
}
