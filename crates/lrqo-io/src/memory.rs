//! Arrays that are already in memory, taken by the same rules as files.

use lrqo::{Complex64, Factor, States};

use crate::array::DenseArray;
use crate::content::{Content, Layout};
use crate::error::{Result, require};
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
        let build = || {
            let ([rows, columns], values) = (shape, values.into_iter().map(Into::into));
            let mut check = Content::sized(rows, columns, Layout::Dense)?;
            let (mut array, count) =
                (DenseArray { rows, columns, ..DenseArray::default() }, values.size_hint().0);
            lrqo::__memory::check(
                8.0 * count as f64,
                format_args!("a copy of the {rows} × {columns} array"),
            )?;
            array.real.reserve_exact(count);
            for (at, value) in values.enumerate() {
                if at >= rows * columns || !value.is_finite() {
                    check.push_checked(at / columns, at % columns, value)?;
                }
                if value.im != 0.0 {
                    array.imaginary.resize(rows * columns, 0.0);
                    array.imaginary[at] = value.im;
                }
                array.real.push(value.re);
            }
            let count = array.real.len();
            require!(count == rows * columns, "a {rows} × {columns} array cannot be made of {count} values");
            Content::dense(shape.into(), array)
        };
        Ok(Self { name: name.into(), content: build().map_err(|error| error.in_file(name))? })
    }

    /// From its entries `(row, column, value)`, counted from 0. `name` is for messages.
    pub fn sparse<T: Into<Complex64>>(
        name: &str,
        shape: [usize; 2],
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self> {
        let mut entries = entries.into_iter();
        let content = Content::sized(shape[0], shape[1], Layout::Sparse).and_then(|mut content| {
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

    /// The array as a channel's states: K values, or a row of them for each element.
    pub fn into_states(self) -> Result<States> {
        crate::states::of_content(self.content)
    }

    /// The array as a factor V.
    pub fn into_factor(self) -> Result<Factor> {
        self.content
            .into_matrix()
            .and_then(|content| interpret::factor(&content))
            .map_err(|error| error.in_file(&self.name))
    }
}
