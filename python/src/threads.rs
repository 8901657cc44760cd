//! The threads that do a call's work while Python handles signals. They are kept between calls.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use discotex_commands::{Failure, start_threads};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// How often Python's signal handlers run, and how long to wait for work that was told to stop.
const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);
const TO_STOP: Duration = Duration::from_millis(600);

/// The pool of the last call. It is locked only while the GIL is held, so never during a fork.
static IDLE: Mutex<Option<Pool>> = Mutex::new(None);

/// The threads of one call at a time, so that stopping one call does not stop another.
struct Pool {
    threads: rayon::ThreadPool,
    stop: Arc<AtomicBool>,
    count: Option<usize>,
    process: u32,
}

impl Pool {
    fn take(count: Option<usize>) -> Result<Self, Failure> {
        let process = std::process::id();
        match IDLE.lock().unwrap_or_else(PoisonError::into_inner).take() {
            // The child of a fork has none of the pool's threads, and must not touch their locks.
            Some(pool) if pool.process != process => std::mem::forget(pool),
            Some(pool) if pool.count == count => return Ok(pool),
            _ => {}
        }
        let stop = Arc::<AtomicBool>::default();
        let flag = Arc::clone(&stop);
        let register_flag = move |_| discotex_runtime::interrupt::register_flag(Arc::clone(&flag));
        let threads = start_threads(count, |pool| pool.start_handler(register_flag).build())?;
        Ok(Self {
            threads,
            stop,
            count,
            process,
        })
    }
}

/// Runs work without the GIL. An exception from a signal's handler stops it.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    count: Option<usize>,
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let pool = Pool::take(count).map_err(exception)?;
    let (sender, mut receiver) = mpsc::channel();
    let job = move || drop(sender.send(catch_unwind(AssertUnwindSafe(work))));
    pool.threads.spawn(job);
    let mut wait = |time: Duration| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time).ok())
    };
    loop {
        if let Some(outcome) = wait(BETWEEN_SIGNALS) {
            *IDLE.lock().unwrap_or_else(PoisonError::into_inner) = Some(pool);
            return outcome.map_err(panicked)?.map_err(exception);
        }
        py.check_signals().inspect_err(|_| {
            pool.stop.store(true, Ordering::Relaxed);
            wait(TO_STOP);
        })?;
    }
}

pub fn exception(failure: Failure) -> PyErr {
    match failure {
        Failure::Input(message) => PyValueError::new_err(message),
        Failure::Computation(message) => PyRuntimeError::new_err(message),
        Failure::Interrupted => PyKeyboardInterrupt::new_err(()),
    }
}

fn panicked(payload: Box<dyn Any + Send>) -> PyErr {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let cause = owned
        .or(payload.downcast_ref().copied())
        .unwrap_or_default();
    PyRuntimeError::new_err(format!(
        "a fault in DiscoTEX itself, which is worth reporting: {cause}"
    ))
}
