//! Turns the library's logged warnings into Python's.

use std::ffi::CString;
use std::io;
use std::sync::{Mutex, PoisonError};

use lrqo::Settings;
use lrqo_io::Kind;
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

/// Logged by any thread, and raised by one that holds the GIL.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct WarningQueue;

impl io::Write for WarningQueue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        queue_warnings([String::from_utf8_lossy(line).trim().into()]);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn queue_warnings(warnings: impl IntoIterator<Item = String>) {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner).extend(warnings);
}

/// Three phases are rarely meant for a channel.
pub fn warn_of_the_default_k(settings: &Settings, kind: Kind) {
    let warning = "K = 3 is only the default: give k=2 for 1-bit phases, or k=4 for 2-bit ones";
    queue_warnings((settings.k.is_none() && kind == Kind::Channel).then(|| warning.into()));
}

pub fn raise_warnings(py: Python<'_>) -> PyResult<()> {
    let queued = std::mem::take(&mut *WARNINGS.lock().unwrap_or_else(PoisonError::into_inner));
    queued
        .into_iter()
        .try_for_each(|text| PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(text)?, 2))
}

pub fn queue_logged_warnings() {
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
}
