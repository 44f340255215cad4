//! Arrays that are already in memory, taken by the same rules as files.

use lrqo::{Complex64, Factor};

use crate::content::{Content, Layout};
use crate::error::Result;
use crate::options::{Format, ReadOptions};
use crate::{Input, Reading, interpret};

/// A dense or sparse array, before it is taken as a graph, a matrix, a factor, a channel or a model.
///
/// ```
/// let array = lrqo_io::Array::sparse("edge", [2, 2], [(0, 1, 1.5)])?;
/// assert_eq!(array.into_input(&Default::default())?.problem.edges(), Some(1));
/// # Ok::<(), lrqo_io::Error>(())
/// ```
#[derive(Debug)]
pub struct Array {
    name: String,
    content: Content,
}

impl Array {
    /// From all its values, row by row. `name` is for messages.
    pub fn dense(
        name: &str,
        shape: [usize; 2],
        values: impl IntoIterator<Item: Into<Complex64>>,
    ) -> Result<Self> {
        let (columns, mut count) = (shape[1].max(1), 0);
        let entries = values.into_iter().enumerate().map(|(at, value)| (at / columns, at % columns, value));
        let array = Self::new(name, shape, Layout::Dense, entries.inspect(|_| count += 1))?;
        if count != shape[0] * shape[1] {
            let cause = format_args!("a {} × {} array cannot be made of {count} values", shape[0], shape[1]);
            return Err(crate::Error::new(cause).in_file(name));
        }
        Ok(array)
    }

    /// From its entries `(row, column, value)`, counted from 0. `name` is for messages.
    pub fn sparse<T: Into<Complex64>>(
        name: &str,
        shape: [usize; 2],
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        Self::new(name, shape, Layout::Sparse, entries.into_iter())
    }

    fn new<T: Into<Complex64>>(
        name: &str,
        [rows, columns]: [usize; 2],
        layout: Layout,
        mut entries: impl Iterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let content = Content::sized(rows, columns, layout).and_then(|mut content| {
            entries.try_for_each(|(i, j, value)| content.push_checked(i, j, value.into()))?;
            Ok(content)
        });
        Ok(Self { name: name.into(), content: content.map_err(|error| error.in_file(name))? })
    }

    /// The problem, as [`read`](crate::read) would take the array from NumPy's or SciPy's file.
    pub fn into_input(self, options: &ReadOptions) -> Result<Input> {
        let format = if self.content.layout == Layout::Dense { Format::Npy } else { Format::Npz };
        let reading = Reading::new(&self.name, format, self.content, None, options);
        reading.map_err(|error| error.in_file(&self.name))?.into_one(&self.name)
    }

    /// The array as a factor V.
    pub fn into_factor(self) -> Result<Factor> {
        interpret::factor(&self.content).map_err(|error| error.in_file(&self.name))
    }
}
