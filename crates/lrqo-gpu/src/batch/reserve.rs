//! A batch's answers, held in little memory in case a file cannot be written and they must be printed after all.

use std::io::{self, Write};

use lrqo::{Alternative, Label, Seconds, Solution};
use serde::Serialize;

use super::Answer;
use crate::output;

/// A batch has few kinds of answer, so only the latest are looked through.
const RECENT_KINDS: usize = 8;

#[derive(Default)]
pub struct Reserve {
    /// Answers without the fields that a row has.
    kinds: Vec<Answer>,
    rows: Vec<(usize, Row)>,
}

/// What differs from one answer to the next.
#[derive(Default)]
struct Row {
    index: Option<usize>,
    /// The score, the search's score, the bound, the gap and the first device's rate.
    figures: [f64; 5],
    candidates: u64,
    seconds: Seconds,
    labels: Vec<Label>,
    z: Vec<[f64; 2]>,
    alternatives: Vec<Alternative>,
}

impl Row {
    fn swap_with(&mut self, solution: &mut Solution) {
        use std::mem::swap;
        let Solution { score, search_score, upper_bound, lower_bound, gap, devices, .. } = solution;
        let rate = devices.first_mut().map(|share| &mut share.candidates_per_second);
        let figures =
            [Some(score), Some(search_score), upper_bound.as_mut().or(lower_bound.as_mut()), Some(gap), rate];
        self.figures
            .iter_mut()
            .zip(figures)
            .for_each(|(own, figure)| figure.into_iter().for_each(|figure| swap(own, figure)));
        swap(&mut self.index, &mut solution.index);
        swap(&mut self.candidates, &mut solution.candidates);
        swap(&mut self.seconds, &mut solution.seconds);
        swap(&mut self.labels, &mut solution.labels);
        swap(&mut self.z, &mut solution.z);
        swap(&mut self.alternatives, &mut solution.alternatives);
    }
}

/// Scripts may read such a line's bound under one name, whatever the direction.
#[derive(Serialize)]
struct Line {
    #[serde(flatten)]
    solution: Solution,
    bound: Option<f64>,
}

impl Reserve {
    pub fn push(&mut self, mut answer: Answer) {
        let mut row = Row::default();
        answer.iter_mut().for_each(|solution| row.swap_with(solution));
        let known = (0..self.kinds.len()).rev().take(RECENT_KINDS).find(|&kind| self.kinds[kind] == answer);
        self.rows.push((known.unwrap_or(self.kinds.len()), row));
        self.kinds.extend(known.is_none().then_some(answer));
    }

    /// Writes every result in full.
    pub fn write(self, out: &mut dyn Write) -> io::Result<()> {
        self.rows.into_iter().try_for_each(|(kind, mut row)| match self.kinds[kind].clone() {
            Ok(mut solution) => {
                row.swap_with(&mut solution);
                output::json(out, &Line { bound: solution.upper_bound.or(solution.lower_bound), solution })
            }
            Err(unsolved) => output::json(out, &unsolved),
        })
    }
}
