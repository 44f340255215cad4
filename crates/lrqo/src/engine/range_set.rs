//! A set of work units, kept as sorted disjoint ranges.

use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct RangeSet(Vec<Range<u128>>);

impl RangeSet {
    pub fn of(ranges: impl IntoIterator<Item = Range<u128>>) -> Self {
        let mut set = Self::default();
        ranges.into_iter().for_each(|range| set.insert(range));
        set
    }

    pub fn all(units: u128) -> Self {
        Self::of(std::iter::once(0..units))
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<u128>> {
        self.0.iter().cloned()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> u128 {
        self.ranges().map(|range| range.end - range.start).sum()
    }

    pub fn insert(&mut self, range: Range<u128>) {
        if range.is_empty() {
            return;
        }
        let first = self.0.partition_point(|other| other.end < range.start);
        let last = self.0.partition_point(|other| other.start <= range.end);
        let join = |joined: Range<u128>, other: &Range<u128>| {
            joined.start.min(other.start)..joined.end.max(other.end)
        };
        let joined = self.0[first..last].iter().fold(range, join);
        self.0.splice(first..last, [joined]);
    }

    pub fn remove(&mut self, range: Range<u128>) {
        let first = self.0.partition_point(|other| other.end <= range.start);
        let last = self.0.partition_point(|other| other.start < range.end);
        if first < last && !range.is_empty() {
            let remnants = [self.0[first].start..range.start, range.end..self.0[last - 1].end];
            self.0.splice(first..last, remnants.into_iter().filter(|remnant| !remnant.is_empty()));
        }
    }

    /// Removes and returns up to `most` of the lowest units.
    pub fn take(&mut self, most: u128) -> Option<Range<u128>> {
        let first = self.0.first()?;
        let taken = first.start..first.end.min(first.start + most);
        self.remove(taken.clone());
        Some(taken)
    }
}
