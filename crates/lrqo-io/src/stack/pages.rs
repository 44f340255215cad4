//! The matrices of one array, each with its direct path, made into problems only when they are wanted.

use lrqo::{Complex64, Factor, Problem};

use super::{Shaped, in_words};
use crate::array::DenseArray;
use crate::error::{Result, require};
use crate::options::Kind;

#[derive(Clone, Copy, Debug)]
struct Axis {
    length: usize,
    stride: usize,
}

const ABSENT: Axis = Axis { length: 1, stride: 0 };

#[derive(Debug)]
struct Lettered {
    values: DenseArray,
    n: Axis,
    r: Axis,
    batch: Vec<Axis>,
}

impl Lettered {
    fn new(Shaped { shape, values }: Shaped, letters: &[char]) -> Self {
        let axis = |at: usize| {
            let faster = if values.by_columns { &shape[..at] } else { &shape[at + 1..] };
            Axis { length: shape[at], stride: faster.iter().product() }
        };
        let named = |letter: char| (0..shape.len()).filter(move |&at| letters[at] == letter).map(axis);
        let [n, r] = ['n', 'r'].map(|letter| named(letter).next().unwrap_or(ABSENT));
        Self { n, r, batch: named('b').collect(), values }
    }

    /// The last axis of the batch runs fastest.
    fn page(&self, mut index: usize, rows: Axis, columns: Axis) -> Vec<Complex64> {
        let (mut start, mut entries) = (0, Vec::with_capacity(rows.length * columns.length));
        for axis in self.batch.iter().rev() {
            (start, index) = (start + index % axis.length * axis.stride, index / axis.length);
        }
        for first in (0..rows.length).map(|i| start + i * rows.stride) {
            entries.extend((0..columns.length).map(|j| self.values.at(first + j * columns.stride)));
        }
        entries
    }
}

#[derive(Debug)]
pub(super) struct Pages {
    matrices: Lettered,
    direct: Option<Lettered>,
}

impl Pages {
    pub fn new(array: Shaped, letters: &[char], direct: Option<Shaped>) -> Result<Self> {
        let others =
            array.shape.iter().zip(letters).filter(|&(&length, &letter)| length > 1 && letter != 'n');
        let (wanted, own_letters): (Vec<usize>, Vec<char>) = others.unzip();
        let lettered = |mut direct: Shaped| {
            let given = in_words(&direct.shape);
            direct.shape.retain(|&length| length > 1);
            require!(
                direct.shape == wanted,
                [(direct) " is {given}, but it must have the input's axes less n, which are " {in_words(&wanted)}]
            );
            Ok(Lettered::new(direct, &own_letters))
        };
        Ok(Self { direct: direct.map(lettered).transpose()?, matrices: Lettered::new(array, letters) })
    }

    pub fn count(&self) -> usize {
        self.matrices.batch.iter().map(|axis| axis.length).product()
    }

    /// n and r.
    pub fn size(&self) -> (usize, usize) {
        (self.matrices.n.length, self.matrices.r.length)
    }

    pub fn problem(&self, index: usize, kind: Kind) -> std::result::Result<Problem, lrqo::Error> {
        let Lettered { n, r, .. } = self.matrices;
        let problem = match kind {
            Kind::Factor => {
                Problem::factor(Factor::new(n.length, r.length, self.matrices.page(index, n, r))?)
            }
            _ => Problem::channel(r.length, n.length, self.matrices.page(index, r, n))?,
        };
        match &self.direct {
            Some(direct) => problem.with_direct_path(direct.page(index, ABSENT, direct.r)),
            None => Ok(problem),
        }
    }
}
