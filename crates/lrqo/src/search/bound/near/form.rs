//! An objective as a few columns W and a semidefinite rest S.

use faer::{ColRef, Mat, MatRef};

use crate::engine::cost::NANOSECOND;
use crate::math::{Scalar, row_lengths, vectorized};

/// No score is above `constant + slope · (‖W†z‖² − z†Sz)`, and none is more than rounding below it. The part in brackets
/// is its *value*. A real type is for K = 2.
pub(crate) struct NearForm<T> {
    pub top: Mat<T>,
    pub rest: Rest<T>,
    pub constant: f64,
    pub slope: f64,
}

/// S, which is proven to be semidefinite.
pub(crate) enum Rest<T> {
    /// diag(d) − RR†, given as d and R.
    OfAFactor(Vec<f64>, Mat<T>),
    Dense(Mat<T>),
}

/// A vector y, which need not be one of roots, and its *pull* −Sy.
pub(super) struct Pulled<T> {
    pub point: Vec<T>,
    pub pull: Vec<T>,
}

impl<T: Scalar> Pulled<T> {
    pub fn zero(n: usize) -> Self {
        Self { point: vec![T::default(); n], pull: vec![T::default(); n] }
    }

    /// y†Sy.
    pub fn loss(&self) -> f64 {
        -self.point.iter().zip(&self.pull).map(|(point, &pull)| point.real_product(pull)).sum::<f64>()
    }
}

fn row_norm_sum<T: Scalar>(matrix: MatRef<'_, T>) -> f64 {
    row_lengths(matrix).iter().sum()
}

impl<T: Scalar> NearForm<T> {
    pub(super) fn n(&self) -> usize {
        self.top.nrows()
    }

    /// No ‖W†z‖ is longer.
    pub(super) fn longest(&self) -> f64 {
        row_norm_sum(self.top.as_ref())
    }

    /// The trace of S, which is about what any labelling loses to it.
    pub(super) fn usual_loss(&self) -> f64 {
        match &self.rest {
            Rest::OfAFactor(shifts, columns) => shifts.iter().sum::<f64>() - columns.squared_norm_l2(),
            Rest::Dense(matrix) => matrix.diagonal().column_vector().sum().complex().re,
        }
    }

    /// About how fast an element's pull falls as it moves.
    pub(super) fn stiffness(&self, place: usize) -> f64 {
        match &self.rest {
            Rest::OfAFactor(shifts, _) => shifts[place],
            Rest::Dense(matrix) => matrix[(place, place)].complex().re,
        }
    }

    /// Whether an element's label changes no value.
    pub(super) fn is_idle(&self, place: usize) -> bool {
        self.stiffness(place) == 0.0 && self.top.row(place).iter().all(|&entry| entry == T::default())
    }

    /// How far rounding may move a value or a bound. Each is a few sums, of up to a few times n terms.
    pub(super) fn error(&self) -> f64 {
        let (of_the_rest, width) = match &self.rest {
            Rest::OfAFactor(shifts, columns) => {
                (shifts.iter().sum::<f64>() + row_norm_sum(columns.as_ref()).powi(2), columns.ncols())
            }
            Rest::Dense(matrix) => (matrix.norm_l1(), 0),
        };
        16.0 * (self.n() + width + 64) as f64 * f64::EPSILON * (self.longest().powi(2) + of_the_rest)
    }

    /// The core-seconds of scoring one labelling afresh.
    pub(super) fn work_to_score(&self) -> f64 {
        let (Rest::OfAFactor(_, rest) | Rest::Dense(rest)) = &self.rest;
        (self.n() * (self.top.ncols() + rest.ncols())) as f64 * NANOSECOND
    }

    /// Moves a vector to `point`, and returns the core-seconds that its new pull took.
    pub(super) fn shift(&self, pulled: &mut Pulled<T>, point: Vec<T>) -> f64 {
        let products = match &self.rest {
            Rest::OfAFactor(shifts, columns) => {
                let image = columns * (columns.adjoint() * ColRef::from_slice(&point));
                let pulls =
                    image.iter().zip(&point).zip(shifts).map(|((&image, &own), &shift)| image - own * shift);
                pulled.pull = pulls.collect();
                2 * columns.ncols()
            }
            Rest::Dense(matrix) => {
                let steps = point.iter().zip(&pulled.point).map(|(&new, &old)| new - old).enumerate();
                let steps: Vec<_> = steps.filter(|(_, step)| *step != T::default()).collect();
                vectorized(
                    #[inline(always)]
                    || {
                        for &(j, step) in &steps {
                            for (pull, &entry) in pulled.pull.iter_mut().zip(matrix.col_as_slice(j)) {
                                *pull -= entry * step;
                            }
                        }
                    },
                );
                steps.len()
            }
        };
        pulled.point = point;
        (products * self.n()) as f64 * if T::IS_REAL { 0.2 } else { 0.6 } * NANOSECOND
    }

    /// WW† − S on these rows and columns.
    pub(super) fn among(&self, places: &[usize]) -> Mat<T> {
        let products = |matrix: &Mat<T>| {
            let rows = Mat::from_fn(places.len(), matrix.ncols(), |i, j| matrix[(places[i], j)]);
            &rows * rows.adjoint()
        };
        let negated_rest = match &self.rest {
            Rest::OfAFactor(shifts, columns) => {
                let mut negated = products(columns);
                (0..places.len()).for_each(|i| negated[(i, i)] += T::from(-shifts[places[i]]));
                negated
            }
            Rest::Dense(matrix) => {
                Mat::from_fn(places.len(), places.len(), |i, j| matrix[(places[i], places[j])] * -1.0)
            }
        };
        products(&self.top) + negated_rest
    }
}
