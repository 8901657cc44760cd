//! The Taylor recurrences of each operation. A jet holds the coefficients aₖ = a⁽ᵏ⁾/k!.
//!
//! Everything here is inlined, and loops take no closures, so that the code is compiled for the
//! instruction set of its caller.

use std::cell::Cell;

use super::algebra::Algebra;
use super::operation::Operation;
use super::program::{Instruction, Program};
use crate::numbers::real::Function;

type Jet<A> = [Cell<<A as Algebra>::Number>];

impl Program {
    /// Runs the program: first the differential equations, order by order, and then the rest.
    #[inline(always)]
    pub(super) fn execute<A: Algebra>(
        &self,
        algebra: A,
        input: impl Fn(usize) -> A::Number,
        memory: &mut [A::Number],
    ) {
        let memory = Cell::from_mut(memory).as_slice_of_cells();
        for k in 0..self.system.first().map_or(0, |first| first.length) {
            for instruction in &self.system {
                match instruction.operation {
                    Operation::State { input: i, .. } if k == 0 => {
                        memory[instruction.target].set(input(i as usize));
                    }
                    _ => coefficient(algebra, instruction, k, memory),
                }
            }
        }
        for instruction in &self.body {
            whole_jet(algebra, instruction, memory);
        }
    }
}

/// Computes every coefficient of one instruction's result.
#[inline(always)]
fn whole_jet<A: Algebra>(alg: A, instruction: &Instruction, memory: &Jet<A>) {
    let n = instruction.length;
    let jet = |place: u32| &memory[place as usize..][..n];
    let y = &memory[instruction.target..][..n];
    match instruction.operation {
        Operation::Sum([a, b], [s, t]) => {
            for ((y, a), b) in y.iter().zip(jet(a)).zip(jet(b)) {
                y.set(alg.mul_add(a.get(), alg.constant(s), alg.scale(b.get(), t)));
            }
        }
        Operation::Derivative(a) => {
            let mut power = 0.0;
            for (y, a) in y.iter().zip(jet(a + 1)) {
                power += 1.0;
                y.set(alg.scale(a.get(), power));
            }
        }
        Operation::Product([a, b]) => convolve(alg, y, jet(a), jet(b), None),
        Operation::ProductSum([a, b, c], scales) => {
            convolve(alg, y, jet(a), jet(b), Some((jet(c), scales)));
        }
        _ => {
            for k in 0..n {
                coefficient(alg, instruction, k, memory);
            }
        }
    }
}

type Addend<'a, A> = Option<(&'a Jet<A>, [f64; 2])>;

/// The Cauchy product y = a·b, or y = s₀·a·b + s₁·c. Four coefficients are accumulated at once, to
/// hide the latency of the multiply–add.
#[inline(always)]
fn convolve<A: Algebra>(alg: A, y: &Jet<A>, a: &Jet<A>, b: &Jet<A>, addend: Addend<'_, A>) {
    let head = y.len() % 4;
    match head {
        1 => convolve_block::<A, 1>(alg, y, a, b, addend, 0),
        2 => convolve_block::<A, 2>(alg, y, a, b, addend, 0),
        3 => convolve_block::<A, 3>(alg, y, a, b, addend, 0),
        _ => {}
    }
    for block in 0..y.len() / 4 {
        convolve_block::<A, 4>(alg, y, a, b, addend, head + 4 * block);
    }
}

#[inline(always)]
fn convolve_block<A: Algebra, const N: usize>(
    alg: A,
    y: &Jet<A>,
    a: &Jet<A>,
    b: &Jet<A>,
    addend: Addend<'_, A>,
    first: usize,
) {
    let mut sums = [alg.constant(0.0); N];
    for (a, window) in a[..first].iter().zip(b[1..first + N].windows(N).rev()) {
        for j in 0..N {
            sums[j] = alg.mul_add(a.get(), window[j].get(), sums[j]);
        }
    }
    let a = &a[first..][..N];
    let b = &b[..N];
    let y = &y[first..][..N];
    for i in 0..N {
        for j in i..N {
            sums[j] = alg.mul_add(a[i].get(), b[j - i].get(), sums[j]);
        }
    }
    if let Some((c, [s, t])) = addend {
        for (sum, c) in sums.iter_mut().zip(&c[first..][..N]) {
            *sum = alg.mul_add(*sum, alg.constant(s), alg.scale(c.get(), t));
        }
    }
    for j in 0..N {
        y[j].set(sums[j]);
    }
}

/// Σ aⱼ bₖ₋ⱼ over j = `from` … k.
#[inline(always)]
fn cauchy<A: Algebra>(alg: A, a: &Jet<A>, b: &Jet<A>, from: usize, k: usize) -> A::Number {
    let mut sum = alg.constant(0.0);
    for (a, b) in a[from..=k].iter().zip(b[..=k - from].iter().rev()) {
        sum = alg.mul_add(a.get(), b.get(), sum);
    }
    sum
}

/// The k-th coefficient of ∫ slope da: Σ j aⱼ slopeₖ₋ⱼ / k.
#[inline(always)]
fn integral<A: Algebra>(alg: A, a: &Jet<A>, slope: &Jet<A>, k: usize) -> A::Number {
    let mut sum = alg.constant(0.0);
    let mut j = 0.0;
    for (a, slope) in a[1..=k].iter().zip(slope[..k].iter().rev()) {
        j += 1.0;
        sum = alg.mul_add(alg.scale(a.get(), j), slope.get(), sum);
    }
    alg.div(sum, alg.constant(k as f64))
}

/// Computes the k-th coefficient of one instruction's result, from the lower ones.
#[inline(always)]
fn coefficient<A: Algebra>(alg: A, instruction: &Instruction, k: usize, memory: &Jet<A>) {
    let jet = |place: u32| &memory[place as usize..];
    let y = &memory[instruction.target..];
    let value = match instruction.operation {
        Operation::One => alg.constant(if k == 0 { 1.0 } else { 0.0 }),
        Operation::State { rate, scale, .. } => alg.div(
            alg.scale(jet(rate)[k - 1].get(), scale),
            alg.constant(k as f64),
        ),
        Operation::Sum([a, b], [s, t]) => alg.mul_add(
            jet(a)[k].get(),
            alg.constant(s),
            alg.scale(jet(b)[k].get(), t),
        ),
        Operation::Product([a, b]) => cauchy(alg, jet(a), jet(b), 0, k),
        Operation::Chain(function, [a, _], _) if k == 0 => alg.apply(function, jet(a)[0].get()),
        Operation::Chain(_, [a, slope], scale) => {
            alg.scale(integral(alg, jet(a), jet(slope), k), scale)
        }
        Operation::Elementary(function, a) => {
            elementary(alg, function, jet(a), y, &y[instruction.length..], k)
        }
        Operation::ProductSum(..) | Operation::Derivative(_) => {
            unreachable!("neither occurs in a system of equations")
        }
    };
    y[k].set(value);
}

/// The k-th Taylor coefficient of y = f(a). For a function that needs the auxiliary jet `slope` =
/// f′(a), this also computes its k-th coefficient.
#[inline(always)]
fn elementary<A: Algebra>(
    alg: A,
    function: Function,
    a: &Jet<A>,
    y: &Jet<A>,
    slope: &Jet<A>,
    k: usize,
) -> A::Number {
    use Function::{Cos, Cosh, Exp, LambertW, Power, Recip, Sign, Sin, Sinh, Tan, Tanh};
    let a0 = a[0].get();
    if k == 0 {
        match function {
            Sin => slope[0].set(alg.apply(Cos, a0)),
            Cos => slope[0].set(alg.scale(alg.apply(Sin, a0), -1.0)),
            LambertW => slope[0].set(alg.apply(Exp, alg.apply(LambertW, a0))),
            Sinh => slope[0].set(alg.apply(Cosh, a0)),
            Cosh => slope[0].set(alg.apply(Sinh, a0)),
            Tan | Tanh => {
                let secant = alg.apply(
                    Recip,
                    alg.apply(if function == Tan { Cos } else { Cosh }, a0),
                );
                slope[0].set(alg.mul(secant, secant));
            }
            _ => {}
        }
        return alg.apply(function, a0);
    }
    match function {
        Recip => alg.mul(cauchy(alg, a, y, 1, k), alg.scale(y[0].get(), -1.0)),
        // a y′ = p y a′
        Power(p) => {
            let rest = alg.scale(cauchy(alg, a, y, 1, k), -1.0);
            alg.div(
                alg.mul_add(integral(alg, a, y, k), alg.constant(p + 1.0), rest),
                a0,
            )
        }
        Exp => integral(alg, a, y, k),
        Sign => alg.constant(0.0),
        // (a + exp y) y′ = a′. Here the auxiliary jet `slope` is exp y.
        LambertW => {
            y[k].set(alg.constant(0.0));
            let one = alg.constant(1.0);
            let known = alg.mul_add(integral(alg, y, a, k), one, integral(alg, y, slope, k));
            let rest = alg.mul_add(known, alg.constant(-1.0), a[k].get());
            y[k].set(alg.div(rest, alg.mul_add(a0, one, slope[0].get())));
            slope[k].set(integral(alg, y, slope, k));
            y[k].get()
        }
        _ => {
            y[k].set(integral(alg, a, slope, k));
            let next = match function {
                Tan | Tanh => cauchy(alg, y, y, 0, k),
                _ => integral(alg, a, y, k),
            };
            let sign = if matches!(function, Sin | Cos | Tanh) {
                -1.0
            } else {
                1.0
            };
            slope[k].set(alg.scale(next, sign));
            y[k].get()
        }
    }
}
