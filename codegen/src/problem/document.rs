//! A problem file and the files that it includes, merged into tables of located values.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Place, Result, suggestion};
use crate::limits;

/// Each table and its keys. Where none are listed, they depend on names that the file chooses.
const LAYOUT: [(&str, &[&str]); 30] = [
    ("", &["description", "include", "replace"]),
    ("parameters", &[]),
    ("require", &[]),
    ("define", &[]),
    ("constants", &[]),
    ("equation", &["potential", "G", "F"]),
    ("fields", &[]),
    ("equations", &[]),
    ("radiation", &["power", "horizon"]),
    ("waveform", &["strain", "mirror"]),
    ("at_particle", &[]),
    ("at_particle.circular", &[]),
    ("at_particle.amplitudes", &[]),
    ("at_particle.orbit", &[]),
    ("metric", &["g_tt", "g_rr", "g_phiphi"]),
    ("self_force", &[]),
    ("self_force.rates", &[]),
    ("angle", &["coordinate", "spin", "m", "l", "extra"]),
    ("radial", &["coordinate", "x"]),
    ("chart", &[]),
    ("worldline", &[]),
    ("worldline.rates", &[]),
    ("worldline.start", &[]),
    ("worldline.path", &[]),
    ("worldline.general", &["file", "when"]),
    ("worldline.inclined", &["file", "when"]),
    ("domain", &["space", "time", "boundary"]),
    ("exact", &["left", "right", "psi"]),
    ("initial", &["psi", "pi"]),
    (
        "defaults",
        &[
            "grid",
            "nodes",
            "degree",
            "jumps",
            "stepper",
            "order",
            "dt",
            "switch_on",
            "tolerance",
        ],
    ),
];

/// The tables that may be given for one field, as `[exact.u]` is.
pub const FOR_A_FIELD: [&str; 3] = ["exact", "initial", "radiation"];
/// The tables whose keys are names for expressions.
const DECLARING: [&str; 5] = [
    "parameters",
    "define",
    "constants",
    "fields",
    "worldline.rates",
];

/// A string or a number, as text.
#[derive(Clone)]
pub struct Value {
    pub text: String,
    pub place: Place,
}

/// A key and its value, or its list of values.
#[derive(Clone)]
pub struct Entry {
    pub key: String,
    pub place: Place,
    values: Vec<Value>,
    pub table: &'static str,
    /// The field that its table is for.
    pub field: Option<String>,
    /// Its file's index in [`Document::files`]. A file comes before those that it includes.
    pub file: usize,
}

impl Entry {
    /// The values, which must number N.
    pub fn values<const N: usize>(&self) -> Result<&[Value; N]> {
        self.values.as_slice().try_into().map_err(|_| {
            let wanted = if N == 1 {
                "one value".into()
            } else {
                format!("a list of {N}")
            };
            let cause = format!("`{}` takes {wanted}", self.key);
            self.place
                .error(cause, format!("found {}", self.values.len()))
        })
    }

    pub fn value(&self) -> Result<&Value> {
        Ok(&self.values::<1>()?[0])
    }

    /// The values, however many.
    pub fn list(&self) -> &[Value] {
        &self.values
    }

    /// Whether it says in another table what this entry of an included file says.
    fn supersedes(&self, other: &Self) -> bool {
        let is_worldline = |entry: &Self| entry.table.starts_with("worldline");
        let gives_position = [self, other].iter().any(|entry| entry.table == "worldline");
        let declare = DECLARING.contains(&self.table)
            && (DECLARING.contains(&other.table) || other.table == "worldline.start");
        let same_kind =
            self.table.starts_with("worldline.") && other.table.starts_with("worldline.");
        other.file > self.file
            && other.key == self.key
            && other.table != self.table
            && !same_kind
            && (declare || is_worldline(self) && is_worldline(other) && gives_position)
    }

    /// Two values, where one stands for both.
    pub fn pair(&self) -> Result<[&Value; 2]> {
        (self.value().map(|value| [value; 2])).or_else(|_| Ok(self.values()?.each_ref()))
    }
}

#[derive(Default)]
pub struct Document {
    /// The problem's own file, then those that it includes, each with its start.
    pub files: Vec<(PathBuf, Place)>,
    entries: Vec<Entry>,
    headers: Vec<(&'static str, Place)>,
    /// Each part that is still to be replaced where it is included, with its name and what takes its place.
    replacements: Vec<(PathBuf, Value, PathBuf)>,
    /// The entries of included files that an including file has given anew.
    pub overridden: Vec<Entry>,
    /// Where an included file is looked for if it is not beside the including one.
    fallback: Option<PathBuf>,
    /// Whether included files are read as they were in the releases that hashed their text.
    is_as_released: bool,
    /// A part whose definitions override those of the file that includes it, against the usual order.
    prevailing: Option<usize>,
}

impl Document {
    /// Reads a file. What it includes is looked for beside it, and then in `fallback`.
    pub fn read(path: &Path, fallback: Option<&Path>) -> Result<Self> {
        let mut document = Self {
            fallback: fallback.map(Into::into),
            ..Self::default()
        };
        document.add_file(path, &read_bytes(path)?)?;
        Ok(document)
    }

    /// As [`Self::read`], with the file's bytes given.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let mut document = Self::default();
        document.add_file(path, bytes)?;
        Ok(document)
    }

    /// The same problem file, read by a document that has been set up in another way.
    fn read_again(&self, mut document: Self) -> Result<Self> {
        let (path, top) = &self.files[0];
        document.fallback.clone_from(&self.fallback);
        document.add_file(path, top.source().as_bytes())?;
        Ok(document)
    }

    /// The same problem, with the file that `entry` names in place of the file of index `part`. If it `prevails`, its
    /// definitions override those of the file that includes it. There is none if `part` is a replacement itself.
    pub fn with_part_replaced(
        &self,
        part: usize,
        entry: &Entry,
        prevails: bool,
    ) -> Result<Option<Self>> {
        let name = entry.value()?;
        let new = self.find(&self.files[entry.file].0, name)?;
        let other = self.read_again(Self {
            replacements: vec![(self.files[part].0.clone(), name.clone(), new)],
            prevailing: prevails.then_some(part),
            ..Self::default()
        })?;
        Ok(other.replacements.is_empty().then_some(other))
    }

    /// The same problem, with each included file replaced by its copy in a folder `released` beside it.
    pub fn as_released(&self) -> Result<Self> {
        self.read_again(Self {
            is_as_released: true,
            ..Self::default()
        })
    }

    /// The file that another one names.
    fn find(&self, from: &Path, part: &Value) -> Result<PathBuf> {
        let folders = from.parent().into_iter().chain(self.fallback.as_deref());
        let mut candidates = folders.map(|folder| folder.join(&part.text));
        candidates.find(|path| path.is_file()).ok_or_else(|| {
            let hint = "the path starts from this file's folder";
            part.place.error(format!("no file `{}`", part.text), hint)
        })
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn table(&self, name: &'static str) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| entry.table == name)
    }

    /// A key that the format fixes, in any letter case.
    pub fn get(&self, table: &'static str, key: &str) -> Option<&Entry> {
        self.get_for(table, None, key)
    }

    /// The same in the table for one field.
    pub fn get_for(&self, table: &'static str, field: Option<&str>, key: &str) -> Option<&Entry> {
        self.table(table)
            .find(|entry| entry.field.as_deref() == field && folded(&entry.key) == folded(key))
    }

    pub fn header(&self, table: &str) -> Option<&Place> {
        let found = self.headers.iter().rfind(|(name, _)| *name == table);
        found.map(|(_, place)| place)
    }

    pub fn require(&self, table: &'static str, key: &str) -> Result<&Entry> {
        self.get(table, key).ok_or_else(|| {
            let place = self.header(table).unwrap_or(&self.files[0].1);
            place.error(format!("`{key}` is missing from [{table}]"), "add it")
        })
    }

    /// Refuses any key of the table but these.
    pub fn check_keys(&self, table: &'static str, keys: &[&str]) -> Result<()> {
        for entry in self.table(table) {
            if !keys.iter().any(|key| folded(key) == folded(&entry.key)) {
                let hint = suggestion(&entry.key, keys.iter().copied());
                return Err(entry
                    .place
                    .error(format!("unknown key `{}`", entry.key), hint));
            }
        }
        Ok(())
    }

    /// Adds a file after what it includes.
    fn add_file(&mut self, path: &Path, bytes: &[u8]) -> Result<()> {
        let top = Place::top(path, decode(path, bytes)?);
        let file = self.files.len();
        self.files.push((path.into(), top.clone()));
        let root = DeTable::parse(top.source()).map_err(|error| {
            let place = top.at(error.span().unwrap_or(0..0));
            let hint = "this is not TOML: put expressions in plain quotes, and use decimal points";
            place.error(error.message(), hint)
        })?;
        let mut own = Self::default();
        own.add_table("", None, root.get_ref(), &top, file)?;
        let pending = self.replacements.len();
        if let Some(entry) = own.get("", "replace") {
            let [old, new] = entry.values()?;
            let replacement = (self.find(path, old)?, old.clone(), self.find(path, new)?);
            self.replacements.push(replacement);
        }
        let mut included = Vec::new();
        for part in own
            .get("", "include")
            .iter()
            .flat_map(|entry| &entry.values)
        {
            let mut found = self.find(path, part)?;
            if let Some(index) = self
                .replacements
                .iter()
                .position(|(old, ..)| is_same_file(old, &found))
            {
                found = self.replacements.remove(index).2;
            }
            if self
                .files
                .iter()
                .any(|(other, _)| is_same_file(other, &found))
            {
                continue;
            }
            if self.files.len() == limits::FILES {
                let hint = format!("a problem may have {} files", limits::FILES);
                return Err(part.place.error("too many includes", hint));
            }
            let released = found
                .with_file_name("released")
                .join(found.file_name().unwrap_or_default());
            let source = if self.is_as_released && released.is_file() {
                &released
            } else {
                &found
            };
            included.push(self.files.len());
            self.add_file(&found, &read_bytes(source)?)?;
        }
        if let Some((_, old, _)) = self.replacements.get(pending) {
            let cause = format!("`{}` is not included, so it cannot be replaced", old.text);
            return Err(old.place.error(cause, "name a part of an included file"));
        }
        if let Some(part) = self.prevailing.filter(|part| included.contains(part)) {
            let is_in_part =
                |key: &str| self.table("define").any(|e| e.file == part && e.key == key);
            own.entries
                .retain(|entry| entry.table != "define" || !is_in_part(&entry.key));
        }
        self.headers.append(&mut own.headers);
        let entries = own.entries.into_iter();
        entries
            .filter(|entry| !entry.table.is_empty() || file == 0)
            .try_for_each(|entry| self.add_entry(entry))
    }

    /// An entry replaces that of a file which its own includes, and clashes with any other.
    fn add_entry(&mut self, entry: Entry) -> Result<()> {
        self.overridden
            .extend(self.entries.extract_if(.., |other| entry.supersedes(other)));
        let user_named = DECLARING.contains(&entry.table)
            || matches!(
                entry.table,
                "require" | "equations" | "worldline.start" | "worldline.path"
            )
            || entry.table.starts_with("at_particle")
            || entry.table.starts_with("self_force");
        let same = |other: &&mut Entry| {
            (other.table, &other.field) == (entry.table, &entry.field)
                && (other.key == entry.key
                    || !user_named && folded(&other.key) == folded(&entry.key))
        };
        match self.entries.iter_mut().find(same) {
            None => self.entries.push(entry),
            Some(other) if other.file > entry.file => {
                self.overridden.push(std::mem::replace(other, entry))
            }
            Some(other) => {
                let hint = format!("{} has it too", self.files[other.file].0.display());
                return Err(entry
                    .place
                    .error(format!("`{}` is given twice", entry.key), hint));
            }
        }
        Ok(())
    }

    fn add_table(
        &mut self,
        name: &str,
        field: Option<&str>,
        table: &DeTable<'_>,
        top: &Place,
        file: usize,
    ) -> Result<()> {
        let Some(&(name, keys)) = LAYOUT.iter().find(|(known, _)| *known == name) else {
            let hint = suggestion(name, LAYOUT[1..].iter().map(|(name, _)| *name));
            return Err(top.error(format!("unknown table `{name}`"), hint));
        };
        if table.len() > limits::ENTRIES {
            let hint = format!("it may have {} entries", limits::ENTRIES);
            return Err(top.error("this table is too long", hint));
        }
        self.headers.push((name, top.clone()));
        for (key, value) in table {
            let place = top.at(key.span());
            let key = key.get_ref().trim().to_owned();
            let values = match value.get_ref() {
                DeValue::Table(inner) if field.is_none() && FOR_A_FIELD.contains(&name) => {
                    self.add_table(name, Some(&key), inner, &place, file)?;
                    continue;
                }
                DeValue::Table(inner) => {
                    let path = format!("{name}.{}", folded(&key));
                    self.add_table(path.trim_start_matches('.'), None, inner, &place, file)?;
                    continue;
                }
                DeValue::Array(items) => items.iter().map(|item| scalar(item, top)).collect(),
                _ => scalar(value, top).map(|value| vec![value]),
            }?;
            self.entries.push(Entry {
                key,
                place,
                values,
                table: name,
                field: field.map(Into::into),
                file,
            });
        }
        if keys.is_empty() {
            Ok(())
        } else {
            self.check_keys(name, keys)
        }
    }
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().ok() == b.canonicalize().ok()
}

fn scalar(value: &Spanned<DeValue<'_>>, file: &Place) -> Result<Value> {
    let place = file.at(value.span());
    let text = match value.get_ref() {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) if number.radix() == 10 => number.as_str().into(),
        DeValue::Float(number) if !number.as_str().contains('n') => number.as_str().into(),
        _ => return Err(place.error("expected a finite decimal number or a string", "")),
    };
    Ok(Value { text, place })
}

/// A fixed key or word, whatever its case and spacing.
pub fn folded(key: &str) -> String {
    crate::expression::spelling::spelled(key.trim())
        .to_lowercase()
        .replace([' ', '-'], "_")
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limits::FILE_SIZE + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::file(path, error))?;
    Ok(bytes)
}

/// The text, with plain line ends. UTF-16 with no byte-order mark shows by a zero byte.
fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    if bytes.len() as u64 > limits::FILE_SIZE {
        let cause = format!(
            "the file is larger than the limit of {} bytes",
            limits::FILE_SIZE
        );
        return Err(Error::file(path, cause));
    }
    let guess: &Encoding = match bytes {
        [0, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    let (text, _, malformed) = guess.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.find('\u{fffd}').filter(|_| malformed) {
        None => Ok(text),
        Some(at) => {
            let place = Place::top(path, text).at(at..at + 3);
            Err(place.error("the file is neither UTF-8 nor UTF-16", "save it as UTF-8"))
        }
    }
}
