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

/// The number of places along some axes together.
fn count(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.length).product()
}

/// How far into the values one of those places is. The last axis runs fastest.
fn offset(axes: &[Axis], mut index: usize) -> usize {
    let mut offset = 0;
    for axis in axes.iter().rev() {
        (offset, index) = (offset + index % axis.length * axis.stride, index / axis.length);
    }
    offset
}

#[derive(Debug)]
struct Lettered {
    values: DenseArray,
    /// The offset of each element, and of each receiver.
    n: Vec<usize>,
    r: Vec<usize>,
    batch: Vec<Axis>,
}

impl Lettered {
    fn new(Shaped { shape, values }: Shaped, letters: &[char]) -> Self {
        let axis = |at: usize| {
            let faster = if values.by_columns { &shape[..at] } else { &shape[at + 1..] };
            Axis { length: shape[at], stride: faster.iter().product() }
        };
        let named = |letter: char| (0..shape.len()).filter(move |&at| letters[at] == letter).map(axis);
        let [n, r, batch] = ['n', 'r', 'b'].map(|letter| named(letter).collect::<Vec<_>>());
        let [n, r] = [n, r].map(|axes| (0..count(&axes)).map(|index| offset(&axes, index)).collect());
        Self { n, r, batch, values }
    }

    fn page(&self, index: usize, rows: &[usize], columns: &[usize]) -> Vec<Complex64> {
        let (start, mut entries) =
            (offset(&self.batch, index), Vec::with_capacity(rows.len() * columns.len()));
        for row in rows {
            entries.extend(columns.iter().map(|column| self.values.at(start + row + column)));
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

    /// From the input and its direct path, each with the letters and the lengths of its axes.
    pub fn sharing(
        [array, direct]: [Shaped; 2],
        [of_the_array, of_the_direct]: [Vec<(char, usize)>; 2],
    ) -> Self {
        let [mut matrices, mut direct] =
            [(array, of_the_array), (direct, of_the_direct)].map(|(array, axes)| {
                let (letters, shape): (Vec<char>, _) = axes.into_iter().unzip();
                Lettered::new(Shaped { shape, ..array }, &letters)
            });
        for (a, b) in matrices.batch.iter_mut().zip(&mut direct.batch).filter(|(a, b)| a.length != b.length) {
            let shared = Axis { length: a.length.max(b.length), stride: 0 };
            *if a.length == 1 { a } else { b } = shared;
        }
        Self { matrices, direct: Some(direct) }
    }

    pub fn count(&self) -> usize {
        count(&self.matrices.batch)
    }

    /// n and r.
    pub fn size(&self) -> (usize, usize) {
        (self.matrices.n.len(), self.matrices.r.len())
    }

    pub fn problem(&self, index: usize, kind: Kind) -> std::result::Result<Problem, lrqo::Error> {
        let Lettered { n, r, .. } = &self.matrices;
        let problem = match kind {
            Kind::Factor => Problem::factor(Factor::new(n.len(), r.len(), self.matrices.page(index, n, r))?),
            _ => Problem::channel(r.len(), n.len(), self.matrices.page(index, r, n))?,
        };
        match &self.direct {
            Some(direct) => problem.with_direct_path(direct.page(index, &[0], &direct.r)),
            None => Ok(problem),
        }
    }
}
