//! What a command hands back.

use serde_json::Value;

use crate::cli::failure::Failure;

#[derive(Default)]
pub struct Report {
    pub json: Value,
    pub text: String,
    pub warnings: Vec<String>,
    /// Set where there is a result to print, and yet the command has failed.
    pub failure: Option<Failure>,
}

impl Report {
    pub fn new(json: Value, text: impl Into<String>) -> Self {
        Self {
            json,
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

    pub fn complete_json(&self) -> Value {
        let mut json = self.json.clone();
        json["warnings"] = self.warnings.clone().into();
        json
    }
}

/// The keys of several objects in one.
pub fn merged(objects: impl IntoIterator<Item = Value>) -> Value {
    let entries = objects.into_iter().flat_map(|object| match object {
        Value::Object(entries) => entries,
        _ => Default::default(),
    });
    entries.collect()
}
