//! The native half of the Python package. Arrays arrive as `.npy` or `.npz` bytes and options as JSON, so
//! Python gets the very rules and settings of the command line, with nothing mirrored here.

use std::ffi::CString;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use lrqo::{Control, Settings, Solution};
use lrqo_io::ReadOptions;
use pyo3::exceptions::{PyRuntimeError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

/// How often the waiting thread looks for Ctrl-C.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Logged by any thread, and raised by one that holds the GIL.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct WarningQueue;

impl io::Write for WarningQueue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        WARNINGS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(String::from_utf8_lossy(line).trim().into());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn raise_warnings(py: Python<'_>) -> PyResult<()> {
    let queued = std::mem::take(&mut *WARNINGS.lock().unwrap_or_else(PoisonError::into_inner));
    queued
        .into_iter()
        .try_for_each(|text| PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(text)?, 2))
}

#[derive(FromPyObject)]
enum Source {
    Bytes(PyBackedBytes),
    Path(PathBuf),
}

fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn read_and_solve(
    problem: &Source,
    reading: &str,
    factor: Option<&Source>,
    settings: &str,
    control: &Control,
) -> PyResult<Solution> {
    let options: ReadOptions = serde_json::from_str(reading).map_err(invalid)?;
    let mut settings: Settings = serde_json::from_str(settings).map_err(invalid)?;
    let start = std::time::Instant::now();
    let input = match problem {
        Source::Bytes(bytes) => lrqo_io::read_bytes("problem", bytes, &options),
        Source::Path(path) => lrqo_io::read(path, &options),
    };
    let input = input.map_err(invalid)?;
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).extend(input.warnings);
    let factor = factor.map(|factor| match factor {
        Source::Bytes(bytes) => lrqo_io::read_factor_bytes("factor", bytes),
        Source::Path(path) => lrqo_io::read_factor(path),
    });
    settings.factor = factor.transpose().map_err(invalid)?;
    let read = start.elapsed().as_secs_f64();
    let mut solution = lrqo::solve_with(&input.problem, &settings, control).map_err(|error| match error {
        lrqo::Error::Invalid(cause) => invalid(cause),
        _ => PyRuntimeError::new_err(error.to_string()),
    })?;
    solution.seconds.read = read;
    solution.seconds.total += read;
    Ok(solution)
}

/// The result as JSON, and the exception that cut the solve short, if one did.
#[pyfunction]
fn solve(
    py: Python<'_>,
    problem: Source,
    reading: &str,
    factor: Option<Source>,
    settings: &str,
) -> PyResult<(String, Option<Py<PyAny>>)> {
    let flag = Arc::new(AtomicBool::new(false));
    let (control, waiter) = (Control::default().interrupt_on(flag.clone()), std::thread::current());
    let mut interruption = None;
    // Python runs signal handlers only on this thread, so another one solves.
    let solved = std::thread::scope(|scope| {
        let (sender, receiver) = std::sync::mpsc::channel();
        let (problem, factor, control) = (&problem, factor.as_ref(), &control);
        scope.spawn(move || {
            drop(sender.send(read_and_solve(problem, reading, factor, settings, control)));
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
                Err(std::sync::mpsc::TryRecvError::Empty) => {}
                done => return done.unwrap_or_else(|_| Err(PyRuntimeError::new_err("the solver crashed"))),
            }
        }
    });
    match (solved, interruption) {
        (Ok(solution), cause) => Ok((
            serde_json::to_string(&solution).map_err(invalid)?,
            cause.map(|cause| cause.into_value(py).into_any()),
        )),
        (Err(error), cause) => Err(cause.unwrap_or(error)),
    }
}

#[pyfunction]
fn devices(py: Python<'_>) -> PyResult<String> {
    serde_json::to_string(&py.detach(lrqo::devices)).map_err(invalid)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let lines = tracing_subscriber::fmt::layer()
        .without_time()
        .with_level(false)
        .with_target(false)
        .with_writer(|| WarningQueue);
    // This fails only if the module is loaded again, and then the queue is already in place.
    let _ = tracing_subscriber::registry()
        .with(lines)
        .with(Targets::new().with_target("lrqo", LevelFilter::WARN))
        .try_init();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(devices, module)?)
}
