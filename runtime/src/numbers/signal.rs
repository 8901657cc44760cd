//! A function of time, as a polynomial on each of many uneven steps; and its Fourier transform.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex64;

use super::gauss::Gauss;
use super::lanes::{Complexes, Reals};
use super::vectors::{LANES, vectorised};

/// The Gauss points of a step.
const POINTS: usize = 10;
/// The ends of steps that a polynomial is laid through, with their derivatives.
const STENCIL: usize = 8;

type Values = [Complex64; POINTS];

fn rule() -> &'static Gauss<POINTS> {
    static RULE: OnceLock<Gauss<POINTS>> = OnceLock::new();
    RULE.get_or_init(Gauss::default)
}

/// Its values at the Gauss points of each step.
#[derive(Clone, Debug)]
pub struct Signal {
    times: Vec<f64>,
    values: Vec<Values>,
}

/// A signal as Legendre series, in runs of equal steps.
pub struct Transform {
    runs: Vec<Run>,
}

struct Run {
    /// The middle of its first step, and their length.
    first: f64,
    step: f64,
    terms: Vec<Values>,
}

impl Signal {
    /// A function, or its derivative, from both at the ends of the steps.
    pub fn through(times: &[f64], pairs: &[[Complex64; 2]], is_derivative: bool) -> Self {
        let count = STENCIL.min(times.len());
        let of_step = |step: usize| {
            let first = (step + 1)
                .saturating_sub(count / 2)
                .min(times.len() - count);
            let h = times[step + 1] - times[step];
            // Newton's form, in steps from this one's start.
            let nodes: [f64; 2 * STENCIL] =
                std::array::from_fn(|i| (times[first + i / 2 % count] - times[step]) / h);
            let mut table: [Complex64; 2 * STENCIL] =
                std::array::from_fn(|i| pairs[first + i / 2 % count][0]);
            for order in 1..2 * count {
                for i in (order..2 * count).rev() {
                    table[i] = match order == 1 && i % 2 == 1 {
                        true => pairs[first + i / 2][1] * h,
                        false => (table[i] - table[i - 1]) / (nodes[i] - nodes[i - order]),
                    };
                }
            }
            rule().points.map(|z| {
                let terms = table[..2 * count].iter().zip(&nodes).rev();
                let [value, slope] =
                    terms.fold([Complex64::ZERO; 2], |[value, slope], (term, node)| {
                        let x = (z + 1.0) / 2.0 - node;
                        [value * x + term, slope * x + value]
                    });
                if is_derivative { slope / h } else { value }
            })
        };
        Self {
            times: times.into(),
            values: (0..times.len() - 1).map(of_step).collect(),
        }
    }

    /// Each Gauss point's time, weight and value.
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

    /// With each value changed, given its time. Steps that are zero before the rest are dropped.
    pub fn map(&self, change: impl Fn(f64, Complex64) -> Complex64) -> Self {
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

    /// Its integral from its first time.
    pub fn integral(&self) -> Self {
        let mut sum = Complex64::ZERO;
        let of_step = |(ends, values): (&[f64], &Values)| {
            let (half, terms, before) = ((ends[1] - ends[0]) / 2.0, rule().terms(values), sum);
            sum += terms[0] * (2.0 * half);
            rule()
                .points
                .map(|z| before + Gauss::integral(&terms, z) * half)
        };
        Self {
            times: self.times.clone(),
            values: self
                .times
                .windows(2)
                .zip(&self.values)
                .map(of_step)
                .collect(),
        }
    }

    /// Its value at a time, or at the nearer end.
    pub fn at(&self, time: f64) -> Complex64 {
        let step = self
            .times
            .partition_point(|start| *start <= time)
            .clamp(1, self.values.len())
            - 1;
        let z = 2.0 * (time - self.times[step]) / (self.times[step + 1] - self.times[step]) - 1.0;
        Gauss::value(&rule().terms(&self.values[step]), z.clamp(-1.0, 1.0))
    }

    /// Its transform.
    pub fn transform(&self) -> Transform {
        let mut runs: Vec<Run> = Vec::new();
        for (ends, values) in self.times.windows(2).zip(&self.values) {
            let (middle, step) = (ends[0].midpoint(ends[1]), ends[1] - ends[0]);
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

impl Transform {
    /// ∫ s exp(iωτ) dτ at each ω, and at each −ω. It is exact on each step, however long.
    pub fn at(&self, omega: [f64; LANES]) -> [[Complex64; 2]; LANES] {
        let both = vectorised(
            #[inline(always)]
            || self.on_lanes(Reals(omega)),
        );
        std::array::from_fn(|lane| [both[0].get(lane), both[1].get(lane)])
    }

    #[inline(always)]
    fn on_lanes(&self, omega: Reals) -> [Complexes; 2] {
        let mut totals = [Complexes::default(); 2];
        for Run { first, step, terms } in &self.runs {
            // ∫ Pₖ(z) exp(iθz) dz = 2 iᵏ jₖ(θ).
            let bessels = omega.0.map(|omega| spherical_bessel(omega * step / 2.0));
            let weights: [Reals; POINTS] = std::array::from_fn(|k| {
                Reals::from_fn(|lane| bessels[lane][k]) * if k % 4 < 2 { *step } else { -step }
            });
            let (turn, mut sums) = (
                (omega * (step / TAU)).turned::<false>(),
                [Complexes::default(); 2],
            );
            for terms in terms.iter().rev() {
                let mut parts = [Complexes::default(); 2];
                for (k, (&weight, term)) in weights.iter().zip(terms).enumerate() {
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
                    sums[0] * turn + parts[0] + odd,
                    sums[1] * turn.conj() + parts[0] - odd,
                ];
            }
            let start = (omega * (first / TAU)).turned::<false>();
            totals = [
                totals[0] + sums[0] * start,
                totals[1] + sums[1] * start.conj(),
            ];
        }
        totals
    }
}

/// j₀, j₁, … at x > 0: upwards where that is stable, and else by their ratios from far above.
fn spherical_bessel(x: f64) -> [f64; POINTS] {
    let (sin, cos) = x.sin_cos();
    let mut all = [0.0; POINTS];
    (all[0], all[1]) = (sin / x, (sin / x - cos) / x);
    let stable = (x as usize).min(POINTS - 1);
    for k in 1..stable {
        all[k + 1] = (2 * k + 1) as f64 / x * all[k] - all[k - 1];
    }
    let (mut ratios, mut ratio) = ([0.0; POINTS], 0.0);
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
        let (rate, omegas) = (
            Signal::through(&times, &pairs, true),
            [1e-6, 0.5, 1.0, 3.0, 9.0, 40.0, 70.0, 900.0],
        );
        assert!((rate.integral().at(0.4) - packet(0.4)).norm() < 1e-11);
        for (omega, found) in omegas.into_iter().zip(rate.transform().at(omegas)) {
            for (omega, found) in [omega, -omega].into_iter().zip(found) {
                let expected =
                    Complex64::new(0.0, -omega) * TAU.sqrt() * (-(omega - 1.0).powi(2) / 2.0).exp();
                assert!((found - expected).norm() < 1e-10, "{omega}: {found}");
            }
        }
    }
}
