//! Compiles a tape: removes dead code, truncates each jet to the order needed, fuses products into
//! sums, and allocates memory by liveness.

use super::algebra::{Scalar, Vector};
use super::operation::Operation;
use crate::numbers::real::{Function, Real};
use crate::numbers::vectors::{Aligned, LANES};

/// An operation, with the memory offset and the number of coefficients of its result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub target: usize,
    pub length: usize,
}

/// A compiled computation on jets.
#[derive(Clone, Debug)]
pub struct Program {
    /// The right sides of the differential equations, which are evaluated one Taylor order at a
    /// time.
    pub(super) system: Vec<Instruction>,
    /// The operations on their solution, which are evaluated one whole jet at a time.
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
        let mut needs = usage(&operations, system, &outputs, length);
        fuse(&mut operations, system, &mut needs);

        // A free list for each size of jet: `freed` holds its head, and `freed_before` its links.
        let mut freed: Vec<Option<u32>> = Vec::new();
        let mut places = vec![Allocation::default(); operations.len()];
        let mut memory = 0;
        let mut live = [0; 2];
        for (i, &operation) in operations.iter().enumerate() {
            let size = needs[i].length as usize * jets_kept(operation);
            if size == 0 {
                continue;
            }
            live[usize::from(i >= system)] += 1;
            if freed.len() <= size {
                freed.resize(size + 1, None);
            }
            let spare = freed[size].map(|jet| places[jet as usize]);
            freed[size] = spare.and_then(|place| place.freed_before);
            places[i].size = size as u32;
            places[i].offset = spare.map_or(memory as u32, |place| place.offset);
            memory += if spare.is_none() { size } else { 0 };
            for &mut a in { operation }.operands() {
                let need = &mut needs[a as usize];
                let place = &mut places[a as usize];
                need.reads -= 1;
                if need.reads == 0 && a as usize >= system {
                    place.freed_before = freed[place.size as usize].replace(a);
                }
            }
        }
        let mut parts = live.map(Vec::with_capacity);
        for (i, mut operation) in operations.into_iter().enumerate() {
            if needs[i].length > 0 {
                for a in operation.operands() {
                    *a = places[*a as usize].offset;
                }
                parts[usize::from(i >= system)].push(Instruction {
                    operation,
                    target: places[i].offset as usize,
                    length: needs[i].length as usize,
                });
            }
        }
        let output = |&(jet, scale): &(u32, f64)| (places[jet as usize].offset as usize, scale);
        let [system, body] = parts;
        Self {
            system,
            body,
            outputs: outputs.iter().map(output).collect(),
            length,
            memory,
        }
    }

    /// The number of Taylor coefficients, over all outputs, that one point gives.
    pub fn output_count(&self) -> usize {
        self.outputs.len() * self.length
    }

    /// The number of multiplications and additions for one point. A fused multiply–add counts as
    /// one.
    pub fn operation_count(&self) -> usize {
        let cost = |instruction: &Instruction| {
            let n = instruction.length;
            match instruction.operation {
                Operation::One => 0,
                Operation::State { .. } | Operation::Derivative(_) => n,
                Operation::Sum(..) => 2 * n,
                Operation::Product(_) => n * (n + 1) / 2,
                Operation::ProductSum(..) => n * (n + 1) / 2 + 2 * n,
                Operation::Elementary(..) | Operation::Chain(..) => {
                    n * n * jets_kept(instruction.operation)
                }
            }
        };
        self.system.iter().chain(&self.body).map(cost).sum()
    }

    /// The outputs' Taylor coefficients at one point, output by output.
    pub fn expand<T: Real>(&self, inputs: &[T]) -> Vec<T> {
        let mut results = vec![T::from(0.0); self.output_count()];
        self.expand_into(inputs, &mut Vec::new(), &mut results);
        results
    }

    /// As [`Self::expand`], without allocating: the caller supplies the workspace and the results.
    pub fn expand_into<T: Real>(&self, inputs: &[T], memory: &mut Vec<T>, results: &mut [T]) {
        memory.resize(self.memory, T::from(0.0));
        self.execute(Scalar::new(), |i| inputs[i], memory);
        for (result, (offset, scale)) in results.iter_mut().zip(self.places()) {
            *result = memory[offset] * scale;
        }
    }

    /// A workspace for [`Self::expand_lanes`].
    pub fn workspace(&self) -> Aligned {
        Aligned::zeros(self.memory * LANES)
    }

    /// As [`Self::expand`], at up to [`LANES`] points at once. `inputs[i][point]` is the i-th
    /// input, and the results of a point start at `point * output_count()`.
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

    /// The memory offset and the scale of each output coefficient.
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
        let width = S::F64_LANES;
        let count = self.program.output_count();
        for first in (0..self.points).step_by(width) {
            let input = |i: usize| S::as_simd_f64s(&self.inputs[i][first..]).0[0];
            let vectors = S::as_mut_simd_f64s(self.memory).0;
            self.program.execute(Vector(simd), input, vectors);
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

/// The number of jets that an operation stores. The trigonometric and hyperbolic functions also
/// store their derivative, and Lambert's W stores exp W.
fn jets_kept(operation: Operation) -> usize {
    use Function::{Cos, Cosh, LambertW, Sin, Sinh, Tan, Tanh};
    match operation {
        Operation::Elementary(Sin | Cos | Tan | Sinh | Cosh | Tanh | LambertW, _) => 2,
        _ => 1,
    }
}

/// How many coefficients of a jet are needed, and how many operations read it. An unused jet has
/// length zero.
#[derive(Clone, Copy, Default)]
struct Usage {
    length: u32,
    /// An output counts as one more read that never happens, so its memory is never reused.
    reads: u32,
}

/// Where a jet is stored.
#[derive(Clone, Copy, Default)]
struct Allocation {
    offset: u32,
    size: u32,
    freed_before: Option<u32>,
}

/// Propagates the required lengths backwards from the outputs.
fn usage(
    operations: &[Operation],
    system: usize,
    outputs: &[(u32, f64)],
    length: usize,
) -> Vec<Usage> {
    let mut needs = vec![Usage::default(); operations.len()];
    for &(jet, _) in outputs {
        needs[jet as usize].length = length as u32;
        needs[jet as usize].reads += 1;
    }
    for (i, &operation) in operations.iter().enumerate().rev() {
        if i + 1 == system {
            let lengths = needs[..system].iter().map(|need| need.length);
            let longest = lengths.max().unwrap_or(0);
            needs[..system]
                .iter_mut()
                .for_each(|need| need.length = longest);
        }
        if needs[i].length > 0 {
            let length = needs[i].length + u32::from(matches!(operation, Operation::Derivative(_)));
            for &mut a in { operation }.operands() {
                let need = &mut needs[a as usize];
                need.length = need.length.max(length);
                need.reads += 1;
            }
        }
    }
    needs
}

/// Fuses each product that is read only once into the sum that reads it.
fn fuse(operations: &mut [Operation], system: usize, needs: &mut [Usage]) {
    for i in system..operations.len() {
        let Operation::Sum(terms, scales) = operations[i] else {
            continue;
        };
        for (this, other) in [(1, 0), (0, 1)] {
            let term = terms[this] as usize;
            if let Operation::Product([a, b]) = operations[term]
                && needs[i].length > 0
                && needs[term].reads == 1
                && term >= system
            {
                operations[i] =
                    Operation::ProductSum([a, b, terms[other]], [scales[this], scales[other]]);
                needs[term] = Usage::default();
                break;
            }
        }
    }
}
