//! The best distinct labellings so far.

use std::collections::HashSet;

use crate::math::Label;
use crate::model::Objective;

pub(super) struct Ranking<'a> {
    /// It says which labellings are only renamings of each other.
    given: &'a Objective,
    has_mirror_images: bool,
    count: usize,
    /// Best first, and of equals the earliest.
    pub best: Vec<(f64, Vec<Label>)>,
    names: HashSet<Vec<Label>>,
}

impl<'a> Ranking<'a> {
    pub fn new(given: &'a Objective, count: usize) -> Self {
        let has_mirror_images = count > 1 && given.has_mirror_images();
        Self { given, has_mirror_images, count, best: Vec::new(), names: HashSet::new() }
    }

    pub fn extend(&mut self, found: impl IntoIterator<Item = (f64, Vec<Label>)>) {
        let (name, to_beat) =
            (|labels: &[Label]| self.given.canonical(labels, self.has_mirror_images), self.to_beat());
        let is_new =
            |(value, labels): &(f64, Vec<Label>)| *value > to_beat && self.names.insert(name(labels));
        self.best.extend(found.into_iter().filter(is_new));
        self.best.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, labels) in self.best.drain(self.count.min(self.best.len())..) {
            self.names.remove(&name(&labels));
        }
    }

    /// The value that a labelling must pass to join.
    pub fn to_beat(&self) -> f64 {
        self.best.get(self.count - 1).map_or(f64::NEG_INFINITY, |last| last.0)
    }
}
