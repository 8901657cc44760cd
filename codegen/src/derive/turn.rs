//! Keeps to Symbolica's limit of one thread in one process for each user. All symbolic work runs on
//! one worker thread, and processes wait for each other on a file lock.

use std::fs::{File, TryLockError};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Place, Result};
use crate::limits;

type Job = Box<dyn FnOnce() + Send>;

/// The worker's job queue, and the lock file. A Symbolica instance lasts as long as its process, so
/// the lock is never released.
static WORKER: Mutex<Option<(Sender<Job>, File)>> = Mutex::new(None);

/// The entry of the problem file that the worker is processing, for error messages.
static ENTRY: Mutex<Option<(&str, Place)>> = Mutex::new(None);

fn entry() -> MutexGuard<'static, Option<(&'static str, Place)>> {
    ENTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs the algebra of one entry of the problem file. The error names that entry if the work fails
/// or times out.
pub fn on_entry<T>(name: &'static str, place: &Place, work: impl FnOnce() -> T) -> T {
    *entry() = Some((name, place.clone()));
    let result = work();
    *entry() = None;
    result
}

/// Runs symbolic work on the worker thread, once this process holds the lock.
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
    // A failed send needs no handling: if the worker is gone, the wait below reports it.
    let _ = queue.send(Box::new(move || {
        let _ = answer.send(catch_unwind(AssertUnwindSafe(work)));
    }));
    let cause = match answered.recv_timeout(limits::TIME) {
        Ok(Ok(result)) => return result,
        Ok(Err(_)) => "failed".into(),
        Err(_) => format!("took longer than the limit of {} s", limits::TIME.as_secs()),
    };
    Err(match entry().take() {
        Some((name, place)) => place.error(
            format!("the algebra of {name} {cause}"),
            "write it in a simpler form",
        ),
        None => Error::new(format!(
            "{subject}: the algebra {cause}; simplify its expressions"
        )),
    })
}

fn start() -> Result<(Sender<Job>, File)> {
    let path = lock_path();
    let failed = |error: std::io::Error| Error::file(&path, error);
    // On Windows, a file that is open only for appending cannot be locked.
    let lock = File::options()
        .create(true)
        .write(true)
        .truncate(false)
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

/// The lock file, which is the same for all of a user's processes, whatever their `TMPDIR`.
#[cfg(unix)]
fn lock_path() -> PathBuf {
    let user = rustix::process::getuid().as_raw();
    format!("/tmp/discotex-symbolica-{user}.lock").into()
}

#[cfg(not(unix))]
fn lock_path() -> PathBuf {
    std::env::temp_dir().join("discotex-symbolica.lock")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::derive::algebra::or_unchanged;
    use crate::expression::Expr;

    #[test]
    fn a_failure_names_its_entry_unless_it_can_be_skipped() {
        let place = Place::top("mine.toml".as_ref(), "\npotential = 'x'".into()).at(13..16);
        let work = move || on_entry("the potential", &place, || panic!("on purpose"));
        let message = in_turn::<()>("mine", work).unwrap_err().to_string();
        assert!(
            message.contains("the potential failed") && message.contains("mine.toml:2:"),
            "{message}"
        );
        let skipped = in_turn("mine", || {
            Ok(or_unchanged(&Expr::pi(), || panic!("on purpose")))
        });
        assert_eq!(skipped.unwrap(), Expr::pi());
    }
}
