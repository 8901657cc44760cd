//! Error messages that give the place in the problem file, the cause and a remedy.

use std::fmt::{self, Debug, Display};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;

/// Why kernels could not be generated. It prints as a message for the author of the problem file,
/// also when `main` returns it.
#[derive(Clone)]
pub struct Error(String);

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    pub(crate) fn file(path: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", path.display()))
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// An error's cause and remedy, before its place in the file is known.
#[derive(Clone)]
pub struct Fault {
    cause: String,
    hint: String,
}

impl Fault {
    pub fn new(cause: impl Into<String>, hint: impl Into<String>) -> Self {
        let (cause, hint) = (cause.into(), hint.into());
        Self { cause, hint }
    }

    pub fn at(self, place: &Place) -> Error {
        place.error(self.cause, self.hint)
    }
}

/// A span of text in a problem file.
#[derive(Clone)]
pub struct Place {
    file: Arc<SimpleFile<String, String>>,
    span: Range<usize>,
}

impl Place {
    /// The start of a file.
    pub fn top(path: &Path, text: String) -> Self {
        let file = Arc::new(SimpleFile::new(path.display().to_string(), text));
        Self { file, span: 0..0 }
    }

    /// The whole text of the file.
    pub fn source(&self) -> &str {
        self.file.source()
    }

    /// Another span of the same file.
    pub fn at(&self, span: Range<usize>) -> Self {
        let file = self.file.clone();
        Self { file, span }
    }

    /// The span of a part of the TOML string at this place. If escapes prevent locating it, the
    /// whole span.
    pub fn within(&self, string: &str, part: Range<usize>) -> Self {
        match self.source()[self.span.clone()].find(string) {
            Some(offset) => {
                let start = self.span.start + offset;
                self.at(start + part.start..start + part.end)
            }
            None => self.clone(),
        }
    }

    pub fn error(&self, cause: impl Display, hint: impl Display) -> Error {
        let diagnostic = Diagnostic::error()
            .with_message(&cause)
            .with_label(Label::primary((), self.span.clone()).with_message(hint));
        let text = term::emit_into_string(&term::Config::default(), &*self.file, &diagnostic)
            .unwrap_or_else(|_| format!("{}: {cause}", self.file.name()));
        let lines = text.trim_start_matches("error: ").trim_end().lines();
        let short: Vec<String> = lines.map(|line| line.chars().take(240).collect()).collect();
        Error(short.join("\n"))
    }
}

/// "did you mean …?" if one of the known names is close, else a list of them.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let distance =
        |other: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    match known.iter().min_by_key(|other| distance(other)) {
        Some(best) if distance(best) <= name.chars().count() / 3 => {
            format!("did you mean `{best}`?")
        }
        _ => format!("expected one of {}", known.join(", ")),
    }
}
