//! Bounds for a channel with any states.

use num_complex::Complex64;

use super::factor::{Narrowed, narrowed, round_and_closing_work, weighted_bound};
use crate::math::Label;
use crate::model::{Channel, Result};
use crate::stop::Stop;

/// So many times its allowance may go to the closing eigenvalue, without which there is no bound at all.
const MOST_OVERRUN: f64 = 10.0;

/// A bound on the maximum. The factor's dual bound holds even if each element may be anywhere in the disc of its states.
pub(crate) fn bound_within_discs(channel: &Channel<'_>, work: f64, stop: &Stop) -> Result<f64> {
    let (n, receivers) = (channel.n + 1, channel.receivers());
    let closing = round_and_closing_work(n.max(receivers), n.min(receivers), false).1;
    if closing > MOST_OVERRUN * work {
        return Ok(f64::INFINITY);
    }
    let Narrowed { columns, unit, rounding } = narrowed::<Complex64>(&channel.centred());
    Ok(channel.rounded_up(unit * unit * (weighted_bound(columns.as_ref(), work / 2.0, stop)? + rounding)))
}

/// A bound on the negated minimum. No response is shorter than its part along that of these labels, and each element
/// makes its own term of that part least by itself.
pub(crate) fn bound_by_the_response(channel: &Channel<'_>, labels: &[Label]) -> f64 {
    let Channel { factor, states, n, .. } = *channel;
    let response = states.response(factor, labels);
    let length = faer::ColRef::from_slice(&response).norm_l2();
    let least_term = |(i, row): (usize, &[Complex64])| {
        let along: Complex64 = row.iter().zip(&response).map(|(h, sum)| h * (sum / length)).sum();
        let own = if i < n { states.of(i) } else { &[Complex64::ONE] };
        own.iter().map(|state| (along.conj() * state).re).fold(f64::INFINITY, f64::min)
    };
    if length < f64::MIN_POSITIVE {
        return 0.0;
    }
    let least: f64 = factor.row_iter().enumerate().map(least_term).sum();
    -(least - channel.rounding).max(0.0).powi(2)
}
