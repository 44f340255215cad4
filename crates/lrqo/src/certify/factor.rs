//! Bounds for a factor of any rank and size, from r × r matrices alone.
//!
//! For any positive weights w, ‖V†z‖² ≤ λ·Σw, where λ is the largest eigenvalue of V†·diag(1/w)·V. The best weights
//! give the SDP's bound. They are the lengths of the rows of VX, once X = V†·(VX with unit rows).

use faer::{Mat, MatRef};

use super::budget::Budget;
use super::quadratic::{in_real_numbers, real_or_complex, scaled_factor};
use super::truncation::{affordable_rank, truncation_work};
use super::{Claim, Costs, DualBound};
use crate::engine::Incumbent;
use crate::engine::cost::NANOSECOND;
use crate::math::eigen::Rounded;
use crate::math::{
    NoConvergence, Scalar, complex_gaussian, eigen_descending, eigenvalues_ascending, row_lengths, stream,
};
use crate::model::{BoundBy, Diagnostic, Factor, Form, Objective, Result};
use crate::stop::Stop;

const MOST_ROUNDS: usize = 300;
/// The columns of X. More add nothing.
const MOST_COLUMNS: usize = 24;
/// How far past its new place X is moved, which speeds up the slow modes of a flat spectrum.
const MOMENTUM: f64 = 0.8;
/// A step of X, which has norm 1, that is too short to matter.
const SETTLED: f64 = 3e-4;

/// The work of one round, and of the closing eigenvalue.
pub(super) fn round_and_closing_work(n: usize, columns: usize, is_real: bool) -> (f64, f64) {
    let (n, r, parts) = (n as f64, columns as f64, if is_real { 1.0 } else { 2.0 });
    let product = |width: f64| (0.06 * parts * parts * r + 1.0 * parts) * n * width;
    let round = 2.0 * product(r.min(MOST_COLUMNS as f64)) + 2000.0;
    (round * NANOSECOND, (product(r) + 1.0 * parts * r.powi(3)) * NANOSECOND)
}

/// The rounds that `work` buys. The closing eigenvalue is found even if it costs more.
fn rounds_within(n: usize, columns: usize, is_real: bool, work: f64) -> usize {
    let (round, closing) = round_and_closing_work(n, columns, is_real);
    (((work - closing) / round) as usize).min(MOST_ROUNDS)
}

/// The work of the dual bound, or why it would not run.
fn dual_work(objective: &Objective, budget: &Budget) -> Result<f64> {
    let Form::LowRank(factor) = &objective.form else {
        return Err(Diagnostic::invalid("it is for a factor that is maximised"));
    };
    let is_real = in_real_numbers(objective);
    let columns = factor.columns() * if is_real && !factor.is_real() { 2 } else { 1 };
    let (n, kept) = (factor.rows(), columns.min(factor.rows()));
    let (round, closing) = round_and_closing_work(n, kept, is_real);
    let squaring = if columns > n { 0.5 * (n * n) as f64 * columns as f64 * NANOSECOND } else { 0.0 };
    Ok(squaring + closing + round * rounds_within(n, kept, is_real, budget.total() / 2.0) as f64)
}

/// The dual bound of the whole factor, and then of what its top columns leave.
pub(super) struct FactorDual;

impl DualBound for FactorDual {
    fn costs(&self, objective: &Objective, budget: &Budget) -> Costs {
        if let Form::NegatedLowRank(_) = objective.form {
            return Vec::new();
        }
        let dual = dual_work(objective, budget);
        let truncated =
            dual.iter().map(|work| (BoundBy::ShiftedTruncation, Ok(work + truncation_work(objective.n()))));
        truncated.chain([(BoundBy::FactorDual, dual.clone())]).collect()
    }

    fn find(&self, incumbent: &Incumbent<'_>, to_beat: f64, budget: &mut Budget) -> Result<Vec<Claim>> {
        let objective = incumbent.objective;
        // The rounds end with the time, but the rest cannot be cut short.
        let has_time = budget.stop.has_time_for(dual_work(objective, budget)? - budget.total() / 2.0);
        match &objective.form {
            Form::LowRank(factor) if has_time => real_or_complex!(in_real_numbers(objective), |T| {
                bound_factor::<T>(factor, incumbent, to_beat, budget)
            }),
            _ => Ok(Vec::new()),
        }
    }
}

/// V over a `unit`, with no more columns than rows.
pub(super) struct Narrowed<T> {
    pub columns: Mat<T>,
    pub unit: f64,
    /// A product with a matrix that is unitary up to rounding moves its ‖V†z‖² by no more than this.
    pub rounding: f64,
}

pub(super) fn narrowed<T: Scalar>(factor: &Factor) -> Narrowed<T> {
    let (mut columns, unit) = scaled_factor::<T>(factor);
    let norm_sum: f64 = row_lengths(columns.as_ref()).iter().sum();
    let operations = 16.0 * ((columns.nrows().min(columns.ncols()) + 1) * columns.ncols()) as f64;
    if columns.ncols() > columns.nrows() {
        // With V† = QR, the square R† has the same ‖V†z‖.
        columns = columns.adjoint().to_owned().qr().thin_R().adjoint().to_owned();
    }
    Narrowed { columns, unit, rounding: operations * f64::EPSILON * norm_sum * norm_sum }
}

fn bound_factor<T: Scalar>(
    factor: &Factor,
    incumbent: &Incumbent<'_>,
    to_beat: f64,
    budget: &mut Budget,
) -> Result<Vec<Claim>> {
    let Narrowed { columns: whole, unit, rounding } = narrowed::<T>(factor);
    let work = budget.total().min(budget.stop.seconds_left().unwrap_or(f64::INFINITY)) / 2.0;
    let plain = unit * unit * (weighted_bound(whole.as_ref(), work, &budget.stop)? + rounding);
    let mut claims = vec![Claim::proven(plain, BoundBy::FactorDual)];

    let (n, roots, search_work) =
        (whole.nrows(), &incumbent.objective.roots, truncation_work(whole.nrows()).min(work / 4.0));
    let rank = affordable_rank(n, roots.k(), search_work).min(whole.ncols());
    let is_open = !incumbent.is_enough_with(plain) && !budget.stop.is_due();
    if rank > 0 && is_open && rounds_within(n, whole.ncols(), T::IS_REAL, work) > 0 {
        let (top, rest, next_value) = split(whole.as_ref(), rank)?;
        // The rest reaches most of n·λ, so the top must have something left to save.
        let gap = to_beat.min(plain) - incumbent.score();
        if unit * unit * 0.5 * n as f64 * next_value < gap || rank == whole.ncols() {
            let (of_the_top, labels) = budget.maximise(&top, roots, search_work)?;
            let maximum = of_the_top + weighted_bound(rest.as_ref(), work / 2.0, &budget.stop)?;
            let claim = Claim::proven(unit * unit * (maximum + 2.0 * rounding), BoundBy::ShiftedTruncation);
            claims.push(Claim { maximiser: Some(labels), ..claim });
        }
    }
    Ok(claims)
}

/// The dual bound, with as many rounds as `work` buys.
pub(super) fn weighted_bound<T: Scalar>(factor: MatRef<'_, T>, work: f64, stop: &Stop) -> Result<f64> {
    let (n, columns) = (factor.nrows(), factor.ncols());
    let rounds = rounds_within(n, columns, T::IS_REAL, work);
    let weights = weights(factor, rounds, &stop.after_share(0.5));
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt().recip()).collect();
    let weighted = Mat::from_fn(n, columns, |i, j| factor[(i, j)] * roots[i]);
    Ok(largest_square(weighted.as_ref())?
        * weights.iter().sum::<f64>()
        * (1.0 + (n + 8) as f64 * f64::EPSILON))
}

/// A proven bound on the square of the largest singular value. It is infinite if the proof fails.
pub(super) fn largest_square<T: Scalar>(factor: MatRef<'_, T>) -> Result<f64> {
    let matrix = factor.adjoint() * factor;
    let largest = *eigenvalues_ascending(matrix.as_ref()).last().ok_or(NoConvergence)?;
    let error = 2.0 * (factor.nrows() + 8) as f64 * f64::EPSILON * factor.squared_norm_l2();
    let rounded = Rounded { matrix, error };
    let proven = [1e-12, 1e-6]
        .into_iter()
        .find_map(|margin| rounded.clone().prove(largest * (1.0 + margin), &Stop::default()));
    Ok(proven.unwrap_or(f64::INFINITY))
}

/// VX after some rounds.
pub(super) fn relaxed_rows<T: Scalar>(factor: MatRef<'_, T>, rounds: usize, stop: &Stop) -> Mat<T> {
    let (columns, mut random) = (factor.ncols(), stream(0, "weights", 0));
    let mut mixing = match columns <= MOST_COLUMNS {
        true => Mat::<T>::identity(columns, columns),
        false => Mat::from_fn(columns, MOST_COLUMNS, |_, _| T::from_complex(complex_gaussian(&mut random))),
    };
    let mut previous: Option<Mat<T>> = None;
    for round in (0..rounds).take_while(|_| !stop.is_due()) {
        let next = factor.adjoint() * unit_rows(factor * &mixing);
        let next = &next * faer::Scale(T::from(next.norm_l2().max(1e-100).recip()));
        let step = previous.map_or_else(|| Mat::zeros(columns, next.ncols()), |previous| &next - previous);
        mixing = &next + &step * faer::Scale(T::from(MOMENTUM));
        previous = Some(next);
        if round > 0 && step.norm_l2() < SETTLED {
            break;
        }
    }
    factor * mixing
}

pub(super) fn unit_rows<T: Scalar>(mut rows: Mat<T>) -> Mat<T> {
    let scales: Vec<f64> =
        row_lengths(rows.as_ref()).iter().map(|length| length.max(1e-100).recip()).collect();
    for column in rows.col_iter_mut() {
        column.iter_mut().zip(&scales).for_each(|(entry, &scale)| *entry = *entry * scale);
    }
    rows
}

fn weights<T: Scalar>(factor: MatRef<'_, T>, rounds: usize, stop: &Stop) -> Vec<f64> {
    let own_lengths = row_lengths(factor);
    let lengths = match rounds {
        0 => own_lengths.clone(),
        _ => row_lengths(relaxed_rows(factor, rounds - 1, stop).as_ref()),
    };
    // A row that X all but misses would otherwise make the eigenvalue huge.
    let typical = lengths.iter().sum::<f64>() / own_lengths.iter().sum::<f64>().max(1e-100);
    let weight = |(length, own): (&f64, f64)| length.max(0.01 * typical * own).max(1e-100);
    lengths.iter().zip(own_lengths).map(weight).collect()
}

/// W and R with VV† = WW† + RR†, where W has `rank` columns and R no singular value above √λᵣ₊₁, and that λ.
pub(super) fn split<T: Scalar>(factor: MatRef<'_, T>, rank: usize) -> Result<(Factor, Mat<T>, f64)> {
    let (values, axes) = eigen_descending((factor.adjoint() * factor).as_ref())?;
    let (turned, next) = (factor * axes, values.get(rank).map_or(0.0, |value| value.max(0.0)));
    let share = |j: usize| if values[j] > next && j < rank { next / values[j] } else { 1.0 };
    let top =
        Factor::from_fn(factor.nrows(), rank, |i, j| turned[(i, j)].complex() * (1.0 - share(j)).sqrt());
    Ok((top, Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| turned[(i, j)] * share(j).sqrt()), next))
}
