//! One case: some commands, and comparisons between their results.

use std::fs::File;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use discotex::Complex64;
use serde_json::Value;
use wait_timeout::ChildExt;

/// Why a command gave no result.
pub type Failure = String;
pub type Result<T = ()> = std::result::Result<T, Failure>;

/// A number with the error that the program claims for it.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub value: Complex64,
    pub error: f64,
}

impl Measured {
    /// From a JSON number or `[re, im]`, and its error. A missing entry makes the comparison fail.
    pub fn new(value: &Value, error: &Value) -> Self {
        Self {
            value: complex(value),
            error: number(error),
        }
    }

    /// The entry `key` of an object that has an `errors` object with the same key.
    pub fn at(group: &Value, key: &str) -> Self {
        Self::new(&group[key], &group["errors"][key])
    }

    /// The same, allowing for a known difference between the two things that are compared.
    pub fn within(self, allowance: f64) -> Self {
        Self {
            error: self.error + allowance,
            ..self
        }
    }
}

/// NaN if it is no number.
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// From a number, or from `[re, im]`.
pub fn complex(value: &Value) -> Complex64 {
    match value.as_array().map(Vec::as_slice) {
        Some([re, im]) => Complex64::new(number(re), number(im)),
        _ => number(value).into(),
    }
}

/// The entries of a JSON array.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The comparison of a case in which the difference was largest beside the estimates.
#[derive(Clone, Debug, Default)]
pub struct Comparison {
    pub ratio: f64,
    pub description: String,
}

pub struct Case {
    folder: tempfile::TempDir,
    /// A command that takes longer than this has failed to run.
    time_limit: Duration,
    /// The arguments of each command so far.
    pub commands: Vec<String>,
    /// The first warning of a command under test.
    pub warning: Option<String>,
    pub worst: Option<Comparison>,
}

impl Case {
    pub fn new(time_limit: Duration) -> Result<Self> {
        Ok(Self {
            time_limit,
            folder: tempfile::tempdir().map_err(|error| error.to_string())?,
            commands: Vec::new(),
            warning: None,
            worst: None,
        })
    }

    /// A file in the folder that the commands run in.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs a command under test. If it warns, the case counts as warned.
    pub fn run(&mut self, arguments: &str) -> Result<Value> {
        let result = self.reference(arguments)?;
        let warning = result["warnings"][0].as_str().map(str::to_owned);
        self.warning = self.warning.take().or(warning);
        Ok(result)
    }

    /// Runs a command that is only compared with. Its errors count, and a warning of its excuses nothing.
    pub fn reference(&mut self, arguments: &str) -> Result<Value> {
        self.commands.push(arguments.to_owned());
        self.execute(arguments).map_err(|error| error.to_string())
    }

    fn execute(&self, arguments: &str) -> std::result::Result<Value, Box<dyn std::error::Error>> {
        let output = self.path("output.json");
        let messages = self.path("messages.txt");
        let mut child = Command::new(std::env::current_exe()?)
            .args(["discotex", "--json", "--threads", "1"])
            .args(arguments.split_whitespace())
            .current_dir(self.folder.path())
            .stdout(File::create(&output)?)
            .stderr(File::create(&messages)?)
            .spawn()?;
        let Some(status) = child.wait_timeout(self.time_limit)? else {
            child.kill()?;
            child.wait()?;
            return Err(format!("unfinished after {:?}", self.time_limit).into());
        };
        if !status.success() {
            return Err(format!("{status}: {}", std::fs::read_to_string(messages)?.trim()).into());
        }
        Ok(serde_json::from_slice(&std::fs::read(output)?)?)
    }

    /// Notes the difference of two values over the sum of their errors.
    pub fn compare(&mut self, what: &str, tested: Measured, reference: Measured) {
        let difference = (tested.value - reference.value).norm();
        let estimate = tested.error + reference.error;
        let ratio = if difference == 0.0 && estimate >= 0.0 {
            0.0
        } else if estimate.is_finite() && difference.is_finite() {
            difference / estimate
        } else {
            f64::INFINITY
        };
        if self.worst.as_ref().is_none_or(|worst| ratio > worst.ratio) {
            let description = format!(
                "{what}: {:e} ± {:.1e} against {:e} ± {:.1e}",
                tested.value, tested.error, reference.value, reference.error
            );
            self.worst = Some(Comparison { ratio, description });
        }
    }
}
