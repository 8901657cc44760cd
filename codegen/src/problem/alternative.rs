//! The worldlines that stand beside a problem's own: the general one, which is the geodesic equation, and the
//! inclined one. For each, the problem is read again with another file in place of the part that gives the motion.

use super::document::{Document, Entry};
use super::reader::Reader;
use super::{Alternative, Problem};
use crate::error::Result;

const GENERAL: &str = "worldline.general";
const INCLINED: &str = "worldline.inclined";

impl Problem {
    /// The parameters of the inclined worldline count among the problem's own, since they select it.
    pub(super) fn add_alternatives(&mut self, document: &Document) -> Result<()> {
        if let Some(entry) = document.get(INCLINED, "file")
            && let Some(rate) = document.table("worldline.rates").next()
        {
            document.require(INCLINED, "when")?;
            if rate.file == 0 {
                let hint =
                    "its file takes the place of the included part that has [worldline.rates]";
                return Err(entry
                    .place
                    .error("this problem has no part to replace", hint));
            }
            if !changes_source(document, entry.file) {
                self.inclined = self.alternative(document, entry, rate.file)?;
                self.own_parameters = self.parameters.len();
            }
        }
        if let Some(entry) = document.get(GENERAL, "file") {
            if entry.file == 0 {
                let hint = "its file takes the place of the one that names it";
                return Err(entry
                    .place
                    .error("[worldline.general] belongs in an included part", hint));
            }
            self.general = self.alternative(document, entry, entry.file)?;
        }
        Ok(())
    }

    /// The problem with the file that `entry` names in place of the file of index `part`.
    ///
    /// There is none if the including files change the motion, or use a name that the new file lacks.
    fn alternative(
        &mut self,
        document: &Document,
        entry: &Entry,
        part: usize,
    ) -> Result<Option<Box<Alternative>>> {
        let when = document.get(entry.table, "when");
        let Some(other) = document.with_part_replaced(part, entry, entry.table == INCLINED)? else {
            return Ok(None);
        };
        // Without `when`, the worldline's own parameters are hidden, and a user's must not be taken for them.
        let is_in_part = |name: &str| {
            let mut all = document.entries().iter().chain(&document.overridden);
            all.any(|own| own.file == part && own.key == name)
        };
        let changes_motion = |old: &Entry| {
            old.file == part
                && match old.table {
                    "require" => false,
                    "parameters" => when.is_none() && !is_in_part(&old.key),
                    _ => true,
                }
        };
        let adds_to_motion = |own: &Entry| {
            own.file != part && own.table.starts_with("worldline") && own.table != INCLINED
        };
        let mut overridden = document.overridden.iter().chain(&other.overridden);
        if overridden.any(changes_motion) || document.entries().iter().any(adds_to_motion) {
            return Ok(None);
        }
        let Ok(problem) = Self::with_one_worldline(&other, &self.parameters) else {
            return Ok(None);
        };
        let selecting = match entry.table {
            INCLINED => &problem.parameters[..],
            _ => &[],
        };
        let when = when.map(|when| Reader::new(document, selecting)?.requirement(when));
        let when = when.transpose()?;
        self.parameters.clone_from(&problem.parameters);
        self.files.push(other.files[part].0.clone());
        Ok(Some(Box::new(Alternative { problem, when })))
    }
}

/// Whether a file that includes the one of this index redefines anything that the source may be made of. Only the
/// latter has declared that its source holds off the equator.
fn changes_source(document: &Document, file: usize) -> bool {
    let is_given_above = |old: &Entry| {
        let mut entries = document.entries().iter();
        entries.any(|own| own.file < file && own.key == old.key)
    };
    (document.overridden.iter())
        .filter(|old| matches!(old.table, "define" | "constants" | "equations"))
        .any(is_given_above)
}
