//! A problem, a factor or states as Python hands it over: a path, or NumPy's own arrays.

use std::path::PathBuf;

use lrqo::{Complex64, Factor, States};
use lrqo_io::{Array, Error, Input, ReadOptions};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::errors::from_reading;

type Indices<'py> = PyReadonlyArray1<'py, usize>;

/// The forms that `_inputs.py` makes.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Real(PyReadonlyArray2<'py, f64>),
    Complex(PyReadonlyArray2<'py, Complex64>),
    SparseReal([usize; 2], Indices<'py>, Indices<'py>, PyReadonlyArray1<'py, f64>),
    SparseComplex([usize; 2], Indices<'py>, Indices<'py>, PyReadonlyArray1<'py, Complex64>),
    Path(PathBuf),
}

/// It borrows nothing from Python, whose other threads may change an array once the GIL is released.
pub enum Source {
    Array(Box<Array>),
    Path(PathBuf),
}

impl Source {
    pub fn new(name: &str, given: Given<'_>) -> Result<Self, Error> {
        let array = match given {
            Given::Real(values) => dense(name, &values),
            Given::Complex(values) => dense(name, &values),
            Given::SparseReal(shape, rows, columns, values) => sparse(name, shape, [rows, columns], &values),
            Given::SparseComplex(shape, rows, columns, values) => {
                sparse(name, shape, [rows, columns], &values)
            }
            Given::Path(path) => return Ok(Self::Path(path)),
        };
        Ok(Self::Array(Box::new(array?)))
    }

    pub fn into_input(self, options: &ReadOptions) -> Result<Input, Error> {
        match self {
            Self::Array(array) => array.into_input(options),
            Self::Path(path) => lrqo_io::read(&path, options),
        }
    }

    /// A path may also be the name of a constellation.
    pub fn into_states(self) -> Result<States, Error> {
        match self {
            Self::Array(array) => array.into_states(),
            Self::Path(path) => lrqo_io::read_states(&path.to_string_lossy()),
        }
    }

    pub fn into_factor(self) -> Result<Factor, Error> {
        match self {
            Self::Array(array) => array.into_factor(),
            Self::Path(path) => lrqo_io::read_factor(&path),
        }
    }
}

pub fn states(given: Option<Given<'_>>) -> PyResult<Option<States>> {
    given.map(|given| Source::new("states", given)?.into_states()).transpose().map_err(from_reading)
}

trait Number: numpy::Element + Copy + Into<Complex64> {}

impl Number for f64 {}
impl Number for Complex64 {}

fn dense<T: Number>(name: &str, values: &PyReadonlyArray2<'_, T>) -> Result<Array, Error> {
    let values = values.as_array();
    Array::dense(name, values.dim().into(), values.iter().copied())
}

fn sparse<T: Number>(
    name: &str,
    shape: [usize; 2],
    [rows, columns]: [Indices<'_>; 2],
    values: &PyReadonlyArray1<'_, T>,
) -> Result<Array, Error> {
    let places = rows.as_array().into_iter().zip(columns.as_array());
    Array::sparse(name, shape, places.zip(values.as_array()).map(|((&i, &j), &value)| (i, j, value)))
}
