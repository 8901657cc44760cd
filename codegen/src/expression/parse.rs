//! A recursive-descent parser for the expressions of a problem file, with this grammar:
//!
//! ```text
//! condition = chain ("or" chain)*          chain   = sum (comparison sum)+
//! equation  = sum ("=" sum)?
//! sum       = product (("+" | "-") product)*
//! product   = signed (("*" | "/") signed)* signed  = ("+" | "-") signed | power
//! power     = atom superscript? (("^" | "**") signed)?
//! atom      = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
//! ```

use std::fmt::Display;
use std::ops::RangeInclusive;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::spelling::{continues_name, lowered, plain, spelled};
use super::{Binder, Expr, Head, calls};
use crate::error::{Error, Place, Result, suggestion};
use crate::limits;

/// Resolves the names in an expression.
pub trait Names {
    /// The expression that a name stands for. `depth` is the nesting depth at the name, from which
    /// that of its definition is counted.
    fn resolve(&self, name: &str, place: &Place, depth: usize) -> Result<Expr>;
    fn knows(&self, name: &str) -> bool;
    /// The same names, with no restriction on what they depend on, for use where a variable is
    /// bound.
    fn unrestricted(&self) -> &dyn Names;
}

/// Two sides and the Rust operator between them.
#[derive(Clone)]
pub struct Comparison {
    pub operator: &'static str,
    pub sides: [Expr; 2],
}

pub struct Parser<'a> {
    text: &'a str,
    place: &'a Place,
    names: &'a dyn Names,
    at: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, place: &'a Place, names: &'a dyn Names, depth: usize) -> Self {
        Self {
            text,
            place,
            names,
            at: 0,
            depth,
        }
    }

    pub fn expression(mut self) -> Result<Expr> {
        let expr = self.sum()?;
        self.end().map(|()| expr)
    }

    /// Parses an equation, and returns its left side minus its right side.
    pub fn equation(mut self) -> Result<Expr> {
        let left = self.sum()?;
        let right = if self.eat("=") { self.sum()? } else { 0.into() };
        self.end().and_then(|()| self.bounded(0, left - right))
    }

    /// Parses a condition as alternatives joined by `or`. Each holds if all its comparisons do.
    pub fn condition(mut self) -> Result<Vec<Vec<Comparison>>> {
        let mut alternatives = vec![self.chain()?];
        while self.eat("or") {
            alternatives.push(self.chain()?);
        }
        self.end().map(|()| alternatives)
    }

    fn chain(&mut self) -> Result<Vec<Comparison>> {
        let mut left = self.sum()?;
        let mut chain = Vec::new();
        let written = ["<=", ">=", "==", "!=", "<", ">", "≤", "≥", "≠"];
        while let Some(index) = written.iter().position(|operator| self.eat(operator)) {
            let operator = ["<=", ">=", "==", "!=", "<", ">", "<=", ">=", "!="][index];
            let right = self.sum()?;
            let sides = [left, right.clone()];
            chain.push(Comparison { operator, sides });
            left = right;
        }
        if chain.is_empty() {
            return Err(self.error(0, "a requirement must compare", "write it as in `p > 3`"));
        }
        Ok(chain)
    }

    fn error(&self, start: usize, cause: impl Display, hint: impl Display) -> Error {
        let place = self.place.within(self.text, start..self.at.max(start));
        place.error(cause, hint)
    }

    /// Skips white space, and returns the next character in its ASCII form.
    fn peek(&mut self) -> Option<char> {
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
        self.take_while(is_blank);
        self.text[self.at..].chars().next().map(plain)
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.at..];
        let length = rest.find(|c| !test(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        let next = self.text[self.at..].chars().take(token.chars().count());
        let found = next.clone().map(plain).eq(token.chars());
        if found {
            self.at += next.map(char::len_utf8).sum::<usize>();
        }
        found
    }

    fn end(&mut self) -> Result<()> {
        match self.peek() {
            None => Ok(()),
            Some(')') => Err(self.error(self.at, "unopened bracket", "no `(` matches this")),
            Some(c) => Err(self.unexpected(c)),
        }
    }

    fn unexpected(&self, c: char) -> Error {
        let hint = match c {
            ',' => "a decimal number takes a point, not a comma",
            '[' | ']' | '{' | '}' => "only round brackets group",
            _ if c == '(' || continues_name(c) => "write `*` between two factors",
            _ => "expected a number, a name, a bracket or one of + - * / ^",
        };
        self.error(self.at, format!("unexpected `{}`", c.escape_debug()), hint)
    }

    /// Returns the expression, unless its size, depth or numbers exceed the limits.
    fn bounded(&self, start: usize, expr: Expr) -> Result<Expr> {
        let is_huge = |number: &BigRational| {
            !number.to_f64().is_some_and(f64::is_finite)
                || number.denom().bits() > 8 * limits::MAGNITUDE as u64
        };
        if [&expr]
            .into_iter()
            .chain(expr.operands())
            .filter_map(Expr::number)
            .any(is_huge)
        {
            return Err(self.error(start, "this number is out of range", "it must fit an f64"));
        }
        if expr.size() > limits::SIZE || expr.depth() > 4 * limits::DEPTH {
            let hint = format!(
                "with its definitions written out it may have {} parts, nested {} deep",
                limits::SIZE,
                limits::DEPTH
            );
            return Err(self.error(start, "this expression is too large", hint));
        }
        Ok(expr)
    }

    /// Parses a sum or a product. The second operator, `-` or `/`, inverts the operand after it.
    fn series(
        &mut self,
        head: Head,
        [direct, inverse]: [&str; 2],
        operand: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let start = self.at;
        let mut constant = Expr::new(head.clone(), Vec::new());
        let mut operands = Vec::new();
        let mut inverted = false;
        let mut size = 0;
        loop {
            let next = match operand(self)? {
                next if !inverted => next,
                next if head == Head::Sum => -next,
                next => self.raised(start, &next, (-1).into())?,
            };
            size += next.size();
            if next.number().is_some() {
                constant = self.bounded(start, Expr::new(head.clone(), vec![constant, next]))?;
            } else {
                operands.push(next);
            }
            inverted = self.eat(inverse);
            if size > limits::SIZE {
                let hint = format!("it may have {} parts", limits::SIZE);
                return Err(self.error(start, "this expression is too large", hint));
            }
            if !(inverted || self.eat(direct)) {
                operands.push(constant);
                return self.bounded(start, Expr::new(head, operands));
            }
        }
    }

    fn sum(&mut self) -> Result<Expr> {
        self.series(Head::Sum, ["+", "-"], |parser| {
            parser.series(Head::Product, ["*", "/"], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<Expr> {
        self.depth += 1;
        if self.depth > limits::DEPTH {
            let hint = format!(
                "brackets, powers and definitions may nest {} deep",
                limits::DEPTH
            );
            return Err(self.error(self.at, "this expression is nested too deeply", hint));
        }
        let expr = if self.eat("-") {
            -self.signed()?
        } else if self.eat("+") {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(expr)
    }

    fn power(&mut self) -> Result<Expr> {
        self.peek();
        let start = self.at;
        let mut base = self.atom()?;
        let raised = self.take_while(|c| lowered(c).is_some());
        if !raised.is_empty() {
            let digits: String = raised.chars().filter_map(lowered).collect();
            let exponent: i32 = (digits.parse())
                .map_err(|_| self.error(start, "unreadable superscript", "write it with `^`"))?;
            base = self.raised(start, &base, exponent.into())?;
        }
        if self.eat("^") || self.eat("**") {
            let exponent = self.signed()?;
            base = self.raised(start, &base, exponent)?;
        }
        Ok(base)
    }

    fn raised(&self, start: usize, base: &Expr, exponent: Expr) -> Result<Expr> {
        let power = exponent
            .number()
            .and_then(ToPrimitive::to_f64)
            .unwrap_or(0.0);
        let bits = base
            .number()
            .map_or(0, |n| n.numer().bits().max(n.denom().bits()));
        if base.is_zero() && power < 0.0 {
            return Err(self.error(start, "division by zero", "this denominator is zero"));
        }
        if power.abs() > limits::MAGNITUDE as f64 || power.abs() * bits as f64 > 2e4 {
            let hint = format!("a constant power may be up to {}", limits::MAGNITUDE);
            return Err(self.error(start, "this power is too large", hint));
        }
        self.bounded(start, base.pow(exponent))
    }

    fn atom(&mut self) -> Result<Expr> {
        let start = self.at;
        match self.peek() {
            Some('0'..='9' | '.') => self.number(),
            Some('(') => Ok(self.bracketed(1..=1)?.remove(0)),
            Some(c) if c.is_alphabetic() || c == '_' => {
                let name = self.take_while(continues_name);
                let place = self.place.within(self.text, start..self.at);
                if self.peek() == Some('(') {
                    self.call(name, &place)
                } else if let Some(hint) = self.foreign_spelling(name) {
                    Err(place.error(format!("unknown name `{name}`"), hint))
                } else {
                    self.names.resolve(name, &place, self.depth)
                }
            }
            Some(c) => Err(self.unexpected(c)),
            None => Err(self.error(0, "the expression ends too soon", "a value is missing")),
        }
    }

    /// A hint, if this name starts a construct of another language, such as `np.sin`, `e^x` or
    /// `Sin[x]`. The name is not followed by `(`.
    fn foreign_spelling(&self, name: &str) -> Option<String> {
        let rest = &self.text[self.at..];
        let small = name.to_lowercase();
        let is_power = rest.starts_with('^') || rest.starts_with("**");
        if let Some(member) = rest
            .strip_prefix('.')
            .filter(|rest| rest.starts_with(char::is_alphabetic))
        {
            let member = member.split(|c| !continues_name(c)).next()?;
            return Some(format!("leave out `{name}.`, and write `{member}`"));
        }
        match small.as_str() {
            _ if self.names.knows(name) => None,
            "e" if is_power => Some("write `exp(…)` for a power of e".into()),
            "i" | "j" => Some("the imaginary unit is `I`".into()),
            _ if !calls::names().any(|known| known == small) => None,
            _ if is_power || rest.starts_with(|c| lowered(c).is_some()) => {
                Some(format!("the power goes last, as in `{small}(x)^2`"))
            }
            _ if rest.starts_with(['[', '{']) || small.len() > 2 => Some(format!(
                "a function takes round brackets, as in `{small}(x)`"
            )),
            _ => None,
        }
    }

    /// Parses a comma-separated list in brackets, whose length must lie in `count`.
    fn bracketed(&mut self, count: RangeInclusive<usize>) -> Result<Vec<Expr>> {
        let open = self.at;
        self.eat("(");
        let mut inside = vec![self.sum()?];
        while *count.end() > 1 && self.eat(",") {
            if inside.len() == *count.end() {
                let hint = format!("it takes at most {}", count.end());
                return Err(self.error(open, "too many arguments", hint));
            }
            inside.push(self.sum()?);
        }
        if inside.len() < *count.start() {
            let hint = format!("expected {}", count.start());
            return Err(self.error(open, "too few arguments", hint));
        }
        match self.peek() {
            Some(')') => self.at += 1,
            Some(c) => return Err(self.unexpected(c)),
            None => return Err(self.error(open, "unclosed bracket", "this `(` has no `)`")),
        }
        Ok(inside)
    }

    fn call(&mut self, name: &str, place: &Place) -> Result<Expr> {
        let start = self.at;
        let small = spelled(name).to_lowercase();
        // A defined name such as `D` or `Delta` is much more likely to be a factor than a function.
        let is_factor = self.names.knows(name) && name.starts_with(char::is_uppercase);
        if is_factor || !calls::names().any(|known| known == small) {
            let hint = match self.names.knows(name) {
                true => format!("to multiply, write `{name}*(`"),
                false => suggestion(&small.replace("arc", "a"), calls::names()),
            };
            return Err(place.error(format!("unknown function `{name}`"), hint));
        }
        let outside = self.names;
        if Binder::ALL.iter().any(|binder| binder.name() == small) {
            self.names = outside.unrestricted();
        }
        let arguments = self.bracketed(calls::arity(&small))?;
        self.names = outside;
        let expr = calls::call(&small, arguments).map_err(|fault| fault.at(place))?;
        self.bounded(start, expr)
    }

    fn number(&mut self) -> Result<Expr> {
        let start = self.at;
        let mantissa = self.take_while(|c| c.is_ascii_digit() || c == '.');
        let after = self.at;
        let mut exponent = Ok(0);
        if self.take_while(|c| matches!(c, 'e' | 'E')).len() == 1 {
            let sign = self.take_while(|c| matches!(plain(c), '+' | '-'));
            let sign: String = sign.chars().map(plain).collect();
            match self.take_while(|c| c.is_ascii_digit()) {
                "" => self.at = after,
                digits => exponent = (sign + digits).parse::<i32>(),
            }
        } else {
            self.at = after;
        }
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let in_range =
            |e: &i32| (e.unsigned_abs() as usize).max(mantissa.len()) <= limits::MAGNITUDE;
        let Some(exponent) = exponent.ok().filter(in_range) else {
            return Err(self.error(start, "this number is out of range", "it must fit an f64"));
        };
        let digits: BigInt = (format!("{whole}{fraction}").parse())
            .map_err(|_| self.error(start, "unreadable number", "write it as in `1.5e-3`"))?;
        let scale = BigRational::from_integer(10.into()).pow(exponent - fraction.len() as i32);
        self.bounded(start, (scale * digits).into())
    }
}
