//! Whether an objective is near low rank, and its parts for the proof that uses that.

use faer::{Col, Mat, MatRef};

use super::budget::{cholesky_cost, lanczos_step_cost};
use super::factor::{largest_square, narrowed, split};
use super::quadratic::{Quadratic, check_over_roots, real_or_complex};
use crate::engine::cost::NANOSECOND;
use crate::math::eigen::{MAX_CERTIFIED, Ritz, RitzRequest, Rounded, top_ritz_pairs};
use crate::math::{Rows, Scalar, eigen_descending, row_lengths};
use crate::model::{Factor, Form, Objective, Result, memory};
use crate::search::bound::near::{NearForm, Rest, regions_work};
use crate::search::bound::region::MAX_DIMENSION;
use crate::stop::Stop;

/// The proof is of no use if the rest can sway more than this share of the labels.
const MOST_SWAYED: f64 = 0.25;
/// Nor is it unless the top eigenvalue leads the rest by so many times their spread.
const LEAST_LEAD: f64 = 3.0;
/// So few swayed labels cost next to nothing, and another complex column pays only if it halves their square.
const FEW_SWAYED: f64 = 4.0;
/// A row with under this share of the mean square is too faint for its label to matter.
const FAINTEST_ROW: f64 = 1e-8;
/// With fewer rows for each column, a rank is not low.
const ROWS_A_COLUMN: usize = 8;
/// Below this share of a matrix's Frobenius norm, its top eigenvalue cannot stand out far enough.
pub(crate) const LEAST_TOP_SHARE: f64 = 0.15;
/// A step is clear if the eigenvalue above it is so many times as high as the next. It is looked for so far down.
const CLEAR_STEP: f64 = 2.0;
const LOWEST_STEP: usize = 40;
/// The rounds that fit a matrix's diagonal to its top columns, and the steps of Lanczos's method in each and after them.
const FITTING_ROUNDS: usize = 3;
const FEW_STEPS: usize = 32;
const MANY_STEPS: usize = 100;

/// How a proof near low rank would go.
#[derive(Clone, Copy)]
pub(crate) struct Nearness {
    /// The columns to search. At K = 2 they are real, so a complex one counts twice.
    pub columns: usize,
    /// An estimate of its core-seconds, if the rest leaves little for `branch`.
    pub work: f64,
}

/// The most columns that the search can take.
pub(crate) fn most_columns(objective: &Objective) -> usize {
    (MAX_DIMENSION / parts(objective)).min(objective.n())
}

fn parts(objective: &Objective) -> usize {
    if objective.k() == 2 { 1 } else { 2 }
}

/// The core-seconds of [`near_form`]. `None` if it does not apply, or would take over so many `bytes`.
pub(crate) fn near_form_work(objective: &Objective, bytes: f64) -> Option<f64> {
    let (n, is_real) = (objective.n(), objective.k() == 2);
    let fits = |needed: f64| needed <= bytes && memory::check(needed, format_args!("a dense rest")).is_ok();
    let applies = check_over_roots(objective).is_ok() && !objective.may_underflow();
    match &objective.form {
        Form::NegatedLowRank(_) => None,
        Form::LowRank(factor) => Some((2 * factor.columns().min(n) * objective.terms()) as f64 * NANOSECOND),
        _ if n > MAX_CERTIFIED || !fits((32 * parts(objective) * n * n) as f64) => None,
        _ => {
            let steps = (FITTING_ROUNDS * FEW_STEPS + MANY_STEPS).min(FITTING_ROUNDS * n);
            Some(cholesky_cost(n, is_real) + steps as f64 * lanczos_step_cost(objective, is_real))
        }
    }
    .filter(|_| applies)
}

/// The columns that suit the spectrum, within `most_work`. `None` if it has no clear step. `hint` has a first column that
/// is close to a matrix's top eigenvector, if one stands out.
pub(crate) fn nearness(
    objective: &Objective,
    hint: &Factor,
    most_work: f64,
    stop: &Stop,
) -> Option<Nearness> {
    let (n, k, set_up) = (objective.n(), objective.k(), near_form_work(objective, f64::INFINITY)?);
    let work = |columns: usize| set_up + regions_work(n, parts(objective) * columns, k);
    let most = (1..most_columns(objective))
        .take_while(|&columns| ROWS_A_COLUMN * columns <= n && work(columns) <= most_work)
        .last()?;
    let swayed =
        real_or_complex!(k == 2, |T| top_of::<T>(objective, hint, request(most + 1, FEW_STEPS), stop)?
            .swayed_labels());
    let difficulty = |&(columns, swayed): &(usize, f64)| {
        swayed.max(FEW_SWAYED).powi(2) * ((parts(objective) * columns) as f64 / 2.0).exp2()
    };
    let useful = (1..).zip(swayed).filter(|&(_, swayed)| swayed <= MOST_SWAYED * n as f64);
    let (columns, swayed) = useful.min_by(|a, b| difficulty(a).total_cmp(&difficulty(b)))?;
    tracing::debug!("beside {columns} columns, the rest can sway about {swayed:.1} labels");
    Some(Nearness { columns, work: work(columns) })
}

/// The number of eigenvalues above the clearest step of the spectrum, if it has one near its top.
pub(crate) fn clearest_step(objective: &Objective, hint: &Factor, stop: &Stop) -> Option<usize> {
    let count = (objective.n() / 4).min(LOWEST_STEP) + 1;
    near_form_work(objective, f64::INFINITY)?;
    real_or_complex!(objective.is_real(), |T| {
        let top = top_of::<T>(objective, hint, request(count, MANY_STEPS), stop)?;
        let drop = |above: usize| top.values[above - 1] - top.values[above];
        let ratio = |above: usize| 1.0 + drop(above) / top.stiffness(above);
        let clearness = |&above: &usize| drop(above) * ratio(above).min(2.0 * CLEAR_STEP);
        let steps = (1..top.values.len()).filter(|&above| ratio(above) >= CLEAR_STEP);
        steps.max_by(|a, b| clearness(a).total_cmp(&clearness(b)))
    })
}

/// The top eigenpairs of a form, and its trace.
struct Top<T> {
    values: Vec<f64>,
    vectors: Mat<T>,
    trace: f64,
}

fn top_of<T: Scalar>(
    objective: &Objective,
    hint: &Factor,
    request: RitzRequest,
    stop: &Stop,
) -> Option<Top<T>> {
    let count = request.count;
    if let Form::LowRank(factor) = &objective.form {
        let whole = narrowed::<T>(factor).columns;
        let (mut values, axes) = eigen_descending((whole.adjoint() * &whole).as_ref()).ok()?;
        let (trace, turned) = (values.iter().sum(), &whole * axes.subcols(0, count.min(values.len())));
        let unit = |i: usize, j: usize| turned[(i, j)] * values[j].max(f64::MIN_POSITIVE).sqrt().recip();
        let vectors = Mat::from_fn(turned.nrows(), turned.ncols(), unit);
        values.resize(count.min(values.len() + 1), 0.0);
        return Some(Top { values, vectors, trace });
    }
    let matrix = Quadratic::<T>::of(objective).matrix;
    let column = Col::from_fn(hint.rows(), |i| T::from_complex(hint.row(i)[0]));
    let frobenius = faer::ColRef::from_slice(matrix.sparse.off_diagonal.data()).norm_l2();
    let product = (column.adjoint() * matrix.times(column.as_ref())).complex().re;
    if product <= LEAST_TOP_SHARE * frobenius * column.squared_norm_l2() {
        return None;
    }
    let Ritz { values, vectors, .. } = top_ritz_pairs(&matrix, &request, stop).ok()?;
    Some(Top { values, vectors, trace: 0.0 })
}

fn request(count: usize, most_steps: usize) -> RitzRequest {
    RitzRequest { count, most_steps, tolerance: 1e-4, useless_above: f64::INFINITY }
}

impl<T: Scalar> Top<T> {
    /// How far the highest eigenvalue of the rest is above their mean, which is never quite 0.
    fn stiffness(&self, columns: usize) -> f64 {
        let mean = (self.trace - self.values[..columns].iter().sum::<f64>())
            / (self.vectors.nrows() - columns) as f64;
        (self.values[columns] - mean).max(1e-12 * self.values[0].abs()).max(f64::MIN_POSITIVE)
    }

    /// For each number of columns from 1 on: about how many labels the rest pulls harder than those columns hold them.
    fn swayed_labels(&self) -> Vec<f64> {
        let swayed = |columns: usize| {
            let (top, next) = (&self.values[..columns], self.values[columns]);
            let stiffness = self.stiffness(columns);
            let squares = weighted_squares(self.vectors.as_ref(), top.iter().map(|value| value - next));
            let response = squares.iter().map(|square| square.sqrt()).sum::<f64>() / (columns as f64).sqrt();
            let share = |square: &f64| (stiffness / (square.sqrt() * response)).min(1.0);
            let faintest = FAINTEST_ROW * squares.iter().sum::<f64>() / squares.len() as f64;
            match top[0] - next >= LEAST_LEAD * stiffness {
                true => squares.iter().filter(|&&square| square > faintest).map(share).sum(),
                false => f64::INFINITY,
            }
        };
        (1..self.values.len()).map(swayed).collect()
    }
}

/// The diagonal of Σ weightⱼ·vⱼvⱼ†.
fn weighted_squares<T: Scalar>(vectors: MatRef<'_, T>, weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut squares = vec![0.0; vectors.nrows()];
    for (vector, weight) in vectors.col_iter().zip(weights) {
        squares
            .iter_mut()
            .zip(vector.iter())
            .for_each(|(sum, entry)| *sum += weight * entry.real_product(*entry));
    }
    squares
}

/// The objective as so many columns and a rest. `None` if that is not proven to be semidefinite before `stop`.
pub(crate) fn near_form<T: Scalar>(
    objective: &Objective,
    columns: usize,
    stop: &Stop,
) -> Result<Option<NearForm<T>>> {
    match &objective.form {
        Form::LowRank(_) if stop.cuts_short(objective.size()) => Ok(None),
        Form::LowRank(factor) => of_a_factor(factor, columns),
        _ => of_a_matrix(objective, columns, stop),
    }
}

fn of_a_factor<T: Scalar>(factor: &Factor, columns: usize) -> Result<Option<NearForm<T>>> {
    let whole = narrowed::<T>(factor);
    let (top, rest, _) = split(whole.columns.as_ref(), columns.min(whole.columns.ncols()))?;
    let top = Mat::from_fn(top.rows(), top.columns(), |i, j| T::from_complex(top.row(i)[j]));
    // A row's shift goes by its length, so a weak one adds little to a gap, and a zero row nothing.
    let lengths = row_lengths(rest.as_ref());
    let scales: Vec<f64> =
        lengths.iter().map(|&length| if length > 0.0 { length.sqrt().recip() } else { 0.0 }).collect();
    let largest =
        largest_square(Mat::from_fn(rest.nrows(), rest.ncols(), |i, j| rest[(i, j)] * scales[i]).as_ref())?;
    let shifts: Vec<f64> =
        lengths.iter().map(|length| length * largest * (1.0 + 16.0 * f64::EPSILON)).collect();
    let (slope, total) = (whole.unit * whole.unit, shifts.iter().sum::<f64>());
    let constant = slope * (total * (1.0 + (shifts.len() + 8) as f64 * f64::EPSILON) + 2.0 * whole.rounding);
    Ok(largest.is_finite().then_some(NearForm { top, rest: Rest::OfAFactor(shifts, rest), constant, slope }))
}

fn of_a_matrix<T: Scalar>(objective: &Objective, columns: usize, stop: &Stop) -> Result<Option<NearForm<T>>> {
    // No labelling changes the diagonal, and a model or a graph has lost the one that made its rank low.
    let (n, mut form) = (objective.n(), Quadratic::<T>::of(objective));
    for _ in 0..FITTING_ROUNDS {
        let ritz = top_ritz_pairs(&form.matrix, &request(columns, FEW_STEPS), stop)?;
        form.set_diagonal(weighted_squares(ritz.vectors.as_ref(), ritz.values.into_iter()));
    }
    let ritz = top_ritz_pairs(&form.matrix, &request((columns + 1).min(n), MANY_STEPS), stop)?;
    let size = |j: usize| (ritz.values[j] - ritz.guesses[0]).max(0.0).sqrt();
    let is_zero =
        |i: usize| form.matrix.sparse.off_diagonal.row_entries(i).all(|term| term.1 == T::default());
    let is_idle: Vec<bool> = (0..n).map(is_zero).collect();
    let top = Mat::from_fn(n, columns, |i, j| ritz.vectors[(i, j)] * if is_idle[i] { 0.0 } else { size(j) });
    // An idle row is in no column, so its own eigenvalue must not stand above the rest's.
    let (mut diagonal, low) = (form.matrix.sparse.diagonal.clone(), ritz.guesses[0] - ritz.values[0].abs());
    (0..n).filter(|&i| is_idle[i]).for_each(|i| diagonal[i] = diagonal[i].min(low));
    form.set_diagonal(diagonal);
    (form.matrix.left, form.matrix.right) = (-&top, top.clone());
    let Rounded { matrix, error } = form.matrix.to_dense();
    let prove = |guess: f64| Rounded { matrix: matrix.clone(), error }.prove(guess, stop);
    let Some(shift) = ritz.guesses.into_iter().take_while(|_| !stop.is_due()).find_map(prove) else {
        return Ok(None);
    };
    // The proof has read only the lower triangle.
    let entry = |i: usize, j: usize| match i.cmp(&j) {
        std::cmp::Ordering::Equal => T::from(shift - matrix[(i, i)].complex().re),
        std::cmp::Ordering::Greater => matrix[(i, j)] * -1.0,
        std::cmp::Ordering::Less => T::from_complex(-matrix[(j, i)].complex().conj()),
    };
    let (mut rest, mut constant) = (Mat::from_fn(n, n, entry), form.bound_at(shift + error));
    // An idle row has only its diagonal, which every labelling loses, and which would only widen each gap.
    for i in (0..n).filter(|&i| is_idle[i]) {
        let loss = (form.slope * std::mem::take(&mut rest[(i, i)]).complex().re).next_down();
        constant = (constant - loss).next_up();
    }
    Ok(Some(NearForm { top, rest: Rest::Dense(rest), constant, slope: form.slope }))
}
