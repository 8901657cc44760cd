//! A NumPy `.npy` file: an array of floating-point numbers, or a structured array with named fields.

use std::io::ErrorKind;

use discotex_solvers::Complex64;
use npyz::{DType, Deserialize, NpyHeader, Order, TypeRead};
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
        let axes = index.iter().zip(&self.shape);
        let inside = |place: usize, (i, length): (&usize, &usize)| place * length + i;
        self.values[match self.order {
            Order::C => axes.fold(0, inside),
            Order::Fortran => axes.rfold(0, inside),
        }]
    }
}

pub fn parse(bytes: &[u8]) -> Result<Array, String> {
    let (header, elements) = split(bytes)?;
    let kind = header.dtype();
    let real = || reals(&kind, &elements).map(|all| all.iter().map(Complex64::from).collect());
    let narrow = |z: Complex32| Complex64::new(z.re.into(), z.im.into());
    let complex = read(&kind, &elements, |z| z).or_else(|| read(&kind, &elements, narrow));
    let is_complex = complex.is_some();
    let values = complex.or_else(real).ok_or_else(|| {
        let kind = kind.descr();
        format!("the type must be float32, float64, complex64 or complex128, not {kind}")
    })?;
    Ok(Array {
        shape: header.shape().iter().map(|&n| n as usize).collect(),
        is_complex,
        order: header.order(),
        values,
    })
}

/// A column of a table, and its name.
pub type Column = (String, Vec<f64>);

/// The fields of a structured array, or `None` for any other array. A field that does not hold
/// real numbers has no values.
pub fn fields(bytes: &[u8]) -> Result<Option<Vec<Column>>, String> {
    let (header, records) = split(bytes)?;
    let DType::Record(fields) = header.dtype() else {
        return Ok(None);
    };
    let mut offset = 0;
    let columns = fields.into_iter().map(|field| {
        let kind = &field.dtype;
        let cells = Elements {
            data: records.data.get(offset..).unwrap_or_default(),
            ..records
        };
        offset += kind.num_bytes().unwrap_or_default();
        let values = reals(kind, &cells)
            .or_else(|| read(kind, &cells, |n: i64| n as f64))
            .or_else(|| read(kind, &cells, |n: i32| n.into()));
        (field.name, values.unwrap_or_default())
    });
    Ok(Some(columns.collect()))
}

/// Values that start every `stride` bytes.
#[derive(Clone, Copy)]
struct Elements<'a> {
    data: &'a [u8],
    stride: usize,
}

fn split(bytes: &[u8]) -> Result<(NpyHeader, Elements<'_>), String> {
    // Python 2 wrote a long integer as `401L`.
    let mut header = bytes[..bytes.len().min(1 << 16)].to_vec();
    let shape = header.windows(7).position(|word| word == b"'shape'");
    let lengths = header.iter_mut().skip(shape.unwrap_or(usize::MAX));
    for byte in lengths.take_while(|byte| **byte != b')') {
        *byte = if *byte == b'L' { b' ' } else { *byte };
    }
    let mut rest = &header[..];
    let parsed = NpyHeader::from_reader(&mut rest).map_err(|error| {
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
    let data = &bytes[header.len() - rest.len()..];
    let kind = parsed.dtype();
    let stride = kind.num_bytes().filter(|size| *size > 0);
    let stride = stride.ok_or_else(|| format!("the type {} holds no numbers", kind.descr()))?;
    let needed = (parsed.shape().iter())
        .try_fold(stride, |size, &n| size.checked_mul(n.try_into().ok()?))
        .ok_or_else(|| format!("the shape {:?} is too large", parsed.shape()))?;
    let data = data.get(..needed).ok_or_else(|| {
        let found = data.len();
        format!("the file is cut short: it has {found} of the {needed} bytes of data that its header states")
    })?;
    Ok((parsed, Elements { data, stride }))
}

fn reals(kind: &DType, elements: &Elements) -> Option<Vec<f64>> {
    read(kind, elements, |x| x).or_else(|| read(kind, elements, |x: f32| x.into()))
}

/// The elements, converted, if their type is `T`.
fn read<T: Deserialize, U>(
    kind: &DType,
    elements: &Elements,
    convert: fn(T) -> U,
) -> Option<Vec<U>> {
    let reader = T::reader(kind).ok()?;
    let cells = elements.data.chunks(elements.stride);
    cells
        .map(|cell| reader.read_one(cell).ok().map(convert))
        .collect()
}
