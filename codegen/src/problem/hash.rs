//! The hashes that name a problem in a checkpoint.
//!
//! A problem's hash is that of its parsed expressions, so comments, layout and the names of definitions do not
//! change it. The first releases hashed the files' text instead. Those hashes still name the same problem: the
//! shipped problems have them in `released/hashes.txt`, and a user's is hashed again with the released text of
//! the files that it includes. A problem with an inclined worldline also answers to the hash that it has without.

use std::collections::HashMap;

use super::{Document, Located, Problem};
use crate::expression::{Expr, Head};
use crate::fresh::{fingerprint, hash};

/// The hash of a problem's name and its files' text.
pub fn of_text(name: &str, document: &Document) -> String {
    let texts = document.files.iter().map(|(_, top)| top.source());
    hash([name].into_iter().chain(texts))
}

/// `known` holds the hashes of shared subexpressions.
fn of_expression(expr: &Expr, known: &mut HashMap<usize, String>) -> String {
    if let Some(found) = known.get(&expr.address()) {
        return found.clone();
    }
    let mut parts: Vec<_> = expr
        .operands()
        .iter()
        .map(|part| of_expression(part, known))
        .collect();
    let found = match expr.head() {
        Head::Named(_) => parts.remove(0),
        Head::Number(number) => number.to_string(),
        head => hash(
            [format!("{head:?}")]
                .iter()
                .chain(&parts)
                .map(String::as_str),
        ),
    };
    known.insert(expr.address(), found.clone());
    found
}

impl Problem {
    /// All that a stored result depends on, each with a label. The parameters' values are stored with it.
    /// The inclined worldline is left out, and so are the parameters in `omitted`.
    fn definition(&self, omitted: &[&str]) -> Vec<String> {
        let mut parts: Vec<(&str, &Located)> = vec![
            ("t", &self.chart.t),
            ("x", &self.chart.x),
            ("r", &self.chart.radius),
        ];
        parts.extend(self.equations.iter().map(|one| ("equation", one)));
        parts.extend(
            self.space
                .iter()
                .chain(&self.time)
                .map(|one| ("domain", one)),
        );
        parts.extend(self.angle.iter().flatten().map(|one| ("angle", one)));
        parts.extend(self.declared.iter().map(|(_, one)| ("constant", one)));
        parts.extend(self.strain.iter().map(|one| ("strain", one)));
        for field in &self.fields {
            parts.push((&field.name, &field.factor));
            for (label, pair) in [
                ("exact", &field.exact),
                ("initial", &field.initial),
                ("power", &field.power),
            ] {
                parts.extend(pair.iter().flatten().map(|one| (label, one)));
            }
        }
        if let Some(particle) = &self.particle {
            parts.extend([("position", &particle.position), ("start", &particle.start)]);
            parts.extend(
                particle
                    .variables
                    .iter()
                    .flat_map(|one| [("rate", &one.rate), ("start", &one.start)]),
            );
            parts.extend(particle.path.iter().map(|one| ("path", one)));
        }
        let known = &mut HashMap::new();
        let mut all: Vec<_> = (parts.iter())
            .map(|(label, part)| format!("{label} {}", of_expression(&part.expr, known)))
            .collect();
        let names = self.parameters.iter().map(|(name, _)| name);
        all.extend(
            names
                .filter(|name| !omitted.contains(&name.as_str()))
                .cloned(),
        );
        all.extend(
            self.boundaries
                .iter()
                .map(|(boundary, _)| format!("{boundary:?}")),
        );
        all.extend(self.mirror.map(Into::into));
        all.extend(
            self.general
                .iter()
                .flat_map(|general| general.problem.definition(omitted)),
        );
        all
    }

    /// Sets the hashes, and completes the fingerprint, which so far is the hash of the text.
    pub(super) fn add_hashes(&mut self, document: &Document) {
        let mut definition = self.definition(&[]);
        definition.extend(
            self.inclined
                .iter()
                .flat_map(|inclined| inclined.problem.definition(&[])),
        );
        let own = hash(definition.iter().map(String::as_str));
        let table = self.files[0].with_file_name("released").join("hashes.txt");
        let table = std::fs::read_to_string(table).unwrap_or_default();
        let listed = table
            .lines()
            .find_map(|line| line.strip_prefix(&format!("{} {own} ", self.name)));
        let released = document
            .as_released()
            .map(|released| of_text(&self.name, &released));
        self.hashes = vec![own];
        match listed {
            Some(listed) => self
                .hashes
                .extend(listed.split_whitespace().map(Into::into)),
            None => self.hashes.extend(released),
        }
        if self.inclined.is_some() {
            let is_declared =
                |name: &str| document.table("parameters").any(|entry| entry.key == name);
            let names = self.parameters[..self.own_parameters]
                .iter()
                .map(|(name, _)| name.as_str());
            let added: Vec<_> = names.filter(|name| !is_declared(name)).collect();
            self.hashes
                .push(hash(self.definition(&added).iter().map(String::as_str)));
        }
        let alternatives = self.general.iter().chain(&self.inclined);
        let alternatives = alternatives.map(|other| &other.problem.fingerprint);
        let texts = [&self.fingerprint]
            .into_iter()
            .chain(alternatives)
            .chain(&self.hashes);
        self.fingerprint = fingerprint(texts.map(String::as_str));
    }
}
