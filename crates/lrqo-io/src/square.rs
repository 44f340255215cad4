//! The fast way from a large square array to its problem, which never lists the entries.

use lrqo::{__for_each_pair, ObjectiveKind, Problem};

use crate::array::DenseArray;
use crate::content::{Content, Layout};
use crate::error::Result;
use crate::evidence::CORNER;
use crate::options::Kind;

/// The entries of a smaller array cost little to list.
const SMALLEST_SIDE: usize = 2 * CORNER as usize;

pub(crate) struct Square(DenseArray);

impl Square {
    /// Takes the array out of the content, and leaves in its entries only those that its kind is judged by: the diagonal,
    /// the top left corner, and one entry of each sort that the rest may hold. An array with a bad value stays, for
    /// the careful reader to name.
    pub fn take(content: &mut Content) -> Option<Self> {
        let is_sound =
            |part: &[f64]| part.iter().fold(true, |all, value| all & (value.abs() <= lrqo::__MAX_MAGNITUDE));
        let fits = |array: &DenseArray| {
            array.rows >= SMALLEST_SIDE && is_sound(&array.real) && is_sound(&array.imaginary)
        };
        let mut array = (content.layout == Layout::Dense).then(|| content.take_square_if(fits))??;
        if array.imaginary.iter().all(|&part| part == 0.0) {
            array.imaginary = Vec::new();
        }
        let n = array.rows;
        let place = |at: usize| if array.by_columns { (at % n, at / n) } else { (at / n, at % n) };
        let is_there = |&at: &usize| array.at(at) != lrqo::Complex64::ZERO;
        let witnesses = [
            array.real.iter().position(|&value| value < 0.0),
            array.imaginary.iter().position(|&part| part != 0.0),
            (0..n).flat_map(|line| line * n..line * n + line).find(is_there),
            (0..n).flat_map(|line| line * n + line + 1..(line + 1) * n).find(is_there),
        ];
        let corner = (0..CORNER as usize).flat_map(|line| line * n..line * n + CORNER as usize);
        let mut places: Vec<usize> =
            (0..n * n).step_by(n + 1).chain(corner).chain(witnesses.into_iter().flatten()).collect();
        places.sort_unstable();
        places.dedup();
        for at in places.into_iter().filter(is_there) {
            content.push(place(at).0 as u32, place(at).1 as u32, array.at(at));
        }
        (content.rows, content.columns) = (n, n);
        Some(Self(array))
    }

    /// The number of pairs that stand in both triangles, if the array equals its transpose.
    pub fn mirrored_pairs(&self) -> Option<usize> {
        let (values, mut pairs, mut is_symmetric) = (&self.0.real, 0, true);
        __for_each_pair(self.0.rows, |upper, lower| {
            is_symmetric &= values[upper] == values[lower];
            pairs += usize::from(values[upper] != 0.0);
        });
        is_symmetric.then_some(pairs)
    }

    /// For any kind but a factor or a channel. A graph's array must be symmetric.
    pub fn into_problem(self, kind: Kind) -> Result<Problem> {
        let DenseArray { rows, by_columns, real, mut imaginary, .. } = self.0;
        // The transpose has the conjugate of the Hermitian part.
        imaginary.iter_mut().filter(|_| by_columns).for_each(|part| *part = -*part);
        let objective = match kind {
            Kind::Graph => ObjectiveKind::Cut,
            Kind::Qubo => ObjectiveKind::Qubo,
            Kind::Ising => ObjectiveKind::Ising,
            _ => ObjectiveKind::Quadratic,
        };
        Ok(Problem::__from_square(objective, rows, real, imaginary)?)
    }

    /// Gives the content all of its entries after all.
    pub fn list_in(self, content: &mut Content) -> Result<()> {
        (content.entries, content.imaginary) = Default::default();
        content.list(&self.0)
    }
}
