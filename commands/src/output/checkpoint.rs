//! Work in progress, as lines of JSON: a header that says what is being done, then what is done.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;

use discotex_runtime::Problem;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::folder::Folder;
use super::note;
use crate::failure::{Failure, Result};

const FORMAT: u64 = 1;
pub const NAME: &str = "checkpoint.jsonl";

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
            discotex_runtime::engine::vector_set().0
        ]);
        let header = json!({ "format": FORMAT, "inputs": inputs, "build": build });
        let checkpoint = Self { folder, header };
        let entries = match checkpoint.read() {
            Ok(Some(entries)) => entries,
            Err(failure) if !folder.overwrite => return Err(failure),
            _ => folder.claim(files).map(|()| Vec::new())?,
        };
        checkpoint.replace(&entries)?;
        Ok((checkpoint, entries))
    }

    fn read<T: DeserializeOwned>(&self) -> Result<Option<Vec<T>>> {
        let path = self.folder.path(NAME);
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
        if header["inputs"] != self.header["inputs"] {
            return Err(refuse("this checkpoint is from other inputs"));
        }
        if header["build"] != self.header["build"] {
            note(
                "warning",
                "the checkpoint is from another build or processor, so the last digits may differ",
            );
        }
        // A line that was cut short is work to do again.
        let whole = lines.filter(|line| line.ends_with(b"\n"));
        Ok(Some(
            whole
                .filter_map(|line| serde_json::from_slice(line).ok())
                .collect(),
        ))
    }

    /// Keeps these entries, and no others.
    pub fn replace<T: Serialize>(&self, entries: &[T]) -> Result<()> {
        self.folder.write(NAME, |file| {
            file.write_all(&line(&self.header)?)?;
            entries
                .iter()
                .try_for_each(|entry| file.write_all(&line(entry)?))
        })
    }

    pub fn append(&self, entry: &impl Serialize) -> Result<()> {
        let path = self.folder.path(NAME);
        (File::options().append(true).open(&path))
            .and_then(|mut file| file.write_all(&line(entry)?))
            .map_err(|error| Failure::writing(&path, error))
    }

    /// For when every result has been written.
    pub fn finish(self) -> Result<()> {
        self.folder.remove(NAME)
    }
}

/// The inputs that the checkpoint in a folder names, if there is one.
pub fn stored_inputs(folder: &Path) -> Option<Value> {
    let header = BufReader::new(File::open(folder.join(NAME)).ok()?)
        .lines()
        .next()?
        .ok()?;
    Some(
        serde_json::from_str::<Value>(&header)
            .ok()?
            .get_mut("inputs")?
            .take(),
    )
}

fn line(entry: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec(entry)?;
    bytes.push(b'\n');
    Ok(bytes)
}
