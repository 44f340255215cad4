//! Turns the progress of the components into that of the whole, while a step is running.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Components, State};
use crate::engine::Pace;
use crate::math::Label;
use crate::polish::Observer;
use crate::solve::step::Stage;

/// Every component at its best so far.
pub(super) struct Board<'a> {
    components: &'a Components<'a>,
    stage: Stage,
    whole: Mutex<Whole>,
}

struct Whole {
    value: f64,
    /// Each component's labels, if the run saves them.
    labels: Option<Vec<Vec<Label>>>,
    is_shown: bool,
    /// Putting the labels together goes over the whole problem, so it is not done for every gain.
    pace: Pace,
}

impl<'a> Board<'a> {
    pub fn new(components: &'a Components<'a>, states: &[State], stage: Stage) -> Self {
        let context = components.context;
        let labels =
            context.control.saves_labels().then(|| states.iter().map(|state| state.labels.clone()).collect());
        let pace = Pace::new(Duration::ZERO, Duration::ZERO);
        Self {
            components,
            stage,
            whole: Whole { value: context.incumbent.value(), labels, is_shown: true, pace }.into(),
        }
    }

    /// For a component that has this value now. Small ones run side by side and end soon, so only a large one reports.
    pub fn watch(&self, number: usize, value: f64, is_large: bool) -> impl Observer {
        Watch { board: self, number, best: value.into(), is_large }
    }

    fn whole(&self) -> MutexGuard<'_, Whole> {
        self.whole.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show_labels(&self, whole: &mut Whole) {
        let Some(own) = whole.labels.as_ref().filter(|_| !whole.is_shown && whole.pace.is_due()) else {
            return;
        };
        let context = self.components.context;
        whole.pace.take(|| {
            let labels = self.components.joined(own.iter().cloned());
            context.incumbent.show(context.objective.value(&labels), &labels);
        });
        whole.is_shown = true;
    }
}

struct Watch<'a> {
    board: &'a Board<'a>,
    number: usize,
    best: Mutex<f64>,
    is_large: bool,
}

impl Observer for Watch<'_> {
    fn progress(&self, fraction: f64) {
        let context = self.board.components.context;
        if context.control.saves_labels() {
            self.board.show_labels(&mut self.board.whole());
        }
        if self.is_large {
            context.report(self.board.stage.name(), fraction);
        }
    }

    fn reached(&self, value: f64, labels: &[Label]) {
        let Some(mut best) = self.best.lock().ok().filter(|best| value > **best) else { return };
        let (Components { context, reduction, .. }, mut whole) = (self.board.components, self.board.whole());
        whole.value += reduction.components[self.number].objective.scale
            * (value - std::mem::replace(&mut *best, value));
        if let Some(all) = &mut whole.labels {
            all[self.number].copy_from_slice(labels);
            whole.is_shown = false;
        }
        if self.is_large {
            context.incumbent.announce(whole.value);
        }
        self.board.show_labels(&mut whole);
    }
}
