//! The product of the hot loop, by each library, beside the most that the processor can do.

use std::hint::black_box;

use discotex_runtime::engine::{Aligned, Packed, vector_set};
use nalgebra::DMatrix;
use pulp::Simd;
use serde_json::{Value, json};

use crate::fastest;

const REPEATS: usize = 4000;

/// GFLOP/s for a matrix of this shape on this many columns.
fn compare(rows: usize, inner: usize, columns: usize) -> Value {
    let entry = |i: usize, j: usize| ((i + 3 * j) as f64).sin();
    let rate = |product: &mut dyn FnMut()| {
        let (seconds, ()) = fastest(9, || (0..REPEATS).for_each(|_| product()));
        (2 * rows * inner * columns * REPEATS) as f64 / seconds / 1e9
    };
    let (packed, x) = (
        Packed::from_fn(rows, inner, entry),
        DMatrix::from_fn(inner, columns, entry),
    );
    let mut y = Aligned::zeros(packed.rows() * columns);
    let pulp = rate(&mut || {
        packed.add_product(
            (black_box(x.as_slice()), inner),
            (&mut y, packed.rows()),
            columns,
        )
    });
    let (matrix, mut y) = (
        DMatrix::from_fn(rows, inner, entry),
        DMatrix::zeros(rows, columns),
    );
    let nalgebra = rate(&mut || y.gemm(1.0, &matrix, black_box(&x), 1.0));
    let [matrix, x, mut y] = [(rows, inner), (inner, columns), (rows, columns)]
        .map(|(m, n)| faer::Mat::from_fn(m, n, entry));
    let faer = rate(&mut || {
        faer::linalg::matmul::matmul(
            &mut y,
            faer::Accum::Add,
            &matrix,
            black_box(&x),
            1.0,
            faer::Par::Seq,
        )
    });
    json!({ "pulp": pulp, "nalgebra": nalgebra, "faer": faer })
}

/// Independent fused multiply–adds on registers. It gives the number of operations.
struct Peak;

impl pulp::WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let (half, rounds) = (simd.splat_f64s(black_box(0.5)), 1_000_000);
        let mut sums = black_box([half; 12]);
        for _ in 0..rounds {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, half, half);
            }
        }
        2 * S::F64_LANES * black_box(sums).len() * rounds
    }
}

pub fn rates() -> Value {
    let (name, arch) = vector_set();
    let (seconds, operations) = fastest(30, || arch.dispatch(Peak));
    json!({
        "vectors": name,
        "peak": operations as f64 / seconds / 1e9,
        "dense step": compare(122, 122, 2),
        "element": compare(32, 24, 4),
    })
}
