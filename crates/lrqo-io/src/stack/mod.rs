//! Arrays of any number of axes, and cells of arrays, taken as channels or factors: one of them, or a batch.

mod axes;
mod batch;
mod pages;

use crate::array::DenseArray;
use crate::content::{Content, Entry, Layout};
use crate::error::{Result, require};
use crate::interpret::dense_entries;
use crate::limits::MAX_AXES;
pub use batch::Batch;
pub(crate) use batch::{Taken, take};

/// A dense array as its file holds it. Its values have all the axes after the first as one.
#[derive(Clone, Debug)]
pub(crate) struct Shaped {
    pub shape: Vec<usize>,
    pub values: DenseArray,
}

/// What a reader leaves as it is, since only the options can tell whether it is one matrix.
#[derive(Debug)]
pub(crate) enum Stack {
    Array(Shaped),
    Cell(Vec<Result<Shaped>>),
}

impl Content {
    pub fn dense(shape: Vec<usize>, values: DenseArray) -> Result<Self> {
        require!(shape.len() <= MAX_AXES, "the array has {} axes, and the limit is {MAX_AXES}", shape.len());
        let count = shape.iter().try_fold(1usize, |count, &side| count.checked_mul(side));
        require!(
            count == Some(values.real.len()),
            "a {} array has {} numbers",
            in_words(&shape),
            values.real.len()
        );
        require!(
            count != Some(0),
            "the array is {}, and so is empty: each side must be from 1 up",
            in_words(&shape)
        );
        Ok(Self {
            stack: Some(Stack::Array(Shaped { shape, values })),
            layout: Layout::Dense,
            ..Self::default()
        })
    }

    pub fn cell(elements: impl Iterator<Item = Result<Self>>) -> Self {
        let arrays = elements.map(|element| match element?.take_stack()? {
            Stack::Array(array) => Ok(array),
            Stack::Cell(_) => Err(crate::Error::new("this is a cell within the cell")),
        });
        Self { stack: Some(Stack::Cell(arrays.collect())), layout: Layout::Dense, ..Self::default() }
    }

    /// With its entries listed, if it is one matrix.
    pub fn into_matrix(mut self) -> Result<Self> {
        let Shaped { shape, values } = match self.stack.take() {
            None => return Ok(self),
            Some(Stack::Array(array)) => array,
            Some(Stack::Cell(elements)) => {
                let count = elements.len();
                return Err(crate::Error::naming(crate::error::message!(
                    "this is a cell of {count} arrays, and not one matrix: choose one, such as c{{1}}, with "(
                        select
                    )
                )));
            }
        };
        axes::check_is_a_matrix(&shape)?;
        (self.rows, self.columns) = (values.rows, values.columns);
        Self::sized(self.rows, self.columns, Layout::Dense)?;
        self.list(&values)?;
        Ok(self)
    }

    pub fn list(&mut self, values: &DenseArray) -> Result<()> {
        let count = values.real.iter().filter(|&&value| value != 0.0).count();
        let what = format_args!("a list of the entries of the {} × {} array", values.rows, values.columns);
        lrqo::__memory::check((count * size_of::<Entry>()) as f64, what)?;
        self.entries.reserve_exact(count);
        values.entries().try_for_each(|(i, j, value)| self.push_checked(i, j, value))
    }

    /// Takes out the array, if it is one square matrix that `fits`.
    pub fn take_square_if(&mut self, fits: impl FnOnce(&DenseArray) -> bool) -> Option<DenseArray> {
        let is_wanted = |stack: &mut Stack| matches!(stack, Stack::Array(Shaped { shape, values }) if shape[..] == [values.rows; 2] && fits(values));
        match self.stack.take_if(is_wanted)? {
            Stack::Array(array) => Some(array.values),
            Stack::Cell(_) => None,
        }
    }

    pub fn take_stack(&mut self) -> Result<Stack> {
        if let Some(stack) = self.stack.take() {
            return Ok(stack);
        }
        let (real, imaginary) = dense_entries(self)?.into_iter().map(|entry| (entry.re, entry.im)).unzip();
        let values =
            DenseArray { rows: self.rows, columns: self.columns, by_columns: false, real, imaginary };
        Ok(Stack::Array(Shaped { shape: vec![self.rows, self.columns], values }))
    }
}

pub(crate) fn in_words(shape: &[usize]) -> String {
    let sides: Vec<String> = shape.iter().map(usize::to_string).collect();
    if sides.is_empty() { "1".into() } else { sides.join(" × ") }
}
