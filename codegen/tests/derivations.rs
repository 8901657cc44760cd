//! What the generator derives, and what it says about a file that it cannot use.

#![cfg(feature = "derive")]

use std::path::Path;

use discotex_codegen::internal::{Project, Subject, read, show};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const GOOD: &str = r#"[parameters]
v = 0.25
[define]
H = "(log(1 - sigma) - 1/sigma + log(sigma))/2"
[equation]
potential = "0"
G = "cos(t)"
[worldline]
x = "v*t"
[chart]
coordinates = ["tau", "sigma"]
t = "tau - H"
x = "(1/sigma + log(1 - sigma) - log(sigma))/2"
[domain]
space = [0, 1]
time = [0, 1]
boundary = "outflow"
"#;

fn shown(subject: Subject, problem: Option<&str>, n: usize, latex: bool) -> Result<String, String> {
    let problems = Path::new(env!("CARGO_MANIFEST_DIR")).join("../problems");
    let project = Project {
        problems,
        extra: None,
        generated: None,
    };
    show(&project, subject, problem, n, latex).map_err(|error| error.to_string())
}

fn derived(subject: Subject, text: &str) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    std::fs::write(&path, text).unwrap();
    shown(subject, path.to_str(), 2, false)
}

#[test]
fn a_mistake_is_reported_with_its_file_line_and_cause() {
    let deep = format!("\"{}t{}\"", "(".repeat(5000), ")".repeat(5000));
    let doubling: String = (0..40)
        .map(|i| format!("d{} = \"d{i} + sin(d{i})\"\n", i + 1))
        .collect();
    let doubling = format!("[define]\nd0 = \"t\"\n{doubling}");
    let mistakes = [
        ("tau - H", "tau - sigam", 12, "did you mean `sigma`?"),
        ("potential", "potentail", 6, "did you mean `potential`?"),
        ("[domain]", "[domian]", 14, "unknown table"),
        ("cos(t)", "coz(t)", 7, "unknown function `coz`"),
        ("cos(t)", "cos(t", 7, "unclosed bracket"),
        ("cos(t)", "2t", 7, "write `*`"),
        ("cos(t)", "0,5", 7, "not a comma"),
        ("cos(t)", "1/(2 - 2)", 7, "division by zero"),
        ("cos(t)", "9^9^9", 7, "too large"),
        ("cos(t)", "1e999999999999", 7, "out of range"),
        ("\"cos(t)\"", &deep, 7, "nested too deeply"),
        ("[define]", &doubling, 19, "too large"),
        (
            "log(sigma))/2\"\n[eq",
            "H)/2\"\n[eq",
            4,
            "cyclic definition of `H`",
        ),
        ("\"0\"", "\"t\"", 6, "the potential cannot depend on `t`"),
        ("v*t", "I*t", 9, "must be real"),
        ("v*t", "abs(t)/2", 9, "must be smooth"),
        ("cos(t)", "heaviside(t)", 6, "the source is not smooth"),
        ("cos(t)", "delta(t)", 7, "cannot use `delta`"),
        ("\"0\"", "\"1\"", 6, "as that of a massive field"),
        ("\"0\"", "\"Exp[-x^2]\"", 6, "as in `exp(x)`"),
        ("\"0\"", "\"1/cosh^2(x)\"", 6, "as in `cosh(x)^2`"),
        ("\"0\"", "\"e^(-x^2)\"", 6, "write `exp(…)`"),
        ("\"0\"", "\"np.exp(-x^2)\"", 6, "leave out `np.`"),
        ("\"outflow\"", "\"neumann\"", 17, "no wall"),
        ("\"0\"", "\"log(sigma - 0.5)\"", 6, "not real and finite"),
        ("v = 0.25", "v = 0,25", 2, "not TOML"),
        ("v = 0.25", "pi = 3", 2, "is taken"),
        ("[0, 1]\ntime", "[1, 0]\ntime", 15, "smaller end first"),
        ("tau - H", "tau^2 - H", 12, "grow evenly"),
        (
            "(1/sigma + log(1 - sigma) - log(sigma))/2",
            "(sigma - 0.3)^2",
            13,
            "not monotonic",
        ),
        ("tau - H", "tau - 2*H", 12, "not spacelike"),
        ("tau - H", "tau + H", 12, "waves enter"),
        ("space = [0, 1]", "space = [0.2, 1]", 17, "waves enter"),
    ];
    assert!(derived(Subject::Operator, GOOD).is_ok());
    for (right, wrong, line, cause) in mistakes {
        let message = derived(Subject::Operator, &GOOD.replace(right, wrong)).unwrap_err();
        assert!(
            message.contains(&format!("mine.toml:{line}:")) && message.contains(cause),
            "{cause}: {message}"
        );
    }
}

const SYSTEM: &str = r#"[fields]
u = "1"
w = "exp(x/9)"
[define]
xp = "particle(x)"
[equations]
first = "d(u, x, x) - d(u, t, t) - w/cosh(x)^2 = cos(t)*delta(x - xp)"
second = "d(exp(x)*d(w, x), x) - exp(x)*(d(w, t, t) + 2*I*d(w, t)) + d(u, x) = x*d(sin(t)*delta(x - xp), x, x)"
[worldline]
x = "t/4"
[domain]
space = [-3, 3]
time = [0, 1]
boundary = ["radiation", "dirichlet"]
[initial.u]
psi = "exp(-9*x^2)"
"#;

#[test]
fn a_system_that_is_no_linear_wave_problem_is_refused_at_its_line() {
    let many: String = (0..12).map(|i| format!("f{i} = 1\n")).collect();
    let many = format!("{many}[define]");
    for (right, wrong, line, cause) in [
        ("- d(u, t, t)", "+ d(u, t, t)", 7, "not hyperbolic"),
        ("- d(u, t, t)", "- d(u, t)", 7, "not hyperbolic"),
        ("(d(w, t, t) +", "(I*d(w, t, t) +", 8, "not hyperbolic"),
        ("w/cosh(x)^2", "w*u", 7, "not linear"),
        ("w/cosh(x)^2", "sin(w)", 7, "not linear"),
        ("w/cosh(x)^2", "w*delta(x - xp)", 7, "not linear"),
        ("w/cosh(x)^2", "w*t", 7, "changes with time"),
        ("w/cosh(x)^2", "w/x", 7, "not real and finite"),
        ("w/cosh(x)^2", "w/(x - 3)", 7, "singular at the boundary"),
        ("w/cosh(x)^2", "1", 7, "neither a field nor"),
        ("w/cosh(x)^2", "d(w, x, x, t)", 7, "not of second order"),
        (
            "w/cosh(x)^2",
            "d(w, x, x, x, x, x)",
            7,
            "too many arguments",
        ),
        ("w/cosh(x)^2", "d(abs(x)*d(w, x), x)", 7, "has none here"),
        ("w/cosh(x)^2", "d(w, 2)", 7, "name of a coordinate"),
        ("xp), x, x)", "xp), x, x, x)", 8, "not of second order"),
        (
            "cos(t)*delta(x - xp)",
            "delta(x - 1)",
            7,
            "not on the worldline",
        ),
        ("exp(x/9)", "exp(t)", 3, "cannot depend on `t`"),
        (
            "w = \"exp(x/9)\"",
            "w = 1\nv = 1",
            7,
            "3 fields and 2 equations",
        ),
        ("[initial.u]", "[initial.v]", 16, "no field `v`"),
        ("[initial.u]", "[initial]", 16, "which field"),
        ("[define]", &many, 14, "too many fields"),
    ] {
        let message = derived(Subject::Operator, &SYSTEM.replace(right, wrong)).unwrap_err();
        assert!(
            message.contains(&format!("mine.toml:{line}:")) && message.contains(cause),
            "{cause}: {message}"
        );
    }
    let text = derived(Subject::Operator, SYSTEM).unwrap();
    assert!(
        text.contains("Im dg[w,w] = -2\n") && text.contains("dp[w,w] = 11/9\n"),
        "{text}"
    );
    assert!(
        derived(Subject::Recurrence, SYSTEM)
            .unwrap()
            .contains("s[2,w] = ")
    );
}

#[test]
fn the_short_form_and_the_long_one_give_the_same_operator() {
    let long = "[fields]\nu = 1\n[equations]\nwave = 'd(u, t, t) - d(u, x, x) + u/cosh(x)^2 = -cos(t)*delta(x - v*t)'";
    let short = GOOD.replace("potential = \"0\"", "potential = '1/cosh(x)^2'");
    let long = GOOD.replace("[equation]\npotential = \"0\"\nG = \"cos(t)\"", long);
    assert_eq!(
        derived(Subject::Operator, &long).unwrap(),
        derived(Subject::Operator, &short).unwrap()
    );
}

fn on_an_interval(potential: &str, edge: u32) -> Result<String, String> {
    let text = format!(
        "[parameters]\na = 1.5\n[equation]\npotential = '{potential}'\nG = 'cos(t)'\n\
         [worldline]\nx = 1\n\
         [domain]\nspace = [-{edge}, {edge}]\ntime = [0, 1]\nboundary = 'radiation'"
    );
    derived(Subject::Operator, &text)
}

#[test]
fn a_narrow_feature_in_a_long_interval_is_derived() {
    for potential in [
        "2*exp(-8*x^2)",
        "exp(-1e6*(x - 3)^2) + 1/(1 + x^2)",
        "a*exp(-a*x^2) + exp(-(x/a)^2)",
        "exp(-800*(x - a)^2)/(a + exp(-x^2))",
        "a*2^(-x^2) + (1 + a)^(-x^2)",
        "1/cosh(1000*x)^2 + a*(1 - tanh(200*x)^2)",
    ] {
        for edge in [100, 500] {
            let text = on_an_interval(potential, edge).unwrap_or_else(|error| panic!("{error}"));
            let q = text.lines().find(|line| line.starts_with("q = "));
            assert!(
                q.is_some_and(|q| q[4..].contains('x')),
                "{potential}: {text}"
            );
        }
    }
}

#[test]
fn a_potential_may_be_zero_over_zero_at_a_point_but_not_infinite() {
    for potential in ["x/sqrt(x^2)", "1 + (x + 9)/sqrt((x + 9)^2)", "sin(x)/x"] {
        let text = on_an_interval(potential, 10).unwrap();
        let q = text.lines().find(|line| line.starts_with("q = "));
        assert!(q.is_some_and(|q| q.contains('x')), "{potential}: {text}");
    }
    for potential in ["1/x", "sin(x)/x^2", "log(x^2)", "sqrt(x)/x"] {
        let message = on_an_interval(potential, 10).unwrap_err();
        assert!(message.contains("not real and finite"), "{message}");
    }
}

#[test]
fn the_minimal_gauge_has_its_known_operator() {
    // Twice (1 + σ) Ψ_ττ = ∂σ(σ²(1 − σ) Ψ_σ) − (l(l + 1) − 3σ) Ψ + (1 − 2σ²) Ψ_τσ − 2σ Ψ_τ.
    let text = shown(Subject::Operator, Some("regge-wheeler"), 0, false).unwrap();
    for line in [
        "w = 2*(sigma + 1)",
        "p = -2*(sigma - 1)*sigma^2",
        "dg = -4*sigma",
        "q(0) = 2*l*(l + 1)",
        "p(1) = 0",
        "g(1) = -1",
    ] {
        assert!(
            text.lines().any(|found| found == line),
            "{line} is not in\n{text}"
        );
    }
}

#[test]
fn twenty_jumps_equal_those_of_fields_solutions_symbolically() {
    for name in ["field-1", "field-2", "field-3"] {
        assert_eq!(
            shown(Subject::Proof, Some(name), 19, false)
                .unwrap()
                .lines()
                .count(),
            20
        );
    }
}

#[test]
fn the_symbolic_comparison_fails_on_a_wrong_solution() {
    let text = "include = ['field-2.toml']\n[equation]\nG = '2*cos(t)'";
    assert!(
        derived(Subject::Proof, text)
            .unwrap_err()
            .starts_with("J[1] does not")
    );
}

#[test]
fn results_print_as_text_and_as_latex() {
    let rule = shown(Subject::Hermite, None, 4, false).unwrap();
    assert!(
        rule.contains("Q = A*(A/12 - 1/2) + 1\n") && rule.contains("W[1] = -h/2 + d\n"),
        "{rule}"
    );
    let jumps = shown(Subject::Jumps, Some("field-3"), 0, true).unwrap();
    assert!(
        jumps.starts_with(r"J_{0} &= -\frac{\operatorname{cos}\left(t\right)}"),
        "{jumps}"
    );
    for subject in [
        Subject::Worldline,
        Subject::Recurrence,
        Subject::Jumps,
        Subject::TimeJumps,
    ] {
        assert!(
            shown(subject, Some("zerilli"), 1, true)
                .unwrap()
                .contains("&=")
        );
    }
    assert!(shown(Subject::Explicit, None, 8, false).is_err());
}

#[test]
fn the_encoding_and_line_ends_do_not_change_a_problem() {
    let text = GOOD.replace("tau - H", "τ − H");
    let fingerprint = |bytes: &[u8]| read(Path::new("mine.toml"), bytes).unwrap();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    for bytes in [
        marked.clone().into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(&text, u16::to_le_bytes),
    ] {
        assert_eq!(fingerprint(&bytes), fingerprint(text.as_bytes()));
    }
    assert_ne!(
        fingerprint(GOOD.replace("0.25", "0.5").as_bytes()),
        fingerprint(GOOD.as_bytes())
    );
    let large = read(Path::new("mine.toml"), &vec![b'#'; 2 << 20]).unwrap_err();
    assert!(large.to_string().contains("limit"));
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_expression_is_read_or_refused_at_its_line(text in r"([-+*/^(),. −×πσ²⁻0-9eEI]|sqrt\(|dot\(|ylm\(|log\(|d\(|root\(|max\(|particle\(|1e308|t|v|x){0,14}") {
        if let Err(error) = read(Path::new("mine.toml"), GOOD.replace("cos(t)", &text).as_bytes()) {
            prop_assert!(error.to_string().contains("mine.toml:7:"), "{error}");
        }
    }

    #[test]
    fn any_equation_is_read_or_refused_at_its_line(text in r"([-+*/^(),= 12I]|d\(|delta\(|at\(|integral\(|abs\(|, x|, t|u|w|xp){0,14}") {
        if let Err(error) = read(Path::new("mine.toml"), SYSTEM.replace("w/cosh(x)^2", &text).as_bytes()) {
            prop_assert!(error.to_string().contains("mine.toml:7:"), "{error}");
        }
    }

    #[test]
    fn any_damage_to_a_file_is_harmless_or_names_the_file(at in 0..GOOD.len(), length in 0..8_usize, bytes in prop::collection::vec(any::<u8>(), 0..4)) {
        let mut damaged = GOOD.as_bytes().to_vec();
        damaged.splice(at..(at + length).min(GOOD.len()), bytes);
        if let Err(error) = read(Path::new("mine.toml"), &damaged) {
            prop_assert!(error.to_string().contains("mine.toml:"), "{error}");
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_term_is_derived_or_refused_with_its_cause(
        term in r"(x|t|I|xp|abs\(x\)|1/x|2)\*d\((u|x\*w|u\*w|delta\(x - xp\)|erf\(x\)\*u)(, [xt]){1,3}\)"
    ) {
        if let Err(message) = derived(Subject::Operator, &SYSTEM.replace("w/cosh(x)^2", &term)) {
            prop_assert!(message.contains("mine.toml:") && !message.contains("the algebra"), "{message}");
        }
    }
}

const ANGULAR: &str = r#"include = ["parts/kerr.toml"]
[define]
s = "0"
[equations]
teukolsky = "wave + psi*cos(theta) = particle(weight)*delta(r - particle(r))*delta(theta - pi/2)"
"#;

#[test]
fn an_equation_that_cannot_be_projected_on_harmonics_is_refused_at_its_line() {
    for (right, wrong, cause) in [
        ("cos(theta)", "cos(theta)^3", "cannot be projected"),
        ("cos(theta)", "sin(theta)", "cannot be projected"),
        ("psi*cos(theta)", "d(psi, theta)", "`laplacian`"),
        ("cos(theta)", "l", "depends on the l"),
        ("pi/2", "1", "not on the equator"),
        ("*delta(theta - pi/2)", "", "must lie on the equator"),
    ] {
        let message = derived(Subject::Operator, &ANGULAR.replace(right, wrong)).unwrap_err();
        assert!(
            message.contains("mine.toml:5:") && message.contains(cause),
            "{cause}: {message}"
        );
    }
}
