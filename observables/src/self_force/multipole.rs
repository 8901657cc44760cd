//! One multipole of the field at the particle, from either side.

use discotex_runtime::engine::Equation;
use discotex_runtime::kernel::{dylm, ylm};
use discotex_runtime::{Result, Sample, Settings, Side};
use num_complex::Complex64;

use crate::flux::Flux;
use crate::mode::{Field, Mode};
use crate::steady::Source;
use crate::{LAPSE, evolved};

/// Two resolutions share some of their rounding, so no relative scatter is claimed below this.
const ROUNDING: f64 = 1e-13;

/// Named numbers.
pub type Values<T> = Vec<(&'static str, T)>;

/// One mode at the particle when t = 0, from inside and then from outside.
#[allow(missing_docs)]
pub struct Amplitude {
    pub m: i32,
    pub sides: [Values<Complex64>; 2],
}

/// One l, summed over m at the particle.
pub struct Multipole {
    /// From inside, and from outside.
    pub sides: [Values<f64>; 2],
    /// For m ≥ 0.
    pub amplitudes: Vec<Amplitude>,
    /// For each kind of amplitude, the furthest that any lies from a second resolution.
    pub scatter: Values<f64>,
    /// The energy flux, to infinity and the horizon together.
    pub energy_flux: f64,
    /// The resolution that was used, for the record.
    pub factors: serde_json::Value,
}

impl Multipole {
    /// A quantity from inside and from outside; zero if this l has no part in it.
    pub fn get(&self, name: &str) -> [f64; 2] {
        let find = |side: &Values<f64>| {
            side.iter()
                .find(|(known, _)| *known == name)
                .map(|(_, value)| *value)
        };
        self.sides.each_ref().map(|side| find(side).unwrap_or(0.0))
    }

    /// Sets the scatter from the same multipole at another resolution.
    pub(super) fn compare(&mut self, check: &Self) {
        let pairs = self.amplitudes.iter().zip(&check.amplitudes);
        let values =
            pairs.flat_map(|(a, b)| a.sides.iter().flatten().zip(b.sides.iter().flatten()));
        for (&(name, value), (_, other)) in values {
            let distance = (value - other).norm().max(ROUNDING * value.norm());
            match self.scatter.iter_mut().find(|(known, _)| *known == name) {
                Some((_, most)) => *most = most.max(distance),
                None => self.scatter.push((name, distance)),
            }
        }
    }

    fn add(&mut self, side: usize, name: &'static str, value: f64) {
        match self.sides[side]
            .iter_mut()
            .find(|(known, _)| *known == name)
        {
            Some((_, sum)) => *sum += value,
            None => self.sides[side].push((name, value)),
        }
    }
}

/// The multipole l of a circular orbit's field: steady at a level of resolution, or evolved if any
/// control factor is given.
pub fn multipole(source: &Source, l: u32, level: usize, control: &Settings) -> Result<Multipole> {
    let (field, r) = (source.field, source.orbit.p());
    let mut multipole = Multipole {
        sides: Default::default(),
        amplitudes: Vec::new(),
        scatter: Vec::new(),
        energy_flux: 0.0,
        factors: serde_json::Value::Null,
    };
    if l < field.lowest_l() {
        // The particle's energy and angular momentum, in the gauge where they show outside only.
        let clock = (r / (r - 3.0)).sqrt();
        let [energy, spin] = [(1.0 - 2.0 / r) * clock, clock / r];
        let outside = clock * clock / r * if l == 0 { 2.0 * energy } else { -4.0 * spin };
        multipole.sides = [vec![("h_uu", 0.0)], vec![("h_uu", outside)]];
        return Ok(multipole);
    }
    let highest = Mode { l, m: l as i32 };
    multipole.factors = match *control == Settings::default() {
        true => source.resolution(&[highest], level)?.describe(source.orbit),
        false => crate::describe(evolved::start(source, highest, control)?.factors()),
    };
    for even in [true, false] {
        let all = (0..=l as i32).map(|m| Mode { l, m });
        let modes: Vec<_> = all
            .filter(|&mode| mode.is_even() == even && field.is_driven(mode))
            .collect();
        for (mode, flux, sides) in solve(source, &modes, level, control)? {
            multipole.energy_flux += flux.energy();
            let (l, m) = (f64::from(mode.l), f64::from(mode.m));
            let harmonic =
                if even { ylm(l, m) } else { dylm(l, m) } * if m == 0.0 { 1.0 } else { 2.0 };
            // The scalar's slope jumps by a real number, which shows the rounding error of the phase.
            let kink = sides[1].psi[1] - sides[0].psi[1];
            let slip = if field == Field::Scalar {
                (kink.im / kink.re).atan()
            } else {
                0.0
            };
            let sides = sides.map(|master| {
                Master {
                    psi: master.psi.map(|z| z * Complex64::cis(-slip)),
                    ..master
                }
                .quantities(field, mode)
            });
            for (side, [_, parts]) in sides.iter().enumerate() {
                parts
                    .iter()
                    .for_each(|(name, value)| multipole.add(side, name, harmonic * value.re));
            }
            multipole.amplitudes.push(Amplitude {
                m: mode.m,
                sides: sides.map(|[amplitudes, _]| amplitudes),
            });
        }
    }
    multipole.amplitudes.sort_by_key(|amplitude| amplitude.m);
    Ok(multipole)
}

fn solve(
    source: &Source,
    modes: &[Mode],
    level: usize,
    control: &Settings,
) -> Result<Vec<(Mode, Flux, [Master; 2])>> {
    // Larger σ is inside.
    let sides = [Side::Above, Side::Below];
    if *control == Settings::default() && !modes.is_empty() {
        return source.circular(
            modes,
            &source.resolution(modes, level)?,
            |spectrum, equation, field| {
                let mode = spectrum.mode;
                let masters =
                    sides.map(|side| Master::new(source, mode, equation, 0.0, field.limit(side)));
                (mode, spectrum.flux(source.field), masters)
            },
        );
    }
    let evolve = |&mode: &Mode| {
        let mut evolution = evolved::start(source, mode, control)?;
        let flux = evolved::finish(source, mode, &mut evolution, &|_, _| {})?.flux(source.field);
        let equation = Equation::new(&source.problem(mode)?)?;
        let limits = sides.map(|side| evolution.limit(side).expect("an orbit has a particle"));
        Ok((
            mode,
            flux,
            limits.map(|limit| Master::new(source, mode, &equation, evolution.time(), limit)),
        ))
    };
    modes.iter().map(evolve).collect()
}

/// Ψ and its first two r-derivatives at fixed t, when the particle is at φ = 0.
struct Master {
    psi: [Complex64; 3],
    r: f64,
    rotation: f64,
}

impl Master {
    fn new(source: &Source, mode: Mode, equation: &Equation, tau: f64, sample: Sample) -> Self {
        let (sigma, r, rotation) = (sample.position, source.orbit.p(), source.rotation());
        let (f, omega) = (1.0 - 2.0 / r, f64::from(mode.m) * rotation);
        let [_, tilt, stretch] = equation.chart_slopes(sigma);
        let turn = Complex64::cis(omega * equation.chart(tau, sigma)[0]);
        let psi = sample.psi * turn;
        let slope = (sample.slope - tilt * sample.pi / LAPSE) * turn / (f * stretch);
        // The equation gives the second derivative with fewer rounding errors than the grid does.
        let potential = equation.operator(sigma).q / (LAPSE * stretch.abs());
        let curvature = ((potential - omega * omega) * psi / f - 2.0 * slope / (r * r)) / f;
        Self {
            psi: [psi, slope, curvature],
            r,
            rotation,
        }
    }

    /// The mode's amplitudes, and its parts of the quantities at the particle, each over its harmonic.
    fn quantities(&self, field: Field, mode: Mode) -> [Values<Complex64>; 2] {
        let Self {
            psi: [psi, slope, curvature],
            r,
            rotation,
        } = *self;
        let (f, clock_squared) = (1.0 - 2.0 / r, r / (r - 3.0));
        let d_phi = Complex64::new(0.0, mode.m.into());
        let d_t = -rotation * d_phi;
        let mut amplitudes = vec![("psi", psi), ("dpsi_dr", slope)];
        let parts = match field {
            Field::Scalar => vec![
                ("field", psi / r),
                ("F_t", d_t * psi / r),
                ("F_r", (slope - psi / r) / r),
            ],
            Field::Gravity if mode.is_even() => {
                let lambda = f64::from((mode.l - 1) * (mode.l + 2)) / 2.0;
                let (big, below) = (lambda + 3.0 / r, lambda * r + 3.0);
                // K = fΨ′ + aΨ, and b is Ψ's factor in h_tr = r ∂t(Ψ′ + bΨ).
                let a = (lambda * (lambda + 1.0) + 3.0 * (lambda + 2.0 / r) / r) / below;
                let a_slope = (-3.0 * (lambda + 4.0 / r) / (r * r) - a * lambda) / below;
                let b = (lambda * (1.0 - 3.0 / r) - 3.0 / (r * r)) / (f * below);
                let k = f * slope + a * psi;
                let k_slope = f * curvature + (2.0 / (r * r) + a) * slope + a_slope * psi;
                let h_tt = big * ((lambda + 1.0) * psi / r - k) + r * f * k_slope;
                let metric = [
                    ("h_tt", h_tt),
                    ("h_tr", r * d_t * (slope + b * psi)),
                    ("h_rr", h_tt / (f * f)),
                ];
                amplitudes.extend(metric.into_iter().chain([("K", k)]));
                let h_uu = clock_squared * (h_tt + (rotation * r).powi(2) * k);
                metric
                    .into_iter()
                    .chain([("h_phi_phi", r * r * k), ("h_uu", h_uu)])
                    .collect()
            }
            Field::Gravity => {
                let (h_t, h_r) = (f / 2.0 * (psi + r * slope), r * d_t * psi / (2.0 * f));
                let h_t_slope =
                    (psi + r * slope) / (r * r) + f / 2.0 * (2.0 * slope + r * curvature);
                let beta = [("beta", h_t / r), ("dbeta_dr", (h_t_slope - h_t / r) / r)];
                amplitudes.extend([("h_t", h_t), ("h_r", h_r)].into_iter().chain(beta));
                let h_uu = 2.0 * clock_squared * rotation * h_t;
                let force = f * clock_squared * rotation * h_t_slope;
                vec![
                    ("h_t_phi", h_t),
                    ("h_r_phi", h_r),
                    ("h_uu", h_uu),
                    ("h_uu_odd", h_uu),
                    ("F_up_r_odd", force),
                ]
            }
        };
        [amplitudes, parts]
    }
}
