//! Ctrl-C during a solve.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, TryRecvError};
use std::time::Duration;

use lrqo::Control;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::warnings::raise_warnings;

/// How often the waiting thread looks for Ctrl-C.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Python runs signal handlers only on this thread, so another one solves. Returns the solution, and any
/// exception that was raised meanwhile.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Control) -> PyResult<T> + Send,
) -> PyResult<(T, Option<Py<PyAny>>)> {
    let flag = Arc::new(AtomicBool::new(false));
    let (control, waiter) = (Control::default().interrupt_on(flag.clone()), std::thread::current());
    let mut interruption = None;
    let solved = std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        let solver = scope.spawn(move || {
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
                done => {
                    // Unless it is joined, a panic of the thread becomes one of the scope.
                    drop(solver.join());
                    return done.unwrap_or_else(|_| Err(PyRuntimeError::new_err("the solver crashed")));
                }
            }
        }
    });
    match solved {
        Ok(solution) => Ok((solution, interruption.map(|cause| cause.into_value(py).into_any()))),
        Err(error) => Err(interruption.unwrap_or(error)),
    }
}
