//! The native half of the Python package. Options go through the libraries' own serde types, so Python gets
//! the very rules and settings of the command line, with nothing mirrored here.

mod errors;
mod options;
mod source;
mod warnings;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, TryRecvError};
use std::time::{Duration, Instant};

use lrqo::{Control, Settings, Solution};
use lrqo_io::ReadOptions;
use numpy::PyArray1;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::pythonize;

use errors::{from_reading, from_solving};
use source::{Given, Source};
use warnings::{queue_logged_warnings, queue_warnings, raise_warnings};

/// How often the waiting thread looks for Ctrl-C.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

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
) -> PyResult<Answer<'py>> {
    let start = Instant::now();
    let options: ReadOptions = options::parse(reading)?;
    let has_direction = settings.contains("minimize")?;
    let mut settings: Settings = options::parse(settings)?;
    let problem = Source::new("problem", problem).map_err(from_reading)?;
    let factor = factor.map(|factor| Source::new("factor", factor)).transpose().map_err(from_reading)?;

    let (mut solution, interruption) = interruptible(py, move |control| {
        let input = problem.into_input(&options).map_err(from_reading)?;
        queue_warnings(input.warnings);
        settings.factor = factor.map(Source::into_factor).transpose().map_err(from_reading)?;
        settings.minimize |= !has_direction && input.minimize == Some(true);
        let offset = offset.unwrap_or(input.problem.offset());
        let problem =
            input.problem.with_offset(offset).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let read = start.elapsed().as_secs_f64();
        let mut solution = lrqo::solve_diagnosed(&problem, &settings, control).map_err(from_solving)?;
        solution.seconds.read = read;
        solution.seconds.total += read;
        Ok(solution)
    })?;
    let labels = PyArray1::from_iter(py, std::mem::take(&mut solution.labels).into_iter().map(i64::from));
    Ok((pythonize(py, &solution)?, labels, interruption.map(|cause| cause.into_value(py).into_any())))
}

/// Python runs signal handlers only on this thread, so another one solves. Returns the solution, and any
/// exception that was raised meanwhile.
fn interruptible(
    py: Python<'_>,
    work: impl FnOnce(&Control) -> PyResult<Solution> + Send,
) -> PyResult<(Solution, Option<PyErr>)> {
    let flag = Arc::new(AtomicBool::new(false));
    let (control, waiter) = (Control::default().interrupt_on(flag.clone()), std::thread::current());
    let mut interruption = None;
    let solved = std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        scope.spawn(move || {
            drop(sender.send(work(&control)));
            waiter.unpark();
        });
        loop {
            py.detach(|| std::thread::park_timeout(POLL_INTERVAL));
            let received = receiver.try_recv();
            if let Err(error) = py.check_signals().and_then(|()| raise_warnings(py)) {
                flag.store(true, Ordering::Relaxed);
                interruption.get_or_insert(error);
            }
            match received {
                Err(TryRecvError::Empty) => {}
                done => return done.unwrap_or_else(|_| Err(PyRuntimeError::new_err("the solver crashed"))),
            }
        }
    });
    match solved {
        Ok(solution) => Ok((solution, interruption)),
        Err(error) => Err(interruption.unwrap_or(error)),
    }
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
    module.add_function(wrap_pyfunction!(devices, module)?)
}
