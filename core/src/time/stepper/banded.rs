//! DiscoIMP by banded LU: one factorisation for each pole, and one solve for each in a step.

use std::sync::Arc;

use num_complex::Complex64;

use super::interface::Stepper;
use super::poles::{PoleForm, integrals_at_rest};
use crate::error::Result;
use crate::numbers::linear::Factors;
use crate::problem::scheme::{Pole, Scheme};
use crate::space::grid::Grid;
use crate::space::state::State;
use crate::time::forcing::Forcing;

pub struct BandedLu {
    form: PoleForm,
    factors: Vec<Factors>,
    /// L₁Ψ + L₂Π and L₁Π. L₁ acts on differences, which keeps the rounding of its large entries small.
    rates: Vec<[f64; 2]>,
    solution: Vec<Complex64>,
    /// The integrals of each real component at the boundaries, as `[column][component][boundary]`; then the
    /// same as complex fields.
    real_integrals: Vec<[f64; 2]>,
    boundary_integrals: Vec<[Complex64; 2]>,
}

impl BandedLu {
    pub fn new(grid: &Arc<Grid>, scheme: &'static Scheme, h: f64, columns: usize) -> Result<Self> {
        let form = PoleForm::new(grid, scheme, h, columns);
        let factor =
            |pole: &Pole| grid.factor(|l1, l2, diagonal| form.system(pole, l1, l2, diagonal));
        Ok(Self {
            factors: scheme.poles.iter().map(factor).collect::<Result<_>>()?,
            form,
            rates: vec![[0.0; 2]; grid.unknowns()],
            solution: vec![Complex64::ZERO; grid.unknowns()],
            real_integrals: vec![[0.0; 2]; 2 * columns * grid.shape.size()],
            boundary_integrals: vec![Default::default(); columns * grid.shape.size()],
        })
    }
}

impl Stepper for BandedLu {
    fn step(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        let loaded = forcing.map_or(0..0, |forcing| self.form.set_forcing(forcing));
        let grid = &*self.form.grid;
        let h = self.form.h;
        let size = self.form.grid.shape.size();
        for (column, u) in state.data.chunks_mut(state.stride).enumerate() {
            for (i, rates) in self.rates.iter_mut().enumerate() {
                let (own, _) = u[2 * (i - i % size)..][..2 * size].as_chunks::<2>();
                let (pairs, _) = u[2 * grid.l1.spans()[i].start..].as_chunks::<2>();
                let constants = grid.on_constant[i * size..].iter().zip(own);
                *rates =
                    constants.fold([0.0; 2], |[a, b], (q, [psi, pi])| [a + q * psi, b + q * pi]);
                let entries = grid.l1.row(i).iter().zip(grid.l2.row(i));
                for ((l1, l2), (pair, own)) in entries.zip(pairs.iter().zip(own.iter().cycle())) {
                    *rates = [
                        rates[0] + (l1 * (pair[0] - own[0]) + l2 * pair[1]),
                        rates[1] + l1 * (pair[1] - own[1]),
                    ];
                }
            }
            let integrals = &mut self.real_integrals[2 * size * column..][..2 * size];
            let unknown = |index: usize| index % 2 * (grid.unknowns() - size) + index / 2;
            for (index, own) in integrals.iter_mut().enumerate() {
                *own = integrals_at_rest(h, u[2 * unknown(index)], u[2 * unknown(index) + 1]);
            }
            u.chunks_exact_mut(2)
                .for_each(|pair| pair[0] += h * pair[1]);
            for (index, (pole, factors)) in self.form.poles.iter().zip(&self.factors).enumerate() {
                let [a, b] = self.form.state_factors(pole);
                for (right, rates) in self.solution.iter_mut().zip(&self.rates) {
                    *right = a * rates[0] + b * rates[1];
                }
                for i in loaded.clone() {
                    self.solution[i] += self.form.load(column, index)[i];
                }
                factors.solve(&mut self.solution);
                let to_psi = h / pole.root;
                for (index, [once, twice]) in integrals.iter_mut().enumerate() {
                    let term = to_psi * to_psi * self.solution[unknown(index)];
                    *once += term.re;
                    *twice += (to_psi * term).re;
                }
                for (pair, pi) in u.chunks_exact_mut(2).zip(&self.solution) {
                    pair[0] += (to_psi * pi).re;
                    pair[1] += pi.re;
                }
            }
        }
        for term in forcing.map_or(&[][..], |forcing| forcing.crossing_terms) {
            state.data[term.column * state.stride + 2 * term.node] += term.psi;
        }
        let fields = grid.shape.fields;
        for (index, own) in self.boundary_integrals.iter_mut().enumerate() {
            let places = grid.shape.places(index / 2 / fields, index / 2 % fields);
            let [re, im] = places.map(|place| self.real_integrals[2 * place + index % 2]);
            *own = [0, 1].map(|k| Complex64::new(re[k], im[k]));
        }
    }

    fn boundary_integrals(&self) -> &[[Complex64; 2]] {
        &self.boundary_integrals
    }
}
