//! Reads a worldline from a table of text, or from a NumPy array.

use std::path::Path;

use discotex_runtime::Problem;
use discotex_runtime::engine::Columns;
use sha2::{Digest, Sha256};

use crate::failure::{Failure, Result};
use crate::input::sheet::Sheet;
use crate::input::{array, text};

/// The names that a problem's worldline can have columns for: t, the position, and its variables.
fn wanted(problem: &Problem) -> Vec<&'static str> {
    let outline = problem.outline();
    let mut names = vec!["t", outline.radial];
    names.extend(
        outline
            .variables
            .iter()
            .chain(&["x"])
            .filter(|name| **name != outline.radial),
    );
    names
}

/// Each of those names that a header has, with its place. Where no name is exact, case, a unit and a
/// usual spelling do not matter.
fn places(wanted: &[&'static str], header: &[String]) -> Vec<(&'static str, usize)> {
    let plain = |name: &str| match name
        .split(['(', '[', '/'])
        .next()
        .unwrap_or_default()
        .trim()
        .to_lowercase()
        .as_str()
    {
        "time" => "t".into(),
        "radius" => "r".into(),
        "φ" | "ϕ" | "azimuth" => "phi".into(),
        "χ" => "chi".into(),
        other => other.to_owned(),
    };
    let is_taken = |name: &str| wanted.contains(&name.trim());
    let find = |name: &&'static str| {
        let exact = header.iter().position(|own| own.trim() == *name);
        Some((
            *name,
            exact.or_else(|| {
                header
                    .iter()
                    .position(|own| !is_taken(own) && plain(own) == name.to_lowercase())
            })?,
        ))
    };
    wanted.iter().filter_map(find).collect()
}

/// The table in a file, and what was assumed in reading it. `given` names its columns.
pub fn read(
    path: &Path,
    problem: &Problem,
    given: Option<&[String]>,
) -> Result<(Columns, Vec<String>)> {
    let (wanted, mut warnings) = (wanted(problem), Vec::new());
    let parsed = text::read(path).and_then(|bytes| match bytes.starts_with(array::MAGIC) {
        true => of_array(&bytes, &wanted, given),
        false => of_text(&bytes, &wanted, given, &mut warnings),
    });
    Ok((
        parsed.map_err(|cause| Failure::reading(path, cause))?,
        warnings,
    ))
}

/// Refuses names that would be misread.
fn check(
    wanted: &[&'static str],
    names: &[String],
    warnings: &mut Vec<String>,
) -> std::result::Result<Vec<(&'static str, usize)>, String> {
    let found = places(wanted, names);
    for &(name, place) in &found {
        if names
            .iter()
            .filter(|own| own.trim() == names[place].trim())
            .count()
            > 1
        {
            return Err(format!("two columns are called `{name}`"));
        }
        let unit = names[place].find(['(', '[', '/']).map_or("", |at| {
            names[place][at..].trim_matches(['(', ')', '[', ']', '/', ' '])
        });
        if !["", "M", "rad"].contains(&unit) {
            return Err(format!(
                "the column `{}` is in {unit}; the units are M = 1 and radians",
                names[place]
            ));
        }
    }
    let is_unused = |&(place, name): &(usize, &String)| {
        !name.is_empty()
            && !name.starts_with("units (")
            && found.iter().all(|(_, own)| *own != place)
    };
    let unused: Vec<_> = names
        .iter()
        .enumerate()
        .filter(is_unused)
        .map(|(_, name)| name.as_str())
        .collect();
    if !unused.is_empty() {
        warnings.push(format!(
            "these columns of the worldline are not used: {}",
            unused.join(", ")
        ));
    }
    Ok(found)
}

fn of_text(
    bytes: &[u8],
    wanted: &[&'static str],
    given: Option<&[String]>,
    warnings: &mut Vec<String>,
) -> std::result::Result<Columns, String> {
    let keys = |names: &[String]| {
        let found = places(wanted, names);
        let is_header = found.len() > 1 && found[0].0 == "t";
        found
            .into_iter()
            .filter(|_| is_header)
            .map(|(_, place)| place)
            .collect()
    };
    let sheet = Sheet::new(text::decode(bytes, warnings)?, given, keys).ok_or_else(|| {
        format!("no header with the columns t and {} was found above rows of numbers; add one, or name every column with --columns", wanted[1])
    })?;
    let (found, survey) = (
        check(wanted, sheet.names(), warnings)?,
        sheet.survey(warnings)?,
    );
    let mut columns: Vec<_> = found
        .iter()
        .map(|(name, _)| ((*name).to_owned(), Vec::with_capacity(survey.rows)))
        .collect();
    let mut lines = Vec::with_capacity(survey.rows);
    for row in sheet.rows() {
        let at = |cause: String| format!("line {}: {cause}", row.line);
        sheet.check(&row).map_err(at)?;
        for ((name, values), (_, place)) in columns.iter_mut().zip(&found) {
            values.push(survey.marks.value(name, row.cell(*place)).map_err(at)?);
        }
        lines.push(row.line);
    }
    Ok(Columns {
        columns,
        label: Box::new(move |row| format!("line {}", lines[row])),
    })
}

fn of_array(
    bytes: &[u8],
    wanted: &[&'static str],
    given: Option<&[String]>,
) -> std::result::Result<Columns, String> {
    let array = array::parse(bytes)?;
    let usual: Vec<_> = wanted[..2].iter().map(|name| (*name).to_owned()).collect();
    let names = given.unwrap_or(&usual);
    let rows = match array.shape[..] {
        [rows, count] if count == names.len() => rows,
        _ => {
            return Err(format!(
                "the shape must be (rows, {}), for {}, not {:?}; name every column with --columns",
                names.len(),
                names.join(", "),
                array.shape
            ));
        }
    };
    if array.is_complex {
        return Err("a worldline is real, and this array is complex".into());
    }
    let column = |(name, place): (&str, usize)| {
        (
            name.to_owned(),
            (0..rows).map(|row| array.at(&[row, place]).re).collect(),
        )
    };
    Ok(Columns::counted(
        check(wanted, names, &mut Vec::new())?
            .into_iter()
            .map(column)
            .collect(),
    ))
}

/// What names a table in a checkpoint.
pub fn hash(table: &Columns) -> String {
    let mut hasher = Sha256::new();
    for (name, values) in &table.columns {
        hasher.update(name);
        values
            .iter()
            .for_each(|value| hasher.update(value.to_le_bytes()));
    }
    hasher.finalize()[..8]
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}
