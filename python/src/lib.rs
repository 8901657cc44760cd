//! The extension module of the Python package: it runs one command, and gives its JSON.

#![forbid(unsafe_code)]

use std::any::Any;
use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use discotex_commands::Failure;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// How often Python's signal handlers get their turn, and how long work that was stopped is waited for.
const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);
const TO_STOP: Duration = Duration::from_millis(600);

/// Runs work on a thread of its own, without the GIL. An exception from a signal's handler stops it.
fn in_background(
    py: Python<'_>,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<String, Failure> + Send + 'static,
) -> PyResult<String> {
    let (stop, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let (flag, receiver) = (stop.clone(), Mutex::new(receiver));
    let worker = std::thread::Builder::new().spawn(move || drop(sender.send(work(flag))))?;
    let wait = |time: Duration| {
        py.detach(|| {
            receiver
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .recv_timeout(time)
        })
    };
    loop {
        match wait(BETWEEN_SIGNALS) {
            Ok(Ok(json)) => return Ok(json),
            Ok(Err(Failure::Input(message))) => return Err(PyValueError::new_err(message)),
            Ok(Err(Failure::Computation(message))) => return Err(PyRuntimeError::new_err(message)),
            Ok(Err(Failure::Interrupted)) => return Err(PyKeyboardInterrupt::new_err(())),
            Err(mpsc::RecvTimeoutError::Disconnected) => return Err(panicked(worker.join().err())),
            Err(mpsc::RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                stop.store(true, Ordering::Relaxed);
                drop(wait(TO_STOP));
            })?,
        }
    }
}

fn panicked(payload: Option<Box<dyn Any + Send>>) -> PyErr {
    let text = |payload: &Box<dyn Any + Send>| {
        let fixed = payload
            .downcast_ref::<&str>()
            .map(|text| (*text).to_owned());
        fixed.or_else(|| payload.downcast_ref::<String>().cloned())
    };
    let cause = payload.as_ref().and_then(text).unwrap_or_default();
    PyRuntimeError::new_err(format!(
        "a fault in DiscoTEX itself, which is worth reporting: {cause}"
    ))
}

/// What the command line with `--json` prints.
#[pyfunction]
fn call(py: Python<'_>, words: Vec<OsString>) -> PyResult<String> {
    in_background(py, move |stop| {
        discotex_commands::call(discotex::problems(), &words, stop)
    })
}

/// Runs a command line as the whole work of this process, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| discotex_commands::main(discotex::problems(), &words))
}

/// Panics where a command would run, for the test that this ends nothing.
#[pyfunction]
fn panic(py: Python<'_>) -> PyResult<String> {
    in_background(py, |_| panic!("on purpose"))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{call, main, panic};
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
