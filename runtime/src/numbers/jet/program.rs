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
        let mut needs = demand(&operations, system, &outputs, length);
        fuse(&mut operations, system, &mut needs);

        // For each size, the memory that was freed last; and for each jet, that freed before its own.
        let mut freed: Vec<Option<u32>> = Vec::new();
        let mut places = vec![Place::default(); operations.len()];
        let (mut memory, mut live) = (0, [0; 2]);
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
                let (need, place) = (&mut needs[a as usize], &mut places[a as usize]);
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

    /// How many numbers a run gives for each point.
    pub fn output_count(&self) -> usize {
        self.outputs.len() * self.length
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

/// What is needed of a jet. Its length is zero if it is unused.
#[derive(Clone, Copy, Default)]
struct Need {
    length: u32,
    /// An output counts as a read that never happens, which keeps its memory.
    reads: u32,
}

/// A jet's memory.
#[derive(Clone, Copy, Default)]
struct Place {
    offset: u32,
    size: u32,
    freed_before: Option<u32>,
}

fn demand(
    operations: &[Operation],
    system: usize,
    outputs: &[(u32, f64)],
    length: usize,
) -> Vec<Need> {
    let mut needs = vec![Need::default(); operations.len()];
    for &(jet, _) in outputs {
        needs[jet as usize].length = length as u32;
        needs[jet as usize].reads += 1;
    }
    for (i, &operation) in operations.iter().enumerate().rev() {
        if i + 1 == system {
            let longest = needs[..system]
                .iter()
                .map(|need| need.length)
                .max()
                .unwrap_or(0);
            needs[..system]
                .iter_mut()
                .for_each(|need| need.length = longest);
        }
        if needs[i].length > 0 {
            let length = needs[i].length + u32::from(matches!(operation, Operation::Derivative(_)));
            for &mut a in { operation }.operands() {
                let need = &mut needs[a as usize];
                (need.length, need.reads) = (need.length.max(length), need.reads + 1);
            }
        }
    }
    needs
}

/// Merges a product that is read once into the sum that reads it.
fn fuse(operations: &mut [Operation], system: usize, needs: &mut [Need]) {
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
                needs[term] = Need::default();
                break;
            }
        }
    }
}
