//! Puts a problem's particle on a tabulated worldline, and settles which azimuth the table has.

use discotex_solvers::Problem;
use discotex_solvers::engine::Columns;
use sha2::{Digest, Sha256};

use crate::arguments::Input;
use crate::failure::{Failure, Result};
use crate::input::worldline::{Layout, Table};

/// A path is clearly not a geodesic if E or L varies by this many times what its errors allow.
const CLEAR_DRIFT: f64 = 10.0;

/// What the column `phi` means on Kerr. Without spin the two are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Azimuth {
    /// The Boyer–Lindquist coordinate
    BoyerLindquist,
    /// The ingoing Kerr coordinate, which is regular on the horizon
    Ingoing,
}

/// A problem on a tabulated worldline.
pub struct Followed {
    pub problem: Problem,
    /// Identifies the worldline in a checkpoint. It starts with `path-` if the four-velocity comes from the path.
    pub hash: String,
    /// The times of the table's rows.
    pub times: Vec<f64>,
    pub has_azimuth: bool,
    pub warnings: Vec<String>,
}

pub fn follow(
    problem: Problem,
    input: &Input<Vec<Vec<f64>>>,
    names: Option<&[String]>,
    azimuth: Option<Azimuth>,
) -> Result<Followed> {
    let table = match input {
        Input::File(path) => Table::File(path),
        Input::Data(columns) => Table::Columns(columns),
    };
    let mut warnings = Vec::new();
    let followed = table
        .read(&problem, names, &mut warnings)
        .and_then(|(columns, layout)| {
            let (problem, azimuth) =
                in_azimuth(&problem, &columns, &layout, azimuth, &mut warnings)?;
            warnings.extend_from_slice(problem.table_warnings());
            Ok(Followed {
                hash: hash(&problem, &columns, azimuth),
                times: columns.get("t").unwrap_or_default().to_vec(),
                has_azimuth: columns.get("phi").is_some(),
                problem,
                warnings,
            })
        });
    followed.map_err(|cause| match table {
        Table::File(path) => Failure::reading(path, cause),
        Table::Columns(_) => Failure::Input(cause),
    })
}

/// The problem on the table, with the azimuth that is `given`, or else the one that the table shows.
fn in_azimuth(
    problem: &Problem,
    columns: &Columns,
    layout: &Layout,
    given: Option<Azimuth>,
    warnings: &mut Vec<String>,
) -> std::result::Result<(Problem, Azimuth), String> {
    let on_table = |azimuth: Azimuth| {
        let found = (problem.clone()).on_table(columns, azimuth == Azimuth::Ingoing);
        found.map_err(|error| error.to_string())
    };
    if columns.get("phi").is_none() || !problem.has_two_azimuths() {
        return Ok((on_table(Azimuth::Ingoing)?, Azimuth::Ingoing));
    }
    let [boyer_lindquist, ingoing] = [Azimuth::BoyerLindquist, Azimuth::Ingoing].map(on_table);
    let drifts = [&boyer_lindquist, &ingoing].map(|found| {
        let drift = found.as_ref().ok().and_then(Problem::drift_from_geodesic);
        drift.unwrap_or(f64::INFINITY)
    });
    let by_path = match drifts {
        [..=1.0, (CLEAR_DRIFT..)] => Some(Azimuth::BoyerLindquist),
        [(CLEAR_DRIFT..), ..=1.0] => Some(Azimuth::Ingoing),
        _ => None,
    };
    let by_columns = match (layout.suggests_boyer_lindquist, layout.suggests_ingoing) {
        (true, false) => Some(Azimuth::BoyerLindquist),
        (false, true) => Some(Azimuth::Ingoing),
        _ => None,
    };
    if given.zip(by_path).is_some_and(|(a, b)| a != b) {
        warnings.push(
            "the worldline is not a geodesic with this --azimuth, but it would be with the other"
                .into(),
        );
    }
    let azimuth = given.or(by_path).or(by_columns);
    let advice = "the table does not show which azimuth phi is, so it is taken for the ingoing Kerr azimuth; \
         give --azimuth boyer-lindquist or --azimuth ingoing";
    match (azimuth, ingoing) {
        (Some(Azimuth::BoyerLindquist), _) => Ok((boyer_lindquist?, Azimuth::BoyerLindquist)),
        (None, Err(cause)) if boyer_lindquist.is_ok() => Err(format!("{cause}; {advice}")),
        (_, ingoing) => {
            warnings.extend(azimuth.is_none().then(|| advice.into()));
            Ok((ingoing?, Azimuth::Ingoing))
        }
    }
}

fn hash(problem: &Problem, table: &Columns, azimuth: Azimuth) -> String {
    let mut hasher = Sha256::new();
    for (name, values) in &table.columns {
        hasher.update(name);
        (values.iter()).for_each(|value| hasher.update(value.to_le_bytes()));
    }
    let digest = hasher.finalize();
    let digits: String = digest[..8].iter().map(|b| format!("{b:02x}")).collect();
    match (problem.drift_from_geodesic(), azimuth) {
        (None, _) => digits,
        (Some(_), Azimuth::Ingoing) => format!("path-{digits}"),
        (Some(_), Azimuth::BoyerLindquist) => format!("path-boyer-lindquist-{digits}"),
    }
}
