//! Reads each table of a document into its part of a [`Problem`].

use std::path::Path;

use super::document::{Document, Entry, Value};
use super::scope::{Role, Scope};
use super::{Boundary, Chart, Located, Particle, Problem, Requirement, Variable, defaults};
use crate::error::Result;
use crate::expression::{Expr, Head, Names, Var};
use crate::graph::evaluate;
use crate::limits;

pub(super) fn is_on_worldline(var: Var) -> bool {
    var.is_spatial() || matches!(var, Var::T | Var::Variable(_))
}

const CONSTANT: Role = Role::new("this value", |_| false);
const BOUNDARIES: [(&str, Boundary); 4] = [
    ("outflow", Boundary::Outflow),
    ("radiation", Boundary::Radiation),
    ("dirichlet", Boundary::Dirichlet),
    ("neumann", Boundary::Neumann),
];

impl Problem {
    pub fn new(document: &Document) -> Result<Self> {
        let mut problem = Self::with_one_worldline(document, &[])?;
        problem.add_alternatives(document)?;
        problem.add_hashes(document);
        Ok(problem)
    }

    /// `inherited` are parameters that come first, whether or not the document has them.
    pub(super) fn with_one_worldline(
        document: &Document,
        inherited: &[(String, f64)],
    ) -> Result<Self> {
        let reader = Reader::new(document, inherited)?;
        let chart = reader.chart()?;
        let equations = reader.equations()?;
        let particle = reader.particle()?;
        let path: &Path = &document.files[0].0;
        let description = document
            .get("", "description")
            .map(Entry::value)
            .transpose()?;
        let [lower, upper] = document
            .require("domain", "boundary")?
            .pair()?
            .map(|value| {
                defaults::choose(value, &BOUNDARIES).map(|boundary| (boundary, value.place.clone()))
            });
        let (strain, mirror) = reader.waveform()?;
        let at_particle = reader.at_particle()?;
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
            fingerprint: super::hash::of_text(&name, document),
            hashes: Vec::new(),
            name,
            requirements: reader.requirements()?,
            space: reader.interval("space")?,
            time: reader.interval("time")?,
            boundaries: [lower?, upper?],
            fields: reader.fields(particle.is_some())?,
            angle: reader.angle()?,
            defaults: defaults::read(document)?,
            self_force: match at_particle.is_empty() {
                true => None,
                false => reader.self_force(particle.as_ref())?,
            },
            at_particle,
            declared: reader.constants()?,
            own_parameters: reader.parameters.len(),
            parameters: reader.parameters,
            general: None,
            inclined: None,
            strain,
            mirror,
            constants: Vec::new(),
            chart,
            equations,
            particle,
        })
    }
}

pub(super) struct Reader<'a> {
    pub document: &'a Document,
    pub scope: Scope,
    parameters: Vec<(String, f64)>,
    /// The name of ρ.
    pub radius: String,
    coordinates: [String; 2],
}

impl<'a> Reader<'a> {
    /// Declares every name.
    pub fn new(document: &'a Document, inherited: &[(String, f64)]) -> Result<Self> {
        let mut scope = Scope::new();
        let mut parameters = inherited.to_vec();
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
            let is_plain =
                !default.any(&|node| matches!(node.head(), Head::Bind(..) | Head::Derivative(_)));
            let value = evaluate(&default, &[], 0.0);
            if !(is_plain && value.is_finite()) {
                return Err(entry
                    .place
                    .error("a parameter's default must be a finite number", ""));
            }
            let index = parameters
                .iter()
                .take_while(|(name, _)| *name != entry.key)
                .count();
            scope.declare(&entry.key, &entry.place, Var::Parameter(index))?;
            if index == parameters.len() {
                parameters.push((entry.key.clone(), value));
            }
        }
        for (index, entry) in document.table("constants").enumerate() {
            scope.declare(&entry.key, &entry.place, Var::Constant(index))?;
        }
        for (index, entry) in document.table("worldline.rates").enumerate() {
            if entry.key != radius {
                scope.declare(&entry.key, &entry.place, Var::Variable(index))?;
            }
        }
        for (index, entry) in document.table("fields").enumerate() {
            if index == limits::FIELDS {
                let hint = format!("a problem may have {}", limits::FIELDS);
                return Err(entry.place.error("too many fields", hint));
            }
            scope.declare(&entry.key, &entry.place, Var::Field(index, 0, 0))?;
        }
        document
            .table("define")
            .try_for_each(|entry| scope.define(entry))?;
        for (index, (name, _)) in inherited.iter().enumerate() {
            if !scope.knows(name) {
                scope.declare(name, &document.files[0].1, Var::Parameter(index))?;
            }
        }
        if let Some(place) = document
            .header("radiation")
            .filter(|_| !scope.knows("omega"))
        {
            scope.declare("omega", place, Var::Omega)?;
        }
        if let Some(place) = document.header("angle") {
            let name = document.require("angle", "coordinate")?.value()?;
            scope.declare(&name.text, &name.place, Var::Theta)?;
            scope.declare("eigenvalue", place, Var::Eigenvalue)?;
        }
        for name in document
            .get("chart", "hold")
            .iter()
            .flat_map(|entry| entry.list())
        {
            scope.held.push(name.text.clone());
        }
        // A mistake counts even in a definition that nothing uses.
        for entry in document.table("define") {
            scope.resolve(&entry.key, &entry.place, 0)?;
        }
        Ok(Self {
            document,
            scope,
            parameters,
            radius,
            coordinates,
        })
    }

    pub fn read(&self, value: &Value, role: Role) -> Result<Located> {
        Ok(Located {
            expr: self.scope.expression(value, role)?,
            place: value.place.clone(),
        })
    }

    fn required(&self, table: &'static str, key: &str, role: Role) -> Result<Located> {
        self.read(self.document.require(table, key)?.value()?, role)
    }

    /// An entry that is zero if it is left out.
    pub fn optional(&self, entry: Option<&Entry>, role: Role) -> Result<Located> {
        match entry {
            Some(entry) => self.read(entry.value()?, role),
            None => Ok(self.implied(0.into())),
        }
    }

    pub fn implied(&self, expr: Expr) -> Located {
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
            .check_keys("chart", &["coordinates", "t", &self.radius, "hold"])?;
        let role = Role::new("the chart's space coordinate", |var| var == Var::Sigma);
        let radius = self.coordinate(&self.radius, 1, role)?;
        let x = match self.radius.as_str() {
            "x" => Located {
                expr: Var::Radius.into(),
                place: radius.place.clone(),
            },
            _ => self.required("radial", "x", Role::new("x", |var| var == Var::Radius))?,
        };
        let role = Role::new("the chart's t", |var| var.is_spatial() || var == Var::Tau);
        Ok(Chart {
            coordinates: self.coordinates.clone(),
            radial: self.radius.clone(),
            t: self.coordinate("t", 0, role)?,
            x,
            radius,
        })
    }

    fn particle(&self) -> Result<Option<Particle>> {
        let document = self.document;
        if document.header("worldline").is_none() {
            return Ok(None);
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
                rate: self.read(entry.value()?, Role::new("a rate", is_on_worldline))?,
                start: self.read(start.value()?, CONSTANT)?,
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
                None => Located {
                    expr: Var::Variable(index).into(),
                    place: variables[index].rate.place.clone(),
                },
            },
            None => {
                document.check_keys("worldline", &[&self.radius])?;
                let role = Role::new("the worldline", |var| {
                    matches!(var, Var::T | Var::Variable(_))
                });
                self.required("worldline", &self.radius, role)?
            }
        };
        names.push("t");
        document.check_keys("worldline.start", &names)?;
        let start = document
            .table("worldline.start")
            .find(|entry| entry.key == "t");
        Ok(Some(Particle {
            path: self.path(&variables)?,
            position,
            variables,
            start: self.optional(start, CONSTANT)?,
        }))
    }

    fn angle(&self) -> Result<Option<[Located; 4]>> {
        let Some(place) = self.document.header("angle") else {
            return Ok(None);
        };
        let mut boundaries = self.document.require("domain", "boundary")?.list().iter();
        let has_wall = boundaries.any(|value| {
            defaults::choose(value, &BOUNDARIES).is_ok_and(|found| found == Boundary::Neumann)
        });
        if self.document.table("fields").count() != 1
            || self.document.header("exact").is_some()
            || has_wall
        {
            return Err(place.error(
                "[angle] is for one field in [fields]",
                "it can have no [exact], and no Neumann wall",
            ));
        }
        let [spin, m, l, extra] =
            ["spin", "m", "l", "extra"].map(|key| self.required("angle", key, CONSTANT));
        Ok(Some([spin?, m?, l?, extra?]))
    }

    pub fn requirement(&self, entry: &Entry) -> Result<Requirement> {
        let value = entry.value()?;
        let role = Role::new("a requirement", |_| false);
        Ok(Requirement {
            text: format!("{} ({})", value.text, entry.key.replace(['-', '_'], " ")),
            place: value.place.clone(),
            alternatives: self.scope.condition(value, role)?,
        })
    }

    fn constants(&self) -> Result<Vec<(String, Located)>> {
        let read = |(index, entry): (usize, &Entry)| {
            let value = self.read(entry.value()?, CONSTANT)?;
            if (value.expr).depends(&|var| matches!(var, Var::Constant(other) if other >= index)) {
                let cause = format!("`{}` needs a constant that is not known yet", entry.key);
                return Err(value
                    .place
                    .error(cause, "a constant may use those above it"));
            }
            Ok((entry.key.clone(), value))
        };
        self.document
            .table("constants")
            .enumerate()
            .map(read)
            .collect()
    }

    fn requirements(&self) -> Result<Vec<Requirement>> {
        let entries = self.document.table("require");
        entries.map(|entry| self.requirement(entry)).collect()
    }

    fn interval(&self, key: &str) -> Result<[Located; 2]> {
        let [low, high] = self.document.require("domain", key)?.values()?;
        Ok([self.read(low, CONSTANT)?, self.read(high, CONSTANT)?])
    }
}
