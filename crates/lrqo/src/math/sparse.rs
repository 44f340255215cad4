//! Square sparse matrices that store both triangles and no diagonal.

use std::ops::AddAssign;

use rayon::prelude::*;

use crate::stop::Stop;

/// Fewer rows of a dense matrix than this are not worth another thread.
const SHARED_ROWS: usize = 64;
/// A row with so many entries is worth a loop of its own kind.
pub(crate) const LONG_ROW: usize = 64;

pub(crate) type Sparse<T> = sprs::CsMatI<T, u32, usize>;

/// Builds the matrix from entries `(i, j, value)` with i ≠ j, and `mirror(value)` at `(j, i)`. Repeats add up.
pub(crate) fn mirrored<T>(n: usize, entries: &[(u32, u32, T)], mirror: impl Fn(T) -> T) -> Sparse<T>
where
    T: Copy + Default + AddAssign,
{
    let mut ends = vec![0; n + 1];
    for &(i, j, _) in entries {
        ends[i as usize + 1] += 1;
        ends[j as usize + 1] += 1;
    }
    for i in 0..n {
        ends[i + 1] += ends[i];
    }
    let mut columns = vec![0; ends[n]];
    let mut values = vec![T::default(); ends[n]];
    for &(i, j, value) in entries {
        for (row, column, value) in [(i, j, value), (j, i, mirror(value))] {
            let next = &mut ends[row as usize];
            (columns[*next], values[*next]) = (column, value);
            *next += 1;
        }
    }

    // Each row's end makes way for its start, so that isolated vertices cost one array and not two.
    let (mut starts, mut read, mut written) = (ends, 0, 0);
    let mut row = Vec::new();
    for start in &mut starts[..n] {
        let end = std::mem::replace(start, written);
        if read == end {
            continue;
        }
        if read == written && columns[read..end].is_sorted_by(|a, b| a < b) {
            (read, written) = (end, end);
            continue;
        }
        row.clear();
        row.extend((read..end).map(|index| (columns[index], values[index])));
        // A stable sort adds repeats in the same order in both triangles.
        row.sort_by_key(|&(column, _)| column);
        for (index, &(column, value)) in row.iter().enumerate() {
            if index > 0 && row[index - 1].0 == column {
                values[written - 1] += value;
            } else {
                (columns[written], values[written]) = (column, value);
                written += 1;
            }
        }
        read = end;
    }
    starts[n] = written;
    columns.truncate(written);
    values.truncate(written);
    Sparse::new((n, n), starts, columns, values)
}

/// The matrix with every entry off the diagonal, or `None` if `stop` comes first. `entry` reads `entry_work` numbers, and must treat both triangles alike.
pub(crate) fn from_every_pair<T>(
    (n, entry_work): (usize, usize),
    entry: impl Fn(usize, usize) -> T + Sync,
    stop: &Stop,
) -> Option<Sparse<T>>
where
    T: bytemuck::Zeroable + Send,
{
    let (mut columns, mut values) = (vec![0; n * (n - 1)], bytemuck::zeroed_vec(n * (n - 1)));
    let rows = columns.par_chunks_mut((n - 1).max(1)).zip(values.par_chunks_mut((n - 1).max(1)));
    rows.enumerate().with_min_len(SHARED_ROWS).try_for_each(|(i, (columns, values))| {
        if stop.cuts_short(n * n * entry_work) {
            return None;
        }
        for (j, (column, value)) in (0..i).chain(i + 1..n).zip(columns.iter_mut().zip(values)) {
            (*column, *value) = (j as u32, entry(i, j));
        }
        Some(())
    })?;
    Some(Sparse::new((n, n), (0..=n).map(|i| i * (n - 1)).collect(), columns, values))
}

/// The entry at (i, j), or 0. A row can hold column j in only one more place than it has gaps, so a full one is not searched.
#[inline(always)]
pub(crate) fn weight_between(weights: &Sparse<i64>, i: usize, j: usize) -> i64 {
    let (columns, values) = weights.row_slices(i);
    let places = j.saturating_sub(weights.rows() - columns.len())..columns.len().min(j + 1);
    columns[places.clone()].binary_search(&(j as u32)).map_or(0, |place| values[places.start + place])
}

pub(crate) trait Rows<T> {
    /// The columns and the values of row `i`.
    fn row_slices(&self, i: usize) -> (&[u32], &[T]);

    fn row_entries(&self, i: usize) -> impl Iterator<Item = (usize, T)>;

    /// The entries of row `i` past the diagonal, and in a short row the others too, where finding those would cost more.
    fn later_entries(&self, i: usize) -> impl Iterator<Item = (usize, T)>;

    /// Each pair once, with i < j.
    fn upper_entries(&self) -> impl Iterator<Item = (usize, usize, T)>;

    /// The entries that `convert` keeps. It must treat both triangles alike.
    fn filter_map<U>(&self, convert: impl FnMut(usize, usize, T) -> Option<U>) -> Sparse<U>;

    /// The rows in `order`, with each column moved to its `place`, or left out if it has none.
    fn renumbered(&self, order: &[u32], place: impl Fn(usize) -> Option<u32>) -> Sparse<T>;
}

impl<T: Copy> Rows<T> for Sparse<T> {
    #[inline(always)]
    fn row_slices(&self, i: usize) -> (&[u32], &[T]) {
        let starts = self.indptr().into_raw_storage();
        let range = starts[i]..starts[i + 1];
        (&self.indices()[range.clone()], &self.data()[range])
    }

    #[inline(always)]
    fn row_entries(&self, i: usize) -> impl Iterator<Item = (usize, T)> {
        let (columns, values) = self.row_slices(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    #[inline(always)]
    fn later_entries(&self, i: usize) -> impl Iterator<Item = (usize, T)> {
        let (columns, values) = self.row_slices(i);
        let first = if columns.len() < LONG_ROW { 0 } else { columns.partition_point(|&j| (j as usize) < i) };
        columns[first..].iter().zip(&values[first..]).map(|(&j, &value)| (j as usize, value))
    }

    fn upper_entries(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.rows()).flat_map(|i| {
            self.later_entries(i).filter(move |&(j, _)| j > i).map(move |(j, value)| (i, j, value))
        })
    }

    fn filter_map<U>(&self, mut convert: impl FnMut(usize, usize, T) -> Option<U>) -> Sparse<U> {
        let mut starts = vec![0];
        let (mut columns, mut values) = (Vec::with_capacity(self.nnz()), Vec::with_capacity(self.nnz()));
        for i in 0..self.rows() {
            for (j, value) in self.row_entries(i) {
                if let Some(value) = convert(i, j, value) {
                    columns.push(j as u32);
                    values.push(value);
                }
            }
            starts.push(columns.len());
        }
        Sparse::new(self.shape(), starts, columns, values)
    }

    fn renumbered(&self, order: &[u32], place: impl Fn(usize) -> Option<u32>) -> Sparse<T> {
        // Three passes, each with independent loads, overlap the cache misses of a large graph.
        let rows: Vec<(&[u32], &[T])> = order.iter().map(|&i| self.row_slices(i as usize)).collect();
        let mut columns = Vec::with_capacity(rows.iter().map(|row| row.0.len()).sum());
        let mut values = Vec::with_capacity(columns.capacity());
        for row in &rows {
            columns.extend(row.0.iter().copied());
            values.extend(row.1.iter().copied());
        }
        columns.iter_mut().for_each(|j| *j = place(*j as usize).unwrap_or(u32::MAX));

        let (mut starts, mut sorted) = (vec![0], Vec::new());
        let (mut read, mut written) = (0, 0);
        for row in &rows {
            sorted.clear();
            let entries = (read..read + row.0.len()).map(|at| (columns[at], values[at]));
            sorted.extend(entries.filter(|entry| entry.0 != u32::MAX));
            sorted.sort_unstable_by_key(|entry| entry.0);
            for &entry in &sorted {
                (columns[written], values[written]) = entry;
                written += 1;
            }
            read += row.0.len();
            starts.push(written);
        }
        columns.truncate(written);
        values.truncate(written);
        Sparse::new((order.len(), order.len()), starts, columns, values)
    }
}

/// The connected components of a matrix's graph, each with its vertices in ascending order.
pub(crate) struct Components {
    members: Vec<u32>,
    starts: Vec<usize>,
    /// Each vertex's place within its component.
    places: Vec<u32>,
}

impl Components {
    pub fn of<T: Copy>(matrix: &Sparse<T>) -> Self {
        fn find(leaders: &mut [u32], mut i: usize) -> usize {
            while leaders[i] as usize != i {
                leaders[i] = leaders[leaders[i] as usize];
                i = leaders[i] as usize;
            }
            i
        }
        let n = matrix.rows();
        let mut leaders: Vec<u32> = (0..n as u32).collect();
        for (i, j, _) in matrix.upper_entries() {
            let (a, b) = (find(&mut leaders, i), find(&mut leaders, j));
            leaders[a.max(b)] = a.min(b) as u32;
        }
        (0..n).for_each(|i| leaders[i] = leaders[leaders[i] as usize]);
        let mut members: Vec<u32> = (0..n as u32).collect();
        members.sort_by_key(|&i| leaders[i as usize]);
        let (mut starts, mut places) = (vec![0], vec![0; n]);
        for component in members.chunk_by(|&a, &b| leaders[a as usize] == leaders[b as usize]) {
            component.iter().enumerate().for_each(|(place, &i)| places[i as usize] = place as u32);
            starts.push(starts[starts.len() - 1] + component.len());
        }
        Self { members, starts, places }
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.starts.windows(2).map(|bounds| &self.members[bounds[0]..bounds[1]])
    }

    /// The part of `matrix` within one component.
    pub fn restrict<T: Copy>(&self, matrix: &Sparse<T>, members: &[u32]) -> Sparse<T> {
        matrix.renumbered(members, |j| Some(self.places[j]))
    }
}
