//! When work must end: at an interrupt, or at a deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A pass over fewer numbers than this takes a few milliseconds, so it is worth finishing however late it is.
const SHORT_PASS: usize = 1 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    interrupt: Arc<AtomicBool>,
    deadline: Option<Instant>,
    /// When even a proof that is under way must end, if that is later.
    overtime: Option<Instant>,
}

impl Stop {
    pub fn on(interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, deadline: None, overtime: None }
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    pub fn is_due(&self) -> bool {
        self.is_interrupted() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether to give up on work that is made of passes over so many `numbers`.
    pub fn cuts_short(&self, numbers: usize) -> bool {
        numbers > SHORT_PASS && self.is_due()
    }

    /// Whether work of about so many seconds would end before it.
    pub fn has_time_for(&self, seconds: f64) -> bool {
        !self.is_due() && self.seconds_left().is_none_or(|left| left >= seconds)
    }

    pub fn seconds_left(&self) -> Option<f64> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    /// A stop that comes once `share` of the time left has passed.
    pub fn after_share(&self, share: f64) -> Self {
        self.within(self.seconds_left().map(|left| left * share))
    }

    /// A stop that comes `seconds` from now, if this one has not by then.
    pub fn within(&self, seconds: Option<f64>) -> Self {
        let sooner = seconds
            .and_then(|seconds| Instant::now().checked_add(Duration::try_from_secs_f64(seconds).ok()?));
        Self { deadline: self.deadline.into_iter().chain(sooner).min(), ..self.clone() }
    }

    /// The stop for work that is counted and not timed.
    pub fn without_a_deadline(&self) -> Self {
        Self::on(self.interrupt.clone())
    }

    /// The same, except that a proof that is under way may go on until `seconds` after the deadline of `run`.
    pub fn with_overtime(self, run: &Self, seconds: f64) -> Self {
        let overtime =
            run.deadline.and_then(|end| end.checked_add(Duration::try_from_secs_f64(seconds).ok()?));
        Self { overtime, ..self }
    }

    /// The stop for a proof that is under way, all of whose work is lost if it is cut short.
    pub fn in_overtime(&self) -> Self {
        Self { deadline: self.deadline.and(self.deadline.max(self.overtime)), ..self.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_outlasts_its_step_but_not_the_overtime_or_an_interrupt() {
        let interrupt = Arc::new(AtomicBool::new(false));
        let never = Stop::on(interrupt.clone());
        let (over, long) = (never.within(Some(0.0)), never.within(Some(1000.0)));
        let step = over.clone().with_overtime(&long, 0.0).after_share(0.5);
        assert!(step.is_due() && !step.in_overtime().is_due());
        assert!(!over.clone().with_overtime(&over, 1000.0).in_overtime().is_due());
        assert!(over.clone().with_overtime(&over, 0.0).in_overtime().is_due() && over.in_overtime().is_due());
        assert!(!never.with_overtime(&over, 0.0).in_overtime().is_due());
        interrupt.store(true, Ordering::Relaxed);
        assert!(step.in_overtime().is_due());
    }
}
