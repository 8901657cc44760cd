//! Reads `[metric]` and `[self_force]`: the metric that the force is regularised with, and the equation of motion.

use super::document::Entry;
use super::reader::{Reader, is_on_worldline};
use super::scope::Role;
use super::{Located, Particle};
use crate::error::{Place, Result};
use crate::expression::{Expr, Names, Parser, Var};

/// The inputs of the equation of motion, in the order of their `Var::Local`.
const INPUTS: [&str; 4] = ["F_t", "F_r", "F_phi", MASS];
const MASS: &str = "mass";

#[derive(Clone)]
pub struct SelfForce {
    /// g_tt, g_rr and g_φφ on the equator.
    pub metric: [Located; 3],
    /// What a force adds to the rate in t of each of the worldline's variables, and then the rate of the mass.
    /// It is empty if the equation of motion is written for another worldline.
    pub rates: Vec<Located>,
}

/// The inputs, then the entries of `[self_force]`, and then the problem's own names.
struct ForceNames<'a>(&'a Reader<'a>);

impl ForceNames<'_> {
    fn entry(&self, name: &str) -> Option<&Entry> {
        let mut entries = self.0.document.table("self_force");
        entries.find(|entry| entry.key == name)
    }

    fn parse(&self, entry: &Entry, depth: usize) -> Result<Expr> {
        let value = entry.value()?;
        Parser::new(&value.text, &value.place, self, depth).expression()
    }
}

impl Names for ForceNames<'_> {
    fn resolve(&self, name: &str, place: &Place, depth: usize) -> Result<Expr> {
        if let Some(index) = INPUTS.iter().position(|input| *input == name) {
            return Ok(Var::Local(index).into());
        }
        match self.entry(name) {
            Some(entry) => Ok(self.parse(entry, depth + 1)?.named(name)),
            None => self.0.scope.resolve(name, place, depth),
        }
    }

    fn knows(&self, name: &str) -> bool {
        INPUTS.contains(&name) || self.entry(name).is_some() || self.0.scope.knows(name)
    }

    fn unrestricted(&self) -> &dyn Names {
        self
    }
}

impl Reader<'_> {
    /// Included tables that do not fit the including file are left out.
    pub(super) fn self_force(&self, particle: Option<&Particle>) -> Result<Option<SelfForce>> {
        let Some(particle) = particle.filter(|_| self.document.header("metric").is_some()) else {
            return Ok(None);
        };
        let tables = ["metric", "self_force", "self_force.rates"].into_iter();
        let mut entries = tables.flat_map(|table| self.document.table(table));
        let read = || {
            let role = Role::new("the metric", Var::is_spatial);
            let [tt, rr, phiphi] = ["g_tt", "g_rr", "g_phiphi"]
                .map(|key| self.read(self.document.require("metric", key)?.value()?, role));
            Ok(SelfForce {
                metric: [tt?, rr?, phiphi?],
                rates: self.forced_rates(particle)?,
            })
        };
        match read() {
            Err(_) if entries.all(|entry| entry.file > 0) => Ok(None),
            found => found.map(Some),
        }
    }

    fn forced_rates(&self, particle: &Particle) -> Result<Vec<Located>> {
        let variables = particle.variables.iter().map(|one| one.name.as_str());
        let names: Vec<_> = variables.chain([MASS]).collect();
        let entries: Vec<_> = self.document.table("self_force.rates").collect();
        if entries.is_empty() || entries.iter().any(|entry| !names.contains(&&*entry.key)) {
            return Ok(Vec::new());
        }
        let role = Role::new("a rate", |var| {
            is_on_worldline(var) || matches!(var, Var::Local(_))
        });
        let rate = |name: &&str| {
            let Some(entry) = entries.iter().find(|entry| entry.key == *name) else {
                return Ok(self.implied(0.into()));
            };
            let place = entry.value()?.place.clone();
            let expr = ForceNames(self).parse(entry, 0)?;
            self.scope.check(&expr, "this", &place, role)?;
            Ok(Located { expr, place })
        };
        names.iter().map(rate).collect()
    }
}
