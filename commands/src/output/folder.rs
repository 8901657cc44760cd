//! A folder of results, in which a file appears whole or not at all, and a record stands only
//! beside the files that it describes.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use discotex_solvers::Problem;
use npyz::WriterBuilder;
use serde::Serialize;
use serde_json::Value;

use super::lock::Lock;
use super::plot::Plot;
use super::report::Report;
use super::table::Table;
use crate::failure::{Failure, Result};

/// The version of the layout of `record.json` and the files beside it.
const FORMAT: u32 = 1;
const RECORD: &str = "record.json";
pub const CHECKPOINT: &str = "checkpoint.jsonl";

#[derive(Serialize)]
struct Record<'a, R> {
    format: u32,
    version: &'a str,
    command: &'a str,
    inputs: &'a Value,
    fingerprints: Value,
    vectors: &'a str,
    result: R,
}

pub struct Folder {
    path: PathBuf,
    pub overwrite: bool,
    /// About the folder and its checkpoint. They join the report when it is recorded.
    warnings: Mutex<Vec<String>>,
    _lock: Lock,
}

impl Folder {
    pub fn open(path: &Path, overwrite: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Failure::reading(
                path,
                "this is a file, and --out takes a folder",
            ));
        }
        fs::create_dir_all(path).map_err(|error| Failure::writing(path, error))?;
        let mut lock = Lock::take(path)?;
        Ok(Self {
            path: path.into(),
            overwrite,
            warnings: Mutex::new(lock.warning.take().into_iter().collect()),
            _lock: lock,
        })
    }

    pub fn warn(&self, warning: &str) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        warnings.push(warning.into());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Refuses to go on if any of these files, or a record, would be lost. A name with no
    /// extension is a plot's.
    pub fn claim(&self, names: &[&str]) -> Result<()> {
        let files = |name: &&str| match name.contains('.') {
            true => vec![self.path(name)],
            false => ["svg", "png"]
                .map(|kind| self.path(name).with_extension(kind))
                .into(),
        };
        let mut files = names.iter().chain([&RECORD]).flat_map(files);
        match files.find(|file| file.symlink_metadata().is_ok()) {
            Some(file) if !self.overwrite => Err(Failure::reading(
                &file,
                "a result exists; choose another --out, or pass --overwrite",
            )),
            _ => Ok(()),
        }
    }

    /// The file is on the disk when this returns.
    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let (path, partial) = (self.path(name), self.path(&format!(".{name}.partial")));
        let written = File::create(&partial).and_then(|file| {
            let mut writer = BufWriter::new(file);
            fill(&mut writer)?;
            writer.into_inner()?.sync_all()?;
            self.unlink(RECORD)?;
            fs::rename(&partial, &path)?;
            self.sync()
        });
        written.map_err(|error| {
            // The first error is the one to report.
            let _ = fs::remove_file(&partial);
            Failure::writing(&path, error)
        })
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        // A checkpoint is no part of the result that a record describes.
        let record = (name != CHECKPOINT).then_some(RECORD);
        record.into_iter().chain([name]).try_for_each(|name| {
            self.unlink(name)
                .map_err(|error| Failure::writing(&self.path(name), error))
        })
    }

    fn unlink(&self, name: &str) -> io::Result<()> {
        match fs::remove_file(self.path(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.and_then(|()| self.sync()),
        }
    }

    /// Puts the folder's names on the disk, so that a power cut cannot reorder changes to them.
    fn sync(&self) -> io::Result<()> {
        use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};

        match File::open(&self.path).and_then(|folder| folder.sync_all()) {
            // Windows and some network file systems cannot sync a folder.
            Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
                Ok(())
            }
            synced => synced,
        }
    }

    pub fn table(&self, name: &str, table: &Table, conventions: &str) -> Result<()> {
        self.write(name, |file| table.write_csv(conventions, file))
    }

    pub fn array<T: npyz::AutoSerialize + Copy>(
        &self,
        name: &str,
        shape: &[usize],
        values: &[T],
    ) -> Result<()> {
        let shape: Vec<_> = shape.iter().map(|&length| length as u64).collect();
        self.write(name, |file| {
            let mut writer = npyz::WriteOptions::new()
                .default_dtype()
                .shape(&shape)
                .writer(file)
                .begin_nd()?;
            writer.extend(values.iter().copied())?;
            writer.finish()
        })
    }

    pub fn plot(&self, name: &str, plot: &Plot) -> Result<()> {
        let svg = plot
            .svg()
            .map_err(|error| Failure::writing(&self.path(name), error))?;
        self.write(&format!("{name}.svg"), |file| {
            file.write_all(svg.as_bytes())
        })?;
        self.write(&format!("{name}.png"), |file| {
            file.write_all(&Plot::png(&svg).map_err(io::Error::other)?)
        })
    }

    /// Written last, so that its presence means that the result is complete.
    pub fn record(
        &self,
        command: &str,
        inputs: &Value,
        kernels: &[Problem],
        report: &mut Report,
    ) -> Result<()> {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        report.warnings.append(&mut warnings);
        let kernels = kernels
            .iter()
            .map(|kernel| (kernel.name(), kernel.fingerprint()));
        let record = Record {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            command,
            inputs,
            fingerprints: kernels.collect(),
            vectors: discotex_solvers::engine::vector_set().0,
            result: report.complete_json(),
        };
        self.write(RECORD, |file| {
            serde_json::to_writer_pretty(&mut *file, &record)?;
            writeln!(file)
        })
    }
}
