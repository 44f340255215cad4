//! The libraries' errors as exceptions, with settings spelled as the arguments of `lrqo.solve`.

use lrqo::{Diagnostic, Setting};
use pyo3::PyErr;
use pyo3::exceptions::{PyRuntimeError, PyValueError};

/// The options that go in the argument `read`.
const READ_OPTIONS: [&str; 8] =
    ["format", "select", "weight_column", "header", "decimal", "separator", "encoding", "axes"];

fn keyword(setting: &Setting) -> String {
    spelled(setting.name, setting.value.as_deref())
}

fn spelled(name: &str, value: Option<&str>) -> String {
    let name = if name == "as" { "kind" } else { name };
    let value = value.map(|value| match (name, value) {
        ("header", "yes") => "True".into(),
        ("header", "no") => "False".into(),
        _ if name != "select" && value.parse::<f64>().is_ok() => value.into(),
        _ => format!("{value:?}"),
    });
    match (READ_OPTIONS.contains(&name), value) {
        (true, Some(value)) => format!("read={{{name:?}: {value}}}"),
        (true, None) => format!("read[{name:?}]"),
        (false, Some(value)) => format!("{name}={value}"),
        (false, None) => name.into(),
    }
}

pub fn from_reading(error: lrqo_io::Error) -> PyErr {
    PyValueError::new_err(error.message().spell(keyword))
}

pub fn from_solving(diagnostic: Diagnostic) -> PyErr {
    match diagnostic.spell(keyword) {
        lrqo::Error::Invalid(cause) => PyValueError::new_err(cause),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

pub fn from_building(error: lrqo::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn invalid_argument(name: &str, error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{}: {error}", spelled(name, None)))
}
