//! A time series as a piecewise polynomial on uneven steps, and its Fourier transform.
//!
//! The pieces come from Hermite interpolation. The transform integrates each piece exactly against
//! exp(iωτ), as in Filon's method, so a step may be longer than a period.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex64;

use super::gauss::Gauss;
use super::lanes::{Complexes, Reals};
use super::vectors::{LANES, vectorised};

/// The number of Gauss–Legendre nodes in a step.
const POINTS: usize = 10;
/// The number of times in an interpolation stencil. Each gives a value and a derivative.
const STENCIL: usize = 8;

type Values = [Complex64; POINTS];

fn rule() -> &'static Gauss<POINTS> {
    static RULE: OnceLock<Gauss<POINTS>> = OnceLock::new();
    RULE.get_or_init(Gauss::default)
}

/// A complex function of time, stored as its values at the Gauss–Legendre nodes of each step.
#[derive(Clone, Debug)]
pub struct Signal {
    times: Vec<f64>,
    values: Vec<Values>,
}

/// A signal prepared for Fourier transforms: a Legendre series on each step.
pub struct Transform {
    runs: Vec<Run>,
}

/// Consecutive steps of equal length.
struct Run {
    /// The midpoint of the first step, and the length of each.
    first: f64,
    step: f64,
    terms: Vec<Values>,
}

impl Signal {
    /// Interpolates a function from `[value, derivative]` at each time. Returns the function, or
    /// its derivative if `is_derivative`.
    pub fn through(times: &[f64], pairs: &[[Complex64; 2]], is_derivative: bool) -> Self {
        let stencil =
            |first: usize| std::array::from_fn(|i| pairs[(first + i).min(pairs.len() - 1)]);
        Self::interpolated(times, stencil, usize::from(is_derivative))
    }

    /// As [`Self::through`], from the function's single and double integrals over each step. Point
    /// values would alias noise at the step frequency to low frequencies; the integrals do not.
    pub fn of_integrals(times: &[f64], integrals: &[[Complex64; 2]], is_derivative: bool) -> Self {
        let stencil = |first: usize| {
            let mut pairs = [[Complex64::ZERO; 2]; STENCIL];
            let steps = times[first..].windows(2).zip(&integrals[first..]);
            for (i, (ends, [once, twice])) in steps.take(STENCIL - 1).enumerate() {
                let [value, slope] = pairs[i];
                pairs[i + 1] = [value + slope * (ends[1] - ends[0]) + twice, slope + once];
            }
            pairs
        };
        let function = Self::interpolated(times, stencil, 2);
        if !is_derivative {
            return function;
        }
        // The pieces are slightly discontinuous, so their derivatives would not integrate to the
        // function's total change. Interpolating once more makes them continuous.
        let derivative = Self::interpolated(times, stencil, 3);
        let at = |&time: &f64| [function.at(time), derivative.at(time)];
        Self::through(times, &times.iter().map(at).collect::<Vec<_>>(), true)
    }

    /// The Hermite interpolant, or one of its first three derivatives. `stencil(i)` gives the
    /// values and derivatives at the times from index i on.
    fn interpolated(
        times: &[f64],
        stencil: impl Fn(usize) -> [[Complex64; 2]; STENCIL],
        derivative: usize,
    ) -> Self {
        let count = STENCIL.min(times.len());
        let of_step = |step: usize| {
            let first = (step + 1)
                .saturating_sub(count / 2)
                .min(times.len() - count);
            let h = times[step + 1] - times[step];
            // Newton's divided differences, with time in units of this step and measured from its
            // start.
            let nodes: [f64; 2 * STENCIL] =
                std::array::from_fn(|i| (times[first + i / 2 % count] - times[step]) / h);
            let pairs = stencil(first);
            let mut table: [Complex64; 2 * STENCIL] = std::array::from_fn(|i| pairs[i / 2][0]);
            for order in 1..2 * count {
                for i in (order..2 * count).rev() {
                    table[i] = match order == 1 && i % 2 == 1 {
                        true => pairs[i / 2][1] * h,
                        false => (table[i] - table[i - 1]) / (nodes[i] - nodes[i - order]),
                    };
                }
            }
            rule().points.map(|z| {
                let terms = table[..2 * count].iter().zip(&nodes).rev();
                let all = terms.fold(
                    [Complex64::ZERO; 4],
                    |[value, slope, second, third], (term, node)| {
                        let x = (z + 1.0) / 2.0 - node;
                        [
                            value * x + term,
                            slope * x + value,
                            second * x + 2.0 * slope,
                            third * x + 3.0 * second,
                        ]
                    },
                );
                all[derivative] / h.powi(derivative as i32)
            })
        };
        Self {
            times: times.into(),
            values: (0..times.len() - 1).map(of_step).collect(),
        }
    }

    /// The time, quadrature weight and value at each Gauss–Legendre node.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64, Complex64)> {
        self.times
            .windows(2)
            .zip(&self.values)
            .flat_map(|(ends, values)| {
                rule()
                    .on([ends[0], ends[1]])
                    .into_iter()
                    .zip(values)
                    .map(|([time, weight], value)| (time, weight, *value))
            })
    }

    /// The signal `change(time, value)`. Leading steps on which it is zero are dropped.
    pub fn map(&self, mut change: impl FnMut(f64, Complex64) -> Complex64) -> Self {
        let mut changed = self.points().map(|(time, _, value)| change(time, value));
        let mut values: Vec<Values> = self
            .values
            .iter()
            .map(|_| std::array::from_fn(|_| changed.next().unwrap_or_default()))
            .collect();
        let first = values[..values.len() - 1]
            .iter()
            .take_while(|values| **values == Values::default())
            .count();
        Self {
            times: self.times[first..].into(),
            values: values.split_off(first),
        }
    }

    /// The running integral from the first time.
    pub fn integral(&self) -> Self {
        // For each node, the quadrature weights of the integral from the start of the step to it.
        let partial = rule().points.map(|z| -> [f64; POINTS] {
            let unit = |i: usize| std::array::from_fn(|j| f64::from(i == j));
            std::array::from_fn(|i| Gauss::integral(&rule().terms(&unit(i)), z))
        });
        let mut sum = Complex64::ZERO;
        let of_step = |(ends, values): (&[f64], &Values)| {
            let half = (ends[1] - ends[0]) / 2.0;
            let before = sum;
            sum += rule().terms(values)[0] * (2.0 * half);
            partial.each_ref().map(|row| {
                let each = row.iter().zip(values).map(|(weight, value)| value * weight);
                before + each.sum::<Complex64>() * half
            })
        };
        let steps = self.times.windows(2).zip(&self.values);
        Self {
            times: self.times.clone(),
            values: steps.map(of_step).collect(),
        }
    }

    /// The value at a time. Outside the signal's span, the value at the nearer end.
    pub fn at(&self, time: f64) -> Complex64 {
        let started = self.times.partition_point(|start| *start <= time);
        let step = started.clamp(1, self.values.len()) - 1;
        let z = 2.0 * (time - self.times[step]) / (self.times[step + 1] - self.times[step]) - 1.0;
        Gauss::value(&rule().terms(&self.values[step]), z.clamp(-1.0, 1.0))
    }

    /// Prepares the signal for Fourier transforms.
    pub fn transform(&self) -> Transform {
        let mut runs: Vec<Run> = Vec::new();
        for (ends, values) in self.times.windows(2).zip(&self.values) {
            let middle = ends[0].midpoint(ends[1]);
            let step = ends[1] - ends[0];
            match runs
                .last_mut()
                .filter(|run| (step / run.step - 1.0).abs() < 1e-9)
            {
                Some(run) => {
                    run.step = (middle - run.first) / run.terms.len() as f64;
                    run.terms.push(rule().terms(values));
                }
                None => runs.push(Run {
                    first: middle,
                    step,
                    terms: vec![rule().terms(values)],
                }),
            }
        }
        Transform { runs }
    }
}

/// The Filon weights of one run of steps, at one frequency in each lane. They do not depend on the
/// signal.
struct Weights {
    /// The run's `first` and `step`.
    run: [f64; 2],
    of_terms: [Reals; POINTS],
    /// exp(iωh) for the step h, and exp(iωτ) at the midpoint of the first step.
    step_phase: Complexes,
    start: Complexes,
}

impl Weights {
    #[inline(always)]
    fn new(&Run { first, step, .. }: &Run, omega: Reals) -> Self {
        // ∫ Pₖ(z) exp(iθz) dz = 2 iᵏ jₖ(θ).
        let bessels = omega.0.map(|omega| spherical_bessel(omega * step / 2.0));
        Self {
            run: [first, step],
            of_terms: std::array::from_fn(|k| {
                Reals::from_fn(|lane| bessels[lane][k]) * if k % 4 < 2 { step } else { -step }
            }),
            step_phase: (omega * (step / TAU)).turned::<false>(),
            start: (omega * (first / TAU)).turned::<false>(),
        }
    }
}

impl Transform {
    /// ∫ s(τ) exp(iωτ) dτ for each signal s, as `[signal][lane][0 for ω, 1 for −ω]`. Signals on the
    /// same steps share their weights.
    pub fn of_each<'a>(
        transforms: impl Iterator<Item = &'a Self>,
        omega: [f64; LANES],
    ) -> Vec<[[Complex64; 2]; LANES]> {
        let mut weights = Vec::new();
        let of_one = |transform: &Self| {
            let both = vectorised(
                #[inline(always)]
                || transform.on_lanes(Reals(omega), &mut weights),
            );
            std::array::from_fn(|lane| [both[0].get(lane), both[1].get(lane)])
        };
        transforms.map(of_one).collect()
    }

    #[inline(always)]
    fn on_lanes(&self, omega: Reals, known: &mut Vec<Weights>) -> [Complexes; 2] {
        let mut totals = [Complexes::default(); 2];
        for (index, run) in self.runs.iter().enumerate() {
            if (known.get(index)).is_none_or(|weights| weights.run != [run.first, run.step]) {
                known.truncate(index);
                known.push(Weights::new(run, omega));
            }
            let Weights {
                of_terms,
                step_phase,
                start,
                ..
            } = &known[index];
            let mut sums = [Complexes::default(); 2];
            for terms in run.terms.iter().rev() {
                let mut parts = [Complexes::default(); 2];
                for (k, (&weight, term)) in of_terms.iter().zip(terms).enumerate() {
                    parts[k % 2] = parts[k % 2]
                        + Complexes {
                            re: weight * term.re,
                            im: weight * term.im,
                        };
                }
                let odd = Complexes {
                    re: -parts[1].im,
                    im: parts[1].re,
                };
                sums = [
                    sums[0] * *step_phase + parts[0] + odd,
                    sums[1] * step_phase.conj() + parts[0] - odd,
                ];
            }
            totals = [
                totals[0] + sums[0] * *start,
                totals[1] + sums[1] * start.conj(),
            ];
        }
        totals
    }
}

/// The spherical Bessel functions j₀(x), j₁(x), … for x > 0. Upward recurrence is stable for k ≤ x;
/// higher orders use the continued fraction for jₖ/jₖ₋₁.
fn spherical_bessel(x: f64) -> [f64; POINTS] {
    let (sin, cos) = x.sin_cos();
    let mut all = [0.0; POINTS];
    (all[0], all[1]) = (sin / x, (sin / x - cos) / x);
    let stable = (x as usize).min(POINTS - 1);
    for k in 1..stable {
        all[k + 1] = (2 * k + 1) as f64 / x * all[k] - all[k - 1];
    }
    let mut ratios = [0.0; POINTS];
    let mut ratio = 0.0;
    for k in (stable + 1..POINTS + 4 + 2 * stable).rev() {
        ratio = x / ((2 * k + 1) as f64 - x * ratio);
        ratios[k.min(POINTS - 1)] = ratio;
    }
    for k in stable + 1..POINTS {
        all[k] = all[k - 1] * ratios[k];
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_packet_on_uneven_steps_has_its_known_transform() {
        let steps = [[0.3; 20], [0.12; 20], [0.12; 20], [0.25; 20]];
        let times: Vec<_> = steps
            .as_flattened()
            .iter()
            .scan(-8.0, |time, step| {
                Some(std::mem::replace(time, *time + step))
            })
            .collect();
        let packet = |t: f64| Complex64::new(-t * t / 2.0, -t).exp();
        let pairs: Vec<_> = times
            .iter()
            .map(|&t| [packet(t), packet(t) * Complex64::new(-t, -1.0)])
            .collect();
        let rate = Signal::through(&times, &pairs, true);
        let omegas = [1e-6, 0.5, 1.0, 3.0, 9.0, 40.0, 70.0, 900.0];
        assert!((rate.integral().at(0.4) - packet(0.4)).norm() < 1e-11);
        let transformed = Transform::of_each([&rate.transform()].into_iter(), omegas)[0];
        for (omega, found) in omegas.into_iter().zip(transformed) {
            for (omega, found) in [omega, -omega].into_iter().zip(found) {
                let expected =
                    Complex64::new(0.0, -omega) * TAU.sqrt() * (-(omega - 1.0).powi(2) / 2.0).exp();
                assert!((found - expected).norm() < 1e-10, "{omega}: {found}");
            }
        }
    }
}
