//! What a command hands back.

use std::io::{self, BufWriter, Write};

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::json::Json;
use super::printable;
use super::table::Table;
use crate::failure::Failure;

#[derive(Default)]
pub struct Report {
    pub json: Value,
    /// Keys that are set in `json` as it is written, and so need not fit in memory.
    pub streamed: Vec<(&'static str, Json)>,
    /// Printed above the text, a row at a time.
    pub table: Option<Table>,
    pub text: String,
    pub warnings: Vec<String>,
    /// Why each part of the work failed, such as a row of a sweep.
    pub errors: Vec<String>,
    /// Set where there is a result to print, and yet the command has failed.
    pub failure: Option<Failure>,
}

impl Report {
    /// The fields of `result` are the keys of the JSON, in their order.
    pub fn new(result: &impl Serialize, text: impl Into<String>) -> Self {
        Self {
            json: json!(result),
            text: text.into(),
            ..Self::default()
        }
    }

    pub fn warning(self, warnings: &[String]) -> Self {
        Self {
            warnings: warnings.to_vec(),
            ..self
        }
    }

    pub fn complete_json(&self) -> Json {
        self.completed(self.json.clone())
    }

    /// The same without a copy.
    pub fn into_json(mut self) -> Json {
        let json = self.json.take();
        self.completed(json)
    }

    fn completed(&self, json: Value) -> Json {
        let keys = self.streamed.iter().cloned();
        keys.fold(Json::from(json), |json, (key, value)| json.with(key, value))
            .with("warnings", Value::from(self.warnings.clone()))
    }

    pub fn print(&self, as_json: bool, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        if as_json && !self.json.is_null() {
            serde_json::to_writer(&mut out, &self.complete_json())?;
            writeln!(out)?;
        } else {
            if let Some(table) = &self.table {
                writeln!(out, "{table}")?;
            }
            if !self.text.is_empty() {
                writeln!(out, "{}", self.text)?;
            }
        }
        out.flush()
    }

    /// Prints the warnings and the errors on standard error. There is nobody to tell if that fails.
    pub fn print_diagnostics(&self) {
        let print = |kind: &str, message: &str| {
            let _ = writeln!(io::stderr(), "{kind}: {}", printable(message));
        };
        self.errors.iter().for_each(|cause| print("error", cause));
        self.warnings
            .iter()
            .for_each(|doubt| print("warning", doubt));
        if let Some(failure) = &self.failure {
            print("error", &failure.to_string());
        }
    }
}

/// Serialises a long field of a result as a placeholder, which keeps the key's place for [`Report::streamed`].
pub fn streamed<T, S: Serializer>(_: &T, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_unit()
}

/// The keys of several objects in one.
pub fn merged(objects: impl IntoIterator<Item = Value>) -> Value {
    let entries = objects.into_iter().flat_map(|object| match object {
        Value::Object(entries) => entries,
        _ => Default::default(),
    });
    entries.collect()
}
