//! JSON whose long lists are made one item at a time, as they are written.

use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

/// A result, as `--json` prints it.
#[derive(Clone)]
pub enum Json {
    /// A value that is complete.
    Value(Value),
    /// Keys and their values, in order.
    Object(Vec<(String, Json)>),
    /// A length, and the function that makes each item.
    List(usize, Arc<dyn Fn(usize) -> Json + Send + Sync>),
}

impl Json {
    /// A part of some shared data, as a list that is not copied.
    pub(crate) fn list<T: Send + Sync + 'static, V: Serialize>(
        shared: &Arc<T>,
        part: impl Fn(&T) -> &[V] + Send + Sync + 'static,
    ) -> Self {
        let shared = Arc::clone(shared);
        let length = part(&shared).len();
        Self::List(length, Arc::new(move |i| json!(part(&shared)[i]).into()))
    }

    /// This object with one key set. A key that is there keeps its place, and a new one comes last.
    pub(crate) fn with(self, key: &str, value: impl Into<Self>) -> Self {
        let mut entries = match self {
            Self::Object(entries) => entries,
            Self::Value(Value::Object(entries)) => entries
                .into_iter()
                .map(|(key, value)| (key, value.into()))
                .collect(),
            _ => Vec::new(),
        };
        match entries.iter_mut().find(|(known, _)| known == key) {
            Some((_, old)) => *old = value.into(),
            None => entries.push((key.into(), value.into())),
        }
        Self::Object(entries)
    }
}

impl From<Value> for Json {
    fn from(value: Value) -> Self {
        Self::Value(value)
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Value(value) => value.serialize(serializer),
            Self::Object(entries) => {
                serializer.collect_map(entries.iter().map(|(key, value)| (key, value)))
            }
            Self::List(length, item) => serializer.collect_seq((0..*length).map(&**item)),
        }
    }
}
