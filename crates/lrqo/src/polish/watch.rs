//! Turns what happens in each part into the progress and the log of the whole.

use std::sync::Mutex;

use super::attempt::Observer;
use crate::eliminate::Part;
use crate::engine::Context;

pub(super) struct Watch<'a> {
    context: &'a Context<'a>,
    stage: &'static str,
    /// The best value of the whole, and of each part.
    values: Mutex<(f64, Vec<f64>)>,
}

impl<'a> Watch<'a> {
    pub fn new(context: &'a Context<'a>, stage: &'static str, whole: f64, parts: Vec<f64>) -> Self {
        Self { context, stage, values: Mutex::new((whole, parts)) }
    }

    /// Small parts run side by side and end soon, so only a large one is worth showing.
    pub fn of_part(&'a self, number: usize, part: &Part, is_shown: bool) -> PartWatch<'a> {
        PartWatch { watch: self, number, scale: part.objective.scale, is_shown }
    }
}

pub(super) struct PartWatch<'a> {
    watch: &'a Watch<'a>,
    number: usize,
    scale: f64,
    is_shown: bool,
}

impl Observer for PartWatch<'_> {
    fn progress(&self, fraction: f64) {
        if self.is_shown {
            self.watch.context.report(self.watch.stage, fraction);
        }
    }

    fn reached(&self, value: f64) {
        let Ok(mut values) = self.watch.values.lock() else { return };
        let (whole, parts) = &mut *values;
        if value > parts[self.number] {
            *whole += self.scale * (value - std::mem::replace(&mut parts[self.number], value));
            if self.is_shown {
                self.watch.context.log_improvement(*whole);
            }
        }
    }
}
