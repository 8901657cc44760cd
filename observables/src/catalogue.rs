//! The problems of a build, by name.

use discotex_solvers::{Error, Problem, Result, require};

/// The problem files that a field's name stands for: without spin, one for all modes or one for each parity; and
/// with spin.
pub type Shorthand = (&'static str, &'static [&'static str], &'static str);

/// Problems, each with a name of its own.
#[derive(Clone, Debug)]
pub struct Catalogue {
    problems: Vec<Problem>,
    shorthands: &'static [Shorthand],
}

impl Catalogue {
    /// Refuses two problems of one name, as either would hide the other.
    pub fn new(problems: Vec<Problem>, shorthands: &'static [Shorthand]) -> Result<Self> {
        for (index, name) in problems.iter().map(Problem::name).enumerate() {
            require!(
                problems[..index].iter().all(|other| other.name() != name),
                "two problems are named `{name}`; rename the file of one"
            );
        }
        Ok(Self {
            problems,
            shorthands,
        })
    }

    /// Every problem, in the order given.
    pub fn all(&self) -> &[Problem] {
        &self.problems
    }

    /// The problems that a field's name stands for.
    pub(crate) fn shorthand(&self, field: &str, is_spinning: bool) -> Result<Vec<Problem>> {
        let Some((_, without_spin, with_spin)) =
            self.shorthands.iter().find(|(name, ..)| *name == field)
        else {
            return Err(Error::Input(format!("this build has no field `{field}`")));
        };
        let names = if is_spinning {
            std::slice::from_ref(with_spin)
        } else {
            without_spin
        };
        names.iter().map(|name| self.find(name)).collect()
    }

    /// The problem of this name.
    pub fn find(&self, name: &str) -> Result<Problem> {
        if let Some(problem) = self.problems.iter().find(|known| known.name() == name) {
            return Ok(problem.clone());
        }
        let names = self.problems.iter().map(Problem::name);
        let nearest = names.min_by_key(|known| strsim::damerau_levenshtein(name, known));
        Err(Error::Input(format!(
            "unknown problem `{name}`; the nearest is `{}`, and `discotex list` shows them all",
            nearest.unwrap_or_default()
        )))
    }
}
