//! Numbers the valid index sets, and streams any range of them as runs.
//!
//! A set has *doubles*, coordinates that give two rows of Ṽ and so vanish, and *singles*, which give
//! one. The highest single is the *anchor*: turning the direction by 2π/K only relabels, so it takes
//! boundary 0. Sets are ordered by their number of doubles, then the doubles, then the singles.

use std::ops::Range;

use lrqo_shaders::MAX_PREFIX;

#[derive(Clone, Debug)]
pub(crate) struct IndexSets {
    coordinates: usize,
    lines: usize,
    /// Rows in a set: 2r − 1 for a complex factor.
    pub size: usize,
    /// The first number of the sets with 0, 1, ... doubles, then the total.
    starts: Vec<u128>,
}

/// Consecutive sets that differ in their last row alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub prefix: [u32; MAX_PREFIX],
    pub first: u32,
    pub count: u32,
    pub doubles: usize,
    pub first_set: u128,
    /// Rows of Ṽ from one last row to the next.
    pub stride: usize,
}

impl Run {
    pub fn last_row(&self, offset: usize) -> usize {
        self.first as usize + offset * self.stride
    }
}

/// A run, and the whole runs after it that differ from it in the last row of their prefix alone. They are far cheaper to
/// list than runs in general.
pub(crate) struct Family {
    pub first: Run,
    /// That row's place in the prefix, and its values in the later runs.
    pub slot: usize,
    later_rows: Range<u32>,
    lines: u32,
}

impl Family {
    /// For each later run, the row and the number of its sets. Their last rows start at 0.
    #[inline(always)]
    pub fn later(&self) -> impl Iterator<Item = (u32, u32)> + use<> {
        let lines = self.lines;
        self.later_rows.clone().map(move |row| (row, row - row % lines))
    }

    /// One run is changed in place, since a copy of what has just been written stalls the processor.
    #[inline(always)]
    pub fn for_each_run(&self, mut visit: impl FnMut(&Run)) {
        let (mut run, mut later) = (self.first, self.later());
        loop {
            visit(&run);
            let Some((row, count)) = later.next() else { return };
            (run.first_set, run.prefix[self.slot]) = (run.first_set + u128::from(run.count), row);
            (run.first, run.count) = (0, count);
        }
    }
}

impl IndexSets {
    /// `None` if there are too many sets to number.
    pub fn new(coordinates: usize, lines: usize, size: usize) -> Option<Self> {
        let mut sets = Self { coordinates, lines, size, starts: vec![0] };
        let most_doubles = if lines == 1 { 0 } else { (size / 2).min(coordinates) };
        for doubles in 0..=most_doubles {
            let count = choose(coordinates, doubles).saturating_mul(sets.single_sets(doubles));
            sets.starts.push(sets.count().saturating_add(count));
        }
        (sets.count() < 1 << 100).then_some(sets)
    }

    pub fn count(&self) -> u128 {
        self.starts[self.starts.len() - 1]
    }

    /// For odd K, each row but the anchor's lands on its own half of the line half the time.
    pub fn feasible_share(&self, k: usize) -> f64 {
        if k.is_multiple_of(2) { 1.0 } else { 0.5f64.powi(self.size as i32 - 1) }
    }

    pub fn most_doubles(&self) -> usize {
        self.starts.len() - 2
    }

    /// The cells around a vertex with so many doubles.
    pub fn cells(&self, doubles: usize, k: usize) -> u64 {
        (k as u64).saturating_pow(doubles as u32).saturating_mul(1 << (self.size - 2 * doubles))
    }

    fn single_sets(&self, doubles: usize) -> u128 {
        let singles = self.size - 2 * doubles;
        choose(self.coordinates - doubles, singles).saturating_mul(power(self.lines, singles - 1))
    }

    /// Calls `visit` with families that cover `range` in order.
    pub fn for_each_family<E>(
        &self,
        range: Range<u128>,
        mut visit: impl FnMut(&Family) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut next, lines) = (range.start, self.lines);
        let sets_below = |row: usize| (row - row % lines) * (row + row % lines).saturating_sub(lines) / 2;
        while next < range.end {
            let mut cursor = Cursor::at(self, next);
            loop {
                let mut first = cursor.run(next);
                first.count = (range.end - next).min(first.count.into()) as u32;
                next += u128::from(first.count);
                let (slot, mut rows) = (self.size.saturating_sub(2), cursor.later_rows());
                match (sets_below(rows.end) - sets_below(rows.start)) as u128 {
                    sets if (1..=range.end - next).contains(&sets) => {
                        (next, cursor.singles[slot]) = (next + sets, rows.end - 1);
                    }
                    _ => rows = 0..0,
                }
                let later_rows = rows.start as u32..rows.end as u32;
                visit(&Family { first, slot, later_rows, lines: lines as u32 })?;
                if next == range.end || !cursor.advance(first.count as usize) {
                    break;
                }
            }
        }
        Ok(())
    }

    #[cfg(test)]
    pub fn runs(&self, range: Range<u128>) -> Vec<Run> {
        let mut runs = Vec::new();
        let add = |family: &Family| {
            family.for_each_run(|run| runs.push(*run));
            Ok::<(), ()>(())
        };
        self.for_each_family(range, add).unwrap();
        runs
    }
}

/// A place among the sets that share their doubles.
struct Cursor<'a> {
    sets: &'a IndexSets,
    /// Ascending.
    doubles: Vec<usize>,
    /// Anchor first. Each is `place · lines + line`, where places count the coordinates that are not doubles.
    singles: Vec<usize>,
    /// The rows of the doubles, and of all singles but the last.
    prefix: [u32; MAX_PREFIX],
    /// For each single, the first value that it cannot take.
    limits: Vec<usize>,
}

impl<'a> Cursor<'a> {
    fn at(sets: &'a IndexSets, number: u128) -> Self {
        let double_count = sets.starts.partition_point(|&start| start <= number) - 1;
        let (number, per_choice) = (number - sets.starts[double_count], sets.single_sets(double_count));
        let (mut choice, mut rest) = (number / per_choice, number % per_choice);

        let mut doubles = vec![0; double_count];
        for level in (1..=double_count).rev() {
            doubles[level - 1] = last_within(sets.coordinates, choice, |place| choose(place, level));
            choice -= choose(doubles[level - 1], level);
        }

        let single_count = sets.size - 2 * double_count;
        let mut singles = Vec::new();
        for level in (1..=single_count).rev() {
            let free_lines = if level == single_count { level - 1 } else { level };
            let below = |place: usize| choose(place, level).saturating_mul(power(sets.lines, free_lines));
            let place = last_within(sets.coordinates, rest, below);
            rest -= below(place);
            let per_line = choose(place, level - 1) * power(sets.lines, level - 1);
            singles.push(place * sets.lines + (rest / per_line) as usize);
            rest %= per_line;
        }
        // Any two lines make a coordinate vanish; two that are far from parallel do so accurately.
        let double_rows =
            doubles.iter().flat_map(|&double| [0, across(sets.lines)].map(|line| double * sets.lines + line));
        let mut prefix = [0; MAX_PREFIX];
        prefix.iter_mut().zip(double_rows).for_each(|(slot, row)| *slot = row as u32);
        let limits = vec![(sets.coordinates - doubles.len()) * sets.lines; singles.len()];
        let mut cursor = Self { sets, doubles, singles, prefix, limits };
        cursor.fill_prefix_from(0);
        cursor
    }

    #[inline(always)]
    fn fill_prefix_from(&mut self, level: usize) {
        for level in level..self.singles.len() - 1 {
            self.prefix[2 * self.doubles.len() + level] = self.row(self.singles[level]) as u32;
            self.limits[level + 1] =
                self.singles[level] - (self.singles[level] as u32 % self.sets.lines as u32) as usize;
        }
    }

    fn row(&self, single: usize) -> usize {
        let lines = self.sets.lines;
        self.doubles.iter().fold(single, |row, &double| if row >= double * lines { row + lines } else { row })
    }

    fn step(&self, level: usize) -> usize {
        if level == 0 { self.sets.lines } else { 1 }
    }

    /// The longest run from here: it ends with the last single's range, or at a double.
    #[inline(always)]
    fn run(&self, first_set: u128) -> Run {
        let (lines, last) = (self.sets.lines, self.singles.len() - 1);
        let first = self.row(self.singles[last]);
        let to_double =
            self.doubles.iter().find(|&&double| double * lines > first).map(|double| double * lines - first);
        let rows = (self.limits[last] - self.singles[last]).min(to_double.unwrap_or(usize::MAX));
        let stride = self.step(last);
        let count = if stride == 1 { rows } else { rows / stride } as u32;
        Run {
            prefix: self.prefix,
            first: first as u32,
            count,
            doubles: self.doubles.len(),
            first_set,
            stride,
        }
    }

    /// The rows that the last single but one has still to take. None if it is the anchor, or if doubles break up the runs.
    fn later_rows(&self) -> Range<usize> {
        match self.singles.len() {
            count @ 3.. if self.doubles.is_empty() => self.singles[count - 2] + 1..self.limits[count - 2],
            _ => 0..0,
        }
    }

    /// Moves past a run, like an odometer. False when these doubles have no sets left.
    #[inline(always)]
    fn advance(&mut self, count: usize) -> bool {
        let last = self.singles.len() - 1;
        let mut level = last;
        self.singles[level] += count * self.step(level);
        while self.singles[level] >= self.limits[level] {
            if level == 0 {
                return false;
            }
            level -= 1;
            self.singles[level] += self.step(level);
        }
        for lower in level + 1..=last {
            self.singles[lower] = (last - lower) * self.sets.lines;
        }
        self.fill_prefix_from(level);
        true
    }
}

/// A line that is far from parallel to line 0, whether K is even or odd.
fn across(lines: usize) -> usize {
    lines.div_ceil(3)
}

/// The largest place up to `limit` for which the increasing `count` is at most `budget`.
fn last_within(limit: usize, budget: u128, count: impl Fn(usize) -> u128) -> usize {
    let (mut low, mut high) = (0, limit);
    while low < high {
        let middle = (low + high).div_ceil(2);
        if count(middle) <= budget { low = middle } else { high = middle - 1 }
    }
    low
}

/// The binomial coefficient, or the largest `u128` if it overflows.
fn choose(n: usize, k: usize) -> u128 {
    if k > n {
        return 0;
    }
    let one_more = |ways: u128, i: usize| Some(ways.checked_mul((n - i) as u128)? / (i + 1) as u128);
    (0..k).try_fold(1, one_more).unwrap_or(u128::MAX)
}

fn power(base: usize, exponent: usize) -> u128 {
    (base as u128).saturating_pow(exponent as u32)
}
