//! Expressions, each with a value that is worked out here and not by the generator.

use fastrand::Rng;
use num_complex::Complex64;

/// The point of the chart t = τ + σ/4, x = sinh σ, at τ = 0.
pub const SIGMA: f64 = 0.3;

pub struct Case {
    pub field: String,
    pub potential: String,
    /// The field's two parts, and the potential.
    pub values: [f64; 3],
    pub tolerance: f64,
}

pub fn cases() -> Vec<Case> {
    let (a, b, c, d, r, x) = (1.25_f64, -0.75, 2.5_f64, 0.5_f64, 3.0, SIGMA.sinh());
    let written = [
        ("(a - b)*(c - d)", (a - b) * (c - d), 1e-15),
        ("-x*(r - 1)", -x * (r - 1.0), 1e-15),
        ("-(-2)", 2.0, 0.0),
        ("(-2)^3", -8.0, 0.0),
        ("-x^2", -x * x, 1e-15),
        ("2^-x", 0.5_f64.powf(x), 1e-15),
        ("a/b/c", a / b / c, 1e-15),
        ("a^d**c", a.powf(d.powf(c)), 1e-15),
        ("2.0 + 16/a^2", 2.0 + 16.0 / (a * a), 1e-15),
        ("b^r - a - (b - x)", b * b * b - a - b + x, 1e-15),
        ("sqrt(b^2) + sqrt((x - 1)^2)", 1.75 - x, 1e-15),
        ("1e-3", 1e-3, 0.0),
        ("1/3", 1.0 / 3.0, 0.0),
        ("0.1", 0.1, 0.0),
        ("123456789012345678901234567890", 1.2345678901234568e29, 0.0),
        ("0.1 + 0.2", 0.3, 0.0),
    ];
    let written = written.map(|(text, value, tolerance)| Case {
        field: text.into(),
        potential: text.into(),
        values: [value, 0.0, value],
        tolerance,
    });
    let mut rng = Rng::with_seed(2401);
    let random = (0..48).map(|_| {
        let (field, potential) = (term(&mut rng, 4, true), term(&mut rng, 3, false));
        let values = [
            field.values[1].re,
            field.values[1].im,
            potential.values[1].re,
        ];
        Case {
            field: field.text,
            potential: potential.text,
            values,
            tolerance: 1e-11,
        }
    });
    written.into_iter().chain(random).collect()
}

/// An expression, and its values across the domain.
struct Term {
    text: String,
    values: [Complex64; 3],
}

type Leaf = (&'static str, fn(f64) -> Complex64);
type Function = (&'static str, fn(Complex64) -> Complex64);

const FUNCTIONS: [Function; 15] = [
    ("sqrt", Complex64::sqrt),
    ("exp", Complex64::exp),
    ("log", Complex64::ln),
    ("sin", Complex64::sin),
    ("cos", Complex64::cos),
    ("tan", Complex64::tan),
    ("sinh", Complex64::sinh),
    ("cosh", Complex64::cosh),
    ("tanh", Complex64::tanh),
    ("asin", Complex64::asin),
    ("acos", Complex64::acos),
    ("atan", Complex64::atan),
    ("asinh", Complex64::asinh),
    ("acosh", Complex64::acosh),
    ("atanh", Complex64::atanh),
];

/// A random expression that is well conditioned, and real wherever it has no `I`.
fn term(rng: &mut Rng, depth: u32, complex: bool) -> Term {
    loop {
        let Term { text, mut values } = if depth == 0 {
            leaf(rng, complex)
        } else {
            node(rng, depth, complex)
        };
        let is_real = !text.contains('I');
        let is_tame = |z: &Complex64| {
            let clear_of_cuts = if is_real {
                z.im.abs() < 1e-14
            } else {
                z.re.abs().min(z.im.abs()) > 0.02
            };
            clear_of_cuts
                && (0.05..20.0).contains(&z.norm())
                && (z.norm() - 1.0).abs() > 0.02
                && (z / values[1] - 1.0).norm() < 0.3
        };
        if values.iter().all(is_tame) {
            values
                .iter_mut()
                .filter(|_| is_real)
                .for_each(|z| z.im = 0.0);
            return Term { text, values };
        }
    }
}

fn leaf(rng: &mut Rng, complex: bool) -> Term {
    let leaves: [Leaf; 8] = [
        ("x", |sigma| sigma.sinh().into()),
        ("sigma", |sigma| sigma.into()),
        ("a", |_| 1.25.into()),
        ("b", |_| (-0.75).into()),
        ("(2/7)", |_| (2.0 / 7.0).into()),
        ("pi", |_| std::f64::consts::PI.into()),
        ("(t + d*I)", |sigma| Complex64::new(sigma / 4.0, 0.5)),
        ("(b - I*x)", |sigma| Complex64::new(-0.75, -sigma.sinh())),
    ];
    let (text, value) = leaves[rng.usize(..if complex { 8 } else { 6 })];
    Term {
        text: text.into(),
        values: [-0.01, 0.0, 0.01].map(|shift| value(SIGMA + shift)),
    }
}

fn node(rng: &mut Rng, depth: u32, complex: bool) -> Term {
    let a = term(rng, depth - 1, complex);
    let shallower = rng.u32(..depth);
    let b = term(rng, shallower, complex);
    let both = |operator: &str, f: fn(Complex64, Complex64) -> Complex64| Term {
        text: format!("({} {operator} {})", a.text, b.text),
        values: [0, 1, 2].map(|i| f(a.values[i], b.values[i])),
    };
    match rng.u32(..9) {
        0 => both("+", |a, b| a + b),
        1 => both("-", |a, b| a - b),
        2 => both("*", |a, b| a * b),
        3 => both("/", |a, b| a / b),
        4 if a.values[1].re > 0.0 => both("^", |a, b| a.powc(b)),
        4 | 5 => {
            let n = [-3, -2, 2, 3][rng.usize(..4)];
            Term {
                text: format!("(-{}^{n})", a.text),
                values: a.values.map(|z| -z.powi(n)),
            }
        }
        _ => {
            let (name, f) = FUNCTIONS[rng.usize(..FUNCTIONS.len())];
            Term {
                text: format!("{name}({})", a.text),
                values: a.values.map(f),
            }
        }
    }
}
