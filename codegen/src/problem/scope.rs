//! What each name in a problem stands for, and where it may be used.

use std::cell::RefCell;
use std::collections::HashMap;

use super::document::{Entry, Value};
use crate::error::{Place, Result, suggestion};
use crate::expression::spelling::{is_name, spelled};
use crate::expression::{Comparison, Expr, Function, Head, Names, Parser, Var};

/// What an expression is for, which decides what it may depend on besides the parameters.
#[derive(Clone, Copy)]
pub struct Role {
    pub what: &'static str,
    pub allowed: fn(Var) -> bool,
    /// Whether it may use `dot` and `particle`.
    pub timed: bool,
}

impl Role {
    pub const fn new(what: &'static str, allowed: fn(Var) -> bool) -> Self {
        Self {
            what,
            allowed,
            timed: false,
        }
    }
}

enum Meaning {
    Known(Expr),
    Unread(Value),
    BeingRead,
}

pub struct Scope {
    /// In the order in which they were declared.
    names: Vec<String>,
    meanings: RefCell<HashMap<String, Meaning>>,
    /// The definitions that the algebra is to keep whole.
    pub held: Vec<String>,
}

impl Scope {
    /// The names that every problem has.
    pub fn new() -> Self {
        let built_in = [
            ("I", Var::I.into()),
            ("t", Var::T.into()),
            ("x", Var::X.into()),
            ("pi", Expr::pi()),
        ];
        Self {
            held: Vec::new(),
            names: built_in.iter().map(|(name, _)| (*name).into()).collect(),
            meanings: RefCell::new(
                built_in
                    .map(|(name, expr)| (name.into(), Meaning::Known(expr)))
                    .into(),
            ),
        }
    }

    pub fn declare(&mut self, name: &str, place: &Place, var: Var) -> Result<()> {
        self.insert(name, place, Meaning::Known(var.into()))
    }

    pub fn define(&mut self, entry: &Entry) -> Result<()> {
        self.insert(
            &entry.key,
            &entry.place,
            Meaning::Unread(entry.value()?.clone()),
        )
    }

    fn insert(&mut self, name: &str, place: &Place, meaning: Meaning) -> Result<()> {
        if !is_name(name) || name.len() > 100 {
            let hint = "a name is a letter followed by up to 99 letters, digits and `_`";
            return Err(place.error(format!("`{}` is not a name", name.escape_debug()), hint));
        }
        if self
            .meanings
            .get_mut()
            .insert(name.into(), meaning)
            .is_some()
        {
            return Err(place.error(format!("the name `{name}` is taken"), "choose another"));
        }
        self.names.push(name.into());
        Ok(())
    }

    pub fn expression(&self, value: &Value, role: Role) -> Result<Expr> {
        let expr = Parser::new(&value.text, &value.place, &Use(self, role), 0).expression()?;
        self.check(&expr, "this", &value.place, role).map(|()| expr)
    }

    /// The left side of an equation minus its right.
    pub fn equation(&self, value: &Value, role: Role) -> Result<Expr> {
        Parser::new(&value.text, &value.place, &Use(self, role), 0).equation()
    }

    fn find(&self, name: &str) -> Option<&String> {
        let exact = self.names.iter().find(|known| *known == name);
        exact.or_else(|| {
            self.names
                .iter()
                .find(|known| spelled(known) == spelled(name))
        })
    }

    pub fn condition(&self, value: &Value, role: Role) -> Result<Vec<Vec<Comparison>>> {
        let names = Use(self, role);
        let alternatives = Parser::new(&value.text, &value.place, &names, 0).condition()?;
        for side in alternatives.iter().flatten().flat_map(|c| &c.sides) {
            self.check(side, "this", &value.place, role)?;
        }
        Ok(alternatives)
    }

    pub fn check(&self, expr: &Expr, subject: &str, place: &Place, role: Role) -> Result<()> {
        let what = role.what;
        if !role.timed && expr.calls(Function::Rate) {
            let cause = format!("{what} cannot use `dot`");
            return Err(place.error(cause, "it is d/dt along the worldline, for a source"));
        }
        if !role.timed && !(role.allowed)(Var::Tau) && expr.calls(Function::Particle) {
            let cause = format!("{what} cannot use `particle`");
            return Err(place.error(cause, "it is a value on the worldline, for a source"));
        }
        if !(role.allowed)(Var::Delta(0)) && expr.calls(Function::Delta) {
            let cause = format!("{what} cannot use `delta`");
            return Err(place.error(cause, "it is for the source in [equations]"));
        }
        if !(role.allowed)(Var::Laplacian) && expr.contains(Var::Laplacian) {
            return Err(place.error(
                format!("{what} cannot use `laplacian`"),
                "it is for [equations]",
            ));
        }
        let meanings = self.meanings.borrow();
        for name in &self.names {
            if let Meaning::Known(known) = &meanings[name]
                && let Head::Var(var) = *known.head()
                && !matches!(var, Var::Parameter(_) | Var::Constant(_))
                && !(role.allowed)(var)
                && expr.contains(var)
            {
                let cause = match var {
                    Var::I => format!("{what} must be real"),
                    _ => format!("{what} cannot depend on `{name}`"),
                };
                return Err(place.error(cause, format!("{subject} does not fit here")));
            }
        }
        Ok(())
    }
}

impl Names for Scope {
    fn resolve(&self, name: &str, place: &Place, depth: usize) -> Result<Expr> {
        let Some(name) = self.find(name) else {
            let hint = suggestion(&spelled(name), self.names.iter().map(String::as_str));
            return Err(place.error(format!("unknown name `{name}`"), hint));
        };
        let set = |meaning: Meaning| self.meanings.borrow_mut().insert(name.clone(), meaning);
        let expr = match set(Meaning::BeingRead) {
            Some(Meaning::Known(expr)) => expr,
            Some(Meaning::Unread(value)) => {
                let parser = Parser::new(&value.text, &value.place, self, depth);
                match parser.expression()? {
                    expr if self.held.contains(name) => expr.apply(Function::Hold).named(name),
                    expr => expr.named(name),
                }
            }
            _ => {
                let cause = format!("cyclic definition of `{name}`");
                return Err(place.error(cause, format!("`{name}` is needed here to define itself")));
            }
        };
        set(Meaning::Known(expr.clone()));
        Ok(expr)
    }

    fn knows(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    fn unrestricted(&self) -> &dyn Names {
        self
    }
}

/// The scope as one role sees it.
struct Use<'a>(&'a Scope, Role);

impl Names for Use<'_> {
    fn resolve(&self, name: &str, place: &Place, depth: usize) -> Result<Expr> {
        let expr = self.0.resolve(name, place, depth)?;
        self.0
            .check(&expr, &format!("`{name}`"), place, self.1)
            .map(|()| expr)
    }

    fn knows(&self, name: &str) -> bool {
        self.0.knows(name)
    }

    fn unrestricted(&self) -> &dyn Names {
        self.0
    }
}
