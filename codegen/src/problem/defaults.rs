//! The `[defaults]` table: a problem's own control factors.

use super::document::{Document, Value, folded};
use crate::error::{Result, suggestion};

#[derive(Clone)]
pub enum Factor {
    /// The names of one of the runtime's enums and of its variant.
    Choice(&'static str, &'static str),
    Count(usize),
    Size(f64),
}

/// Each factor that is given, under the name of its field in the runtime.
pub fn read(document: &Document) -> Result<Vec<(String, Factor)>> {
    let grids = [
        ("chebyshev", "Chebyshev"),
        ("fd", "FiniteDifference"),
        ("elements", "Elements"),
    ];
    let steppers = [("tex", "Tex"), ("imp", "Imp"), ("rex", "Rex")];
    let mut factors = Vec::new();
    for entry in document.table("defaults") {
        let key = folded(&entry.key);
        let value = entry.value()?;
        let wrong = |what: &str| value.place.error(format!("`{key}` must be {what}"), "");
        let factor = match key.as_str() {
            "grid" => Factor::Choice("GridKind", choose(value, &grids)?),
            "stepper" => Factor::Choice("StepperKind", choose(value, &steppers)?),
            "dt" | "switch_on" | "tolerance" => {
                let fits = |x: &f64| x.is_finite() && (*x > 0.0 || *x == 0.0 && key == "switch_on");
                let size = value.text.parse().ok().filter(fits);
                Factor::Size(size.ok_or_else(|| wrong("a positive number"))?)
            }
            _ => {
                let count = value.text.parse::<u32>().ok().filter(|count| *count > 0);
                Factor::Count(count.ok_or_else(|| wrong("a positive whole number"))? as usize)
            }
        };
        factors.push((key, factor));
    }
    Ok(factors)
}

/// What the word stands for.
pub fn choose<T: Copy>(value: &Value, choices: &[(&str, T)]) -> Result<T> {
    let found = choices
        .iter()
        .find(|(word, _)| folded(word) == folded(&value.text));
    found.map(|(_, meaning)| *meaning).ok_or_else(|| {
        let hint = suggestion(&value.text, choices.iter().map(|(word, _)| *word));
        value.place.error(
            format!("unknown choice `{}`", value.text.escape_debug()),
            hint,
        )
    })
}
