//! Orbits that are a rotation of an equatorial one: every orbit of a spherically symmetric black hole, and on Kerr
//! x = −1, which is x = 1 around the opposite spin, upside down.
//!
//! The equatorial harmonic (l, m', n) gives the share D_mm'² of its energy to the harmonic (l, m, k, n) of the same
//! frequency, where k = m' − m for x ≥ 0, and m' + m for x < 0.

use discotex_solvers::Result;
use discotex_solvers::engine::Equation;

use super::solved::Solved;
use crate::catalogue::Catalogue;
use crate::radiation::flux::Flux;
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::rotation::Rotation;
use crate::source::Source;
use crate::source::frequencies::Frequencies;
use crate::source::mode::Mode;
use crate::source::orbit::Orbit;
use crate::source::subject::{Subject, spin_of};

/// The step of the finite difference for dr/dσ, as a share of σ, and the relative error of that.
const STEP: f64 = 0.01;
const DIFFERENCE_ERROR: f64 = 1e-13;

/// How an orbit follows from the equatorial one that is solved.
#[derive(Clone, Copy, Debug)]
pub struct Symmetry {
    pub rotation: Rotation,
    /// The orbit's total angular momentum L, and its relative error. Only the Carter constant's flux needs it.
    angular_momentum: f64,
    relative_error: f64,
}

/// The source to solve for an orbit, and the symmetry that then gives the orbit itself. `only` is the one mode that
/// is wanted, if there is one.
pub fn reduce(
    catalogue: &Catalogue,
    subject: &Subject,
    orbit: Orbit,
    only: Option<Mode>,
) -> Result<(Source, Option<Symmetry>)> {
    let rotation = Rotation {
        x: orbit.x(),
        only: only.map(|mode| mode.m.unsigned_abs()),
    };
    if rotation.is_reversal() {
        let (subject, orbit) = match subject {
            Subject::Problem(problem) => {
                let opposite = spin_of(problem).map(|spin| 0.0 - spin);
                (subject.with_spin(opposite)?.0, orbit.inclined(1.0)?)
            }
            Subject::Field(_) => (
                subject.clone(),
                Orbit::kerr(0.0 - orbit.spin(), orbit.p(), orbit.e())?,
            ),
        };
        let symmetry = Symmetry {
            rotation,
            angular_momentum: 0.0,
            relative_error: 0.0,
        };
        return Ok((Source::new(catalogue, subject, orbit)?, Some(symmetry)));
    }
    if orbit.x() == 1.0 || subject.kernels(catalogue, orbit.spin() != 0.0)?[0].has_angle() {
        return Ok((Source::new(catalogue, subject.clone(), orbit)?, None));
    }
    let source = Source::new(catalogue, subject.clone(), orbit.inclined(1.0)?)?;
    let symmetry = Symmetry::of(&source, rotation)?;
    Ok((source, Some(symmetry)))
}

impl Symmetry {
    /// In the metric −f dt² + dr²/f + r² dΩ², where f = dr/dr*, L = r² φ̇/√(f − r² φ̇²) at periastron.
    fn of(source: &Source, rotation: Rotation) -> Result<Self> {
        let equation = Equation::new(&source.subject.any_problem()?)?;
        let sigma = source.chart.sigma(source.motion.range[1]);
        let r = equation.radius(sigma);
        // 1/r is linear in σ in the usual charts, and smooth in any that reaches infinity.
        let step = STEP * source.motion.range[1].min(1.0 - source.motion.range[1]);
        let step = source.chart.sigma(step) - source.chart.sigma(0.0);
        let difference = |j: f64| {
            equation.radius(sigma + j * step).recip() - equation.radius(sigma - j * step).recip()
        };
        let slope =
            (45.0 * difference(1.0) - 9.0 * difference(2.0) + difference(3.0)) / (60.0 * step);
        let f = -r * r * slope / equation.chart_slopes(sigma)[2];
        let speed = r * source.motion.fastest_rotation;
        let redshift_squared = f - speed * speed;
        Ok(Self {
            rotation,
            angular_momentum: r * speed / redshift_squared.sqrt(),
            relative_error: DIFFERENCE_ERROR * f / redshift_squared,
        })
    }

    /// Those of the inclined orbit. Each harmonic has Q̇ = 2L (m' − xm) Ė/ω.
    pub fn frequencies(self, equatorial: Frequencies) -> Frequencies {
        let sense = f64::from(self.rotation.sense());
        let twice = 2.0 * self.angular_momentum;
        Frequencies {
            azimuthal: sense * equatorial.azimuthal,
            polar: equatorial.azimuthal,
            radial: equatorial.radial,
            carter: [twice * (sense - self.rotation.x), twice, 0.0],
        }
    }

    /// The relative error of the factors in the Carter constant's flux.
    pub fn carter_error(self) -> f64 {
        self.relative_error
    }

    /// The equatorial modes, with m' ≥ 0, that one mode needs.
    pub fn needed(self, Mode { l, m }: Mode) -> Vec<Mode> {
        let orders = (0..=l as i32).filter(|&from| !self.rotation.is_reversal() || from == m.abs());
        orders.map(|m| Mode { l, m }).collect()
    }

    /// The flux of whole multipoles: the same Ė, L̇_z = x L̇, and Q̇ = 2L (1 − x²) L̇.
    pub fn total(self, equatorial: Flux) -> Flux {
        let x = self.rotation.x;
        self.scaled(equatorial, [1.0, x, (1.0 - x) * (1.0 + x)], [0.0; 3])
    }

    /// The flux of a mode together with −m, from the equatorial ones of its l, and the one that gives the most.
    pub fn mode(self, mode: Mode, multipole: &[Solved]) -> (Flux, &Solved) {
        let parts: Vec<_> = multipole
            .iter()
            .map(|one| (self.part(mode, one), one))
            .collect();
        let rank = |((flux, share), _): &&((Flux, f64), _)| (flux.size(), *share);
        let strongest = (parts.iter()).reduce(|a, b| if rank(&b) > rank(&a) { b } else { a });
        (
            Flux::sum(parts.iter().map(|((flux, _), _)| *flux)),
            strongest.map_or(&multipole[0], |(_, one)| one),
        )
    }

    /// What an equatorial mode gives to the modes ±m, and which share of its energy that is.
    fn part(self, Mode { l, m }: Mode, equatorial: &Solved) -> (Flux, f64) {
        let from = equatorial.spectrum.mode.m;
        let mut factors = [0.0; 3];
        let mut errors = [0.0; 3];
        for m in [m, -m].into_iter().take(1 + usize::from(m != 0)) {
            let share = self.rotation.weight(Mode { l, m }, from).squared();
            // For m' = 0, the parts of m and −m cancel in both L_z and Q.
            let of_spin = match from {
                0 => [0.0; 2],
                _ => [
                    f64::from(m),
                    f64::from(from) - self.rotation.x * f64::from(m),
                ]
                .map(|order| order / f64::from(from)),
            };
            for (index, factor) in [1.0, of_spin[0], of_spin[1]].into_iter().enumerate() {
                factors[index] += share.value * factor;
                errors[index] += share.error * factor.abs();
            }
        }
        (self.scaled(equatorial.flux, factors, errors), factors[0])
    }

    /// The factors, each with an error, are Ė over the equatorial Ė, L̇_z over L̇, and Q̇ over 2L L̇.
    fn scaled(self, flux: Flux, factors: [f64; 3], errors: [f64; 3]) -> Flux {
        let twice = 2.0 * self.angular_momentum;
        let [energy, spin, carter] = [factors[0], factors[1], twice * factors[2]];
        let carter_error = twice.abs() * errors[2] + self.relative_error * carter.abs();
        let times = |sizes: Magnitudes, [energy, spin, carter]: [f64; 3]| Magnitudes {
            energy: sizes.energy.map(|size| size * energy.abs()),
            angular_momentum: sizes.angular_momentum.map(|size| size * spin.abs()),
            carter: sizes.angular_momentum.map(|size| size * carter.abs()),
            amplitude: 0.0,
        };
        // Adding zero turns −0 into 0.
        let values = Flux {
            energy_infinity: energy * flux.energy_infinity + 0.0,
            energy_horizon: energy * flux.energy_horizon + 0.0,
            angular_momentum_infinity: spin * flux.angular_momentum_infinity + 0.0,
            angular_momentum_horizon: spin * flux.angular_momentum_horizon + 0.0,
            carter_infinity: carter * flux.angular_momentum_infinity + 0.0,
            carter_horizon: carter * flux.angular_momentum_horizon + 0.0,
            ..Flux::default()
        };
        values.with_more_error(
            times(flux.error_magnitudes(), [energy, spin, carter])
                + times(flux.magnitudes(), [errors[0], errors[1], carter_error]),
        )
    }
}
