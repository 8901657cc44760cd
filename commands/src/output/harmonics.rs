//! The harmonics of `flux`: as JSON, as a table for a terminal or a CSV file, and as a NumPy structured array.

use std::io::{self, Write};
use std::sync::Arc;

use discotex_observables::{Basis, Harmonic, HarmonicIndex};
use serde_json::{Map, Value, json};

use super::folder::Folder;
use super::json::Json;
use super::report::Report;
use super::table::{Cell, Table, row};
use crate::failure::Result;

pub const FILES: [&str; 2] = ["harmonics.csv", "harmonics.npy"];
pub const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; per unit t; \
    a harmonic varies as exp(-i omega t + i m phi), and does not include (-m, -k, -n); \
    for gravity the amplitudes are Teukolsky's Z";

const INDICES: [&str; 4] = ["l", "m", "k", "n"];
const AMPLITUDES: [&str; 2] = ["amplitude_infinity", "amplitude_horizon"];
const FLUXES: [&str; 6] = [
    "energy_infinity",
    "energy_horizon",
    "angular_momentum_infinity",
    "angular_momentum_horizon",
    "carter_infinity",
    "carter_horizon",
];
/// A .npy file of version 1.0 begins with these bytes, and its data is aligned to this many.
const NPY_MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
const NPY_ALIGNMENT: usize = 64;

/// The names of the quantities that have an error.
fn measured() -> impl Iterator<Item = &'static str> {
    ["omega"].into_iter().chain(AMPLITUDES).chain(FLUXES)
}

/// A harmonic's numbers, in the order of their names.
struct Numbers {
    indices: [i64; 4],
    omega: f64,
    amplitudes: [[f64; 2]; 2],
    fluxes: [f64; 6],
    errors: [f64; 9],
}

impl Numbers {
    fn of(harmonic: &Harmonic) -> Self {
        let HarmonicIndex { l, m, k, n } = harmonic.index;
        let flux = &harmonic.flux;
        Self {
            indices: [l.into(), m.into(), k.into(), n],
            omega: harmonic.omega,
            amplitudes: [harmonic.amplitude_infinity, harmonic.amplitude_horizon]
                .map(|z| [z.re, z.im]),
            fluxes: [
                flux.energy_infinity,
                flux.energy_horizon,
                flux.angular_momentum_infinity,
                flux.angular_momentum_horizon,
                flux.carter_infinity,
                flux.carter_horizon,
            ],
            errors: [
                harmonic.errors.omega,
                harmonic.errors.amplitude_infinity,
                harmonic.errors.amplitude_horizon,
                flux.errors.energy_infinity,
                flux.errors.energy_horizon,
                flux.errors.angular_momentum_infinity,
                flux.errors.angular_momentum_horizon,
                flux.errors.carter_infinity,
                flux.errors.carter_horizon,
            ],
        }
    }

    /// Each real number after the indices, with its error.
    fn values(&self) -> impl Iterator<Item = (f64, f64)> {
        let amplitudes = self.amplitudes.into_iter().zip(&self.errors[1..]);
        let parts = amplitudes.flat_map(|(parts, error)| parts.map(|part| (part, *error)));
        let fluxes = self
            .fluxes
            .into_iter()
            .zip(self.errors[3..].iter().copied());
        [(self.omega, self.errors[0])]
            .into_iter()
            .chain(parts)
            .chain(fluxes)
    }

    fn cells(&self) -> Vec<Cell> {
        let indices = self.indices.map(|index| Cell::Plain(index as f64));
        let values = self
            .values()
            .map(|(value, error)| Cell::measured(value, error));
        indices
            .into_iter()
            .chain(values)
            .chain(self.errors.map(Cell::error))
            .collect()
    }

    fn json(&self) -> Value {
        let mut object = Map::new();
        let mut set = |name: &str, value: Value| object.insert(name.into(), value);
        for (name, index) in INDICES.into_iter().zip(self.indices) {
            set(name, index.into());
        }
        set("omega", self.omega.into());
        for (name, parts) in AMPLITUDES.into_iter().zip(self.amplitudes) {
            set(name, json!(parts));
        }
        for (name, flux) in FLUXES.into_iter().zip(self.fluxes) {
            set(name, flux.into());
        }
        set("errors", measured().zip(self.errors).collect());
        object.into()
    }
}

/// A list of harmonics, which its forms share.
pub struct Harmonics {
    list: Arc<Vec<Harmonic>>,
    basis: Basis,
}

impl Harmonics {
    pub fn new(list: Vec<Harmonic>, basis: Basis) -> Self {
        Self {
            list: Arc::new(list),
            basis,
        }
    }

    /// Adds the keys `basis`, `harmonic_conventions` and `harmonics`.
    pub fn add_to(&self, report: &mut Report) {
        let list = Arc::clone(&self.list);
        let rows = Json::List(
            list.len(),
            Arc::new(move |i| Numbers::of(&list[i]).json().into()),
        );
        let basis = if self.basis == Basis::Spherical {
            "spherical"
        } else {
            "spheroidal"
        };
        report.streamed.extend([
            ("basis", json!(basis).into()),
            ("harmonic_conventions", json!(CONVENTIONS).into()),
            ("harmonics", rows),
        ]);
    }

    /// A complex number takes two columns. A terminal is given the amplitudes and the energy fluxes, whose digits
    /// show their errors.
    pub fn table(&self, is_whole: bool) -> Table {
        let parts = AMPLITUDES
            .into_iter()
            .flat_map(|name| row![format!("{name}_re"), format!("{name}_im")]);
        let errors = measured().map(|name| Cell::from(format!("{name}_error")));
        let header = (INDICES.into_iter().chain(["omega"]).map(Cell::from))
            .chain(parts)
            .chain(FLUXES.map(Cell::from))
            .chain(errors);
        let columns = if is_whole {
            usize::MAX
        } else {
            INDICES.len() + 1 + 2 * AMPLITUDES.len() + 2
        };
        let list = Arc::clone(&self.list);
        Table::streamed(header.take(columns), list.len(), move |i| {
            Numbers::of(&list[i]).cells()
        })
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.table(FILES[0], &self.table(true), CONVENTIONS)?;
        folder.write(FILES[1], |file| self.write_npy(file))
    }

    /// Its fields are the keys of the JSON, and `errors` is a nested record.
    fn write_npy(&self, out: &mut impl Write) -> io::Result<()> {
        let field = |name: &str, kind: &str| format!("('{name}', '<{kind}'), ");
        let errors: String = measured().map(|name| field(name, "f8")).collect();
        let fields = [
            INDICES.map(|name| field(name, "i8")).concat(),
            field("omega", "f8"),
            AMPLITUDES.map(|name| field(name, "c16")).concat(),
            FLUXES.map(|name| field(name, "f8")).concat(),
        ];
        let mut header = format!(
            "{{'descr': [{}('errors', [{errors}])], 'fortran_order': False, 'shape': ({},), }}",
            fields.concat(),
            self.list.len()
        );
        let length = NPY_MAGIC.len() + size_of::<u16>() + header.len() + 1;
        header += &" ".repeat(length.next_multiple_of(NPY_ALIGNMENT) - length);
        out.write_all(NPY_MAGIC)?;
        out.write_all(&(header.len() as u16 + 1).to_le_bytes())?;
        writeln!(out, "{header}")?;
        for numbers in self.list.iter().map(Numbers::of) {
            out.write_all(numbers.indices.map(i64::to_le_bytes).as_flattened())?;
            for value in numbers
                .values()
                .map(|(value, _)| value)
                .chain(numbers.errors)
            {
                out.write_all(&value.to_le_bytes())?;
            }
        }
        Ok(())
    }
}
