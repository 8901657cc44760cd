//! DiscoREX on a banded grid: Horner's rule on vectors, with one product by L for each order.

use std::sync::Arc;

use super::interface::Stepper;
use crate::problem::scheme::Scheme;
use crate::space::grid::Grid;
use crate::space::state::State;
use crate::time::forcing::{CrossingTerm, Forcing};

pub struct Explicit {
    grid: Arc<Grid>,
    scheme: &'static Scheme,
    h: f64,
    sum: Vec<f64>,
    next: Vec<f64>,
}

impl Explicit {
    pub fn new(grid: &Arc<Grid>, scheme: &'static Scheme, h: f64) -> Self {
        let zeros = vec![0.0; 2 * grid.nodes().len()];
        Self {
            grid: grid.clone(),
            scheme,
            h,
            sum: zeros.clone(),
            next: zeros,
        }
    }
}

impl Stepper for Explicit {
    fn step(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        let h = self.h;
        for (column, u) in state.data.chunks_mut(state.stride).enumerate() {
            for (power, c) in self.scheme.increment.iter().enumerate().rev() {
                self.next
                    .iter_mut()
                    .zip(&*u)
                    .for_each(|(next, u)| *next = c * u);
                if power + 1 < self.scheme.increment.len() {
                    for (i, next) in self.next.chunks_exact_mut(2).enumerate() {
                        next[0] += h * self.sum[2 * i + 1];
                        next[1] += h * self.grid.acceleration(i, &self.sum);
                    }
                }
                for (k, polynomial) in self.scheme.start_sources.iter().enumerate() {
                    if let (Some(c), Some(Forcing { start, .. })) = (polynomial.get(power), forcing)
                    {
                        let weight = c * h.powi(k as i32 + 1);
                        for (i, s) in start.nodes.clone().zip(start.get(k, column)) {
                            self.next[2 * i + 1] += weight * s;
                        }
                    }
                }
                std::mem::swap(&mut self.sum, &mut self.next);
            }
            u.iter_mut()
                .zip(&self.sum)
                .for_each(|(u, change)| *u += change);
        }
        if let Some(forcing) = forcing {
            add_crossing_terms(&mut state.data, state.stride, forcing.crossing_terms);
        }
    }
}

/// Adds the crossing terms to data laid out as a state.
pub fn add_crossing_terms(data: &mut [f64], stride: usize, crossing_terms: &[CrossingTerm]) {
    for term in crossing_terms {
        let at = term.column * stride + 2 * term.node;
        data[at] += term.psi;
        data[at + 1] += term.pi;
    }
}
