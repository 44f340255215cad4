//! A proof that needs no allowance for rounding, for an optimum that is small beside the terms.
//!
//! Each edge pays a bonus, larger than all rounding, to a labelling that changes the edge's term. If the answer is
//! still the best, it leads every other by more than rounding could hide. A tie defeats this.

use super::exact::Exact;
use super::network::Network;
use super::plan::Limits;
use crate::math::{Components, Label, turn};
use crate::model::{Form, Objective};
use crate::stop::Stop;

/// Terms and bonuses each add up to at most this.
const ROOM: i64 = 1 << 58;

/// Whether `labels` are optimal for the problem that `whole` was made from, in exact arithmetic.
pub(crate) fn wins_by_a_margin(whole: &Objective, labels: &[Label], limits: Limits, stop: &Stop) -> bool {
    let Some(exact) = Exact::within(whole, limits, stop) else { return false };
    let objective = exact.objective();
    // Rounding may have dropped the only edge between two components, and then no bonus is paid for it.
    let may_lack_an_edge = matches!(&objective.form, Form::Cut(weights)
        if objective.rounding > 0.0 && Components::of(weights).iter().count() > 1);
    let network = Network::of(objective).filter(|_| !may_lack_an_edge && !objective.is_integral());
    let Some((network, scale)) = network else { return false };
    let finer = (ROOM / network.largest_sum.max(1)).max(1);
    let error = scale.error + objective.rounding / objective.scale;
    let bonus = (2.5 * error / scale.unit * finer as f64).ceil() + 1.0;
    if !(..ROOM as f64).contains(&(bonus * network.entries() as f64)) {
        return false;
    }
    let keeps_its_term = |i: usize, j: usize, other: usize| {
        let own = network.turn(labels[i], labels[j]);
        match &objective.form {
            Form::Hermitian(entries) => {
                let is_real = entries.get(i, j).is_some_and(|entry| entry.im == 0.0);
                other == own || (is_real && other == turn(own, 0, network.k))
            }
            _ => (other == 0) == (own == 0),
        }
    };
    let rewarded = network.with_terms(|i, j, other, term| {
        finer * term + if keeps_its_term(i, j, other) { 0 } else { bonus as i64 }
    });
    exact.optimum_of(&rewarded, stop) == Some(rewarded.value(labels))
}
