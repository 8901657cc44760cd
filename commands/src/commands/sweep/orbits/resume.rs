//! Takes up a checkpoint that numbers the rows of the same list in another way.
//!
//! Version 0.1.0 dropped every row that starts with `#`, failed on some spellings of numbers, and
//! took no notice of a spin or an inclination. A result moves only to a row with the same p and e, and no spin or inclination.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};

use discotex_solvers::Problem;
use serde_json::Value;

use super::super::Done;
use super::Row;
use crate::failure::Result;
use crate::output::checkpoint::same_inputs;
use crate::output::folder::{CHECKPOINT, Folder};

/// Rewrites such a checkpoint for `inputs`. Any other is left for `Checkpoint::open` to judge.
pub fn renumber(folder: &Folder, inputs: &Value, kernels: &[Problem], rows: &[Row]) -> Result<()> {
    let Ok(file) = File::open(folder.path(CHECKPOINT)) else {
        return Ok(());
    };
    let mut lines = BufReader::new(file)
        .split(b'\n')
        .map_while(std::io::Result::ok);
    let mut header: Value =
        serde_json::from_slice(&lines.next().unwrap_or_default()).unwrap_or_default();
    let Some(orbits) = header
        .pointer_mut("/inputs/orbits")
        .filter(|orbits| **orbits != inputs["orbits"])
    else {
        return Ok(());
    };
    let earlier = serde_json::from_value::<Vec<_>>(orbits.take()).ok();
    let Some(places) = earlier.and_then(|earlier| places(&earlier, rows)) else {
        return Ok(());
    };
    *orbits = inputs["orbits"].clone();
    if header["format"] != 1 || !same_inputs(&header["inputs"], inputs, kernels) {
        return Ok(());
    }
    let moved = lines.filter_map(|line| {
        let done: Done = serde_json::from_slice(&line).ok()?;
        let row = (*places.get(done.row.checked_sub(1)?)?)?;
        Some(Done { row, ..done })
    });
    folder.write(CHECKPOINT, |file| {
        writeln!(file, "{header}")?;
        for done in moved {
            serde_json::to_writer(&mut *file, &done)?;
            writeln!(file)?;
        }
        Ok(())
    })
}

/// The number that each earlier row has now, if it is still computed. `None` for another list.
fn places(earlier: &[Option<[f64; 2]>], rows: &[Row]) -> Option<Vec<Option<usize>>> {
    let mut rows = (1..).zip(rows).filter(|(_, row)| !row.is_marked);
    // Each line that could not be read may be any row now, or none.
    let mut unread = 0_usize;
    let mut places = Vec::with_capacity(earlier.len());
    for orbit in earlier {
        if orbit.is_none() {
            unread += 1;
            places.push(None);
            continue;
        }
        let (number, row) = loop {
            let (number, row) = rows.next()?;
            if row.stated == *orbit {
                break (number, row);
            }
            unread = unread.checked_sub(1)?;
        };
        places.push(
            row.orbit()
                .filter(|orbit| !orbit.is_spinning() && orbit.x == 1.0)
                .map(|_| number),
        );
    }
    (rows.count() <= unread).then_some(places)
}
