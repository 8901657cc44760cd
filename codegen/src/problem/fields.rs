//! Reads the unknowns, their equations, and the tables that are given field by field.

use super::document::{Entry, FOR_A_FIELD, folded};
use super::reader::{Reader, is_on_worldline};
use super::scope::Role;
use super::{Field, Located, defaults};
use crate::error::{Result, suggestion};
use crate::expression::{Expr, Function, Var};

const DATA: Role = Role::new("the field", |var| {
    var.is_spatial() || matches!(var, Var::I | Var::T | Var::Tau)
});
const POWER: Role = Role::new("the power", |var| {
    matches!(var, Var::Omega | Var::Eigenvalue)
});
/// The name of the one unknown of `[equation]`.
pub(super) const SHORT_NAME: &str = "psi";

impl Reader<'_> {
    /// Whether the file has `[fields]` and `[equations]`, and not the short form.
    pub(super) fn is_general(&self) -> bool {
        ["fields", "equations"]
            .iter()
            .any(|table| self.document.header(table).is_some())
    }

    pub(super) fn equations(&self) -> Result<Vec<Located>> {
        if !self.is_general() {
            return Ok(vec![self.short_equation()?]);
        }
        let document = self.document;
        if let Some(entry) = document.table("equation").next() {
            let hint = "[equation] is the short form of [fields] and [equations]; keep one";
            return Err(entry.place.error("the equation is given in two ways", hint));
        }
        let [fields, equations] =
            ["fields", "equations"].map(|table| document.table(table).count());
        if let Some(place) = document.header("equations").or(document.header("fields"))
            && (fields != equations || fields == 0)
        {
            let cause = format!("there are {fields} fields and {equations} equations");
            return Err(place.error(
                cause,
                "[fields] and [equations] need one entry for each unknown",
            ));
        }
        let role = Role {
            timed: true,
            ..Role::new("an equation", |var| {
                !matches!(var, Var::Omega | Var::Eigenvalue)
            })
        };
        let read = |entry: &Entry| {
            let value = entry.value()?;
            let expr = self.scope.equation(value, role)?;
            let place = value.place.clone();
            if expr.contains(Var::Laplacian) && document.header("angle").is_none() {
                return Err(place.error("`laplacian` needs an angle", "add [angle]"));
            }
            if expr.calls(Function::Delta) && document.header("worldline").is_none() {
                return Err(place.error("a source needs a worldline", "add [worldline]"));
            }
            Ok(Located { expr, place })
        };
        document.table("equations").map(read).collect()
    }

    /// (−∂t² + ∂x² − V) Ψ − G δ − F δ′.
    fn short_equation(&self) -> Result<Located> {
        let role = Role::new("the potential", |var| var.is_spatial() || var == Var::I);
        let potential = self.optional(self.document.get("equation", "potential"), role)?;
        let psi = |k: usize, n: usize| Expr::from(Var::Field(0, k, n));
        let mut expr = psi(0, 2) - psi(2, 0) - potential.expr * psi(0, 0);
        let role = Role {
            timed: true,
            ..Role::new("the source", |var| is_on_worldline(var) || var == Var::I)
        };
        let mut place = self
            .document
            .get("equation", "potential")
            .map(|_| potential.place);
        for (order, key) in ["G", "F"].into_iter().enumerate() {
            let source = self.optional(self.document.get("equation", key), role)?;
            if source.expr.is_zero() {
                continue;
            }
            if self.document.header("worldline").is_none() {
                return Err(source
                    .place
                    .error("a source needs a worldline", "add [worldline]"));
            }
            expr = expr - source.expr.named(key).apply(Function::Particle) * Var::Delta(order);
            place.get_or_insert(source.place);
        }
        let place = place.unwrap_or_else(|| self.implied(0.into()).place);
        Ok(Located { expr, place })
    }

    pub(super) fn fields(&self, has_particle: bool) -> Result<Vec<Field>> {
        let role = Role::new("a field's factor", |var| var.is_spatial() || var == Var::I);
        let read = |entry: &Entry| Ok((entry.key.clone(), self.read(entry.value()?, role)?));
        let mut factors: Vec<_> = self
            .document
            .table("fields")
            .map(read)
            .collect::<Result<_>>()?;
        if !self.is_general() {
            factors.push((SHORT_NAME.into(), self.implied(1.into())));
        }
        let names: Vec<_> = factors.iter().map(|(name, _)| name.as_str()).collect();
        self.check_tables(&names)?;
        let field = |(name, factor): &(String, Located)| {
            Ok(Field {
                name: name.clone(),
                factor: factor.clone(),
                exact: self.exact(name, has_particle)?,
                initial: self.initial(name)?,
                power: self.power(name)?,
            })
        };
        factors.iter().map(field).collect()
    }

    /// Refuses a table for a field that does not exist, and data that names none of several.
    fn check_tables(&self, names: &[&str]) -> Result<()> {
        for table in FOR_A_FIELD {
            for entry in self.document.table(table) {
                match entry.field.as_deref() {
                    Some(field) if !names.contains(&field) => {
                        let hint = suggestion(field, names.iter().copied());
                        return Err(entry
                            .place
                            .error(format!("there is no field `{field}`"), hint));
                    }
                    None if names.len() > 1 && table != "radiation" => {
                        let hint = format!("write a table such as [{table}.{}]", names[0]);
                        return Err(entry
                            .place
                            .error("this does not say which field it is for", hint));
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// A key of a field's own table, or else of that for all fields.
    fn entry(&self, table: &'static str, field: &str, key: &str) -> Option<&Entry> {
        let own = self.document.get_for(table, Some(field), key);
        own.or_else(|| self.document.get(table, key))
    }

    fn exact(&self, field: &str, has_particle: bool) -> Result<Option<[Located; 2]>> {
        let Some(header) = self.document.header("exact") else {
            return Ok(None);
        };
        let keys = if has_particle {
            ["left", "right"]
        } else {
            ["psi"; 2]
        };
        self.document
            .check_keys("exact", &keys[usize::from(!has_particle)..])?;
        let [left, right] = keys.map(|key| match self.entry("exact", field, key) {
            Some(entry) => self.read(entry.value()?, DATA),
            None if self.is_general() => {
                Err(header.error(format!("`{key}` is missing from [exact.{field}]"), "add it"))
            }
            None => Err(header.error(format!("`{key}` is missing from [exact]"), "add it")),
        });
        Ok(Some([left?, right?]))
    }

    fn initial(&self, field: &str) -> Result<Option<[Located; 2]>> {
        let [psi, pi] =
            ["psi", "pi"].map(|key| self.optional(self.entry("initial", field, key), DATA));
        let data = [psi?, pi?];
        Ok(self.document.header("initial").map(|_| data))
    }

    /// The strain's factor and the symmetry under m → −m. An included `[waveform]` does not apply to a file that
    /// has its own `power`, and so its own normalisation.
    pub(super) fn waveform(&self) -> Result<(Option<Located>, Option<&'static str>)> {
        let powers = self.document.table("radiation");
        let powers = powers.filter(|entry| folded(&entry.key) == "power");
        let normalising_file = powers.map(|entry| entry.file).min();
        let entry = |key: &str| {
            let found = self.document.get("waveform", key);
            let found =
                found.filter(|entry| normalising_file.is_none_or(|file| entry.file <= file));
            found.map(Entry::value).transpose()
        };
        let role = Role::new("the strain", |var| matches!(var, Var::Omega | Var::I));
        let strain = entry("strain")?.map(|value| self.read(value, role));
        let signs = [("(-1)^l", "L"), ("(-1)^m", "M")];
        let mirror = entry("mirror")?.map(|value| defaults::choose(value, &signs));
        Ok((strain.transpose()?, mirror.transpose()?))
    }

    /// A field that is given no power radiates none. The horizon's is infinity's unless it is given.
    fn power(&self, field: &str) -> Result<Option<[Located; 2]>> {
        let Some(header) = self.document.header("radiation") else {
            return Ok(None);
        };
        if !self
            .document
            .table("radiation")
            .any(|entry| folded(&entry.key) == "power")
        {
            return Err(header.error("`power` is missing from [radiation]", "add it"));
        }
        let own = |key: &str| self.document.get_for("radiation", Some(field), key);
        let far = self.entry("radiation", field, "power");
        let near = own("horizon")
            .or(own("power"))
            .or(self.entry("radiation", field, "horizon"));
        Ok(Some([
            self.optional(far, POWER)?,
            self.optional(near.or(far), POWER)?,
        ]))
    }
}
