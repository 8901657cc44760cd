//! Reads a list of orbits. docs/reference/orbit-lists.md gives the format.

mod columns;
pub mod resume;
mod totals;

use serde::{Deserialize, Serialize};

use self::columns::Layout;
use crate::arguments::Input;
use crate::failure::{Failure, Result};
use crate::input::number::{self, Marks};
use crate::input::sheet::{Record, Sheet};
use crate::input::text;

/// No bound orbit has less energy than √(8/9), that of the ISCO of Schwarzschild.
const LEAST_ENERGY: f64 = 0.94;

/// A cosine this near to ±1 is that, as another program has rounded it.
const EQUATORIAL: f64 = 4.0 * f64::EPSILON;

pub struct List {
    sheet: Sheet,
    /// The columns other than p and e.
    others: Vec<usize>,
    pub rows: Vec<Row>,
    /// Whether a column gives the spin, and whether a row is replaced by its mirror image.
    pub has_spins: bool,
    pub is_mirrored: bool,
    /// What was assumed, and what was passed over.
    pub warnings: Vec<String>,
}

/// An orbit as its row gives it, in units of M.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Elements {
    pub p: f64,
    pub e: f64,
    /// The black hole's spin along the z axis, if one is given.
    pub a: Option<f64>,
    /// The cosine of the inclination.
    pub x: f64,
}

impl Elements {
    pub fn is_spinning(self) -> bool {
        self.a.is_some_and(|a| a != 0.0)
    }

    /// The mirror image of a retrograde equatorial orbit, in which x = 1 and the spin is negative.
    fn mirror_image(self) -> Option<Self> {
        let a = self.a.map(|a| 0.0 - a);
        (self.x == -1.0 && a.is_none_or(|a| a <= 0.0)).then_some(Self { a, x: 1.0, ..self })
    }
}

/// What the arguments give for every row.
#[derive(Clone, Copy, Default)]
pub struct Shared {
    pub spin: Option<f64>,
    pub x: Option<f64>,
}

pub struct Row {
    pub line: usize,
    pub content: Content,
    offset: usize,
    /// p and e if they are numbers, whatever else is wrong with the row.
    stated: Option<[f64; 2]>,
    /// Whether it starts with `#`.
    is_marked: bool,
}

#[derive(Debug, PartialEq)]
pub enum Content {
    Orbit(Elements),
    /// With the cause.
    Refused(String),
    /// A row such as "total".
    Summary,
}

impl Row {
    /// There is none unless the row is to be computed.
    pub fn orbit(&self) -> Option<Elements> {
        match self.content {
            Content::Orbit(elements) => Some(elements),
            _ => None,
        }
    }
}

impl List {
    pub fn other_names(&self) -> impl Iterator<Item = &str> {
        self.others.iter().map(|&i| self.sheet.names()[i].as_str())
    }

    /// A row's cells under `other_names`.
    pub fn other_cells(&self, row: &Row) -> Vec<String> {
        let record = self.sheet.row_at(row.offset, row.line);
        let cell = |&i: &usize| record.as_ref().map_or("", |row| row.cell(i)).to_owned();
        self.others.iter().map(cell).collect()
    }

    /// The first row whose column `field`, if there is one, names another field.
    pub fn row_of_another_field(&self, field: &str) -> Option<&Row> {
        let column = self
            .other_names()
            .position(|name| name.eq_ignore_ascii_case("field"))?;
        let mut rows = self
            .rows
            .iter()
            .filter(|row| row.content != Content::Summary);
        rows.find(|row| !self.other_cells(row)[column].eq_ignore_ascii_case(field))
    }
}

/// A file, or rows of cells in memory, of which the first is the header.
pub type Orbits = Input<Vec<Vec<String>>>;

/// A fault in a list, with the name of its file.
pub fn refusal(orbits: &Orbits, cause: String) -> Failure {
    match orbits {
        Input::File(path) => Failure::reading(path, cause),
        Input::Data(_) => Failure::Input(format!("orbits: {cause}")),
    }
}

/// `names` stand for a header, where the file has none.
pub fn read(orbits: &Orbits, names: Option<&[String]>, shared: Shared) -> Result<List> {
    let bytes = match orbits {
        Input::File(path) => text::read(path),
        Input::Data(rows) => as_csv(rows).map_err(|error| error.to_string()),
    };
    let list = bytes.and_then(|bytes| parse(&bytes, names, shared));
    list.map_err(|cause| refusal(orbits, cause))
}

/// Rows in memory go through the same reader as a file, and so get the same warnings.
fn as_csv(rows: &[Vec<String>]) -> std::io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.write_record(row))?;
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

fn parse(
    bytes: &[u8],
    given: Option<&[String]>,
    shared: Shared,
) -> std::result::Result<List, String> {
    if given.is_some_and(|names| columns::keys(names).is_empty()) {
        return Err("--columns must name `p`, as in --columns p,e".into());
    }
    let mut warnings = Vec::new();
    let sheet = Sheet::new(text::decode(bytes, &mut warnings)?, given, columns::keys).ok_or(match given {
        None => "no header with a column `p` was found above rows of numbers; add one, or name the columns with a flag such as --columns p,e",
        Some(_) => "no row has the cells that --columns names; name every column, in order",
    })?;
    let names = sheet.names();
    let mut layout = Layout::new(names, &mut warnings)?;
    let survey = sheet.survey(&mut warnings)?;
    if survey.rows == 0 {
        return Err("there are no orbits below the header".into());
    }
    let mut title = sheet.title().lines();
    if given.is_some()
        && let Some(line) = title.find(|line| !line.trim().is_empty() && !line.starts_with('#'))
    {
        warnings.push(format!(
            "`{line:.40}` is taken for a title, and --columns for the header"
        ));
    }
    if let Some(setting) = columns::foreign_setting(sheet.title()) {
        warnings.push(format!(
            "`{setting}` above the rows is not used: M = 1, and a spin or an inclination comes from a column, --spin or --x"
        ));
    }
    settle(&mut layout, &sheet, &mut warnings)?;

    let mut rows = Vec::with_capacity(survey.rows);
    let mut labelled = Vec::new();
    for record in sheet.rows() {
        labelled.push(totals::is_labelled(&record));
        rows.push(row(&sheet, &layout, survey.marks, &record, shared));
    }
    let summaries = totals::count(&labelled);
    for row in rows.iter_mut().rev().take(summaries).rev() {
        row.content = Content::Summary;
        warnings.push(format!(
            "line {} is labelled as a total or an average, so it is not computed",
            row.line
        ));
    }
    if summaries == 0
        && let Some(first) = labelled.iter().position(|&is| is)
    {
        warnings.push(format!(
            "line {} is labelled like a total or an average, and is taken for an orbit",
            rows[first].line
        ));
    }
    let is_mirrored = shared.x.is_none() && mirror_equatorial(&mut rows, &mut warnings);
    let is_other = |&i: &usize| i != layout.p && Some(i) != layout.e && !names[i].is_empty();
    let others = (0..names.len()).filter(is_other).collect();
    Ok(List {
        sheet,
        others,
        rows,
        has_spins: !layout.spins.is_empty(),
        is_mirrored,
        warnings,
    })
}

/// In a list with no inclined orbit, x = −1 means the mirror image, whose angular momentum is positive. Tells
/// whether any row is such.
fn mirror_equatorial(rows: &mut [Row], warnings: &mut Vec<String>) -> bool {
    let orbits = || rows.iter().filter_map(Row::orbit);
    let is_equatorial = orbits().all(|orbit| orbit.x == 1.0 || orbit.mirror_image().is_some());
    if !is_equatorial || orbits().all(|orbit| orbit.x == 1.0) {
        return false;
    }
    for row in rows {
        if let Some(image) = row.orbit().and_then(Elements::mirror_image) {
            row.content = Content::Orbit(image);
        }
    }
    warnings.push(
        "no orbit is inclined, so a row with x = -1 is computed as its mirror image, with x = 1 and the opposite \
        spin; its flux of angular momentum is that of |L_z|"
            .into(),
    );
    true
}

/// Decides from the cells what the names leave open.
fn settle(
    layout: &mut Layout,
    sheet: &Sheet,
    warnings: &mut Vec<String>,
) -> std::result::Result<(), String> {
    let names = sheet.names();
    let values = |column: usize| {
        sheet
            .rows()
            .filter_map(move |row| number::parse(row.cell(column)))
    };
    if let Some(first) = sheet.rows().next() {
        let unit = first.cell(layout.p);
        if ["km", "m", "cm", "au", "AU", "pc"].contains(&unit.trim_matches(['(', ')', '[', ']'])) {
            columns::check_unit(&format!("{} {unit}", names[layout.p]), unit)?;
        }
    }
    if let Some(e) = layout.e.filter(|_| layout.may_be_energy) {
        if values(e).next().is_some() && values(e).all(|value| value > LEAST_ENERGY) {
            return Err(format!(
                "the column `{}` seems to hold energies; if it is the eccentricity, call it `e`",
                names[e]
            ));
        }
        if names[layout.p].starts_with(char::is_lowercase) {
            warnings.push(format!(
                "the column `{}` is taken as the eccentricity, not the energy",
                names[e]
            ));
        }
    }
    layout.fixed.retain(|&(column, _)| {
        let counts_from = |start: u32| {
            values(column)
                .zip(start..)
                .all(|(value, i)| value == f64::from(i))
        };
        let is_counter = names[column] == "i"
            && values(column).nth(1).is_some()
            && (counts_from(0) || counts_from(1));
        if is_counter {
            warnings.push(
                "the column `i` counts the rows, so it is not taken as an inclination".into(),
            );
        }
        !is_counter
    });
    Ok(())
}

fn row(sheet: &Sheet, layout: &Layout, marks: Marks, record: &Record, shared: Shared) -> Row {
    let stated = sheet.check(record).and_then(|()| {
        let p = marks.value("p", record.cell(layout.p))?;
        let e = layout.e.map(|e| marks.value("e", record.cell(e)));
        Ok([p, e.unwrap_or(Ok(0.0))?])
    });
    let value = |column: usize| marks.value(&sheet.names()[column], record.cell(column));
    let entry = |column: usize| format!("{} = {:.40}", sheet.names()[column], record.cell(column));
    let elements = stated.clone().and_then(|[p, e]| {
        let mut elements = Elements { p, e, a: shared.spin, x: 1.0 };
        for &column in &layout.spins {
            let a = value(column)?;
            if elements.a.replace(a).is_some_and(|other| other != a) {
                return Err(format!("{} differs from the row's other spin, or from --spin", entry(column)));
            }
        }
        let mut x = shared.x;
        for column in layout.cosines.iter().chain(&layout.senses) {
            let mut cosine = value(*column)?;
            if (cosine.abs() - 1.0).abs() <= EQUATORIAL {
                cosine = cosine.signum();
            } else if layout.senses.contains(column) {
                return Err(format!("{} is the cosine of an inclination that may differ from x, with cos θ_min = √(1 − x²); give a column `x` in its place", entry(*column)));
            }
            if x.replace(cosine).is_some_and(|other| other != cosine) {
                return Err(format!("{} differs from the row's other inclination, or from --x", entry(*column)));
            }
        }
        elements.x = x.unwrap_or(1.0);
        for &(column, fixed) in &layout.fixed {
            if value(column)? != fixed.value {
                return Err(format!("{} {}", entry(column), fixed.cause));
            }
        }
        if layout.is_radius && e != 0.0 {
            return Err(format!(
                "{} is a radius, which does not define an orbit with e = {e}; give p",
                entry(layout.p)
            ));
        }
        Ok(elements)
    });
    Row {
        line: record.line,
        content: elements.map_or_else(Content::Refused, Content::Orbit),
        offset: record.offset,
        stated: stated.ok(),
        is_marked: record.is_marked,
    }
}

#[cfg(test)]
mod tests;
