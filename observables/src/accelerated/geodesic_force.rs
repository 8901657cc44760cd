//! The self-force of the osculating geodesic, as if the particle had always been on it.
//!
//! That is a smooth function of (p, e, χ), with F(p, −e, χ) = F(p, e, χ + π). It is computed over a whole radial
//! period at the nodes of a lattice in (p, e), as they are needed, and interpolated. A node's values depend only on
//! its place, so the force does not depend on which nodes were computed before.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use discotex_solvers::engine::Trajectory;
use discotex_solvers::{Error, Result};

use super::accuracy::Accuracy;
use super::field::{Evolved, Force, RetardedField, Sample};
use super::multipole::Snapshot;
use super::osculating::Geodesic;
use super::past::Past;
use super::series::TimeSeries;
use super::stage::{Planner, Stage};
use crate::self_force::charge::Charge;

/// The force ends where (dχ/dφ)² at periastron falls below this. On Schwarzschild, p − 6 − 2e is then about 0.05.
const LEAST_STABILITY: f64 = 0.008;
/// The weight, in the lattice's coordinates, of the logarithms that diverge at the separatrix.
const GRADING: f64 = 0.3;
/// The spacing of the lattice is this times the tolerance to the power 1/degree.
const SPACING: f64 = 0.6;
/// A node whose weight is below this fraction of the tolerance is not computed.
const NEGLIGIBLE: f64 = 1e-4;
/// The entries of [`Sample::force`] are interpolated times these powers of r, which remove most of their variation.
const POWERS: [i32; 4] = [3, 4, 2, 2];
const BISECTIONS: usize = 60;

/// The point of an interval at which a condition begins to hold.
fn threshold([mut low, mut high]: [f64; 2], holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// Geodesics at even steps of two coordinates, in which the ISCO and the separatrix are infinitely far away:
///
/// x = ln p + g ln(p − p_ISCO),   y = artanh e + ½ g ln(k_apastron/k_periastron),
///
/// with g = [`GRADING`] and k = [`Geodesic::stability`]. The circular orbits are nodes, and so is the first geodesic
/// unless it is nearly circular.
#[derive(Clone, Copy)]
pub struct Lattice {
    isco: f64,
    /// The x of the first geodesic.
    origin: f64,
    spacing: [f64; 2],
    /// The total degree of the interpolating polynomial.
    degree: usize,
    negligible: f64,
}

impl Lattice {
    /// For an orbit that begins in this state at τ, and a relative error of the force.
    pub fn new(charge: &Charge, tau: f64, state: &[f64], tolerance: f64) -> Result<Self> {
        let trajectory = Trajectory::through(&charge.equation, tau, state, tau)?;
        let first = osculating(charge, &trajectory, tau)?.ok_or_else(|| {
            Error::Input(
                "the force of the osculating geodesic needs an orbit that begins clear of the separatrix; give a larger p"
                    .into(),
            )
        })?;
        let horizon = charge.equation.radius(charge.chart.sigma(1.0));
        let is_stable = |p: f64| Geodesic::at_periastron(charge, p, 0.0).is_some();
        let degree = (1.0 - tolerance.log10()).round().max(3.0);
        let spacing = SPACING * tolerance.powf(degree.recip());
        let mut lattice = Self {
            isco: threshold([horizon, first.p], is_stable),
            origin: 0.0,
            spacing: [spacing; 2],
            degree: degree as usize,
            negligible: NEGLIGIBLE * tolerance,
        };
        lattice.origin = lattice.x(first.p);
        let y = Self::y(&first);
        if y > 0.5 * spacing {
            lattice.spacing[1] = y / (y / spacing).ceil();
        }
        Ok(lattice)
    }

    /// The same nodes with a lower degree, for the evolution that measures the error.
    pub fn of_check(self) -> Self {
        Self {
            degree: self.degree - 1,
            ..self
        }
    }

    fn x(&self, p: f64) -> f64 {
        p.ln() + GRADING * (p - self.isco).ln()
    }

    fn y(geodesic: &Geodesic) -> f64 {
        let [inner, outer] = geodesic.stability;
        geodesic.e.atanh() + 0.5 * GRADING * (outer / inner).ln()
    }

    /// The geodesic of a node with e ≥ 0, and its state at periastron.
    fn node(&self, charge: &Charge, [i, j]: [i32; 2]) -> Result<(Geodesic, Vec<f64>)> {
        let x = self.origin + f64::from(i) * self.spacing[0];
        let y = f64::from(j) * self.spacing[1];
        let p = threshold([self.isco, self.isco + 1.0 + x.exp()], |p| self.x(p) >= x);
        let is_beyond = |e: f64| {
            Geodesic::at_periastron(charge, p, e).is_none_or(|(found, _)| Self::y(&found) >= y)
        };
        let e = match j {
            0 => 0.0,
            _ => threshold([0.0, 1.0], is_beyond),
        };
        Geodesic::at_periastron(charge, p, e).ok_or_else(|| {
            Error::Computation(format!(
                "the force is interpolated from the geodesic p = {p:.4}, e = {e:.4}, which is not bound"
            ))
        })
    }

    /// The nodes around a geodesic, the nearest first. Each has its weight in Newton's interpolation, and its weight
    /// in the terms of the highest total degree, which estimate the error.
    fn stencil(&self, geodesic: &Geodesic) -> Vec<([i32; 2], [f64; 2])> {
        let x = (self.x(geodesic.p) - self.origin) / self.spacing[0];
        // Of two nodes that are equally far, the one further from the separatrix comes first.
        let in_p = Newton::new(x, 1, self.degree);
        let in_e = Newton::new(Self::y(geodesic) / self.spacing[1], -1, self.degree);
        let mut all = Vec::new();
        for a in 0..=self.degree {
            for b in 0..=self.degree - a {
                let of_degree = |degree: usize| -> f64 {
                    let terms =
                        (a..=degree - b).map(|i| in_p.terms[i][a] * in_e.terms[degree - i][b]);
                    terms.sum()
                };
                let weight = (a + b..=self.degree).map(of_degree).sum();
                all.push((
                    [in_p.nodes[a], in_e.nodes[b]],
                    [weight, of_degree(self.degree)],
                ));
            }
        }
        all.retain(|(_, weights)| weights.iter().any(|own| own.abs() > self.negligible));
        all
    }
}

/// Newton's interpolation in one variable, from the integers around it.
struct Newton {
    /// The nearest, and then those on alternate sides of it.
    nodes: Vec<i32>,
    /// For each degree, the weights of the nodes in the term of that degree.
    terms: Vec<Vec<f64>>,
}

impl Newton {
    fn new(place: f64, first_side: i32, degree: usize) -> Self {
        let offset = |k: i32| if k % 2 == 1 { (k + 1) / 2 } else { -k / 2 };
        let nodes: Vec<_> = (0..=degree as i32)
            .map(|k| place.round() as i32 + first_side * offset(k))
            .collect();
        let term = |degree: usize| {
            let product: f64 = nodes[..degree]
                .iter()
                .map(|&k| place - f64::from(k))
                .product();
            let used = &nodes[..=degree];
            let weight = |own: &i32| {
                let others = used.iter().filter(|other| *other != own);
                product / others.map(|other| f64::from(own - other)).product::<f64>()
            };
            used.iter().map(weight).collect()
        };
        let terms = (0..=degree).map(term).collect();
        Self { nodes, terms }
    }
}

/// The osculating geodesic at τ, unless it is unbound or about to cross the separatrix.
fn osculating(charge: &Charge, trajectory: &Trajectory, tau: f64) -> Result<Option<Geodesic>> {
    let found = Geodesic::tangent(charge, trajectory, tau)?;
    Ok(found.filter(|own| own.stability[0] >= LEAST_STABILITY))
}

/// The self-force around one geodesic, against χ: [`Sample::force`] and then [`Sample::errors`], times r to the
/// [`POWERS`].
fn force_loop(
    charge: &Charge,
    accuracy: &Accuracy,
    (geodesic, state): (Geodesic, Vec<f64>),
) -> Result<TimeSeries> {
    let mut trajectory = Trajectory::through(&charge.equation, 0.0, &state, 0.0)?;
    let radian = trajectory.rate(charge.azimuth, 0.0).recip();
    let is_circular = geodesic.e == 0.0;
    let end = if is_circular {
        radian
    } else {
        let apastron = trajectory.next_turn(radian)?;
        trajectory.next_turn(apastron + radian)?
    };
    let planner = Planner {
        charge,
        accuracy,
        lmax: accuracy.lmax,
    };
    let stages = planner.stages(&mut trajectory, [0.0, end], |_, _| f64::INFINITY)?;
    let trajectory = Arc::new(trajectory);
    let field = Past::new(charge, 0.0, &state)?.field(accuracy)?;
    let evolved = RetardedField::new(charge, accuracy)?.along(&field, &stages, &trajectory)?;

    let row = |sample: &Sample| {
        let radius = charge.equation.radius(trajectory.value(0, sample.tau));
        let parts = [sample.force, sample.errors];
        from_fn::<_, 8, _>(|i| parts[i / 4][i % 4] * radius.powi(POWERS[i % 4]))
    };
    let mut series = TimeSeries::default();
    if is_circular {
        series.push(0.0, row(&evolved[0].samples[0]));
        return Ok(series);
    }
    let mut rows = Vec::new();
    // A stage's last sample is the next one's first, or a period after the first of all.
    for sample in evolved
        .iter()
        .flat_map(|own| &own.samples[..own.samples.len() - 1])
    {
        let point = Geodesic::tangent(charge, &trajectory, sample.tau)?.ok_or_else(|| {
            Error::Computation(format!(
                "the geodesic p = {}, e = {} is too near the separatrix",
                geodesic.p, geodesic.e
            ))
        })?;
        let chi = if rows.is_empty() { 0.0 } else { point.chi };
        rows.push((chi.rem_euclid(TAU), row(sample)));
    }
    for shift in [-TAU, 0.0, TAU] {
        for (chi, row) in &rows {
            series.push(chi + shift, *row);
        }
    }
    Ok(series)
}

pub struct GeodesicForce<'a> {
    charge: &'a Charge,
    accuracy: Accuracy,
    lattice: Lattice,
    /// The [`force_loop`] of each node that has been needed.
    loops: BTreeMap<[i32; 2], TimeSeries>,
}

impl<'a> GeodesicForce<'a> {
    pub fn new(charge: &'a Charge, accuracy: Accuracy, lattice: Lattice) -> Self {
        Self {
            charge,
            accuracy,
            lattice,
            loops: BTreeMap::new(),
        }
    }

    /// The row of a [`force_loop`] at χ, for a node with either sign of e.
    fn at_node(&mut self, [i, j]: [i32; 2], chi: f64) -> Result<Vec<f64>> {
        let series = match self.loops.entry([i, j.abs()]) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let node = self.lattice.node(self.charge, *new.key())?;
                new.insert(force_loop(self.charge, &self.accuracy, node)?)
            }
        };
        Ok(series.at(if j < 0 { chi + PI } else { chi }))
    }

    fn sample(&mut self, trajectory: &Trajectory, tau: f64) -> Result<Option<Sample>> {
        let Some(geodesic) = osculating(self.charge, trajectory, tau)? else {
            return Ok(None);
        };
        let stencil = self.lattice.stencil(&geodesic);
        let nearest = self.at_node(stencil[0].0, geodesic.chi)?;
        let mut change = [0.0; 4];
        let mut last_terms = [0.0; 4];
        for &(node, [weight, of_last]) in &stencil[1..] {
            let row = self.at_node(node, geodesic.chi)?;
            for i in 0..4 {
                change[i] += weight * (row[i] - nearest[i]);
                last_terms[i] += of_last * (row[i] - nearest[i]);
            }
        }
        let radius = self.charge.equation.radius(trajectory.value(0, tau));
        let scales = POWERS.map(|power| radius.powi(-power));
        Ok(Some(Sample {
            tau,
            force: from_fn(|i| (nearest[i] + change[i]) * scales[i]),
            errors: from_fn(|i| (nearest[4 + i].abs() + last_terms[i].abs()) * scales[i]),
            radiation: Vec::new(),
        }))
    }
}

impl Force for GeodesicForce<'_> {
    fn along(
        &mut self,
        _: &[Snapshot],
        stages: &[Stage],
        trajectory: &Arc<Trajectory>,
    ) -> Result<Vec<Evolved>> {
        let mut all = Vec::new();
        for stage in stages {
            let each = (0..=stage.steps)
                .map_while(|step| self.sample(trajectory, stage.time(step)).transpose());
            let samples = each.collect::<Result<Vec<_>>>()?;
            let is_whole = samples.len() > stage.steps;
            if samples.len() > 1 {
                all.push(Evolved {
                    field: Vec::new(),
                    samples,
                });
            }
            if !is_whole {
                break;
            }
        }
        Ok(all)
    }
}
