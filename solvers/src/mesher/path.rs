//! The particle's length and time scales, from its jumps along the worldline.
//!
//! On a length d, a function whose n-th derivative is D differs from a polynomial of lower degree by 2D
//! (d/4)ⁿ/n!. The spatial jumps give D for the field near the particle, and the time jumps give it for the
//! waves that the particle emits.

use super::sizing::Sizing;
use discotex_core::error::Result;
use discotex_core::evolution::settings::ControlFactors;
use discotex_core::numbers::vectors::LANES;
use discotex_core::particle::jumps::JumpProgram;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::equation::Equation;

/// The least and the greatest number of samples. Beyond the greatest, mesh refinement must find the remaining scales.
const FEWEST: f64 = 15.0;
const MOST: usize = 2048;
/// No wave at the particle is shorter than the length scale of its jumps divided by this.
const FAR_SHORTER: f64 = 8.0;

/// The scales of one field at one time.
struct PathSample {
    /// The range of σ that the particle visits until the next sample.
    span: [f64; 2],
    /// The time that is left of the run.
    remaining: f64,
    /// The size of the field there.
    size: f64,
    /// The two highest derivatives, in space and in time.
    in_space: [f64; 2],
    in_time: [f64; 2],
}

pub struct Path {
    first_position: f64,
    samples: Vec<PathSample>,
    order: usize,
}

impl Path {
    /// For polynomials that are exact below this order.
    pub fn follow(equation: &Equation, factors: &ControlFactors, order: usize) -> Result<Self> {
        let modes = [&equation.problem];
        let (from, to) = (factors.from, factors.to);
        let mut trajectory = Trajectory::new(equation, from)?;
        let first_position = trajectory.value(0, from);
        let mut in_space = JumpProgram::new(&modes, order + 1, 0, factors.switch_on_window());
        let mut in_time = JumpProgram::new(&modes, 1, order, factors.switch_on_window());
        let longest = (to - from).min(equation.time[1] - equation.time[0]) / FEWEST;
        let mut samples = Vec::new();
        let mut next = Some(from);
        while let Some(first) = next.filter(|_| samples.len() < MOST * equation.fields()) {
            trajectory.forget_before(first)?;
            let mut times = Vec::new();
            let mut spans = Vec::new();
            while let Some(tau) = next.filter(|_| times.len() < LANES) {
                let end = (tau + trajectory.stride(tau).clamp(1e-9 * longest, longest)).min(to);
                trajectory.reach(end)?;
                let last = trajectory.exit().map_or(to, |exit| exit.min(to));
                let end = end.min(last);
                let places = trajectory.breaks(tau, end).chain([tau, end]);
                let places = places.map(|tau| trajectory.value(0, tau));
                spans.push(
                    places.fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], x| {
                        [a.min(x), b.max(x)]
                    }),
                );
                times.push(tau);
                next = (tau < last).then_some(end);
            }
            in_space.run(&trajectory, &times)?;
            in_time.run(&trajectory, &times)?;
            let fields = (0..equation.fields()).cycle();
            let each = spans
                .iter()
                .enumerate()
                .flat_map(|span| std::iter::repeat_n(span, equation.fields()));
            for ((lane, &span), field) in each.zip(fields) {
                let jumps: Vec<_> = in_space.field_table(lane, 0, field)[0]
                    .iter()
                    .map(|z| z.norm())
                    .collect();
                // The length on which the slope changes, which converts the jump of the slope into a size of the field.
                let lengths = (3..=6).map(|m| (jumps[1] / jumps[m]).powf(1.0 / (m - 1) as f64));
                let length = lengths.fold((equation.space[1] - equation.space[0]) / 4.0, f64::min);
                let table = in_time.field_table(lane, 0, field);
                samples.push(PathSample {
                    span,
                    remaining: to - times[lane],
                    size: jumps[0].max(jumps[1] * length),
                    in_space: [jumps[order], jumps[order + 1]],
                    in_time: [order - 1, order]
                        .map(|k| table[k][0].norm().max(table[k][1].norm() * length)),
                });
            }
        }
        Ok(Self {
            first_position,
            samples,
            order,
        })
    }

    pub fn first_position(&self) -> f64 {
        self.first_position
    }

    /// An estimate of the largest |Ψ| that the particle produces.
    pub fn size(&self) -> f64 {
        self.samples
            .iter()
            .map(|sample| sample.size)
            .fold(0.0, f64::max)
    }

    /// Adds the constraints for a truncation error of at most `error`. Returns the median time scale of the
    /// emitted waves.
    pub fn constrain(&self, sizing: &mut Sizing<'_>, error: f64) -> f64 {
        let scale = |derivatives: [f64; 2], lowest: usize| {
            let each = derivatives
                .into_iter()
                .zip(lowest..)
                .map(|(derivative, n)| {
                    let factorial: f64 = (1..=n).map(|i| i as f64).product();
                    4.0 * (error * factorial / (2.0 * derivative)).powf(1.0 / n as f64)
                });
            each.fold(f64::INFINITY, f64::min)
        };
        let mut times = Vec::new();
        for sample in &self.samples {
            let time = scale(sample.in_time, self.order - 1);
            let length = scale(sample.in_space, self.order);
            sizing.limit_length(sample.span, length);
            // A wave far shorter than this length would show in the jumps. That bounds the frequency of a wave
            // that hardly moves, such as the outgoing one where the particle crosses a horizon.
            let least = sizing
                .least_speeds(sample.span)
                .map(|speed| length / (FAR_SHORTER * speed));
            sizing.resolve_waves(
                sample.span,
                least.map(|least| time.max(least)),
                sample.remaining,
            );
            times.push(time);
        }
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    }
}
