//! Reads `[worldline.path]`: the general worldline's variables on a tabulated path.

use super::reader::{Reader, is_on_worldline};
use super::scope::Role;
use super::{Located, Variable};
use crate::error::{Place, Result};
use crate::expression::{Expr, Function, Head, Var};

const AZIMUTH: &str = "phi";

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
