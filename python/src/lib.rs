//! The extension module of the Python package. It reads a request from Python's values with serde,
//! executes it without the GIL, and gives the result as Python's values.

#![forbid(unsafe_code)]

mod threads;

use std::ffi::OsString;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use discotex::internal::catalogue;
use discotex_commands::{Command, Failure, Json};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList};
use pythonize::{depythonize, pythonize};
use rayon::prelude::*;

/// The request of a function's arguments, or an exception that names the one at fault.
fn request(function: &str, arguments: &Bound<'_, PyDict>) -> PyResult<Command> {
    let read = |arguments: &Bound<'_, PyDict>| -> PyResult<Result<Command, String>> {
        let tagged = [(function, arguments)].into_py_dict(arguments.py())?;
        Ok(depythonize(&tagged).map_err(|error| error.to_string()))
    };
    let cause = match read(arguments)? {
        Ok(command) => return Ok(command),
        Err(cause) => cause,
    };
    // serde does not say where a flattened struct failed. The last argument without which it fails
    // otherwise is at fault, as the required ones come first.
    for name in arguments.keys().iter().rev() {
        let others = arguments.copy()?;
        others.del_item(&name)?;
        if cause.starts_with(&format!("unknown field `{name}`")) {
            let message = format!("{function}() got an unexpected keyword argument '{name}'");
            return Err(PyTypeError::new_err(message));
        } else if !cause.starts_with("unknown field")
            && read(&others)?.err().as_ref() != Some(&cause)
        {
            return Err(PyValueError::new_err(format!("{name}: {cause}")));
        }
    }
    Err(PyValueError::new_err(cause))
}

/// A list in a result, which is converted only if it is used.
#[pyclass(frozen, module = "discotex._native")]
struct Pending(Json);

#[pymethods]
impl Pending {
    fn load<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0)?)
    }

    /// At most `count` of its items, from `start` on.
    fn part<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        count: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let items: Vec<Json> = match &self.0 {
            Json::List(length, item) => (start..*length).take(count).map(&**item).collect(),
            _ => Vec::new(),
        };
        Ok(pythonize(py, &items)?)
    }

    /// It is pickled and copied as the list itself.
    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyAny>, (Bound<'py, PyAny>,))> {
        Ok((py.get_type::<PyList>().into_any(), (self.load(py)?,)))
    }
}

fn converted(py: Python<'_>, json: Json) -> PyResult<Bound<'_, PyAny>> {
    match json {
        Json::Value(value) => Ok(pythonize(py, &value)?),
        Json::List(..) => Ok(Bound::new(py, Pending(json))?.into_any()),
        Json::Object(entries) => {
            let object = PyDict::new(py);
            for (key, value) in entries {
                object.set_item(key, converted(py, value)?)?;
            }
            Ok(object.into_any())
        }
    }
}

/// The result of one request.
#[pyfunction]
fn call<'py>(
    function: &str,
    arguments: &Bound<'py, PyDict>,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    let command = request(function, arguments)?;
    let json = threads::run(arguments.py(), threads, move || {
        command.execute(catalogue()?)
    })?;
    converted(arguments.py(), json)
}

/// The results of many requests, which run in parallel. If one is refused, the list ends there with its message.
#[pyfunction]
fn call_each<'py>(
    function: &str,
    each: &Bound<'py, PyAny>,
    threads: Option<usize>,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let py = each.py();
    let commands: Vec<_> = (each.try_iter()?)
        .map(|arguments| request(function, arguments?.cast()?))
        .collect::<PyResult<_>>()?;
    let outcomes = threads::run(py, threads, move || {
        let catalogue = catalogue()?;
        let first_failure = AtomicUsize::new(usize::MAX);
        let execute = |(index, command): (usize, &Command)| {
            let outcome = command.execute(catalogue);
            if outcome.is_err() {
                first_failure.fetch_min(index, Relaxed);
            }
            (index, outcome)
        };
        let is_needed = |(index, _): &(usize, _)| *index < first_failure.load(Relaxed);
        let needed = commands.iter().enumerate().take_while(is_needed);
        let mut outcomes: Vec<_> = needed.par_bridge().map(execute).collect();
        outcomes.sort_by_key(|(index, _)| *index);
        outcomes.truncate(first_failure.into_inner().saturating_add(1));
        Ok(outcomes)
    })?;
    let entry = |(_, outcome)| match outcome {
        Ok(json) => converted(py, json),
        Err(Failure::Input(message)) => converted(py, Json::Value(message.into())),
        Err(failure) => Err(threads::exception(failure)),
    };
    outcomes.into_iter().map(entry).collect()
}

/// Runs a command line as the whole work of this process, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| discotex_commands::main(discotex::internal::problems(Vec::new()), &words))
}

/// Panics where a command would run, for the test that the interpreter survives it.
#[pyfunction]
fn panic(py: Python<'_>) -> PyResult<()> {
    threads::run(py, None, || panic!("on purpose"))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Pending, call, call_each, main, panic};
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
