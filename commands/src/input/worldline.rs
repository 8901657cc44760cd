//! Reads the columns of a worldline from text, from a NumPy array or from memory.

use std::f64::consts::FRAC_PI_2;
use std::path::Path;

use discotex_solvers::Problem;
use discotex_solvers::engine::Columns;

use super::array::{self, Column};
use super::records::MOST_COLUMNS;
use super::sheet::Sheet;
use super::text;

type Result<T> = std::result::Result<T, String>;

/// Columns that a table of an orbit in r may have, beside the worldline's variables.
const ORBITAL: [&str; 9] = ["theta", "iota", "y", "p", "e", "chi", "chi0", "u", "v"];
/// The columns that must be constant in the equatorial plane, and their values there.
const EQUATORIAL: [(&str, f64); 2] = [("theta", FRAC_PI_2), ("iota", 0.0)];
/// How far they may lie from those values, once rounded. Single precision is within it.
const EQUATORIAL_TOLERANCE: f64 = 1e-7;

/// Where a worldline's table comes from.
#[derive(Clone, Copy)]
pub enum Table<'a> {
    /// Text or a `.npy` array.
    File(&'a Path),
    /// Columns with no names. One that does not hold numbers is empty.
    Columns(&'a [Vec<f64>]),
}

/// What a table's header says about it.
pub struct Layout {
    /// The columns that are read: their standard names, and their places in the header.
    places: Vec<(&'static str, usize)>,
    /// Whether r comes from the osculating elements p, e, χ and χ₀.
    is_osculating: bool,
    /// Whether there is a column of Boyer–Lindquist coordinates alone: θ, or the elements.
    pub suggests_boyer_lindquist: bool,
    /// Whether there is a variable of the Kerr problems themselves, whose azimuth is the ingoing one.
    pub suggests_ingoing: bool,
}

impl Table<'_> {
    /// `names` are those of the columns, in place of a header.
    pub fn read(
        self,
        problem: &Problem,
        names: Option<&[String]>,
        warnings: &mut Vec<String>,
    ) -> Result<(Columns, Layout)> {
        let (mut table, layout) = match self {
            Self::Columns(values) => {
                let columns = named(values.to_vec(), problem, names, warnings)?;
                of_columns(&columns, problem, warnings)?
            }
            Self::File(path) => match text::read(path)? {
                bytes if bytes.starts_with(array::MAGIC) => {
                    let columns = of_array(&bytes, problem, names, warnings)?;
                    of_columns(&columns, problem, warnings)?
                }
                bytes => of_text(&bytes, problem, names, warnings)?,
            },
        };
        for (name, value) in EQUATORIAL {
            if !problem.outline().variables.contains(&name) {
                remove_constant(&mut table, name, value)?;
            }
        }
        if layout.is_osculating {
            // Among the elements, x is the cosine of the inclination.
            remove_constant(&mut table, "x", 1.0)?;
            table.columns.push(("r".into(), osculating_radius(&table)));
        }
        Ok((table, layout))
    }
}

/// r = p/(1 + e cos(χ − χ₀)).
fn osculating_radius(table: &Columns) -> Vec<f64> {
    let [p, e, chi, chi0] = ["p", "e", "chi", "chi0"].map(|name| table.get(name).unwrap_or(&[]));
    let anomaly = (chi.iter().enumerate()).map(|(row, chi)| chi - chi0.get(row).unwrap_or(&0.0));
    let rows = p.iter().zip(e).zip(anomaly);
    rows.map(|((p, e), v)| p / (1.0 + e * v.cos())).collect()
}

/// Removes a column, which must have its equatorial value, rounded to two decimals or more.
fn remove_constant(table: &mut Columns, name: &str, equatorial: f64) -> Result<()> {
    let values = table.get(name).unwrap_or(&[]);
    let is_near = |a: f64, b: f64| (a - b).abs() < EQUATORIAL_TOLERANCE;
    let mut roundings = (2..9).map(|n| (equatorial * 10f64.powi(n)).round() / 10f64.powi(n));
    let expected = roundings.find(|value| values.first().is_some_and(|v| is_near(*v, *value)));
    if let Some(row) = (values.iter()).position(|v| !is_near(*v, expected.unwrap_or(equatorial))) {
        return Err(format!(
            "at {}, {name} = {}; the worldline must lie in the equatorial plane, where {name} = {equatorial}",
            (table.label)(row),
            values[row]
        ));
    }
    table.columns.retain(|(own, _)| own != name);
    Ok(())
}

/// t, the position, the variables of the problem's worldline, and the tortoise coordinate x.
fn own_names(problem: &Problem) -> Vec<&'static str> {
    let outline = problem.outline();
    let others = outline.variables.iter().chain(&["x"]);
    let mut names = vec!["t", outline.radial];
    names.extend(others.filter(|name| **name != outline.radial));
    names
}

/// A column's name and its unit, from `r [M]`, `r (M)` or `r/M`.
fn name_and_unit(heading: &str) -> (&str, &str) {
    let (name, unit) = heading.split_once(['(', '[', '/']).unwrap_or((heading, ""));
    let brackets = ['(', ')', '[', ']', '/', ' '];
    (name.trim(), unit.trim_matches(brackets))
}

/// Each of the names that a header has, with its place. Where no heading is exact, case, a unit and
/// a usual spelling do not matter.
fn places(names: &[&'static str], header: &[String]) -> Vec<(&'static str, usize)> {
    let standard = |heading: &str| {
        let name = name_and_unit(heading).0.to_lowercase();
        let standard = match name.as_str() {
            "time" => "t",
            "radius" => "r",
            "φ" | "ϕ" | "azimuth" => "phi",
            "θ" | "ϑ" => "theta",
            "ι" | "inclination" => "iota",
            "χ" => "chi",
            "χ0" | "χ₀" | "χ_0" | "chi_0" => "chi0",
            "energy" => "e",
            "lz" | "l_z" | "angular_momentum" => "l",
            other => other,
        };
        standard.to_owned()
    };
    let find = |&name: &&'static str| {
        let exact = header.iter().position(|own| own.trim() == name);
        // The eccentricity e must not be found in a column of the energy E.
        let is_like = |own: &String| {
            name != "e" && !names.contains(&own.trim()) && standard(own) == name.to_lowercase()
        };
        Some((name, exact.or_else(|| header.iter().position(is_like))?))
    };
    names.iter().filter_map(find).collect()
}

impl Layout {
    /// Refuses a header that would be misread, and warns of the columns that are not used.
    fn new(problem: &Problem, header: &[String], warnings: &mut Vec<String>) -> Result<Self> {
        let radial = problem.outline().radial;
        let general = problem.clone().general().outline().variables;
        let mut names = own_names(problem);
        for name in general
            .iter()
            .chain(ORBITAL.iter().filter(|_| radial == "r"))
        {
            if !names.contains(name) {
                names.push(name);
            }
        }
        let found = places(&names, header);
        let has = |name: &str| found.iter().any(|(own, _)| *own == name);
        let is_osculating = !has(radial) && ["p", "e", "chi"].into_iter().all(has);
        if !has(radial) && has("x") && has("y") {
            return Err("x and y look Cartesian, but x is the name of the tortoise coordinate, and Cartesian coordinates \
                 round a black hole are ambiguous; give the Schwarzschild or Boyer–Lindquist radius as a column r"
                .into());
        }
        let uses_path = has("phi") && problem.has_velocity_from_path();
        let has_anomaly = has("chi") || has("v");
        let has_unit = |place: usize| !["", "M", "rad"].contains(&name_and_unit(&header[place]).1);
        let is_read = |&(name, place): &(&str, usize)| match name {
            "t" | "phi" | "theta" | "iota" => true,
            "p" | "e" | "chi" | "chi0" if is_osculating => true,
            "x" => !(uses_path && has(radial)),
            _ if name == radial => true,
            _ if !uses_path => problem.outline().variables.contains(&name),
            // Beside chi or v, u is an auxiliary variable of a bound orbit, and not dr/dτ.
            "u" if has_anomaly => false,
            _ => general.contains(&name) && !has_unit(place),
        };
        let places: Vec<_> = found.iter().copied().filter(is_read).collect();
        for &(name, place) in &places {
            let heading = header[place].trim();
            if header.iter().filter(|own| own.trim() == heading).count() > 1 {
                return Err(format!("two columns are called `{name}`"));
            }
            if has_unit(place) {
                let unit = name_and_unit(heading).1;
                return Err(format!(
                    "the column `{heading}` is in {unit}; the units are M = 1 and radians"
                ));
            }
        }
        let unused: Vec<_> = (header.iter().enumerate())
            .filter(|(place, _)| places.iter().all(|(_, own)| own != place))
            .map(|(_, heading)| heading.as_str())
            .filter(|heading| !heading.is_empty() && !heading.starts_with("units ("))
            .collect();
        if !unused.is_empty() {
            let unused = unused.join(", ");
            warnings.push(format!(
                "these columns of the worldline are not used: {unused}"
            ));
        }
        Ok(Self {
            places,
            is_osculating,
            suggests_boyer_lindquist: has("theta") || is_osculating,
            suggests_ingoing: !is_osculating && (has_anomaly || has("u")),
        })
    }
}

fn of_text(
    bytes: &[u8],
    problem: &Problem,
    names: Option<&[String]>,
    warnings: &mut Vec<String>,
) -> Result<(Columns, Layout)> {
    let own = own_names(problem);
    let keys = |header: &[String]| match &places(&own, header)[..] {
        found @ [("t", _), _, ..] => found.iter().map(|(_, place)| *place).collect(),
        _ => Vec::new(),
    };
    let sheet = Sheet::new(text::decode(bytes, warnings)?, names, keys).ok_or_else(|| {
        format!("no header with the columns t and {} was found above rows of numbers; add one, or name every column with --columns", own[1])
    })?;
    let layout = Layout::new(problem, sheet.names(), warnings)?;
    let survey = sheet.survey(warnings)?;
    let mut columns: Vec<_> = (layout.places.iter())
        .map(|(name, _)| ((*name).to_owned(), Vec::with_capacity(survey.rows)))
        .collect();
    let mut lines = Vec::with_capacity(survey.rows);
    for row in sheet.rows() {
        let at = |cause: String| format!("line {}: {cause}", row.line);
        sheet.check(&row).map_err(at)?;
        for ((name, values), (_, place)) in columns.iter_mut().zip(&layout.places) {
            values.push(survey.marks.value(name, row.cell(*place)).map_err(at)?);
        }
        lines.push(row.line);
    }
    let label = Box::new(move |row: usize| format!("line {}", lines[row]));
    Ok((Columns { columns, label }, layout))
}

fn of_columns(
    all: &[Column],
    problem: &Problem,
    warnings: &mut Vec<String>,
) -> Result<(Columns, Layout)> {
    let header: Vec<_> = all.iter().map(|(name, _)| name.clone()).collect();
    let layout = Layout::new(problem, &header, warnings)?;
    let is_empty = all.iter().all(|(_, values)| values.is_empty());
    let column = |&(name, place): &(&str, usize)| match &all[place] {
        (heading, values) if values.is_empty() && !is_empty => {
            Err(format!("the column `{heading}` does not hold real numbers"))
        }
        (_, values) => Ok((name.to_owned(), values.clone())),
    };
    let columns = layout.places.iter().map(column).collect::<Result<_>>()?;
    let label = Box::new(|row: usize| format!("row {}", row + 1));
    Ok((Columns { columns, label }, layout))
}

/// Names the columns of an array. Without `names` they are t, the position and perhaps phi.
fn named(
    values: Vec<Vec<f64>>,
    problem: &Problem,
    names: Option<&[String]>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Column>> {
    let mut usual = vec!["t".to_owned(), problem.outline().radial.to_owned()];
    if names.is_none() && values.len() == 3 && own_names(problem).contains(&"phi") {
        usual.push("phi".into());
        warnings.push(format!(
            "the array's columns are taken for {}; name them with --columns",
            usual.join(", ")
        ));
    }
    let names = names.unwrap_or(&usual);
    if names.len() != values.len() {
        return Err(format!(
            "the worldline has {} columns, and the names {}; name every column with --columns",
            values.len(),
            names.join(", ")
        ));
    }
    Ok(names.iter().cloned().zip(values).collect())
}

/// The columns of a `.npy` file. Those of a structured array have its fields' names by default.
fn of_array(
    bytes: &[u8],
    problem: &Problem,
    names: Option<&[String]>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Column>> {
    if let Some(fields) = array::fields(bytes)? {
        let (own, values): (Vec<_>, _) = fields.into_iter().unzip();
        return named(values, problem, names.or(Some(&own)), warnings);
    }
    let array = array::parse(bytes)?;
    let [rows, count @ ..=MOST_COLUMNS] = array.shape[..] else {
        let shape = array.shape;
        return Err(format!(
            "the shape must be (rows, columns), with at most {MOST_COLUMNS} columns, not {shape:?}"
        ));
    };
    if array.is_complex {
        return Err("a worldline is real, and this array is complex".into());
    }
    let values = |place: usize| (0..rows).map(|row| array.at(&[row, place]).re).collect();
    named((0..count).map(values).collect(), problem, names, warnings)
}
