//! Turns a tape into instructions: drops what is unused, shortens each jet to what is needed,
//! fuses products into sums and reuses memory.

use super::algebra::{Plain, Wide};
use super::tape::Operation;
use crate::numbers::real::{Function, Real};
use crate::numbers::vectors::{Aligned, LANES};

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub target: usize,
    pub length: usize,
}

/// A compiled computation on jets.
#[derive(Clone, Debug)]
pub struct Program {
    /// The differential equations, which run one Taylor order at a time.
    pub(super) system: Vec<Instruction>,
    /// What follows from their solution, which runs one jet at a time.
    pub(super) body: Vec<Instruction>,
    /// The offset and scale of each output.
    outputs: Vec<(usize, f64)>,
    length: usize,
    pub(super) memory: usize,
}

impl Program {
    pub(super) fn new(
        mut operations: Vec<Operation>,
        system: usize,
        outputs: Vec<(u32, f64)>,
        length: usize,
    ) -> Self {
        let roots: Vec<usize> = outputs.iter().map(|&(place, _)| place as usize).collect();
        let (_, uses) = demand(&operations, system, &roots, length);
        fuse(&mut operations, system, &uses);
        let (lengths, mut uses) = demand(&operations, system, &roots, length);

        let size = |i: usize| lengths[i] * jets_kept(operations[i]);
        let largest = (0..operations.len()).map(size).max().unwrap_or(0);
        let mut free: Vec<Vec<usize>> = vec![Vec::new(); largest + 1];
        let (mut offsets, mut memory) = (vec![0; operations.len()], 0);
        let live = || (0..operations.len()).filter(|&i| lengths[i] > 0);
        for i in live() {
            offsets[i] = free[size(i)].pop().unwrap_or_else(|| {
                memory += size(i);
                memory - size(i)
            });
            for &mut a in { operations[i] }.operands() {
                let a = a as usize;
                uses[a] -= 1;
                if uses[a] == 0 && a >= system {
                    free[size(a)].push(offsets[a]);
                }
            }
        }
        let instruction = |i: usize| {
            let mut operation = operations[i];
            for a in operation.operands() {
                *a = offsets[*a as usize] as u32;
            }
            Instruction {
                operation,
                target: offsets[i],
                length: lengths[i],
            }
        };
        let output = |&(place, scale): &(u32, f64)| (offsets[place as usize], scale);
        Self {
            system: live().filter(|&i| i < system).map(instruction).collect(),
            body: live().filter(|&i| i >= system).map(instruction).collect(),
            outputs: outputs.iter().map(output).collect(),
            length,
            memory,
        }
    }

    /// How many numbers a run gives for each point.
    pub fn output_count(&self) -> usize {
        self.outputs.len() * self.length
    }

    /// Whether it only adds and multiplies.
    pub fn is_polynomial(&self) -> bool {
        let is_call = |instruction: &Instruction| {
            matches!(
                instruction.operation,
                Operation::Elementary(..) | Operation::Chain(..)
            )
        };
        !self.system.iter().chain(&self.body).any(is_call)
    }

    /// Multiplications and additions for one point, a fused pair counting as one.
    pub fn operation_count(&self) -> usize {
        let cost = |&Instruction {
                        operation,
                        length: n,
                        ..
                    }: &Instruction| match operation {
            Operation::One => 0,
            Operation::State { .. } | Operation::Derivative(_) => n,
            Operation::Sum(..) => 2 * n,
            Operation::Product(_) => n * (n + 1) / 2,
            Operation::ProductSum(..) => n * (n + 1) / 2 + 2 * n,
            Operation::Elementary(..) | Operation::Chain(..) => n * n * jets_kept(operation),
        };
        self.system.iter().chain(&self.body).map(cost).sum()
    }

    /// The outputs' Taylor coefficients at one point, output by output.
    pub fn expand<T: Real>(&self, inputs: &[T]) -> Vec<T> {
        let mut results = vec![T::from(0.0); self.output_count()];
        self.expand_into(inputs, &mut Vec::new(), &mut results);
        results
    }

    /// As [`Self::expand`], in memory that the caller keeps.
    pub fn expand_into<T: Real>(&self, inputs: &[T], memory: &mut Vec<T>, results: &mut [T]) {
        memory.resize(self.memory, T::from(0.0));
        self.execute(Plain::new(), |i| inputs[i], memory);
        for (result, (offset, scale)) in results.iter_mut().zip(self.places()) {
            *result = memory[offset] * scale;
        }
    }

    /// Memory for [`Self::expand_lanes`].
    pub fn workspace(&self) -> Aligned {
        Aligned::zeros(self.memory * LANES)
    }

    /// Runs at the first `points` of [`LANES`] points. `inputs[i][point]` is an input; the results
    /// for a point start at `point * output_count()`.
    pub fn expand_lanes(
        &self,
        arch: pulp::Arch,
        inputs: &[[f64; LANES]],
        points: usize,
        memory: &mut Aligned,
        results: &mut [f64],
    ) {
        arch.dispatch(Lanes {
            program: self,
            inputs,
            points,
            memory,
            results,
        });
    }

    #[inline(always)]
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, f64)> {
        let jet =
            |&(offset, scale): &(usize, f64)| (0..self.length).map(move |k| (offset + k, scale));
        self.outputs.iter().flat_map(jet)
    }
}

struct Lanes<'a> {
    program: &'a Program,
    inputs: &'a [[f64; LANES]],
    points: usize,
    memory: &'a mut [f64],
    results: &'a mut [f64],
}

impl pulp::WithSimd for Lanes<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let (width, count) = (S::F64_LANES, self.program.output_count());
        for first in (0..self.points).step_by(width) {
            let input = |i: usize| S::as_simd_f64s(&self.inputs[i][first..]).0[0];
            let vectors = S::as_mut_simd_f64s(self.memory).0;
            self.program.execute(Wide(simd), input, vectors);
            for lane in 0..width.min(self.points - first) {
                let results = &mut self.results[(first + lane) * count..][..count];
                let mut results = results.iter_mut();
                self.program.places().for_each(|(offset, scale)| {
                    if let Some(result) = results.next() {
                        *result = self.memory[offset * width + lane] * scale;
                    }
                });
            }
        }
    }
}

/// The trigonometric and hyperbolic functions keep their derivative's jet after their own, and
/// Lambert's that of its exponential.
fn jets_kept(operation: Operation) -> usize {
    use Function::{Cos, Cosh, LambertW, Sin, Sinh, Tan, Tanh};
    match operation {
        Operation::Elementary(Sin | Cos | Tan | Sinh | Cosh | Tanh | LambertW, _) => 2,
        _ => 1,
    }
}

/// The length that each jet needs, zero if it is unused, and how often it is read.
/// An output counts as a read that never happens, which keeps its memory.
fn demand(
    operations: &[Operation],
    system: usize,
    roots: &[usize],
    length: usize,
) -> (Vec<usize>, Vec<usize>) {
    let (mut lengths, mut uses) = (vec![0; operations.len()], vec![0; operations.len()]);
    for &root in roots {
        lengths[root] = length;
        uses[root] += 1;
    }
    for i in (0..operations.len()).rev() {
        if i + 1 == system {
            let longest = lengths[..system].iter().copied().max().unwrap_or(0);
            lengths[..system].fill(longest);
        }
        if lengths[i] > 0 {
            let needed =
                lengths[i] + usize::from(matches!(operations[i], Operation::Derivative(_)));
            for &mut a in { operations[i] }.operands() {
                lengths[a as usize] = lengths[a as usize].max(needed);
                uses[a as usize] += 1;
            }
        }
    }
    (lengths, uses)
}

/// Merges each product that is read once into the sum that reads it.
fn fuse(operations: &mut [Operation], system: usize, uses: &[usize]) {
    for i in system..operations.len() {
        let Operation::Sum(terms, scales) = operations[i] else {
            continue;
        };
        for (this, other) in [(0, 1), (1, 0)] {
            let term = terms[this] as usize;
            if let Operation::Product([a, b]) = operations[term]
                && uses[term] == 1
                && term >= system
            {
                operations[i] =
                    Operation::ProductSum([a, b, terms[other]], [scales[this], scales[other]]);
            }
        }
    }
}
