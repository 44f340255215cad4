//! The best score of one cell over time.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use lrqo::Control;

use crate::terminal;

/// Pairs of seconds and a score.
#[derive(Default)]
pub struct Improvements(Arc<Mutex<Vec<(f64, f64)>>>);

impl Improvements {
    /// A control that notes each new score, and still draws the bar. `spent` seconds have passed already.
    pub fn watch(&self, control: &Control, spent: f64) -> Control {
        let (points, start) = (self.0.clone(), Instant::now());
        control.clone().on_any_stage(move |progress| {
            terminal::show(progress);
            if let (Some(score), Ok(mut points)) = (progress.score, points.lock())
                // Reports come from many threads, so an older score may arrive late.
                && points.iter().rev().all(|point| point.1 != score)
            {
                points.push((spent + start.elapsed().as_secs_f64(), score));
            }
        })
    }

    pub fn take(self) -> Vec<(f64, f64)> {
        self.0.lock().map(|mut points| std::mem::take(&mut *points)).unwrap_or_default()
    }
}
