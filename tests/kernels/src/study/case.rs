//! Random problems with exact solutions.

use std::f64::consts::TAU;

use discotex_runtime::Problem;

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Steady waves that cross two bumps of the potential.
    Bumps,
    /// A wave packet on each side of the particle, in flat space.
    Pulses,
}

#[derive(Clone, Copy, Debug)]
pub enum Chart {
    Interval,
    Compactified,
}

/// A bump in x, or a pulse in the null coordinate of its side. A pulse's height is fixed.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    pub height: f64,
    pub centre: f64,
    pub width: f64,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub family: Family,
    pub chart: Chart,
    pub length: f64,
    pub omega: f64,
    pub features: [Feature; 2],
    /// The particle is at x = centre + swing·sin(rate·t).
    pub centre: f64,
    pub swing: f64,
    pub rate: f64,
    pub to: f64,
    pub tolerance: f64,
    /// In σ: both boundaries, a random point, and the flank of each feature at the end.
    pub observers: Vec<f64>,
}

struct Draw(fastrand::Rng);

impl Draw {
    fn even(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    fn logarithmic(&mut self, low: f64, high: f64) -> f64 {
        self.even(low.ln(), high.ln()).exp()
    }
}

impl Case {
    /// Consecutive seeds take the families and the charts in turn.
    pub fn new(seed: u64) -> Self {
        let mut draw = Draw(fastrand::Rng::with_seed(seed));
        let family = [Family::Bumps, Family::Pulses][seed as usize / 2 % 2];
        let chart = [Chart::Interval, Chart::Compactified][seed as usize % 2];
        let length = draw.logarithmic(1.0, 1000.0);
        let centre = length * draw.even(-0.2, 0.2);
        let swing = length * draw.logarithmic(0.01, 0.15);
        let rate = draw.even(0.05, 0.8) / swing;
        let mut omega = TAU / length * draw.logarithmic(0.5, 15.0);
        let mut to = length * draw.even(0.2, 1.0);
        let features = match family {
            Family::Bumps => {
                // A radiation boundary is exact to 1e-15 at 18 widths from a bump.
                let widest = match chart {
                    Chart::Interval => 0.3 / 18.0,
                    Chart::Compactified => 0.2,
                };
                [[3e-4, 3e-3], [widest / 3.0, widest]].map(|[least, most]| Feature {
                    height: draw.logarithmic(1e-3, 0.3),
                    centre: length * draw.even(-1.0, 1.0) * if most < 0.01 { 0.4 } else { 0.2 },
                    width: length * draw.logarithmic(least, most),
                })
            }
            Family::Pulses => {
                let narrowest = length * draw.logarithmic(1e-3, 0.1);
                to = to.min(narrowest * draw.even(10.0, 50.0));
                omega = draw.even(0.0, 3.0) / narrowest;
                // A pulse is either on its way at the start, or sent out by the particle later.
                let first = draw.0.usize(..2);
                [0, 1].map(|i| {
                    let sent = if draw.0.bool() {
                        to * draw.even(0.1, 0.9)
                    } else {
                        -length * draw.even(0.0, 0.2)
                    };
                    let place = centre + swing * (rate * sent.max(0.0)).sin();
                    Feature {
                        height: 1.0,
                        centre: sent + [place, -place][i],
                        width: narrowest * if i == first { 1.0 } else { draw.even(1.0, 3.0) },
                    }
                })
            }
        };
        let tolerance = draw.logarithmic(1e-10, 1e-5);
        let mut case = Self {
            family,
            chart,
            length,
            omega,
            features,
            centre,
            swing,
            rate,
            to,
            tolerance,
            observers: Vec::new(),
        };
        let flanks = [0, 1].map(|i| {
            let flank = features[i].centre + features[i].width * draw.even(-1.0, 1.0);
            case.sigma_where(to, |t, x| match (family, i) {
                (Family::Bumps, _) => x - flank,
                (Family::Pulses, 0) => t + x - flank,
                (Family::Pulses, _) => flank - (t - x),
            })
        });
        let fixed = [-1.0, 1.0, draw.even(-1.0, 1.0)].map(|share| share * case.edge());
        // A pulse that has left has no flank to observe.
        let inside = flanks
            .into_iter()
            .filter(|sigma| sigma.abs() < 0.999 * fixed[1]);
        case.observers = fixed.into_iter().chain(inside).collect();
        case
    }

    /// σ runs from minus this to this.
    pub fn edge(&self) -> f64 {
        match self.chart {
            Chart::Interval => self.length / 2.0,
            Chart::Compactified => 1.0,
        }
    }

    pub fn problem(&self) -> Problem {
        let name = format!("{:?}-{:?}", self.family, self.chart).to_lowercase();
        let [first, second] = self.features;
        let mut values = vec![
            ("length", self.length),
            ("omega", self.omega),
            ("centre", self.centre),
            ("swing", self.swing),
            ("rate", self.rate),
            ("c1", first.centre),
            ("w1", first.width),
            ("c2", second.centre),
            ("w2", second.width),
        ];
        if let Family::Bumps = self.family {
            values.extend([("a1", first.height), ("a2", second.height)]);
        }
        let set = |problem: Problem, (name, value)| problem.with(name, value).unwrap();
        values.into_iter().fold(crate::problem(&name), set)
    }
}
