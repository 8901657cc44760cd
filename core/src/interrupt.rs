//! Cooperative cancellation, by which a program that embeds the solver can interrupt it.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

thread_local! {
    static FLAG: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Registers a flag for this thread. Its computations return [`Error::Interrupted`] soon after the
/// flag is set.
pub fn register_flag(flag: Arc<AtomicBool>) {
    FLAG.with(|own| drop(own.set(flag)));
}

/// The flag registered for this thread, if any.
pub fn heeded() -> Option<Arc<AtomicBool>> {
    FLAG.with(|own| own.get().cloned())
}

/// Fails if this thread's flag is set. Long loops call this every few milliseconds.
pub fn check() -> Result<()> {
    match FLAG.with(|own| own.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        true => Err(Error::Interrupted),
        false => Ok(()),
    }
}
