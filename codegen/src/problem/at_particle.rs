//! Reads `[at_particle]`: expressions in the field's one-sided values at the particle, for the self-force.

use super::Located;
use super::document::Entry;
use super::fields::SHORT_NAME;
use super::reader::{Reader, is_on_worldline};
use super::scope::Role;
use crate::error::{Place, Result};
use crate::expression::{Expr, Names, Parser, Var};

/// Each table, and the variant of the runtime's `AtParticle` for it.
const TABLES: [(&str, &str); 4] = [
    ("at_particle", "Sum"),
    ("at_particle.circular", "CircularSum"),
    ("at_particle.amplitudes", "Amplitude"),
    ("at_particle.orbit", "Orbit"),
];

#[derive(Clone)]
pub struct Quantity {
    pub kind: &'static str,
    pub name: String,
    /// `Local(0)` is dr/dt and `Local(1)` is dφ/dt.
    pub value: Located,
}

/// The field, then the amplitudes, then the sums, and then the problem's own names.
struct LocalNames<'a>(&'a Reader<'a>);

impl LocalNames<'_> {
    fn entry(&self, name: &str) -> Option<&Entry> {
        let tables = ["at_particle.amplitudes", "at_particle"].into_iter();
        let mut entries = tables.flat_map(|table| self.0.document.table(table));
        entries.find(|entry| entry.key == name)
    }

    fn parse(&self, entry: &Entry, depth: usize) -> Result<Expr> {
        let value = entry.value()?;
        Parser::new(&value.text, &value.place, self, depth).expression()
    }
}

impl Names for LocalNames<'_> {
    fn resolve(&self, name: &str, place: &Place, depth: usize) -> Result<Expr> {
        match self.entry(name) {
            _ if name == SHORT_NAME => Ok(Var::Field(0, 0, 0).into()),
            Some(entry) => Ok(self.parse(entry, depth + 1)?.named(name)),
            None => self.0.scope.resolve(name, place, depth),
        }
    }

    fn knows(&self, name: &str) -> bool {
        name == SHORT_NAME || self.entry(name).is_some() || self.0.scope.knows(name)
    }

    fn unrestricted(&self) -> &dyn Names {
        self
    }
}

impl Reader<'_> {
    /// An included table that does not fit the including file is left out.
    pub(super) fn at_particle(&self) -> Result<Vec<Quantity>> {
        let entries = || {
            let of_table =
                |(table, kind)| self.document.table(table).map(move |entry| (kind, entry));
            TABLES.into_iter().flat_map(of_table)
        };
        match entries()
            .map(|(kind, entry)| self.quantity(kind, entry))
            .collect()
        {
            Err(_) if entries().all(|(_, entry)| entry.file > 0) => Ok(Vec::new()),
            all => all,
        }
    }

    fn quantity(&self, kind: &'static str, entry: &Entry) -> Result<Quantity> {
        let place = entry.value()?.place.clone();
        if self.is_general() && kind != "Orbit" || self.document.header("worldline").is_none() {
            let hint = "it needs a [worldline], and all but [at_particle.orbit] need the short form [equation]";
            return Err(place.error("this problem cannot have [at_particle]", hint));
        }
        let role = Role {
            timed: true,
            ..Role::new("a quantity at the particle", |var| {
                is_on_worldline(var) || var == Var::I
            })
        };
        let expr = LocalNames(self).parse(entry, 0)?;
        self.scope.check(&expr, "this", &place, role)?;
        let expr = self.with_velocity(&expr, &place)?;
        Ok(Quantity {
            kind,
            name: entry.key.clone(),
            value: Located { expr, place },
        })
    }
}
