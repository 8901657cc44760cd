//! The problems of a subject's modes on one orbit, and what their files say of those modes.

use discotex_solvers::engine::LoadProgram;
use discotex_solvers::kernel::{Angular, Mirror};
use discotex_solvers::{Problem, Result};
use num_complex::Complex64;

use super::mode::{LARGEST_L, Mode};
use super::subject::Subject;

/// Two values that a symmetry relates may differ by this share of their size.
const SYMMETRIC: f64 = 1e-12;
/// The points at which the coefficients are compared, as shares of the domain, and a frequency of no special value.
const POINTS: [f64; 2] = [0.29, 0.71];
const FREQUENCY: f64 = 0.137;

/// A shipped field and a user's problem are treated alike from here on.
pub struct Model {
    /// As it was asked for.
    pub choice: Subject,
    /// One for all modes, or one for each parity, with the orbit's parameters.
    pub kernels: Vec<Problem>,
    pub lowest_l: u32,
    /// The symmetry under m → −m, if the file declares it and [`Self::check_symmetry`] has confirmed it.
    pub mirror: Option<Mirror>,
    /// Some states of the particle, one after another.
    states: Vec<f64>,
    /// On an inclined orbit, their images in the equator; and whether only harmonics of even l + m + k have a source.
    pub reflected: Option<Vec<f64>>,
    pub has_reflection_parity: bool,
    /// For even and for odd l + m, whether the source was seen to drive such a mode.
    is_parity_driven: [bool; 2],
}

fn are_close(pairs: impl Iterator<Item = [Complex64; 2]>) -> bool {
    let (difference, size) = pairs.fold((0.0, 0.0), |(difference, size), [a, b]| {
        (difference + (a - b).norm(), size + a.norm())
    });
    difference <= SYMMETRIC * size
}

fn with_mode(kernel: &Problem, Mode { l, m }: Mode) -> Result<Problem> {
    kernel.clone().with_all(&[("l", l.into()), ("m", m.into())])
}

impl Model {
    pub fn new(choice: Subject, kernels: Vec<Problem>) -> Self {
        let is_allowed = |l: &u32| {
            let problem = with_mode(&kernels[0], Mode { l: *l, m: 0 });
            problem.is_ok_and(|problem| problem.broken_requirement(true).is_none())
        };
        Self {
            lowest_l: (0..=LARGEST_L).find(is_allowed).unwrap_or(0),
            choice,
            kernels,
            mirror: None,
            states: Vec::new(),
            reflected: None,
            has_reflection_parity: false,
            is_parity_driven: [false; 2],
        }
    }

    /// Its name on the command line.
    pub fn name(&self) -> &'static str {
        self.choice.name()
    }

    pub fn problem(&self, mode: Mode) -> Result<Problem> {
        let is_odd = self.kernels.len() > 1 && !mode.is_even();
        with_mode(&self.kernels[usize::from(is_odd)], mode)
    }

    /// With an angle, each keeps so many harmonics above its own.
    pub fn problems(&self, modes: &[Mode], extra: usize) -> Result<Vec<Problem>> {
        let each = |&mode| Ok(self.problem(mode)?.keeping(extra));
        modes.iter().map(each).collect()
    }

    /// The problem of one mode, for the chart and the worldline that all of them share.
    pub fn any_problem(&self) -> Result<Problem> {
        let l = self.lowest_l.max(2);
        Ok(with_mode(&self.kernels[0], Mode { l, m: 2 })?.keeping(0))
    }

    /// Whether the mode −m mirrors m, and so need not be solved.
    pub fn is_mirrored(&self) -> bool {
        self.mirror.is_some()
    }

    /// Whether its modes are spheroidal, so that the multipoles of one m are coupled in the time domain.
    pub fn has_angle(&self) -> bool {
        self.kernels[0].has_angle()
    }

    /// Whether its equations are −∂t² + ∂x² − V, in which no wave grows on its way in.
    pub fn is_plain(&self) -> bool {
        self.kernels[0].outline().is_plain
    }

    /// Whether the modes of one l and parity have one operator.
    pub fn shares_operators(&self) -> bool {
        let is_shared = |problem: &Problem| {
            !problem.has_angle() && !problem.outline().operator_parameters.contains(&"m")
        };
        self.is_mirrored() && self.kernels.iter().all(is_shared)
    }

    /// Tests the declared symmetry on a mode of each parity, with the particle in these states. A file that
    /// includes another inherits its declaration, and may break it; then m and −m are both solved.
    /// `check` is given each of those modes with its source.
    pub fn check_symmetry(
        &mut self,
        states: Vec<f64>,
        check: impl Fn(Mode, &[Complex64]) -> Result<()>,
    ) -> Result<()> {
        self.states = states;
        let Some(mirror) = self.kernels[0].outline().mirror else {
            return Ok(());
        };
        let l = self.lowest_l.max(3);
        let mut holds = true;
        for (parity, m) in [l as i32, l as i32 - 1].into_iter().enumerate() {
            let mode = Mode { l, m };
            let problems = [self.problem(mode)?, self.problem(Mode { l, m: -m })?];
            if problems
                .iter()
                .any(|problem| problem.broken_requirement(true).is_some())
            {
                return Ok(());
            }
            let images = self.reflected.as_ref().unwrap_or(&self.states);
            let loads = [
                loads(&problems[0], &self.states),
                loads(&problems[1], images),
            ];
            if self.reflected.is_some() {
                self.has_reflection_parity =
                    has_parity(&problems[0])? && is_even(&problems[0], &loads[0], images);
            }
            check(mode, &loads[0])?;
            self.is_parity_driven[parity] = drives(&problems[0], mode, &loads[0])?;
            holds &= is_mirror_image(&problems, &loads, mode, mirror)?;
        }
        self.mirror = holds.then_some(mirror);
        Ok(())
    }

    /// Whether the particle drives a mode. Its source is evaluated, and given to `check`, unless the symmetry is
    /// known and its parity is driven: solving a mode that has no source only costs time.
    pub fn is_driven(
        &self,
        mode: Mode,
        check: impl Fn(Mode, &[Complex64]) -> Result<()>,
    ) -> Result<bool> {
        if self.reflected.is_some()
            || self.is_mirrored() && self.is_parity_driven[usize::from(!mode.is_even())]
        {
            return Ok(true);
        }
        let problem = self.problem(mode)?;
        problem.check(true)?;
        let loads = loads(&problem, &self.states);
        check(mode, &loads)?;
        drives(&problem, mode, &loads)
    }
}

/// The factors on δ and its derivatives in each of some states.
fn loads(problem: &Problem, states: &[f64]) -> Vec<Complex64> {
    let parts = LoadProgram::new(problem).run(states);
    parts
        .chunks(2)
        .map(|pair| Complex64::new(pair[0], pair[1]))
        .collect()
}

/// Whether a source is unchanged by reflection in the equator, given the images of its states.
fn is_even(problem: &Problem, own: &[Complex64], images: &[f64]) -> bool {
    let pairs = own.iter().zip(loads(problem, images)).enumerate();
    are_close(pairs.map(|(index, (a, b))| [*a, if is_on_slope(problem, index) { -b } else { b }]))
}

/// With an angle, whether a load is the factor on ∂θY, and not on Y or ∂θ²Y.
fn is_on_slope(problem: &Problem, index: usize) -> bool {
    problem.has_angle() && index / problem.outline().deltas % 3 == 1
}

/// Without spin weight, and with coefficients that are even in cos θ, the harmonics of even l + m are even about
/// the equator and the others are odd.
fn has_parity(problem: &Problem) -> Result<bool> {
    let mut slots = problem.outline().slots.iter();
    let is_scalar = problem
        .truncation()?
        .is_some_and(|kept| kept.harmonics.spin == 0);
    Ok(is_scalar && slots.all(|slot| slot.angular != Angular::Cos))
}

/// Whether a source on the equator drives a mode.
fn drives(problem: &Problem, mode: Mode, loads: &[Complex64]) -> Result<bool> {
    let has_parity = has_parity(problem)?;
    let mut felt = (loads.iter().enumerate())
        .filter(|(index, _)| !has_parity || is_on_slope(problem, *index) != mode.is_even());
    Ok(felt.any(|(_, load)| *load != Complex64::ZERO))
}

/// Whether complex conjugation, with θ → π − θ, takes the problem of a mode to that of −m.
fn is_mirror_image(
    [own, opposite]: &[Problem; 2],
    loads: &[Vec<Complex64>; 2],
    mode: Mode,
    mirror: Mirror,
) -> Result<bool> {
    let [low, high] = own.space();
    let coefficients = POINTS.map(|share| {
        let [a, b] =
            [own, opposite].map(|problem| problem.coefficients(low + share * (high - low)));
        let sign = |index: usize| {
            let slot = &own.outline().slots[index];
            if slot.is_imaginary == (slot.angular == Angular::Cos) {
                1.0
            } else {
                -1.0
            }
        };
        are_close((0..a.len()).map(|index| [(sign(index) * a[index]).into(), b[index].into()]))
    });
    let eigenvalue = f64::from(mode.l * (mode.l + 1));
    let powers = own
        .power(FREQUENCY, eigenvalue)
        .into_iter()
        .zip(opposite.power(-FREQUENCY, eigenvalue));
    // ₛY_l,−m(π − θ) = (−1)^(l + s) ₛY_lm(θ), which the loads do not hold.
    let of_harmonic = own.truncation()?.map_or(1.0, |kept| {
        (-1_f64).powi(mode.l as i32 + kept.harmonics.spin)
    });
    let factor = mode.mirror_sign(mirror) * of_harmonic * own.strain(FREQUENCY).conj()
        / opposite.strain(-FREQUENCY);
    let load = |(index, (a, b)): (usize, (&Complex64, &Complex64))| {
        let sign = if is_on_slope(own, index) { -1.0 } else { 1.0 };
        [sign * factor * a.conj(), *b]
    };
    // The mode's spherical neighbours take their sign from l.
    let suits_angle = !own.has_angle() || mirror == Mirror::L;
    Ok(suits_angle
        && coefficients == [true; 2]
        && powers
            .into_iter()
            .all(|(a, b)| are_close([[a.into(), b.into()]].into_iter()))
        && are_close(loads[0].iter().zip(&loads[1]).enumerate().map(load)))
}
