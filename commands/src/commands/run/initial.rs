//! Initial data from a NumPy file.

use std::path::Path;

use discotex_runtime::Complex64;
use npyz::NpyFile;

use crate::failure::{Failure, Result};
use crate::input::array;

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
    parse(&bytes).map_err(|cause| refuse(&cause))
}

/// The nodes of a `field.npy` that `run` wrote, from the `nodes.npy` beside it.
pub fn nodes_beside(path: &Path) -> Option<Vec<f64>> {
    let nodes = path.with_file_name("nodes.npy");
    let is_small = nodes
        .metadata()
        .is_ok_and(|found| found.is_file() && found.len() <= LARGEST_FILE);
    let bytes = (path.ends_with("field.npy") && is_small)
        .then(|| std::fs::read(nodes))?
        .ok()?;
    let file = NpyFile::new(&bytes[..]).ok()?;
    let is_whole = file.len() <= (bytes.len() / size_of::<f64>()) as u64;
    is_whole.then(|| file.into_vec().ok())?
}

fn parse(bytes: &[u8]) -> std::result::Result<Vec<[Complex64; 2]>, String> {
    let array = array::parse(bytes)?;
    let (last, nodes) = match array.shape[..] {
        [nodes @ (1..), 2] => (None, nodes),
        [snapshots @ (1..), nodes @ (1..), 2] => (Some(snapshots - 1), nodes),
        ref shape => {
            return Err(format!(
                "the shape must be (nodes, 2), for Psi and Pi, not {shape:?}"
            ));
        }
    };
    let at = |node: usize| [0, 1].map(|part| array.at(&[last.as_slice(), &[node, part]].concat()));
    Ok((0..nodes).map(at).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A file of shape (1, 2), as NumPy's description of the format lays it out.
    fn file(kind: &str, data: &[u8]) -> Vec<u8> {
        let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (1, 2), }}\n");
        [
            array::MAGIC,
            &[1, 0, header.len() as u8, 0],
            header.as_bytes(),
            data,
        ]
        .concat()
    }

    #[test]
    fn each_float_type_is_read_and_is_called_short_wherever_it_is_cut() {
        let (real, complex) = ([1.5, -2.0], [1.5, 0.0, -2.0, 0.0]);
        for bytes in [
            file("<f8", real.map(f64::to_le_bytes).as_flattened()),
            file(">f8", real.map(f64::to_be_bytes).as_flattened()),
            file("<f4", real.map(|x| (x as f32).to_le_bytes()).as_flattened()),
            file("<c16", complex.map(f64::to_le_bytes).as_flattened()),
            file(
                "<c8",
                complex.map(|x| (x as f32).to_le_bytes()).as_flattened(),
            ),
        ] {
            assert_eq!(parse(&bytes).unwrap(), [real.map(Complex64::from)]);
            for length in 0..bytes.len() {
                let cause = parse(&bytes[..length]).unwrap_err();
                assert!(cause.contains("cut short"), "{length}: {cause}");
            }
        }
    }

    #[test]
    fn another_type_or_format_is_named() {
        assert!(
            parse(&file("<i2", &[0; 4]))
                .unwrap_err()
                .contains("not '<i2'")
        );
        assert!(parse(b"1,2").unwrap_err().contains("not a .npy file"));
    }
}
