//! The best labellings of a channel so far, and the least bound. It alone says what is proven of them.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::math::Label;
use crate::model::{BoundBy, Channel, Goal};

/// The better sorts first.
#[derive(Clone, PartialEq)]
pub(crate) struct Entry {
    pub value: f64,
    pub labels: Vec<Label>,
}

impl Eq for Entry {}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        other.value.total_cmp(&self.value).then_with(|| self.labels.cmp(&other.labels))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Its values are those of [`Channel::value`].
pub(crate) struct Standing<'a> {
    pub channel: &'a Channel<'a>,
    goal: Goal,
    keep: usize,
    /// The best stands apart, since most lists have no other.
    first: Option<Entry>,
    others: BTreeSet<Entry>,
    /// One bound holds for all labellings, and the other for those that are better than the last entry but not listed.
    bound: f64,
    bound_of_the_rest: f64,
    pub bound_by: BoundBy,
    /// The nodes, regions and moves that have been looked at.
    pub candidates: u64,
}

impl<'a> Standing<'a> {
    pub fn new(channel: &'a Channel<'a>, goal: Goal, keep: usize) -> Self {
        let bound = if channel.sign < 0.0 { 0.0 } else { channel.rounded_up(channel.size.powi(2)) };
        Self {
            channel,
            goal,
            keep,
            first: None,
            others: BTreeSet::new(),
            bound,
            bound_of_the_rest: f64::INFINITY,
            bound_by: BoundBy::Terms,
            candidates: 0,
        }
    }

    /// Scores the labels, and lists them if they are among the best.
    pub fn offer(&mut self, labels: &[Label]) {
        self.entry_for(labels).into_iter().for_each(|entry| _ = self.list(entry));
    }

    /// `None` unless they are among the best. In a list, the first of several equal states stands for them all.
    pub fn entry_for(&self, labels: &[Label]) -> Option<Entry> {
        let value = Some(self.channel.value(labels)).filter(|&value| value > self.least_to_be_listed())?;
        let mut labels = labels.to_vec();
        for (i, label) in labels.iter_mut().enumerate().filter(|_| self.keep > 1) {
            let own = self.channel.states.of(i);
            *label = own.iter().take_while(|&&state| state != own[usize::from(*label)]).count() as Label;
        }
        Some(Entry { value, labels })
    }

    /// Returns whether it is new.
    pub fn list(&mut self, mut entry: Entry) -> bool {
        let first = match &mut self.first {
            Some(first) if self.keep > 1 => first,
            _ => return self.first.replace(entry) != self.first,
        };
        if entry < *first {
            std::mem::swap(first, &mut entry);
        }
        let is_new = entry != *first && self.others.insert(entry);
        if self.others.len() == self.keep {
            self.others.pop_last();
        }
        is_new
    }

    /// From the best down.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.first.iter().chain(&self.others)
    }

    pub fn best(&self) -> Option<&[Label]> {
        self.first.as_ref().map(|entry| &entry.labels[..])
    }

    pub fn value(&self) -> f64 {
        self.first.as_ref().map_or(f64::NEG_INFINITY, |entry| entry.value)
    }

    pub fn least_to_be_listed(&self) -> f64 {
        match self.others.len() + 1 == self.keep {
            true => self.others.last().map_or(self.value(), |entry| entry.value),
            false => f64::NEG_INFINITY,
        }
    }

    /// A search may leave out all that is no better than this, and still prove the list. A lone answer need
    /// only meet the user's gap.
    pub fn to_beat(&self) -> f64 {
        self.allowing_for(self.least_to_be_listed())
    }

    /// The same for a search that is after the best labelling alone.
    pub fn to_beat_the_best(&self) -> f64 {
        self.allowing_for(self.value())
    }

    fn allowing_for(&self, value: f64) -> f64 {
        let precision = &self.channel.precision;
        if !value.is_finite() {
            return value;
        }
        let widest = self.goal.widest_bound(precision.with_constants(value)).filter(|_| self.keep == 1);
        let within_the_gap = widest.map_or(value, |widest| precision.without_constants(widest).min(f64::MAX));
        within_the_gap.max(value + precision.tolerance(value) / 2.0)
    }

    pub fn tighten(&mut self, bound: f64, by: BoundBy) {
        if bound < self.bound {
            (self.bound, self.bound_by) = (bound, by);
        }
    }

    /// Takes a proof that every labelling above `value` has been offered.
    pub fn have_seen_all_above(&mut self, value: f64) {
        self.bound_of_the_rest = self.bound_of_the_rest.min(value);
        self.tighten(value.max(self.value()), BoundBy::Branch);
    }

    pub fn bound(&self) -> f64 {
        self.channel.precision.lowered(self.value(), self.bound)
    }

    pub fn is_proven(&self) -> bool {
        self.first.is_some() && self.channel.precision.proves(self.value(), self.bound)
    }

    pub fn is_list_proven(&self) -> bool {
        match self.least_to_be_listed() {
            f64::NEG_INFINITY => self.bound_of_the_rest == f64::NEG_INFINITY,
            last => self.channel.precision.proves(last, self.bound_of_the_rest.min(self.bound).max(last)),
        }
    }

    pub fn is_goal_met(&self) -> bool {
        let precision = &self.channel.precision;
        self.goal.is_set() && self.first.is_some() && {
            let [score, bound] = [self.value(), self.bound()].map(|each| precision.with_constants(each));
            self.goal.is_met(score, bound, precision.last_bits(self.value()))
        }
    }

    /// Whether the run may end.
    pub fn is_enough(&self) -> bool {
        self.is_list_proven() || self.is_goal_met()
    }
}
