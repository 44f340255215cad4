//! A problem without its isolated vertices, which stand in no term and so may have any label.

use std::sync::Arc;

use super::matrix::OffDiagonal;
use super::problem::{Data, Problem};
use crate::math::{Label, Rows, Sparse};

pub(crate) struct Linked {
    pub problem: Problem,
    /// The place in the whole of each of its vertices, in ascending order.
    vertices: Vec<u32>,
}

impl Linked {
    /// `None` unless at least `fewest` vertices are isolated. The first `spare` of those stay.
    pub fn of(whole: &Problem, fewest: usize, spare: usize) -> Option<Self> {
        let (vertices, data) = match &whole.data {
            Data::Factor(_) => return None,
            Data::Graph(weights) => {
                let vertices = kept(weights.indptr().raw_storage(), &[], fewest, spare)?;
                let data = Data::Graph(among(weights, &vertices));
                (vertices, data)
            }
            Data::Matrix { off_diagonal, diagonal } => {
                let vertices = kept(off_diagonal.row_starts(), diagonal, fewest, spare)?;
                let data = Data::Matrix {
                    off_diagonal: match off_diagonal {
                        OffDiagonal::Negated(weights) => OffDiagonal::Negated(among(weights, &vertices)),
                        OffDiagonal::Complex(entries) => OffDiagonal::Complex(among(entries, &vertices)),
                    },
                    diagonal: picked(diagonal, &vertices),
                };
                (vertices, data)
            }
            Data::Qubo { pairs, linear } | Data::Ising { pairs, linear } => {
                let vertices = kept(pairs.indptr().raw_storage(), linear, fewest, spare)?;
                let (pairs, linear) = (among(pairs, &vertices), picked(linear, &vertices));
                let is_qubo = matches!(whole.data, Data::Qubo { .. });
                (vertices, if is_qubo { Data::Qubo { pairs, linear } } else { Data::Ising { pairs, linear } })
            }
        };
        Some(Self { problem: Problem::new(data).with_offset(whole.offset()).ok()?, vertices })
    }

    pub fn labels_from(&self, whole: &[Label]) -> Vec<Label> {
        picked(whole, &self.vertices)
    }

    pub fn put_back(&self, own: &[Label], whole: &mut [Label]) {
        self.vertices.iter().zip(own).for_each(|(&i, &label)| whole[i as usize] = label);
    }
}

/// `own_terms` has a term for each vertex, or is empty.
fn kept(starts: &[usize], own_terms: &[f64], fewest: usize, spare: usize) -> Option<Vec<u32>> {
    if starts.len() <= fewest {
        return None;
    }
    let mut isolated = 0;
    let is_kept = |&(i, row): &(usize, &[usize])| {
        let is_isolated = row[0] == row[1] && own_terms.get(i).is_none_or(|&term| term == 0.0);
        isolated += usize::from(is_isolated);
        !is_isolated || isolated <= spare
    };
    let vertices = starts.windows(2).enumerate().filter(is_kept).map(|(i, _)| i as u32).collect();
    (isolated >= fewest).then_some(vertices)
}

fn among<T: Copy>(pairs: &Sparse<T>, vertices: &[u32]) -> Arc<Sparse<T>> {
    // A table of places would be as long as the whole, which costs more than searching where there are few terms.
    if pairs.nnz() < pairs.rows() / 16 {
        return Arc::new(
            pairs.renumbered(vertices, |j| vertices.binary_search(&(j as u32)).ok().map(|at| at as u32)),
        );
    }
    let mut places = vec![0; pairs.rows()];
    vertices.iter().zip(0..).for_each(|(&i, place)| places[i as usize] = place);
    Arc::new(pairs.renumbered(vertices, |j| Some(places[j])))
}

fn picked<T: Copy, All: FromIterator<T>>(values: &[T], vertices: &[u32]) -> All {
    vertices.iter().map(|&i| values[i as usize]).collect()
}
