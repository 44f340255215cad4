//! A sparse Hermitian matrix, applied to blocks of vectors.

use faer::Mat;
use rayon::prelude::*;

use crate::math::dense::Scalar;
use crate::math::simd::vectorized;
use crate::math::sparse::{Rows, Sparse};
use crate::stop::Stop;

/// Vectors are applied in groups of this many, which lie side by side in memory.
pub(super) const GROUP: usize = 4;
/// Entries that make a task worth handing to another thread.
const TASK_ENTRIES: usize = 1 << 15;

/// A block larger than this misses the cache. Reading its rows for several of the matrix's first, in a loop
/// that does nothing else, lets those misses overlap.
const CACHED_BYTES: usize = 6 << 20;
const LOOK_AHEAD: usize = 64;
const ROWS_BETWEEN_CHECKS: usize = 256;

#[derive(Clone)]
pub(crate) struct Operator<T> {
    pub off_diagonal: Sparse<T>,
    pub diagonal: Vec<f64>,
}

impl<T: Scalar> Operator<T> {
    pub fn n(&self) -> usize {
        self.diagonal.len()
    }

    pub fn entries(&self) -> usize {
        self.off_diagonal.nnz() + self.n()
    }

    /// Σⱼ|Aᵢⱼ| off the diagonal.
    pub fn radius(&self, i: usize) -> f64 {
        self.off_diagonal.row_slices(i).1.iter().map(|entry| entry.size()).sum()
    }

    /// An interval that holds every eigenvalue, unless `stop` cuts the pass short.
    pub fn gershgorin_until(&self, stop: &Stop) -> Option<(f64, f64)> {
        (0..self.n()).try_fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), i| {
            let (centre, radius) = (self.diagonal[i], self.radius(i));
            let is_late = i % ROWS_BETWEEN_CHECKS == 0 && stop.cuts_short(self.entries());
            (!is_late).then_some((low.min(centre - radius), high.max(centre + radius)))
        })
    }

    pub fn to_dense(&self) -> Mat<T> {
        let mut matrix = Mat::zeros(self.n(), self.n());
        for i in 0..self.n() {
            matrix[(i, i)] = self.diagonal[i].into();
            self.off_diagonal.row_entries(i).for_each(|(j, entry)| matrix[(i, j)] = entry);
        }
        matrix
    }

    /// target ← scale·(A − shift)·source + keep·target, for blocks stored row by row in groups of `W`.
    pub(super) fn apply<const W: usize>(
        &self,
        source: &[[T; W]],
        target: &mut [[T; W]],
        scale: f64,
        shift: f64,
        keep: f64,
    ) {
        let groups = source.len() / self.n();
        let rows_a_task = (TASK_ENTRIES * self.n() / (self.entries() * groups)).max(1);
        let reads_ahead = size_of_val(source) > CACHED_BYTES;
        target.par_chunks_mut(rows_a_task * groups).enumerate().for_each(|(task, rows)| {
            vectorized(
                #[inline(always)]
                || {
                    for (i, row) in (task * rows_a_task..).zip(rows.chunks_exact_mut(groups)) {
                        if reads_ahead && i % LOOK_AHEAD == 0 {
                            let starts = self.off_diagonal.indptr().into_raw_storage();
                            let columns = &self.off_diagonal.indices()
                                [starts[i]..starts[(i + LOOK_AHEAD).min(self.n())]];
                            columns
                                .iter()
                                .for_each(|&j| _ = std::hint::black_box(source[j as usize * groups][0]));
                        }
                        for (group, target) in row.iter_mut().enumerate() {
                            let mut sums =
                                source[i * groups + group].map(|own| own * (self.diagonal[i] - shift));
                            for (j, entry) in self.off_diagonal.row_entries(i) {
                                sums.iter_mut()
                                    .zip(&source[j * groups + group])
                                    .for_each(|(sum, &x)| *sum += entry * x);
                            }
                            target
                                .iter_mut()
                                .zip(sums)
                                .for_each(|(target, sum)| *target = sum * scale + *target * keep);
                        }
                    }
                },
            );
        });
    }

    /// Unit phases that make every term of x†Ax positive, if there are any. A bipartite graph has them,
    /// and they are close to the top eigenvector, however small the gap below it.
    pub(super) fn balancing_phases(&self) -> Option<Vec<T>> {
        let mut phases: Vec<Option<T>> = vec![None; self.n()];
        let mut queue = std::collections::VecDeque::new();
        for start in 0..self.n() {
            if phases[start].is_none() {
                phases[start] = Some(1.0.into());
                queue.push_back(start);
            }
            while let Some(i) = queue.pop_front() {
                for (j, entry) in self.off_diagonal.row_entries(i).filter(|(_, entry)| entry.size() > 0.0) {
                    let wanted = phases[i]? * T::from_complex(entry.complex().conj() / entry.size());
                    match phases[j] {
                        Some(phase) if (phase - wanted).size() > 1e-6 => return None,
                        Some(_) => {}
                        None => {
                            phases[j] = Some(wanted);
                            queue.push_back(j);
                        }
                    }
                }
            }
        }
        phases.into_iter().collect()
    }
}
