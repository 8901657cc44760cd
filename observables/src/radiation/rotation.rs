//! The rotation that takes an equatorial orbit to an inclined one, and Wigner's matrix of it.
//!
//! The equatorial orbit has its periastron on the x axis. It is turned about the y axis until the periastron is at
//! the least θ. If x < 0 it is first turned by π about the z axis. The modes of each l then mix:
//!
//! h_lm = Σ D_mm' h'_lm', where D_mm' = d_mm'(−ι) for x ≥ 0, and (−1)^m' d_mm'(ι) for x < 0, with cos ι = x.

use crate::source::mode::Mode;

/// An entry of Wigner's matrix, and its rounding error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weight {
    pub value: f64,
    pub error: f64,
}

impl Weight {
    /// The share of a flux that it stands for.
    pub fn squared(self) -> Self {
        Self {
            value: self.value * self.value,
            error: self.error * (2.0 * self.value.abs() + self.error),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    /// The cosine of the inclination.
    pub x: f64,
    /// If one mode was asked for, its |m|. The others are left out of the result.
    pub only: Option<u32>,
}

impl Rotation {
    /// The sign of Ωφ. A polar orbit is the limit of prograde ones.
    pub fn sense(self) -> i32 {
        if self.x < 0.0 { -1 } else { 1 }
    }

    /// Whether the orbit stays equatorial, so that m' becomes −m' and no modes mix.
    pub fn is_reversal(self) -> bool {
        self.x == -1.0
    }

    /// The m of a multipole that the result has.
    pub fn orders(self, l: u32) -> impl Iterator<Item = i32> {
        (-(l as i32)..=l as i32)
            .filter(move |m| self.only.is_none_or(|only| only == m.unsigned_abs()))
    }

    /// The part of the equatorial mode (l, m') in a mode of the inclined orbit.
    pub fn weight(self, Mode { l, m }: Mode, equatorial: i32) -> Weight {
        let d = wigner_d(l, m, equatorial, self.x);
        let turns = if self.x < 0.0 {
            equatorial
        } else {
            m - equatorial
        };
        Weight {
            value: d.value * (-1_f64).powi(turns),
            ..d
        }
    }

    /// The weights of one multipole: a row for each m, with m' from −l to l.
    pub fn matrix(self, l: u32) -> Vec<(i32, Vec<f64>)> {
        let row = |m| {
            let weights =
                (-(l as i32)..=l as i32).map(|from| self.weight(Mode { l, m }, from).value);
            (m, weights.collect())
        };
        self.orders(l).map(row).collect()
    }
}

/// d_mm'(ι) = ± √(s!(s + μ + ν)!/((s + μ)!(s + ν)!)) sin^μ(ι/2) cos^ν(ι/2) P_s^(μ,ν)(cos ι), where μ = |m − m'|,
/// ν = |m + m'| and s = l − (μ + ν)/2. Jacobi's polynomial comes from its recurrence in s, which is stable;
/// Wigner's alternating sum would lose all its digits by l = 60.
fn wigner_d(l: u32, m: i32, from: i32, x: f64) -> Weight {
    let Some(degree) = l.checked_sub(m.unsigned_abs().max(from.unsigned_abs())) else {
        return Weight::default();
    };
    let powers = [(m - from).abs(), (m + from).abs()];
    let sign = if from < m {
        (-1_f64).powi(powers[0])
    } else {
        1.0
    };
    if x.abs() == 1.0 {
        let is_kept = powers[usize::from(x < 0.0)] == 0;
        let value = if is_kept {
            sign * x.powi(degree as i32)
        } else {
            0.0
        };
        return Weight { value, error: 0.0 };
    }
    let [mu, nu] = powers.map(f64::from);
    let mut previous = 0.0;
    let mut jacobi = 1.0;
    for s in (1..=degree).map(f64::from) {
        let c = 2.0 * s + mu + nu;
        let next = if s == 1.0 {
            (mu - nu + c * x) / 2.0
        } else {
            ((c - 1.0) * (c * (c - 2.0) * x + mu * mu - nu * nu) * jacobi
                - 2.0 * (s + mu - 1.0) * (s + nu - 1.0) * c * previous)
                / (2.0 * s * (s + mu + nu) * (c - 2.0))
        };
        previous = std::mem::replace(&mut jacobi, next);
    }
    let s = f64::from(degree);
    let ratios = (1..=powers[0])
        .map(f64::from)
        .map(|j| (s + nu + j) / (s + j));
    let factor = ratios.product::<f64>().sqrt()
        * ((1.0 - x) / 2.0).sqrt().powi(powers[0])
        * ((1.0 + x) / 2.0).sqrt().powi(powers[1]);
    // A polar orbit has exact zeros by symmetry.
    let size = if jacobi == 0.0 {
        0.0
    } else {
        jacobi.abs().max(previous.abs())
    };
    // Rounding errors grow linearly with the degree, and quadratically near the poles.
    let growth = f64::from(l + 1) + s * s.min((1.0 - x * x).sqrt().recip());
    Weight {
        value: sign * factor * jacobi,
        error: 2.0 * f64::EPSILON * growth * factor * size,
    }
}
