//! Initial data from a NumPy file.

use std::path::Path;

use discotex::Complex64;
use npyz::{NpyFile, Order};

use crate::cli::failure::{Failure, Result};

const LARGEST_FILE: u64 = 256 << 20;

/// Ψ and Π at each node, from a real or complex array of shape (nodes, 2). Of several snapshots,
/// the last is taken.
pub fn read(path: &Path) -> Result<Vec<[Complex64; 2]>> {
    let refuse = |cause: &dyn std::fmt::Display| Failure::reading(path, cause);
    let metadata = std::fs::metadata(path).map_err(|error| refuse(&error))?;
    if !metadata.is_file() || metadata.len() > LARGEST_FILE {
        return Err(refuse(&format!(
            "expected a file of at most {LARGEST_FILE} bytes"
        )));
    }
    let bytes = std::fs::read(path).map_err(|error| refuse(&error))?;
    let open =
        || NpyFile::new(&bytes[..]).map_err(|error| refuse(&format!("not a .npy file: {error}")));
    let (shape, order) = open().map(|file| (file.shape().to_vec(), file.order()))?;
    let (snapshots, nodes) = match shape[..] {
        [nodes @ 1..LARGEST_FILE, 2] => (1, nodes as usize),
        [snapshots @ 1..LARGEST_FILE, nodes @ 1..LARGEST_FILE, 2] => {
            (snapshots as usize, nodes as usize)
        }
        _ => {
            return Err(refuse(&format!(
                "the shape must be (nodes, 2), for Psi and Pi, not {shape:?}"
            )));
        }
    };
    if snapshots * nodes * 16 > bytes.len() {
        return Err(refuse(
            &"the file is too short for its shape in float64 or complex128",
        ));
    }
    let values = match open()?.into_vec::<f64>() {
        Ok(real) => real.into_iter().map(Complex64::from).collect(),
        Err(_) => open()?
            .into_vec()
            .map_err(|error| refuse(&format!("expected float64 or complex128: {error}")))?,
    };
    let at = |node: usize, part: usize| match order {
        Order::C => ((snapshots - 1) * nodes + node) * 2 + part,
        Order::Fortran => (part * nodes + node) * snapshots + snapshots - 1,
    };
    Ok((0..nodes)
        .map(|node| [0, 1].map(|part| values[at(node, part)]))
        .collect())
}
