//! Keyword arguments as the libraries' option types.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::depythonize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::errors::invalid_argument;

/// Values go through JSON's types, since Python's own conversions would take "no" for true.
pub fn parse<T: DeserializeOwned>(arguments: &Bound<'_, PyDict>) -> PyResult<T> {
    let mut all = Map::new();
    for (name, value) in arguments {
        let name: String = name.extract()?;
        let value: Value = depythonize(&value).map_err(|error| invalid_argument(&name, error))?;
        // Each is tried alone, so that an error can name it.
        T::deserialize(Map::from_iter([(name.clone(), value.clone())]))
            .map_err(|error| invalid_argument(&name, error))?;
        all.insert(name, value);
    }
    T::deserialize(all).map_err(|error| invalid_argument("options", error))
}
