//! Turns expressions into statements: what depends on the parameters alone is computed in `f64`,
//! the rest in the kernel's number type, and anything used twice gets a name.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use crate::expression::{Binder, Expr, Function, Var};
use crate::graph::{Graph, Id, Operation, nearest};
use crate::identifiers::Identifiers;
use crate::problem::Problem;

/// The most operations in one statement.
const LONGEST: usize = 12;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Sign,
    Tight,
}

#[derive(Clone)]
struct Code {
    tokens: TokenStream,
    binding: Binding,
    length: usize,
    /// Whether it has the kernel's number type.
    generic: bool,
}

impl Code {
    fn at_least(&self, binding: Binding) -> TokenStream {
        let tokens = &self.tokens;
        if self.binding >= binding {
            quote!(#tokens)
        } else {
            quote!((#tokens))
        }
    }
}

/// The arguments of a generated function, as its expressions see them.
pub struct Frame<'a> {
    pub problem: &'a Problem,
    /// The number type; `None` for `f64`.
    pub number: Option<TokenStream>,
    /// Identifiers that must not be hidden.
    pub taken: &'a [&'a str],
    /// Whether σ comes from the particle's `state`.
    pub on_worldline: bool,
}

/// The statements, and then the results, of some expressions.
pub struct Block {
    pub statements: TokenStream,
    pub results: Vec<TokenStream>,
}

impl Frame<'_> {
    /// The real parts of the expressions.
    pub fn real(&self, exprs: &[Expr]) -> Block {
        self.block(exprs, 1, &[])
    }

    /// The real and then the imaginary part of each.
    pub fn complex(&self, exprs: &[Expr]) -> Block {
        self.block(exprs, 2, &[])
    }

    /// The same, with a comment above the statements that each expression is the first to need.
    pub fn complex_in_sections(&self, exprs: &[Expr], labels: &[String]) -> Block {
        self.block(exprs, 2, labels)
    }

    fn block(&self, exprs: &[Expr], parts: usize, labels: &[String]) -> Block {
        let mut graph = Graph::default();
        let mut roots: Vec<Id> = Vec::new();
        let mut section_ends = Vec::new();
        for expr in exprs {
            roots.extend(graph.lower(expr).into_iter().take(parts));
            section_ends.push(graph.nodes.len());
        }
        let mut last_label = None;
        let mut uses = vec![0; graph.nodes.len()];
        roots.iter().for_each(|&root| uses[root] += 1);
        for (id, node) in graph.nodes.iter().enumerate().rev() {
            if uses[id] > 0 {
                // A sign is never worth a name, so its operand is used as often as it is.
                let count = if node.operation == Operation::Negate {
                    uses[id]
                } else {
                    1
                };
                node.operands
                    .iter()
                    .for_each(|&operand| uses[operand] += count);
            }
        }

        let mut identifiers = Identifiers::avoiding(self.taken);
        let mut sections: [Vec<TokenStream>; 3] = Default::default();
        let mut codes: Vec<Option<Code>> = vec![None; graph.nodes.len()];
        let mut temporaries = 0;
        for (id, node) in graph
            .nodes
            .iter()
            .enumerate()
            .filter(|(id, _)| uses[*id] > 0)
        {
            let operands: Vec<_> = node
                .operands
                .iter()
                .filter_map(|&id| codes[id].as_ref())
                .collect();
            let (tokens, binding) = self.operation(&node.operation, &operands);
            let length = 1 + operands.iter().map(|operand| operand.length).sum::<usize>();
            let generic = node.varies && self.number.is_some();
            let mut code = Code {
                tokens,
                binding,
                length,
                generic,
            };
            let shared =
                uses[id] > 1 && !operands.is_empty() && node.operation != Operation::Negate;
            let name = match node.operation {
                Operation::Input(var) => self.input_name(var),
                _ => graph.names.get(&id).cloned(),
            };
            if let Some(name) = name.or_else(|| {
                (shared || length > LONGEST).then(|| {
                    temporaries += 1;
                    format!("a{temporaries}")
                })
            }) {
                let name = identifiers.fresh(&name);
                let tokens = &code.tokens;
                let section = if operands.is_empty() {
                    0
                } else {
                    1 + usize::from(node.varies)
                };
                let label = labels.get(section_ends.partition_point(|end| *end <= id));
                if section == 2 && std::mem::replace(&mut last_label, label) != label {
                    sections[section].extend(label.map(|label| super::comment(label)));
                }
                sections[section].push(quote!(let #name = #tokens;));
                (code.tokens, code.binding, code.length) = (quote!(#name), Binding::Tight, 1);
            }
            codes[id] = Some(code);
        }
        let labelled = sections[1].len().min(sections[2].len()) > 1;
        let first = labelled.then(|| super::comment("Fixed by the parameters."));
        let second = (labelled && labels.is_empty()).then(|| super::comment("Varying."));
        let [inputs, fixed, varying] = sections;
        let results = roots.iter().filter_map(|&root| codes[root].as_ref());
        Block {
            statements: quote!(#(#inputs)* #first #(#fixed)* #second #(#varying)*),
            results: results.map(|code| self.promoted(code).tokens).collect(),
        }
    }

    fn input_name(&self, var: Var) -> Option<String> {
        let variables = self
            .problem
            .particle
            .as_ref()
            .map(|particle| &particle.variables);
        match var {
            Var::Parameter(index) => Some(self.problem.value_name(index).into()),
            Var::Variable(index) => Some(variables?[index].name.clone()),
            Var::Sigma if self.on_worldline => Some(self.problem.chart.coordinates[1].clone()),
            Var::T => Some("t".into()),
            _ => None,
        }
    }

    fn input(&self, var: Var) -> TokenStream {
        let index = Literal::usize_unsuffixed;
        let entry = |i: usize| {
            let i = index(i);
            quote!(state[#i])
        };
        match var {
            Var::Parameter(i) => {
                let i = index(i);
                quote!(values[#i])
            }
            Var::Sigma if self.on_worldline => entry(0),
            Var::T => entry(1),
            Var::Variable(i) => entry(2 + i),
            Var::Local(i) => {
                let i = index(i);
                quote!(inputs[#i])
            }
            Var::Tau => quote!(tau),
            Var::Rise => quote!(rise),
            Var::Omega => quote!(omega),
            Var::Eigenvalue => quote!(eigenvalue),
            Var::Dummy => quote!(s),
            Var::Motion(k) if self.on_worldline => differentiated(entry(0), k),
            Var::Motion(k) => differentiated(quote!(sigma), k),
            Var::Jump(k, n) if self.taken.contains(&"j") => jump("i", k, n as isize),
            Var::Jump(k, 0) => differentiated(quote!(jump), k),
            Var::Jump(k, _) => differentiated(quote!(next), k),
            _ => quote!(sigma),
        }
    }

    fn promoted(&self, code: &Code) -> Code {
        let (Some(number), false) = (&self.number, code.generic) else {
            return code.clone();
        };
        let tokens = &code.tokens;
        Code {
            tokens: quote!(#number::from(#tokens)),
            binding: Binding::Tight,
            length: 1,
            generic: true,
        }
    }

    fn operation(&self, operation: &Operation, operands: &[&Code]) -> (TokenStream, Binding) {
        let method = |name: &str, extra: Option<TokenStream>| {
            let name = format_ident!("{name}");
            let argument = &operands[0].tokens;
            let receiver = operands[0].at_least(Binding::Tight);
            let more = extra.iter();
            match operands[0].generic {
                true => quote!(#receiver.#name(#extra)),
                false => quote!(f64::#name(#argument #(, #more)*)),
            }
        };
        let tokens = match operation {
            Operation::Constant(value) => float(nearest(value)),
            Operation::Pi => quote!(std::f64::consts::PI),
            Operation::Input(var) => self.input(*var),
            Operation::Negate => {
                let operand = operands[0].at_least(Binding::Tight);
                return (quote!(-#operand), Binding::Sign);
            }
            Operation::Add => return self.binary(quote!(+), Binding::Sum, true, operands),
            Operation::Subtract => return self.binary(quote!(-), Binding::Sum, false, operands),
            Operation::Multiply => return self.binary(quote!(*), Binding::Product, true, operands),
            Operation::Divide => return self.binary(quote!(/), Binding::Product, false, operands),
            Operation::Sqrt => method("sqrt", None),
            Operation::WholePower(n) => {
                let n = Literal::i32_unsuffixed(*n);
                method("powi", Some(quote!(#n)))
            }
            Operation::Power => method("powf", Some(operands[1].tokens.clone())),
            Operation::Call(function @ (Function::Ylm | Function::Dylm)) => {
                let name = format_ident!("{}", function.name());
                let arguments = operands.iter().map(|operand| &operand.tokens);
                quote!(#name(#(#arguments),*))
            }
            Operation::Call(
                function @ (Function::Erf | Function::Erfc | Function::LambertW | Function::Sign),
            ) => {
                let name = format_ident!("{}", function.name());
                let argument = &operands[0].tokens;
                quote!(Real::#name(#argument))
            }
            Operation::Bind(binder, body) => self.bound(*binder, body, operands),
            Operation::Call(Function::Log) => method("ln", None),
            Operation::Call(Function::Rate) => method("dt", None),
            Operation::Call(function) => method(function.name(), None),
        };
        (tokens, Binding::Tight)
    }

    /// A root or a mean, with its expression as a closure.
    fn bound(&self, binder: Binder, body: &Expr, ends: &[&Code]) -> TokenStream {
        let is_generic = ends.iter().any(|end| end.generic);
        let frame = Frame {
            number: self.number.clone().filter(|_| is_generic),
            taken: &["s"],
            ..*self
        };
        let Block {
            statements,
            results,
        } = frame.real(std::slice::from_ref(body));
        let mut ends = ends.iter().map(|end| frame.promoted(end).tokens);
        let (from, to) = (ends.next(), ends.next());
        let s = super::argument("s", &quote!(#statements #(#results)*));
        let closure = quote!(|#s| { #statements #(#results)* });
        match binder {
            Binder::Root => {
                let otherwise = ends.next().unwrap_or(quote!(f64::NAN));
                quote!(first_root(#from, #to, #closure).unwrap_or(#otherwise))
            }
            _ if is_generic => quote!(mean(#from, #to, #closure)),
            _ => quote!(mean::<f64>(#from, #to, #closure)),
        }
    }

    /// The number type takes an `f64` on its right only.
    fn binary(
        &self,
        operator: TokenStream,
        binding: Binding,
        commutes: bool,
        operands: &[&Code],
    ) -> (TokenStream, Binding) {
        let (left, right) = match (operands[0], operands[1]) {
            (a, b) if a.generic || !b.generic => (a.clone(), b),
            (a, b) if commutes => (b.clone(), a),
            (a, b) => (self.promoted(a), b),
        };
        let tighter = if binding == Binding::Sum {
            Binding::Product
        } else {
            Binding::Sign
        };
        let left = left.at_least(binding);
        let right = right.at_least(tighter);
        (quote!(#left #operator #right), binding)
    }
}

fn differentiated(value: TokenStream, count: usize) -> TokenStream {
    (0..count).fold(value, |value, _| quote!(#value.dt()))
}

/// dᵏ/dτᵏ of the jump that is `shift` above the one with this index, in the sequence `j`.
pub fn jump(index: &str, k: usize, shift: isize) -> TokenStream {
    let index = format_ident!("{index}");
    let size = Literal::isize_unsuffixed(shift.abs());
    let place = match shift {
        0 => quote!(#index),
        1.. => quote!(#index + #size),
        _ => quote!(#index - #size),
    };
    differentiated(quote!(j.at(#place)), k)
}

/// The shortest literal that reads back as the same bits.
pub fn float(value: f64) -> TokenStream {
    let sign = (value < 0.0).then(|| quote!(-));
    match format!("{:?}", value.abs()).parse::<Literal>() {
        Ok(size) => quote!(#sign #size),
        Err(_) => quote!(#sign f64::INFINITY),
    }
}
