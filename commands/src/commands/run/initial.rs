//! Initial data, from a NumPy file or from an array in memory.

use std::path::Path;

use discotex_solvers::Complex64;

use crate::arguments::Input;
use crate::failure::{Failure, Result};
use crate::input::array;

const LARGEST_FILE: u64 = 256 << 20;

/// Ψ and Π at each node.
type Slice = Vec<[Complex64; 2]>;

#[derive(Clone, serde::Deserialize)]
pub struct Data {
    shape: Vec<usize>,
    /// In row-major order.
    values: Vec<Complex64>,
    nodes: Option<Vec<f64>>,
}

/// The field, and its nodes if they are known. Those of a `field.npy` that `run` wrote are in the
/// `nodes.npy` beside it.
pub fn read(input: &Input<Data>) -> Result<(Slice, Option<Vec<f64>>)> {
    match input {
        Input::File(path) => {
            let field = bytes(path).and_then(|bytes| parse(&bytes));
            let field = field.map_err(|cause| Failure::reading(path, cause))?;
            Ok((field, nodes_beside(path)))
        }
        Input::Data(Data {
            shape,
            values,
            nodes,
        }) => {
            let count =
                node_count(shape).map_err(|cause| Failure::Input(format!("initial: {cause}")))?;
            let pairs = values.as_chunks().0;
            let last = &pairs[pairs.len().saturating_sub(count)..];
            Ok((last.to_vec(), nodes.clone()))
        }
    }
}

fn bytes(path: &Path) -> std::result::Result<Vec<u8>, String> {
    let metadata = std::fs::metadata(path).map_err(|error| error.to_string())?;
    if !metadata.is_file() || metadata.len() > LARGEST_FILE {
        return Err(format!("expected a file of at most {LARGEST_FILE} bytes"));
    }
    std::fs::read(path).map_err(|error| error.to_string())
}

fn nodes_beside(path: &Path) -> Option<Vec<f64>> {
    let nodes = path
        .ends_with("field.npy")
        .then(|| path.with_file_name("nodes.npy"))?;
    let nodes = array::parse(&bytes(&nodes).ok()?).ok()?;
    let [count] = nodes.shape[..].try_into().ok()?;
    Some((0..count).map(|i| nodes.at(&[i]).re).collect())
}

/// The data has the shape (nodes, 2), or (snapshots, nodes, 2), of which the last is taken.
fn node_count(shape: &[usize]) -> std::result::Result<usize, String> {
    match *shape {
        [nodes @ (1..), 2] | [(1..), nodes @ (1..), 2] => Ok(nodes),
        _ => Err(format!(
            "the shape must be (nodes, 2), for Psi and Pi, not {shape:?}"
        )),
    }
}

fn parse(bytes: &[u8]) -> std::result::Result<Slice, String> {
    let array = array::parse(bytes)?;
    let nodes = node_count(&array.shape)?;
    let last = (array.shape.len() == 3).then(|| array.shape[0] - 1);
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
