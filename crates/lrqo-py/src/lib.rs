//! The native half of the Python package. Options go through the libraries' own serde types, so Python gets
//! the very rules and settings of the command line.

mod batch;
mod errors;
mod interrupt;
mod options;
mod source;
mod warnings;

use std::time::Instant;

use lrqo::{Complex64, Settings};
use lrqo_io::ReadOptions;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::pythonize;

use errors::{from_building, from_reading, from_solving};
use interrupt::interruptible;
use source::{Given, Source};
use warnings::{queue_logged_warnings, queue_warnings, warn_of_the_default_k};

/// A batch frees on one thread what others allocate, which glibc's allocator does under a lock.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The result without its labels, the labels, and the exception that cut the solve short, if one did.
type Answer<'py> = (Bound<'py, PyAny>, Bound<'py, PyArray1<i64>>, Option<Py<PyAny>>);

#[pyfunction]
fn solve<'py>(
    py: Python<'py>,
    problem: Given<'py>,
    reading: &Bound<'py, PyDict>,
    factor: Option<Given<'py>>,
    settings: &Bound<'py, PyDict>,
    offset: Option<f64>,
    companions: (Option<PyReadonlyArray1<'py, Complex64>>, Option<Given<'py>>),
) -> PyResult<Answer<'py>> {
    let start = Instant::now();
    let options: ReadOptions = options::parse(reading)?;
    let has_direction = settings.contains("minimize")?;
    let mut settings: Settings = options::parse(settings)?;
    let problem = Source::new("problem", problem).map_err(from_reading)?;
    let factor = factor.map(|factor| Source::new("factor", factor)).transpose().map_err(from_reading)?;
    let (direct, states) =
        (companions.0.map(|direct| direct.as_array().to_vec()), source::states(companions.1)?);

    let (mut solution, interruption) = interruptible(py, move |control| {
        let input = problem.into_input(&options).map_err(from_reading)?;
        queue_warnings(input.warnings);
        if states.is_none() && options.states.is_none() {
            warn_of_the_default_k(&settings, input.kind);
        }
        settings.factor = factor.map(Source::into_factor).transpose().map_err(from_reading)?;
        settings.minimize |= !has_direction && input.minimize == Some(true);
        let offset = offset.unwrap_or(input.problem.offset());
        let mut problem = input.problem.with_offset(offset).map_err(from_building)?;
        if let Some(direct) = direct {
            problem = problem.with_direct_path(direct).map_err(from_building)?;
        }
        if let Some(states) = states {
            problem = problem.with_states(states).map_err(from_building)?;
        }
        let read = start.elapsed().as_secs_f64();
        // A negative limit is left for the solver to refuse.
        settings.time_limit =
            settings.time_limit.map(|limit| if limit > 0.0 { (limit - read).max(0.0) } else { limit });
        let mut solution = lrqo::solve_diagnosed(&problem, &settings, control).map_err(from_solving)?;
        solution.seconds.add_reading(read);
        Ok(solution)
    })?;
    let labels = PyArray1::from_iter(py, std::mem::take(&mut solution.labels).into_iter().map(i64::from));
    Ok((pythonize(py, &solution)?, labels, interruption))
}

#[pyfunction]
fn devices(py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
    Ok(pythonize(py, &py.detach(lrqo::devices))?)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    queue_logged_warnings();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(batch::solve_batch, module)?)?;
    module.add_function(wrap_pyfunction!(devices, module)?)
}
