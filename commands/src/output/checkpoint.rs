//! Work in progress, as lines of JSON: a header that says what is being done, then what is done.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};

use discotex_solvers::Problem;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::folder::{CHECKPOINT, Folder};
use crate::failure::{Failure, Result};

const FORMAT: u64 = 1;

pub struct Checkpoint<'a> {
    folder: &'a Folder,
    header: Value,
}

impl<'a> Checkpoint<'a> {
    /// Gives the entries that an earlier attempt left. With no such attempt, `files` are claimed.
    pub fn open<T: Serialize + DeserializeOwned>(
        folder: &'a Folder,
        inputs: &Value,
        kernels: &[Problem],
        files: &[&str],
    ) -> Result<(Self, Vec<T>)> {
        let fingerprints: Vec<_> = kernels.iter().map(Problem::fingerprint).collect();
        let build = json!([
            env!("CARGO_PKG_VERSION"),
            fingerprints,
            discotex_solvers::engine::vector_set().0
        ]);
        let header = json!({ "format": FORMAT, "inputs": inputs, "build": build });
        let checkpoint = Self { folder, header };
        let entries = match checkpoint.read(kernels) {
            Ok(Some(entries)) => entries,
            Err(failure) if !folder.overwrite => return Err(failure),
            _ => folder.claim(files).map(|()| Vec::new())?,
        };
        checkpoint.replace(&entries)?;
        Ok((checkpoint, entries))
    }

    fn read<T: DeserializeOwned>(&self, kernels: &[Problem]) -> Result<Option<Vec<T>>> {
        let path = self.folder.path(CHECKPOINT);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| Failure::reading(&path, error))?,
        };
        let refuse = |cause: &str| {
            Failure::reading(
                &path,
                format!("{cause}; choose another --out, or pass --overwrite to start afresh"),
            )
        };
        let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
        let header: Value =
            serde_json::from_slice(lines.next().unwrap_or_default()).unwrap_or_default();
        match header["format"].as_u64() {
            None => return Err(refuse("this is not a checkpoint, or it is damaged")),
            Some(FORMAT) => {}
            Some(other) => {
                return Err(refuse(&format!(
                    "this checkpoint has format {other}, and this version reads {FORMAT}"
                )));
            }
        }
        if !same_inputs(&header["inputs"], &self.header["inputs"], kernels) {
            return Err(refuse("this checkpoint is from other inputs"));
        }
        if header["build"] != self.header["build"] {
            self.folder.warn(
                "the checkpoint is from another build or processor, so the last digits may differ",
            );
        }
        // A line that was cut short is work to do again.
        let whole = lines.filter(|line| line.ends_with(b"\n"));
        let entries = whole.filter_map(|line| serde_json::from_slice(line).ok());
        Ok(Some(entries.collect()))
    }

    /// Keeps these entries, and no others.
    pub fn replace<T: Serialize>(&self, entries: &[T]) -> Result<()> {
        self.folder.write(CHECKPOINT, |file| {
            file.write_all(&line(&self.header)?)?;
            entries
                .iter()
                .try_for_each(|entry| file.write_all(&line(entry)?))
        })
    }

    pub fn append(&self, entry: &impl Serialize) -> Result<()> {
        let path = self.folder.path(CHECKPOINT);
        (File::options().append(true).open(&path))
            .and_then(|mut file| file.write_all(&line(entry)?))
            .map_err(|error| Failure::writing(&path, error))
    }

    /// For when every result has been written.
    pub fn finish(self) -> Result<()> {
        self.folder.remove(CHECKPOINT)
    }
}

/// The inputs that the checkpoint in a folder names, if there is one.
pub fn stored_inputs(folder: &Folder) -> Option<Value> {
    let file = File::open(folder.path(CHECKPOINT)).ok()?;
    let header = BufReader::new(file).lines().next()?.ok()?;
    let mut header: Value = serde_json::from_str(&header).ok()?;
    Some(header.get_mut("inputs")?.take())
}

/// Whether a checkpoint's inputs describe the present work on these kernels. An earlier release may
/// have given a problem another hash, or lacked a parameter that is now at its default.
pub fn same_inputs(stored: &Value, present: &Value, kernels: &[Problem]) -> bool {
    let (Some(stored), Some(present)) = (stored.as_object(), present.as_object()) else {
        return false;
    };
    let answers = |(kernel, hash): (&Problem, &Value)| {
        hash.as_str().is_some_and(|hash| kernel.answers_to(hash))
    };
    let is_default = |name: &str, value: &Value| {
        let mut defaults = kernels
            .iter()
            .flat_map(|kernel| kernel.outline().parameters);
        defaults.any(|(known, default)| *known == name && value == default)
    };
    let agrees = |key: &str, old: &Value, new: &Value| match (key, old, new) {
        ("problem_hash", ..) => kernels.iter().any(|kernel| answers((kernel, old))),
        ("problem_hashes", Value::Array(old), _) => {
            old.len() == kernels.len() && kernels.iter().zip(old).all(answers)
        }
        ("parameters", Value::Object(old), Value::Object(new)) => {
            let fits = |(name, value): (&String, &Value)| {
                old.get(name)
                    .map_or(is_default(name, value), |old| old == value)
            };
            old.keys().all(|name| new.contains_key(name)) && new.iter().all(fits)
        }
        _ => old == new,
    };
    stored.len() == present.len()
        && (present.iter())
            .all(|(key, new)| stored.get(key).is_some_and(|old| agrees(key, old, new)))
}

fn line(entry: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec(entry)?;
    bytes.push(b'\n');
    Ok(bytes)
}
