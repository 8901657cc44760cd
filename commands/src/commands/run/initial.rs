//! Initial data from a NumPy file.

use std::io::ErrorKind;
use std::path::Path;

use discotex_runtime::Complex64;
use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};
use num_complex::Complex32;

use crate::failure::{Failure, Result};

const LARGEST_FILE: u64 = 256 << 20;
const MAGIC: &[u8] = b"\x93NUMPY";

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
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).map_err(|error| {
        let ends_early = error.kind() == ErrorKind::UnexpectedEof
            || bytes.len() < MAGIC.len() + 2 && bytes.iter().zip(MAGIC).all(|(a, b)| a == b);
        match ends_early {
            true => format!(
                "the file is cut short: it ends in its header, after {} bytes",
                bytes.len()
            ),
            false => format!("not a .npy file: {error}"),
        }
    })?;
    let (shape, order) = (header.shape(), header.order());
    let (snapshots, nodes) = match shape[..] {
        [nodes @ 1..LARGEST_FILE, 2] => (1, nodes as usize),
        [snapshots @ 1..LARGEST_FILE, nodes @ 1..LARGEST_FILE, 2] => {
            (snapshots as usize, nodes as usize)
        }
        _ => {
            return Err(format!(
                "the shape must be (nodes, 2), for Psi and Pi, not {shape:?}"
            ));
        }
    };
    let kind = match header.dtype() {
        DType::Plain(kind) => Some((kind.type_char(), kind.size_field())),
        _ => None,
    };
    let values = match kind {
        Some((TypeChar::Float, 4)) => widened(header, data, |x: f32| f64::from(x).into()),
        Some((TypeChar::Float, 8)) => widened(header, data, |x: f64| x.into()),
        Some((TypeChar::Complex, 8)) => widened(header, data, |z: Complex32| {
            Complex64::new(z.re.into(), z.im.into())
        }),
        Some((TypeChar::Complex, 16)) => widened(header, data, |z: Complex64| z),
        _ => Err(format!(
            "the type must be float32, float64, complex64 or complex128, not {}",
            header.dtype().descr()
        )),
    }?;
    let at = |node: usize, part: usize| match order {
        Order::C => ((snapshots - 1) * nodes + node) * 2 + part,
        Order::Fortran => (part * nodes + node) * snapshots + snapshots - 1,
    };
    Ok((0..nodes)
        .map(|node| [0, 1].map(|part| values[at(node, part)]))
        .collect())
}

/// All the values of an array of `T`.
fn widened<T: Deserialize>(
    header: NpyHeader,
    data: &[u8],
    widen: fn(T) -> Complex64,
) -> std::result::Result<Vec<Complex64>, String> {
    let (found, needed) = (data.len() as u64, header.len() * size_of::<T>() as u64);
    if found < needed {
        return Err(format!(
            "the file is cut short: it has {found} of the {needed} bytes of data that its header states"
        ));
    }
    let values = NpyFile::with_header(header, data).into_vec();
    let values = values.map_err(|error| error.to_string())?;
    Ok(values.into_iter().map(widen).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A file of shape (1, 2), as NumPy's description of the format lays it out.
    fn file(kind: &str, data: &[u8]) -> Vec<u8> {
        let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (1, 2), }}\n");
        [
            MAGIC,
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
