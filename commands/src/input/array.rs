//! A NumPy file of floating-point numbers.

use std::io::ErrorKind;

use discotex_runtime::Complex64;
use npyz::{DType, Deserialize, NpyFile, NpyHeader, Order, TypeChar};
use num_complex::Complex32;

pub const MAGIC: &[u8] = b"\x93NUMPY";

pub struct Array {
    pub shape: Vec<usize>,
    pub is_complex: bool,
    order: Order,
    values: Vec<Complex64>,
}

impl Array {
    pub fn at(&self, index: &[usize]) -> Complex64 {
        let (axes, inside) = (
            index.iter().zip(&self.shape),
            |place: usize, (i, length): (&usize, &usize)| place * length + i,
        );
        self.values[if self.order == Order::C {
            axes.fold(0, inside)
        } else {
            axes.rfold(0, inside)
        }]
    }
}

pub fn parse(bytes: &[u8]) -> Result<Array, String> {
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
    let (shape, order): (Vec<_>, _) = (
        header
            .shape()
            .iter()
            .map(|&length| length as usize)
            .collect(),
        header.order(),
    );
    if shape
        .iter()
        .try_fold(size_of::<Complex64>(), |size, length| {
            size.checked_mul(*length)
        })
        .is_none()
    {
        return Err(format!("the shape {shape:?} is too large"));
    }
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
    Ok(Array {
        shape,
        is_complex: matches!(kind, Some((TypeChar::Complex, _))),
        order,
        values,
    })
}

/// All the values of an array of `T`.
fn widened<T: Deserialize>(
    header: NpyHeader,
    data: &[u8],
    widen: fn(T) -> Complex64,
) -> Result<Vec<Complex64>, String> {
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
