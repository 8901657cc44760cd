//! Keeps to Symbolica's limit of one thread in one process for each user.

use std::fs::{File, TryLockError};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::limits;

type Job = Box<dyn FnOnce() + Send>;

/// The thread's queue, and the lock. An instance lasts as long as its process, so the lock does too.
static WORKER: Mutex<Option<(Sender<Job>, File)>> = Mutex::new(None);

/// Does symbolic work on the one thread, when this process has its turn.
pub fn in_turn<T: Send + 'static>(
    subject: &str,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let mut worker = WORKER.lock().unwrap_or_else(PoisonError::into_inner);
    let (queue, _) = match &mut *worker {
        Some(worker) => worker,
        none => none.insert(start()?),
    };
    let (answer, answered) = channel();
    // If the thread is gone, or the caller has given up, the wait below says so.
    let _ = queue.send(Box::new(move || {
        let _ = answer.send(catch_unwind(AssertUnwindSafe(work)));
    }));
    match answered.recv_timeout(limits::TIME) {
        Ok(Ok(result)) => result,
        Ok(Err(_)) => Err(Error::new(format!("{subject}: the algebra failed"))),
        Err(_) => Err(Error::new(format!(
            "{subject}: the algebra took longer than the limit of {} s; simplify its expressions",
            limits::TIME.as_secs()
        ))),
    }
}

fn start() -> Result<(Sender<Job>, File)> {
    let path = lock_path();
    let failed = |error: std::io::Error| Error::file(&path, error);
    let lock = File::options()
        .create(true)
        .append(true)
        .open(&path)
        .map_err(failed)?;
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        eprintln!("waiting for another process to finish with Symbolica");
    }
    lock.lock().map_err(failed)?;
    let (queue, jobs) = channel::<Job>();
    std::thread::Builder::new()
        .stack_size(256 << 20)
        .spawn(move || {
            super::algebra::declare_symbols();
            jobs.into_iter().for_each(|job| job());
        })
        .map_err(failed)?;
    Ok((queue, lock))
}

/// The same for all of a user's processes, whatever their `TMPDIR`.
#[cfg(unix)]
fn lock_path() -> PathBuf {
    let user = rustix::process::getuid().as_raw();
    format!("/tmp/discotex-symbolica-{user}.lock").into()
}

#[cfg(not(unix))]
fn lock_path() -> PathBuf {
    std::env::temp_dir().join("discotex-symbolica.lock")
}
