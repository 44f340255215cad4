//! How large a problem's terms are, and so which scores are mere rounding.

use super::problem::{Data, Problem};

/// A long f64 sum is good to this share of its terms' sizes.
const SUM_ERROR: f64 = 1e-13;
/// Beside huge terms, that error could swallow a small one.
const SHARE_OF_THE_SMALLEST: f64 = 1e-6;

pub(crate) struct TermSizes {
    pub total: f64,
    /// A score up to this size is what rounding leaves of 0.
    pub negligible: f64,
}

impl TermSizes {
    fn of(sizes: impl Iterator<Item = f64>) -> Self {
        let (total, smallest) = sizes
            .filter(|&size| size > 0.0)
            .fold((0.0, f64::INFINITY), |(total, smallest), size| (total + size, size.min(smallest)));
        Self { total, negligible: (SUM_ERROR * total).min(SHARE_OF_THE_SMALLEST * smallest) }
    }
}

impl Problem {
    pub(crate) fn term_sizes(&self) -> TermSizes {
        let size = |value: &f64| value.abs();
        match &self.data {
            Data::Graph(weights) => TermSizes::of(weights.data().iter().map(size)),
            Data::Qubo { pairs, linear } | Data::Ising { pairs, linear } => {
                TermSizes::of(pairs.data().iter().chain(&**linear).map(size))
            }
            Data::Matrix { off_diagonal, diagonal } => TermSizes::of(
                off_diagonal.data().iter().map(|entry| entry.l1_norm()).chain(diagonal.iter().map(size)),
            ),
            Data::Factor(factor) => {
                let rows = TermSizes::of((0..factor.rows()).map(|i| factor.row_norm(i)));
                TermSizes { total: rows.total.powi(2), negligible: rows.negligible.powi(2) }
            }
        }
    }
}
