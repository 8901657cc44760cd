//! The general worldline: the geodesic equation that stands beside a bound orbit's own parametrisation, and its
//! variables on a tabulated path.

use super::document::{Document, Entry};
use super::reader::{Reader, is_on_worldline};
use super::scope::Role;
use super::{General, Located, Problem, Variable};
use crate::error::{Place, Result};
use crate::expression::{Expr, Function, Head, Var};

const AZIMUTH: &str = "phi";

impl Problem {
    /// Reads the problem again, with the file of `[worldline.general]` in place of the part that names it.
    ///
    /// There is no general worldline if the including files change the motion, or use a name that it lacks.
    pub(super) fn add_general_worldline(&mut self, document: &Document) -> Result<()> {
        let Some(entry) = document.get("worldline.general", "file") else {
            return Ok(());
        };
        if entry.file == 0 {
            let hint = "its file takes the place of the one that names it";
            return Err(entry
                .place
                .error("[worldline.general] belongs in an included part", hint));
        }
        let when = document.get("worldline.general", "when");
        let when = when.map(|when| Reader::new(document, &[])?.requirement(when));
        let when = when.transpose()?;
        let other = document.with_part_replaced(entry)?;
        // Without `when`, the general worldline's own parameters are hidden, and a user's must not be taken for them.
        let is_in_part = |name: &str| {
            let mut all = document.entries().iter().chain(&document.overridden);
            all.any(|own| own.file == entry.file && own.key == name)
        };
        let changes_motion = |old: &Entry| {
            old.file == entry.file
                && match old.table {
                    "require" => false,
                    "parameters" => when.is_none() && !is_in_part(&old.key),
                    _ => true,
                }
        };
        let adds_to_motion =
            |own: &Entry| own.file != entry.file && own.table.starts_with("worldline");
        if document
            .overridden
            .iter()
            .chain(&other.overridden)
            .any(changes_motion)
            || document.entries().iter().any(adds_to_motion)
        {
            return Ok(());
        }
        if let Ok(problem) = Self::with_one_worldline(&other, &self.parameters) {
            self.parameters.clone_from(&problem.parameters);
            self.files.push(other.files[entry.file].0.clone());
            self.general = Some(Box::new(General { problem, when }));
        }
        Ok(())
    }
}

impl Reader<'_> {
    /// Each variable on any path. The position and the azimuth are the path's own unless they are given. It is
    /// empty if the file does not give all the others.
    pub(super) fn path(&self, variables: &[Variable]) -> Result<Vec<Located>> {
        let names: Vec<_> = variables.iter().map(|one| one.name.as_str()).collect();
        if self.document.header("worldline.path").is_none() {
            return Ok(Vec::new());
        }
        let role = Role {
            timed: true,
            ..Role::new("a path's variable", is_on_worldline)
        };
        let azimuth = self.azimuth();
        let mut path = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let mut entries = self.document.table("worldline.path");
            let Located { expr, place } = match entries.find(|entry| entry.key == *name) {
                Some(entry) => self.read(entry.value()?, role)?,
                None if *name == self.radius => self.implied(Var::Radius.into()),
                None if *name == AZIMUTH => self.implied(Var::Variable(index).into()),
                None => return Ok(Vec::new()),
            };
            if expr.depends(&|var| matches!(var, Var::Variable(_)) && Some(var) != azimuth) {
                let hint = "it may use t, the position, phi, and `dot` of the last two";
                return Err(place.error("this depends on more than the path", hint));
            }
            let expr = self.with_velocity(&expr, &place)?;
            path.push(Located { expr, place });
        }
        Ok(path)
    }

    fn azimuth(&self) -> Option<Var> {
        let mut variables = self.document.table("worldline.rates");
        variables
            .position(|entry| entry.key == AZIMUTH)
            .map(Var::Variable)
    }

    /// The expression with `Local(0)` for dr/dt and `Local(1)` for dφ/dt.
    pub(super) fn with_velocity(&self, expr: &Expr, place: &Place) -> Result<Expr> {
        let azimuth = self.azimuth();
        expr.try_rewrite(&|node| match (node.head(), node.operands()) {
            (Head::Call(Function::Particle), [inner]) => Ok(inner.clone()),
            (Head::Call(Function::Rate), [inner]) => match *inner.head() {
                Head::Var(Var::T) => Ok(1.into()),
                Head::Var(Var::Radius) => Ok(Var::Local(0).into()),
                Head::Var(var) if Some(var) == azimuth => Ok(Var::Local(1).into()),
                _ => Err(place.error(
                    "this rate is not known here",
                    "`dot` may take the position or phi",
                )),
            },
            _ => Ok(node),
        })
    }
}
