//! DiscoIMP for the harmonics of an [`Angle`].
//!
//! It is the pole form, with each equation multiplied by 1 + fW. The fields are complex, so both roots of
//! a pair are solved for, and each counts half. A step costs the harmonics times their number plus the
//! degree, where a solve of the coupled system costs the degree times their square.

mod roots;

use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;

use self::roots::Roots;
use super::interface::Stepper;
use super::poles::{PoleForm, integrals_at_rest};
use crate::error::Result;
use crate::numbers::lanes::{Complexes, Reals};
use crate::numbers::linear::Banded;
use crate::numbers::vectors::{LANES, vectorised};
use crate::problem::scheme::{Pole, Scheme};
use crate::space::grid::{Angle, Grid};
use crate::space::state::State;
use crate::time::forcing::Forcing;

/// A harmonic at a node, as a state holds it: the real parts of Ψ and Π, then the imaginary ones.
type Quad = [f64; 4];

/// A matrix between the harmonics, by the row, the column and the value of each entry that is not zero.
type Sparse = Vec<(usize, usize, Complex64)>;

pub struct Separated {
    /// Its columns are the harmonics of each mode.
    form: PoleForm,
    roots: Roots,
    /// L₁ and L₂ of one harmonic.
    radial: Banded<[Complex64; 2]>,
    f: Vec<f64>,
    w: Sparse,
    q: Sparse,
    g: Sparse,
    /// The two rates of the pole form, for each harmonic at one node.
    rates: Vec<[Complex64; 2]>,
    /// The right sides, then π, as `[node][harmonic]`.
    work: Vec<Complexes>,
    boundary_integrals: Vec<[Complex64; 2]>,
}

fn sparse(matrix: &DMatrix<Complex64>) -> Sparse {
    let all =
        (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j, matrix[(i, j)])));
    all.filter(|entry| entry.2 != Complex64::ZERO).collect()
}

/// One number for each pole, with its conjugate in the next lane. The other lanes are zero.
fn paired(poles: &[Pole], of_pole: impl Fn(&Pole) -> Complex64) -> Complexes {
    Complexes::from_fn(|lane| match poles.get(lane / 2).map(&of_pole) {
        Some(z) if lane % 2 == 1 => z.conj(),
        other => other.unwrap_or_default(),
    })
}

impl Separated {
    pub fn new(
        grid: &Arc<Grid>,
        angle: &Angle,
        scheme: &'static Scheme,
        h: f64,
        modes: usize,
    ) -> Result<Self> {
        let spans = grid.complex_spans();
        let count = grid.shape.fields;
        let mut radial = Banded::zeros(spans.clone());
        for (i, span) in spans.into_iter().enumerate() {
            let row = radial.part_mut(i, span.clone()).iter_mut().zip(span);
            row.for_each(|(to, j)| *to = grid.complex_entries(i, j));
        }
        let roots: Vec<_> = scheme
            .poles
            .iter()
            .flat_map(|pole| [pole.root, pole.root.conj()])
            .collect();
        assert!(
            roots.len() <= LANES,
            "no generated rule has more roots than there are lanes"
        );
        Ok(Self {
            form: PoleForm::new(grid, scheme, h, modes * count),
            roots: Roots::new(&radial, angle, &roots, h)?,
            radial,
            f: angle.f.clone(),
            w: sparse(&angle.w),
            q: sparse(&angle.q),
            g: sparse(&angle.g),
            rates: vec![Default::default(); count],
            work: vec![Complexes::default(); angle.f.len() * count],
            boundary_integrals: vec![Default::default(); 2 * modes * count],
        })
    }

    /// Sets the right sides to the state's part. L₁ acts on differences, which keeps its rounding small.
    #[inline(always)]
    fn take_state(&mut self, u: &[Quad]) {
        let form = &self.form;
        let count = self.rates.len();
        let [a, b] = [0, 1].map(|k| paired(form.poles, |pole| form.state_factors(pole)[k]));
        let pair = |[psi_re, pi_re, psi_im, pi_im]: Quad| {
            [Complex64::new(psi_re, psi_im), Complex64::new(pi_re, pi_im)]
        };
        for (i, right) in self.work.chunks_exact_mut(count).enumerate() {
            let own = &u[i * count..][..count];
            let read = &u[self.radial.spans()[i].start * count..];
            let on_constant = Complex64::new(
                form.grid.on_constant[4 * i],
                form.grid.on_constant[4 * i + 2],
            );
            for (k, rates) in self.rates.iter_mut().enumerate() {
                // The real and the imaginary part of L₁, then of L₂, on each of the four numbers.
                let mut sums = [[0.0; 4]; 4];
                for ([l1, l2], other) in self.radial.row(i).iter().zip(read.chunks_exact(count)) {
                    for part in 0..4 {
                        let value = other[k][part];
                        let difference = other[k][part] - own[k][part];
                        sums[0][part] += l1.re * difference;
                        sums[1][part] += l1.im * difference;
                        sums[2][part] += l2.re * value;
                        sums[3][part] += l2.im * value;
                    }
                }
                let whole = |at: usize, part: usize| {
                    pair(sums[at])[part] + pair(sums[at + 1])[part] * Complex64::I
                };
                let [psi, pi] = pair(own[k]);
                *rates = [
                    whole(0, 0) + whole(2, 1) + on_constant * psi,
                    whole(0, 1) + on_constant * pi,
                ];
            }
            for &(row, column, entry) in &self.q {
                for (rate, value) in self.rates[row].iter_mut().zip(pair(own[column])) {
                    *rate -= entry * value * self.f[i];
                }
            }
            for &(row, column, entry) in &self.g {
                self.rates[row][0] += entry * pair(own[column])[1] * self.f[i];
            }
            for (right, &[first, second]) in right.iter_mut().zip(&self.rates) {
                *right = a * Complexes::all(first) + b * Complexes::all(second);
            }
        }
    }

    /// Adds the forcing's part. The pole form supplies all of it but the angular coupling of the crossing terms.
    fn take_drive(&mut self, forcing: &Forcing<'_>, loaded: std::ops::Range<usize>, mode: usize) {
        let form = &self.form;
        let count = self.rates.len();
        for (k, pole) in (0..count).flat_map(|k| (0..form.poles.len()).map(move |pole| (k, pole))) {
            let (load, _) = form.load(mode * count + k, pole).as_chunks::<2>();
            for node in loaded.start / 2..loaded.end.div_ceil(2) {
                let right = &mut self.work[node * count + k];
                let [re, im] = load[node];
                let both = [re + im * Complex64::I, re.conj() + im.conj() * Complex64::I];
                for (lane, load) in (2 * pole..).zip(both) {
                    right.set(lane, right.get(lane) + load);
                }
            }
        }
        let on_pi = paired(form.poles, |pole| pole.residue * pole.root);
        let on_psi = paired(form.poles, |pole| pole.residue * -form.h);
        for term in forcing
            .crossing_terms
            .iter()
            .filter(|term| term.column / count == mode)
        {
            let node = term.node / 2;
            let unit = [Complex64::ONE, Complex64::I][term.node % 2];
            for (matrix, weight, size) in [(&self.w, &on_pi, term.pi), (&self.q, &on_psi, term.psi)]
            {
                for &(row, _, entry) in matrix.iter().filter(|entry| entry.1 == term.column % count)
                {
                    let right = &mut self.work[node * count + row];
                    *right =
                        *right + *weight * Complexes::all(entry * unit * (size * self.f[node]));
                }
            }
        }
    }

    /// From the state before a step, and its solves.
    fn integrate_edges(&mut self, u: &[Quad], mode: usize) {
        let h = self.form.h;
        let count = self.rates.len();
        let weights =
            [2, 3].map(|power| paired(self.form.poles, |pole| (h / pole.root).powi(power)));
        for (index, integrals) in self.boundary_integrals[2 * mode * count..][..2 * count]
            .iter_mut()
            .enumerate()
        {
            let at = index % 2 * (self.f.len() - 1) * count + index / 2;
            let [psi, pi] = [0, 1].map(|part| Complex64::new(u[at][part], u[at][part + 2]));
            let [once, twice] = weights.map(|weight| {
                let terms = self.work[at] * weight;
                (0..LANES).map(|lane| terms.get(lane)).sum::<Complex64>() / 2.0
            });
            let at_rest = integrals_at_rest(h, psi, pi);
            *integrals = [at_rest[0] + once, at_rest[1] + twice];
        }
    }

    #[inline(always)]
    fn advance(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        let loaded = forcing.map(|forcing| (forcing, self.form.set_forcing(forcing)));
        let poles = self.form.poles;
        let h = self.form.h;
        let count = self.rates.len();
        let to_psi = paired(poles, |pole| h / pole.root);
        let half_sum = |lanes: Reals| lanes.0.iter().sum::<f64>() / 2.0;
        for (mode, column) in state.data.chunks_mut(state.stride).enumerate() {
            let (u, _) = column.as_chunks_mut::<4>();
            self.take_state(u);
            if let Some((forcing, nodes)) = &loaded {
                self.take_drive(forcing, nodes.clone(), mode);
            }
            self.roots.solve(&mut self.work);
            self.integrate_edges(u, mode);
            for (u, &pi) in u.iter_mut().zip(&self.work) {
                let psi = pi * to_psi;
                u[0] += h * u[1] + half_sum(psi.re);
                u[1] += half_sum(pi.re);
                u[2] += h * u[3] + half_sum(psi.im);
                u[3] += half_sum(pi.im);
            }
        }
        for term in forcing.map_or(&[][..], |forcing| forcing.crossing_terms) {
            let field = term.node / 2 * count + term.column % count;
            let place = state.places(term.column / count, 2 * field)[term.node % 2];
            state.data[place] += term.psi;
        }
    }
}

impl Stepper for Separated {
    fn step(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        vectorised(
            #[inline(always)]
            || self.advance(state, forcing),
        );
    }

    fn boundary_integrals(&self) -> &[[Complex64; 2]] {
        &self.boundary_integrals
    }
}
