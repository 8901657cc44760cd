//! The checkpoint of a self-consistent evolution.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use discotex_observables::accelerated::{Running, Saved};
use discotex_solvers::Problem;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::files::FILES;
use crate::failure::{Failure, Result};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::{CHECKPOINT, Folder};
use crate::signals;

/// A state as JSON text. The evolution trusts the lengths of its arrays, so the text has a checksum.
#[derive(Serialize, Deserialize)]
struct Entry {
    sha256: String,
    state: String,
}

fn checksum(text: &str) -> String {
    let digest = Sha256::digest(text);
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Entry {
    fn new(saved: &Saved) -> serde_json::Result<Self> {
        let state = serde_json::to_string(saved)?;
        let sha256 = checksum(&state);
        Ok(Self { sha256, state })
    }

    fn intact(&self) -> Option<Saved> {
        let is_intact = checksum(&self.state) == self.sha256;
        is_intact.then(|| serde_json::from_str(&self.state).ok())?
    }
}

pub struct Saving<'a> {
    folder: &'a Folder,
    checkpoint: Checkpoint<'a>,
    /// The seconds between two checkpoints.
    interval: f64,
    last_saved: Instant,
    stop: Arc<AtomicBool>,
}

impl<'a> Saving<'a> {
    /// Also gives the state that an earlier attempt left.
    pub fn open(
        folder: &'a Folder,
        inputs: &Value,
        kernels: &[Problem],
        interval: f64,
    ) -> Result<(Self, Option<Saved>)> {
        let (checkpoint, entries) = Checkpoint::open::<Entry>(folder, inputs, kernels, &FILES)?;
        let saved = entries.last().and_then(Entry::intact);
        if saved.is_none() && !entries.is_empty() {
            folder.warn("the checkpoint is damaged, so the evolution starts again");
        }
        let saving = Self {
            folder,
            checkpoint,
            interval,
            last_saved: Instant::now(),
            stop: signals::watch(),
        };
        Ok((saving, saved))
    }

    /// Saves the state if that is due, or if a signal has come; the signal then ends the command.
    pub fn pause(&mut self, running: &Running) -> Result<()> {
        let is_interrupted = self.stop.load(Ordering::Relaxed);
        if is_interrupted || self.last_saved.elapsed().as_secs_f64() >= self.interval {
            let entry = Entry::new(&running.save())
                .map_err(|error| Failure::writing(&self.folder.path(CHECKPOINT), error))?;
            self.checkpoint.replace(&[entry])?;
            self.last_saved = Instant::now();
        }
        match is_interrupted {
            true => Err(Failure::Interrupted),
            false => Ok(()),
        }
    }

    /// For when every result has been written.
    pub fn finish(self) -> Result<()> {
        self.checkpoint.finish()
    }
}
