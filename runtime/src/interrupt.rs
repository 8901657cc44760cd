//! Lets a program that embeds the solver stop its work.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

thread_local! {
    static FLAG: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// From now on, work on this thread ends soon after the flag is raised.
pub fn heed(flag: Arc<AtomicBool>) {
    FLAG.with(|own| drop(own.set(flag)));
}

/// The flag that this thread heeds.
pub fn heeded() -> Option<Arc<AtomicBool>> {
    FLAG.with(|own| own.get().cloned())
}

/// Long loops call this every few milliseconds.
pub fn check() -> Result<()> {
    match FLAG.with(|own| own.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        true => Err(Error::Interrupted),
        false => Ok(()),
    }
}
