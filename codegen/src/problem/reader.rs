//! Reads each table of a document into its part of a [`Problem`].

use std::path::Path;

use super::document::{Document, Entry, Value};
use super::scope::{Role, Scope};
use super::{Chart, Located, Particle, Problem, Requirement, Variable, defaults};
use crate::error::Result;
use crate::expression::{Expr, Names, Var};
use crate::graph::evaluate;
use crate::limits;

fn is_spatial(var: Var) -> bool {
    matches!(var, Var::Sigma | Var::X | Var::Radius)
}

fn is_on_worldline(var: Var) -> bool {
    is_spatial(var) || matches!(var, Var::T | Var::Variable(_))
}

const CONSTANT: Role = Role::new("this value", |_| false);
const FIELD: Role = Role::new("the field", |var| !matches!(var, Var::Variable(_)));

impl Problem {
    pub fn new(document: &Document) -> Result<Self> {
        let reader = Reader::new(document)?;
        let chart = reader.chart()?;
        let in_space = [
            (Var::X, chart.x.expr.named("x")),
            (Var::Radius, chart.radius.named(&reader.radius)),
        ];
        let reader = Reader {
            known: in_space.to_vec(),
            ..reader
        };
        let particle = reader.particle()?;
        let potential = reader.optional(
            "equation",
            "potential",
            Role::new("the potential", is_spatial),
        )?;
        let known = [&in_space[..], &[(Var::T, chart.t.expr.named("t"))]].concat();
        let reader = Reader { known, ..reader };

        let path: &Path = &document.files[0].0;
        let description = document
            .get("", "description")
            .map(Entry::value)
            .transpose()?;
        let [lower, upper] = document
            .require("domain", "boundary")?
            .pair()?
            .map(|value| {
                let outflow = defaults::choose(value, &[("outflow", true), ("radiation", false)]);
                outflow.map(|outflow| (outflow, value.place.clone()))
            });
        let sources = document.files.iter().map(|(_, top)| top.source());
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Ok(Self {
            description: description
                .map(|value| value.text.clone())
                .unwrap_or_default(),
            files: document
                .files
                .iter()
                .map(|(path, _)| path.clone())
                .collect(),
            fingerprint: crate::fresh::fingerprint([name.as_str()].into_iter().chain(sources)),
            name,
            requirements: reader.requirements()?,
            space: reader.interval("space")?,
            time: reader.interval("time")?,
            outflow: [lower?, upper?],
            exact: reader.exact(particle.is_some())?,
            initial: reader.initial()?,
            defaults: defaults::read(document)?,
            parameters: reader.parameters,
            chart,
            potential,
            particle,
        })
    }
}

struct Reader<'a> {
    document: &'a Document,
    scope: Scope,
    parameters: Vec<(String, f64)>,
    /// The name of ρ.
    radius: String,
    coordinates: [String; 2],
    /// What is put in for t, x and the radius.
    known: Vec<(Var, Expr)>,
}

impl<'a> Reader<'a> {
    /// Declares every name.
    fn new(document: &'a Document) -> Result<Self> {
        let (mut scope, mut parameters) = (Scope::new(), Vec::new());
        let mut radius = "x".to_owned();
        if document.header("radial").is_some() {
            let name = document.require("radial", "coordinate")?.value()?;
            scope.declare(&name.text, &name.place, Var::Radius)?;
            radius.clone_from(&name.text);
        }
        let mut coordinates = ["t".to_owned(), radius.clone()];
        if document.header("chart").is_some() {
            let names = document.require("chart", "coordinates")?.values::<2>()?;
            for ((name, plain), var) in names
                .iter()
                .zip(&mut coordinates)
                .zip([Var::Tau, Var::Sigma])
            {
                if name.text != *plain {
                    scope.declare(&name.text, &name.place, var)?;
                    plain.clone_from(&name.text);
                }
            }
        }
        for entry in document.table("parameters") {
            let default = Scope::new().expression(entry.value()?, CONSTANT)?;
            let value = evaluate(&default, &[], 0.0);
            if !value.is_finite() {
                return Err(entry
                    .place
                    .error("a parameter's default must be finite", ""));
            }
            scope.declare(&entry.key, &entry.place, Var::Parameter(parameters.len()))?;
            parameters.push((entry.key.clone(), value));
        }
        for (index, entry) in document.table("worldline.rates").enumerate() {
            if entry.key != radius {
                scope.declare(&entry.key, &entry.place, Var::Variable(index))?;
            }
        }
        document
            .table("define")
            .try_for_each(|entry| scope.define(entry))?;
        // A mistake counts even in a definition that nothing uses.
        for entry in document.table("define") {
            scope.resolve(&entry.key, &entry.place, 0)?;
        }
        let known = Vec::new();
        Ok(Self {
            document,
            scope,
            parameters,
            radius,
            coordinates,
            known,
        })
    }

    fn read(&self, value: &Value, role: Role) -> Result<Located> {
        let expr = self.scope.expression(value, role)?.substitute(&self.known);
        bounded(Located {
            expr,
            place: value.place.clone(),
        })
    }

    fn required(&self, table: &'static str, key: &str, role: Role) -> Result<Located> {
        self.read(self.document.require(table, key)?.value()?, role)
    }

    /// An entry that is zero if it is left out.
    fn optional(&self, table: &'static str, key: &str, role: Role) -> Result<Located> {
        match self.document.get(table, key) {
            Some(entry) => self.read(entry.value()?, role),
            None => Ok(self.implied(0.into())),
        }
    }

    fn implied(&self, expr: Expr) -> Located {
        let place = self.document.files[0].1.clone();
        Located { expr, place }
    }

    /// t or ρ in the chart. A coordinate that keeps its name stays as it is.
    fn coordinate(&self, name: &str, index: usize, role: Role) -> Result<Located> {
        if self.coordinates[index] != name {
            return self.required("chart", name, role);
        }
        match self
            .document
            .get("chart", name)
            .map(Entry::value)
            .transpose()?
        {
            Some(value) if value.text.trim() != name => {
                let cause = format!("`{name}` is a coordinate of the chart, so it cannot change");
                Err(value
                    .place
                    .error(cause, "give the chart's coordinate another name"))
            }
            _ => Ok(self.implied([Var::Tau, Var::Sigma][index].into())),
        }
    }

    fn chart(&self) -> Result<Chart> {
        self.document
            .check_keys("chart", &["coordinates", "t", &self.radius])?;
        let role = Role::new("the chart's space coordinate", |var| var == Var::Sigma);
        let radius = self.coordinate(&self.radius, 1, role)?;
        let mut x = radius.clone();
        if self.radius != "x" {
            x = self.required("radial", "x", Role::new("x", |var| var == Var::Radius))?;
            x.expr = x.expr.substitute(&[(Var::Radius, radius.expr.clone())]);
        }
        let role = Role::new("the chart's t", |var| is_spatial(var) || var == Var::Tau);
        let mut t = self.coordinate("t", 0, role)?;
        t.expr = t
            .expr
            .substitute(&[(Var::X, x.expr.clone()), (Var::Radius, radius.expr.clone())]);
        let coordinates = self.coordinates.clone();
        Ok(Chart {
            coordinates,
            x: bounded(x)?,
            t: bounded(t)?,
            radius: radius.expr,
        })
    }

    fn particle(&self) -> Result<Option<Particle>> {
        let document = self.document;
        let role = Role::new("the source", |var| is_on_worldline(var) || var == Var::I);
        let [g, f] = ["G", "F"].map(|key| {
            self.optional(
                "equation",
                key,
                Role {
                    timed: true,
                    ..role
                },
            )
        });
        let (g, f) = (g?, f?);
        if document.header("worldline").is_none() {
            return match [g, f].iter().find(|source| !source.expr.is_zero()) {
                Some(source) => Err(source
                    .place
                    .error("a source needs a worldline", "add [worldline]")),
                None => Ok(None),
            };
        }
        let mut variables = Vec::new();
        for entry in document.table("worldline.rates") {
            let mut starts = document.table("worldline.start");
            let start = starts.find(|start| start.key == entry.key).ok_or_else(|| {
                let cause = format!("`{}` has no starting value", entry.key);
                entry.place.error(cause, "add one to [worldline.start]")
            })?;
            variables.push(Variable {
                name: entry.key.clone(),
                rate: self
                    .read(entry.value()?, Role::new("a rate", is_on_worldline))?
                    .expr,
                start: self.read(start.value()?, CONSTANT)?.expr,
            });
        }
        let mut names: Vec<_> = variables
            .iter()
            .map(|variable| variable.name.as_str())
            .collect();
        let position = match names.iter().position(|name| *name == self.radius) {
            Some(index) => match document.table("worldline").next() {
                Some(entry) => {
                    let cause = format!("`{}` already has a rate", self.radius);
                    return Err(entry.place.error(cause, "give the worldline one way only"));
                }
                None => Var::Variable(index).into(),
            },
            None => {
                document.check_keys("worldline", &[&self.radius])?;
                let role = Role::new("the worldline", |var| {
                    matches!(var, Var::T | Var::Variable(_))
                });
                self.required("worldline", &self.radius, role)?.expr
            }
        };
        names.push("t");
        document.check_keys("worldline.start", &names)?;
        let start = match document
            .table("worldline.start")
            .find(|entry| entry.key == "t")
        {
            Some(entry) => self.read(entry.value()?, CONSTANT)?.expr,
            None => 0.into(),
        };
        let mut entries = document
            .table("worldline")
            .chain(document.table("worldline.rates"));
        let given = entries.find(|entry| entry.key == self.radius);
        let source = [g.expr, f.expr];
        Ok(Some(Particle {
            position,
            place: given.map_or(g.place, |entry| entry.place.clone()),
            variables,
            start,
            source,
        }))
    }

    fn requirements(&self) -> Result<Vec<Requirement>> {
        let read = |entry: &Entry| {
            let value = entry.value()?;
            Ok(Requirement {
                text: format!("{} ({})", value.text, entry.key.replace(['-', '_'], " ")),
                alternatives: self
                    .scope
                    .condition(value, Role::new("a requirement", |_| false))?,
            })
        };
        self.document.table("require").map(read).collect()
    }

    fn interval(&self, key: &str) -> Result<[Located; 2]> {
        let [low, high] = self.document.require("domain", key)?.values()?;
        let ends = [self.read(low, CONSTANT)?, self.read(high, CONSTANT)?];
        let values: Vec<_> = self.parameters.iter().map(|(_, value)| *value).collect();
        let [a, b] = ends.each_ref().map(|end| evaluate(&end.expr, &values, 0.0));
        if !(a < b && (b - a).is_finite()) {
            let cause = format!("`{key}` runs from {a} to {b}");
            return Err(low
                .place
                .error(cause, "it must be finite, with the smaller end first"));
        }
        Ok(ends)
    }

    fn exact(&self, has_particle: bool) -> Result<Option<[Expr; 2]>> {
        if self.document.header("exact").is_none() {
            return Ok(None);
        }
        let keys = if has_particle {
            ["left", "right"]
        } else {
            ["psi", "psi"]
        };
        self.document
            .check_keys("exact", &keys[usize::from(!has_particle)..])?;
        let [left, right] = keys.map(|key| self.required("exact", key, FIELD));
        Ok(Some([left?.expr, right?.expr]))
    }

    fn initial(&self) -> Result<Option<[Expr; 2]>> {
        let [psi, pi] = ["psi", "pi"].map(|key| self.optional("initial", key, FIELD));
        let data = [psi?.expr, pi?.expr];
        Ok(self.document.header("initial").map(|_| data))
    }
}

fn bounded(located: Located) -> Result<Located> {
    if located.expr.size() > limits::SIZE {
        let hint = format!("with the chart put in, it may have {} parts", limits::SIZE);
        return Err(located.place.error("this expression is too large", hint));
    }
    Ok(located)
}
