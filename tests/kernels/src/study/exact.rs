//! The manufactured solutions of `parts/bumps.toml` and `parts/pulses.toml`, with no kernel.

use std::ops::{Add, Mul, Sub};

use discotex_runtime::{Complex64, Side};

use super::case::{Case, Chart, Family};

/// A real function of one variable at a point, and its first two derivatives there.
#[derive(Clone, Copy)]
struct Jet([f64; 3]);

impl Jet {
    fn constant(value: f64) -> Self {
        Self([value, 0.0, 0.0])
    }

    fn variable(value: f64) -> Self {
        Self([value, 1.0, 0.0])
    }

    /// A function of this one, given that function's value and derivatives.
    fn chain(self, [f, df, ddf]: [f64; 3]) -> Self {
        let [_, du, ddu] = self.0;
        Self([f, df * du, ddf * du * du + df * ddu])
    }

    fn powf(self, n: f64) -> Self {
        let u = self.0[0];
        self.chain([
            u.powf(n),
            n * u.powf(n - 1.0),
            n * (n - 1.0) * u.powf(n - 2.0),
        ])
    }

    fn exp(self) -> Self {
        self.chain([self.0[0].exp(); 3])
    }

    fn tanh(self) -> Self {
        let (tanh, slope) = (self.0[0].tanh(), self.0[0].cosh().powi(-2));
        if self.0[0].is_finite() {
            self.chain([tanh, slope, -2.0 * tanh * slope])
        } else {
            Self::constant(tanh)
        }
    }
}

impl Add for Jet {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self([0, 1, 2].map(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for Jet {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self([0, 1, 2].map(|i| self.0[i] - other.0[i]))
    }
}

impl Mul for Jet {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let ([a, da, dda], [b, db, ddb]) = (self.0, other.0);
        Self([a * b, da * b + a * db, dda * b + 2.0 * da * db + a * ddb])
    }
}

impl Mul<f64> for Jet {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|part| part * factor))
    }
}

/// A point of the chart. Each null coordinate is finite at the edge that its waves reach.
struct Event {
    x: Jet,
    retarded: Jet,
    advanced: Jet,
}

impl Case {
    fn event(&self, tau: Jet, sigma: Jet) -> Event {
        match self.chart {
            Chart::Interval => Event {
                x: sigma,
                retarded: tau - sigma,
                advanced: tau + sigma,
            },
            Chart::Compactified => {
                let (one, scaled) = (Jet::constant(1.0), sigma * (self.length / 5.0));
                Event {
                    x: scaled * (one - sigma * sigma).powf(-1.0),
                    retarded: tau - scaled * (one + sigma).powf(-1.0),
                    advanced: tau + scaled * (one - sigma).powf(-1.0),
                }
            }
        }
    }

    /// Ψ and its two derivatives by whichever of τ and σ varies.
    fn wave(&self, side: Side, tau: Jet, sigma: Jet) -> [Complex64; 3] {
        let Event {
            x,
            retarded,
            advanced,
        } = self.event(tau, sigma);
        let one = Jet::constant(1.0);
        let scaled = |u: Jet, i: usize| {
            (u - Jet::constant(self.features[i].centre)) * self.features[i].width.recip()
        };
        let (factor, size, phase) = match self.family {
            Family::Bumps => {
                let (mut s, mut lag) = (one, Jet::constant(0.0));
                for (i, bump) in self.features.iter().enumerate() {
                    let tanh = scaled(x, i).tanh();
                    s = s - (one - tanh * tanh) * bump.height;
                    lag = lag + tanh * (bump.height * bump.width);
                }
                match side {
                    Side::Below => (Complex64::I / 2.0, s.powf(-0.5), advanced - lag),
                    Side::Above => (Complex64::ONE, s.powf(-0.5), retarded + lag),
                }
            }
            Family::Pulses => {
                let gaussian = |u: Jet| (u * u * -1.0).exp();
                match side {
                    Side::Below => (
                        Complex64::ONE / 2.0,
                        gaussian(scaled(advanced, 0)),
                        Jet::constant(0.0),
                    ),
                    Side::Above => (Complex64::ONE, gaussian(scaled(retarded, 1)), retarded),
                }
            }
        };
        let ([r, dr, ddr], [angle, turn, dturn]) = (size.0, (phase * -self.omega).0);
        [
            Complex64::new(r, 0.0),
            Complex64::new(dr, r * turn),
            Complex64::new(ddr - r * turn * turn, 2.0 * dr * turn + r * dturn),
        ]
        .map(|part| part * factor * Complex64::cis(angle))
    }

    /// Ψ, Π, ∂σΨ and ∂σ²Ψ of one side's solution.
    pub fn exact(&self, side: Side, tau: f64, sigma: f64) -> [Complex64; 4] {
        let [psi, slope, curvature] = self.wave(side, Jet::constant(tau), Jet::variable(sigma));
        let [_, pi, _] = self.wave(side, Jet::variable(tau), Jet::constant(sigma));
        [psi, pi, slope, curvature]
    }

    /// The σ at which a rising function of t and x passes zero on a slice, by bisection.
    pub fn sigma_where(&self, tau: f64, rising: impl Fn(f64, f64) -> f64) -> f64 {
        let (mut low, mut high) = (-self.edge(), self.edge());
        for _ in 0..80 {
            let middle = low.midpoint(high);
            let event = self.event(Jet::constant(tau), Jet::constant(middle));
            let x = event.x.0[0];
            if rising(event.retarded.0[0] + x, x) < 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// The particle's σ.
    pub fn particle(&self, tau: f64) -> f64 {
        self.sigma_where(tau, |t, x| {
            x - self.centre - self.swing * (self.rate * t).sin()
        })
    }
}
